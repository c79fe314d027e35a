"""The expression tree, and the one traversal that every back end uses."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial, reduce
from typing import NoReturn, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")

ARITHMETIC = ("+", "-", "*", "/", "^")
COMPARISONS = ("<=", "<", ">=", ">")
OPPOSITE = {"<=": ">", "<": ">=", ">=": "<", ">": "<="}
FUNCTIONS = dict.fromkeys(("sin", "cos", "exp", "log", "sqrt", "abs"), 1) | {"min": 2, "max": 2}
# used as operators only in trees for people to read, or for Coq
HYPERBOLIC = ("sinh", "cosh", "tanh")


def unknown_operator(op: str) -> NoReturn:
    """Raise an error for an operator that the caller has no rule for.

    A guess could give a false proof.
    """
    raise NotImplementedError(f"there is no rule for the operator {op!r}")


@dataclass(eq=False, repr=False, slots=True, weakref_slot=True)
class Node:
    """An operation and its arguments. Build nodes with `make`, and never change one.

    `op` is "number" (with its decimal `literal`), "x", "pi", "neg", "ifelse" (arguments: a
    comparison of x with a constant, then two branches), or a member of the tables above.
    Equal subexpressions are one object, so they compare in constant time and are computed once.
    """

    op: str
    args: tuple["Node", ...]
    literal: str
    depth: int
    constant: bool


_NODES: WeakValueDictionary[tuple[str, tuple[Node, ...], str], Node] = WeakValueDictionary()


def make(op: str, *args: Node, literal: str = "") -> Node:
    """The node for an operation. Equal subexpressions give the same object."""
    key = (op, args, literal)
    node = _NODES.get(key)
    if node is None:
        depth, constant = 1, op != "x"
        for arg in args:
            depth, constant = max(depth, arg.depth + 1), constant and arg.constant
        node = _NODES[key] = Node(op, args, literal, depth, constant)
    return node


def numeral(text: str) -> Node:
    """The tree of a number as it is written, which may begin with a minus."""
    size = make("number", literal=text.removeprefix("-"))
    return make("neg", size) if text.startswith("-") else size


def rational(value: Fraction | int) -> Node:
    """A constant expression that equals `value` exactly."""
    size, pieces = abs(value.numerator), []
    # Python refuses to print or read an integer of more than 4,300 digits
    while size.bit_length() > 10_000:
        size, low = divmod(size, 10**1000)
        pieces.append(numeral(str(low)))
    node = numeral(str(size))
    for piece in reversed(pieces):
        node = make("+", make("*", node, numeral("1e1000")), piece)
    if value < 0:
        node = make("neg", node)
    return node if value.denominator == 1 else make("/", node, rational(value.denominator))


X = make("x")
PI = make("pi")


def walk(root: Node, is_leaf: Callable[[Node], bool] | None = None) -> Iterator[Node]:
    """Yield each distinct node once, after its arguments.

    The arguments of a node for which `is_leaf` is true are not visited.
    """
    seen: set[Node] = set()
    stack = [(root, False)]
    while stack:
        node, is_expanded = stack.pop()
        if is_expanded:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if is_leaf is None or not is_leaf(node):
                for arg in node.args[::-1]:
                    if arg not in seen:
                        stack.append((arg, False))


@lru_cache(maxsize=64)
def in_order(root: Node) -> tuple[Node, ...]:
    return tuple(walk(root))


def fold(root: Node, visit: Callable[[Node, Sequence[T]], T]) -> T:
    """Compute `visit(node, results for its arguments)` from the leaves up."""
    results: dict[Node, T] = {}
    for node in in_order(root):
        results[node] = visit(node, [results[arg] for arg in node.args])
    return results[root]


def rebuilt(node: Node, args: Sequence[Node]) -> Node:
    """The same operation on other arguments."""
    return make(node.op, *args) if args else node


def substituted(root: Node, old: Node, new: Node) -> Node:
    return fold(root, lambda node, args: new if node is old else rebuilt(node, args))


def product(factors: Iterable[Node]) -> Node:
    return reduce(partial(make, "*"), factors)
