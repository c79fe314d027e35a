"""Cells of a printed table, whose columns are separated by spaces.

A cell may be empty or have several words, so the columns are found by how the text is aligned.
"""

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

from lipbench.loader.errors import LipbenchError, quote
from lipbench.oracle.reading.fields import READERS, REAL_FIELDS, field_name, is_claim

Table = list[list[str]]  # the header's cells, then each row's

_WORD = re.compile(r'"[^"]*+"|\[[^\[\]]*+\]|\S++')
_NUMBER = re.compile(r"[-+−\[]?\.?\d|(?i:-?inf|nan?$|none$|<na>)")
_ONE_WORD = (*REAL_FIELDS, "evaluations", "seed", "budget", "seconds")
_SEVERAL_WORDS = ("solver", "message", "status", "uncounted")
_USE_CSV = "write the table as CSV"
# Finding the columns takes time for each character position; nobody aligns a wider table.
_WIDEST = 2000


def words(line: str) -> list[str]:
    """The words of a line. What stands in quotation marks or square brackets is one word."""
    return [word[1:-1] if word[0] == word[-1] == '"' else word for word in _WORD.findall(line)]


def _cut(lines: Sequence[str], edges: Sequence[int]) -> Table:
    """The text from each edge to the next, with its spaces."""
    spans = list(zip(edges, [*edges[1:], None], strict=True))
    return [[line[lo:hi] for lo, hi in spans] for line in lines]


def _stripped(table: Table) -> Table:
    def text(cell: str) -> str:
        found = words(cell)
        return found[0] if len(found) == 1 else cell.strip()

    return [[text(cell) for cell in row] for row in table]


def _is_a_field(name: str) -> bool:
    return field_name(name) in READERS


def _has_single_numbers(table: Table) -> bool:
    """Whether no cell that should be a number has taken a word from its neighbour."""
    columns = [k for k, name in enumerate(table[0]) if field_name(name) in _ONE_WORD]
    cells = (row[k] for row in table[1:] for k in columns)
    return all(len(words(cell)) < 2 or is_claim(cell.strip()) for cell in cells)


def _end_of_row_names(lines: Sequence[str], are_ids: bool) -> int:
    """Where the names end that pandas and R print left of the rows, or 0 if there are none."""
    header, *rows = lines
    if not rows or any(row[:1].isspace() for row in rows):
        return 0
    labels = [row.split(maxsplit=1)[0] for row in rows]
    end = max(map(len, labels))
    stand_alone = [row[: end + 1].strip() for row in rows] == labels
    if header[: end + 1].strip() or not stand_alone:
        return 0
    # Otherwise they are the first words of the first column.
    are_numbers = all(map(str.isdigit, labels)) and len(set(labels)) == len(labels)
    stand_apart = any(not row[end : end + 2].strip() for row in rows)
    is_text = field_name(header.split()[0]) in _SEVERAL_WORDS
    return end if are_ids or are_numbers or stand_apart or not is_text else 0


def _ends_of_names(lines: Sequence[str], start: int) -> list[int]:
    """Where each name of the header ends. In 'run time', the end of 'run' is no such place."""
    header, *rows = lines
    names, ends = list(re.finditer(r"\S+", header)), [start]
    for name, after in pairwise(names):
        end = name.end()
        if after.start() == end + 1 and not (_is_a_field(name[0]) and _is_a_field(after[0])):
            if any(row[end : end + 1].strip() for row in rows):
                continue
            if not any(row[ends[-1] : end].strip() for row in rows) and not _is_a_field(after[0]):
                continue
        ends.append(end)
    return [*ends[1:], names[-1].end()]


def _aligned_right(lines: Sequence[str], has_ids_as_index: bool) -> Table | None:
    """The table as pandas and R print one, if every cell ends where its column's name does."""
    start = _end_of_row_names(lines, has_ids_as_index)
    ends = _ends_of_names(lines, start)
    for line in lines:
        for lo, hi in pairwise([start, *ends]):
            if line[lo:hi].strip() and not line[hi - 1 : hi].strip():
                return None
        if line[ends[-1] :].strip() or any(line[end : end + 1].strip() for end in ends):
            return None
    table = _cut(lines, sorted({0, start, *ends[:-1]}))
    return table if _has_single_numbers(table) else None


def _column_starts(lines: Sequence[str]) -> list[int]:
    """Where each run of positions begins at which some line has text."""
    used = bytearray(max(map(len, lines)))
    for line in lines:
        for match in _WORD.finditer(line):
            used[match.start() : match.end()] = b"x" * len(match[0])
    return [match.start() for match in re.finditer(b"x+", used)]


def _starts_together(column: Sequence[str]) -> bool:
    return not any(cell[:1].isspace() and cell.strip() for cell in column)


def _aligned_left(lines: Sequence[str]) -> Table | None:
    """The table, if its cells stand in columns and texts of several words run on to the right."""
    starts = _column_starts(lines)
    owners = [bisect_right(starts, name.start()) - 1 for name in _WORD.finditer(lines[0])]
    if len(set(owners)) < len(owners):
        return None
    kept = sorted({0, *owners})
    table = _cut(lines, [starts[run] for run in kept])
    for run in set(range(len(starts))) - set(kept):
        # Text under no name is the rest of a cell only if a single space joins the two.
        start, column = starts[run], bisect_right(kept, run) - 1
        begun = (line for line in lines if line[start : start + 1].strip())
        if not all(line[start - 2 : start].strip() for line in begun):
            return None
        if column < len(kept) - 1 and not _starts_together([row[column] for row in table]):
            return None
    return table


def _is_a_rival(table: Table) -> bool:
    """Whether a writer that aligns text on the left could have printed this."""
    return _has_single_numbers(table) and all(
        _starts_together(column) or all(_NUMBER.match(c.strip() or "0") for c in column[1:])
        for column in zip(*table, strict=True)
    )


def _hides_a_field(table: Table) -> bool:
    """Whether a name such as 'x iterations' stands over two words, and so is two columns."""
    return any(
        not _is_a_field(name)
        and any(map(_is_a_field, name.split()))
        and all(len(words(cell)) == len(name.split()) for cell in cells)
        for name, *cells in zip(*table, strict=True)
    )


def _refuse_other_readings(right: Table, left: Table | None) -> None:
    """Raise an error if a table that is aligned on the right could also mean something else."""
    names, *rows = right
    for k, (name, after) in enumerate(pairwise(names)):
        is_one_space = name.strip() and not after.startswith("  ")
        is_empty = not any(row[k].strip() for row in rows)
        if is_one_space and is_empty and _is_a_field(after) and not _is_a_field(name):
            both = quote((name + after).strip())
            raise LipbenchError(f"two readings fit: {both} is one column or two; {_USE_CSV}")
    if left is None or not _is_a_rival(left):
        return
    for row, other in zip(_stripped(right)[1:], _stripped(left)[1:], strict=True):
        for cell, rival in zip(filter(None, row), filter(None, other), strict=False):
            if cell != rival:
                raise LipbenchError(
                    f"two readings fit: a cell is {quote(cell)} if texts are aligned on the right, "
                    f"and {quote(rival)} if on the left; {_USE_CSV}"
                )


def by_position(lines: Sequence[str], splits_evenly: bool, has_ids_as_index: bool) -> Table | None:
    """The cells of a header and its rows by their alignment; None where the words have to do.

    `splits_evenly` says that each line has a word for each column, as a table may that is not
    aligned at all.
    """
    if max(map(len, lines)) > _WIDEST:
        return None
    right = _aligned_right(lines, has_ids_as_index)
    if splits_evenly and (right is None or _hides_a_field(right)):
        return None
    left = _aligned_left(lines)
    if right is not None:
        _refuse_other_readings(right, left)
    table = right or left
    return _stripped(table) if table else None
