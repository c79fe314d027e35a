"""The interval Newton method."""

from math import factorial

from flint import arb, arb_poly, ctx

from lipbench.loader.balls import meet
from lipbench.prover.arithmetic.taylor import Enclosures, Smooth

_TERMS, _ROUGH_STEPS = 8, 4


def located(over: Enclosures, order: int) -> arb | None:
    """A ball around the root, as from `contract` but wider. It uses only the box's Taylor
    polynomial."""
    current, slope = over.box, over(order + 1)
    for _ in range(_ROUGH_STEPS):
        centre = current.mid()
        step = centre - over.within(order, centre) / slope
        if not (step.is_finite() and over.box.contains(centre)):
            break
        if not step.overlaps(current):
            return None
        narrower = step.intersection(current)
        if not (narrower.rad() < current.rad() * 0.75 and over.box.contains(narrower)):
            break
        current = narrower
        slope = meet(slope, over.within(order + 1, current))
    return current


def contract(
    function: Smooth, order: int, box: arb, slope: arb, start: arb | None = None
) -> arb | None:
    """A ball that holds the root in `box`, if any, of the derivative of this `order`.

    `slope` encloses the next derivative over the box, and has a sign. None proves there is no root.
    `start` is a part of the box that is known to hold the root, if there is one. A root of the
    function itself gets all the precision there is; for the others, a tight ball is enough.
    """
    current, is_fresh = box if start is None else start, False
    centre, least = current.mid(), box.rad() * arb(2) ** (-2 * ctx.prec)
    for _ in range(ctx.prec):
        series = function.coefficients(centre, order + _TERMS)
        polynomial = arb_poly(series)
        for _ in range(order):
            polynomial = polynomial.derivative()
        # Mean value theorem: root = centre - value(centre)/slope(somewhere between the two).
        value = series[order] * factorial(order)
        step = centre - value / slope
        if not step.is_finite():
            break
        if not step.overlaps(current):
            return None
        narrower = step.intersection(current)
        is_exhausted = narrower.rel_accuracy_bits() > ctx.prec - 24 or narrower.rad() < least
        is_done = value.contains(0) or is_exhausted
        is_stalled = is_done or not narrower.rad() < current.rad() * 0.75
        current = narrower if narrower.rad() < current.rad() else current
        if (is_stalled and is_fresh) or ((is_stalled or order) and is_tight(current, box)):
            break
        if is_fresh := is_stalled:
            local = function.derivative(current, order + 1)
            slope = local if local.is_finite() and local.rad() < slope.rad() else slope
        centre = _estimate(polynomial, centre)
        if not (current.contains(centre) and box.contains(centre)):
            centre = current.mid()
            if not box.contains(centre):
                break
    return current


def _estimate(polynomial: arb_poly, centre: arb) -> arb:
    """A point near a root of the Taylor polynomial. Any point is sound, but a good one saves
    steps."""
    offset, slope = arb(0), polynomial.derivative()
    for _ in range(3):
        offset = (offset - polynomial(offset) / slope(offset)).mid()
    return (centre + offset).mid()


def is_tight(root: arb, box: arb) -> bool:
    return root.rad() <= (root.abs_upper() + box.rad()) * arb(2) ** (-ctx.prec * 5 // 8)
