"""Many proofs on all cores, in order and in steady memory, and the bundle of their documents."""

import multiprocessing
import os
import signal
import sys
import textwrap
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from lipbench.loader import shipped
from lipbench.loader.errors import LipbenchError, ProofError, printable
from lipbench.loader.formats.base import SCHEMA_VERSION
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Document, Recipe
from lipbench.loader.jsontext import dumps
from lipbench.prover.documents.certify import Proof, prove

T = TypeVar("T")
R = TypeVar("R")

_AHEAD = 16  # items for each core, so that one slow proof does not idle the others


def _watch(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def wait() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def in_parallel(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    # Only a fork needs nothing of the caller's script, and only on Linux is it safe.
    may_fork = sys.platform == "linux" and not multiprocessing.current_process().daemon
    cores = min(len(os.sched_getaffinity(0)), len(items)) if may_fork else 1
    if cores < 2:
        yield from map(function, items)
        return
    pool = ProcessPoolExecutor(cores, multiprocessing.get_context("fork"), _watch, (os.getpid(),))
    pending: deque[Future[R]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > _AHEAD * cores:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenProcessPool:
        raise LipbenchError(
            "a process of the prover was killed, perhaps for lack of memory"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def attempted(budget: int, definition: Definition) -> Proof | ProofError:
    try:
        return prove(definition, budget)
    except ProofError as error:
        return type(error)(f"{printable(definition.id)}: {error}")


def bundle_text(documents: Iterable[Document], recipe: Recipe | None = None) -> Iterator[str]:
    """What `Bundle.to_json` gives, a document at a time. Nothing, if there is no document."""
    head = {"schema_version": SCHEMA_VERSION, "dataset_version": shipped.index().version}
    start = dumps(head | ({"generated": recipe.model_dump()} if recipe else {}))
    start = start.removesuffix("\n}\n") + ',\n  "problems": [\n'
    for document in documents:
        yield start + textwrap.indent(document.to_json().rstrip(), "    ")
        start = ",\n"
    if start == ",\n":
        yield "\n  ]\n}\n"
