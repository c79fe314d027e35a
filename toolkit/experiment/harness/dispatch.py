"""Choosing where runs are made: in this process, in forks, in new processes or on an executor."""

import logging
import os
import sys
from collections.abc import Collection, Sequence
from concurrent.futures import Executor
from contextlib import closing, redirect_stdout

from lipbench.experiment.harness import identity, portable_solver, worker
from lipbench.experiment.harness.attempt import Solver
from lipbench.experiment.harness.executors import run_on_executor
from lipbench.experiment.harness.loading import NamedSolver
from lipbench.experiment.harness.portable_solver import NotImportableError, NotPortableError
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.task import Job
from lipbench.experiment.harness.worker import FinishedRuns, OnLoaded, PortableSolver, Setup
from lipbench.processes.lifetime import can_fork
from lipbench.processes.open_files import why_forks_cannot_share

Runner = NamedSolver | Program | Solver

_LOG = logging.getLogger("lipbench")


def portable(runner: Runner, lacking: Collection[str]) -> PortableSolver:
    """The runner in a form that can be sent to a new process."""
    if isinstance(runner, NamedSolver) and runner.pickles_by_name() and not runner.is_imported():
        return runner
    return (
        runner if isinstance(runner, Program) else portable_solver.PickledSolver.of(runner, lacking)
    )


def _in_workers(
    runner: Runner,
    runs: Sequence[Job],
    setup: Setup,
    jobs: int,
    lacking: Collection[str],
    on_loaded: OnLoaded,
) -> FinishedRuns:
    """Make the runs in forked processes if possible, and otherwise in new ones.

    A fork has all of the caller's state, so nothing needs to be pickled.
    """
    if isinstance(runner, NamedSolver | Program) or not can_fork():
        return worker.run_in_workers(
            portable(runner, lacking), runs.__getitem__, len(runs), setup, jobs, on_loaded
        )
    if reason := why_forks_cannot_share():
        raise NotPortableError(reason)
    return worker.run_in_workers(runner, runs.__getitem__, len(runs), setup, jobs, on_loaded)


def make_runs(
    runner: Runner,
    runs: Sequence[Job],
    setup: Setup,
    jobs: int,
    executor: Executor | None,
    on_loaded: OnLoaded,
) -> FinishedRuns:
    """Make the runs, and yield each one when it ends."""
    if isinstance(runner, Program):  # a Program enforces its own timeout
        setup = setup._replace(timeout=None)
    wants_workers = os.name == "posix" and (jobs > 1 or isinstance(runner, NamedSolver))
    remaining, missing_modules = {(run.problem.id, run.seed): run for run in runs}, set[str]()
    # A named solver is loaded even if no run is left, to see whether it is still the same.
    has_work = bool(remaining) or (setup.is_named and executor is None)
    while has_work and (executor is not None or wants_workers):
        try:
            if executor is None:
                endings = _in_workers(
                    runner, [*remaining.values()], setup, jobs, missing_modules, on_loaded
                )
            else:
                to_send, max_in_flight = (
                    portable(runner, missing_modules),
                    jobs if jobs > 1 else None,
                )
                endings = run_on_executor(
                    executor, to_send, [*remaining.values()], setup, max_in_flight, on_loaded
                )
            with closing(endings):
                for finished_run in endings:
                    del remaining[finished_run[0].problem.id, finished_run[0].seed]
                    yield finished_run
            return
        except NotImportableError as error:
            missing_modules.update(error.args)
            _LOG.warning(
                f"a worker lacks {', '.join(error.args)} or has another version, or importing it "
                "would overwrite or delete a file; so the worker gets a copy of the module's "
                "values, and does not import it"
            )
        except NotPortableError as error:
            _LOG.warning(
                "the solver cannot be sent to another process, so its runs are made one at a "
                f"time, in this process: {error}"
            )
            break
    if remaining and isinstance(runner, NamedSolver):
        with redirect_stdout(sys.stderr):
            solver = runner.load()
            if setup.is_named:
                on_loaded(identity.of_a_function(solver))
            yield from make_runs(solver, [*remaining.values()], setup, 1, None, on_loaded)
    elif not isinstance(runner, NamedSolver):
        for run in remaining.values():
            yield worker.run_here(runner, run, setup.budget, setup.timeout)[0]
