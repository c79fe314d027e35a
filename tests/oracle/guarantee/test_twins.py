"""A guarantee depends only on the calls that were made. It is checked against twins and
formulas.
"""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

import lipbench
from lipbench.oracle.checking import read_run
from lipbench.oracle.guarantee.verdict import Guarantee
from lipbench.oracle.tolerances import choose_tolerances, limits_for
from support import certify

KNOTS = np.linspace(0, 3, 25)
SMOOTH = [
    certify("sin(2*x) + x/3", (0, 3)),
    certify("-(x - 1)^2", (0, 3)),
    certify("(x - 1)^2", (0, 3), "1/2 - x"),
    certify("2*sin(3*x + 1) + x/3", (0, 3), "sin(2*x + 4) - 1/2"),
    certify("cos(x)", (0, 3), "sin(4*x) - 1/2", "cos(3*x + 1) - 1/4"),
    certify("x", (0, 3), "sin(2*x) + 1/2", "cos(x) + 1.1"),
]


@st.composite
def patterns(draw):
    """A problem, and for each function the knots with a call of it and of its derivative."""
    problem = draw(st.sampled_from(SMOOTH))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    calls = {}
    for function in problem.functions:
        shares = rng.choice([0, 0.15, 0.4, 0.9], 2, p=[0.1, 0.3, 0.3, 0.3])
        calls[function.name] = [np.flatnonzero(rng.random(len(KNOTS)) < share) for share in shares]
    feasible = [k for k, x in enumerate(KNOTS) if problem.evaluate_ordered(x).name == "f"]
    answer = min(feasible, key=lambda k: problem.objective(KNOTS[k]), default=None)
    if answer is not None and draw(st.integers(0, 3)):
        for values_and_slopes in calls.values():
            values_and_slopes[0] = np.union1d(values_and_slopes[0], [answer])
    return problem, calls, answer


def guarantee_of(problem, calls, answer, tolerance):
    def solver(task):
        for function in (task.objective, *task.constraints):
            assert function.derivative.lipschitz >= 0
            for called, knots in zip(
                (function, function.derivative), calls[function.name], strict=True
            ):
                for k in knots:
                    called(float(KNOTS[k]))
        return "infeasible" if answer is None else KNOTS[answer]

    (stored,) = lipbench.run(solver, problem).results
    row = read_run(problem, stored)
    limits = limits_for(problem, choose_tolerances(gap_tol=tolerance))
    return Guarantee(row, None if answer is None else float(KNOTS[answer]), limits)


def is_open(guarantee, x):
    lefts, rights = guarantee.left_open
    return ((lefts[:, None] <= x) & (x <= rights[:, None])).any(axis=0)


def extreme_twins(function, calls, knots, sign=1):
    """At each knot, the least (or greatest) value of any quadratic spline that is a twin of the
    function.

    The unknowns of the linear programme are the values, and then the slopes.
    """
    n, h = len(KNOTS), KNOTS[1]
    step = sparse.eye(n - 1, n, 1) - sparse.eye(n - 1, n)
    bend = sparse.hstack([0 * step, step])
    joins = sparse.hstack([step, -abs(step) * h / 2])
    bounds = np.array([(-1e6, 1e6)] * n + [(-function.lipschitz, function.lipschitz)] * n)
    for offset, called, at in zip((0, n), (function, function.derivative), calls, strict=True):
        # A spline cannot exactly follow a function that reaches its constants, so allow a tiny
        # error.
        bounds[offset + at] = called(KNOTS[at])[:, None] + [-1e-9, 1e-9]
    copies = sparse.eye(len(knots))
    goals = np.arange(len(knots)) * 2 * n + knots
    costs = np.zeros(2 * n * len(knots))
    costs[goals] = sign
    solved = linprog(
        costs,
        sparse.kron(copies, sparse.vstack([bend, -bend])),
        np.full(2 * (n - 1) * len(knots), function.derivative.lipschitz * h),
        sparse.kron(copies, joins),
        np.zeros((n - 1) * len(knots)),
        np.tile(bounds, (len(knots), 1)),
    )
    return solved.x[goals] if solved.success else function(KNOTS[knots])


@settings(max_examples=settings().max_examples * 2 // 5)
@given(patterns(), st.sampled_from([0.01, 0.1, 0.5]))
def test_wherever_a_twin_makes_the_answer_wrong_a_stretch_is_open(case, tolerance):
    problem, calls, answer = case
    guarantee, everywhere = guarantee_of(*case, tolerance), np.arange(len(KNOTS))
    lowest, *constraints = (extreme_twins(f, calls[f.name], everywhere) for f in problem.functions)
    could_be_feasible = np.all([g < -1e-6 for g in constraints] or [everywhere >= 0], axis=0)
    if answer is None:
        assert is_open(guarantee, KNOTS[could_be_feasible]).all()
        return
    value, *violations = (
        extreme_twins(f, calls[f.name], np.array([answer]), -1)[0] for f in problem.functions
    )
    if max(violations, default=0) > 1e-5:
        assert (guarantee.holds, guarantee.proven_gap) == (False, None)
    assert is_open(guarantee, KNOTS[could_be_feasible & (lowest < value - tolerance - 1e-6)]).all()
    if guarantee.proven_gap is not None:
        assert guarantee.proven_gap >= value - lowest[could_be_feasible].min() - 1e-6
        assert guarantee.holds == (guarantee.proven_gap <= tolerance)


def by_the_formulas(function, calls, x):
    """The best of the manual's four bounds."""
    points, both = KNOTS[calls[0]], KNOTS[np.intersect1d(*calls)]
    slope, k = function.derivative, function.derivative.lipschitz
    bounds = [np.full(len(x), -np.inf)]
    bounds += [function(p) - function.lipschitz * abs(x - p) for p in points]
    bounds += [function(p) + slope(p) * (x - p) - k * (x - p) ** 2 / 2 for p in both]
    for left, right in itertools.pairwise(points):
        chord = np.interp(x, [left, right], [function(left), function(right)])
        sag = k * (x - left) * (right - x) / 2
        bounds.append(np.where((left <= x) & (x <= right), chord - sag, -np.inf))
    for left, right in itertools.pairwise(both):
        h, s = right - left, x - left
        if (turn := k * h + slope(right) - slope(left)) > 1e-6:
            q = (function(left) - function(right) + slope(right) * h + k * h**2 / 2) / turn
            w = turn / (4 * k)
            join = function(left) + slope(left) * s - k * s**2 / 2 + k * (s - q + w) ** 2
            bounds.append(np.where(abs(s - q) < w, join, -np.inf))
    return np.max(bounds, axis=0)


@given(patterns(), st.sampled_from([0.003, 0.03, 0.3]))
def test_the_bounds_rule_out_what_their_formulas_do_and_no_more(case, tolerance):
    problem, calls, answer = case
    if answer is not None:
        calls = {name: [np.union1d(at, [answer]), slopes] for name, (at, slopes) in calls.items()}
    guarantee, x = guarantee_of(problem, calls, answer, tolerance), np.linspace(0, 3, 12001)
    lowest, *constraints = (by_the_formulas(f, calls[f.name], x) for f in problem.functions)
    margin = np.max([np.full(len(x), -np.inf), *constraints], axis=0)
    if answer is not None:
        value = problem.objective(KNOTS[answer])
        gap = value - lowest[margin <= 0].min()
        assert gap <= guarantee.proven_gap <= gap + problem.objective.lipschitz * x[1] + 1e-9
        margin = np.maximum(margin, lowest - (value - tolerance))
    assert is_open(guarantee, x[margin <= 0]).all()
    assert not is_open(guarantee, x[margin > 1e-9]).any()


@pytest.mark.parametrize("scale", [1e-150, 1e-9, 1e9])
def test_the_bounds_follow_the_scale(scale):
    problem = certify(f"{scale}*(x - 1)^2", (0, 4))
    options = {"guaranteed": True, "derivative_constants": True, "gap_tol": scale / 100}
    assert lipbench.check(problem, 1, trace=[0, 4], **options).passed
    wave = certify(f"{scale}*sin(x)", (0, "pi"))
    gap = lipbench.check(wave, 0, trace=wave.interval, **options).proven_gap
    assert gap / scale == pytest.approx(np.pi**2 / 8)
