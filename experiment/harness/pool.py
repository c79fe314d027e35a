"""Runs, in this process or in workers. A worker that crashes or overruns is replaced."""

import math
import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from multiprocessing.connection import wait
from typing import NamedTuple

from lipbench.experiment.harness.attempt import Outcome, Solver, attempt, out_of_time
from lipbench.experiment.harness.ledger import Calls, new_ledger
from lipbench.experiment.harness.lifetime import GRACE_SECONDS, ending, worker_process
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.worker import Portable, serve
from lipbench.loader.errors import LipbenchError
from lipbench.loader.problem import Problem

_POLL_SECONDS = 0.05
_LOADING_SECONDS = 10  # beyond the timeout of a run


class Run(NamedTuple):
    problem: Problem
    seed: int


Ended = tuple[Run, Outcome, Calls]


def run_here(
    solver: Solver | Program, run: Run, budget: int, timeout: float | None
) -> tuple[Ended, BaseException | None]:
    with new_ledger(budget) as ledger:
        outcome, raised = attempt(solver, run.problem, run.seed, ledger, timeout)
        return (run, outcome, ledger.close()), raised


class _Worker:
    def __init__(self, runner: Portable, budget: int, timeout: float) -> None:
        self.budget, self.timeout = budget, timeout
        self._life, self._counting = ExitStack(), ExitStack()
        self.process, self.connection = self._life.enter_context(
            worker_process(partial(serve, runner))
        )
        self.is_loading, self.is_alive = True, True
        self.run: Run | None = None
        self.start = time.monotonic()

    def give(self, run: Run) -> None:
        self.ledger = self._counting.enter_context(new_ledger(self.budget))
        self.run, self.start = run, time.monotonic()
        with suppress(ConnectionError):  # if it has died, `finished` says so
            self.connection.send((run.problem, self.ledger.path, self.budget, run.seed))

    def _news(self) -> Outcome | None:
        # The solver's own workers may hold the connection open after it has died.
        end = ending(self.process)
        if self.connection.poll():
            try:
                message: Outcome | LipbenchError | None = self.connection.recv()
            except (EOFError, ConnectionError):
                time.sleep(_POLL_SECONDS)
            else:
                if isinstance(message, LipbenchError):
                    raise message
                self.is_loading = False
                return message
        seconds = time.monotonic() - self.start
        if self.run is None:
            if end:
                raise LipbenchError(f"cannot load the solver: its process {end}")
            if self.is_loading and seconds > self.timeout + _LOADING_SECONDS:
                raise LipbenchError(
                    f"cannot load the solver: importing it has not ended after {seconds:.0f} s; "
                    "if it needs longer, raise the timeout"
                )
            return None
        if not end and seconds < self.timeout:
            return None
        self.is_alive = False
        self._life.close()
        failure = f"the solver's process {end}"
        return Outcome(seconds, None, failure) if end else out_of_time(seconds, self.timeout)

    def finished(self) -> Ended | None:
        outcome, run = self._news(), self.run
        if outcome is None or run is None:
            return None
        with self._counting:
            self.run = None
            # The parent may have been busy when the time ran out; the row is the same.
            late = outcome.seconds > self.timeout
            return (
                run,
                out_of_time(outcome.seconds, self.timeout) if late else outcome,
                self.ledger.close(),
            )

    def dismiss(self) -> None:
        """Let it end as a script does, flushing its files and running its exit handlers."""
        with suppress(ConnectionError):
            self.connection.send(None)
        ending(self.process, 0 if self.is_loading else GRACE_SECONDS)

    def kill(self) -> None:
        with self._counting:
            self._life.close()


def run_in_workers(
    runner: Portable, runs: Sequence[Run], budget: int, timeout: float | None, jobs: int
) -> Generator[Ended, None, None]:
    """Each run as it ends. Close the iterator to stop the workers."""
    waiting = deque(runs)
    workers: list[_Worker] = []
    try:
        while waiting or any(worker.run for worker in workers):
            workers = [worker for worker in workers if worker.is_alive]
            while len(workers) < jobs and sum(not w.run for w in workers) < len(waiting):
                workers.append(_Worker(runner, budget, timeout or math.inf))
            for worker in workers:
                if waiting and not (worker.run or worker.is_loading):
                    worker.give(waiting.popleft())
            busy = [worker for worker in workers if worker.run or worker.is_loading]
            wait([worker.connection for worker in busy], _POLL_SECONDS)
            for worker in busy:
                if ended := worker.finished():
                    yield ended
        for worker in workers:
            if worker.is_alive:
                worker.dismiss()
    finally:
        for worker in workers:
            worker.kill()
