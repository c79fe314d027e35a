"""Running a solver on problems, and counting for it."""

import math
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn

from lipbench.experiment.harness.process import CannotStartError, ProgramError
from lipbench.experiment.harness.protocol import converse
from lipbench.experiment.harness.task import BudgetError, Meter, Task, task_for
from lipbench.loader import limits
from lipbench.loader.catalogue import ProblemLike, select
from lipbench.loader.errors import LipbenchError, printable, quote
from lipbench.loader.problem import Problem
from lipbench.oracle.reading.fields import READERS, field_name
from lipbench.oracle.submission import Submission, SubmissionRow

Solver = Callable[[Task], Any]

_ANSWER_FIELDS = ("x", "status", "f", "lower_bound", "message")


class _TimeUp(BaseException):
    """Not an Exception, so that a solver's own handler does not swallow it."""


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    def interrupt(*_: object) -> NoReturn:
        raise _TimeUp(f"timed out after {seconds:g} s")

    on_main_thread = threading.current_thread() is threading.main_thread()
    if seconds is None or not (hasattr(signal, "setitimer") and on_main_thread):
        yield
        return
    previous = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def _answer_fields(answer: Any) -> dict[str, Any]:
    """The row's fields for what a solver returned."""
    if answer is None:
        raise LipbenchError("it is None")
    if isinstance(answer, str):
        answer = {"status": answer}
    elif hasattr(answer, "x") or not isinstance(answer, Mapping):
        answer = {"x": getattr(answer, "x", answer)}  # SciPy's result has an x
    fields = {}
    for key, value in answer.items():
        field = field_name(str(key))
        if field not in _ANSWER_FIELDS:
            raise LipbenchError(f"{quote(str(key))} is not one of {', '.join(_ANSWER_FIELDS)}")
        fields[field] = READERS[field](value, ".")
    is_solution = fields.get("status") in (None, "solution")
    for field, value in fields.items():
        if isinstance(value, float) and not math.isfinite(value):
            # JSON cannot hold these, and leaving one out must not turn a failure into a pass.
            if is_solution and (field, value) != ("lower_bound", -math.inf):
                raise LipbenchError(f"its {field} is {value}")
            fields[field] = None
    return {field: value for field, value in fields.items() if value is not None}


def _failed(reason: str) -> dict[str, Any]:
    return {"status": "failed", "message": printable(reason[:1000])}


def run_one(
    solver: Solver, problem: Problem, budget: int, timeout: float | None = None
) -> tuple[SubmissionRow, BaseException | None]:
    """The row of one run, and what the solver raised, if anything."""
    meter = Meter(problem, budget)
    raised: BaseException | None = None
    try:
        with _time_limit(timeout):
            answer = solver(task_for(problem, meter))
    except CannotStartError:
        raise
    except (BudgetError, ProgramError, _TimeUp) as error:
        fields, raised = _failed(str(error)), error
    except (Exception, SystemExit) as error:
        fields, raised = _failed(f"the solver raised {type(error).__name__}: {error}"), error
    else:
        try:
            fields = _answer_fields(answer)
        except LipbenchError as error:
            fields = _failed(f"the solver's answer is unusable: {error}")
    row = SubmissionRow(
        problem=problem.id,
        evaluations=meter.total,
        counts=meter.counts,
        trace=tuple(meter.trials),
        trace_evaluations=tuple(meter.trials.values()),
        **fields,
    )
    return row, raised


def run(
    solver: Solver | Sequence[str],
    problems: ProblemLike | Iterable[ProblemLike] | None = None,
    *,
    name: str | None = None,
    budget: int = limits.SOLVER_BUDGET,
    timeout: float | None = None,
    on_row: Callable[[Problem, SubmissionRow], None] | None = None,
) -> Submission:
    """Run a function, or a program given as its list of arguments, on each problem.

    `budget` limits the evaluations and `timeout` the seconds of each run. Without a timeout, a
    program gets 60 seconds and a function is not interrupted.
    """
    if budget < 1 or not (timeout is None or 0 < timeout <= 1e8):
        raise LipbenchError("the budget must be 1 or more, and the timeout from 0 to 1e8 seconds")
    if callable(solver):
        function, default_name = solver, getattr(solver, "__name__", type(solver).__name__)
    elif solver and not isinstance(solver, str):
        command = [os.fspath(word) for word in solver]
        function = partial(converse, command, timeout or limits.SOLVER_SECONDS)
        default_name, timeout = " ".join(map(os.path.basename, command))[:60], None
    else:
        raise LipbenchError("a solver is a function, or a program's list of arguments")
    chosen, rows = select(problems), []
    if not chosen:
        raise LipbenchError("there are no problems to run")
    name = READERS["solver"](name or default_name, ".")
    for problem in chosen:
        rows.append(run_one(function, problem, budget, timeout)[0])
        if on_row:
            on_row(problem, rows[-1])
    return Submission(solver=name, results=tuple(rows))
