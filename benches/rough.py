#!/usr/bin/env python3
"""Times five rough averages beside what one would write in mpmath: a determinant of `quad` moments.

    benches/rough.py

It needs mpmath and a release build. mpmath is told where the singular places are, and works at the
lowest precision that gives fourteen digits. Its time leaves out the start of Python, and cub's is
that of the whole process. Each is the least of a few runs.
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from mpmath import mp, mpc, mpf

CUB = Path(__file__).resolve().parent.parent / "target/release/cub"
ACCURACY = 1e-14
# The decimal places of the reference value, and those that are tried against it.
REFERENCE_PLACES = 60
TRIED_PLACES = range(15, 50, 5)
RUNS = 5

Number: TypeAlias = mpf | mpc
Function = Callable[[mpf], Number]


def hankel(function: Function, cuts: Sequence[mpf], size: int) -> mp.matrix:
    def moment(order: int) -> Number:
        return mp.quad(lambda x: x**order * function(x), cuts)

    moments = [moment(order) for order in range(2 * size - 1)]
    return mp.matrix([moments[row : row + size] for row in range(size)])


def over_gue(factor: Function, places: Sequence[mpf], size: int) -> Number:
    moments = hankel(lambda x: factor(x) * mp.exp(-x * x / 2), [-mp.inf, *places, mp.inf], size)
    return mp.det(moments) / mp.fprod(mp.sqrt(2 * mp.pi) * mp.factorial(j) for j in range(size))


def modulus_of_determinant() -> Number:
    return over_gue(abs, [mpf(0)], 5)


def ratio_near_the_axis() -> Number:
    zero, pole = mpf("0.3"), mpc("0.5", "0.01")
    return over_gue(lambda x: (zero - x) / (pole - x), [pole.real], 10)


def log_determinant() -> Number:
    """The derivative of the determinant in the exponent of det(M)."""
    size = 10
    with_log = hankel(lambda x: mp.log(x) * mp.exp(-x), [mpf(0), mp.inf], size)
    plain = mp.matrix([[mp.factorial(j + k) for k in range(size)] for j in range(size)])
    quotient = mp.inverse(plain) * with_log
    return mp.fsum(quotient[j, j] for j in range(size))


def fractional_moment_on_the_circle() -> Number:
    size = 20

    def moment(order: int) -> Number:
        return mp.quad(lambda t: mp.cos(order * t) * mp.sqrt(2 * mp.sin(t / 2)), [0, mp.pi]) / mp.pi

    moments = [moment(order) for order in range(size)]
    return mp.det(mp.matrix([[moments[abs(j - k)] for k in range(size)] for j in range(size)]))


def root_near_the_edge() -> Number:
    size = 8
    moments = hankel(lambda x: mp.exp(-x) / mp.sqrt(1 + 1000 * x), [mpf(0), mp.inf], size)
    return mp.det(moments) / mp.fprod(mp.factorial(j) ** 2 for j in range(size))


AVERAGES: dict[str, Callable[[], Number]] = {
    "abs(det(M)) over GUE(5)": modulus_of_determinant,
    "det(0.3 - M)/det(0.5 + 0.01i - M) over GUE(10)": ratio_near_the_axis,
    "log(det(M)) over LUE(10, 0)": log_determinant,
    "abs(det(1 - M))^(1/2) over U(20)": fractional_moment_on_the_circle,
    "prod(1/sqrt(1 + 1000*x)) over LUE(8, 0)": root_near_the_edge,
}


@dataclass
class Timing:
    seconds: float
    value: Number


def timed(work: Callable[[], Number]) -> Timing:
    def once() -> Timing:
        start = time.perf_counter()
        value = work()
        return Timing(time.perf_counter() - start, value)

    return min((once() for _ in range(RUNS)), key=lambda timing: timing.seconds)


def by_cub(average: str) -> Number:
    command = [str(CUB), "--json", "--threads", "1", "-e", f"average {average}"]
    value = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return mpc(value["re"], value["im"])


def at_places(places: int, work: Callable[[], Number]) -> Number:
    with mp.workdps(places):
        return work()


def compare(average: str, by_mpmath: Callable[[], Number]) -> None:
    reference = at_places(REFERENCE_PLACES, by_mpmath)

    def is_accurate(value: Number) -> bool:
        return bool(abs(value - reference) <= ACCURACY * abs(reference))

    places = next(places for places in TRIED_PLACES if is_accurate(at_places(places, by_mpmath)))
    theirs = timed(lambda: at_places(places, by_mpmath))
    ours = timed(lambda: by_cub(average))
    if not is_accurate(ours.value):
        sys.exit(f"{average}: cub has {ours.value}, and mpmath {reference}")
    times = f"{theirs.seconds * 1e3:.0f} | {ours.seconds * 1e3:.1f}"
    print(f"| `{average}` | {places} | {times} | {theirs.seconds / ours.seconds:.0f} |", flush=True)


def main() -> None:
    print("| average | mpmath's places | mpmath, ms | cub, ms | ratio |\n|---|---|---|---|---|")
    for average, by_mpmath in AVERAGES.items():
        compare(average, by_mpmath)


if __name__ == "__main__":
    main()
