"""A pool whose work is loaded only once, in a new process: the host.

The workers are forks of the host. So a module that opens its log when it is imported does that
once, however many workers there are, and however often one is replaced.
"""

import math
import os
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from lipbench.loader.errors import LipbenchError
from lipbench.processes import lifetime, open_files, pool
from lipbench.processes.lifetime import Process, Serve
from lipbench.processes.pool import Load, StoppedItem


def _host(
    load: Load,
    describe: Callable[[Any], Any],
    count: int,
    size: int,
    timeout: float,
    connection: Connection,
) -> None:
    """The life of the host. It first sends a description of the work, and whether it will fork.

    If it does, it asks for each item by its index, sends each result with its index, and last sends
    None. Otherwise it goes on as an ordinary worker.
    """

    def item_at(index: int) -> Any:
        connection.send(index)
        return connection.recv()

    with pool.reporting_errors(connection):
        channels = open_files.channels()
        work = load()
        # Forks would talk at cross purposes on a pipe or a socket that the work has opened.
        will_fork = count > 1 and open_files.channels() <= channels and lifetime.can_fork()
        will_fork = will_fork and not open_files.why_forks_cannot_share()
        connection.send((describe(work), will_fork))
        if not will_fork:
            pool.serve(lambda: work, connection)
            return
        start = partial(lifetime.forked_worker, runs_exit_handlers=True)
        results = pool.in_workers(lambda: work, item_at, count, size, start=start, timeout=timeout)
        with closing(results):
            for result in results:
                connection.send(result)
        connection.send(None)
        os._exit(0)  # the forks have run the exit handlers, since they have what the work changed


def _receive(
    process: Process, connection: Connection, seconds: float, is_wanted: Callable[[], bool]
) -> Any:
    """The host's next message, or a StoppedItem if it has died or the time has run out."""
    start = time.monotonic()
    while is_wanted():
        ending = lifetime.how_it_ended(process)
        with suppress(EOFError, ConnectionError):
            if connection.poll(pool.POLL_SECONDS):
                return connection.recv()
        if ending or time.monotonic() - start > seconds:
            return StoppedItem(ending, time.monotonic() - start, was_loading=True)
    return None


def in_forks_of_a_host(
    load: Load,
    describe: Callable[[Any], Any],
    on_loaded: Callable[[Any], None],
    item_at: Callable[[int], Any],
    count: int,
    size: int,
    timeout: float,
    is_wanted: Callable[[], bool],
) -> Generator[tuple[int, Any], None, None]:
    """Yield the index and the result of each item, as `pool.in_workers` does.

    Before any item is begun, `on_loaded` gets what `describe` makes of the loaded work. Where it is
    not safe to fork, the host is the first worker, and each other one loads the work again.
    """
    with ExitStack() as life:
        host = life.enter_context(
            lifetime.fresh_worker(partial(_host, load, describe, count, size, timeout))
        )
        message = _receive(*host, timeout + pool.LOADING_SECONDS, is_wanted)
        if message is None or isinstance(message, StoppedItem | LipbenchError):
            yield from [(0, message)] if message else []
            return
        description, will_fork = message
        on_loaded(description)
        if not will_fork:
            unused_hosts = [host]

            @contextmanager
            def start(serve: Serve) -> Iterator[tuple[Process, Connection]]:
                if unused_hosts:
                    with life:
                        yield unused_hosts.pop()
                else:
                    with lifetime.fresh_worker(serve) as worker:
                        yield worker

            yield from pool.in_workers(
                load, item_at, count, size, start=start, timeout=timeout, is_wanted=is_wanted
            )
            return
        while (message := _receive(*host, math.inf, is_wanted)) is not None:
            if isinstance(message, StoppedItem):
                lifetime.wait_for_possible_signal(str(message.how))
                raise LipbenchError(f"the process that starts the workers {message.how}")
            if isinstance(message, int):
                with suppress(ConnectionError):  # if the host has died, `_receive` will report that
                    host[1].send(item_at(message))
            else:
                yield (0, message) if isinstance(message, LipbenchError) else message
