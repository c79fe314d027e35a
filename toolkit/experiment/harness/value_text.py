"""Values and code in words that are the same in every process."""

import re
from collections.abc import Iterator, Mapping
from numbers import Number
from types import CodeType
from typing import Any

ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_MOST_LEVELS = 5


def names_and_constants(code: CodeType) -> Iterator[Any]:
    """The names and constants in a code object, including those in nested functions."""
    yield from code.co_names
    for constant in code.co_consts:
        yield from names_and_constants(constant) if isinstance(constant, CodeType) else [constant]


def attributes_of(value: Any) -> list[tuple[str, Any]]:
    names = {*getattr(value, "__dict__", ()), *getattr(value, "__slots__", ())}
    return [(name, getattr(value, name, None)) for name in sorted(names)]


def as_text(value: Any, depth: int = 0) -> str:
    """A parameter's value as text for a solver's name.

    It has no addresses, so it is the same in every process.
    """
    text = str(getattr(value, "__name__", value))
    if isinstance(value, set | frozenset) and not all(isinstance(v, Number) for v in value):
        return "{" + ", ".join(sorted(as_text(part, depth + 1) for part in value)) + "}"
    if not ADDRESS.search(text):
        return text
    if depth < _MOST_LEVELS and isinstance(value, Mapping):
        return "{" + ", ".join(f"{k!r}: {as_text(v, depth + 1)}" for k, v in value.items()) + "}"
    if depth < _MOST_LEVELS and isinstance(value, list | tuple):
        return "[" + ", ".join(as_text(part, depth + 1) for part in value) + "]"
    if depth < _MOST_LEVELS and (attributes := attributes_of(value)):
        attributes_text = ", ".join(
            f"{name}={as_text(part, depth + 1)}" for name, part in attributes
        )
        return f"{type(value).__name__}({attributes_text})"
    return type(value).__name__ if text.startswith("<") else ADDRESS.sub("", text)
