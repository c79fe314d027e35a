"""The assertions on constants, minima and subregions, on problems unlike the shipped ones."""

import math
import re
import sys
from functools import cache

import pytest
from hypothesis import given, settings

import lipbench
from lipbench import testing
from lipbench.testing import assert_lipschitz, assert_minimum, assert_subregions
from support import certify, edited, functions_of, output_of

pytestmark = pytest.mark.usefixtures("few_draws")

# The objective, the interval and the constraints.
WHOLE = [
    ("1e-9*cos(3*x)", (1e6, 1e6 + 10)),
    ("1e8*abs(x^3 - x)", (-2, 2)),
    ("1e12 + sin(x)", (0, 7), "1e13*(x - 6)"),
    ("sin(1e9*x)", (0, 1e-8), "cos(2e9*x)"),
    ("1e200*sin(x/1e50)", (0, 1e51)),
    ("1e-200*sin(x)", (0, 7), "1e-250*cos(x)"),
    ("0.3*x", ("0.1", "0.3")),
    ("(x - 1e6)^2", ("1e6 + 0.1", "1e6 + 0.7")),
    ("max(0, 1 - x)", (0, 3)),
    ("x", (0, 1), "abs(x - 1/3) - 1e-9"),
    ("x", (0, 1), "1e-9 - abs(x - 1/3)"),
    ("x", (-1, 3), "x^2*(x - 1)^2"),
    ("ifelse(x < 0.3, 1000, x^2)", (0.3, 2)),
    ("5*x + 0.0001*exp(-1e8*(x - 0.5)^2)", (0, 1)),
]
PARTIAL = [
    ("log(x) + sin(5*x)", (-2, 4), "1/2 - x"),
    ("ifelse(x < 0, -50, 50)", (-2, 2), "1/4 - x^2"),
    ("x", (-2, 4), "1/2 - x", "log(x) - 1"),
    ("(x - 0.1)^1.5", (-1, 1), "0.1 - x"),
]
# In these problems, a slightly wrong number could not be detected in doubles.
ONLY_TRUE = [
    ("sin(x)^2 + cos(x)^2", (0, 3)),
    ("x", (0, 2), "x^2 - 2", "2 - x^2"),
    ("(x - 1 - 1e-20)^2", (1, 2), "1/100 - (x - 3/2)^2"),
    ("(x - 1)^2", (0, 3), "-(x - 1)^2"),
    ("x", (0, 1), "1e-40 - (x - 1/3)^2"),
    ("x", (0, 1), "1e-30 + x^2"),
    ("-x", (0, 3), "x^3 - 3*x^2 + 3*x - 1"),
]


@cache
def made(definition):
    return certify(*definition, partial=definition in PARTIAL or None)


@pytest.mark.slow
@pytest.mark.parametrize("definition", WHOLE + PARTIAL + ONLY_TRUE, ids=str)
def test_a_true_claim_is_never_refuted(definition):
    problem = made(definition)
    assert_lipschitz(problem)
    assert_minimum(problem)
    assert_subregions(problem)
    if problem.feasible:
        assert_minimum(problem, problem.objective(problem.solution.x))


@pytest.mark.slow
@pytest.mark.parametrize("definition", WHOLE + PARTIAL, ids=str)
def test_a_slightly_wrong_claim_is_refuted_at_any_scale(definition):
    problem = made(definition)
    for function in functions_of(problem):
        if function.lipschitz:
            with pytest.raises(AssertionError, match="has the slope"):
                assert_lipschitz(problem, function, function.lipschitz * (1 - 1e-6))
    (a, b), least = problem.interval, problem.solution.f
    off = max(1e-8 * problem.objective.lipschitz * (b - a), 8 * math.ulp(least))
    off *= 1000 if a > 1e5 and "cos" not in definition[0] else 1  # x is stored to 1e-12*x
    with pytest.raises(AssertionError, match="is below the minimum"):
        assert_minimum(problem, least + off)
    with pytest.raises(AssertionError, match="and not the minimum"):
        assert_minimum(problem, least - off)
    with pytest.raises(AssertionError, match="is feasible, but"):
        assert_subregions(problem, problem.subregions[1:])
    with pytest.raises(AssertionError, match="is feasible, but"):
        assert_subregions(problem, problem.subregions[:-1])


def test_a_constant_in_doubles_is_true_although_it_is_rounded_down():
    assert_lipschitz(made(WHOLE[6]), "f", 0.3)
    assert_lipschitz(certify("sin(2*pi*x)"), constant=2 * math.pi)
    with pytest.raises(AssertionError):
        assert_lipschitz(made(WHOLE[6]), "f", 0.3 - 1e-13)


def test_a_witness_can_be_checked_from_its_digits():
    problem = lipbench.load("D01")
    with pytest.raises(AssertionError) as caught:
        assert_lipschitz("D01", problem.constraints[0], 4)
    pattern = r"D01: g1 has the slope (\S+) between x = (\S+) and x = (\S+), .* constant 4.0"
    slope, u, v = map(float, re.fullmatch(pattern, str(caught.value)).groups())
    g = problem.constraints[0]
    assert abs((g(u) - g(v)) / (u - v)) == pytest.approx(slope, rel=1e-9) and slope > 4


@pytest.mark.parametrize("step", [-1e-9, 1e-9])
@pytest.mark.parametrize("side", [0, 1])
def test_an_end_that_is_off_by_a_billionth_is_caught(side, step):
    spans = [list(span) for span in lipbench.load("D01").subregions]
    assert_subregions("D01", spans)
    spans[1][side] += step
    is_wider = (step > 0) == side
    with pytest.raises(AssertionError, match=r"but g1\(.*> 0" if is_wider else "is feasible, but"):
        assert_subregions("D01", spans)


@pytest.mark.parametrize("span", [(-1e-9, 1), (0, 1 + 1e-9)])
def test_a_subregion_may_not_leave_the_interval(span):
    with pytest.raises(AssertionError, match="leaves the interval"):
        assert_subregions(certify("x"), [span])


def with_solution(problem, **fields):
    return edited(problem, solution=problem.solution.model_copy(update=fields))


def test_a_wrong_stored_answer_is_caught():
    d01, inner = lipbench.load("D01"), certify("(x - 1/2)^2")
    (lo, hi), *others = d01.subregions
    split = ((lo, (lo + hi) / 2), ((lo + hi) / 2, hi), *others)
    small = d01.document.objective.model_copy(update={"lipschitz": 4.0})
    slope = d01.document.objective.derivative.model_copy(update={"lipschitz": 1.0})
    bent = d01.document.objective.model_copy(update={"derivative": slope})
    for assertion, problem, said in [
        (assert_lipschitz, edited(d01, objective=small), "f has the slope"),
        (assert_lipschitz, edited(d01, objective=bent), "f' has the slope"),
        (assert_minimum, with_solution(d01, x=lo), "and not the minimum"),
        (assert_minimum, with_solution(d01, minimizers=(d01.solution.x, lo)), "not the minimum"),
        (assert_minimum, with_solution(d01, x=hi + 1e-9), "is not feasible"),
        (assert_minimum, with_solution(d01, x=100.0), "outside the interval"),
        (assert_minimum, with_solution(inner, intervals=((0.5, 1),)), "and not the minimum"),
        (assert_subregions, edited(d01, subregion_count=7), "subregion_count is 7"),
        (assert_subregions, edited(d01, subregions=split, subregion_count=3), "are one"),
        (assert_subregions, with_solution(d01, location="interior"), "is an end"),
        (assert_subregions, with_solution(certify("x^2"), location="interior"), "is an end"),
        (assert_subregions, with_solution(inner, location="boundary"), "the nearest end"),
    ]:
        with pytest.raises(AssertionError, match=said):
            assertion(problem)


def test_a_narrow_gap_that_is_claimed_to_be_feasible_is_caught():
    with pytest.raises(AssertionError, match=r"is in the subregion .* but g1\(0.333"):
        assert_subregions(made(("x", (0, 1), "1e-9 - abs(x - 1/3)")), [(0, 1)])


@pytest.mark.parametrize("side", [-1, 1])
def test_a_stored_point_may_be_off_to_either_side(side):
    problem = certify(f"max({side}*(x - 1), {-side}e-6*(x - 1))", (0, 2))
    assert_minimum(with_solution(problem, x=1 + side * 9e-13))


def test_a_given_constant_is_for_the_functions_and_not_their_derivatives():
    problem = certify("sin(3*x)", (0, 3), "2*x - 5")
    assert_lipschitz(problem, constant=3)
    with pytest.raises(AssertionError, match="g1 has the slope"):
        assert_lipschitz(certify("x", (0, 3), "2*x - 5"), constant=1)
    with pytest.raises(AssertionError, match="f' has the slope"):
        assert_lipschitz(problem, "f'", 3)


@pytest.mark.parametrize(
    ("assertion", "arguments", "said"),
    [
        (assert_lipschitz, ("N01", "f'"), "its name: f, g1"),
        (assert_lipschitz, ("D01", lipbench.load("D02").objective), "a function of D01"),
        (assert_lipschitz, ("D01", 4.0), "the argument function"),
        (assert_lipschitz, ("D01", "f", math.nan), "the argument constant"),
        (assert_lipschitz, ("D01", "f", -1), "the argument constant"),
        (assert_minimum, ("D01", math.nan), "the argument minimum"),
        (assert_subregions, ("D01", (0, 1)), "the argument subregions"),
        (assert_subregions, ("D01", [(1, 0)]), "the lower end first"),
        (assert_subregions, ("D01", [(0, math.nan)]), "finite numbers"),
    ],
)
def test_a_claim_that_cannot_be_tested_is_refused(assertion, arguments, said):
    with pytest.raises(lipbench.LipbenchError, match=said):
        assertion(*arguments)


@settings(max_examples=8, suppress_health_check=[])
@given(testing.variants())
def test_they_work_inside_a_hypothesis_test(problem):
    assert_lipschitz(problem)
    assert_minimum(problem)
    assert_subregions(problem)
    with pytest.raises(AssertionError):
        assert_lipschitz(problem, "f", problem.objective.lipschitz * 0.999)


def test_a_script_follows_its_profile_and_keeps_no_examples(tmp_path):
    script = """
from hypothesis import settings
from lipbench.testing import assert_lipschitz, witnesses

calls, refute = [], witnesses.against_constant
witnesses.against_constant = lambda *args: calls.append(1) or refute(*args)
for count in (1, 300):
    settings.register_profile("mine", max_examples=count, deadline=1e-3)
    settings.load_profile("mine")
    assert_lipschitz("D01", "f")
    print(len(calls))
try:
    assert_lipschitz("D01", "f", 1)
except AssertionError:
    print(-1)
"""
    few, many, failed = map(int, output_of(sys.executable, "-c", script, cwd=tmp_path).split())
    assert few < 80 and many > few + 200 and failed == -1
    assert not (tmp_path / ".hypothesis/examples").exists()
