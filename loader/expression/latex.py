"""Writing a formula's tree as LaTeX."""

from collections.abc import Sequence

from lipbench.loader.expression.hyperbolic import with_hyperbolic_names
from lipbench.loader.expression.infix import (
    ATOM,
    NEGATION,
    POWER,
    PRODUCT,
    SUM,
    Text,
    bracketed_below,
)
from lipbench.loader.expression.tree import Node, fold, unknown_operator

_BRACKETS = (r"\left(", r"\right)")
_RELATIONS = {"<=": r"\le", ">=": r"\ge", "<": r"\lt", ">": r"\gt"}
_BEGIN, _END = r"\begin{cases} ", r" \end{cases}"


def _number(literal: str) -> Text:
    digits, _, exponent = literal.lower().partition("e")
    return (rf"{digits} \cdot 10^{{{int(exponent)}}}", PRODUCT) if exponent else (digits, ATOM)


def _visit(node: Node, args: Sequence[Text]) -> Text:
    def arg(index: int, level: int = SUM) -> str:
        return bracketed_below(args[index], level, _BRACKETS)

    match node.op:
        case "number":
            return _number(node.literal)
        case "x" | "pi":
            return ("x" if node.op == "x" else r"\pi"), ATOM
        case "+" | "-":
            left = arg(0, NEGATION if node.args[0].op == "ifelse" else SUM)
            return f"{left} {node.op} {arg(1, PRODUCT)}", SUM
        case "neg":
            return f"-{arg(0, PRODUCT)}", NEGATION
        case "*":
            right = arg(1, PRODUCT)
            dot = r" \cdot " if right[0] in "0123456789." or right.startswith(r"\frac") else " "
            return arg(0, NEGATION) + dot + right, NEGATION if args[0][1] == NEGATION else PRODUCT
        case "/" if node.args[0].op == "neg":
            return rf"-\frac{{{arg(0)[1:]}}}{{{arg(1)}}}", NEGATION
        case "/":
            return rf"\frac{{{arg(0)}}}{{{arg(1)}}}", POWER
        case "^":
            return f"{arg(0, ATOM)}^{{{arg(1)}}}", POWER
        case "sqrt":
            return rf"\sqrt{{{arg(0)}}}", POWER
        case "abs":
            return rf"\left|{arg(0)}\right|", ATOM
        case "ifelse":
            rest = rf"{arg(2)} & \text{{otherwise}}"
            if node.args[2].op == "ifelse":
                rest = arg(2).removeprefix(_BEGIN).removesuffix(_END)
            return rf"{_BEGIN}{arg(1)} & \text{{if }} {arg(0)} \\[6pt] {rest}{_END}", SUM
        case op if op in _RELATIONS:
            return f"x {_RELATIONS[op]} {arg(1)}", SUM
        case "sin" | "cos" | "exp" | "log" | "min" | "max" | "sinh" | "cosh" | "tanh":
            return rf"\{node.op}\left({', '.join(text for text, _ in args)}\right)", POWER
    unknown_operator(node.op)


def to_latex(root: Node) -> str:
    return fold(with_hyperbolic_names(root), _visit)[0]
