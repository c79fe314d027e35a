"""Isolation, repeats, parallel runs, and work that survives an interruption."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import lipbench
from lipbench.loader import limits
from support import is_gone

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

SOLVER = """
import ctypes, multiprocessing, os, random, time
import lipbench

def inner(task):
    return 1 / 0

def pools(task):
    for _ in range(20):
        with multiprocessing.Pool(2) as pool:
            pool.map(task.objective, [0.0, 1.0])

def stubborn(task):
    while True:
        try:
            time.sleep(1)
        except:
            pass

def spawned(task):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(honest, (task,))

def honest(task):
    x = lipbench.load(task.id).solution.x
    return task.evaluate_ordered(x) and x

def solve(task, fault=None):
    assert os.path.exists("solver.py")
    x = honest(task)
    if task.id == "D01" and fault:
        eval(fault)
    return x

def noisy(task, points=20):
    with open("started", "a") as log:
        print(os.getpid(), task.id, task.seed, file=log)
    while task.id == "D03" and os.path.exists("hold"):
        time.sleep(0.01)
    draw = random.Random(task.seed).uniform
    return max((task.evaluate_ordered(x := draw(*task.interval)), x) for _ in range(points))[1]
"""
THREE = ["-p", "D01", "-p", "D02", "-p", "D03"]


@pytest.fixture
def run(cli_process, write, tmp_path):
    write(SOLVER, "solver.py")
    return lambda function, *args: cli_process("run", f"solver.py:{function}", *args, cwd=tmp_path)


def rows_of(text):
    return [row | {"seconds": None} for row in json.loads(text)["results"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("ctypes.string_at(0)", "the solver's process was killed (Segmentation fault"),
        ("os._exit(3)", "the solver's process exited with status 3"),
        ("stubborn(task)", "timed out after 2 s"),
        (
            "inner(task)",
            "ZeroDivisionError: division by zero; at solver.py, line 6, in inner",
        ),
    ],
)
def test_a_fault_costs_its_row_only_and_its_calls_stay_counted(run, fault, message):
    done = run("solve", *THREE, "--timeout", 2, "--set", f"fault={fault}")
    first, *others = rows_of(done.stdout)
    assert (first["status"], first["evaluations"]) == ("failed", 2)
    assert message in first["message"]
    assert message in done.stderr
    assert lipbench.check_submission(others).summary.passed == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "calls"), [("os.chdir('/')", 2), ("pools(task)", 42), ("spawned(task)", 4)]
)
def test_a_solver_may_change_folder_and_open_pools(run, tmp_path, fault, calls):
    assert run("solve", *THREE, "--set", f"fault={fault}", "-o", "out.json").returncode == 0
    assert rows_of((tmp_path / "out.json").read_text())[0]["evaluations"] == calls


@pytest.mark.slow
def test_keep_best_outlives_a_timeout(run):
    done = run("solve", "-p", "D01", "--timeout", 1, "--set", "fault=stubborn(task)", "--keep-best")
    assert (done.returncode, "timed out after 1 s; the answer is" in done.stderr) == (0, True)


def test_a_swallowed_timeout_in_this_process_is_still_a_timeout():
    def solver(task):
        try:
            time.sleep(60)
        except BaseException:
            return "infeasible"

    assert lipbench.run(solver, "D11", timeout=0.05).results[0].status == "failed"


@pytest.mark.slow
def test_a_file_is_loaded_by_its_path(cli_process, write, tmp_path):
    assert "there is no file" in cli_process("run", "nowhere/json.py:dumps").stderr
    path = write("def dumps(task):\n    return 'infeasible'\n", "json.py")
    assert cli_process("run", f"{path}:dumps", "-p", "D11").returncode == 0
    for text, message in [
        ("\nimport nothing", "bad.py, line 2"),
        ("import os; os.abort()", "was killed"),
    ]:
        done = cli_process("run", f"{write(text, 'bad.py')}:f")
        assert (done.returncode, message in done.stderr) == (2, True)


def test_repeats_have_seeds_and_jobs_change_no_row(run):
    study = ("noisy", *THREE, "--repeat", 3, "--seed", 5, "--budget", 900, "--set", "points=30")
    alone, parallel = run(*study).stdout, run(*study, "--jobs", 3).stdout
    rows = rows_of(alone)
    assert rows == rows_of(parallel)
    assert [(r["problem"], r["seed"], r["budget"]) for r in rows] == [
        (id, seed, 900) for id in ("D01", "D02", "D03") for seed in (5, 6, 7)
    ]
    assert (len({row["x"] for row in rows}), json.loads(alone)["solver"]) == (9, "noisy(points=30)")
    assert all(row["seconds"] > 0 for row in json.loads(alone)["results"])


@pytest.mark.slow
def test_a_closure_runs_here_or_in_workers():
    seen = []

    def solver(task, offset):
        seen.append(task.seed)
        return task.objective(0.0) * 0 + task.seed + offset

    for jobs in (1, 2):
        found = lipbench.run(
            solver, ["D01", "D02"], repeat=2, jobs=jobs, parameters={"offset": 0.5}
        )
        assert [row.x for row in found.results] == [0.5, 1.5] * 2
    assert (seen, found.solver) == ([0, 1, 0, 1], "solver(offset=0.5)")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--set", "pionts=3"], "it takes points"),
        (["--set", "points"], "NAME=VALUE"),
        (["--resume"], "-o FILE"),
        (["--resume", "-o", "solver.py"], "it exists and is not a study"),
        (["--seed", 2**32], "the seed must be"),
    ],
)
def test_unusable_settings_are_refused_before_any_run(run, tmp_path, args, message):
    done = run("noisy", *args)
    assert (done.returncode, message in done.stderr) == (2, True)
    assert not (tmp_path / "started").exists()


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_finished_rows_survive_and_the_study_goes_on(run, cli_process, write, tmp_path, tool, stop):
    tool("ps")
    study, out, log = (
        [*THREE, "--repeat", "2", "-o", "out.json"],
        tmp_path / "out.json",
        write("", "started"),
    )
    hold = write("", "hold")
    command = [sys.executable, "-m", "lipbench", "run", "solver.py:noisy", *study]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while "D03" not in log.read_text():
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(stop)
    assert any(is_gone(log.read_text().split()[0]) or time.sleep(0.1) for _ in range(100))
    saved = out.read_text()
    assert len(rows_of(saved)) == 4
    assert "the study is unfinished" in cli_process("check", out).stdout
    hold.unlink(), log.unlink()
    for other in (
        ["--budget", 99],
        ["--seed", 1],
        ["-p", "D04"],
        ["--set", "points=9"],
        ["--keep-best"],
    ):
        done = run("noisy", *study, "--resume", *other)
        assert (done.returncode, "other settings" in done.stderr, out.read_text()) == (
            2,
            True,
            saved,
        )
    run("noisy", *study, "--resume")
    assert [line.split()[1:] for line in log.read_text().splitlines()] == [
        ["D03", "0"],
        ["D03", "1"],
    ]
    assert rows_of(out.read_text()) == rows_of(run("noisy", *study[:-2]).stdout)
    assert cli_process("validate", out).returncode == 0
    for _ in range(2):
        out.write_text(saved)
        run("noisy", *study)
    assert [path.read_text() for path in tmp_path.glob("out.json.unfinished*")] == [saved]


def test_a_large_file_is_appended_to_mended_and_read_by_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    monkeypatch.setattr(limits, "STREAMED_BYTES", 1)
    out, seeds = tmp_path / "out.json", []

    def solver(task):
        seeds.append(task.seed)
        if seeds == [0, 1, 2, 3]:
            raise KeyboardInterrupt
        return task.objective(0.5) and 0.5

    with pytest.raises(KeyboardInterrupt):
        lipbench.run(solver, "D01", repeat=5, output=out)
    assert len(rows_of(out.read_text())) == 3
    out.write_text(out.read_text()[:-30])
    whole = lipbench.run(solver, "D01", repeat=5, output=out, resume=True)
    assert seeds == [0, 1, 2, 3, 2, 3, 4]
    assert lipbench.check_submission(out) == lipbench.check_submission(whole)


def test_columns_that_users_had_before_they_were_read_do_not_break_a_file(write):
    report = lipbench.check_submission(write("problem,x,seed,seconds\nD01,1.057397,abc,0:01\n"))
    assert (report.passed, len(report.notices)) == (True, 2)


def on_a_grid(task, kind, points):
    return min(np.linspace(*task.interval, points), key=task.objective)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lambda t: on_a_grid(t, "even", 11), lambda t: on_a_grid(t, "even", 201)),
        (lambda t: on_a_grid(t, "even"[:1], 999), lambda t: on_a_grid(t, "even"[:2], 999)),
        (lambda t: on_a_grid(t, t.id[:1], 999), lambda t: on_a_grid(t, t.id[:2], 999)),
        (lambda t: (lambda: on_a_grid(t, "a", 3))(), lambda t: (lambda: on_a_grid(t, "a", 4))()),
    ],
)
def test_a_small_number_tells_two_lambdas_apart_in_every_python(first, second, tmp_path):
    lipbench.run(first, "D01", output=tmp_path / "out.json")
    with pytest.raises(lipbench.LipbenchError, match="code, or a value that it uses, has changed"):
        lipbench.run(second, "D01", output=tmp_path / "out.json", resume=True)


@pytest.mark.parametrize("shard", [None, (2, 5)])
def test_a_study_of_a_suite_resumes_after_the_suite_has_grown(tmp_path, shard):
    path, calls = tmp_path / "study.json", []

    def solver(task):
        calls.append(task.id)
        return task.objective(task.interval[0]) * 0 + task.interval[0]

    before = [*lipbench.problems("pitfalls")[:36], "D01"]
    whole = lipbench.run(solver, before, shard=shard, output=path)
    study = json.loads(path.read_text())
    path.write_text(json.dumps(study | {"results": study["results"][:3], "unfinished": True}))
    resumed = lipbench.run(solver, "pitfalls,D01", shard=shard, output=path, resume=True)
    ids = [row.problem for row in whole.results]
    assert [row.problem for row in resumed.results] == ids and calls == ids + ids[3:]
    with pytest.raises(lipbench.LipbenchError, match="the problems differ"):
        lipbench.run(solver, "pitfalls,D02", shard=shard, output=path, resume=True)
