"""A user's Python function, with an estimate of its rounding errors.

There are no exact values to compare with, so the errors are estimated in two ways, and the larger
estimate is used. The first assumes an error in the last digits of f(x) and of x. The second is
measured, for a function that loses digits as (x + 1e9) - 1e9 does. Such a function looks like a
staircase, and the height of its steps is its error.
"""

import math
import reprlib
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from lipbench.loader.errors import printable
from lipbench.loader.expression.constants import Constant
from lipbench.loader.expression.vector import Array
from lipbench.loader.scales import GOLDEN
from lipbench.testing.unproven import Span, Unproven

# the spacing of doubles, and of single-precision numbers, at 1
_DOUBLE_EPSILON, _SINGLE_EPSILON = 2.0**-52, 2.0**-23
_SAFETY_FACTOR = 16  # an estimated error is multiplied by this factor
_SAMPLES = 256
_BLOCKS = 1024  # the steps are measured once in each of this many parts of the interval
_HIGHEST_STEP = 1e-3  # as a fraction of the function's range; a higher step is a real jump


def _has_bits(values: Array, bits: int) -> bool:
    """Whether each of the values can be written with this many binary digits."""
    scaled = np.ldexp(np.frexp(values)[0], bits)
    return bool((scaled == np.round(scaled)).all())


def _as_a_number(value: Any) -> float | None:
    """A function's return value as a float, or None if it is not a real number."""
    value = value.item() if getattr(value, "size", None) == 1 and hasattr(value, "item") else value
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        return None
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return None


class PythonFunction(Unproven):
    """A callable of one float, treated as an exact function plus rounding errors."""

    def __init__(
        self, name: str, call: Callable[[float], Any], interval: Span, guards: Sequence[Unproven]
    ) -> None:
        super().__init__(name, interval, guards)
        self.call, self._length = call, interval[1] - interval[0]
        self._steps: dict[int, float] = {}  # the height of the steps in each block

    def _value(self, x: float) -> float:
        try:
            returned = self.call(x)
        except Exception as error:
            return self._undefined(x, printable(f"it raises {type(error).__name__}: {error}"[:300]))
        value = returned if type(returned) is float else _as_a_number(returned)
        if value is None:
            returned_text = printable(reprlib.repr(returned))
            return self._undefined(x, f"it returns {returned_text}, which is not a real number")
        return value if math.isfinite(value) else self._undefined(x, f"it returns {value}")

    def _values(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array([self._value(x) for x in points.tolist()], dtype=float)

    def _exact(self, x: float) -> Constant:
        value = float(self._values(np.array([x]))[0])
        return Fraction(value) if math.isfinite(value) else value

    def surely_holds(self, x: float) -> bool:
        value = self.true_value(x)
        if value == 0:
            return not self.error(x)
        return value < 0 and not self.could_be_rounding(-value, x)

    @cached_property
    def _sample(self) -> Array:
        """The function's values at points that are spread over the domain, and are not round
        numbers.
        """
        shares = np.arange(1, _SAMPLES + 1) * GOLDEN % 1
        values = self.evaluate(self.interval[0] + self._length * shares)
        return values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)

    @cached_property
    def _relative_error(self) -> float:
        """The relative rounding error of one value.

        It is larger if the function computes in single precision.
        """
        is_single = _has_bits(self._sample, 24) and not _has_bits(self._sample, 16)
        return _SINGLE_EPSILON if is_single else 16 * _DOUBLE_EPSILON  # allows for a long sum

    @cached_property
    def _least_error(self) -> float:
        """The smallest error to assume, even where the function is 0 and flat.

        It comes from its constants.
        """
        typical_size = float(np.median(np.abs(self._sample)))
        return self._relative_error * max(min(typical_size, 1.0), typical_size / 64)

    @cached_property
    def _highest_step(self) -> float:
        return _HIGHEST_STEP * float(np.ptp(self._sample))

    def _usual_error(self, x: float) -> float:
        """The rounding error to expect at x, from the sizes of x, the value and the slope."""
        distance = max(1e-6 * self._length, 4 * math.ulp(x))
        before, value, after = self.evaluate(np.array([x - distance, x, x + distance])).tolist()
        rises = [
            abs(neighbour - value) for neighbour in (before, after) if not math.isnan(neighbour)
        ]
        size = abs(value) + max(rises, default=0.0) / distance * abs(x)
        # A function that is 0 all around x, as max(0, u) can be, is taken to be exact there.
        return size and max(self._relative_error * size, self._least_error)

    def _step_within(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """For each cell, the place and the height of a step between two neighbouring doubles in it.

        Each round continues in the quarter of the cell whose rise differs most from that of the
        others.
        """
        rows, heights = np.arange(len(starts)), np.zeros(len(starts))
        for _ in range(26):
            points = np.linspace(starts, ends, 5, axis=1)
            rises = np.nan_to_num(np.diff(self.evaluate(points)))
            oddest_step = np.abs(rises - np.median(rises, axis=1, keepdims=True)).argmax(axis=1)
            is_split = points[rows, oddest_step] < points[rows, oddest_step + 1]
            heights = np.where(is_split, np.abs(rises[rows, oddest_step]), heights)
            starts, ends = points[rows, oddest_step], points[rows, oddest_step + 1]
            if (ends - starts <= np.abs(np.spacing(starts))).all():
                break
        return starts, heights

    def _step_near(self, x: float) -> float:
        """The height of the steps that rounding causes near x; 0 if they are within the usual
        error.

        Rounding causes many steps. The two highest are ignored, since they may be real jumps.
        """
        a, b = self.interval
        block = int((x - a) / self._length * _BLOCKS)
        if block not in self._steps:
            centre = a + self._length * (block + GOLDEN) / _BLOCKS
            distances = self._length * 2.0 ** -np.arange(5, 16, 0.75)
            near = np.clip([centre - distances, centre + distances], a, b).ravel()
            far = np.clip([centre - 1.6 * distances, centre + 1.6 * distances], a, b).ravel()
            places, heights = self._step_within(np.minimum(near, far), np.maximum(near, far))
            steps = [
                height
                for place, height in zip(places.tolist(), heights.tolist(), strict=True)
                if self._usual_error(place) < height <= self._highest_step
            ]
            self._steps[block] = sorted([0.0, 0.0, 0.0, *steps])[-3]
        return self._steps[block]

    def error(self, x: float) -> float:
        """An estimate of how far the value at x may be from the true one."""
        return _SAFETY_FACTOR * max(self._usual_error(x), self._step_near(x))

    def could_be_rounding(self, amount: Constant, *points: float) -> bool:
        """Whether the rounding errors at these points could add up to this amount."""
        # Measuring the steps takes many calls, so it is done only if it can change the result.
        if amount <= 0 or amount <= (
            usual_error := _SAFETY_FACTOR * sum(map(self._usual_error, points))
        ):
            return True
        if amount > usual_error + _SAFETY_FACTOR * len(points) * self._highest_step:
            return False
        return amount <= sum(map(self.error, points))
