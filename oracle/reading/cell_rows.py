"""Making records from a table that has already been split into cells."""

import re
from collections.abc import Iterator
from functools import partial

from lipbench.loader.errors import count_with_noun, quote
from lipbench.loader.numerals import decimal_mark
from lipbench.oracle.reading.fields import LENIENT_FIELDS, READERS, REAL_FIELDS, field_name
from lipbench.oracle.reading.header import SPACES, Header, is_a_header
from lipbench.oracle.reading.layouts import INDEX_NAMES
from lipbench.oracle.reading.other_names import claim_like, synonym_of
from lipbench.oracle.reading.records import Reading, Record

Line = tuple[int, list[str]]  # the line's number and its cells


def _is_a_label(cells: list[str]) -> bool:
    return cells[0].strip().isdigit() or (cells[0][:1].isalpha() and cells[0] in cells[1:])


def has_row_names(names: list[str], rows: list[Line], header: Header) -> bool:
    """Whether each row starts with a label that has no name in the header, as R's write.table
    writes.
    """
    if header.has_ids_as_index:
        return bool(rows) and names[0].strip() != "" and len(rows[0][1]) == len(names) + 1
    numbered = all(len(cells) == len(names) + 1 and _is_a_label(cells) for _, cells in rows)
    # Under the header 'x,problem', the row '1,05,D01' has a decimal comma, and not a row number.
    could_be_decimal = header.delimiter == "," and field_name(names[0]) in REAL_FIELDS
    return bool(rows) and numbered and not could_be_decimal


def _fields_by_column(
    names: list[str], rows: list[Line], line: int, reading: Reading
) -> dict[int, str]:
    """The field of each column that is read. One that may hold a claim keeps its own name."""
    columns: dict[int, str] = {}
    for index, name in enumerate(names):
        field = field_name(name)
        if field in columns.values() and field not in LENIENT_FIELDS:
            reading.fault(
                line,
                f"duplicate column: {quote(name)} gives {field} a second time; remove or rename "
                "one of the two",
            )
        elif field in READERS:
            columns[index] = field
        elif field and not (index == 0 and field in INDEX_NAMES):
            reading.unknown[name.strip()] = None
            if claim_like(name.strip()):
                columns[index] = name.strip()
        elif index and any("".join(cells[index : index + 1]).strip() for _, cells in rows):
            reading.fault(
                line, f"column {index + 1} has values but no name; add a name to the header"
            )
    return columns


def _about_wrong_cell_count(count: int, names: int, delimiter: str) -> str:
    cells = count_with_noun(count, "cell")
    if delimiter == SPACES:
        return (
            f"{cells}, but the header has {names}; the cells are not aligned with the names "
            "either, so write the table as CSV"
        )
    if delimiter == "," and count > names:
        return (
            f"{cells}, but the header has {names}; a decimal comma needs quotes, or "
            "semicolons between cells"
        )
    return f"{cells}, but the header has {names}"


def _without_repeated_headers(names: list[str], rows: list[Line], reading: Reading) -> list[Line]:
    """The rows without the header, which files that were joined together repeat."""
    fields, kept = [field_name(name) for name in names], []
    for number, cells in rows:
        has_problem_as_a_cell = any(cell.strip().lower() == "problem" for cell in cells)
        if cells != names and not (has_problem_as_a_cell and is_a_header(cells)):
            kept.append((number, cells))
        elif [field_name(cell) for cell in cells] != fields:
            raise reading.refusal(
                number,
                "this is a second header, with other columns or another order than the first; "
                "put each table in its own file",
            )
    return kept


def _has_a_cut_number(cells: list[str], columns: dict[int, str]) -> bool:
    """Whether a number seems to have been cut in two at a decimal comma, as in 1,057397."""
    for index, field in columns.items():
        if field in REAL_FIELDS and re.fullmatch(r"\s*[-+]?\d+", cells[index]):
            next_field, digits = columns.get(index + 1), "".join(cells[index + 1 : index + 2])
            is_a_message = next_field == "message" and re.fullmatch(r"[1-9]\d*", digits)
            if is_a_message or (
                next_field not in (None, "solver") and re.fullmatch(r"0\d+", digits)
            ):
                return True
    return False


def cell_records(table: list[Line], header: Header, reading: Reading) -> Iterator[Record]:
    """The records of a table whose first line has the names."""
    (_, names), *rows = table
    rows = _without_repeated_headers(names, rows, reading)
    first_cells = (cells[0] for cells in (names, *dict(rows).values()))
    # a Markdown table starts with a bar
    if header.delimiter == "|" and not "".join(first_cells).strip():
        names, rows = names[1:], [(number, cells[1:]) for number, cells in rows]
    if has_row_names(names, rows, header):
        names = ["", *names]
    if header.has_ids_as_index:
        if field_name(names[0]) in READERS:
            raise reading.refusal(
                header.line, "the header has no 'problem' column; add one, for the ids"
            )
        if field_name(names[0]) not in INDEX_NAMES:
            column = quote(names[0].strip())
            reading.notice(f"the column {column} is taken to hold the problem ids", header.line)
        names = ["problem", *names[1:]]
    columns = _fields_by_column(names, rows, header.line, reading)
    real_columns = [
        index for index, field in columns.items() if field in REAL_FIELDS or synonym_of(field)
    ]
    values = (cells[index] for _, cells in rows for index in real_columns if index < len(cells))
    reading.mark = decimal_mark(values, "," if header.delimiter == ";" else ".")
    cells_needed = max(index for index, name in enumerate(names) if name.strip()) + 1
    with_cut_numbers = []
    for number, cells in rows:
        if len(cells) >= cells_needed and not "".join(cells[len(names) :]).strip():
            if header.delimiter == "," and _has_a_cut_number(cells, columns):
                with_cut_numbers.append(number)
            yield Record([(f, cells[i]) for i, f in columns.items()], partial(int, number))
        else:
            reading.fault(
                number, _about_wrong_cell_count(len(cells), cells_needed, header.delimiter)
            )
    if with_cut_numbers:
        reading.leave_unchecked(
            "a whole number and the digits in the next cell look like one number with a decimal "
            "comma, which needs quotes, or semicolons between cells; if they are two cells, write "
            "the first with a decimal point",
            with_cut_numbers,
        )
