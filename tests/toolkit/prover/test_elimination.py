"""A formula is proven to be zero, at a point or on a segment, and a near miss never is."""

import pytest

from lipbench.loader.expression.parser import parse
from lipbench.prover.arithmetic import elimination, exact, forms
from lipbench.prover.arithmetic.effort import proving
from lipbench.prover.arithmetic.exact_points import is_zero_between
from lipbench.prover.proofs.pieces import constant_point

# A formula, another that is zero at the same point, and that point.
SHARED_ZEROS = [
    ("(x + 1)^(2/3) - 4", "x - 7", "7"),
    ("(x + 1)^(3/2) - 8", "x - 3", "3"),
    ("x^4 - 4", "x^2 - 2", "sqrt(2)"),
    ("exp(2*x) - 9", "exp(x) - 3", "log(3)"),
    ("exp(x/2) - 2", "exp(3*x/2) - 8", "log(4)"),
    # Counted in powers of exp(x), these would be far above the limit on the degree.
    ("exp(600*x) - 9", "exp(300*x) - 3", "log(3)/300"),
    ("sin(3*x) - 1", "sin(x) - 1/2", "pi/6"),
]


def is_proven_zero(formula, other, point):
    # Given no formulas, `proving` does not raise its precision to suit a tiny constant.
    with proving():
        form, zero = exact.form_of(parse(formula)), exact.form_of(parse(other))
        assert form != forms.ZERO
        return elimination.vanishes(form, constant_point(parse(point)).ball, zero)


@pytest.mark.parametrize(("formula", "other", "point"), SHARED_ZEROS)
def test_a_shared_zero_is_proven(formula, other, point):
    assert is_proven_zero(formula, other, point)


@pytest.mark.parametrize(("formula", "other", "point"), SHARED_ZEROS)
def test_a_miss_too_small_for_ball_arithmetic_is_not_proven_to_be_zero(formula, other, point):
    assert not is_proven_zero(f"{formula} + 10^-250", other, point)


def test_a_resultant_that_may_have_too_many_terms_is_not_attempted(monkeypatch):
    # Eliminating x leaves a polynomial of degree 2 in the formula's value, so of up to 3 terms.
    case = "x^4 - 4", "x^2 - 2", "sqrt(2)"
    monkeypatch.setattr(elimination, "_MOST_TERMS", 3)
    assert is_proven_zero(*case)
    monkeypatch.setattr(elimination, "_MOST_TERMS", 2)
    assert not is_proven_zero(*case)


def is_proven_zero_between(formula, left, right):
    with proving():
        ends = (constant_point(parse(end)) for end in (left, right))
        return is_zero_between(parse(formula), *ends)


@pytest.mark.parametrize("identity", ["sin(x)^2 + cos(x)^2 - 1", "sin(2*x) - 2*sin(x)*cos(x)"])
def test_an_identity_is_proven_on_a_segment_and_a_near_miss_is_not(identity):
    assert is_proven_zero_between(identity, "0", "1")
    assert not is_proven_zero_between(f"{identity} + x/10^250", "0", "1")


def test_a_formula_is_not_taken_for_zero_on_a_segment_too_short_for_ball_arithmetic():
    ends = "pi", "pi + 10^-250"
    assert is_proven_zero_between("sin(x)^2 + cos(x)^2 - 1", *ends)
    assert not is_proven_zero_between("sin(x)", *ends)
