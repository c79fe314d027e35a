"""The Task that a solver is given: a problem without its answer, whose functions count
their calls.
"""

import hashlib
import sys
import traceback
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, Self

import numpy as np

from lipbench.experiment.harness.ledger import Ledger
from lipbench.loader.function import Function
from lipbench.loader.problem import Ordered, Problem, evaluate_in_order
from lipbench.oracle.tolerances import choose_tolerances, gap_for_a_solver, limits_for

ONE_POINT = (
    "note that an array of shape (1,) is taken as one point and gives a number, as SciPy and "
    "NLopt expect; np.atleast_1d(task.objective(x)) is always an array"
)


def rng_seed(seed: int, id: str) -> int:
    """The seed for one run's random numbers, from 1 to 2^31 - 2. The formula must never change."""
    digest = hashlib.sha256(f"{seed} {id}".encode(errors="backslashreplace")).digest()
    return 1 + int.from_bytes(digest, "big") % (2**31 - 2)


class _IndexableFloat(np.float64):
    """A number that can also be indexed like an array of length 1.

    It is the value of a function at an array of shape (1,). NLopt needs a float there, and other
    code expects an array.
    """

    def __len__(self) -> int:
        return 1

    def __getitem__(self, index: Any) -> Any:
        is_mask = isinstance(index, bool | np.bool_)  # as in y[y < 0]
        return np.array([float(self)])[[index] if is_mask else index]

    def __repr__(self) -> str:
        return repr(float(self))


def _is_elementwise() -> bool:
    """Whether the caller is scipy.optimize.elementwise, which needs a result of the same shape as
    x.
    """
    return "scipy.optimize.elementwise" in sys.modules and any(
        frame.f_globals.get("__name__") == "scipy._lib._elementwise_iterative_method"
        for frame, _ in islice(traceback.walk_stack(sys._getframe()), 12)
    )


class CountedFunction:
    """A function with its `name`, its `lipschitz` constant and its `derivative`, if it has one.

    Each point evaluated counts once.
    """

    def __init__(self, function: Function, names: list[str], ledger: Ledger) -> None:
        self.name, self._lipschitz = function.name, function.lipschitz
        self.derivative: CountedFunction | None = None
        if function.derivative:
            self.derivative = CountedFunction(function.derivative, names, ledger)
        self._function, self._number, self._ledger = function, names.index(self.name), ledger

    @property
    def lipschitz(self) -> float:
        self._ledger.note_constant(is_of_a_derivative=self.name.endswith("'"))
        return self._lipschitz

    @lipschitz.setter
    def lipschitz(self, value: float) -> None:
        self._lipschitz = value

    def __call__(self, x: Any) -> Any:
        """The value at x. It is a float for a number, and an array of the same shape for an array.

        An array of shape (1,) gives a float, since that is how SciPy and NLopt pass one point.
        """
        if not isinstance(x, float):
            if isinstance(x, np.ndarray) and hasattr(x, "mask"):
                values, is_unmasked = self._function(x), ~np.ma.getmaskarray(x)
                points = np.asarray(x)[is_unmasked]
                self._ledger.record_all(self._number, points, np.asarray(values)[is_unmasked])
                # The masked points were not counted, so the solver must not get their values.
                return np.ma.array(np.ma.filled(values, np.nan), mask=~is_unmasked)
            points = np.asarray(x)
            if points.shape and (points.shape != (1,) or _is_elementwise()):
                values = self._function(points)
                self._ledger.record_all(self._number, points, values)
                return values
            if points.shape:
                self._ledger.gave_a_number = True
                return _IndexableFloat(self(points.item()))
            x = points.item()
        value = self._function(x)
        self._ledger.record(self._number, x, value)
        return value

    def __deepcopy__(self, memo: object) -> Self:
        return self


class Job(NamedTuple):
    """A run that is to be made."""

    problem: Problem
    seed: int
    gap_tol: float | None = None  # for the task; by default that of the default tolerance


@dataclass(frozen=True)
class Task:
    """What a solver is given: a problem without its answer.

    Minimise `objective` on `interval`, with g(x) <= 0 for each of `constraints`. Return x, the
    tuple (x, f), "infeasible", or a dict or an object with x or status.

    Attributes:
        id: The problem's name.
        interval: The pair (a, b).
        objective: f, for a number or an array. It has a `lipschitz` constant, and a `derivative`
            that is another such function or None. Each point that is evaluated counts.
        constraints: A tuple of such functions.
        differentiable: Whether every function is.
        budget: The most evaluations. A call past it raises BudgetError.
        seed: The run's seed, which is the same on every problem.
        rng: A NumPy generator to draw random numbers from, seeded by `seed` and `id` together.
        partial: Whether a function and its constant hold only where the constraints before it do.
        gap_tol: An answer is optimal if f there is within this of the minimum. It is the gap
            tolerance, rounded down to a power of ten.
    """

    id: str
    interval: tuple[float, float]
    objective: CountedFunction
    constraints: tuple[CountedFunction, ...]
    differentiable: bool
    budget: int
    seed: int = 0
    partial: bool = False
    gap_tol: float = 1e-4

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(rng_seed(self.seed, self.id))

    def evaluate_ordered(self, x: float) -> Ordered:
        """The first violated constraint and its value, or f. Only the calls made are counted."""
        return evaluate_in_order(self.objective, self.constraints, x)


def counted_names(problem: Problem) -> list[str]:
    """The names of the functions in the order in which a ledger numbers them: f, g1, ..., f', g1',
    ...
    """
    return [f.name + mark for mark in ("", "'") for f in problem.document.functions]


def task_for(job: Job, ledger: Ledger) -> Task:
    problem, seed, gap_tol = job
    if gap_tol is None:
        gap_tol = gap_for_a_solver(limits_for(problem, choose_tolerances()))
    names = counted_names(problem)
    objective, *constraints = (CountedFunction(f, names, ledger) for f in problem.functions)
    return Task(
        problem.id,
        problem.interval,
        objective,
        tuple(constraints),
        problem.differentiable,
        ledger.budget,
        seed,
        problem.partial,
        gap_tol,
    )
