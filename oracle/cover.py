"""The stretches that trials rule out by the Lipschitz constants, and those that they leave open.

A trial rules out the points at which the constants keep f above a level, or a constraint above
zero. Every bound here is on the safe side of rounding, so a stretch can only come out too short.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lipbench.loader.expression.drift import error_bound
from lipbench.loader.expression.vector import Array
from lipbench.loader.function import Formula
from lipbench.loader.problem import Problem, formulas_of

Indices = NDArray[np.intp]
Walls = tuple[Array | float, Array | float]

# Far more than the rounding of the few operations that give a distance.
_SLACK = 1e-13
# An error that moves a stretch's end by less than this share of the interval is left at that.
_NEGLIGIBLE, _HALVINGS = 1e-11, 7
_error_bound = lru_cache(maxsize=1024)(error_bound)


def _errors(formula: Formula, x: Array, enough: float, halvings: int = 0) -> Array:
    """Bounds the error of the formula's callable at each of these sorted points."""
    bound = _error_bound(formula.tree, float(x[0]), float(x[-1]))
    if bound <= enough or (bound < math.inf and (halvings >= _HALVINGS or len(x) == 1)):
        return np.full(len(x), bound)
    if len(x) == 1:
        true, value = formula.true_value(float(x[0])), formula.evaluate(float(x[0]))
        return np.array([abs(float(true) - value) + 2 * math.ulp(value)])
    return np.concatenate(
        [_errors(formula, half, enough, halvings + 1) for half in np.array_split(x, 2)]
    )


def values_and_errors(formula: Formula, x: Array, a: float, b: float) -> tuple[Array, Array]:
    enough = _NEGLIGIBLE * formula.lipschitz * (b - a)
    errors = np.full(len(x), _error_bound(formula.tree, a, b))
    if len(x) and errors[0] > enough:
        order = np.argsort(x)
        errors[order] = _errors(formula, x[order], enough)
    return formula.evaluate(x), errors


class _Seen(NamedTuple):
    """One function at the trials where it is defined. Slopes are in units of its constant."""

    trials: Indices
    x: Array
    least: Array  # the value is at least this
    constant: float
    # With a derivative: the least slopes to the left and to the right, that derivative's own
    # constant, and the ends of the part of the domain in which the trial lies.
    slopes: tuple[Array, Array] | None
    bending: float
    walls: Walls


def _where_defined(problem: Problem, formula: Formula, x: Array) -> tuple[Indices, Array, Walls]:
    """The trials, their points, and the ends of the domain around each."""
    if not problem.partial:
        return np.arange(len(x)), x, (-math.inf, math.inf)
    if not formula.domain:
        return np.arange(0), x[:0], (-math.inf, math.inf)
    lows, highs = np.array(formula.domain).T
    span = np.searchsorted(highs[:-1] / 2 + lows[1:] / 2, x)
    inside = x.clip(lows[span], highs[span])
    # A stored end lies a little inside the true one, so a trial between them stands for that end.
    is_near = np.abs(inside - x) <= 1e-12 * np.maximum(1, np.abs(x))
    earlier = formulas_of(problem)[1:]
    for g in earlier[: earlier.index(formula)] if formula in earlier else earlier:
        is_near &= (inside == x) | (g.evaluate(x) <= 0)
    kept = np.flatnonzero(is_near)
    return kept, inside[kept], (lows[span[kept]], highs[span[kept]])


def _seen(problem: Problem, formula: Formula, trace: Array, has_slopes: bool) -> _Seen:
    a, b = problem.interval
    trials = np.flatnonzero((a <= trace) & (trace <= b))  # the constants hold nowhere else
    kept, x, walls = _where_defined(problem, formula, trace[trials])
    values, errors = values_and_errors(formula, x, a, b)
    constant, slopes, bending = formula.lipschitz, None, math.inf
    if has_slopes and formula.derivative and constant:
        slope, doubt = values_and_errors(formula.derivative, x, a, b)
        slopes = (-slope - doubt) / constant - _SLACK, (slope - doubt) / constant - _SLACK
        bending = formula.derivative.lipschitz / constant * (1 + _SLACK)
    least = np.nextafter(values - errors, -np.inf)
    return _Seen(trials[kept], x, least, constant, slopes, bending, walls)


def _above_zero(height: Array, slope: Array, bending: float) -> tuple[Array, Array]:
    """From where to where height + slope*s - bending*s^2/2 is positive, for s from 0 on."""
    lift = 2 * bending * height
    root = np.sqrt(slope**2 + lift - _SLACK * (slope**2 + np.abs(lift)))
    start = np.where(height > 0, 0.0, np.where(slope > 0, -2 * height / (root + slope), np.nan))
    end = np.where(slope < 0, 2 * height / (root - slope), (root + slope) / bending)
    return start * (1 + _SLACK), end * (1 - _SLACK)


class Stretches(NamedTuple):
    """Each is ruled out by one of the trials."""

    trials: Indices
    lefts: Array
    rights: Array


def _stretches(seen: _Seen, level: float) -> Iterator[Stretches]:
    """Where the function must be above the level."""

    def inward(lefts: Array, rights: Array) -> Stretches:
        # The double at an end of a domain may stand for a point just beside it.
        margin = 4 * np.abs(np.spacing(seen.x))
        lefts, rights = np.nextafter(lefts + margin, np.inf), np.nextafter(rights - margin, -np.inf)
        kept = lefts < rights  # which no NaN is
        return Stretches(seen.trials[kept], lefts[kept], rights[kept])

    height = (seen.least - level) / seen.constant * (1 - _SLACK)
    yield inward(seen.x - height, seen.x + height)
    if seen.slopes:
        near, behind = _above_zero(height, seen.slopes[0], seen.bending)
        first, ahead = _above_zero(height, seen.slopes[1], seen.bending)
        # Below the level at the trial, the parabola can still rise above it on one side.
        lefts = np.where(first > 0, seen.x + first, seen.x - behind)
        rights = np.where(near > 0, seen.x - near, seen.x + ahead)
        is_above = (height > 0) | (first > 0) | (near > 0)
        lefts = np.where(is_above, np.maximum(lefts, seen.walls[0]), np.nan)
        yield inward(lefts, np.minimum(rights, seen.walls[1]))


class Cover:
    """What the trials of one run rule out. Each is credited with every function."""

    def __init__(self, problem: Problem, trace: Sequence[float] | Array, has_slopes: bool) -> None:
        self.problem, points = problem, np.asarray(trace, dtype=float)
        with np.errstate(all="ignore"):
            self._objective, *constraints = (
                _seen(problem, formula, points, has_slopes) for formula in formulas_of(problem)
            )
            self._infeasible = [part for seen in constraints for part in _stretches(seen, 0.0)]

    @property
    def lowest(self) -> float:
        """A level below which the constant of f lets it fall nowhere, if f was seen."""
        (a, b), seen = self.problem.interval, self._objective
        return float(seen.least.max(initial=-math.inf)) - 2 * seen.constant * (b - a)

    def left_open(self, level: float | None, trials: float = math.inf) -> tuple[Array, Array]:
        """The ends of the stretches where the first so many trials allow a feasible point, with
        f below the level if there is one."""
        with np.errstate(all="ignore"):
            parts = [
                *self._infeasible,
                *(() if level is None else _stretches(self._objective, level)),
            ]
        a, b = self.problem.interval
        # The exact ends may lie just outside their doubles.
        lefts = [np.array([-math.inf, math.nextafter(b, math.inf)])]
        rights = [np.array([math.nextafter(a, -math.inf), math.inf])]
        for part in parts:
            kept = part.trials < trials
            lefts.append(part.lefts[kept])
            rights.append(part.rights[kept])
        # Sorted apart, a stretch is open where as many have ended as have begun.
        starts, ends = np.sort(np.concatenate(rights))[:-1], np.sort(np.concatenate(lefts))[1:]
        is_open = starts <= ends
        return starts[is_open].clip(a, b), ends[is_open].clip(a, b)
