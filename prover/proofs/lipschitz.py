"""The least Lipschitz constant.

A continuous function made of smooth pieces has as its least constant the largest |f'| on any piece.
"""

import heapq
import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from flint import arb, ctx

from lipbench.loader.balls import (
    ball,
    bounds,
    double_above,
    double_below,
    in_range,
    nearest_double,
    sign,
)
from lipbench.loader.expression.tree import Node, make, rational
from lipbench.prover.arithmetic import exact
from lipbench.prover.arithmetic.derivative import derivative
from lipbench.prover.arithmetic.effort import OutOfWorkError, StuckError, side_budget
from lipbench.prover.arithmetic.newton import contract, is_tight
from lipbench.prover.arithmetic.points import Point, between, hull
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.proofs.pieces import Piecewise
from lipbench.prover.proofs.signs import Stretch, signs

# The search aims at all the digits that a certificate shows. Where the slope saturates that would
# take too long, so once it is well within the promised 1e-9, it goes on for a few boxes only.
_AIM, _ENOUGH, _PATIENCE = 2.0**-70, 2.0**-36, 100
_LOOSEST = 1e-10
_EXACTNESS_BUDGET, _CLAIM_BUDGET = 100_000, 1_000_000


class Slope(NamedTuple):
    """Bounds on the least constant, and a place where the slope comes that high."""

    lower: Fraction
    upper: Fraction
    steepest: float


class _Search:
    """Branch and bound, taking the box with the highest bound first."""

    def __init__(self) -> None:
        self.lower = self.upper = arb(0)
        self.seen: list[tuple[arb, arb]] = []
        self.boxes: list[tuple[float, int, arb, Node, Point, Point, int]] = []
        self.order = count()

    def visit(self, formula: Node, x: arb) -> None:
        """Take in the slope at a point that certainly belongs to the piece."""
        self.take(x, smooth(formula).derivative(x, 1))

    def take(self, x: arb, signed_slope: arb) -> None:
        slope = abs(signed_slope)
        if not in_range(slope):
            raise StuckError(x, "the slope is beyond the range of doubles")
        self.lower = self.lower.max(slope.lower()).lower()
        self.bound(slope)
        if not slope < self.lower:
            self.seen.append((x, slope))

    def bound(self, slope: arb) -> None:
        if not slope.is_finite():
            raise StuckError(self.seen[-1][0], "the slope cannot be bounded")
        self.upper = self.upper.max(slope.abs_upper()).upper()

    def examine(self, formula: Node, p: Point, q: Point, depth: int) -> None:
        """Settle or queue a box whose ends have been visited."""
        box, function = hull(p, q), smooth(formula)
        _, slope, second, third = function.enclose(box, 4)
        # Where f' is monotone, its extremes are at the ends.
        if slope.abs_upper() < self.lower or sign(second):
            return
        if sign(third):
            # f'' has at most one root, the only other place where f' can be extreme.
            root = contract(function, 2, box, third)
            if root is None or root < p.ball or root > q.ball:
                return
            if is_tight(root, box):
                if p.ball < root and root < q.ball:
                    self.visit(formula, root)
                else:
                    self.bound(function.derivative(root, 1))
                return
        top = slope.abs_upper() if slope.is_finite() else arb.pos_inf()
        heapq.heappush(self.boxes, (-float(top), next(self.order), top, formula, p, q, depth))

    def finish(self, ceiling: arb) -> None:
        patience = _PATIENCE
        while self.boxes:
            _, _, top, formula, p, q, depth = heapq.heappop(self.boxes)
            cut = between(p, q, 0.4921875) if depth < ctx.prec else None
            patience -= top <= self.lower * (1 + arb(_ENOUGH))
            aim = _ENOUGH if patience < 0 and top <= ceiling else _AIM
            if top <= self.lower * (1 + arb(aim if cut else _LOOSEST)):
                self.bound(top)
            elif cut is None:
                raise StuckError(p.ball, "the slope cannot be bounded closely enough")
            else:
                self.visit(formula, cut.ball)
                self.examine(formula, p, cut, depth + 1)
                self.examine(formula, cut, q, depth + 1)


def _excess(function: Piecewise, constant: Node) -> Iterator[Stretch]:
    """The signs of f' - constant and of -f' - constant."""
    for lo, hi, formula in function.pieces:
        for slope in (derivative(formula), make("neg", derivative(formula))):
            yield from signs(make("-", slope, constant), lo, hi)


def never_steeper(function: Piecewise, constant: Node, allowance: int = _CLAIM_BUDGET) -> bool:
    """Whether |f'| <= constant is proven. This decides a constant that is exactly the least."""
    with suppress(StuckError, OutOfWorkError), side_budget(allowance):
        return all(stretch.sign in (-1, 0) for stretch in _excess(function, constant))
    return False


def as_steep_as(function: Piecewise, constant: Node) -> bool:
    """Whether |f'| >= constant is proven at some point."""
    with suppress(StuckError, OutOfWorkError), side_budget(_CLAIM_BUDGET):
        return any(
            {left.sign, right.sign, known} & {0, 1}
            for left, right, known in _excess(function, constant)
        )
    return False


def least_constant(function: Piecewise, ceiling: Fraction | None = None) -> Slope:
    """With a `ceiling`, the search does not stop early while its upper bound is above that."""
    search = _Search()
    for lo, hi, formula in function.pieces:
        slope = exact.form_of(derivative(formula))
        if exact.varies(slope):
            search.visit(formula, lo.ball)
            search.visit(formula, hi.ball)
            search.examine(formula, lo, hi, 0)
        else:
            search.take(lo.ball, exact.value(slope))
    search.finish(arb.pos_inf() if ceiling is None else ball(ceiling))
    place = min((x for x, slope in search.seen if not slope < search.lower), key=float)
    if not search.upper <= search.lower * (1 + arb(_LOOSEST)):
        raise StuckError(place, "the slope can be proven neither zero nor positive")
    lower, upper = bounds(search.lower)[0], bounds(search.upper)[1]
    # A ball around 22 reaches above it, and only an exact argument shows that 22 itself will do.
    short = Fraction(f"{float(upper):.11e}")
    if lower <= short < upper and never_steeper(function, rational(short), _EXACTNESS_BUDGET):
        upper = short
    return Slope(lower, upper, nearest_double(place))


def counterexample(
    function: Piecewise, steepest: float, constant: arb
) -> tuple[float, float] | None:
    """Two doubles between which the slope is proven to exceed `constant`, by the widest margin."""
    a = double_above(bounds(function.pieces[0].lo.ball)[1])
    b = double_below(bounds(function.pieces[-1].hi.ball)[0])
    best, best_excess = None, 0.0
    for halvings in range(50):
        step = math.ldexp(b - a, -halvings)
        left, centre, right = (min(max(steepest + k * step, a), b) for k in (-1, 0, 1))
        for u, v in ((left, right), (left, centre), (centre, right)):
            rise = abs(function.enclose(arb(v)) - function.enclose(arb(u)))
            excess = rise - constant * (arb(v) - arb(u))
            if u < v and excess > 0 and float(excess) > best_excess * (1 + 1e-9):
                best, best_excess = (u, v), float(excess)
    return best
