"""Every kind of series expansion at a singular point encloses the true value from mpmath."""

from fractions import Fraction

import pytest
from flint import arb
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from lipbench.loader.balls import bounds
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import to_prefix
from lipbench.prover.arithmetic import exact, expansions, forms
from lipbench.prover.arithmetic.effort import OutOfWorkError, proving
from lipbench.prover.arithmetic.exact_points import at_form
from reference import evaluate, mp

# In each formula, D stands for the distance from the point. There is one for each rule.
KINDS = [
    "sqrt(D) + 3*D - D^(3/2)",
    "-(2 + sqrt(D))*(1 - D^(1/3))",
    "(1 + sqrt(D))^3",
    "(2 - sqrt(D))^7",
    "(3 + 2*sqrt(D))^(1/3)",
    "(1 - sqrt(D))^(-5/2)",
    "(D + 4*D^(3/2))^(3/2)",
    "sqrt(D - 3*D^2)",
    "1/(1 - 2*sqrt(D))",
    "(1 + D)/(sqrt(D) + D)",
    "log(3 - sqrt(D))",
    "log(1 + 2*sqrt(D)) - 2*sqrt(D)",
    "exp(2 + sqrt(D))",
    "exp(-3*sqrt(D)) - 1",
    "sin(1 + sqrt(D))",
    "cos(1 - 3*sqrt(D))",
    "sin(sqrt(D))/sqrt(D)",
    "cos(sqrt(D)) - 1 + D/2",
    "(2 + sqrt(D))^(1 + D)",
    "(2 + sqrt(D))^pi",
    "x*sqrt(D)",
    # The first four terms cancel, so more are needed.
    "exp(sqrt(D)) - 1 - sqrt(D) - D/2 - D^(3/2)/6",
    "D^2/(exp(sqrt(D)) - 1 - sqrt(D) - D/2 - D^(3/2)/6)",
    "(1 + sqrt(D))^(1/2) - 1 - sqrt(D)/2 + D/8 - D^(3/2)/16",
    # With four terms, not even the limit of the function's argument is known exactly.
    "exp((exp(sqrt(D)) - 1 - sqrt(D) - D/2 - D^(3/2)/6)/D^2)",
    "sin((exp(sqrt(D)) - 1 - sqrt(D) - D/2 - D^(3/2)/6)/D^2)",
]
POINTS = ["0", "1/3", "-2", "pi"]


def number(value):
    return mp.mpf(value.numerator) / value.denominator


def ends(ball):
    return map(number, bounds(ball))


def assert_encloses(formula, place, side, bits):
    """Check the series, its sign and its values at some distances. Return False if there is no
    series.
    """
    root = parse(formula.replace("D", f"({side}*(x - ({place})))"))
    with proving(), mp.workdps(150):
        point, centre = at_form(exact.form_of(parse(place))), evaluate(to_prefix(parse(place)), 0)
        series = expansions._expanded(root, point, side, bits)
        beside = expansions.beside(root, point, side, arb(2) ** (bits - 1))
        for share in (1, 0.7, 0.5, 0.01) if series is not None else ():
            d = mp.mpf(2) ** bits * share
            true, noise = evaluate(to_prefix(root), centre + side * d), mp.mpf(10) ** -65
            scaled = [[end * d ** number(t.power) for end in ends(t.value)] for t in series]
            lower, upper = (sum(each[k] for each in scaled) for k in (0, 1))
            assert lower - noise <= true <= upper + noise
            if share <= 0.5:
                assert beside.sign * true >= 0
                if beside.values.is_finite():
                    lower, upper = ends(beside.values)
                    assert lower - noise <= true <= upper + noise
        for term in series or ():
            assert term.form is None or forms.value_at(term.form, point.ball).overlaps(term.value)
    return series is not None


@pytest.mark.parametrize("formula", KINDS)
@pytest.mark.parametrize("side", [1, -1])
def test_each_kind_of_expansion_encloses_the_true_value(formula, side):
    for place, bits in zip(POINTS, (-8, -12, -24, -4), strict=True):
        assert assert_encloses(formula, place, side, bits) or bits == -4


RANDOM_FORMULAS = st.recursive(
    st.sampled_from(["sqrt(D)", "D", "D^(1/3)", "D^(3/2)", "x", "2", "(1/3)"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("{}({})".format, st.sampled_from(["sin", "cos", "exp", "-"]), inner),
        st.builds("log(2 + sin({}))".format, inner),
        st.builds("{}/(3 - cos({}))".format, inner, inner),
        st.builds("(2 + cos({}))^({})".format, inner, st.sampled_from(["1/2", "-4/3", "5"])),
    ),
    max_leaves=4,
)


@settings(max_examples=60)
@given(RANDOM_FORMULAS, st.sampled_from(POINTS), st.sampled_from([1, -1]), st.integers(1, 5))
def test_the_expansion_of_a_random_formula_encloses_the_true_value(formula, place, side, steps):
    try:
        assume(assert_encloses(formula, place, side, -4 * steps))
    except OutOfWorkError:
        assume(False)


@pytest.mark.parametrize(
    ("formula", "limit", "sign_there"),
    [
        ("sin(sqrt(x))/sqrt(x)", 1, 1),
        ("(cos(sqrt(x)) - 1)/x", Fraction(-1, 2), -1),
        ("((1 + sqrt(x))^(1/3) - 1 - sqrt(x)/3)/x", Fraction(-1, 9), -1),
        ("(log(1 + sqrt(x)) - sqrt(x))/x", Fraction(-1, 2), -1),
        ("x/sqrt(x)", 0, 0),
        ("sqrt(x)^2 - x", 0, None),
        ("1/sqrt(x)", float("inf"), None),
        ("log(sqrt(x))", None, None),
        ("sin(1/sqrt(x))", None, None),
        ("sqrt(-1 + sqrt(x))", None, None),
    ],
)
def test_a_limit_is_exact_or_unknown(formula, limit, sign_there):
    with proving():
        zero = at_form(forms.ZERO)
        found = expansions.limit(parse(formula), zero, 1)
        assert (forms.as_fraction(found) if isinstance(found, tuple) else found) == limit
        assert expansions.beside(parse(formula), zero, 1, arb(2) ** -20).at_the_point == sign_there


def test_there_is_no_expansion_over_a_reach_that_holds_a_pole_or_a_second_root():
    for formula in ("1/(1 - 8*sqrt(D))", "sqrt(D - 64*D^2)", "log(1 - 8*sqrt(D))"):
        assert not assert_encloses(formula, "0", 1, -4)
        assert assert_encloses(formula, "0", 1, -12)


@pytest.mark.parametrize(
    ("formula", "singular"),
    [
        ("sqrt(x)", True),
        ("x^(3/2)", True),
        ("x^pi", True),
        ("sqrt(1 + x) + sin(x^(1/3))", True),
        ("sqrt(1 + x) + (2 + x)^(1/3)", False),
        ("x^2 + sin(x)*x^3", False),
        ("x + sqrt(0)", False),
    ],
)
def test_a_point_is_singular_where_a_root_of_zero_is_taken(formula, singular):
    with proving():
        assert expansions.is_singular(parse(formula), at_form(forms.ZERO)) == singular


def test_a_power_of_a_formula_that_is_zero_throughout_is_zero_unless_it_divides():
    with proving():
        zero = at_form(forms.ZERO)
        assert expansions.limit(parse("(sqrt(x)^2 - x)^(1/3)"), zero, 1) == forms.ZERO
        assert expansions.limit(parse("(sqrt(x)^2 - x)^(-1/3)"), zero, 1) is None


def test_a_limit_is_found_though_a_pole_lies_extremely_near():
    with proving():
        found = expansions.limit(parse("1/(1 - 2^200*sqrt(x))"), at_form(forms.ZERO), 1)
        assert forms.as_fraction(found) == 1
