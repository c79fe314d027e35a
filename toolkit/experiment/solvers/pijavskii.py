"""Pijavskii's method (1972), with the details that reproduce the paper's tables."""

import heapq
from collections.abc import Callable, Iterator
from typing import NamedTuple

Function = Callable[[float], float]


class Stage(NamedTuple):
    """The best trial so far, and the least value that the saw-tooth bound still allows."""

    x: float
    value: float
    iterations: int
    lower_bound: float


def search(
    function: Function, a: float, b: float, lipschitz: float, accuracy: float
) -> Iterator[Stage]:
    """Yield the stage after each trial, until the most promising interval is no longer than
    `accuracy`.

    The two ends count as two iterations. Each further trial is at the lowest point of the saw-tooth
    bound.
    """

    def tooth(lo: float, hi: float, f_lo: float, f_hi: float) -> tuple[float, ...]:
        return (f_lo + f_hi - lipschitz * (hi - lo)) / 2, lo, hi, f_lo, f_hi

    f_a, f_b = function(a), function(b)
    best, iterations = min((f_a, a), (f_b, b)), 2
    teeth = [tooth(a, b, f_a, f_b)]
    while True:
        bound, lo, hi, f_lo, f_hi = heapq.heappop(teeth)
        yield Stage(best[1], best[0], iterations, bound)
        if hi - lo <= accuracy or lipschitz == 0:
            return
        x = (lo + hi) / 2 + (f_lo - f_hi) / (2 * lipschitz)
        if not lo < x < hi:
            return  # the bound is lowest at an end, which has already been tried
        value = function(x)
        best, iterations = min(best, (value, x)), iterations + 1
        heapq.heappush(teeth, tooth(lo, x, f_lo, value))
        heapq.heappush(teeth, tooth(x, hi, value, f_hi))


def minimise(function: Function, a: float, b: float, lipschitz: float, accuracy: float) -> Stage:
    *_, last = search(function, a, b, lipschitz, accuracy)
    return last
