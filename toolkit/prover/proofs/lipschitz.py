"""Proving bounds on the least Lipschitz constant of a function.

The slope between two points is a weighted mean of the slopes of the parts between them. So the
least constant is the largest |f'| on any piece, or the largest slope across a gap in the domain.
"""

import heapq
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from itertools import count
from typing import NamedTuple

from flint import arb, ctx

from lipbench.loader.balls import ball, bounds, in_range, intersection, nearest_double, sign
from lipbench.loader.expression.tree import Node, make, rational
from lipbench.prover.arithmetic import exact, exact_points, forms
from lipbench.prover.arithmetic.derivative import derivative
from lipbench.prover.arithmetic.effort import OutOfWorkError, StuckError, side_budget
from lipbench.prover.arithmetic.exact_points import Point, cut_at, sign_at
from lipbench.prover.arithmetic.expansions import beside, is_singular, limit
from lipbench.prover.arithmetic.forms import Form
from lipbench.prover.arithmetic.newton import contract, is_tight, rough_root
from lipbench.prover.arithmetic.numerators import numerator
from lipbench.prover.arithmetic.taylor import Enclosures, Smooth, smooth
from lipbench.prover.proofs.pieces import Piece, Piecewise, end_slope
from lipbench.prover.proofs.signs import Stretch, signs

# The search aims for all the digits that a certificate shows (`_TARGET_ACCURACY`). If the slope is
# nearly constant, that takes too long. So once it is well within the promised 1e-9
# (`_GOOD_ACCURACY`), only `_EXTRA_SPLITS` more boxes are split.
_TARGET_ACCURACY, _GOOD_ACCURACY, _EXTRA_SPLITS = 2.0**-70, 2.0**-36, 100
_WORST_ACCURACY = 1e-10
_MANY_BOXES = 64
_EXACTNESS_BUDGET, _CLAIM_BUDGET = 100_000, 1_000_000


class Slope(NamedTuple):
    """Bounds on the least Lipschitz constant, and a place where the slope is that steep."""

    lower: Fraction
    upper: Fraction
    steepest: float


PeakBox = tuple[Point, Point] | None


class _Peak(NamedTuple):
    """The slope at a point.

    `formula` is set if the slope is just the derivative of that formula there.
    """

    point: Point
    slope: arb
    formula: Node | None
    around: PeakBox  # the ends of a box in which the point is the only root of f''


class _Box(NamedTuple):
    priority: float
    order: int
    top: arb
    formula: Node
    p: Point
    q: Point
    depth: int
    over: Enclosures


class _Search:
    """A branch-and-bound search for the steepest slope.

    The box with the highest bound is split first.
    """

    def __init__(self, evaluator: Callable[[Node], Smooth]) -> None:
        self.smooth = evaluator
        # Every slope outside the open boxes is at most `rest`, or at most the slope of one of the
        # `peaks`.
        self.lower = self.rest = arb(0)
        self.peaks: list[_Peak] = []
        self.boxes: list[_Box] = []
        self.order = count()

    def take(
        self, point: Point, slope: arb, formula: Node | None = None, around: PeakBox = None
    ) -> None:
        """Record a slope that the function is proven to have, or to approach as a limit."""
        if not in_range(slope):
            raise StuckError(
                point.ball, "the slope is beyond the range of doubles; rescale the function"
            )
        if not slope.abs_upper() < self.lower:
            self.lower = self.lower.max(slope.abs_lower()).lower()
            self.peaks.append(_Peak(point, slope, formula, around))

    def bound(self, point: Point, slope: arb) -> None:
        if not slope.is_finite():
            raise StuckError(point.ball, "could not find a finite bound on the slope")
        self.rest = self.rest.max(slope.abs_upper()).upper()

    def examine(self, formula: Node, p: Point, q: Point, depth: int) -> None:
        """Rule out a box, or put it in the queue.

        The slopes at its ends must already be recorded.
        """
        over = self.smooth(formula).over(p.ball, q.ball)
        slope = over(1)
        # Where f' is monotone, its extremes are at the ends.
        if slope.abs_upper() < self.lower or sign(over(2)):
            return
        if len(self.boxes) > _MANY_BOXES and over(2).is_finite():
            curvature = numerator(derivative(derivative(formula)))
            if curvature and sign(smooth(curvature).over(p.ball, q.ball)(0)):
                return
        for end, side in ((p, 1), (q, -1)) if depth > 1 and not over(2).is_finite() else ():
            if is_singular(formula, end):
                first, reach = derivative(formula), q.ball - p.ball
                slope = intersection(slope, beside(first, end, side, reach).values)
                is_low = slope.abs_upper() < self.lower
                if is_low or beside(derivative(first), end, side, reach).sign:
                    return
        top = slope.abs_upper() if slope.is_finite() else arb.pos_inf()
        box = _Box(-float(top), next(self.order), top, formula, p, q, depth, over)
        heapq.heappush(self.boxes, box)

    def _has_one_peak(self, formula: Node, p: Point, q: Point, over: Enclosures) -> bool:
        """Finish a box in which f'' has at most one root, and return whether that succeeded.

        That root is the only place inside the box where f' can have an extreme.
        """
        box, function = over.box, self.smooth(formula)
        if not sign(third := over(3)):
            return False
        rough_ball = rough_root(over, 2)
        if rough_ball is None or over.within(1, rough_ball).abs_upper() < self.lower:
            return True
        root = contract(function, 2, box, third, rough_ball)
        if root is None or root < p.ball or root > q.ball:
            return True
        if not is_tight(root, box):
            return False
        slope = function.derivative(root, 1)
        if p.ball < root and root < q.ball:
            self.take(Point(root), slope, formula, (p, q))
        else:
            self.bound(p, slope)
        return True

    def _attains(self, amplitude: Fraction | None, ceiling: arb) -> bool:
        """Finish all boxes at once if the slope reaches a known upper bound on |f'|, as that of a
        sine does.
        """
        if amplitude is None:
            return False
        trial_search = _Search(self.smooth)
        trial_search.lower, trial_search.boxes = self.lower, self.boxes[:1]
        trial_search.finish(ceiling, lambda: amplitude)
        if not ball(amplitude) <= trial_search.lower * (1 + arb(_TARGET_ACCURACY)):
            return False
        self.lower, self.rest = trial_search.lower, self.rest.max(ball(amplitude)).upper()
        self.peaks += trial_search.peaks
        return True

    def finish(self, ceiling: arb, amplitude: Callable[[], Fraction | None]) -> None:
        patience, was_crowded = _EXTRA_SPLITS, False
        while self.boxes:
            if len(self.boxes) > _MANY_BOXES and not was_crowded:
                if self._attains(amplitude(), ceiling):
                    return
                was_crowded = True
            _, _, top, formula, p, q, depth, over = heapq.heappop(self.boxes)
            if top < self.lower or self._has_one_peak(formula, p, q, over):
                continue
            cut = cut_at(over.centre, p, q) if depth < ctx.prec else None
            patience -= top <= self.lower * (1 + arb(_GOOD_ACCURACY))
            aim = _GOOD_ACCURACY if patience < 0 and top <= ceiling else _TARGET_ACCURACY
            if top <= self.lower * (1 + arb(aim if cut else _WORST_ACCURACY)):
                self.bound(p, top)
            elif cut is None:
                raise StuckError(
                    p.ball, "could not bound the slope to the promised accuracy of 1e-9"
                )
            else:
                self.take(cut, over.at_centre(1), formula)
                self.examine(formula, p, cut, depth + 1)
                self.examine(formula, cut, q, depth + 1)

    def sharpen(self) -> None:
        """Recompute with full precision the recorded slopes that may be the steepest."""
        peaks, self.peaks = self.peaks, []
        for point, slope, formula, around in peaks:
            if not slope.abs_upper() < self.lower:
                if formula and point.ball.is_exact() and slope.rel_accuracy_bits() < 100:
                    slope = self.smooth(formula).derivative(point.ball, 1)
                self.take(point, slope, formula, around)

    def start(self, piece: Piece) -> None:
        lo, hi, formula = piece
        if lo is hi:
            return
        over = self.smooth(formula).over(lo.ball, hi.ball)
        is_curved = not cut_at(over.centre, lo, hi) or sign(over.at_centre(2))
        if not is_curved and exact_points.is_zero_between(derivative(derivative(formula)), lo, hi):
            slope = exact.form_of(derivative(formula))
            value = over.at_centre(1) if forms.varies(slope) else forms.value(slope)
            if not sign(value) and exact_points.is_zero_between(derivative(formula), lo, hi):
                value = arb(0)
            self.take(lo, value, None if is_singular(formula, lo) else formula)
            return
        for end, side in ((lo, 1), (hi, -1)):
            if is_singular(formula, end):
                self.take(end, end_slope(formula, end, side))
            else:
                self.take(end, self.smooth(formula).derivative(end.ball, 1), formula)
        self.examine(formula, lo, hi, 0)

    def is_within(self, constant: Fraction) -> bool:
        """Whether the recorded peaks prove |f'| <= constant.

        Exact algebra is used where balls cannot decide.
        """

        def holds(point: Point, slope: arb, formula: Node | None, around: PeakBox) -> bool:
            if formula is None or slope.abs_upper() <= ball(constant):
                return slope.abs_upper() <= ball(constant)
            if around:
                # Newton's method did not prove that the root exists, but a change of sign does.
                left, right = (self.smooth(formula).derivative(end.ball, 2) for end in around)
                if sign(left) * sign(right) >= 0:
                    return False
                point = Point(point.ball, root_of=derivative(derivative(formula)))
            excess = make("-", derivative(formula), rational(constant * sign(slope)))
            return sign_at(excess, point) in (0, -sign(slope))

        with suppress(StuckError, OutOfWorkError), side_budget(_EXACTNESS_BUDGET):
            return self.rest <= ball(constant) and all(holds(*peak) for peak in self.peaks)
        return False


def across_gaps(function: Piecewise) -> Iterator[tuple[Point, Point, arb]]:
    for (_, p, before), (q, _, after) in function.neighbours(False):
        # If both sides are the same line, the slope across the gap is that line's, which its pieces
        # already give exactly.
        is_line = before is after and exact.as_line(exact.form_of(before))
        if not (is_line and any(lo is not hi and f is before for lo, hi, f in function.pieces)):
            ends = (before, p, -1), (after, q, 1)
            u, v = (_end_value(*end) for end in ends)
            slope = (v - u) / (q.ball - p.ball)
            if slope.is_finite() and (slope.contains(0) or slope.contains(arb(float(slope)))):
                exact_slope = _exact_secant(_end_form(*ends[0]), _end_form(*ends[1]), p, q)
                slope = slope if exact_slope is None else exact_slope
            yield p, q, slope


def _end_form(formula: Node, end: Point, side: int) -> Form:
    """The formula's exact value at an end of its domain, or its limit there if it has
    the form 0/0.
    """
    if smooth(formula).value(end.ball).is_finite():
        return exact_points.closed_value(formula, end)
    if not isinstance(end_limit := limit(formula, end, side), tuple):
        raise StuckError(end.ball, "could not find the function's value at that end of its domain")
    return end_limit


def _end_value(formula: Node, end: Point, side: int) -> arb:
    value = smooth(formula).value(end.ball)
    return value if value.is_finite() else forms.value_at(_end_form(formula, end, side), end.ball)


def _exact_secant(u: Form, v: Form, left: Point, right: Point) -> arb | None:
    if forms.varies(u) or forms.varies(v):
        return None
    if u == v:
        return arb(0)
    p, q = exact_points.closed_form(left), exact_points.closed_form(right)
    if p is None or q is None:
        return None
    return forms.value(forms.multiply(forms.subtract(v, u), forms.inverse(forms.subtract(q, p))))


def _excess(function: Piecewise, constant: Node) -> Iterator[Stretch]:
    """The signs of f' - constant and of -f' - constant along every piece."""
    for lo, hi, formula in function.pieces:
        for slope in (derivative(formula), make("neg", derivative(formula))):
            yield from signs(make("-", slope, constant), lo, hi) if lo is not hi else ()


def never_steeper(function: Piecewise, constant: Node, allowance: int = _CLAIM_BUDGET) -> bool:
    """Whether |f'| <= constant is proven everywhere.

    This works even if the constant is exactly the least one.
    """
    with suppress(StuckError, OutOfWorkError), side_budget(allowance):
        most = smooth(constant).value(arb(0))
        if all(abs(slope) <= most for *_, slope in across_gaps(function)):
            return all(stretch.sign in (-1, 0) for stretch in _excess(function, constant))
    return False


def as_steep_as(function: Piecewise, constant: Node) -> bool:
    """Whether |f'| >= constant is proven at some point, or as a limit."""
    with suppress(StuckError, OutOfWorkError), side_budget(_CLAIM_BUDGET):
        stretches = _excess(function, constant)
        return any(
            {left.sign, right.sign, proven_sign} & {0, 1} for left, right, proven_sign in stretches
        )
    return False


def _amplitude(function: Piecewise) -> Fraction | None:
    """An upper bound on |f'| from its coefficients, if f' is a sum of products of
    sines; else None.
    """
    table, largest = forms.atoms(), Fraction(0)
    with suppress(OutOfWorkError), side_budget(_EXACTNESS_BUDGET):
        for piece in function.pieces:
            total = Fraction(0)
            for term, c in exact.form_of(derivative(piece.formula)):
                others = tuple((k, n) for k, n in term if not (table[k].op == "sin" and n > 0))
                factor = ((others, Fraction(1)),)
                if forms.varies(factor) or not in_range(size := forms.value(factor)):
                    return None
                total += abs(c) * bounds(abs(size))[1]
            largest = max(largest, total)
        return largest
    return None


def least_constant(
    function: Piecewise,
    ceiling: Fraction | None = None,
    evaluator: Callable[[Node], Smooth] = smooth,
) -> Slope:
    """Bounds on the least Lipschitz constant.

    If a `ceiling` is given, the search does not stop early while its upper bound is above that.
    """
    search = _Search(evaluator)
    for piece in function.pieces:
        search.start(piece)
    for point, _, slope in across_gaps(function):
        search.take(point, slope)
    amplitude = cache(partial(_amplitude, function))
    search.finish(arb.pos_inf() if ceiling is None else ball(ceiling), amplitude)
    search.sharpen()
    peaks = [peak for peak in search.peaks if not peak.slope.abs_upper() < search.lower]
    if not peaks:  # the domain has at most one point
        place = function.pieces[0].lo.ball if function.pieces else arb(0)
        return Slope(Fraction(0), Fraction(0), nearest_double(place))
    place = min((peak.point.ball for peak in peaks), key=float)
    top = max(search.rest, *(peak.slope.abs_upper() for peak in peaks))
    if not top <= search.lower * (1 + arb(_WORST_ACCURACY)):
        raise StuckError(place, "could not prove whether the slope is zero")
    lower, upper = bounds(search.lower)[0], bounds(top)[1]
    # If the constant is a round number such as 22, its ball reaches above 22. Only an exact
    # argument can show that 22 itself is valid.
    short_constant = Fraction(f"{float(upper):.11e}")
    saturates = top > search.lower * (1 + arb(2 * _TARGET_ACCURACY))
    if lower <= short_constant < upper and not saturates:
        is_a_wave = not function.neighbours(False) and (amplitude() or upper) <= short_constant
        is_shown = is_a_wave or search.is_within(short_constant)
        if is_shown or never_steeper(function, rational(short_constant), _EXACTNESS_BUDGET):
            upper = short_constant
    return Slope(lower, upper, nearest_double(place))
