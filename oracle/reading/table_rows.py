"""Records from a table with a header: CSV in its many dialects, or a printed table."""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise

from lipbench.loader import limits
from lipbench.loader.errors import first_few
from lipbench.oracle.reading import incomplete
from lipbench.oracle.reading.cell_rows import Line, cell_records
from lipbench.oracle.reading.comments import has_an_id_in_its_column, is_a_comment, note_comments
from lipbench.oracle.reading.header import (
    COMMENT,
    DELIMITERS,
    RULE,
    SPACES,
    Header,
    cells_of,
    find_header,
    is_a_header,
    is_filler,
    with_content,
)
from lipbench.oracle.reading.printed import printed_cells
from lipbench.oracle.reading.records import Reading, Record

NumberedLines = list[tuple[int, str]]

_ANSWER = re.compile(
    r"(?i)\[?[-+−]?(?:[.,]?\d[\d.,]*+(?:[ed][-+]?\d++)?|nan|inf)\]?|infeasible|failed"
)


def _is_a_row_in_any_layout(line: str, reading: Reading) -> bool:
    """Whether a line has an id and a value as cells, with any delimiter.

    Between spaces the two must be neighbours, since a title may have both as words.
    """
    for delimiter in DELIMITERS:
        cells = [cell.strip() for cell in cells_of(line, delimiter)]
        for group in pairwise(cells) if delimiter == SPACES else [cells]:
            if any(map(reading.catalogue.id_of, group)) and any(map(_ANSWER.fullmatch, group)):
                return True
    return False


def _skip_preamble(lines: list[str], header: Header, reading: Reading) -> NumberedLines:
    """Check the lines above the header, note any that are skipped, and return the comments."""
    titles, comments, possible_rows = [], [], []
    other_delimiter = None  # that of another header among these lines
    for number, line in enumerate(lines[: header.line - 1], 1):
        if COMMENT.match(line):
            comments.append((number, line))
        elif not RULE.fullmatch(line):
            cells = cells_of(line, header.delimiter)
            has_an_id = len(cells) > 1 and any(map(reading.catalogue.id_of, cells))
            if has_an_id and any(re.match(r"\s*[-+]?\.?\d|infeas", c) for c in cells):
                reading.fault(
                    number, f"this row is above the header on line {header.line}; move it below"
                )
            elif _is_a_row_in_any_layout(line, reading) or (
                other_delimiter and len(cells_of(line, other_delimiter)) > 1
            ):
                possible_rows.append(number)
            else:
                titles.append(number)
                as_a_header = (d for d in DELIMITERS[:-1] if is_a_header(cells_of(line, d)))
                other_delimiter = next(as_a_header, other_delimiter)
    if possible_rows:
        reading.leave_unchecked(
            f"this line is skipped, since the header is on line {header.line}, but could be a "
            "row; give all rows one header and one delimiter, or put each table in its own file",
            possible_rows,
        )
    if titles:
        others = f", and also line {first_few(titles[1:], 100)}" if titles[1:] else ""
        reading.notice(f"skipped this line above the header{others}", titles[0])
    return comments


def _split_delimited(
    lines: list[str], header: Header, reading: Reading
) -> tuple[list[Line], NumberedLines]:
    """The cells of a table with delimiters, header first, and its comments."""
    comments: NumberedLines = []
    row_lines: list[int] = []  # the line numbers of the current row; a quoted cell can span several

    def source() -> Iterator[str]:
        for number, line in enumerate(lines[header.line :], header.line + 1):
            if not row_lines and is_a_comment(line, header, reading):
                comments.append((number, line))
                continue
            if row_lines and has_an_id_in_its_column(line, header, reading):
                reading.leave_unchecked(
                    "this line looks like a row, but is read as part of a text in quotation "
                    f"marks that begins on line {row_lines[0]}; close that text, or write it on "
                    "one line",
                    [number],
                )
            row_lines.append(number)
            yield line + "\n"

    rows = [(header.line, header.names)]
    reader = csv.reader(source(), delimiter=header.delimiter, skipinitialspace=True, strict=True)
    while True:
        row_lines.clear()
        try:
            cells = next(reader)
        except StopIteration:
            return rows, comments
        except csv.Error as error:
            reading.fault(
                row_lines[0],
                f"a quotation mark is out of place ({error}); inside quotation marks, write one "
                "twice",
            )
        else:
            if not all(map(RULE.fullmatch, cells)):
                rows.append((row_lines[0], cells))


def _split_at_spaces(
    lines: list[str], header: Header, reading: Reading
) -> tuple[list[Line], NumberedLines]:
    """The cells of a table with spaces between its columns, header first, and its comments."""
    names = header.text.split()
    body: NumberedLines = []
    comments: NumberedLines = []
    content = with_content(lines[: header.line])
    for number, line in enumerate(lines[header.line :], header.line + 1):
        if is_a_comment(line, header, reading):
            comments.append((number, line))
        elif not is_filler(line):
            content.append((number, line))
            if line.split() != names:  # files joined together repeat the header
                body.append((number, line))
    incomplete.refuse_incomplete(content, reading)
    incomplete.refuse_left_out_rows(lines, header.line, reading)
    table = printed_cells(body, header, reading)
    for number, cells in table:
        incomplete.refuse_cut_cells(number, cells, reading)
    return table, comments


def table_records(text: str, reading: Reading) -> Iterator[Record]:
    reading.check_size(text.count("\n"), "line")
    lines = text.split("\n")
    saved_limit = csv.field_size_limit(limits.FILE_BYTES)
    try:
        header = find_header(lines, reading)
        above = _skip_preamble(lines, header, reading)
        cut = _split_at_spaces if header.delimiter == SPACES else _split_delimited
        table, comments = cut(lines, header, reading)
        incomplete.refuse_count_of_more_rows(comments, reading)
        note_comments(above + comments, header, reading)
    finally:
        csv.field_size_limit(saved_limit)
    reading.is_printed = header.delimiter in (SPACES, "|")
    yield from cell_records(table, header, reading)
