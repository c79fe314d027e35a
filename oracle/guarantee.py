"""Whether a run's trials guarantee its answer, and after how many of them they first did."""

import math
from bisect import bisect_left

import numpy as np

from lipbench.loader.expression.vector import Array
from lipbench.loader.problem import Problem, gauge_of
from lipbench.oracle.costs import called_derivatives, why_uncounted
from lipbench.oracle.cover import Cover, values_and_errors
from lipbench.oracle.progress import Progress
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Limits


def _cover(row: Row) -> Cover:
    trace = () if row.trace is None or why_uncounted(row) else row.trace
    return Cover(row.problem, trace, called_derivatives(row.counts))


def _level(problem: Problem, x: float, limits: Limits) -> float:
    """A feasible value below this would make x a wrong answer."""
    objective = gauge_of(problem).objective
    if not objective.lipschitz:
        return -math.inf  # every feasible point is optimal
    with np.errstate(all="ignore"):
        value, error = values_and_errors(objective, np.array([x]), x, x)
    return math.nextafter(math.nextafter(value[0] + error[0], math.inf) - limits.gap, math.inf)


def left_open(row: Row, x: float | None, limits: Limits) -> tuple[Array, Array]:
    """The ends of the stretches that may hide a better point than x; for None, a feasible one."""
    return _cover(row).left_open(None if x is None else _level(row.problem, x, limits))


def _deepest(cover: Cover, level: float) -> tuple[float, float]:
    """How far below the level f could be, to three digits, and where."""
    deep = level - cover.lowest
    shallow, place = deep * 1e-16, cover.left_open(level)[0][0]
    while deep > shallow * 1.001:
        depth = math.sqrt(deep) * math.sqrt(shallow)
        starts, _ = cover.left_open(level - depth)
        if len(starts):
            shallow, place = depth, starts[0]
        else:
            deep = depth
    return shallow, float(place)


def why_not_guaranteed(row: Row, limits: Limits) -> str | None:
    """For a row with a right answer."""
    if why := why_uncounted(row):
        return f"its trials are not known, since {why}"
    if row.trace is None:
        return "the row has no trace, so its trials are not known"
    problem, cover, (a, b) = row.problem, _cover(row), row.problem.interval
    x = None if row.status == "infeasible" else row.x
    level = None if x is None else _level(problem, x, limits)
    starts, ends = cover.left_open(level)
    if not len(starts):
        return None
    worst, risk = int(np.argmax(ends - starts)), "a point could be feasible"
    if level is not None and not -math.inf < cover.lowest < level:
        risk = "no trial bounds f"
    elif level is not None:
        depth, place = _deepest(cover, level)
        worst = int(np.searchsorted(starts, place, "right")) - 1
        below = depth + limits.gap
        risk = f"f could be as low as {level - depth:.6g}, which is {below:.3g} below the answer"
    lo, hi = starts[worst], ends[worst]
    digits = next((n for n in range(6, 17) if f"{lo:.{n - 1}g}" != f"{hi:.{n - 1}g}"), 17)
    share = 100 * float(np.sum(ends - starts)) / (b - a)
    return (
        f"the trials leave {share:.3g}% of the interval open; "
        f"in [{lo:.{digits}g}, {hi:.{digits}g}], {risk}"
    )


def trials_to_guarantee(row: Row, progress: Progress | None, limits: Limits) -> int | None:
    """The trials after which the best point so far, or infeasibility, was guaranteed."""
    problem = row.problem
    if row.trace is None or (problem.solution and not (progress and len(progress.gaps))):
        return None
    cover, count = _cover(row), len(row.trace)

    def is_guaranteed(trials: int) -> bool:
        level = None
        if problem.solution and progress:
            if not (known := int(np.searchsorted(progress.trials, trials, "right"))):
                return False
            # A point that is lower only by its violation must not make the guarantee cheaper.
            best = (
                progress.points[known - 1] if progress.gaps[known - 1] >= 0 else problem.solution.x
            )
            level = _level(problem, float(best), limits)
        return not len(cover.left_open(level, trials)[0])

    return bisect_left(range(count), True, key=is_guaranteed) if is_guaranteed(count) else None
