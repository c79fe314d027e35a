"""Making a row from a run's calls and its outcome.

Each distinct point that was called is one trial.
"""

import re
from typing import Any

import numpy as np

from lipbench.experiment.harness.attempt import Outcome
from lipbench.experiment.harness.ledger import Calls, budget_is_spent
from lipbench.experiment.harness.redaction import Redaction
from lipbench.experiment.harness.task import counted_names
from lipbench.loader.errors import printable
from lipbench.loader.expression.vector import Array
from lipbench.loader.problem import Problem
from lipbench.oracle.guarantee.known_values import assumed_calls
from lipbench.oracle.guarantee.trace_calls import written_set
from lipbench.oracle.submission import NO_CALLS, Row, SubmissionRow, TraceCalls

# In a stored row, only the message shows whether a failed run crashed.
_CRASH = re.compile(
    r"the (solver raised |solver's process |program (ended|exited|was killed|closed))"
)


def has_crashed(row: Row) -> bool:
    return row.status == "failed" and bool(_CRASH.match(row.message or ""))


def has_timed_out(row: Row) -> bool:
    return "timed out after " in (row.message or "")


def exceeded_its_budget(row: Row) -> bool:
    """Whether the run tried to make more calls than its budget allows."""
    return row.budget is not None and budget_is_spent(row.budget) in (row.message or "")


class _Trials:
    """The calls of a run, grouped by the point at which they were made."""

    def __init__(self, problem: Problem, records: Array) -> None:
        self.names, self.functions = counted_names(problem), len(problem.document.functions)
        self.is_feasible = problem.feasible
        self.function, x, self.values = records.T
        self.called_at = np.where(np.isfinite(x), x, np.inf)
        points, inverse = np.unique(self.called_at, return_inverse=True)
        first = np.full(len(points), len(x))
        np.minimum.at(first, inverse, np.arange(len(x)))
        is_new = np.zeros(len(x), dtype=bool)
        is_new[first] = True
        self.begun = np.cumsum(is_new)  # for each call, the number of trials begun by then
        # The index of the first call of each trial, and the index of the trial of each call.
        self.first, self.trial = np.flatnonzero(is_new), (self.begun - 1)[first][inverse]
        self.x = self.called_at[self.first]
        # For each trial, the number of calls made when every function had been called at it.
        self.completed = np.zeros(len(self.x))
        calls_made = np.arange(1.0, len(x) + 1)
        for number in range(self.functions):
            np.maximum(self.completed, self._at_first_call(number, calls_made), out=self.completed)

    def _at_first_call(self, number: int, totals: Array) -> Array:
        """For each trial, a running total when this function was first called at it; or infinity.

        `totals` has that total for each call.
        """
        calls = np.flatnonzero(self.function == number)
        by_trial = np.full(len(self.x), np.inf)
        np.minimum.at(by_trial, self.trial[calls], totals[calls].astype(float, copy=False))
        return by_trial

    def _is_implied_by_other_fields(self, called: list[int], left: Array) -> bool:
        """Whether `trace_calls` can be left out, since the row's other fields imply the same."""
        if not np.isfinite(self.completed).all():
            return False
        values, slopes = assumed_calls(left, self.completed, len(called))
        # If no trial is complete until the last has begun, only the end of the run can have a
        # guarantee, so the exact times do not matter.
        is_one_array = self.is_feasible and (values == len(self.x)).all()
        for number in called:
            trials_begun = self._at_first_call(number, self.begun)
            assumed = values if number < self.functions else slopes
            if not (np.isfinite(trials_begun) if is_one_array else trials_begun == assumed).all():
                return False
        return True

    def _calls(self, counts: list[int], left: Array) -> TraceCalls | None:
        """The field `trace_calls`: what was called at each trial and when.

        None if it can be left out.
        """
        called_numbers = [number for number, count in enumerate(counts) if count]
        if self._is_implied_by_other_fields(called_numbers, left):
            return None
        count = len(self.x)
        at_once, never_called, kinds = 0, count + 1, count + 2
        sets: list[list[tuple[str, int]]] = [[]]
        index = np.zeros(count, dtype=np.int64)
        for number in called_numbers:  # divide the sets further, by when this function was called
            trials_begun = self._at_first_call(number, self.begun)
            trials_begun = np.nan_to_num(trials_begun, posinf=never_called).astype(np.int64)
            trials_begun[trials_begun == np.arange(1, count + 1)] = at_once
            splits, index = np.unique(index * kinds + trials_begun, return_inverse=True)
            sets = [
                sets[old_set]
                + ([] if call_time == never_called else [(self.names[number], call_time)])
                for old_set, call_time in (divmod(split, kinds) for split in splits.tolist())
            ]
        # The list is long and needs no validation, which `model_construct` skips.
        return TraceCalls.model_construct(
            sets=tuple(map(written_set, sets)), trials=tuple(index.tolist())
        )

    def fields(self) -> dict[str, Any]:
        total = len(self.called_at)
        moves = np.append(np.flatnonzero(self.called_at[1:] != self.called_at[:-1]) + 1, total)
        counts = np.bincount(self.function.astype(int), minlength=len(self.names)).tolist()
        trace, left = self.x.tolist(), moves[np.searchsorted(moves, self.first, "right")]
        for index in np.flatnonzero(self.x == np.inf):
            trace[index] = None
        by_name = zip(self.names, counts, strict=True)
        return {
            "evaluations": total,
            "counts": {name: n for name, n in by_name if n or not name.endswith("'")},
            "trace": tuple(trace),
            "trace_evaluations": tuple(left.tolist()),
            "trace_completed": tuple(np.nan_to_num(self.completed, posinf=0).astype(int).tolist()),
            "trace_calls": self._calls(counts, left),
        }

    def best(self, a: float, b: float) -> dict[str, float]:
        """The x and f of the best trial at which the solver called every constraint,
        and all held.
        """
        is_usable = (self.completed < np.inf) & (a <= self.x) & (self.x <= b)
        is_constraint = (self.function > 0) & (self.function < self.functions)
        is_usable[self.trial[is_constraint & ~(self.values <= 0)]] = False
        calls = np.flatnonzero(
            (self.function == 0) & is_usable[self.trial] & np.isfinite(self.values)
        )
        if not len(calls):
            return {}
        call = calls[np.argmin(self.values[calls])]
        return {"x": float(self.called_at[call]), "f": float(self.values[call])}


def _is_a_point(answer: dict[str, Any]) -> bool:
    return "x" in answer and answer.get("status", "solution") == "solution"


def make_row(
    problem: Problem, outcome: Outcome, calls: Calls, budget: int, seed: int, keep_best: bool
) -> SubmissionRow:
    trials = _Trials(problem, calls.records)
    answer, failure, spent = outcome.answer, outcome.failure, budget_is_spent(budget)
    if calls.refused and answer is not None and not _is_a_point(answer):
        # A library may catch the BudgetError, and then wrongly report that the problem is
        # infeasible.
        answer = None
    if calls.refused and failure != spent:
        failure = "; then ".join(filter(None, [spent, failure]))
    if keep_best and (calls.refused or outcome.timed_out):
        if best := trials.best(*problem.interval):
            message = printable(f"{failure[:900]}; the answer is the best feasible trial")
            answer = (answer or {}) | best | {"message": message}
        else:
            failure += "; no trial was found feasible"
    failed = {"status": "failed", "message": printable(failure[:1000])}
    fields = failed if answer is None else answer
    if calls.read_derivative_constant:
        fields = fields | {"derivative_constants": True}
    if calls.read_a_constant is not None:  # a solver may also declare that it uses constants
        declares_constants = fields.get("known_constants") or fields.get("derivative_constants")
        fields = fields | {"known_constants": bool(calls.read_a_constant or declares_constants)}
    has_answered = fields.get("status") != "failed"
    uncounted_reason = calls.doubt or (
        NO_CALLS if has_answered and not len(calls.records) else None
    )
    seconds = round(outcome.seconds, 6)
    row = SubmissionRow(problem=problem.id, seed=seed, budget=budget, seconds=seconds, **fields)
    # `model_copy` skips validation, which would be slow for the long lists and is not needed.
    return row.model_copy(
        update={"uncounted": uncounted_reason} if uncounted_reason else trials.fields()
    )


def for_publication(row: SubmissionRow, outcome: Outcome, redaction: Redaction) -> SubmissionRow:
    """The row with a message that may be published.

    The outcome's details are attached for `details_of`. They are not in the row's JSON.
    """
    if row.message:
        row = row.model_copy(update={"message": redaction.public(row.message)})
    if outcome.details:
        vars(row)["_details"] = tuple(map(redaction.without_secrets, outcome.details))
    return row


def details_of(row: SubmissionRow) -> tuple[str, ...]:
    """The lines on a failed run that are shown on the terminal, and are not stored."""
    details: tuple[str, ...] = vars(row).get("_details", ())
    return details
