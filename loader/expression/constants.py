"""Computing the value of a constant subexpression. Errors give NaN or infinity, as in IEEE 754."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

from lipbench.loader.expression.tree import Node, fold, rebuilt

Constant = Fraction | float

BASIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
}
COMPARE: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
}
MATH: dict[str, Callable[..., float]] = {
    "^": math.pow,
    "abs": abs,
    "sin": math.sin,
    "cos": math.cos,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
}
# NumPy's name for each operation.
UFUNCS = {
    "+": "add",
    "-": "subtract",
    "*": "multiply",
    "/": "divide",
    "neg": "negative",
    "^": "power",
    "abs": "abs",
    "sin": "sin",
    "cos": "cos",
    "exp": "exp",
    "log": "log",
    "sqrt": "sqrt",
    "min": "minimum",
    "max": "maximum",
}
# A fraction with more bits than this is rounded to a double, which keeps the arithmetic fast.
_EXACT_BITS = 4096


@lru_cache(maxsize=1024)
def literal_value(literal: str) -> Fraction:
    return Fraction(literal)


def bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def to_double(value: Constant) -> float:
    """The nearest double, or infinity if the value is too large."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _exact_result(op: str, args: Sequence[Fraction]) -> Fraction | None:
    size = max(map(bits, args))
    if op in BASIC and size <= _EXACT_BITS and (op != "/" or args[1]):
        return Fraction(BASIC[op](*args))
    if op == "^" and args[0] and args[1].denominator == 1 and size * abs(args[1]) <= _EXACT_BITS:
        return args[0] ** args[1].numerator
    return None


def _result_in_doubles(op: str, args: Sequence[float]) -> float:
    if op in ("min", "max"):
        return math.nan if any(map(math.isnan, args)) else (min if op == "min" else max)(args)
    try:
        return float((BASIC.get(op) or MATH[op])(*args))
    except (ArithmeticError, ValueError):
        import numpy as np

        with np.errstate(all="ignore"):
            return float(getattr(np, UFUNCS[op])(*args))


def constant_step(node: Node, args: Sequence[Constant]) -> Constant:
    """The value of a constant node, given the values of its arguments."""
    if node.op == "number":
        return literal_value(node.literal)
    if node.op == "pi":
        return math.pi
    fractions = [arg for arg in args if isinstance(arg, Fraction)]
    exact = _exact_result(node.op, fractions) if len(fractions) == len(args) else None
    return _result_in_doubles(node.op, [to_double(arg) for arg in args]) if exact is None else exact


def value_of(node: Node) -> float:
    return to_double(fold(node, constant_step))


def with_branch_chosen(node: Node, args: Sequence[Node], side: Callable[[Node], float]) -> Node:
    """The node with new arguments. For an ifelse, it is only the branch that applies at x.

    `side(threshold)` must have the sign of x minus the threshold.
    """
    if node.op != "ifelse":
        return rebuilt(node, args)
    test = node.args[0]
    return args[1] if COMPARE[test.op](side(test.args[1]), 0) else args[2]
