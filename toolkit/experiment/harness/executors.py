"""Making runs on any `concurrent.futures.Executor`. Each run is counted and timed in its worker."""

import os
import pickle
import sys
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import suppress
from functools import partial

from lipbench.experiment.harness.identity import Checksums
from lipbench.experiment.harness.task import Job
from lipbench.experiment.harness.worker import (
    FinishedRuns,
    OnLoaded,
    PortableSolver,
    Setup,
    run_in_workers,
)
from lipbench.loader.errors import LipbenchError, printable

# An executor does not say how many workers it has. So the number of submitted runs starts at the
# first number, and grows as long as runs wait less time than they take.
_FIRST_IN_FLIGHT, _MOST_IN_FLIGHT = 32, 4096
_TRIES = 3
# The tokens of the studies that have ended. Workers that are threads see this set, and stop their
# runs.
_ENDED_STUDIES: set[bytes] = set()


def _use_callers_paths(folder: str, path: Sequence[str]) -> None:
    """Use the caller's working folder and import path in the worker, if they exist on
    its machine.
    """
    with suppress(OSError):
        os.chdir(folder)
    sys.path += [entry for entry in path if entry not in sys.path]


def _execute(token: bytes, study: bytes, run: bytes, _try: int) -> bytes:
    """Make one run in the executor's worker.

    Arguments and result are pickled bytes, because some executors inspect or change other values.
    """
    start = time.monotonic()
    (runner, setup), job = pickle.loads(study), pickle.loads(run)
    try:
        checksums: list[Checksums] = []
        endings = run_in_workers(
            runner,
            lambda _: job,
            1,
            setup,
            1,
            checksums.append,
            lambda: token not in _ENDED_STUDIES,
        )
        result = [ended[1:] for ended in endings], checksums
        return pickle.dumps((result, time.monotonic() - start))
    except LipbenchError as error:
        return pickle.dumps((error, 0.0))


def _lost_run_error(job: Job, error: BaseException) -> LipbenchError:
    """The error for a run that the executor has failed to make."""
    cause = printable(f"{type(error).__name__}: {error}"[:300])
    return LipbenchError(
        f"the executor could not run {printable(job.problem.id)} with the seed {job.seed} "
        f"({cause}). No row is written for it; resume=True continues from the rows in an output "
        "file"
    )


def _as_a_future(submitted: object) -> Future[bytes]:
    if isinstance(submitted, Future):
        return submitted
    with suppress(Exception):
        submitted.cancel()  # type: ignore[attr-defined]
    raise LipbenchError(
        f"the executor's submit gave a {printable(type(submitted).__name__)}, and not a "
        "concurrent.futures.Future; with such a scheduler, submit lipbench.run itself, once for "
        "each shard=(K, N)"
    )


def run_on_executor(
    executor: Executor,
    runner: PortableSolver,
    jobs: Sequence[Job],
    setup: Setup,
    most: int | None,
    on_loaded: OnLoaded,
) -> FinishedRuns:
    """Submit the runs, at most `most` at a time, and yield each when it ends.

    A run that the executor loses is submitted again.
    """
    token, prepare = os.urandom(16), partial(_use_callers_paths, os.getcwd(), [*map(str, sys.path)])
    # The solver is pickled only once, since it may be large.
    study = pickle.dumps((runner, setup._replace(prepare=prepare)))
    waiting_jobs, max_in_flight = deque((job, 1) for job in jobs), most or _FIRST_IN_FLIGHT
    in_flight: dict[Future[bytes], tuple[Job, int, float]] = {}
    failure = None
    try:
        while in_flight or (waiting_jobs and not failure):
            while waiting_jobs and not failure and len(in_flight) < max_in_flight:
                job, tries = waiting_jobs.popleft()
                try:
                    future = executor.submit(_execute, token, study, pickle.dumps(job), tries)
                except Exception as error:
                    failure = _lost_run_error(job, error)
                else:
                    in_flight[_as_a_future(future)] = job, tries, time.monotonic()
            # with a timeout, since `wait` misses some cancelled futures
            wait(in_flight, 0.5, FIRST_COMPLETED)
            for future in [future for future in in_flight if future.done()]:
                job, tries, submitted = in_flight.pop(future)
                if executor_error := CancelledError() if future.cancelled() else future.exception():
                    waiting_jobs.appendleft((job, tries + 1))
                    failure = failure or (
                        _lost_run_error(job, executor_error) if tries == _TRIES else None
                    )
                    continue
                result, seconds = pickle.loads(future.result())
                if isinstance(result, LipbenchError):
                    raise result
                if not most and time.monotonic() - submitted < 2 * seconds:
                    max_in_flight = min(max_in_flight + 1, _MOST_IN_FLIGHT)
                ((outcome, calls),), checksums = result
                for of_the_solver in checksums:
                    on_loaded(of_the_solver)
                yield job, outcome, calls
        if failure:
            raise failure
    finally:
        _ENDED_STUDIES.add(token)
        for future in in_flight:
            future.cancel()
