"""The interval Newton method."""

from flint import arb, ctx

from lipbench.prover.arithmetic.taylor import Smooth


def contract(function: Smooth, order: int, box: arb, slope: arb) -> arb | None:
    """A ball that holds the root in `box`, if any, of the derivative of this `order`.

    `slope` encloses the next derivative over the box, and has a sign. None proves there is no root.
    """
    current = box
    for _ in range(ctx.prec):
        centre = current.mid()
        if not box.contains(centre):
            break
        # Mean value theorem: root = centre - value(centre)/slope(somewhere between the two).
        step = centre - function.derivative(centre, order) / slope
        if not step.is_finite():
            break
        if not step.overlaps(current):
            return None
        narrower = step.intersection(current)
        if not narrower.rad() < current.rad() * 0.75:
            break
        current = narrower
        local = function.derivative(current, order + 1)
        if local.is_finite() and local.rad() < slope.rad():
            slope = local
        if current.is_exact() or current.rad() < box.rad() * arb(2) ** (-2 * ctx.prec):
            break
    return current


def is_tight(root: arb, box: arb) -> bool:
    return root.rad() <= (root.abs_upper() + box.rad()) * arb(2) ** (-ctx.prec * 5 // 8)
