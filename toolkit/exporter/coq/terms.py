"""Writing formulas and numbers as Coq terms.

This file has to be trusted. docs/proofs.md lists the others that do.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from lipbench.loader.expression import tree
from lipbench.loader.expression.constants import constant_step
from lipbench.loader.expression.hyperbolic import with_hyperbolic_names
from lipbench.loader.expression.infix import (
    ATOM,
    POWER,
    Text,
    bracketed_below,
    standard_text,
    to_text,
)
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.precise import enclose
from lipbench.loader.expression.tree import Node, fold, make, rational, walk

_NAMES = {
    "log": "ln",
    "abs": "Rabs",
    "min": "Rmin",
    "max": "Rmax",
    "^": "power",
    "sin": "sin",
    "cos": "cos",
    "exp": "exp",
    "sqrt": "sqrt",
    "sinh": "sinh",
    "cosh": "cosh",
    "tanh": "tanh",
}
_DEFINED_EVERYWHERE = (
    "x",
    "pi",
    "number",
    "+",
    "-",
    "*",
    "neg",
    "sin",
    "cos",
    "exp",
    "abs",
    "min",
    "max",
)
_DECIDERS = {"<=": "Rle_dec", "<": "Rlt_dec", ">=": "Rge_dec", ">": "Rgt_dec"}


def fraction_of(node: Node) -> Fraction | None:
    is_plain = node.constant and not any(each.op in tree.HYPERBOLIC for each in walk(node))
    value = fold(node, constant_step) if is_plain else None
    return value if isinstance(value, Fraction) else None


def is_whole_power(node: Node) -> bool:
    return node.op == "^" and node.args[1].literal.isdigit()


def tree_for_coq(formula: str) -> Node:
    """A formula's tree for Coq: hyperbolic functions are named, and u^-n is written as 1/u^n."""

    def visit(node: Node, args: Sequence[Node]) -> Node:
        n = fraction_of(node.args[1]) if node.op == "^" else None
        if n is None or n.denominator > 1:
            return tree.rebuilt(node, args)
        power = make("^", args[0], rational(abs(n)))
        return power if n >= 0 else make("/", rational(1), power)

    return with_hyperbolic_names(fold(parse(formula), visit))


def digits(literal: str) -> str:
    """A decimal in a form that Coq reads exactly. A whole number is written without an exponent."""
    mantissa, _, exponent = literal.lower().partition("e")
    if exponent and not exponent.startswith("-") and Fraction(literal).denominator == 1:
        return str(Fraction(literal))
    mantissa = mantissa.removesuffix(".").replace("-.", "-0.")
    if mantissa.startswith("."):
        mantissa = f"0{mantissa}"
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def _dialect(node: Node, args: Sequence[Text]) -> Text | None:
    if node.op == "number":
        return digits(node.literal), ATOM
    if node.op == "pi":
        return "PI", ATOM
    if node.op in ("*", "/"):  # without spaces, Coq could read '(*' or '*)' as part of a comment
        return standard_text(node, args, f" {node.op} ")
    if node.op in tree.COMPARISONS:
        return f"{_DECIDERS[node.op]} {' '.join(bracketed_below(arg, ATOM) for arg in args)}", ATOM
    if node.op == "ifelse":
        return f"(if {args[0][0]} then {args[1][0]} else {args[2][0]})", ATOM
    if node.op == "neg" and node.args[0].op == "^":
        return f"-({args[0][0]})", standard_text(node, args)[1]
    if not args or node.op in ("+", "-", "neg") or is_whole_power(node):
        return None
    return f"{_NAMES[node.op]} {' '.join(bracketed_below(a, ATOM) for a in args)}", POWER


def term(root: Node) -> str:
    return to_text(root, _dialect)


def argument(root: Node) -> str:
    return term(root) if not root.args else f"({term(root)})"


class Condition(NamedTuple):
    """A condition for a formula to be defined: where the guards hold, `0 relation part`
    must hold.
    """

    guards: tuple[tuple[str, Node], ...]  # each is a comparison of x with a threshold
    relation: str  # <, <= or <>
    part: Node

    def __str__(self) -> str:
        guards = "".join(f"x {op} {term(threshold)} -> " for op, threshold in self.guards)
        return f"({guards}0 {self.relation} {term(self.part)})"


def conditions(root: Node, guards: tuple[tuple[str, Node], ...] = ()) -> Iterator[Condition]:
    """The conditions under which a formula is defined.

    They have to be stated, because in Coq, division, ln and sqrt give a value for any argument.
    """
    for node in walk(root, lambda node: node.op == "ifelse"):
        if node.op == "ifelse":
            test, first, second = node.args
            yield from conditions(test.args[1], guards)
            yield from conditions(first, (*guards, (test.op, test.args[1])))
            yield from conditions(second, (*guards, (tree.OPPOSITE[test.op], test.args[1])))
        elif node.op == "/" and not (node.args[1].literal and fraction_of(node.args[1])):
            yield Condition(guards, "<>", node.args[1])
        elif node.op in ("log", "sqrt"):
            yield Condition(guards, "<" if node.op == "log" else "<=", node.args[0])
        elif node.op == "^" and not is_whole_power(node):
            base, exponent = node.args
            is_root = exponent.constant and enclose(exponent, arb(0)) > 0
            yield Condition(guards, "<=" if is_root else "<", base)
            if is_root and not fraction_of(exponent):
                yield Condition(guards, "<", exponent)
        elif node.op not in (*_DEFINED_EVERYWHERE, *tree.HYPERBOLIC, "/", "^"):
            tree.unknown_operator(node.op)
