"""What tells two solvers of one name apart, so that a study is resumed by its own solver.

It is the numbers, texts and arrays that a function has bound or an object holds, and the code of a
lambda. What a run may change is left out: lists, dicts, and variables that the solver assigns.
"""

import dis
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from numbers import Number
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

MARK = " #"
_DEEPEST = 5


def _assigned(codes: Iterable[CodeType], operation: str) -> set[str]:
    names = set()
    for code in codes:
        names |= {step.argval for step in dis.get_instructions(code) if step.opname == operation}
        names |= _assigned((c for c in code.co_consts if isinstance(c, CodeType)), operation)
    return names


def _bound(function: FunctionType) -> Iterator[Any]:
    code = function.__code__
    changed = _assigned([code], "STORE_DEREF")
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty cell
            yield from [cell.cell_contents] * (name not in changed)
    if function.__name__ == "<lambda>" or "<locals>" in function.__qualname__:
        yield from (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
    yield from [code] * (function.__name__ == "<lambda>")


def _held(value: Any) -> list[tuple[str, Any]]:
    members = [item for kind in type(value).__mro__ for item in vars(kind).items()]
    methods = [m for name, m in members if isinstance(m, FunctionType) and "init" not in name]
    changed = _assigned((method.__code__ for method in methods), "STORE_ATTR")
    names = {*getattr(value, "__dict__", ()), *getattr(value, "__slots__", ())} - changed
    return [(name, getattr(value, name, None)) for name in sorted(names)]


def _traits(value: Any, depth: int = 0) -> Any:
    if value is None or isinstance(value, Number | str | bytes | range):
        return value
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.hasobject or hashlib.sha256(value.tobytes()).hexdigest()
    if depth > _DEEPEST or isinstance(value, list | dict | set):
        return None
    parts: Iterable[Any] = ()
    if isinstance(value, tuple):
        return [_traits(part, depth) for part in value]
    if isinstance(value, CodeType):
        parts = value.co_code, value.co_consts, value.co_names
    elif isinstance(value, partial):
        parts = value.func, value.args, *sorted(value.keywords.items())
    elif isinstance(value, MethodType):
        parts = value.__func__, *(() if isinstance(value.__self__, type) else _held(value.__self__))
    elif isinstance(value, FunctionType):
        parts = _bound(value)
    elif callable(value) and not isinstance(value, type):
        parts = _held(value)
    return getattr(value, "__qualname__", type(value).__qualname__), _traits(
        tuple(parts), depth + 1
    )


def digest(solver: Any, parameters: Mapping[str, Any]) -> str:
    """Empty where the solver's name and its parameters as text say all that can be known."""
    hidden = sorted(
        (k, v) for k, v in parameters.items() if callable(v) or isinstance(v, np.ndarray)
    )
    own, others = _traits(solver), _traits(tuple(hidden))
    own = own[1] if isinstance(own, tuple) else own
    return (
        MARK + hashlib.sha256(ascii((own, others)).encode()).hexdigest()[:12]
        if own or others
        else ""
    )
