"""Proving the sign of a smooth formula along a whole segment, which includes finding
all its roots.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from flint import ctx

from lipbench.loader.balls import sign
from lipbench.loader.expression.tree import Node, make, rational, rebuilt, walk
from lipbench.prover.arithmetic.effort import StuckError, cached_per_proof
from lipbench.prover.arithmetic.exact_points import Point, between, cut_at, is_zero_between, sign_at
from lipbench.prover.arithmetic.expansions import beside, is_singular
from lipbench.prover.arithmetic.newton import rough_root
from lipbench.prover.arithmetic.numerators import numerator
from lipbench.prover.arithmetic.taylor import CUT_SHARE, Smooth, SmoothDerivative, smooth
from lipbench.prover.proofs.multiple_roots import find_root, sign_beside, simple_root

SkipTest = Callable[[Point, Point], bool]

_CUT_SHARES = (CUT_SHARE, 0.5546875, 0.4140625)
_MANY_BOXES, _SAMPLE_SIZE = 24, 8
_FACTORS = ("*", "/", "neg")
_UNDECIDED = "it comes so close to zero that a root could be neither found nor ruled out"


class Mark(NamedTuple):
    """A point and the formula's sign at it. The sign is None only in a part that was skipped."""

    point: Point
    sign: int | None


class Stretch(NamedTuple):
    """The part between two marks, inside which the formula has one `sign`; None if it
    was skipped.
    """

    left: Mark
    right: Mark
    sign: int | None


@dataclass(frozen=True)
class _OpenBox:
    left: Mark
    right: Mark


def _one_sign(left: Mark, right: Mark, proven_sign: int) -> Stretch:
    return Stretch(Mark(left.point, proven_sign), Mark(right.point, proven_sign), proven_sign)


def _beside_a_singular_point(root: Node, left: Mark, right: Mark) -> Stretch | None:
    for end, side in ((left, 1), (right, -1)):
        if not end.sign and is_singular(root, end.point):
            proven_sign, _, sign_at_the_end = beside(
                root, end.point, side, right.point.ball - left.point.ball
            )
            if proven_sign:
                mark = Mark(end.point, sign_at_the_end if end.sign is None else 0)
                return (
                    Stretch(mark, right, proven_sign)
                    if side > 0
                    else Stretch(left, mark, proven_sign)
                )
    return None


def _examine(
    root: Node, function: Smooth, box: _OpenBox, depth: int, skip: SkipTest | None
) -> list[Stretch | _OpenBox]:
    """Prove the formula's sign in a box, or split the box into smaller ones that are still open."""
    left, right = box.left, box.right
    p, q = left.point, right.point
    if skip and skip(p, q):
        return [Stretch(left, right, None)]
    over = function.over(p.ball, q.ball)
    span = over.box
    if proven_sign := sign(over(0)):
        return [_one_sign(left, right, proven_sign)]
    slope = over(1)
    if sign(slope) and left.sign is not None and right.sign is not None:
        # The formula is strictly monotone, so it has a root inside exactly if the ends have
        # opposite signs.
        if left.sign * right.sign >= 0:
            return [Stretch(left, right, left.sign or right.sign)]
        point = simple_root(root, span, slope, function, rough_root(over, 0))
        if point:
            zero = Mark(point, 0)
            return [Stretch(left, zero, left.sign), Stretch(zero, right, right.sign)]
    elif depth and depth % 4 == 0:
        # These steps are slow, so they are tried only on a box that several bisections did not
        # settle.
        if stretch := _beside_a_singular_point(root, left, right):
            return [stretch]
        for end, other, side in ((left, right, 1), (right, left, -1)):
            if end.sign == 0 and other.sign and sign_beside(root, end.point, span, side):
                return [Stretch(left, right, other.sign)]
        looks_multiple = depth >= 24 or sign(over(2)) or sign(over(3))
        point = find_root(root, p, q) if depth % 8 == 0 and looks_multiple else None
        if point:
            return [_OpenBox(left, Mark(point, 0)), _OpenBox(Mark(point, 0), right)]
    for share in _CUT_SHARES if depth < ctx.prec else ():
        if cut := cut_at(over.centre, p, q) if share == CUT_SHARE else between(p, q, share):
            value = over.at_centre(0) if share == CUT_SHARE else function.value(cut.ball)
            if proven_sign := sign(value):
                return [
                    _OpenBox(left, Mark(cut, proven_sign)),
                    _OpenBox(Mark(cut, proven_sign), right),
                ]
    raise StuckError(span, _UNDECIDED)


@cached_per_proof
def _without_exponentials(root: Node) -> Node:
    """A formula with the same signs, in which each factor exp(u) is replaced by 1.

    exp(u) is positive, but a wide ball around it would contain 0.
    """
    rewritten: dict[Node, Node] = {}
    for node in walk(root, lambda node: node.op not in _FACTORS):
        if node.op in _FACTORS:
            rewritten[node] = rebuilt(node, [rewritten[arg] for arg in node.args])
        else:
            rewritten[node] = rational(1) if node.op == "exp" else node
    return rewritten[root]


def _with_the_same_signs(root: Node, lo: Point, hi: Point) -> Node | None:
    numerator_tree = None if is_singular(root, lo) or is_singular(root, hi) else numerator(root)
    for share in (*_CUT_SHARES, 0.01, 0.99) if numerator_tree else ():
        if numerator_tree and (point := between(lo, hi, share)):
            turn = sign(smooth(root).value(point.ball)) * sign(
                smooth(numerator_tree).value(point.ball)
            )
            if turn:
                return numerator_tree if turn > 0 else make("neg", numerator_tree)
    return None


def _count_settled(function: Smooth, boxes: list[_OpenBox]) -> int:
    """In how many boxes of a sample the sign of the function or its slope is known.

    This only helps to choose between two formulas. No proof depends on it.
    """
    sample = boxes[:: len(boxes) // _SAMPLE_SIZE]
    enclosures = (function.over(box.left.point.ball, box.right.point.ball) for box in sample)
    return sum(bool(sign(over(0)) or sign(over(1))) for over in enclosures)


def signs(
    root: Node,
    lo: Point,
    hi: Point,
    skip: SkipTest | None = None,
    primitive: Node | None = None,
    *,
    may_restart: bool = True,
) -> list[Stretch]:
    """Split [lo, hi] into stretches of one sign, from left to right.

    If `lo is hi`, there is one of length 0. `skip(p, q)` returns true if the caller has proven that
    [p, q] does not matter. `primitive`, if given, is a formula whose derivative is `root`; its
    Taylor series are quicker to compute.
    """
    original, root = root, _without_exponentials(root)
    if primitive and root is original and not (is_singular(root, lo) or is_singular(root, hi)):
        function: Smooth = SmoothDerivative(smooth(primitive))
        left, right = (Mark(p, sign(function.value(p.ball)) or sign_at(root, p)) for p in (lo, hi))
    else:
        function = smooth(root)
        left, right = Mark(lo, sign_at(root, lo)), Mark(hi, sign_at(root, hi))
    if lo is hi:
        if left.sign is None and not (skip and skip(lo, hi)):
            raise StuckError(lo.ball, _UNDECIDED)
        return [Stretch(left, right, left.sign)]
    if not left.sign and not right.sign and is_zero_between(root, lo, hi):
        return [_one_sign(left, right, 0)]
    # Search breadth first. `skip` may learn from each box, so it should see the whole segment
    # early.
    items: list[Stretch | _OpenBox] = [_OpenBox(left, right)]
    depth, box_limit = 0, _MANY_BOXES
    while any(isinstance(item, _OpenBox) for item in items):
        examined: list[Stretch | _OpenBox] = []
        for item in items:
            if isinstance(item, Stretch):
                _append(examined, item)
                continue
            for part in _examine(root, function, item, depth, skip):
                _append(examined, part)
        items, depth = examined, depth + 1
        if may_restart and len(boxes := [i for i in items if isinstance(i, _OpenBox)]) > box_limit:
            # Clearing denominators sometimes reduces cancellation and sometimes increases it, so
            # compare both.
            alternative, box_limit = _with_the_same_signs(root, lo, hi), 2 * len(boxes)
            if alternative and _count_settled(smooth(alternative), boxes) > _count_settled(
                function, boxes
            ):
                with suppress(StuckError):
                    return signs(alternative, lo, hi, skip, may_restart=False)
                may_restart = False
    return [item for item in items if isinstance(item, Stretch)]


def _continues(last: Stretch, item: Stretch) -> bool:
    return last.sign == item.sign and item.sign in (None, item.left.sign)


def _append(items: list[Stretch | _OpenBox], item: Stretch | _OpenBox) -> None:
    last = items[-1] if items else None
    if isinstance(last, Stretch) and isinstance(item, Stretch) and _continues(last, item):
        items[-1] = Stretch(last.left, item.right, item.sign)
    else:
        items.append(item)
