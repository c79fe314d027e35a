"""What the data states, tested by sampling; and that each such test can fail."""

from fractions import Fraction

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import lipbench
from lipbench import testing
from lipbench.loader.balls import bounds
from lipbench.loader.expression.parser import parse
from lipbench.loader.formats.document import ACCURACY
from lipbench.prover.arithmetic.effort import proving
from lipbench.prover.arithmetic.rounding import reachable
from support import FEASIBLE, FUNCTION_IDS, FUNCTIONS, PROBLEMS, SHIPPED, by_id

unshrunk = settings(phases=[Phase.generate], report_multiple_bugs=False)


def allowance(function, x):
    """The width of a ball that holds both the exact value and the computed one."""
    with proving():
        lower, upper = bounds(reachable(parse(function.expr), x))
    return upper - lower


def assert_lipschitz(problem, function, constant):
    @unshrunk
    @given(testing.close_pairs(problem, function.name) | st.tuples(*[testing.points(problem)] * 2))
    def holds(pair):
        u, v = pair
        rise = abs(Fraction(function(u)) - Fraction(function(v)))
        excess = rise - Fraction(constant) * abs(Fraction(u) - Fraction(v))
        assert excess <= 0 or excess <= allowance(function, u) + allowance(function, v)

    holds()


def assert_unbeaten(problem, minimum):
    @unshrunk
    @given(testing.feasible_points(problem))
    def holds(x):
        slack = allowance(problem.objective, x) + Fraction(ACCURACY) * max(
            1, abs(Fraction(minimum))
        )
        assert Fraction(problem.objective(x)) >= Fraction(minimum) - slack

    holds()


def assert_feasible_exactly_in(problem, subregions):
    @unshrunk
    @given(testing.points(problem))
    def holds(x):
        distance = min((max(lo - x, x - hi) for lo, hi in subregions), default=1)
        if all(g(x) <= 0 for g in problem.constraints):
            assert distance <= ACCURACY * max(1, abs(x))  # the ends are rounded inward
        else:
            assert distance > 0

    holds()


@pytest.mark.parametrize(("problem", "function"), FUNCTIONS, ids=FUNCTION_IDS)
def test_lipschitz_inequality_holds(problem, function):
    assert_lipschitz(problem, function, function.lipschitz)


@pytest.mark.parametrize(("problem", "function"), FUNCTIONS, ids=FUNCTION_IDS)
def test_a_constant_a_hundredth_of_a_percent_too_small_is_caught(problem, function):
    with pytest.raises(AssertionError):
        assert_lipschitz(problem, function, function.lipschitz * 0.9999)


@pytest.mark.parametrize("problem", FEASIBLE, ids=by_id)
def test_no_feasible_point_beats_the_optimum(problem):
    assert_unbeaten(problem, problem.solution.f)


def test_the_printed_optimum_of_d05_is_caught():
    problem = lipbench.load("D05")
    for printed in (problem.published.f, problem.objective(problem.published.x)):
        with pytest.raises(AssertionError):
            assert_unbeaten(problem, printed)


@pytest.mark.parametrize("problem", PROBLEMS, ids=by_id)
def test_a_point_is_feasible_exactly_when_it_lies_in_a_subregion(problem):
    assert_feasible_exactly_in(problem, problem.subregions)


def test_the_subregion_that_the_paper_misses_in_d10_is_caught():
    problem = lipbench.load("D10")
    with pytest.raises(AssertionError):
        assert_feasible_exactly_in(problem, problem.subregions[1:])


@pytest.mark.parametrize("problem", [p for p in SHIPPED if p.objective.derivative], ids=by_id)
def test_lipschitz_inequality_holds_for_derivatives(problem):
    for function in problem.functions:
        if function.derivative:
            assert_lipschitz(problem, function.derivative, function.derivative.lipschitz)
