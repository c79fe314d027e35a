"""Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009).

`costs[solver]` has one cost for each problem, in one order; it is infinite for a failure.
A profile is a list of steps (threshold, share of the problems within it).
"""

import math
from collections.abc import Mapping, Sequence

Costs = Mapping[str, Sequence[float]]
Steps = list[tuple[float, float]]

_VARIABLES = 1


def _distribution(values: Sequence[float]) -> Steps:
    finite = sorted(value for value in values if value < math.inf)
    return list({value: count / len(values) for count, value in enumerate(finite, 1)}.items())


def performance_profiles(costs: Costs) -> dict[str, Steps]:
    """The share of problems on which a solver's cost is within a factor of the best solver's."""
    best = [min(column) for column in zip(*costs.values(), strict=True)]
    return {
        solver: _distribution(
            [c / b if c < math.inf else c for c, b in zip(own, best, strict=True)]
        )
        for solver, own in costs.items()
    }


def data_profiles(costs: Costs) -> dict[str, Steps]:
    """The share of problems solved within a number of simplex gradients, n + 1 evaluations each."""
    return {
        solver: _distribution([cost / (_VARIABLES + 1) for cost in own])
        for solver, own in costs.items()
    }
