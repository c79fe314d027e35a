"""Rewriting a tree so that it is fast to evaluate in doubles, for both numbers and arrays.

Constant parts are computed once, and small powers become products. Nothing is reordered, so the
prover's bound on the rounding error of the written formula still holds.
"""

import math
from collections.abc import Sequence

from lipbench.loader.expression.constants import Constant, constant_step, to_double
from lipbench.loader.expression.tree import Node, fold, make, rebuilt

LARGEST_MULTIPLIED_POWER = 8


def double_node(value: Constant) -> Node:
    """A number node for the double nearest to the value. Its literal is the double's `repr`."""
    return make("number", literal=repr(to_double(value)))


def _power_as_product(base: Node, exponent: int) -> Node:
    if exponent == 1:
        return base
    half = _power_as_product(base, exponent // 2)
    square = make("*", half, half)
    return make("*", square, base) if exponent % 2 else square


def _visit(node: Node, args: Sequence[Node | Constant]) -> Node | Constant:
    if node.constant:
        return constant_step(node, [arg for arg in args if not isinstance(arg, Node)])
    nodes = [arg if isinstance(arg, Node) else double_node(arg) for arg in args]
    if node.op == "^" and not isinstance(args[1], Node):
        exponent = to_double(args[1])
        if exponent in range(1, LARGEST_MULTIPLIED_POWER + 1):
            return _power_as_product(nodes[0], int(exponent))
        if exponent == 0.5:
            # NumPy computes x^0.5 as sqrt(x), which differs at minus infinity. Numbers must agree
            # with arrays.
            return make("sqrt", nodes[0])
    return rebuilt(node, nodes)


def lower(root: Node) -> Node:
    """An equivalent tree whose only constants are doubles, each held as its `repr`."""
    result = fold(root, _visit)
    return result if isinstance(result, Node) else double_node(result)


def for_export(root: Node) -> Node:
    """The tree to export to another language.

    `lower` computes constant parts exactly. Where arithmetic in doubles would give another value,
    the constant part is replaced by its value here. That literal may be inf or nan.
    """
    values: dict[Node, Constant] = {}

    def visit(node: Node, args: Sequence[Node]) -> Node:
        if node.constant:
            arg_values = [values[arg] for arg in node.args]
            values[node] = constant_step(node, arg_values)
            value = to_double(values[node])
            if (
                args
                and to_double(constant_step(node, [to_double(arg) for arg in arg_values])) != value
            ):
                size = double_node(abs(value))
                return make("neg", size) if math.copysign(1, value) < 0 else size
        return rebuilt(node, args)

    return fold(root, visit)
