"""A row records only what its solver did, and not another run's work or a failure of
the harness.
"""

import functools
import json
import os
import pickle
import resource
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import elementwise

import lipbench
from lipbench.processes import pool
from support import ROOT, is_gone, output_of

X = lipbench.load("D01").solution.x
POINTS = 3


def honest(task, **_):
    return task.evaluate_ordered(X) and X


class Grid:
    def __init__(self, points):
        self.points, self.runs = points, 0

    def __call__(self, task):
        self.runs += 1
        return task.objective(np.zeros(self.points))[0] * 0


def interrupted(solver, path, **options):
    def stop(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lipbench.run(solver, "D01", repeat=3, output=path, on_row=stop, **options)
    return functools.partial(lipbench.run, problems="D01", repeat=3, output=path, resume=True)


def test_a_second_run_with_the_same_output_is_refused(tmp_path):
    def intruder(task):
        with pytest.raises(lipbench.LipbenchError, match="another run is writing"):
            lipbench.run(honest, "D02", output=tmp_path / "out.json")
        return honest(task)

    lipbench.run(intruder, "D01", repeat=3, output=tmp_path / "out.json")
    assert lipbench.check_submission(tmp_path / "out.json").summary.passed == 3
    with pytest.raises(lipbench.LipbenchError, match="cannot load"):
        lipbench.run("nowhere:f", output=tmp_path / "none.json")
    assert os.listdir(tmp_path) == ["out.json"]


def test_rows_are_appended_to_one_file(tmp_path):
    path, files = tmp_path / "out.json", []

    def look(*_):
        files.append((path.stat().st_ino, len(json.loads(path.read_text())["results"])))

    lipbench.run(honest, "D01", repeat=4, output=path, on_row=look)
    assert files == [(files[0][0], rows) for rows in (1, 2, 3, 4)]


def test_resuming_tells_solvers_apart(tmp_path):
    def closure(points):
        return lambda task: Grid(points)(task)

    grid = Grid(11)
    pairs = [(grid, Grid(2001)), (closure(2), closure(3)), (lambda t: 1.0, lambda t: 0.5)]
    for k, (solver, other) in enumerate([*pairs, (Grid(2).__call__, Grid(3).__call__)]):
        resume = interrupted(solver, tmp_path / f"{k}.json")
        with pytest.raises(
            lipbench.LipbenchError, match="code, or a value that it uses, has changed"
        ):
            resume(other)
        assert len(resume(solver).results) == 3
    assert grid.runs == 3
    resume = interrupted(honest, tmp_path / "set.json", parameters={"a": 1, "b": 2})
    assert resume(honest, parameters={"b": 2, "a": 1}).solver == "honest(a=1, b=2)"


def test_a_study_that_release_1_1_left_unfinished_goes_on(tmp_path):
    path = shutil.copy(ROOT / "tests/stored/1.1/submission-unfinished.json", tmp_path)
    before = json.loads(Path(path).read_text())["results"]
    lipbench.run("index-bb", "D11", repeat=3, output=path, resume=True)
    after = json.loads(Path(path).read_text())["results"]
    assert (after[:1], len(after)) == (before, 3)


@pytest.mark.parametrize("size", [20_000, 200_000])
def test_a_full_temporary_folder_stops_the_study_and_writes_no_row(
    cli_process, write, tmp_path, size
):
    write("def go(task):\n    for k in range(9000):\n        task.objective(0.5)\n", "solver.py")
    # Under the limit on files, `make coverage` could not write its own data.
    variables = {name: text for name, text in os.environ.items() if "COVERAGE" not in name}
    done = cli_process(
        *("run", "solver.py:go", "-o", "out.json"),
        cwd=tmp_path,
        env=variables | {"TMPDIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
    )
    assert (done.returncode, f"temporary folder {tmp_path}" in done.stderr) == (2, True)
    assert os.listdir(tmp_path) == ["solver.py"]


def test_a_solver_that_keeps_its_tasks_keeps_no_descriptors():
    kept, before = [], len(os.listdir("/dev/fd"))
    lipbench.run(lambda task: kept.append(task) or honest(task), "D01", repeat=20)
    assert len(os.listdir("/dev/fd")) <= before


def test_a_late_row_fails_off_the_main_thread():
    def late(task):
        task.evaluate_ordered(1.0)
        time.sleep(0.5)
        return X if task.seed else honest(task)

    with ThreadPoolExecutor(1) as thread:
        run = functools.partial(thread.submit, lipbench.run, late, "D01", timeout=0.2)
        assert [r.message for r in run(repeat=2).result().results] == ["timed out after 0.2 s"] * 2
        assert run(keep_best=True).result().results[0].x == 1


def test_a_solver_that_hangs_while_it_is_imported_gets_a_message(write, monkeypatch):
    monkeypatch.setattr(pool, "LOADING_SECONDS", 1)
    with pytest.raises(lipbench.LipbenchError, match="importing it was still not finished"):
        lipbench.run(f"{write('import time; time.sleep(99)', 'slow.py')}:f", timeout=0.1)


def test_functions_and_tasks_go_through_cloudpickle():
    mended = lipbench.certify({"id": "a", "interval": [-0.1, 0.1], "objective": "(0.01 - x^2)^1.5"})
    for function in (lipbench.load("D01").objective, mended.objective):
        copy = pickle.loads(cloudpickle.dumps(function))
        assert (copy(0.1), list(copy(np.zeros(2)))) == (function(0.1), [function(0)] * 2)
        assert copy.lipschitz == function.lipschitz
    study = lipbench.run(lambda task: honest(pickle.loads(cloudpickle.dumps(task))), "D01")
    assert study.results[0].evaluations == 2


@pytest.mark.slow
def test_jobs_work_beside_threads_and_with_what_cannot_be_pickled(write, monkeypatch, caplog):
    script = (
        "import concurrent.futures, lipbench\n"
        "POOL = concurrent.futures.ThreadPoolExecutor(1); POOL.submit(int).result()\n"
        "solve = lambda task: POOL.submit(task.objective, 0.0).result()\n"
        "print([r.evaluations for r in lipbench.run(solve, 'D01', repeat=2, jobs=2).results])"
    )
    assert output_of(sys.executable, write(script)) == "[1, 1]\n"
    monkeypatch.setitem(globals(), "POINTS", 5)
    assert lipbench.run(uses_a_setting, "D01", jobs=2).results[0].evaluations == 5
    lock = threading.Lock()
    with ThreadPoolExecutor(1) as thread:
        study = thread.submit(lipbench.run, lambda task: lock and honest(task), "D01", jobs=2)
    assert study.result().results[0].x == X
    assert "one at a time" in caplog.text


def uses_a_setting(task):
    return Grid(POINTS)(task)


def test_a_class_is_proven_while_another_thread_is_in_the_prover():
    from lipbench.loader.balls import precision

    with precision(64), ThreadPoolExecutor(1) as thread:
        assert len(thread.submit(lipbench.generate, "smooth", count=2).result(120)) == 2


def workers_of(process):
    while True:
        lines = output_of("ps", "-A", "-o", "pid=,ppid=,args=").splitlines()
        words = [line.split(None, 2) for line in lines]
        found = [int(w[0]) for w in words if w[1:2] == [str(process.pid)] and " -u " in w[2]]
        if found or process.poll() is not None:
            return found
        time.sleep(0.02)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_proofs_and_leaves_nothing(tmp_path, tool, stop):
    tool("ps")
    command = [sys.executable, "-m", "lipbench", "generate", "smooth", "--count", "99999"]
    with subprocess.Popen([*command, "-o", "class.json"], cwd=tmp_path) as process:
        workers = workers_of(process)
        time.sleep(0.3)
        process.send_signal(stop)
    assert (os.listdir(tmp_path), all(map(is_gone, workers))) == ([], True)


def test_a_killed_prover_costs_one_definition(write, tool):
    tool("ps")
    many = [
        {"id": f"p{k}", "interval": [0, 9], "objective": f"sin(99*x) + x/{k}"} for k in range(1, 9)
    ]
    command = [sys.executable, "-m", "lipbench", "certify", write(json.dumps(many))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        os.kill(workers_of(process)[0], signal.SIGKILL)
        bundle, said = process.communicate()
    assert (process.returncode, len(json.loads(bundle)["problems"])) == (1, 7)
    assert b": the prover's process was killed" in said


def test_one_point_can_be_used_as_an_array():
    def filtered(task):
        x = np.array([X, -0.5])
        x = x[task.constraints[0](x) <= 0]
        y = task.objective(x)
        assert (len(y), y[0], y[y < 0].shape, list(y)) == (1, y.min(), (1,), [y])
        return x[y.argmin()]

    def bracketed(task):
        return elementwise.find_minimum(lambda x: task.objective(x), (1.06, 1.1, 1.3))

    assert lipbench.check_submission(lipbench.run(filtered, "D01")).passed
    assert lipbench.run(bracketed, "D01").results[0].status == "solution"
    row = lipbench.run(lambda task: np.concatenate([task.objective(np.ones(1))]), "D01").results[0]
    assert "shape (1,) is taken as one point" in row.message


def test_a_wrong_fun_fails_in_a_dict_and_in_a_result():
    for kind in (dict, optimize.OptimizeResult):
        study = lipbench.run(lambda task, kind=kind: kind(x=honest(task), fun=0.0), "D01")
        assert lipbench.check_submission(study).results[0].findings == ("wrong_value",)


@pytest.mark.slow
def test_octave_reads_with_input_and_is_told_so(tool):
    def row(read, timeout):
        script = f'{read}; disp("f 1"); fflush(stdout); {read}; disp("solution 1"); fflush(stdout);'
        command = [tool("octave"), "--no-history", "--eval", script]
        return lipbench.run(command, "D01", timeout=timeout).results[0]

    assert row('a = input("", "s")', 60).x == 1
    assert 'input("", "s")' in row("a = fgetl(stdin)", 2).message
