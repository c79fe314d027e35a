"""A user's Python function. What it returns is its value."""

import math
import reprlib
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from lipbench.loader.errors import printable
from lipbench.loader.expression.constants import Constant
from lipbench.loader.expression.vector import Array
from lipbench.testing.runner_signals import is_for_the_test_runner
from lipbench.testing.unproven import Span, Unproven, resolution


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
    """A callable of one float."""

    def __init__(
        self, name: str, call: Callable[[float], Any], interval: Span, guards: Sequence[Unproven]
    ) -> None:
        super().__init__(name, interval, guards)
        self.call = call
        self._points_in_single_precision: set[float] = set()

    def _value(self, x: float) -> float:
        try:
            returned = self.call(x)
        except Exception as error:
            if is_for_the_test_runner(error):
                raise
            return self._undefined(x, printable(f"it raises {type(error).__name__}: {error}"[:300]))
        if type(returned) is float:
            value: float | None = returned
        elif np.ma.is_masked(returned):
            return self._undefined(x, "it returns a masked value")
        else:
            value = _as_a_number(returned)
            if getattr(returned, "dtype", None) == np.float32:
                self._points_in_single_precision.add(x)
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
        (a, b), distance = self.interval, resolution(x, self.interval)
        return all(self.true_value(y) <= 0 for y in (max(x - distance, a), min(x + distance, b)))

    def is_single_at(self, x: float) -> bool:
        """Whether the value at x is of the type `np.float32`."""
        self.true_value(x)
        return x in self._points_in_single_precision
