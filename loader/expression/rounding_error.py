"""A bound on the rounding error of a compiled formula, over a range of x.

The bound only decides whether doubles are precise enough, or ball arithmetic is needed. It is no
part of a proof. It is computed in doubles, so that the usual case does not have to import flint.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from lipbench.loader.expression.constants import BASIC, COMPARE, Constant, constant_step, to_double
from lipbench.loader.expression.tree import Node, X, make, unknown_operator, walk

_ROUNDOFF = 2.0**-53
_LIBRARY_ROUNDOFFS = 8  # the error of a library function, in roundoffs (4 units in the last place)
_SMALLEST_DOUBLE = 5e-324


class _Range(NamedTuple):
    """An interval that contains both the true and the computed values, and a bound on their
    difference.

    An operation multiplies that error by at most its steepest slope on the interval.
    """

    lo: float
    hi: float
    error: float

    @property
    def size(self) -> float:
        return max(-self.lo, self.hi)

    @property
    def least(self) -> float:
        return max(self.lo, -self.hi, 0.0)


def _rounded_range(values: Iterable[float], error: float, roundoffs: float = 1) -> _Range:
    lo, *others = sorted(values)
    hi, share = others[-1], roundoffs * _ROUNDOFF
    error += max(-lo, hi) * share + _SMALLEST_DOUBLE
    if not math.isfinite(hi - lo + error):
        raise OverflowError
    return _Range(lo - 4 * share * abs(lo), hi + 4 * share * abs(hi) + _SMALLEST_DOUBLE, error)


def _power(u: _Range, p: _Range) -> _Range:
    if not p.error and p.lo == p.hi and p.lo.is_integer():
        n = p.lo
        ends = (u.lo**n, u.hi**n, u.least**n) if u.lo < 0 < u.hi else (u.lo**n, u.hi**n)
        slope = abs(n) * (u.size if n > 0 else u.least) ** (n - 1) if n else 0.0
        return _rounded_range(ends, slope * u.error, max(_LIBRARY_ROUNDOFFS, abs(n) + 1))
    corners = [(base, exponent) for base in (u.lo, u.hi) for exponent in (p.lo, p.hi)]
    values = [math.pow(*corner) for corner in corners]
    if u.lo > 0 or p.lo >= 1:
        by_base = p.size * max(math.pow(base, e - 1) for base, e in corners) * u.error
    else:  # |a^p - b^p| <= |a - b|^p for p up to 1
        by_base = max(u.error**p.lo, u.error**p.hi) if p.hi <= 1 else math.inf
    logarithm = max(abs(math.log(max(end, _SMALLEST_DOUBLE))) for end in (u.lo, u.hi))
    return _rounded_range(values, by_base + max(values) * logarithm * p.error, _LIBRARY_ROUNDOFFS)


def _sin_or_cos(op: str, u: _Range) -> _Range:
    centre, radius = getattr(math, op)((u.lo + u.hi) / 2), (u.hi - u.lo) / 2 + u.size * _ROUNDOFF
    lo, hi, error = _rounded_range(
        (max(centre - radius, -1), min(centre + radius, 1)), u.error, _LIBRARY_ROUNDOFFS
    )
    return _Range(max(lo, -1.0), min(hi, 1.0), error)


def _operation(op: str, u: _Range, v: _Range) -> _Range:
    match op:
        case "neg":
            return _Range(-u.hi, -u.lo, u.error)
        case "abs":
            return _Range(u.least, u.size, u.error)
        case "min" | "max":
            choose = min if op == "min" else max
            return _Range(choose(u.lo, v.lo), choose(u.hi, v.hi), max(u.error, v.error))
        case "sin" | "cos":
            return _sin_or_cos(op, u)
        case "exp":
            return _rounded_range(
                map(math.exp, u[:2]), math.exp(u.hi) * u.error, _LIBRARY_ROUNDOFFS
            )
        case "log":
            return _rounded_range(map(math.log, u[:2]), u.error / u.lo, _LIBRARY_ROUNDOFFS)
        case "sqrt":
            return _power(u, _Range(0.5, 0.5, 0.0))
        case "^":
            return _power(u, v)
        case "*":
            error = u.error * v.size + v.error * u.size
        case "/":
            error = (u.error + v.error * (u.size / v.least)) / v.least
        case "+" | "-":
            error = u.error + v.error
        case _:
            unknown_operator(op)
    return _rounded_range([BASIC[op](a, b) for a in u[:2] for b in v[:2]], error)


def _ifelse_range(node: Node, lo: float, hi: float) -> _Range:
    # The pieces meet at the threshold, so a rounding error in the threshold acts like one in x.
    test = node.args[0]
    start, end, error = _range_of(test.args[1], lo, hi)
    if error > 32 * math.ulp(start):
        raise ArithmeticError
    below, above = node.args[1:] if COMPARE[test.op](0, 1) else node.args[:0:-1]
    parts = [_range_of(below, lo, min(hi, end))] if lo <= end else []
    parts += [_range_of(above, max(lo, start), hi)] if hi >= start else []
    return _Range(min(p.lo for p in parts), max(p.hi for p in parts), max(p.error for p in parts))


def _range_of(root: Node, lo: float, hi: float) -> _Range:
    ranges = {X: _Range(lo, hi, 0.0)}
    constants: dict[Node, Constant] = {}
    for node in walk(root, lambda node: node.op == "ifelse"):
        if node.constant:
            constants[node] = constant_step(node, [constants[arg] for arg in node.args])
        if isinstance(constants.get(node), Fraction) or node.op == "pi":
            value = to_double(constants[node])
            is_exact = node.op != "pi" and value == constants[node]
            ranges[node] = (
                _Range(value, value, 0.0) if is_exact else _rounded_range((value, value), 0.0)
            )
        elif node.op == "ifelse":
            ranges[node] = _ifelse_range(node, lo, hi)
        elif node is not X:
            ranges[node] = _operation(node.op, ranges[node.args[0]], ranges[node.args[-1]])
    return ranges[root]


def error_bound(root: Node, lo: float, hi: float) -> float:
    """A bound on the rounding error in [lo, hi]; infinite if a value there may not be finite."""
    try:
        return _range_of(root, lo, hi).error
    except (ArithmeticError, ValueError):
        return math.inf


def may_switch(root: Node, lo: float, hi: float) -> bool:
    """Whether an ifelse, abs, min or max may change its branch in [lo, hi], exactly or
    in doubles.
    """
    switches = (
        node.args[0] if node.op == "abs" else make("-", *node.args)
        for node in walk(root, lambda node: node.constant)
        if node.op in ("abs", "min", "max", *COMPARE) and not node.constant
    )
    try:
        return not all(_range_of(switch, lo, hi).least for switch in switches)
    except (ArithmeticError, ValueError):
        return True
