#!/usr/bin/env python3
"""Times exact moments of the trace on exceptional groups, beside LiE's tensor powers.

    benches/groups.py

It needs LiE and a release build. Both run on one thread, and their integers must agree.
"""

import json
import shutil
import subprocess
import time
from pathlib import Path

CUB = Path(__file__).resolve().parent.parent / "target/release/cub"
RUNS = 5
# The labels of each group's smallest representation, and powers that take LiE up to half a minute.
CASES = [
    ("F4", [0, 0, 0, 1], 20),
    ("F4", [0, 0, 0, 1], 32),
    ("E7", [0, 0, 0, 0, 0, 0, 1], 20),
    ("E7", [0, 0, 0, 0, 0, 0, 1], 26),
    ("E8", [0, 0, 0, 0, 0, 0, 0, 1], 20),
]
BEYOND_LIE = 60


def timed(command: list[str], text: str = "") -> tuple[float, str]:
    start = time.perf_counter()
    output = subprocess.run(command, input=text, capture_output=True, check=True, text=True).stdout
    return time.perf_counter() - start, output


def by_cub(group: str, power: int) -> tuple[float, str]:
    script = f"average tr(M)^{power} over {group} with digits = exact"
    seconds, output = timed([str(CUB), "--json", "--threads", "1", "-e", script])
    return seconds, json.loads(output)["fraction"]


def by_lie(group: str, labels: list[int], power: int) -> tuple[float, str]:
    trivial = [0] * len(labels)
    script = f"maxobjects 9999999\np_tensor({power},{labels},{group})|{trivial}\n"
    seconds, output = timed(["lie"], script)
    return seconds, output.split()[-1]


def main() -> None:
    if not shutil.which("lie"):
        raise SystemExit("LiE is missing: install the package `lie`")
    print("| exact average | LiE, s | cub, s | times as fast |\n|---|---|---|---|")
    for group, labels, power in CASES:
        theirs, truth = by_lie(group, labels, power)
        ours, value = min(by_cub(group, power) for _ in range(RUNS))
        if value != truth:
            raise SystemExit(f"on {group}, cub gives {value} and LiE gives {truth}")
        name = f"`tr(M)^{power}` over `{group}`"
        print(f"| {name} | {theirs:.2f} | {ours:.4f} | {theirs / ours:.0f} |", flush=True)

    seconds, value = by_cub("E8", BEYOND_LIE)
    print(f"| `tr(M)^{BEYOND_LIE}` over `E8`, of {len(value)} digits | | {seconds:.1f} | |")


if __name__ == "__main__":
    main()
