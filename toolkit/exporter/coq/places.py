"""Points that both Coq and the prover know exactly, and scripts for the sign of a
formula at one.
"""

import math
import random
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from lipbench.exporter.coq.terms import argument, fraction_of, is_whole_power
from lipbench.loader.balls import ball, bounds
from lipbench.loader.expression import tree
from lipbench.loader.expression.constants import BASIC, COMPARE, literal_value, with_branch_chosen
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.precise import enclose
from lipbench.loader.expression.tree import Node, X, fold, make, rational, substituted
from lipbench.loader.numerals import decimal
from lipbench.prover.arithmetic import forms
from lipbench.prover.arithmetic.exact_points import Point, at_form, closed_form, compare
from lipbench.prover.arithmetic.numerators import tree_of
from lipbench.prover.proofs.pieces import constant_point

# The hyperbolic functions as the tactic `hyperbolic` rewrites them.
_EXPONENTIALS = {
    "sinh": "(exp(x) - 1/exp(x))/2",
    "cosh": "(exp(x) + 1/exp(x))/2",
    "tanh": "1 - 2/(exp(x)^2 + 1)",
}
_PI = Fraction(31415926535897932, 10**16 + 61)
# The angles whose sine or cosine the tactic `known` can compute, by their multiple of pi/12.
_ANGLES = {
    0: "0",
    2: "(PI / 6)",
    3: "(PI / 4)",
    4: "(PI / 3)",
    6: "(PI / 2)",
    12: "PI",
    18: "(3 * (PI / 2))",
}
_EXACT_VALUES = {
    "sin": {0: 0.0, 2: 0.5, 3: 0.5**0.5, 6: 1.0, 12: 0.0, 18: -1.0},
    "cos": {0: 1.0, 3: 0.5**0.5, 4: 0.5, 6: 0.0, 12: -1.0, 18: 0.0},
}


class NoHintError(Exception):
    """The error for a statement that lipbench cannot write a proof script for."""


class Place(NamedTuple):
    """An exact point, as a tree for Coq and as a Point for the prover."""

    tree: Node
    point: Point

    def __str__(self) -> str:
        return argument(self.tree)

    @property
    def approximate(self) -> Fraction:
        return bounds(self.point.ball)[0]


def number(value: Fraction) -> Node:
    text = decimal(value, 400, True)
    if Fraction(text) == value:
        return tree.numeral(text)
    return make("neg", rational(-value)) if value < 0 else rational(value)


def at(value: Fraction) -> Place:
    return Place(number(value), at_form(forms.constant(value)))


def near(value: Fraction, within: Fraction) -> Place:
    """A place that is a short decimal, and is at most `within`/10 from the value."""
    size = math.log10(within.numerator) - math.log10(within.denominator)
    unit = Fraction(10) ** math.floor(size - 1)
    return at(round(value / unit) * unit)


def place_of_constant(constant: Node) -> Place:
    return Place(constant, constant_point(without_hyperbolic(constant)))


def closed_form_place(point: Point) -> Place | None:
    """The point as a Place, or None if it has no closed form that Coq could use."""

    def visit(node: Node, args: Sequence[Node]) -> Node:
        if node.op != "^" or is_whole_power(node):
            return tree.rebuilt(node, args)
        if fraction_of(args[1]) == Fraction(1, 2):
            return make("sqrt", args[0])
        return make("exp", make("*", args[1], make("log", args[0])))  # Interval accepts this form

    form = closed_form(point)
    return None if form is None else Place(fold(tree_of(form), visit), point)


def order(p: Place, q: Place) -> int:
    return compare(p.point, q.point)


def without_hyperbolic(root: Node) -> Node:
    def visit(node: Node, args: Sequence[Node]) -> Node:
        if node.op in tree.HYPERBOLIC:
            return substituted(parse(_EXPONENTIALS[node.op]), X, args[0])
        return tree.rebuilt(node, args)

    return fold(root, visit)


def thresholds(root: Node) -> list[Place]:
    return [place_of_constant(node.args[1]) for node in tree.walk(root) if node.op in COMPARE]


def branch(root: Node, place: Place) -> Node:
    """The formula with each ifelse replaced by the branch that applies at the place."""

    return fold(
        root,
        lambda node, args: with_branch_chosen(
            node, args, lambda at: order(place, place_of_constant(at))
        ),
    )


def value_at(root: Node, place: Place) -> arb:
    return enclose(root, place.point.ball)


class _Algebra:
    """Predicts whether Coq's algebraic tactics will prove that a constant is zero.

    Like Coq, it knows a few special values, and treats any other sine or logarithm as an unknown.
    It gives each unknown, and pi, an arbitrary rational value, so only a true identity evaluates to
    0.
    """

    def __init__(self) -> None:
        self.steps: list[str] = []
        self.seen: dict[tuple[str, Fraction], tuple[Node, Fraction]] = {}

    def unknown(self, op: str, arg: Node, value: Fraction) -> Fraction:
        is_angle = op in _EXACT_VALUES
        key = value % (2 * _PI) if is_angle else value
        first, first_value = self.seen.setdefault(("angle" if is_angle else op, key), (arg, value))
        if first is not arg and is_angle:
            self.steps.append(f"angle ({(value - first_value) / (2 * _PI)})%Z {argument(first)}")
        elif first is not arg:
            self.steps.append(f"argument {op.replace('log', 'ln')} {argument(first)}")
        return Fraction(random.Random(f"{op}{hash(key)}").random())

    def function(self, op: str, arg: Node, value: Fraction) -> Fraction:
        turns, twelfths = divmod(12 * value / _PI, 24)
        if op in _EXACT_VALUES and twelfths in _EXACT_VALUES[op]:
            self.steps.append(f"angle ({turns})%Z {_ANGLES[int(twelfths)]}")
            return Fraction(_EXACT_VALUES[op][int(twelfths)])
        if {"exp": 0, "log": 1}.get(op) == value:
            self.steps.append(f"argument {op.replace('log', 'ln')} {value}")
            return 1 - value
        if op == "sqrt" and value >= 0:
            root = Fraction(math.isqrt(value.numerator), math.isqrt(value.denominator))
            if root**2 == value and enclose(arg, arb(0)).overlaps(ball(value)):
                self.steps.append(f"square {argument(rational(root))}")
                return root
        return self.unknown(op, arg, value)

    def visit(self, node: Node, args: Sequence[Fraction]) -> Fraction:
        if not args:
            return _PI if node.op == "pi" else literal_value(node.literal)
        if node.op in BASIC:
            return Fraction(BASIC[node.op](*args))
        if is_whole_power(node):
            return args[0] ** int(args[1])
        if node.op == "^":
            if not args[0]:
                return args[0]
            logarithm = make("*", node.args[1], make("log", node.args[0]))
            value = args[1] * self.function("log", node.args[0], args[0])
            return self.function("exp", logarithm, value)
        if node.op == "abs":
            return -args[0] if enclose(node.args[0], arb(0)) < 0 else args[0]
        if node.op in ("min", "max"):
            is_less = enclose(make("-", *node.args), arb(0)) < 0
            return args[is_less == (node.op == "max")]
        return self.function(node.op, node.args[0], args[0])


def zero_tactic(root: Node, place: Place) -> tuple[str, bool]:
    """A tactic that proves that the formula is zero at the place, and whether it is expected to
    succeed.
    """
    algebra = _Algebra()
    try:
        constant = substituted(without_hyperbolic(branch(root, place)), X, place.tree)
        is_zero = not fold(constant, algebra.visit)
    except ZeroDivisionError:
        is_zero = False
    return "; ".join(["plain", "known", *dict.fromkeys(algebra.steps), "exactly"]), is_zero


def not_negative_at(root: Node, place: Place) -> str:
    return "plain; enclose" if value_at(root, place) > 0 else zero_tactic(root, place)[0]
