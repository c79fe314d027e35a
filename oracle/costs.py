"""The cost of a run, in trials and evaluations, up to its first optimal trial (the target)."""

from bisect import bisect_right
from typing import NamedTuple

from lipbench.oracle.submission import NO_CALLS, Row
from lipbench.oracle.tolerances import Limits

_NOT_RECORDED_IN_OLD_FORMAT = (
    "format 1.0 does not record when a trial was complete; run the solver again"
)


class Cost(NamedTuple):
    """The trials and the evaluations that a run had used at some moment. None means not known."""

    trials: int | None = None
    evaluations: int | None = None
    # true for a row of format 1.0 that does not say when the trial was complete
    is_unclear: bool = False


class Spending(NamedTuple):
    """The costs of one run, as its Result gives them."""

    evaluations: int | None
    to_target: Cost
    is_counted: bool  # whether the harness counted the calls
    why_uncounted: str | None


def why_uncounted(row: Row) -> str | None:
    """Why the harness could not count a run's calls.

    None if it could, or if it did not make the run.
    """
    made_no_calls = (
        row.counts is not None and not any(row.counts.values()) and row.status != "failed"
    )
    return row.uncounted or (NO_CALLS if made_no_calls else None)


def cost_of_trial(row: Row, hit: int | None) -> Cost:
    """The cost of a run when f and every constraint had been called at the trial with
    index `hit`.
    """
    if hit is None:
        return Cost()
    totals = row.trace_evaluations
    if row.trace_completed:
        total = row.trace_completed[hit]
        # A solver that evaluates arrays has already begun later trials by then, and they count too.
        return Cost(max(hit + 1, bisect_right(totals or (), total)), total)
    if not totals:
        return Cost(hit + 1)
    if row.counts is None:
        return Cost(hit + 1, totals[hit])
    functions = len(row.problem.document.functions)
    if sum(map(bool, row.counts.values())) < functions:
        return Cost()
    is_complete = totals[hit] - (totals[hit - 1] if hit else 0) >= functions
    return Cost(hit + 1, totals[hit]) if is_complete else Cost(is_unclear=True)


def costs_of_row(row: Row, limits: Limits, is_right: bool) -> Spending:
    """The costs of a row.

    If a counted run has the right answer but never tried an optimal point, its cost to the target
    is all its evaluations.
    """
    if reason := why_uncounted(row):
        return Spending(None, Cost(), False, reason)
    cost, is_counted = Cost(), row.counts is not None
    if row.trace is not None:
        from lipbench.oracle.traces import first_optimal

        cost = cost_of_trial(row, first_optimal(row, limits))
    if cost.is_unclear:
        return Spending(row.evaluations, cost, False, _NOT_RECORDED_IN_OLD_FORMAT)
    if is_counted and is_right and cost.evaluations is None:
        cost = cost._replace(evaluations=row.evaluations)
    return Spending(row.evaluations, cost, is_counted, None)
