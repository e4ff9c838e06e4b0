#!/usr/bin/env python3
"""Times the node sum where it could fall off a cliff, each case beside its easy neighbour.

    benches/cliffs.py [neighbours] [c] [rules] [determinants] [ranks] [leader]

Without arguments it runs all but `ranks` and `leader`, which need Open MPI and a build with
`--features mpi`. The others need cc, SciPy and a release build. Each time is the least of a few
runs of the whole process on one thread.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from math import comb
from pathlib import Path
from statistics import median
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CUB = str(ROOT / "target/release/cub")
WORK = "1/(20 + p(1) + p(2)^2)"
RUNS = 20
LEAST_RUNS = 3
SECONDS_PER_CASE = 3.0
RUNS_OF_RANKS = 7
SAMPLING_SECONDS = 0.005
# From rank 0 to each other: the script, the start of the sum, its answer, and three to part.
OTHER_MESSAGES = 6


def least_time(work: Callable[[], Any]) -> tuple[float, Any]:
    times: list[float] = []
    while len(times) < LEAST_RUNS or (len(times) < RUNS and sum(times) < SECONDS_PER_CASE):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def run(command: list[str]) -> tuple[float, str]:
    return least_time(lambda: subprocess.check_output(command, text=True, stderr=subprocess.PIPE))


def cub(script: str) -> tuple[float, dict[str, Any]]:
    seconds, output = run([CUB, "--json", "--threads", "1", "-e", script])
    return seconds, json.loads(output.splitlines()[-1])


def node_sum(integrand: str, weight: str, m: int, more: str = "") -> tuple[float, float]:
    seconds, result = cub(f"average {integrand} over {weight} with m = {m}, method = sum{more}")
    return seconds, float(result["re"])


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def agree(ours: float, theirs: float) -> None:
    if abs(ours - theirs) > 1e-9 * abs(theirs):
        sys.exit(f"the answers differ: {ours} and {theirs}")


def neighbours() -> None:
    head("sum", "beside", "s", "the other, s", "ratio")

    def compare(name: str, other: str, hard: float, easy: float) -> None:
        row(name, other, f"{hard:.3f}", f"{easy:.3f}", f"{hard / easy:.1f}")

    for integrand, m, digits in [
        (WORK, 60, "25"),
        ("exp(p(1)*p(2)/4)", 60, "25"),
        ("log(20 + p(1) + p(2)^2)", 60, "25"),
        ("(3 + p(1)*p(2)/9)^30", 45, "exact"),
    ]:
        easy, rough = node_sum(integrand, "Sp(12)", m)
        hard, fine = node_sum(integrand, "Sp(12)", m, f", digits = {digits}")
        agree(fine, rough)
        compare(f"`{integrand}` with `digits = {digits}`", "doubles", hard, easy)

    for integrand, neighbour, weight, m in [
        ("sqrt(1 + p(1))", "sqrt(7 + p(1))", "Sp(12)", 60),
        ("1/(500 + det(M/9))", "1/(500 + det((M + 1/7)/9))", "GUE(41)", 6),
        ("max(x)", "1/(50 + p(1))", "Sp(80)", 7),
    ]:
        hard, easy = (node_sum(own, weight, m)[0] for own in (integrand, neighbour))
        compare(f"`{integrand}` over `{weight}`", f"`{neighbour}`", hard, easy)

    hard, easy = node_sum(WORK, "Sp(4)", 19_000)[0], node_sum(WORK, "Sp(12)", 68)[0]
    compare("Two variables", "as many nodes in six", hard, easy * comb(19_002, 2) / comb(74, 6))


def against_c() -> None:
    head("n", "m", "tuned C, s", "cub, s", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        for rank, m in [(3, 1000), (5, 110), (8, 36), (16, 14)]:
            source, program = str(ROOT / "benches/node_sum.c"), f"{folder}/sum"
            sizes = ["-DWORK=3", f"-DRANK={rank}", f"-DMAX_POINTS={1024 if rank == 3 else 128}"]
            tuning = ["-O3", "-march=native", "-ffast-math"]
            subprocess.run(["cc", *tuning, *sizes, source, "-lm", "-o", program], check=True)
            theirs, answer = run([program, str(m), "tuned"])
            ours, value = node_sum(WORK, f"Sp({2 * rank})", m)
            agree(value, float(answer))
            row(rank, m, f"{theirs:.3f}", f"{ours:.3f}", f"{ours / theirs:.2f}")


def rules() -> None:
    from scipy.special import roots_jacobi

    def by_cub(points: int) -> tuple[float, float]:
        seconds, result = cub(f"integrate x^2 over jacobi(1, 1/2, 1/3) with m = {points - 1}")
        return seconds, float(result["re"])

    head("Gauss-Jacobi points", "cub, s", "SciPy, s", "times as fast")
    theirs, (points, weights) = least_time(lambda: roots_jacobi(10_000, 1 / 2, 1 / 3))
    ours, value = by_cub(10_000)
    agree(value, float(points**2 @ weights))
    row(10_000, f"{ours:.3f}", f"{theirs:.2f}", f"{theirs / ours:.0f}")
    for size in [100_000, 1_000_000]:
        ours, other = by_cub(size)
        agree(other, value)
        row(size, f"{ours:.2f}", "", "")


def determinants() -> None:
    head("average", "s")
    size = 20_000
    for question, truth in [
        ("abs(tr(M^500))^2 over U(1000)", 500),
        (f"tr(M^4) over GUE({size})", 2 * size**3 + size),
    ]:
        seconds, result = cub(f"average {question}")
        agree(float(result["re"]), truth)
        row(f"`{question}`", f"{seconds:.2f}")


def long_sum() -> list[str]:
    """It takes about five seconds on one core."""
    script = f"average {WORK} over Sp(16) with m = 64, method = sum"
    return [CUB, "--json", "--threads", "1", "-e", script]


def ranks() -> None:
    """The launches take turns, so that a slow spell of the machine strikes them all."""
    launches = ["-n 1", "-n 2"]
    times: dict[str, list[float]] = {launch: [] for launch in launches}
    outputs = set()
    for launch in launches * RUNS_OF_RANKS:
        start = time.perf_counter()
        command = ["mpirun", *launch.split(), *long_sum()]
        outputs.add(subprocess.check_output(command, stderr=subprocess.PIPE))
        times[launch].append(time.perf_counter() - start)
    if len(outputs) > 1:
        sys.exit("the result depends on the number of ranks")

    head("`mpirun`", "least, s", "median, s", "times as fast, by the least", "by the median")
    alone = times[launches[0]]
    for launch, own in times.items():
        ratios = min(alone) / min(own), median(alone) / median(own)
        row(f"`{launch}`", *(f"{value:.2f}" for value in (min(own), median(own), *ratios)))


def thread_seconds(process: int) -> dict[str, float]:
    """The processor time of the threads by their names. One may end while they are read."""
    seconds: dict[str, float] = {}
    with suppress(OSError):
        for task in Path(f"/proc/{process}/task").iterdir():
            name = (task / "comm").read_text().strip()
            nanoseconds = int((task / "schedstat").read_text().split()[0])
            seconds[name] = seconds.get(name, 0) + nanoseconds / 1e9
    return seconds


def leader() -> None:
    """What rank 0 spends on the other ranks during one sum, with its polling between requests."""
    head("ranks", "batches", "rank 0's processor time, ms", "µs a batch")
    for count in [8, 32, 64]:
        with tempfile.TemporaryDirectory() as folder:
            monitoring = {"enable": "1", "enable_output": "3", "filename": f"{folder}/sent"}
            launch = ["mpirun", "--oversubscribe", "-n", str(count)]
            for name, value in monitoring.items():
                launch += ["--mca", f"pml_monitoring_{name}", value]
            # The shell leaves the number of its process, and then becomes cub.
            note = f'echo $$ > "{folder}/$OMPI_COMM_WORLD_RANK"; exec "$@"'
            command = [*launch, "sh", "-c", note, "sh", *long_sum()]

            samples: list[float] = []
            first = Path(folder, "0")
            with subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            ) as launcher:
                while launcher.poll() is None:
                    time.sleep(SAMPLING_SECONDS)
                    number = first.read_text() if first.exists() else ""
                    threads = thread_seconds(int(number)) if number else {}
                    if "leader" in threads and "courier" in threads:
                        samples.append(threads["leader"] + threads["courier"])
            if launcher.returncode:
                sys.exit("mpirun failed")
            report = Path(folder, "sent.0.prof").read_text()
        messages = sum(map(int, re.findall(r"^E\t.*\t(\d+) msgs sent", report, re.MULTILINE)))
        seconds = samples[-1] - samples[0]
        batches = messages - OTHER_MESSAGES * (count - 1)
        row(count, batches, f"{1e3 * seconds:.0f}", f"{1e6 * seconds / batches:.0f}")


PARTS = {
    "neighbours": neighbours,
    "c": against_c,
    "rules": rules,
    "determinants": determinants,
    "ranks": ranks,
    "leader": leader,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or [own for own in PARTS if own not in ("ranks", "leader")]:
        PARTS[name]()
