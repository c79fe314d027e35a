"""The assertions on definitions pass true numbers, and never pass false ones."""

import math
import re
import unittest

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

import lipbench
from lipbench.testing import assert_lipschitz, assert_minimum, assert_subregions, proving
from support import FEASIBLE, fails, mine

pytestmark = pytest.mark.usefixtures("few_draws")
single = np.float32
NARROW_WELL = "sin(x) - 5*exp(-((x - 0.7123)/1e-6)^2)"


def cubic_root(x):
    return brentq(lambda t: t**3 + t - x, -10, 10)


def kepler(mean):
    anomaly = mean
    while abs(step := anomaly - 0.5 * math.sin(anomaly) - mean) > 1e-10:
        anomaly -= step / (1 - 0.5 * math.cos(anomaly))
    return anomaly


KNOTS = np.linspace(0, 3, 12)
SPLINE = CubicSpline(KNOTS, (KNOTS - 1.234) ** 2)

# The function, its interval, its least constant, its minimum, and how far off a minimum is found.
KEEP_THEIR_DIGITS = {
    "atan": (lambda x: math.atan(3 * x), (-2, 2), 3, math.atan(-6), 1e-10),
    "offset": (lambda x: 1e6 + math.sin(x), (0, 7), 1, 1e6 - 1, 1e-6),
    "cancelling": (lambda x: (x + 1e3) - 1e3, (0.1, 1), 1, 0.1, 1e-10),
    "line": (lambda x: 0.3 * x + 0.7, (-5, 5), 0.3, -0.8, 1e-10),
    "line through 0": (lambda x: 3 * x - 1, (0, 1), 3, -1, 1e-10),
    "far line": (lambda x: 0.1 * x - 1e7, (1e8, 1e8 + 5), 0.1, 0, 1e-4),
    "interp": (lambda x: np.interp(x, [0, 0.3, 0.7, 1], [1, -0.2, 0.9, 0]), (0, 1), 4, -0.2, 1e-10),
    "sum": (lambda x: sum((x - k / 7) / 100 for k in range(100)), (0, 9), 1, -49.5 / 7, 1e-10),
    "single": (lambda x: np.sin(single(3) * single(x)), (0, 3), 3, -1, 1e-4),
    "single kink": (lambda x: abs(single(x) * single(3) - single(1.1)), (0, 1), 3, 0, 1e-5),
    "rounded constants": (lambda x: 0.1 + 0.2 - 0.3 + x * x, (-1, 1), 2, 0, 1e-10),
    "small difference": (lambda x: x * x - 2 * x + 1.001, (0, 3), 4, 0.001, 1e-10),
    "zero at the bottom": (lambda x: math.cos(x) + 1, (0, 1000), 1, 0, 1e-10),
    "plateau": (lambda x: max(0.0, 3 * x - 1), (0, 1), 3, 0, 1e-10),
    "tiny": (lambda x: 1e-200 * math.sin(1e9 * x), (0, 1e-8), 1e-191, -1e-200, 1e-205),
    "huge": (lambda x: 1e200 * math.sin(x / 1e50), (0, 1e51), 1e150, -1e200, 1e190),
    "wide range": (math.exp, (-50, 50), math.exp(50), math.exp(-50), 1e-26),
    "wide parabola": (lambda x: (x - 0.3) ** 2, (-1e4, 1e4), 20000.6, 0, 1e-6),
    "array of one": (lambda x: np.array([x * x]), (-1, 2), 4, 0, 1e-10),
    "kink between doubles": (lambda x: 1e9 * abs(x * x - 2), (0, 3), 6e9, 0, 1e-4),
    "decades": (math.log, (1e-6, 1e4), 1e6, math.log(1e-6), 1e-10),
    "brentq": (cubic_root, (-2, 2), 1, -1, 1e-10),
    "newton": (kepler, (0, 3), 2, 0, 1e-10),
    "spline": (SPLINE, (0, 3), 2 * (3 - 1.234), 0, 1e-10),
}
LOSE_DIGITS = {
    "cancelling": (lambda x: (x + 1e9) - 1e9, (0.1, 1), 1, 0.1),
    "steps against a slope": (lambda x: 3 * x - ((x + 1e8) - 1e8), (0.1, 1), 2, 0.2),
    "single as float": (lambda x: float(single(0.3 * x)), (1, 9), 0.3, 0.3),
    "single inside": (lambda x: 0.1 + 2 * float(single(math.sin(x))), (0, 7), 2, -1.9),
    "printed": (lambda x: round(math.cos(x), 7), (0, 7), 1, -1),
}


def some_slow(cases, *quick):
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in cases]


@pytest.mark.parametrize("name", some_slow(KEEP_THEIR_DIGITS, "single", "decades", "far line"))
def test_rounding_fails_no_true_number_and_hides_no_false_one(name):
    function, interval, constant, minimum, off = KEEP_THEIR_DIGITS[name]
    definition = mine(function, interval)
    assert_lipschitz(definition, "f", constant)
    assert_minimum(definition, minimum)
    said = fails(assert_lipschitz, definition, "f", constant * 0.999)
    assert "has the slope" in said and "not confirmed in ball arithmetic" in said
    assert "is below the minimum" in fails(assert_minimum, definition, minimum + off)
    said = fails(assert_minimum, definition, minimum - off)
    assert "the lowest is f(" in said and "miss a narrow well" in said


def suggested_noise(failure):
    found = re.search(r"noise=([-+.e\d]+)", failure)
    return found and float(found[1])


@pytest.mark.parametrize("name", some_slow(LOSE_DIGITS, "cancelling"))
def test_a_function_that_loses_digits_fails_with_the_noise_that_passes_it(name):
    function, interval, constant, minimum = LOSE_DIGITS[name]
    definition = mine(function, interval)
    said = fails(assert_lipschitz, definition, "f", constant)
    noise = suggested_noise(said)
    assert 0 < noise <= 1e-6 and "tolerance=" not in said
    assert_lipschitz(definition, "f", constant, noise=noise)
    assert_minimum(definition, minimum, noise=noise)
    fails(assert_lipschitz, definition, "f", 0.99 * constant, noise=noise)
    for off in (-5 * noise, 5 * noise):
        fails(assert_minimum, definition, minimum + off, noise=noise)


def test_noise_is_suggested_only_where_it_could_be_the_cause():
    wave = mine(math.sin, (0, 7))
    assert not suggested_noise(fails(assert_lipschitz, wave, "f", 0.9999))
    assert not suggested_noise(fails(assert_minimum, wave, -0.999))
    assert suggested_noise(fails(assert_minimum, wave, -1 - 3e-9)) == 1e-8
    steep = mine(math.exp, (0, 100), lambda x: math.exp(x) - 10)
    assert not suggested_noise(fails(assert_minimum, steep | {"constraints": []}, 1000))
    assert not suggested_noise(fails(assert_subregions, steep, []))
    assert not suggested_noise(fails(assert_lipschitz, mine(math.floor, (0, 9)), "f", 1))
    assert not suggested_noise(fails(assert_minimum, mine("sin(x)", (0, 7)), -1 - 3e-9, noise=1))


def test_noise_is_the_error_of_each_value():
    step = mine(lambda x: x + 1e-3 * (x > 0.4))
    assert_lipschitz(step, "f", 1, noise=0.51e-3)
    fails(assert_lipschitz, step, "f", 1, noise=0.49e-3)


def test_a_noisy_constraint_blurs_its_ends_and_nothing_else():
    noisy = mine("x", (0, 1), lambda x: (x + 1e9) - 1e9 - 0.5)
    assert suggested_noise(fails(assert_subregions, noisy, [(0, 0.5)]))
    noise = 1e-7
    assert_subregions(noisy, [(0, 0.5)], noise=noise)
    for end in (0.5 - 3 * noise, 0.5 + 3 * noise):
        fails(assert_subregions, noisy, [(0, end)], noise=noise)
    zero_inside = mine("x", (0, 1), lambda x: max(0, x - 0.5))
    assert_subregions(zero_inside, [(0, 0.5)], noise=1e-6)
    for wrong in ([], [(0, 0.4)]):
        fails(assert_subregions, zero_inside, wrong, noise=1e-6)
    fails(assert_minimum, zero_inside, 0.1, noise=1e-6)


@pytest.mark.parametrize(
    ("definition", "true", "false"),
    [
        (mine(lambda x: math.exp(x) - 2 * x, (0, 100)), 2 - 2 * math.log(2), [1000, -1000]),
        (mine(lambda x: (x - 2) ** 2 if x <= 1 else 1e6, (-3, 3)), 1, [-100, 0.999]),
        (mine("ifelse(x < 1, 5 - x, x)", (0, 4)), 1, [-2, 1.001]),
        (mine("ifelse(x < 0.3, 9, ifelse(x <= 0.3, 9, 1e9*(x - 0.3)))"), 0, [-1, 1]),
        (mine(lambda x: math.floor(1000 * x), (-2, 2)), -2000, [-1990, -2000.5]),
        (mine(math.ceil, (0, 3)), 0, [-0.5, 1]),
        (mine(lambda x: float(x != 0), (-1, 2)), 0, [-0.5, 1]),
        (mine(lambda x: 1e-20 * math.sin(x) if x < 5 else 1, (0, 50)), -1e-20, [0, 1e-20]),
        (mine(lambda x: -x, (0, 100), lambda x: math.exp(-x)), None, [-100]),
        (mine("x", (0, 3), lambda x: min(2 - x, (x - 1) ** 2 + 1e-40)), 2, [1, 1.5]),
        (mine("x", (0, 3), "min(2 - x, (x - 1)^2 + 1e-40)"), 2, [1, 1.5]),
        (mine("x", (0, 3), "(x^2 - 2)^2"), math.sqrt(2), [1.41, 1.42]),
        (mine("x", (0.3, 1), lambda x: x - 0.3), 0.3, [0.29, 0.31]),
        (mine(NARROW_WELL, (-2, 2)), -4.346423722301109, [-1, -4.35]),
    ],
)
def test_no_steep_place_wall_or_jump_lets_a_false_minimum_pass(definition, true, false):
    if true is not None:
        assert_minimum(definition, true)
    for number in false:
        fails(assert_minimum, definition, number)


@pytest.mark.parametrize(
    ("function", "constant"),
    [
        (lambda x: x + 1e-6 * (x > 0.37), 1),
        (lambda x: math.floor(1000 * x), 995),
        (lambda x: x + 1e-4 * max(0, 1 - 2e4 * abs(x - 0.61)), 1),
        (math.sqrt, 1000),
        (lambda x: 1e308 * math.floor(x - 0.5), 1e308),
        (lambda x: 1e-3 * math.floor(200 * x) / 200, 1),
        ("ifelse(x < 0.37, x, x + 1e-9)", 1),
        ("ifelse(x < 0.77, sin(x), sin(x) + 1e-9)", 1e3),
        ("sqrt(x)", 1e12),
        (NARROW_WELL, 4e6),
    ],
)
def test_a_real_jump_or_spike_is_not_taken_for_rounding(function, constant):
    assert "has the slope" in fails(assert_lipschitz, mine(function), "f", constant)


def test_a_constraints_sign_is_taken_as_returned():
    steep = mine("x", (0, 100), lambda x: math.exp(x) - 10)
    for off in (-0.9e-7, 0, 0.9e-7):
        assert_subregions(steep, [(0, math.log(10) + off)])
    for wrong in ([], [(0, 12)], [(0, math.log(10) + 3e-7)], [(0, math.log(10) - 3e-7)]):
        fails(assert_subregions, steep, wrong)
    decades = mine("x", (1e-6, 1e4), lambda x: x - 1e-4)
    assert_subregions(decades, [(1e-6, 1e-4)])
    fails(assert_subregions, decades, [(1e-6, 1.001e-4)])


@pytest.mark.parametrize(
    "g", [lambda x: x * x - 2, lambda x: single(x) ** 2 - single(2), lambda x: max(0, x * x - 2)]
)
def test_a_minimum_at_the_boundary_allows_for_the_rounding_of_the_constraint(g):
    definition, root = mine(lambda x: -100 * x, (0, 3), g), math.sqrt(2)
    assert_minimum(definition, -100 * root)
    assert_subregions(definition, [(0, root)])
    for off in (-1e-4, 1e-4):
        fails(assert_minimum, definition, -100 * (root + off))
        fails(assert_subregions, definition, [(0, root + off)])


def test_the_end_that_a_formula_sets_is_found_although_doubles_misplace_it():
    definition = mine(lambda x: -x, (0, 1), "(x + 1000) - 1000.3")
    assert_minimum(definition, -0.3)
    assert_minimum(definition | {"objective": lambda x: 1e9 * (0.3 - x)}, 0)


def test_the_prover_finds_subregions_and_gaps_that_a_scan_cannot():
    point = mine(math.sin, (0, 3), "(x^2 - 2)^2", claims={"subregion_count": 1, "feasible": True})
    assert_subregions(point)
    assert_subregions(point, [(math.sqrt(2), math.sqrt(2))])
    assert "[1.414213562373095" in fails(assert_subregions, point, [])
    gap = mine("x", (0, 1), "-1 + 2*exp(-((x - 0.7123)/1e-8)^2)")
    assert re.search(r"x = 0\.712.* proven to be infeas", fails(assert_subregions, gap, [(0, 1)]))
    island = mine("x", (0, 1), "1 - 2*exp(-((x - 0.7123)/1e-8)^2)", claims={"feasible": False})
    assert "is feasible" in fails(assert_minimum, island)
    empty = mine("x", (0, 1), "(x - 1/2)^2 + 1e-40", claims={"feasible": True})
    for assertion in (assert_minimum, assert_subregions):
        assert "proven that no point is feasible" in fails(assertion, empty)


def test_the_prover_decides_the_claims_about_a_narrow_well():
    def claiming(**claims):
        return mine(NARROW_WELL, (-2, 2), claims=claims)

    assert_minimum(claiming(x=0.7123, f=-4.3464, location="interior"))
    assert "is not a global one" in fails(assert_minimum, claiming(x=-1.5708))
    assert "inside a subregion" in fails(assert_minimum, claiming(location="boundary"))


def test_a_proven_problem_is_tested_without_the_prover(monkeypatch):
    for name in ("prove", "functions_of"):
        monkeypatch.setattr(proving, name, None)
    for assertion in (assert_lipschitz, assert_minimum, assert_subregions):
        assertion("D01")


@pytest.mark.parametrize(
    ("function", "locations"),
    [
        (lambda x: 1 + x**4, ["boundary"]),
        (lambda x: (x - 0.001) ** 2, ["interior"]),
        (lambda x: max(0, x - 0.5), ["boundary", "interior"]),
        ("max(0, x - 0.5)", ["boundary", "interior"]),
    ],
)
def test_a_claimed_location_is_tested(function, locations):
    for location in ("boundary", "interior"):
        definition = mine(function, claims={"location": location})
        if location in locations:
            assert_minimum(definition)
        else:
            assert f"the location is {location!r}" in fails(assert_minimum, definition)


def in_a_well_of_one_decade(x):
    return (math.log10(x) - 2) ** 2 / 100 - 2 * math.exp(-((4 * (math.log10(x) + 4)) ** 2))


@pytest.mark.slow
@pytest.mark.parametrize("is_a_formula", [True, False])
@pytest.mark.parametrize(
    ("formula", "function", "interval"),
    [
        (
            "30000 + sin(150*x) + (x - 3)^2/70",
            lambda x: 30000 + math.sin(150 * x) + (x - 3) ** 2 / 70,
            (0, 7),
        ),
        (
            "(x - 0.7)^2/100 - cos(3000*(x - 0.7))",
            lambda x: (x - 0.7) ** 2 / 100 - math.cos(3000 * (x - 0.7)),
            (-2, 2),
        ),
        (
            "1e9 + (x - 0.7)^2*10 - cos(3000*(x - 0.7))",
            lambda x: 1e9 + (x - 0.7) ** 2 * 10 - math.cos(3000 * (x - 0.7)),
            (-2, 2),
        ),
        (
            "(log(x)/log(10) - 2)^2/100 - 2*exp(-(4*(log(x)/log(10) + 4))^2)",
            in_a_well_of_one_decade,
            (1e-6, 1e4),
        ),
    ],
)
def test_the_scan_alone_finds_ordinary_wells(
    monkeypatch, formula, function, interval, is_a_formula
):
    minimum = lipbench.certify(mine(formula, interval, id="m")).solution.f
    monkeypatch.setattr(proving, "_BUDGET", 1)
    definition = mine(formula if is_a_formula else function, interval)
    assert_minimum(definition, minimum)
    higher = minimum + 1e-12 * abs(minimum) + 1e-10
    assert "is below the minimum" in fails(assert_minimum, definition, higher)


def test_a_tolerance_is_capped_on_small_scales():
    tiny = mine("1.65e-21*sin(x)", (0, 7), "x - 6")
    for problem in (tiny, lipbench.certify(tiny | {"id": "m"})):
        assert_minimum(problem, -1.64e-21, tolerance=1e-6)
        fails(assert_minimum, problem, 1.65e-21, tolerance=1e-6)
        fails(assert_minimum, problem, -1.6e-21, tolerance=1e-6)
        assert_lipschitz(problem, "f", 1.64e-21, tolerance=1e-6)
        fails(assert_lipschitz, problem, "f", 1.6e-21, tolerance=1e-6)
    walled = mine(lambda x: 1e-20 * math.sin(x) if x < 6 else 1, (0, 7))
    fails(assert_minimum, walled, -0.8e-20, tolerance=1e-6)
    assert_minimum(mine(lambda x: 1e-20), 1.005e-20, tolerance=1e-6)
    fails(assert_minimum, mine(lambda x: 1e-20), 1.02e-20, tolerance=1e-6)
    short = mine("x", (0, 1e-9), "x - 5e-10")
    assert_subregions(short, [(0, 5.05e-10)], tolerance=1e-6)
    fails(assert_subregions, short, [(0, 6e-10)], tolerance=1e-6)


def test_a_masked_value_is_undefined():
    masked = mine(lambda x: np.ma.sqrt(x) + 1, (-1, 1))
    assert "x = -1.0, but it returns a masked value" in fails(assert_minimum, masked, 0)


def test_a_skip_inside_a_function_reaches_the_runner():
    with pytest.raises(unittest.SkipTest):
        assert_minimum(mine(lambda x: unittest.TestCase().skipTest("later")), 0)


@settings(max_examples=4)
@given(st.booleans())
def test_an_assumption_inside_a_function_reaches_hypothesis(is_wanted):
    assert_minimum(mine(lambda x: (is_wanted or assume(False)) and x), 0)


def test_an_interval_whose_length_overflows_is_refused():
    with pytest.raises(lipbench.LipbenchError, match=r"length of the interval .* beyond the range"):
        assert_minimum(mine(math.atan, (-1e308, 1e308)), 0)


@pytest.mark.slow
@settings(max_examples=30)
@given(
    st.sampled_from(FEASIBLE),
    st.integers(-20, 20),
    st.integers(-20, 20),
    st.integers(-30, 300),
    st.sampled_from([-1e-2, -1e-7, 1e-7, 1e-2]),
    st.booleans(),
)
def test_no_scale_or_wall_changes_what_passes(p, f_decades, g_decades, height, offset, is_penalty):
    (a, b), scale, least = p.interval, 10.0**f_decades, p.solution.f
    start = p.solution.x + offset * (b - a)

    def walled(x):
        beyond = (x - start) / offset
        wall = 0 if beyond <= 0 else 10.0**height * (beyond if is_penalty else 1)
        return scale * p.objective(x) + wall

    constraints = [lambda x, g=g: 10.0**g_decades * g(x) for g in p.constraints]
    interval = p.document.interval_exact
    with_a_wall = mine(walled, interval, *constraints)
    plain = mine(lambda x: scale * p.objective(x), interval, *constraints)
    assert_minimum(with_a_wall, scale * least)
    assert_lipschitz(plain, "f", scale * p.objective.lipschitz)
    assert_subregions(plain, p.subregions)
    fails(assert_lipschitz, plain, "f", 0.999 * scale * p.objective.lipschitz)
    (lo, hi), *others = p.subregions
    for off in (-1e-3, 1e-3):
        fails(assert_minimum, with_a_wall, scale * least * (1 + off))
        fails(assert_subregions, plain, [(lo + off * (hi - lo), hi), *others])


def test_a_left_end_has_the_same_allowance_and_subregions_are_counted_by_sign():
    rising = mine("x", (0, 100), lambda x: 10 - math.exp(x))
    assert_subregions(rising, [(math.log(10) - 0.9e-7, 100)])
    fails(assert_subregions, rising, [(math.log(10) - 3e-7, 100)])
    wave = mine("x", (10, 20), math.sin)
    assert_subregions(wave | {"claims": {"subregion_count": 2}})
    assert "at least 2" in fails(assert_subregions, wave | {"claims": {"subregion_count": 1}})
    assert "found only 2" in fails(assert_subregions, wave | {"claims": {"subregion_count": 3}})
