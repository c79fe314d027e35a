"""The setting of one proof: its precision, its bounded work, and what it remembers."""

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
from lipbench.loader.expression.constants import Constant, rounded, step
from lipbench.loader.expression.tree import Node, walk
from lipbench.loader.limits import PROOF_BUDGET

F = TypeVar("F", bound=Callable[..., Any])

BASE_PRECISION = 256


class StuckError(Exception):
    """A step that cannot be settled near `place`. `explaining` turns it into a message."""

    def __init__(self, place: arb, reason: str) -> None:
        self.place, self.reason = place, reason


class OutOfWorkError(Exception):
    """The budget is spent."""


@dataclass
class Effort:
    budget: int
    spent: int = 0
    place: arb = field(default_factory=arb)
    memory: dict[Hashable, Any] = field(default_factory=dict)


_CURRENT: ContextVar[Effort] = ContextVar("effort")


def current() -> Effort:
    return _CURRENT.get()


def spend(operations: int) -> None:
    effort = _CURRENT.get()
    effort.spent += operations
    if effort.spent > effort.budget:
        raise OutOfWorkError


def _precision_for(formulas: Iterable[Node]) -> int:
    """The bits for a proof. They are enough that no tiny or very long constant is lost in a sum."""
    values: dict[Node, Constant] = {}
    extra = 0
    for formula in formulas:
        for node in walk(formula):
            if node.constant:
                values[node] = step(node, [values[arg] for arg in node.args])
                extra = max(extra, abs(math.frexp(rounded(values[node]))[1]), 4 * len(node.literal))
    return BASE_PRECISION + (2 * extra if extra > 80 else 0)


@contextmanager
def proving(formulas: Iterable[Node] = (), budget: int = PROOF_BUDGET) -> Iterator[None]:
    """The context that all of this package's functions run in."""
    with precision(_precision_for(formulas)):
        token = _CURRENT.set(Effort(budget))
        try:
            yield
        finally:
            _CURRENT.reset(token)


@contextmanager
def side_budget(operations: int) -> Iterator[None]:
    """A separate allowance for optional work, so that the result does not depend on the budget."""
    effort = current()
    saved = effort.budget, effort.spent
    effort.budget, effort.spent = operations, 0
    try:
        yield
    finally:
        effort.budget, effort.spent = saved


def remembered(function: F) -> F:
    """Cache a function's results for the length of one proof.

    They are kept no longer, since balls depend on the proof's precision.
    """

    @wraps(function)
    def wrapper(*args: Hashable) -> Any:
        memory, key = _CURRENT.get().memory, (function, args)
        result = memory.get(key, memory)
        if result is memory:
            result = memory[key] = function(*args)
        return result

    return cast(F, wrapper)


def where(place: arb) -> str:
    return f"x = {0 if place.contains(0) else float(place):.12g}"


@contextmanager
def explaining(task: str) -> Iterator[None]:
    """Report a failure to finish `task` as undecided, with the place and the reason."""
    try:
        yield
    except StuckError as stuck:
        place = where(stuck.place)
        raise UndecidedError(f"{task} is undecided near {place}: {stuck.reason}") from None
    except RecursionError:
        raise UndecidedError(f"{task} is undecided: the formula is nested too deeply") from None
    except LipbenchError:
        raise
    except (ArithmeticError, ValueError) as error:
        raise UndecidedError(
            f"{task} is undecided: the prover's arithmetic failed ({error!r:.100})"
        ) from None
    except OutOfWorkError:
        place, budget = where(current().place.mid()), current().budget
        raise UndecidedError(
            f"{task} is undecided near {place}: the budget of {budget:,} operations is spent; "
            f"{option('budget')} raises it"
        ) from None
