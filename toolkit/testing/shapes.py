"""The wells and constraints of random problems, as formulas that a person would write.

All numbers are exact fractions. A `Frame` places the shapes, which are given in shares of the
interval's length.
"""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

Spans = list[tuple[Fraction, Fraction]]
WellKind = Literal["cone", "bowl", "lopsided", "trough"]
CutKind = Literal["left", "right", "window", "hole", "round window", "round hole", "wave"]


def written(number: Fraction) -> str:
    """A number as a decimal, or as a quotient if it has no finite decimal."""
    if 10**60 % number.denominator:
        return f"{number.numerator}/{number.denominator}"
    digits, exponent = str(number * 10**60), -60
    while len(digits) > 1 and digits.endswith("0"):
        digits, exponent = digits[:-1], exponent + 1
    as_decimal = Decimal(f"{digits}e{exponent if number else 0}")
    is_plain = as_decimal.adjusted() > -5 and exponent < 6
    return f"{as_decimal:f}" if is_plain else f"{as_decimal:e}".replace("e+", "e")


def one_digit(number: Fraction) -> Fraction:
    """A positive number, rounded down to one significant digit."""
    unit = Fraction(10) ** math.floor(math.log10(number))
    return max(number // unit, 1) * unit


def plus(text: str, number: Fraction) -> str:
    """The sum of a formula and a number, without '+ 0'."""
    return f"{text} {'+' if number > 0 else '-'} {written(abs(number))}" if number else text


def _is_a_sum(text: str) -> bool:
    depth = 0
    for index, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if depth == 0 and text[index : index + 3] in (" + ", " - "):
            return True
    return False


def _as_a_factor(text: str) -> str:
    return f"({text})" if _is_a_sum(text) or text.startswith("-") else text


def times(number: Fraction, text: str) -> str:
    """The product of a positive number and a formula, without '1*'."""
    return text if number == 1 else f"{written(number)}*{_as_a_factor(text)}"


def _minus_x(number: Fraction) -> str:
    return f"{written(number)} - x" if number else "-x"


class Frame(NamedTuple):
    """The interval, and the scale of f."""

    start: Fraction
    length: Fraction
    scale: Fraction

    def x_at(self, share: Fraction) -> Fraction:
        return self.start + share * self.length

    def beyond(self, share: Fraction) -> str:
        """The formula for how far x is beyond a place."""
        return plus("x", -self.x_at(share))

    def squared(self, share: Fraction) -> str:
        return f"{_as_a_factor(self.beyond(share))}^2"

    def angle(self, share: Fraction, half_turns: int) -> str:
        """The formula of an angle that is 0 at a place, and makes this many half turns in all."""
        return times(half_turns / self.length, f"pi*{_as_a_factor(self.beyond(share))}")

    def factor(self, rise: Fraction, power: int) -> Fraction:
        """A short coefficient of x^power that makes f rise by about `rise` over the interval."""
        return one_digit(rise * self.scale / self.length**power)


class Well(NamedTuple):
    """One well of an objective that is the least of several."""

    kind: WellKind
    centre: Fraction
    rise: Fraction  # how much it would rise over the length of the interval, in units of the scale
    height: Fraction = Fraction(0)  # of its bottom, in the same units

    def _factor(self, frame: Frame) -> Fraction:
        return frame.factor(self.rise, 2 if self.kind == "bowl" else 1)

    def text(self, frame: Frame) -> str:
        factor, beyond = self._factor(frame), frame.beyond(self.centre)
        if self.kind == "bowl":
            shape = times(factor, frame.squared(self.centre))
        elif self.kind == "lopsided":
            gentle_side = times(factor / 10, _minus_x(frame.x_at(self.centre)))
            shape = f"max({times(factor, beyond)}, {gentle_side})"
        elif self.kind == "trough":
            shape = times(factor, f"max(0, {plus(f'abs({beyond})', -frame.length / 20)})")
        else:
            shape = times(factor, f"abs({beyond})")
        return plus(shape, self.height * frame.scale)

    def value(self, frame: Frame, share: Fraction) -> Fraction:
        """Its value at a place, in units of the scale."""
        beyond = (share - self.centre) * frame.length
        shapes = {
            "cone": abs(beyond),
            "bowl": beyond**2,
            "lopsided": max(beyond, -beyond / 10),
            "trough": max(Fraction(0), abs(beyond) - frame.length / 20),
        }
        return self._factor(frame) * shapes[self.kind] / frame.scale + self.height


def teeth(frame: Frame, bottom: Well, count: int, depth: Fraction) -> str:
    """A row of teeth on top of a well. They are sharp unless the well is a bowl."""
    wave = f"sin({frame.angle(bottom.centre, count)})"
    shape = f"{wave}^2" if bottom.kind == "bowl" else f"abs({wave})"
    return f"{times(depth * frame.scale, shape)} + {bottom.text(frame)}"


def bell(frame: Frame, centre: Fraction, width: Fraction, depth: Fraction) -> str:
    """A smooth bump, to subtract from an objective."""
    exponent = times(one_digit(1 / (width * frame.length) ** 2), frame.squared(centre))
    return times(depth * frame.scale, f"exp(-{exponent})")


class Cut(NamedTuple):
    """One constraint. It is 0 at `edge`, and its kind says which part it leaves feasible."""

    kind: CutKind
    edge: Fraction
    width: Fraction  # from the edge to the other end of a window or a hole; it may be negative
    scale: Fraction
    is_zero_inside: bool

    @property
    def _half_turns(self) -> int:
        return min(round(1 / abs(self.width)), 8) or 1

    def text(self, frame: Frame) -> str:
        middle, radius = self.edge + self.width / 2, abs(self.width) / 2 * frame.length
        distance, squared = f"abs({frame.beyond(middle)})", frame.squared(middle)
        shapes = {
            "left": frame.beyond(self.edge),
            "right": _minus_x(frame.x_at(self.edge)),
            "window": plus(distance, -radius),
            "hole": f"{written(radius)} - {distance}",
            "round window": plus(squared, -(radius**2)),
            "round hole": f"{written(radius**2)} - {squared}",
            "wave": f"sin({frame.angle(self.edge, self._half_turns)})",
        }
        shape = shapes[self.kind]
        return times(self.scale, f"max(0, {shape})" if self.is_zero_inside else shape)

    def feasible_spans(self) -> Spans:
        """Where it holds, in shares of the interval. The spans may reach beyond the interval."""
        lo, hi = sorted((self.edge, self.edge + self.width))
        first, last, step = Fraction(-9), Fraction(9), Fraction(1, self._half_turns)
        if self.kind == "wave":
            return [(self.edge + (k - 1) * step, self.edge + k * step) for k in range(-10, 11, 2)]
        if self.kind in ("left", "right"):
            return [(first, self.edge) if self.kind == "left" else (self.edge, last)]
        return [(lo, hi)] if self.kind.endswith("window") else [(first, lo), (hi, last)]


def common_part(spans: Spans, others: Spans) -> Spans:
    parts = ((max(lo, start), min(hi, end)) for lo, hi in spans for start, end in others)
    return [(lo, hi) for lo, hi in parts if lo <= hi]
