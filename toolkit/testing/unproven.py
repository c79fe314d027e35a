"""The functions of a definition that has not been proven. They may even be undefined in places."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from lipbench.loader.expression.constants import Constant, to_double
from lipbench.loader.expression.vector import Array
from lipbench.loader.function import Formula

Span = tuple[float, float]

SPACINGS = 4  # how many spacings of floats a point may be moved by the arithmetic on it


def resolution(x: float, interval: Span) -> float:
    """The distance below which points near x are not told apart by a Python function.

    It covers a function that stops an iteration at a tolerance. In an interval that spans decades
    and does not reach 0, it follows the size of x.
    """
    a, b = interval
    distance = 1e-9 * (b - a) if a <= 0 <= b else min(1e-9 * (b - a), 1e-7 * abs(x))
    return max(distance, SPACINGS * math.ulp(x))


class UndefinedError(Exception):
    """The error for a function that has no finite value at a point of its domain."""


class Unproven(ABC):
    """A function whose domain is the part of the interval where its `guards` (earlier constraints)
    hold.

    Outside the domain its value is NaN, and it is not called. Inside, a value that is not finite
    raises UndefinedError.
    """

    def __init__(self, name: str, interval: Span, guards: Sequence["Unproven"]) -> None:
        self.name, self.interval, self.guards = name, interval, guards

    @abstractmethod
    def _values(self, points: Array) -> Array:
        """The values at points of the domain, which are given as a flat array."""

    @abstractmethod
    def _exact(self, x: float) -> Constant:
        """The most accurate value available at a point of the domain, as a fraction."""

    def true_value(self, x: float) -> Constant:
        """The most accurate value available at x, as a fraction; NaN outside the domain."""
        a, b = self.interval
        is_in_domain = a <= x <= b and all(guard._exact(x) <= 0 for guard in self.guards)
        return self._exact(x) if is_in_domain else math.nan

    def surely_holds(self, x: float) -> bool:
        """Whether the function is at most 0 at x, and not only by rounding."""
        return self.true_value(x) <= 0

    def evaluate(self, points: Array) -> Array:
        """The values in doubles, in an array of the same shape."""
        flat, (a, b) = np.ravel(points), self.interval
        inside = np.flatnonzero((a <= flat) & (flat <= b))
        for guard in self.guards:
            inside = inside[guard._values(flat[inside]) <= 0]
        values = np.full(flat.shape, np.nan)
        values[inside] = self._values(flat[inside])
        return values.reshape(np.shape(points))

    def _undefined(self, x: float, how: str) -> float:
        """Raise UndefinedError.

        If x is at the very edge of the domain, where only rounding may let a guard hold, return NaN
        instead.
        """
        if all(guard.surely_holds(x) for guard in self.guards):
            raise UndefinedError(f"{self.name} should be defined at x = {x!r}, but {how}")
        return math.nan


class UnprovenFormula(Unproven):
    """A formula of a definition. Its true values come from ball arithmetic.

    `inner` has the first and last double of the exact interval. An end of `interval` may be just
    outside, and stands for the nearest of those.
    """

    def __init__(
        self, name: str, expr: str, interval: Span, inner: Span, guards: Sequence[Unproven]
    ) -> None:
        super().__init__(name, interval, guards)
        self._inner = inner
        self._formula = Formula(name, expr)
        self.tree = self._formula.tree

    def _values(self, points: Array) -> Array:
        values = np.array(self._formula.evaluate(points), dtype=float)
        # An intermediate result may overflow although the value is finite, as in log(1 + exp(x)).
        for index in np.flatnonzero(~np.isfinite(values)):
            values[index] = to_double(self._exact(float(points[index])))
        return values

    def _exact(self, x: float) -> Constant:
        value = self._formula.true_value(min(max(x, self._inner[0]), self._inner[1]))
        return value if isinstance(value, Fraction) else self._undefined(x, f"it is {value}")
