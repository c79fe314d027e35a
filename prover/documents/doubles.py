"""Choosing the doubles that stand for proven points, so that they are feasible as doubles."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import chain

from flint import arb

from lipbench.loader.balls import bounds, double_above, double_below, nearest_double
from lipbench.loader.expression.parser import parse
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import ACCURACY
from lipbench.loader.function import Formula
from lipbench.prover.arithmetic.effort import StuckError, spend
from lipbench.prover.arithmetic.rounding import reachable
from lipbench.prover.proofs.facts import Facts

Span = tuple[float, float]
# A hundredth of the oracle's default gap tolerance.
_USABLE_ERROR = 1e-6


def is_accurate(x: float, value: arb) -> bool:
    # Within 0.9 of the promise, which leaves room for checking it in doubles.
    return abs(value - arb(x)) < arb(0.9 * ACCURACY * max(1, abs(x)))


def _steps(start: float, direction: int, true: arb, within: Span) -> Iterator[float]:
    """Doubles from `start` on, in steps that double, while they stay close to `true`."""
    x, step = start, math.ulp(max(abs(start), 2.0**-20))
    while within[0] <= x <= within[1] and is_accurate(x, true):
        yield x
        x, step = start + direction * step, 2 * step


class Doubles:
    """The interval, subregions and minimizers of a problem in double precision."""

    def __init__(self, definition: Definition, facts: Facts) -> None:
        self._trees = [parse(text) for text in definition.constraints]
        self._constraints = [Formula("g", text).evaluate for text in definition.constraints]
        self._cost = 4 * sum(map(len, definition.constraints))
        self._facts = facts
        self.interval = a, b = nearest_double(facts.interval[0]), nearest_double(facts.interval[1])
        if not a < b:
            raise StuckError(facts.interval[0], "the interval is narrower than doubles can show")
        self.subregions: list[Span] = []
        for lower, upper in facts.subregions:
            span = self._subregion(lower, upper)
            if self.subregions and span[0] <= self.subregions[-1][1]:
                raise StuckError(lower, "two subregions are closer than doubles can show")
            self.subregions.append(span)
        self._starts = [nearest_double(lower) for lower, _ in facts.subregions]
        self.minimizers = [self._minimizer(m.x, m.location) for m in facts.minimizers]
        objective = Formula("f", definition.objective).evaluate
        self.f = None if facts.optimum is None else nearest_double(facts.optimum)
        for x in self.minimizers:
            assert self.f is not None and facts.optimum is not None
            if not is_accurate(self.f, facts.optimum):
                raise StuckError(arb(x), "f* cannot be enclosed closely enough")
            if not abs(objective(x) - self.f) <= _USABLE_ERROR * max(1, abs(self.f)):
                raise StuckError(arb(x), "in doubles, f is far from its true value there")

    def _is_feasible(self, x: float) -> bool:
        return all(constraint(x) <= 0 for constraint in self._constraints)

    def _choose(self, options: list[float], true: arb, robust: bool = True) -> float:
        """The first that any careful port finds feasible; else the first that this one does."""
        feasible = [x for x in options if self._is_feasible(x)]
        if not feasible:
            raise StuckError(true, "no double within 1e-12 of this feasible point is feasible")
        spend(self._cost)
        safe = (x for x in feasible if all(reachable(tree, x) <= 0 for tree in self._trees))
        return next(safe, feasible[0]) if robust else feasible[0]

    def _subregion(self, lower: arb, upper: arb) -> Span:
        a, b = self.interval
        lo = a if lower.overlaps(self._facts.interval[0]) else double_above(bounds(lower)[1])
        hi = b if upper.overlaps(self._facts.interval[1]) else double_below(bounds(upper)[0])
        if lo > hi:
            # It holds no double, as when it is the single point 1/10: the nearest must serve.
            x = nearest_double(lower)
            around = (x, math.nextafter(x, math.inf), math.nextafter(x, -math.inf))
            x = self._choose([x for x in around if a <= x <= b], lower)
            return x, x
        lo = self._choose(list(_steps(lo, 1, lower, (lo, hi))), lower)
        return lo, self._choose(list(_steps(hi, -1, upper, (lo, hi))), upper)

    def _minimizer(self, true: arb, location: str) -> float:
        x = nearest_double(true)
        index = bisect_right(self._starts, x) - 1
        span = self.subregions[index]
        if location == "boundary":
            return span[0] if true.overlaps(self._facts.subregions[index][0]) else span[1]
        x = min(max(x, span[0]), span[1])
        options = chain(_steps(x, 1, true, span), _steps(x, -1, true, span))
        return self._choose(list(options), true, robust=False)
