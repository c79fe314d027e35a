"""The subject of an assertion: a proven problem, or a definition with formulas or
Python functions.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import arb

from lipbench.loader.arguments import is_problem, refuse_argument
from lipbench.loader.balls import precision
from lipbench.loader.catalogue import NotYetProvenError, ProblemLike, load
from lipbench.loader.definitions import DefinitionLike, read_definitions
from lipbench.loader.errors import LipbenchError, printable
from lipbench.loader.expression.constants import value_of
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.precise import enclose
from lipbench.loader.expression.spellings import constraints_in_core
from lipbench.loader.files import name_of
from lipbench.loader.formats.definition import Claims, Definition
from lipbench.loader.formats.parameters import unboxed
from lipbench.loader.function import Formula
from lipbench.loader.problem import Problem, formulas_of
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.unproven import Span, Unproven, UnprovenFormula

Testable = ProblemLike | Mapping[str, Any]
TestedFunction = Formula | UnprovenFormula | PythonFunction

_NO_ID = "definition"


@dataclass(frozen=True)
class Subject:
    """A problem's functions, and what is stored or claimed about them."""

    id: str
    interval: Span
    inner_interval: Span  # the first and last double that is tested
    objective: TestedFunction
    constraints: Sequence[TestedFunction]
    partial: bool
    problem: Problem | None  # None for a definition
    definition: Definition | None  # None for a proven problem

    @property
    def claims(self) -> Claims:
        """The definition's claims. A proven problem has none."""
        return (self.definition and self.definition.claims) or Claims()

    @property
    def functions(self) -> list[TestedFunction]:
        return [self.objective, *self.constraints]

    def guards_of(self, function: TestedFunction) -> Sequence[TestedFunction]:
        """The constraints that define the domain of a function.

        There are none unless the problem is partial.
        """
        if not self.partial:
            return ()
        if function is self.objective:
            return self.constraints
        return self.constraints[: self.constraints.index(function)]


def _inner_interval(interval: Span, exact: Sequence[str]) -> Span:
    a, b = interval
    with precision(256):
        left, right = (enclose(parse(end), arb(0)) for end in exact)
        first = math.nextafter(a, b) if left > a else a
        last = math.nextafter(b, a) if right < b else b
    return min(first, last), last


def _of_a_problem(problem: Problem) -> Subject:
    objective, *constraints = formulas_of(problem)
    return Subject(
        id=problem.id,
        interval=problem.interval,
        inner_interval=_inner_interval(problem.interval, problem.document.interval_exact),
        objective=objective,
        constraints=constraints,
        partial=problem.partial,
        problem=problem,
        definition=None,
    )


def _of_a_definition(definition: Definition, calls: Mapping[str, Callable[..., Any]]) -> Subject:
    """The subject for a definition.

    `calls` has the Python functions that replace formulas, by name.
    """
    a, b = (value_of(parse(end)) for end in definition.interval)
    if not math.isfinite(b - a):
        raise LipbenchError(
            f"{definition.id}: the length of the interval [{a!r}, {b!r}] is beyond the range of "
            "doubles; give a shorter interval, or rescale x"
        )
    inner = _inner_interval((a, b), definition.interval)
    # A Python function knows the ends only as doubles, so it is tested at those.
    tested = (a, b) if calls else inner

    def function(name: str, before: Sequence[Unproven]) -> UnprovenFormula | PythonFunction:
        guards = tuple(before) if definition.partial else ()
        if name in calls:
            return PythonFunction(name, calls[name], tested, guards)
        return UnprovenFormula(name, definition.formulas[name], tested, inner, guards)

    constraints: list[UnprovenFormula | PythonFunction] = []
    for name in list(definition.formulas)[1:]:
        constraints.append(function(name, constraints))
    return Subject(
        id=definition.id,
        interval=(a, b),
        inner_interval=tested,
        objective=function("f", constraints),
        constraints=constraints,
        partial=bool(definition.partial),
        problem=None,
        definition=definition,
    )


def _one_definition(source: DefinitionLike) -> Definition:
    try:
        definitions = read_definitions(source, default_id=_NO_ID)
    except LipbenchError as error:
        if "the functions are" not in str(error).lower():
            raise
        raise LipbenchError(
            f"{error}\nFor any other function, give a Python callable in a dict, as in "
            '"objective": lambda x: math.atan(3*x)'
        ) from None
    for notice in definitions.notices:
        warnings.warn(notice, stacklevel=5)
    if len(definitions.items) > 1:
        raise LipbenchError(
            f"{name_of(str(source))}: it has {len(definitions.items):,} definitions, and an "
            "assertion tests one; load the file, and give each as a dict"
        )
    return definitions.items[0]


def _of_a_dict(given: Mapping[str, Any]) -> Subject:
    """The subject for a dict.

    It is read as a definition, with a dummy formula in place of each callable.
    """
    constraints = given.get("constraints", ())
    constraints = [constraints] if callable(constraints) else constraints
    is_a_list = isinstance(constraints, list | tuple)
    in_formulas = dict(given)
    if callable(given.get("objective")):
        in_formulas["objective"] = "0"
    if is_a_list:
        in_formulas["constraints"] = ["0" if callable(g) else g for g in constraints]
    definition = _one_definition(in_formulas)

    calls = {"f": given["objective"]} if callable(given["objective"]) else {}
    number = 0
    for g in constraints if is_a_list else ():
        # A chain such as 1 <= x <= 2 is two constraints.
        number += 1 if callable(g) else len(constraints_in_core(unboxed(g), definition.parameters))
        if callable(g):
            calls[f"g{number}"] = g
    return _of_a_definition(definition, calls)


def dict_to_write(function: Any, interval: str = "[a, b]") -> str:
    """The text of a definition for this Python function, to show as an example in a message."""
    name = getattr(function, "__name__", "")
    name = name if isinstance(name, str) and name.isidentifier() else "function"
    return printable(f'{{"interval": {interval}, "objective": {name}}}')


def subject_of(problem: Testable) -> Subject:
    """The subject for the first argument of an assertion."""
    if isinstance(problem, Mapping):
        return _of_a_dict(problem)
    if callable(problem):
        raise LipbenchError(
            "a function alone cannot be tested, since it has no interval; "
            f"give the dict {dict_to_write(problem)}"
        )
    if not is_problem(problem):
        refuse_argument(
            "problem", "one problem: an id, a path, a Problem, or a definition as a dict", problem
        )
    try:
        return _of_a_problem(load(problem))
    except NotYetProvenError:
        assert not isinstance(problem, Problem)
    return _of_a_definition(_one_definition(problem), {})
