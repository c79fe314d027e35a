"""Common mistakes of solvers that can be seen in a single row.

They give notes that explain a verdict, and never change it.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from lipbench.loader.catalogue import is_unconstrained
from lipbench.loader.errors import count_with_noun, first_few
from lipbench.loader.problem import Problem
from lipbench.oracle.point_verdict import assess
from lipbench.oracle.report import Result
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Limits

if TYPE_CHECKING:
    from lipbench.loader.expression.vector import Array

_NEAR = 1e-3  # a point is beside a trial within this share of the interval
_WASTEFUL = 10  # this many times the calls that its trials need show that a run repeats them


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
_ALL_CONSTRAINTS_UNCALLED = Kind(
    "the solver never called a constraint",
    "for a solver that takes none, --only unconstrained has the problems where none matters",
)
_SOME_CONSTRAINTS_UNCALLED = Kind(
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
_VALUE_AS_X = Kind(
    "the returned x is the best value of f",
    "return the point at which that value was found",
)
_STUCK = Kind(
    "the budget was spent on a handful of points",
    "look for a loop that no longer moves, and stop it when a step gives a point again",
)
_OUTSIDE_THE_DOMAIN = Kind(
    "a function of a partial problem was called where an earlier constraint is violated",
    "it need not be defined there, so use task.evaluate_ordered",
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
    if not called_names or not called_names <= set(in_order) or is_unconstrained(row.problem):
        return
    last_called = max(map(in_order.index, called_names))
    if left_out := [name for name in in_order[:last_called] if name not in called_names]:
        kind = _ALL_CONSTRAINTS_UNCALLED if called_names == {"f"} else _SOME_CONSTRAINTS_UNCALLED
        yield Mistake(kind, f"there is no call of {first_few(left_out, 10)}")


def _mistakes_in_spending(row: Row, result: Result) -> Iterator[Mistake]:
    """The mistake of spending the budget on the same points again and again."""
    functions, spent = len(row.problem.document.functions), row.evaluations or 0
    is_used_up = row.budget is not None and spent > row.budget - functions
    if is_used_up and result.trials and spent >= _WASTEFUL * functions * result.trials:
        points = count_with_noun(result.trials, "point")
        yield Mistake(_STUCK, f"it made {spent:,} evaluations at {points}")


def _mistakes_in_domains(row: Row) -> Iterator[Mistake]:
    """The mistake of calling a function of a partial problem outside its domain."""
    import numpy as np

    from lipbench.oracle.guarantee.known_values import points_called

    names = [*(g.name for g in row.problem.constraints), "f"]
    for number, name in enumerate(names[1:], 1):
        x = points_called(row, name)
        is_outside = np.any([g(x) > 0 for g in row.problem.constraints[:number]], axis=0)
        if is_outside.any():
            where = f"{name} was called at x = {x[is_outside][0]:.10g}"
            yield Mistake(_OUTSIDE_THE_DOMAIN, where)
            return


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


def _best_trial(row: Row, trials: "Array", limits: Limits) -> float | None:
    """The best feasible trial, or None if no trial is feasible."""
    import numpy as np

    from lipbench.oracle.traces import improving_gaps

    if not row.problem.feasible:
        return None
    with np.errstate(all="ignore"):
        gaps = improving_gaps(row.problem, trials, limits)
    return float(trials[np.argmin(gaps)]) if gaps.min() < math.inf else None


def _is_between_close_trials(x: float, trials: "Array", problem: Problem) -> bool:
    """Whether x is beside a trial and is not that trial rounded, as the last midpoint of a bracket
    is.
    """
    import numpy as np

    distances = np.nan_to_num(np.abs(trials - x), nan=math.inf)
    nearest, (a, b) = float(trials[np.argmin(distances)]), problem.interval
    roundings = [float(f"{nearest:.{digits}g}") for digits in range(1, 16)]
    is_rounded = x in roundings or (abs(x) < 1e38 and float(np.float32(x)) == x)
    return abs(nearest - x) <= _NEAR * (b - a) and not is_rounded


def _mistakes_in_choice(row: Row, result: Result, limits: Limits) -> Iterator[Mistake]:
    """The mistakes in which point a run has returned, given its trials."""
    import numpy as np

    problem, trials = row.problem, np.asarray(row.trace, dtype=float)
    x = result.x if row.status == "solution" else None
    was_not_tried = x is not None and not _was_tried(row, x)
    # Where no constraint matters, a trial needs no call of one to be optimal.
    if not (was_not_tried or result.trials_to_target or is_unconstrained(problem)):
        return
    best, is_optimal = _best_trial(row, trials, limits), False
    about_the_best = "no trial is feasible"
    if best is not None:
        is_optimal = assess(problem, best, limits).verdict == "optimal"
        remark = ", which is optimal" if is_optimal else ""
        about_the_best = f"the best feasible trial is x = {best!r}{remark}"
    if (
        x is not None
        and best is not None
        and was_not_tried
        and math.isclose(x, problem.objective(best))
    ):
        yield Mistake(_VALUE_AS_X, f"it is {x!r}, and {about_the_best}")
    elif x is not None and was_not_tried and not _is_between_close_trials(x, trials, problem):
        yield Mistake(_NEVER_TRIED, f"it is {x!r}, and {about_the_best}")
    elif is_optimal and (result.trials_to_target or is_unconstrained(problem)):
        yield Mistake(_DISCARDED, about_the_best)


def _mistakes_in_answer(row: Row, result: Result, limits: Limits) -> Iterator[Mistake]:
    """The mistakes in what a failing row has returned."""
    has_a_point = row.status == "solution" and result.x is not None
    if has_a_point and _looks_exchanged(row, result, limits):
        yield Mistake(_EXCHANGED, f"x is {row.x:.10g}, which is the value of f at {row.f:.10g}")
        return
    if "wrong_value" in result.findings and is_negated(row.f, result.f, result.gap_tol):
        yield Mistake(_NEGATED, f"it is {row.f:.10g}, and f(x) is {result.f:.10g}")
    if result.verdict != "optimal" and result.trials and not result.uncounted:
        yield from _mistakes_in_choice(row, result, limits)


def mistakes(row: Row, result: Result, limits: Limits) -> Iterator[Mistake]:
    """Each mistake that a judged row shows. An ordinary right run has none."""
    if result.trials:
        yield from _mistakes_in_calls(row, limits)
    if not result.passed:
        yield from _mistakes_in_spending(row, result)
        if row.problem.partial and result.trials and (row.counts or row.trace_calls):
            yield from _mistakes_in_domains(row)
    if not result.passed and row.status != "failed":
        yield from _mistakes_in_counts(row)
        yield from _mistakes_in_answer(row, result, limits)
