"""Writing a tree as infix text, in lipbench's own syntax or in that of another language."""

from collections.abc import Callable, Sequence

from lipbench.loader.expression import tree
from lipbench.loader.expression.tree import Node

# Levels of precedence, from the lowest. A product that starts with a minus has the level NEGATION.
SUM, NEGATION, PRODUCT, POWER, ATOM = range(5)
Text = tuple[str, int]
Dialect = Callable[[Node, Sequence[Text]], Text | None]


def bracketed_below(text: Text, level: int, brackets: tuple[str, str] = ("(", ")")) -> str:
    """The text, in brackets if its precedence is below `level`."""
    return text[0] if text[1] >= level else brackets[0] + text[0] + brackets[1]


def call(name: str, args: Sequence[Text]) -> Text:
    return f"{name}({', '.join(text for text, _ in args)})", ATOM


def standard_text(node: Node, args: Sequence[Text], op: str | None = None) -> Text:
    """The text of one operation in lipbench's syntax.

    `op`, if given, replaces the operator's symbol.
    """
    symbol = op or node.op
    if not args:
        return node.literal or symbol, ATOM
    if node.op in tree.COMPARISONS:
        return f"{args[0][0]} {symbol} {args[1][0]}", SUM
    if node.op in ("+", "-"):
        return f"{args[0][0]} {symbol} {bracketed_below(args[1], PRODUCT)}", SUM
    if node.op in ("*", "/"):
        level = NEGATION if args[0][1] == NEGATION else PRODUCT
        return (
            f"{bracketed_below(args[0], NEGATION)}{symbol}{bracketed_below(args[1], POWER)}",
            level,
        )
    if node.op == "^":
        return f"{bracketed_below(args[0], ATOM)}{symbol}{bracketed_below(args[1], ATOM)}", POWER
    if node.op == "neg":
        return f"-{bracketed_below(args[0], POWER)}", NEGATION
    if node.op in (*tree.FUNCTIONS, *tree.HYPERBOLIC, "ifelse"):
        return call(symbol, args)
    tree.unknown_operator(node.op)


def to_text(root: Node, dialect: Dialect | None = None) -> str:
    """The tree as infix text.

    A `dialect` gives the text of a node in another language, or None to use lipbench's syntax.
    """

    def visit(node: Node, args: Sequence[Text]) -> Text:
        return (dialect and dialect(node, args)) or standard_text(node, args)

    return tree.fold(root, visit)[0]
