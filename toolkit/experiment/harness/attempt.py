"""Calling a solver once, reading what it returns, and recording how the call ended."""

import math
import os
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from lipbench.experiment.harness.generators import seeded
from lipbench.experiment.harness.ledger import BudgetError, Ledger
from lipbench.experiment.harness.process import ProgramError
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.signals import TimeUp, call_with_timeout
from lipbench.experiment.harness.task import ONE_POINT, Job, Task, task_for
from lipbench.loader.errors import LipbenchError, printable, quote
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
    # Lines for the terminal that are not stored: a traceback's source, or a program's errors.
    details: tuple[str, ...] = ()


def out_of_time(seconds: float, timeout: float) -> Outcome:
    return Outcome(seconds, None, f"timed out after {timeout:g} s", True)


def _frames_to_show(error: BaseException) -> list[traceback.FrameSummary]:
    """An exception's innermost frames, and then the solver's outermost frame."""
    names = (f.f_globals.get("__name__") for f, _ in traceback.walk_tb(error.__traceback__))
    frames_with_modules = zip(traceback.extract_tb(error.__traceback__), names, strict=False)
    frames = [
        f for f, name in frames_with_modules if not str(name).startswith(("lipbench.", "importlib"))
    ]
    return [*reversed(frames[:-_FRAMES][:1] + frames[-_FRAMES:])]


def _place(frame: traceback.FrameSummary) -> str:
    return f"{os.path.basename(frame.filename)}, line {frame.lineno}, in {frame.name}"


def source_lines(error: BaseException) -> tuple[str, ...]:
    """The source of each place that `describe_exception` names."""
    frames = _frames_to_show(error)
    return tuple(
        printable(f"{_place(frame)}: {frame.line[:200]}") for frame in frames if frame.line
    )


def describe_exception(error: BaseException) -> str:
    """An exception as one line of text, with the places where it was raised."""
    text = ""
    with suppress(Exception):  # its __str__ is the solver's code, and may raise too
        text = str(error)
    head = type(error).__name__ + (f": {text[:300]}" if text else "")
    places = map(_place, _frames_to_show(error))
    return printable(head + "".join(f"; {'from' if k else 'at'} {p}" for k, p in enumerate(places)))


def attempt(
    solver: Solver | Program, job: Job, ledger: Ledger, timeout: float | None
) -> tuple[Outcome, BaseException | None]:
    """Run the solver on one problem.

    Return how the run ended, and the solver's exception or None.
    """
    task, start = task_for(job, ledger), time.perf_counter()
    raised: BaseException | None = None
    answer, seconds = None, None
    try:
        if isinstance(solver, Program):
            ledger.note_constants_sent()
            answer, seconds = solver.converse(task, [f.lipschitz for f in job.problem.functions])
        else:
            with seeded(solver, job.seed, job.problem.id):
                start, solve = time.perf_counter(), partial(solver, task)
                answer = call_with_timeout(solve, timeout, ledger) if timeout else solve()
                seconds = time.perf_counter() - start
    except (CannotStartError, KeyboardInterrupt):
        raise
    except BaseException as error:
        raised = error
    seconds = seconds or time.perf_counter() - start
    if timeout and (seconds >= timeout or isinstance(raised, TimeUp)):
        return out_of_time(seconds, timeout), raised
    if isinstance(raised, ProgramError):
        return Outcome(seconds, None, str(raised), raised.timed_out, details=raised.errors), raised
    if isinstance(raised, BudgetError):
        return Outcome(seconds, None, str(raised)), raised
    if raised is not None:
        may_be_a_shape_error = isinstance(
            raised, AttributeError | IndexError | TypeError | ValueError
        )
        hint = f" ({ONE_POINT})" if may_be_a_shape_error and ledger.gave_a_number else ""
        failure = f"the solver raised {describe_exception(raised)[:760]}{hint}"
        return Outcome(seconds, None, failure, details=source_lines(raised)), raised
    try:
        fields, warnings = _answer_fields(answer)
        return Outcome(seconds, fields, warnings=warnings), None
    except LipbenchError as error:
        hint = "" if isinstance(solver, Program) else f"; {_ANSWER_FORMS}"
        return Outcome(seconds, None, f"the solver's answer is unusable: {error}{hint}"), None
