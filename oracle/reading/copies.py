"""Recognising a run that is given more than once."""

import hashlib
from array import array
from collections.abc import Hashable, Sequence

from lipbench.loader.errors import printable
from lipbench.oracle.reading.records import Reading
from lipbench.oracle.submission import Row


def run_hash(row: Row) -> bytes:
    """A hash of what the run did and answered. Its time is left out, because that varies."""
    outcome = row.x, row.status, row.f, row.lower_bound, row.evaluations, row.message, row.counts
    trace = b"" if row.trace is None else array("d", row.trace).tobytes()
    return hashlib.sha256(ascii(outcome).encode() + trace).digest()


def _contents(row: Row) -> Hashable:
    """All that a row's verdict and guarantee depend on."""
    return run_hash(row), repr(row.trace_calls), row.derivative_constants


def without_copies(rows: Sequence[Row], reading: Reading) -> list[Row]:
    """The rows of one file, with each run once, and a notice if any was left out.

    Rows without a seed are never copies, since they may be different runs that agree.
    """
    first_rows: dict[Hashable, Row] = {}
    contents: dict[Hashable, set[Hashable]] = {}  # only for keys that occur twice
    kept, copies = list[Row](), list[Row]()
    for row in rows:
        key = row.solver, row.problem.id, row.seed, row.budget
        if row.seed is None or first_rows.setdefault(key, row) is row:
            kept.append(row)
            continue
        if key not in contents:
            contents[key] = {_contents(first_rows[key])}
        is_a_copy = (content := _contents(row)) in contents[key]
        (copies if is_a_copy else kept).append(row)
        contents[key].add(content)
    if copies:
        rows_are = "1 row is a copy" if len(copies) == 1 else f"{len(copies):,} rows are copies"
        reading.notice(
            f"{rows_are}, for example of {printable(copies[0].problem.id)} with the seed "
            f"{copies[0].seed}; each run is counted once"
        )
    return kept
