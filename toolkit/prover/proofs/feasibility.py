"""The feasible set, and for an empty one, by how much every point fails."""

import heapq
from collections.abc import Sequence
from functools import reduce
from itertools import count, pairwise

from flint import arb, ctx

from lipbench.prover.arithmetic.effort import StuckError, explaining
from lipbench.prover.arithmetic.exact_points import Point, between, hull
from lipbench.prover.proofs.pieces import Piecewise
from lipbench.prover.proofs.signs import Skip, Stretch, signs

Segment = tuple[Point, Point]


def satisfied(constraint: Piecewise, segment: Segment, skip: Skip | None = None) -> list[Segment]:
    """The components of {g <= 0} in a segment."""
    stretches: list[Stretch] = []
    for lo, hi, formula in constraint.within(*segment):
        stretches += signs(formula, lo, hi, skip)
    for before, after in pairwise(stretches):
        if len({before.right.sign, after.left.sign} - {None}) > 1:
            raise StuckError(
                after.left.point.ball, "its pieces have different signs where they meet"
            )
    components: list[Segment] = []
    for left, right, known in stretches:
        if known in (-1, 0):
            parts = [(left.point, right.point)]
        else:
            parts = [(end.point, end.point) for end in (left, right) if known and end.sign == 0]
        for lo, hi in parts:
            components.append(
                (components.pop()[0] if components and components[-1][1] is lo else lo, hi)
            )
    return components


def subregions(constraints: Sequence[Piecewise], a: Point, b: Point) -> list[Segment]:
    """All components of the feasible set, left to right. A single point has `lo is hi`."""
    segments = [(a, b)]
    for number, constraint in enumerate(constraints, 1):

        def excluded_later(p: Point, q: Point, start: int = number) -> bool:
            return any(later.enclose(hull(p, q)) > 0 for later in constraints[start:])

        remaining = []
        with explaining(f"the sign of g{number}"):
            for segment in segments:
                try:
                    remaining += satisfied(constraint, segment)
                except StuckError:
                    # The trouble may lie where another constraint fails anyway. The false ends
                    # that skipping makes lie there too, so that constraint removes them.
                    remaining += satisfied(constraint, segment, excluded_later)
        segments = remaining
    return segments


def least_violation(
    constraints: Sequence[Piecewise], domain: Sequence[Segment], accuracy: float
) -> arb:
    """A ball around the minimum over x of the largest g(x), which is known to be positive."""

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
        # The bounds are exact balls, so they are ordered, and the first is the least of all.
        lower, _, p, q, depth = heapq.heappop(boxes)
        if lower > 0 and lower >= upper * (1 - arb(accuracy)):
            return lower.union(upper)
        cut = between(p, q) if depth < ctx.prec else None
        if cut is None:
            raise StuckError(p.ball, "could not prove that it is not zero")
        upper = upper.min(violation(cut.ball)).upper()
        for lo, hi in ((p, cut), (cut, q)):
            heapq.heappush(boxes, (least(hull(lo, hi)), next(order), lo, hi, depth + 1))
