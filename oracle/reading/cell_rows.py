"""Making records from a table that has already been split into cells."""

from collections.abc import Iterator
from functools import partial

from lipbench.loader.errors import count_with_noun, quote
from lipbench.loader.numerals import decimal_mark
from lipbench.oracle.reading.fields import LENIENT_FIELDS, READERS, REAL_FIELDS, field_name
from lipbench.oracle.reading.header import SPACES, Header
from lipbench.oracle.reading.layouts import INDEX_NAMES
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


def cell_records(table: list[Line], header: Header, reading: Reading) -> Iterator[Record]:
    """The records of a table whose first line has the names."""
    (_, names), *rows = table
    rows = [row for row in rows if row[1] != names]  # files joined together repeat the header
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
    real_columns = [index for index, field in columns.items() if field in REAL_FIELDS]
    values = (cells[index] for _, cells in rows for index in real_columns if index < len(cells))
    reading.mark = decimal_mark(values, "," if header.delimiter == ";" else ".")
    cells_needed = max(index for index, name in enumerate(names) if name.strip()) + 1
    for number, cells in rows:
        if len(cells) >= cells_needed and not "".join(cells[len(names) :]).strip():
            yield Record([(f, cells[i]) for i, f in columns.items()], partial(int, number))
        else:
            reading.fault(
                number, _about_wrong_cell_count(len(cells), cells_needed, header.delimiter)
            )
