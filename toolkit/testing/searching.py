"""Using Hypothesis to search for a counterexample, at and around the places that a scan
has found.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from hypothesis import Phase, currently_in_test_context, find, settings
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample, Unsatisfiable

from lipbench.testing.unproven import Span, UndefinedError

Place = TypeVar("Place", float, Span)
Refute = Callable[[Place], str | None]  # returns a failure message if the place is a counterexample

_USES_HYPOTHESIS = ContextVar("uses_hypothesis", default=True)


@contextmanager
def without_hypothesis() -> Iterator[None]:
    """A context in which a search tries only the promising places, which is much quicker."""
    token = _USES_HYPOTHESIS.set(False)
    try:
        yield
    finally:
        _USES_HYPOTHESIS.reset(token)


def _search(
    promising: Sequence[Place], around: st.SearchStrategy[Place], refute: Refute[Place]
) -> str | None:
    """The failure message for a counterexample among Hypothesis's examples or the promising places,
    or None.

    Hypothesis allows no search inside a running `@given` test. There only the promising places are
    tried.
    """
    refute = cache(refute)

    def is_a_witness(place: Place) -> bool:
        try:
            return bool(refute(place))
        except UndefinedError:  # it will be raised again below, outside Hypothesis
            return True

    if _USES_HYPOTHESIS.get() and not currently_in_test_context():
        callers: Any = settings()
        phases = {Phase.generate, Phase.shrink} & {Phase.generate, *callers.phases}
        profile = settings(callers, deadline=None, database=None, phases=phases)
        with suppress(NoSuchExample, Unsatisfiable):
            return refute(find(around, is_a_witness, settings=profile))
    return next(filter(None, map(refute, promising)), None)


def _steps(interval: Span) -> st.SearchStrategy[float]:
    """A strategy for signed distances, from the length of the interval down to 2^-50 times that."""
    length = interval[1] - interval[0]
    return st.integers(0, 101).map(lambda k: math.ldexp(length, -(k // 2)) * (-1) ** k)


def _clipped(x: float, interval: Span) -> float:
    return min(max(x, interval[0]), interval[1])


def _points_around(places: Sequence[float], interval: Span) -> st.SearchStrategy[float]:
    """A strategy for points at the places, near them, or anywhere in the interval."""
    a, b = interval
    at = st.sampled_from([*places, a, b])
    near = st.builds(lambda x, step: x + step, at, _steps(interval))
    anywhere = st.floats(0, 1).map(lambda share: a + share * (b - a))
    return st.one_of(at, near, anywhere).map(lambda x: _clipped(x, interval))


def _pairs_around(pairs: Sequence[Span], interval: Span) -> st.SearchStrategy[Span]:
    """A strategy for these pairs, and for other pairs that start at them, near them or anywhere."""
    starts = _points_around([u for u, _ in pairs], interval)
    others = st.builds(lambda x, step: (x, _clipped(x + step, interval)), starts, _steps(interval))
    return st.sampled_from([*pairs, interval]) | others


def among_points(places: Iterable[float], interval: Span, refute: Refute[float]) -> str | None:
    """The failure message for a counterexample at or around these places, or None."""
    promising = list(dict.fromkeys(_clipped(x, interval) for x in places))
    return _search(promising, _points_around(promising, interval), refute)


def among_pairs(pairs: Sequence[Span], interval: Span, refute: Refute[Span]) -> str | None:
    """The failure message for a counterexample among these pairs and others around
    them, or None.
    """
    return _search(pairs, _pairs_around(pairs, interval), refute)
