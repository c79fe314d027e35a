"""The rewrites that make a tree fast in doubles, shared by the scalar and the array back end.

Constants are folded and small powers multiplied out. Nothing is reordered, so the rounding
error stays within the bound that the prover derives for the formula as written.
"""

import math
from collections.abc import Sequence

from lipbench.loader.expression.constants import Constant, rounded, step
from lipbench.loader.expression.tree import Node, fold, make, rebuilt

LARGEST_MULTIPLIED_POWER = 8


def double_node(value: Constant) -> Node:
    """The nearest double as one node, which holds its `repr`."""
    return make("number", literal=repr(rounded(value)))


def _multiplied(base: Node, exponent: int) -> Node:
    if exponent == 1:
        return base
    half = _multiplied(base, exponent // 2)
    square = make("*", half, half)
    return make("*", square, base) if exponent % 2 else square


def _visit(node: Node, args: Sequence[Node | Constant]) -> Node | Constant:
    if node.constant:
        return step(node, [arg for arg in args if not isinstance(arg, Node)])
    nodes = [arg if isinstance(arg, Node) else double_node(arg) for arg in args]
    if node.op == "^" and not isinstance(args[1], Node):
        exponent = rounded(args[1])
        if exponent in range(1, LARGEST_MULTIPLIED_POWER + 1):
            return _multiplied(nodes[0], int(exponent))
        if exponent == 0.5:
            # NumPy makes this substitution itself, and it shows at minus infinity.
            return make("sqrt", nodes[0])
    return rebuilt(node, nodes)


def lower(root: Node) -> Node:
    """An equivalent tree whose only constants are doubles, each held as its `repr`."""
    result = fold(root, _visit)
    return result if isinstance(result, Node) else double_node(result)


def for_export(root: Node) -> Node:
    """The tree, with each constant folded that plain doubles would get differently from `lower`.

    A folded constant is held as the `repr` of its size, which may be inf or nan.
    """
    values: dict[Node, Constant] = {}

    def visit(node: Node, args: Sequence[Node]) -> Node:
        if node.constant:
            given = [values[arg] for arg in node.args]
            values[node] = step(node, given)
            value = rounded(values[node])
            if args and rounded(step(node, [rounded(arg) for arg in given])) != value:
                size = double_node(abs(value))
                return make("neg", size) if math.copysign(1, value) < 0 else size
        return rebuilt(node, args)

    return fold(root, visit)
