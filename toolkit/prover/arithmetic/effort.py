"""The state of one proof: its precision, its budget of operations, and its cache."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

from flint import arb

from lipbench.loader.balls import precision
from lipbench.loader.errors import LipbenchError, UndecidedError, option
from lipbench.loader.expression.constants import Constant, constant_step, to_double
from lipbench.loader.expression.tree import Node, walk
from lipbench.loader.limits import PROOF_BUDGET

F = TypeVar("F", bound=Callable[..., Any])

BASE_PRECISION = 256


class StuckError(Exception):
    """The error for a step that cannot be decided near `place`.

    `explaining` makes a message of it.
    """

    def __init__(self, place: arb, reason: str) -> None:
        self.place, self.reason = place, reason


class OutOfWorkError(Exception):
    """The error for a proof that has used up its budget of operations."""


@dataclass
class Effort:
    """The budget of one proof, how much of it is spent, the place being worked on, and
    the cache.
    """

    budget: int
    spent: int = 0
    place: arb = field(default_factory=arb)
    memory: dict[Hashable, Any] = field(default_factory=dict)


_CURRENT_EFFORT: ContextVar[Effort] = ContextVar("effort")


def current() -> Effort:
    return _CURRENT_EFFORT.get()


def spend(operations: int) -> None:
    """Count operations against the budget, and raise OutOfWorkError if it is used up."""
    effort = _CURRENT_EFFORT.get()
    effort.spent += operations
    if effort.spent > effort.budget:
        raise OutOfWorkError


def _precision_for(formulas: Iterable[Node]) -> int:
    """The precision of a proof, in bits.

    It is high enough that a tiny or long constant is not lost in a sum.
    """
    values: dict[Node, Constant] = {}
    extra_bits = 0
    for formula in formulas:
        for node in walk(formula):
            if node.constant:
                values[node] = constant_step(node, [values[arg] for arg in node.args])
                extra_bits = max(
                    extra_bits, abs(math.frexp(to_double(values[node]))[1]), 4 * len(node.literal)
                )
    return BASE_PRECISION + (2 * extra_bits if extra_bits > 80 else 0)


@contextmanager
def proving(formulas: Iterable[Node] = (), budget: int = PROOF_BUDGET) -> Iterator[None]:
    """The context of one proof. Every function of the prover must be called inside one."""
    with precision(_precision_for(formulas)):
        token = _CURRENT_EFFORT.set(Effort(budget))
        try:
            yield
        finally:
            _CURRENT_EFFORT.reset(token)


@contextmanager
def side_budget(operations: int) -> Iterator[None]:
    """A context with a separate budget, for optional work whose result must not depend on the
    user's budget.
    """
    effort = current()
    saved = effort.budget, effort.spent
    effort.budget, effort.spent = operations, 0
    try:
        yield
    finally:
        effort.budget, effort.spent = saved


def cached_per_proof(function: F) -> F:
    """A decorator that caches a function's results until the end of the current proof.

    They cannot be kept longer, because balls depend on the proof's precision.
    """

    @wraps(function)
    def wrapper(*args: Hashable) -> Any:
        memory, key = _CURRENT_EFFORT.get().memory, (function, args)
        result = memory.get(key, memory)
        if result is memory:
            result = memory[key] = function(*args)
        return result

    return cast(F, wrapper)


def place_text(place: arb) -> str:
    return f"x = {0 if place.contains(0) else float(place):.12g}"


@contextmanager
def explaining(task: str) -> Iterator[None]:
    """A context that turns a failure of `task` into an UndecidedError with the place and the
    reason.
    """
    try:
        yield
    except StuckError as stuck:
        place = place_text(stuck.place)
        raise UndecidedError(f"{task} is undecided near {place}: {stuck.reason}") from None
    except RecursionError:
        raise UndecidedError(
            f"{task} is undecided: the formula is nested too deeply; write it with fewer levels "
            "of parentheses"
        ) from None
    except LipbenchError:
        raise
    except (ArithmeticError, ValueError) as error:
        raise UndecidedError(
            f"{task} is undecided: the prover's arithmetic failed ({error!r:.100})"
        ) from None
    except OutOfWorkError:
        place, budget = place_text(current().place.mid()), current().budget
        raise UndecidedError(
            f"{task} is undecided near {place}: the budget of {budget:,} operations is spent; "
            f"{option('budget')} raises it"
        ) from None
