import json
import math
import shlex
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

import lipbench
from lipbench.experiment.harness.rows import details_of
from support import ROOT, is_gone, output_of

X = lipbench.load("D01").solution.x


def only_row(solver, problem="D01", **options):
    (row,) = lipbench.run(solver, problem, **options).results
    return row


def test_the_harness_counts_calls_and_records_trials():
    def solver(task):
        assert not any(hasattr(task, name) for name in ("solution", "subregions", "feasible"))
        f, (g,) = task.objective, task.constraints
        assert isinstance(f(np.array([0.5])), float)
        g(0.5)
        assert g(np.array([[0.0, 0.25]])).shape == (1, 2)
        f(0.0)
        task.evaluate_ordered(X)
        task.evaluate_ordered(-0.5)
        return np.array([X])

    row = only_row(solver)
    assert (row.counts, row.evaluations) == ({"f": 3, "g1": 5}, 8)
    assert (row.trace, row.trace_evaluations) == ((0.5, 0, 0.25, X, -0.5), (2, 3, 4, 7, 8))
    assert row.trace_completed == (2, 5, 0, 7, 0)
    (result,) = lipbench.check_submission([row.model_dump()]).results
    assert (result.passed, result.counted) == (True, True)
    assert (result.trials_to_target, result.evaluations_to_target) == (4, 7)


def test_the_budget_is_enforced_and_a_solver_may_stop_at_it():
    def endless(task):
        while True:
            task.objective(0.5)

    def graceful(task):
        with pytest.raises(lipbench.BudgetError):
            task.objective(np.zeros(task.budget + 1))
        return X

    row = only_row(endless, budget=10)
    assert (row.status, row.evaluations, row.message) == (
        "failed",
        10,
        "the budget of 10 evaluations is spent",
    )
    assert only_row(graceful, budget=10).x == X


@pytest.mark.parametrize("error", [ValueError("no\x1b"), SystemExit(3), RecursionError()])
def test_a_solver_that_raises_costs_that_row_only(error):
    def solver(task):
        if task.id == "D02":
            raise error
        return "infeasible"

    rows = lipbench.run(solver, ["D02", "D11"]).results
    assert [row.status for row in rows] == ["failed", "infeasible"]
    assert type(error).__name__ in rows[0].message
    assert rows[0].message.isprintable()


def test_a_function_that_hangs_is_interrupted():
    assert only_row(lambda _: time.sleep(60), timeout=0.1).message == "timed out after 0.1 s"


@pytest.mark.parametrize(
    "answer",
    [
        None,
        math.nan,
        True,
        [X, X],
        "solved",
        object(),
        {"x": X, "f": math.nan},
        {"x_best": X},
        (X, 1, 2),
    ],
)
def test_an_unusable_answer_fails_its_row(answer):
    row = only_row(lambda _: answer)
    assert (row.status, row.message[:32]) == ("failed", "the solver's answer is unusable:")
    assert "the tuple (x, f)" in row.message


def test_the_answers_that_solvers_give_are_accepted():
    f = lipbench.load("D01").objective(X)
    pymoo = SimpleNamespace(X=np.array([X]), F=np.array([f]))
    extra = {"x": X, "fun": f, "nit": 7, "X": np.zeros(9), "history": object()}
    for answer, value in [((np.array([X]), f), f), (pymoo, f), (extra, f)]:
        row = only_row(lambda _, answer=answer: answer)
        assert (row.x, row.f, row.status) == (X, value, "solution")


def test_what_a_solver_prints_stays_out_of_the_submission(cli_process, write, tmp_path):
    write(
        f"import os\ndef go(task):\n    print('a'); os.write(1, b'b')\n    return {X!r}\n",
        "noisy.py",
    )
    done = cli_process("run", "noisy:go", "-p", "D01", cwd=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["solver"]) == (0, "go")
    assert "[1/1] D01  optimal" in done.stderr


def program(body):
    return [
        sys.executable,
        "-S",
        "-u",
        "-c",
        f"import os, sys, time\nhello = input().split()\n{body}",
    ]


def test_the_protocol_serves_each_request():
    problem = lipbench.load("D04")
    f, g1, g2 = problem.functions
    script = (
        "said = hello[1:]\n"
        "for ask in ('eval 1', 'f 2', 'g 2 3', 'ordered 1'):\n"
        "    print('# note\\n'); print(ask); said += input().split()\n"
        "print('failed', *said)"
    )
    row = only_row(program(script), problem, budget=50)
    constants = [function.lipschitz for function in problem.functions]
    assert list(map(float, row.message.split())) == [
        0,
        4,
        2,
        50,
        *constants,
        f(1),
        g1(1),
        g2(1),
        f(2),
        g2(3),
        1,
        g1(1),
    ]
    assert row.counts == {"f": 2, "g1": 2, "g2": 2}
    row = only_row(program("sys.stdout.write('solution 1.5D0 2 -3')"))
    assert (row.x, row.f, row.lower_bound) == (1.5, 2, -3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("time.sleep(60)", "timed out after 2 s"),
        ("while True: print('# busy')", "timed out"),
        ("while True: sys.stderr.write('x' * 9999)", "timed out"),
        ("sys.exit('no licence')", "exited with status 1 without an answer"),
        ("os.kill(os.getpid(), 9)", "was killed"),
        ("os.close(1); time.sleep(60)", "closed its output"),
        ("print('Starting \\x1b[1m')", "printed 'Starting \\x1b[1m'"),
        ("os.write(1, b'\\xff\\xfe\\n')", "unknown request"),
        ("print('g 2 0')", "no constraint '2'"),
        ("print('eval one')", "'one' is not a number"),
        ("print('solution nan')", "its x is nan"),
        ("while True: sys.stdout.write('x' * 9999)", "more than 4096 bytes"),
        ("print('#' * 4097); print('infeasible')", "more than 4096 bytes"),
        ("while True: print('f 0.1')", "budget of 5,000"),
    ],
)
def test_a_program_that_misbehaves_costs_that_row_only(body, reason):
    script = f"if hello[3] == '2': print('infeasible'); sys.exit()\n{body}"
    first, second = lipbench.run(program(script), ["D01", "D11"], timeout=2, budget=5000).results
    assert (first.status, second.status) == ("failed", "infeasible")
    assert reason in first.message and "no licence" not in first.message
    assert ("no licence" in "".join(details_of(first))) == ("no licence" in body)


@pytest.mark.slow
def test_a_program_gets_its_seed_and_may_finish_its_logging(tmp_path):
    script = (
        "print('solution', os.environ['LIPBENCH_SEED'])\n"
        "print('x' * 500_000); sys.stderr.write('x' * 500_000); time.sleep(1.2)\n"
        f"open({str(tmp_path)!r} + '/' + os.environ['LIPBENCH_SEED'], 'w').close()"
    )
    rows = lipbench.run(program(script), "D01", repeat=2, seed=7, jobs=2).results
    assert [row.x for row in rows] == [7, 8]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["7", "8"]


def assert_gone(pids):
    for pid in pids:
        assert any(is_gone(pid) or time.sleep(0.05) for _ in range(100))


def spawning(path, then):
    """A program that starts two sleepers, one of them in a session of its own on Linux."""
    return program(
        "import subprocess\n"
        "kids = [subprocess.Popen(['sleep', '60'], start_new_session=own) "
        "for own in (False, sys.platform == 'linux')]\n"
        f"with open({str(path)!r} + '~', 'w') as f:\n"
        "    print(os.getpid(), *(k.pid for k in kids), file=f)\n"
        f"os.rename(f.name, {str(path)!r})\n{then}"
    )


@pytest.mark.slow
@pytest.mark.parametrize("then", ["print('infeasible')", "time.sleep(60)", "os._exit(0)"])
def test_no_process_is_left_behind(tmp_path, tool, then):
    tool("ps")
    only_row(spawning(tmp_path / "pids", then), timeout=3)
    assert_gone((tmp_path / "pids").read_text().split())


@pytest.mark.slow
@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_is_left_when_lipbench_is_ended(tmp_path, tool, stop, jobs):
    tool("ps")
    pids = tmp_path / "pids"
    command = shlex.join(spawning(pids, "time.sleep(60)"))
    with subprocess.Popen(
        [sys.executable, "-m", "lipbench", "run", "--command", command, "--jobs", jobs, "-p", "D01"]
    ) as process:
        while not pids.exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(stop)
    assert_gone(pids.read_text().split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "least", "most"),
    [
        ("pijavskii", 22, 22),
        ("examples/python/scipy_solvers.py:shgo", 22, 22),
        ("examples/python/scipy_solvers.py:differential_evolution", 17, 22),
        ("examples/python/scipy_solvers.py:slsqp", 0, 0),
        ("examples/python/nlopt_solvers.py:ags", 22, 22),
    ],
)
def test_real_solvers_run_with_warnings_as_errors(cli_process, solver, least, most):
    done = cli_process("run", solver)
    report = lipbench.check_submission(json.loads(done.stdout))
    assert least <= report.summary.passed <= most
    assert "no_solution" not in report.summary.verdicts
    assert done.returncode == (0 if report.passed else 1)


def test_the_c_program_solves_all_over_the_protocol(tool, tmp_path):
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror"]
    output_of(tool("gcc"), *flags, ROOT / "examples/c/protocol.c", "-lm", "-o", tmp_path / "sweep")
    assert lipbench.check_submission(lipbench.run([tmp_path / "sweep"])).summary.passed == 22
