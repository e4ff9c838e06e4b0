#!/usr/bin/env python3
"""Times a probability for the largest eigenvalue of LOE(500, 0), beside Chiani's formula.

    benches/wishart.py

It needs python-flint and a release build. The formula (M. Chiani, arXiv:1209.3394) is a Pfaffian of
incomplete gamma functions, which cancels so much that it takes thousands of bits. FLINT does it in
ball arithmetic, so its digits are proved. It takes some minutes.
"""

import json
import subprocess
import time
from pathlib import Path

from flint import arb, arb_mat, ctx

CUB = Path(__file__).resolve().parent.parent / "target/release/cub"
SIZE = 500
BOUND = 2000
BITS = 3000
TWELVE_DIGITS = 1e-12
RUNS = 3


def squared_pfaffian(end: arb | None) -> arb:
    """De Bruijn's determinant for the gamma densities of shapes 1/2, 3/2, ..., up to `end`."""

    def mass(shape: arb, stretch: int) -> arb:
        return arb(1) if end is None else (stretch * end).gamma_lower(shape, regularized=1)

    shapes = [arb(2 * index + 1) / 2 for index in range(SIZE)]
    masses = [mass(shape, 1) for shape in shapes]
    gammas = [shape.gamma() for shape in shapes]
    # For two shapes with the sum k + 1.
    joint = [arb(k + 1).gamma() * mass(arb(k + 1), 2) / arb(2) ** (k + 1) for k in range(2 * SIZE)]

    matrix = arb_mat(SIZE, SIZE)
    for row in range(SIZE):
        # The chance that this row's variable is below `end`, and the column's below that.
        above = masses[row] ** 2 / 2
        for column in range(row + 1, SIZE):
            above -= joint[row + column - 1] / (gammas[row] * gammas[column])
            matrix[row, column] = masses[row] * masses[column] - 2 * above
            matrix[column, row] = -matrix[row, column]
    return matrix.det()


def by_chiani() -> tuple[arb, float]:
    """The time leaves out the norm, which has a closed form."""
    ctx.prec = BITS
    start = time.perf_counter()
    below = squared_pfaffian(arb(BOUND) / 2)
    seconds = time.perf_counter() - start
    return (below / squared_pfaffian(None)).sqrt(), seconds


def by_cub() -> tuple[arb, float]:
    script = f"probability max(x) < {BOUND} over LOE({SIZE}, 0)"
    command = [str(CUB), "--json", "--threads", "1", "-e", script]
    start = time.perf_counter()
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return arb(result["re"], result["error"]), time.perf_counter() - start


def main() -> None:
    value, ours = min((by_cub() for _ in range(RUNS)), key=lambda run: run[1])
    truth, theirs = by_chiani()
    if not (value.contains(truth) and value.rad() < TWELVE_DIGITS * value):
        raise SystemExit(f"cub gives {value}, and the truth is {truth.str(20)}")
    print("| value | cub, s | Chiani's formula in FLINT, s | times as fast |\n|---|---|---|---|")
    print(f"| {truth.str(16, radius=False)} | {ours:.2f} | {theirs:.1f} | {theirs / ours:.0f} |")


if __name__ == "__main__":
    main()
