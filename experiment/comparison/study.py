"""The statistics of a comparison, each computed once. Nothing here draws or formats."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from statistics import fmean, median
from typing import NamedTuple

from lipbench.experiment.comparison.costs import Cost, Figure, Measure, combined, cost_of, measures
from lipbench.experiment.comparison.profiles import (
    Steps,
    Zone,
    distribution,
    performance_profiles,
    zone,
)
from lipbench.experiment.comparison.runs import Run
from lipbench.loader.catalogue import Catalogue
from lipbench.loader.problem import Problem


class Score(NamedTuple):
    """One solver on a set of problems. It has costs only if it was run on all of them."""

    problems: int  # those that it was run on
    not_run: int
    runs: int
    passed: int
    share: float  # the mean over all the problems of the share of runs that passed
    reached: int
    traced: int  # the runs on feasible problems that have a trace
    evaluations: int | None
    median: float | None = None  # of the expected running time, over the feasible problems
    mean: Figure | None = None  # over all the problems
    most: Figure | None = None
    stop: Figure | None = None


class Ranked(NamedTuple):
    rank: int
    solver: str
    score: Score


class Curves(NamedTuple):
    lines: dict[str, Steps]
    zones: dict[str, Zone]


def series_of(problem: Problem) -> str:
    """D for D01 and its variants, hansen for hansen-01."""
    name = problem.certificate.derived_from or problem.id
    return re.sub(r"[\W_]*\d+$", "", re.sub(r"(-v\d+)+$", "", name))


class Study:
    def __init__(
        self,
        runs: Iterable[Run],
        catalogue: Catalogue,
        cost: str = "target",
        unit: str | None = None,
    ) -> None:
        """Its problems are the catalogue's chosen set, or else those that were run."""
        self.measures = measures(cost, unit)
        self.runs: dict[str, dict[str, list[Run]]] = {}
        named = {problem.id: problem for problem in catalogue.only or ()}
        for run in runs:
            self.runs.setdefault(run.solver, {}).setdefault(run.problem.id, []).append(run)
            named[run.problem.id] = run.problem
        for own in (own for by_id in self.runs.values() for own in by_id.values()):
            own.sort(key=lambda run: run.result.seed or 0)
        order = dict.fromkeys([*catalogue.ids, *sorted(named)])
        self.problems = [named[id] for id in order if id in named]
        self.feasible = [problem for problem in self.problems if problem.feasible]

    def of(self, solver: str, problems: Iterable[Problem]) -> list[Run]:
        return [run for problem in problems for run in self.runs[solver].get(problem.id, ())]

    @cached_property
    def costs(self) -> dict[Measure, dict[str, dict[str, Cost]]]:
        """By measure, solver with a cost of that kind, and problem that it was run on."""
        found: dict[Measure, dict[str, dict[str, Cost]]] = {}
        for measure in self.measures:
            for solver, runs in self.runs.items():
                if any(measure.spent(run) is not None for own in runs.values() for run in own):
                    own = {
                        p.id: cost_of(runs[p.id], measure) for p in self.problems if p.id in runs
                    }
                    found.setdefault(measure, {})[solver] = own
        return found

    @property
    def measure(self) -> Measure:
        """The most reliable kind of cost that there is. Rankings and exports use it."""
        return next(iter(self.costs), self.measures[0])

    def score(
        self, solver: str, problems: Sequence[Problem], measure: Measure | None = None
    ) -> Score:
        groups = [own for p in problems if (own := self.runs[solver].get(p.id))]
        results = [run.result for own in groups for run in own]
        traced = [
            run.result
            for run in self.of(solver, problems)
            if run.problem.feasible and run.result.trials is not None and not run.result.uncounted
        ]
        totals = [result.evaluations for result in results]
        score = Score(
            problems=len(groups),
            not_run=len(problems) - len(groups),
            runs=len(results),
            passed=sum(result.passed for result in results),
            share=math.fsum(fmean(run.result.passed for run in own) for own in groups)
            / len(problems),
            reached=sum(result.trials_to_target is not None for result in traced),
            traced=len(traced),
            evaluations=None if None in totals else sum(filter(None, totals)),
        )
        if not (costs := self.costs.get(measure or self.measure, {}).get(solver)):
            return score
        exact = [
            costs[p.id].expected.exact if p.id in costs else math.inf
            for p in problems
            if p.feasible
        ]
        score = score._replace(median=median(exact) if exact else None)
        if score.not_run:
            return score
        each, whole = zip(
            *((costs[p.id].expected, costs[p.id].whole) for p in problems), strict=True
        )
        return score._replace(
            mean=combined(fmean(cost.value for cost in each), each),
            most=combined(max(cost.value for cost in each), each),
            stop=combined(fmean(cost.value for cost in whole), whole),
        )

    @cached_property
    def ranking(self) -> list[Ranked]:
        """By the share of right answers, then by the mean cost, where one that is not wholly
        known comes last. Equals share a rank."""
        scores = {solver: self.score(solver, self.problems) for solver in sorted(self.runs)}
        keys = {
            solver: (
                -round(own.share, 12),
                not own.mean or own.mean.is_unknown,
                own.mean.value if own.mean else math.inf,
            )
            for solver, own in scores.items()
        }
        ordered = sorted(keys.values())
        return [
            Ranked(ordered.index(keys[s]) + 1, s, scores[s])
            for s in sorted(keys, key=keys.__getitem__)
        ]

    @property
    def solvers(self) -> list[str]:
        return [ranked.solver for ranked in self.ranking]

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
        """On a logarithmic axis, a cost of 0 stands at 1."""
        expected = {
            solver: [
                max(own[p.id].expected.exact, 1) if p.id in own else math.inf for p in self.problems
            ]
            for solver, own in self.costs.get(measure, {}).items()
        }
        return Curves(performance_profiles(expected), {})

    def data(self, measure: Measure) -> Curves:
        """The share solved within a number of simplex gradients (Moré and Wild, 2009)."""
        lines = {
            solver: distribution(
                [
                    [max(c, 1) / measure.gradient(p) for c in own[p.id].each] if p.id in own else []
                    for p in self.problems
                ]
            )
            for solver, own in self.costs.get(measure, {}).items()
        }
        return Curves(lines, {})

    def uncounted(self) -> dict[tuple[str, str], int]:
        """The number of runs without a cost, by solver and reason."""
        runs = (run for solver in self.runs for run in self.of(solver, self.problems))
        return Counter((run.solver, run.result.uncounted) for run in runs if run.result.uncounted)
