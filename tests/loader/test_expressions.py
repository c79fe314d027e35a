import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lipbench
from lipbench.loader.balls import bounds
from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.latex import to_latex
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import to_prefix
from lipbench.loader.expression.vector import BLOCK
from lipbench.loader.function import Formula
from lipbench.prover.arithmetic.effort import proving
from lipbench.prover.arithmetic.rounding import computable_values
from reference import evaluate, formulas


def compiled(text):
    return Formula("f", text).evaluate


@pytest.mark.parametrize(
    ("text", "at_three"),
    [
        ("-x^2", -9),
        ("(-x)^2", 9),
        ("x**2", 9),
        ("2^-x", 0.125),
        ("4/3*x", 4),
        ("12/x/2", 2),
        ("10 - x - 2", 5),
        ("2*-x", -6),
        ("--x", 3),
        ("1 − x", -2),
        (".5*x + 5. + 2.5e-1", 6.75),
        ("min(x, 1) + max(x, 5)", 6),
        ("(-x)^(0.1*30)", -27),
        ("ifelse(x <= 3, 1, 2) + ifelse(x < 3, 10, 20)", 21),
        ("ifelse(x >= 3, 1, 2) + ifelse(x > 3, 10, 20)", 21),
        ("ifelse(x < 0, sin(x)*sin(x), sin(x)*0) + sin(x)*0", 0),
    ],
)
def test_operators_mean_what_the_grammar_says(text, at_three):
    assert compiled(text)(3.0) == at_three
    assert compiled(text)(np.array([3.0])).tolist() == [at_three]


@pytest.mark.parametrize(
    ("text", "column", "reason"),
    [
        ("", 1, "found the end"),
        ("x +", 4, "found the end"),
        ("2x", 2, "expected an operator"),
        ("x^2^3", 4, "ambiguous"),
        ("x^-2^3", 5, "ambiguous"),
        ("1 + sinn(x)", 5, "did you mean 'sin'"),
        ("sin(x", 6, "expected ')'"),
        ("sin(x, 1)", 6, "expected ')'"),
        ("min(x)", 6, "expected ','"),
        ("x <= 1", 3, "expected an operator"),
        ("ifelse(1 < x, 0, 1)", 8, "a condition"),
        ("ifelse(x < x, 0, 1)", 12, "with a constant"),
        ("x + ٣", 5, "expected a number"),
        ("__import__('os')", 1, "unknown name"),
        ("x.real", 2, "expected an operator"),
    ],
)
def test_syntax_error_points_at_its_column(text, column, reason):
    with pytest.raises(lipbench.ExpressionError) as caught:
        parse(text)
    assert (caught.value.column, reason in caught.value.reason) == (column, True)
    assert str(caught.value).splitlines()[-1] == " " * (column + 3) + "^"


@given(formulas(risky=True))
def test_written_text_parses_to_the_same_tree(text):
    assert parse(to_text(parse(text))) is parse(text)


def test_text_tree_and_latex_of_one_formula():
    tree = parse("-x**2/(1+x) - (2-x)*abs(sin(pi*x))")
    assert to_text(tree) == "-x^2/(1 + x) - (2 - x)*abs(sin(pi*x))"
    assert to_prefix(tree)[1] == ("/", ("neg", ("^", "x", 2)), ("+", 1, "x"))
    assert to_latex(tree) == (
        r"-\frac{x^{2}}{1 + x} - \left(2 - x\right) \left|\sin\left(\pi x\right)\right|"
    )


@given(formulas(), st.floats(-3, 3))
def test_exact_scalar_and_array_values_lie_within_the_rounding_bound(text, x):
    tree = parse(text)
    with proving():
        lower, upper = bounds(computable_values(tree, x))
    exact = Fraction(str(evaluate(to_prefix(tree), x)))
    slack = Fraction(1, 10**45) * max(1, abs(exact))  # mpmath's own rounding
    assert lower - slack <= exact <= upper + slack
    for value in (compiled(text)(x), float(compiled(text)(np.array([x]))[0])):
        assert lower <= value <= upper


SPECIAL = [0.0, -1.0, 1.0, -1e308, 1e308, math.inf, -math.inf, math.nan]


@pytest.mark.parametrize(
    "text",
    [
        *("log(x)", "sqrt(x)", "1/x", "x^0.5", "x^1.5", "x^(-1)", "x^x", "x^9", "x^3", "x^0"),
        *("exp(x)", "sin(x)", "min(x, 1)", "min(1, x)", "max(log(x), 0)", "max(0, log(x))"),
        *("ifelse(x > 0, log(x), 0)", "1/0 + x", "log(-1)", "x", "2", "(-8)^(1/3)"),
    ],
)
def test_scalars_and_arrays_agree_outside_the_domain(text):
    function = compiled(text)
    scalars = [function(x) for x in SPECIAL]
    assert {type(value) for value in scalars} == {float}
    np.testing.assert_allclose(scalars, function(np.array(SPECIAL)), rtol=1e-15)


@pytest.mark.parametrize("text", ["x", "pi", "x^2 + ifelse(x < 2, sin(x), x)"])
@pytest.mark.parametrize("shape", [(), (0,), (1,), (3, 2), (BLOCK + 3,)])
def test_an_array_gives_a_new_array_of_its_shape(text, shape):
    x = np.arange(math.prod(shape), dtype=float).reshape(shape).T
    function = compiled(text)
    before, values = x.copy(), function(x)
    assert values.shape == x.shape
    assert not np.shares_memory(values, x)
    np.testing.assert_array_equal(x, before)
    np.testing.assert_allclose(values.ravel(), [function(v) for v in x.ravel()], rtol=1e-15)


def test_any_real_number_gives_a_float_and_nothing_else_is_taken():
    square = compiled("x^2")
    for x in (3, np.float32(3), np.float64(3), np.int8(3), Fraction(3)):
        assert (square(x), type(square(x))) == (9, float)
    assert square(np.array([100], dtype=np.int8)).tolist() == [10000]
    for x in ("3", 3j, None):
        with pytest.raises(TypeError, match="real number"):
            square(x)


def test_problems_and_functions_are_immutable_and_pickle():
    problem = lipbench.load("N04")
    for change in (
        lambda: setattr(problem, "objective", None),
        lambda: setattr(problem.objective, "lipschitz", 0),
        lambda: setattr(problem.solution, "x", 0),
        lambda: problem.published.lipschitz.clear(),
    ):
        with pytest.raises((AttributeError, TypeError, ValueError)):
            change()
    copy, function = pickle.loads(pickle.dumps((problem, problem.constraints[1])))
    assert (copy, hash(copy)) == (problem, hash(problem))
    assert copy.objective(1.0) == problem.objective(1.0)
    assert (function(2.0), function.name) == (problem.constraints[1](2.0), "g2")


def test_ordered_evaluation_stops_at_the_first_violated_constraint():
    problem = lipbench.load("D09")
    g1, g2, g3 = problem.constraints
    assert problem.evaluate_ordered(8.0) == (1, "g1", g1(8.0))
    assert problem.evaluate_ordered(0.5) == (2, "g2", g2(0.5))
    assert problem.evaluate_ordered(3.0) == (3, "g3", g3(3.0))
    assert problem.evaluate_ordered(4.0) == (4, "f", problem.objective(4.0))
    assert problem.evaluate_ordered(math.nan).name == "g1"
