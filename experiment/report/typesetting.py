"""Tables for LaTeX that fit where they are put. They need the package booktabs and no other."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from lipbench.experiment.report.cells import Table, TableCell
from lipbench.experiment.report.latex import escaped, width

# In the article class: a column of two, the text of one, and a table* across two.
_LINE_WIDTHS = (229, 345, 469)
_PAGE_LINES = 52
_GAP, _BOLD, _NARROWEST_NAME = 5, 1.16, 48


class _Column(NamedTuple):
    head: list[str]
    cells: list[list[str]]  # the lines of each
    width: float


def _wrapped(text: str, most: float, in_words: bool = False) -> list[str]:
    """Broken at spaces and punctuation, and if need be and allowed, inside a word."""
    lines: list[str] = []
    for given in text.split("\n"):
        lines.append("")
        for word in re.split(r"(?<![>≥=])(?= [^=])|(?<=\w)(?=\()|(?<=[_-])(?=[a-z])", given):
            for part in list(word) if in_words and width(word.strip()) > most else [word]:
                if lines[-1] and width(lines[-1] + part) > most:
                    lines.append(part.lstrip())
                else:
                    lines[-1] += part
    return lines


def _column(head: str, cells: Sequence[TableCell], most: float, is_name: bool = False) -> _Column:
    """The head is as narrow as the cells, if its words allow."""
    body = 0.0
    lines = [
        _wrapped(cell.short or cell.text, most - 5 * len(cell.marks), is_name) for cell in cells
    ]
    for cell, own in zip(cells, lines, strict=True):
        scale = _BOLD if cell.kind == "best" else 1
        body = max(body, max(map(width, own)) * scale + 5 * len(cell.marks))
    heading = _wrapped(head, body)
    return _Column(heading, lines, max(body, *map(width, heading)) + _GAP)


def _tight(cell: TableCell) -> TableCell:
    return cell._replace(short=re.sub(r",|(?<=[>≥]) ", "", cell.short or cell.text))


def _columns(table: Table, room: float) -> tuple[list[_Column], str]:
    """The first way that fits, or else the narrowest; and a key to heads that became numbers."""
    cells = [[row[k] for row in table.all_rows] for k in range(len(table.heads))]
    name, names = table.keys - 1, table.heads[table.keys :]
    ways = [(False, 90.0)]
    if table.has_solvers_as_heads:
        ways.append((True, 90.0))
        if room == _LINE_WIDTHS[-1]:
            ways.append((True, 0.0))  # a float across two columns cannot break, so it is squeezed
    for is_numbered, most in ways:
        cells = cells if most else cells[:1] + [list(map(_tight, own)) for own in cells[1:]]
        heads = table.heads[: table.keys] + [
            f"({k})" if is_numbered else n for k, n in enumerate(names, 1)
        ]
        found = [
            _column(head, own, most if k > name else 90)
            for k, (head, own) in enumerate(zip(heads, cells, strict=True))
        ]
        left = room - sum(column.width for column in found) + found[name].width
        found[name] = _column(
            heads[name], cells[name], min(max(left, _NARROWEST_NAME if name else 105), 200), True
        )
        if sum(column.width for column in found) - _GAP <= room:
            break
    key = "; ".join(f"({k}) {n}" for k, n in enumerate(names, 1)) if is_numbered else ""
    return found, key


def _stacked(lines: Sequence[str], align: str, anchor: str, marks: Sequence[str] = ()) -> str:
    body = r"\\".join(map(escaped, lines))
    if marks:
        body += rf"\textsuperscript{{{escaped(','.join(marks))}}}"
    return (
        rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{body}\end{{tabular}}"
        if len(lines) > 1
        else body
    )


def _footnote(sign: str, meaning: str) -> str:
    return f"{sign}: {meaning}" if sign.isalpha() and len(sign) > 1 else f"{sign} {meaning}"


def _tabulars(table: Table, title: str, room: float) -> Iterator[str]:
    """The table in pieces that fit a page, each with the heads and the naming columns."""
    (columns, key), keys = _columns(table, room), list(range(table.keys))
    groups = [keys]
    for k in range(table.keys, len(columns)):
        if groups[-1] != keys and sum(columns[j].width for j in [*groups[-1], k]) - _GAP > room:
            groups.append(keys)
        groups[-1] = [*groups[-1], k]
    notes = "; ".join(filter(None, [key, *(_footnote(*item) for item in table.footnotes)]))
    for group in groups:
        aligns = {k: "l" if k < table.keys else "r" for k in group}
        across = min(max(sum(columns[k].width for k in group) - _GAP, 180), room)

        def spanning(text: str, count: int = len(group), across: float = across) -> list[str]:
            lines = _wrapped(text, across, True) if text else []
            return [
                rf"\multicolumn{{{count}}}{{@{{}}l@{{}}}}{{{escaped(line)}}} \\" for line in lines
            ]

        top = [rf"\begin{{tabular}}{{@{{}}{''.join(aligns.values())}@{{}}}}", r"\toprule"]
        if title:
            top += [*spanning(title, across=room), r"\midrule"]
        top += [
            " & ".join(_stacked(columns[k].head, aligns[k], "b") for k in group) + r" \\",
            r"\midrule",
        ]
        bottom = [r"\bottomrule", *spanning(notes), r"\end{tabular}"]
        spare = _PAGE_LINES - len(top + bottom) + 5 - max(len(columns[k].head) for k in group)
        body, left = list[str](), spare
        for index, row in enumerate(table.all_rows):
            height = max(len(columns[k].cells[index]) for k in group)
            if body and height > left:
                yield "\n".join(top + body + bottom)
                body, left = [], spare
            texts = (
                (row[k].kind, _stacked(columns[k].cells[index], aligns[k], "t", row[k].marks))
                for k in group
            )
            if row is table.foot:
                body.append(r"\midrule")
            body += [
                " & ".join(rf"\textbf{{{t}}}" if kind == "best" else t for kind, t in texts)
                + r" \\"
            ]
            left -= height
        yield "\n".join(top + body + bottom)


def to_latex(tables: Mapping[str, Table], comment: str) -> str:
    """The tables under their titles, with no float or caption. `comment` is not a user's text."""
    layouts = {
        room: "\n\\par\\bigskip\\noindent\n".join(
            piece for title, table in tables.items() for piece in _tabulars(table, title, room)
        )
        for room in _LINE_WIDTHS
    }
    text, *_ = layouts.values()
    for narrower, room in pairwise(_LINE_WIDTHS):
        if layouts[room] != layouts[narrower]:
            text = f"\\ifdim\\linewidth<{room}pt\n{text}\n\\else\n{layouts[room]}\n\\fi"
    about = f"{comment} Needs booktabs. It is laid out for the width of the line."
    head = "".join(f"% {line}\n" for line in textwrap.wrap(about, 96))
    size = rf"\fontsize{{8}}{{9.5}}\selectfont\tabcolsep={_GAP / 2}pt\relax"
    return f"{head}\\noindent{{{size}\n{text}\\unskip}}%\n"
