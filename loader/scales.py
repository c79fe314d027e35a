"""A problem's own scales, and its values with as much precision as a decision needs.

All comes from fields of format 1.0, so a stored document is measured as a new one is.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from lipbench.loader.expression.constants import Constant, rounded
from lipbench.loader.formats.document import Document
from lipbench.loader.function import Formula

Spans = Sequence[tuple[float, float]]

# No default tolerance exceeds this share of the problem's own scale.
CAP = 0.01
# A value in doubles is precise enough if its error is at most this share of its distance from the
# limit that it is compared with.
DOUBT = 1e-3
_SAMPLES = 128
GOLDEN = (math.sqrt(5) - 1) / 2


class Scales:
    """The scales of one problem, which tolerances follow, and its values where rounding matters."""

    def __init__(self, document: Document, formulas: Sequence[Formula]) -> None:
        self.document, self.objective, self.constraints = document, formulas[0], formulas[1:]
        self.limits: dict[Any, Any] = {}  # what the oracle has derived from these scales

    @cached_property
    def error(self) -> float:
        """A bound on the rounding error of f(x) - f*. It is 0 for the 22, where that is
        negligible."""
        solution = self.document.solution
        if solution is None or not self.objective.domain:
            return 0.0
        return 2 * self.objective.error + math.ulp(solution.f)

    def _optimum(self, values: list[Any], kind: Callable[[str], Any]) -> Constant:
        # An enclosure has 25 digits, which is too few for 1e30 + sin(x). Within it, the value at
        # the stored minimizer is the better number.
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
        return 2 * abs(rounded(Fraction(self.optimum) - self._true_optimum))

    def _true_gap(self, x: float) -> tuple[float, float]:
        value = self.objective.true_value(x)
        is_constant = not self.objective.lipschitz and self.objective.covers(x)
        return rounded(value), 0.0 if is_constant else rounded(value - self._true_optimum)

    def gap(self, x: float, *limits: float) -> tuple[float, float]:
        """f(x) and f(x) - f*, precise enough to compare the latter with each of the limits."""
        f = self.objective.evaluate(x)
        gap = f - self.optimum
        if not self.error:
            return f, gap
        is_clear = all(self.error <= DOUBT * abs(gap - limit) for limit in limits)
        return (f, gap) if is_clear and self.objective.covers(x) else self._true_gap(x)

    def constraint(self, formula: Formula, x: float, limit: float) -> float:
        """g(x), precise enough to compare it with the limit."""
        value = formula.evaluate(x)
        if not formula.domain:
            return value
        if formula.covers(x) and formula.error <= DOUBT * abs(value - limit):
            return value
        true = formula.true_value(x)
        # A violation stays one, even below the least double.
        return rounded(true) or (math.ulp(0.0) if true > 0 else 0.0)

    def _rise(self, spans: Spans) -> float:
        """A lower bound on the spread of f over the spans.

        A sample that misses a peak makes a tolerance tighter, and never looser.
        """
        proof = self.document.certificate.functions[0]
        marks = [proof.steepest, *(float(kink.x[0]) for kink in proof.breakpoints[:_SAMPLES])]
        count = _SAMPLES // len(spans) + 1
        points = []
        for lo, hi in spans:
            inner = (lo + (hi - lo) * (k * GOLDEN % 1) for k in range(1, count + 1))
            points += [(x, lo, hi) for x in (lo, hi, *inner, *marks) if lo <= x <= hi]
        values = [self.objective.evaluate(x) for x, _, _ in points]
        doubles_do = self.error <= DOUBT * (max(values) - min(values)) or not self.error

        def height(x: float) -> float:
            return self.objective.evaluate(x) - self.optimum if doubles_do else self._true_gap(x)[1]

        heights = [height(x) for x, _, _ in points]
        top, (x, lo, hi) = max(zip(heights, points, strict=True))
        for halvings in range(12):
            step = math.ldexp((hi - lo) / count, -halvings)
            beside = max(x - step, lo), min(x + step, hi)
            top, x = max((top, x), *((height(y), y) for y in beside))
        least = min(0.0, *heights) if spans is not self.document.subregions else 0.0
        return top - least

    @cached_property
    def stored_gap(self) -> float:
        """The gap of the stored minimizers, which are doubles near the true ones."""
        # With the limit zero, rounding always matters, so these are true values.
        return max(abs(self.gap(x, 0.0)[1]) for x in self._minimizers)

    @cached_property
    def spread(self) -> float:
        """How far f rises above f* on the feasible set.

        Where all of that set is optimal it gives no scale. The spread over the interval then
        serves, or else |f*|, or else infinity.
        """
        document = self.document
        assert document.solution is not None
        if set(document.subregions) - set(document.solution.spans):
            return max(self._rise(document.subregions), 0.0)
        varies = self.objective.lipschitz and not document.partial
        return (varies and self._rise([document.interval])) or abs(document.solution.f) or math.inf
