"""Writing LaTeX tables that adapt to the width of the line. They need only the package booktabs."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from lipbench.experiment.report.cells import Table
from lipbench.experiment.report.fitting import LINE_WIDTHS, Column, FittedTable, fit, wrapped
from lipbench.experiment.report.latex import escaped, number_text

_PAGE_LINES = 52


def _multiline_cell(
    lines: Sequence[str], align: str, anchor: str, marks: Sequence[str] = ()
) -> str:
    body = r"\\".join(lines)
    if marks:
        body += rf"\textsuperscript{{{escaped(','.join(marks))}}}"
    if len(lines) == 1:
        return body
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{body}\end{{tabular}}"


def _heads(table: Table, columns: Sequence[Column]) -> str:
    write_head = escaped if table.has_solvers_as_heads else number_text
    heads = (
        _multiline_cell(
            [write_head(line) for line in column.head], "l" if k < table.keys else "r", "b"
        )
        for k, column in enumerate(columns)
    )
    return " & ".join(heads) + r" \\"


def _row(table: Table, columns: Sequence[Column], index: int) -> str:
    cells = []
    for k, column in enumerate(columns):
        cell, lines = column.cells[index], column.lines[index]
        if k < table.keys:
            cells.append(_multiline_cell([escaped(line) for line in lines], "l", "t", cell.marks))
        else:
            texts = [number_text(line, cell.is_best) for line in lines]
            cells.append(_multiline_cell(texts, "r", "t", cell.marks))
    return " & ".join(cells) + r" \\"


def _side_by_side(fitted: FittedTable, keys: int, room: float) -> list[list[Column]]:
    """Split the columns into groups that fit the line.

    Each group repeats the columns that identify a row.
    """
    name_columns = fitted.columns[:keys]
    groups = [name_columns]
    for column in fitted.columns[keys:]:
        if len(groups[-1]) > keys and fitted.width([*groups[-1], column]) > room:
            groups.append(name_columns)
        groups[-1] = [*groups[-1], column]
    return groups


def _spanning_rows(text: str, columns: int, width: float) -> list[str]:
    """A text as table rows that span all the columns."""
    span = rf"\multicolumn{{{columns}}}{{@{{}}l@{{}}}}"
    return [rf"{span}{{\rlap{{{escaped(line)}}}}} \\" for line in wrapped(text, width, True)]


def _tabulars(table: Table, title: str, room: float) -> Iterator[str]:
    """The table as one or more tabulars that each fit a page, and each have the headings and the
    notes.
    """
    fitted = fit(table, room)
    points, scale, gap = fitted.size
    signs = [f"{sign}{':' if sign[0].isalpha() else ''} {text}" for sign, text in table.footnotes]
    notes = "; ".join([*fitted.legend, *signs, *table.remarks])
    for columns in _side_by_side(fitted, table.keys, room):
        # A narrow table is stretched to the width of a text column, so that its notes take few
        # lines.
        table_width = max(fitted.width(columns), LINE_WIDTHS[0] if notes or title else 0)
        title_lines = _spanning_rows(title, len(columns), table_width / scale)
        note_lines = _spanning_rows(notes, len(columns), table_width / scale)
        aligns = "l" * table.keys + "r" * (len(columns) - table.keys)
        top = [
            rf"\fontsize{{{points}}}{{{points + 1.5}}}\selectfont\tabcolsep={gap / 2}pt\relax",
            rf"\begin{{tabular*}}{{{table_width:.1f}pt}}{{@{{\extracolsep{{\fill}}}}{aligns}@{{}}}}",
            r"\toprule",
            *([*title_lines, r"\midrule"] if title else []),
            _heads(table, columns),
            r"\midrule",
        ]
        bottom = [r"\bottomrule", *([r"\addlinespace[3pt]", *note_lines] if notes else [])]
        bottom.append(r"\end{tabular*}")
        spare_lines = (
            _PAGE_LINES - len(top + bottom) + 6 - max(len(column.head) for column in columns)
        )
        body, left = list[str](), spare_lines
        for index, row in enumerate(table.all_rows):
            height = max(len(column.lines[index]) for column in columns)
            if body and height > left:
                yield "\n".join(top + body + bottom)
                body, left = [], spare_lines
            if row is table.foot:
                body.append(r"\midrule")
            body.append(_row(table, columns, index))
            left -= height
        yield "\n".join(top + body + bottom)


def to_latex(tables: Mapping[str, Table], comment: str) -> str:
    """The tables with their titles, without a float or a caption.

    `comment` is not escaped, so it must not contain a user's text.
    """
    layouts = {}
    for room in LINE_WIDTHS:
        pieces = (piece for title in tables for piece in _tabulars(tables[title], title, room))
        layouts[room] = "\n\\par\\bigskip\\noindent\n".join(pieces)
    text, *_ = layouts.values()
    for narrower, room in pairwise(LINE_WIDTHS):
        if layouts[room] != layouts[narrower]:
            text = f"\\ifdim\\linewidth<{room}pt\n{text}\n\\else\n{layouts[room]}\n\\fi"
    header_comment = f"{comment} Needs booktabs. It is laid out for the width of the line."
    head = "".join(f"% {line}\n" for line in textwrap.wrap(header_comment, 96))
    return f"{head}\\noindent{{%\n{text}\\unskip}}%\n"
