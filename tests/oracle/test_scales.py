"""Verdicts do not depend on units, nor on how well doubles evaluate a formula."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lipbench
from lipbench import check, testing
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import to_prefix
from lipbench.loader.expression.rounding_error import error_bound
from lipbench.loader.function import Formula
from lipbench.oracle.tolerances import choose_tolerances, is_distance_limit_stricter, limits_for
from reference import evaluate, formulas, mp
from support import FEASIBLE, FUNCTIONS, SHIPPED, by_id, certify

PRESETS = ["default", "strict", "paper"]
HOLED = ("1e-8*(1 - abs(x - 5))", "1e-8*(x - 5)")
WRONG = [
    (("1e-6*sin(x)", (0, 10)), 1.5707963, "suboptimal"),
    (("1e6 + sin(x)", (0, 10)), 1.5707963, "suboptimal"),
    (("1e16 + sin(x)", (0, 10)), 1.5707963, "suboptimal"),
    (("1e30 + sin(x)", (0, 10)), 1.5707963, "suboptimal"),
    (("1e-40*(1 + sin(x))", (0, 10)), 1.5707963, "suboptimal"),
    (("sin(x)", (0, 3e4), "x - 7"), 1.5707963, "suboptimal"),
    (("sin(1e7*x)", (0, 1e-6)), -7.85e-7, "out_of_bounds"),
    (("(x - 5)^2", (0, 10), *HOLED), 6, "infeasible_point"),
    (("(x - 5)^2", (0, 1e6), *HOLED), 6, "infeasible_point"),
    (("(1 - cos(x))/x^2", (1e-9, 1)), 1e-9, "suboptimal"),
    (("(x - 1)^2", (0, 2), "((1e20 + x) - 1e20) - 0.5"), 1.5, "infeasible_point"),
]


@pytest.mark.parametrize("tolerance", PRESETS)
@pytest.mark.parametrize(("definition", "x", "verdict"), WRONG)
def test_a_wrong_point_fails_and_the_stored_one_passes(definition, x, verdict, tolerance):
    problem = certify(*definition)
    best = problem.solution
    result = check(problem, x, trace=[x, best.x], tolerance=tolerance)
    assert (result.verdict, result.trials_to_target) == (verdict, 2)
    assert check(problem, best.x, f=best.f, lower_bound=best.f, tolerance=tolerance).passed
    with pytest.raises(AssertionError, match=verdict):
        testing.assert_solves(lambda _: x, problem, tolerance=tolerance)


def test_strict_allows_for_the_rounding_of_the_stored_solution():
    problem = certify("x^2", (1, 1e5), "3e8 - x^2")
    result = check(problem, problem.solution.x, tolerance="strict")
    assert result.passed
    assert 1e-8 < result.gap <= result.gap_tol < 1e-5
    assert not check(problem, problem.solution.x, gap_tol=1e-8).passed


def test_explicit_tolerances_mean_what_they_say():
    assert check(certify("1e-6*sin(x)", (0, 10)), 1.5707963, gap_tol=1e-4).passed
    result = check(certify("(x - 5)^2", (0, 10), *HOLED), 6, feasibility_tol=1e-6, gap_tol=0.5)
    assert result.passed
    assert (result.gap_tol, result.feasibility_tol, result.subregion_tol) == (0.5, 1e-6, None)


def test_a_result_carries_the_tolerances_that_applied():
    result = check(certify("1e-6*sin(1e3*x)", (0, 0.01)), 0)
    assert 1.99e-8 < result.gap_tol <= 2e-8
    assert (result.feasibility_tol, result.subregion_tol, result.interval_tol) == pytest.approx(
        (1e-6, 1e-6, 1e-8), rel=1e-9
    )


@pytest.mark.slow
def test_true_values_decide_where_doubles_are_far_off():
    problem = certify("(1 - cos(x))/x^2", (1e-9, 1))
    assert (problem.objective(1e-9), check(problem, 1e-9).f) == (0, 0.5)
    # Here doubles hide optimal points, which a trace must still find.
    hidden = certify("x/1e4 - (1 - cos(x - 1))/(x - 1)^2", (-3, 1 - 1e-9))
    assert hidden.objective(1 - 2e-9) > -0.1
    assert check(hidden, 1 - 2e-9, f=hidden.objective(1 - 2e-9), trace=[0.0, 1 - 2e-9]).passed
    assert check(hidden, trace=[0.0, 1 - 2e-9]).trials_to_target == 2
    # In doubles this constraint is -0.5 everywhere.
    flat = certify("(x - 1)^2", (0, 2), "((1e20 + x) - 1e20) - 0.5")
    assert check(flat, 1.0, feasibility_tol=1e-6).max_violation == 0.5


@settings(max_examples=60)
@given(st.integers(-12, 12), st.integers(-30, 30), st.integers(-30, 30), st.data())
def test_scaling_and_shifting_change_no_verdict(x_power, f_power, g_power, data):
    shifts = st.sampled_from([0, 3, -1000, 10**6])
    x_shift, f_shift = data.draw(shifts), data.draw(shifts) * 1000
    u = f"(x/1e{x_power} - ({x_shift}))"
    problem = certify(
        f"1e{f_power}*(sin({u}) + {u}/10 + ({f_shift}))",
        [f"{end + x_shift}e{x_power}" for end in (0, 10)],
        f"1e{g_power}*(1 - abs({u} - 4.5))",
    )
    best = problem.solution
    maximizer, hole, beyond = (
        (point + x_shift) * 10.0**x_power for point in (2 * math.pi + math.acos(-0.1), 4.6, 10.1)
    )
    for tolerance in PRESETS:
        assert check(problem, best.x, f=best.f, tolerance=tolerance).passed
        assert [
            check(problem, x, tolerance=tolerance).verdict for x in (maximizer, hole, beyond)
        ] == [
            "suboptimal",
            "infeasible_point",
            "out_of_bounds",
        ]
        trace = [maximizer, hole, beyond, best.x]
        assert check(problem, trace=trace, tolerance=tolerance).trials_to_target == 4


@pytest.mark.parametrize("problem", FEASIBLE, ids=by_id)
def test_no_cap_binds_on_the_22_or_their_variants(problem):
    for each in (problem, *(testing.variant(problem, seed) for seed in range(3))):
        epsilon = 1e-4 * (each.interval[1] - each.interval[0])
        default, strict, paper = (check(each, 0, tolerance=name) for name in PRESETS)
        assert (default.gap_tol, default.interval_tol) == (
            1e-4 * max(1, abs(each.solution.f)),
            1e-6,
        )
        assert (strict.gap_tol, strict.interval_tol) == (1e-8, 0)
        assert (paper.gap_tol, paper.subregion_tol) == (each.objective.lipschitz * epsilon, epsilon)


def test_doubles_suffice_for_the_shipped_problems():
    for problem, function in FUNCTIONS:
        cuts = np.linspace(*problem.interval, 33).tolist()
        assert max(map(error_bound, [parse(function.expr)] * 32, cuts, cuts[1:])) < 1e-11


@given(formulas(risky=True), st.floats(-3, 3), st.sampled_from([0, 1e-9, 0.1, 2]))
def test_the_error_bound_and_the_true_value_agree_with_mpmath(text, x, width):
    tree, formula = parse(text), Formula("f", text)
    bound = error_bound(tree, x - width, x + width)
    if bound < math.inf and "ifelse" not in text:
        true = evaluate(to_prefix(tree), x)
        assert abs(formula.plain(x) - true) <= bound + 1e-50 * max(1, abs(true))
        found = Fraction(formula.true_value(x))
        assert abs(mp.mpf(found.numerator) / found.denominator - true) < 1e-45 * max(1, abs(true))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "interval", "x", "value"),
    [
        ("-(0.01 - x^2)^1.5", (-0.1, 0.1), 0.1, 0),
        ("x^(sqrt(2)^2)", (-1, 2), -1.0, 1),
        ("x^2*exp(x)/(exp(x) + 1)", (1, 800), 800.0, 640000),
        ("x^2*exp(x)/(exp(x) + 1)", (1, 800), 705.0, 705**2),
    ],
)
def test_a_certified_function_is_finite_on_its_interval(cli, write, objective, interval, x, value):
    done = cli(
        "certify", "-", stdin=json.dumps({"id": "a", "interval": interval, "objective": objective})
    )
    assert "note: In plain doubles f is NaN or infinite at x = " in done.stderr
    problem = lipbench.load(write(done.stdout))
    assert not math.isfinite(Formula("f", objective).plain(x))
    assert (problem.objective(x), problem.objective(np.array([[x]])).tolist()) == (value, [[value]])
    assert problem.certificate.functions[0].not_finite_at is not None


JONES = "4*1.65e-21*((3.4e-10/x)^12-(3.4e-10/x)^6)", (2.5e-10, 8e-10)


def test_strict_stays_tighter_where_a_wall_sets_the_scale():
    jones = certify(*JONES)
    default, strict = (
        check(jones, 1.005 * jones.solution.x, tolerance=name) for name in ("default", "strict")
    )
    assert (default.passed, strict.passed) == (True, False)
    assert strict.gap_tol == pytest.approx(default.gap_tol / 1e4, abs=0)
    assert check(jones, jones.solution.x, tolerance="strict").passed


@pytest.mark.parametrize(
    "definition",
    [
        JONES,
        ("4*(1/x^12 - 1/x^6)/100000", (0.3, 3)),
        ("exp(-x^2)", (-15, 20)),
        ("x^20", (0, 1), "0.1 - abs(x - 0.8)"),
        ("max(0, x)^8", (-0.8, 1)),
        ("max(0, x)^40", (-3, 1)),
    ],
)
def test_the_default_passes_less_than_half_of_the_points_that_are_not_minimizers(definition):
    problem = certify(*definition)
    points = [lo + (hi - lo) * k / 301 for lo, hi in problem.subregions for k in range(302)]
    others = [x for x in points if not any(u <= x <= v for u, v in problem.solution.spans)]
    results = [check(problem, x) for x in others]
    assert sum(map(bool, results)) < len(others) / 2 and results[0].notices == ()
    best, strict = (check(problem, problem.solution.x, tolerance=t) for t in ("default", "strict"))
    assert best and strict and strict.gap_tol <= best.gap_tol


@pytest.mark.parametrize(
    ("definition", "median"),
    [
        (("x^20", (0, 1)), 0.5**20),
        (("max(0, x)^20", (-9, 1)), 0.5**20),
        (("x^20", (0, 2), "x - 1"), 0.5**20),
        (("x^20", (0, 1), "x^2*(x - 1/2)^2*(x - 0.4)^2*(x - 1)^2"), 0.5**20),
    ],
)
def test_the_gap_is_capped_at_a_tenth_of_the_median(definition, median):
    assert check(certify(*definition), 0).gap_tol == pytest.approx(median / 10, rel=0.3)


def test_the_papers_tolerance_is_noted_where_it_passes_most_of_the_feasible_set():
    many = [certify(f"x^{n}", id=f"p{n}") for n in (20, 50, 30, 60, 40)]
    rows = {p.id: 0 for p in many}
    notices = lipbench.check_submission(rows, problems=many, tolerance="paper").notices
    assert [note[:3] for note in notices[:3]] == ["p60", "p50", "p40"]
    assert "about 92% of the feasible set" in notices[0]
    assert notices[3:] == ("over half of the feasible set passes on 2 more of the problems",)
    assert lipbench.check_submission(rows, only=many, tolerance="paper", gap_tol=9).notices == ()
    right = {p.id: p.solution.x if p.solution else "infeasible" for p in SHIPPED}
    for preset in PRESETS:
        notices = lipbench.check_submission(right, tolerance=preset).notices
        assert [note for note in notices if preset == "default" or "pitfall-" not in note] == []


@pytest.mark.parametrize("constraint", ["0.5 - x", "x - 0.5"])
@pytest.mark.parametrize(("unit", "is_held"), [("1", False), ("1e-9", True)])
def test_only_a_constraint_in_tiny_units_is_held_by_distance(constraint, unit, is_held):
    problem = certify("x", (0, 1), f"{unit}*({constraint})")
    assert is_distance_limit_stricter(problem, limits_for(problem, choose_tolerances())) == is_held


def test_a_violation_next_to_its_tolerance_is_judged_by_its_true_value():
    problem = certify("x", (0, 1), "(1e6 + x) - 1e6 - 0.5")
    within, beyond = 0.500001 - 1e-12, 0.500001 + 1e-12
    assert problem.constraints[0](within) == problem.constraints[0](beyond)
    verdicts = [check(problem, x, feasibility_tol=1e-6).verdict for x in (within, beyond)]
    assert verdicts == ["suboptimal", "infeasible_point"]


WELL = {"id": "well", "interval": [0.8, 3], "objective": "1e-21*(x^-12 - x^-6)"}


def test_one_wall_does_not_let_a_far_point_or_a_wrong_claim_pass():
    well = lipbench.certify(WELL)
    assert lipbench.check(well, 1.13) and not lipbench.check(well, 1.33)
    assert not lipbench.check_claims(WELL | {"claims": {"f": -1.5e-22}})
