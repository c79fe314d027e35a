"""Proving the feasible set, or for an infeasible problem, the least violation."""

import heapq
from collections.abc import Sequence
from functools import reduce
from itertools import count, pairwise

from flint import arb, ctx

from lipbench.prover.arithmetic.effort import StuckError, explaining
from lipbench.prover.arithmetic.exact_points import Point, between, hull
from lipbench.prover.proofs.pieces import Piecewise
from lipbench.prover.proofs.signs import SkipTest, Stretch, signs

Segment = tuple[Point, Point]


def satisfied_parts(
    constraint: Piecewise, segment: Segment, skip: SkipTest | None = None
) -> list[Segment]:
    """The connected parts of a segment on which g <= 0."""
    stretches: list[Stretch] = []
    for lo, hi, formula in constraint.within(*segment):
        stretches += signs(formula, lo, hi, skip)
    for before, after in pairwise(stretches):
        if len({before.right.sign, after.left.sign} - {None}) > 1:
            raise StuckError(
                after.left.point.ball, "its pieces have different signs where they meet"
            )
    components: list[Segment] = []
    for left, right, proven_sign in stretches:
        if proven_sign in (-1, 0):
            parts = [(left.point, right.point)]
        else:
            parts = [
                (end.point, end.point) for end in (left, right) if proven_sign and end.sign == 0
            ]
        for lo, hi in parts:
            components.append(
                (components.pop()[0] if components and components[-1][1] is lo else lo, hi)
            )
    return components


def subregions(constraints: Sequence[Piecewise], a: Point, b: Point) -> list[Segment]:
    """The connected parts of the feasible set, from left to right.

    For a single point, `lo is hi`.
    """
    segments = [(a, b)]
    for number, constraint in enumerate(constraints, 1):

        def excluded_later(p: Point, q: Point, start: int = number) -> bool:
            return any(later.enclose(hull(p, q)) > 0 for later in constraints[start:])

        remaining = []
        with explaining(f"the sign of g{number}"):
            for segment in segments:
                try:
                    remaining += satisfied_parts(constraint, segment)
                except StuckError:
                    # The sign may be unclear only where a later constraint is violated, so try
                    # again without such parts. Any false ends that this gives are then removed by
                    # that later constraint.
                    remaining += satisfied_parts(constraint, segment, excluded_later)
        segments = remaining
    return segments


def least_violation(
    constraints: Sequence[Piecewise], domain: Sequence[Segment], accuracy: float
) -> arb:
    """A ball around the minimum over x of the largest g(x).

    The caller has proven that it is positive.
    """

    def violation(box: arb) -> arb:
        return reduce(arb.max, (constraint.enclose(box) for constraint in constraints))

    def least(box: arb) -> arb:
        value = violation(box)
        return value.lower() if value.is_finite() else arb.neg_inf()

    order = count()
    upper = reduce(arb.min, (violation(end.ball) for segment in domain for end in segment)).upper()
    boxes = [(least(a.ball) if a is b else arb.neg_inf(), next(order), a, b, 0) for a, b in domain]
    heapq.heapify(boxes)
    while True:
        # The bounds are balls of radius zero, so they can be ordered, and the first is the lowest.
        lower, _, p, q, depth = heapq.heappop(boxes)
        if lower > 0 and lower >= upper * (1 - arb(accuracy)):
            return lower.union(upper)
        cut = between(p, q) if depth < ctx.prec else None
        if cut is None:
            raise StuckError(
                p.ball,
                "found no feasible point, but could not prove that a constraint is violated here",
            )
        upper = upper.min(violation(cut.ball)).upper()
        for lo, hi in ((p, cut), (cut, q)):
            heapq.heappush(boxes, (least(hull(lo, hi)), next(order), lo, hi, depth + 1))
