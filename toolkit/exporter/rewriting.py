"""Rewriting a formula without ifelse, min or max, for solvers that only have abs."""

import math
from collections.abc import Sequence
from itertools import pairwise

from lipbench.loader.expression.constants import BASIC, COMPARE, MATH, value_of, with_branch_chosen
from lipbench.loader.expression.hyperbolic import in_textbook_form
from lipbench.loader.expression.lowering import double_node
from lipbench.loader.expression.precise import true_value
from lipbench.loader.expression.rounding_error import error_bound
from lipbench.loader.expression.tree import Node, X, fold, make, rebuilt, substituted, walk


def in_doubles(root: Node, x: float) -> float:
    """The value of a rewritten formula, computed as a solver would.

    NaN if any step is undefined or overflows.
    """

    def visit(node: Node, args: Sequence[float]) -> float:
        if not args:
            return x if node is X else float(node.literal)
        value: float = (BASIC.get(node.op) or MATH[node.op])(*args)
        return value if math.isfinite(value) else math.nan

    try:
        return fold(root, visit)
    except (ArithmeticError, ValueError):
        return math.nan


def _min_or_max_by_abs(op: str, u: Node, v: Node) -> Node:
    twice_the_value = make(
        "+" if op == "max" else "-", make("+", u, v), make("abs", make("-", u, v))
    )
    return make("*", double_node(0.5), twice_the_value)


def _balanced(op: str, operands: Sequence[Node]) -> Node:
    """The min or max of many arguments, as a balanced tree.

    SCIP copies an argument at each level of min or max, so the tree should have few levels.
    """
    if not (half := len(operands) // 2):
        return operands[0]
    return _min_or_max_by_abs(op, _balanced(op, operands[:half]), _balanced(op, operands[half:]))


def _is_a_radical(node: Node) -> bool:
    return node.op == "sqrt" or (node.op == "^" and not float(node.args[1].literal).is_integer())


def _is_never_negative(base: Node, lo: float, hi: float, halvings: int = 10) -> bool:
    if error_bound(make("sqrt", base), lo, hi) < math.inf:
        return True
    middle = lo / 2 + hi / 2
    halves = [(lo, middle), (middle, hi)]
    return halvings > 0 and all(_is_never_negative(base, *half, halvings - 1) for half in halves)


def _stays_defined(base: Node, lo: float, hi: float) -> bool:
    """Whether a root of this base is always defined in doubles on [lo, hi].

    It may not be if the base reaches zero, since rounding can make the base slightly negative.
    """
    if base.op == "abs":
        return True
    return all(in_doubles(base, x) > 1e-9 for x in (lo, hi)) and _is_never_negative(base, lo, hi)


def holds_a_root_at_zero(root: Node, lo: float, hi: float) -> bool:
    """Whether a rewritten formula seems to raise zero to a power below 2 everywhere in [lo, hi]."""
    points = [lo + share * (hi - lo) for share in (0.382, 0.707)]
    roots = (node for node in walk(root) if _is_a_radical(node) and not node.constant)
    bases = (r.args[0] for r in roots if r.op == "sqrt" or float(r.args[1].literal) < 2)
    return any(
        all(abs(in_doubles(base, x)) <= error_bound(base, x, x) < math.inf for x in points)
        for base in bases
    )


def _piece(root: Node, lo: float, hi: float) -> Node:
    """The formula between two neighbouring thresholds, with its constants as doubles."""
    operands: dict[Node, list[Node]] = {}

    def visit(node: Node, args: Sequence[Node]) -> Node:
        if node.constant:
            return double_node(value_of(node))
        if node.op == "ifelse":
            return with_branch_chosen(
                node, args, lambda threshold: lo / 2 + hi / 2 - value_of(threshold)
            )
        if node.op in ("min", "max"):
            operands[node] = []
            for old, new in zip(node.args, args, strict=True):
                operands[node] += operands[old] if old.op == node.op and old in operands else [new]
            return _balanced(node.op, list(dict.fromkeys(operands[node])))
        if node.op == "^" and not args[1].literal:
            return make("exp", make("*", args[1], make("log", args[0])))
        if node.op == "^" and float(args[1].literal) in (0, 1):
            # Solvers cannot differentiate u^0 and u^1 at u = 0.
            return args[0] if float(args[1].literal) else double_node(1)
        if _is_a_radical(rebuilt(node, args)) and not _stays_defined(args[0], lo, hi):
            return rebuilt(node, [make("abs", args[0]), *args[1:]])
        return rebuilt(node, args)

    return fold(root, visit)


def with_abs_alone(formula: Node, a: float, b: float) -> Node:
    """The same function on [a, b], written with abs in place of ifelse, min and max.

    The function is continuous. So it is the sum of its pieces, each evaluated at x limited to that
    piece's range, minus the values at the points where pieces meet.
    """
    root = in_textbook_form(formula)
    all_thresholds = sorted({value_of(node.args[1]) for node in walk(root) if node.op in COMPARE})
    cuts = [a]
    for cut in all_thresholds:
        if min(cut - cuts[-1], b - cut) > 8 * math.ulp(cut):
            cuts.append(cut)
    total = None
    for lo, hi in pairwise([*cuts, b]):
        clamped = X
        if lo > a and hi < b:
            left, right = (make("abs", make("-", X, double_node(end))) for end in (lo, hi))
            twice_clamped = make("+", make("-", left, right), double_node(lo + hi))
            clamped = make("*", double_node(0.5), twice_clamped)
        elif lo > a:
            clamped = _min_or_max_by_abs("max", X, double_node(lo))
        elif hi < b:
            clamped = _min_or_max_by_abs("min", X, double_node(hi))
        piece = substituted(_piece(root, lo, hi), X, clamped)
        if total is not None:
            join = double_node(true_value(formula, lo, True, 1e300))
            piece = make("+", total, make("-", piece, join))
        total = piece
    assert total is not None
    return total
