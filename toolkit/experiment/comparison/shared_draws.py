"""Whether a random solver draws the same numbers on every problem.

The sign test takes the problems as independent, and with shared draws they are not. Repeats show
that: an early trial, as a share of the interval, differs between seeds and agrees between problems.
"""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from lipbench.loader.expression.vector import Array
from lipbench.oracle.submission import Row

_EARLY, _DIGITS = 100, 7
# A coin that chooses an end of the interval can agree by chance, but hardly on so many problems.
_MANY, _NEARLY_ALL = 10, 0.8


def early_shares(row: Row) -> Array:
    """Where a row's first trials lie, from 0 at the left end of the interval to 1 at the right."""
    a, b = row.problem.interval
    trials = np.array(() if row.trace is None else row.trace[:_EARLY], dtype=float)
    with np.errstate(all="ignore"):
        return np.asarray(((trials - a) / (b - a)).round(_DIGITS))


def _first_draw(first: Array, second: Array) -> tuple[float, float] | None:
    """The first trial at which two repeats part, as its share in each."""
    for one, other in zip(first.tolist(), second.tolist(), strict=False):
        if one != other and math.isfinite(one - other):
            return one, other
    return None


def _is_on_a_coarse_grid(share: float) -> bool:
    return abs(Fraction(share).limit_denominator(200) - share) < 10.0**-_DIGITS


def shares_its_draws(repeats_by_problem: Collection[Sequence[Array]]) -> bool:
    """Whether the early shares of a solver's runs, by problem and in order of seed, show it."""
    repeated = [repeats for repeats in repeats_by_problem if len(repeats) > 1]
    draws = Counter(filter(None, (_first_draw(*repeats[:2]) for repeats in repeated)))
    for draw, count in draws.most_common(1):
        if all(map(_is_on_a_coarse_grid, draw)):
            return count >= max(_MANY, _NEARLY_ALL * len(repeated))
        return count >= max(2, len(repeated) / 2)
    return False
