"""The verdict on a point, recomputed from the formulas."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from lipbench.loader.formats.document import accuracy
from lipbench.loader.problem import Problem, scales_of
from lipbench.oracle.report import Verdict
from lipbench.oracle.tolerances import Limits


class Assessment(NamedTuple):
    verdict: Verdict
    explanation: str = ""
    f: float | None = None
    max_violation: float | None = None
    subregion: int | None = None
    gap: float | None = None


def _nearest(subregions: Sequence[tuple[float, float]], x: float) -> tuple[float, int]:
    """The distance to the nearest subregion, and its index."""
    after = bisect_left(subregions, (x, x))
    near = range(max(after - 1, 0), min(after + 1, len(subregions)))
    return min((max(subregions[i][0] - x, x - subregions[i][1], 0.0), i) for i in near)


def _violation(problem: Problem, x: float, limit: float, in_doubles: bool) -> tuple[float, str]:
    """The largest g(x), or zero, and whose it is."""
    scales = scales_of(problem)
    violation, worst = 0.0, "the interval"
    for g in scales.constraints:
        value = g.evaluate(x) if in_doubles else scales.constraint(g, x, limit)
        if not value <= violation and not math.isnan(violation):
            violation, worst = value, g.name
        if problem.partial and not violation <= limit:
            break  # the later functions need not be defined here
    return violation, worst


def is_stored(problem: Problem, x: float) -> bool:
    """Whether it is a stored minimizer, or a double next to one."""
    minimizers = problem.solution.minimizers if problem.solution else ()
    return any(abs(x - best) <= math.ulp(best) for best in minimizers)


def _optimal_at_the_end(problem: Problem, x: float, limits: Limits) -> tuple[float, float] | None:
    """f and the gap at an optimal end of f's domain, for a point just beyond it. Out there the
    inner piece is extended, and may fall below f*. In a partial problem, the formula as written
    must not, since a violated constraint buys no lower value."""
    scales, (a, b) = scales_of(problem), problem.interval
    end = scales.objective.end_beside(x)
    if end is None:
        return None
    if a <= x <= b and not scales.objective.as_written(x) - scales.optimum >= -limits.below_optimum:
        return None
    found = assess(problem, end, limits)
    if found.verdict != "optimal" or found.f is None or found.gap is None:
        return None
    return found.f, found.gap


def assess(problem: Problem, x: float, limits: Limits) -> Assessment:
    """Judge a finite point. Every comparison is written so that NaN fails it."""
    a, b = problem.interval
    outside = max(a - x, x - b)
    if outside > limits.excursion:
        why = f"x is {outside:.3g} outside [{a:.9g}, {b:.9g}] (tolerance {limits.excursion:.3g})"
        return Assessment("out_of_bounds", why)
    scales = scales_of(problem)
    if problem.solution is None:
        violation, _ = _violation(problem, x, 0.0, False)
        why = f"the problem is infeasible; the violation here is {violation:.3g}"
        return Assessment("infeasible_point", why, problem.objective(x), violation)
    distance, index = _nearest(problem.subregions, x)
    # A stored end is itself this far from the true one, so there `strict` is left to the doubles.
    at_an_end = limits.distance is not None and 0 < distance <= accuracy(x, b - a)
    violation, worst = _violation(problem, x, limits.violation or 0.0, at_an_end)
    is_rounded = problem.certificate.subregions[index].rounded
    if is_rounded and limits.distance is not None and distance <= 2 * math.ulp(x):
        distance = 0.0  # no double is feasible, so the stored one's neighbours are as good as it
    f, gap = scales.gap(x, max(limits.gap, limits.stored), limits.gap, -limits.below_optimum)
    if gap < -limits.below_optimum and limits.distance is not None:
        f, gap = _optimal_at_the_end(problem, x, limits) or (f, gap)

    def infeasible(why: str) -> Assessment:
        return Assessment("infeasible_point", why, f, violation, None, gap)

    if math.isnan(violation):
        return infeasible(f"{worst} is not defined at x")
    if distance > 0 or limits.distance is None:
        if limits.violation is not None and violation > limits.violation:
            return infeasible(
                f"{worst} is violated by {violation:.3g} (tolerance {limits.violation:.3g})"
            )
        if limits.distance is not None and distance > limits.distance and not at_an_end:
            return infeasible(
                f"x is {distance:.3g} from a subregion (tolerance {limits.distance:.3g}); "
                f"{worst} is violated by {violation:.3g}"
            )
    if not math.isfinite(f):
        return infeasible("f is not defined at x")
    if gap < -limits.below_optimum:
        below = f"f(x) is {-gap:.3g} below f*"
        if distance > 0 and limits.distance is not None:
            return infeasible(f"{below}, and x is {distance:.3g} from a subregion")
        if not distance and not (is_stored(problem, x) and -gap <= 1.01 * scales.stored_gap):
            return infeasible(f"{below}, which the value at a feasible point cannot be")
    if not (gap <= limits.gap or (gap <= limits.stored and is_stored(problem, x))):
        why = f"f(x) is {gap:.3g} above f* (tolerance {limits.gap:.3g})"
        return Assessment("suboptimal", why, f, violation, index, gap)
    return Assessment("optimal", "", f, violation, index, gap)
