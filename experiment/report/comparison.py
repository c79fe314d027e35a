"""Results arranged by solver and problem, and the separate measures of their cost."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import median

from lipbench.oracle.report import Result

Runs = dict[str, list[Result]]  # by problem


def by_solver(results: Iterable[Result]) -> dict[str, Runs]:
    grouped: dict[str, Runs] = {}
    for result in results:
        grouped.setdefault(result.solver or "", {}).setdefault(result.problem, []).append(result)
    return grouped


@dataclass(frozen=True)
class Measure:
    """One kind of cost. Kinds are never mixed in a table or a profile."""

    title: str
    unit: str
    meaning: str
    applies: Callable[[Result], bool]
    cost: Callable[[Result], int | None]

    def runs(self, results: Iterable[Result]) -> dict[str, Runs]:
        """The solvers with this measure. Their rows without it stay, and count as failures."""
        results = list(results)
        kinds = {(result.solver, result.counted) for result in results if self.applies(result)}
        return by_solver(result for result in results if (result.solver, result.counted) in kinds)

    def typical(self, runs: list[Result]) -> float:
        """The median cost of the runs on one problem; infinite if there are none."""
        return median([self.cost(run) or math.inf for run in runs] or [math.inf])


MEASURES = (
    Measure(
        "Counted by the harness",
        "evaluations",
        "Function calls up to the first trial that the oracle judges optimal. "
        "The calls of the whole run are in brackets.",
        lambda result: result.counted,
        lambda result: result.evaluations_to_target,
    ),
    Measure(
        "Self-reported traces",
        "trials",
        "Trials up to the first that the oracle judges optimal, in traces that the solver wrote.",
        lambda result: not result.counted and result.trials is not None,
        lambda result: result.trials_to_target,
    ),
    Measure(
        "Self-reported totals",
        "evaluations",
        "The evaluations that each row states for its whole run, if the row passed.",
        lambda result: not result.counted and result.evaluations is not None,
        lambda result: result.evaluations if result.passed else None,
    ),
)
