"""Finding points that are just within, or just beyond, one limit of the default tolerance.

Points are measured by the rules in data/README.md, independently of the oracle.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from lipbench.loader.expression.constants import to_double
from lipbench.loader.function import Formula
from lipbench.loader.problem import Problem, formulas_of
from lipbench.oracle.cases import PublishedLimits

Rule = Literal["outside", "violation", "distance", "below", "above"]  # in the order of the rules

WITHIN, BEYOND = 0.9, 1.1  # points are placed at these fractions of a limit
_PRECISION = 0.01  # the allowed error in those fractions
_CLEARANCE = 0.08  # a point must be at least this fraction away from every limit


class Start(NamedTuple):
    """Where the search for a point begins, and which way it goes."""

    x: float
    direction: int  # -1 to the left, 1 to the right


class MeasuredPoint(NamedTuple):
    """A point, with the fraction of each limit that it uses.

    A fraction above 1 breaks that rule.
    """

    x: float
    f: float
    shares: dict[Rule, float]
    constraint: str  # the name of the constraint with the largest value

    @property
    def broken(self) -> list[Rule]:
        """The rules that the point breaks.

        A rule also counts as broken if its function is undefined there.
        """
        return [rule for rule, share in self.shares.items() if not share <= 1]

    @property
    def is_far_from_limits(self) -> bool:
        """Whether the point is so far from every limit that rounding cannot change its verdict."""
        return not any(abs(share - 1) < _CLEARANCE for share in self.shares.values())


def _in_doubles(formula: Formula, x: float) -> float:
    return formula.evaluate(x)


def _true_value(formula: Formula, x: float) -> float:
    return to_double(formula.true_value(x))


def measure_point(
    problem: Problem,
    limits: PublishedLimits,
    x: float,
    value_of: Callable[[Formula, float], float] = _true_value,
) -> MeasuredPoint:
    """Measure the point x of a feasible problem against each limit."""
    assert problem.solution is not None
    (a, b), (objective, *constraints) = problem.interval, formulas_of(problem)
    violation, worst = 0.0, ""
    for constraint in constraints:
        value = value_of(constraint, x)
        if not value <= violation and not math.isnan(violation):
            violation, worst = value, constraint.name
    distance = min(max(lo - x, x - hi) for lo, hi in problem.subregions)
    f = value_of(objective, x)
    shares: dict[Rule, float] = {
        "outside": max(a - x, x - b) / limits.outside,
        "violation": violation / limits.violation,
        "distance": distance / limits.distance,
        "below": (problem.solution.f - f) / limits.gap,
        "above": (f - problem.solution.f) / limits.gap,
    }
    return MeasuredPoint(x, f, shares, worst)


def shortened(value: float, is_as_good: Callable[[float], bool]) -> float:
    """The value rounded to the fewest decimal digits that `is_as_good` still accepts."""
    spellings = (float(f"{value:.{digits}g}") for digits in range(1, 17))
    return next(filter(is_as_good, spellings), value)


def offset(value: float, share: float, limit: float) -> float:
    """value + share*limit, rounded to as few digits as possible."""
    exact = float(Fraction(value) + Fraction(share * limit))
    return shortened(exact, lambda short: abs(short - exact) <= _PRECISION * limit)


def _crossing(
    share_at: Callable[[float], float], target: float, start: Start, reach: float
) -> float | None:
    """A point within `reach` of the start at which `share_at` equals the target, or None."""
    near, step = start.x, max(math.ulp(start.x), math.ldexp(reach, -60))
    while (share := share_at(far := start.x + start.direction * step)) < target:
        if step > reach:
            return None
        near, step = far, 4 * step
    while not abs(share - target) <= _PRECISION / 2:
        middle = near / 2 + far / 2
        if middle in (near, far):
            return None  # the share jumps here, or a function is undefined
        share = share_at(middle)
        near, far = (middle, far) if share < target else (near, middle)
    x = near if share < target else far
    return shortened(x, lambda short: abs(share_at(short) - target) <= _PRECISION)


def _starts(problem: Problem, rule: Rule) -> Iterator[Start]:
    """The places from which to search for a point at the limit of a rule."""
    assert problem.solution is not None
    spans: Sequence[tuple[float, float]]
    if rule in ("below", "above"):
        spans = problem.solution.spans
    else:
        spans = (problem.interval,) if rule == "outside" else problem.subregions
    for lo, hi in spans:
        yield Start(lo, -1)
        yield Start(hi, 1)


def pair_at_limit(
    problem: Problem, limits: PublishedLimits, rule: Rule
) -> tuple[MeasuredPoint, MeasuredPoint] | None:
    """A point just within a rule's limit and one just beyond it, or None if no such pair is found.

    The pair that breaks the fewest other rules is chosen. A pair is not used if another rule would
    give both points the same verdict.
    """
    a, b = problem.interval

    def share_at(x: float) -> float:
        return measure_point(problem, limits, x, _in_doubles).shares[rule]

    pairs = []
    for start in _starts(problem, rule):
        places = [_crossing(share_at, target, start, b - a) for target in (WITHIN, BEYOND)]
        points = [measure_point(problem, limits, x) for x in places if x is not None]
        if len(points) == 2 and all(point.is_far_from_limits for point in points):
            within, beyond = points
            is_infeasible_anyway = rule != "outside" and within.broken not in ([], ["above"])
            if beyond.broken[:1] == [rule] and not is_infeasible_anyway:
                pairs.append((within, beyond))
    return min(pairs, key=lambda pair: len(pair[0].broken + pair[1].broken), default=None)
