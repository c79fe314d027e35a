"""Writing a tree as nested lists in prefix order, which is the `tree` field of a document."""

from collections.abc import Sequence
from typing import Any

from lipbench.loader.expression.tree import Node, fold


def _visit(node: Node, args: Sequence[Any]) -> Any:
    if node.op == "number":
        value = float(node.literal)
        return int(value) if value.is_integer() and value < 2**31 else value
    return (node.op, *args) if args else node.op


def to_prefix(root: Node) -> Any:
    return fold(root, _visit)


def same_prefix(given: Any, expected: Any) -> bool:
    pairs = [(given, expected)]
    for left, right in pairs:
        if isinstance(right, tuple):
            if not isinstance(left, list | tuple) or len(left) != len(right):
                return False
            pairs.extend(zip(left, right, strict=True))
        elif isinstance(left, bool) or left != right:
            return False
    return True
