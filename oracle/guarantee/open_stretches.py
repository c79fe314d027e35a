"""The stretches that the bounds leave open, and how low the objective could be in them."""

import math
from collections.abc import Iterable

import numpy as np

from lipbench.oracle.guarantee.minorants import KnownValues, Stretches, least_at, stretches_above

_ACCURACY = 1e-10  # the accuracy of `lowest_level`, relative to its distance below `top`


def whole_interval(a: float, b: float) -> Stretches:
    """The interval as one stretch, widened since its exact ends may lie outside their doubles."""
    return Stretches(np.nextafter([a], -np.inf), np.nextafter([b], np.inf))


def remove_stretches(stretches: Stretches, ruled_out: Iterable[Stretches]) -> Stretches:
    """The parts of `stretches` that are not ruled out. `stretches` must be sorted and disjoint."""
    complement = Stretches(np.append(-np.inf, stretches.rights), np.append(stretches.lefts, np.inf))
    lefts, rights = (
        np.sort(np.concatenate(ends)) for ends in zip(complement, *ruled_out, strict=True)
    )
    # With the left and the right ends sorted separately, there is a gap wherever the k-th right end
    # is before the next left end.
    is_open = rights[:-1] < lefts[1:]
    return Stretches(rights[:-1][is_open], lefts[1:][is_open])


def still_open(stretches: Stretches, values_known: KnownValues, level: float) -> Stretches:
    """The parts of the stretches in which the function may be at the level or below it."""
    return (
        remove_stretches(stretches, stretches_above(values_known, level))
        if len(stretches.lefts)
        else stretches
    )


def lowest_level(
    stretches: Stretches, values_known: KnownValues, top: float
) -> tuple[float, float]:
    """A lower bound on the function in all the stretches, and the point where it may be lowest.

    The bound is at most `top`. Each step lowers the level to the least bound at the ends and
    middles of the open stretches. Only the last step matters for the proof: at its level, no
    stretch is left open.
    """
    level, place, step = top, math.nan, 0.0
    while len((stretches := still_open(stretches, values_known, level)).lefts):
        values_known = values_known.around(stretches)
        lefts, rights = stretches
        points = np.concatenate([lefts, lefts / 2 + rights / 2, rights])
        bounds = least_at(values_known, points)
        place, least = float(points[np.argmin(bounds)]), float(bounds.min())
        if least == -math.inf:
            return least, place
        is_stuck = least >= level - step  # only rounding keeps a stretch open
        level = min(level, least)
        rounding = math.ulp(level) + values_known.constant * math.ulp(place)
        step = max(4 * step if is_stuck else step, _ACCURACY * (top - level), rounding)
        level -= step
    return level, place
