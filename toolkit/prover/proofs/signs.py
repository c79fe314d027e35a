"""The sign of a smooth formula all along a segment: every root, and that there are no others."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from flint import ctx

from lipbench.loader.balls import sign
from lipbench.loader.expression.tree import Node, make, rational, rebuilt, walk
from lipbench.prover.arithmetic.effort import StuckError, remembered
from lipbench.prover.arithmetic.exact_points import Point, between, cut_at, is_zero_between, sign_at
from lipbench.prover.arithmetic.expansions import beside, is_singular
from lipbench.prover.arithmetic.newton import located
from lipbench.prover.arithmetic.numerators import numerator
from lipbench.prover.arithmetic.taylor import SHARE, Derived, Smooth, smooth
from lipbench.prover.proofs.multiple_roots import find_root, sign_beside, simple_root

Skip = Callable[[Point, Point], bool]

_SHARES = (SHARE, 0.5546875, 0.4140625)
_MANY_BOXES, _SAMPLE = 24, 8
_FACTORS = ("*", "/", "neg")
_UNDECIDED = "it comes so close to zero that a root could be neither found nor ruled out"


class Mark(NamedTuple):
    """A point and the formula's sign there. The sign is None only in a part that was skipped."""

    point: Point
    sign: int | None


class Stretch(NamedTuple):
    """The formula has `sign` strictly between two marks; None if that was not asked for."""

    left: Mark
    right: Mark
    sign: int | None


@dataclass(frozen=True)
class _Open:
    left: Mark
    right: Mark


def _one_sign(left: Mark, right: Mark, known: int) -> Stretch:
    return Stretch(Mark(left.point, known), Mark(right.point, known), known)


def _beside_a_root_of_zero(root: Node, left: Mark, right: Mark) -> Stretch | None:
    for end, side in ((left, 1), (right, -1)):
        if not end.sign and is_singular(root, end.point):
            known, _, there = beside(root, end.point, side, right.point.ball - left.point.ball)
            if known:
                mark = Mark(end.point, there if end.sign is None else 0)
                return Stretch(mark, right, known) if side > 0 else Stretch(left, mark, known)
    return None


def _examine(
    root: Node, function: Smooth, box: _Open, depth: int, skip: Skip | None
) -> list[Stretch | _Open]:
    left, right = box.left, box.right
    p, q = left.point, right.point
    if skip and skip(p, q):
        return [Stretch(left, right, None)]
    over = function.over(p.ball, q.ball)
    span = over.box
    if known := sign(over(0)):
        return [_one_sign(left, right, known)]
    slope = over(1)
    if sign(slope) and left.sign is not None and right.sign is not None:
        # Strictly monotone: there is a root inside exactly if the ends have opposite signs.
        if left.sign * right.sign >= 0:
            return [Stretch(left, right, left.sign or right.sign)]
        point = simple_root(root, span, slope, function, located(over, 0))
        if point:
            zero = Mark(point, 0)
            return [Stretch(left, zero, left.sign), Stretch(zero, right, right.sign)]
    elif depth and depth % 4 == 0:
        # These steps are slow, so they wait for a box that plain halving does not settle.
        if stretch := _beside_a_root_of_zero(root, left, right):
            return [stretch]
        for end, other, side in ((left, right, 1), (right, left, -1)):
            if end.sign == 0 and other.sign and sign_beside(root, end.point, span, side):
                return [Stretch(left, right, other.sign)]
        looks_multiple = depth >= 24 or sign(over(2)) or sign(over(3))
        point = find_root(root, p, q) if depth % 8 == 0 and looks_multiple else None
        if point:
            return [_Open(left, Mark(point, 0)), _Open(Mark(point, 0), right)]
    for share in _SHARES if depth < ctx.prec else ():
        if cut := cut_at(over.centre, p, q) if share == SHARE else between(p, q, share):
            value = over.at_centre(0) if share == SHARE else function.value(cut.ball)
            if known := sign(value):
                return [_Open(left, Mark(cut, known)), _Open(Mark(cut, known), right)]
    raise StuckError(span, _UNDECIDED)


@remembered
def _without_exponentials(root: Node) -> Node:
    """A formula with the same signs. exp(u) is positive, but a wide ball around it holds 0."""
    known: dict[Node, Node] = {}
    for node in walk(root, lambda node: node.op not in _FACTORS):
        if node.op in _FACTORS:
            known[node] = rebuilt(node, [known[arg] for arg in node.args])
        else:
            known[node] = rational(1) if node.op == "exp" else node
    return known[root]


def _with_the_same_signs(root: Node, lo: Point, hi: Point) -> Node | None:
    other = None if is_singular(root, lo) or is_singular(root, hi) else numerator(root)
    for share in (*_SHARES, 0.01, 0.99) if other else ():
        if other and (point := between(lo, hi, share)):
            turn = sign(smooth(root).value(point.ball)) * sign(smooth(other).value(point.ball))
            if turn:
                return other if turn > 0 else make("neg", other)
    return None


def _settled(function: Smooth, boxes: list[_Open]) -> int:
    """How many of a sample show a sign or a slope. This only chooses between two formulas."""
    sample = boxes[:: len(boxes) // _SAMPLE]
    enclosures = (function.over(box.left.point.ball, box.right.point.ball) for box in sample)
    return sum(bool(sign(over(0)) or sign(over(1))) for over in enclosures)


def signs(
    root: Node,
    lo: Point,
    hi: Point,
    skip: Skip | None = None,
    primitive: Node | None = None,
    *,
    may_restart: bool = True,
) -> list[Stretch]:
    """Stretches that cover [lo, hi], left to right. If `lo is hi` there is one, of no length.

    `skip(p, q)` is true if the caller has proven that [p, q] does not matter. `primitive` is a
    formula whose derivative `root` is; its Taylor series are shorter work.
    """
    given, root = root, _without_exponentials(root)
    if primitive and root is given and not (is_singular(root, lo) or is_singular(root, hi)):
        function: Smooth = Derived(smooth(primitive))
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
    # Breadth first, so that a `skip` which learns from what it sees has seen all of the segment.
    items: list[Stretch | _Open] = [_Open(left, right)]
    depth, crowd = 0, _MANY_BOXES
    while any(isinstance(item, _Open) for item in items):
        examined: list[Stretch | _Open] = []
        for item in items:
            if isinstance(item, Stretch):
                _append(examined, item)
                continue
            for part in _examine(root, function, item, depth, skip):
                _append(examined, part)
        items, depth = examined, depth + 1
        if may_restart and len(boxes := [i for i in items if isinstance(i, _Open)]) > crowd:
            # Multiplying out cures some cancellation, and in a long polynomial causes more.
            other, crowd = _with_the_same_signs(root, lo, hi), 2 * len(boxes)
            if other and _settled(smooth(other), boxes) > _settled(function, boxes):
                with suppress(StuckError):
                    return signs(other, lo, hi, skip, may_restart=False)
                may_restart = False
    return [item for item in items if isinstance(item, Stretch)]


def _continues(last: Stretch, item: Stretch) -> bool:
    return last.sign == item.sign and item.sign in (None, item.left.sign)


def _append(items: list[Stretch | _Open], item: Stretch | _Open) -> None:
    last = items[-1] if items else None
    if isinstance(last, Stretch) and isinstance(item, Stretch) and _continues(last, item):
        items[-1] = Stretch(last.left, item.right, item.sign)
    else:
        items.append(item)
