"""The statistics, on cases that are worked out here."""

import json
import re

import pytest
from scipy import stats

import lipbench
from lipbench.experiment.comparison.significance import holm, sign_test, typical_ratio
from made_up import ROWS, columns, row, steps
from support import FEASIBLE

IDS = [problem.id for problem in FEASIBLE]


def test_a_run_succeeds_only_if_its_answer_passes():
    comparison = lipbench.compare(ROWS)
    names = "rank", "solver", "passed", "runs", "reached", "median_ert", "evaluations"
    assert columns(comparison.summary, *names) == [
        (1, "steady", 2, 2, 2, (10 + 40) / 2, 60),
        (2, "lucky", 2, 4, 3, (44 + 88) / 2, 240),
    ]
    assert columns(comparison.costs, "successes") == [(1,)] * 4
    outside = [each | {"solver": "outside", "x": 99.0} for each in ROWS[2:]]
    for curve in ("performance", "data"):
        assert steps(lipbench.compare(ROWS + outside), curve)["outside"] == [(1, 0)]


def test_curves():
    comparison = lipbench.compare(ROWS)
    assert steps(comparison, "operational") == {
        "steady": [(5, 0.5), (10, 1)],
        "lucky": [(2, 0.5), (8, 0.75)],
    }
    assert steps(comparison, "operational-zones") == {"lucky": [(2, 0, 1), (8, 0.5, 1)]}
    assert steps(comparison, "performance") == {
        "steady": [(2.5, 0.5), (5, 1)],
        "lucky": [(1, 0.5)],
    }
    # Two trials make a simplex gradient, whatever the number of constraints.
    assert steps(comparison, "data")["steady"] == [(2.5, 0.5), (5, 1)]


def test_a_trial_solves_if_it_is_feasible_and_within_delta():
    x = lipbench.load("D01").solution.x  # the interval is 4 long, and infeasible to the right of x
    rows = [{"problem": "D01", "x": x, "trace": [x + 2e-4, x - 5e-4, x - 3e-4]}]
    assert steps(lipbench.compare(rows), "operational") == {"submission": [(3, 1)]}
    assert steps(lipbench.compare(rows, delta=1e-3), "operational") == {"submission": [(2, 1)]}
    assert "δ = 0.001" in lipbench.compare(rows, delta=1e-3).to_html()


def test_an_uncounted_solver_is_ranked_and_has_no_line():
    reader = lipbench.run(lambda task: lipbench.load(task.id).solution.x, ["D01", "N08"], name="r")
    comparison = lipbench.compare([ROWS, reader])
    assert columns(comparison.summary, "solver") == [("steady",), ("r",), ("lucky",)]
    assert not any("r" in steps(comparison, curve) for curve in comparison.curves)


def test_files_with_one_name_are_joined_only_as_parts_of_one_study(write):
    other = [row("steady", "D01", 0, 10, hit=6)]
    found = lipbench.compare([write(json.dumps(ROWS[:2]), "a"), write(json.dumps(other), "b")])
    assert columns(found.summary, "solver") == [("steady (a)",), ("steady (b)",)]
    assert "apart" in found.notices[0]
    found = lipbench.compare([ROWS[:1], ROWS[1:2]])
    assert (columns(found.summary, "solver"), "joined" in found.notices[0]) == ([("steady",)], True)
    parts = [lipbench.run(lambda _: 0.0, id, budget=n) for id, n in (("D01", 5), ("D02", 6))]
    assert len(lipbench.compare(parts).summary) == 2


def test_the_mean_ranks_and_the_options_choose_the_cost():
    ids = ["D01", "D02", "D03"]
    reckless = [row("reckless", id, 0, 200, hit) for id, hit in zip(ids, (1, 1, 100), strict=True)]
    rows = reckless + [row("safe", id, 0, 300, 10) for id in ids]
    for solver, calls in (("reckless", 2), ("safe", 6)):
        counts = {"counts": {"g1": calls}, "evaluations": calls, "trace": [0.0, 1.0]}
        rows.append({"solver": solver, "problem": "D11", "status": "infeasible"} | counts)

    def ranked(**options):
        return columns(lipbench.compare(rows, **options).summary, "solver", "mean_cost", "max_cost")

    assert ranked() == [("safe", (60 + 6) / 4, 20), ("reckless", (204 + 2) / 4, 200)]
    assert ranked(unit="trials") == [("safe", 8, 10), ("reckless", 26, 100)]
    assert ranked(cost="stop") == [("reckless", 300.5, 400), ("safe", 451.5, 600)]
    (pair,) = lipbench.compare(rows).pairs
    assert list(pair.items())[:6] == [
        *{"first": "safe", "second": "reckless", "wins": 1, "ties": 0, "losses": 3}.items(),
        ("p", 0.625),
    ]


def test_the_tests_agree_with_scipy():
    for wins, losses in [(11, 9), (0, 22), (3, 3), (1, 0), (480, 560)]:
        assert sign_test(wins, losses) == pytest.approx(stats.binomtest(wins, wins + losses).pvalue)
    assert (sign_test(0, 0), holm([0.04, 0.01, 0.03])) == (1, [0.06, 0.03, 0.06])
    ratios = list(range(1, 22))
    assert typical_ratio(ratios) == (11, *stats.quantile_test(ratios).confidence_interval())
    assert typical_ratio([1, 4]) == (2, None, None)


def test_every_run_counts_and_an_unknown_cost_is_a_bound():
    x = lipbench.load("D01").solution.x
    rows = [{"solver": "flaky", "problem": "D01", "x": x, "evaluations": 10}]
    rows += [{"solver": "flaky", "problem": "D01", "status": "failed"}] * 2
    rows += [{"solver": "free", "problem": "D01", "x": x, "evaluations": 0}]
    comparison = lipbench.compare(rows)
    assert columns(comparison.costs, "runs", "success_rate", "ert", "ert_at_least") == [
        (3, 1 / 3, None, 10),
        (1, 1, 0, 0),
    ]
    assert "≥ 10 (1/3)" in comparison.to_html()


def runs_of(solver, hits, trials=40):
    return [row(solver, id, 0, trials, hit) for id, hit in zip(IDS, hits, strict=False)]


def test_a_small_study_by_hand():
    """Eight problems, in trials. There are five tests: three on costs, and two on answers."""
    hits = {
        "a": [2, 2, 2, 2, 2, 2, 2, None],
        "b": [4, 4, 4, 4, 4, 8, 2, None],
        "c": [1, None, None, None, None, None, None, None],
    }
    rows = [each for solver, own in hits.items() for each in runs_of(solver, own)]
    comparison = lipbench.compare(rows, unit="trials")
    names = "first", "second", "wins", "ties", "losses", "p", "p_adjusted", "significant"
    assert columns(comparison.pairs, *names) == [
        ("a", "b", 6, 2, 0, 2 / 64, 5 * 2 / 64, False),  # p is below 5% only before the correction
        ("a", "c", 6, 1, 1, 16 / 128, 2 * 16 / 128, False),
        ("b", "c", 6, 1, 1, 16 / 128, 2 * 16 / 128, False),
    ]
    names = "ratio", "both_solved", "answer_wins", "answer_losses", "answer_p"
    assert columns(comparison.pairs, *names) == [
        (0.5, 7, None, None, None),
        (2, 1, 6, 0, 2 / 64),
        (4, 1, 6, 0, 2 / 64),
    ]
    assert steps(comparison, "performance") == {
        "a": [(1, 6 / 8), (2, 7 / 8)],
        "b": [(1, 1 / 8), (2, 5 / 8), (4, 7 / 8)],
        "c": [(1, 1 / 8)],
    }
    assert columns(comparison.costs, "ert", "ert_at_least")[6:8] == [(2, 2), (None, 40)]
    assert "right more often" in comparison.to_html()


def marks(comparison):
    return re.findall(r"(\d)<sup>([†‡])", comparison.to_html())


@pytest.mark.slow
def test_a_step_is_marked_if_it_could_be_chance_or_the_next_is_cheaper(tmp_path):
    hits = {"a": [2, 6] * 10, "b": [5] * 20, "c": [9] * 20, "d": [1] * 19 + [None]}
    comparison = lipbench.compare([each for item in hits.items() for each in runs_of(*item)])
    assert marks(comparison) == [("1", "†"), ("3", "‡")]
    assert columns(comparison.pairs, "wins", "losses", "second_wins")[-1] == (1, 19, True)
    comparison.export(tmp_path)
    summary = (tmp_path / "summary.tex").read_text()
    found = set(re.findall(r"(\d)\\textsuperscript\{\$\\(d?dagger)", summary))
    assert found == {("1", "dagger"), ("3", "ddagger")}


def test_right_answers_alone_can_make_a_lead_significant():
    rows = [{"solver": "a", "problem": p.id, "x": p.solution.x} for p in FEASIBLE[:7]]
    comparison = lipbench.compare(rows + [each | {"solver": "b", "x": 99} for each in rows])
    names = "significant", "answer_wins", "answer_losses", "ratio"
    assert (columns(comparison.pairs, *names), marks(comparison)) == ([(True, 7, 0, None)], [])


def test_repeats_on_an_unsolved_problem_do_not_break_a_tie():
    quick = [
        row("quick", id, seed, 40, hit)
        for id, hit in [("D01", 2), ("D02", None)]
        for seed in range(30)
    ]
    comparison = lipbench.compare(quick + runs_of("slow", [9, None]))
    assert columns(comparison.summary, "rank", "solver") == [(1, "quick"), (2, "slow")]
    assert comparison.summary[0]["mean_cost"] > comparison.summary[1]["mean_cost"]
    names = "mean_run_cost", "max_run_cost", "run_cost_is_bound", "tie_cost", "tie_problems"
    assert columns(comparison.summary, *names) == [(42, 80, True, 4, 1), (49, 80, True, 18, 1)]
    nothing = lipbench.compare(runs_of("a", [None], 9) + runs_of("b", [None], 5))
    assert columns(nothing.summary, "rank") == [(1,), (1,)]
    assert columns(nothing.pairs, "ratio", "both_solved") == [(None, 0)]
