"""The stretches that the bounds leave open, and how low the objective could be in them."""

import math
from collections.abc import Iterable

import numpy as np

from lipbench.oracle.guarantee.minorants import Known, Stretches, least_at, stretches_above

_ACCURACY = 1e-10  # of the lowest level, as a share of its depth


def whole(a: float, b: float) -> Stretches:
    """The interval as one stretch, widened since its exact ends may lie outside their doubles."""
    return Stretches(np.nextafter([a], -np.inf), np.nextafter([b], np.inf))


def without(stretches: Stretches, ruled_out: Iterable[Stretches]) -> Stretches:
    """The parts of `stretches` that are not ruled out. `stretches` must be sorted and disjoint."""
    around = Stretches(np.append(-np.inf, stretches.rights), np.append(stretches.lefts, np.inf))
    lefts, rights = (np.sort(np.concatenate(ends)) for ends in zip(around, *ruled_out, strict=True))
    # Sorted apart, a stretch is open where as many have ended as have begun.
    is_open = rights[:-1] < lefts[1:]
    return Stretches(rights[:-1][is_open], lefts[1:][is_open])


def still_open(stretches: Stretches, known: Known, level: float) -> Stretches:
    """The parts of the stretches in which the function may be at the level or below it."""
    return without(stretches, stretches_above(known, level)) if len(stretches.lefts) else stretches


def lowest_level(stretches: Stretches, known: Known, top: float) -> tuple[float, float]:
    """A lower bound on the function in all the stretches, and the point where it may be lowest.

    The bound is at most `top`.

    Each step goes down to the least bound at the ends and middles of what is open, which for a
    cone or a parabola is the bottom. Only the last step matters to the proof: it leaves nothing.
    """
    level, place, step = top, math.nan, 0.0
    while len((stretches := still_open(stretches, known, level)).lefts):
        known = known.around(stretches)
        lefts, rights = stretches
        points = np.concatenate([lefts, lefts / 2 + rights / 2, rights])
        bounds = least_at(known, points)
        place, least = float(points[np.argmin(bounds)]), float(bounds.min())
        if least == -math.inf:
            return least, place
        is_stuck = least >= level - step  # only rounding keeps a stretch open
        level = min(level, least)
        rounding = math.ulp(level) + known.constant * math.ulp(place)
        step = max(4 * step if is_stuck else step, _ACCURACY * (top - level), rounding)
        level -= step
    return level, place
