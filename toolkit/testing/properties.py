"""Assertions that search for a counterexample to a problem's constants, minimum or subregions."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import ROUND_UP, Context, Decimal
from functools import partial
from typing import Any

from lipbench.loader.arguments import is_finite, is_iterable, refuse_argument
from lipbench.loader.errors import LipbenchError
from lipbench.loader.function import Formula, Function
from lipbench.testing import scanning, searching, witnesses
from lipbench.testing.minima import MinimumSearch
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.subject import Subject, Testable, TestedFunction, dict_to_write, subject_of
from lipbench.testing.subregions import (
    SubregionSearch,
    against_stored_count,
    against_stored_location,
)
from lipbench.testing.unproven import Span, UndefinedError, Unproven
from lipbench.testing.witnesses import Margin

# A function, and the constraints that define its domain.
GuardedFunction = tuple[TestedFunction, Sequence[TestedFunction]]
Test = Callable[[Margin], str | None]  # returns a failure message, or None
Fail = Callable[[str | None], None]  # raises AssertionError if it is given a message

_FULL_DIGITS = 13  # a number with this many digits is taken as exact, and not as rounded


@contextmanager
def _testing(subject: Subject, functions: Sequence[TestedFunction]) -> Iterator[Fail]:
    """A context for testing these functions.

    It fails at once if one is undefined somewhere in its domain.
    """
    __tracebackhide__ = True

    def fail(witness: str | None) -> None:
        __tracebackhide__ = True
        if witness and any(isinstance(function, PythonFunction) for function in functions):
            witness += "; with a Python function, this was not confirmed in ball arithmetic"
        if witness:
            raise AssertionError(f"{subject.id}: {witness}")

    try:
        for function in functions:
            if isinstance(function, Unproven):
                scanning.check_defined(function, subject.inner_interval)
        yield fail
    except UndefinedError as error:
        # The error's context is the exception that the user's function raised, if any.
        raise AssertionError(f"{subject.id}: {error}") from error.__context__


def _check_tolerance(tolerance: Any) -> None:
    if tolerance is not None and not (is_finite(tolerance) and tolerance >= 0):
        refuse_argument(
            "tolerance", "a finite number that is not negative, such as 1e-4", tolerance
        )


def _margin(tolerance: float) -> Margin:
    return lambda number: float(tolerance) * max(1, abs(number))


def _rounding_of(number: float) -> float:
    """Half a unit in the last digit of a number as it is written; 0 if it has `_FULL_DIGITS` or
    more.
    """
    as_decimal = Decimal(repr(float(number))).as_tuple()
    return 0.5 * 10.0 ** int(as_decimal.exponent) if len(as_decimal.digits) < _FULL_DIGITS else 0.0


def _with_tolerance(test: Test, tolerance: float | None, given: Iterable[float]) -> str | None:
    """Run a test, and return its failure message or None.

    If the failure may be due only to rounding in the given numbers, the message suggests a
    tolerance.
    """
    witness = test(_margin(tolerance or 0.0))
    if not witness or tolerance is not None:
        return witness
    one_digit = Context(prec=1, rounding=ROUND_UP)
    needed = {one_digit.create_decimal(f"{_rounding_of(n) / max(1, abs(n)):.9g}") for n in given}
    if not any(needed) or test(_rounding_of):
        return witness
    *smaller, largest = sorted(map(float, filter(None, needed)))
    smallest_passing = next((each for each in smaller if not test(_margin(each))), largest)
    return (
        f"{witness}; that is within the rounding of the digits given, so try "
        f"tolerance={smallest_passing:g}"
    )


def _nothing_to_test(subject: Subject, argument: str, claim: str) -> LipbenchError:
    return LipbenchError(
        f"{subject.id}: there is no number to test; give the argument {argument}, "
        f'or add "claims": {claim} to the definition'
    )


def _with_guards(subject: Subject) -> Iterator[GuardedFunction]:
    """Each function and derivative, with the constraints that define its domain."""
    for function in subject.functions:
        yield function, subject.guards_of(function)
        if isinstance(function, Formula) and function.derivative:
            yield function.derivative, subject.guards_of(function)


def _is_meant(function: TestedFunction, argument: Any) -> bool:
    if isinstance(argument, str):
        return argument == function.name
    if isinstance(function, PythonFunction):
        return argument is function.call
    attribute = partial(getattr, argument)
    return isinstance(function, Formula) and (
        (attribute("name", None), attribute("expr", None)) == (function.name, function.expr)
    )


def _selected_functions(
    subject: Subject, function: Any, constant: float | None
) -> list[GuardedFunction]:
    """The functions that the arguments of `assert_lipschitz` select, each with its guards."""
    entries = list(_with_guards(subject))
    if function is None and constant is not None:
        return [entry for entry in entries if "'" not in entry[0].name]
    if function is None:
        claimed = subject.claims.lipschitz
        return [entry for entry in entries if subject.problem or entry[0].name in claimed]
    if selected := [entry for entry in entries if _is_meant(entry[0], function)]:
        return selected[:1]
    if callable(function) and not hasattr(function, "expr"):
        example_dict = dict_to_write(function, repr(list(subject.interval)))
        raise LipbenchError(
            f"that function is not one of those of {subject.id}; to test a function of your own, "
            f'write assert_lipschitz({example_dict}, "f", constant)'
        )
    names = ", ".join(each.name for each, _ in entries)
    refuse_argument("function", f"a function of {subject.id}, or its name: {names}", function)


def _steeper_pair(
    guarded: GuardedFunction, constant: float, pairs: Sequence[Span], interval: Span, margin: Margin
) -> str | None:
    function, guards = guarded

    def refute(pair: Span) -> str | None:
        if not all(witnesses.satisfies(guards, x) for x in pair):
            return None
        return witnesses.against_constant(function, constant, pair, margin(constant))

    return searching.among_pairs(pairs, interval, refute)


def assert_lipschitz(
    problem: Testable,
    function: str | Function | Callable[[float], float] | None = None,
    constant: float | None = None,
    *,
    tolerance: float | None = None,
) -> None:
    """Raise AssertionError if two points are found with a slope above a Lipschitz constant.

    Args:
        problem: An id such as "D01", a Problem, or the path of a document or a definition. Or a
            definition as a dict, in which each function is a formula or a callable of one float.
        function: A name such as "g1" or "f'", or that function of the problem. Without it, f and
            every constraint are tested, and so are their derivatives unless `constant` is given.
        constant: The constant to test, in place of the one that is stored or claimed.
        tolerance: The constant may be too small by tolerance*max(1, constant).

    >>> assert_lipschitz({"interval": [-2, 2], "objective": lambda x: abs(3*x)}, "f", 3)
    >>> assert_lipschitz("D01", "g1", 4.5)
    Traceback (most recent call last):
    AssertionError: D01: g1 has the slope 4.6... which is above the constant 4.5
    """
    __tracebackhide__ = True
    subject = subject_of(problem)
    if constant is not None and not (is_finite(constant) and constant >= 0):
        refuse_argument("constant", "a finite number that is not negative", constant)
    _check_tolerance(tolerance)
    functions_to_test = _selected_functions(subject, function, constant)
    interval = subject.inner_interval
    no_constant = _nothing_to_test(subject, "constant", '{"lipschitz": {"f": ...}}')
    if not functions_to_test:
        raise no_constant
    for tested, guards in functions_to_test:
        given_constant = subject.claims.lipschitz.get(tested.name) if constant is None else constant
        if given_constant is not None:
            claimed, printed = float(given_constant), [float(given_constant)]
        elif isinstance(tested, Formula):
            claimed, printed = tested.lipschitz, []
        else:
            raise no_constant
        with _testing(subject, [*guards, tested]) as fail:
            pairs = scanning.steep_pairs(tested, scanning.feasible_spans(interval, guards))
            test = partial(_steeper_pair, (tested, guards), claimed, pairs, interval)
            fail(_with_tolerance(test, tolerance, printed))


def assert_minimum(
    problem: Testable, minimum: float | None = None, *, tolerance: float | None = None
) -> None:
    """Raise AssertionError if a feasible point is below the minimum, or if none reaches it.

    For a proven problem, the stored minimizers must be feasible and reach it. For a definition,
    some point that the search finds must. Without `minimum`, the stored answer is tested, or the
    definition's claims `f`, `x` and `feasible`.

    Args:
        problem: An id such as "D01", a Problem, or the path of a document or a definition. Or a
            definition as a dict, in which each function is a formula or a callable of one float.
        minimum: The value to test, in place of the one that is stored or claimed.
        tolerance: The minimum may be off by tolerance*max(1, |minimum|).

    >>> assert_minimum("D01", -7.6129, tolerance=1e-4)
    >>> assert_minimum("D05", -1.27299809)  # as the paper prints it
    Traceback (most recent call last):
    AssertionError: D05: x = 9.28... is below the minimum -1.27299809
    """
    __tracebackhide__ = True
    subject = subject_of(problem)
    if minimum is not None and not is_finite(minimum):
        refuse_argument("minimum", "a finite number", minimum)
    _check_tolerance(tolerance)
    claims, proven = subject.claims, subject.problem
    has_claims = claims.f is not None or claims.points or claims.feasible is not None
    if minimum is None and not (proven or has_claims):
        raise _nothing_to_test(subject, "minimum", '{"f": ...}')

    with _testing(subject, [*subject.constraints, subject.objective]) as fail:
        search = MinimumSearch(subject)

        def test_of_minimum(number: float) -> Test:
            return lambda margin: search.against_minimum(float(number), margin(number))

        if minimum is not None:
            fail(_with_tolerance(test_of_minimum(float(minimum)), tolerance, [float(minimum)]))
        elif proven and proven.solution:
            fail(_with_tolerance(test_of_minimum(proven.solution.f), tolerance, []))
        elif proven:
            fail(search.against_infeasibility())
        else:
            if claims.feasible is not None:
                fail(
                    search.against_feasibility()
                    if claims.feasible
                    else search.against_infeasibility()
                )
            if claims.f is not None:
                margin = search.margin_of_a_claim if tolerance is None else _margin(tolerance)
                fail(test_of_minimum(claims.f)(margin))
            fail(search.against_minimizers(tolerance))


def _as_spans(subregions: Any) -> list[Span]:
    pairs: list[Any] = list(subregions) if is_iterable(subregions) else [None]
    spans = [tuple(pair) if is_iterable(pair) else () for pair in pairs]
    are_pairs = all(len(span) == 2 and all(map(is_finite, span)) for span in spans)
    if not (are_pairs and all(lo <= hi for lo, hi in spans)):
        refuse_argument(
            "subregions", "pairs of finite numbers, each with the lower end first", subregions
        )
    return sorted((float(lo), float(hi)) for lo, hi in spans)


def assert_subregions(
    problem: Testable,
    subregions: Iterable[Sequence[float]] | None = None,
    *,
    tolerance: float | None = None,
) -> None:
    """Raise AssertionError if a feasible point is found outside the subregions, or the reverse.

    Without `subregions`, the stored ones are tested, with `subregion_count` and `location`. For a
    definition, its claims `subregion_count` and `feasible` are.

    Args:
        problem: An id such as "D01", a Problem, or the path of a document or a definition. Or a
            definition as a dict, in which each function is a formula or a callable of one float.
        subregions: Pairs of ends to test, in place of what is stored or claimed.
        tolerance: Each end may be off by tolerance*max(1, |end|).

    >>> assert_subregions("D10", lipbench.load("D10").subregions[1:])
    Traceback (most recent call last):
    AssertionError: D10: x = 1.3... is feasible, but in no subregion; the nearest is ...
    """
    __tracebackhide__ = True
    subject = subject_of(problem)
    given_spans = None if subregions is None else _as_spans(subregions)
    _check_tolerance(tolerance)
    claims, proven = subject.claims, subject.problem
    if (
        given_spans is None
        and not proven
        and claims.subregion_count is None
        and claims.feasible is None
    ):
        raise _nothing_to_test(subject, "subregions", '{"subregion_count": ...}')

    with _testing(subject, subject.constraints) as fail:
        search = SubregionSearch(subject)
        if given_spans is not None:
            ends = [end for span in given_spans for end in span]
            fail(_with_tolerance(partial(search.against_subregions, given_spans), tolerance, ends))
        elif proven:
            test = partial(search.against_subregions, proven.subregions)
            fail(_with_tolerance(test, tolerance, []))
            fail(against_stored_count(subject, proven) or against_stored_location(subject, proven))
        else:
            if claims.feasible is not None:
                fail(search.against_feasibility(claims.feasible))
            if claims.subregion_count is not None:
                fail(search.against_count(claims.subregion_count))
