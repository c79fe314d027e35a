"""Choosing the doubles that stand for proven points, so that they are feasible as doubles."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import chain

from flint import arb

from lipbench.loader.balls import bounds, double_above, double_below, nearest_double
from lipbench.loader.expression.drift import error_bound
from lipbench.loader.expression.parser import parse
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import ACCURACY, accuracy
from lipbench.loader.function import Formula
from lipbench.prover.arithmetic.effort import StuckError, spend
from lipbench.prover.arithmetic.rounding import reachable
from lipbench.prover.proofs.facts import Facts, Minimizer

Span = tuple[float, float]
# A hundredth of the oracle's default gap tolerance.
_USABLE_ERROR = 1e-6
_MOST_BOXES = 48


class Doubles:
    """The interval, subregions and minimizers of a problem in double precision."""

    def __init__(self, definition: Definition, facts: Facts) -> None:
        self._facts = facts
        self.interval = a, b = nearest_double(facts.interval[0]), nearest_double(facts.interval[1])
        if not a < b:
            raise StuckError(facts.interval[0], "the interval is narrower than doubles can show")
        self.formulas = {
            name: Formula(name, text, domain=(self.interval,))
            for name, text in definition.formulas.items()
        }
        objective, *self._constraints = self.formulas.values()
        self._trees = [parse(text) for text in definition.constraints]
        self._cost = 4 * sum(map(len, definition.constraints))
        self.subregions: list[Span] = []
        for lower, upper in facts.subregions:
            span = self._subregion(lower, upper)
            if self.subregions and span[0] <= self.subregions[-1][1]:
                raise StuckError(lower, "two subregions are closer than doubles can show")
            self.subregions.append(span)
        self.minimizers = [self.minimizer(minimizer) for minimizer in facts.minimizers]
        self.f = None
        if (optimum := facts.optimum) is not None:
            self.f = f = nearest_double(optimum)
            if not abs(optimum - f) < 0.9 * ACCURACY * max(1, abs(f)):
                raise StuckError(facts.minimizers[0].x, "f* cannot be enclosed closely enough")
            for x in self.minimizers:
                if not abs(objective.evaluate(x) - f) <= _USABLE_ERROR * max(1, abs(f)):
                    raise StuckError(arb(x), "in doubles, f is far from its true value there")

    def not_finite_at(self, name: str) -> float | None:
        """A point at which plain doubles give NaN or infinity, if a short search finds one."""
        formula = self.formulas[name]
        if formula.error < math.inf:
            return None
        places = [end for span in (*formula.domain, *self.subregions) for end in span]
        places += [*self.minimizers, *(nearest_double(x) for x, _ in self._facts.breaks[name])]
        boxes = deque(formula.domain)
        for _ in range(_MOST_BOXES):
            if boxes and error_bound(parse(formula.expr), *(box := boxes.popleft())) == math.inf:
                places.append(middle := box[0] / 2 + box[1] / 2)
                boxes += (box[0], middle), (middle, box[1])
        failing = (x for x in places if formula.covers(x) and not math.isfinite(formula.plain(x)))
        return next(failing, None)

    def is_feasible(self, x: float) -> bool:
        return all(constraint.evaluate(x) <= 0 for constraint in self._constraints)

    def _steps(self, start: float, direction: int, true: arb, within: Span) -> Iterator[float]:
        """Doubles from `start` on, in steps that double, while they stay close to `true`."""
        width = self.interval[1] - self.interval[0]
        x, step = start, math.ulp(max(abs(start), 2.0**-20 * min(1, width)))
        # Within 0.9 of the promise, which leaves room for checking it in doubles.
        while within[0] <= x <= within[1] and abs(true - x) < 0.9 * accuracy(x, width):
            yield x
            x, step = start + direction * step, 2 * step

    def _choose(self, options: list[float], true: arb, robust: bool = True) -> float:
        """The first that any careful port finds feasible; else the first that this one does."""
        feasible = [x for x in options if self.is_feasible(x)]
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
        lo = self._choose(list(self._steps(lo, 1, lower, (lo, hi))), lower)
        return lo, self._choose(list(self._steps(hi, -1, upper, (lo, hi))), upper)

    def minimizer(self, minimizer: Minimizer) -> float:
        true, span = minimizer.x, self.subregions[minimizer.subregion]
        if minimizer.end is not None or span[0] == span[1]:
            return span[minimizer.end or 0]
        x = min(max(nearest_double(true), span[0]), span[1])
        options = chain(self._steps(x, 1, true, span), self._steps(x, -1, true, span))
        return self._choose(list(options), true, robust=False)
