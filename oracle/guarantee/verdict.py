"""Whether a run's calls guarantee its answer, within what gap, and after how many trials.

An answer is guaranteed if it is right for every twin of the problem. A twin is a problem with the
same Lipschitz constants that returns the same value at every call of the run. `check`, `report` and
`plot` all use this module.
"""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import cached_property

import numpy as np

from lipbench.loader.errors import first_few
from lipbench.loader.problem import formulas_of
from lipbench.oracle.costs import why_uncounted
from lipbench.oracle.guarantee import known_values
from lipbench.oracle.guarantee.known_values import Replies
from lipbench.oracle.guarantee.minorants import Stretches, least_at
from lipbench.oracle.guarantee.open_stretches import lowest_level, still_open, whole_interval
from lipbench.oracle.guarantee.trace_calls import knows_derivative_constants
from lipbench.oracle.progress import Progress, progress_of
from lipbench.oracle.report import Result
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Limits

_SLIVER_RATIO = 1e-6  # a stretch is a sliver if it is this much narrower than the widest one


def feasible_answer(result: Result) -> float | None:
    return None if result.subregion is None else result.x


def _digits_apart(first: float, second: float, least: int) -> int:
    """The fewest digits, `least` or more, with which the two numbers are printed differently."""
    return next((n for n in range(least, 17) if f"{first:.{n}g}" != f"{second:.{n}g}"), 17)


class Guarantee:
    """What the calls of a row prove about its answer `x`, which is None if it has no feasible
    answer.
    """

    def __init__(self, row: Row, x: float | None, limits: Limits) -> None:
        self._row, self._x, self._limits = row, x, limits
        self._formula = formulas_of(row.problem)[0]
        with np.errstate(all="ignore"):
            *self._constraints, self._objective = known_values.replies_of(row)

    def _value_and_error(self, x: float) -> tuple[float, float]:
        values, errors = known_values.values_and_errors(self._formula, np.array([x]), x, x)
        return float(values[0]), float(errors[0])

    def _upper_bound_at(self, x: float) -> float:
        """An upper bound on f at a point where it was called.

        For a point beyond an end of the interval, the bound also covers f at that end.
        """
        points = (x, self._formula.nearest_end(x))
        upper_bound = max(
            sum(self._value_and_error(point)) for point in points if point is not None
        )
        return math.nextafter(upper_bound, math.inf)

    def _bound_at_the_answer(self, replies: Replies) -> float | None:
        """An upper bound on a function at the answer, if the function was not called there; else
        None.

        If a row does not record its calls, it is assumed to have called every function at its
        answer.
        """
        if self._row.counts is None and self._row.trace_calls is None:
            return None
        if self._x in replies.called_at:
            return None
        x = np.array([self._x])
        return -float(least_at(replies.known.around(Stretches(x, x)).negated(), x)[0])

    @cached_property
    def _doubtful_constraint(self) -> str | None:
        """The name of a constraint that the calls do not show to hold at the answer, or None."""
        for replies, g in zip(self._constraints, self._row.problem.constraints, strict=True):
            bound = self._bound_at_the_answer(replies)
            if bound is not None and not bound <= (self._limits.violation or 0.0):
                return g.name
        return None

    @cached_property
    def _value(self) -> float | None:
        """An upper bound on f at the answer; None unless the answer is known to be feasible."""
        if self._x is None or self._doubtful_constraint:
            return None
        bound = self._bound_at_the_answer(self._objective)
        return self._upper_bound_at(self._x) if bound is None else bound

    def _maybe_feasible(self, trials: float) -> Stretches:
        stretches = whole_interval(*self._row.problem.interval)
        for replies in self._constraints:
            stretches = still_open(stretches, replies.after(trials), 0.0)
        return stretches

    @cached_property
    def _maybe_feasible_at_end(self) -> Stretches:
        return self._maybe_feasible(math.inf)

    def _could_be_better(
        self, stretches: Stretches, value: float | None, trials: float
    ) -> Stretches:
        """The parts of the stretches in which f could be below `value` by more than the
        tolerance.
        """
        if value is None:
            return stretches
        if not self._formula.lipschitz:  # f is constant, so every feasible point is optimal
            return Stretches(np.empty(0), np.empty(0))
        level = math.nextafter(value - self._limits.gap, math.inf)
        return still_open(stretches, self._objective.after(trials), level)

    @cached_property
    @np.errstate(all="ignore")
    def left_open(self) -> Stretches:
        """The stretches that could contain a better point, or any feasible point if there is no
        answer.
        """
        lefts, rights = self._could_be_better(self._maybe_feasible_at_end, self._value, math.inf)
        a, b = self._row.problem.interval
        return Stretches(lefts.clip(a, b), rights.clip(a, b))

    @property
    def _has_trials(self) -> bool:
        return self._row.trace is not None and not why_uncounted(self._row)

    @property
    def holds(self) -> bool:
        return self._has_trials and not len(self.left_open.lefts)

    @cached_property
    def _lowest(self) -> tuple[float, float]:
        assert self._value is not None
        return lowest_level(self._maybe_feasible_at_end, self._objective.known, self._value)

    @cached_property
    @np.errstate(all="ignore")
    def proven_gap(self) -> float | None:
        """How far below the answer f could be, rounded up; None if the calls set no limit."""
        if not self._has_trials or self._value is None:
            return None
        if not self._formula.lipschitz:
            return 0.0
        if self._value == math.inf or self._lowest[0] == -math.inf:
            return None
        gap = self._value - self._lowest[0]
        gap, tolerance = gap and math.nextafter(gap, math.inf), self._limits.gap
        # `holds` is the more exact test, so the gap is adjusted to agree with it.
        return min(gap, tolerance) if self.holds else max(gap, math.nextafter(tolerance, math.inf))

    def _misses_by_rounding(self, gap: float) -> bool:
        assert self._x is not None
        (a, b), tolerance = self._row.problem.interval, self._limits.gap
        error = self._formula.lipschitz * math.ulp(max(-a, b))
        for x in (self._x, min(max(self._lowest[1], a), b)):
            value, rounding_error = self._value_and_error(x)
            error += rounding_error + math.ulp(value)
        return gap - tolerance <= 1e-8 * tolerance + 16 * error

    def _about_the_gap(self, gap: float) -> str:
        assert self._value is not None
        tolerance = self._limits.gap
        is_close = self._misses_by_rounding(gap)
        digits = 3 if is_close else _digits_apart(gap, tolerance, 3)
        text = (
            f"f could be as low as {self._value - gap:.6g}, which is {gap:.{digits}g} below the "
            f"answer (tolerance {tolerance:.{digits}g})"
        )
        if is_close:
            text += (
                "; that exceeds the tolerance only by rounding, so let the solver stop at a "
                "slightly smaller tolerance"
            )
        if self._bound_at_the_answer(self._objective) is not None:
            text += f"; f was not called at the answer, where it could be {self._value:.6g}"
        return text

    def _deepest_stretch(self, proven_gap: float) -> tuple[int, float]:
        """The index of the open stretch in which f could be lowest, and the gap that it allows.

        Rounding can leave a tiny stretch open between two bounds that meet. It would not help the
        reader, so it is skipped if there is a wider one.
        """
        assert self._value is not None
        lefts, rights = self.left_open

        def index_at(place: float) -> int:
            return int(np.argmin(np.maximum(lefts - place, place - rights)))

        is_wide = rights - lefts >= _SLIVER_RATIO * np.max(rights - lefts)
        if is_wide[deepest := index_at(self._lowest[1])]:
            return deepest, proven_gap
        wide_stretches = Stretches(lefts[is_wide], rights[is_wide])
        level, place = lowest_level(wide_stretches, self._objective.known, self._value)
        return index_at(place), max(self._value - level, math.nextafter(self._limits.gap, math.inf))

    def why_not(self) -> str:
        """Why a right answer is not guaranteed, with a hint if `derivative_constants` would change
        that.
        """
        text = self._what_the_trials_do_not_rule_out()
        has_derivatives = any(f.derivative for f in self._row.problem.document.functions)
        if self._has_trials and has_derivatives and not knows_derivative_constants(self._row):
            with_constants = replace(self._row, derivative_constants=True)
            if Guarantee(with_constants, self._x, self._limits).holds:
                text += (
                    "; the derivatives' constants would guarantee it, so if the solver uses "
                    "those, set derivative_constants"
                )
        return text

    @np.errstate(all="ignore")
    def _what_the_trials_do_not_rule_out(self) -> str:
        if uncounted_reason := why_uncounted(self._row):
            return f"its trials are not known, since {uncounted_reason}"
        if self._row.trace is None:
            return "the row has no trace, so its trials are not known"
        if names := known_values.with_missing_calls(self._row):
            return (
                f"the counts show that {first_few(names, 5)} cannot have been called at every "
                "trial that the row implies, and it does not tell at which; give trace_calls, as "
                "`lipbench run` does"
            )
        if self._x is not None and (name := self._doubtful_constraint):
            return f"{name} was not called at the answer, and could be violated"
        (lefts, rights), (a, b) = self.left_open, self._row.problem.interval
        worst = int(np.argmax(rights - lefts))
        if self._x is None:
            risk = "a point could be feasible"
        elif self.proven_gap is None:
            risk = "no trial bounds f"
        else:
            worst, gap = self._deepest_stretch(self.proven_gap)
            risk = self._about_the_gap(gap)
        lo, hi = lefts[worst], rights[worst]
        digits = min(_digits_apart(lo, hi, 5) + 1, 17)
        share = 100 * float(np.sum(rights - lefts)) / (b - a)
        stretch = f"[{lo:.{digits}g}, {hi:.{digits}g}]"
        return f"the trials leave {share:.3g}% of the interval open; in {stretch}, {risk}"

    @np.errstate(all="ignore")
    def first_within(self, trials: int, progress: Progress | None) -> int | None:
        """The number of trials after which the run had a guarantee; None if that is more than
        `trials`.

        The guarantee is for the best point so far. On an infeasible problem, it is for
        infeasibility.
        """
        row, solution = self._row, self._row.problem.solution
        if row.trace_calls and not row.trace_completed:
            progress = progress_of(known_values.with_complete_trials(row), self._limits)

        def is_enough(count: int) -> bool:
            value = None
            if solution:
                improvements = (
                    int(np.searchsorted(progress.trials, count, "right")) if progress else 0
                )
                if not (progress and improvements):
                    return False
                # A slightly infeasible point may be below f*. That must not give a guarantee
                # earlier.
                is_too_low = progress.gaps[improvements - 1] < 0
                value = self._upper_bound_at(
                    solution.x if is_too_low else progress.points[improvements - 1]
                )
            return not len(self._could_be_better(self._maybe_feasible(count), value, count).lefts)

        first = bisect_left(range(trials + 1), True, key=is_enough)
        return first if first <= trials else None
