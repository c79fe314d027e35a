"""Records from a table with a header: CSV in its many dialects, or aligned columns."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.numerals import decimal_mark
from lipbench.oracle.reading import aligned
from lipbench.oracle.reading.fields import LENIENT, READERS, REAL_FIELDS, field_name
from lipbench.oracle.reading.incomplete import refuse_cut_cells, refuse_incomplete
from lipbench.oracle.reading.layouts import INDEX_NAMES
from lipbench.oracle.reading.records import Reading, Record

_SPACES = " "
_DELIMITERS = (",", ";", "\t", "|", _SPACES)
_COMMENT = re.compile(r"\s*+(?:#|%|//)++ *+")
_RULE = re.compile(r"[\s|:+=_,;-]*+")
_HAS_A_NAME = re.compile(r"(?i)problem|status|\bx\b")
_HEADER_WITHIN, _LONGEST_HEADER = 1000, 100_000

_UNALIGNED = "; the cells are not aligned with the names either, so write the table as CSV"
Line = tuple[int, list[str]]


class _Header(NamedTuple):
    """A line that may be a table's header, and how it splits into names."""

    known: int  # how many of its names are fields
    uncommented: bool
    line: int
    delimiter: str
    text: str
    has_ids_as_index: bool = False

    def merit(self) -> tuple[bool, bool, bool, bool, int]:
        """How likely it is to be the header, with the most telling sign first."""
        is_delimited = self.delimiter != _SPACES
        return self.known > 1, not self.has_ids_as_index, is_delimited, self.uncommented, self.known


def _tidied(line: str) -> str:
    """`line` with the space in 'lower bound' hidden from splitting at spaces."""
    return re.sub(r"(?i)\blower bound\b", "lower_bound", line)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        return aligned.words(_tidied(line))
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _is_filler(line: str) -> bool:
    """Whether a line is a rule, or the one on which pandas prints the name of the index."""
    return bool(_RULE.fullmatch(line)) or line[:20].strip().lower() == "problem"


def _with_content(lines: list[str]) -> list[tuple[int, str]]:
    """The lines that are no comments, rules or blanks, each with its number."""
    numbered = enumerate(lines, 1)
    return [(n, line) for n, line in numbered if not (_is_filler(line) or _COMMENT.match(line))]


def _starts_with_an_id(lines: list[str], header: _Header, reading: Reading) -> bool:
    below = (line for line in lines[header.line : header.line + 5] if not _is_filler(line))
    cells = _cells(next(below, "")[: limits.NAME_LENGTH + 50], header.delimiter)
    return bool(reading.catalogue.id_of(next(filter(str.strip, cells), "")))


def _header_over_row_names(lines: list[str], reading: Reading) -> _Header | None:
    """The first line, if the rows under it have names, though an `x` or a known id is missing.

    Reading on gives the error that names what is missing.
    """
    content = _with_content(lines[:_HEADER_WITHIN])[:2]
    if len(content) < 2 or any(len(line) > _LONGEST_HEADER for _, line in content):
        return None
    (number, text), (_, below) = content
    for delimiter in _DELIMITERS:
        names, cells = _cells(text, delimiter), _cells(below, delimiter)
        if len(cells) < 2 or not names or any(map(reading.catalogue.id_of, names)):
            continue
        is_unnamed = len(cells) > len(names) or field_name(names[0]) in ("", *INDEX_NAMES)
        has_answers = {"x", "status"} & set(map(field_name, names))
        may_be_a_name = has_answers and cells[0][:1].isalpha()
        if is_unnamed and (reading.catalogue.id_of(cells[0]) or may_be_a_name):
            return _Header(1, True, number, delimiter, text, has_ids_as_index=True)
    return None


def _find_header(lines: list[str], reading: Reading) -> _Header:
    """The line, and the way to split it, that gives the most known columns."""
    found = []
    for number, line in enumerate(lines[:_HEADER_WITHIN], 1):
        if len(line) > _LONGEST_HEADER or not _HAS_A_NAME.search(line):
            continue
        comment = _COMMENT.match(line)
        # A column may itself be called '#'; a comment sign is blanked to keep the alignment.
        is_comment = comment is not None and line[comment.end() : comment.end() + 1] not in ",;\t|"
        text = " " * comment.end() + line[comment.end() :] if comment and is_comment else line
        for delimiter in _DELIMITERS:
            names = [field_name(cell) for cell in _cells(text, delimiter)]
            header = _Header(len(READERS.keys() & names), not is_comment, number, delimiter, text)
            if "problem" in names:
                found.append(header)
            elif {"x", "status"} & set(names) and _starts_with_an_id(lines, header, reading):
                found.append(header._replace(known=header.known + 1, has_ids_as_index=True))
    # Prose has the word too, so a header split at spaces needs a second known column.
    found = [h for h in found if h.known > 1 or h.delimiter != _SPACES]
    # pandas prints the name of the index on a line of its own, under the header.
    if all(_is_filler(header.text) for header in found):
        refuse_incomplete(_with_content(lines[:_HEADER_WITHIN]), reading)
        if over_row_names := _header_over_row_names(lines, reading):
            return over_row_names
    if not found:
        first = next((n for n, line in enumerate(lines, 1) if line.strip()), 1)
        expected = "JSON, or a table whose header has a 'problem' column, such as 'problem,x'"
        raise reading.refusal(first, f"expected {expected}; found {quote(lines[first - 1])}")
    return max(found, key=_Header.merit)


def _skip_preamble(lines: list[str], header: _Header, reading: Reading) -> None:
    titles = []
    for number, line in enumerate(lines[: header.line - 1], 1):
        if _RULE.fullmatch(line) or _COMMENT.match(line):
            continue
        cells = _cells(line, header.delimiter)
        has_an_id = len(cells) > 1 and any(map(reading.catalogue.id_of, cells))
        if has_an_id and any(re.match(r"\s*[-+]?\.?\d|infeas", c) for c in cells):
            reading.fault(number, f"a row stands above the header on line {header.line}")
        else:
            titles.append(number)
    if titles:
        more = f" and {len(titles) - 1} more" if len(titles) > 1 else ""
        reading.notice(f"skipped this line{more} above the header", titles[0])


def _delimited(lines: list[str], header: _Header, reading: Reading) -> list[Line]:
    taken: list[int] = []  # the lines of the row being read; a quoted cell can span several

    def source() -> Iterator[str]:
        for number, line in enumerate(lines[header.line :], header.line + 1):
            # A solver's name may begin with '#', so a comment with a delimiter needs '# '.
            is_comment = _COMMENT.match(line) and (header.delimiter not in line or line[:2] == "# ")
            if taken or not is_comment:
                taken.append(number)
                yield line + "\n"

    rows = [(header.line, _cells(header.text, header.delimiter))]
    reader = csv.reader(source(), delimiter=header.delimiter, skipinitialspace=True, strict=True)
    while True:
        taken.clear()
        try:
            cells = next(reader)
        except StopIteration:
            return rows
        except csv.Error as error:
            reading.fault(taken[0], f"a quotation mark is out of place ({error})")
        else:
            if not all(map(_RULE.fullmatch, cells)):
                rows.append((taken[0], cells))


def _spaced(lines: list[str], header: _Header, reading: Reading) -> list[Line]:
    """The cells of the header and the rows of a table whose columns are separated by spaces."""
    content, names = _with_content(lines), header.text.split()
    refuse_incomplete(content, reading)
    body = [(n, line) for n, line in content if n > header.line and line.split() != names]
    numbers = [header.line, *(number for number, _ in body)]
    texts = [_tidied(header.text), *(line for _, line in body)]
    rows = [(number, aligned.words(text)) for number, text in zip(numbers, texts, strict=True)]
    is_even = len({len(cells) for _, cells in rows}) == 1
    is_even = is_even or _has_row_names(rows[0][1], rows[1:], header)
    try:
        table = aligned.by_position(texts, is_even, header.has_ids_as_index)
    except LipbenchError as error:
        raise reading.refusal(header.line, str(error)) from None
    if table:
        rows = list(zip(numbers, table, strict=True))
    for number, cells in rows:
        refuse_cut_cells(number, cells, reading)
    return rows


def _is_a_label(cells: list[str]) -> bool:
    return cells[0].strip().isdigit() or (cells[0][:1].isalpha() and cells[0] in cells[1:])


def _has_row_names(names: list[str], rows: list[Line], header: _Header) -> bool:
    """Whether the rows begin with a name that has none above it, as from R's write.table."""
    if header.has_ids_as_index:
        return bool(rows) and names[0].strip() != "" and len(rows[0][1]) == len(names) + 1
    numbered = all(len(cells) == len(names) + 1 and _is_a_label(cells) for _, cells in rows)
    # Under the header 'x,problem', the row '1,05,D01' has a decimal comma and no row number.
    could_be_decimal = header.delimiter == "," and field_name(names[0]) in REAL_FIELDS
    return bool(rows) and numbered and not could_be_decimal


def _columns(names: list[str], rows: list[Line], line: int, reading: Reading) -> dict[int, str]:
    columns: dict[int, str] = {}
    for index, name in enumerate(names):
        field = field_name(name)
        if field in columns.values() and field not in LENIENT:
            reading.fault(line, f"duplicate column: {quote(name)} gives {field} a second time")
        elif field in READERS:
            columns[index] = field
        elif field and not (index == 0 and field in INDEX_NAMES):
            reading.unknown[name.strip()] = None
        elif index and any("".join(cells[index : index + 1]).strip() for _, cells in rows):
            reading.fault(line, f"column {index + 1} has values but no name")
    return columns


def table_records(text: str, reading: Reading) -> Iterator[Record]:
    reading.check_size(text.count("\n"), "line")
    lines = text.split("\n")
    saved_limit = csv.field_size_limit(limits.FILE_BYTES)
    try:
        header = _find_header(lines, reading)
        _skip_preamble(lines, header, reading)
        spaced = header.delimiter == _SPACES
        (_, names), *rows = (_spaced if spaced else _delimited)(lines, header, reading)
    finally:
        csv.field_size_limit(saved_limit)
    rows = [row for row in rows if row[1] != names]  # files joined together repeat the header
    first_cells = (cells[0] for cells in (names, *dict(rows).values()))
    if header.delimiter == "|" and not "".join(first_cells).strip():  # Markdown's first bar
        names, rows = names[1:], [(number, cells[1:]) for number, cells in rows]
    if _has_row_names(names, rows, header):
        names = ["", *names]
    if header.has_ids_as_index:
        if field_name(names[0]) in READERS:
            raise reading.refusal(header.line, "the header has no 'problem' column")
        if field_name(names[0]) not in INDEX_NAMES:
            column = quote(names[0].strip())
            reading.notice(f"the column {column} is taken as the problem", header.line)
        names = ["problem", *names[1:]]
    columns = _columns(names, rows, header.line, reading)
    reals = [index for index, field in columns.items() if field in REAL_FIELDS]
    values = (cells[index] for _, cells in rows for index in reals if index < len(cells))
    reading.mark = decimal_mark(values, "," if header.delimiter == ";" else ".")
    needed = max(index for index, name in enumerate(names) if name.strip()) + 1
    for number, cells in rows:
        if len(cells) >= needed and not "".join(cells[len(names) :]).strip():
            yield Record([(f, cells[i]) for i, f in columns.items()], partial(int, number))
        else:
            hint = _UNALIGNED if spaced else ""
            if header.delimiter == "," and len(cells) > needed:
                hint = "; a decimal comma needs quotes, or semicolons between cells"
            reading.fault(number, f"{len(cells)} cells, but the header has {needed}{hint}")
