"""The package's errors, and how users' text is shown in them."""

from collections.abc import Iterable
from typing import Any


class LipbenchError(ValueError):
    """Something lipbench cannot use or cannot do. The message is meant for the user."""


class ExpressionError(LipbenchError):
    """A fault in an expression, at a 1-based `column`."""

    def __init__(self, reason: str, text: str, column: int) -> None:
        super().__init__(reason, text, column)
        self.reason, self.text, self.column = reason, text, column

    def __str__(self) -> str:
        start = max(0, self.column - 41)
        window = "".join(c if c.isprintable() else " " for c in self.text[start : start + 72])
        caret = " " * (self.column - 1 - start) + "^"
        return f"column {self.column}: {self.reason}\n    {window}\n    {caret}"


class ProofError(LipbenchError):
    """The prover has no proof. The message gives the place and the reason."""

    proven: tuple[Any, ...] = ()  # of many definitions, the problems that do have one


class UndecidedError(ProofError):
    """The prover could settle a question neither way."""


class RefusedError(ProofError):
    """A formula, or a part of one, is undefined or not Lipschitz somewhere in the interval."""


def with_notes(message: str, notices: Iterable[str]) -> str:
    """An error's message, then the guesses made in reading: one of them may be its cause."""
    return "\n".join([message, *(f"  note: {notice}" for notice in notices)])


def printable(text: str) -> str:
    """`text` on one line, with control and direction codes spelt out as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(text: str) -> str:
    """A short, printable quotation of a user's text."""
    return f"'{printable(text if len(text) <= 60 else text[:57] + '...')}'"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """'; did you mean ...?' with the nearest choice, or '' when none is near."""
    import difflib

    # Of two equally near choices the earlier one wins.
    scored = [
        (difflib.SequenceMatcher(None, word[:100].lower(), choice.lower()).ratio(), -i, choice)
        for i, choice in enumerate(choices)
    ]
    score, _, nearest = max(scored, default=(0.0, 0, ""))
    return f"; did you mean {quote(nearest)}?" if score >= 0.5 else ""
