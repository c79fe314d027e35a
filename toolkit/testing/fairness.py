"""The promise that random problems keep, so that no right solver fails one.

docs/testing.md states it for users. It is tested here on samples, with margins. That is no proof,
but it only decides which problems are used: their answers are all proven.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import TypeVar

import numpy as np

from lipbench.loader.expression.vector import Array
from lipbench.loader.limits import SOLVER_BUDGET
from lipbench.loader.problem import Problem, scales_of
from lipbench.oracle.tolerances import choose_tolerances, gap_for_a_solver, limits_for

Length = TypeVar("Length", float, Fraction)

MOST_WELLS = 8
LEAST_PASSING_SHARE = 1e-6
MOST_EVALUATIONS = SOLVER_BUDGET // 5
_SAFETY = 1.5  # a factor on the estimated cost of a covering method
_SLACK = 1 - 1e-6  # a stored end is rounded, so a width may be short by that much
# Distances from a point as shares of the interval, so that a narrow feature there is sampled too.
_LADDER = np.geomspace(1e-8, 0.1, 57)
_STEPS = np.linspace(0, 1, 1001)


def are_wide(spans: Sequence[tuple[Length, Length]], width: Length) -> bool:
    """Whether each span, and each gap between two, has at least this width."""
    ends = [end for span in spans for end in span]
    return all(ends[k + 1] - ends[k] >= width for k in range(len(ends) - 1))


def _samples(problem: Problem) -> Array:
    """Points of the interval, which are denser near the minimizers and the ends of subregions."""
    (a, b), minimizers = problem.interval, problem.solution.minimizers if problem.solution else ()
    places = np.array([*minimizers, *np.ravel(problem.subregions)])
    near = np.add.outer(places, (b - a) * np.concatenate([-_LADDER, [0], _LADDER]))
    return np.unique(np.append(a + (b - a) * _STEPS, near).clip(a, b))


def _count_of_wells(values: Array) -> int:
    """The number of local minima among these values, ends and flat stretches included."""
    steps = np.diff(values)
    signs = np.sign(steps[np.abs(steps) > 1e-9 * np.ptp(values)])
    return int(np.count_nonzero(np.diff(np.concatenate([[-1], signs, [1]])) > 0))


def _has_few_wells(problem: Problem) -> bool:
    def wells_in(lo: float, hi: float) -> int:
        return _count_of_wells(problem.objective(lo + (hi - lo) * _STEPS))

    in_the_subregions = sum(wells_in(*span) for span in problem.subregions)
    return max(wells_in(*problem.interval), in_the_subregions) <= MOST_WELLS


def _is_in_a_wide_valley(problem: Problem, x: float, width: float) -> bool:
    """Whether f does not fall on the way out from a minimizer, over this width.

    That is half of it on each side. What the end of its subregion cuts off is added to the other.
    """
    lo, hi = min(problem.subregions, key=lambda span: max(span[0] - x, x - span[1]))
    start = max(lo, min(x - width / 2, hi - width))
    rounding = 2 * scales_of(problem).error
    for end in (start, min(start + width, hi)):
        values = problem.objective(x + (end - x) * _STEPS)
        if (np.diff(values) < -rounding - 1e-9 * np.ptp(values)).any():
            return False
    return True


def _passing_length(problem: Problem, x: Array, gap: float) -> float:
    """The length of the cells between neighbouring samples that are both optimal."""
    is_inside = np.any([(lo <= x) & (x <= hi) for lo, hi in problem.subregions], axis=0)
    passes = is_inside & (problem.objective(x) - scales_of(problem).optimum <= gap)
    return float(np.diff(x)[passes[:-1] & passes[1:]].sum())


def _cost_of_covering(problem: Problem, x: Array, gap: float) -> float:
    """An estimate of the evaluations with which a covering method proves its answer.

    A trial rules out a ball. The method is taken to stop at half the gap, to call every function,
    to use only the first violated constraint, and to need two trials for each diameter.
    """
    radius = np.full(len(x), np.nan)
    with np.errstate(all="ignore"):
        for g in problem.constraints:
            violation = g(x)
            radius = np.where(np.isnan(radius) & (violation > 0), violation / g.lipschitz, radius)
        if problem.solution:
            height = problem.objective(x) - scales_of(problem).optimum + gap / 2
            radius = np.where(np.isnan(radius), height / problem.objective.lipschitz, radius)
        mean_radius = (radius[:-1] + radius[1:]) / 2
        return _SAFETY * float(np.nansum(np.diff(x) / mean_radius)) * len(problem.functions)


def is_fair(problem: Problem, narrowest: float) -> bool:
    """Whether the problem keeps the promise."""
    a, b = problem.interval
    width, limits = narrowest * (b - a), limits_for(problem, choose_tolerances())
    if not are_wide(problem.subregions, _SLACK * width):
        return False
    x, gap = _samples(problem), gap_for_a_solver(limits)
    if _cost_of_covering(problem, x, gap) > MOST_EVALUATIONS:
        return False
    if problem.solution is None:
        return True
    # A solver that follows the tolerance's usual rule does not know of the rarer changes to it.
    has_the_usual_gap = not limits.notice and scales_of(problem).height == scales_of(problem).spread
    return (
        has_the_usual_gap
        and _passing_length(problem, x, limits.gap) >= LEAST_PASSING_SHARE * (b - a)
        and _has_few_wells(problem)
        and all(_is_in_a_wide_valley(problem, best, width) for best in problem.solution.minimizers)
    )
