"""Timing a run in the caller's process, without disturbing the caller's alarm or its handlers."""

import math
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType
from typing import Any

from lipbench.experiment.harness.ledger import Ledger

_SOON = 1e-6  # a timer of 0 seconds would be switched off
_SIGNALS = sorted(signal.valid_signals())


class TimeUp(BaseException):
    """The exception that stops a solver at its timeout.

    It is not a subclass of Exception, so the solver's `except Exception` does not catch it.
    """


def _is_on_the_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


class _SharedAlarm:
    """A process has one alarm. This shares it between a run's timeout and the caller."""

    def __init__(self, seconds: float, ledger: Ledger) -> None:
        self._ledger = ledger
        self._timeout_due = time.monotonic() + seconds
        self._callers_due, self._callers_interval = math.inf, 0.0
        self._callers_handler: Any = signal.SIG_DFL

    def _take_over(self) -> None:
        """Note when the caller's alarm is due, and set the alarm to whatever comes first."""
        now = time.monotonic()
        delay, self._callers_interval = signal.setitimer(signal.ITIMER_REAL, 0)
        self._callers_due = now + delay if delay else math.inf
        self._callers_handler = signal.signal(signal.SIGALRM, self._ring)
        self._set()

    def _set(self) -> None:
        delay = min(self._timeout_due, self._callers_due) - time.monotonic()
        signal.setitimer(signal.ITIMER_REAL, max(delay, _SOON) if delay < math.inf else 0)

    def _hand_back(self) -> None:
        """Give the caller its handler and its alarm again, less the time that has passed."""
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, self._callers_handler)
        delay = max(self._callers_due - time.monotonic(), _SOON)
        signal.setitimer(
            signal.ITIMER_REAL, delay if delay < math.inf else 0, self._callers_interval
        )

    def _ring(self, number: int, frame: FrameType | None) -> None:
        now = time.monotonic()
        if self._timeout_due <= min(now, self._callers_due):
            self._ledger.expire()
            self._timeout_due = now + 1  # again each second, in case the solver catches it
            self._set()
            # Once the solver has returned, an exception would only break the cleaning up.
            if frame and any(self._is_running(each) for each, _ in traceback.walk_stack(frame)):
                raise TimeUp
            return
        if self._callers_due <= now:
            self._callers_due = now + (self._callers_interval or math.inf)
        self._hand_back()  # the caller's handler may set the alarm anew
        try:
            if callable(self._callers_handler):
                self._callers_handler(number, frame)
            elif self._callers_handler == signal.SIG_DFL:
                signal.raise_signal(number)
        finally:
            self._take_over()

    def call(self, solve: Callable[[], Any]) -> Any:
        try:
            self._take_over()
            return self._interruptibly(solve)
        finally:
            self._timeout_due = math.inf
            self._hand_back()

    def _interruptibly(self, solve: Callable[[], Any]) -> Any:
        return solve()

    def _is_running(self, frame: FrameType) -> bool:
        """Whether this is the frame that calls the solver."""
        is_such_a_call = frame.f_code is _SharedAlarm._interruptibly.__code__
        return is_such_a_call and frame.f_locals["self"] is self


def call_with_timeout(solve: Callable[[], Any], seconds: float, ledger: Ledger) -> Any:
    """Call the solver, and refuse its calls once the time is up.

    In the main thread of a POSIX system, a signal also interrupts it.
    """
    has_an_alarm = hasattr(signal, "setitimer") and _is_on_the_main_thread()
    # A handler that compiled code has installed could not be put back.
    if has_an_alarm and signal.getsignal(signal.SIGALRM) is not None:
        return _SharedAlarm(seconds, ledger).call(solve)
    (timer := threading.Timer(seconds, ledger.expire)).start()
    try:
        return solve()
    finally:
        timer.cancel()


def _is_the_callers(number: int) -> bool:
    """Whether a signal has a handler in Python that does not just serve the solver's own alarm."""
    if not callable(signal.getsignal(number)):
        return False
    is_the_alarm = number == getattr(signal, "SIGALRM", None)
    return not is_the_alarm or signal.getitimer(signal.ITIMER_REAL)[0] > 0


@contextmanager
def watching_handlers(ledger: Ledger) -> Iterator[None]:
    """A context that ends with what one of the caller's signal handlers has raised, if any has.

    Such an exception is no failure of the solver, even if the solver has caught it.
    """
    raised: list[BaseException] = []

    def watched(handler: Any, number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            raised.append(error)
            ledger.expire()
            raise

    def put_back(number: int, watcher: Any, handler: Any) -> None:
        if signal.getsignal(number) is watcher:
            signal.signal(number, handler)

    with ExitStack() as stack:
        for number in filter(_is_the_callers, _SIGNALS if _is_on_the_main_thread() else ()):
            watcher = partial(watched, handler := signal.getsignal(number))
            stack.callback(put_back, number, watcher, handler)
            signal.signal(number, watcher)
        yield
    if raised:
        raise raised[0]
