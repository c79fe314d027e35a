"""Calling a solver once, and saying how that ended."""

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, NoReturn

from lipbench.experiment.harness.answers import FORMS, answer_fields
from lipbench.experiment.harness.ledger import BudgetError
from lipbench.experiment.harness.process import CannotStartError, ProgramError
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.task import Task
from lipbench.loader.errors import LipbenchError, printable

Solver = Callable[[Task], Any]

_FRAMES = 3


class Outcome(NamedTuple):
    """The row's own fields. `failure` says why there is no answer among them."""

    seconds: float
    answer: dict[str, Any] | None = None
    failure: str = ""
    timed_out: bool = False


class _TimeUp(BaseException):
    """Not an Exception, so that a solver's own handler does not swallow it."""


def out_of_time(seconds: float, timeout: float) -> Outcome:
    return Outcome(seconds, None, f"timed out after {timeout:g} s", True)


def described(error: BaseException) -> str:
    """The exception with its last frames, innermost first, and the solver's own first frame."""
    frames = [
        frame
        for frame, (running, _) in zip(
            traceback.extract_tb(error.__traceback__),
            traceback.walk_tb(error.__traceback__),
            strict=False,
        )
        if not str(running.f_globals.get("__name__")).startswith(("lipbench.", "importlib"))
    ]
    places = (
        f"{os.path.basename(frame.filename)}, line {frame.lineno}, in {frame.name}"
        + (f": {frame.line[:80]}" if frame.line else "")
        for frame in reversed(frames[:-_FRAMES][:1] + frames[-_FRAMES:])
    )
    text = ""
    with suppress(Exception):  # even its __str__ is the solver's code
        text = str(error)
    head = type(error).__name__ + (f": {text[:300]}" if text else "")
    return printable(head + "".join(f"; {'from' if k else 'at'} {p}" for k, p in enumerate(places)))


@contextmanager
def _time_limit(seconds: float | None, rung: list[bool]) -> Iterator[None]:
    def interrupt(*_: object) -> NoReturn:
        rung.append(True)
        raise _TimeUp

    on_main_thread = threading.current_thread() is threading.main_thread()
    if seconds is None or not (hasattr(signal, "setitimer") and on_main_thread):
        yield
        return
    previous = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds, 1)  # and again, if it is swallowed
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def attempt(
    solver: Solver | Program, task: Task, timeout: float | None = None
) -> tuple[Outcome, BaseException | None]:
    """How the run ended, and what the solver raised, if anything."""
    start, rung = time.perf_counter(), list[bool]()
    raised: BaseException | None = None
    answer, seconds = None, None
    try:
        if isinstance(solver, Program):
            answer, seconds = solver.converse(task)
        else:
            with _time_limit(timeout, rung):
                answer = solver(task)
    except (CannotStartError, KeyboardInterrupt):
        raise
    except BaseException as error:
        raised = error
    seconds = seconds or time.perf_counter() - start
    if rung and timeout:
        return out_of_time(seconds, timeout), raised
    if isinstance(raised, ProgramError | BudgetError):
        return Outcome(seconds, None, str(raised), getattr(raised, "timed_out", False)), raised
    if raised is not None:
        return Outcome(seconds, None, f"the solver raised {described(raised)}"), raised
    try:
        return Outcome(seconds, answer_fields(answer)), None
    except LipbenchError as error:
        hint = "" if isinstance(solver, Program) else f"; {FORMS}"
        return Outcome(seconds, None, f"the solver's answer is unusable: {error}{hint}"), None
