"""Choosing the doubles to store for proven points, so that they are also feasible in double
precision.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

from flint import arb

from lipbench.loader.balls import bounds, double_above, double_below, enclosure, nearest_double
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.rounding_error import error_bound
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import ACCURACY, accuracy
from lipbench.loader.function import Formula
from lipbench.loader.inner_pieces import PieceLayout
from lipbench.prover.arithmetic.effort import StuckError, spend
from lipbench.prover.arithmetic.rounding import computable_values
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
            raise StuckError(
                facts.interval[0],
                "the interval is too narrow for double precision; shift or rescale x",
            )
        texts = definition.formulas
        self.domains: dict[str, tuple[Span, ...]] = dict.fromkeys(texts, (self.interval,))
        for name, spans in (facts.domains or {}).items():
            self.domains[name] = tuple(map(self._inward, spans))
        self.formulas = {name: self._formula(name, text) for name, text in texts.items()}
        _, *self._constraints = self.formulas.values()
        self.rounded: set[int] = set()  # the indices of the subregions to mark as `rounded`
        self._constraints_as_written = [self.as_written(g.name) for g in self._constraints]
        self._cost = 4 * sum(map(len, definition.constraints))
        self.subregions: list[Span] = []
        for index, true_subregion in enumerate(facts.subregions):
            span = self._subregion(index)
            if self.subregions and span[0] <= self.subregions[-1][1]:
                raise StuckError(
                    true_subregion[0],
                    "two subregions are too close for double precision; shift or rescale x",
                )
            self.subregions.append(span)
        if facts.domains:
            self.domains["f"] = tuple(self.subregions)
            self.formulas["f"] = self._formula("f", definition.objective)
        self.minimizers = [self.minimizer(minimizer) for minimizer in facts.minimizers]
        if self.minimizers != sorted(self.minimizers):
            raise StuckError(
                facts.minimizers[0].x,
                "the minimum is on a flat part that is too narrow for double precision; shift or "
                "rescale x",
            )
        objective = self.formulas["f"]
        self.f = None
        if (optimum := facts.optimum) is not None:
            self.f = f = nearest_double(optimum)
            if not abs(optimum - f) < 0.9 * ACCURACY * max(1, abs(f)):
                raise StuckError(
                    facts.minimizers[0].x, "could not compute f* to the promised accuracy of 1e-12"
                )
            # If the bound on the rounding error is small, the values need no test.
            drift = objective.error + float(facts.slopes["f"].upper) * accuracy(max(-a, b), b - a)
            for x in self.minimizers if not drift < _USABLE_ERROR * max(1, abs(f)) else ():
                if not abs(objective.evaluate(x) - f) <= _USABLE_ERROR * max(1, abs(f)):
                    raise StuckError(
                        arb(x),
                        "in doubles, f is far from its true value there; rewrite the formula "
                        "so that it loses fewer digits",
                    )

    def _formula(self, name: str, text: str) -> Formula:
        facts, (a, b) = self._facts, self.interval
        spans = facts.domains[name] if facts.domains else [facts.interval]
        exact = tuple((enclosure(lower), enclosure(upper)) for lower, upper in spans)
        breaks = tuple(float(x) for x, jump in facts.breaks[name] if jump.is_zero())
        piece_layout = PieceLayout(self.domains[name], exact, breaks, b - a)
        return Formula(name, text, domain=self.domains[name], piece_layout=piece_layout)

    def as_written(self, name: str) -> Formula:
        """The function as a port to another language evaluates it, with no special handling of the
        ends.
        """
        formula = self.formulas[name]
        is_as_written = formula.tree is parse(formula.expr)
        return formula if is_as_written else replace(formula, piece_layout=None)

    def not_finite_at(self, name: str) -> float | None:
        """A point at which the formula gives NaN or infinity in doubles, if a short search finds
        one.
        """
        formula = self.as_written(name)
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

    def is_feasible_as_written(self, x: float) -> bool:
        return all(constraint.evaluate(x) <= 0 for constraint in self._constraints_as_written)

    def holds_no_double(self, index: int) -> bool:
        lower, upper = true_subregion = self._facts.subregions[index]
        lo, hi = self._ends(true_subregion)
        return lo > hi or (lo == hi and lower.overlaps(upper) and not lower.contains(arb(lo)))

    def _steps(
        self, start: float, direction: int, true_point: arb, within: Span
    ) -> Iterator[float]:
        """Doubles at growing distances from `start`, for as long as they are close to the true
        point.
        """
        width = self.interval[1] - self.interval[0]
        x, step = start, math.ulp(max(abs(start), 2.0**-20 * min(1, width)))
        # Stay within 0.9 of the promised accuracy, so that a check in doubles also passes.
        while within[0] <= x <= within[1] and abs(true_point - x) < 0.9 * accuracy(x, width):
            yield x
            x, step = start + direction * step, 2 * step

    def _is_feasible_in_any_port(self, x: float) -> bool:
        """Whether the point is feasible in every port whose rounding errors are within the usual
        bounds.
        """
        return all(
            # This shortcut only helps to choose a double. No proof depends on it.
            (g.covers(x) and g.evaluate(x) < -1e4 * g.error) or computable_values(g.tree, x) <= 0
            for g in self._constraints_as_written
        )

    def _choose(self, index: int, options: Iterable[float], default: float, robust: bool) -> float:
        """The first of the options that is feasible in doubles, or else `default`.

        With `robust`, an option that is feasible in every port is preferred.
        """
        spend(self._cost)
        first = None
        for x in filter(self.is_feasible, options):
            if not robust or self._is_feasible_in_any_port(x):
                return x
            first = x if first is None else first
        if first is None:
            self.rounded.add(index)
        return default if first is None else first

    def _ends(self, true_subregion: tuple[arb, arb]) -> Span:
        (a, b), (lower, upper) = self.interval, true_subregion
        lo = a if lower.overlaps(self._facts.interval[0]) else double_above(bounds(lower)[1])
        return lo, b if upper.overlaps(self._facts.interval[1]) else double_below(bounds(upper)[0])

    def _inward(self, true_subregion: tuple[arb, arb]) -> Span:
        """The first and last double inside a span.

        If it contains none, both are the nearest double.
        """
        lo, hi = self._ends(true_subregion)
        return (lo, hi) if lo <= hi else (nearest_double(true_subregion[0]),) * 2

    def _subregion(self, index: int) -> Span:
        lower, upper = true_subregion = self._facts.subregions[index]
        lo, hi = self._ends(true_subregion)
        if self.holds_no_double(index):
            self.rounded.add(index)
        if lo > hi:
            x = nearest_double(lower)
            x_and_neighbours = (x, math.nextafter(x, math.inf), math.nextafter(x, -math.inf))
            inside = (x for x in x_and_neighbours if self.interval[0] <= x <= self.interval[1])
            x = self._choose(index, inside, x, robust=True)
            return x, x
        lo = self._choose(index, self._steps(lo, 1, lower, (lo, hi)), lo, robust=True)
        return lo, self._choose(index, self._steps(hi, -1, upper, (lo, hi)), hi, robust=True)

    def minimizer(self, minimizer: Minimizer) -> float:
        true_point, span = minimizer.x, self.subregions[minimizer.subregion]
        if minimizer.end is not None or span[0] == span[1]:
            return span[minimizer.end or 0]
        x = nearest_double(true_point)
        if minimizer.plateau is not None:
            x = self._ends((true_point, true_point))[minimizer.plateau]
        x = min(max(x, span[0]), span[1])
        sides = (1, -1) if minimizer.plateau is None else (1 - 2 * minimizer.plateau,)
        options = chain(*(self._steps(x, side, true_point, span) for side in sides))
        return self._choose(minimizer.subregion, options, x, robust=False)
