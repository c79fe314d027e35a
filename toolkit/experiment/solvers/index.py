"""The index method of Strongin and Markin, which needs no penalty and no Lipschitz constants.

The formulas are those of Strongin and Sergeyev, Global Optimization with Non-Convex Constraints.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lipbench.experiment.harness.task import Task
from lipbench.loader.errors import LipbenchError, shown_value

_LEAST_ESTIMATE = 1e-8


def _locally_tuned(delta: Any, slope: Any, higher: Any, overall: Any) -> Any:
    """A local estimate of the Lipschitz constant for each interval, by Sergeyev's local tuning.

    It is the larger of two numbers: the steepest slope in the interval and its neighbours of the
    same index, and the global estimate scaled by the interval's relative length.
    """
    near = slope.copy()
    is_alike = higher[:-1] == higher[1:]
    near[:-1] = np.maximum(near[:-1], np.where(is_alike, slope[1:], 0))
    near[1:] = np.maximum(near[1:], np.where(is_alike, slope[:-1], 0))
    longest = np.zeros(higher.max() + 1)
    np.maximum.at(longest, higher, delta)
    return np.maximum(np.maximum(near, overall * delta / longest[higher]), _LEAST_ESTIMATE)


def index(
    task: Task,
    r: float | Sequence[float] = (2, 8),
    eps: float = 1e-6,
    reserve: float = 0.0,
    trials: int = 10_000,
    tuning: str = "global",
) -> dict[str, Any]:
    """The index method. `r` > 1 is its reliability, and `eps` its accuracy as a share of b - a.

    A low r is quick and a high one is thorough. If several are given, the search continues with the
    next each time it would stop. It can still miss a minimum or a subregion, and "infeasible" means
    only that no trial was feasible. Where a function is flat, only the limit on `trials` ends it.
    """
    reliabilities = list(np.atleast_1d(r))
    if not (min(reliabilities) > 1 and eps > 0 and reserve >= 0):
        raise LipbenchError(
            f"the index method needs r > 1, eps > 0 and reserve >= 0; got r = {r}, eps = {eps} "
            f"and reserve = {reserve}"
        )
    if tuning not in ("global", "local"):
        raise LipbenchError(f"tuning must be 'global' or 'local'; got {shown_value(tuning)}")
    a, b = task.interval
    # The trials from left to right: point, index and value.
    x, nu, z = np.empty(0), np.empty(0, dtype=int), np.empty(0)
    # for each index, the steepest slope between two trials
    slopes = np.zeros(len(task.constraints) + 2)
    points = [a, b]
    while reliabilities and len(x) < trials:
        for point in points:
            level, _, value = task.evaluate_ordered(point)
            same = nu == level
            slopes[level] = np.abs((z[same] - value) / (x[same] - point)).max(initial=slopes[level])
            at = np.searchsorted(x, point)
            x, nu, z = np.insert(x, at, point), np.insert(nu, at, level), np.insert(z, at, value)

        # For each interval between neighbours:
        delta, z0, z1, equal = np.diff(x), z[:-1], z[1:], nu[:-1] == nu[1:]
        higher = np.maximum(nu[:-1], nu[1:])
        estimate = np.where(slopes > 0, slopes, 1.0)[higher]
        if tuning == "local":
            estimate = _locally_tuned(
                delta, np.where(equal, np.abs(z1 - z0) / delta, 0), higher, estimate
            )
        k = reliabilities[0] * estimate
        z_star = np.where(higher == nu.max(), z[nu == nu.max()].min(), -reserve)
        characteristic = np.where(
            equal,
            delta + ((z1 - z0) / k) ** 2 / delta - 2 * (z1 + z0 - 2 * z_star) / k,
            2 * delta - 4 * (np.where(nu[1:] > nu[:-1], z1, z0) - z_star) / k,
        )

        t = np.argmax(characteristic)
        shift = (z1[t] - z0[t]) / (2 * k[t]) if equal[t] else 0
        point = float((x[t] + x[t + 1]) / 2 - shift)
        points = [point] if delta[t] > eps * (b - a) and x[t] < point < x[t + 1] else []
        if not points:
            del reliabilities[0]
    feasible = nu == len(task.constraints) + 1
    message = f"stopped at {trials:,} trials" if reliabilities else None
    if feasible.any():
        return {"x": x[feasible][np.argmin(z[feasible])], "message": message}
    return {"status": "failed" if message else "infeasible", "message": message}
