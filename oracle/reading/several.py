"""Reading several submissions at once."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from lipbench.loader.catalogue import Catalogue
from lipbench.loader.errors import LipbenchError
from lipbench.loader.files import name_of
from lipbench.oracle.reading.reader import Rows, SubmissionLike, read_submission
from lipbench.oracle.submission import Submission

Submissions = SubmissionLike | Iterable[SubmissionLike]


class Parts(NamedTuple):
    names: list[str]
    rows: Iterator[Rows]  # read one at a time, since traces are large


def _is_whole(item: Any) -> bool:
    """Whether it is a submission, and not a row or a table's line."""
    if isinstance(item, Mapping):
        return "results" in item and "problem" not in item
    if isinstance(item, list | tuple):
        return bool(item) and isinstance(item[0], Mapping)
    is_frame = hasattr(item, "collect_schema") or hasattr(type(item), "columns")
    return is_frame or isinstance(item, str | os.PathLike | Submission)


def _each(given: Any) -> list[Any]:
    if isinstance(given, Mapping) or (_is_whole(given) and not isinstance(given, list | tuple)):
        return [given]
    items = list(given)
    return items if items and all(map(_is_whole, items)) else [items]


def read_parts(given: Submissions, catalogue: Catalogue, encoding: str | None = None) -> Parts:
    """One submission, or a list of them."""
    sources = _each(given)
    names = [name_of(s) if isinstance(s, str | os.PathLike) else "submission" for s in sources]
    return Parts(names, (read_submission(source, catalogue, encoding) for source in sources))


def about_left_out(counts: Iterable[int], kept: int) -> list[str]:
    """A notice of the rows outside the chosen set."""
    total = sum(counts)
    if not kept:
        raise LipbenchError(f"none of the {total:,} rows is for a problem of the chosen set")
    return [f"left out {total:,} of the rows, which are outside the chosen set"] * bool(total)
