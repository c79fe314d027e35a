"""The built-in solver `pijavskii`: Pijavskii's method with a penalty function."""

from functools import cache

from lipbench.experiment.harness.task import Task
from lipbench.experiment.solvers.pijavskii import minimise, search
from lipbench.oracle.tolerances import PAPER_ACCURACY

_FIRST_PENALTY = 15.0
_LARGEST_PENALTY = 1e6
_ZOOMS = 5


def pijavskii(task: Task) -> float | dict[str, str]:
    """Pijavskii's method with a penalty.

    It first finds a feasible point, or proves that there is none. It then raises the penalty until
    the minimizer is nearly feasible, and last refines the best feasible point.
    """
    if task.partial:
        return {
            "status": "failed",
            "message": "a penalty needs every function on the whole interval; "
            "run index or index-bb",
        }
    a, b = task.interval
    accuracy = PAPER_ACCURACY * (b - a)
    steepest = max((g.lipschitz for g in task.constraints), default=0.0)
    feasible: list[float] = []
    objective = cache(lambda x: task.objective(x))

    @cache
    def violation(x: float) -> float:
        value: float = max((g(x) for g in task.constraints), default=0.0)
        if value <= 0:
            feasible.append(x)
        return value

    for progress in search(violation, a, b, steepest, 0.0):
        if feasible:
            break
        # The margin allows for rounding errors. Where g only touches zero, the exact bound is at
        # most zero.
        if progress.lower_bound > 1e-9 * steepest * (b - a):
            return {"status": "infeasible"}
    if not feasible:
        return {"status": "failed", "message": "found no feasible point, and no proof of none"}

    def best_penalised(penalty: float, lo: float, hi: float, accuracy: float) -> float:
        def penalised(x: float) -> float:
            return float(objective(x) + penalty * max(violation(x), 0))

        lipschitz = task.objective.lipschitz + penalty * steepest
        return minimise(penalised, lo, hi, lipschitz, accuracy).x

    penalty = _FIRST_PENALTY
    x = best_penalised(penalty, a, b, accuracy)
    while violation(x) > steepest * accuracy and penalty < _LARGEST_PENALTY:
        penalty *= 4
        x = best_penalised(penalty, a, b, accuracy)
    for _ in range(_ZOOMS):
        x = min(feasible, key=objective)
        lo, hi = max(a, x - 2 * accuracy), min(b, x + 2 * accuracy)
        best_penalised(4 * penalty, lo, hi, accuracy / 10)
        accuracy /= 10
    return min(feasible, key=objective)
