"""The verdict on a point, recomputed from the formulas. Start reading at `assess`."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from lipbench.loader.formats.document import accuracy
from lipbench.loader.problem import Problem, scales_of
from lipbench.oracle.report import Verdict
from lipbench.oracle.tolerances import Limits


class Assessment(NamedTuple):
    """The verdict on a point, with the numbers behind it."""

    verdict: Verdict
    explanation: str = ""
    f: float | None = None
    max_violation: float | None = None
    subregion: int | None = None
    gap: float | None = None


class _PointNumbers(NamedTuple):
    """The numbers about a point on which its verdict is based."""

    x: float
    f: float
    gap: float
    violation: float  # the largest g(x), or zero
    worst: str  # the name of the constraint that is violated most
    subregion: int  # the index of the nearest subregion
    distance: float  # the distance from that subregion
    is_at_an_end: bool  # x is outside that subregion, but only by the rounding of its stored end


def _nearest(subregions: Sequence[tuple[float, float]], x: float) -> tuple[float, int]:
    """The distance to the nearest subregion, and its index."""
    after = bisect_left(subregions, (x, x))
    near = range(max(after - 1, 0), min(after + 1, len(subregions)))
    return min((max(subregions[i][0] - x, x - subregions[i][1], 0.0), i) for i in near)


def _violation(problem: Problem, x: float, limit: float, in_doubles: bool) -> tuple[float, str]:
    """The largest g(x), or zero if none is positive, and the name of that constraint."""
    scales = scales_of(problem)
    violation, worst = 0.0, "the interval"
    for g in scales.constraints:
        value = g.evaluate(x) if in_doubles else scales.constraint(g, x, limit)
        if not value <= violation and not math.isnan(violation):
            violation, worst = value, g.name
        if problem.partial and not violation <= limit:
            break  # the later functions need not be defined here
    return violation, worst


def is_stored_minimizer(problem: Problem, x: float) -> bool:
    """Whether x is a stored minimizer, or a double next to one."""
    minimizers = problem.solution.minimizers if problem.solution else ()
    return any(abs(x - best) <= math.ulp(best) for best in minimizers)


def _optimal_at_the_end(problem: Problem, x: float, limits: Limits) -> tuple[float, float] | None:
    """f and the gap at the nearest end of f's domain, if x is just outside and that end is optimal.

    Otherwise the result is None. Just outside the domain, f may fall below f*, which is no fault of
    the solver. But if x is inside the interval of a partial problem, the formula as written must
    not be below f*: a solver may not gain a lower value by violating a constraint.
    """
    scales, (a, b) = scales_of(problem), problem.interval
    end = scales.objective.nearest_end(x)
    if end is None:
        return None
    if a <= x <= b and not scales.objective.as_written(x) - scales.optimum >= -limits.below_optimum:
        return None
    at_the_end = assess(problem, end, limits)
    if at_the_end.verdict != "optimal" or at_the_end.f is None or at_the_end.gap is None:
        return None
    return at_the_end.f, at_the_end.gap


def _measure(problem: Problem, x: float, limits: Limits) -> _PointNumbers:
    """Compute the numbers on which the verdict depends, for a point of a feasible problem."""
    (a, b), by_subregions = problem.interval, limits.distance is not None
    distance, subregion = _nearest(problem.subregions, x)
    # A stored end may be this far from the true end. So close to it, g is evaluated in doubles, as
    # the solver did.
    is_at_an_end = by_subregions and 0 < distance <= accuracy(x, b - a)
    violation, worst = _violation(problem, x, limits.violation or 0.0, is_at_an_end)
    is_rounded = problem.certificate.subregions[subregion].rounded
    if is_rounded and by_subregions and distance <= 2 * math.ulp(x):
        # the subregion holds no double, so the neighbours of the stored double count too
        distance = 0.0
    limits_on_gap = max(limits.gap, limits.stored_gap), limits.gap, -limits.below_optimum
    f, gap = scales_of(problem).gap(x, *limits_on_gap)
    if gap < -limits.below_optimum and by_subregions:
        f, gap = _optimal_at_the_end(problem, x, limits) or (f, gap)
    return _PointNumbers(x, f, gap, violation, worst, subregion, distance, is_at_an_end)


def _why_outside(problem: Problem, x: float, limits: Limits) -> str | None:
    """Why x does not count as within the interval, or None."""
    a, b = problem.interval
    outside = max(a - x, x - b)
    if outside > limits.excursion:
        return f"x is {outside:.3g} outside [{a:.9g}, {b:.9g}] (tolerance {limits.excursion:.3g})"
    return None


def _why_infeasible(problem: Problem, point: _PointNumbers, limits: Limits) -> str | None:
    """Why a point does not count as feasible, or None."""
    if math.isnan(point.violation):
        return f"{point.worst} is not defined at x"
    # A point inside a proven subregion is feasible, so its constraints need no test.
    if point.distance > 0 or limits.distance is None:
        violated = f"{point.worst} is violated by {point.violation:.3g}"
        if limits.violation is not None and point.violation > limits.violation:
            return f"{violated} (tolerance {limits.violation:.3g})"
        is_far = limits.distance is not None and point.distance > limits.distance
        if is_far and not point.is_at_an_end:
            return (
                f"x is {point.distance:.3g} from a subregion (tolerance {limits.distance:.3g}); "
                f"{violated}"
            )
    if not math.isfinite(point.f):
        return "f is not defined at x"
    return _why_too_low(problem, point, limits) if point.gap < -limits.below_optimum else None


def _why_too_low(problem: Problem, point: _PointNumbers, limits: Limits) -> str | None:
    """Why a point whose value is well below f* counts as infeasible, or None.

    It is None if the user's tolerance allows the violation, or if the point is the stored solution.
    """
    below = f"f(x) is {-point.gap:.3g} below f*"
    if point.distance > 0:
        is_allowed = limits.distance is None
        return None if is_allowed else f"{below}, and x is {point.distance:.3g} from a subregion"
    if is_stored_minimizer(problem, point.x) and -point.gap <= 1.01 * scales_of(problem).stored_gap:
        return None
    return f"{below}, which the value at a feasible point can never be"


def _why_suboptimal(problem: Problem, point: _PointNumbers, limits: Limits) -> str | None:
    """Why a feasible point does not count as optimal, or None."""
    if point.gap <= limits.gap or (
        point.gap <= limits.stored_gap and is_stored_minimizer(problem, point.x)
    ):
        return None
    return f"f(x) is {point.gap:.3g} above f* (tolerance {limits.gap:.3g})"


def assess(problem: Problem, x: float, limits: Limits) -> Assessment:
    """The verdict on a finite point. It must be within the interval, feasible and optimal.

    Every comparison is written so that NaN fails it.
    """
    if reason := _why_outside(problem, x, limits):
        return Assessment("out_of_bounds", reason)

    if problem.solution is None:
        violation, _ = _violation(problem, x, 0.0, False)
        return Assessment(
            "infeasible_point",
            f"the problem is infeasible; the violation here is {violation:.3g}",
            problem.objective(x),
            violation,
        )
    point = _measure(problem, x, limits)
    if reason := _why_infeasible(problem, point, limits):
        return Assessment("infeasible_point", reason, point.f, point.violation, None, point.gap)

    if reason := _why_suboptimal(problem, point, limits):
        return Assessment(
            "suboptimal", reason, point.f, point.violation, point.subregion, point.gap
        )
    return Assessment("optimal", "", point.f, point.violation, point.subregion, point.gap)
