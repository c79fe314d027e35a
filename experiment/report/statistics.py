"""Every statistic of a comparison, computed once. Nothing here draws or formats."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median
from typing import NamedTuple

from lipbench.experiment.report.profiles import (
    Steps,
    Zone,
    distribution,
    performance_profiles,
    zone,
)
from lipbench.experiment.report.runs import Run
from lipbench.loader.problem import Problem
from lipbench.oracle.report import Result

_VARIABLES = 1


@dataclass(frozen=True)
class Measure:
    """One kind of cost. Kinds are never mixed in a table or a profile."""

    title: str
    unit: str
    meaning: str
    spent: Callable[[Result], int | None]  # by the whole run; None if it has no cost of this kind
    to_target: Callable[[Result], int | None]

    def gradient(self, problem: Problem) -> int:
        """The cost of a simplex gradient: every function at n + 1 points."""
        return (_VARIABLES + 1) * (1 if self.unit == "trials" else len(problem.document.functions))


def _is_own(result: Result) -> bool:
    return not (result.counted or result.uncounted)


MEASURES = (
    Measure(
        "counted by the harness",
        "evaluations",
        "Calls until f and every constraint had been called at an optimal point; for a run that "
        "passes without such a trial, all its calls.",
        lambda result: result.evaluations if result.counted else None,
        lambda result: result.evaluations_to_target,
    ),
    Measure(
        "self-reported traces",
        "trials",
        "Trials up to the first that the oracle judges optimal, in traces that the solver wrote.",
        lambda result: result.trials if _is_own(result) else None,
        lambda result: result.trials_to_target,
    ),
    Measure(
        "self-reported totals",
        "evaluations",
        "The evaluations that each row states for its whole run, if the row passed.",
        lambda result: result.evaluations if _is_own(result) else None,
        lambda result: result.evaluations if result.passed else None,
    ),
)


class Cost(NamedTuple):
    """The runs of one solver on one problem that have a kind of cost."""

    each: list[float]  # to the target; infinite where it was not reached
    spent: list[int]  # by the whole run

    @property
    def successes(self) -> list[float]:
        return [cost for cost in self.each if cost < math.inf]

    @property
    def expected(self) -> float:
        """The expected running time: all runs up to the target or their end, per success."""
        paid = sum(s if cost == math.inf else cost for cost, s in zip(*self, strict=True))
        return paid / len(self.successes) if self.successes else math.inf


class Score(NamedTuple):
    """One solver on a set of problems."""

    problems: int  # those that it was run on
    runs: int
    passed: int
    share: float  # the mean over all the problems of the share of runs that passed
    reached: int
    traced: int  # the runs on feasible problems that have a trace
    median_cost: float | None  # of the expected running time, over the feasible problems
    evaluations: int | None


class Curves(NamedTuple):
    lines: dict[str, Steps]
    zones: dict[str, Zone]


def series_of(problem: Problem) -> str:
    """D for D01 and its variants, hansen for hansen-01."""
    name = problem.certificate.derived_from or problem.id
    return re.sub(r"[\W_]*\d+$", "", re.sub(r"(-v\d+)+$", "", name))


class Study:
    def __init__(self, runs: Iterable[Run], order: Sequence[str]) -> None:
        """Problems whose ids are not in `order` come last."""
        self.runs: dict[str, dict[str, list[Run]]] = {}
        named = {}
        for run in runs:
            self.runs.setdefault(run.solver, {}).setdefault(run.problem.id, []).append(run)
            named[run.problem.id] = run.problem
        for own in (own for by_id in self.runs.values() for own in by_id.values()):
            own.sort(key=lambda run: run.result.seed or 0)
        self.problems = [named[id] for id in dict.fromkeys([*order, *sorted(named)]) if id in named]
        self.feasible = [problem for problem in self.problems if problem.feasible]

    def of(self, solver: str, problems: Iterable[Problem]) -> list[Run]:
        return [run for problem in problems for run in self.runs[solver].get(problem.id, ())]

    def _cost(self, measure: Measure, solver: str, problem: Problem) -> Cost:
        results = [run.result for run in self.of(solver, [problem])]
        known = [(measure.to_target(r), s) for r in results if (s := measure.spent(r)) is not None]
        return Cost([cost or math.inf for cost, _ in known], [spent for _, spent in known])

    @cached_property
    def costs(self) -> dict[Measure, dict[str, dict[str, Cost]]]:
        """By measure, solver and feasible problem. A solver that spent nothing has no cost."""
        found: dict[Measure, dict[str, dict[str, Cost]]] = {}
        for measure in MEASURES:
            for solver in self.runs:
                own = {p.id: self._cost(measure, solver, p) for p in self.feasible}
                if any(any(cost.spent) for cost in own.values()):
                    found.setdefault(measure, {})[solver] = own
        return found

    @property
    def measure(self) -> Measure:
        """The most reliable kind of cost that there is. Rankings and exports use it."""
        return next(iter(self.costs), MEASURES[0])

    def score(self, solver: str, problems: Sequence[Problem]) -> Score:
        groups = [own for p in problems if (own := self.runs[solver].get(p.id))]
        results = [run.result for own in groups for run in own]
        traced = [
            run.result
            for run in self.of(solver, problems)
            if run.problem.feasible and run.result.trials is not None and not run.result.uncounted
        ]
        costs = self.costs.get(self.measure, {}).get(solver, {})
        # A problem that was not run is unsolved; one whose cost is unknown is left out.
        expected = [
            costs[p.id].expected
            for p in problems
            if p.id in costs and (costs[p.id].each or p.id not in self.runs[solver])
        ]
        totals = [result.evaluations for result in results]
        return Score(
            problems=len(groups),
            runs=len(results),
            passed=sum(result.passed for result in results),
            share=math.fsum(fmean(run.result.passed for run in own) for own in groups)
            / len(problems),
            reached=sum(result.trials_to_target is not None for result in traced),
            traced=len(traced),
            median_cost=median(expected) if expected else None,
            evaluations=None if None in totals else sum(filter(None, totals)),
        )

    @cached_property
    def ranking(self) -> list[tuple[int, str, Score]]:
        """By the share of right answers, then by the median cost. Equals share a rank."""
        scores = {solver: self.score(solver, self.problems) for solver in self.runs}
        keys = {
            s: (-round(own.share, 12), own.median_cost or math.inf) for s, own in scores.items()
        }
        ordered = sorted(keys.values())
        return [
            (ordered.index(keys[s]) + 1, s, scores[s]) for s in sorted(keys, key=keys.__getitem__)
        ]

    def by_series(self) -> dict[str, list[Problem]]:
        names = [series_of(problem) for problem in self.problems]
        sizes = Counter(names)
        groups: dict[str, list[Problem]] = {}
        for name, problem in zip(names, self.problems, strict=True):
            is_series = name and (sizes[name] > 1 or len(sizes) <= 8)
            groups.setdefault(name if is_series else "others", []).append(problem)
        return groups

    def by_constraints(self) -> dict[int, list[Problem]]:
        groups: dict[int, list[Problem]] = {}
        for problem in self.problems:
            groups.setdefault(len(problem.document.constraints), []).append(problem)
        return dict(sorted(groups.items()))

    def passed_by_repeat(self, solver: str) -> list[int]:
        """The right answers of the first runs, the second runs, and so on, while all have one."""
        return [
            sum(run.result.passed for run in runs)
            for runs in zip(*self.runs[solver].values(), strict=False)
        ]

    def calls(self, solver: str, problem: Problem) -> dict[str, float]:
        """The mean trials and calls of each function, over the whole of each counted run."""
        counted = [
            {"trials": run.result.trials or 0} | run.calls
            for run in self.of(solver, [problem])
            if run.calls is not None
        ]
        names = dict.fromkeys(name for run in counted for name in run)
        return {name: fmean(run.get(name, 0) for run in counted) for name in names}

    @cached_property
    def operational(self) -> Curves:
        """Grishagin's operational characteristics, of each solver that has a trace."""
        trials = {
            solver: [
                [run.trials_to_minimizer or math.inf for run in self.of(solver, [p])]
                for p in self.feasible
            ]
            for solver in self.runs
            if any(
                run.result.trials and not run.result.uncounted
                for run in self.of(solver, self.feasible)
            )
        }
        lines = {solver: distribution(own) for solver, own in trials.items()}
        return Curves(
            lines, {solver: band for solver, own in trials.items() if (band := zone(own))}
        )

    def performance(self, measure: Measure) -> Curves:
        costs = self.costs.get(measure, {})
        expected = {s: [cost.expected for cost in own.values()] for s, own in costs.items()}
        return Curves(performance_profiles(expected), {})

    def data(self, measure: Measure) -> Curves:
        """The share solved within a number of simplex gradients (Moré and Wild, 2009)."""
        lines = {
            solver: distribution(
                [[c / measure.gradient(p) for c in own[p.id].each] for p in self.feasible]
            )
            for solver, own in self.costs.get(measure, {}).items()
        }
        return Curves(lines, {})

    def uncounted(self) -> dict[tuple[str, str], int]:
        """The number of runs without a cost, by solver and reason."""
        runs = (run for solver in self.runs for run in self.of(solver, self.problems))
        return Counter((run.solver, run.result.uncounted) for run in runs if run.result.uncounted)
