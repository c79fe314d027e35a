"""Assertions that search for a counterexample to a problem's constants, minimum or subregions."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from lipbench.loader.arguments import is_finite, is_iterable, refuse_argument
from lipbench.loader.errors import LipbenchError
from lipbench.loader.function import Formula, Function
from lipbench.loader.scales import CAP
from lipbench.testing import hints, scanning
from lipbench.testing.allowances import EXACT, Margin, Stated
from lipbench.testing.constants import ConstantSearch
from lipbench.testing.hints import Test
from lipbench.testing.minima import MinimumSearch
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.subject import Subject, Testable, TestedFunction, dict_to_write, subject_of
from lipbench.testing.subregions import (
    SubregionSearch,
    against_stored_count,
    against_stored_location,
)
from lipbench.testing.unproven import Span, UndefinedError, Unproven

# A function, and the constraints that define its domain.
GuardedFunction = tuple[TestedFunction, Sequence[TestedFunction]]
Fail = Callable[[str | None], None]  # raises AssertionError if it is given a message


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


class _StatedErrors:
    """The arguments `tolerance` and `noise` of an assertion."""

    def __init__(self, tolerance: Any, noise: Any) -> None:
        for keyword, value, example in (("tolerance", tolerance, 1e-4), ("noise", noise, 1e-9)):
            if value is not None and not (is_finite(value) and value >= 0):
                expected = f"a finite number that is not negative, such as {example:g}"
                refuse_argument(keyword, expected, value)
        self.tolerance = None if tolerance is None else float(tolerance)
        self.noise = float(noise or 0)

    def failure(
        self,
        test: Test,
        given: Iterable[float],
        cap: Margin,
        scale_for_noise: Callable[[], float] = lambda: 0.0,
    ) -> str | None:
        """Run a test, and return its failure message with a hint, or None.

        Args:
            given: The tested numbers that the user may have rounded.
            cap: The most that a tolerance allows for a number.
            scale_for_noise: Gives the size beside which noise must be small, or 0 for no hint.
        """

        def margin_for(tolerance: float) -> Margin:
            return lambda number: tolerance and min(tolerance * max(1, abs(number)), cap(number))

        margin = margin_for(self.tolerance or 0.0)
        witness = test(Stated(margin, self.noise))
        if not witness:
            return None
        if self.tolerance is None:
            witness += hints.about_tolerance(test, self.noise, given, margin_for)
        return witness + hints.about_noise(test, margin, scale_for_noise())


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


def assert_lipschitz(
    problem: Testable,
    function: str | Function | Callable[[float], float] | None = None,
    constant: float | None = None,
    *,
    tolerance: float | None = None,
    noise: float | None = None,
) -> None:
    """Raise AssertionError if two points are found with a slope above a Lipschitz constant.

    Args:
        problem: An id such as "D01", a Problem, or the path of a document or a definition. Or a
            definition as a dict, in which each function is a formula or a callable of one float.
        function: A name such as "g1" or "f'", or that function of the problem. Without it, f and
            every constraint are tested, and so are their derivatives unless `constant` is given.
        constant: The constant to test, in place of the one that is stored or claimed.
        tolerance: The constant may be too small by tolerance*max(1, constant). For one below 1,
            that is at most a hundredth of itself, or tolerance*constant if that is more.
        noise: The absolute error of a value of a Python function that loses digits.

    >>> assert_lipschitz({"interval": [-2, 2], "objective": lambda x: abs(3*x)}, "f", 3)
    >>> assert_lipschitz("D01", "g1", 4.5)
    Traceback (most recent call last):
    AssertionError: D01: g1 has the slope 4.6... which is above the constant 4.5
    """
    __tracebackhide__ = True
    subject = subject_of(problem)
    if constant is not None and not (is_finite(constant) and constant >= 0):
        refuse_argument("constant", "a finite number that is not negative", constant)
    errors = _StatedErrors(tolerance, noise)
    functions_to_test = _selected_functions(subject, function, constant)
    no_constant = _nothing_to_test(subject, "constant", '{"lipschitz": {"f": ...}}')
    if not functions_to_test:
        raise no_constant
    largest_share = max(CAP, errors.tolerance or 0.0)
    for tested, guards in functions_to_test:
        given_constant = subject.claims.lipschitz.get(tested.name) if constant is None else constant
        if given_constant is not None:
            claimed, printed = float(given_constant), [float(given_constant)]
        elif isinstance(tested, Formula):
            claimed, printed = tested.lipschitz, []
        else:
            raise no_constant
        with _testing(subject, [*guards, tested]) as fail:
            search = ConstantSearch(subject, tested, guards)
            test, scale_for_noise = (
                partial(search.against, claimed),
                partial(search.scale_for_noise, claimed),
            )
            fail(
                errors.failure(
                    test, printed, lambda number: largest_share * number, scale_for_noise
                )
            )


def assert_minimum(
    problem: Testable,
    minimum: float | None = None,
    *,
    tolerance: float | None = None,
    noise: float | None = None,
) -> None:
    """Raise AssertionError if a feasible point is below the minimum, or if none reaches it.

    For a proven problem, the stored minimizers must be feasible and reach it. For a definition,
    some point that the search finds must. Without `minimum`, the stored answer is tested, or the
    definition's claims `f`, `x`, `location` and `feasible`.

    Args:
        problem: An id such as "D01", a Problem, or the path of a document or a definition. Or a
            definition as a dict, in which each function is a formula or a callable of one float.
        minimum: The value to test, in place of the one that is stored or claimed.
        tolerance: The minimum may be off by tolerance*max(1, |minimum|), but by at most a
            hundredth of the spread of f.
        noise: The absolute error of a value of the objective, if that is a Python function that
            loses digits.

    >>> assert_minimum("D01", -7.6129, tolerance=1e-4)
    >>> assert_minimum("D05", -1.27299809)  # as the paper prints it
    Traceback (most recent call last):
    AssertionError: D05: x = 9.28... is below the minimum -1.27299809
    """
    __tracebackhide__ = True
    subject = subject_of(problem)
    if minimum is not None and not is_finite(minimum):
        refuse_argument("minimum", "a finite number", minimum)
    errors = _StatedErrors(tolerance, noise)
    claims, proven = subject.claims, subject.problem
    has_claims = claims.points or (claims.f, claims.feasible, claims.location) != (None,) * 3
    if minimum is None and not (proven or has_claims):
        raise _nothing_to_test(subject, "minimum", '{"f": ...}')

    with _testing(subject, [*subject.constraints, subject.objective]) as fail:
        search = MinimumSearch(subject)

        def check(test: Test, *given: float) -> None:
            __tracebackhide__ = True
            fail(
                errors.failure(test, given, lambda _: search.largest_margin, search.scale_for_noise)
            )

        if minimum is not None:
            check(partial(search.against_minimum, float(minimum)), float(minimum))
        elif proven and proven.solution:
            check(partial(search.against_minimum, proven.solution.f))
        elif proven or claims.feasible is False:
            fail(search.against_infeasibility())
        elif claims.feasible:
            fail(search.against_feasibility())
        if minimum is None and claims.f is not None:
            against_f = (
                search.against_claimed_minimum if tolerance is None else search.against_minimum
            )
            check(partial(against_f, claims.f))
        if minimum is None:
            check(partial(search.against_minimizers, errors.tolerance))
            check(search.against_location)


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
    noise: float | None = None,
) -> None:
    """Raise AssertionError if a feasible point is found outside the subregions, or the reverse.

    Without `subregions`, the stored ones are tested, with `subregion_count` and `location`. For a
    definition, its claims `subregion_count`, `location` and `feasible` are.

    Args:
        problem: An id such as "D01", a Problem, or the path of a document or a definition. Or a
            definition as a dict, in which each function is a formula or a callable of one float.
        subregions: Pairs of ends to test, in place of what is stored or claimed.
        tolerance: Each end may be off by tolerance*max(1, |end|), but by at most a hundredth of
            the interval.
        noise: The absolute error of a value of a constraint, if that is a Python function that
            loses digits.

    >>> assert_subregions("D10", lipbench.load("D10").subregions[1:])
    Traceback (most recent call last):
    AssertionError: D10: x = 1.3... is feasible, but in no subregion; the nearest is ...
    """
    __tracebackhide__ = True
    subject = subject_of(problem)
    given_spans = None if subregions is None else _as_spans(subregions)
    errors = _StatedErrors(tolerance, noise)
    claims, proven = subject.claims, subject.problem
    has_claims = (claims.subregion_count, claims.feasible, claims.location) != (None,) * 3
    if given_spans is None and not (proven or has_claims):
        raise _nothing_to_test(subject, "subregions", '{"subregion_count": ...}')

    with _testing(subject, subject.constraints) as fail:
        search, (a, b) = SubregionSearch(subject), subject.interval

        def check(test: Test, *given: float) -> None:
            __tracebackhide__ = True
            fail(errors.failure(test, given, lambda _: CAP * (b - a), search.scale_for_noise))

        if given_spans is not None:
            ends = [end for span in given_spans for end in span]
            check(partial(search.against_subregions, given_spans), *ends)
        elif proven:
            check(partial(search.against_subregions, proven.subregions))
            fail(against_stored_count(subject, proven) or against_stored_location(subject, proven))
        else:
            if claims.feasible is not None:
                check(partial(search.against_feasibility, claims.feasible))
            if claims.subregion_count is not None:
                check(partial(search.against_count, claims.subregion_count))
    if given_spans is None and claims.location is not None:
        with _testing(subject, subject.functions) as fail:
            fail(MinimumSearch(subject).against_location(EXACT))
