"""What a run's calls revealed about each function, and after how many trials."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lipbench.loader.expression.rounding_error import error_bound
from lipbench.loader.expression.vector import Array
from lipbench.loader.function import Formula
from lipbench.loader.problem import Problem, formulas_of
from lipbench.oracle.costs import why_uncounted
from lipbench.oracle.guarantee.minorants import KnownValues, Mask
from lipbench.oracle.guarantee.trace_calls import knows_derivative_constants
from lipbench.oracle.submission import Row

# A bound on a rounding error is good enough if it moves the end of a stretch by less than this
# fraction of the interval. Otherwise the points are split in halves, at most `_HALVINGS` times.
_NEGLIGIBLE, _HALVINGS = 1e-11, 7
_error_bound = lru_cache(maxsize=1024)(error_bound)


def _errors(formula: Formula, x: Array, negligible_error: float, halvings: int = 0) -> Array:
    """Bounds on the error of the formula's callable at each of these sorted points."""
    bound = _error_bound(formula.tree, float(x[0]), float(x[-1]))
    if bound <= negligible_error or (bound < math.inf and (halvings >= _HALVINGS or len(x) == 1)):
        return np.full(len(x), bound)
    if len(x) == 1:
        exact_value, value = formula.true_value(float(x[0])), formula.evaluate(float(x[0]))
        return np.array([abs(float(exact_value) - value) + 2 * math.ulp(value)])
    halves = np.array_split(x, 2)
    return np.concatenate(
        [_errors(formula, half, negligible_error, halvings + 1) for half in halves]
    )


def values_and_errors(formula: Formula, x: Array, a: float, b: float) -> tuple[Array, Array]:
    negligible_error = _NEGLIGIBLE * formula.lipschitz * (b - a)
    errors = np.full(len(x), _error_bound(formula.tree, a, b))
    if len(x) and errors[0] > negligible_error:
        order = np.argsort(x)
        errors[order] = _errors(formula, x[order], negligible_error)
    return formula.evaluate(x), errors


def assumed_calls(
    left: Sequence[int] | Array, completed: Sequence[int] | Array, called: int
) -> tuple[Array, Array]:
    """For a row without `trace_calls`: after how many trials the values, and the slopes, at each
    trial were known.

    `left` and `completed` are the row's `trace_evaluations` and `trace_completed`. `called` is the
    number of different functions and derivatives that the run called.
    """
    numbers = np.arange(1.0, 1 + len(left))
    # A solver that evaluates arrays has begun later trials before it completes an earlier one.
    values: Array = np.maximum(numbers, np.searchsorted(left, completed, "right"))
    # If the solver left a trial before it had made all the calls, the slopes count only from the
    # end.
    return values, np.where(np.diff(left, prepend=0) >= called, values, len(left))


def _first_called(row: Row, name: str) -> Array:
    """For each trial, how many trials had been begun when this function was first called at it.

    The entry is infinite if the function was never called there. If the row does not record its
    calls, it is assumed that the function was called at every trial.
    """
    numbers: Array = np.arange(1.0, 1 + (0 if row.trace is None else len(row.trace)))
    infinities, is_a_derivative = np.full(len(numbers), np.inf), name.endswith("'")
    if why_uncounted(row) or (row.counts is not None and not row.counts.get(name)):
        return infinities
    if row.trace_calls:
        by_set = np.array([calls.get(name, np.inf) for calls in row.trace_calls.sets], dtype=float)
        first: Array = np.maximum(numbers, by_set[np.asarray(row.trace_calls.trials)])
        return first
    if row.counts is None and is_a_derivative:
        return infinities
    if not (row.trace_completed and row.trace_evaluations):
        return numbers
    called_count = sum(map(bool, (row.counts or {}).values()))
    values, slopes = assumed_calls(row.trace_evaluations, row.trace_completed, called_count)
    return slopes if is_a_derivative else values


class _Points:
    """The distinct points of a row's trace, in order. A trace may list one several times."""

    def __init__(self, row: Row) -> None:
        self._row = row
        trace = np.asarray(() if row.trace is None else row.trace, dtype=float)
        self.x, self.of_trial = np.unique(trace, return_inverse=True)
        names = [f.name + mark for f in row.problem.document.functions for mark in ("", "'")]
        self._stated = {name: self._stated_calls(name) for name in names}
        self.ruled_out = self._names_with_missing_calls()

    def _stated_calls(self, name: str) -> Array:
        """`_first_called` for each distinct point: the earliest among the trials at that point."""
        first = np.full(len(self.x), np.inf)
        np.minimum.at(first, self.of_trial, _first_called(self._row, name))
        return first

    def _names_with_missing_calls(self) -> list[str]:
        """The functions whose stated or assumed calls are more than the row's counts allow.

        The row does not tell which of those calls were made, so none of them counts.
        """
        row = self._row
        needed = {name: int(np.isfinite(first).sum()) for name, first in self._stated.items()}
        called = [name for name, count in needed.items() if count]
        has_all_functions = all(needed[f.name] for f in row.problem.document.functions)
        if has_all_functions and not row.trace_calls and 0 in (row.trace_completed or ()):
            return called
        too_seldom = [name for name in called if row.counts and row.counts[name] < needed[name]]
        others_need = sum(needed[name] for name in called if name not in too_seldom)
        return (
            called if row.evaluations is not None and row.evaluations < others_need else too_seldom
        )

    def first_called(self, name: str) -> Array:
        """For each point, the trials begun at the first call of this function that counts."""
        return np.full(len(self.x), np.inf) if name in self.ruled_out else self._stated[name]


def points_called(row: Row, name: str) -> Array:
    """The distinct points at which the row shows that a function was called."""
    points = _Points(row)
    return np.asarray(points.x[points.first_called(name) < np.inf])


def with_missing_calls(row: Row) -> list[str]:
    """The functions that the row's counts show not to have been called wherever it implies."""
    return _Points(row).ruled_out


def with_complete_trials(row: Row) -> Row:
    """The row with the `trace_completed` that its `trace_calls` imply, counted in trials."""
    points, names = _Points(row), [f.name for f in row.problem.document.functions]
    completed = np.max([points.first_called(name) for name in names], axis=0)[points.of_trial]
    totals = np.nan_to_num(completed, posinf=0).astype(int).tolist()
    return replace(row, trace_evaluations=range(1, len(totals) + 1), trace_completed=totals)


def _constants_known_after(row: Row) -> float:
    """The number of trials after which the solver knew the Lipschitz constants of the
    derivatives.
    """
    if row.derivative_constants:
        return 0
    names = [f"{f.name}'" for f in row.problem.document.functions]
    return float(min(_first_called(row, name).min(initial=np.inf) for name in names))


def _within_the_interval(trace: Array, a: float, b: float) -> Array:
    """The trials, with NaN for each one outside the interval, where the constants do not hold.

    A trial just outside an end counts as that end if the difference is a rounding error, or comes
    from printing the end with ten digits or more.
    """
    points = np.where((a <= trace) & (trace <= b), trace, np.nan)
    outside = np.flatnonzero(np.isnan(points))
    for end in (a, b) if len(outside) else ():
        printed = [float(f"{end:.{digits}g}") for digits in range(10, 17)]
        distance = np.abs(trace[outside] - end)
        is_rounded = np.isin(trace[outside], printed) | (distance <= 4 * math.ulp(max(-a, b)))
        points[outside[is_rounded & (distance <= 1e-6 * (b - a))]] = end
    return points


def _within_the_domain(formula: Formula, earlier: list[Formula], x: Array) -> Array:
    """The trials of a partial problem, with NaN for one outside this function's domain."""
    if not formula.domain:
        return np.full(len(x), np.nan)
    lows, highs = np.array(formula.domain).T
    span = np.searchsorted(highs[:-1] / 2 + lows[1:] / 2, x)
    inside = x.clip(lows[span], highs[span])
    # A stored end lies a little inside the true end. A trial between the two counts as the stored
    # end.
    is_near = np.abs(inside - x) <= 1e-12 * np.maximum(1, np.abs(x))
    moved_indices = np.flatnonzero(is_near & (inside != x))
    for g in earlier if len(moved_indices) else ():
        is_near[moved_indices] &= g.evaluate(x[moved_indices]) <= 0
    return np.where(is_near, inside, np.nan)


class Replies(NamedTuple):
    """The calls of one function, with the number of trials after which each was known."""

    known: KnownValues
    value_after: Array
    slope_after: Array
    called_at: Array  # every point of a call, also those outside the domain
    curvature_after: float  # the number of trials after which the derivative's constant was known

    def after(self, trials: float) -> KnownValues:
        if trials == math.inf:
            return self.known
        slopes = np.where(self.slope_after <= trials, self.known.slopes, np.nan)
        curvature = self.known.curvature if trials >= self.curvature_after else None
        known = self.known._replace(slopes=slopes, curvature=curvature)
        return known.only(self.value_after <= trials)


def _known_values(
    problem: Problem,
    formula: Formula,
    x: Array,
    moved: Array,
    has_slope: Mask,
    uses_curvature: bool,
) -> KnownValues:
    a, b = problem.interval
    # The exact end of the interval may be up to one spacing away from its double.
    is_an_end = np.isin(x, [a, b, *(np.ravel(formula.domain) if problem.partial else ())])
    shift = moved + np.where(is_an_end, np.abs(np.spacing(x)), 0.0)
    values, errors = values_and_errors(formula, x, a, b)
    slopes, slope_errors, curvature = np.full(len(x), np.nan), np.zeros(len(x)), None
    if uses_curvature and formula.derivative and formula.lipschitz:
        curvature = formula.derivative.lipschitz
        slopes[has_slope], rounding_errors = values_and_errors(
            formula.derivative, x[has_slope], a, b
        )
        slope_errors[has_slope] = rounding_errors + curvature * shift[has_slope]
    errors = errors + formula.lipschitz * shift
    return KnownValues(x, values, errors, slopes, slope_errors, formula.lipschitz, curvature)


def replies_of(row: Row) -> list[Replies]:
    """What the calls of each function revealed: first the constraints in order, then
    the objective.
    """
    problem = row.problem
    points = _Points(row)
    trace = points.x
    inside = _within_the_interval(trace, *problem.interval)
    objective, *constraints = formulas_of(problem)
    uses_curvature = knows_derivative_constants(row)
    known_after = _constants_known_after(row) if uses_curvature else math.inf
    replies, value_after = [], np.zeros(len(trace))
    for k, formula in enumerate([*constraints, objective]):
        x, first_calls = inside, points.first_called(formula.name)
        if problem.partial and k:
            # The solver learns that a point is in the domain only by calling the earlier
            # constraints. It never learns where the domain ends, so the bounds that need the
            # derivative's constant do not count.
            x, uses_curvature = _within_the_domain(formula, constraints[:k], inside), False
            value_after = np.maximum(value_after, first_calls)
        else:
            value_after = first_calls
        is_usable = (value_after < np.inf) & ~np.isnan(x)
        slope_after = points.first_called(f"{formula.name}'")[is_usable]
        distances_moved = np.abs(x - trace)[is_usable]
        known = _known_values(
            problem, formula, x[is_usable], distances_moved, slope_after < np.inf, uses_curvature
        )
        called_at = trace[first_calls < np.inf]
        replies.append(Replies(known, value_after[is_usable], slope_after, called_at, known_after))
    return replies
