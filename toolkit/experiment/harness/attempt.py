"""Calling a solver once, reading what it returns, and recording how the call ended."""

import math
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from typing import Any, NamedTuple, NoReturn

from lipbench.experiment.harness.ledger import BudgetError, Ledger
from lipbench.experiment.harness.process import ProgramError
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.task import ONE_POINT, Task, task_for
from lipbench.loader.errors import LipbenchError, printable, quote
from lipbench.loader.problem import Problem
from lipbench.oracle.reading.answers import Answer, read_answer
from lipbench.oracle.reading.fields import read_fields
from lipbench.processes.lifetime import CannotStartError

Solver = Callable[[Task], Any]

_ANSWER_FORMS = (
    "return x, the tuple (x, f), 'infeasible', or a dict or an object with x or status, "
    "and perhaps f, lower_bound and message"
)
_FRAMES = 3


def _answer_fields(answer: Any) -> Answer:
    """Convert what a solver has returned into the fields of a row, with values that
    JSON can hold.
    """
    raw_fields, warnings = read_answer(answer)
    fields = read_fields(raw_fields.items())
    if not fields.keys() & {"x", "status"}:
        keys = ", ".join(map(str, answer if isinstance(answer, Mapping) else raw_fields))
        raise LipbenchError(f"it has no x; its keys are {quote(keys)}" if keys else "it has no x")
    is_solution = fields.get("status") in (None, "solution")
    for field, value in fields.items():
        if isinstance(value, float) and not math.isfinite(value):
            # JSON cannot hold NaN or infinity. Just dropping such a value could turn a failure into
            # a pass.
            if is_solution and (field, value) != ("lower_bound", -math.inf):
                raise LipbenchError(f"its {field} is {value}")
            fields[field] = None
    return Answer({field: value for field, value in fields.items() if value is not None}, warnings)


class Outcome(NamedTuple):
    """How a run ended: with the fields of an `answer`, or else with a `failure` that says why."""

    seconds: float
    answer: dict[str, Any] | None = None
    failure: str = ""
    timed_out: bool = False
    warnings: tuple[str, ...] = ()  # warnings about members of the answer that were ignored


class _TimeUp(BaseException):
    """The exception that stops a solver at its timeout.

    It is not a subclass of Exception, so the solver's `except Exception` does not catch it.
    """


def out_of_time(seconds: float, timeout: float) -> Outcome:
    return Outcome(seconds, None, f"timed out after {timeout:g} s", True)


def describe_exception(error: BaseException) -> str:
    """An exception as one line of text, with its innermost frames and the solver's
    outermost frame.
    """
    names = (f.f_globals.get("__name__") for f, _ in traceback.walk_tb(error.__traceback__))
    frames_with_modules = zip(traceback.extract_tb(error.__traceback__), names, strict=False)
    frames = [
        f for f, name in frames_with_modules if not str(name).startswith(("lipbench.", "importlib"))
    ]
    places = (
        f"{os.path.basename(frame.filename)}, line {frame.lineno}, in {frame.name}"
        + (f": {frame.line[:80]}" if frame.line else "")
        for frame in reversed(frames[:-_FRAMES][:1] + frames[-_FRAMES:])
    )
    text = ""
    with suppress(Exception):  # its __str__ is the solver's code, and may raise too
        text = str(error)
    head = type(error).__name__ + (f": {text[:300]}" if text else "")
    return printable(head + "".join(f"; {'from' if k else 'at'} {p}" for k, p in enumerate(places)))


@contextmanager
def _time_limit(seconds: float, ledger: Ledger) -> Iterator[None]:
    """A context in which the solver's calls are refused once the time is up.

    In the main thread of a POSIX system, a signal also interrupts the solver.
    """

    def interrupt(*_: object) -> NoReturn:
        ledger.expire()
        raise _TimeUp

    with ExitStack() as stack:
        if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, interrupt))
            stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            # Repeat each second, in case the solver catches it.
            signal.setitimer(signal.ITIMER_REAL, seconds, 1)
        else:
            (timer := threading.Timer(seconds, ledger.expire)).start()
            stack.callback(timer.cancel)
        yield


def attempt(
    solver: Solver | Program, problem: Problem, seed: int, ledger: Ledger, timeout: float | None
) -> tuple[Outcome, BaseException | None]:
    """Run the solver on one problem.

    Return how the run ended, and the solver's exception or None.
    """
    task, start = task_for(problem, ledger, seed), time.perf_counter()
    raised: BaseException | None = None
    answer, seconds = None, None
    try:
        if isinstance(solver, Program):
            ledger.note_constants_sent()
            answer, seconds = solver.converse(task, [f.lipschitz for f in problem.functions])
        else:
            with _time_limit(timeout, ledger) if timeout else nullcontext():
                answer = solver(task)
    except (CannotStartError, KeyboardInterrupt):
        raise
    except BaseException as error:
        raised = error
    seconds = seconds or time.perf_counter() - start
    if timeout and (seconds >= timeout or isinstance(raised, _TimeUp)):
        return out_of_time(seconds, timeout), raised
    if isinstance(raised, ProgramError | BudgetError):
        return Outcome(seconds, None, str(raised), getattr(raised, "timed_out", False)), raised
    if raised is not None:
        may_be_a_shape_error = isinstance(
            raised, AttributeError | IndexError | TypeError | ValueError
        )
        hint = f" ({ONE_POINT})" if may_be_a_shape_error and ledger.gave_a_number else ""
        return Outcome(
            seconds, None, f"the solver raised {describe_exception(raised)[:760]}{hint}"
        ), raised
    try:
        fields, warnings = _answer_fields(answer)
        return Outcome(seconds, fields, warnings=warnings), None
    except LipbenchError as error:
        hint = "" if isinstance(solver, Program) else f"; {_ANSWER_FORMS}"
        return Outcome(seconds, None, f"the solver's answer is unusable: {error}{hint}"), None
