"""The interval Newton method."""

from math import factorial

from flint import arb, arb_poly, ctx

from lipbench.loader.balls import intersection
from lipbench.prover.arithmetic.taylor import Enclosures, Smooth

_TERMS, _ROUGH_STEPS = 8, 4


def rough_root(over: Enclosures, order: int) -> arb | None:
    """A rough ball around the root of the derivative of this order, or None if the box has no root.

    It uses only the box's Taylor polynomial, so it is quicker than `contract`, and its ball is
    wider.
    """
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
        slope = intersection(slope, over.within(order + 1, current))
    return current


def contract(
    function: Smooth, order: int, box: arb, slope: arb, start: arb | None = None
) -> arb | None:
    """A narrow ball around the root in `box`, if there is one, of the derivative of this `order`.

    The result None proves that there is no root. `slope` must enclose the next derivative over the
    box, and must not contain zero. `start`, if given, is a part of the box that contains any root.

    A root of the function itself is refined to the full precision. For a derivative's root, a ball
    that `is_tight` is enough.
    """
    current, has_new_slope = box if start is None else start, False
    centre, smallest_radius = current.mid(), box.rad() * arb(2) ** (-2 * ctx.prec)
    for _ in range(ctx.prec):
        series = function.coefficients(centre, order + _TERMS)
        polynomial = arb_poly(series)
        for _ in range(order):
            polynomial = polynomial.derivative()
        # By the mean value theorem, root = centre - value(centre)/slope(t) for some t between them.
        value = series[order] * factorial(order)
        step = centre - value / slope
        if not step.is_finite():
            break
        if not step.overlaps(current):
            return None
        narrower = step.intersection(current)
        is_exhausted = (
            narrower.rel_accuracy_bits() > ctx.prec - 24 or narrower.rad() < smallest_radius
        )
        is_done = value.contains(0) or is_exhausted
        is_stalled = is_done or not narrower.rad() < current.rad() * 0.75
        current = narrower if narrower.rad() < current.rad() else current
        if (is_stalled and has_new_slope) or ((is_stalled or order) and is_tight(current, box)):
            break
        if has_new_slope := is_stalled:
            local = function.derivative(current, order + 1)
            slope = local if local.is_finite() and local.rad() < slope.rad() else slope
        centre = _estimate(polynomial, centre)
        if not (current.contains(centre) and box.contains(centre)):
            centre = current.mid()
            if not box.contains(centre):
                break
    return current


def _estimate(polynomial: arb_poly, centre: arb) -> arb:
    """An approximate root of the Taylor polynomial.

    Any point would be valid, but a good one saves steps.
    """
    offset, slope = arb(0), polynomial.derivative()
    for _ in range(3):
        offset = (offset - polynomial(offset) / slope(offset)).mid()
    return (centre + offset).mid()


def is_tight(root: arb, box: arb) -> bool:
    """Whether a ball around a root is narrow enough, compared with the root's size and the box."""
    return root.rad() <= (root.abs_upper() + box.rad()) * arb(2) ** (-ctx.prec * 5 // 8)
