"""Many proofs on all cores, in order and in steady memory, and the bundle of their documents."""

import os
import textwrap
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from lipbench.experiment.harness.lifetime import Process, ending, worker_process
from lipbench.loader import shipped
from lipbench.loader.errors import LipbenchError, ProofError, UndecidedError, printable
from lipbench.loader.formats.base import SCHEMA_VERSION
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Document, Recipe
from lipbench.loader.jsontext import dumps
from lipbench.prover.documents.certify import Proof, prove

T = TypeVar("T")
R = TypeVar("R")

_AHEAD = 16  # items for each core, so that one slow proof does not idle the others


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _outcome(function: Callable[[T], R], item: T) -> R | LipbenchError:
    try:
        return function(item)
    except LipbenchError as error:
        return error
    except Exception as error:
        return UndecidedError(f"the prover failed with {error!r:.200}")


def _serve(function: Callable[[T], R], connection: Connection) -> None:
    with suppress(EOFError, ConnectionError):
        while True:
            connection.send(_outcome(function, connection.recv()))


def in_parallel(
    function: Callable[[T], R], items: Sequence[T]
) -> Generator[R | LipbenchError, None, None]:
    """For each item the result, or the error that ended it. A worker that dies costs one item."""
    if os.name != "posix" or len(items) < 2:
        yield from (_outcome(function, item) for item in items)
        return
    waiting, done, size = deque(enumerate(items)), dict[int, Any](), cores()
    idle: list[tuple[Process, Connection]] = []
    busy: dict[Any, tuple[Process, int]] = {}
    with ExitStack() as stack:
        for wanted in range(len(items)):
            while wanted not in done:
                while waiting and len(busy) < size and len(done) < _AHEAD * size:
                    if not idle:
                        idle.append(stack.enter_context(worker_process(partial(_serve, function))))
                    (process, connection), (index, item) = idle.pop(), waiting.popleft()
                    busy[connection] = process, index
                    with suppress(ConnectionError):
                        connection.send(item)
                ready: Any
                for ready in wait(busy):
                    process, index = busy.pop(ready)
                    try:
                        done[index] = ready.recv()
                        idle.append((process, ready))
                    except (EOFError, OSError):
                        how = f"{ending(process, 1)}, perhaps for lack of memory"
                        done[index] = UndecidedError(f"the prover's process {how}")
            yield done.pop(wanted)


def named(error: LipbenchError, id: str) -> ProofError:
    kind = type(error) if isinstance(error, ProofError) else UndecidedError
    return kind(f"{printable(id)}: {error}")


def proofs(definitions: Sequence[Definition], budget: int) -> Iterator[Proof | ProofError]:
    outcomes = in_parallel(partial(prove, budget=budget), definitions)
    for outcome, definition in zip(outcomes, definitions, strict=True):
        yield named(outcome, definition.id) if isinstance(outcome, LipbenchError) else outcome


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
