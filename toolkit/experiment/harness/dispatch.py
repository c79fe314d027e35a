"""Where a study's runs are made: in this process, in forks, in new workers or on an executor."""

import logging
import os
import sys
from collections.abc import Collection, Sequence
from concurrent.futures import Executor
from contextlib import closing, redirect_stdout

from lipbench.experiment.harness import portable_solver, worker
from lipbench.experiment.harness.attempt import Solver
from lipbench.experiment.harness.executors import run_on_executor
from lipbench.experiment.harness.loading import Named
from lipbench.experiment.harness.portable_solver import NotImportableError, NotPortableError
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.worker import Endings, Job, Portable, Setup
from lipbench.processes.lifetime import can_fork
from lipbench.processes.open_files import why_forks_cannot_share

Runner = Named | Program | Solver

_LOG = logging.getLogger("lipbench")


def _portable(runner: Runner, lacking: Collection[str]) -> Portable:
    """The runner as it can be sent to a fresh worker."""
    if isinstance(runner, Named) and runner.pickles_by_name() and not runner.is_imported():
        return runner
    return runner if isinstance(runner, Program) else portable_solver.Carried.of(runner, lacking)


def _in_workers(
    runner: Runner, runs: Sequence[Job], setup: Setup, jobs: int, lacking: Collection[str]
) -> Endings:
    """The runs in forks, which have all of the caller's state, or else in fresh workers."""
    if isinstance(runner, Named | Program) or not can_fork():
        return worker.run_in_workers(_portable(runner, lacking), runs, setup, jobs)
    if reason := why_forks_cannot_share():
        raise NotPortableError(reason)
    return worker.run_in_workers(runner, runs, setup, jobs)


def make_runs(
    runner: Runner, runs: Sequence[Job], setup: Setup, jobs: int, executor: Executor | None
) -> Endings:
    """Each run as it ends, wherever it is made."""
    if isinstance(runner, Program):  # which keeps its own time
        setup = setup._replace(timeout=None)
    wants_workers = os.name == "posix" and (jobs > 1 or isinstance(runner, Named))
    left, lacking = {(run.problem.id, run.seed): run for run in runs}, set[str]()
    while left and (executor is not None or wants_workers):
        try:
            if executor is None:
                endings = _in_workers(runner, [*left.values()], setup, jobs, lacking)
            else:
                portable, most = _portable(runner, lacking), jobs if jobs > 1 else None
                endings = run_on_executor(executor, portable, [*left.values()], setup, most)
            with closing(endings):
                for ended in endings:
                    del left[ended[0].problem.id, ended[0].seed]
                    yield ended
        except NotImportableError as error:
            lacking.update(error.args)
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
    if left and isinstance(runner, Named):
        with redirect_stdout(sys.stderr):
            yield from make_runs(runner.load(), [*left.values()], setup, 1, None)
    elif not isinstance(runner, Named):
        for run in left.values():
            yield worker.run_here(runner, run, setup.budget, setup.timeout)[0]
