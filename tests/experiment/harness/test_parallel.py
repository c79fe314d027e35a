"""The same rows on one core, on many, and on an executor."""

import json
import os
import signal
import sys
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
from distributed import Client, LocalCluster

import lipbench
from support import is_gone, output_of

SETTINGS = """
import functools, os
import numpy as np

N, PAIR, WHOLE, OPTIONS = 10, (10, 0), np.int64(10), {"n": 10}
class Config:
    n = 10
@functools.cache
def offset():
    return 0
def tried(task, n):
    task.objective(np.arange(n + offset()) / 100)
    return {"x": 0.0, "message": str(os.getpid())}
def solve(task):
    return tried(task, N + PAIR[0] + WHOLE + OPTIONS["n"] + Config.n)
"""
SCRIPT = """
import importlib, json, logging, os, sys, threading, time
from concurrent.futures import ProcessPoolExecutor
import numpy as np, scipy
from scipy.optimize import differential_evolution
import lipbench, cfg, other

class Penalty:
    def __init__(self, task):
        self.task = task
    def __call__(self, x):
        return self.task.objective(x)
    def pooled(self):
        with ProcessPoolExecutor(2) as pool:
            return len(list(pool.map(self, [0.0, 1.0])))

def evolution(task):
    options = {"rng": 1, "maxiter": 2, "polish": False, "updating": "deferred", "workers": 2}
    differential_evolution(Penalty(task), [task.interval], **options)
    return cfg.tried(task, 2)

def importing(task):
    from other import N
    return cfg.tried(task, N)

SOLVERS = {
    "module": cfg.solve,
    "wrapper": lambda task: cfg.solve(task),
    "evolution": evolution,
    "pool": lambda task: cfg.tried(task, Penalty(task).pooled()),
    "argv": lambda task: cfg.tried(task, int(sys.argv[2])),
    "importing": importing,
    "globals": lambda task: cfg.tried(task, cfg.solve.__globals__["N"]),
    "hidden import": lambda task: cfg.tried(task, importlib.import_module("OTHER".lower()).N),
    "library": lambda task: cfg.tried(task, len(scipy.submodules)),
}
if __name__ == "__main__":
    cfg.N, cfg.PAIR, cfg.WHOLE, cfg.OPTIONS["n"], cfg.Config.n = 1, (2, 0), np.int64(3), 4, 5
    other.N, scipy.submodules = 6, [*scipy.submodules, "more"]
    if sys.argv[1] == "threads":
        threading.Thread(target=time.sleep, args=(999,), daemon=True).start()
    found = {}
    for name, solver in SOLVERS.items():
        alone, both = (lipbench.run(solver, "D01", repeat=2, jobs=n).results for n in (1, 2))
        rows = [(row.status, row.counts) for row in (*alone, *both)]
        assert rows == [("solution", alone[0].counts)] * 4, both
        found[name] = both[0].message != str(os.getpid())
    print(json.dumps([name for name, is_parallel in found.items() if not is_parallel]))
"""


@pytest.mark.parametrize(
    ("caller", "in_turn"), [("alone", []), ("threads", ["hidden import", "library"])]
)
def test_jobs_never_changes_a_row(write, caller, in_turn):
    write(SETTINGS, "cfg.py"), write("N = 10", "other.py")
    assert json.loads(output_of(sys.executable, write(SCRIPT, "s.py"), caller, 7)) == in_turn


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


@pytest.mark.parametrize("solver", [seeded, "index-bb"], ids=["function", "name"])
def test_an_executor_gives_the_same_rows(solver):
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        study = lipbench.run(solver, "D01,D11", repeat=2, executor=executor)
    assert plain(study) == plain(lipbench.run(solver, "D01,D11", repeat=2))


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
