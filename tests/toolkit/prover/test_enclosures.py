"""The prover's derivatives enclose those of mpmath, and its guesses include simple numbers."""

from fractions import Fraction

import pytest
from flint import arb

from lipbench.loader.balls import bounds
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import to_prefix
from lipbench.prover.arithmetic import forms
from lipbench.prover.arithmetic.effort import proving
from lipbench.prover.arithmetic.exact_points import simple_forms
from lipbench.prover.arithmetic.taylor import TAYLOR_ORDER, SmoothDerivative, smooth
from reference import evaluate, mp


def ends(ball):
    return [mp.mpf(end.numerator) / end.denominator for end in bounds(ball)]


def holds(ball, true):
    lower, upper = ends(ball)
    noise = mp.mpf(10) ** -65
    return lower - noise <= true <= upper + noise


@pytest.mark.parametrize(
    "formula",
    ["3*sin(5*x + 1) - cos(x/2)", "x^7 - 2*x^3", "exp(-x^2)/(2 + x)", "log(x)*sqrt(x) + x^(-1/3)"],
)
@pytest.mark.parametrize("shift", [0, 1])
def test_each_derivative_is_enclosed_at_the_centre_and_over_the_box(formula, shift):
    root = parse(formula)

    def true(x, order):
        return mp.diff(lambda t: evaluate(to_prefix(root), t), x, order + shift)

    with proving(), mp.workdps(100):
        function = SmoothDerivative(smooth(root)) if shift else smooth(root)
        over = function.over(arb(0.75), arb(0.875))
        centre = ends(over.centre)[0]
        for order in range(TAYLOR_ORDER - shift):
            assert holds(over.at_centre(order), true(centre, order))
            assert over.at_centre(order).rad() < 1e-6
            for x in (0.75, 0.8125, 0.875):
                value = true(mp.mpf(x), order)
                assert holds(over(order), value)
                assert holds(over.within(order, arb(x)), value)
                assert holds(function.derivative(arb(x), order), value)


@pytest.mark.parametrize("fraction", [Fraction(0), Fraction(22, 7), Fraction(-5, 3)])
def test_the_first_guess_at_a_simple_fraction_is_that_fraction(fraction):
    with proving():
        ball = arb(fraction.numerator) / fraction.denominator
        assert forms.as_fraction(next(simple_forms(ball))) == fraction
