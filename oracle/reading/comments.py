"""Deciding which lines of a table are comments, with notes on comments that may be rows.

The rule is the same in every layout. A line that begins with #, % or // is a comment, unless the
sign is clearly part of the first cell, as in a solver called #2 or a spreadsheet's #N/A.
"""

import re
from collections.abc import Iterable

from lipbench.loader.errors import count_with_noun
from lipbench.oracle.reading.fields import READERS, REAL_FIELDS, field_name
from lipbench.oracle.reading.header import COMMENT, SPACES, Header, cells_of
from lipbench.oracle.reading.incomplete import VALUE
from lipbench.oracle.reading.records import Reading

_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z]+[!?]|DIV/0!)")
_TOKEN = re.compile(r"[^\s,;|\"'#%:{}\[\]()]+")
_NUMBER = re.compile(r"[-+]?\.?\d")
_LONGEST_LINE = 10_000  # only this many characters of a line are examined
_MOST_NOTES = 100


def has_an_id_in_its_column(line: str, header: Header, reading: Reading) -> bool:
    """Whether a line has a known problem id in the column where rows have theirs."""
    names = [field_name(name) for name in header.names]
    column = names.index("problem") if "problem" in names else 0
    cells, id_of = cells_of(line[:_LONGEST_LINE], header.delimiter), reading.catalogue.id_of
    if header.delimiter != SPACES:
        return any(map(id_of, cells[column : column + 1 + (len(cells) > len(names))]))
    # A cell may have several words, so the id is looked for in three ways: by counting from the
    # left, by counting from the right, and by its position under the name.
    from_the_end = len(cells) - len(names) + column
    if len(cells) >= len(names) and (id_of(cells[column]) or id_of(cells[from_the_end])):
        return True
    name = re.search(r"(?i)\bproblem\b", header.text)
    return name is not None and any(
        id_of(word[0]) and (word.start() == name.start() or word.end() == name.end())
        for word in re.finditer(r"\S+", line[:_LONGEST_LINE])
    )


def is_a_comment(line: str, header: Header, reading: Reading) -> bool:
    """Whether a line below the header is a comment."""
    sign = COMMENT.match(line)
    if sign is None:
        return False
    if sign[0].endswith(" "):
        return True
    first, *others = cells_of(line.strip()[:_LONGEST_LINE], header.delimiter)
    if others and _SPREADSHEET_ERROR.fullmatch(first.strip()):
        return False
    starts_with_a_number = field_name(header.names[0]) in REAL_FIELDS
    return starts_with_a_number or not has_an_id_in_its_column(line, header, reading)


def _is_a_row_with_its_sign(line: str, header: Header | None, reading: Reading) -> bool:
    """Whether a comment would be a whole row if its sign were part of the first cell.

    pandas writes such a line for a solver that is called '# 2'.
    """
    if header is None or header.has_ids_as_index:
        return False
    first_field = field_name(header.names[0])
    if first_field in READERS and first_field not in ("solver", "message", "status"):
        return False
    cells = cells_of(line[:_LONGEST_LINE], header.delimiter)
    if header.delimiter == SPACES:
        is_whole = any(map(VALUE.match, cells[2:]))
    else:
        is_whole = len(cells) == len(header.names)
    return is_whole and has_an_id_in_its_column(line, header, reading)


def _could_be_a_row(line: str, header: Header | None, reading: Reading) -> bool:
    """Whether a line names a known problem, or has as many cells as a row."""
    sign = COMMENT.match(line)
    text = line[sign.end() if sign else 0 :][:_LONGEST_LINE]
    if any(reading.catalogue.id_of(token.rstrip(".")) for token in _TOKEN.findall(text)):
        return True
    if header is None:
        return False
    cells = cells_of(text, header.delimiter)
    # A sentence or a second header may have as many words as a row, but it has no number.
    has_a_value = any(_NUMBER.match(cell.strip()) or "infeasible" in cell for cell in cells)
    return len(cells) == len(header.names) > 1 and has_a_value


def note_comments(
    comments: Iterable[tuple[int, str]], header: Header | None, reading: Reading
) -> None:
    """Report the comments that could be rows. Each comes with its line number.

    One that is a row as it stands makes the report incomplete. One that looks like a row that was
    commented out only gets a note.
    """
    rows, numbers = [], []
    for number, line in comments:
        if _is_a_row_with_its_sign(line, header, reading):
            rows.append(number)
        elif _could_be_a_row(line, header, reading):
            numbers.append(number)
    if rows:
        reading.leave_unchecked(
            "this line is left out as a comment, but could be a row; put its first cell in "
            "quotation marks, or delete the line",
            rows,
        )
    for number in numbers[:_MOST_NOTES]:
        reading.notice(
            "this line is left out as a comment; if it is a row, remove the sign at its start, "
            "or put its first cell in quotation marks",
            number,
        )
    if unlisted := numbers[_MOST_NOTES:]:
        unlisted_count = count_with_noun(len(unlisted), "more such comment")
        reading.notice(f"left out {unlisted_count}, from this line on", unlisted[0])
