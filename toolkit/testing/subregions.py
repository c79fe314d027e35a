"""Searching for a counterexample to claimed subregions, to their number, or to a minimizer's
location.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise

from lipbench.loader.problem import Problem
from lipbench.testing import scanning, searching, witnesses
from lipbench.testing.subject import Subject
from lipbench.testing.unproven import Span
from lipbench.testing.witnesses import Margin


def _without_overlaps(spans: Sequence[Span]) -> list[Span]:
    joined: list[Span] = []
    for lo, hi in sorted(spans):
        if joined and lo < joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], hi)
        else:
            joined.append((lo, hi))
    return joined


class SubregionSearch:
    """A scan of the feasible set, done once so that several claims can be tested."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._spans = scanning.feasible_spans(subject.inner_interval, subject.constraints)

    def _points_that_may_be_feasible(self, span: Span) -> list[float]:
        points = scanning.nearly_feasible_points(span, self._subject.constraints)
        return [x for x in points if not witnesses.against_feasibility(self._subject, x)]

    def _against_a_narrow_subregion(self, lo: float, hi: float, margin: Margin) -> str | None:
        """A failure message if no point is feasible in or near a subregion that is narrower than
        its margins.
        """
        a, b = self._subject.inner_interval
        start, end = max(lo - margin(lo), a), min(hi + margin(hi), b)
        if not witnesses.against_feasibility(self._subject, min(max(lo / 2 + hi / 2, a), b)):
            return None
        if start <= end and self._points_that_may_be_feasible((start, end)):
            return None
        return f"no feasible point was found in or near the subregion [{lo!r}, {hi!r}]"

    def against_subregions(self, claimed: Sequence[Span], margin: Margin) -> str | None:
        """A failure message if a point outside the subregions is feasible, or one inside is not;
        else None.
        """
        subject, (a, b) = self._subject, self._subject.interval
        for lo, hi in claimed:
            first = a - witnesses.accuracy_at(subject, a)
            last = b + witnesses.accuracy_at(subject, b)
            if lo + margin(lo) < first or hi - margin(hi) > last:
                return f"the subregion [{lo!r}, {hi!r}] leaves the interval [{a!r}, {b!r}]"
        # If the claim and the scan differ anywhere, they do so between two neighbouring points of
        # this list.
        limits = {end + side * margin(end) for span in claimed for end in span for side in (-1, 1)}
        ends = sorted({a, b, *limits, *(end for span in self._spans for end in span)})
        places = [*(lo / 2 + hi / 2 for lo, hi in pairwise(ends)), *ends]
        refute = partial(witnesses.against_subregions, subject, _without_overlaps(claimed), margin)
        if witness := searching.among_points(places, subject.inner_interval, refute):
            return witness
        narrow = [(lo, hi) for lo, hi in claimed if lo + margin(lo) > hi - margin(hi)]
        return next(
            filter(None, (self._against_a_narrow_subregion(*s, margin) for s in narrow)), None
        )

    def against_feasibility(self, claimed: bool) -> str | None:
        """A failure message if the search contradicts the claim `feasible` of a definition; else
        None.
        """
        if not claimed:
            return self.against_subregions([], lambda end: 0.0)
        if self._points_that_may_be_feasible(self._subject.inner_interval):
            return None
        return witnesses.NONE_FEASIBLE

    def against_count(self, claimed: int) -> str | None:
        """A failure message if the search finds more or fewer subregions than are claimed; else
        None.
        """
        subject, middles = self._subject, [lo / 2 + hi / 2 for lo, hi in self._spans]
        gaps = [None, *(end / 2 + start / 2 for (_, end), (start, _) in pairwise(self._spans))]
        # feasible points that have an infeasible one between each two
        apart, is_apart = list[float](), True
        for gap, x in zip(gaps, middles, strict=False):
            is_apart |= gap is not None and bool(witnesses.against_feasibility(subject, gap))
            if is_apart and witnesses.satisfies(subject.constraints, x):
                apart.append(x)
                is_apart = False
        if len(apart) > claimed:
            return (
                f"subregion_count is {claimed}, but there are at least {len(apart)}, "
                f"one of them around x = {apart[claimed]!r}"
            )
        # A subregion may be a single point that is not a double, so nearly feasible points count
        # too.
        a, b = subject.inner_interval
        near = 1e-6 * (b - a)
        in_spans = {*middles}
        single_points = (x for x in self._points_that_may_be_feasible((a, b)) if x not in in_spans)
        points = [(x - near, x + near) for x in single_points if not self._is_near_a_span(x, near)]
        if (count := len(self._spans) + len(_without_overlaps(points))) < claimed:
            return (
                f"subregion_count is {claimed}, but the search found only {count}; "
                "it can miss a narrow subregion or gap"
            )
        return None

    def _is_near_a_span(self, x: float, distance: float) -> bool:
        return any(lo - distance <= x <= hi + distance for lo, hi in self._spans)


def against_stored_count(subject: Subject, problem: Problem) -> str | None:
    stored_subregions = sorted(problem.subregions)
    if problem.subregion_count != len(stored_subregions):
        return (
            f"subregion_count is {problem.subregion_count}, but {len(stored_subregions)} are listed"
        )
    for (_, end), (start, _) in pairwise(stored_subregions):
        is_near = start - end <= 2 * witnesses.accuracy_at(subject, end)
        if is_near and witnesses.is_well_inside(subject, start):
            return f"subregion_count is too large: two subregions are one, joined at x = {start!r}"
    return None


def against_stored_location(subject: Subject, problem: Problem) -> str | None:
    if problem.solution is None:
        return None
    x, location = problem.solution.x, problem.solution.location
    ends = (end for span in problem.subregions for end in span)
    end = min(ends, key=lambda end: abs(end - x), default=math.inf)
    is_at_an_end = abs(end - x) <= 2 * witnesses.accuracy_at(subject, x)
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
