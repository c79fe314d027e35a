"""The progress of a run: how its best gap fell over time, and what it had found at a given cost."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lipbench.loader.expression.vector import Array
from lipbench.oracle.costs import cost_of_trial, why_uncounted
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Limits
from lipbench.oracle.traces import improving_gaps, in_order_of

# The target gaps of a problem are its gap tolerance times each of these factors.
TARGETS = 10 ** (np.arange(21) / 5)


class Progress(NamedTuple):
    """The feasible trials that were better than all before them, in order."""

    gaps: Array
    trials: Array  # the number of trials that the run had made at each improvement
    evaluations: Array | None  # the same in evaluations; None if the row does not record them
    points: Array

    def costs(self, unit: str) -> Array | None:
        return self.trials if unit == "trials" else self.evaluations

    @property
    def best(self) -> float:
        return float(self.gaps[-1]) if len(self.gaps) else math.inf

    def reaching(self, tolerance: float) -> NDArray[np.intp]:
        """For each target gap that the run reached, the index of the first improvement that reached
        it.
        """
        indices = np.searchsorted(-self.gaps, -tolerance * TARGETS)
        return indices[indices < len(self.gaps)]


_NO_PROGRESS = Progress(np.empty(0), np.empty(0), np.empty(0), np.empty(0))


def progress_of(row: Row, limits: Limits) -> Progress | None:
    """The improving trials of a run, or None if its row does not record enough.

    A trial counts from the moment when f and every constraint have been called at it.
    """
    if why_uncounted(row) or not row.problem.feasible:
        return None
    if row.trace is None:
        return _NO_PROGRESS if row.counts is not None and not any(row.counts.values()) else None
    if not len(trace := np.asarray(row.trace, dtype=float)):
        return _NO_PROGRESS
    order = in_order_of(row.trace_completed) if row.trace_completed else np.arange(len(trace))
    with np.errstate(all="ignore"):
        gaps = improving_gaps(row.problem, trace[order], limits)
    is_better = gaps < np.append(np.inf, np.minimum.accumulate(gaps)[:-1])
    improving_trials = order[is_better].tolist()
    costs = [cost_of_trial(row, index) for index in improving_trials]
    if any(cost.is_unclear for cost in costs):
        return None
    has_totals = bool(row.trace_completed or row.trace_evaluations)
    if not costs or costs[0].trials is None:
        return _NO_PROGRESS if has_totals else _NO_PROGRESS._replace(evaluations=None)
    return Progress(
        gaps[is_better],
        np.array([cost.trials for cost in costs], dtype=float),
        np.array([cost.evaluations for cost in costs], dtype=float) if has_totals else None,
        trace[improving_trials],
    )


def without_trials(row: Row) -> Row:
    """A failed row that replaces a run which has to be cut short, but whose trials are
    not known.
    """
    return Row(
        row.problem,
        status="failed",
        solver=row.solver,
        seed=row.seed,
        message="the row does not record which trials were made within the limit",
        uncounted=why_uncounted(row),
    )


def _trials_begun(row: Row, at: int, unit: str) -> tuple[int, float]:
    """The number of trials that were begun within the cost `at`, and the number of the last call
    within it.
    """
    totals = row.trace_evaluations or ()
    if unit == "trials":
        return at, totals[at] - 1 if at < len(totals) else math.inf
    if row.trace_completed:
        return bisect_left(totals, at) + 1 if totals else len(row.trace_completed), at
    return bisect_right(totals, at), at


def cut_short(row: Row, limits: Limits, at: int, unit: str) -> Row:
    """The run as if it had been stopped at a cost, and had answered with its best trial."""
    count, last_call = _trials_begun(row, at, unit)
    totals, completed = row.trace_evaluations, row.trace_completed
    is_counted = row.counts is not None and row.evaluations is not None
    shortened_row = replace(
        without_trials(row),
        message=f"no feasible trial within {at:,} {unit}",
        evaluations=min(at, row.evaluations or 0) if is_counted and unit != "trials" else None,
        counts=row.counts,
        trace=None if row.trace is None else row.trace[:count],
        trace_evaluations=totals and totals[:count],
        trace_completed=completed and [n if n <= last_call else 0 for n in completed[:count]],
    )
    progress = progress_of(shortened_row, limits)
    if progress is None:
        return without_trials(row)
    if not len(progress.points):
        return shortened_row
    return replace(shortened_row, x=float(progress.points[-1]), status="solution", message=None)


def waits_for_an_array(row: Row, short: Row) -> bool:
    """Whether the shortened run has no complete trial because the solver evaluates arrays.

    Such a solver begins many trials before it has called every function at the first.
    """
    if not (row.trace_completed and row.trace_evaluations and short.trace_evaluations):
        return False
    begun = zip(row.trace_completed, short.trace_evaluations, strict=False)
    return not any(short.trace_completed or ()) and any(done > left for done, left in begun)
