"""How far Coq lets a stored figure be from the truth. The statements show these numbers."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from lipbench.loader.gauge import CAP
from lipbench.loader.numerals import decimal
from lipbench.loader.problem import Problem, gauge_of


class Slack(NamedTuple):
    ends: tuple[str, str]  # of the interval, which are stored as the nearest doubles
    points: str  # caps 1e-12*max(1, |x|)
    value: str
    # Where doubles cannot resolve a hundredth of the problem's own scale:
    are_points_coarse: bool
    is_value_coarse: bool

    def at(self, x: Fraction) -> Fraction:
        return min(Fraction(self.points), max(Fraction(1), abs(x)) / 10**12)


def _short(value: float) -> str:
    return f"{float(decimal(Fraction(repr(value)), 2, True)):.2g}"


def slack_of(problem: Problem) -> Slack:
    document, (a, b) = problem.document, problem.interval
    points = max(1e-6 * (b - a), 64 * math.ulp(max(-a, b)))
    are_coarse = points > CAP * (b - a)
    for spans in (document.subregions, *(f.domain or () for f in document.functions)):
        points = min([points, *((after[0] - before[1]) / 3 for before, after in pairwise(spans))])
    value, spread = 0.0, math.inf
    if solution := document.solution:
        spread = gauge_of(problem).spread
        value = max(min(1e-9 * max(1, abs(solution.f)), 1e-7 * spread), 2 * math.ulp(solution.f))
    first, last = (_short(max(math.ulp(end), 1e-20 * (b - a))) for end in (a, b))
    return Slack(
        (first, last),
        _short(max(points, 0.0)),
        _short(value),
        are_coarse,
        not value <= CAP * spread,
    )
