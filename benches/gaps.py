#!/usr/bin/env python3
"""Times 200 values of the cdf of the largest eigenvalue of GUE(100), beside NumPy.

    benches/gaps.py

It needs NumPy and a release build. NumPy takes the Fredholm determinant of the Hermite kernel at
each value (F. Bornemann, 2010), with the fewest Gauss points that reach the accuracy. Its time
leaves out the start of Python, and cub's is that of the whole process. Each is the least of a few
runs.
"""

import json
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

CUB = Path(__file__).resolve().parent.parent / "target/release/cub"
SIZE = 100
FIRST, LAST, COUNT = 17, 22, 200
# No eigenvalue lies beyond this, to the accuracy below.
END = 26.0
# NumPy's determinants have an absolute error, and cub's a relative one.
ACCURACY = 1e-13
RUNS = 7

Array = NDArray[np.float64]


def hermite_functions(places: Array) -> Array:
    """The orthonormal functions of the weight exp(-x^2/2), one in each row."""
    rows = np.zeros((SIZE, *places.shape))
    rows[0] = np.exp(-(places**2) / 4) / (2 * np.pi) ** 0.25
    rows[1] = places * rows[0]
    for degree in range(1, SIZE - 1):
        following = places * rows[degree] - degree**0.5 * rows[degree - 1]
        rows[degree + 1] = following / (degree + 1) ** 0.5
    return rows


def one_by_one(points: int) -> Array:
    nodes, weights = np.polynomial.legendre.leggauss(points)

    def gap(start: float) -> float:
        half = (END - start) / 2
        functions = hermite_functions(start + half * (nodes + 1)) * np.sqrt(half * weights)
        return float(np.linalg.det(np.eye(points) - functions.T @ functions))

    return np.array([gap(start) for start in np.linspace(FIRST, LAST, COUNT)])


def all_at_once(points: int) -> Array:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    starts = np.linspace(FIRST, LAST, COUNT)[:, None]
    half = (END - starts) / 2
    functions = hermite_functions(starts + half * (nodes + 1)) * np.sqrt(half * weights)
    stacked = np.ascontiguousarray(functions.transpose(1, 2, 0))
    return np.asarray(np.linalg.det(np.eye(points) - stacked @ stacked.transpose(0, 2, 1)))


def by_cub() -> Array:
    script = f"cdf(distribution max(x) over GUE({SIZE}), linspace({FIRST}, {LAST}, {COUNT}))"
    output = subprocess.run([str(CUB), "--json", "-e", script], capture_output=True, check=True)
    return np.array([float(item["re"]) for item in json.loads(output.stdout)["items"]])


def seconds(work: Callable[[], Array]) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(RUNS))


def main() -> None:
    values = by_cub()
    points = next(
        points
        for points in range(10, 100, 2)
        if np.abs(all_at_once(points) - values).max() <= ACCURACY
    )
    ours = seconds(by_cub)
    print(f"| way | ms | over cub |\n|---|---|---|\n| cub | {ours * 1e3:.0f} | 1 |")
    for name, way in [("a loop over the values", one_by_one), ("one array for all", all_at_once)]:
        theirs = seconds(partial(way, points))
        print(f"| NumPy with {points} points, {name} | {theirs * 1e3:.0f} | {theirs / ours:.2f} |")


if __name__ == "__main__":
    main()
