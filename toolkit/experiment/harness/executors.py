"""Runs on any `concurrent.futures.Executor`. Each is counted and timed where it executes."""

import os
import pickle
import sys
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import suppress
from functools import partial

from lipbench.experiment.harness.worker import Endings, Job, Portable, Setup, run_in_workers
from lipbench.loader.errors import LipbenchError, printable

# An executor does not tell its size. While runs wait less than they take, more are submitted.
_FIRST_IN_FLIGHT, _MOST_IN_FLIGHT = 32, 4096
_TRIES = 3
# A token of each study that has ended. Only an executor of threads sees it, and stops its runs.
_ENDED: set[bytes] = set()


def _go_to(folder: str, path: Sequence[str]) -> None:
    """Take the caller's working folder and import path, as far as this machine has them."""
    with suppress(OSError):
        os.chdir(folder)
    sys.path += [entry for entry in path if entry not in sys.path]


def _execute(token: bytes, study: bytes, run: bytes, _try: int) -> bytes:
    """Make one run. Bytes go in and out, since an executor may take other values apart."""
    start = time.monotonic()
    (runner, setup), job = pickle.loads(study), pickle.loads(run)
    try:
        endings = run_in_workers(runner, [job], setup, 1, lambda: token not in _ENDED)
        return pickle.dumps(([ended[1:] for ended in endings], time.monotonic() - start))
    except LipbenchError as error:
        return pickle.dumps((error, 0.0))


def _lost(job: Job, error: BaseException) -> LipbenchError:
    """The error for a run that the executor has failed to make."""
    cause = printable(f"{type(error).__name__}: {error}"[:300])
    return LipbenchError(
        f"the executor could not run {printable(job.problem.id)} with the seed {job.seed} "
        f"({cause}). No row is written for it; resume=True goes on from the rows in an output file"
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
    executor: Executor, runner: Portable, jobs: Sequence[Job], setup: Setup, most: int | None
) -> Endings:
    """Each run as it ends, with at most `most` in flight. One that is lost is submitted again."""
    token, prepare = os.urandom(16), partial(_go_to, os.getcwd(), [*map(str, sys.path)])
    # It is pickled once, since it may be large.
    study = pickle.dumps((runner, setup._replace(is_spread=True, prepare=prepare)))
    waiting, room = deque((job, 1) for job in jobs), most or _FIRST_IN_FLIGHT
    flying: dict[Future[bytes], tuple[Job, int, float]] = {}
    failure = None
    try:
        while flying or (waiting and not failure):
            while waiting and not failure and len(flying) < room:
                job, tries = waiting.popleft()
                try:
                    future = executor.submit(_execute, token, study, pickle.dumps(job), tries)
                except Exception as error:
                    failure = _lost(job, error)
                else:
                    flying[_as_a_future(future)] = job, tries, time.monotonic()
            wait(flying, 0.5, FIRST_COMPLETED)  # which does not notice every cancelled future
            for future in [future for future in flying if future.done()]:
                job, tries, submitted = flying.pop(future)
                if lost := CancelledError() if future.cancelled() else future.exception():
                    waiting.appendleft((job, tries + 1))
                    failure = failure or (_lost(job, lost) if tries == _TRIES else None)
                    continue
                result, seconds = pickle.loads(future.result())
                if isinstance(result, LipbenchError):
                    raise result
                if not most and time.monotonic() - submitted < 2 * seconds:
                    room = min(room + 1, _MOST_IN_FLIGHT)
                ((outcome, calls),) = result
                yield job, outcome, calls
        if failure:
            raise failure
    finally:
        _ENDED.add(token)
        for future in flying:
            future.cancel()
