"""Searching for a counterexample to a claimed minimum: a lower feasible value, or that no point
reaches it.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from lipbench.loader.expression.constants import to_double
from lipbench.loader.problem import Problem
from lipbench.loader.scales import CAP
from lipbench.testing import scanning, searching, witnesses
from lipbench.testing.subject import Subject
from lipbench.testing.unproven import Span

_CLAIMS_TOLERANCE = 1e-4  # the default tolerance that `certify` uses for claims


class _LowestPoint(NamedTuple):
    """The lowest point found that may be feasible."""

    x: float
    value: float
    doubt: float  # the possible error in `value`, since the feasible set's ends are rounded


def _inward(subject: Subject, x: float) -> Iterator[float]:
    """Points on both sides of x, at distances from one spacing of doubles to a hundredth of the
    interval.
    """
    a, b = subject.inner_interval
    for halvings in range(52, 6, -1):
        step = math.ldexp(b - a, -halvings)
        yield from (beside for beside in (x - step, x + step) if a <= beside <= b and beside != x)


class MinimumSearch:
    """A search for the lowest feasible points, done once so that several numbers can be tested."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self._interval = subject, subject.inner_interval
        self._spans = scanning.feasible_spans(self._interval, subject.constraints)
        self._places = scanning.low_points(subject.objective, self._spans)
        # Also look near each claimed minimizer, in case the scan has missed it.
        self._at_claimed_points = [
            self._lowest_in(self._span_around(x)) for x in subject.claims.points
        ]
        self._places += [lowest.x for lowest in self._at_claimed_points if lowest]
        self._lowest = None
        if not subject.problem:  # a proven problem has a stored solution instead
            self._places += scanning.nearly_feasible_points(self._interval, subject.constraints)
            self._lowest = self._lowest_of(self._places)
        if self._lowest:
            self._places.append(self._surely_feasible_near(self._lowest.x))

    def _span_around(self, x: float, margin: float | None = None) -> Span:
        (a, b), claimed_tolerance = self._interval, self._subject.claims.tolerance
        if margin is None:
            margin = (_CLAIMS_TOLERANCE if claimed_tolerance is None else claimed_tolerance) * max(
                1, abs(x)
            )
            margin = min(margin, CAP * (b - a)) if claimed_tolerance is None else margin
        margin += witnesses.accuracy_at(self._subject, x)
        return max(x - margin, a), min(x + margin, b)

    def _surely_feasible_near(self, x: float) -> float:
        """The nearest point that is feasible despite any rounding error; x itself if there is none
        nearby.
        """
        near = (x, *_inward(self._subject, x))
        return next((y for y in near if witnesses.satisfies(self._subject.constraints, y)), x)

    def _lowest_in(self, span: Span) -> _LowestPoint | None:
        if span[0] > span[1]:
            return None
        objective, constraints = self._subject.objective, self._subject.constraints
        places = scanning.low_points(objective, scanning.feasible_spans(span, constraints))
        return self._lowest_of([*places, *scanning.nearly_feasible_points(span, constraints)])

    def _lowest_of(self, points: Iterable[float]) -> _LowestPoint | None:
        subject = self._subject
        values = ((subject.objective.true_value(x), x) for x in set(points))
        for value, x in sorted(pair for pair in values if isinstance(pair[0], Fraction)):
            if not witnesses.against_feasibility(subject, x):
                inside = subject.objective.true_value(self._surely_feasible_near(x))
                return _LowestPoint(x, to_double(value), abs(to_double(inside - value)))
        return None

    def margin_of_a_claim(self, minimum: float) -> float:
        """The allowed error of the claimed f: the claim's own tolerance, or else the default of
        `certify`.
        """
        size, claimed_tolerance = max(1, abs(minimum)), self._subject.claims.tolerance
        if claimed_tolerance is not None:
            return claimed_tolerance * size
        spread = scanning.spread(self._subject.objective, self._spans) or abs(minimum) or math.inf
        return min(_CLAIMS_TOLERANCE * size, CAP * spread)

    def against_infeasibility(self) -> str | None:
        refute = partial(witnesses.against_infeasibility, self._subject)
        return searching.among_points(self._places, self._interval, refute)

    def against_feasibility(self) -> str | None:
        """A failure message if no feasible point of a definition was found; else None."""
        return None if self._lowest else witnesses.NONE_FEASIBLE

    def _lower_value(self, minimum: float, margin: float) -> str | None:
        refute = partial(witnesses.against_minimum, self._subject, minimum, margin)
        return searching.among_points(self._places, self._interval, refute)

    def against_minimum(self, minimum: float, margin: float) -> str | None:
        """A failure message if a feasible point has a lower value, or no point reaches the minimum;
        else None.
        """
        subject, lowest = self._subject, self._lowest
        if witness := self._lower_value(minimum, margin):
            return witness
        if subject.problem:
            return _against_stored_solution(subject, subject.problem, minimum, margin)
        if lowest is None:
            return self.against_feasibility()

        def side(x: float, doubt: float = 0.0) -> int:
            return witnesses.side_of_minimum(subject, minimum, x, margin + doubt)

        if side(lowest.x, lowest.doubt) == 0:
            return None
        # that point may be feasible only by rounding, so try the next lowest
        if side(lowest.x) < 0:
            higher = self._lowest_of(x for x in self._places if side(x) >= 0)
            if higher and side(higher.x, higher.doubt) == 0:
                return None
        return (
            f"no point that was found reaches the minimum {minimum!r}; the lowest is "
            f"{witnesses.value_in_words(subject, lowest.x)}, but a search can miss a narrow well"
        )

    def against_minimizers(self, tolerance: float | None) -> str | None:
        """A failure message if a feasible point is lower than all points near a claimed minimizer;
        else None.
        """
        for x, near in zip(self._subject.claims.points, self._at_claimed_points, strict=True):
            if tolerance is not None:
                near = self._lowest_in(self._span_around(x, tolerance * max(1, abs(x))))
            if near is None:
                return f"no feasible point was found near the claimed minimizer x = {float(x)!r}"
            if witness := self._lower_value(near.value, near.doubt):
                return f"the claimed minimizer x = {float(x)!r} is not a global one: {witness}"
        return None


def _against_stored_solution(
    subject: Subject, problem: Problem, minimum: float, margin: float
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
        if violation := witnesses.against_feasibility(subject, x):
            return f"the stored solution is not feasible: {violation}"
        if witnesses.side_of_minimum(subject, minimum, x, margin):
            value = witnesses.value_in_words(subject, x)
            return f"the stored solution has {value}, and not the minimum {minimum!r}"
    return None
