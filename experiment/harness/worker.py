"""A process in which a solver runs, one task after another: starting it, and its own loop."""

from __future__ import annotations

import faulthandler
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe

import numpy as np

from lipbench.experiment.harness.attempt import Outcome, Solver, attempt
from lipbench.experiment.harness.ledger import Ledger
from lipbench.experiment.harness.lifetime import Process, new_marker, supervised
from lipbench.experiment.harness.loading import Named
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.task import task_for
from lipbench.loader.errors import LipbenchError

Runner = Named | Program | Solver

_START = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as worker; worker.main()"


def _flush() -> None:
    import ctypes

    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    ctypes.CDLL(None).fflush(None)


def _serve(connection: Connection, runner: Runner) -> None:
    """Send None when ready, then an Outcome for each task; or an error that ends the study."""
    try:
        own_pid, problem = os.getpid(), None
        solver = runner.load() if isinstance(runner, Named) else runner
        folder = os.open(".", os.O_RDONLY)
        connection.send(None)
        while job := connection.recv():
            given, path, budget, seed = job
            problem = problem if given == problem else given  # which keeps its compiled functions
            assert problem is not None
            ledger = Ledger(path, budget)
            try:
                outcome = attempt(solver, task_for(problem, ledger, seed))[0]
            except KeyboardInterrupt:
                outcome = Outcome(0.0, None, "the solver raised KeyboardInterrupt")
            if os.getpid() != own_pid:
                os._exit(0)  # the solver forked, and both sides returned
            ledger.share()
            os.fchdir(folder)
            _flush()
            connection.send(outcome)
    except LipbenchError as error:
        connection.send(error)
    except (EOFError, ConnectionError):
        pass


def main() -> None:
    connection = Connection(int(sys.argv[1]))
    os.set_inheritable(connection.fileno(), False)
    runner = connection.recv()
    sys.argv = [runner.module]
    faulthandler.enable()
    _serve(connection, runner)


class _Fork:
    """A copy of this process, for a solver that has no name to load it by."""

    def __init__(self, connection: Connection, runner: Runner, marker: dict[str, str]) -> None:
        _flush()
        self._code: int | None = None
        self.pid = os.fork()
        if self.pid:
            return
        try:
            os.setsid()
            os.environ.update(marker)
            for number in (signal.SIGTERM, signal.SIGHUP):
                signal.signal(number, signal.SIG_DFL)
            np.random.seed()  # or all workers would draw the same numbers
            _serve(connection, runner)
            os._exit(0)
        finally:
            os._exit(1)

    def poll(self, options: int = os.WNOHANG if os.name == "posix" else 0) -> int | None:
        if self._code is None:
            pid, status = os.waitpid(self.pid, options)
            self._code = os.waitstatus_to_exitcode(status) if pid else None
        return self._code

    def wait(self) -> int:
        return self.poll(0) or 0


@contextmanager
def started_worker(runner: Runner) -> Iterator[tuple[Process, Connection]]:
    ours, theirs = Pipe()
    marker = new_marker()
    process: Process
    with ours:
        with theirs:
            if isinstance(runner, Named):
                warnings = [f"-W{option}" for option in sys.warnoptions]
                process = subprocess.Popen(
                    [
                        sys.executable,
                        "-u",
                        *warnings,
                        "-c",
                        _START,
                        str(theirs.fileno()),
                        *sys.path,
                    ],
                    stdout=2,  # standard output is for the submission
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,
                    env=os.environ | marker,
                )
            else:
                process = _Fork(theirs, runner, marker)
        with supervised(process, marker):
            if isinstance(runner, Named):
                ours.send(runner)
            yield process, ours
