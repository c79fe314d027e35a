"""The scales of a problem, such as how much f varies, and function values that are precise enough
to judge.

Only fields of format 1.0 are used, so old and new documents give the same results.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

from lipbench.loader.expression.constants import Constant, to_double
from lipbench.loader.formats.document import Document
from lipbench.loader.function import Formula

Spans = Sequence[tuple[float, float]]

# No default tolerance is larger than this fraction of the problem's own scale.
CAP = 0.01
# A value in doubles is precise enough to compare with a limit if its rounding error is at most this
# fraction of its distance from the limit.
MAX_ERROR_SHARE = 1e-3
_SAMPLES = 128
GOLDEN = (math.sqrt(5) - 1) / 2


def evenly_spread(spans: Spans, count: int) -> list[float]:
    """Points that are spread over the spans by their length, and lie on no regular grid."""
    ends, points = list(accumulate(hi - lo for lo, hi in spans)), []
    for k in range(1, count + 1):
        distance_along = ends[-1] * (k * GOLDEN % 1)
        index = min(bisect_right(ends, distance_along), len(ends) - 1)
        lo, hi = spans[index]
        points.append(max(lo, hi - (ends[index] - distance_along)))
    return points


class Scales:
    """The scales of one problem, on which its tolerances depend.

    It also evaluates f and the constraints, in ball arithmetic where doubles are not precise
    enough.
    """

    def __init__(self, document: Document, formulas: Sequence[Formula]) -> None:
        self.document, self.objective, self.constraints = document, formulas[0], formulas[1:]
        # a cache for the limits and notices that the oracle computes
        self.limits: dict[Any, Any] = {}

    @cached_property
    def error(self) -> float:
        """A bound on the rounding error of f(x) - f*.

        For the 22 it is negligible, and given as 0.
        """
        solution = self.document.solution
        if solution is None or not self.objective.domain:
            return 0.0
        return 2 * self.objective.error + math.ulp(solution.f)

    def _optimum(self, values: list[Any], kind: Callable[[str], Any]) -> Constant:
        # An enclosure has 25 digits, which is too few for 1e30 + sin(x). So the value at the stored
        # minimizer is used, if it lies within the enclosure.
        assert self.document.certificate.optimum is not None
        lower, upper = map(kind, self.document.certificate.optimum.f)
        best: Constant = max(lower, min([upper, *values]))
        return best

    @cached_property
    def _minimizers(self) -> tuple[float, ...]:
        return self.document.solution.minimizers if self.document.solution else ()

    @cached_property
    def optimum(self) -> float:
        return float(self._optimum([*map(self.objective.evaluate, self._minimizers)], float))

    @cached_property
    def _true_optimum(self) -> Constant:
        return self._optimum([*map(self.objective.true_value, self._minimizers)], Fraction)

    @property
    def optimum_error(self) -> float:
        return 2 * abs(to_double(Fraction(self.optimum) - self._true_optimum))

    def _true_gap(self, x: float) -> tuple[float, float]:
        value = self.objective.true_value(x)
        is_constant = not self.objective.lipschitz and self.objective.covers(x)
        return to_double(value), 0.0 if is_constant else to_double(value - self._true_optimum)

    def gap(self, x: float, *limits: float) -> tuple[float, float]:
        """f(x) and the gap f(x) - f*.

        The gap is precise enough to compare with each of the limits.
        """
        f = self.objective.evaluate(x)
        gap = f - self.optimum
        if not self.error:
            return f, gap
        is_clear = all(self.error <= MAX_ERROR_SHARE * abs(gap - limit) for limit in limits)
        return (f, gap) if is_clear and self.objective.covers(x) else self._true_gap(x)

    def constraint(self, formula: Formula, x: float, limit: float) -> float:
        """g(x), precise enough to compare it with the limit."""
        value = formula.evaluate(x)
        if not formula.domain:
            return value
        if formula.covers(x) and formula.error <= MAX_ERROR_SHARE * abs(value - limit):
            return value
        true_value = formula.true_value(x)
        # A positive value stays positive, even if it is smaller than the smallest double.
        return to_double(true_value) or (math.ulp(0.0) if true_value > 0 else 0.0)

    def _sampled_spread(self, spans: Spans) -> float:
        """An estimate from samples of how much f varies over these intervals.

        It is a lower bound, so a peak that the samples miss can only make a tolerance tighter.
        """
        proof = self.document.certificate.functions[0]
        notable_points = [
            proof.steepest,
            *(float(kink.x[0]) for kink in proof.breakpoints[:_SAMPLES]),
        ]
        count = _SAMPLES // len(spans) + 1
        points = []
        for lo, hi in spans:
            inner = (lo + (hi - lo) * (k * GOLDEN % 1) for k in range(1, count + 1))
            points += [(x, lo, hi) for x in (lo, hi, *inner, *notable_points) if lo <= x <= hi]
        values = [self.objective.evaluate(x) for x, _, _ in points]
        doubles_suffice = (
            self.error <= MAX_ERROR_SHARE * (max(values) - min(values)) or not self.error
        )

        def height(x: float) -> float:
            return (
                self.objective.evaluate(x) - self.optimum
                if doubles_suffice
                else self._true_gap(x)[1]
            )

        heights = [height(x) for x, _, _ in points]
        top, (x, lo, hi) = max(zip(heights, points, strict=True))
        for halvings in range(12):
            step = math.ldexp((hi - lo) / count, -halvings)
            neighbours = max(x - step, lo), min(x + step, hi)
            top, x = max((top, x), *((height(y), y) for y in neighbours))
        least = min(0.0, *heights) if spans is not self.document.subregions else 0.0
        return top - least

    @cached_property
    def stored_gap(self) -> float:
        """The largest gap f(x) - f* at the stored minimizers, which are doubles near
        the true ones.
        """
        # The limit 0 makes `gap` use true values wherever there is a rounding error.
        return max(abs(self.gap(x, 0.0)[1]) for x in self._minimizers)

    @cached_property
    def spread(self) -> float:
        """How far f rises above f* on the feasible set.

        If every feasible point is optimal, that would be 0. Then the spread over the whole interval
        is used; if that is 0 too, |f*|; and if that is 0, infinity.
        """
        document = self.document
        assert document.solution is not None
        if set(document.subregions) - set(document.solution.spans):
            return max(self._sampled_spread(document.subregions), 0.0)
        varies = self.objective.lipschitz and not document.partial
        return (
            (varies and self._sampled_spread([document.interval]))
            or abs(document.solution.f)
            or math.inf
        )

    def _not_optimal(self) -> list[tuple[float, float]]:
        """The subregions without their plateaus and their single points that are minimizers."""
        assert self.document.solution is not None
        plateaus, parts = self.document.solution.intervals or (), []
        optimal_spans = set(self.document.solution.spans)
        for lo, hi in (span for span in self.document.subregions if span not in optimal_spans):
            inner_ends = [end for span in plateaus if lo <= span[0] <= hi for end in span]
            ends = [lo, *inner_ends, hi]
            parts += [
                (u, v) for u, v in zip(ends[::2], ends[1::2], strict=True) if u < v or lo == hi
            ]
        return parts

    @cached_property
    def height(self) -> float:
        """The scale of f for tolerances: its spread, or ten times its median gap if that is less.

        One high wall makes the spread large, but not the median. That is estimated from samples of
        the feasible points that are not minimizers.
        """
        spans = self._not_optimal()
        if not spans:
            return self.spread
        has_length = any(lo < hi for lo, hi in spans)
        points = evenly_spread(spans, _SAMPLES - 1) if has_length else [x for x, _ in spans]
        # The limit 0 makes `gap` use true values wherever the rounding error matters.
        gaps = sorted(self.gap(x, 0.0)[1] for x in points)
        return min(self.spread, 10 * max(gaps[(len(gaps) - 1) // 2], 0.0))
