"""sinh, cosh and tanh in the core language, as accurate in doubles as a library's.

The textbook forms lose all digits near zero, or overflow. These add terms such as u - log(exp(u)),
which are exactly zero, and in doubles are just the rounding error that has to be put right.
"""

from collections.abc import Callable, Sequence
from functools import cache

from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node, X, fold, make, rebuilt, substituted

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
# The way from the top of each form in doubles to its argument.
_PATHS = {"sinh": (1, 0), "cosh": (0, 1, 0, 0), "tanh": (0, 1, 1, 0, 0, 1)}
NAMES = tuple(_PATHS)


@cache
def _parsed(text: str) -> Node:
    return parse(text.replace("c", _CLAMPED))


def _filled(text: str, u: Node) -> Node:
    return substituted(_parsed(text), X, u)


def written(name: str, u: Node) -> Node:
    return _filled(_IN_DOUBLES[name], u)


def recognised(node: Node) -> tuple[str, Node] | None:
    """The name and argument for which `written` gives this very node."""
    for name, path in _PATHS.items() if node.op == "+" else ():
        u, model = node, _parsed(_IN_DOUBLES[name])
        for step in path:
            if u.op != model.op:
                break
            u, model = u.args[step], model.args[step]
        else:
            if written(name, u) is node:
                return name, u
    return None


def _replaced(root: Node, form: Callable[[str, Node], Node]) -> Node:
    results: dict[Node, Node] = {}

    def visit(node: Node, args: Sequence[Node]) -> Node:
        found = recognised(node)
        results[node] = form(found[0], results[found[1]]) if found else rebuilt(node, args)
        return results[node]

    return fold(root, visit)


def in_textbook_form(root: Node) -> Node:
    """The same function, without what only doubles need."""
    return _replaced(root, lambda name, u: _filled(_TEXTBOOK[name], u))


def by_name(root: Node) -> Node:
    """With sinh, cosh and tanh as operations, for people to read."""
    return _replaced(root, make)
