"""A timeout leaves the process as it found it, and the caller's signals stay the caller's."""

import json
import subprocess
import sys
import textwrap

import pytest

from support import output_of

START = """
import os, signal, sys, time
import numpy as np
import lipbench
from lipbench.testing import assert_solves

def timer():
    return signal.getitimer(signal.ITIMER_REAL)
"""


def printed(write, script):
    path = write(START + textwrap.dedent(script), "script.py")
    return output_of(sys.executable, path, cwd=path.parent).split()


@pytest.mark.slow
def test_a_timeout_in_compiled_code_leaves_no_timer(write):
    script = """
        A = np.ones((400, 400), int)
        for _ in range(3):
            try:
                assert_solves(lambda t: (A @ A)[0, 0], "D01", timeout=0.002)
            except AssertionError as error:
                print("timed out" in str(error), timer()[0], signal.getsignal(signal.SIGALRM).name)
    """
    assert printed(write, script) == ["True", "0.0", "SIG_DFL"] * 3


def test_the_callers_alarm_is_put_back_or_fires_on_time(write):
    script = """
        rang = []
        signal.signal(signal.SIGALRM, handler := lambda *_: rang.append(1))
        signal.setitimer(signal.ITIMER_REAL, 100, 7)
        (row,) = lipbench.run(lambda t: time.sleep(9), "D01", timeout=0.2).results
        print(row.status, 50 < timer()[0] < 99.8, timer()[1], signal.getsignal(14) is handler, rang)

        def waits(task):
            signal_count = len(rang)
            while len(rang) < signal_count + 3:
                time.sleep(0.01)
            time.sleep(9)

        signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
        (row,) = lipbench.run(waits, "D01", timeout=0.5).results
        print("timed out" in row.message, row.seconds < 5, len(rang) >= 3, timer()[1])
        signal.alarm(0)
    """
    expected = ["failed", "True", "7.0", "True", "[]", "True", "True", "True", "0.05"]
    assert printed(write, script) == expected


@pytest.mark.slow
@pytest.mark.parametrize("timeout", [None, 60])
@pytest.mark.parametrize("solver", ["sleeps", "swallows"])
def test_what_a_handler_raises_stops_the_study_and_is_no_row(write, tmp_path, solver, timeout):
    script = f"""
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))

        def sleeps(task):
            if task.seed == 1:
                os.kill(os.getpid(), signal.SIGTERM)
                time.sleep(9)
            return "infeasible"

        def swallows(task):
            try:
                return sleeps(task)
            except BaseException:
                return 0.0

        try:
            lipbench.run({solver}, "D11", repeat=3, timeout={timeout}, output="out.json")
        except SystemExit as stop:
            print(stop.code)
    """
    assert printed(write, script) == ["7"]
    study = json.loads((tmp_path / "out.json").read_text())
    assert study["unfinished"] and [row["status"] for row in study["results"]] == ["infeasible"]


@pytest.mark.slow
def test_pytest_timeout_fires_during_a_run_and_after_one(write, tmp_path):
    tests = """
        import pytest

        @pytest.mark.timeout(1)
        def test_during():
            lipbench.run(lambda task: time.sleep(50), "D01", timeout=40)

        @pytest.mark.timeout(1)
        def test_after():
            assert_solves("index-bb", "D01", timeout=40)
            time.sleep(50)

        def test_unrelated():
            time.sleep(1.2)
    """
    path = write(START + textwrap.dedent(tests), "test_it.py")
    command = [sys.executable, "-m", "pytest", "-q", "--tb=line", path]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=35)
    assert "2 failed, 1 passed" in done.stdout and done.stdout.count("Failed: Timeout") >= 2


@pytest.mark.slow
def test_children_are_noticed_although_sigchld_is_ignored(write):
    write("import os\ndef solve(task):\n    os._exit(3)", "solver.py")
    script = """
        from concurrent.futures import ThreadPoolExecutor
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        for solver in ("solver.py:solve", ["sh", "-c", "exit 3"], lambda task: os._exit(3)):
            rows = lipbench.run(solver, "D01", repeat=2, jobs=2).results
            print(all("status 3" in row.message for row in rows))
        with ThreadPoolExecutor(1) as thread:
            for solver in ("solver.py:solve", ["sh", "-c", "exit 3"]):
                rows = thread.submit(lipbench.run, solver, "D01", repeat=2).result().results
                print(all(row.status == "failed" for row in rows))
        print(signal.getsignal(signal.SIGCHLD).name)
    """
    assert printed(write, script) == [*["True"] * 5, "SIG_IGN"]
