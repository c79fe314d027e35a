"""Lower bounds on one function, from its calls and its Lipschitz constants.

L is the constant of the function, and K that of its derivative. Every bound is an arc of a parabola
(or a line) that starts at a point and runs left or right. Rounding is always to the safe side: it
lowers an arc, or shortens a stretch.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lipbench.loader.expression.vector import Array

Mask = NDArray[np.bool_]

# A relative safety margin. It is far larger than the rounding error of the few operations that give
# a slope, a height or a distance.
_SLACK = 1e-14


class Stretches(NamedTuple):
    """Stretches of the interval, as their left ends and their right ends."""

    lefts: Array
    rights: Array


class KnownValues(NamedTuple):
    """The values and slopes of a function that calls have revealed, from left to right."""

    x: Array
    values: Array
    errors: Array  # bounds on the rounding errors of the values
    slopes: Array  # NaN where the derivative was not called
    slope_errors: Array
    constant: float
    curvature: float | None  # K, or None if the solver does not know it

    def only(self, kept: Mask) -> "KnownValues":
        arrays = self.x, self.values, self.errors, self.slopes, self.slope_errors
        x, values, errors, slopes, slope_errors = (array[kept] for array in arrays)
        return KnownValues(x, values, errors, slopes, slope_errors, self.constant, self.curvature)

    def negated(self) -> "KnownValues":
        return self._replace(values=-self.values, slopes=-self.slopes)

    def around(self, stretches: Stretches) -> "KnownValues":
        """Only the calls inside these stretches and next to them.

        No other call gives a better bound there.
        """
        is_relevant = np.zeros(len(self.x), dtype=bool)
        for call_indices in (np.arange(len(self.x)), np.flatnonzero(~np.isnan(self.slopes))):
            x = self.x[call_indices]
            first = (np.searchsorted(x, stretches.lefts) - 1).clip(min=0)
            after_the_end = np.searchsorted(x, stretches.rights, "right") + 1
            opened, closed = (
                np.bincount(ends, minlength=len(x) + 2) for ends in (first, after_the_end)
            )
            is_relevant[call_indices] |= np.cumsum(opened - closed)[: len(x)] > 0
        return self.only(is_relevant)


class _Arcs(NamedTuple):
    """Lower bounds that start at sorted points, and all run in the same direction.

    At a distance s from its start, up to its length, a bound says that the function is at least
    value + slope*s + curvature*s^2/2.
    """

    starts: Array
    direction: int  # 1 to the right, and -1 to the left
    values: Array
    slopes: Array | float
    curvature: float
    lengths: Array | float = math.inf

    def heights(self, s: Array, which: NDArray[np.intp] | slice = slice(None)) -> Array:
        values = self.values[which]
        rise = np.broadcast_to(self.slopes, self.starts.shape)[which] * s
        bend = self.curvature * s * s / 2
        change = rise + bend - _SLACK * (np.abs(rise) + np.abs(bend))
        heights: Array = np.nextafter(values + change, -np.inf)
        return heights


def _chords(ends: Stretches, at_left: Array, at_right: Array, curvature: float) -> Iterator[_Arcs]:
    """The chord bound between each two neighbouring points l and r, as one arc from each end.

    f - K*x^2/2 is concave, so it lies above its chord. It follows that f is at least its own chord
    minus K*(x - l)*(r - x)/2.
    """
    lengths = ends.rights - ends.lefts
    slope, sag = (at_right - at_left) / lengths, curvature * lengths / 2
    fall = sag + _SLACK * (np.abs(slope) + sag)
    yield _Arcs(ends.lefts, 1, at_left, slope - fall, curvature, lengths)
    yield _Arcs(ends.rights, -1, at_right, -slope - fall, curvature, lengths)


def _smooth_minorant(values_known: KnownValues, curvature: float) -> Iterator[_Arcs]:
    """Sergeyev's smooth minorant, from the calls at which the slope is known too.

    It has a concave parabola at each call, and between two calls a convex parabola that touches
    both. The convex one is the chord bound between the points where it touches. A chord bound holds
    between any two points, so an error in placing those points can only make the bound weaker.
    """
    x, z, d = values_known.x, values_known.values, values_known.slopes
    least = np.nextafter(z - values_known.errors, -np.inf)
    arcs_to_the_right = _Arcs(
        x, 1, least, np.nextafter(d - values_known.slope_errors, -np.inf), -curvature
    )
    arcs_to_the_left = _Arcs(
        x, -1, least, np.nextafter(-d - values_known.slope_errors, -np.inf), -curvature
    )
    yield arcs_to_the_right
    yield arcs_to_the_left
    h = np.diff(x)
    turn = curvature * h + np.diff(d)
    middle = (-np.diff(z) + d[1:] * h + curvature * h * h / 2) / turn
    half_width = turn / (4 * curvature)
    lefts = (x[:-1] + (middle - half_width)).clip(x[:-1], x[1:])
    rights = (x[:-1] + (middle + half_width)).clip(x[:-1], x[1:])
    gaps = np.flatnonzero(lefts < rights)
    at_left = arcs_to_the_right.heights(lefts[gaps] - x[gaps], gaps)
    at_right = arcs_to_the_left.heights(x[gaps + 1] - rights[gaps], gaps + 1)
    yield from _chords(Stretches(lefts[gaps], rights[gaps]), at_left, at_right, curvature)


def _arcs(values_known: KnownValues) -> Iterator[_Arcs]:
    x, least = values_known.x, np.nextafter(values_known.values - values_known.errors, -np.inf)
    for direction in (1, -1):
        yield _Arcs(x, direction, least, -values_known.constant, 0.0)
    if values_known.curvature is not None:
        yield from _chords(Stretches(x[:-1], x[1:]), least[:-1], least[1:], values_known.curvature)
        yield from _smooth_minorant(
            values_known.only(~np.isnan(values_known.slopes)), values_known.curvature
        )


def _above_zero(height: Array, slope: Array | float, curvature: float) -> tuple[Array, Array]:
    """The first and last s >= 0 at which height + slope*s + curvature*s^2/2 is positive.

    They are NaN if there is none. Of a convex arc, only the stretch that begins at 0 counts.
    """
    start = np.where(height > 0, 0.0, np.nan)
    rises = (height <= 0) & (slope > 0)
    if not curvature:
        crossing = -height / slope
        return np.where(rises, crossing, start), np.where(slope < 0, crossing, np.inf)
    lift = -2 * curvature * height
    rounding_margin = _SLACK * (slope * slope + np.abs(lift))
    # The two square roots differ by the rounding error. Each is used where it shortens the stretch.
    large_root = np.sqrt(slope * slope + lift + rounding_margin)
    end = 2 * height / (large_root - slope)
    if curvature > 0:
        never_falls = (slope >= 0) | (slope * slope + lift + rounding_margin < 0)
        return start, np.where(never_falls, np.inf, end)
    small_root = np.sqrt(slope * slope + lift - rounding_margin)
    start = np.where(rises, -2 * height / (small_root + slope), start)
    return start, np.where(slope < 0, end, (small_root + slope) / -curvature)


def stretches_above(values_known: KnownValues, level: float) -> Iterator[Stretches]:
    """The stretches in which the function must be above the level, ends included."""
    unit = (
        values_known.constant or 1.0
    )  # dividing by L keeps the squares from overflow and underflow
    for arcs in _arcs(values_known):
        height = (arcs.values - level) / unit
        near, far = _above_zero(height, arcs.slopes / unit, arcs.curvature / unit)
        near, far = near * (1 + _SLACK), np.minimum(far, arcs.lengths) * (1 - _SLACK)
        nonempty = np.flatnonzero(near < far)  # this also drops the arcs with NaN
        starts = arcs.starts[nonempty]
        near = near[nonempty]
        far = far[nonempty]
        direction = arcs.direction
        first = np.where(
            height[nonempty] > 0,
            starts,
            np.nextafter(starts + direction * near, direction * np.inf),
        )
        last = np.nextafter(starts + direction * far, -direction * np.inf)
        lefts, rights = (first, last) if direction > 0 else (last, first)
        is_proper = lefts < rights
        yield Stretches(lefts[is_proper], rights[is_proper])


def least_at(values_known: KnownValues, x: Array) -> Array:
    """The best lower bound at each of these points."""
    least = np.full(len(x), -np.inf)
    for arcs in _arcs(values_known):
        if not len(arcs.starts):
            continue
        if arcs.direction > 0:
            nearest = (np.searchsorted(arcs.starts, x, "right") - 1).clip(min=0)
        else:
            nearest = np.searchsorted(arcs.starts, x).clip(max=len(arcs.starts) - 1)
        s = arcs.direction * (x - arcs.starts[nearest])
        holds = (s >= 0) & (s <= np.broadcast_to(arcs.lengths, arcs.starts.shape)[nearest])
        least = np.fmax(least, np.where(holds, arcs.heights(s, nearest), -np.inf))
    return least
