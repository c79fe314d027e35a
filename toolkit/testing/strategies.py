"""Hypothesis strategies for problems and for points in them."""

import math
from collections.abc import Sequence
from numbers import Real

from hypothesis import strategies as st

from lipbench.loader import catalogue
from lipbench.loader.arguments import check_arguments, is_array, refuse_argument
from lipbench.loader.catalogue import ProblemLike, load, one_problem
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.problem import Problem
from lipbench.prover.documents.variants import derive

_FINEST_STEP = 40  # the smallest step is 2^-40 of the interval's length


def problems(
    *, feasible: bool | None = None, differentiable: bool | None = None
) -> st.SearchStrategy[Problem]:
    """One of the 22 problems, or of those with the given properties.

    >>> hypothesis.find(problems(feasible=False), lambda p: not p.differentiable)
    <Problem 'N11'>
    """
    for keyword, value in (("feasible", feasible), ("differentiable", differentiable)):
        if is_array(value) or value not in (None, True, False):
            refuse_argument(keyword, "True, False or None", value)
    chosen = [p for p in catalogue.problems() if feasible in (None, p.feasible)]
    return st.sampled_from([p for p in chosen if differentiable in (None, p.differentiable)])


def variant(problem: ProblemLike, seed: int) -> Problem:
    """The problem with x shifted, scaled or mirrored, its functions scaled, and f shifted.

    >>> variant("D01", seed=1)
    <Problem 'D01-v1'>
    """
    if not isinstance(seed, Real | str):
        refuse_argument("seed", "a whole number", seed)
    return Problem(derive(one_problem(problem).document, seed))


def variants(
    of: ProblemLike | st.SearchStrategy[Problem] | None = None,
) -> st.SearchStrategy[Problem]:
    """A variant of one problem, of those from a strategy, or of any of the 22.

    >>> hypothesis.find(variants("D01"), lambda p: p.feasible)
    <Problem 'D01-v0'>
    """
    originals = problems() if of is None else of
    if not isinstance(originals, st.SearchStrategy):
        check_arguments(of=originals)
        originals = st.just(load(originals))
    return st.builds(variant, originals, st.integers(0, 2**32 - 1))


def _landmarks(problem: Problem) -> list[float]:
    """The places where errors are most likely: ends, minimizers, kinks and steepest places."""
    a, b = problem.interval
    places = [a, b, *(end for subregion in problem.subregions for end in subregion)]
    places += problem.solution.minimizers if problem.solution else ()
    for function in problem.certificate.functions:
        places += [function.steepest, *(float(kink.x[0]) for kink in function.breakpoints)]
    return [min(max(x, a), b) for x in places]


def _steps(a: float, b: float) -> st.SearchStrategy[float]:
    """A strategy for signed distances of many orders of magnitude."""
    halvings = st.integers(4, _FINEST_STEP).map(lambda k: -k)
    return st.builds(math.ldexp, st.sampled_from([b - a, a - b]), halvings)


def _within(a: float, b: float, marks: Sequence[float]) -> st.SearchStrategy[float]:
    a, b = a + 0.0, b + 0.0  # turns -0.0 into 0.0, since Hypothesis treats -0.0 as less than 0.0
    marked_points = st.sampled_from([a, b, *(x for x in marks if a < x < b)])
    near = st.builds(lambda x, step: min(max(x + step, a), b), marked_points, _steps(a, b))
    return st.one_of(st.floats(a, b), marked_points, near)


def points(problem: ProblemLike) -> st.SearchStrategy[float]:
    """A point of the interval, often at or near an end, a kink, an optimum or a steepest place.

    >>> -2.5 <= hypothesis.find(points("D01"), lambda x: x < -2) <= 1.5
    True
    """
    loaded = one_problem(problem)
    return _within(*loaded.interval, _landmarks(loaded))


def feasible_points(problem: ProblemLike) -> st.SearchStrategy[float]:
    """A point of a subregion, with each subregion as likely as any other.

    >>> hypothesis.find(feasible_points("D01"), lambda x: x > 1) < 1.06
    True
    """
    loaded = one_problem(problem)
    if not loaded.feasible:
        raise LipbenchError(
            f"{quote(loaded.id)} is infeasible, so it has no feasible points; use `points` for "
            "any point of its interval"
        )
    marks = _landmarks(loaded)
    inside = st.one_of([_within(lo, hi, marks) for lo, hi in loaded.subregions])
    stored_ends = {end for subregion in loaded.subregions for end in subregion}
    # Where a constraint touches zero from below, rounding can make it slightly positive.
    return inside.filter(lambda x: x in stored_ends or loaded.evaluate_ordered(x).name == "f")


def close_pairs(
    problem: ProblemLike, function: str | None = None
) -> st.SearchStrategy[tuple[float, float]]:
    """Two different points of the interval, from 1/16 to 2^-40 of its length apart.

    With a function's name, half of the pairs start where that function is steepest. In a
    partial problem both points lie in the domain of that function, or without a name, of f.

    >>> u, v = hypothesis.find(close_pairs("D01", "f"), lambda pair: True)
    >>> 0 < abs(u - v) <= 0.25
    True
    """
    loaded = one_problem(problem)
    a, b = loaded.interval
    starts = points(loaded)
    if not isinstance(function, str | None):
        refuse_argument("function", "a name such as 'f' or 'g1'", function)
    if function is not None and function.endswith("'"):
        return close_pairs(loaded, function[:-1])
    if function is not None:
        steepest = {proof.name: proof.steepest for proof in loaded.certificate.functions}
        if function not in steepest:
            raise LipbenchError(
                f"{quote(loaded.id)} has no function {quote(function)}; it has "
                f"{', '.join(steepest)}"
            )
        at_the_steepest_place, anywhere = st.just(min(max(steepest[function], a), b)), starts
        starts = st.booleans().flatmap(
            lambda at_steepest: at_the_steepest_place if at_steepest else anywhere
        )

    domain = next(f.domain for f in loaded.document.functions if f.name == (function or "f"))
    spans = [(a, b)] if domain is None else [span for span in domain if span[0] < span[1]]
    if not spans:
        raise LipbenchError(
            f"the domain of {function or 'f'} contains no interval, so it has no close pairs"
        )

    def pair(x: float, step: float) -> tuple[float, float]:
        lo, hi = min(spans, key=lambda span: max(span[0] - x, x - span[1]))
        x, step = min(max(x, lo), hi), step * ((hi - lo) / (b - a))
        return x, (x + step if lo <= x + step <= hi else x - step)

    return st.builds(pair, starts, _steps(a, b)).filter(lambda pair: pair[0] != pair[1])
