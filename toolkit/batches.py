"""Making many proofs on all cores, and writing their documents as a bundle."""

import os
import textwrap
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

from lipbench.loader import errors, shipped
from lipbench.loader.errors import LipbenchError, ProofError, UndecidedError
from lipbench.loader.formats.base import SCHEMA_VERSION
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Document, Recipe
from lipbench.loader.jsontext import dumps
from lipbench.processes.pool import StoppedItem, in_workers
from lipbench.prover.documents.certify import Proof, prove

T = TypeVar("T")
R = TypeVar("R")

# Items are queued ahead, so that one slow proof does not keep the others waiting.
_QUEUED_PER_CORE = 16


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _result_or_error(function: Callable[[T], R], item: T) -> R | LipbenchError:
    try:
        return function(item)
    except LipbenchError as error:
        return error
    except Exception as error:
        return UndecidedError(f"the prover failed with {error!r:.200}")


def _load(function: Callable[[T], R], in_a_command: bool) -> Callable[[T], R | LipbenchError]:
    errors.IN_A_COMMAND.set(in_a_command)
    return partial(_result_or_error, function)


def in_parallel(
    function: Callable[[T], R], items: Sequence[T]
) -> Generator[R | LipbenchError, None, None]:
    """Yield the result for each item in order, or its error.

    If a worker dies, only its item fails.
    """
    if os.name != "posix" or len(items) < 2:
        yield from (_result_or_error(function, item) for item in items)
        return
    load, size = partial(_load, function, errors.IN_A_COMMAND.get()), cores()
    results_by_index: dict[int, Any] = {}
    results = in_workers(load, items.__getitem__, len(items), size, ahead=_QUEUED_PER_CORE * size)
    with closing(results):
        for next_index in range(len(items)):
            while next_index not in results_by_index:
                index, result = next(results)
                if isinstance(result, StoppedItem):
                    result = UndecidedError(
                        f"the prover's process {result.how}, perhaps for lack of memory"
                    )
                results_by_index[index] = result
            yield results_by_index.pop(next_index)


def with_its_id(error: LipbenchError, id: str) -> ProofError:
    """The error as a ProofError whose message begins with the problem's id."""
    kind = type(error) if isinstance(error, ProofError) else UndecidedError
    return kind(f"{errors.printable(id)}: {error}")


def prove_all(definitions: Sequence[Definition], budget: int) -> Iterator[Proof | ProofError]:
    """Prove the definitions in parallel, and yield each proof or its error in order."""
    outcomes = in_parallel(partial(prove, budget=budget), definitions)
    for outcome, definition in zip(outcomes, definitions, strict=True):
        yield with_its_id(outcome, definition.id) if isinstance(outcome, LipbenchError) else outcome


def bundle_text(documents: Iterable[Document], recipe: Recipe | None = None) -> Iterator[str]:
    """The JSON text of a bundle, in one piece for each document. Without documents it is empty."""
    head = {"schema_version": SCHEMA_VERSION, "dataset_version": shipped.index().version}
    start = dumps(head | ({"generated": recipe.model_dump()} if recipe else {}))
    start = start.removesuffix("\n}\n") + ',\n  "problems": [\n'
    for document in documents:
        yield start + textwrap.indent(document.to_json().rstrip(), "    ")
        start = ",\n"
    if start == ",\n":
        yield "\n  ]\n}\n"
