"""Judging many trials at once. NumPy decides the clear cases, and `assess` decides the others."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lipbench.loader.expression.rounding_error import error_bound
from lipbench.loader.expression.vector import Array
from lipbench.loader.function import Formula
from lipbench.loader.problem import Problem, scales_of
from lipbench.loader.scales import MAX_ERROR_SHARE, Spans
from lipbench.oracle.point_verdict import assess
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Limits

_CHUNK_LENGTH = 65536
_MOST_GROUPS = 128
# NumPy's functions can differ from math's in the last digits.
_LAST_DIGITS = 1e-12


Indices = NDArray[np.intp]


def _distance_outside(spans: Spans, x: Array) -> Array:
    """The distance of each point from the nearest span; below 0 inside one."""
    lows, highs = np.array(spans).T
    after = np.searchsorted(highs, x).clip(max=len(lows) - 1)
    to_next, to_previous = (np.maximum(lows[k] - x, x - highs[k]) for k in (after, after - 1))
    distance: Array = np.minimum(to_next, to_previous)
    return distance


def _is_outside_domain(formula: Formula, x: Array) -> Any:
    """For each point, whether it is outside the formula's domain, where the error bound does not
    hold.
    """
    if not formula.domain:
        return False
    return _distance_outside(formula.domain, x) > 0


def _may_hold(problem: Problem, x: Array, violation: float) -> NDArray[np.bool_]:
    is_kept = np.full(len(x), True)
    for g in scales_of(problem).constraints:
        is_violated = g.evaluate(x) - g.error > violation + _LAST_DIGITS
        is_kept &= ~is_violated | _is_outside_domain(g, x)
    return is_kept


def near_feasible(problem: Problem, x: Array, limits: Limits) -> NDArray[np.bool_]:
    """For each point, whether it may be feasible. True wherever `assess` counts it as feasible."""
    a, b = problem.interval
    is_kept: NDArray[np.bool_] = np.maximum(a - x, x - b) <= limits.excursion
    if limits.distance is not None:
        reach = 2 * limits.distance + _LAST_DIGITS * np.maximum(1, np.abs(x))
        return is_kept & (_distance_outside(problem.subregions, x) <= reach)
    assert limits.violation is not None
    return is_kept & _may_hold(problem, x, limits.violation)


def _errors(problem: Problem, x: Array, gap: float) -> Array | float:
    """Bounds on the error of f(x) - f* in doubles."""
    scales = scales_of(problem)
    if not scales.error:
        return _LAST_DIGITS * max(1, abs(scales.optimum))
    errors = np.full(len(x), scales.error)
    if scales.error > gap and len(x):
        # Doubles are usually imprecise only in some places, so each group of nearby points gets its
        # own bound.
        for group in np.array_split(np.argsort(x), min(len(x), _MOST_GROUPS)):
            ends = float(x[group[0]]), float(x[group[-1]])
            errors[group] = error_bound(scales.objective.tree, *ends)
        errors += scales.optimum_error
    return np.where(_is_outside_domain(scales.objective, x), np.inf, errors)


def _possibly_optimal(problem: Problem, x: Array, limits: Limits) -> Indices:
    """The indices of the points that may be optimal. `assess` then decides for each of them."""
    gaps = problem.objective(x) - scales_of(problem).optimum
    widest = max(limits.gap, limits.stored_gap)
    indices = np.flatnonzero(~(gaps > widest + _errors(problem, x, limits.gap)))
    return indices[near_feasible(problem, x[indices], limits)]


def in_order_of(totals: Sequence[int]) -> Indices:
    """The indices of the trials, sorted by their totals. Trials whose total is 0 are left out."""
    return np.argsort(totals, kind="stable")[len(totals) - np.count_nonzero(totals) :]


def _is_beside_an_end(problem: Problem, x: Array) -> NDArray[np.bool_]:
    ends, reach = np.ravel(problem.subregions), 2 * np.abs(np.spacing(x))
    before = np.searchsorted(ends, x - reach)
    is_beside: NDArray[np.bool_] = before < np.searchsorted(ends, x + reach, "right")
    return is_beside


def improving_gaps(problem: Problem, x: Array, limits: Limits) -> Array:
    """The gap of each trial that is feasible and may be better than all earlier trials.

    For every other trial, the entry is infinite, or at least as large as an earlier entry.
    """
    gaps = np.full(len(x), np.inf)
    near = np.flatnonzero(near_feasible(problem, x, limits))
    x = x[near]
    gaps_in_doubles = problem.objective(x) - scales_of(problem).optimum
    errors = _errors(problem, x, limits.gap)
    outside = _distance_outside(problem.subregions, x)
    is_clear = (
        (outside < 0)
        & (gaps_in_doubles >= 0)
        & (errors <= MAX_ERROR_SHARE * np.abs(gaps_in_doubles - limits.gap))
    )
    is_clear &= errors <= MAX_ERROR_SHARE * np.maximum(gaps_in_doubles, limits.gap)
    gaps[near[is_clear]] = gaps_in_doubles[is_clear]
    unclear_indices = np.flatnonzero(
        ~is_clear & ~(gaps_in_doubles - errors >= np.minimum.accumulate(gaps)[near])
    )
    if limits.violation is not None and len(unclear_indices):
        is_inside = (outside[unclear_indices] <= 0) | _is_beside_an_end(problem, x[unclear_indices])
        unclear_indices = unclear_indices[
            is_inside | _may_hold(problem, x[unclear_indices], limits.violation)
        ]
    lower_bounds, best = (gaps_in_doubles - errors).tolist() if len(unclear_indices) else [], np.inf
    for k in unclear_indices.tolist():
        if not lower_bounds[k] >= best:
            assessment = assess(problem, float(x[k]), limits)
            if assessment.subregion is not None and assessment.gap is not None:
                gaps[near[k]], best = assessment.gap, min(best, assessment.gap)
    return gaps


def _first_trial(
    row: Row, candidates: Callable[[Array], Indices], is_wanted: Callable[[float], bool]
) -> int | None:
    """The index of the first trial that `candidates` selects and `is_wanted` accepts.

    Trials are taken in the order in which they were completed.
    """
    trace, order = () if row.trace is None else row.trace, None
    if row.trace_completed is not None:
        order = in_order_of(row.trace_completed)
        trace = np.asarray(trace)[order]
    for start in range(0, len(trace), _CHUNK_LENGTH):
        part = trace[start : start + _CHUNK_LENGTH]
        points = np.fromiter(part, float, len(part)) if isinstance(part, list) else np.asarray(part)
        with np.errstate(all="ignore"):
            indices = candidates(points)
        for index in indices.tolist():
            if is_wanted(float(points[index])):
                return int(start + index if order is None else order[start + index])
    return None


def first_optimal(row: Row, limits: Limits) -> int | None:
    """The index of the first trial that would be judged optimal."""
    problem = row.problem
    if not problem.feasible:
        return None
    candidates = partial(_possibly_optimal, problem, limits=limits)
    return _first_trial(row, candidates, lambda x: assess(problem, x, limits).verdict == "optimal")


def first_near(row: Row, limits: Limits, delta: float) -> int | None:
    """The index of the first feasible trial within delta*(b - a) of a global minimizer."""
    problem = row.problem
    if problem.solution is None:
        return None
    reach = delta * (problem.interval[1] - problem.interval[0])
    optimal = problem.solution.spans

    def candidates(x: Array) -> Indices:
        indices = np.flatnonzero(_distance_outside(optimal, x) <= reach)
        return indices[near_feasible(problem, x[indices], limits)]

    return _first_trial(row, candidates, lambda x: assess(problem, x, limits).subregion is not None)
