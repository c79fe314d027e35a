"""Fitting a LaTeX table into the width of a line."""

import re
from collections.abc import Iterator, Sequence
from string import digits
from typing import NamedTuple

from lipbench.experiment.report.cells import Table, TableCell
from lipbench.experiment.report.latex import number_width, width

# Line widths in points, in LaTeX's article class: one of two columns, a one-column page, and a
# table* across two columns.
LINE_WIDTHS = (229, 345, 469)
_MARK, _NARROWEST_NAME, _WIDEST_CELL = 5, 48, 90


class Size(NamedTuple):
    points: int
    scale: float  # the width of its text, relative to 8-point text
    gap: float  # the space between columns, in points


_USUAL_SIZE, _SMALL_SIZE = Size(8, 1, 5), Size(7, 0.945, 4)


class Column(NamedTuple):
    head: list[str]
    cells: list[TableCell]
    lines: list[list[str]]  # the lines of each cell
    width: float  # in points, for 8-point text


class FittedTable(NamedTuple):
    columns: list[Column]
    size: Size
    legend: list[str]  # notes that explain shortened headings and ids

    def width(self, columns: Sequence[Column]) -> float:
        gaps = self.size.gap * (len(columns) - 1)
        return self.size.scale * sum(column.width for column in columns) + gaps


class _Layout(NamedTuple):
    size: Size = _USUAL_SIZE
    numbers_solvers: bool = False
    left_out: Sequence[str] = ()
    squeezes_cells: bool = False


def wrapped(text: str, most: float, in_words: bool = False) -> list[str]:
    """Break a text into lines no wider than `most`.

    With `in_words`, long words may be broken too.
    """
    lines = [""]
    for word in re.split(r"(?<![>≥=])(?= [^=])|(?<=\w)(?=\()|(?<=[_-])(?=[a-z])", text):
        for part in list(word) if in_words and width(word.strip()) > most else [word]:
            if lines[-1] and width(lines[-1] + part) > most:
                lines.append(part.lstrip())
            else:
                lines[-1] += part
    return lines


def _column(head: str, cells: list[TableCell], most: float, is_name: bool = False) -> Column:
    """A column with its cells broken into lines.

    The heading is broken to their width, if it can be.
    """
    lines, body = [], 0.0
    for cell in cells:
        marks = _MARK * len(cell.marks)
        lines.append(wrapped(cell.short or cell.text, most - marks, is_name))
        for line in lines[-1]:
            body = max(body, marks + (width(line) if is_name else number_width(line, cell.is_best)))
    heading = wrapped(head, body)
    return Column(heading, cells, lines, max(body, *map(width, heading)))


def _layouts(table: Table, room: float) -> Iterator[_Layout]:
    """The layouts to try for a table, from the simplest to the narrowest."""
    yield _Layout()
    if table.has_solvers_as_heads:
        yield _Layout(numbers_solvers=True)
        yield _Layout(_SMALL_SIZE, numbers_solvers=True)
        if room == LINE_WIDTHS[-1]:  # a float across two columns cannot be split over pages
            yield _Layout(_SMALL_SIZE, numbers_solvers=True, squeezes_cells=True)
    else:
        for count in range(len(table.optional) + 1):
            yield _Layout(_SMALL_SIZE, left_out=table.optional[:count])


def _squeezed(cell: TableCell) -> TableCell:
    return cell._replace(short=re.sub(r",|(?<=[>≥]) ", "", cell.short or cell.text))


def _common_prefix(ids: Sequence[TableCell]) -> str:
    """The common prefix of ids that differ only in their final number, or ''."""
    stems = {cell.text.rstrip(digits) for cell in ids}
    is_a_class = len(stems) == 1 and all(cell.text[-1].isdigit() for cell in ids)
    return stem if is_a_class and len(stem := stems.pop()) > 1 else ""


def _table_in_layout(table: Table, layout: _Layout, room: float) -> FittedTable:
    """The table in one layout. The column of names gets the width that the other columns leave."""
    heads, legend, name = list(table.heads), [], table.keys - 1
    cells = [[row[k] for row in table.all_rows] for k in range(len(heads))]
    if layout.numbers_solvers:
        legend = [f"({k}) {solver}" for k, solver in enumerate(heads[1:], 1)]
        heads[1:] = (f"({k})" for k in range(1, len(heads)))
        if stem := _common_prefix(cells[0][: len(table.rows)]):
            cells[0] = [cell._replace(short=cell.text.removeprefix(stem)) for cell in cells[0]]
            legend.append(f"each id begins with {stem}")
    columns = []
    for k, head in enumerate(heads):
        if layout.squeezes_cells and k > name and head not in layout.left_out:
            columns.append(_column(head, list(map(_squeezed, cells[k])), 0))
        elif k <= name or head not in layout.left_out:
            columns.append(_column(head, cells[k], _WIDEST_CELL))
    fitted = FittedTable(columns, layout.size, legend)
    width_left = (room - fitted.width(columns)) / layout.size.scale + columns[name].width
    most = max(width_left - 0.01, _NARROWEST_NAME if name else 105)
    columns[name] = _column(heads[name], cells[name], min(most, 250), is_name=True)
    return fitted


def fit(table: Table, room: float) -> FittedTable:
    """The table in the first layout that fits with each name on one line, or else in
    the narrowest.
    """
    for layout in _layouts(table, room):
        fitted = _table_in_layout(table, layout, room)
        names = fitted.columns[table.keys - 1].lines
        if fitted.width(fitted.columns) <= room and all(len(lines) == 1 for lines in names):
            break
    return fitted
