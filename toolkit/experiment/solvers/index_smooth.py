"""The built-in solver `index-smooth`, which is `index-bb` with parabolas in place of cones.

If a function has the value z and the slope d at a trial, and its derivative has the Lipschitz
constant K, then at a distance t it is at least z + d*t - K*t^2/2.
"""

import math
from functools import partial
from typing import Any

from lipbench.experiment.harness.task import Task
from lipbench.experiment.solvers import index_bb
from lipbench.experiment.solvers.index_bb import Interval, Trial


def _reach(z: float, slope: float, constant: float) -> float:
    """The distance up to which the parabola that starts at a positive z stays positive."""
    root = math.hypot(slope, math.sqrt(2 * constant) * math.sqrt(z))
    if slope < 0:
        return 2 * z / (root - slope)
    return (root + slope) / constant if constant else math.inf


def _trial(task: Task, x: float) -> Trial:
    level, _, z = task.evaluate_ordered(x)
    trial = index_bb.trial_with_cone(task, x, level, z)
    derivative = (*task.constraints, task.objective)[level - 1].derivative
    # The parabola needs the function to be defined all the way. In a partial problem, only g1
    # surely is.
    if derivative is None or (task.partial and level > 1):
        return trial
    slope = derivative(x)
    if trial.feasible:
        return trial._replace(slope=slope)
    behind, ahead = (
        max(trial.ahead, index_bb.SAFETY_FACTOR * _reach(z, side * slope, derivative.lipschitz))
        for side in (-1, 1)
    )
    rounding = 4 * math.ulp(x)
    return trial._replace(behind=max(behind - rounding, 0), ahead=max(ahead - rounding, 0))


def _interval_between(task: Task, left: Trial, right: Trial) -> Interval | None:
    by_cones = index_bb.interval_from_cones(left, right, task.objective.lipschitz)
    if by_cones is None or task.objective.derivative is None:
        return by_cones
    constant, x = task.objective.derivative.lipschitz, by_cones.next_x

    def parabola(trial: Trial, at: float) -> float:
        t = at - trial.x
        return trial.z + (trial.slope or 0.0) * t - constant * t * t / 2

    # A parabola that opens downward is least at an end of its range.
    if left.slope is not None and right.slope is not None:
        # The difference of the two parabolas is linear, so x is where they cross. Each bounds f on
        # its side of x.
        above, below = left.z - parabola(right, left.x), right.z - parabola(left, right.x)
        share = above / (above + below) if above > 0 and below > 0 else 0.5
        x = left.x + share * (right.x - left.x)
        bound = min(left.z, right.z, parabola(left, x), parabola(right, x))
    elif left.slope is not None:
        bound = min(left.z, parabola(left, right.x - right.behind))
    elif right.slope is not None:
        bound = min(right.z, parabola(right, left.x + left.ahead))
    else:
        return by_cones
    return by_cones._replace(bound=max(bound, by_cones.bound), next_x=x)


def index_smooth(task: Task, gap: float = 1e-4) -> dict[str, Any]:
    """The index method with branch and bound, which uses the derivatives and their constants.

    It stops as `index-bb` does, and uses that method's cones for a function without a derivative.
    """
    return index_bb.branch_and_bound(
        task, gap, partial(_trial, task), partial(_interval_between, task), 0.0
    )
