"""Where a study's runs are made: in this process, in forks, in new workers or on an executor."""

import logging
import os
import sys
from collections.abc import Collection, Generator, Sequence
from concurrent.futures import Executor
from contextlib import closing, redirect_stdout

from lipbench.experiment.harness.attempt import Solver
from lipbench.experiment.harness.executors import run_on_executor
from lipbench.experiment.harness.lifetime import can_fork
from lipbench.experiment.harness.loading import Named
from lipbench.experiment.harness.open_files import why_forks_cannot_share
from lipbench.experiment.harness.portable_solver import (
    Carried,
    NotImportableError,
    NotPortableError,
)
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.worker import Ended, Job, Portable, run_here, run_in_workers

Runner = Named | Program | Solver

_LOG = logging.getLogger("lipbench")


def _portable(runner: Runner, lacking: Collection[str]) -> Portable:
    """The runner as it can be sent to a fresh worker."""
    if isinstance(runner, Named) and runner.pickles_by_name() and not runner.is_imported():
        return runner
    return runner if isinstance(runner, Program) else Carried.of(runner, lacking)


def _elsewhere(
    runner: Runner,
    runs: Sequence[Job],
    budget: int,
    timeout: float | None,
    jobs: int,
    executor: Executor | None,
    lacking: Collection[str],
    is_a_share: bool,
) -> Generator[Ended, None, None]:
    """A fork has all of the caller's state, so a function is carried only where none can serve."""
    if executor is not None:
        most = jobs if jobs > 1 else None
        return run_on_executor(executor, _portable(runner, lacking), runs, budget, timeout, most)
    if isinstance(runner, Named | Program) or not can_fork():
        portable, is_spread = _portable(runner, lacking), jobs > 1 or is_a_share
        return run_in_workers(portable, runs, budget, timeout, jobs, reseeds=is_spread)
    if reason := why_forks_cannot_share():
        raise NotPortableError(reason)
    return run_in_workers(runner, runs, budget, timeout, jobs)


def make_runs(
    runner: Runner,
    runs: Sequence[Job],
    budget: int,
    timeout: float | None,
    jobs: int,
    executor: Executor | None,
    is_a_share: bool = False,
) -> Generator[Ended, None, None]:
    """Each run as it ends. `is_a_share` says that other processes make the rest of the study."""
    timeout = None if isinstance(runner, Program) else timeout  # a program keeps its own time
    wants_workers = os.name == "posix" and (jobs > 1 or isinstance(runner, Named))
    left, lacking = {(run.problem.id, run.seed): run for run in runs}, set[str]()
    while left and (executor is not None or wants_workers):
        try:
            endings = _elsewhere(
                runner, [*left.values()], budget, timeout, jobs, executor, lacking, is_a_share
            )
            with closing(endings):
                for ended in endings:
                    del left[ended[0].problem.id, ended[0].seed]
                    yield ended
        except NotImportableError as error:
            lacking.update(error.args)
            _LOG.warning(
                f"a worker lacks {', '.join(error.args)} or has another version, or importing it "
                "would overwrite or delete a file; so the present values are sent, and what "
                "importing does is not done there"
            )
        except NotPortableError as error:
            _LOG.warning(
                f"the solver cannot go to another process, so its runs take turns: {error}"
            )
            break
    if left and isinstance(runner, Named):
        with redirect_stdout(sys.stderr):
            yield from make_runs(runner.load(), [*left.values()], budget, timeout, 1, None)
    elif not isinstance(runner, Named):
        yield from (run_here(runner, run, budget, timeout)[0] for run in left.values())
