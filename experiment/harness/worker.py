"""The loop of a process in which a solver runs, one task after another."""

import ctypes
import faulthandler
import os
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from lipbench.experiment.harness.attempt import Outcome, attempt
from lipbench.experiment.harness.ledger import Ledger
from lipbench.experiment.harness.loading import Named, Pickled
from lipbench.experiment.harness.protocol import Program
from lipbench.loader.errors import LipbenchError

Portable = Named | Pickled | Program


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    ctypes.CDLL(None).fflush(None)


def serve(runner: Portable, connection: Connection) -> None:
    """Send None when ready, then an Outcome for each task; or an error that ends the study."""
    sys.argv = [getattr(runner, "module", "")]
    faulthandler.enable()
    try:
        own_pid, problem = os.getpid(), None
        solver = runner if isinstance(runner, Program) else runner.load()
        folder = os.open(".", os.O_RDONLY)
        connection.send(None)
        while job := connection.recv():
            given, path, budget, seed = job
            problem = problem if given == problem else given  # which keeps its compiled functions
            assert problem is not None
            ledger = Ledger(path, budget)
            try:
                outcome = attempt(solver, problem, seed, ledger, None)[0]
            except KeyboardInterrupt:
                outcome = Outcome(0.0, None, "the solver raised KeyboardInterrupt")
            if os.getpid() != own_pid:
                os._exit(0)  # the solver forked, and both sides returned
            ledger.release()
            os.fchdir(folder)
            _flush()
            connection.send(outcome)
    except (EOFError, ConnectionError):
        pass
    except LipbenchError as error:
        connection.send(error)
    except OSError as error:
        connection.send(LipbenchError(f"the solver's process cannot go on: {error}"))
