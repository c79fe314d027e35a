"""The package's errors, and how users' text is shown in them."""

import inspect
import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from numbers import Number
from pathlib import PurePath
from typing import Any, TypeVar

from lipbench.loader.limits import FAULTS

T = TypeVar("T")
R = TypeVar("R")

# Whether the user is at the command line, and not calling from Python.
IN_A_COMMAND = ContextVar("in_a_command", default=False)


class LipbenchError(ValueError):
    """Any input that lipbench cannot use.

    It is a ValueError. Its message is meant for the user, and names the file, place and cause.
    """


class ExpressionError(LipbenchError):
    """An error in a formula.

    `reason` says what is wrong, `text` is the formula, and `column` is the position, counted from
    1. For a formula in a definition, a LipbenchError is raised instead, which also names the field.
    """

    def __init__(self, reason: str, text: str, column: int) -> None:
        super().__init__(reason, text, column)
        self.reason, self.text, self.column = reason, text, column

    def __str__(self) -> str:
        start = max(0, self.column - 41)
        window = "".join(c if c.isprintable() else " " for c in self.text[start : start + 72])
        caret = " " * (self.column - 1 - start) + "^"
        return f"column {self.column}: {self.reason}\n    {window}\n    {caret}"


class ProofError(LipbenchError):
    """The error for a problem that the prover could not prove.

    The message gives the place and the reason. If several definitions were given, it names each one
    that failed, and `proven` holds the problems that were proven.
    """

    proven: tuple[Any, ...] = ()  # the problems that were proven, if several were given


class UndecidedError(ProofError):
    """The error for a question that the prover could neither prove nor disprove.

    This ProofError does not mean that anything is wrong with the problem. A larger budget may help,
    if the message says so.
    """


class RefusedError(ProofError):
    """The error for a formula that is proven to be undefined somewhere, or not Lipschitz.

    This ProofError names the part of the formula and the place. A narrower interval, or a partial
    problem, may avoid it.
    """


def option(keyword: str, value: str | None = None) -> str:
    """An option as the user would write it: `gap_tol` in Python, and --gap-tol in a command."""
    if IN_A_COMMAND.get():
        return f"--{keyword.replace('_', '-')}" + (f" {value}" if value else "")
    return f"{keyword}={value!r}" if value else f"`{keyword}`"


def each_or_all_errors(read: Callable[[T], R], sources: Iterable[T]) -> Iterator[R]:
    """Yield `read(source)` for each source. If any fail, raise one error that names them all."""
    errors: list[LipbenchError] = []
    for source in sources:
        try:
            content = read(source)
        except LipbenchError as error:
            errors.append(error)
            if len(errors) == FAULTS:
                break
        else:
            if not errors:
                yield content
    if len(errors) > 1:
        raise LipbenchError("\n".join(dict.fromkeys(map(str, errors))))
    if errors:
        raise errors[0]


def with_notes(message: str, notices: Iterable[str]) -> str:
    """An error's message, followed by the notes from reading, since one may explain the error."""
    return "\n".join([message, *(f"  note: {notice}" for notice in notices)])


def printable(text: str) -> str:
    """The text on one line, with control characters and other invisible ones written as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(text: str) -> str:
    """A short, printable quotation of a user's text."""
    return f"'{printable(text if len(text) <= 60 else text[:57] + '...')}'"


class _ShortRepr(reprlib.Repr):
    """A short `repr`.

    It shows only the type of a foreign object, whose own `repr` may be very long.
    """

    def repr_instance(self, value: Any, level: int) -> str:
        kind = type(value)
        is_plain = value is None or isinstance(value, Number | bytes | PurePath | range)
        if is_plain or kind.__module__.startswith("lipbench."):
            return super().repr_instance(value, level)
        return "a function" if inspect.isroutine(value) else f"an object of type {kind.__name__}"


def shown_value(value: Any) -> str:
    """A value that a user has given in Python, as a message shows it."""
    return printable(_ShortRepr().repr(value))


def _edit_distance(word: str, other: str) -> int:
    """How many letters must be added, dropped, changed or swapped to make one word the other."""
    rows = [list(range(len(other) + 1))]
    for i, a in enumerate(word, 1):
        row = [i]
        for j, b in enumerate(other, 1):
            row.append(min(row[-1] + 1, rows[-1][j] + 1, rows[-1][j - 1] + (a != b)))
            if i > 1 and j > 1 and (a, word[i - 2]) == (other[j - 2], b):
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The hint '; did you mean ...?' if `word` is a misspelling of one of the choices, or else ''.

    Only one or two letters may differ. A word that differs more usually means something else.
    """
    word = word.lower().replace("_", "")
    most_edits = 0 if len(word) < 3 else 1 if len(word) < 10 else 2
    normalised = ((choice.lower().replace("_", ""), choice) for choice in choices)
    of_similar_length = (pair for pair in normalised if abs(len(pair[0]) - len(word)) <= most_edits)
    edits = {choice: _edit_distance(word, text) for text, choice in of_similar_length}
    nearest = min(edits, key=edits.__getitem__, default="")
    return f"; did you mean {quote(nearest)}?" if edits and edits[nearest] <= most_edits else ""


def first_few(items: Sequence[object], most: int) -> str:
    """The first `most` items, separated by commas, and the number of items that are left out."""
    count_of_the_rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + count_of_the_rest


def count_with_noun(count: int, noun: str) -> str:
    """A count with its noun in the singular or the plural, such as '1 row' or '2,000 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
