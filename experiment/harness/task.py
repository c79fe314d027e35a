"""What a solver is given: a problem without its answer, whose calls are counted."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lipbench.loader.function import Function
from lipbench.loader.problem import Ordered, Problem, evaluate_in_order


class BudgetError(Exception):
    """The call would go past the budget. A solver may catch this and return its best point."""


class Meter:
    """The calls of one run. Each distinct point at which a function is called is a trial."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.budget = budget
        self.total = 0
        self.counts = {function.name: 0 for function in problem.functions}
        self.trials: dict[float | None, int] = {}  # each trial, and the total when it was complete
        self._latest: float | None = None

    def record(self, name: str, points: list[float]) -> None:
        if self.total + len(points) > self.budget:
            raise BudgetError(f"the budget of {self.budget:,} evaluations is spent")
        self.counts[name] += len(points)
        for x in points:
            self.total += 1
            trial = x if math.isfinite(x) else None
            if trial not in self.trials or trial == self._latest:
                self.trials[trial], self._latest = self.total, trial
            else:
                self._latest = math.nan  # going back to an old point does not reopen its trial


class CountedFunction:
    """A function with its `name` and `lipschitz` constant. Each point evaluated counts once."""

    def __init__(self, function: Function, meter: Meter) -> None:
        self.name, self.lipschitz = function.name, function.lipschitz
        self._function, self._meter = function, meter

    def __call__(self, x: Any) -> Any:
        """A float for a number, and for shape (1,), which is how SciPy and NLopt pass a point.
        Any other array gives an array of its shape."""
        points = x if isinstance(x, float) else np.asarray(x)
        if isinstance(points, float) or points.shape in ((), (1,)):
            points = points if isinstance(points, float) else points.item()
            value = self._function(points)
            self._meter.record(self.name, [float(points)])
            return value
        values = self._function(points)
        self._meter.record(self.name, points.astype(float).ravel().tolist())
        return values


@dataclass(frozen=True)
class Task:
    """Minimise `objective` on `interval` subject to `g(x) <= 0` for each of `constraints`."""

    id: str
    interval: tuple[float, float]
    objective: CountedFunction
    constraints: tuple[CountedFunction, ...]
    differentiable: bool
    budget: int

    def evaluate_ordered(self, x: float) -> Ordered:
        """The first violated constraint and its value, or f. Only the calls made are counted."""
        return evaluate_in_order(self.objective, self.constraints, x)


def task_for(problem: Problem, meter: Meter) -> Task:
    objective, *constraints = (CountedFunction(function, meter) for function in problem.functions)
    return Task(
        problem.id,
        problem.interval,
        objective,
        tuple(constraints),
        problem.differentiable,
        meter.budget,
    )
