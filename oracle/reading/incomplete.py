"""Refusing printed data frames that R or pandas has wrapped or shortened."""

import re
from collections.abc import Sequence
from itertools import pairwise

from lipbench.oracle.reading.fields import READERS, field_name
from lipbench.oracle.reading.records import Reading

_PANDAS_WRAPPED = "pandas has wrapped this frame; write it with to_csv or to_string"
_PANDAS_SHORTENED = "pandas has shortened this frame with '...'; write it with to_csv or to_string"
_R_WRAPPED = "R has wrapped this frame, and continues its columns here; write it with write.csv"
_R_SHORTENED = "R has shortened this frame; write it with write.csv"
_ROW_NUMBER = re.compile(r" *+(?:\d++:)? *+")
_MORE_ROWS = re.compile(r"# (?:\u2139|i|(?:…|\.\.\.) with) \d[\d,]*+ more (?:rows?|variables?)\b")
VALUE = re.compile(r"(?i)[-+]?\.?\d|infeasible$|failed$")
_DOTS = re.compile(r"\s*+(?:\.\.\.?+\s*+){2,}+")
# pandas cuts a long text to this many characters, of which the last three are dots.
_CUT_LENGTHS = (49, 50)


def _has_only_names(line: str, reading: Reading) -> bool:
    words = line.split()
    return not any(VALUE.match(word) or reading.catalogue.id_of(word) for word in words)


def _second_block(lines: Sequence[tuple[int, str]], reading: Reading) -> int | None:
    """The line number at which R continues a wrapped frame with further columns, or None.

    Such a frame consists of blocks of equal length, each with its own header.
    """

    def is_a_head(line: str) -> bool:
        return line[:1] == " " and _has_only_names(line, reading)

    def names_a_field(line: str) -> bool:
        return any(field_name(word) in READERS for word in line.split())

    first = next((k for k, (_, line) in enumerate(lines) if names_a_field(line)), len(lines))
    count = len(lines) - first
    for size in (size for size in range(2, count // 2 + 1) if count % size == 0):
        heads = [line for _, line in lines[first::size]]
        if all(map(is_a_head, heads)) and set(heads[0].split()).isdisjoint(heads[1].split()):
            return lines[first + size][0]
    return None


def refuse_incomplete(lines: Sequence[tuple[int, str]], reading: Reading) -> None:
    """Raise an error if these numbered lines are a wrapped or shortened frame."""

    for (number, line), (_, below) in pairwise(lines):
        if line.endswith("  \\") and _has_only_names(line, reading):
            raise reading.refusal(number, _PANDAS_WRAPPED)
        dots = f"{line} ".find(" ... ")
        if dots >= 0 and below[dots : dots + 4] == " ..." and _has_only_names(line, reading):
            raise reading.refusal(number, _PANDAS_SHORTENED)
    for number, line in lines:
        if _DOTS.fullmatch(line):
            raise reading.refusal(number, _PANDAS_SHORTENED)
        if line.lstrip().startswith("[ reached "):
            raise reading.refusal(number, _R_SHORTENED)
    if second := _second_block(lines, reading):
        raise reading.refusal(second, _R_WRAPPED)


def refuse_left_out_rows(lines: Sequence[str], header_line: int, reading: Reading) -> None:
    """Raise an error at the '---' that R's data.table prints in place of rows that it leaves out.

    That '---' stands left of all the columns, which a rule between groups of rows does not.
    """
    for index in range(header_line + 1, len(lines) - 1):
        if lines[index].strip() == "---":
            end = len(lines[index].rstrip())
            neighbouring_lines = (lines[index - 1], lines[index + 1])
            if all(
                line.strip() and _ROW_NUMBER.fullmatch(line[:end]) for line in neighbouring_lines
            ):
                raise reading.refusal(index + 1, _R_SHORTENED)


def refuse_count_of_more_rows(comments: Sequence[tuple[int, str]], reading: Reading) -> None:
    """Raise an error at a comment such as '# 100 more rows', with which R ends a tibble."""
    for number, line in comments:
        if _MORE_ROWS.match(line):
            raise reading.refusal(number, _R_SHORTENED)


def refuse_cut_cells(number: int, cells: Sequence[str], reading: Reading) -> None:
    """Raise an error if pandas has cut off the end of a long text in this row."""
    if any(len(cell) in _CUT_LENGTHS and cell.endswith("...") for cell in cells):
        raise reading.refusal(number, _PANDAS_SHORTENED)
