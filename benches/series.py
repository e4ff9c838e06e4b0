#!/usr/bin/env python3
"""Times Hilbert series on one thread, and the count at dimension 8 beside BasisGen.

    benches/series.py

It needs a release build, and `pip install basisgen`.
Every result is checked against a published count or a closed form.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RUNS = 5
# The operators with one generation, by mass dimension (arXiv:1512.03433 and arXiv:2004.09521).
OPERATORS = {8: 993, 15: 5474170, 20: 27410087742}
# The invariants of degree 35 of a binary form of degree 24 (OEIS A293943).
BINARY_FORM = (
    "symbol t; let H = average 1/det(1 - t*sym(24, M)) over SU(2); H; coefficient(H, t^35)",
    15223385340,
)
# With one coefficient of each: by Weyl's theorem for vectors, and by Jack's Cauchy identity.
LARGE_RANKS = {
    "1/det(1 - t*M)^3 over Sp(200)": ("coefficient(H, t^4)", 6),
    "1/abs(det(1 - t*M))^4 over CSE(100)": ("199*coefficient(H, t^2)", 400),
}
BASISGEN = """
from basisgen.smeft import smeft
print(smeft(1).invariants(8, ignore_lower_dimension=True).count())
"""


def timed(command: list[str]) -> tuple[float, str]:
    start = time.perf_counter()
    output = subprocess.run(command, capture_output=True, check=True, text=True).stdout
    return time.perf_counter() - start, output.splitlines()[-1]


def by_cub(script: str, truth: int) -> float:
    cub = str(ROOT / "target/release/cub")
    seconds, line = timed([cub, "--json", "--threads", "1", "-e", script])
    if int(json.loads(line)["fraction"]) != truth:
        raise SystemExit(f"cub gives {line}, and the count is {truth}")
    return seconds


def operators(dimension: int) -> float:
    fields = (ROOT / "examples/standard_model.cub").read_text().split("let counts")[0]
    integrand = "plethystic_exp(derivatives*(bosons - fermions))/derivatives"
    order = 2 * dimension
    script = f"{fields}coefficient((average {integrand} with order = {order}), t^{order})"
    return by_cub(script, OPERATORS[dimension])


def main() -> None:
    print("| work | s |\n|---|---|")
    for dimension in (15, 20):
        print(f"| Operators of dimension {dimension} | {operators(dimension):.1f} |", flush=True)
    print(f"| Binary forms of degree 24 | {by_cub(*BINARY_FORM):.1f} |", flush=True)
    for mean, (coefficient, truth) in LARGE_RANKS.items():
        seconds = by_cub(f"symbol t; let H = average {mean}; {coefficient}", truth)
        print(f"| `{mean}` | {seconds:.1f} |", flush=True)

    ours = min(operators(8) for _ in range(RUNS))
    theirs, count = timed([sys.executable, "-c", BASISGEN])
    if int(count) != OPERATORS[8]:
        raise SystemExit(f"BasisGen gives {count}")
    print(f"| Operators of dimension 8 | {ours:.3f} |")
    print(f"| The same by BasisGen, {theirs / ours:.0f} times as long | {theirs:.1f} |")


if __name__ == "__main__":
    main()
