"""Detecting a random solver that draws the same numbers on every problem.

The sign test assumes that the problems are independent, which is then false. The repeats reveal it:
the relative position of an early trial changes with the seed, but is the same on different
problems.
"""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from lipbench.loader.expression.vector import Array
from lipbench.oracle.submission import Row

_EARLY_TRIALS, _DIGITS = 100, 7
# A random choice among a few points, such as the two ends, can agree on some problems by chance. So
# it has to agree on at least this many problems, and on this share of them.
_FEWEST_PROBLEMS, _LEAST_SHARE = 10, 0.8


def early_positions(row: Row) -> Array:
    """The relative positions of a row's first trials, from 0 at the left end to 1 at
    the right end.
    """
    a, b = row.problem.interval
    trials = np.array(() if row.trace is None else row.trace[:_EARLY_TRIALS], dtype=float)
    with np.errstate(all="ignore"):
        return np.asarray(((trials - a) / (b - a)).round(_DIGITS))


def _first_draw(first: Array, second: Array) -> tuple[float, float] | None:
    """The relative positions of the first trial at which two repeats differ, or None if
    none does.
    """
    for one, other in zip(first.tolist(), second.tolist(), strict=False):
        if one != other and math.isfinite(one - other):
            return one, other
    return None


def _is_on_a_coarse_grid(share: float) -> bool:
    return abs(Fraction(share).limit_denominator(200) - share) < 10.0**-_DIGITS


def shares_its_draws(repeats_by_problem: Collection[Sequence[Array]]) -> bool:
    """Whether a solver seems to draw the same numbers on every problem.

    The argument has, for each problem, the `early_positions` of its runs in order of seed.
    """
    repeated = [repeats for repeats in repeats_by_problem if len(repeats) > 1]
    draws = Counter(filter(None, (_first_draw(*repeats[:2]) for repeats in repeated)))
    for draw, count in draws.most_common(1):
        if all(map(_is_on_a_coarse_grid, draw)):
            return count >= max(_FEWEST_PROBLEMS, _LEAST_SHARE * len(repeated))
        return count >= max(2, len(repeated) / 2)
    return False
