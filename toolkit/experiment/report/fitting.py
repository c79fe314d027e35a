"""How a table is made to fit the width of a line in print."""

import re
from collections.abc import Iterator, Sequence
from string import digits
from typing import NamedTuple

from lipbench.experiment.report.cells import Table, TableCell
from lipbench.experiment.report.latex import number_width, width

# In the article class: a column of two, the text of one, and a table* across two.
LINE_WIDTHS = (229, 345, 469)
_MARK, _NARROWEST_NAME, _WIDEST_CELL = 5, 48, 90


class Size(NamedTuple):
    points: int
    scale: float  # of its widths, against those at 8 points
    gap: float  # between columns


_USUAL, _SMALL = Size(8, 1, 5), Size(7, 0.945, 4)


class Column(NamedTuple):
    head: list[str]
    cells: list[TableCell]
    lines: list[list[str]]  # of each cell
    width: float  # at 8 points


class Fitted(NamedTuple):
    columns: list[Column]
    size: Size
    legend: list[str]  # what explains the heads and the names that were shortened

    def width(self, columns: Sequence[Column]) -> float:
        gaps = self.size.gap * (len(columns) - 1)
        return self.size.scale * sum(column.width for column in columns) + gaps


class _Way(NamedTuple):
    size: Size = _USUAL
    numbers_solvers: bool = False
    left_out: Sequence[str] = ()
    squeezes_cells: bool = False


def wrapped(text: str, most: float, in_words: bool = False) -> list[str]:
    """A text as lines of at most a given width. With `in_words`, a long word may be broken too."""
    lines = [""]
    for word in re.split(r"(?<![>≥=])(?= [^=])|(?<=\w)(?=\()|(?<=[_-])(?=[a-z])", text):
        for part in list(word) if in_words and width(word.strip()) > most else [word]:
            if lines[-1] and width(lines[-1] + part) > most:
                lines.append(part.lstrip())
            else:
                lines[-1] += part
    return lines


def _column(head: str, cells: list[TableCell], most: float, is_name: bool = False) -> Column:
    """A column with its lines broken. The head is as narrow as the cells, if its words allow."""
    lines, body = [], 0.0
    for cell in cells:
        marks = _MARK * len(cell.marks)
        lines.append(wrapped(cell.short or cell.text, most - marks, is_name))
        for line in lines[-1]:
            body = max(body, marks + (width(line) if is_name else number_width(line, cell.is_best)))
    heading = wrapped(head, body)
    return Column(heading, cells, lines, max(body, *map(width, heading)))


def _ways(table: Table, room: float) -> Iterator[_Way]:
    """The ways to lay a table out, from the plainest to the narrowest."""
    yield _Way()
    if table.has_solvers_as_heads:
        yield _Way(numbers_solvers=True)
        yield _Way(_SMALL, numbers_solvers=True)
        if room == LINE_WIDTHS[-1]:  # a float across two columns cannot break
            yield _Way(_SMALL, numbers_solvers=True, squeezes_cells=True)
    else:
        for count in range(len(table.optional) + 1):
            yield _Way(_SMALL, left_out=table.optional[:count])


def _squeezed(cell: TableCell) -> TableCell:
    return cell._replace(short=re.sub(r",|(?<=[>≥]) ", "", cell.short or cell.text))


def _stem(ids: Sequence[TableCell]) -> str:
    """What the ids of a class have before their numbers."""
    stems = {cell.text.rstrip(digits) for cell in ids}
    is_a_class = len(stems) == 1 and all(cell.text[-1].isdigit() for cell in ids)
    return stem if is_a_class and len(stem := stems.pop()) > 1 else ""


def _laid_out(table: Table, way: _Way, room: float) -> Fitted:
    """A table laid out in one way. The names get the width that the other columns leave."""
    heads, legend, name = list(table.heads), [], table.keys - 1
    cells = [[row[k] for row in table.all_rows] for k in range(len(heads))]
    if way.numbers_solvers:
        legend = [f"({k}) {solver}" for k, solver in enumerate(heads[1:], 1)]
        heads[1:] = (f"({k})" for k in range(1, len(heads)))
        if stem := _stem(cells[0][: len(table.rows)]):
            cells[0] = [cell._replace(short=cell.text.removeprefix(stem)) for cell in cells[0]]
            legend.append(f"each id begins with {stem}")
    columns = []
    for k, head in enumerate(heads):
        if way.squeezes_cells and k > name and head not in way.left_out:
            columns.append(_column(head, list(map(_squeezed, cells[k])), 0))
        elif k <= name or head not in way.left_out:
            columns.append(_column(head, cells[k], _WIDEST_CELL))
    fitted = Fitted(columns, way.size, legend)
    left = (room - fitted.width(columns)) / way.size.scale + columns[name].width
    most = max(left - 0.01, _NARROWEST_NAME if name else 105)
    columns[name] = _column(heads[name], cells[name], min(most, 250), is_name=True)
    return fitted


def fit(table: Table, room: float) -> Fitted:
    """The first way that fits with each name on one line, or else the narrowest."""
    for way in _ways(table, room):
        fitted = _laid_out(table, way, room)
        names = fitted.columns[table.keys - 1].lines
        if fitted.width(fitted.columns) <= room and all(len(lines) == 1 for lines in names):
            break
    return fitted
