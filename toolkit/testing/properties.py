"""Assertions that search for a witness against a problem's constants, minimum or subregions."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from typing import Any, NoReturn, TypeVar

from hypothesis import Phase, currently_in_test_context, find, settings
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample, Unsatisfiable

from lipbench.loader.arguments import is_finite, is_iterable, refuse
from lipbench.loader.catalogue import ProblemLike, one_problem
from lipbench.loader.function import Formula, Function
from lipbench.loader.problem import Problem, formulas_of
from lipbench.testing import scanning, witnesses
from lipbench.testing.scanning import Span

Place = TypeVar("Place", float, Span)


Refute = Callable[[Place], str | None]  # gives a witness in words, if the place is one
Guarded = tuple[Formula, Sequence[Formula]]  # with the constraints that hold on its domain


def _fail(problem: Problem, witness: str) -> NoReturn:
    __tracebackhide__ = True
    raise AssertionError(f"{problem.id}: {witness}")


def _search(
    promising: Sequence[Place], around: st.SearchStrategy[Place], refute: Refute[Place]
) -> str | None:
    """A witness among Hypothesis's draws or the promising places, or None.

    Within a test that Hypothesis runs, it allows no search of its own, so the places must do.
    """
    refute = cache(refute)
    if not currently_in_test_context():
        callers: Any = settings()
        phases = {Phase.generate, Phase.shrink} & {Phase.generate, *callers.phases}
        profile = settings(callers, deadline=None, database=None, phases=phases)
        with suppress(NoSuchExample, Unsatisfiable):
            return refute(find(around, lambda place: bool(refute(place)), settings=profile))
    return next(filter(None, map(refute, promising)), None)


def _steps(interval: Span) -> st.SearchStrategy[float]:
    """Signed distances, from the length of the interval down to 2^-50 of it."""
    length = interval[1] - interval[0]
    return st.integers(0, 101).map(lambda k: math.ldexp(length, -(k // 2)) * (-1) ** k)


def _clipped(x: float, interval: Span) -> float:
    return min(max(x, interval[0]), interval[1])


def _points_around(places: Sequence[float], interval: Span) -> st.SearchStrategy[float]:
    """Points at the places, near them, and anywhere."""
    a, b = interval
    at = st.sampled_from([*places, a, b])
    near = st.builds(lambda x, step: x + step, at, _steps(interval))
    anywhere = st.floats(0, 1).map(lambda share: a + share * (b - a))
    return st.one_of(at, near, anywhere).map(lambda x: _clipped(x, interval))


def _pairs_around(pairs: Sequence[Span], interval: Span) -> st.SearchStrategy[Span]:
    """The pairs, and others that start at them, near them or anywhere."""
    starts = _points_around([u for u, _ in pairs], interval)
    others = st.builds(lambda x, step: (x, _clipped(x + step, interval)), starts, _steps(interval))
    return st.sampled_from([*pairs, interval]) | others


def _search_points(problem: Problem, places: Iterable[float], refute: Refute[float]) -> None:
    """Fail if a point at or around these places is a witness."""
    __tracebackhide__ = True
    interval = witnesses.inner_interval(problem)
    promising = list(dict.fromkeys(_clipped(x, interval) for x in places))
    if witness := _search(promising, _points_around(promising, interval), refute):
        _fail(problem, witness)


def _feasible_spans(problem: Problem) -> list[Span]:
    return scanning.feasible_spans(witnesses.inner_interval(problem), formulas_of(problem)[1:])


def _with_guards(problem: Problem) -> Iterator[Guarded]:
    """Each function and derivative, with the constraints that hold on its domain."""
    objective, *constraints = formulas_of(problem)
    for formula in (objective, *constraints):
        before = constraints if formula is objective else constraints[: constraints.index(formula)]
        guards = before if problem.partial else []
        yield formula, guards
        if formula.derivative:
            yield formula.derivative, guards


def _chosen(problem: Problem, function: Any, with_derivatives: bool) -> list[Guarded]:
    """The entries of `_with_guards` that the argument `function` means."""
    entries = list(_with_guards(problem))
    if function is None:
        return [entry for entry in entries if with_derivatives or "'" not in entry[0].name]
    name = function if isinstance(function, str) else getattr(function, "name", None)
    for formula, guards in entries:
        is_named = isinstance(name, str) and name == formula.name
        if is_named and (function is name or getattr(function, "expr", None) == formula.expr):
            return [(formula, guards)]
    names = ", ".join(formula.name for formula, _ in entries)
    refuse("function", f"a function of {problem.id}, or its name: {names}", function)


def _steeper_pair(guarded: Guarded, constant: float, interval: Span) -> str | None:
    formula, guards = guarded

    def refute(pair: Span) -> str | None:
        is_in_domain = all(witnesses.satisfies(guards, x) for x in pair)
        return witnesses.against_constant(formula, constant, pair) if is_in_domain else None

    pairs = scanning.steep_pairs(formula, scanning.feasible_spans(interval, guards))
    return _search(pairs, _pairs_around(pairs, interval), refute)


def assert_lipschitz(
    problem: ProblemLike, function: str | Function | None = None, constant: float | None = None
) -> None:
    """Raise AssertionError if two points are found with a slope above a Lipschitz constant.

    Args:
        problem: An id such as "D01", the path of a document, or a Problem.
        function: A name such as "g1" or "f'", or that function of the problem. Without it, f and
            every constraint are tested, and so are their derivatives unless `constant` is given.
        constant: The constant to test, in place of the stored one.

    >>> assert_lipschitz("D01", "g1", 4.6)
    Traceback (most recent call last):
    AssertionError: D01: g1 has the slope 4.6408... which is above the constant 4.6
    """
    __tracebackhide__ = True
    found = one_problem(problem)
    if constant is not None and not (is_finite(constant) and constant >= 0):
        refuse("constant", "a finite number that is not negative", constant)
    interval = witnesses.inner_interval(found)
    for formula, guards in _chosen(found, function, with_derivatives=constant is None):
        claimed = formula.lipschitz if constant is None else float(constant)
        if witness := _steeper_pair((formula, guards), claimed, interval):
            _fail(found, witness)


def assert_minimum(problem: ProblemLike, minimum: float | None = None) -> None:
    """Raise AssertionError if a feasible point is found with a value below the minimum.

    It is also raised if a stored minimizer is not feasible or does not reach the minimum. For an
    infeasible problem, it is raised if any feasible point is found or a minimum is given.

    Args:
        problem: An id such as "D01", the path of a document, or a Problem.
        minimum: The value to test, with all its digits, in place of the stored f*.

    >>> assert_minimum("D05", -1.27299809)  # as the paper prints it
    Traceback (most recent call last):
    AssertionError: D05: x = 9.28... is below the minimum -1.27299809
    """
    __tracebackhide__ = True
    found = one_problem(problem)
    if minimum is not None and not is_finite(minimum):
        refuse("minimum", "a finite number", minimum)
    solution = found.solution
    stored = solution.f if solution else None
    claimed = stored if minimum is None else float(minimum)
    places = scanning.low_points(formulas_of(found)[0], _feasible_spans(found))
    _search_points(found, places, partial(witnesses.against_minimum, found, claimed))
    if claimed is None:
        return
    if solution is None:
        _fail(found, f"it is infeasible, so no point reaches the minimum {claimed!r}")
    middles = (lo / 2 + hi / 2 for lo, hi in solution.intervals or ())
    a, b = found.interval
    for x in (solution.x, *solution.minimizers, *middles):
        if not a <= x <= b:
            _fail(found, f"the stored solution x = {x!r} is outside the interval [{a!r}, {b!r}]")
        if violation := witnesses.against_feasibility(found, x):
            _fail(found, f"the stored solution is not feasible: {violation}")
        if witnesses.side_of_minimum(found, claimed, x):
            value = witnesses.value_in_words(found, x)
            _fail(found, f"the stored solution has {value}, and not the minimum {claimed!r}")


def _as_spans(subregions: Any) -> list[Span]:
    takes = "pairs of finite numbers, each with the lower end first"
    pairs: list[Any] = list(subregions) if is_iterable(subregions) else [None]
    spans = [tuple(pair) if is_iterable(pair) else () for pair in pairs]
    are_pairs = all(len(span) == 2 and all(map(is_finite, span)) for span in spans)
    if not (are_pairs and all(lo <= hi for lo, hi in spans)):
        refuse("subregions", takes, subregions)
    return sorted((float(lo), float(hi)) for lo, hi in spans)


def _against_count(problem: Problem) -> str | None:
    listed = sorted(problem.subregions)
    if problem.subregion_count != len(listed):
        return f"subregion_count is {problem.subregion_count}, but {len(listed)} are listed"
    for (_, end), (start, _) in pairwise(listed):
        is_near = start - end <= 2 * witnesses.play(problem, end)
        if is_near and witnesses.is_well_inside(problem, start):
            return f"subregion_count is too large: two subregions are one, joined at x = {start!r}"
    return None


def _against_location(problem: Problem) -> str | None:
    if problem.solution is None:
        return None
    x, location = problem.solution.x, problem.solution.location
    ends = (end for span in problem.subregions for end in span)
    end = min(ends, key=lambda end: abs(end - x), default=math.inf)
    is_at_an_end = abs(end - x) <= 2 * witnesses.play(problem, x)
    if location == "boundary" and not is_at_an_end:
        return f"the location is 'boundary', but the nearest end to x = {x!r} is {end!r}"
    if location == "interior" and x == end and not _is_between_doubles(problem):
        return f"the location is 'interior', but x = {x!r} is an end of a subregion"
    return None


def _is_between_doubles(problem: Problem) -> bool:
    """Whether the minimizer and an end that share a double are proven to be two points.

    No search in doubles could tell. So this one use of the certificate withholds a failure.
    """
    optimum = problem.certificate.optimum
    lo, hi = map(Fraction, optimum.minimizers[0].x) if optimum else (0, 0)
    spans = problem.certificate.subregions
    return any(Fraction(span.lower[1]) < lo and hi < Fraction(span.upper[0]) for span in spans)


def assert_subregions(
    problem: ProblemLike, subregions: Iterable[Sequence[float]] | None = None
) -> None:
    """Raise AssertionError if a feasible point is found outside the subregions, or the reverse.

    For the stored subregions, it is also raised if `subregion_count` or `location` is wrong.

    Args:
        problem: An id such as "D01", the path of a document, or a Problem.
        subregions: Pairs of ends to test, with all their digits, in place of the stored ones.

    >>> assert_subregions("D10", lipbench.load("D10").subregions[1:])
    Traceback (most recent call last):
    AssertionError: D10: x = 1.3... is feasible, but in no subregion; the nearest is ...
    """
    __tracebackhide__ = True
    found = one_problem(problem)
    claimed = list(found.subregions) if subregions is None else _as_spans(subregions)
    a, b = found.interval
    for lo, hi in claimed:
        if lo < a - witnesses.play(found, a) or hi > b + witnesses.play(found, b):
            _fail(found, f"the subregion [{lo!r}, {hi!r}] leaves the interval [{a!r}, {b!r}]")
    # Wherever the claim and the scan differ, that is between two neighbours of these.
    ends = sorted({a, b, *(end for span in [*claimed, *_feasible_spans(found)] for end in span)})
    places = [*(lo / 2 + hi / 2 for lo, hi in pairwise(ends)), *ends]
    _search_points(found, places, partial(witnesses.against_subregions, found, claimed))
    if subregions is None and (witness := _against_count(found) or _against_location(found)):
        _fail(found, witness)
