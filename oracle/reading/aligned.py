"""Cells of a printed table, whose columns are separated by spaces.

A cell may be empty or have several words, so the columns are found by how the text is aligned.
"""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lipbench.oracle.reading.fields import READERS, field_name

Table = list[list[str]]  # the header's cells, then each row's

_WORD = re.compile(r'"[^"]*+"|\[[^\[\]]*+\]|\S++')
_NUMBER = re.compile(r"[-+−\[]?\.?\d|(?i:-?inf|nan?$|none$|<na>)")
_FIELDS_WITH_SPACES = ("solver", "message", "status", "uncounted")
_FILLER = "\0"  # a character that the text cannot contain, since files with it are refused
# The start and size of a private-use range of Unicode.
_FIRST_STAND_IN, _MOST_STAND_INS = 0x100000, 0xFFFD
# Wider lines are not searched for columns. That would be slow, and no aligned table is so wide.
_WIDEST_LINE = 2000


class Alignment(NamedTuple):
    """One way to split a table into cells by the alignment of its text."""

    table: Table
    is_flush: bool  # every cell is aligned with its column's name
    doubtful_name: str | None = None
    hides_a_field: bool = False


def words(line: str) -> list[str]:
    """The words of a line. What stands in quotation marks or square brackets is one word."""
    return [word[1:-1] if word[0] == word[-1] == '"' else word for word in _WORD.findall(line)]


def _split_at(lines: Sequence[str], edges: Sequence[int]) -> Table:
    """Split each line at these positions. The cells keep their spaces."""
    spans = list(zip(edges, [*edges[1:], None], strict=True))
    return [[line[lo:hi] for lo, hi in spans] for line in lines]


def _without_padding(table: Table) -> Table:
    def text(cell: str) -> str:
        cell_words = words(cell)
        return cell_words[0] if len(cell_words) == 1 else cell.strip()

    return [[text(cell) for cell in row] for row in table]


def _is_a_field(name: str) -> bool:
    return field_name(name) in READERS


def _end_of_row_names(lines: Sequence[str], are_ids: bool) -> int:
    """The position at which the row labels of pandas or R end, or 0 if the rows have no labels."""
    header, *rows = lines
    if not rows or any(row[:1].isspace() for row in rows):
        return 0
    labels = [row.split(maxsplit=1)[0] for row in rows]
    end = max(map(len, labels))
    are_numbers = all(map(str.isdigit, labels)) and len(set(labels)) == len(labels)
    title = header.partition(" ")[0]
    # after a pivot, pandas prints a title above the labels
    if are_numbers and not _is_a_field(title):
        end, header = max(end, len(title)), header.replace(title, " " * len(title), 1)
    are_separate_words = [row[: end + 1].strip() for row in rows] == labels
    if header[: end + 1].strip() or not are_separate_words:
        return 0
    # If none of these holds, the labels are just the first words of the first column.
    have_a_wide_gap = any(not row[end : end + 2].strip() for row in rows)
    is_text = field_name(header.split()[0]) in _FIELDS_WITH_SPACES
    return end if are_ids or are_numbers or have_a_wide_gap or not is_text else 0


def _ends_of_names(lines: Sequence[str], start: int) -> list[int]:
    """The position at which each name in the header ends.

    A name may have two words, as 'run time' does.
    """
    header, *rows = lines
    names, ends = list(re.compile(r"\S+").finditer(header, start)), [start]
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
    """The cells of a right-aligned table, as pandas and R print it; None if it is not
    such a table.
    """
    start = _end_of_row_names(lines, has_ids_as_index)
    ends = _ends_of_names(lines, start)
    for line in lines:
        for lo, hi in pairwise([start, *ends]):
            if line[lo:hi].strip() and not line[hi - 1 : hi].strip():
                return None
        if line[ends[-1] :].strip() or any(line[end : end + 1].strip() for end in ends):
            return None
    return _split_at(lines, sorted({0, start, *ends[:-1]}))


def _column_starts(lines: Sequence[str]) -> list[int]:
    """The positions at which text starts after a gap that is blank in every line."""
    is_column_used = bytearray(max(map(len, lines)))
    for line in lines:
        for match in _WORD.finditer(line):
            is_column_used[match.start() : match.end()] = b"x" * len(match[0])
    return [match.start() for match in re.finditer(b"x+", is_column_used)]


def _is_aligned_left(column: Sequence[str]) -> bool:
    """Whether all the cells of a column are aligned on the left."""
    return not any(cell[:1].isspace() and cell.strip() for cell in column)


def _is_centred(column: Sequence[str]) -> bool:
    twice_the_centres = [len(c) - len(c.lstrip()) + len(c.rstrip()) for c in column if c.strip()]
    return max(twice_the_centres, default=0) - min(twice_the_centres, default=0) <= 1


def _aligned_left(lines: Sequence[str]) -> Table | None:
    """The cells of a table whose texts are aligned on the left; None if it is not such a table."""
    starts = _column_starts(lines)
    names = list(_WORD.finditer(lines[0]))
    column_of_name = [bisect_right(starts, name.start()) - 1 for name in names]
    for (name, after), (run, next_run) in zip(
        pairwise(names), pairwise(column_of_name), strict=True
    ):
        # Several words above one column are one name, such as 'run time', unless one of them is a
        # field.
        has_a_field = _is_a_field(name[0]) or _is_a_field(after[0])
        if run == next_run and (has_a_field or after.start() > name.end() + 1):
            return None
    named_columns = sorted({0, *column_of_name})
    table = _split_at(lines, [starts[run] for run in named_columns])
    for run in set(range(len(starts))) - set(named_columns):
        # Text with no name above it continues the cell on its left, if only one space is between
        # them.
        start, column = starts[run], bisect_right(named_columns, run) - 1
        lines_with_text = (line for line in lines if line[start : start + 1].strip())
        if not all(line[start - 2 : start].strip() for line in lines_with_text):
            return None
        cells = [row[column] for row in table]
        if column < len(named_columns) - 1 and not (_is_aligned_left(cells) or _is_centred(cells)):
            return None
    return table


def _is_flush(table: Table) -> bool:
    """Whether each column starts where its name does, is centred under it, or holds
    only numbers.
    """
    return all(
        _is_aligned_left(column)
        or _is_centred(column)
        or all(_NUMBER.match(cell.strip() or "0") for cell in column[1:])
        for column in zip(*table, strict=True)
    )


def _hides_a_field(table: Table) -> bool:
    """Whether a name such as 'f iterations' is really two names, since each cell below has two
    words.
    """
    return any(
        not _is_a_field(name)
        and any(map(_is_a_field, name.split()))
        and all(len(words(cell)) == len(name.split()) for cell in cells)
        for name, *cells in zip(*table, strict=True)
    )


def _doubtful_name(table: Table) -> str | None:
    """Two words such as 'best f' that could be one name, or an empty column and a
    field; else None.
    """
    names, *rows = table
    for k, (name, after) in enumerate(pairwise(names)):
        is_one_space = name.strip() and not after.startswith("  ")
        is_empty = not any(row[k].strip() for row in rows)
        # 'problem' and 'x' cannot be part of another name, since no row would be valid without
        # them.
        is_optional = _is_a_field(after) and field_name(after) not in ("problem", "x")
        if is_one_space and is_empty and is_optional and not _is_a_field(name):
            return (name + after).strip()
    return None


def _alignments(lines: Sequence[str], has_ids_as_index: bool) -> Iterator[Alignment]:
    if right := _aligned_right(lines, has_ids_as_index):
        yield Alignment(_without_padding(right), True, _doubtful_name(right), _hides_a_field(right))
    if left := _aligned_left(lines):
        yield Alignment(_without_padding(left), _is_flush(left))


def _as_displayed(lines: Sequence[str]) -> tuple[list[str], dict[int, str]]:
    """The lines with one character for each column on the screen, and a table to translate them
    back.

    A wide letter gets a filler character after it. A letter with accents becomes one private-use
    character.
    """
    originals, stand_ins = {ord(_FILLER): ""}, dict[str, str]()
    screen_lines = []
    for line in lines:
        letters: list[str] = []
        for character in line:
            if letters and unicodedata.category(character) in ("Mn", "Me", "Cf"):
                letters[-1] += character
            else:
                letters.append(character)
        for k, letter in enumerate(letters):
            if len(letter) > 1 and len(stand_ins) < _MOST_STAND_INS:
                letters[k] = stand_ins.setdefault(letter, chr(_FIRST_STAND_IN + len(stand_ins)))
                originals[ord(letters[k])] = letter
            if unicodedata.east_asian_width(letter[0]) in ("W", "F"):
                letters[k] += _FILLER
        screen_lines.append("".join(letters))
    return screen_lines, originals


def alignments(lines: Sequence[str], has_ids_as_index: bool) -> Iterator[Alignment]:
    """Each way to split a header and its rows into aligned columns.

    pandas pads a cell by its number of characters, and R by its width on the screen. Both are
    tried.
    """
    if max(map(len, lines)) > _WIDEST_LINE:
        return
    yield from _alignments(lines, has_ids_as_index)
    if not all(line.isascii() for line in lines):
        screen_lines, originals = _as_displayed(lines)
        for each in (
            _alignments(screen_lines, has_ids_as_index) if screen_lines != list(lines) else ()
        ):
            table = [[cell.translate(originals) for cell in row] for row in each.table]
            yield each._replace(table=table)
