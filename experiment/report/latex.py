"""Tables for LaTeX. They need the package booktabs and no other."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator

from lipbench.experiment.report.tables import Cell, Table
from lipbench.loader.errors import printable

# What fits the text block of the article class, at 10 points.
_LINE_CHARACTERS, _PAGE_ROWS, _CELL_CHARACTERS = 68, 40, 24
_LONGEST_WORD, _COLUMN_GAP = 32, 2.4
_SYMBOLS = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "–": r"\textendash{}",
    "−": "$-$",
    "×": r"$\times$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    # These could start an option after a line break.
    **{c: "{" + c + "}" for c in "[]*"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327\u030a", "`'^~\"vcr", strict=True))
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho - sigma tau "
    "upsilon phi chi psi omega"
)
_SYMBOLS |= {chr(0x3B1 + k): f"$\\{name}$" for k, name in enumerate(_GREEK.split()) if name != "-"}


def _character(c: str) -> str:
    if c in _SYMBOLS or c.isascii():
        return _SYMBOLS.get(c, c)
    letter, *marks = list(unicodedata.normalize("NFD", c))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(c):04X}{{]}}"  # pdfLaTeX would stop at it


def escaped(text: str) -> str:
    """Text that LaTeX prints as it is."""
    # Braces keep -- and '' from joining in a ligature.
    return re.sub(r"([-'])(?=\1)", r"\1{}", "".join(map(_character, printable(text))))


def _lines(text: str, width: int) -> list[str]:
    """Broken at spaces and before a bracket, and inside a word only if it would not fit a page."""
    lines = [""]
    for word in re.split(rf"(?= )|(?<=\w)(?=\()|(?<=\S{{{_LONGEST_WORD}}})(?=\S)", text):
        if len(lines[-1] + word) > (width if word[:1] in " (" else _LONGEST_WORD) and lines[-1]:
            lines.append(word.lstrip())
        else:
            lines[-1] += word
    return lines


def _stacked(lines: list[str], align: str, anchor: str) -> str:
    if len(lines) == 1:
        return escaped(lines[0])
    body = r"\\".join(map(escaped, lines))
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{body}\end{{tabular}}"


def _cell(cell: Cell, align: str) -> str:
    text = _stacked(_lines(cell.text, _CELL_CHARACTERS), align, "t")
    return rf"\textbf{{{text}}}" if cell.kind == "best" else text


def _tabulars(table: Table, title: str) -> Iterator[str]:
    """The table in pieces that fit a page, each with the heads and the naming columns."""
    widths, heads = [], []
    for k, head in enumerate(table.heads):
        cells = {row[k].text for row in table.rows}
        wrapped = (line for text in cells for line in _lines(text, _CELL_CHARACTERS))
        body = max(map(len, wrapped), default=0)
        heads.append(_lines(head, max(body, 10)))
        widths.append(max(body, *map(len, heads[-1])) + _COLUMN_GAP)
    keys = list(range(table.keys))
    pieces = [keys]
    for k in range(table.keys, len(widths)):
        fits = sum(widths[j] for j in [*pieces[-1], k]) <= _LINE_CHARACTERS
        # The summary, which has two naming columns, shrinks rather than split.
        if fits or pieces[-1] == keys or table.keys > 1:
            pieces[-1] = [*pieces[-1], k]
        else:
            pieces.append([*keys, k])
    for columns in pieces:
        aligns = {k: "l" if k < table.keys else "r" for k in columns}
        for start in range(0, len(table.rows) or 1, _PAGE_ROWS):
            lines = [rf"\begin{{tabular}}{{{''.join(aligns.values())}}}", r"\toprule"]
            if title:
                heading = _stacked(_lines(title, 50), "l", "t")
                lines += [rf"\multicolumn{{{len(columns)}}}{{l}}{{{heading}}} \\", r"\midrule"]
            lines += [
                " & ".join(_stacked(heads[k], aligns[k], "b") for k in columns) + r" \\",
                r"\midrule",
            ]
            for row in table.rows[start : start + _PAGE_ROWS]:
                lines.append(" & ".join(_cell(row[k], aligns[k]) for k in columns) + r" \\")
            text = "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])
            is_wide = sum(widths[k] for k in columns) > _LINE_CHARACTERS
            yield rf"{{\footnotesize\tabcolsep=4pt {text}}}" if is_wide else text


def to_latex(tables: dict[str, Table], comment: str) -> str:
    """The tables under their titles, with no float or caption. `comment` is not a user's text."""
    pieces = (piece for title, table in tables.items() for piece in _tabulars(table, title))
    head = "".join(f"% {line}\n" for line in textwrap.wrap(f"{comment} Needs booktabs.", 96))
    return head + "\n\\par\\bigskip\\noindent\n".join(pieces) + "\n"
