"""Targets, gaps, and comparisons at a budget."""

import math
from statistics import fmean, median

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lipbench
from lipbench.experiment.comparison.significance import interval_of_mean
from lipbench.testing import points
from made_up import ROWS, columns, steps
from support import FEASIBLE, certify

LINE = certify("x + 4", (-1, 9), "-x")  # f* is 4, so the targets run from 4e-4 to 4


def traced(solver, trace, seed=0):
    return {"solver": solver, "problem": "mine", "x": trace[-1], "trace": trace, "seed": seed}


def test_the_figures_of_three_runs_by_hand():
    rows = [traced("s", [-1, 8, 0.5, 2, 0.0003]), traced("s", [3, 0.05], 1), traced("s", [-1], 2)]
    found = lipbench.compare(rows, problems=LINE)
    # The gaps 8, 3, 0.5, 0.05 and 0.0003 reach 0, 1, 5, 10 and 21 targets.
    assert steps(found, "targets")["s"] == [
        (cost, pytest.approx(reached / 63)) for cost, reached in [(1, 1), (2, 10), (3, 15), (5, 31)]
    ]
    expected = [(2, 2, 0.0125, None), (3, 0.125, 0.0125, None), (5, 0.0125, 0.000075, None)]
    assert steps(found, "convergence")["s"] == list(map(pytest.approx, expected))
    names = "targets_reached", "median_gap", "found_feasible"
    assert columns(found.summary, *names) == [pytest.approx((31 / 63, 0.0125, 2 / 3))]
    assert columns(found.gaps, "median_gap", "first_feasible") == [pytest.approx((0.0125, 2))]
    early = lipbench.compare(rows, problems=LINE, at=1)
    assert columns(early.summary, *names) == [(pytest.approx(1 / 63), None, pytest.approx(1 / 3))]
    assert "the first 1 trials" in early.conditions


SCALES = [
    *FEASIBLE[::4],
    certify("1e-9*sin(1e9*x)", (0, 1e-8), "cos(2e9*x)"),
    certify("1e12 + sin(5*x)", (0, 3), "1 - x"),
    certify("max(0, 1 - x)", (0, 2)),
    certify("log(x) + sin(5*x)", (-2, 4), "1/2 - x", partial=True),
    certify("cos(30*x)", (0, 3), "x^2-2", "2-x^2"),
]
OPTIONS = [{}, {"tolerance": "strict"}, {"tolerance": "paper"}, {"feasibility_tol": 0.01}]


@settings(max_examples=settings().max_examples // 2)
@given(st.data(), st.sampled_from(SCALES), st.sampled_from(OPTIONS))
def test_the_best_gap_is_what_check_says_of_each_trial(data, problem, options):
    trace = data.draw(st.lists(points(problem), min_size=1, max_size=12))
    results = [lipbench.check(problem, x, **options) for x in trace]
    gaps = [math.inf if r.subregion is None else r.relative_gap for r in results]
    rows = [{"problem": problem.id, "x": trace[0], "trace": trace}]
    at = data.draw(st.integers(1, len(trace)))
    (found,) = lipbench.compare(rows, problems=problem, at=at, **options).summary
    best = min(gaps[:at])
    assert found["median_gap"] == (None if best == math.inf else pytest.approx(best, rel=2e-3))
    assert found["passed"] == any(result.passed for result in results[:at])


def sampler(task, trials, then=None):
    rng = np.random.default_rng(task.seed)
    found = {x: task.evaluate_ordered(x) for x in rng.uniform(*task.interval, trials)}
    if then == "crash":
        raise RuntimeError
    return min(found, key=lambda x: (-found[x].level, found[x].value))


@pytest.mark.parametrize("unit", ["trials", "evaluations"])
def test_what_a_solver_did_later_is_ignored(unit):
    def compared(trials, then=None):
        parameters = {"trials": trials, "then": then}
        study = lipbench.run(sampler, "D0*,D11", repeat=3, parameters=parameters, name="s")
        return lipbench.compare(study, at=30, unit=unit, gap_tol=0.1)

    short, long = compared(30), compared(200, "crash")
    assert short.to_html() == long.to_html()
    assert (short.summary, short.curves, short.costs) == (long.summary, long.curves, long.costs)
    assert 0 < short.summary[0]["passed"] < 27
    assert all(
        text in short.conditions
        for text in (f"first 30 {unit}", "infeasible problems are left out")
    )
    assert "100,000" not in short.conditions
    assert steps(short, "targets")["s"][-1][1] == pytest.approx(short.summary[0]["targets_reached"])
    assert fmean(each["targets_reached"] for each in short.gaps) == pytest.approx(
        short.summary[0]["targets_reached"]
    )


def test_a_trial_counts_once_it_is_complete():
    def by_arrays(task):
        x = np.array([lipbench.load("D01").solution.x, 0.0, 0.1, 0.2])
        task.constraints[0](x), task.objective(x)
        return x[0]

    study = lipbench.run(by_arrays, "D01")
    (result,) = lipbench.check_submission(study).results
    for unit, cost in (("trials", 4), ("evaluations", result.evaluations_to_target)):
        assert steps(lipbench.compare(study, unit=unit), "targets") == {"by_arrays": [(cost, 1)]}
        found = (lipbench.compare(study, unit=unit, at=n).summary[0] for n in (cost - 1, cost))
        assert [each["targets_reached"] for each in found] == [0, 1]


def test_at_a_budget_the_targets_rank_and_are_tested():
    def rows(solver, distance):
        inward = {
            p.id: -1 if any(p.solution.x == hi for _, hi in p.subregions) else 1 for p in FEASIBLE
        }
        return [
            {
                "solver": solver,
                "problem": p.id,
                "x": 99,
                "trace": [p.solution.x + inward[p.id] * distance],
            }
            for p in FEASIBLE
        ]

    silent = [{"solver": "silent", "problem": p.id, "x": p.solution.x} for p in FEASIBLE]
    found = lipbench.compare(silent + rows("far", 0.02) + rows("near", 1e-9), at=5, unit="trials")
    assert columns(found.summary, "rank", "solver") == [(1, "near"), (2, "far"), (3, "silent")]
    assert columns(found.summary, "targets_reached", "passed")[::2] == [(1, 20), (None, None)]
    (wins, losses, significant), *_ = columns(found.pairs, "wins", "losses", "significant")
    assert (wins > 15, losses, significant) == (True, 0, True)
    assert any(n.startswith("silent ") and "for 20 of its runs" in n for n in found.notices)


def test_the_median_gap_weighs_problems_alike():
    other = certify("x + 4", (-1, 9), "-x", id="other")
    rows = [traced("s", [x], k) for k, x in enumerate((1, 2, 3))] + [
        traced("s", [8]) | {"problem": "other"}
    ]
    (found,) = lipbench.compare(rows, problems=[LINE, other]).summary
    assert found["median_gap"] == median([3, 8]) / 4


def test_at_needs_trials_and_says_if_a_budget_came_first():
    with pytest.raises(lipbench.LipbenchError, match="`at` needs the trials"):
        lipbench.compare({"D01": 1.0}, at=5)
    with pytest.raises(lipbench.LipbenchError, match="`at` must be a whole number"):
        lipbench.compare(ROWS, at=0)
    study = lipbench.run("index-bb", "D01", budget=10)
    assert "before 20 evaluations: 10 for index-bb" in lipbench.compare(study, at=20).notices[0]
    assert lipbench.compare(study, at=10).notices == ()
    mixed = lipbench.compare([study, [{"problem": "D01", "x": 1, "trace": [1.0573]}]], at=5)
    assert columns(mixed.summary, "solver", "targets_reached")[1] == ("submission 2", None)


@pytest.mark.parametrize("count", [5, 10, 20, 100])
def test_the_interval_of_the_targets_holds_the_true_share_also_of_a_good_solver(count):
    rng = np.random.default_rng(count)
    populations = [[0] * k + [1] * (50 - k) for k in (1, 2, 5, 10, 25, 48)]
    populations += [[1] * 45 + [0.9, 0.8, 0.5, 0.2, 0], list(rng.beta(8, 1, 50))]
    for population in populations:
        samples = rng.choice(population, (200, count)).tolist()
        lows, highs = np.transpose([interval_of_mean(sample) for sample in samples])
        assert np.mean((lows <= np.mean(population)) & (np.mean(population) <= highs)) >= 0.9


def test_the_interval_of_the_targets_is_students_with_two_shares_added():
    rng = np.random.default_rng(0)
    for count in (3, 4, 7, 20, 201):
        shares = list(rng.uniform(0.45, 0.55, count))
        expected = stats.ttest_1samp([*shares, 0, 1], 0).confidence_interval()
        assert interval_of_mean(shares) == pytest.approx(expected, rel=1e-9)
    assert (interval_of_mean([0.5]), interval_of_mean([0, 1])) == (None, (0, 1))
    assert interval_of_mean([1] * 6) == pytest.approx((0.5794, 1), abs=1e-4)
    assert interval_of_mean([0] * 6) == pytest.approx((0, 0.4206), abs=1e-4)
    problems = [certify("x + 4", (-1, 9), "-x", id=id) for id in "abcd"]
    rows = [
        traced("s", [x]) | {"problem": id}
        for id, x in zip("abcd", [0.5, 0.5, 0.05, 0.05], strict=True)
    ]
    found = lipbench.compare(rows, problems=problems, at=1)
    expected = stats.ttest_1samp(np.array([5, 5, 10, 10, 0, 21]) / 21, 0).confidence_interval()
    assert columns(found.summary, "targets_low", "targets_high") == [pytest.approx(expected)]
    assert "0.05–0.76" in found.to_html()
    assert "expected running time" not in found.conditions


@pytest.mark.parametrize("unit", ["trials", "evaluations"])
def test_a_crash_before_the_limit_is_counted_and_noted(unit):
    def fragile(task):
        for x in np.linspace(*task.interval, [0, 9, 10, 11][task.seed]):
            task.objective(x)
        raise KeyError("a bug")

    found = lipbench.compare(lipbench.run(fragile, "hansen-02", repeat=4), at=10, unit=unit)
    assert columns(found.summary, "crashed", "runs") == [(2, 4)]
    assert (
        f"before 10 {unit} in 2 of its 4 runs; the first says: the solver raised"
        in found.notices[0]
    )
    assert "2 crashed<" in found.to_html()


def test_a_first_array_that_is_too_long_is_noted():
    def by_arrays(task):
        x = np.linspace(*task.interval, 100)
        return x[np.argmin(np.where(task.constraints[0](x) <= 0, task.objective(x), 99))]

    study = lipbench.run(by_arrays, "D01")
    for unit in ("trials", "evaluations"):
        assert (
            "its first array takes more than 40"
            in lipbench.compare(study, at=40, unit=unit).notices[0]
        )
    assert lipbench.compare(study, at=100, unit="trials").notices == ()
    assert lipbench.compare(lipbench.run("index", "D03"), at=1).notices == ()
    refused = lipbench.run(by_arrays, "D01", budget=40)
    assert "ended some runs before 40" in lipbench.compare(refused, at=40).notices[0]
