"""Searching for a counterexample to a claimed minimum: a lower feasible value, or that no point
reaches it.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from lipbench.loader.expression.constants import to_double
from lipbench.loader.formats.document import Document, Solution
from lipbench.loader.problem import Problem
from lipbench.loader.scales import CAP
from lipbench.testing import allowances, proving, scanning, searching, witnesses
from lipbench.testing.allowances import Stated
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.subject import Subject
from lipbench.testing.unproven import Span, UnprovenFormula

_CLAIMS_TOLERANCE = 1e-4  # the default tolerance that `certify` uses for claims
_ENDS = 4  # how many ends of subregions are tried as the minimizer


def _true_end_near(subject: Subject, x: float) -> float:
    """The last feasible double at the end of a subregion that a scan in doubles has put at x.

    It is x itself if the true values show no end nearby.
    """
    a, b = subject.inner_interval
    is_feasible = witnesses.satisfies(subject.constraints, x)
    steps = (side * math.ldexp(b - a, -k) for k in range(60, 6, -2) for side in (-1, 1))
    for beside in (x + step for step in steps if a <= x + step <= b):
        if witnesses.satisfies(subject.constraints, beside) != is_feasible:
            inside, outside = map(np.array, (x, beside) if is_feasible else (beside, x))
            return float(
                scanning.last_inside(
                    lambda y: witnesses.satisfies(subject.constraints, float(y)), inside, outside
                )
            )
    return x


class MinimumSearch:
    """A search for the lowest feasible points, done once so that several numbers can be tested."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self._interval = subject, subject.inner_interval
        self._spans = scanning.feasible_spans(self._interval, subject.constraints)
        self._places = self._low_points(self._spans)
        # Also look near each claimed minimizer, in case the scan has missed it.
        for x in subject.claims.points:
            self._places += self._low_points_in(self._span_around(x, None))

    def _low_points(self, spans: Sequence[Span]) -> list[float]:
        return [*scanning.low_points(self._subject.objective, spans), *self._low_ends(spans)]

    def _low_ends(self, spans: Sequence[Span]) -> list[float]:
        """The ends of the spans at which f is lowest."""
        subject, ends = self._subject, np.array(spans).ravel()
        low_ends: list[float] = ends[np.argsort(subject.objective.evaluate(ends))[:_ENDS]].tolist()
        if any(isinstance(g, UnprovenFormula) for g in subject.constraints):
            return [_true_end_near(subject, x) for x in low_ends]
        return low_ends

    def _low_points_in(self, span: Span) -> list[float]:
        span = max(span[0], self._interval[0]), min(span[1], self._interval[1])
        if span[0] > span[1]:
            return []
        return self._low_points(scanning.feasible_spans(span, self._subject.constraints))

    def _span_around(self, x: float, tolerance: float | None) -> Span:
        """The span in which a minimizer must lie, for the claim x to hold."""
        (a, b), claimed_tolerance = self._interval, self._subject.claims.tolerance
        if tolerance is None and claimed_tolerance is not None:
            margin = claimed_tolerance * max(1, abs(x))
        else:
            tolerance = _CLAIMS_TOLERANCE if tolerance is None else tolerance
            margin = min(tolerance * max(1, abs(x)), CAP * (b - a))
        margin += allowances.for_an_end(self._subject, x)
        return x - margin, x + margin

    def _lowest_of(self, points: Iterable[float]) -> float | None:
        """The lowest of the points that is feasible."""
        subject = self._subject
        values = ((subject.objective.true_value(x), x) for x in set(points))
        in_order = sorted(pair for pair in values if isinstance(pair[0], Fraction))
        return next((x for _, x in in_order if witnesses.satisfies(subject.constraints, x)), None)

    @cached_property
    def _lowest(self) -> float | None:
        return self._lowest_of(self._places)

    @cached_property
    def _proven(self) -> Document | None:
        return proving.proven_document(self._subject)

    @cached_property
    def _small_size(self) -> float:
        """A size that |f| is below at only a hundredth of the feasible points, not counting 0."""
        sizes = np.abs(scanning.sampled_values(self._subject.objective, self._spans))
        return float(np.quantile(sizes[sizes > 0], 0.01)) if sizes.any() else 0.0

    @cached_property
    def largest_margin(self) -> float:
        """The most that a tolerance allows for the minimum, on the scale of f."""
        values = scanning.sampled_values(self._subject.objective, self._spans)
        if not len(values):  # the feasible set may consist of points that are not doubles
            values = scanning.sampled_values(self._subject.objective, [self._interval])
        if not len(values):
            return 0.0
        half_heights = values[values > values.min()] / 2 - values.min() / 2
        if not len(half_heights):
            return CAP * abs(float(values[0]))
        # One high wall makes the spread large, so the median limits the margin too.
        return 2 * float(min(CAP * half_heights.max(), 10 * CAP * np.median(half_heights)))

    def scale_for_noise(self) -> float:
        """The size beside which noise in f must be small; 0 for a formula, which has none."""
        objective = self._subject.objective
        if not isinstance(objective, PythonFunction) or self._lowest is None:
            return 0.0
        size_at_the_minimum = abs(to_double(objective.true_value(self._lowest)))
        return min(scanning.variation(objective, self._spans), max(1, size_at_the_minimum))

    def _side(self, minimum: float, x: float, stated: Stated) -> int:
        """-1 if f(x) is below the minimum by more than is allowed, 1 if it is above by that much,
        and else 0.
        """
        subject = self._subject
        value = subject.objective.true_value(x)
        if not isinstance(value, Fraction):
            return 0
        side = 1 if value > minimum else -1
        allowed = math.ulp(minimum) + stated.margin(minimum) + stated.noise_of(subject.objective)
        unexplained = abs(value - Fraction(minimum)) - Fraction(allowed)
        if unexplained <= 0:
            return 0
        if subject.problem:
            is_allowed = witnesses.is_within_stored_accuracy(
                subject, subject.objective, x, unexplained
            )
            return 0 if is_allowed else side
        unexplained -= Fraction(allowances.for_a_minimum(subject, minimum, x, self._small_size))
        # In single precision x itself is rounded, so a value may be too low as well as too high.
        if side > 0 or allowances.has_a_single_value(subject, x):
            unexplained -= allowances.step_beside(subject, x)
        return side if unexplained > 0 else 0

    def against_infeasibility(self) -> str | None:
        """A failure message if a point is feasible; else None."""
        subject = self._subject
        witness = searching.among_points(
            self._places, self._interval, lambda x: witnesses.against_infeasibility(subject, x)
        )
        if not witness and self._proven and self._proven.solution:
            return (
                f"it is claimed to be infeasible, but x = {self._proven.solution.x!r} is feasible"
            )
        return witness

    def against_feasibility(self) -> str | None:
        """A failure message if a definition has no feasible point that was found or proven; else
        None.
        """
        if self._proven:
            return None if self._proven.feasible else witnesses.PROVEN_INFEASIBLE
        return witnesses.NONE_FEASIBLE if self._lowest is None else None

    def _lower_value(self, minimum: float, stated: Stated) -> str | None:
        subject = self._subject

        def refute(x: float) -> str | None:
            if witnesses.satisfies(subject.constraints, x) and self._side(minimum, x, stated) < 0:
                value = witnesses.value_in_words(subject, x)
                return f"x = {x!r} is feasible, and {value} is below the minimum {minimum!r}"
            return None

        return searching.among_points(self._places, self._interval, refute)

    def _against_stored_solution(
        self, problem: Problem, minimum: float, stated: Stated
    ) -> str | None:
        """A failure message if a stored minimizer is infeasible or does not reach the minimum; else
        None.
        """
        solution, (a, b) = problem.solution, problem.interval
        if solution is None:
            return f"it is infeasible, so no point reaches the minimum {minimum!r}"
        middles = (lo / 2 + hi / 2 for lo, hi in solution.intervals or ())
        for x in (solution.x, *solution.minimizers, *middles):
            if not a <= x <= b:
                return f"the stored solution x = {x!r} is outside the interval [{a!r}, {b!r}]"
            if violation := witnesses.against_feasibility(self._subject, x):
                return f"the stored solution is not feasible: {violation}"
            if self._side(minimum, x, stated):
                value = witnesses.value_in_words(self._subject, x)
                return f"the stored solution has {value}, and not the minimum {minimum!r}"
        return None

    def _against_proven_solution(
        self, solution: Solution, minimum: float, stated: Stated
    ) -> str | None:
        x, f = solution.x, solution.f
        rounding = allowances.for_a_minimum(self._subject, minimum, x, self._small_size)
        if abs(f - minimum) <= rounding + stated.margin(minimum):
            return None
        if f < minimum:
            return f"x = {x!r} is feasible, and f({x!r}) = {f!r} is below the minimum {minimum!r}"
        return (
            f"no point reaches the minimum {minimum!r}; the lowest is proven to be f({x!r}) = {f!r}"
        )

    def against_minimum(self, minimum: float, stated: Stated) -> str | None:
        """A failure message if a feasible point has a lower value, or no point reaches the minimum;
        else None.
        """
        subject, minimum = self._subject, float(minimum)
        if witness := self._lower_value(minimum, stated):
            return witness
        if subject.problem:
            return self._against_stored_solution(subject.problem, minimum, stated)
        if self._proven and self._proven.solution:
            return self._against_proven_solution(self._proven.solution, minimum, stated)
        if self._proven or self._lowest is None:
            return self.against_feasibility()
        if self._side(minimum, self._lowest, stated) == 0:
            return None
        return (
            f"no point that was found reaches the minimum {minimum!r}; the lowest is "
            f"{witnesses.value_in_words(subject, self._lowest)}, but a search can miss a narrow "
            "well"
        )

    def against_claimed_minimum(self, minimum: float, stated: Stated) -> str | None:
        """The same for the claim f, with the claim's own tolerance or the default of `certify`."""
        size, tolerance = max(1, abs(minimum)), self._subject.claims.tolerance
        if tolerance is None:
            margin = min(_CLAIMS_TOLERANCE * size, self.largest_margin)
        else:
            margin = tolerance * size
        return self.against_minimum(minimum, Stated(lambda _: margin, stated.noise))

    def _is_as_low(self, x: float | None, lowest: float, stated: Stated) -> bool:
        """Whether there is a point x, and it reaches the value at the point `lowest`."""
        least_value = to_double(self._subject.objective.true_value(lowest))
        both_noisy = Stated(lambda _: 0.0, 2 * stated.noise)
        return x is not None and self._side(least_value, x, both_noisy) <= 0

    def _against_minimizer(self, x: float, span: Span, stated: Stated) -> str | None:
        """A failure message if no global minimizer lies in the span around x; else None."""
        (lo, hi), solution = span, self._proven.solution if self._proven else None
        if solution and any(start <= hi and lo <= end for start, end in solution.spans):
            return None
        nearby = self._lowest_of(self._low_points_in(span))
        lowest = solution.x if solution else self._lowest
        if nearby is None or lowest is None:
            return f"no feasible point was found near the claimed minimizer x = {x!r}"
        if not solution and self._is_as_low(nearby, lowest, stated):
            return None
        value = solution.f if solution else to_double(self._subject.objective.true_value(lowest))
        return (
            f"the claimed minimizer x = {x!r} is not a global one: x = {lowest!r} is feasible, and "
            f"f({lowest!r}) = {value!r} is lower"
        )

    def against_minimizers(self, tolerance: float | None, stated: Stated) -> str | None:
        """A failure message if a claimed minimizer is not near a global one; else None."""
        for x in map(float, self._subject.claims.points):
            if witness := self._against_minimizer(x, self._span_around(x, tolerance), stated):
                return witness
        return None

    def _found_locations(self, lowest: float, stated: Stated) -> set[str]:
        """The locations of the global minimizers that the scan has found.

        Beside a minimizer at an end, f may be as low within rounding. So a tie counts as an
        interior minimizer only at some distance from the ends.
        """
        if not self._is_as_low(self._lowest_of(self._low_ends(self._spans)), lowest, stated):
            return {"interior"}
        inner_spans = [(lo + CAP * (hi - lo), hi - CAP * (hi - lo)) for lo, hi in self._spans]
        inner_spans = [(lo, hi) for lo, hi in inner_spans if lo < hi]
        inner_points = scanning.low_points(self._subject.objective, inner_spans)
        has_a_tie = self._is_as_low(self._lowest_of(inner_points), lowest, stated)
        return {"boundary", "interior"} if has_a_tie else {"boundary"}

    def against_location(self, stated: Stated) -> str | None:
        """A failure message if no global minimizer has the claimed location; else None."""
        claimed = self._subject.claims.location
        if claimed is None:
            return None
        if self._proven and self._proven.solution and self._proven.certificate.optimum:
            x, optimum = self._proven.solution.x, self._proven.certificate.optimum
            locations: set[str] = {minimizer.location for minimizer in optimum.minimizers}
            locations |= {"interior"} if self._proven.solution.intervals else set()
        elif self._proven or self._lowest is None:
            return self.against_feasibility()
        else:
            x, locations = self._lowest, self._found_locations(self._lowest, stated)
        if claimed in locations:
            return None
        place = "inside a subregion" if claimed == "boundary" else "at an end of a subregion"
        return f"the location is {claimed!r}, but the minimizer x = {x!r} is {place}"
