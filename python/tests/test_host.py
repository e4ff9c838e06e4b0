"""cub as a guest in a process: Ctrl-C, threads, forks, signals, panics, and the command."""

import multiprocessing
import os
import signal
import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import cub
from cub._session import _Listener

# Days of work, so it ends only by an interrupt.
ENDLESS = "average 1/(99 + p(1)*p(2)) over Sp(40) with m = 30, method = sum, max_nodes = 1e15"
COMMAND = Path(sysconfig.get_path("scripts")) / "cub"
# Against a hang, and no measure of speed.
TIMEOUT = 120

posix = pytest.mark.skipif(os.name != "posix", reason="signals and forks")


def interrupt_soon():
    """The timer's thread must run while cub works, or the test would never end."""
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()


@posix
def test_ctrl_c_raises_and_the_session_survives():
    session = cub.Session()
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            interrupt_soon()
            session.run(f"let a = 7; {ENDLESS}")
        assert session.run("a; average tr(M)^6 over Sp(4) with method = sum") == [7, 14]


@posix
def test_ctrl_c_stops_a_flood_of_values_and_a_large_rule():
    session = cub.Session()
    with pytest.raises(KeyboardInterrupt):
        interrupt_soon()
        session.run("for j in 1..1000000 { for k in 1..1000000 { k } }")
    assert session.run("1") == [1]

    rule = cub.rule("Sp(20)", m=40)
    with pytest.raises(KeyboardInterrupt):
        interrupt_soon()
        rule.integrate(lambda x: x[:, 0])


@posix
def test_work_that_is_slow_to_stop_does_not_hold_up_the_session():
    # In a process of its own, which ends the work that was left behind.
    script = """
import cub, os, signal, threading
session = cub.Session()
session.run("let a = 7")
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    session.run("print [gamma(1/k) for k in 3..1000] with digits = 10000")
except KeyboardInterrupt:
    print(session.run("a"))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=TIMEOUT)
    assert result.stdout.strip() == b"[7]"


def moment(power):
    # A node sum takes the pool of threads, and a dense determinant a helper thread too.
    dense = cub.average(
        "det(1 + i*M/9)/det(2 + i*M)", over="legendre(70)", m=60, method="determinant"
    )
    return cub.average(f"tr(M)^{power}", over="Sp(12)", m=12, method="sum"), dense


@pytest.mark.filterwarnings("ignore::cub.AccuracyWarning")
def test_threads_share_a_session_or_have_their_own():
    session = cub.Session()
    with ThreadPoolExecutor(4) as pool:
        shared = pool.map(lambda k: session.run("k^2", let={"k": k})[0], range(50))
        assert list(shared) == [k * k for k in range(50)]
        assert [round(own) for own, _ in pool.map(moment, [2, 4, 6])] == [1, 3, 15]


@posix
@pytest.mark.filterwarnings("ignore::cub.AccuracyWarning", "ignore::DeprecationWarning")
def test_a_forked_worker_after_the_parent_has_worked():
    expected = moment(6)
    context = multiprocessing.get_context("fork")
    results = context.Queue()
    worker = context.Process(target=lambda: results.put(moment(6)), daemon=True)
    worker.start()
    assert results.get(timeout=TIMEOUT) == expected
    worker.join()


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_pool_returns_results_and_errors(method):
    assert cub.average("1", "Sp(2)") == 1
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply_async(cub.average, ("tr(M)^6", "Sp(4)")).get(TIMEOUT) == 14
        with pytest.raises(cub.Error) as caught:
            pool.apply_async(cub.average, ("x[1]", "Sp(4)")).get(TIMEOUT)
    assert caught.value.code == "not_symmetric"


@pytest.mark.skipif(sys.platform != "linux", reason="reads the kernel's table of handlers")
def test_signal_handlers_are_left_alone():
    script = """
import signal, numpy
def handlers():
    lines = [line for line in open("/proc/self/status") if line.startswith(("SigCgt", "SigIgn"))]
    return lines, [signal.getsignal(number) for number in range(1, 32)]
import threading; threading.Thread().start()
before = handlers()
import cub
cub.average("tr(M)^6", over="Sp(12)", method="sum")
assert handlers() == before
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=TIMEOUT)


def test_a_panic_is_an_error_and_the_session_survives():
    session = cub.Session()
    session.run("let a = 7")
    with pytest.raises(cub.Error, match="as asked") as caught:
        session._follow(session._engine.start_panic, _Listener(print, print))
    assert caught.value.code == "internal"
    assert session.run("a") == [7]


def command(*arguments, **settings):
    return subprocess.run(
        [COMMAND, *arguments], capture_output=True, text=True, timeout=TIMEOUT, **settings
    )


def test_the_command_is_installed():
    assert command("-e", "average tr(M)^6 over Sp(4)").stdout == "14\n"
    assert command(input="6*7").stdout == "42\n"
    assert command("--version").stdout == f"cub {cub.__version__}\n"
    assert [command("-e", "1/0").returncode, command("--no-such-flag").returncode] == [1, 2]


def test_the_command_does_not_wait_for_numpy():
    imports = command("-e", "1", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "cub._engine" in imports and "numpy" not in imports


@posix
def test_ctrl_c_ends_the_command_without_a_traceback():
    arguments = [COMMAND, "-e", f"1; {ENDLESS}"]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert process.stdout.readline() == "1\n"
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=TIMEOUT)
    assert process.returncode == 130 and "Traceback" not in errors
