"""Telling apart two solvers with the same name, so that only the same solver can resume a study.

A solver is identified by the numbers, strings and arrays in its closure or its attributes. Lists
and dicts are ignored, since solvers often keep a log in one.
"""

import dis
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from numbers import Number
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

MARK = " @"
ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_MOST_LEVELS = 5
# The digest that a solver had before its study, for a solver whose runs changed it (by a counter,
# say).
_DIGESTS_BEFORE_STUDY: dict[tuple[int, str], str] = {}


Words = Callable[[CodeType], Iterator[Any]]


def names_and_constants(code: CodeType) -> Iterator[Any]:
    """The names and constants in a code object, including those in nested functions."""
    yield from code.co_names
    for constant in code.co_consts:
        yield from names_and_constants(constant) if isinstance(constant, CodeType) else [constant]


def _with_small_numbers(code: CodeType) -> Iterator[Any]:
    """Like `names_and_constants`, plus the numbers that Python 3.14 stores in instructions and
    slices.
    """
    yield from names_and_constants(code)
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_SMALL_INT":
            yield step.argval
        elif isinstance(step.argval, slice):
            yield from (step.argval.start, step.argval.stop, step.argval.step)
        elif isinstance(step.argval, CodeType):
            yield from _with_small_numbers(step.argval)


def _attributes(value: Any) -> list[tuple[str, Any]]:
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
    if depth < _MOST_LEVELS and (attributes := _attributes(value)):
        attributes_text = ", ".join(
            f"{name}={as_text(part, depth + 1)}" for name, part in attributes
        )
        return f"{type(value).__name__}({attributes_text})"
    return type(value).__name__ if text.startswith("<") else ADDRESS.sub("", text)


def _bound_values(function: FunctionType, words_of: Words) -> list[Any]:
    """The values in a function's closure.

    For a lambda or a local function, also its default arguments.
    """
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            values.append(cell.cell_contents)
    # a lambda or a local function, whose name does not identify it
    if "<" in function.__qualname__:
        values += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    if function.__name__ == "<lambda>":
        words = words_of(function.__code__)
        values += sorted({repr(word) for word in words if isinstance(word, Number | str)})
    return values


def _identifying_values(value: Any, words_of: Words, depth: int = 0) -> Any:
    if value is None or isinstance(value, Number | str | bytes | range):
        return value
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.hasobject or hashlib.sha256(value.tobytes()).hexdigest()
    if depth > _MOST_LEVELS or isinstance(value, list | dict | set):
        return None
    if isinstance(value, tuple):
        return [_identifying_values(part, words_of, depth) for part in value]
    parts: Iterable[Any] = ()
    if isinstance(value, partial):
        parts = value.func, value.args, *sorted(value.keywords.items())
    elif isinstance(value, MethodType):
        is_of_a_class = isinstance(value.__self__, type)
        parts = value.__func__, *(() if is_of_a_class else _attributes(value.__self__))
    elif isinstance(value, FunctionType):
        parts = _bound_values(value, words_of)
    elif callable(value) and not isinstance(value, type):
        parts = _attributes(value)
    name = getattr(value, "__qualname__", type(value).__qualname__)
    return name, _identifying_values(tuple(parts), words_of, depth + 1)


def _key(solver: Any, parameters: Mapping[str, Any], words_of: Words) -> tuple[int, str]:
    opaque_parameters = [
        (k, v) for k, v in parameters.items() if callable(v) or isinstance(v, np.ndarray)
    ]
    traits = (
        _identifying_values(solver, words_of)[1],
        _identifying_values(tuple(sorted(opaque_parameters)), words_of),
    )
    mark = MARK + hashlib.sha256(ascii(traits).encode()).hexdigest()[:12] if any(traits) else ""
    return id(getattr(solver, "__self__", solver)), mark


def digest(solver: Any, parameters: Mapping[str, Any]) -> str:
    """A checksum of the values that a solver holds, or '' if it holds none."""
    key = _key(solver, parameters, _with_small_numbers)
    return _DIGESTS_BEFORE_STUDY.get(key, key[1])


def earlier_digest(solver: Any, parameters: Mapping[str, Any]) -> str:
    """The digest as releases 1.2 and 1.3 computed it.

    It differs from `digest` only on Python 3.14 or later.
    """
    return _key(solver, parameters, names_and_constants)[1]


def remember(solver: Any, parameters: Mapping[str, Any], before: str) -> None:
    """Store a solver's digest from before a study, so that `digest` still gives it afterwards."""
    if (key := _key(solver, parameters, _with_small_numbers))[1] != before:
        _DIGESTS_BEFORE_STUDY[key] = before
