"""sinh, cosh and tanh written with the core operators, and as accurate as a maths library's.

The textbook formulas lose all digits near zero, or overflow. The formulas here add terms such as u
- log(exp(u)). Such a term is exactly zero in real arithmetic, and in doubles it cancels the
rounding error.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node, X, fold, in_order, make, rebuilt, substituted

_CLAMPED_X = "min(max(x, -1), 1)"
_IN_DOUBLES = {
    "sinh": "(exp(x/2) - 1)*(1 + exp(-x/2))*((exp(x/2) + exp(-x/2))/2) + (x - 2*log(exp(x/2)))",
    "cosh": "exp(x/2)/2*exp(x/2) + exp(-x/2)/2*exp(-x/2)",
    # c is x limited to [-1, 1]. The first line is tanh(x) - tanh(c), which is zero for |x| <= 1.
    # The second is tanh(c), with a term that cancels its rounding error.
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
    return parse(text.replace("c", _CLAMPED_X))


def _with_argument(text: str, u: Node) -> Node:
    return substituted(_parsed(text), X, u)


def written_out(name: str, u: Node) -> Node:
    """The tree of sinh, cosh or tanh of u, in the core language."""
    return _with_argument(_IN_DOUBLES[name], u)


def _argument(node: Node, text: str) -> Node | None:
    """The argument u, if the node is the formula `text` with u in place of x; else None."""
    u, model = node, _parsed(text)
    while model is not X:
        if u.op != model.op:
            return None
        pairs = zip(u.args, model.args, strict=True)
        u, model = next(pair for pair in pairs if not pair[1].constant)
    return u if _with_argument(text, u) is node else None


def as_hyperbolic(node: Node, forms: Mapping[str, str] = _IN_DOUBLES) -> tuple[str, Node] | None:
    """(name, argument) if the node is sinh, cosh or tanh written with core operators; else None."""
    for name, text in forms.items() if node.op in ("+", "-", "/") else ():
        if (u := _argument(node, text)) is not None:
            return name, u
    return None


def _replaced(root: Node, old: Mapping[str, str], new: Callable[[str, Node], Node]) -> Node:
    results: dict[Node, Node] = {}

    def visit(node: Node, args: Sequence[Node]) -> Node:
        name_and_argument = as_hyperbolic(node, old)
        results[node] = (
            new(name_and_argument[0], results[name_and_argument[1]])
            if name_and_argument
            else rebuilt(node, args)
        )
        return results[node]

    return fold(root, visit) if any(node.op == "exp" for node in in_order(root)) else root


def in_textbook_form(root: Node) -> Node:
    """The same function, without the terms that only correct rounding errors."""
    return _replaced(root, _IN_DOUBLES, lambda name, u: _with_argument(_TEXTBOOK[name], u))


def from_textbook_form(root: Node) -> Node:
    return _replaced(root, _TEXTBOOK, written_out)


def with_hyperbolic_names(root: Node) -> Node:
    """The same formula with sinh, cosh and tanh as operations, for people to read."""
    return _replaced(root, _IN_DOUBLES, make)


def readable_formula(formula: str) -> str:
    """A formula's text for people to read, with sinh, cosh and tanh written by name."""
    tree = parse(formula)
    return formula if (with_names := with_hyperbolic_names(tree)) is tree else to_text(with_names)
