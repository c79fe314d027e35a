"""Checking a stored function's Lipschitz constants, steepest place and derivative
against a proof.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

from flint import arb

from lipbench.loader.balls import ball
from lipbench.loader.errors import RefusedError
from lipbench.loader.expression.hyperbolic import readable_formula
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node, make, rational
from lipbench.loader.formats.certificate import Enclosure
from lipbench.loader.formats.document import DerivativeDocument
from lipbench.prover.arithmetic.exact_points import hull, is_zero_between
from lipbench.prover.arithmetic.expansions import is_singular
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.proofs import derivatives
from lipbench.prover.proofs.derivatives import Derivative
from lipbench.prover.proofs.lipschitz import Slope, across_gaps, as_steep_as, never_steeper
from lipbench.prover.proofs.pieces import Piecewise, end_slope, on_segments

Faults = Iterator[str]

_WIDTH = Fraction(1, 10**9)


def fault_unless(holds: bool, field: str, in_the_file: object, proven: object) -> Faults:
    """Yield a message that the stored value differs from the proven one, unless `holds` is true."""
    if not holds:
        yield f"{field} is {in_the_file}, but the proof gives {proven}"


def constant_faults(
    field: str,
    constant: float,
    enclosure: Enclosure,
    function: Piecewise,
    slope: Slope,
    sharpen: Callable[[Fraction], Slope],
) -> Faults:
    """The faults in a stored Lipschitz constant and its enclosure.

    `sharpen(bound)` repeats the search for the constant, and tries to get below that bound.
    """
    lo, hi = map(Fraction, enclosure)
    is_above = slope.upper <= hi
    if slope.lower <= hi < slope.upper:
        is_above = never_steeper(function, rational(hi)) or sharpen(hi).upper <= hi
    is_below = lo <= slope.lower or (lo <= slope.upper and as_steep_as(function, rational(lo)))
    proven = [float(slope.lower), float(slope.upper)]
    is_true = is_above and is_below and hi <= lo * (1 + _WIDTH)
    yield from fault_unless(is_true, f"the enclosure of {field}", list(enclosure), proven)
    yield from fault_unless(constant <= slope.lower * (1 + _WIDTH), field, constant, proven[1])


def _slopes_in(function: Piecewise, box: arb) -> Iterator[arb]:
    for a, b, formula in function.near(box):
        if box.overlaps(hull(a, b)) and a is not b:
            part = box.intersection(hull(a, b))
            yield smooth(formula).derivative(part, 1)
            # Near a singular point that enclosure is NaN, so the slopes at the ends of the part are
            # used too.
            for end, side, edge in ((a, 1, part.lower()), (b, -1, part.upper())):
                if box.overlaps(end.ball) and is_singular(formula, end):
                    yield end_slope(formula, end, side)
                elif a.ball < edge < b.ball:
                    yield smooth(formula).derivative(edge, 1)
    yield from (
        slope_across for p, q, slope_across in across_gaps(function) if box.overlaps(hull(p, q))
    )


def is_steepest(function: Piecewise, slope: Slope, box: arb) -> bool:
    least = ball(slope.lower * (1 - _WIDTH))
    return (
        not slope.upper
        or box.contains(arb(slope.steepest))
        or any(each.is_finite() and not abs(each) < least for each in _slopes_in(function, box))
    )


def _is_derivative(expr: str, function: Piecewise) -> bool:
    """Whether a formula is proven to equal the derivative, even if this release would write it
    differently.
    """
    try:
        stored_pieces = on_segments(parse(expr), function.segments)
    except RefusedError:
        return False
    return not stored_pieces.jumps and all(
        is_zero_between(make("-", true_derivative, stored_formula), p, q)
        for lo, hi, true_derivative in derivatives.piecewise_derivative(function).pieces
        for p, q, stored_formula in stored_pieces.within(lo, hi)
    )


def derivative_faults(
    field: str,
    stored_derivative: DerivativeDocument,
    enclosure: Enclosure,
    tree: Node,
    function: Piecewise,
    proven: Derivative | None,
) -> Faults:
    if proven is None and not function.is_differentiable():
        yield f"{field} is given, but the function is not proven to be differentiable"
        return
    expr = proven.expr if proven else derivatives.formula_of_derivative(tree, function)
    slope = proven.slope if proven else derivatives.slope_of_derivative(function)
    holds = stored_derivative.expr == expr or _is_derivative(stored_derivative.expr, function)
    yield from fault_unless(
        holds,
        f"{field}.expr",
        readable_formula(stored_derivative.expr),
        expr and readable_formula(expr),
    )
    label, derived = f"{field}.lipschitz", derivatives.piecewise_derivative(function)
    sharpen = partial(derivatives.slope_of_derivative, function)
    yield from constant_faults(
        label, stored_derivative.lipschitz, enclosure, derived, slope, sharpen
    )
