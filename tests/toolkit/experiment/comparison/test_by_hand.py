"""Small studies in which every number is worked out by hand."""

import math

import pytest
from small_study import EDGE, EMPTY, FREE, PROBLEMS, STUDY, run

import lipbench
from lipbench.experiment.comparison import records
from made_up import columns, steps
from support import certify


def by_column(table):
    return {name: [record[name] for record in table] for name in table[0]}


def about(expected):
    return {name: pytest.approx(values) for name, values in expected.items()}


def test_the_summary():
    # The runs of fickle cost 2, 6 (failed) and 8 on edge; 2, 1 and 3 (all failed) on free; and 2, 4
    # and 2 on empty. Its best gaps on edge are 0, 0.05 and 0, which reach 21, 10 and 21 targets. On
    # free they are 0, 9 and 0.5, which reach 21, 0 and 2.
    assert by_column(lipbench.compare(STUDY, problems=PROBLEMS).summary) == about(
        {
            "rank": [1, 2],
            "solver": ["sure", "fickle"],
            "problems": [3, 3],
            "runs": [3, 9],
            "passed": [3, 5],
            "share_passed": [1, 5 / 9],
            "traced": [2, 6],
            "reached": [2, 3],
            "median_ert": [(6 + 4) / 2, None],
            "unit": ["evaluations"] * 2,
            "evaluations": [8 + 6 + 2, 20 + 6 + 8],
            "counted": [True, True],
            "not_run": [0, 0],
            "cost": ["target"] * 2,
            "mean_cost": [(6 + 4 + 2) / 3, (16 / 2 + 6 + 8 / 3) / 3],
            "max_cost": [6, 8],
            "cost_is_bound": [False, True],
            "mean_stop": [16 / 3, 34 / 9],
            "derivatives": [False, False],
            "known_constants": [None, None],
            "mean_seconds": [3, None],
            "max_seconds": [6, None],
            "seconds_stated": [False, None],
            "bounds": [2, 2],
            "valid_bounds": [2, 1],
            "median_bound_gap": [0.625, 0],
            "max_bound_gap": [1, 0],
            "max_bound_excess": [None, 1],
            "targets_reached": [1, 75 / 126],
            "median_gap": [0, 0.05 / 4 / 2],
            "found_feasible": [1, 1],
            "crashed": [0, 1],
            "false_infeasibility": [0, 1],
            "mean_run_cost": [4, (16 + 6 + 8) / 9],
            "max_run_cost": [6, 16 / 3],
            "run_cost_is_bound": [False, True],
            "tie_cost": [None, None],
            "tie_problems": [None, None],
            "targets_low": [0, 0],
            "targets_high": [1, 1],
            "distinct_runs": [3, 8],
        }
    )


def test_the_tables_by_problem():
    comparison = lipbench.compare(STUDY, problems=PROBLEMS)
    assert by_column(comparison.costs) == about(
        {
            "solver": ["sure"] * 3 + ["fickle"] * 3,
            "problem": ["edge", "free", "empty"] * 2,
            "runs": [1, 1, 1, 3, 3, 3],
            "successes": [1, 1, 1, 2, 0, 3],
            "success_rate": [1, 1, 1, 2 / 3, 0, 1],
            "ert": [6, 4, 2, 8, None, 8 / 3],
            "least": [6, 4, 2, 2, None, 2],
            "median": [6, 4, 2, 5, None, 2],
            "most": [6, 4, 2, 8, None, 4],
            "unit": ["evaluations"] * 6,
            "cost": ["target"] * 6,
            "ert_at_least": [6, 4, 2, 8, 6, 8 / 3],
            "mean_stop": [8, 6, 2, 20 / 3, 2, 8 / 3],
        }
    )
    assert by_column(comparison.gaps) == about(
        {
            "solver": ["sure", "sure", "fickle", "fickle"],
            "problem": ["edge", "free"] * 2,
            "runs": [1, 1, 3, 3],
            "targets_reached": [1, 1, 52 / 63, 23 / 63],
            "median_gap": [0, 0, 0, 0.5],
            "found_feasible": [1, 1, 1, 1],
            "first_feasible": [4, 1, 2, 1],
            "unit": ["evaluations"] * 4,
        }
    )
    calls = records.calls(comparison._compared).records
    assert by_column(calls) == about(
        {
            "solver": ["sure"] * 3 + ["fickle"] * 3,
            "problem": ["edge", "free", "empty"] * 2,
            "trials": [4, 6, 1, 10 / 3, 2, 4 / 3],
            "g1": [4, None, 1, 10 / 3, None, 4 / 3],
            "f": [4, 6, 1, 10 / 3, 2, 4 / 3],
        }
    )
    assert list(calls[0]) == ["solver", "problem", "trials", "g1", "f"]


def test_the_pair_and_the_profiles():
    comparison = lipbench.compare(STUDY, problems=PROBLEMS)
    # Only fickle's first runs are tested: 6 against 2 on edge, its failure on free, 2 against 2.
    assert comparison.pairs == [
        {
            "first": "sure",
            "second": "fickle",
            "wins": 1,
            "ties": 1,
            "losses": 1,
            "p": 1,
            "p_adjusted": 1,
            "ratio": pytest.approx(math.sqrt(3 * 1)),
            "ratio_low": None,
            "ratio_high": None,
            "significant": False,
            "second_wins": False,
            "both_solved": 2,
            "answer_wins": 1,
            "answer_losses": 0,
            "answer_p": 1,
            "answer_p_adjusted": 1,
        }
    ]
    assert steps(comparison, "performance") == {
        "sure": [(1, 2 / 3), (3, 1)],
        "fickle": [(1, 3 / 9), (8 / 6, 4 / 9), (2, 5 / 9)],
    }
    # A simplex gradient is four evaluations, or two on free.
    assert steps(comparison, "data") == {
        "sure": [(0.5, 1 / 3), (1.5, 2 / 3), (2, 1)],
        "fickle": [(0.5, 3 / 9), (1, 4 / 9), (2, 5 / 9)],
    }
    assert steps(comparison, "operational") == {
        "sure": [(3, 1 / 2), (4, 1)],
        "fickle": [(1, 2 / 6), (4, 3 / 6)],
    }


@pytest.mark.parametrize(
    ("at", "unit", "on_edge", "on_free"),
    [
        (1, "trials", 0, 0),
        (2, "trials", 1, 2),
        (3, "trials", 21, 7),
        (4, "trials", 21, 21),
        (2, "evaluations", 0, 2),
        (3, "evaluations", 0, 7),
        (4, "evaluations", 1, 21),
        (5, "evaluations", 1, 21),
        (6, "evaluations", 21, 21),
    ],
)
@pytest.mark.parametrize("without", [(), ("trace_completed",), ("trace_completed", "counts")])
def test_a_budget_ends_exactly_at_its_last_trial_or_call(at, unit, on_edge, on_free, without):
    rows = [{name: row[name] for name in row if name not in without} for row in STUDY[:3]]
    comparison = lipbench.compare(rows, problems=PROBLEMS, at=at, unit=unit)
    assert columns(comparison.gaps, "targets_reached") == [(on_edge / 21,), (on_free / 21,)]
    assert comparison.summary[0]["passed"] == (on_edge == 21) + (on_free == 21)


def test_a_call_made_after_the_budget_of_trials_does_not_complete_an_earlier_one():
    # g at 0; g at 5; and only then f at 0, as the third call.
    late = {"trace_evaluations": [1, 3], "trace_completed": [3, 0], "evaluations": 3}
    rows = [run("s", EDGE, [0, 5], 0) | late | {"counts": {"g1": 2, "f": 1}}]
    summaries = (
        lipbench.compare(rows, problems=EDGE, at=at, unit="trials").summary for at in (1, 2)
    )
    assert [summary[0]["targets_reached"] for summary in summaries] == [0, 1]


def test_at_a_budget_each_problem_goes_to_the_solver_with_more_targets():
    problems = [certify("x", (0, 10), id=id) for id in "abcde"]
    gaps = {"first": [0, 0, 0.5, 0.05, 5], "second": [0.05, 0.5, 0.05, 0.05, 5]}
    rows = [
        run(solver, problem, [gap, 0], 0)
        for solver in gaps
        for problem, gap in zip(problems, gaps[solver], strict=True)
    ]
    comparison = lipbench.compare(rows, problems=problems, at=1)
    assert columns(comparison.summary, "solver", "targets_reached") == [
        ("first", pytest.approx((21 + 21 + 2 + 7) / 105)),
        ("second", pytest.approx((7 + 2 + 7 + 7) / 105)),
    ]
    assert columns(comparison.pairs, "wins", "ties", "losses", "p") == [(2, 2, 1, 1)]


def test_equals_are_ordered_only_by_the_problems_that_all_of_them_solved():
    problems = a, b, c = [certify("x", (0, 10), id=id) for id in "abc"]
    rows = [
        run("quitter", a, [3, 2, 1, 0], 0),
        run("quitter", b, [0], 0),
        run("quitter", c, [5], 5),
        run("stayer", a, [1, 0], 0),
        run("stayer", b, [9, 8, 7, 6, 5], 5),
        run("stayer", c, [5, 4, 3, 2, 1, 0], 0),
    ]
    names = "rank", "solver", "tie_cost", "tie_problems", "mean_run_cost"
    assert columns(lipbench.compare(rows, problems=problems).summary, *names) == [
        (1, "stayer", 2, 1, 13 / 3),
        (2, "quitter", 4, 1, 2),
    ]


@pytest.mark.parametrize(
    ("other", "solvers"),
    [
        ({"seed": 1}, 1),
        ({"seed": 1, "repeat": 2}, 1),
        ({"problems": EDGE}, 1),
        ({"seed": 1, "budget": 50}, 2),
        ({"seed": 1, "timeout": 50}, 2),
    ],
)
def test_files_are_one_solver_if_they_differ_only_in_which_runs_they_hold(other, solvers):
    def solve(task):
        return min([0, 1], key=task.objective)

    studies = [lipbench.run(solve, **{"problems": FREE} | options) for options in ({}, other)]
    summary = lipbench.compare(studies, problems=PROBLEMS).summary
    assert len(summary) == solvers
    assert sum(solver["runs"] for solver in summary) == 1 + other.get("repeat", 1)


def test_the_figures_that_only_the_page_shows():
    compared = lipbench.compare(STUDY, problems=PROBLEMS)._compared
    sure, fickle = compared.ranking.values()
    # fickle's first runs pass on two problems, its second on one, and its third on two.
    assert (sure.repeats, fickle.repeats) == (None, (3, 1, 2, 2))
    assert (sure.step.second, fickle.step, fickle.score.unanswered) == ("fickle", None, 0)
    assert fickle.calls == pytest.approx({"trials": 20 / 9, "g1": 14 / 9, "f": 20 / 9})
    assert compared.costs[compared.measure].least == {"edge": 6, "free": 4, "empty": 2}
    assert compared.has_uneven_runs
    on_edge, on_free, _ = compared.by_problem["fickle"].values()
    assert on_edge[:3] == (3, 2, {"optimal": 2, "suboptimal": 1})
    assert on_edge.explanation.startswith("f(x) is 0.05 above")
    assert (on_edge.answer_gap, on_free.answer_gap) == pytest.approx((0.05, 7))
    shares = {
        title: {name: scores["fickle"].share_solved for name, scores in groups.items()}
        for title, groups in compared.groups.items()
    }
    assert shares == {
        "series": pytest.approx({"edge": 2 / 3, "free": 0, "empty": 1}),
        "number of constraints": pytest.approx({"m = 0": 0, "m = 1": 5 / 6}),
    }
    alone = lipbench.compare(STUDY[:1], problems=PROBLEMS)._compared
    assert (alone.costs[alone.measure].least, alone.groups, alone.has_uneven_runs) == (
        {},
        {},
        False,
    )
    assert lipbench.compare(STUDY[:3] + STUDY[3:4], problems=PROBLEMS)._compared.has_uneven_runs
    outside = lipbench.compare([run("s", EDGE, [-1], -1)], problems=EDGE)._compared
    assert outside.by_problem["s"]["edge"].answer_gap is None


def test_calls_are_listed_in_the_order_of_the_index_scheme():
    problem = certify("x", (0, 1), *["-x"] * 10)
    names = ["f'", "g2'", "f", "g10", "g2", "g1"]
    rows = [{"problem": "mine", "x": 0, "trace": [0], "counts": dict.fromkeys(names, 1)}]
    assert lipbench.compare(rows, problems=problem)._compared.call_names == ["trials", *names[::-1]]


def test_many_series_of_one_problem_are_one_group():
    def series(*ids):
        problems = [certify("x", id=id) for id in ids]
        rows = [{"problem": id, "x": 0} for id in ids]
        return list(lipbench.compare(rows, problems=problems)._compared.groups["series"])

    assert series("a1", "a2", *"bcdefgh") == [*"abcdefgh"]
    assert series("a1", "a2", *"bcdefghi") == ["a", "others"]
    assert series("a", "12") == ["a", "others"]


def mixed_study():
    """A study with every kind of cost, and with some missing values in each."""

    def own(solver, problem, **fields):
        return {"solver": solver, "problem": problem.id, "x": 0} | fields

    return [
        run("counted", EDGE, [1, 0], 0, seconds=1),
        run("counted", FREE, [3, 2, 0, 1], 0, counts={"f": 4, "f'": 1}, evaluations=5),
        run("partly", EDGE, [0], 0, seconds=1),
        own("partly", FREE, uncounted="it ran elsewhere", trace=[0], seconds=3),
        own("traced", EDGE, trace=[2, 1, 0, 5], evaluations=9, seconds=1),
        own("traced", FREE, trace=[0, 1], evaluations=3),
        own("totals", EDGE, evaluations=10),
        own("totals", FREE, evaluations=20),
        run("mixed", EDGE, [5, 4, 0], 0, seconds=1),
        own("mixed", FREE, seconds=2),
        run("absent", FREE, [0], 0),
    ]


def test_kinds_of_cost_are_never_mixed():
    comparison = lipbench.compare(mixed_study(), problems=PROBLEMS)
    names = "rank", "solver", "traced", "counted", "mean_run_cost", "run_cost_is_bound"
    assert columns(comparison.summary, *names) == [
        (1, "counted", 2, True, 3.5, False),
        (2, "partly", 1, False, 1, True),
        (3, "mixed", 1, False, 3, True),
        (4, "totals", 0, False, None, None),
        (4, "traced", 2, False, None, None),
        (6, "absent", 1, True, None, None),
    ]
    names = "reached", "evaluations", "derivatives", "seconds_stated", "median_ert", "mean_stop"
    assert columns(comparison.summary, *names) == [
        (2, 9, True, False, 3.5, 4.5),
        (1, None, False, False, None, None),
        (1, None, False, True, None, None),
        (None, 30, False, None, None, None),
        (2, 12, False, True, None, None),
        (1, 1, False, None, None, None),
    ]
    compared = comparison._compared
    stops = {solver: each.self_reported_cost for solver, each in compared.ranking.items()}
    assert {solver: stop.value for solver, stop in stops.items() if stop} == {
        "totals": 15,
        "traced": 6,
    }
    means = {
        measure.title: {
            solver: each.mean and each.mean.value for solver, each in sheet.scores.items()
        }
        for measure, sheet in compared.costs.items()
    }
    assert means == {
        "counted by the harness": {"counted": 3.5, "partly": 1, "mixed": 3, "absent": None},
        "self-reported traces": {"traced": 2},
        "self-reported totals": {"traced": 6, "totals": 15},
    }
    assert [solver for solver, info in compared.solvers.items() if info.uses_derivatives] == [
        "counted"
    ]
    assert [(c.name, c.is_on_page, c.is_exported) for c in compared.curves] == [
        ("targets", True, True),
        ("convergence", True, True),
        ("performance", True, True),
        ("performance (self-reported traces)", True, False),
        ("performance (self-reported totals)", True, False),
        ("operational", True, True),
        ("data", False, True),
    ]
    assert list(steps(comparison, "operational")) == [
        "counted",
        "partly",
        "traced",
        "mixed",
        "absent",
    ]
    assert list(steps(comparison, "targets")) == ["counted", "partly", "mixed", "absent"]
    assert comparison.notices == (
        "partly has no cost for 1 of its runs, which count as unsolved in any curve that it has: "
        "it ran elsewhere",
        "traced is missing from the costs and profiles, since it has no costs of their kind "
        "(counted by the harness)",
        "the traces of traced count only trials; to draw them, use --unit trials",
        "totals is missing from the costs and profiles, since it has no costs of their kind "
        "(counted by the harness)",
        "mixed does not record the cost of each trial in evaluations for 1 of its runs; such a "
        "run counts as reaching no target",
        "absent was not run on 1 of the problems, so it has no mean cost; --only compares on a "
        "smaller set",
    )


@pytest.mark.parametrize(
    ("first", "second", "tally"),
    [
        ((4, 4), (10, None), (1, 0, 0)),
        ((4, 4), (8, None), (0, 0, 0)),
        ((4, 4), (2, None), (0, 0, 0)),
        ((10, None), (4, 4), (0, 0, 1)),
        ((8, None), (4, 4), (0, 0, 0)),
        ((2, None), (4, 4), (0, 0, 0)),
        ((0, 0), (0, 0), (0, 1, 0)),
        ((1, 1), (0, 0), (0, 0, 1)),
    ],
)
def test_a_problem_is_left_out_of_a_test_if_an_unknown_cost_hides_the_winner(first, second, tally):
    rows = [
        {"solver": solver, "problem": "free", "x": 0, "seed": seed, "evaluations": cost}
        for solver, costs in (("a", first), ("b", second))
        for seed, cost in enumerate(costs)
    ]
    rows.append({"solver": "a", "problem": "edge", "x": 0})  # so that it ranks first
    (pair,) = lipbench.compare(rows, problems=PROBLEMS).pairs
    assert (pair["wins"], pair["ties"], pair["losses"]) == tally
    assert pair["both_solved"] == (None not in first + second)


def test_at_a_budget_a_pair_is_tested_where_both_tell_some_trials():
    silent = {"problem": "free", "x": 0, "seed": 1}
    rows = [run("a", FREE, [0], 0), run("b", FREE, [5], 5), run("c", FREE, [5], 5)]
    rows += [silent | {"solver": solver} for solver in "abd"]
    pairs = lipbench.compare(rows, problems=FREE, at=1).pairs
    assert columns(pairs, "first", "second", "wins", "ties") == [
        ("a", "b", 1, 0),
        ("a", "c", 1, 0),
        ("a", "d", 0, 0),
        ("b", "c", 0, 1),
        ("b", "d", 0, 0),
        ("c", "d", 0, 0),
    ]


def test_what_a_run_had_spent_at_a_budget():
    def spent(at, unit, **changes):
        rows = [run("s", EDGE, [3, 2, 1, 0], 0) | changes]
        comparison = lipbench.compare(rows, problems=EDGE, at=at, unit=unit)
        return columns(comparison.summary, "evaluations", "mean_stop")[0]

    assert [spent(at, "evaluations") for at in (5, 8, 9)] == [(5, 5), (8, 8), (8, 8)]
    assert [spent(at, "trials") for at in (3, 9)] == [(None, 3), (None, 4)]
    assert spent(5, "evaluations", counts=None)[0] is None


def test_a_guarantee_on_some_of_the_problems():
    vee = certify("abs(x - 1)", (0, 4), id="vee")
    flat = certify("max(0, x - 0.499)", (0, 1), id="flat")
    rows = [
        run("s", vee, [1, 0, 3, 4], 1),
        run("s", FREE, [0], 0),
        run("s", EMPTY, [0], "infeasible"),
    ]
    rows += [run("s", flat, [0], 0)]
    options = {"problems": [vee, flat, *PROBLEMS], "cost": "guarantee"}
    comparison = lipbench.compare(rows, **options)
    assert columns(comparison.costs, "problem", "ert", "fewest_trials")[0] == ("vee", 3, 2)
    names = "passed", "guaranteed", "share_guaranteed", "multiple_of_fewest", "multiple_problems"
    assert columns(comparison.summary, *names) == [(4, 1, 1 / 4, 1.5, 1)]
    rows[1] |= {"derivative_constants": True}
    assert columns(lipbench.compare(rows, **options).summary, *names) == [(4, 1, 1 / 4, None, None)]


def test_the_median_gap_is_drawn_in_at_most_a_thousand_steps():
    trace = [10 - k / 500 for k in range(3000)]
    line = steps(lipbench.compare([run("s", FREE, trace, 4)], problems=FREE), "convergence")["s"]
    assert 400 < len(line) <= 1000
    assert (line[0][0], line[-1][0]) == (1, 3000)
    assert all(gap == trace[int(cost) - 1] for cost, gap, _, _ in line)


def test_one_solvers_bounds_and_one_runs_trials_are_enough_for_a_column():
    rows = [run("a", EDGE, [-1, 0], 0, seed, lower_bound=4) for seed in (0, 1)]
    rows += [{"solver": solver, "problem": "edge", "x": 0, "seed": 2} for solver in "ab"]
    comparison = lipbench.compare(rows, problems=EDGE)
    assert columns(comparison.summary, "solver", "bounds") == [("a", 2), ("b", 0)]
    assert columns(comparison.gaps, "first_feasible") == [(4,)]


def test_a_failing_row_has_no_guarantee_whatever_its_trials():
    rows = [run(solver, FREE, [0, 10], 0, f=f) for solver, f in (("true", 0), ("false", 1))]
    summary = lipbench.compare(rows, problems=FREE, cost="guarantee").summary
    assert columns(summary, "solver", "guaranteed") == [("true", 1), ("false", 0)]
