"""A stored Lipschitz constant is never below the least one, and a round one stays round."""

from fractions import Fraction

import pytest

from lipbench.loader.formats.definition import Definition
from lipbench.prover.arithmetic.effort import proving
from lipbench.prover.proofs.facts import functions_of, trees
from lipbench.prover.proofs.lipschitz import _amplitude
from support import certify

# Each has the least constant 22 if E is 0, and a greater one if E is positive.
STEEPEST_22 = [
    ("(22 + E)*x", (0, 1)),
    ("11*x^2 + E*x", (0, 1)),
    ("22*sin(x - 1/3) + E*x", (-1, 200)),
    ("22*tanh(x) + E*x^2", (-1, 2)),
    ("22*x + E*sin(x)^3", (0, 3)),
    ("22*x + E*x^2*(1 - x)^2", (0, 1)),
    ("-22*x + E*x^2*(1 - x)^2", (0, 1)),
]


@pytest.mark.parametrize(("formula", "interval"), STEEPEST_22)
@pytest.mark.parametrize("excess", ["1e-13", "1e-22", "exp(-300)"])
def test_a_constant_just_above_a_round_number_is_not_rounded_down(formula, interval, excess):
    problem = certify(formula.replace("E", excess), interval)
    lower, upper = map(Fraction, problem.document.certificate.functions[0].lipschitz)
    assert 22 - 1e-9 < lower <= upper and upper > 22
    assert 22 < problem.objective.lipschitz < 22 + 1e-9


@pytest.mark.parametrize(("formula", "interval"), STEEPEST_22)
def test_a_round_constant_is_stored_as_it_is(formula, interval):
    assert certify(formula.replace("E", "0"), interval).objective.lipschitz == 22


@pytest.mark.parametrize(("step", "least"), [("0", 22), ("1e-22", 22), ("1", 23), ("-46", 24)])
def test_the_slope_across_a_gap_in_the_domain_counts(step, least):
    formula = f"ifelse(x < 1.5, 22*x, 22*x + {step})"
    problem = certify(formula, (0, 3), "0.5 - abs(x - 1.5)", partial=True)
    assert problem.objective.lipschitz == pytest.approx(least, rel=1e-14)
    assert (problem.objective.lipschitz > least) == (step == "1e-22")


def test_the_steepest_place_is_the_first_of_several():
    certificate = certify("sin(x)", (-1, 7)).document.certificate
    assert certificate.functions[0].steepest == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("formula", "bound"), [("22*cos(x) + cos(3*x)", 25), ("cos(x)/sin(x)", None), ("x^2", None)]
)
def test_coefficients_bound_the_slope_only_of_a_sum_of_waves(formula, bound):
    definition = Definition(id="wave", interval=("1", "2"), objective=formula)
    with proving(trees(definition), 100_000):
        assert _amplitude(functions_of(definition).by_name["f"]) == bound
