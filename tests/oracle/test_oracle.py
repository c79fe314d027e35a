import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lipbench
from lipbench import check, testing
from support import FEASIBLE, PROBLEMS, TABLES, certify

D01 = lipbench.load("D01")
X, F = D01.solution.x, D01.solution.f
PRESETS = ["default", "strict", "paper"]


def test_the_printed_tables_get_the_expected_verdicts():
    report = lipbench.check_submission(TABLES)
    failed = {
        v: [r.problem for r in report.results if r.verdict == v] for v in report.summary.verdicts
    }
    assert failed["suboptimal"] == ["D01", "D03", "D06", "N02", "N03", "N10"]
    assert failed["infeasible_point"] == ["D02", "N07", "N08"]
    assert (report.summary.passed, report.summary.missing) == (11, ("D11", "N11"))
    assert lipbench.check_submission(TABLES, tolerance="paper").summary.passed == 20


def test_every_stored_answer_passes_strict_after_a_trip_through_json(write):
    rows = [
        {"problem": p.id, "x": p.solution.x, "f": p.solution.f, "lower_bound": p.solution.f}
        if p.solution
        else {"problem": p.id, "status": "infeasible"}
        for p in PROBLEMS
    ]
    report = lipbench.check_submission(write(json.dumps(rows)), tolerance="strict")
    assert (report.summary.passed, report.summary.missing) == (22, ())


@pytest.mark.parametrize(
    ("problem", "row", "verdict", "explanation"),
    [
        ("D01", {"x": X}, "optimal", ""),
        ("d1", {"x": np.array([X])}, "optimal", ""),
        ("D01", {"x": 1.0}, "suboptimal", "above f* (tolerance 0.000761)"),
        ("D01", {"x": 1.1}, "infeasible_point", "g1 is violated by 0.135 (tolerance 1e-06)"),
        ("D01", {"x": 1.6}, "out_of_bounds", "x is 0.1 outside [-2.5, 1.5]"),
        ("D01", {"x": 1.5 + 5e-7}, "infeasible_point", "g1"),
        ("D01", {"x": -1e308}, "out_of_bounds", "outside"),
        ("D01", {"status": "infeasible"}, "false_infeasibility", "is feasible"),
        ("D01", {"x": X, "status": "failed"}, "no_solution", "failed"),
        ("D01", {}, "no_solution", "x is missing"),
        ("D11", {"status": "infeasible"}, "infeasibility_confirmed", ""),
        ("D11", {"x": 0.0, "feasibility_tol": 100}, "infeasible_point", "problem is infeasible"),
    ],
)
def test_each_verdict_says_what_is_wrong(problem, row, verdict, explanation):
    result = check(problem, **row)
    assert (result.verdict, result.passed) == (verdict, explanation == "")
    assert explanation in result.explanation


@pytest.mark.parametrize("tolerance", PRESETS)
def test_nan_and_infinity_never_pass(tolerance):
    for bad in (math.nan, math.inf, -math.inf):
        assert {check(p, bad, tolerance=tolerance).verdict for p in PROBLEMS} == {"no_solution"}
        assert check(D01, X, f=bad, tolerance=tolerance).findings == ("wrong_value",)
        assert check(D01, X, lower_bound=bad, tolerance=tolerance).passed == (bad == -math.inf)


@pytest.mark.parametrize("tolerance", PRESETS)
def test_an_infeasible_point_below_the_optimum_never_passes(tolerance):
    tried = 0
    for problem in FEASIBLE:
        x = np.linspace(*problem.interval, 401)
        for point in x[problem.objective(x) < problem.solution.f - 0.03]:
            assert check(problem, point, tolerance=tolerance).verdict == "infeasible_point"
            tried += 1
    assert tried > 1000


def test_a_tiny_violation_far_from_the_feasible_set_does_not_pass():
    problem = certify("x", (0, 2), "1e-9*(1 - x)")
    assert check(problem, 0.0).verdict == "infeasible_point"
    assert check(problem, 0.0, trace=[0.0, 1.0]).trials_to_target == 2
    assert check(problem, 0.0, feasibility_tol=1e-6).verdict == "optimal"


def test_findings_fail_an_optimal_row():
    assert check(D01, X, f=F + 7e-4, lower_bound=F + 7e-6).passed
    result = check(D01, X, f=F - 8e-4, lower_bound=F + 8e-6)
    assert (result.verdict, result.passed) == ("optimal", False)
    assert result.findings == ("wrong_value", "invalid_bound")


@pytest.mark.parametrize(
    ("options", "inside", "outside"),
    [
        ({}, (1e-6, 7.6e-4), (1.01e-6, 7.7e-4)),
        ({"tolerance": "strict"}, (0, 0.99e-8), (1e-12, 1.01e-8)),
        (
            {"tolerance": "paper", "feasibility_tol": 0.01, "gap_tol": 0.1},
            (0.01, 0.1),
            (0.011, 0.11),
        ),
    ],
)
def test_tolerances_cut_where_they_say(options, inside, outside):
    problem = certify("x - 8.6", (0, 2), "1 - x")
    below, above = (1 - inside[0] * 0.999, 1 + inside[1] * 0.999)
    assert check(problem, below, **options).passed
    assert check(problem, above, **options).passed
    assert check(problem, 1 - outside[0], **options).verdict == "infeasible_point"
    assert check(problem, 1 + outside[1], **options).verdict == "suboptimal"


def test_the_paper_preset_measures_distance():
    problem = certify("3*x", (0, 10), "1000*(1 - x)")
    verdicts = [
        check(problem, 1 + d, tolerance="paper").verdict for d in (-11e-4, -9e-4, 9e-4, 11e-4)
    ]
    assert verdicts == ["infeasible_point", "optimal", "optimal", "suboptimal"]


@pytest.mark.parametrize(
    "options",
    [{"gap_tol": math.nan}, {"gap_tol": math.inf}, {"feasibility_tol": -1}, {"tolerance": "lax"}],
)
def test_unusable_tolerances_are_refused(options):
    with pytest.raises(lipbench.LipbenchError, match="tolerance"):
        check(D01, X, **options)


def test_a_result_holds_the_recomputed_figures():
    result = check(D01, -2.0, f=123)
    assert (result.f, result.max_violation, result.subregion) == (D01.objective(-2.0), 0, 0)
    assert (result.gap, result.distance) == (result.f - F, X + 2)
    assert result.relative_gap == result.gap / -F


@given(st.data(), testing.problems(), st.sampled_from(PRESETS))
def test_a_trace_reaches_the_target_at_its_first_optimal_trial(data, problem, tolerance):
    trials = testing.points(problem) | st.sampled_from([math.nan, math.inf, -99.0])
    trace = data.draw(st.lists(trials, min_size=1, max_size=30))
    hits = [n for n, x in enumerate(trace, 1) if check(problem, x, tolerance=tolerance).passed]
    for given_as in (list, np.array):
        result = check(problem, trace=given_as(trace), tolerance=tolerance)
        assert (result.trials, result.trials_to_target) == (len(trace), hits[0] if hits else None)


def test_a_long_trace_is_judged_to_its_end():
    assert check(D01, trace=[0.5] * 200_000 + [X]).trials_to_target == 200_001


def test_a_users_problem_cannot_take_an_id_of_the_data_set():
    with pytest.raises(lipbench.LipbenchError, match="means the data set's D01"):
        lipbench.check_submission([{"problem": "D01", "x": 0}], problems=certify("x", id="d1"))
