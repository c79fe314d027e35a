"""Any formula as smooth pieces, proven to be defined and to meet."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, cmp_to_key
from itertools import pairwise
from typing import NamedTuple

from flint import arb

from lipbench.loader.balls import in_range
from lipbench.loader.errors import RefusedError
from lipbench.loader.expression.constants import COMPARE
from lipbench.loader.expression.tree import Node, fold, make, rebuilt, walk
from lipbench.prover.arithmetic import exact
from lipbench.prover.arithmetic.derivative import derivative
from lipbench.prover.arithmetic.effort import StuckError, spend, where
from lipbench.prover.arithmetic.points import Point, at_form, compare, hull, sign_at
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.proofs.domain import check_defined
from lipbench.prover.proofs.signs import signs


class Piece(NamedTuple):
    """On all of [lo, hi] the function is this smooth formula."""

    lo: Point
    hi: Point
    formula: Node


@dataclass(frozen=True)
class Piecewise:
    """A function on an interval. `jumps` bounds those that are not proven to be zero."""

    pieces: Sequence[Piece]
    jumps: Sequence[tuple[Point, arb]]

    @cached_property
    def _right_ends(self) -> list[arb]:
        return [piece.hi.ball.upper() for piece in self.pieces]

    def near(self, box: arb) -> Iterator[Piece]:
        """Every piece that may meet `box`."""
        for index in range(bisect_left(self._right_ends, box.lower()), len(self.pieces)):
            if self.pieces[index].lo.ball > box:
                return
            yield self.pieces[index]

    def enclose(self, box: arb) -> arb:
        """Encloses the values on the part of `box`, not empty, that lies in the interval."""
        total = None
        for lo, hi, formula in self.near(box):
            if box.overlaps(hull(lo, hi)):
                value = smooth(formula).enclose(box.intersection(hull(lo, hi)), 1)[0]
                total = value if total is None else total.union(value)
        assert total is not None
        return total + self.total_jump

    @cached_property
    def total_jump(self) -> arb:
        return arb(0, sum((jump for _, jump in self.jumps), arb(0)).upper())

    def formula_at(self, point: Point) -> Node:
        """The formula at a point; that of the nearest piece for a point outside the interval."""
        for piece in self.near(point.ball):
            if compare(point, piece.hi) <= 0:
                return piece.formula
        return self.pieces[0 if point.ball < self.pieces[0].hi.ball else -1].formula

    def within(self, lo: Point, hi: Point) -> list[Piece]:
        """The pieces, cut down to [lo, hi]."""
        if lo is hi:
            return [Piece(lo, hi, self.formula_at(lo))]
        return [
            Piece(lo if compare(a, lo) <= 0 else a, hi if compare(b, hi) >= 0 else b, formula)
            for a, b, formula in self.near(hull(lo, hi))
            if compare(b, lo) > 0 and compare(a, hi) < 0
        ]

    def is_differentiable(self) -> bool:
        return not self.jumps and all(
            sign_at(make("-", derivative(left.formula), derivative(right.formula)), left.hi) == 0
            for left, right in pairwise(self.pieces)
        )


def _overlay(parts: Sequence[list[Piece]]) -> Iterator[tuple[Point, Point, list[Node]]]:
    """The segments on which each of one or two arguments is a single formula."""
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
        same = merged and merged[-1].formula is piece.formula
        merged.append(piece._replace(lo=merged.pop().lo) if same else piece)
    return merged


def _resolved(node: Node, lo: Point, hi: Point, args: list[Node]) -> list[Piece]:
    spend(5)
    if node.op == "abs":
        switch, if_negative, otherwise = args[0], make("neg", args[0]), args[0]
    elif node.op in ("min", "max"):
        switch = make("-", *args)
        if_negative, otherwise = args if node.op == "min" else args[::-1]
    else:
        formula = rebuilt(node, args)
        check_defined(formula, node, lo, hi)
        return [Piece(lo, hi, formula)]
    # Where the switch is zero both formulas agree, so these pieces meet exactly.
    return [
        Piece(left.point, right.point, if_negative if known == -1 else otherwise)
        for left, right, known in signs(switch, lo, hi)
    ]


def _smooth_pieces(root: Node, lo: Point, hi: Point) -> list[Piece]:
    """The pieces of a formula without ifelse."""

    def visit(node: Node, args: Sequence[list[Piece]]) -> list[Piece]:
        if not args:
            return [Piece(lo, hi, node)]
        return _merged([piece for part in _overlay(args) for piece in _resolved(node, *part)])

    return fold(root, visit)


def smooth_constant(root: Node) -> Node:
    """A constant, proven to be defined, without its abs, min and max."""
    anywhere = Point(arb(0))
    return _smooth_pieces(root, anywhere, anywhere)[0].formula


def constant_point(root: Node) -> Point:
    point = at_form(exact.form_of(smooth_constant(root)))
    if not in_range(point.ball):
        raise StuckError(arb(0), "a constant is beyond the range of doubles")
    return point


def _jump(point: Point, formulas: list[Node]) -> arb:
    """A bound on how far the formulas differ at a point, which is zero if they provably agree."""
    total = arb(0)
    for first, second in pairwise(formulas):
        difference = make("-", first, second)
        known = 0 if first is second else sign_at(difference, point)
        size = smooth(difference).value(point.ball).abs_upper()
        if known:
            raise RefusedError(
                f"it is not Lipschitz: it jumps by {float(size):.3g} at {where(point.ball)}"
            )
        if known is None:
            if not size < arb(1e-40):
                raise StuckError(point.ball, "the pieces can be proven neither to meet nor to jump")
            total += size
    return total


def piecewise(root: Node, a: Point, b: Point) -> Piecewise:
    thresholds = {
        node.args[1]: constant_point(node.args[1]) for node in walk(root) if node.op in COMPARE
    }
    points: list[Point] = []
    rank: dict[Point, int] = {}
    # The sort is stable, so a and b stand for any thresholds that equal them.
    for point in sorted([a, b, *thresholds.values()], key=cmp_to_key(compare)):
        if not points or compare(points[-1], point):
            points.append(point)
        rank[point] = len(points) - 1

    def branch(position: float) -> Node:
        """The formula at the point of this rank, or for a half, between two points."""

        def visit(node: Node, args: Sequence[Node]) -> Node:
            spend(1)
            if node.op != "ifelse":
                return rebuilt(node, args)
            test = node.args[0]
            return (
                args[1] if COMPARE[test.op](position, rank[thresholds[test.args[1]]]) else args[2]
            )

        return fold(root, visit)

    inside = range(rank[a], rank[b] + 1)
    runs = {i: _smooth_pieces(branch(i + 0.5), points[i], points[i + 1]) for i in inside[:-1]}
    jumps = []
    for i in inside if thresholds else ():
        # The value at the point itself can come from neither side: ifelse(x <= a, 5, x).
        formulas = [_smooth_pieces(branch(i), points[i], points[i])[0].formula]
        formulas = [runs[i - 1][-1].formula, *formulas] if i - 1 in runs else formulas
        formulas = [*formulas, runs[i][0].formula] if i in runs else formulas
        if not (jump := _jump(points[i], formulas)).is_zero():
            jumps.append((points[i], jump))
    return Piecewise(_merged([piece for run in runs.values() for piece in run]), jumps)
