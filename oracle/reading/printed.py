"""Splitting a printed table, which has spaces between its columns, into cells.

Such a table can be split at every space, or by the alignment of its columns. Every way is tried. If
several ways give valid but different rows, the one whose cells are aligned with the header is used.
If there is not exactly one such way, the table is refused.
"""

import math
import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from lipbench.loader.errors import LipbenchError, quote
from lipbench.oracle.reading import aligned
from lipbench.oracle.reading.cell_rows import Line, cell_records, has_row_names
from lipbench.oracle.reading.header import Header, with_joined_names
from lipbench.oracle.reading.records import Reading
from lipbench.oracle.reading.row_values import values_of

_ROW_NUMBER = re.compile(r" *+\d++:(?= )")  # as R's data.table prints it


class _Split(NamedTuple):
    """One way to split the lines into cells."""

    table: list[Line]
    is_flush: bool  # every cell is aligned with its column's name
    doubtful_name: str | None = None


class _TriedSplit(NamedTuple):
    """One way to split the lines, with the rows and the errors that it gives."""

    split: _Split
    rows: list[dict[str, str]]
    faults: float
    unknown_ids: int  # counted apart, since they are no error in rows outside the chosen set


def _try_split(split: _Split, header: Header, reading: Reading) -> _TriedSplit:
    # Only the first unknown id is an error, so a dummy one keeps all unknown ids out of `faults`.
    scratch_reading = Reading(reading.name, reading.catalogue, unknown_problems={"": None})
    rows, faults, unknown_ids = [], 0, 0
    try:
        for record in cell_records(split.table, header, scratch_reading):
            values, row_faults = values_of(record, scratch_reading)
            rows.append({field: cell for field, cell in record.items if cell})
            faults += bool(row_faults) or not ("x" in scratch_reading.seen or "status" in values)
            unknown_ids += not values.get("problem")
    except LipbenchError:
        return _TriedSplit(split, rows, math.inf, 0)
    return _TriedSplit(split, rows, faults + len(scratch_reading.faults), unknown_ids)


def _about_the_difference(one: _TriedSplit, other: _TriedSplit) -> str:
    pairs = zip_longest(one.rows, other.rows, fillvalue=dict[str, str]())
    row, other_row = next(pair for pair in pairs if pair[0] != pair[1])
    field = next(field for field in row | other_row if row.get(field) != other_row.get(field))
    first, second = (quote(each.get(field, "")) for each in (row, other_row))
    return (
        f"the table can be read in two ways: a row's {field} is {first} in one and {second} in "
        "the other; write the table as CSV"
    )


def _best_split(splits: Sequence[_Split], header: Header, reading: Reading) -> _Split:
    """The split to use. If none is valid, it is the first one with the fewest errors."""
    if all(split.table == splits[0].table for split in splits):
        return splits[0]
    tried_splits = [_try_split(split, header, reading) for split in splits]
    least = min((each.faults, each.unknown_ids) for each in tried_splits)
    best = [each for each in tried_splits if (each.faults, each.unknown_ids) == least]
    if best[0].faults:
        return best[0].split
    first, *others = [each for each in best if each.split.is_flush] or best
    for other in others:
        if other.rows != first.rows:
            raise reading.refusal(header.line, _about_the_difference(first, other))
    return first.split


def _without_row_numbers(header: str, rows: list[str]) -> list[str]:
    """The rows, with data.table's row numbers such as '12:' replaced by spaces."""
    labels = [_ROW_NUMBER.match(row) for row in rows]
    ends = {label.end() if label else None for label in labels}
    if len(ends) != 1 or (end := ends.pop()) is None or header[:end].strip():
        return rows
    return [" " * end + row[end:] for row in rows]


def _is_padded(lines: Sequence[str]) -> bool:
    """Whether any line has extra spaces or tabs, as the lines of an aligned table do."""
    return any(line.startswith(" ") or "  " in line or "\t" in line for line in lines)


def printed_cells(body: Sequence[tuple[int, str]], header: Header, reading: Reading) -> list[Line]:
    """Split the header and these numbered lines of a table with spaces into cells."""
    numbers = [header.line, *(number for number, _ in body)]
    names = with_joined_names(header.text)
    lines = [names, *_without_row_numbers(names, [line for _, line in body])]

    def numbered(table: aligned.Table) -> list[Line]:
        return list(zip(numbers, table, strict=True))

    by_words = numbered([aligned.words(line) for line in lines])
    has_equal_word_counts = len({len(cells) for _, cells in by_words}) == 1
    has_equal_word_counts = has_equal_word_counts or has_row_names(
        by_words[0][1], by_words[1:], header
    )
    # A table without padding is split at its spaces. So is one from R's write.table, which quotes
    # its names and does not align its columns.
    is_quoted = names.startswith('"') and not _is_padded([names])
    if (is_quoted and any('\\"' in line for line in lines)) or (
        has_equal_word_counts and not _is_padded(lines)
    ):
        return by_words
    splits = [
        _Split(numbered(each.table), each.is_flush, each.doubtful_name)
        for each in aligned.alignments(lines, header.has_ids_as_index)
        if not (has_equal_word_counts and each.hides_a_field)
    ]
    if has_equal_word_counts or not splits:
        splits.append(_Split(by_words, is_flush=False))
    best_split = _best_split(splits, header, reading)
    if best_split.doubtful_name:
        raise reading.refusal(
            header.line,
            f"the table can be read in two ways: {quote(best_split.doubtful_name)} may be one "
            "column or two; write the table as CSV",
        )
    return best_split.table
