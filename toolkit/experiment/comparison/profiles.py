"""Profiles, which give the share of runs that were solved within each cost.

A failed run has an infinite cost. A profile is a list of steps (cost, share solved within it).
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from lipbench.loader.expression.vector import Array

Steps = list[tuple[float, float]]
Band = list[tuple[float, float, float]]  # (threshold, lower edge, upper edge)


def distribution(costs: Sequence[Sequence[float]]) -> Steps:
    """The share of runs that were solved within each cost.

    `costs` has a list of runs for each problem. Every problem has the same weight, which is divided
    equally among its runs.
    """
    weighted = sorted((cost, len(runs)) for runs in costs for cost in runs if cost < math.inf)
    total, steps = Fraction(0), {}
    for cost, runs in weighted:
        total += Fraction(1, runs * len(costs))
        steps[cost] = float(total)
    return list(steps.items())


def band_of_repeats(costs: Sequence[Sequence[float]]) -> Band:
    """The band between the worst and the best repeat's profile.

    Repeat k consists of the k-th run on each problem. The band is empty unless all the problems
    that were run have the same number of runs, and more than one.
    """
    counts = {len(runs) for runs in costs if runs}
    if len(counts) != 1 or counts == {1}:
        return []
    solved, steps = [0] * counts.pop(), {}
    for cost, k in sorted((c, k) for runs in costs for k, c in enumerate(runs) if c < math.inf):
        solved[k] += 1
        steps[cost] = min(solved) / len(costs), max(solved) / len(costs)
    return [(cost, *shares) for cost, shares in steps.items()]


def performance_profiles(costs: Mapping[str, Sequence[Sequence[float]]]) -> dict[str, Steps]:
    """For each solver, the share of runs whose cost is within a factor of the best solver's.

    `costs[solver]` has the runs on each problem. Run i is compared with run i of the other solvers,
    and a solver with fewer runs starts again from its first. With one run each, this is the profile
    of Dolan and Moré (2002).
    """
    ratios: dict[str, list[list[float]]] = {solver: [] for solver in costs}
    for on_a_problem in zip(*costs.values(), strict=True):
        rounds = range(max(map(len, on_a_problem)))
        least = [min(runs[i % len(runs)] for runs in on_a_problem if runs) for i in rounds]
        for solver, runs in zip(costs, on_a_problem, strict=True):
            by_run = [cost / least[i] if cost < math.inf else cost for i, cost in enumerate(runs)]
            ratios[solver].append(by_run)
    return {solver: distribution(by_problem) for solver, by_problem in ratios.items()}


def quantiles(values: Array, weights: Array, shares: Sequence[float]) -> Array:
    """Weighted quantiles of each column, with a row of results for each share.

    The rows of `values` have `weights` that sum to 1. If a share falls exactly between two values,
    the quantile is their mean, as for a median.
    """
    order = np.argsort(values, axis=0)
    ordered, within = np.take_along_axis(values, order, 0), np.cumsum(weights[order], axis=0)
    columns = np.arange(values.shape[1])

    def first_beyond(share: float) -> Array:
        beyond: Array = ordered[np.argmax(within > share, axis=0), columns]
        return beyond

    return np.array([(first_beyond(q - 1e-10) + first_beyond(q + 1e-10)) / 2 for q in shares])
