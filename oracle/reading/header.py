"""Finding the header of a table, and with it the character that separates the cells."""

import csv
import re
from typing import NamedTuple

from lipbench.loader import limits
from lipbench.loader.errors import quote
from lipbench.oracle.reading import aligned
from lipbench.oracle.reading.fields import READERS, field_name
from lipbench.oracle.reading.incomplete import refuse_incomplete
from lipbench.oracle.reading.layouts import INDEX_NAMES
from lipbench.oracle.reading.records import Reading

SPACES = " "
COMMENT = re.compile(r"\s*+(?:#|%|//)++ *+")
RULE = re.compile(r"[\s|:+=_,;-]*+")
DELIMITERS = (",", ";", "\t", "|", SPACES)
_HAS_A_NAME = re.compile(r"(?i)problem|status|\bx\b")
_HEADER_WITHIN, _LONGEST_HEADER = 1000, 100_000


class Header(NamedTuple):
    """A line that may be a table's header, and how it splits into names."""

    known_names: int  # how many of its names are fields
    uncommented: bool
    line: int
    delimiter: str
    text: str
    has_ids_as_index: bool = False

    def merit(self) -> tuple[bool, bool, bool, bool, int]:
        """A sort key that puts the most likely header last.

        Its items are in order of importance.
        """
        is_delimited = self.delimiter != SPACES
        return (
            self.known_names > 1,
            not self.has_ids_as_index,
            is_delimited,
            self.uncommented,
            self.known_names,
        )

    @property
    def names(self) -> list[str]:
        return cells_of(self.text, self.delimiter)


def with_joined_names(line: str) -> str:
    """The line with 'lower bound' written as one word, so that splitting at spaces keeps it
    together.
    """
    return re.sub(r"(?i)\blower bound\b", "lower_bound", line)


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return aligned.words(with_joined_names(line))
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def is_a_header(cells: list[str]) -> bool:
    """Whether these cells name the column of the problems and one of the answers."""
    names = set(map(field_name, cells))
    return "problem" in names and not names.isdisjoint(("x", "status"))


def is_filler(line: str) -> bool:
    """Whether a line has no data: it is blank, a rule such as '---', or pandas' name of
    the index.
    """
    return bool(RULE.fullmatch(line)) or line[:20].strip().lower() == "problem"


def with_content(lines: list[str]) -> list[tuple[int, str]]:
    """The lines that are not comments, rules or blank, each with its number."""
    numbered = enumerate(lines, 1)
    return [(n, line) for n, line in numbered if not (is_filler(line) or COMMENT.match(line))]


def _starts_with_an_id(lines: list[str], header: Header, reading: Reading) -> bool:
    below = (line for line in lines[header.line : header.line + 5] if not is_filler(line))
    cells = cells_of(next(below, "")[: limits.NAME_LENGTH + 50], header.delimiter)
    return bool(reading.catalogue.id_of(next(filter(str.strip, cells), "")))


def _header_over_row_names(lines: list[str], reading: Reading) -> Header | None:
    """The first line as the header, if the rows below start with labels; else None.

    This is for a table that lacks a column x or a known id. Reading it then gives an error that
    says what is missing.
    """
    content = with_content(lines[:_HEADER_WITHIN])[:2]
    if len(content) < 2 or any(len(line) > _LONGEST_HEADER for _, line in content):
        return None
    (number, text), (_, below) = content
    for delimiter in DELIMITERS:
        names, cells = cells_of(text, delimiter), cells_of(below, delimiter)
        if len(cells) < 2 or not names or any(map(reading.catalogue.id_of, names)):
            continue
        is_unnamed = len(cells) > len(names) or field_name(names[0]) in ("", *INDEX_NAMES)
        has_answers = {"x", "status"} & set(map(field_name, names))
        may_be_a_name = has_answers and cells[0][:1].isalpha()
        if is_unnamed and (reading.catalogue.id_of(cells[0]) or may_be_a_name):
            return Header(1, True, number, delimiter, text, has_ids_as_index=True)
    return None


def find_header(lines: list[str], reading: Reading) -> Header:
    """The header of a table: the line and the delimiter that give the most known column names."""
    candidates = []
    for number, line in enumerate(lines[:_HEADER_WITHIN], 1):
        if len(line) > _LONGEST_HEADER or not _HAS_A_NAME.search(line):
            continue
        comment = COMMENT.match(line)
        # A column may itself be named '#'. A real comment sign is replaced by spaces, to keep the
        # alignment.
        is_comment = comment is not None and line[comment.end() : comment.end() + 1] not in ",;\t|"
        text = " " * comment.end() + line[comment.end() :] if comment and is_comment else line
        for delimiter in DELIMITERS:
            names = [field_name(cell) for cell in cells_of(text, delimiter)]
            header = Header(len(READERS.keys() & names), not is_comment, number, delimiter, text)
            if "problem" in names:
                candidates.append(header)
            elif {"x", "status"} & set(names) and _starts_with_an_id(lines, header, reading):
                candidates.append(
                    header._replace(known_names=header.known_names + 1, has_ids_as_index=True)
                )
    # A sentence may contain the word 'problem' too, so a header with spaces needs a second known
    # name.
    candidates = [h for h in candidates if h.known_names > 1 or h.delimiter != SPACES]
    # pandas prints the name of the index on a line of its own, under the header.
    if all(is_filler(header.text) for header in candidates):
        refuse_incomplete(with_content(lines[:_HEADER_WITHIN]), reading)
        if over_row_names := _header_over_row_names(lines, reading):
            return over_row_names
    if not candidates:
        first = next((n for n, line in enumerate(lines, 1) if line.strip()), 1)
        raise reading.refusal(
            first,
            "expected JSON, or a table whose header has a 'problem' column, such as 'problem,x'; "
            f"found {quote(lines[first - 1])}",
        )
    return max(candidates, key=Header.merit)
