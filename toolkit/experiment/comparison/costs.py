"""The kinds of cost, and what the runs of one solver on one problem cost."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lipbench.experiment.comparison.runs import Run
from lipbench.loader.problem import Problem

COUNTED, TRACES, TOTALS = "counted by the harness", "self-reported traces", "self-reported totals"
COSTS, UNITS = ("target", "stop", "guarantee"), ("evaluations", "trials")
_VARIABLES = 1


@dataclass(frozen=True)
class Measure:
    """One kind of cost, such as counted evaluations to the target.

    A table never mixes two kinds.
    """

    title: str
    unit: str
    until: str

    def __str__(self) -> str:
        return f"{self.unit} to the {self.until}"

    def spent(self, run: Run) -> int | None:
        """The cost of the whole run; None if it has no cost of this kind."""
        result = run.result
        if result.uncounted or result.counted != (self.title == COUNTED):
            return None
        if self.unit == "evaluations":
            return result.evaluations
        return result.trials or (0 if result.counted else None)

    def outcome(self, run: Run) -> tuple[bool, int | None]:
        """Whether the run is a success, and its cost. A failed run is charged its whole cost."""
        result, spent, cost_to_success = run.result, self.spent(run), None
        if self.until == "guarantee":
            cost_to_success = run.trials_to_guarantee
        elif self.until == "target":
            is_in_trials = self.unit == "trials"
            cost_to_success = (
                result.trials_to_target if is_in_trials else result.evaluations_to_target
            )
        if run.is_solved and spent is not None and cost_to_success is not None:
            return True, cost_to_success
        return run.is_solved, spent

    def gradient(self, problem: Problem) -> int:
        """The cost of one simplex gradient, which evaluates every function at two points."""
        return (_VARIABLES + 1) * (1 if self.unit == "trials" else len(problem.document.functions))


def measures(cost: str, unit: str | None) -> list[Measure]:
    """The kinds of cost, with the most reliable first.

    A self-reported total is always a cost to the stop.
    """
    kinds = [
        Measure(COUNTED, unit or "evaluations", cost),
        Measure(TRACES, "trials", cost),
        Measure(TOTALS, "evaluations", "stop"),
    ]
    return [kind for kind in kinds if unit in (None, kind.unit)]


class CostOrBound(NamedTuple):
    """A cost, or a lower bound on it."""

    value: float
    is_unsolved: bool = False  # some run failed, and its cost is included in `value`
    is_unknown: bool = False  # some run's cost is not known, and counts as 0 in `value`

    @property
    def is_bound(self) -> bool:
        return self.is_unsolved or self.is_unknown

    @property
    def exact(self) -> float:
        """The cost, or infinity if it is only a bound."""
        return math.inf if self.is_bound else self.value


def combine_costs(
    how: Callable[[Sequence[float]], float], parts: Sequence[CostOrBound]
) -> CostOrBound:
    """The mean or the maximum of some costs. It is only a lower bound if any of them is."""
    values, are_unsolved, are_unknown = zip(*parts, strict=True)
    return CostOrBound(how(values), any(are_unsolved), any(are_unknown))


class RunCosts(NamedTuple):
    """What each run of one solver on one problem cost."""

    outcomes: list[tuple[bool, int | None]]
    spent: list[int | None]

    @property
    def successes(self) -> int:
        return sum(is_success for is_success, _ in self.outcomes)

    @property
    def by_run(self) -> list[float]:
        """The cost of each run; infinite for a failure, and where it is not known."""
        return [cost if ok and cost is not None else math.inf for ok, cost in self.outcomes]

    @property
    def of_successes(self) -> list[float]:
        """The known costs of the successful runs, in ascending order."""
        return sorted(cost for cost in self.by_run if cost < math.inf)

    @property
    def expected(self) -> CostOrBound:
        """The expected running time: the cost of all the runs, divided by the number of
        successes.
        """
        run_costs = [cost for _, cost in self.outcomes]
        total = sum(filter(None, run_costs))
        return CostOrBound(total / max(self.successes, 1), not self.successes, None in run_costs)

    @property
    def per_run(self) -> CostOrBound:
        """The mean cost of a run. If a run failed, this is only a lower bound."""
        run_costs = [cost for _, cost in self.outcomes]
        has_failures = self.successes < len(run_costs)
        return CostOrBound(
            sum(filter(None, run_costs)) / len(run_costs), has_failures, None in run_costs
        )

    @property
    def until_stop(self) -> CostOrBound:
        """The mean cost of a run up to its stop, whether it succeeded or not."""
        total = sum(filter(None, self.spent))
        return CostOrBound(total / len(self.spent), False, None in self.spent)


def costs_of(runs: Sequence[Run], measure: Measure) -> RunCosts:
    return RunCosts([measure.outcome(run) for run in runs], [measure.spent(run) for run in runs])
