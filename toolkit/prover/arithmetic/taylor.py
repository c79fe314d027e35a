"""Enclosures of a smooth formula and its derivatives, from Taylor series in ball arithmetic.

A smooth tree has no abs, min, max or ifelse, and is proven to be defined on the segment where it is
used. An enclosure that cannot be computed is NaN, which has no sign and so proves nothing.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import cached_property, partial
from math import factorial
from operator import methodcaller
from typing import Any

from flint import arb, arb_poly, arb_series, ctx

from lipbench.loader.balls import (
    LONGEST_SERIES,
    ball,
    intersection,
    power_of_positive_part,
    sign,
    whole_power,
)
from lipbench.loader.expression.constants import BASIC, literal_value
from lipbench.loader.expression.tree import Node, X, unknown_operator, walk
from lipbench.loader.limits import POWER_EXPONENT
from lipbench.prover.arithmetic.effort import (
    BASE_PRECISION,
    StuckError,
    cached_per_proof,
    current,
    spend,
)
from lipbench.prover.arithmetic.exact import whole_number
from lipbench.prover.arithmetic.waves import waves

# Either a ball, or a Taylor series whose coefficients are balls.
Value = Any
Step = tuple[Callable[..., Value], int, int | None, int]
TAYLOR_ORDER = 7
_FIXED_COST = 8
_ONE = arb(1)
# A box is cut slightly off its centre, because roots often lie exactly at the centre.
CUT_SHARE = 0.4921875
_CUT_SHARE_BALL = arb(CUT_SHARE)
_FACTORIALS = [arb(factorial(k)) for k in range(LONGEST_SERIES)]
_KEPT_BOXES = 1000
_ROUGH_PRECISION, _NEGLIGIBLE_SHARE, _MOST_MISSES = 64, 2.0**-24, 4


def _constant_term(u: Value) -> arb:
    result: arb = u if isinstance(u, arb) else u[0]
    return result


def _nan_like(like: Value) -> Value:
    return arb.nan() if isinstance(like, arb) else arb_series([arb.nan()] * like.prec, like.prec)


def _reciprocal(u: Value) -> Value:
    # Dividing series would cancel a common zero, and so hide a point where the formula is
    # undefined.
    if not sign(_constant_term(u)):
        return _nan_like(u)
    return 1 / u if isinstance(u, arb) else u.inv()


def _quotient(u: Value, v: Value) -> Value:
    if isinstance(u, arb_series) and isinstance(v, arb_series) and sign(v[0]):
        return u / v
    return u * _reciprocal(v)


def _log(u: Value) -> Value:
    return u.log() if _constant_term(u) > 0 else _nan_like(u)


def _fractional_power(u: Value, exponent: Value) -> Value:
    if _constant_term(u) > 0:
        return (u.log() * exponent).exp()
    if not isinstance(exponent, arb):
        return _nan_like(exponent)
    # The base is proven to be >= 0 on the segment, so u^p equals max(u, 0)^p there. Its first
    # derivative is continuous if p > 1. The higher derivatives may be unbounded.
    if isinstance(u, arb):
        return power_of_positive_part(u, exponent)
    slope = exponent * power_of_positive_part(u[0], exponent - 1) * u[1]
    return arb_series(
        [power_of_positive_part(u[0], exponent), slope, *[arb.nan()] * u.prec], u.prec
    )


def _operation(node: Node) -> Callable[..., Value]:
    match node.op:
        case "number":
            return lambda: ball(literal_value(node.literal))
        case "pi":
            return arb.pi
        case "/":
            return operator.truediv if node.constant else _quotient
        case "log":
            return _log
        case "sqrt":
            return lambda u: u.sqrt() if _constant_term(u) > 0 else _fractional_power(u, arb(0.5))
        case "^":
            whole_exponent = whole_number(node.args[1])
            if whole_exponent is None:
                return _fractional_power
            if abs(whole_exponent) > POWER_EXPONENT:
                # The parser cannot apply this limit to an exponent that is constant only on one
                # piece.
                raise StuckError(
                    current().place, f"an exponent is beyond the limit of ±{POWER_EXPONENT}"
                )
            if whole_exponent == 0:
                return lambda u, _: arb(1) if isinstance(u, arb) else arb_series([1], u.prec)
            if whole_exponent in (2, 3):
                return (lambda u, _: u * u) if whole_exponent == 2 else (lambda u, _: u * u * u)
            return lambda u, _: whole_power(
                u if whole_exponent > 0 else _reciprocal(u), abs(whole_exponent)
            )
        case "+" | "-" | "*" | "neg":
            return BASIC[node.op]
        case "sin" | "cos" | "exp":
            return methodcaller(node.op)
    unknown_operator(node.op)


@cached_per_proof
def _constants(precision: int) -> dict[Node, arb]:
    return {}


def _constant(root: Node, precision: int) -> arb:
    values = _constants(precision)
    for node in () if root in values else walk(root, values.__contains__):
        if node not in values:
            spend(3)
            values[node] = _operation(node)(*(values[arg] for arg in node.args))
    return values[root]


class Smooth:
    """A smooth tree, compiled into steps for evaluation at balls and at Taylor series."""

    def __init__(self, root: Node) -> None:
        self.root = root
        self.slots: list[Value] = [None]
        self.steps: list[Step] = []
        slot_of = {X: 0}
        nodes = [node for node in walk(root, lambda node: node.constant) if node is not X]
        spend(3 * len(nodes))
        for node in nodes:
            slot_of[node] = len(self.slots)
            self.slots.append(_constant(node, ctx.prec) if node.constant else None)
            if not node.constant:
                first = slot_of[node.args[0]]
                second = slot_of[node.args[1]] if len(node.args) > 1 else None
                self.steps.append((_operation(node), first, second, slot_of[node]))
        self.result = slot_of[root]
        self.cost = (len(self.steps) + _FIXED_COST) * max(1, ctx.prec // BASE_PRECISION)
        self.misses = 0
        self.kept: dict[tuple[int, int], Enclosures] = {}

    @cached_property
    def _for_series(self) -> tuple[list[Value], list[Step]]:
        """The same steps with each constant operand converted to a series, which is much faster in
        Arb.
        """
        slots, steps = self.slots.copy(), []

        def as_series(slot: int | None, invert: bool = False) -> Any:
            if slot is None or slots[slot] is None:
                return slot
            constant = _reciprocal(slots[slot]) if invert else slots[slot]
            slots.append(arb_series([constant], LONGEST_SERIES))
            return len(slots) - 1

        for operation, first, second, target in self.steps:
            if operation is _quotient and second and slots[second] is not None:
                operation, second = operator.mul, as_series(second, invert=True)
            elif operation in (operator.add, operator.sub, operator.mul, _quotient):
                first, second = as_series(first), as_series(second)
            steps.append((operation, first, second, target))
        return slots, steps

    def _run(self, x: Value, slots: list[Value], steps: list[Step]) -> Value:
        spend(self.cost)
        slots = slots.copy()
        slots[0] = x
        for operation, first, second, target in steps:
            if second is None:
                slots[target] = operation(slots[first])
            else:
                slots[target] = operation(slots[first], slots[second])
        return slots[self.result]

    def value(self, x: arb) -> arb:
        return _constant_term(self._run(x, self.slots, self.steps))

    def series(self, x: arb, count: int) -> arb_series:
        """The Taylor series over the ball `x`.

        Its item k encloses the k-th derivative divided by k!.
        """
        result = self._run(arb_series([x, _ONE], count), *self._for_series)
        padded: arb_series = arb_series([result], count) if isinstance(result, arb) else result
        if padded.prec < count:
            # Missing terms would be read as zeros, which would be false, so the proof stops.
            raise StuckError(
                x, "another thread has lowered flint.ctx.cap; do not change it during a proof"
            )
        return padded

    def coefficients(self, x: arb, count: int) -> list[arb]:
        computed = self.series(x, count).coeffs()
        return computed if len(computed) == count else computed + [arb(0)] * (count - len(computed))

    def derivative(self, x: arb, order: int) -> arb:
        return self.series(x, order + 1)[order] * _FACTORIALS[order] if order else self.value(x)

    @cached_property
    def _waves(self) -> Callable[[arb], list[arb]] | None:
        return waves(self.root, partial(_constant, precision=ctx.prec), TAYLOR_ORDER + 1)

    def expansions(self, centre: arb, box: arb) -> tuple[list[arb], list[arb] | arb_series]:
        """The Taylor coefficients at the centre, and their enclosures over the box.

        Ball arithmetic is valid at any precision, so a low one is tried first. It is kept if its
        rounding errors are small compared with how much the function and its derivatives change
        over the box.
        """
        if self.misses < _MOST_MISSES:
            # compute both now, so that their constants have the full precision
            wave_series, _ = self._waves, self._for_series
            spend(2 * self.cost if wave_series else 0)
            saved_precision, ctx.prec = ctx.prec, _ROUGH_PRECISION
            try:
                c = (
                    wave_series(centre)[:-1]
                    if wave_series
                    else self.coefficients(centre, TAYLOR_ORDER)
                )
                share = float(box.rad()) * _NEGLIGIBLE_SHARE
                limits = (share * abs(float(coefficient)) for coefficient in c[1:4])
                if all(float(c[k].rad()) <= limit < math.inf for k, limit in enumerate(limits)):
                    return c, wave_series(box) if wave_series else self.series(
                        box, TAYLOR_ORDER + 1
                    )
            finally:
                ctx.prec = saved_precision
            self.misses += 1
        return self.coefficients(centre, TAYLOR_ORDER), self.series(box, TAYLOR_ORDER + 1)

    def over(self, p: arb, q: arb) -> Enclosures:
        """The enclosures over the box from p to q.

        The first boxes are cached, since several searches use them.
        """
        key = id(p), id(q)
        enclosures = self.kept.get(key) or Enclosures(self, p, q)
        if len(self.kept) < _KEPT_BOXES:
            self.kept[key] = enclosures
        return enclosures


class Enclosures:
    """Enclosures of a function's derivatives over a box, and at the `centre` where the box will be
    cut.

    The order can be up to TAYLOR_ORDER over the box, and one less at the centre.
    """

    def __init__(self, function: Smooth, p: arb, q: arb) -> None:
        self._ends = p, q  # keeps p and q alive, since their ids are the key in the cache
        self.box = current().place = p.union(q)
        spend(2 * _FIXED_COST)
        centre = (p + (q - p) * _CUT_SHARE_BALL).mid()
        self.centre = centre if self.box.contains(centre) else self.box.mid()
        self._offset = self.box - self.centre
        self._at_centre, self._plain = function.expansions(self.centre, self.box)
        # By Taylor's theorem, the last coefficient is taken at some point of the box. The theorem
        # for each derivative gives the matching derivative of this same polynomial.
        self._polynomials = [arb_poly([*self._at_centre, self._plain[TAYLOR_ORDER]])]
        self._by_order: dict[int, arb] = {}

    def _polynomial(self, order: int) -> arb_poly:
        polynomials = self._polynomials
        while len(polynomials) <= order:
            polynomials.append(polynomials[-1].derivative())
        return polynomials[order]

    def at_centre(self, order: int) -> arb:
        return self._at_centre[order] * _FACTORIALS[order]

    def within(self, order: int, part: arb) -> arb:
        """An enclosure of a derivative at those points of the ball `part` that lie in the box."""
        return self._polynomial(order)(part - self.centre)

    def __call__(self, order: int) -> arb:
        enclosure = self._by_order.get(order)
        if enclosure is None:
            plain = self._plain[order] * _FACTORIALS[order]
            enclosure = self._by_order[order] = intersection(
                plain, self._polynomial(order)(self._offset)
            )
        return enclosure


class _DerivativeEnclosures(Enclosures):
    def __init__(self, parent: Enclosures) -> None:
        self._parent, self.box, self.centre = parent, parent.box, parent.centre

    def at_centre(self, order: int) -> arb:
        return self._parent.at_centre(order + 1)

    def within(self, order: int, part: arb) -> arb:
        return self._parent.within(order + 1, part)

    def __call__(self, order: int) -> arb:
        return self._parent(order + 1)


class SmoothDerivative(Smooth):
    """The derivative of a Smooth formula, computed from that formula's own Taylor series."""

    def __init__(self, parent: Smooth) -> None:
        self.parent = parent

    def value(self, x: arb) -> arb:
        return self.parent.derivative(x, 1)

    def coefficients(self, x: arb, count: int) -> list[arb]:
        return [c * k for k, c in enumerate(self.parent.coefficients(x, count + 1)) if k]

    def derivative(self, x: arb, order: int) -> arb:
        return self.parent.derivative(x, order + 1)

    def over(self, p: arb, q: arb) -> Enclosures:
        return _DerivativeEnclosures(self.parent.over(p, q))


@cached_per_proof
def _smooth_at_precision(root: Node, precision: int) -> Smooth:
    return Smooth(root)


def smooth(root: Node) -> Smooth:
    return _smooth_at_precision(root, ctx.prec)
