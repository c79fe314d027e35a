"""The scores of one solver over a set of problems."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import fmean, median
from typing import NamedTuple

from lipbench.experiment.comparison.costs import CostOrBound, Measure, combine_costs
from lipbench.experiment.comparison.progress import FinalProgress, final_progress
from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.runs import Run
from lipbench.loader.problem import Problem


class Score(NamedTuple):
    """A solver's counts and costs over a set of problems.

    It has mean and maximum costs only if it was run on all of the problems.
    """

    problems: int  # the number of problems that it was run on
    not_run: int
    runs: int
    passed: int
    share: float  # the share of runs that passed, with equal weight for each problem
    solved: int  # like `passed`, but a guarantee is required if the cost is "guarantee"
    share_solved: float
    crashed: int
    unanswered: int  # the runs that gave no answer, but did not crash
    false_infeasibility: int
    reached: int
    traced: int  # the runs on feasible problems that have a trace
    evaluations: int | None
    final_progress: FinalProgress | None
    median: float | None = None  # the median expected running time on the feasible problems
    mean_ert: CostOrBound | None = None  # the mean expected running time on all the problems
    max_ert: CostOrBound | None = None
    mean: CostOrBound | None = None  # the mean cost of a run, with equal weight for each problem
    most: CostOrBound | None = None
    stop: CostOrBound | None = None


Scores = Mapping[str, Score]  # by solver


def score(
    table: RunTable, solver: str, problems: Sequence[Problem], measure: Measure | None = None
) -> Score:
    groups = [runs for p in problems if (runs := table.of(solver, [p]))]
    runs, feasible = table.of(solver, problems), [p for p in problems if p.feasible]
    results = (run.result for run in table.of(solver, feasible))
    traced_results = [r for r in results if r.trials is not None and not r.uncounted]
    totals = [run.result.evaluations for run in runs]
    shares_passed = [fmean(run.result.passed for run in group) for group in groups]
    shares_solved = [fmean(run.is_solved for run in group) for group in groups]
    verdicts = Counter(run.result.verdict for run in runs if not run.has_crashed)
    counts = Score(
        problems=len(groups),
        not_run=len(problems) - len(groups),
        runs=len(runs),
        passed=sum(run.result.passed for run in runs),
        share=math.fsum(shares_passed) / len(problems),
        solved=sum(run.is_solved for run in runs),
        share_solved=math.fsum(shares_solved) / len(problems),
        crashed=sum(run.has_crashed for run in runs),
        unanswered=verdicts["no_solution"],
        false_infeasibility=verdicts["false_infeasibility"],
        reached=sum(result.trials_to_target is not None for result in traced_results),
        traced=len(traced_results),
        evaluations=None if None in totals else sum(filter(None, totals)),
        final_progress=final_progress(table, solver, feasible),
    )
    if not (costs := table.costs.get(measure or table.measure, {}).get(solver)):
        return counts
    exact = [costs[p.id].expected.exact if p.id in costs else math.inf for p in feasible]
    counts = counts._replace(median=median(exact) if exact else None)
    if counts.not_run:
        return counts
    expected = [costs[problem.id].expected for problem in problems]
    per_run = [costs[problem.id].per_run for problem in problems]
    return counts._replace(
        mean_ert=combine_costs(fmean, expected),
        max_ert=combine_costs(max, expected),
        mean=combine_costs(fmean, per_run),
        most=combine_costs(max, per_run),
        stop=combine_costs(fmean, [costs[problem.id].until_stop for problem in problems]),
    )


def multiple_of_fewest(table: RunTable, solver: str) -> tuple[float, int] | None:
    """The median of a solver's cost divided by the fewest possible trials, and the number of
    problems in it.

    It is None for a solver that knows the derivatives' constants, since that may need fewer trials.
    """
    if any(run.knows_derivative_constants for run in table.of(solver)):
        return None
    costs = table.costs.get(table.measure, {}).get(solver, {})
    pairs = ((costs[id].expected, limit) for id, limit in table.fewest.items() if id in costs)
    exact = ((cost, limit) for cost, limit in pairs if not (cost.is_bound or limit.is_bound))
    multiples = [cost.value / limit.trials for cost, limit in exact]
    return (median(multiples), len(multiples)) if multiples else None


class TimesAndBounds(NamedTuple):
    """Statistics of a solver's running times, and of its lower bounds on feasible problems."""

    timed_runs: int
    mean_seconds: float | None
    max_seconds: float | None
    seconds_stated: bool | None
    bounds: int
    valid_bounds: int
    median_bound_gap: float | None
    max_bound_gap: float | None
    max_bound_excess: float | None  # the most that an invalid bound is above f*


def times_and_bounds(runs: Sequence[Run]) -> TimesAndBounds:
    timed = [run for run in runs if run.seconds is not None]
    seconds = [run.seconds for run in runs if run.seconds is not None]
    bounds, gaps_below, excesses = 0, [], []
    for run in runs:
        if run.lower_bound is not None and run.problem.solution:
            bounds += 1
            if "invalid_bound" not in run.result.findings:
                gaps_below.append(max(run.problem.solution.f - run.lower_bound, 0.0))
            elif not math.isnan(run.lower_bound):
                excesses.append(run.lower_bound - run.problem.solution.f)
    return TimesAndBounds(
        timed_runs=len(seconds),
        mean_seconds=fmean(seconds) if seconds else None,
        max_seconds=max(seconds, default=None),
        seconds_stated=not all(run.is_timed for run in timed) if timed else None,
        bounds=bounds,
        valid_bounds=len(gaps_below),
        median_bound_gap=median(gaps_below) if gaps_below else None,
        max_bound_gap=max(gaps_below, default=None),
        max_bound_excess=max(excesses, default=None),
    )


def mean_calls(counted: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The mean number of calls of each function. A run that never called a function counts as 0."""
    names = dict.fromkeys(name for calls in counted for name in calls)
    return {name: fmean(calls.get(name, 0) for calls in counted) for name in names}


def calls(runs: Sequence[Run]) -> dict[str, float]:
    """The mean number of trials, and of calls of each function, in the runs that the harness
    counted.
    """
    counts_by_run = [
        {"trials": r.result.trials or 0} | r.calls for r in runs if r.calls is not None
    ]
    return mean_calls(counts_by_run)
