#!/usr/bin/env python3
"""Times cub beside hand-written C, LiE and SciPy, checks that the answers agree, and prints tables.

    benches/compare.py [nodes] [threads] [shapes] [tiers] [exact] [large] [dense] [scipy]

Without arguments it runs them all. It needs cc, LiE for `exact` and SciPy 1.15 or later for `scipy`.
Each time is the least wall time of a few runs of the whole process.
"""
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CUB = str(ROOT / "target/release/cub")
WORK = {
    1: "p(1)^4 * p(2)^2 / denominator([1/2, -1/3])",
    2: "exp(p(1) * p(2) / 4)",
    3: "1 / (20 + p(1) + p(2)^2)",
}


def timed(command, text=None):
    """The least seconds of up to seven runs within about three seconds, and the output."""
    times = []
    while len(times) < 7 and sum(times) < 3:
        start = time.perf_counter()
        run = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
        times.append(time.perf_counter() - start)
    return min(times), run.stdout


def cub(script, threads=1):
    seconds, output = timed([CUB, "--json", "--threads", str(threads), "-e", script])
    return seconds, json.loads(output.splitlines()[-1])


def megabytes(script):
    """The peak resident memory of one run, as Linux reports it."""
    process, peak = subprocess.Popen([CUB, "-e", script], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0
    while process.poll() is None:
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        peak = max([peak] + [int(line.split()[1]) for line in lines if line.startswith("VmHWM")])
        time.sleep(0.002)
    return peak / 1024


def table(*heads):
    print("\n| " + " | ".join(heads) + " |\n|" + "---|" * len(heads))
    return lambda *cells: print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def agree(ours, theirs, relative):
    if abs(ours - theirs) > relative * abs(theirs):
        sys.exit(f"the answers differ: {ours} and {theirs}")


def nodes():
    row = table("integrand", "weight, m", "C mode", "C, s", "cub, s", "ratio", "cub, ns a node")
    runs = [(1, 8, 36, "plain"), (1, 8, 36, "tuned"), (2, 8, 36, "tuned"), (3, 8, 36, "tuned")]
    with tempfile.TemporaryDirectory() as folder:
        for work, rank, m, mode in runs + [(3, 5, 110, "tuned"), (3, 16, 14, "tuned"), (3, 40, 7, "tuned")]:
            flags = ["-O3", "-march=native", "-ffast-math", f"-DWORK={work}", f"-DRANK={rank}"]
            subprocess.run(["cc", *flags, ROOT / "benches/node_sum.c", "-lm", "-o", f"{folder}/c"], check=True)
            theirs, answer = timed([f"{folder}/c", str(m), mode])
            ours, result = cub(f"average {WORK[work]} over Sp({2 * rank}) with m = {m}, method = sum")
            agree(result["value"], float(answer), 1e-9)
            each = 1e9 * ours / int(result["nodes"])
            row(f"WORK {work}", f"`Sp({2 * rank})`, {m}", mode, f"{theirs:.3f}", f"{ours:.3f}", f"{ours / theirs:.3f}", f"{each:.2f}")


def threads():
    script = f"average {WORK[3]} over Sp(16) with m = %d, method = sum"
    (one, first), (two, second) = cub(script % 50, 1), cub(script % 50, 2)
    if first != second:
        sys.exit("the result depends on the number of threads")
    row = table("one thread, s", "two threads, s", "speed-up", "MB at 1.06e10 nodes")
    row(f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", f"{megabytes(script % 63):.0f}")


def shapes():
    ranks = [(5, 70), (8, 26), (14, 13), (40, 6)]
    row = table("ns a node, for 1/(500 + …)", *(f"n = {rank}" for rank, _ in ranks))
    pairs = "prod(1 + x[i]*x[j]/99 for i in 1..n, j in i+1..n)"
    for part in ["tr(M)^2", "det(1 - M/9)", "e(3)", "h(4)", "schur([2, 1])", "sin(p(1))", pairs]:
        runs = [cub(f"average 1/(500 + {part}) over Sp({2 * rank}) with m = {m}, method = sum") for rank, m in ranks]
        row(f"`{part}`", *(f"{1e9 * seconds / int(result['nodes']):.1f}" for seconds, result in runs))


def tiers():
    row = table("precision", "nodes", "ns a node")
    coupled = "prod(2 - x[i]*x[j] for i in 1..n, j in i+1..n)"
    settings = [("doubles", 50, ""), ("double-double", 22, ", digits = 17"), ("50 digits", 16, ", digits = 50")]
    for name, m, digits in settings + [("1,000 digits", 10, ", digits = 1000")]:
        seconds, result = cub(f"average {WORK[3]} over Sp(12) with m = {m}, method = sum{digits}")
        row(name, result["nodes"], f"{1e9 * seconds / int(result['nodes']):.1f}")
    seconds, result = cub(f"average tr(M)^40 * {coupled} over Sp(12) with method = sum, digits = exact")
    row("exact, all primes, another integrand", result["nodes"], f"{1e9 * seconds / int(result['nodes']):.1f}")


def exact():
    if not shutil.which("lie"):
        sys.exit("LiE is missing: install the package `lie`")
    row = table("exact average", "LiE, s", "cub, s", "times as fast")
    for power, rank in [(38, 4), (100, 3), (30, 8)]:
        vector, zero = [1] + [0] * (rank - 1), [0] * rank
        theirs, answer = timed(["lie"], f"maxobjects 9999999\np_tensor({power},{vector},C{rank})|{zero}\n")
        ours, result = cub(f"average tr(M)^{power} over Sp({2 * rank}) with digits = exact")
        if answer.split()[-1] != result["fraction"]:
            sys.exit(f"the answers differ: {answer} and {result['fraction']}")
        row(f"`tr(M)^{power}` over `Sp({2 * rank})`", f"{theirs:.3f}", f"{ours:.4f}", f"{theirs / ours:.0f}")


def large():
    row = table("statement", "s", "MB")
    ratio = "average det(1 - 0.9999*M)^8 / det(1 - 0.9995*M) over SO(%d)"
    rules = [f"integrate 1 over {weight} with m = 4999" for weight in ["legendre(1)", "hermite(1)", "laguerre(1, 0)"]]
    for script in ["average tr(M)^6 over Sp(4)", ratio % 2000, ratio % 20000, *rules]:
        seconds = cub(script)[0]
        row(f"`{script}`", f"{seconds:.3f}", f"{megabytes(script):.0f}" if seconds > 0.05 else "")


def dense():
    """Both m and n are large. The last of each row is the closed form."""
    row = table("average", "way", "side", "s", "MB")
    runs = [
        ("prod(1 + 2.8*cos(600*theta))", "Sp(1200)", "LU, real", 300, -0.4 * (-0.96) ** 299),
        ("prod(1 + 0.2i*cos(200*theta))", "Sp(400)", "LU, complex", 100, 1.01**99),
        ("prod(1 + 0.2i*cos(200*theta))", "Sp(400) with digits = 18", "elimination", 100, 1.01**99),
        ("prod(1 + 0.2i*cos(2000*theta))", "Sp(4000)", "LU, complex", 1000, 1.01**999),
        ("character([500, 3])^2", "Sp(2000)", "LU, real", 502, 1),
        ("character([300]) * tr(M^300)", "Sp(1000)", "elimination", 301, 1),
        ("tr(M^1000)^2", "Sp(2000)", "orthogonal", 1000, 1001),
        ("abs(tr(M^500))^2", "U(1000)", "orthogonal", 500, 500),
    ]
    for integrand, weight, way, side, truth in runs:
        script = f"average {integrand} over {weight}"
        seconds, result = cub(script)
        agree(float(result["re"]), truth, 1e-11)
        row(f"`{integrand}` over `{weight}`", way, side, f"{seconds:.2f}", f"{megabytes(script):.0f}")


def scipy():
    import numpy as np
    from scipy.integrate import cubature, qmc_quad
    from scipy.stats import qmc

    def weighted(work, angles):
        """The integrand times Weyl's density, for angles along the last axis."""
        x, rank = np.cos(angles), angles.shape[-1]
        density = np.prod(2 / np.pi * np.sin(angles) ** 2, axis=-1) / math.factorial(rank)
        for j in range(rank):
            for k in range(j):
                density = density * 4 * (x[..., j] - x[..., k]) ** 2
        p1, p2 = x.sum(axis=-1), (x * x).sum(axis=-1)
        if work == 1:
            return density * p1**4 * p2**2 / np.prod((5 / 4 - x) * (10 / 9 + 2 * x / 3), axis=-1)
        return density * (np.exp(p1 * p2 / 4) if work == 2 else 1 / (20 + p1 + p2**2))

    def until(attempt, efforts, truth, target):
        """The time of the first effort that is accurate enough, giving up after some seconds."""
        for effort in efforts:
            start = time.perf_counter()
            error = abs(attempt(effort) / truth - 1)
            seconds = time.perf_counter() - start
            if error <= target:
                return f"{seconds:.3f}"
            if seconds > 1:
                break
        return f"only {error:.0e} in {seconds:.1f}"

    row = table("integrand", "rank", "cub to 1e-8, s", "`cubature` to 1e-8, s", "`qmc_quad` to 1e-4, s")
    for work in WORK:
        for rank in range(2, 6):
            script = f"average {WORK[work]} over Sp({2 * rank})"
            truth = cub(script)[1]["value"]
            ours, result = cub(script + " with tol = 1e-8")
            agree(result["value"], truth, 1e-8)
            low, high = np.zeros(rank), np.full(rank, np.pi)
            # At rank 5 the default rule is too large, and all Genz-Malik points lie where the density vanishes.
            rule = "gk21" if rank < 5 else "gk15"
            adaptive = lambda most: cubature(lambda t: weighted(work, t), low, high, rule=rule, rtol=1e-8, max_subdivisions=most).estimate
            sobol = lambda points: qmc_quad(lambda t: weighted(work, t.T), low, high, n_points=points, qrng=qmc.Sobol(rank, seed=1)).integral
            row(f"WORK {work}", rank, f"{ours:.3f}", until(adaptive, [2**k for k in range(14)], truth, 1e-8), until(sobol, [2**k for k in range(8, 24)], truth, 1e-4))


if __name__ == "__main__":
    parts = {part.__name__: part for part in [nodes, threads, shapes, tiers, exact, large, dense, scipy]}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    os.chdir(ROOT)
    subprocess.run(["cargo", "build", "--release", "--quiet"], check=True)
    for name in sys.argv[1:] or parts:
        parts[name]()
