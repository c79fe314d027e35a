"""Small operations on the balls of the library Arb, and their rounding to decimals and doubles.

A ball is a midpoint with a radius. A comparison of balls is true only if it holds for all their
points, so `not a < b` proves nothing. A NaN ball contains and overlaps every ball, so `contains`
and `overlaps` prove nothing either.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import TypeVar

from flint import arb, arb_series, ctx, fmpq

from lipbench.loader.numerals import decimal

V = TypeVar("V", arb, arb_series)

LARGEST = 1e300
DIGITS = 25
# Smaller numbers are rounded to this one or to zero. Their exact fractions may not fit in memory.
_NEGLIGIBLE = Fraction(1, 10**400)
_ZERO = arb(0)
LONGEST_SERIES = 16
# Arb's precision is shared by the whole process, so only one thread at a time may set it.
_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """A context in which Arb computes with this many bits."""
    with _LOCK:
        saved_settings = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits, LONGEST_SERIES
        try:
            yield
        finally:
            ctx.prec, ctx.cap = saved_settings


def ball(value: Fraction | int) -> arb:
    """A ball that contains an exact rational number."""
    return arb(fmpq(value.numerator, value.denominator))


def sign(value: arb) -> int:
    """The sign of a ball: 1 or -1 if all of it has that sign, and else 0, which proves nothing."""
    return 1 if value > _ZERO else -1 if value < _ZERO else 0


def intersection(first: arb, second: arb) -> arb:
    """The intersection of two balls that enclose the same number. A ball that is NaN is ignored."""
    if not first.is_finite():
        return second
    return first.intersection(second) if second.is_finite() else first


def whole_power(base: V, exponent: int) -> V:
    """`base` to a positive whole power, by repeated squaring.

    Arb's own `**` gives NaN for a ball that contains zero.
    """
    result = base
    for digit in bin(exponent)[3:]:
        result = result * result
        if digit == "1":
            result = result * base
    return result


def power_of_positive_part(u: arb, exponent: arb) -> arb:
    """A ball that contains max(u, 0)^exponent, for a positive exponent.

    The power increases with u, so the ball reaches from 0 to the power of u's upper end.
    """
    if not (exponent > 0 and u.is_finite()):
        return arb.nan()
    return arb(0).union((u.upper().log() * exponent).exp()) if u.upper() > 0 else arb(0)


def in_range(value: arb) -> bool:
    """Whether the ball is finite, and less than `LARGEST` in absolute value."""
    return value.is_finite() and value.abs_upper() < arb(LARGEST)


def _as_fraction(point: arb, upward: bool) -> Fraction:
    mantissa, exponent = map(int, point.man_exp())
    if exponent + mantissa.bit_length() < -1400:
        outward = _NEGLIGIBLE if (mantissa > 0) == upward else Fraction(0)
        return outward if mantissa > 0 else -outward
    return Fraction(mantissa << exponent) if exponent >= 0 else Fraction(mantissa, 1 << -exponent)


def bounds(value: arb) -> tuple[Fraction, Fraction]:
    """A lower and an upper bound of the ball, as fractions. The ball must be `in_range`."""
    return _as_fraction(value.lower(), False), _as_fraction(value.upper(), True)


def nearest_double(value: arb) -> float:
    """The double nearest to the ball's midpoint, or 0.0 if the ball contains zero."""
    if not value.is_finite():  # such a ball contains zero, and must not be returned as 0.0
        raise OverflowError("the ball is not finite")
    return 0.0 if value.contains(0) else float(_as_fraction(value.mid(), False))


def double_above(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)


def double_below(value: Fraction) -> float:
    return 0.0 - double_above(-value)


def enclosure(value: arb, digits: int = DIGITS) -> tuple[str, str]:
    """The ball as two decimals, rounded outward."""
    lower, upper = bounds(value)
    if lower < 0 < upper:
        # The digits of a tiny radius vary with Arb's version, so the ends are widened to fixed
        # numbers.
        lower, upper = min(lower, Fraction(-1, 10**digits)), max(upper, Fraction(1, 10**digits))
    return decimal(lower, digits, False), decimal(upper, digits, True)


def from_enclosure(ends: tuple[str, str]) -> arb:
    return ball(Fraction(ends[0])).union(ball(Fraction(ends[1])))
