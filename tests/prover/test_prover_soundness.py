"""The prover on random formulas, against mpmath."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lipbench
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import to_prefix
from lipbench.prover.arithmetic import exact
from lipbench.prover.arithmetic.effort import proving
from reference import evaluate, formulas, mp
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


def assert_sound(problem):
    xs = samples(problem)
    table = [[evaluate(f.tree, x) for x in xs] for f in problem.document.functions]
    for function, values in zip(problem.functions, table, strict=True):
        assert all(isinstance(value, mp.mpf) for value in values)  # defined, and not complex
        points = pairwise(zip(xs, values, strict=True))
        slopes = [(abs(v - u) - NOISE) / (mp.mpf(y) - x) for (x, u), (y, v) in points]
        assert max(slopes) <= function.lipschitz
        assert max(slopes) >= function.lipschitz * 0.999 - 1e-20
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


def test_a_proof_with_many_minimizers_is_sound_and_tight():
    problem = certify("exp(sin((2*x - 2)^3))", (-3, 0.5))
    assert len(problem.solution.minimizers) == 82  # the u = 2*pi*k - pi/2 in [-512, -1]
    assert_sound(problem)


SMOOTH = formulas().filter(lambda text: not any(f in text for f in ("abs", "min", "max", "ifelse")))


@given(SMOOTH, st.sampled_from(["0", "1", "pi", "pi/6", "-3*pi/4", "2*pi/3", "0.3", "sqrt(8)"]))
def test_exact_algebra_keeps_the_value(text, point):
    tree = parse(text.replace("exp", "E").replace("x", f"({point})").replace("E", "exp"))
    with proving():
        value = mp.mpf(exact.value(exact.form_of(tree)).mid().str(70, radius=False))
    assert abs(value - evaluate(to_prefix(tree), 0)) <= NOISE * max(1, abs(value))


def test_the_soundness_check_can_fail():
    document = certify("sin(3*x)", (0, 3), "cos(2*x)").document
    gentle = document.objective.model_copy(update={"lipschitz": 2.9999})
    for update in ({"objective": gentle}, {"subregions": ((1.0, 2.0),)}):
        with pytest.raises(AssertionError):
            assert_sound(lipbench.Problem(document.model_copy(update=update)))
