"""Whether a point or a pair refutes a claim, by the true values of a problem's formulas.

Each `against_` function returns the refutation in words, or None. A claim is a double, so it is
refuted only if it is off by more than rounding explains.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import arb

from lipbench.loader.balls import precision
from lipbench.loader.expression.constants import rounded
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.precise import enclose
from lipbench.loader.expression.rounding_error import error_bound
from lipbench.loader.formats.document import accuracy
from lipbench.loader.function import Formula
from lipbench.loader.problem import Problem, formulas_of
from lipbench.testing.scanning import Span

# A constant may have been computed in doubles, or written with 15 digits.
_CONSTANT_ERROR = Fraction(1, 10**14)
# A true value is known to 60 digits.
_VALUE_ERROR = Fraction(1, 10**58)


def inner_interval(problem: Problem) -> Span:
    """The first and the last double of the true interval, whose ends may be no doubles."""
    a, b = problem.interval
    with precision(256):
        left, right = (enclose(parse(end), arb(0)) for end in problem.document.interval_exact)
        first = math.nextafter(a, b) if left > a else a
        last = math.nextafter(b, a) if right < b else b
    return min(first, last), last


def play(problem: Problem, x: float) -> float:
    """How far a stored point may be from the true one."""
    a, b = problem.interval
    return accuracy(x, b - a)


def _leeway(problem: Problem, formula: Formula, x: float, value: Fraction) -> Fraction:
    """How much a function's value changes within the play of x, and by rounding."""
    beside = [formula.true_value(x + side * play(problem, x)) for side in (-1, 1)]
    change = max((abs(y - value) for y in beside if isinstance(y, Fraction)), default=Fraction(0))
    error = error_bound(formula.tree, x, x)
    return change + Fraction(error if math.isfinite(error) else math.ulp(rounded(value)))


def satisfies(constraints: Sequence[Formula], x: float) -> bool:
    """Whether x truly satisfies all of these constraints."""
    return all(constraint.true_value(x) <= 0 for constraint in constraints)


def is_well_inside(problem: Problem, x: float) -> bool:
    """Whether x is feasible, and so are the points that it may stand for."""
    for constraint in formulas_of(problem)[1:]:
        value = constraint.true_value(x)
        if not isinstance(value, Fraction) or value >= -_leeway(problem, constraint, x, value):
            return False
    return True


def against_feasibility(problem: Problem, x: float) -> str | None:
    """The constraint that x violates, as do the points that it may stand for."""
    for constraint in formulas_of(problem)[1:]:
        value = constraint.true_value(x)
        if value <= 0:
            continue
        if isinstance(value, Fraction) and value > _leeway(problem, constraint, x, value):
            return f"{constraint.name}({x!r}) = {rounded(value)!r} > 0"
        if problem.partial:  # the later constraints need not be defined here
            break
    return None


def against_constant(formula: Formula, constant: float, pair: Span) -> str | None:
    """The slope between two points, if it is above the constant."""
    u, v = pair
    at_u, at_v = formula.true_value(u), formula.true_value(v)
    if u == v or not (isinstance(at_u, Fraction) and isinstance(at_v, Fraction)):
        return None
    rise, run = abs(at_u - at_v), abs(Fraction(u) - Fraction(v))
    doubt = _VALUE_ERROR * (abs(at_u) + abs(at_v))
    if rise <= Fraction(constant) * (1 + _CONSTANT_ERROR) * run + doubt:
        return None
    slope = f"the slope {rounded(rise / run)!r} between x = {u!r} and x = {v!r}"
    return f"{formula.name} has {slope}, which is above the constant {constant!r}"


def side_of_minimum(problem: Problem, minimum: float, x: float) -> int:
    """-1 if f(x) is below the minimum and 1 if it is above, by more than rounding; else 0."""
    objective = formulas_of(problem)[0]
    value = objective.true_value(x)
    if not isinstance(value, Fraction):
        return 0
    excess = value - Fraction(minimum)
    if abs(excess) <= Fraction(math.ulp(minimum)) + _leeway(problem, objective, x, value):
        return 0
    return 1 if excess > 0 else -1


def value_in_words(problem: Problem, x: float) -> str:
    return f"f({x!r}) = {rounded(formulas_of(problem)[0].true_value(x))!r}"


def against_minimum(problem: Problem, minimum: float | None, x: float) -> str | None:
    """A feasible point with a lower value. Against no minimum, any feasible point."""
    if not satisfies(formulas_of(problem)[1:], x):
        return None
    if minimum is None:
        return f"it is stored as infeasible, but x = {x!r} is feasible"
    if side_of_minimum(problem, minimum, x) < 0:
        value = value_in_words(problem, x)
        return f"x = {x!r} is feasible, and {value} is below the minimum {minimum!r}"
    return None


def against_subregions(problem: Problem, subregions: Sequence[Span], x: float) -> str | None:
    """A feasible point outside the subregions, or an infeasible one inside."""
    nearest = min(subregions, key=lambda span: max(span[0] - x, x - span[1]), default=None)
    if nearest is None:
        is_feasible = satisfies(formulas_of(problem)[1:], x)
        return f"x = {x!r} is feasible, but there is no subregion" if is_feasible else None
    lo, hi = nearest
    if lo <= x <= hi:
        violation = against_feasibility(problem, x)
        return violation and f"x = {x!r} is in the subregion [{lo!r}, {hi!r}], but {violation}"
    if max(lo - x, x - hi) > play(problem, x) and satisfies(formulas_of(problem)[1:], x):
        return f"x = {x!r} is feasible, but in no subregion; the nearest is [{lo!r}, {hi!r}]"
    return None
