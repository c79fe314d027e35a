"""The same rows on one core, on many, and on an executor."""

import os
import shutil
import signal
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client, LocalCluster

import lipbench
from support import is_gone, output_of
from worker_cases import CALLERS, CASES, outcomes


@pytest.mark.slow
@pytest.mark.parametrize("caller", CALLERS)
def test_jobs_never_changes_a_row(tmp_path, caller):
    expected = {
        name: "in turn" if caller in in_turn else "in workers"
        for name, (_, _, in_turn) in CASES.items()
    }
    assert outcomes(tmp_path, caller) == expected
    # Each line comes once from the workers, and once from the runs that they are compared with.
    assert sorted((tmp_path / "script.log").read_text().split()) == list("001122339")
    assert sorted((tmp_path / "module.log").read_text().split()) == list("00112233")


@pytest.mark.slow
def test_a_library_on_the_path_is_still_a_library(tmp_path):
    (site := tmp_path / "site").mkdir()
    for folder in Path(np.__file__).parent.parent.glob("numpy*"):
        shutil.copytree(folder, site / folder.name, ignore=shutil.ignore_patterns("tests"))
    found = outcomes(tmp_path, "executor", ["a wrapper"], PYTHONPATH=str(site))
    assert found == {"a wrapper": "in workers"}


def test_a_module_that_runs_a_study_when_it_is_imported_is_not_imported_again(write, tmp_path):
    module = (
        "import concurrent.futures as futures, lipbench\n"
        "N = 3\n"
        "def solve(task): return task.objective(0.0) * 0 + N\n"
        "print(lipbench.run(solve, 'D01', executor=futures.ThreadPoolExecutor(1)).results[0].x)"
    )
    write(module, "study.py")
    assert output_of(sys.executable, "-c", "import study", cwd=tmp_path) == "3.0\n"


@pytest.mark.slow
@pytest.mark.parametrize("has_an_executor", [False, True])
def test_a_named_solver_takes_any_function_as_a_parameter(write, has_an_executor, caplog):
    path = write("def solve(task, step): return step(task.objective(0.0))", "stepping.py")
    with ThreadPoolExecutor(1) as executor:
        options = {
            "parameters": {"step": lambda _: 0.25},
            "executor": executor if has_an_executor else None,
        }
        assert lipbench.run(f"{path}:solve", "D01", **options).results[0].x == 0.25
    assert not caplog.text


def test_an_executor_without_futures_is_refused():
    cancelled = []
    executor = SimpleNamespace(
        submit=lambda *_: SimpleNamespace(cancel=lambda: cancelled.append(1))
    )
    with pytest.raises(lipbench.LipbenchError, match=r"gave a SimpleNamespace, and not a .*Future"):
        lipbench.run("index", executor=executor)
    assert cancelled == [1]


@pytest.mark.slow
def test_a_fork_that_crashes_or_hangs_costs_its_row(write):
    script = (
        "import os, time, lipbench\n"
        "def solve(task):\n"
        "    task.objective(0.0); print('noise')\n"
        "    return [lambda: os._exit(3), lambda: time.sleep(99), lambda: 0.0][task.seed]()\n"
        "rows = lipbench.run(solve, 'D01', repeat=3, jobs=2, timeout=2).results\n"
        "print([(row.message, row.evaluations) for row in rows])"
    )
    said = ["the solver's process exited with status 3", "timed out after 2 s", None]
    assert output_of(sys.executable, write(script)) == f"{[(text, 1) for text in said]}\n"


def seeded(task, folder=None):
    task.objective(task.seed / 10)
    if folder and task.seed == 1:
        (folder / "hanging").write_text(str(os.getpid()))
        while (folder / "hold").exists():
            time.sleep(0.02)
    return task.seed / 10


def plain(study):
    return [row.model_dump(exclude={"seconds"}) for row in study.results]


def appeared(path):
    for _ in range(3000):
        if path.exists() and path.read_text():
            return int(path.read_text())
        time.sleep(0.02)
    raise AssertionError(f"{path} has not appeared")


@pytest.mark.slow
@pytest.mark.parametrize("solver", [seeded, "index-bb"], ids=["function", "name"])
def test_an_executor_gives_the_same_rows(solver):
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        study = lipbench.run(solver, "D01,D11", repeat=2, executor=executor)
    assert plain(study) == plain(lipbench.run(solver, "D01,D11", repeat=2))


@pytest.mark.slow
def test_an_interrupted_study_stops_its_runs_and_is_resumed(tmp_path, write):
    def stop(*_):
        appeared(tmp_path / "hanging")
        raise KeyboardInterrupt

    hold = write("", "hold")
    options = {"repeat": 3, "parameters": {"folder": tmp_path}, "output": tmp_path / "out.json"}
    with ThreadPoolExecutor(2) as executor, pytest.raises(KeyboardInterrupt):
        lipbench.run(seeded, "D01", executor=executor, on_row=stop, **options)
    assert is_gone(appeared(tmp_path / "hanging"))
    hold.unlink()
    with ThreadPoolExecutor(2) as executor:
        study = lipbench.run(seeded, "D01", executor=executor, resume=True, **options)
    assert [row.x for row in study.results] == [0, 0.1, 0.2]


class Losing:
    """An executor that loses every run."""

    def __init__(self):
        self.submitted = 0

    def submit(self, *_):
        self.submitted += 1
        (future := Future()).set_exception(ConnectionError("node down"))
        return future


def test_few_runs_are_in_flight_and_a_lost_one_is_no_row(tmp_path):
    executor = Losing()
    with pytest.raises(lipbench.LipbenchError, match=r"executor could not run D01.*node down"):
        lipbench.run("index", "D01", repeat=5000, executor=executor, output=tmp_path / "out.json")
    assert (executor.submitted, os.listdir(tmp_path)) == (3 * 32, [])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_dask_loses_a_worker_and_stops_a_hang(tmp_path, write):
    def kill_its_worker():
        solver = appeared(tmp_path / "hanging")
        os.kill(int(output_of("ps", "-o", "ppid=", "-p", solver)), signal.SIGKILL)
        while not is_gone(solver):
            time.sleep(0.02)
        hold.unlink()

    hold, options = write("", "hold"), {"parameters": {"folder": tmp_path}, "repeat": 3}
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        (killer := threading.Thread(target=kill_its_worker)).start()
        study = lipbench.run(seeded, "D01", executor=client.get_executor(), **options)
        killer.join()
        assert plain(study) == plain(lipbench.run(seeded, "D01", **options))
        hold.touch()
        late = lipbench.run(seeded, "D01", executor=client.get_executor(), timeout=2, **options)
        with pytest.raises(lipbench.LipbenchError, match="get_executor"):
            lipbench.run(seeded, "D01", executor=client)
    assert [(r.message, r.evaluations) for r in late.results][1] == ("timed out after 2 s", 1)


SEEDED = """
import random
import numpy as np
random.seed(7)
np.random.seed(7)
def solve(task):
    task.objective(0.0)
    return {"x": random.random(), "lower_bound": np.random.random()}
"""


@pytest.mark.slow
def test_a_seed_at_the_top_of_a_module_does_not_make_repeats_copies(write, tmp_path, monkeypatch):
    named = f"{write(SEEDED, 'seeded_at_top.py')}:solve"
    monkeypatch.syspath_prepend(tmp_path)
    import seeded_at_top

    def draws(solver, **options):
        rows = lipbench.run(solver, "D01,D02", repeat=2, **options).results
        return [(row.x, row.lower_bound) for row in rows]

    with ThreadPoolExecutor(2) as executor:
        spread = draws(seeded_at_top.solve, executor=executor)
    assert len({number for pair in spread for number in pair}) == 8
    assert draws(named, jobs=2) == spread and draws(named, shard=(2, 2)) == spread[1::2]
    assert draws(named) == draws(seeded_at_top.solve) == spread


@pytest.mark.slow
def test_an_executors_runs_share_one_copy_of_the_solver():
    large, given = np.zeros(100_000), []

    class Refusing(Executor):
        def submit(self, function, *args):
            given.extend(arg for arg in args if isinstance(arg, bytes) and len(arg) > large.nbytes)
            (future := Future()).set_exception(OSError("no node"))
            return future

    with pytest.raises(lipbench.LipbenchError, match="no node"):
        lipbench.run(lambda task: large[0], "D01", repeat=4, executor=Refusing())
    assert len(given) >= 4 and len(set(map(id, given))) == 1
