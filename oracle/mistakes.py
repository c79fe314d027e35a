"""Common mistakes of solvers that can be seen in a single row.

They give notes that explain a verdict, and never change it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from lipbench.loader.errors import first_few
from lipbench.oracle.point_verdict import assess
from lipbench.oracle.report import Result
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Limits


class Kind(NamedTuple):
    """A kind of mistake: what is wrong, and advice on it."""

    what: str
    advice: str
    is_of_failing_rows: bool = True  # if true, only failing rows are checked for it


class Mistake(NamedTuple):
    """A mistake in one row. `evidence` is the part of the note that gives this row's numbers."""

    kind: Kind
    evidence: str

    def __str__(self) -> str:
        return f"{self.kind.what}; {self.evidence}; {self.kind.advice}"


_CALL_OUTSIDE = Kind(
    "a function was called outside the interval",
    "a real simulator may not be defined there",
    is_of_failing_rows=False,
)
_CALL_AT_NAN = Kind(
    "a function was called at NaN or at infinity",
    "look for an overflow or a division by zero in the solver",
    is_of_failing_rows=False,
)
_NEVER_CONSTRAINED = Kind(
    "the solver never called a constraint",
    "for a solver that takes none, --only hansen has 20 problems without them",
)
_PARTLY_CONSTRAINED = Kind(
    "the solver never called some of the constraints",
    "note that in Python, every `lambda x: g(x)` that is made in a loop calls the last g",
)
_NEGATED = Kind(
    "the reported f is the negative of f(x)",
    "lipbench minimises, so if the solver maximises -f, negate its value again",
)
_EXCHANGED = Kind(
    "x and f look exchanged",
    "give the point first and its value second, as in (x, f)",
)
_NEVER_TRIED = Kind(
    "the returned x was never tried",
    "check that it is not rounded, and not in the solver's internal coordinates",
)
_DISCARDED = Kind(
    "an optimal point was tried, and another returned",
    "return the best feasible trial",
)


def is_negated(reported: float | None, f: float | None, tolerance: float | None) -> bool:
    return reported is not None and f is not None and abs(reported + f) <= (tolerance or 0.0)


def _mistakes_in_calls(row: Row, limits: Limits) -> Iterator[Mistake]:
    """The mistakes of calling a function outside the interval, or at NaN or infinity."""
    import numpy as np

    trials, (a, b) = np.asarray(row.trace, dtype=float), row.problem.interval
    is_finite = np.isfinite(trials)
    if len(finite := trials[is_finite]):
        ends = float(finite.min()), float(finite.max())
        outside, x = max((max(a - x, x - b), x) for x in ends)
        if outside > limits.excursion:
            where = f"x = {x:.10g} is {outside:.3g} outside [{a:.9g}, {b:.9g}]"
            yield Mistake(_CALL_OUTSIDE, where)
    if not is_finite.all():
        yield Mistake(_CALL_AT_NAN, f"it happened at trial {np.argmin(is_finite) + 1:,}")


def _mistakes_in_counts(row: Row) -> Iterator[Mistake]:
    """The mistake of never calling a constraint.

    A method that stops at the first violated constraint may never reach the later ones, nor f. So a
    constraint counts as left out only if a later function was called.
    """
    called_names = {name.rstrip("'") for name, count in (row.counts or {}).items() if count}
    in_order = [*(g.name for g in row.problem.document.constraints), "f"]
    if not called_names or not called_names <= set(in_order):
        return
    last_called = max(map(in_order.index, called_names))
    if left_out := [name for name in in_order[:last_called] if name not in called_names]:
        kind = _NEVER_CONSTRAINED if called_names == {"f"} else _PARTLY_CONSTRAINED
        yield Mistake(kind, f"there is no call of {first_few(left_out, 10)}")


def _was_tried(row: Row, x: float) -> bool:
    return row.trace is not None and x in row.trace


def _looks_exchanged(row: Row, result: Result, limits: Limits) -> bool:
    """Whether x and f seem to be swapped.

    They do if the reported f is a trial or an optimal point, and the reported x is the value there.
    """
    point, value = row.f, result.x
    if point is None or value is None or not math.isfinite(point):
        return False
    if "wrong_value" not in result.findings and result.f is not None:
        return False  # the reported f does match the reported x
    if not abs(row.problem.objective(point) - value) <= limits.reported_error:
        return False
    return _was_tried(row, point) or assess(row.problem, point, limits).verdict == "optimal"


def _best_trial(row: Row, limits: Limits) -> str:
    """The part of a note that names the best feasible trial."""
    import numpy as np

    from lipbench.oracle.traces import improving_gaps

    if row.problem.feasible:
        trials = np.asarray(row.trace, dtype=float)
        with np.errstate(all="ignore"):
            gaps = improving_gaps(row.problem, trials, limits)
        if gaps.min() < math.inf:
            best = float(trials[np.argmin(gaps)])
            is_optimal = assess(row.problem, best, limits).verdict == "optimal"
            remark = ", which is optimal" if is_optimal else ""
            return f"the best feasible trial is x = {best!r}{remark}"
    return "no trial is feasible"


def _mistakes_in_answer(row: Row, result: Result, limits: Limits) -> Iterator[Mistake]:
    """The mistakes in what a failing row has returned."""
    has_a_point = row.status == "solution" and result.x is not None
    if has_a_point and _looks_exchanged(row, result, limits):
        yield Mistake(_EXCHANGED, f"x is {row.x:.10g}, which is the value of f at {row.f:.10g}")
        return
    if "wrong_value" in result.findings and is_negated(row.f, result.f, result.gap_tol):
        yield Mistake(_NEGATED, f"it is {row.f:.10g}, and f(x) is {result.f:.10g}")
    if result.verdict == "optimal" or not result.trials or result.uncounted:
        return
    if has_a_point and result.x is not None and not _was_tried(row, result.x):
        yield Mistake(_NEVER_TRIED, f"it is {row.x!r}, and {_best_trial(row, limits)}")
    elif result.trials_to_target:
        yield Mistake(_DISCARDED, _best_trial(row, limits))


def mistakes(row: Row, result: Result, limits: Limits) -> Iterator[Mistake]:
    """Each mistake that a judged row shows. An ordinary right run has none."""
    if result.trials:
        yield from _mistakes_in_calls(row, limits)
    if not result.passed and row.status != "failed":
        yield from _mistakes_in_counts(row)
        yield from _mistakes_in_answer(row, result, limits)
