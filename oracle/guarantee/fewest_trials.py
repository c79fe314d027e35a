"""The fewest trials that can guarantee an answer, for a method that knows only the Lipschitz
constants.

If f* is known, a trial at x rules out better points within a radius r(x), and r has the Lipschitz
constant 1. So x - r(x) and x + r(x) never decrease, and choosing each trial as far right as
possible covers the interval with the fewest trials. Without constraints this is Danilin's "best
possible algorithm".
"""

import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from lipbench.loader.problem import Problem, scales_of
from lipbench.oracle.tolerances import Limits

CAP = 20_000
_ACCURACY = 1e-7  # the relative accuracy of the length of one step


class FewestTrials(NamedTuple):
    """The fewest trials for a guarantee, or a lower bound on them."""

    trials: int
    is_bound: bool  # if true, `trials` is only a lower bound


Radius = Callable[[float], float]


def _radius(problem: Problem, limits: Limits) -> Radius:
    """The function that gives, for a trial at x, how far around x it rules out a better point."""
    levels = [(g, 0.0) for g in problem.constraints]
    if problem.solution:
        levels.append((problem.objective, scales_of(problem).optimum - limits.gap))
    cones = [(function, level, function.lipschitz) for function, level in levels]

    def radius(x: float) -> float:
        largest = 0.0
        for function, level, constant in cones:
            if (height := function(x) - level) > largest * constant:
                largest = height / constant if constant else math.inf
        return largest

    return radius


def _farthest(radius: Radius, end: float, b: float, x: float) -> tuple[float, float]:
    """The rightmost trial that rules out everything back to `end`, and its radius.

    The search starts at x. Any error is to the right, so the count of trials can only be too low.
    """
    lo, hi, reach = end, b, math.inf
    for attempt in count():
        if attempt > 8 or not lo < x < hi:
            x = lo / 2 + hi / 2
        if hi - lo <= _ACCURACY * (hi - end) or not lo < x < hi:
            break
        radius_at_x = radius(x)
        if x - radius_at_x > end:
            hi, reach = x, radius_at_x
        else:
            lo = x
        x = end + radius_at_x * (1 - _ACCURACY / 3 if x == hi else 1 + _ACCURACY / 3)
    return hi, reach


def fewest_trials(problem: Problem, limits: Limits) -> FewestTrials | None:
    """The fewest trials that rule out the whole interval.

    It is None for a partial problem, because there the radius is not continuous.
    """
    if problem.partial:
        return None
    if problem.solution and not problem.objective.lipschitz:
        return FewestTrials(1, False)
    (end, b), radius = problem.interval, _radius(problem, limits)
    last, step, growth = b - radius(b), radius(end), 0.0
    for trials in range(1, CAP + 1):
        if last <= end:
            return FewestTrials(trials, False)
        x, reach = _farthest(radius, end, b, end + step + growth)
        end, step, growth = x + reach, x - end, x - end - step
        if end >= b:
            return FewestTrials(trials, False)
        if not reach:
            break
    return FewestTrials(CAP, True)
