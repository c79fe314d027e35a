"""Significance tests and confidence intervals, for deciding whether a difference could
be chance.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, takewhile
from statistics import fmean, stdev

from lipbench.loader.numerals import finite_or_none

LEVEL = 0.05


def _two_sided_tails(n: int) -> Iterator[float]:
    """For k = 0, 1, ..., twice the probability of at most k heads in n tosses of a coin."""
    combinations, total = 1, 0
    for k in range(n + 1):
        total += combinations
        yield 2 * total / (1 << n)
        combinations = combinations * (n - k) // (k + 1)


def sign_test(wins: int, losses: int) -> float:
    """The p-value of the exact two-sided sign test. Ties are not counted."""
    return min(1.0, next(islice(_two_sided_tails(wins + losses), min(wins, losses), None)))


def holm(values: Sequence[float]) -> list[float]:
    """Holm's adjusted p-values, which allow for the number of tests."""
    adjusted, least = [1.0] * len(values), 0.0
    for rank, index in enumerate(sorted(range(len(values)), key=values.__getitem__)):
        adjusted[index] = least = max(least, min(1.0, (len(values) - rank) * values[index]))
    return adjusted


def typical_ratio(ratios: Sequence[float]) -> tuple[float | None, float | None, float | None]:
    """The median of the ratios, and the ends of its 95% confidence interval from the sign test.

    A value is None if it is infinite, or if there are too few ratios to give it.
    """
    if not ratios:
        return None, None, None
    ordered, n = sorted(ratios), len(ratios)
    k = sum(1 for _ in takewhile(LEVEL.__ge__, _two_sided_tails(n)))
    below, above = ordered[(n - 1) // 2], ordered[n // 2]
    middle = below if below == above else math.sqrt(below * above)
    low, high = (ordered[k - 1], ordered[-k]) if k else (math.nan, math.nan)
    return finite_or_none(middle), finite_or_none(low), finite_or_none(high)


def _t_probability_within(angle: float, freedom: int) -> float:
    """The probability that |t| < sqrt(freedom)*tan(angle), where t has Student's distribution.

    For a whole number of degrees of freedom, this is a finite sum of powers of cos(angle).
    """
    is_odd = freedom % 2 == 1
    term, total = math.cos(angle) if is_odd else 1.0, 0.0
    for power in range(freedom % 2, freedom - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    return (angle + math.sin(angle) * total) * 2 / math.pi if is_odd else math.sin(angle) * total


def interval_of_mean(shares: Sequence[float]) -> tuple[float, float] | None:
    """A 95% confidence interval for the mean of two or more shares.

    Student's interval is far too narrow when most shares are 1. So one share of 0 and one of 1 are
    added first, as Agresti and Coull do for a proportion. The interval is then limited to [0, 1],
    and widened if it does not contain the actual mean.
    """
    if len(shares) < 2:
        return None
    padded = [*shares, 0.0, 1.0]
    freedom = len(padded) - 1
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if _t_probability_within(middle, freedom) < 1 - LEVEL else (low, middle)
        )
    margin = math.sqrt(freedom) * math.tan(high) * stdev(padded) / math.sqrt(len(padded))
    centre, mean = fmean(padded), fmean(shares)
    return max(min(centre - margin, mean), 0.0), min(max(centre + margin, mean), 1.0)
