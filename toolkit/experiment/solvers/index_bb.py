"""Branch and bound on the index scheme, with the known Lipschitz constants.

The idea is that of Sergeyev, Famularo and Pugliese (arXiv:1103.3791). The steps here follow from
the Lipschitz condition alone, and are not their algorithm.
"""

import heapq
import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from lipbench.experiment.harness.ledger import BudgetError
from lipbench.experiment.harness.task import Task
from lipbench.loader.errors import LipbenchError

# A radius is shrunk by this factor, so that rounding cannot rule out a feasible point at its edge.
SAFETY_FACTOR = 1 - 1e-9


class Trial(NamedTuple):
    x: float
    feasible: bool
    z: float
    behind: float = 0.0  # no point within this distance to the left is feasible
    ahead: float = 0.0  # the same to the right
    slope: float | None = None


class Interval(NamedTuple):
    """The interval between two trials.

    Intervals sort by their lower bound on f, and then longest first.
    """

    bound: float
    minus_length: float
    next_x: float
    left: Trial
    right: Trial


# gives None if no point between them is feasible
IntervalMaker = Callable[[Trial, Trial], Interval | None]


def trial_with_cone(task: Task, x: float, level: int, z: float) -> Trial:
    """The trial at x. If it is infeasible, it has the radius within which no point is feasible."""
    if level > len(task.constraints):
        return Trial(x, True, z)
    constant = task.constraints[level - 1].lipschitz
    radius = SAFETY_FACTOR * z / constant if constant else math.inf
    return Trial(x, False, z, radius, radius)


def interval_from_cones(left: Trial, right: Trial, constant: float) -> Interval | None:
    """The interval between two trials, with its lower bound on f; None if none of it is
    feasible.
    """
    lo, hi = left.x + left.ahead, right.x - right.behind
    if lo > hi:
        return None
    bound, x = -math.inf, (lo + hi) / 2
    if left.feasible and right.feasible:  # Pijavskii's saw-tooth
        bound = (left.z + right.z - constant * (hi - lo)) / 2
        x += (left.z - right.z) / (2 * constant) if constant else 0.0
    elif left.feasible or right.feasible:  # only the cone from the feasible end bounds f
        bound = (left if left.feasible else right).z - constant * (hi - lo)
    return Interval(bound, lo - hi, x, left, right)


def branch_and_bound(
    task: Task,
    gap: float,
    trial_at: Callable[[float], Trial],
    between: IntervalMaker,
    first_spread: float,
) -> dict[str, Any]:
    """Run the search, and return its answer.

    `first_spread` is used as the spread of f until two different feasible values have been seen.
    """
    if not gap > 0:
        raise LipbenchError(f"the gap must be above 0; got {gap}")
    intervals: list[Interval] = []
    best, highest, unresolved = Trial(math.nan, False, math.inf), -math.inf, math.inf
    trials = [trial_at(end) for end in task.interval]
    message = None
    while not message:
        for trial in trials:
            if trial.feasible:
                best, highest = min(best, trial, key=lambda t: t.z), max(highest, trial.z)
        for left, right in pairwise(trials):
            if interval := between(left, right):
                heapq.heappush(intervals, interval)
        if not intervals:
            break
        if best.feasible:
            spread = highest - best.z or first_spread
            wanted_gap = 0.99 * gap * min(max(1, abs(best.z)), 100 * spread)
            if best.z - intervals[0].bound <= wanted_gap:
                break
        bound, _, x, left, right = heapq.heappop(intervals)
        try:
            trials = [left, trial_at(x), right] if left.x < x < right.x else []
        except BudgetError as error:
            trials, message = [], str(error)
        if not trials:  # the interval is too short to split, or the budget is spent
            unresolved = min(unresolved, bound)
    if best.feasible:
        lower_bound = min(best.z, unresolved, *(interval.bound for interval in intervals[:1]))
        return {"x": best.x, "f": best.z, "lower_bound": lower_bound, "message": message}
    if unresolved == math.inf:
        return {"status": "infeasible"}
    message = message or "no double is feasible, but a point between two may be"
    return {"status": "failed", "message": message}


def index_bb(task: Task, gap: float = 1e-4) -> dict[str, Any]:
    """The index method with branch and bound, which uses the Lipschitz constants.

    It stops within gap*max(1, |f|) of its lower bound, or closer where f varies little.

    On a plateau the bound rises slowly. If the budget ends first, the answer has a wider gap.
    """
    (a, b), constant = task.interval, task.objective.lipschitz

    def trial_at(x: float) -> Trial:
        level, _, z = task.evaluate_ordered(x)
        return trial_with_cone(task, x, level, z)

    between = partial(interval_from_cones, constant=constant)
    return branch_and_bound(task, gap, trial_at, between, constant * (b - a))
