"""Finding multiple roots, where the derivative is zero too, so that Newton's method
does not work.
"""

from collections.abc import Iterator
from math import factorial

from flint import arb

from lipbench.loader.balls import LONGEST_SERIES, sign
from lipbench.loader.expression.tree import Node, unknown_operator, walk
from lipbench.prover.arithmetic.derivative import derivative
from lipbench.prover.arithmetic.exact import whole_number
from lipbench.prover.arithmetic.exact_points import Point, closed_form_roots, hull, sign_at
from lipbench.prover.arithmetic.newton import contract, is_tight
from lipbench.prover.arithmetic.taylor import Smooth, smooth

_MOST_MULTIPLICITY = 8
_SIGN_RULES = ("*", "/", "neg", "^", "+", "-")


def simple_root(
    root: Node, box: arb, slope: arb, function: Smooth | None = None, start: arb | None = None
) -> Point | None:
    """The root of a formula that changes sign in `box`, where `slope` does not contain zero; or
    None.
    """
    function = function or smooth(root)
    root_ball = contract(function, 0, box, slope, start)
    if root_ball is None or not is_tight(root_ball, box):
        return None
    if not (box.contains(root_ball) or sign(function.derivative(root_ball, 1))):
        return None
    return Point(root_ball, root_of=root)


def _roots_of_factors(root: Node, p: Point, q: Point) -> Iterator[Point]:
    box = hull(p, q)
    factors = (arg for node in walk(root) if node.op in ("*", "^") for arg in node.args)
    for factor in dict.fromkeys(factors):
        function = smooth(factor)
        if sign(function.value(p.ball)) * sign(function.value(q.ball)) < 0:
            slope = function.derivative(box, 1)
            point = simple_root(factor, box, slope) if sign(slope) else None
            if point and sign_at(root, point) == 0:
                yield point


def _roots_of_derivatives(root: Node, p: Point, q: Point) -> Iterator[Point]:
    """Look for a multiple root as a simple root of one of the formula's derivatives."""
    box, lower = hull(p, q), root
    coefficients = smooth(root).coefficients(box, _MOST_MULTIPLICITY + 1)
    order = next((k for k in range(2, len(coefficients)) if sign(coefficients[k])), 0)
    for _ in range(order - 1):
        lower = derivative(lower)
    function = smooth(lower)
    if order and sign(function.value(p.ball)) * sign(function.value(q.ball)) < 0:
        point = simple_root(lower, box, coefficients[order] * factorial(order))
        if point and sign_at(root, point) == 0:
            yield point


def find_root(root: Node, p: Point, q: Point) -> Point | None:
    """A proven root of any multiplicity strictly between two points, or None if none is found."""
    sources = closed_form_roots(root, hull(p, q)), _roots_of_factors(root, p, q)
    for source in (*sources, _roots_of_derivatives(root, p, q)):
        for point in source:
            if p.ball < point.ball and point.ball < q.ball:
                return point
    return None


def _by_multiplicity(root: Node, point: Point, box: arb, side: int) -> int:
    # If the derivatives below order m are zero at the point c, then by Taylor's theorem h(x) is (x
    # - c)^m times the m-th Taylor coefficient at some point of the box.
    for order, coefficient in enumerate(smooth(root).coefficients(box, LONGEST_SERIES)):
        if sign(coefficient):
            return sign(coefficient) * (side if order % 2 else 1)
        if not coefficient.is_finite() or sign_at(root, point) != 0:
            break
        root = derivative(root)
    return 0


def _by_rule(node: Node, signs: list[int]) -> int:
    first, last = signs[0], signs[-1]
    match node.op:
        case "*" | "/":
            return first * last
        case "neg":
            return -first
        case "+" | "-":
            return first if first == (last if node.op == "+" else -last) else 0
        case "^":
            whole_exponent = whole_number(node.args[1])
            return (
                max(first, 0)
                if whole_exponent is None
                else first
                if whole_exponent % 2
                else abs(first)
            )
    unknown_operator(node.op)


def sign_beside(root: Node, point: Point, box: arb, side: int) -> int:
    """The sign of the formula in `box` on the right (1) or left (-1) of a point; 0 if it is not
    proven.
    """
    signs: dict[Node, int] = {}
    for node in walk(root, lambda node: node.op not in _SIGN_RULES):
        signs[node] = (
            sign(smooth(node).value(box))
            or (node.op in _SIGN_RULES and _by_rule(node, [signs[arg] for arg in node.args]))
            or (0 if node.constant else _by_multiplicity(node, point, box, side))
        )
    return signs[root]
