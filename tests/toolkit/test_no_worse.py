"""`assert_no_worse` finds a change for the worse, and seldom blames a harmless one."""

from contextlib import nullcontext

import numpy as np
import pytest
from scipy import stats

import lipbench
from covering import covering
from lipbench.oracle.submission import Row
from lipbench.testing import assert_no_worse, regressions
from support import FEASIBLE, certify, fails

SOLUTIONS = {p.id: p.solution.x for p in FEASIBLE}


def steady(task, calls=100, lost=()):
    task.objective(np.zeros(calls))
    return task.interval[1] + 1 if task.id in lost else SOLUTIONS[task.id]


def test_a_deterministic_solver_is_compared_exactly(tmp_path):
    lipbench.run(steady, "D01,D02,D03", parameters={"lost": ["D03"]}, output=tmp_path / "s.json")
    for calls in (50, 120):
        assert_no_worse(steady, tmp_path / "s.json", parameters={"calls": calls})
    assert fails(
        assert_no_worse, steady, tmp_path / "s.json", parameters={"calls": 121, "lost": ["D02"]}
    ).splitlines()[1:] == [
        "  D01 costs more: 121 evaluations, against 100 before",
        "  D02 is lost: 0 of 1 run passed, against 1 of 1 before",
    ]


def test_the_stored_budget_seeds_and_problems_are_used():
    seen, mine = set(), certify("x")
    before = lipbench.run(covering, mine, budget=77, seed=5, repeat=2)
    assert_no_worse(
        lambda t: seen.add((t.id, t.budget, t.seed)) or covering(t), before, problems=mine
    )
    assert seen == {("mine", 77, 5), ("mine", 77, 6)}


def lucky(task, skipped=0, lost=(), slow=()):
    task.rng.random(skipped)
    calls = int(task.rng.integers(20, 60)) * (4 if task.id in slow else 1)
    task.objective(task.rng.uniform(*task.interval, calls))
    is_right = task.id not in lost and (task.id == "D02" or task.rng.random() < 0.8)
    return SOLUTIONS[task.id] if is_right else task.interval[1] + 1


def test_five_repeats_show_a_loss_on_one_problem_of_a_random_solver():
    before = lipbench.run(lucky, "D0*", repeat=5)
    assert_no_worse(lucky, before, parameters={"skipped": 1})
    said = fails(assert_no_worse, lucky, before, parameters={"lost": ["D02"], "slow": ["D04"]})
    lost, slow = said.splitlines()[1:]
    assert lost == "  D02 is lost: 0 of 60 runs passed, against 5 of 5 before"
    assert slow.startswith("  D04 costs more")


@pytest.mark.parametrize(("repeat", "is_enough"), [(1, False), (2, False), (3, True)])
def test_too_few_repeats_are_named(repeat, is_enough):
    before = lipbench.run(lucky, "D01,D02", repeat=repeat, seed=1)
    with nullcontext() if is_enough else pytest.raises(lipbench.LipbenchError, match="too few"):
        assert_no_worse(lucky, before)


@pytest.mark.parametrize(
    ("before", "said"),
    [
        ({"D01": 0}, "no right answer"),
        ([{"problem": "D11", "x": "infeasible", "solver": s} for s in "ab"], "several solvers"),
        ({"unfinished": True, "results": [{"problem": "D11", "x": "infeasible"}]}, "incomplete"),
    ],
)
def test_a_study_that_could_show_nothing_is_refused(before, said):
    with pytest.raises(lipbench.LipbenchError, match=said):
        assert_no_worse(covering, before)


def test_the_p_values_are_scipys():
    rng = np.random.default_rng(0)
    for new, old in ((60, 5), (7, 9), (10, 3)):
        costs = rng.permutation(new + old) + np.repeat([new // 3 + 0.5, 0], [new, old])
        test = stats.mannwhitneyu(costs[:new], costs[new:], alternative="greater", method="exact")
        assert regressions.chance_of_so_costly(costs[:new], costs[new:]) == pytest.approx(
            test.pvalue
        )
        test = stats.fisher_exact([[2, new - 2], [old - 1, 1]], alternative="less")
        assert regressions.chance_of_so_few(2, new, old - 1, old) == pytest.approx(test.pvalue)
    assert regressions.chance_of_so_costly([5] * 9, [5] * 5) == 1


def simulated_losses(rng, rates, new_rates, cost_factor=1.0, repeats=5):
    """The losses that are found between two made-up solvers with these success rates."""
    now = dict(zip(SOLUTIONS, new_rates, strict=True))

    def row(problem, seed, rate, factor):
        status = "infeasible" if rng.random() < rate else "failed"
        cost = int(factor * rng.lognormal(6, 0.5))
        return Row(problem, status=status, seed=seed, evaluations=cost)

    stored = [
        regressions._Runs.of([row(p, seed, rate, 1) for seed in range(repeats)])
        for p, rate in zip(FEASIBLE, rates, strict=True)
    ]
    return regressions._losses(
        stored, lambda old, seed: row(old.problem, seed, now[old.problem.id], cost_factor)
    )


@pytest.fixture
def made_up_verdicts(monkeypatch):
    def of(rows):
        return regressions._Runs(rows, sum(row.status == "infeasible" for row in rows))

    monkeypatch.setattr(regressions._Runs, "of", of)


@pytest.mark.slow
@pytest.mark.parametrize("repeats", [3, 5, 20])
def test_a_harmless_change_fails_at_most_1_time_in_100(made_up_verdicts, repeats):
    rng, alarms = np.random.default_rng(repeats), 0
    for _ in range(1000):
        rates = rng.choice([0.1, 0.5, 0.8, 0.95, 1], 20)
        alarms += bool(simulated_losses(rng, rates, rates, repeats=repeats))
    assert alarms <= 10


def test_a_smaller_loss_on_many_problems_is_found(made_up_verdicts):
    rng = np.random.default_rng(0)
    assert "fewer runs pass on D" in simulated_losses(rng, [1] * 20, [0.7] * 20)[-1]
    assert "costs over 20% more on D" in simulated_losses(rng, [1] * 20, [1] * 20, 1.7)[-1]


@pytest.mark.parametrize(("count", "is_a_trend"), [(8, False), (9, True)])
def test_a_trend_needs_nine_problems_that_are_all_worse(count, is_a_trend):
    def runs(problem, passed):
        return regressions._Runs([Row(problem, seed=seed) for seed in range(5)], passed)

    pairs = [(runs(problem, 4), runs(problem, 5)) for problem in FEASIBLE[:count]]
    assert bool(list(regressions._trends(pairs))) == is_a_trend


def test_a_suspect_problem_is_run_with_seeds_that_the_study_lacks():
    def broken(task):
        seeds.append(task.seed)
        return lucky(task, lost=["D02"])

    seeds = []
    fails(assert_no_worse, broken, lipbench.run(lucky, "D02", repeat=5))
    assert seeds == list(range(65))


def test_an_exception_is_a_lost_answer_but_a_skip_reaches_pytest():
    before = lipbench.run(steady, "D01")
    assert "D01 is lost" in fails(assert_no_worse, lambda task: 1 / 0, before)
    with pytest.raises(pytest.skip.Exception):
        assert_no_worse(lambda task: pytest.skip("no licence"), before)
