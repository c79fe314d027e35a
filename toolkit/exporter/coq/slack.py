"""The tolerances within which Coq checks a stored number. They are written in the statements.

They are computed from the formulas and the checked numbers, and never from the certificate.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from lipbench.loader.expression.constants import to_double
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.precise import true_value
from lipbench.loader.formats.base import Pair
from lipbench.loader.formats.document import ACCURACY, Document
from lipbench.loader.numerals import decimal
from lipbench.loader.problem import Problem
from lipbench.loader.scales import CAP, GOLDEN

_SAMPLES = 128


class Slack(NamedTuple):
    ends: tuple[str, str]  # for the two ends of the interval, which are stored as doubles
    points: str  # for any other point; 1e-12*max(1, |x|) applies if it is smaller
    value: str
    # Whether doubles are too coarse to resolve a hundredth of the problem's own scale.
    are_points_coarse: bool
    is_value_coarse: bool

    def at(self, x: Fraction) -> Fraction:
        return min(Fraction(self.points), max(Fraction(1), abs(x)) / 10**12)


def _two_digits(value: float) -> str:
    return f"{float(decimal(Fraction(repr(value)), 2, True)):.2g}"


def _rise(
    document: Document, spans: Sequence[Pair], places: Sequence[float], margin: float
) -> float:
    """A lower bound on how much f varies in the spans, from samples.

    A stored end may be wrong by `margin`, so no sample is taken that near to an end.
    """
    count, root = _SAMPLES // len(spans) + 1, parse(document.objective.expr)
    shares = [(k * GOLDEN) % 1 for k in range(1, count + 1)]
    near_ends = [10.0**-k for k in range(1, 12)] if count > 8 else [1e-3]
    shares += [*near_ends, *(1 - share for share in near_ends)]
    values = []
    for lo, hi in spans:
        for x in (*(lo + (hi - lo) * share for share in shares), *places):
            clearance = max(min(margin, 2 * ACCURACY * max(1, abs(x))), 2 * math.ulp(x))
            if lo + clearance < x < hi - clearance:
                values.append(true_value(root, x, False, 1e300))
    finite_values = [value for value in values if isinstance(value, Fraction)]
    return to_double(max(finite_values) - min(finite_values)) if finite_values else 0.0


def _spread(document: Document, x_star: float, margin: float) -> float:
    """How much f varies over the feasible set.

    If f is constant there, it is the variation over the interval, or else L*(b - a). If f is
    constant everywhere, it is infinite.
    """
    (a, b), constant = document.interval, document.objective.lipschitz
    spread = _rise(document, document.subregions, [x_star], margin)
    if not (spread or document.partial):
        spread = _rise(document, [(a, b)], [x_star], margin)
    return spread or constant * (b - a) or math.inf


def slack_of(problem: Problem) -> Slack:
    document, (a, b) = problem.document, problem.interval
    points = max(1e-6 * (b - a), 64 * math.ulp(max(-a, b)))
    are_coarse = points > CAP * (b - a)
    for spans in (document.subregions, *(f.domain or () for f in document.functions)):
        points = min([points, *((after[0] - before[1]) / 3 for before, after in pairwise(spans))])
    value, spread = 0.0, math.inf
    if solution := document.solution:
        spread = _spread(document, solution.x, 2 * points)
        value = max(min(1e-9 * max(1, abs(solution.f)), 1e-7 * spread), 2 * math.ulp(solution.f))
    first, last = (_two_digits(max(math.ulp(end), 1e-20 * (b - a))) for end in (a, b))
    is_value_coarse = not value <= CAP * spread
    points = max(points, 0.0)
    return Slack(
        (first, last), _two_digits(points), _two_digits(value), are_coarse, is_value_coarse
    )
