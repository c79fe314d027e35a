"""Cells of a table whose columns are separated by spaces."""

import re
from bisect import bisect_right
from collections.abc import Sequence

_WORD = re.compile(r'"[^"]*+"|\[[^\[\]]*+\]|\S++')
# Finding the columns takes time for each character position; nobody aligns a wider table.
_WIDEST = 2000


def words(line: str) -> list[str]:
    return [word[1:-1] if word[0] == word[-1] == '"' else word for word in _WORD.findall(line)]


def _column_starts(lines: Sequence[str]) -> list[int]:
    """Where each run of positions begins at which some line has text."""
    used = bytearray(max(map(len, lines)))
    for line in lines:
        for match in _WORD.finditer(line):
            used[match.start() : match.end()] = b"x" * len(match[0])
    return [match.start() for match in re.finditer(b"x+", used)]


def by_position(lines: Sequence[str]) -> list[list[str]] | None:
    """The cells of the header and the rows, if they stand in columns. Unlike splitting at spaces,
    this knows an empty cell and a name of two words."""
    if max(map(len, lines)) > _WIDEST:
        return None
    starts = _column_starts(lines)
    names = [match.start() for match in _WORD.finditer(lines[0])]
    owners = [bisect_right(starts, start) - 1 for start in names]
    if len(set(owners)) < len(owners):
        return None
    kept = sorted({0, *owners})
    for column in set(range(len(starts))) - set(kept):
        # Text under no name is the rest of a cell only if a single space joins the two.
        start = starts[column]
        if any(
            line[start : start + 1].strip() and not line[start - 2 : start].strip()
            for line in lines
        ):
            return None
    edges = [starts[column] for column in kept]
    return [
        [" ".join(words(line[lo:hi])) for lo, hi in zip(edges, [*edges[1:], None], strict=True)]
        for line in lines
    ]
