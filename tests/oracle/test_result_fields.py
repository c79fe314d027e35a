"""Every number and word of a result, on problems that are simple enough to do by hand."""

import json
import math

import numpy as np
import pytest

import lipbench
from lipbench.oracle.csv_report import csv_text, to_csv
from lipbench.oracle.guarantee.fewest_trials import fewest_trials
from lipbench.oracle.tolerance_notices import passing_share
from lipbench.oracle.tolerances import choose_tolerances, limits_for
from support import certify

# Feasible on [11, 12] and [14, 15], with f* = -8 at 11 and at 15.
TWINS = certify("-2*abs(x - 13) - 4", (10, 20), "abs(abs(x - 13) - 3/2) - 1/2")
VEE = certify("abs(x - 11)", (10, 14))


def fields(result, names):
    return pytest.approx([getattr(result, name) for name in names.split()], abs=1e-12)


def test_the_figures_of_a_point():
    names = "f gap relative_gap distance subregion max_violation"
    assert fields(lipbench.check(TWINS, 11.25), names) == [-7.5, 0.5, 1 / 16, 0.25, 0, 0]
    assert fields(lipbench.check(TWINS, 14.5), names) == [-7, 1, 1 / 8, 0.5, 1, 0]
    assert fields(lipbench.check(TWINS, 17), names) == [-12, -4, -0.5, 2, None, 2]
    assert fields(lipbench.check(TWINS, 11, status="failed"), names) == [None] * 6


@pytest.mark.parametrize(
    ("options", "limits"),
    [
        ({}, [8e-4, 1e-6, 1e-3, 1e-6]),
        ({"tolerance": "strict"}, [1e-8, 0, 1e-3, 0]),
        ({"tolerance": "paper"}, [2e-3, None, 1e-3, 1e-3]),
        ({"gap_tol": 0.5, "feasibility_tol": 0.25}, [0.5, 0.25, None, 0.25]),
    ],
)
def test_the_limits_that_applied(options, limits):
    result = lipbench.check(TWINS, 11, **options)
    assert fields(result, "gap_tol feasibility_tol subregion_tol interval_tol") == limits


@pytest.mark.parametrize(
    ("definition", "preset", "limits"),
    [
        (("x", (5, 5.5), "x - 5.001"), "default", [1e-5, 1e-5, 5e-7]),
        (("x", (5, 5.5), "x - 5.001"), "strict", [1e-9, 1e-5, 0]),
        (("x", (5, 5.5), "x - 5.001"), "paper", [1e-5, 1e-5, 1e-5]),
        (("x", (5, 5.5), "x - 5.003"), "paper", [5e-5, 3e-5, 3e-5]),
    ],
)
def test_the_limits_on_a_small_scale(definition, preset, limits):
    result = lipbench.check(certify(*definition), 5, tolerance=preset)
    assert [result.gap_tol, result.subregion_tol, result.interval_tol] == pytest.approx(limits)


@pytest.mark.parametrize(
    ("x", "given", "explanation"),
    [
        (
            11.25,
            {},
            "f(x) is 0.5 above f* (tolerance 0.0008); x is 0.25 from the nearest minimizer",
        ),
        (17, {}, "g1 is violated by 2 (tolerance 1e-06)"),
        (20.5, {}, "x is 0.5 outside [10, 20] (tolerance 1e-06)"),
        (9, {}, "x is 1 outside [10, 20] (tolerance 1e-06)"),
        (11, {"f": -7}, "the reported f is 1 off f(x) (tolerance 0.0008)"),
        (11, {"f": 8}, "the reported f is 16 off f(x) (tolerance 0.0008), and is its negative"),
        (11, {"lower_bound": -7}, "lower_bound is 1 above f* (tolerance 8e-06)"),
        (11, {"lower_bound": -9, "f": -8.0005}, ""),
        (11, {"status": "failed"}, "the solver reports that it failed"),
        (None, {}, "x is missing"),
        (
            11.0005,
            {},
            "f(x) is 0.001 above f* (tolerance 0.0008); x is within the paper's epsilon (0.001) "
            "of a minimizer, and --tolerance paper would pass it",
        ),
        (
            11.0005,
            {"gap_tol": 1e-4},
            "f(x) is 0.001 above f* (tolerance 0.0001); x is within the paper's epsilon (0.001) "
            "of a minimizer",
        ),
        (
            10.9995,
            {"tolerance": "paper", "gap_tol": 1e-9},
            "",
        ),
        (
            10.99,
            {"tolerance": "paper"},
            "x is 0.01 from a subregion (tolerance 0.001); g1 is violated by 0.01",
        ),
    ],
)
def test_the_explanation(x, given, explanation):
    assert lipbench.check(TWINS, x, **given).explanation == explanation


def test_a_stored_end_is_trusted_only_as_far_as_its_accuracy():
    problem = certify("x", (1e6, "1e6 + 1e-3"), "(1e6 + 5e-4 - x)/1e9")
    assert lipbench.check(problem, 1e6 + 5e-4).passed
    assert lipbench.check(problem, 1e6 + 5e-4 - 5e-7, gap_tol=1).verdict == "infeasible_point"
    point = certify("x", (0, 2), "x^2 - 2", "2 - x^2")
    near = [point.solution.x + steps * math.ulp(1.5) for steps in (1, 10**6)]
    assert [lipbench.check(point, x, tolerance="strict").passed for x in near] == [True, False]


def notices(*rows, **options):
    rows = [{"problem": "mine"} | row for row in rows]
    return lipbench.check_submission(rows, only=TWINS, **options).notices


def test_a_mistake_is_noted_only_where_it_was_made():
    only_f = {"counts": {"f": 1, "g1": 0}, "evaluations": 1}
    assert notices({"x": 11} | only_f, {"status": "failed"} | only_f, {"x": 11, "f": 0}) == ()
    assert notices({"x": 12, "trace": [12]}, {"x": 11, "trace": [11], "lower_bound": 0}) == ()
    said = notices({"x": 17} | only_f, {"x": 11, "f": 8.0005}, *[{"x": 12, "trace": [11, 12]}] * 2)
    assert [note.split(";")[0] for note in said] == [
        "in 1 failing row, the solver never called a constraint",
        "in 1 failing row, the reported f is the negative of f(x)",
        "in 2 failing rows, an optimal point was tried, and another returned",
    ]


@pytest.mark.parametrize("guaranteed", [False, True])
def test_the_csv_the_json_and_the_rows_have_every_field(guaranteed):
    report = lipbench.check_submission({"mine": 11}, only=VEE, guaranteed=guaranteed)
    fields = list(lipbench.Result.model_fields)
    context = ["dataset_version", "feasibility_tolerance", "gap_tolerance"]
    assert to_csv(report).splitlines()[0].split(",") == [*fields, *context]
    assert list(json.loads(report.to_json())["results"][0]) == list(report.rows[0]) == fields


@pytest.mark.parametrize(
    ("objective", "tolerance", "share"),
    [
        ("x - 10", 2.4, 0.6),
        ("x - 10", 1.8, None),
        ("max(x - 11, 0)", 1.4, 0.6),
        ("max(x - 13, 0)", 0.4, None),  # a plateau, and less than half of the rest
        ("max(x - 13, 0)", 0.6, 0.9),
        ("max(x - 13.999, 0)", 1, None),
    ],
)
def test_the_share_that_passes(objective, tolerance, share):
    found = passing_share(certify(objective, (10, 14)), tolerance)
    assert found == pytest.approx(share, abs=0.002)


def test_the_share_that_passes_is_of_the_feasible_set_alone():
    assert passing_share(TWINS, 1.5) == pytest.approx(0.75, abs=0.002)
    problem = certify("x", (10, 20), "min(x - 11, 17 - x)")
    assert passing_share(problem, 9) == pytest.approx(0.75, abs=0.002)


def why_not(problem, x, trace, **options):
    return lipbench.check(problem, x, trace=trace, guaranteed=True, **options).explanation


def test_the_message_names_the_stretch_in_which_f_could_be_lowest():
    # f is 0 on [10, 13]. Each case has an open stretch at 10, and others between trials.
    problem = certify("max(x - 13, 0)", (10, 14))
    assert why_not(problem, 11, [11, 12.5, 14], gap_tol=0.25) == (
        "the trials leave 43.8% of the interval open; in [10, 10.75], f could be as low as -1, "
        "which is 1 below the answer (tolerance 0.25)"
    )
    assert why_not(problem, 10.5, [10.5, 11.5, 14], gap_tol=0.25) == (
        "the trials leave 43.8% of the interval open; in [11.75, 12.75], f could be as low as "
        "-0.75, which is 0.75 below the answer (tolerance 0.25)"
    )
    empty = certify("x", (10, 14), "1/4 + max(x - 13.5, 0)")
    assert why_not(empty, None, [12, 13], status="infeasible") == (
        "the trials leave 75% of the interval open; in [10, 11.75], a point could be feasible"
    )
    assert why_not(VEE, 11, [20]).endswith(
        "100% of the interval open; in [10, 14], no trial bounds f"
    )


@pytest.mark.parametrize("start", [0, -1e9, 1e9])
def test_a_miss_by_rounding_follows_the_size_of_x(start):
    vee = certify(f"abs(x - {start + 0.5:.1f})".replace("- -", "+ "), (start, start + 1))
    misses = [
        why_not(vee, start + 0.5, [start + 0.5], gap_tol=0.5 - less) for less in (0, 1e-6, 1e-3)
    ]
    assert ["by rounding" in said for said in misses] == [True, bool(start), False]
    assert start or "0.5 below the answer (tolerance 0.499999)" in misses[1]


@pytest.mark.parametrize("interval", [(-1e9, 0), (0, 1e9)])
def test_a_miss_by_rounding_follows_the_larger_end_and_not_a_small_tolerance(interval):
    far = sum(interval)
    dip = certify("abs(abs(x) - 1e9 + 0.5)", interval)
    x = far - math.copysign(0.5, far)
    assert "by rounding" in why_not(dip, x, [0, x], gap_tol=0.5 - 1e-6)
    assert "by rounding" not in why_not(VEE, 11, [10, 11, 11.0001], gap_tol=1e-9)


def test_the_proven_gap_never_contradicts_the_verdict():
    def result(tolerance):
        return lipbench.check(VEE, 11, trace=[11, 14], guaranteed=True, gap_tol=tolerance)

    for tolerance in (0.5, 1, 1 + 1e-13, 1 + 1e-11, 2):
        assert result(tolerance).proven_gap == pytest.approx(1)
        assert (result(tolerance).proven_gap <= tolerance) == result(tolerance).passed
    assert lipbench.check(VEE, 11, trace=[20], guaranteed=True).proven_gap is None
    constant = certify("3")
    assert lipbench.check(constant, 0.5, trace=[0.5], guaranteed=True).proven_gap == 0
    assert not lipbench.check(constant, 0.5, guaranteed=True).passed


def test_no_guarantee_is_given_before_a_feasible_trial():
    # The first trial alone rules out everything but x = 14, which is found only by the third.
    problem = certify("x", (10, 14), "14 - x")
    rows = [{"problem": "mine", "x": 14, "trace": [10, 10.5, 14, 12]}]
    assert (
        lipbench.compare(rows, problems=problem, cost="guarantee", gap_tol=9).costs[0]["ert"] == 3
    )


@pytest.mark.parametrize(
    "problem", [VEE, TWINS, certify("sin(3*x)", (-9, -5)), certify("x", (3, 9), "sin(x) + 1.1")]
)
def test_the_fewest_trials_are_those_of_the_greedy_cover_on_a_fine_grid(problem):
    limits = limits_for(problem, choose_tolerances(gap_tol=0.013))
    x = np.linspace(*problem.interval, 400_001)
    radii = [g(x) / g.lipschitz for g in problem.constraints]
    if problem.solution:
        f = problem.objective
        radii.append((f(x) - problem.solution.f + 0.013) / f.lipschitz)
    radius, (end, b), trials = np.max(radii, axis=0), problem.interval, 0
    while end < b:
        end, trials = (x + radius)[x - radius <= end].max(), trials + 1
    assert fewest_trials(problem, limits) == (trials, False)


def test_a_constraint_that_was_not_called_at_the_answer_may_use_its_tolerance():
    problem = certify("x", (0, 1), "1/2 - x")
    calls = {"sets": ["g1", "f"], "trials": [0, 0, 1, 1]}

    def is_guaranteed(beside):
        trace = [0, 0.5 + beside, 0.5 - 1e-7, 1]
        row = {"problem": "mine", "x": 0.5 - 1e-7, "trace": trace, "trace_calls": calls}
        return lipbench.check_submission([row], only=problem, guaranteed=True).passed

    assert [is_guaranteed(beside) for beside in (0, -1e-5)] == [True, False]


def test_an_answer_beyond_an_end_is_guaranteed_only_as_far_as_that_end_is():
    # The call at 1/2 allows f down to -499, and f at the end is 0 where the point has -0.0005.
    kinked = certify("1000*min(max(x, 0), 1e-3)", (0, 1))
    result = lipbench.check(kinked, -5e-7, trace=[0.5], guaranteed=True)
    assert result.proven_gap == pytest.approx(499, abs=1e-6)


def test_the_ends_of_an_open_stretch_are_given_with_a_digit_to_spare():
    said = why_not(
        certify("x", (10, 14), "0.123456 + max(x - 13, 0)"), None, [14], status="infeasible"
    )
    assert "in [10, 12.8765], a point" in said


def test_the_optimum_is_no_right_value_at_another_point():
    assert lipbench.check(TWINS, 11.25, f=-8).findings == ("wrong_value",)
    assert "would pass it" not in lipbench.check(TWINS, 11.0005, f=0).explanation
    steep = certify("x", (0, 1e4), "1e-2 - x", "x - 2e-2")
    assert "would pass it" not in lipbench.check(steep, 1.9e-2).explanation


def test_an_uncounted_run_has_no_cost_though_it_has_a_trace():
    row = {"problem": "mine", "x": 11, "trace": [11], "evaluations": 1, "uncounted": "elsewhere"}
    (result,) = lipbench.check_submission([row], only=VEE).results
    assert (result.trials_to_target, result.evaluations, result.counted) == (None, None, False)


@pytest.mark.parametrize(("partial", "violation"), [(False, 3), (True, 1)])
def test_the_violation_is_the_largest_or_in_a_partial_problem_the_first(partial, violation):
    problem = certify("x", (0, 9), "-1 - x", "x - 4", "x - 2", partial=partial)
    assert lipbench.check(problem, 5).max_violation == violation


def test_each_stored_minimizer_passes_where_no_double_is_close_enough():
    problem = certify("min(abs(x^2 - 2), 1e-14)", (-2, 2))
    assert len(problem.solution.minimizers) == 2
    for x in problem.solution.minimizers:
        result = lipbench.check(problem, x)
        assert (result.passed, result.gap_tol) == (True, 1.01 * result.gap)
    assert lipbench.check(problem, 0).gap_tol == 1e-14 / 100


def test_only_an_optimal_end_lends_its_value_to_a_point_beyond_it():
    # The inner piece at 0 is steep, and goes below f* = -0.001 just outside.
    problem = certify("min(1e4*max(x, 0), 1 - 1.001*x)", (0, 1))
    assert lipbench.check(problem, -5e-7).verdict == "infeasible_point"
    optimal = certify("1e4*max(x, 0) - 5", (0, 1))
    assert fields(lipbench.check(optimal, -5e-7, gap_tol=1e-4), "f gap") == [-5, 0]
    assert fields(lipbench.check(optimal, -1e-9), "f gap") == [-5 - 1e-5, -1e-5]
    assert fields(lipbench.check(optimal, -5e-7, feasibility_tol=1e-6), "gap") == [-5e-3]
    partial = certify("1e4*max(x, 0) - 5", (-1, 1), "-x", partial=True)
    assert lipbench.check(partial, -5e-7).passed


def test_files_without_a_solvers_name_are_told_apart_only_if_they_share_a_problem(write):
    def solvers(*texts):
        files = [write(f"problem,x,solver\n{text}\n", f"{k}.csv") for k, text in enumerate(texts)]
        results = lipbench.check_submission(files).results
        return [result.solver and result.solver[-5:] for result in results]

    assert solvers("D01,1,", "D02,1,") == [None, None]
    assert solvers("D01,1,", "D01,1,named") == [None, "named"]
    assert solvers("D01,1,", "D01,1,", "D01,1,named") == ["0.csv", "1.csv", "named"]


def test_a_report_names_missing_shards_and_unfinished_files(write):
    shard = lipbench.run(lambda task: 11.0, VEE, repeat=2, shard=(1, 2), name="s")
    empty = write("", "empty.json")
    report = lipbench.check_submission([shard, empty], only=VEE)
    assert (report.missing_shards, report.unfinished) == ({"s": (2,)}, (str(empty),))
    whole = lipbench.check_submission({"mine": 11}, only=VEE)
    assert (whole.missing_shards, whole.unfinished) == (None, None)


def test_text_that_a_spreadsheet_would_run_gets_an_apostrophe():
    assert csv_text("ab", [["=1+1", -1.5]]) == 'a,b\n"\'=1+1",-1.5\n'
