"""Deciding whether a point or a pair of points refutes a claim.

Each `against_` function returns a failure message, or None. A claim is a double, so it is refuted
only if its error is more than rounding and its `margin` allow. A formula is judged by its true
values. A Python function has none, so its own rounding errors are allowed for too.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from fractions import Fraction

from lipbench.loader.expression.constants import to_double
from lipbench.loader.expression.rounding_error import error_bound
from lipbench.loader.formats.document import accuracy
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.subject import Subject, TestedFunction
from lipbench.testing.unproven import Span

Margin = Callable[[float], float]  # gives the allowed error of a tested number

NONE_FEASIBLE = "no feasible point was found, but a search can miss a narrow subregion"

# The allowed relative error of a constant, which may have been computed in doubles or written with
# 15 digits.
_CONSTANT_ERROR = Fraction(1, 10**14)
# A true value is accurate to 60 digits.
_VALUE_ERROR = Fraction(1, 10**58)


def accuracy_at(subject: Subject, x: float) -> float:
    """How far a stored point may be from the true one."""
    a, b = subject.interval
    return accuracy(x, b - a)


def _is_within_leeway(
    subject: Subject, function: TestedFunction, x: float, value: Fraction, amount: Fraction
) -> bool:
    """Whether a change of `amount` in the function could come from rounding, or from moving x
    within its accuracy.
    """
    neighbouring_values = [
        function.true_value(x + side * accuracy_at(subject, x)) for side in (-1, 1)
    ]
    change = max(
        (abs(y - value) for y in neighbouring_values if isinstance(y, Fraction)),
        default=Fraction(0),
    )
    if isinstance(function, PythonFunction):
        return function.could_be_rounding(amount - change, x)
    error = error_bound(function.tree, x, x)
    return amount <= change + Fraction(
        error if math.isfinite(error) else math.ulp(to_double(value))
    )


def satisfies(constraints: Sequence[TestedFunction], x: float) -> bool:
    """Whether x satisfies all of these constraints, judged by their true values."""
    return all(
        g.surely_holds(x) if isinstance(g, PythonFunction) else g.true_value(x) <= 0
        for g in constraints
    )


def is_well_inside(subject: Subject, x: float) -> bool:
    """Whether x is feasible, and would still be if it were moved within its accuracy."""
    for g in subject.constraints:
        value = g.true_value(x)
        if not isinstance(value, Fraction) or _is_within_leeway(subject, g, x, value, -value):
            return False
    return True


def against_feasibility(subject: Subject, x: float) -> str | None:
    """A message that names a constraint that x violates, even if x is moved within its accuracy;
    else None.
    """
    for g in subject.constraints:
        value = g.true_value(x)
        if value <= 0:
            continue
        if isinstance(value, Fraction) and not _is_within_leeway(subject, g, x, value, value):
            return f"{g.name}({x!r}) = {to_double(value)!r} > 0"
        if subject.partial:  # the later constraints need not be defined here
            break
    return None


def against_constant(
    function: TestedFunction, constant: float, pair: Span, margin: float = 0.0
) -> str | None:
    """A failure message if the slope between the two points is above the constant; else None."""
    u, v = pair
    at_u, at_v = function.true_value(u), function.true_value(v)
    if u == v or not (isinstance(at_u, Fraction) and isinstance(at_v, Fraction)):
        return None
    rise, run = abs(at_u - at_v), abs(Fraction(u) - Fraction(v))
    excess = rise - (Fraction(constant) * (1 + _CONSTANT_ERROR) + Fraction(margin)) * run
    if excess <= _VALUE_ERROR * (abs(at_u) + abs(at_v)):
        return None
    if isinstance(function, PythonFunction) and function.could_be_rounding(excess, u, v):
        return None
    return (
        f"{function.name} has the slope {to_double(rise / run)!r} between x = {u!r} and x = {v!r}, "
        f"which is above the constant {constant!r}"
    )


def side_of_minimum(subject: Subject, minimum: float, x: float, margin: float) -> int:
    """-1 if f(x) is below the minimum by more than is allowed, 1 if it is above by that much, and
    else 0.
    """
    value = subject.objective.true_value(x)
    if not isinstance(value, Fraction):
        return 0
    excess = value - Fraction(minimum)
    unexplained = abs(excess) - Fraction(math.ulp(minimum)) - Fraction(margin)
    if unexplained <= 0 or _is_within_leeway(subject, subject.objective, x, value, unexplained):
        return 0
    return 1 if excess > 0 else -1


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


def against_minimum(subject: Subject, minimum: float, margin: float, x: float) -> str | None:
    """A failure message if x is feasible and f(x) is below the minimum; else None."""
    if not satisfies(subject.constraints, x) or side_of_minimum(subject, minimum, x, margin) >= 0:
        return None
    value = value_in_words(subject, x)
    return f"x = {x!r} is feasible, and {value} is below the minimum {minimum!r}"


def against_subregions(
    subject: Subject, subregions: Sequence[Span], margin: Margin, x: float
) -> str | None:
    """A failure message if x is feasible but outside the subregions, or infeasible but inside one;
    else None.

    The subregions must be sorted, and must not overlap.
    """
    if not subregions:
        is_feasible = satisfies(subject.constraints, x)
        return f"x = {x!r} is feasible, but there is no subregion" if is_feasible else None

    def distance_beyond_margin(span: Span) -> float:
        return max(span[0] - x - margin(span[0]), x - span[1] - margin(span[1]))

    after = bisect_right(subregions, (x, math.inf))
    lo, hi = nearest = min(subregions[max(after - 1, 0) : after + 1], key=distance_beyond_margin)
    if lo + margin(lo) <= x <= hi - margin(hi):
        violation = against_feasibility(subject, x)
        return violation and f"x = {x!r} is in the subregion [{lo!r}, {hi!r}], but {violation}"
    if distance_beyond_margin(nearest) > accuracy_at(subject, x) and satisfies(
        subject.constraints, x
    ):
        return f"x = {x!r} is feasible, but in no subregion; the nearest is [{lo!r}, {hi!r}]"
    return None
