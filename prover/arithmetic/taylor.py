"""Enclosures of a smooth formula and its derivatives.

A smooth tree has no abs, min, max or ifelse, and is proven to be defined on the segment where it
is used. An enclosure that cannot be computed is NaN, which has no sign and so proves nothing.
"""

from collections.abc import Callable
from math import factorial
from operator import methodcaller
from typing import Any

from flint import arb, arb_poly, arb_series, ctx

from lipbench.loader.balls import ball, from_zero, meet, sign, whole_power
from lipbench.loader.expression.constants import BASIC, literal_value
from lipbench.loader.expression.tree import Node, X, walk
from lipbench.loader.limits import POWER_EXPONENT
from lipbench.prover.arithmetic.effort import BASE_PRECISION, StuckError, current, remembered, spend
from lipbench.prover.arithmetic.exact import whole_number

# Either a ball, or a Taylor series whose coefficients are balls.
Value = Any
TAYLOR_ORDER = 6
_OVERHEAD = 8


def _leading(u: Value) -> arb:
    result: arb = u if isinstance(u, arb) else u[0]
    return result


def _unknown(like: Value) -> Value:
    return arb.nan() if isinstance(like, arb) else arb_series([arb.nan()] * like.prec, like.prec)


def _reciprocal(u: Value) -> Value:
    # Series division would cancel a common zero, and so hide a point where nothing is defined.
    if not sign(_leading(u)):
        return _unknown(u)
    return 1 / u if isinstance(u, arb) else u.inv()


def _log(u: Value) -> Value:
    return u.log() if _leading(u) > 0 else _unknown(u)


def _fractional_power(u: Value, exponent: Value) -> Value:
    if _leading(u) > 0:
        return (u.log() * exponent).exp()
    if not isinstance(exponent, arb):
        return _unknown(exponent)
    # The base is proven not to be negative on the segment, so u^p is max(u, 0)^p there. That has
    # a continuous first derivative if p > 1. The higher ones may be unbounded.
    if isinstance(u, arb):
        return from_zero(u, exponent)
    slope = exponent * from_zero(u[0], exponent - 1) * u[1]
    return arb_series([from_zero(u[0], exponent), slope, *[arb.nan()] * u.prec], u.prec)


def _operation(node: Node) -> Callable[..., Value]:
    match node.op:
        case "number":
            return lambda: ball(literal_value(node.literal))
        case "pi":
            return arb.pi
        case "/":
            return lambda u, v: (
                u / v if isinstance(u, arb) and node.constant else u * _reciprocal(v)
            )
        case "log":
            return _log
        case "sqrt":
            return lambda u: u.sqrt() if _leading(u) > 0 else _fractional_power(u, arb(0.5))
        case "^":
            whole = whole_number(node.args[1])
            if whole is None:
                return _fractional_power
            if abs(whole) > POWER_EXPONENT:
                # The parser's limit, for an exponent that is constant only on a piece.
                raise StuckError(
                    current().place, f"an exponent is beyond the limit of ±{POWER_EXPONENT}"
                )
            if whole == 0:
                return lambda u, _: arb(1) if isinstance(u, arb) else arb_series([1], u.prec)
            return lambda u, _: whole_power(u if whole > 0 else _reciprocal(u), abs(whole))
    return BASIC.get(node.op) or methodcaller(node.op)


class Smooth:
    """A smooth tree, prepared for evaluation."""

    def __init__(self, root: Node) -> None:
        self.slots: list[Value] = [None]
        self.steps: list[tuple[Callable[..., Value], int, int | None, int]] = []
        slot_of = {X: 0}
        for node in walk(root):
            spend(3)
            if node is X:
                continue
            slot_of[node], sources = len(self.slots), [slot_of[arg] for arg in node.args]
            operation = _operation(node)
            if node.constant:
                self.slots.append(operation(*(self.slots[source] for source in sources)))
            else:
                self.slots.append(None)
                second = sources[1] if len(sources) > 1 else None
                self.steps.append((operation, sources[0], second, slot_of[node]))
        self.result = slot_of[root]
        self.cost = (len(self.steps) + _OVERHEAD) * max(1, ctx.prec // BASE_PRECISION)

    def _run(self, x: Value) -> Value:
        spend(self.cost)
        slots = self.slots.copy()
        slots[0] = x
        for operation, first, second, target in self.steps:
            if second is None:
                slots[target] = operation(slots[first])
            else:
                slots[target] = operation(slots[first], slots[second])
        return slots[self.result]

    def value(self, x: arb) -> arb:
        return _leading(self._run(x))

    def coefficients(self, x: arb, count: int) -> list[arb]:
        """Item k encloses the k-th derivative divided by k!, at every point of `x`."""
        series = self._run(arb_series([x, 1], count))
        if not isinstance(series, arb) and series.prec < count:
            # Arb drops trailing zeros, and also the terms that it did not compute.
            raise StuckError(x, "another thread has lowered flint.ctx.cap")
        found: list[arb] = [series] if isinstance(series, arb) else series.coeffs()
        return found + [arb(0)] * (count - len(found))

    def derivative(self, x: arb, order: int) -> arb:
        if order == 0:
            return self.value(x)
        return self.coefficients(x, order + 1)[order] * factorial(order)

    def enclose(self, x: arb, count: int) -> list[arb]:
        """Enclosures over `x` of the value and its derivatives, `count` in all."""
        current().place = x
        centre = x.mid()
        over_ball = self.coefficients(x, TAYLOR_ORDER + 1)
        # Taylor's theorem: the last coefficient is taken at some point of the ball. Applied to
        # each derivative, it gives the derivatives of this one polynomial.
        polynomial = arb_poly([*self.coefficients(centre, TAYLOR_ORDER), over_ball[-1]])
        offset = x - centre
        enclosures = []
        for order in range(count):
            enclosures.append(meet(over_ball[order] * factorial(order), polynomial(offset)))
            polynomial = polynomial.derivative()
        return enclosures


@remembered
def _prepared(root: Node, precision: int) -> Smooth:
    return Smooth(root)


def smooth(root: Node) -> Smooth:
    return _prepared(root, ctx.prec)
