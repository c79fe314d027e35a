"""The axes of a chart and the corners of its step curves, for both the page and the PDFs."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from lipbench.experiment.comparison.curves import Curve

Corners = list[tuple[float, float]]


class Axis(NamedTuple):
    low: float
    high: float
    ticks: dict[float, str]
    is_logarithmic: bool = True

    def share(self, value: float) -> float:
        """The position of a value on the axis, from 0 at its low end to 1 at its high end."""
        if not self.is_logarithmic:
            return (value - self.low) / (self.high - self.low)
        return math.log(value / self.low) / math.log(self.high / self.low)


def _power(value: float, base: int) -> int:
    return math.floor(math.log(value, base) + 1e-9)


def x_axis(curve: Curve) -> Axis:
    base, first = curve.base, _power(curve.start, curve.base)
    most = max((steps[-1][0] for steps in curve.lines.values() if steps), default=1)
    last = _power(curve.end or most, base) + 1
    high = curve.end if curve.end and curve.end > curve.start else float(base) ** last
    powers = range(first, last + 1, 1 + (last - first) // 6)
    factors = (1, 2, 5) if base == 10 and last - first <= 2 else (1,)
    values = [factor * float(base) ** power for power in powers for factor in factors]
    axis = Axis(curve.start, high, {})
    values = [value for value in values if value <= high]
    if curve.end == high:
        values = [*(value for value in values if axis.share(value) < 0.9), high]
    return axis._replace(ticks={x: f"{x:,.0f}" if x >= 1 else f"{x:g}" for x in values})


def y_axis(curve: Curve) -> Axis:
    if curve.floor is None:
        return Axis(0, 1, {share / 4: f"{share / 4:g}" for share in range(5)}, False)
    edges = [
        y for band in curve.drawn_bands.values() for _, *low_and_high in band for y in low_and_high
    ]
    edges += [y for steps in curve.lines.values() for _, y in steps]
    finite_values = [y for y in edges if y < math.inf] or [1.0]
    first = _power(max(min(finite_values), curve.floor), 10)
    last = max(_power(max(*finite_values, curve.floor), 10), first) + 1
    powers = range(first, last + 1, 1 + (last - first) // 8)
    ticks = {10.0**n: f"1e{n}" if abs(n) > 2 else f"{10.0**n:g}" for n in powers}
    if min(finite_values) < 10.0**first:
        ticks[10.0**first] = f"≤{ticks[10.0**first]}"
    return Axis(10.0**first, 10.0**last, ticks)


def corners(steps: Iterable[tuple[float, float]], x: Axis, y: Axis) -> Corners:
    """The point at which each step of a curve begins, and the point at which the last ends.

    A curve of shares starts at 0.
    """
    points = [] if y.is_logarithmic else [(x.low, 0.0)]
    points += [(cost, min(max(level, y.low), y.high)) for cost, level in steps]
    return [*points, (x.high, points[-1][1])] if points else []
