"""Evaluating a formula at one point in ball arithmetic, where doubles are not precise enough."""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from flint import arb

from lipbench.loader.balls import ball, bounds, power_of_positive_part, precision, sign, whole_power
from lipbench.loader.expression import tree
from lipbench.loader.expression.constants import BASIC, COMPARE, literal_value
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node, fold, make, walk

_PRECISIONS = (256, 1024, 4096, 16384)


def _power(base: arb, exponent: arb, defined: bool) -> arb:
    if base > 0 or not (base.is_finite() and exponent.is_finite()):
        return base**exponent
    # A negative base allows only whole exponents. An exponent such as sqrt(2)^2 is a ball around
    # one.
    whole_exponent = exponent.unique_fmpz()
    if whole_exponent is not None and (defined or exponent.is_exact()):
        value = whole_power(base, abs(int(whole_exponent))) if whole_exponent else arb(1)
        return value if whole_exponent >= 0 else 1 / value
    return power_of_positive_part(base, exponent) if defined or not base < 0 else arb.nan()


def _node_value(x: arb, defined: bool, node: Node, args: Sequence[Any]) -> Any:
    match node.op:
        case "x":
            return x
        case "number":
            return ball(literal_value(node.literal))
        case "pi":
            return arb.pi()
        case "abs":
            return abs(args[0])
        case "^":
            return _power(args[0], args[1], defined)
        case "sqrt":
            return _power(args[0], arb(0.5), defined)
        case "ifelse":
            return args[1] if args[0] else args[2]
        case op if op in COMPARE:  # if the threshold's ball overlaps x, they count as equal
            return COMPARE[op](sign(args[0] - args[1]), 0)
        case op if op in BASIC:
            return BASIC[op](*args)
        case "sin" | "cos" | "exp" | "log" | "min" | "max" | "sinh" | "cosh" | "tanh":
            return getattr(args[0], node.op)(*args[1:])
    tree.unknown_operator(node.op)


def enclose(root: Node, x: arb, defined: bool = True) -> arb:
    """A ball that contains the formula's value at every point of the ball `x`."""
    result: arb = fold(root, partial(_node_value, x, defined))
    return result


def _constant(text: str) -> arb:
    with suppress(ValueError):  # a certificate's decimal may be smaller than the parser allows
        return ball(Fraction(text))
    return enclose(parse(text), arb(0))


def _ball_between(ends: tuple[str, str]) -> arb:
    return _constant(ends[0]).union(_constant(ends[1]))


def may_coincide(first: tuple[str, str], second: tuple[str, str]) -> bool:
    """Whether two points may be equal. Each point is given as two constants that enclose it."""
    with precision(_PRECISIONS[2]):
        return _ball_between(first).overlaps(_ball_between(second))


class InnerPiece(NamedTuple):
    """One smooth piece of a formula, in which each ifelse, abs, min and max is replaced by one
    branch.

    If one of those kept the argument u of a radical, such as sqrt(u), from being negative, then
    max(u, 0) or abs(u) takes its place.
    """

    tree: Node
    guarded: Node  # `tree`, with that change made in every radical
    value: Any


def _is_a_radical(node: Node, values: Sequence[Any]) -> bool:
    if node.constant or node.op not in ("sqrt", "^") or values[0] < 0:
        return False
    return node.op == "sqrt" or (node.args[1].constant and not values[1].contains_integer())


def _with_a_guard(radical: Node, args: Sequence[Node]) -> Node:
    """The radical with a guard that keeps its argument >= 0.

    Inside the domain the value is the same.
    """
    if any(node.op == "abs" for node in walk(radical.args[0])):
        return make(radical.op, make("abs", args[0]), *args[1:])
    return make(radical.op, make("max", args[0], tree.rational(0)), *args[1:])


def _with_branch_chosen(node: Node, trees: Sequence[Node], values: Sequence[Any]) -> Node:
    if node.op == "abs" and sign(values[0]):
        return trees[0] if values[0] > 0 else make("neg", trees[0])
    if node.op in ("min", "max") and sign(values[0] - values[1]):
        return trees[1] if (values[0] > values[1]) == (node.op == "min") else trees[0]
    return tree.rebuilt(node, trees)


def piece_at(root: Node, place: float | tuple[str, str]) -> InnerPiece:
    """The smooth piece that applies at a point, given as a double or as two constants that enclose
    it.
    """

    def visit(node: Node, args: Sequence[InnerPiece]) -> InnerPiece:
        values = [arg.value for arg in args]
        trees, guarded = [arg.tree for arg in args], [arg.guarded for arg in args]
        value = _node_value(x, True, node, values)
        if node.op == "ifelse":
            branch = guarded[1 if values[0] else 2]
            return InnerPiece(branch, branch, value)
        if _is_a_radical(node, values):
            piece = node if trees[0] is node.args[0] else _with_a_guard(node, trees)
            return InnerPiece(piece, _with_a_guard(node, guarded), value)
        piece = _with_branch_chosen(node, trees, values)
        return InnerPiece(piece, _with_branch_chosen(node, guarded, values), value)

    with precision(_PRECISIONS[2]):
        x = _ball_between(place) if isinstance(place, tuple) else arb(place)
        return fold(root, visit)


def true_value(root: Node, x: float, defined: bool, scale: float) -> Fraction | float:
    """The true value of a formula at x. It is a fraction, unless it is NaN or infinite.

    Its error is at most 1e-60 times the smaller of its size and `scale`, or else far below the
    smallest double.

    `defined` says that x stands for a point where the formula is proven to be defined. A root's
    argument that is negative only through the rounding of x then counts as zero. For example,
    sqrt(1/10 - x) is 0 at the double 0.1, which is just above 1/10.
    """
    for bits in _PRECISIONS:
        with precision(bits):
            value = enclose(root, arb(x), defined)
            if abs(value) > arb(2) ** 1024:
                return math.inf if value > 0 else -math.inf
            if value.rad() <= value.abs_lower().min(arb(scale)) * 2.0**-200 + arb(2) ** -1200:
                return Fraction(0) if value.contains(0) else sum(bounds(value)) / Fraction(2)
    return math.nan
