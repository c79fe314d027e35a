"""Symbolic differentiation of a tree that has no abs, min, max or ifelse."""

from collections.abc import Sequence

from lipbench.loader.expression.tree import Node, fold, make, rational, unknown_operator
from lipbench.prover.arithmetic.effort import cached_per_proof, spend
from lipbench.prover.arithmetic.exact import whole_number

_ZERO, _ONE, _TWO = rational(0), rational(1), rational(2)


def _times(a: Node, b: Node) -> Node:
    return _ZERO if _ZERO in (a, b) else b if a is _ONE else a if b is _ONE else make("*", a, b)


def _divided(a: Node, b: Node) -> Node:
    return _ZERO if a is _ZERO else make("/", a, b)


def _plus(a: Node, b: Node) -> Node:
    return b if a is _ZERO else a if b is _ZERO else make("+", a, b)


def _negative(a: Node) -> Node:
    return _ZERO if a is _ZERO else make("neg", a)


def _of_power(node: Node, d_base: Node, d_exponent: Node) -> Node:
    base, exponent = node.args
    if not exponent.constant:
        by_base = _divided(_times(exponent, d_base), base)
        return _times(node, _plus(_times(d_exponent, make("log", base)), by_base))
    whole_exponent = whole_number(exponent)
    if whole_exponent in (0, 1):
        return d_base if whole_exponent else _ZERO
    lowered = make("-", exponent, _ONE) if whole_exponent is None else rational(whole_exponent - 1)
    return _times(_times(exponent, make("^", base, lowered)), d_base)


def _visit(node: Node, d: Sequence[Node]) -> Node:
    spend(5)
    if node.constant:
        return _ZERO
    if node.op == "x":
        return _ONE
    u, v = node.args[0], node.args[-1]
    match node.op:
        case "+":
            return _plus(d[0], d[1])
        case "-":
            return _plus(d[0], _negative(d[1]))
        case "neg":
            return _negative(d[0])
        case "*":
            return _plus(_times(d[0], v), _times(u, d[1]))
        case "/":
            return _divided(_plus(d[0], _negative(_times(node, d[1]))), v)
        case "^":
            return _of_power(node, d[0], d[1])
        case "sin":
            return _times(make("cos", u), d[0])
        case "cos":
            return _negative(_times(make("sin", u), d[0]))
        case "exp":
            return _times(node, d[0])
        case "log":
            return _divided(d[0], u)
        case "sqrt":
            return _divided(d[0], _times(_TWO, node))
    unknown_operator(node.op)


@cached_per_proof
def derivative(root: Node) -> Node:
    return fold(root, _visit)
