"""The prover on random formulas, against mpmath."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import lipbench
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import to_prefix
from lipbench.prover.arithmetic import exact, forms
from lipbench.prover.arithmetic.effort import proving
from reference import (
    evaluate,
    formulas,
    mp,
    partial_functions,
    touching_constraints,
    with_roots_of_zero,
)
from support import certify

NOISE = mp.mpf("1e-40")  # far above mpmath's rounding, far below a double's
INTERVALS = st.sampled_from([(0, 1), (-1, 1), (-2, 3), (0.25, 2.5), (-3, 0.5)])


def samples(problem):
    a, b = problem.interval
    marks = [a, b, *(end for span in problem.subregions[:10] for end in span)]
    marks += problem.solution.minimizers[:10] if problem.solution else []
    for proof in problem.certificate.functions:
        marks += [proof.steepest, *(float(kink.x[0]) for kink in proof.breakpoints[:10])]
    near = [x + step for x in marks for step in (0, 1e-5, -1e-5, 1e-11, -1e-11)]
    return sorted({x for x in [*np.linspace(a, b, 101).tolist(), *near] if a <= x <= b})


def assert_constant(tree, xs, constant, least_share=0.999):
    values = [evaluate(tree, x) for x in xs]
    assert all(isinstance(value, mp.mpf) for value in values)  # defined, and not complex
    points = pairwise(zip(xs, values, strict=True))
    slopes = [(abs(v - u) - NOISE) / (mp.mpf(y) - x) for (x, u), (y, v) in points]
    assert constant * least_share - 1e-20 <= max(slopes) <= constant


def assert_derivative(function, xs):
    assert_constant(function.derivative.tree, xs, function.derivative.lipschitz, 0)
    for x, y in pairwise(xs):  # the trapezoid rule, whose error the constant bounds
        mean = (evaluate(function.derivative.tree, x) + evaluate(function.derivative.tree, y)) / 2
        step = mp.mpf(y) - x
        rise = evaluate(function.tree, y) - evaluate(function.tree, x)
        assert (
            abs(rise - mean * step)
            <= function.derivative.lipschitz * step**2 / 4 + 1e-15 * abs(rise) + NOISE
        )


def assert_exact_points(problem):
    """At an isolated feasible point, to 24 digits, no constraint is clearly positive."""
    for own in problem.certificate.subregions:
        ends = [mp.mpf(end) for end in (*own.lower, *own.upper)]
        for g in problem.document.constraints:
            assert min(evaluate(g.tree, end) for end in ends) < 1e-22 * max(1, g.lipschitz)


def assert_sound(problem, least_share=0.999):
    xs = samples(problem)
    table = [[evaluate(f.tree, x) for x in xs] for f in problem.document.functions]
    for function in problem.document.functions:
        assert_constant(function.tree, xs, function.lipschitz, least_share)
        if function.derivative:
            assert_derivative(function, xs)
    assert_exact_points(problem)
    for lo, hi in (problem.solution and problem.solution.intervals) or ():
        flat = [f for x, f in zip(xs, table[0], strict=True) if lo <= x <= hi]
        assert max(flat) <= mp.mpf(problem.certificate.optimum.f[1]) + NOISE
    for x, f, *constraints in zip(xs, *table, strict=True):
        violation, slack = max(constraints, default=-1), 1e-12 * max(1, abs(x))
        if violation < -NOISE or violation == 0:
            assert any(lo - slack <= x <= hi + slack for lo, hi in problem.subregions)
            assert f >= mp.mpf(problem.certificate.optimum.f[0]) - NOISE
        elif violation > NOISE:
            assert not any(lo <= x <= hi for lo, hi in problem.subregions if lo < hi)
        if not problem.feasible:
            assert violation >= mp.mpf(problem.certificate.least_violation[0]) - NOISE
    for x in problem.solution.minimizers if problem.solution else ():
        error = abs(evaluate(problem.document.objective.tree, x) - problem.solution.f)
        assert error <= 1e-12 * (1 + abs(problem.solution.f) + problem.objective.lipschitz * 3)


@pytest.mark.slow
@pytest.mark.parametrize(("risky", "least_share"), [(False, 0.6), (True, 0.3)])
def test_no_sample_contradicts_a_proof(risky, least_share):
    proven = []

    @given(formulas(risky), st.lists(formulas(risky, 5), max_size=2), INTERVALS, st.booleans())
    def holds(objective, constraints, interval, tilted):
        try:
            objective += " + x/7" * tilted
            problem = certify(objective, interval, *constraints, budget=300_000)
        except lipbench.ProofError as error:
            assert risky or isinstance(error, lipbench.UndecidedError)
            proven.append(False)
        else:
            assert_sound(problem)
            proven.append(True)

    holds()
    assert sum(proven) >= least_share * len(proven)


def proven_share(strategy, judge):
    proven = []

    @given(strategy, INTERVALS)
    def holds(drawn, interval):
        try:
            judge(drawn, interval)
            proven.append(True)
        except lipbench.ProofError:
            proven.append(False)

    holds()
    return sum(proven) / len(proven)


@pytest.mark.slow
def test_roots_of_zero_and_plateaus():
    def judge(objective, interval):
        # Near a singular point, the slope approaches its limit only slowly.
        assert_sound(certify(objective, interval, budget=1_000_000), 0.98)

    assert proven_share(with_roots_of_zero(), judge) >= 0.6


@pytest.mark.slow
def test_exact_zeros():
    def judge(constraints, interval):
        problem = certify("x", interval, *constraints, budget=1_000_000)
        assert_sound(problem)
        # A nudge upward leaves no point at which the constraints touched.
        touching = [own for own in problem.certificate.subregions if own.lower == own.upper]
        assert not (touching and constraints[-1].endswith("+ 1e-30"))

    assert proven_share(touching_constraints(), judge) >= 0.6


def test_partial_problems():
    def judge(functions, interval):
        problem = certify(functions[0], interval, functions[1], partial=True, budget=1_000_000)
        f, g = problem.document.functions
        # mpmath rounds 0.3, and so misses the exact zero of 0.04 - (x - 0.3)^2 at 0.5.
        xs = [x for x in samples(problem) if evaluate(g.tree, x) <= NOISE]
        assert problem.feasible == bool(xs)
        if len(xs) > 1:
            assert_constant(f.tree, xs, f.lipschitz, 0.98)
            assert min(evaluate(f.tree, x) for x in xs) == pytest.approx(
                problem.solution.f, abs=1e-9
            )

    judge(("(x - 2)/(x - 0.3)", "0.04 - (x - 0.3)^2"), (-3, 0.5))
    assert proven_share(partial_functions(), judge) >= 0.4


@pytest.mark.slow
@settings(max_examples=settings.default.max_examples // 4)
@given(st.sampled_from(["sinh", "cosh", "tanh"]), formulas(False, 4), INTERVALS)
def test_hyperbolic_functions(name, inner, interval):
    """The prover reads the textbook form, and mpmath the long one that the document has."""
    try:
        problem = certify(f"{name}(({inner})/5) + x/7", interval, budget=300_000)
    except lipbench.UndecidedError:
        reject()
    assert_sound(problem)


WAVES = st.builds(
    "{}*{}({}*x + {})".format,
    st.sampled_from(["1", "-0.3", "pi", "exp(-1)", "sin(2)", "x"]),
    st.sampled_from(["sin", "cos"]),
    st.sampled_from(["300", "301", "100*pi", "600"]),
    st.sampled_from(["0", "1", "pi/3"]),
)


@settings(max_examples=settings.default.max_examples // 8)
@given(st.lists(WAVES, min_size=1, max_size=2), st.sampled_from([" + ", "*"]), INTERVALS)
def test_fast_waves(waves, sign, interval):
    """Many boxes, so the search tries the bound by the amplitudes, which only some waves attain."""
    assert_sound(certify(sign.join(waves) + " + x/7", interval))


def test_a_proof_with_many_minimizers_is_sound_and_tight():
    problem = certify("exp(sin((2*x - 2)^3))", (-3, 0.5))
    assert len(problem.solution.minimizers) == 82  # the u = 2*pi*k - pi/2 in [-512, -1]
    assert_sound(problem)


SMOOTH = formulas().filter(lambda text: not any(f in text for f in ("abs", "min", "max", "ifelse")))


@given(SMOOTH, st.sampled_from(["0", "1", "pi", "pi/6", "-3*pi/4", "2*pi/3", "0.3", "sqrt(8)"]))
def test_exact_algebra_keeps_the_value(text, point):
    tree = parse(text.replace("exp", "E").replace("x", f"({point})").replace("E", "exp"))
    with proving():
        value = mp.mpf(forms.value(exact.form_of(tree)).mid().str(70, radius=False))
    assert abs(value - evaluate(to_prefix(tree), 0)) <= NOISE * max(1, abs(value))


def test_the_soundness_check_can_fail():
    document = certify("sin(3*x)", (0, 3), "cos(2*x)").document
    gentle = document.objective.model_copy(update={"lipschitz": 2.9999})
    for update in ({"objective": gentle}, {"subregions": ((1.0, 2.0),)}):
        with pytest.raises(AssertionError):
            assert_sound(lipbench.Problem(document.model_copy(update=update)))
