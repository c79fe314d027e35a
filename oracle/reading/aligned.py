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
_SEVERAL_WORDS = ("solver", "message", "status", "uncounted")
_FILLER = "\0"  # which no text that is read can hold
_PRIVATE, _MOST_STAND_INS = 0x100000, 0xFFFD  # characters that Unicode leaves for private use
# Finding the columns takes time for each character position; nobody aligns a wider table.
_WIDEST = 2000


class Alignment(NamedTuple):
    """The cells of a table, as one way of aligning them gives them."""

    table: Table
    is_flush: bool  # every cell is in line with its column's name
    doubtful_name: str | None = None
    hides_a_field: bool = False


def words(line: str) -> list[str]:
    """The words of a line. What stands in quotation marks or square brackets is one word."""
    return [word[1:-1] if word[0] == word[-1] == '"' else word for word in _WORD.findall(line)]


def _cut(lines: Sequence[str], edges: Sequence[int]) -> Table:
    """The text from each edge to the next, with its spaces."""
    spans = list(zip(edges, [*edges[1:], None], strict=True))
    return [[line[lo:hi] for lo, hi in spans] for line in lines]


def _stripped(table: Table) -> Table:
    def text(cell: str) -> str:
        cell_words = words(cell)
        return cell_words[0] if len(cell_words) == 1 else cell.strip()

    return [[text(cell) for cell in row] for row in table]


def _is_a_field(name: str) -> bool:
    return field_name(name) in READERS


def _end_of_row_names(lines: Sequence[str], are_ids: bool) -> int:
    """Where the names end that pandas and R print left of the rows, or 0 if there are none."""
    header, *rows = lines
    if not rows or any(row[:1].isspace() for row in rows):
        return 0
    labels = [row.split(maxsplit=1)[0] for row in rows]
    end = max(map(len, labels))
    are_numbers = all(map(str.isdigit, labels)) and len(set(labels)) == len(labels)
    title = header.partition(" ")[0]
    if are_numbers and not _is_a_field(title):  # after a pivot, pandas prints a name above them
        end, header = max(end, len(title)), header.replace(title, " " * len(title), 1)
    stand_alone = [row[: end + 1].strip() for row in rows] == labels
    if header[: end + 1].strip() or not stand_alone:
        return 0
    # Otherwise they are the first words of the first column.
    stand_apart = any(not row[end : end + 2].strip() for row in rows)
    is_text = field_name(header.split()[0]) in _SEVERAL_WORDS
    return end if are_ids or are_numbers or stand_apart or not is_text else 0


def _ends_of_names(lines: Sequence[str], start: int) -> list[int]:
    """Where each name of the header ends. In 'run time', the end of 'run' is no such place."""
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
    """The table as pandas and R print one, if every cell ends where its column's name does."""
    start = _end_of_row_names(lines, has_ids_as_index)
    ends = _ends_of_names(lines, start)
    for line in lines:
        for lo, hi in pairwise([start, *ends]):
            if line[lo:hi].strip() and not line[hi - 1 : hi].strip():
                return None
        if line[ends[-1] :].strip() or any(line[end : end + 1].strip() for end in ends):
            return None
    return _cut(lines, sorted({0, start, *ends[:-1]}))


def _column_starts(lines: Sequence[str]) -> list[int]:
    """Where each run of positions begins at which some line has text."""
    used = bytearray(max(map(len, lines)))
    for line in lines:
        for match in _WORD.finditer(line):
            used[match.start() : match.end()] = b"x" * len(match[0])
    return [match.start() for match in re.finditer(b"x+", used)]


def _starts_together(column: Sequence[str]) -> bool:
    """Whether all the cells of a column are aligned on the left."""
    return not any(cell[:1].isspace() and cell.strip() for cell in column)


def _is_centred(column: Sequence[str]) -> bool:
    doubled = [len(c) - len(c.lstrip()) + len(c.rstrip()) for c in column if c.strip()]
    return max(doubled, default=0) - min(doubled, default=0) <= 1


def _aligned_left(lines: Sequence[str]) -> Table | None:
    """The cells of a table whose texts are aligned on the left; None if it is not such a table."""
    starts = _column_starts(lines)
    names = list(_WORD.finditer(lines[0]))
    owners = [bisect_right(starts, name.start()) - 1 for name in names]
    for (name, after), (run, next_run) in zip(pairwise(names), pairwise(owners), strict=True):
        # Words over one column are one name, such as 'run time', but a field's is never in it.
        has_a_field = _is_a_field(name[0]) or _is_a_field(after[0])
        if run == next_run and (has_a_field or after.start() > name.end() + 1):
            return None
    kept = sorted({0, *owners})
    table = _cut(lines, [starts[run] for run in kept])
    for run in set(range(len(starts))) - set(kept):
        # Text under no name is the rest of a cell only if a single space joins the two.
        start, column = starts[run], bisect_right(kept, run) - 1
        begun = (line for line in lines if line[start : start + 1].strip())
        if not all(line[start - 2 : start].strip() for line in begun):
            return None
        cells = [row[column] for row in table]
        if column < len(kept) - 1 and not (_starts_together(cells) or _is_centred(cells)):
            return None
    return table


def _is_flush(table: Table) -> bool:
    """Whether each column begins where its name does, is centred on it, or is one of numbers."""
    return all(
        _starts_together(column)
        or _is_centred(column)
        or all(_NUMBER.match(cell.strip() or "0") for cell in column[1:])
        for column in zip(*table, strict=True)
    )


def _hides_a_field(table: Table) -> bool:
    """Whether a name such as 'f iterations' stands over two words, and so is two columns."""
    return any(
        not _is_a_field(name)
        and any(map(_is_a_field, name.split()))
        and all(len(words(cell)) == len(name.split()) for cell in cells)
        for name, *cells in zip(*table, strict=True)
    )


def _doubtful_name(table: Table) -> str | None:
    """Words such as 'best f', which may be one name, or an empty column beside a field."""
    names, *rows = table
    for k, (name, after) in enumerate(pairwise(names)):
        is_one_space = name.strip() and not after.startswith("  ")
        is_empty = not any(row[k].strip() for row in rows)
        # As part of another name, the problem or x would leave no valid row.
        is_optional = _is_a_field(after) and field_name(after) not in ("problem", "x")
        if is_one_space and is_empty and is_optional and not _is_a_field(name):
            return (name + after).strip()
    return None


def _alignments(lines: Sequence[str], has_ids_as_index: bool) -> Iterator[Alignment]:
    if right := _aligned_right(lines, has_ids_as_index):
        yield Alignment(_stripped(right), True, _doubtful_name(right), _hides_a_field(right))
    if left := _aligned_left(lines):
        yield Alignment(_stripped(left), _is_flush(left))


def _as_displayed(lines: Sequence[str]) -> tuple[list[str], dict[int, str]]:
    """The lines with one character for each column of a screen, and the table that undoes that.

    A wide letter gets a filler after it. A letter and its accents become one private character.
    """
    originals, stand_ins = {ord(_FILLER): ""}, dict[str, str]()
    shown = []
    for line in lines:
        letters: list[str] = []
        for character in line:
            if letters and unicodedata.category(character) in ("Mn", "Me", "Cf"):
                letters[-1] += character
            else:
                letters.append(character)
        for k, letter in enumerate(letters):
            if len(letter) > 1 and len(stand_ins) < _MOST_STAND_INS:
                letters[k] = stand_ins.setdefault(letter, chr(_PRIVATE + len(stand_ins)))
                originals[ord(letters[k])] = letter
            if unicodedata.east_asian_width(letter[0]) in ("W", "F"):
                letters[k] += _FILLER
        shown.append("".join(letters))
    return shown, originals


def alignments(lines: Sequence[str], has_ids_as_index: bool) -> Iterator[Alignment]:
    """Each way in which a header and its rows stand in columns.

    pandas pads a cell by its letters, and R by their width on a screen, so both are tried.
    """
    if max(map(len, lines)) > _WIDEST:
        return
    yield from _alignments(lines, has_ids_as_index)
    if not all(line.isascii() for line in lines):
        shown, originals = _as_displayed(lines)
        for each in _alignments(shown, has_ids_as_index) if shown != list(lines) else ():
            table = [[cell.translate(originals) for cell in row] for row in each.table]
            yield each._replace(table=table)
