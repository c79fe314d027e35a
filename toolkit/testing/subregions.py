"""Searching for a counterexample to claimed subregions, to their number, or to a minimizer's
location.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise

from lipbench.loader.errors import count_with_noun
from lipbench.loader.problem import Problem
from lipbench.testing import allowances, proving, scanning, searching, witnesses
from lipbench.testing.allowances import Stated
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.subject import Subject
from lipbench.testing.unproven import Span


def _without_overlaps(spans: Sequence[Span]) -> list[Span]:
    joined: list[Span] = []
    for lo, hi in sorted(spans):
        if joined and lo < joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], hi)
        else:
            joined.append((lo, hi))
    return joined


def _first_outside(spans: Sequence[Span], cover: Sequence[Span]) -> Span | None:
    """The first of the spans that lies in no one span of the cover, which must be sorted."""
    for lo, hi in spans:
        after = bisect_right(cover, (lo, math.inf))
        if after == 0 or cover[after - 1][1] < hi:
            return lo, hi
    return None


class SubregionSearch:
    """A scan of the feasible set, done once so that several claims can be tested."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._spans = scanning.feasible_spans(subject.inner_interval, subject.constraints)

    @cached_property
    def _proven(self) -> list[Span] | None:
        return proving.proven_subregions(self._subject)

    def scale_for_noise(self) -> float:
        """The size beside which noise in a constraint must be small; 0 if all are formulas."""
        interval = self._subject.inner_interval
        in_python = [g for g in self._subject.constraints if isinstance(g, PythonFunction)]
        return min((min(scanning.variation(g, [interval]), 1.0) for g in in_python), default=0.0)

    def _points_that_may_be_feasible(self, span: Span, stated: Stated) -> list[float]:
        points = scanning.nearly_feasible_points(span, self._subject.constraints)
        return [x for x in points if not witnesses.against_feasibility(self._subject, x, stated)]

    def _error_of(self, end: float, stated: Stated) -> float:
        return stated.margin(end) + allowances.for_an_end(self._subject, end)

    def _widened(self, span: Span, stated: Stated) -> Span:
        lo, hi = span
        return lo - self._error_of(lo, stated), hi + self._error_of(hi, stated)

    def _against_a_narrow_subregion(self, span: Span, stated: Stated) -> str | None:
        """A failure message if a subregion is narrower than the errors of its ends, and no point in
        or near it is feasible.
        """
        (a, b), (lo, hi) = self._subject.inner_interval, span
        if lo + self._error_of(lo, stated) <= hi - self._error_of(hi, stated):
            return None
        middle = min(max(lo / 2 + hi / 2, a), b)
        if not witnesses.against_feasibility(self._subject, middle, stated):
            return None
        start, end = self._widened(span, stated)
        start, end = max(start, a), min(end, b)
        if start <= end and self._points_that_may_be_feasible((start, end), stated):
            return None
        return f"no feasible point was found in or near the subregion [{lo!r}, {hi!r}]"

    def _against_the_proof(
        self, claimed: Sequence[Span], proven: Sequence[Span], stated: Stated
    ) -> str | None:
        """A failure message if the claimed subregions are not the proven ones; else None."""
        around_claimed = _without_overlaps([self._widened(span, stated) for span in claimed])
        if span := _first_outside(proven, around_claimed):
            return (
                f"each x in [{span[0]!r}, {span[1]!r}] is feasible, but the subregions do not "
                "cover it"
            )
        around_proven = _without_overlaps([self._widened(span, stated) for span in proven])
        if span := _first_outside(claimed, around_proven):
            gaps = (end / 2 + start / 2 for (_, end), (start, _) in pairwise(proven))
            ends = (x for x in span if _first_outside([(x, x)], around_proven))
            x = next((x for x in gaps if span[0] <= x <= span[1]), None)
            return (
                f"x = {next(ends) if x is None else x!r} is in the subregion [{span[0]!r}, "
                f"{span[1]!r}], but is proven to be infeasible"
            )
        return None

    def against_subregions(self, claimed: Sequence[Span], stated: Stated) -> str | None:
        """A failure message if a point outside the subregions is feasible, or one inside is not;
        else None.
        """
        subject, (a, b), margin = self._subject, self._subject.interval, stated.margin
        first, last = a - allowances.for_an_end(subject, a), b + allowances.for_an_end(subject, b)
        for lo, hi in claimed:
            if lo + margin(lo) < first or hi - margin(hi) > last:
                return f"the subregion [{lo!r}, {hi!r}] leaves the interval [{a!r}, {b!r}]"
        # If the claim and the scan differ anywhere, they do so between two neighbouring points of
        # this list.
        limits = {end + side * margin(end) for span in claimed for end in span for side in (-1, 1)}
        ends = sorted({a, b, *limits, *(end for span in self._spans for end in span)})
        places = [*(lo / 2 + hi / 2 for lo, hi in pairwise(ends)), *ends]
        refute = partial(witnesses.against_subregions, subject, _without_overlaps(claimed), stated)
        if witness := searching.among_points(places, subject.inner_interval, refute):
            return witness
        if self._proven is not None:
            return self._against_the_proof(claimed, self._proven, stated)
        failures = (self._against_a_narrow_subregion(span, stated) for span in claimed)
        return next(filter(None, failures), None)

    def against_feasibility(self, claimed: bool, stated: Stated) -> str | None:
        """A failure message if the search contradicts the claim `feasible` of a definition; else
        None.
        """
        if not claimed:
            return self.against_subregions([], stated)
        if self._proven is not None:
            return None if self._proven else witnesses.PROVEN_INFEASIBLE
        if self._points_that_may_be_feasible(self._subject.inner_interval, stated):
            return None
        return witnesses.NONE_FEASIBLE

    def _separate_points(self, stated: Stated) -> list[float]:
        """Feasible points that have an infeasible one between each two."""
        subject, middles = self._subject, [lo / 2 + hi / 2 for lo, hi in self._spans]
        gaps = [None, *(end / 2 + start / 2 for (_, end), (start, _) in pairwise(self._spans))]
        points, is_apart = list[float](), True
        for gap, x in zip(gaps, middles, strict=False):
            if gap is not None and witnesses.against_feasibility(subject, gap, stated):
                is_apart = True
            if is_apart and not witnesses.against_feasibility(subject, x, stated):
                points.append(x)
                is_apart = False
        return points

    def against_count(self, claimed: int, stated: Stated) -> str | None:
        """A failure message if there are more or fewer subregions than are claimed; else None."""
        if self._proven is None:
            points = self._separate_points(stated)
        else:
            points = [lo / 2 + hi / 2 for lo, hi in self._proven]
        if len(points) > claimed:
            return (
                f"subregion_count is {claimed}, but there are at least {len(points)}, "
                f"one of them around x = {points[claimed]!r}"
            )
        if len(points) == claimed:
            return None
        if self._proven is not None:
            proven_count = count_with_noun(len(points), "subregion")
            return f"subregion_count is {claimed}, but the proof gives {proven_count}"
        return (
            f"subregion_count is {claimed}, but the search found only {len(points)}; "
            "it can miss a narrow subregion or gap"
        )


def against_stored_count(subject: Subject, problem: Problem) -> str | None:
    stored_subregions = sorted(problem.subregions)
    if problem.subregion_count != len(stored_subregions):
        return (
            f"subregion_count is {problem.subregion_count}, but {len(stored_subregions)} are listed"
        )
    for (_, end), (start, _) in pairwise(stored_subregions):
        is_near = start - end <= 2 * allowances.for_an_end(subject, end)
        if is_near and witnesses.is_well_inside(subject, start):
            return f"subregion_count is too large: two subregions are one, joined at x = {start!r}"
    return None


def against_stored_location(subject: Subject, problem: Problem) -> str | None:
    if problem.solution is None:
        return None
    x, location = problem.solution.x, problem.solution.location
    ends = (end for span in problem.subregions for end in span)
    end = min(ends, key=lambda end: abs(end - x), default=math.inf)
    is_at_an_end = abs(end - x) <= 2 * allowances.for_an_end(subject, x)
    if location == "boundary" and not is_at_an_end:
        return f"the location is 'boundary', but the nearest end to x = {x!r} is {end!r}"
    if location == "interior" and x == end and not _is_between_doubles(problem):
        return f"the location is 'interior', but x = {x!r} is an end of a subregion"
    return None


def _is_between_doubles(problem: Problem) -> bool:
    """Whether the minimizer and an end are proven to be different points, although they round to
    one double.

    No search in doubles could show that. This is the only use of the certificate, and it can only
    prevent a failure.
    """
    optimum = problem.certificate.optimum
    lo, hi = map(Fraction, optimum.minimizers[0].x) if optimum else (0, 0)
    spans = problem.certificate.subregions
    return any(Fraction(span.lower[1]) < lo and hi < Fraction(span.upper[0]) for span in spans)
