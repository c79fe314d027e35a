"""Every call is counted, wherever it is made, and the cost to the target is true."""

import copy
import json
import multiprocessing
import os
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import lipbench
from support import ROOT

X = lipbench.load("D01").solution.x
# Python 3.12 warns of a fork in any process that has threads.
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def judged(solver, problem="D01", **options):
    submission = lipbench.run(solver, problem, **options)
    return submission.results[0], lipbench.check_submission(submission).results[0]


def spread(how, function, points):
    if how == "threads":
        with ThreadPoolExecutor(4) as pool:
            return list(pool.map(function, points))
    if how in ("deepcopy", "pickle"):
        twin = (
            copy.deepcopy(function) if how == "deepcopy" else pickle.loads(pickle.dumps(function))
        )
        return list(map(twin, points))
    with multiprocessing.get_context(how).Pool(3) as pool:
        return pool.map(function, points, 100)


WAYS = ["threads", "deepcopy", "pickle", "fork", "spawn", "forkserver"]


@pytest.mark.parametrize("how", WAYS)
def test_calls_are_counted_under_one_budget(how):
    points = np.linspace(-2, 1, 6000).tolist()

    def solver(task):
        task.objective(1.25)
        spread(how, task.evaluate_ordered if task.budget < 9999 else task.objective, points)
        return copy.deepcopy(task).constraints[0](1.25) and X

    row, _ = judged(solver)
    assert (row.counts, sorted(row.trace)) == ({"f": 6001, "g1": 1}, [*points, 1.25])
    assert row.trace_completed[0] == 6002
    row, _ = judged(solver, budget=5000)
    assert (row.status, row.evaluations) == ("failed", 5000)


def test_a_forked_child_and_its_parent_count_together():
    def solver(task):
        child = multiprocessing.get_context("fork").Process(target=calls, args=(task,))
        thread = threading.Thread(target=calls, args=(task,))
        child.start(), thread.start(), calls(task), child.join(), thread.join()
        return X

    def calls(task):
        for _ in range(10_000):
            task.objective(float(os.getpid()))

    assert judged(solver)[0].evaluations == 30_000


def test_scipy_with_two_workers():
    found = {}

    def brute(task):
        return optimize.brute(task.objective, [task.interval], Ns=4000, finish=None, workers=2)

    def evolution(task):
        options = {"rng": 1, "updating": "deferred", "polish": False, "tol": 0, "maxiter": 20}
        found["result"] = optimize.differential_evolution(
            task.objective, [task.interval], workers=2, **options
        )
        return found["result"]

    assert judged(brute)[0].counts == {"f": 4000, "g1": 0}
    assert judged(evolution)[0].evaluations == found["result"].nfev
    row, _ = judged(evolution, budget=100)
    assert (row.status, row.evaluations, row.message[:17]) == ("failed", 100, "the budget of 100")


def test_a_run_that_cannot_be_counted_says_why():
    def elsewhere(task):
        return task.objective(0.0) and pickle.dumps(task) and X

    for solver, reason in [(lambda _: X, "without calling"), (elsewhere, "on another machine")]:
        row, result = judged(solver)
        assert (row.evaluations, row.counts, row.trace) == (None, None, None)
        assert (result.passed, result.counted, result.evaluations_to_target) == (True, False, None)
        assert reason in result.uncounted


@pytest.mark.parametrize("points", [[], [1.0], [1, float("nan"), float("inf"), 0.5, 1]])
def test_a_row_in_memory_is_the_one_that_its_file_gives(points):
    def solver(task):
        for x in points:
            task.evaluate_ordered(x)
        return 1.0

    study = lipbench.run(solver, "D01")
    stored = lipbench.Submission.model_validate_json(study.to_json())
    assert repr(study.model_dump()) == repr(stored.model_dump())


def test_a_task_that_outlives_its_run_still_evaluates():
    kept = []
    row, _ = judged(lambda task: kept.append(task) or (task.objective(X) and X), budget=1)
    assert kept[0].objective(np.zeros(3)).shape == (3,)
    assert (row.evaluations, pickle.loads(pickle.dumps(kept[0])).objective(X)) == (
        1,
        kept[0].objective(X),
    )


def test_the_target_is_reached_when_all_functions_have_been_called_there():
    grid = np.array([0.0, 0.1, X, 0.2, X - 1e-9])

    def costs(calls, answer=X):
        result = judged(lambda task: [calls(task.objective, *task.constraints), answer][1])[1]
        return result.evaluations_to_target, result.trials_to_target

    assert costs(lambda f, g: [(g(x), f(x)) for x in grid]) == (6, 3)
    assert costs(lambda f, g: (g(grid), f(grid))) == (8, 5)
    assert costs(lambda f, g: (f(grid), g(grid[::-1]))) == (6, 5)
    assert costs(lambda f, g: (f(grid), f(grid))) == (10, None)
    assert costs(lambda f, g: f(grid), answer=0.0) == (None, None)


def test_a_row_of_format_1_0_keeps_only_a_cost_that_it_shows():
    def result(counts, totals):
        row = {"problem": "D01", "x": X, "trace": [0.0, X], "trace_evaluations": totals}
        row |= {"counts": counts, "evaluations": sum(counts.values())}
        return lipbench.check_submission([row]).results[0]

    assert result({"f": 2, "g1": 2}, [2, 4]).evaluations_to_target == 4
    assert result({"f": 9, "g1": 0}, [1, 2]).evaluations_to_target == 9
    arrays = result({"f": 2, "g1": 2}, [1, 2])
    assert (arrays.evaluations_to_target, "format 1.0" in arrays.uncounted) == (None, True)
    assert not result({"f": 0, "g1": 0}, None).counted


def test_keep_best_answers_with_the_best_trial_that_the_solver_found_feasible():
    def solver(task):
        task.objective(1.5)  # lower, but the constraint is not called here
        task.objective(1.2), task.constraints[0](1.2)  # lower, but infeasible
        for x in (0.5, 1.0, 0.9, X):
            task.evaluate_ordered(x)

    row, result = judged(solver, budget=10, keep_best=True)
    assert (row.x, row.evaluations, result.verdict) == (1.0, 10, "suboptimal")
    assert row.message.endswith("is spent; the answer is the best feasible trial")
    assert judged(solver, budget=3, keep_best=True)[0].status == "failed"
    assert judged(solver, keep_best=True)[0].status == "failed"


def test_a_spent_budget_never_becomes_a_claim(cli_process):
    ags = f"{ROOT}/examples/python/nlopt_solvers.py:ags"
    rows = json.loads(cli_process("run", ags, "--budget", 30).stdout)["results"]
    assert {(row["status"], row["message"][:16]) for row in rows} == {
        ("failed", "the budget of 30")
    }
    rows = json.loads(cli_process("run", ags, "--budget", 300, "--keep-best", "-p", "D01").stdout)[
        "results"
    ]
    assert lipbench.check_submission(rows).passed
