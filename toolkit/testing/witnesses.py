"""Deciding whether a point or a pair of points refutes a claim.

Each `against_` function returns a failure message, or None. A claim is a double, so it is refuted
only if its error is more than rounding and the `Stated` errors allow. A formula is judged by its
true values, and a Python function by what it returns.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction

from lipbench.loader.expression.constants import to_double
from lipbench.loader.expression.rounding_error import error_bound
from lipbench.loader.function import Formula
from lipbench.testing import allowances
from lipbench.testing.allowances import EXACT, Stated
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.subject import Subject, TestedFunction
from lipbench.testing.unproven import Span

NONE_FEASIBLE = "no feasible point was found, but a search can miss a narrow subregion"
PROVEN_INFEASIBLE = "it is proven that no point is feasible"

# The allowed relative error of a constant, which may have been computed in doubles or written with
# 15 digits.
_CONSTANT_ERROR = Fraction(1, 10**14)
# A true value is accurate to 60 digits.
_VALUE_ERROR = Fraction(1, 10**58)


def is_within_stored_accuracy(
    subject: Subject, function: TestedFunction, x: float, amount: Fraction
) -> bool:
    """Whether a change of `amount` in a proven problem's function could come from rounding, or from
    moving x within the accuracy of a stored point.

    Such a function is proven to have no jump. A definition's function gets no such leeway.
    """
    if not isinstance(function, Formula):
        return False
    value, distance = Fraction(function.true_value(x)), allowances.for_an_end(subject, x)
    neighbouring_values = [function.true_value(x + side * distance) for side in (-1, 1)]
    change = max(
        (abs(y - value) for y in neighbouring_values if isinstance(y, Fraction)),
        default=Fraction(0),
    )
    error = error_bound(function.tree, x, x)
    return amount <= change + Fraction(
        error if math.isfinite(error) else math.ulp(to_double(value))
    )


def _holds_despite_noise(subject: Subject, g: TestedFunction, x: float, noise: float) -> bool:
    """Whether g(x) <= 0, even if the value is off by `noise`.

    A constraint that is exactly 0 on a stretch, as max(0, u) is, holds there. Otherwise it could
    refute nothing.
    """
    value, (a, b) = g.true_value(x), subject.inner_interval
    if value != 0 or not noise:
        return value <= -noise
    distance = 1e-3 * (b - a)
    return all(g.true_value(y) == 0 for y in (max(x - distance, a), min(x + distance, b)))


def satisfies(constraints: Sequence[TestedFunction], x: float) -> bool:
    """Whether x satisfies all of these constraints, judged by their true values."""
    return all(g.true_value(x) <= 0 for g in constraints)


def is_surely_feasible(subject: Subject, x: float, stated: Stated) -> bool:
    """Whether x is feasible, despite the stated noise."""
    return all(_holds_despite_noise(subject, g, x, stated.noise_of(g)) for g in subject.constraints)


def is_well_inside(subject: Subject, x: float) -> bool:
    """Whether x is feasible, and would still be if it were moved within its accuracy."""
    for g in subject.constraints:
        value = g.true_value(x)
        if not isinstance(value, Fraction) or is_within_stored_accuracy(subject, g, x, -value):
            return False
    return True


def against_feasibility(subject: Subject, x: float, stated: Stated = EXACT) -> str | None:
    """A message that names a constraint that x surely violates; else None."""
    for g in subject.constraints:
        value = g.true_value(x)
        if value <= 0:
            continue
        if (
            isinstance(value, Fraction)
            and value > stated.noise_of(g)
            and not is_within_stored_accuracy(subject, g, x, value)
        ):
            return f"{g.name}({x!r}) = {to_double(value)!r} > 0"
        if subject.partial:  # the later constraints need not be defined here
            break
    return None


def largest_slope(constant: float, stated: Stated) -> Fraction:
    """The largest slope that does not refute the constant."""
    return Fraction(constant) * (1 + _CONSTANT_ERROR) + Fraction(stated.margin(constant))


def against_constant(
    function: TestedFunction, constant: float, pair: Span, stated: Stated = EXACT
) -> str | None:
    """A failure message if the slope between the two points is above the constant; else None."""
    u, v = pair
    at_u, at_v = function.true_value(u), function.true_value(v)
    if u == v or not (isinstance(at_u, Fraction) and isinstance(at_v, Fraction)):
        return None
    rise, run = abs(at_u - at_v), abs(Fraction(u) - Fraction(v))
    excess = rise - largest_slope(constant, stated) * run
    if excess <= _VALUE_ERROR * (abs(at_u) + abs(at_v)):
        return None
    if isinstance(function, PythonFunction) and excess <= allowances.for_a_rise(
        function, constant, pair, stated.noise
    ):
        return None
    return (
        f"{function.name} has the slope {to_double(rise / run)!r} between x = {u!r} and x = {v!r}, "
        f"which is above the constant {constant!r}"
    )


def value_in_words(subject: Subject, x: float) -> str:
    return f"f({x!r}) = {to_double(subject.objective.true_value(x))!r}"


def against_infeasibility(subject: Subject, x: float) -> str | None:
    """A failure message if x is feasible, although the problem is said to be
    infeasible; else None.
    """
    if not satisfies(subject.constraints, x):
        return None
    if subject.problem:
        return f"it is stored as infeasible, but x = {x!r} is feasible"
    return f"it is claimed to be infeasible, but x = {x!r} is feasible"


def against_subregions(
    subject: Subject, subregions: Sequence[Span], stated: Stated, x: float
) -> str | None:
    """A failure message if x is feasible but outside the subregions, or infeasible but inside one;
    else None.

    The subregions must be sorted, and must not overlap.
    """
    if not subregions:
        is_feasible = is_surely_feasible(subject, x, stated)
        return f"x = {x!r} is feasible, but there is no subregion" if is_feasible else None
    margin = stated.margin

    def distance_beyond_margin(span: Span) -> float:
        return max(span[0] - x - margin(span[0]), x - span[1] - margin(span[1]))

    after = bisect_right(subregions, (x, math.inf))
    lo, hi = nearest = min(subregions[max(after - 1, 0) : after + 1], key=distance_beyond_margin)
    allowance = allowances.for_an_end(subject, x)
    # For a proven problem, `against_feasibility` itself allows for the error of an end.
    inset = 0.0 if subject.problem else allowance
    if lo + margin(lo) + inset <= x <= hi - margin(hi) - inset:
        violation = against_feasibility(subject, x, stated)
        return violation and f"x = {x!r} is in the subregion [{lo!r}, {hi!r}], but {violation}"
    if distance_beyond_margin(nearest) > allowance and is_surely_feasible(subject, x, stated):
        return f"x = {x!r} is feasible, but in no subregion; the nearest is [{lo!r}, {hi!r}]"
    return None
