"""Random functions on [0, 10], each as a formula and as its values on a grid."""

import math
import random
from fractions import Fraction
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lipbench.loader.balls import ball, bounds, precision
from lipbench.loader.errors import UndecidedError
from lipbench.loader.numerals import decimal

Integers = NDArray[np.int64]

CELLS = 4000
_SINE = 2**30
UNIT = 10_000 * _SINE  # the integer that represents the value 1
_GRID = np.arange(CELLS + 1, dtype=np.int64)


class SampledFunction(NamedTuple):
    """A function as its formula, and as its values on the grid in multiples of 1/UNIT."""

    text: str
    values: Integers

    def plus(self, other: "SampledFunction") -> "SampledFunction":
        text = f"{self.text} + {other.text}".replace("+ -", "- ")
        return SampledFunction(text, self.values + other.values)


class Draw:
    """A source of random integers, with a limit on the number of draws."""

    def __init__(self, seed: str, most: float = math.inf) -> None:
        # Python guarantees the same sequence in every version only for the method random().
        self._random = random.Random(seed).random
        self._left = most

    def between(self, least: int, most: int) -> int:
        self._left -= 1
        if self._left < 0:
            raise UndecidedError(
                "the budget was used up while generating its formulas; raise it with --budget"
            )
        return least + (int(self._random() * 2**53) * (most - least + 1) >> 53)

    def signed(self, least: int, most: int) -> int:
        return self.between(least, most) * (2 * self.between(0, 1) - 1)

    def distinct(self, count: int, most: int) -> list[int]:
        left = list(range(1, most + 1))
        return sorted(left.pop(self.between(0, len(left) - 1)) for _ in range(count))


def _text(numerator: int, denominator: int) -> str:
    return decimal(Fraction(numerator, denominator), 15, True)


@cache
def _sines() -> Integers:
    """The sine at each of `CELLS` equal steps of a full turn, as correctly rounded integers."""
    with precision(128):
        exact = (ball(Fraction(2 * k, CELLS)).sin_pi() for k in range(CELLS))
        return np.array([round(bounds(value)[0] * _SINE) for value in exact], dtype=np.int64)


def constant(ten_thousandths: int) -> SampledFunction:
    values = np.full(CELLS + 1, ten_thousandths * _SINE, np.int64)
    return SampledFunction(_text(ten_thousandths, 10_000), values)


def _wave(draw: Draw, periods: int, is_folded: bool) -> SampledFunction:
    size, phase = draw.signed(40 if is_folded else 15, 100), draw.between(1, 999)
    sine = _sines()[(periods * _GRID + 4 * phase) % CELLS]
    scaled = "x" if periods == 10 else f"{_text(periods, 10)}*x"
    text = f"sin(2*pi*({scaled} + {_text(phase, 1000)}))"
    if is_folded:
        text, sine = f"abs({text})", np.abs(sine)
    return SampledFunction(f"{_text(size, 100)}*{text}", 100 * size * sine)


def _narrow_well(draw: Draw, size: int) -> SampledFunction:
    k, a, c = draw.between(50, 250), draw.between(1, 999), draw.between(100, 120)
    # The denominator in units of 1/1,600,000, with x - a in steps of 1/400 and k in tenths.
    below = k * (_GRID - 4 * a) ** 2 + 16_000 * c
    text = f"{size}/({_text(k, 10)}*(x - {_text(a, 100)})^2 + {_text(c, 100)})"
    return SampledFunction(text, size * (1000 * UNIT * 16 // below) * 100)


def tilt(draw: Draw) -> SampledFunction:
    slope = draw.signed(1, 15)
    return SampledFunction(f"{_text(slope, 100)}*x", slope * _GRID * (UNIT // 4000) // 10)


def function(draw: Draw, is_smooth: bool, terms: int, most_periods: int) -> SampledFunction:
    """A random function: a sum of sines (Hill), or one time in four a sum of wells (Shekel).

    In the nonsmooth family, the absolute values of two more sines are added.
    """
    if draw.between(0, 3):
        parts = [_wave(draw, periods, False) for periods in draw.distinct(terms, most_periods)]
    else:
        parts = [_narrow_well(draw, -2) for _ in range(terms + 2)]
    folded = [] if is_smooth else [_wave(draw, periods, True) for periods in draw.distinct(2, 5)]
    return reduce(SampledFunction.plus, parts + folded)
