"""Splitting a formula into smooth pieces, and proving that they are defined and join
continuously.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, cmp_to_key
from itertools import pairwise
from typing import NamedTuple

from flint import arb

from lipbench.loader.balls import in_range
from lipbench.loader.errors import RefusedError
from lipbench.loader.expression.constants import COMPARE, with_branch_chosen
from lipbench.loader.expression.hyperbolic import in_textbook_form
from lipbench.loader.expression.tree import Node, fold, make, rebuilt, walk
from lipbench.prover.arithmetic import exact, exact_points, forms
from lipbench.prover.arithmetic.derivative import derivative
from lipbench.prover.arithmetic.effort import StuckError, place_text, spend
from lipbench.prover.arithmetic.exact_points import Point, compare, hull, sign_at
from lipbench.prover.arithmetic.expansions import is_singular, limit
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.proofs.domain import ENTIRE, defined_parts
from lipbench.prover.proofs.signs import signs


class Piece(NamedTuple):
    """A segment [lo, hi] on which the function equals one formula, which is analytic inside it."""

    lo: Point
    hi: Point
    formula: Node


@dataclass(frozen=True)
class Piecewise:
    """A function on one or more intervals, as smooth pieces.

    `jumps` has a bound on each jump between pieces that is not proven to be zero.
    """

    pieces: Sequence[Piece]
    jumps: Sequence[tuple[Point, arb]]

    @cached_property
    def _right_ends(self) -> list[arb]:
        return [piece.hi.ball.upper() for piece in self.pieces]

    def near(self, box: arb) -> Iterator[Piece]:
        """Every piece that may overlap `box`."""
        for index in range(bisect_left(self._right_ends, box.lower()), len(self.pieces)):
            if self.pieces[index].lo.ball > box:
                return
            yield self.pieces[index]

    def enclose(self, box: arb) -> arb:
        """A ball that contains the function's values on the part of `box` that lies in
        its domain.
        """
        total = None
        for lo, hi, formula in self.near(box):
            if box.overlaps(hull(lo, hi)):
                part = box.intersection(hull(lo, hi))
                value = smooth(formula).over(part.lower(), part.upper())(0)
                total = value if total is None else total.union(value)
        assert total is not None
        return total + self.total_jump

    @cached_property
    def total_jump(self) -> arb:
        return arb(0, sum((jump for _, jump in self.jumps), arb(0)).upper())

    @cached_property
    def segments(self) -> list[tuple[Point, Point]]:
        """The segments of the function's domain."""
        starts = [right.lo for _, right in self.neighbours(False)]
        ends = [left.hi for left, _ in self.neighbours(False)]
        if not self.pieces:
            return []
        return list(zip([self.pieces[0].lo, *starts], [*ends, self.pieces[-1].hi], strict=True))

    def formula_at(self, point: Point) -> Node:
        """The formula of the piece that contains a point.

        Outside the interval, it is that of the nearest piece.
        """
        for piece in self.near(point.ball):
            if compare(point, piece.hi) <= 0:
                return piece.formula
        return self.pieces[0 if point.ball < self.pieces[0].hi.ball else -1].formula

    def within(self, lo: Point, hi: Point) -> list[Piece]:
        """The pieces, restricted to [lo, hi]."""
        if lo is hi:
            return [Piece(lo, hi, self.formula_at(lo))]
        return [
            Piece(lo if compare(a, lo) <= 0 else a, hi if compare(b, hi) >= 0 else b, formula)
            for a, b, formula in self.near(hull(lo, hi))
            if compare(b, lo) > 0 and compare(a, hi) < 0
        ]

    def neighbours(self, touching: bool) -> list[tuple[Piece, Piece]]:
        """The pairs of neighbouring pieces that touch, or with `touching` false, those with a gap
        between them.
        """
        return [pair for pair in pairwise(self.pieces) if (pair[0].hi is pair[1].lo) == touching]

    def is_differentiable(self) -> bool:
        return not self.jumps and all(same_slope(*pair) for pair in self.neighbours(True))


def end_slope(formula: Node, end: Point, side: int) -> arb:
    """The limit of the slope at a singular point, from the right (1) or from the left (-1)."""
    slope_limit = limit(derivative(formula), end, side)
    if isinstance(slope_limit, float):
        place = place_text(end.ball)
        raise RefusedError(f"it has an unbounded slope at {place}, so it is not Lipschitz")
    if slope_limit is None:
        slope = smooth(formula).derivative(end.ball, 1)
    else:
        slope = forms.value_at(slope_limit, end.ball)
    if not slope.is_finite():
        raise StuckError(
            end.ball, "the argument of a root is zero there, and the slope could not be found"
        )
    return slope


def same_slope(left: Piece, right: Piece) -> bool:
    point, slopes = left.hi, (derivative(left.formula), derivative(right.formula))
    if not (is_singular(left.formula, point) or is_singular(right.formula, point)):
        return sign_at(make("-", *slopes), point) == 0
    before, after = limit(slopes[0], point, -1), limit(slopes[1], point, 1)
    if not (isinstance(before, tuple) and isinstance(after, tuple)):
        # For example, abs(x)^pi has no series expansion at 0, but has a continuous derivative.
        values = (smooth(piece.formula).derivative(point.ball, 1) for piece in (left, right))
        return all(map(arb.is_finite, values)) and sign_at(make("-", *slopes), point) == 0
    return exact_points.is_zero_at(forms.subtract(before, after), point)


def _common_segments(parts: Sequence[list[Piece]]) -> Iterator[tuple[Point, Point, list[Node]]]:
    """Split the pieces of one or two arguments into segments on which each argument has one
    formula.
    """
    first, second = parts[0], parts[-1]
    i, j, lo = 0, 0, first[0].lo
    while i < len(first):
        order = compare(first[i].hi, second[j].hi)
        hi = first[i].hi if order <= 0 else second[j].hi
        yield lo, hi, [first[i].formula, second[j].formula][: len(parts)]
        i, j, lo = i + (order <= 0), j + (order >= 0), hi


def _merged(pieces: list[Piece]) -> list[Piece]:
    merged: list[Piece] = []
    for piece in pieces:
        has_same_formula = merged and merged[-1].formula is piece.formula
        has_same_formula = has_same_formula and not is_singular(piece.formula, piece.lo)
        merged.append(piece._replace(lo=merged.pop().lo) if has_same_formula else piece)
    return merged


def _pieces_of_operation(node: Node, lo: Point, hi: Point, args: list[Node]) -> list[Piece]:
    spend(5)
    if node.op == "abs":
        switch, if_negative, otherwise = args[0], make("neg", args[0]), args[0]
    elif node.op in ("min", "max"):
        switch = make("-", *args)
        if_negative, otherwise = args if node.op == "min" else args[::-1]
    else:
        return [Piece(*part) for part in defined_parts(rebuilt(node, args), node, lo, hi)]
    # Where the switch is zero both formulas are equal, so these pieces join exactly.
    stretches = signs(switch, lo, hi)
    return [Piece(p.point, q.point, if_negative if s == -1 else otherwise) for p, q, s in stretches]


def _smooth_pieces(root: Node, lo: Point, hi: Point) -> list[Piece]:
    """The pieces of a formula without ifelse."""

    def visit(node: Node, args: Sequence[list[Piece]]) -> list[Piece]:
        if not args:
            return [Piece(lo, hi, node)]
        if node.op in ENTIRE and len(args[0]) == len(args[-1]) == 1:
            spend(5)
            return [Piece(lo, hi, rebuilt(node, [arg[0].formula for arg in args]))]
        return _merged(
            [
                piece
                for part in _common_segments(args)
                for piece in _pieces_of_operation(node, *part)
            ]
        )

    return fold(in_textbook_form(root), visit)


def smooth_constant(root: Node) -> Node:
    """A constant without its abs, min and max. It is an error if the constant is not defined."""
    any_point = Point(arb(0))
    return _smooth_pieces(root, any_point, any_point)[0].formula


def constant_point(root: Node) -> Point:
    point = exact_points.at_form(exact.form_of(smooth_constant(root)))
    if not in_range(point.ball):
        raise StuckError(arb(0), "a constant is beyond the range of doubles; rescale the problem")
    return point


def _jump(point: Point, formulas: list[Node]) -> arb:
    """A bound on how much the formulas differ at a point.

    It is zero if they are proven to be equal there.
    """
    total = arb(0)
    for first, second in pairwise(formulas):
        difference = make("-", first, second)
        proven_sign = 0 if first is second else sign_at(difference, point)
        size = smooth(difference).value(point.ball).abs_upper()
        if proven_sign:
            raise RefusedError(
                f"it is not Lipschitz: it jumps by {float(size):.3g} at {place_text(point.ball)}"
            )
        if proven_sign is None:
            if not size < arb(1e-40):
                raise StuckError(point.ball, "could not prove whether the pieces meet or jump")
            total += size
    return total


def piecewise(root: Node, a: Point, b: Point) -> Piecewise:
    """Split a formula into smooth pieces on [a, b], and prove that it is defined and continuous
    there.
    """
    tests = (node for node in walk(root) if node.op in COMPARE)
    thresholds = {test.args[1]: constant_point(test.args[1]) for test in tests}
    points: list[Point] = []
    rank: dict[Point, int] = {}
    # The sort is stable, so a threshold that equals a or b is represented by that end.
    for point in sorted([a, b, *thresholds.values()], key=cmp_to_key(compare)):
        if not points or compare(points[-1], point):
            points.append(point)
        rank[point] = len(points) - 1

    def branch(position: float) -> Node:
        """The formula at the point with this rank. A rank such as 1.5 means between two points."""

        def visit(node: Node, args: Sequence[Node]) -> Node:
            spend(1)
            return with_branch_chosen(
                node, args, lambda threshold: position - rank[thresholds[threshold]]
            )

        return fold(root, visit) if thresholds else root

    if a is b:
        return Piecewise(_smooth_pieces(branch(rank[a]), a, a), ())
    inside = range(rank[a], rank[b] + 1)
    runs = {i: _smooth_pieces(branch(i + 0.5), points[i], points[i + 1]) for i in inside[:-1]}
    jumps = []
    for i in inside if thresholds else ():
        # The value at the point itself may differ from both sides, as in ifelse(x <= a, 5, x) at a.
        formulas = [_smooth_pieces(branch(i), points[i], points[i])[0].formula]
        formulas = [runs[i - 1][-1].formula, *formulas] if i - 1 in runs else formulas
        formulas = [*formulas, runs[i][0].formula] if i in runs else formulas
        if not (jump := _jump(points[i], formulas)).is_zero():
            jumps.append((points[i], jump))
    pieces = _merged([piece for run in runs.values() for piece in run])
    for lo, hi, formula in pieces:
        for end, side in ((lo, 1), (hi, -1)):
            if is_singular(formula, end):
                end_slope(formula, end, side)  # raises RefusedError if the slope is unbounded
    return Piecewise(pieces, jumps)


def on_segments(root: Node, segments: Sequence[tuple[Point, Point]]) -> Piecewise:
    parts = [piecewise(root, *segment) for segment in segments]
    pieces = [piece for part in parts for piece in part.pieces]
    return Piecewise(pieces, [jump for part in parts for jump in part.jumps])
