"""sinh, cosh and tanh in the core language, as accurate in doubles as a library's.

The textbook forms lose all digits near zero, or overflow. These add terms such as u - log(exp(u)),
which are exactly zero, and in doubles are just the rounding error that has to be put right.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node, X, fold, in_order, make, rebuilt, substituted

_CLAMPED = "min(max(x, -1), 1)"
_IN_DOUBLES = {
    "sinh": "(exp(x/2) - 1)*(1 + exp(-x/2))*((exp(x/2) + exp(-x/2))/2) + (x - 2*log(exp(x/2)))",
    "cosh": "exp(x/2)/2*exp(x/2) + exp(-x/2)/2*exp(-x/2)",
    # tanh(x) - tanh(c), which is zero for |x| <= 1, and then tanh(c) with its correction.
    "tanh": "2/(exp(2*c) + 1) - 2/(exp(2*x) + 1)"
    " + ((exp(2*c) - 1)/(exp(2*c) + 1) + (c - log(exp(2*c))/2))",
}
_TEXTBOOK = {
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
    "tanh": "1 - 2/(exp(2*x) + 1)",
}


@cache
def _parsed(text: str) -> Node:
    return parse(text.replace("c", _CLAMPED))


def _filled(text: str, u: Node) -> Node:
    return substituted(_parsed(text), X, u)


def written(name: str, u: Node) -> Node:
    """The tree of sinh, cosh or tanh of u, in the core language."""
    return _filled(_IN_DOUBLES[name], u)


def _argument(node: Node, text: str) -> Node | None:
    """The argument u, if the node is the formula `text` with u in place of x; else None."""
    u, model = node, _parsed(text)
    while model is not X:
        if u.op != model.op:
            return None
        pairs = zip(u.args, model.args, strict=True)
        u, model = next(pair for pair in pairs if not pair[1].constant)
    return u if _filled(text, u) is node else None


def recognised(node: Node, forms: Mapping[str, str] = _IN_DOUBLES) -> tuple[str, Node] | None:
    """The function's name and its argument, if the node is sinh, cosh or tanh written out."""
    for name, text in forms.items() if node.op in ("+", "-", "/") else ():
        if (u := _argument(node, text)) is not None:
            return name, u
    return None


def _replaced(root: Node, old: Mapping[str, str], new: Callable[[str, Node], Node]) -> Node:
    results: dict[Node, Node] = {}

    def visit(node: Node, args: Sequence[Node]) -> Node:
        name_and_argument = recognised(node, old)
        results[node] = (
            new(name_and_argument[0], results[name_and_argument[1]])
            if name_and_argument
            else rebuilt(node, args)
        )
        return results[node]

    return fold(root, visit) if any(node.op == "exp" for node in in_order(root)) else root


def in_textbook_form(root: Node) -> Node:
    """The same function, without the terms that only correct rounding errors."""
    return _replaced(root, _IN_DOUBLES, lambda name, u: _filled(_TEXTBOOK[name], u))


def from_textbook_form(root: Node) -> Node:
    return _replaced(root, _TEXTBOOK, written)


def by_name(root: Node) -> Node:
    """The same formula with sinh, cosh and tanh as operations, for people to read."""
    return _replaced(root, _IN_DOUBLES, make)


def readable(formula: str) -> str:
    tree = parse(formula)
    return formula if (with_names := by_name(tree)) is tree else to_text(with_names)
