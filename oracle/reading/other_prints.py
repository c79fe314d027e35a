"""Prints that lipbench does not read, and how to know them by their look."""

import re
from itertools import islice

_TYPES_OF_R = r"<(?:chr|dbl|int|fct|lgl|char|num|fctr|lgcl)>"
# What a file looks like, by a line that it has, and how to write it as CSV.
_LOOKS = [
    (r"^shape: \(\d|┆", "a frame that polars has printed", "with write_csv"),
    (
        r"(?i)^##(?: .*)? problem\b",
        "output of knitr, with ## before each line",
        "with write.csv",
    ),
    (
        rf"^ *{_TYPES_OF_R}(?: +<\w+>)* *$",
        "a tibble or data.table that R has printed, with its line of types",
        "with write.csv",
    ),
    (r"(?i)\*\*problem\*\*", "a Markdown table with bold names", "with plain names"),
    (r"\|.*\\\||\\\|.*\|", "a Markdown table with \\| in a cell", "with to_csv"),
    (r'"[^"]*\\"', "output of R's write.table with \\\" in a text", "with write.csv"),
]
_LONGEST = 2000


def about_the_look(text: str) -> tuple[int, str] | None:
    """For a table that could not be read: a line that shows what it is, and the message for it."""
    lines = [line[:_LONGEST] for line in islice(text.split("\n"), 100_000)]
    for pattern, look, how in _LOOKS:
        for number, line in enumerate(lines, 1):
            if re.search(pattern, line):
                return number, (
                    f"this looks like {look}, which lipbench does not read; "
                    f"write the table as CSV, {how}"
                )
    return None
