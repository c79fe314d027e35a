"""The cells of a printed table: of the ways to read it, the one that gives valid rows.

Such a table can be read by its words, or by how its cells are aligned. Each reading is tried before
one is taken. Where several are valid and differ, the one that is flush with the header is taken. If
none is, or more than one, the table is refused.
"""

import math
import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from lipbench.loader.errors import LipbenchError, quote
from lipbench.oracle.reading import aligned
from lipbench.oracle.reading.cell_rows import Line, cell_records, has_row_names
from lipbench.oracle.reading.header import Header, tidied
from lipbench.oracle.reading.records import Reading
from lipbench.oracle.reading.row_values import values_of

_ROW_NUMBER = re.compile(r" *+\d++:(?= )")  # as R's data.table prints it


class _Cutting(NamedTuple):
    """One way to cut the lines into cells."""

    table: list[Line]
    is_flush: bool  # it is by alignment, and every cell is flush with its column's name
    doubtful_name: str | None = None


class _Tried(NamedTuple):
    """A cutting, with the rows that it gives."""

    cutting: _Cutting
    rows: list[dict[str, str]]
    faults: float
    unknown_ids: int  # these are no fault if the rows are outside the chosen set


def _tried(cutting: _Cutting, header: Header, reading: Reading) -> _Tried:
    # With an unknown id on record already, a further one is not reported as a fault.
    trial = Reading(reading.name, reading.catalogue, strangers={"": None})
    rows, faults, unknown_ids = [], 0, 0
    try:
        for record in cell_records(cutting.table, header, trial):
            values, row_faults = values_of(record, trial)
            rows.append({field: cell for field, cell in record.items if cell})
            faults += bool(row_faults) or not ("x" in trial.seen or "status" in values)
            unknown_ids += not values.get("problem")
    except LipbenchError:
        return _Tried(cutting, rows, math.inf, 0)
    return _Tried(cutting, rows, faults + len(trial.faults), unknown_ids)


def _about_the_difference(one: _Tried, other: _Tried) -> str:
    pairs = zip_longest(one.rows, other.rows, fillvalue=dict[str, str]())
    row, rival = next(pair for pair in pairs if pair[0] != pair[1])
    field = next(field for field in row | rival if row.get(field) != rival.get(field))
    first, second = (quote(each.get(field, "")) for each in (row, rival))
    return (
        f"two readings fit: a row's {field} is {first} in one and {second} in the other; "
        "write the table as CSV"
    )


def _chosen(cuttings: Sequence[_Cutting], header: Header, reading: Reading) -> _Cutting:
    """The cutting to take. If none is valid, it is the first with the fewest faults."""
    if all(cutting.table == cuttings[0].table for cutting in cuttings):
        return cuttings[0]
    tried = [_tried(cutting, header, reading) for cutting in cuttings]
    least = min((each.faults, each.unknown_ids) for each in tried)
    best = [each for each in tried if (each.faults, each.unknown_ids) == least]
    if best[0].faults:
        return best[0].cutting
    first, *others = [each for each in best if each.cutting.is_flush] or best
    for other in others:
        if other.rows != first.rows:
            raise reading.refusal(header.line, _about_the_difference(first, other))
    return first.cutting


def _without_row_numbers(header: str, rows: list[str]) -> list[str]:
    """The rows, with spaces in place of numbers such as '12:' that have no name above them."""
    labels = [_ROW_NUMBER.match(row) for row in rows]
    ends = {label.end() if label else None for label in labels}
    if len(ends) != 1 or (end := ends.pop()) is None or header[:end].strip():
        return rows
    return [" " * end + row[end:] for row in rows]


def _is_padded(lines: Sequence[str]) -> bool:
    """Whether any line has a space that only an alignment needs."""
    return any(line.startswith(" ") or "  " in line or "\t" in line for line in lines)


def printed_cells(body: Sequence[tuple[int, str]], header: Header, reading: Reading) -> list[Line]:
    """The cells of the header and of these numbered lines, whose columns have spaces between."""
    numbers = [header.line, *(number for number, _ in body)]
    names = tidied(header.text)
    lines = [names, *_without_row_numbers(names, [line for _, line in body])]

    def numbered(table: aligned.Table) -> list[Line]:
        return list(zip(numbers, table, strict=True))

    by_words = numbered([aligned.words(line) for line in lines])
    is_even = len({len(cells) for _, cells in by_words}) == 1
    is_even = is_even or has_row_names(by_words[0][1], by_words[1:], header)
    # R's write.table quotes its names and aligns nothing, and nor does a writer that pads nothing.
    is_quoted = names.startswith('"') and not _is_padded([names])
    if (is_quoted and any('\\"' in line for line in lines)) or (is_even and not _is_padded(lines)):
        return by_words
    cuttings = [
        _Cutting(numbered(each.table), each.is_flush, each.doubtful_name)
        for each in aligned.alignments(lines, header.has_ids_as_index)
        if not (is_even and each.hides_a_field)
    ]
    if is_even or not cuttings:
        cuttings.append(_Cutting(by_words, is_flush=False))
    chosen = _chosen(cuttings, header, reading)
    if chosen.doubtful_name:
        raise reading.refusal(
            header.line,
            f"two readings fit: {quote(chosen.doubtful_name)} is one column or two; "
            "write the table as CSV",
        )
    return chosen.table
