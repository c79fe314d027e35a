"""Recognising printed tables that lipbench cannot read, so that the error can say what to do."""

import re
from itertools import islice

_TYPES_OF_R = r"<(?:chr|dbl|int|fct|lgl|char|num|fctr|lgcl)>"
# For each kind of table: a pattern that one of its lines matches, its description, and how to write
# it as CSV.
_UNSUPPORTED_LAYOUTS = [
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
_LONGEST_LINE = 2000
_JSON_IN_A_STRING = re.compile(r'\s*+(?:\[\s*+)?"(?:[\s\[]|\\[nrt])*+\{(?:\s|\\[nrt])*+\\"')
ENCODED_TWICE = (
    "this is JSON that was encoded twice, so that it is one string; write the text of the first "
    "encoding as it is, or encode the rows themselves"
)


def is_encoded_twice(text: str) -> bool:
    """Whether the text is a JSON string that holds rows in JSON, or a list of such strings."""
    return bool(_JSON_IN_A_STRING.match(text))


def about_unsupported_layout(text: str) -> tuple[int, str] | None:
    """For a table that could not be read: the number of a line that shows its kind, and
    a message.
    """
    lines = [line[:_LONGEST_LINE] for line in islice(text.split("\n"), 100_000)]
    for pattern, description, how_to_write in _UNSUPPORTED_LAYOUTS:
        for number, line in enumerate(lines, 1):
            if re.search(pattern, line):
                return number, (
                    f"this looks like {description}, which lipbench does not read; "
                    f"write the table as CSV, {how_to_write}"
                )
    return None
