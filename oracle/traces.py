"""The first trial of a trace that reaches the target."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lipbench.loader.expression.drift import error_bound
from lipbench.loader.expression.vector import Array
from lipbench.loader.function import Formula
from lipbench.loader.problem import Problem, gauge_of
from lipbench.oracle.points import assess
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Limits

_CHUNK = 65536
_GROUPS = 128
# NumPy's functions can differ from math's in the last digits.
_LAST_DIGITS = 1e-12


def _uncovered(formula: Formula, x: Array) -> Any:
    """Where the bound on the formula's error does not hold."""
    if not formula.domain:
        return False
    lows, highs = np.array(formula.domain).T
    nearest = np.searchsorted(highs, x).clip(max=len(lows) - 1)
    return (x < lows[nearest]) | (x > highs[nearest])


def near_feasible(problem: Problem, x: Array, limits: Limits) -> NDArray[np.bool_]:
    """A filter that lets through every point which `assess` counts as feasible."""
    a, b = problem.interval
    keep: NDArray[np.bool_] = np.maximum(a - x, x - b) <= limits.excursion
    if limits.distance is not None:
        lows, highs = np.array(problem.subregions).T
        reach = 2 * limits.distance + _LAST_DIGITS * np.maximum(1, np.abs(x))
        nearest = np.searchsorted(highs, x - reach).clip(max=len(lows) - 1)
        keep &= np.maximum(lows[nearest] - x, x - highs[nearest]) <= reach
        return keep
    assert limits.violation is not None
    for g in gauge_of(problem).constraints:
        is_violated = g.evaluate(x) - g.error > limits.violation + _LAST_DIGITS
        keep &= ~is_violated | _uncovered(g, x)
    return keep


def _errors(problem: Problem, x: Array, gap: float) -> Array | float:
    """Bounds on the error of f(x) - f* in doubles."""
    gauge = gauge_of(problem)
    if not gauge.error:
        return _LAST_DIGITS * max(1, abs(gauge.optimum))
    errors = np.full(len(x), gauge.error)
    if gauge.error > gap and len(x):
        # Doubles are seldom poor everywhere, so neighbours get a bound of their own.
        for group in np.array_split(np.argsort(x), min(len(x), _GROUPS)):
            ends = float(x[group[0]]), float(x[group[-1]])
            errors[group] = error_bound(gauge.objective.tree, *ends)
        errors += gauge.optimum_error
    return np.where(_uncovered(gauge.objective, x), np.inf, errors)


def _plausible(problem: Problem, x: Array, limits: Limits) -> NDArray[np.intp]:
    """The indices of the points that may be optimal. `assess` has the last word."""
    gaps = problem.objective(x) - gauge_of(problem).optimum
    widest = max(limits.gap, limits.stored)
    chosen = np.flatnonzero(~(gaps > widest + _errors(problem, x, limits.gap)))
    return chosen[near_feasible(problem, x[chosen], limits)]


def first_trial(
    trace: Sequence[float] | Array,
    totals: Sequence[int] | None,
    candidates: Callable[[Array], NDArray[np.intp]],
    counts: Callable[[float], bool],
) -> int | None:
    """The index of the first of the `candidates` that `counts`; see `costs.Finder`."""
    order = None
    if totals is not None:
        order = np.argsort(totals, kind="stable")[len(totals) - np.count_nonzero(totals) :]
        trace = np.asarray(trace)[order]
    for start in range(0, len(trace), _CHUNK):
        part = trace[start : start + _CHUNK]
        points = np.fromiter(part, float, len(part)) if isinstance(part, list) else np.asarray(part)
        with np.errstate(all="ignore"):
            chosen = candidates(points)
        for index in chosen.tolist():
            if counts(float(points[index])):
                return int(start + index if order is None else order[start + index])
    return None


def first_optimal(row: Row, limits: Limits, totals: Sequence[int] | None) -> int | None:
    """The index of the first trial that would be judged optimal."""
    problem = row.problem
    if row.trace is None or not problem.feasible:
        return None
    return first_trial(
        row.trace,
        totals,
        lambda x: _plausible(problem, x, limits),
        lambda x: assess(problem, x, limits).verdict == "optimal",
    )


def first_near(row: Row, limits: Limits, delta: float, totals: Sequence[int] | None) -> int | None:
    """The index of the first feasible trial within delta*(b - a) of a global minimizer."""
    problem = row.problem
    if row.trace is None or problem.solution is None:
        return None
    reach = delta * (problem.interval[1] - problem.interval[0])
    lows, highs = np.array(problem.solution.spans).T

    def candidates(x: Array) -> NDArray[np.intp]:
        after = np.searchsorted(highs, x).clip(max=len(lows) - 1)
        near = [np.maximum(lows[k] - x, x - highs[k]) <= reach for k in (after, after - 1)]
        chosen = np.flatnonzero(near[0] | near[1])
        return chosen[near_feasible(problem, x[chosen], limits)]

    return first_trial(
        row.trace, totals, candidates, lambda x: assess(problem, x, limits).subregion is not None
    )
