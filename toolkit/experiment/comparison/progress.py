"""The progress of a solver's trials, summed up over its runs and problems.

Every problem has the same weight, which is divided equally among its runs. A problem that was not
run, or a run without a trace, counts as having found nothing.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from lipbench.experiment.comparison.profiles import Band, Steps, quantiles
from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.runs import Run
from lipbench.experiment.comparison.significance import interval_of_mean
from lipbench.loader.expression.vector import Array
from lipbench.loader.problem import Problem
from lipbench.oracle.progress import TARGETS

# A convergence curve with more steps than this is thinned out, evenly on the logarithmic axis.
_MOST_STEPS = 1000
_BLOCK = 100


class FinalProgress(NamedTuple):
    """How close a solver's runs were to the optimum when they ended."""

    targets_reached: float
    median_gap: float  # relative to max(1, |f*|)
    found_feasible: float


def scale_of(problem: Problem) -> float:
    return max(1, abs(problem.solution.f)) if problem.solution else 1


def _weighted_runs(
    table: RunTable, solver: str, problems: Sequence[Problem]
) -> Iterator[tuple[float, Run | None]]:
    for problem in problems:
        runs: Sequence[Run | None] = table.of(solver, [problem]) or [None]
        for run in runs:
            yield 1 / (len(runs) * len(problems)), run


def share_of_targets(runs: Sequence[Run]) -> float:
    """The mean share of the targets that the runs on one problem reached; 0 without a run."""
    reached = sum(len(run.progress.reaching(run.gap_tol)) for run in runs if run.progress)
    return reached / (len(TARGETS) * len(runs)) if runs else 0.0


def _best_gap(run: Run | None) -> float:
    return run.progress.best / scale_of(run.problem) if run and run.progress else math.inf


def final_progress(
    table: RunTable, solver: str, problems: Sequence[Problem]
) -> FinalProgress | None:
    """The solver's final progress on these feasible problems; None if none of its runs
    has a trace.
    """
    groups = [table.of(solver, [problem]) for problem in problems]
    if not any(run.progress for runs in groups for run in runs):
        return None
    weights, weighted_runs = zip(*_weighted_runs(table, solver, problems), strict=True)
    gaps = np.array([[_best_gap(run)] for run in weighted_runs])
    return FinalProgress(
        fmean(map(share_of_targets, groups)),
        float(quantiles(gaps, np.array(weights), [0.5])[0, 0]),
        fmean(fmean(_best_gap(run) < math.inf for run in runs) if runs else 0.0 for runs in groups),
    )


def targets_interval(table: RunTable, solver: str) -> tuple[float, float] | None:
    """The 95% interval of the share of targets reached, with the problems as the sample."""
    return interval_of_mean([share_of_targets(table.of(solver, [p])) for p in table.feasible])


def _costs(run: Run | None, unit: str) -> Array | None:
    return run.progress.costs(unit) if run and run.progress else None


def has_a_line(table: RunTable, solver: str) -> bool:
    return any(_costs(run, table.unit) is not None for run in table.of(solver))


def first_feasible(runs: Sequence[Run], unit: str) -> float | None:
    """The median cost of the first feasible trial."""
    costs_by_run = [_costs(run, unit) for run in runs]
    if all(costs is None for costs in costs_by_run):
        return None
    firsts = (math.inf if costs is None or not len(costs) else costs[0] for costs in costs_by_run)
    return median(map(float, firsts))


def targets(table: RunTable, solver: str) -> Steps:
    """The share of the targets reached, against the cost."""
    spent_costs, weights = [np.empty(0)], [np.empty(0)]
    for weight, run in _weighted_runs(table, solver, table.feasible):
        if run and run.progress and (costs := _costs(run, table.unit)) is not None:
            spent_costs.append(costs[run.progress.reaching(run.gap_tol)])
            weights.append(np.full(len(spent_costs[-1]), weight / len(TARGETS)))
    steps, step_indices = np.unique(np.concatenate(spent_costs), return_inverse=True)
    shares = np.cumsum(np.bincount(step_indices, np.concatenate(weights))).round(12)
    return list(zip(steps.tolist(), shares.tolist(), strict=True))


def convergence(table: RunTable, solver: str) -> tuple[Steps, Band]:
    """The median of the best relative gap against the cost, and the band between its quartiles.

    Both begin at the first cost at which the median is finite.
    """
    weights, runs = zip(*_weighted_runs(table, solver, table.feasible), strict=True)
    by_run = (_costs(run, table.unit) for run in runs)
    costs_by_index = {k: costs for k, costs in enumerate(by_run) if costs is not None}
    steps = np.unique(np.concatenate([np.empty(0), *costs_by_index.values()]))
    if len(steps) > _MOST_STEPS:
        evenly_spaced = np.geomspace(steps[0], steps[-1], _MOST_STEPS)
        steps = np.unique(steps[np.searchsorted(steps, evenly_spaced).clip(max=len(steps) - 1)])
    line: Steps = []
    band: Band = []
    for start in range(0, len(steps), _BLOCK):
        block = steps[start : start + _BLOCK]
        gaps = np.full((len(runs), len(block)), np.inf)
        for k, costs in costs_by_index.items():
            best = np.append(np.inf, runs[k].progress.gaps / scale_of(runs[k].problem))
            gaps[k] = best[np.searchsorted(costs, block, "right")]
        quartiles = quantiles(gaps, np.array(weights), [0.25, 0.5, 0.75])
        for cost, low, middle, high in zip(block.tolist(), *quartiles.tolist(), strict=True):
            is_unchanged = line and (line[-1][1], *band[-1][1:]) == (middle, low, high)
            if middle < math.inf and not is_unchanged:
                line.append((cost, middle))
                band.append((cost, low, high))
    return line, band
