"""A pool of worker processes, for solvers and for proofs.

A worker that dies or times out is replaced.
"""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

from lipbench.loader.errors import LipbenchError
from lipbench.processes import lifetime
from lipbench.processes.lifetime import ForkedProcess, Process, Serve

Start = Callable[[Serve], AbstractContextManager[tuple[Process | ForkedProcess, Connection]]]
Load = Callable[[], Callable[[Any], Any]]  # returns the function that a worker applies to each item

POLL_SECONDS = 0.05
LOADING_SECONDS = 10  # time for loading, in addition to the timeout of an item


class StoppedItem(NamedTuple):
    """The result of an item whose worker died or timed out."""

    how: str | None  # how its process ended; None if the time ran out
    seconds: float
    was_loading: bool


def serve(load: Load, connection: Connection) -> None:
    """The loop of a worker: send None when ready, and then the result of each item.

    After an error, it sends the error and ends.
    """
    with reporting_errors(connection):
        work = load()
        connection.send(None)
        while (item := connection.recv()) is not None:
            connection.send(work(item))


@contextmanager
def reporting_errors(connection: Connection) -> Iterator[None]:
    """A context in a worker, which sends an error that stops the work to the parent."""
    try:
        yield
    except (EOFError, ConnectionError):
        pass
    except LipbenchError as error:
        connection.send(error)
    except OSError as error:
        connection.send(LipbenchError(f"a worker cannot continue: {error}"))


class _Worker:
    def __init__(self, start: Start, load: Load, timeout: float) -> None:
        self.life, self.timeout = ExitStack(), timeout
        self.process, self.connection = self.life.enter_context(start(partial(serve, load)))
        self.is_loading, self.is_alive = True, True
        self.index: int | None = None
        self.since = time.monotonic()

    def give(self, index: int, item: Any) -> None:
        self.index, self.item = index, item
        if not self.is_loading:
            self.since = time.monotonic()
            with suppress(ConnectionError):  # if the worker has died, `result` will report that
                self.connection.send(item)

    def result(self) -> Any:
        """The result of the worker's current item, or None if it is not ready."""
        # Check the process too: its children may keep the connection open after it has died.
        ending = lifetime.how_it_ended(self.process)
        if self.connection.poll():
            try:
                message = self.connection.recv()
            except (EOFError, OSError):
                time.sleep(POLL_SECONDS)
            else:
                if message is None and self.index is not None:
                    self.is_loading = False
                    self.give(self.index, self.item)
                return message
        seconds = time.monotonic() - self.since
        if not ending and seconds < self.timeout + (LOADING_SECONDS if self.is_loading else 0):
            return None
        self.is_alive = False
        self.life.close()
        return StoppedItem(ending, seconds, self.is_loading)

    def dismiss(self) -> None:
        """Let the worker exit normally, so that it flushes its files and runs its exit handlers."""
        with suppress(ConnectionError):
            self.connection.send(None)
        lifetime.how_it_ended(self.process, lifetime.GRACE_SECONDS)


def in_workers(
    load: Load,
    item_at: Callable[[int], Any],
    count: int,
    size: int,
    *,
    start: Start = lifetime.fresh_worker,
    timeout: float = math.inf,
    ahead: float = math.inf,
    is_wanted: Callable[[], bool] = lambda: True,
) -> Generator[tuple[int, Any], None, None]:
    """Yield the index and the result of each item when it is finished.

    Closing the iterator stops the workers. An item is not started while an item that is `ahead` or
    more places before it is unfinished.
    """
    workers: list[_Worker] = []
    begun_count = 0
    try:
        while is_wanted():
            workers = [worker for worker in workers if worker.is_alive]
            oldest = min((w.index for w in workers if w.index is not None), default=begun_count)
            if oldest == count:
                for worker in workers:
                    worker.dismiss()
                return
            idle = [worker for worker in workers if worker.index is None]
            while begun_count < min(count, oldest + ahead) and (idle or len(workers) < size):
                if not idle:
                    workers.append(_Worker(start, load, timeout))
                (idle.pop() if idle else workers[-1]).give(begun_count, item_at(begun_count))
                begun_count += 1
            busy_workers = {worker.index: worker for worker in workers if worker.index is not None}
            wait([worker.connection for worker in busy_workers.values()], POLL_SECONDS)
            for index, worker in busy_workers.items():
                if (result := worker.result()) is not None:
                    worker.index = None
                    yield index, result
    finally:
        for worker in workers:
            worker.life.close()
