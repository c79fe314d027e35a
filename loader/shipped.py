"""The data set that ships with the package. Each file is checked against the index."""

import hashlib
import re
from functools import cache
from typing import TypeVar

from lipbench import data
from lipbench.loader.errors import LipbenchError
from lipbench.loader.files import decode, name_of, read_bytes, read_text
from lipbench.loader.formats.base import Model, read_model
from lipbench.loader.formats.dataset import Index, IndexedFile, Suite
from lipbench.loader.formats.document import Document
from lipbench.loader.problem import Problem

M = TypeVar("M", bound=Model)


@cache
def index() -> Index:
    return read_model(Index, read_text(data.DIRECTORY / "index.json"))


@cache
def ids() -> tuple[str, ...]:
    return tuple(entry.id for entry in index().problems)


def canonical_id(name: str) -> str | None:
    """The id in the data set that `name` means: D01 for D01, d01, D1 and d1."""
    match = re.fullmatch(r"([DN])0?([0-9]{1,2})", name.strip().upper())
    candidate = f"{match[1]}{int(match[2]):02}" if match else None
    return candidate if candidate in ids() else None


@cache
def suites() -> dict[str, Suite]:
    return {suite.name: suite for suite in index().suites}


@cache
def suite_entries() -> dict[str, IndexedFile]:
    return {entry.id: entry for suite in index().suites for entry in suite.problems}


def suite_id(name: str) -> str | None:
    """The id in a suite that `name` means: hansen-01 for Hansen-1."""
    match = re.fullmatch(r"(.*\D)(\d{1,6})", name := name.strip().lower())
    spellings = [name, *(f"{match[1]}{int(match[2]):0{n}}" for n in range(1, 5) if match)]
    return next((spelling for spelling in spellings if spelling in suite_entries()), None)


def ids_in_words() -> str:
    """The shipped ids, for a message."""
    return "D01 to D11, N01 to N11, hansen-01 to hansen-20 and those of `lipbench list pitfalls`"


@cache
def ids_of(suite: str) -> tuple[str, ...]:
    return tuple(entry.id for entry in suites()[suite].problems)


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def read_indexed(entry: IndexedFile, model: type[M]) -> M:
    path = data.DIRECTORY / entry.path
    content = read_bytes(path)
    if checksum(content) != entry.sha256:
        raise LipbenchError(
            f"{name_of(path)}: its SHA-256 is not the one in index.json; reinstall lipbench"
        )
    return read_model(model, decode(content, name_of(path)))


@cache
def problem(id: str) -> Problem:
    if id not in ids():
        return Problem(read_indexed(suite_entries()[id], Document))
    return Problem(read_indexed(index().problems[ids().index(id)], Document), _tame=True)
