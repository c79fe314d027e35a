"""Checksums of a solver, so that only the same solver can resume a study.

A function's checksum covers its code, and the user's code and plain values that it reaches by name.
Comments, line numbers, libraries and the rest of its file do not count. A program's checksums are
those of its files.
"""

import ast
import dis
import hashlib
import os
import shutil
import struct
import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from enum import Enum
from functools import cached_property, partial
from importlib.machinery import PathFinder
from itertools import pairwise
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from lipbench.experiment.harness.libraries import is_a_library
from lipbench.experiment.harness.redaction import is_a_secrets_name, public_command
from lipbench.experiment.harness.value_text import attributes_of, names_and_constants

Checksums = dict[str, str]
Parts = dict[Hashable, str]  # what is at each place that a solver reaches, as text

# Compiled code differs between versions of Python, so its checksum is stored under this key.
PYTHON = f"Python {sys.version_info.major}.{sys.version_info.minor}"
_MOST_LEVELS = 20
# With one of these names, code may read any attribute or variable without naming it.
_READ_ANYTHING = {"vars", "asdict", "astuple", "__dict__", "globals"}
# A solver may change what it reaches, such as a log or a counter. For a place and its text after a
# study, this has the text from before it; '' if the place did not exist.
_BEFORE_A_STUDY: dict[tuple[Hashable, str], str] = {}


def _checksum(data: str | bytes) -> str:
    content = data if isinstance(data, bytes) else data.encode(errors="backslashreplace")
    return hashlib.sha256(content).hexdigest()[:16]


def _plain_text(value: Any, others: list[Any], depth: int = 0) -> str:
    """A value as text. An object in it that is not plain data is added to `others` instead."""
    if isinstance(value, Enum):
        return f"{value.name} {_plain_text(value.value, others, depth)}"
    if isinstance(value, np.ndarray | np.generic):
        content = value.tolist() if value.dtype.hasobject else value.tobytes()
        return f"{value.shape} {_plain_text(content, others, depth + 1)}"
    if isinstance(value, bytes):
        return _checksum(value)
    if isinstance(value, int):
        return hex(value)  # Python refuses to write a huge one in decimal
    if value is None or isinstance(value, Number | str | range | slice):
        return repr(value)
    if isinstance(value, list | tuple) and set(map(type, value)) == {float}:
        return _checksum(struct.pack(f"<{len(value)}d", *value))  # much quicker for a long table
    if isinstance(value, dict | list | tuple | set | frozenset) and depth < _MOST_LEVELS:
        items = value.items() if isinstance(value, dict) else value
        texts = [_plain_text(item, others, depth + 1) for item in list(items)]
        # The order of a set, and so of a dict that is made from one, differs between processes.
        return _checksum(" ".join(texts if isinstance(value, list | tuple) else sorted(texts)))
    others.append(value)
    if isinstance(value, FunctionType | ModuleType | type | np.ufunc | type(len)):
        return str(getattr(value, "__name__", "")).rpartition(".")[2]
    return type(value).__name__


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    """The operations of the code and of its nested functions, without their line numbers."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "NOP"]
    for step, following in pairwise([*steps, steps[0]]):
        if isinstance(step.argval, CodeType):
            yield from _instructions(step.argval)
        elif following.argval != "__firstlineno__":
            yield step.opname, step.argval


class _Reach:
    """The code and values that a solver reaches.

    Of a module, a class or an object, only the members count whose names occur in that code.
    """

    def __init__(self, solver: Any, parameters: Mapping[str, Any]) -> None:
        self.parts: Parts = {}
        if isinstance(solver, partial) and not solver.args:
            solver, parameters = solver.func, {**solver.keywords, **parameters}
        function = getattr(solver, "func", solver)
        self._package = str(getattr(function, "__module__", "")).partition(".")[0]
        self._words: set[object] = set()
        self._seen: dict[int, Any] = {}
        self._waiting: list[Any] = [solver]
        self._unnamed: list[tuple[Any, str, Any]] = []  # members whose names have not occurred yet
        self._add_arguments(solver, parameters)
        # A library's object keeps its settings in members that only the library's code names.
        owner = getattr(solver, "__self__", solver)
        if not (isinstance(owner, FunctionType | type) or self._is_the_users(type(owner))):
            self._add_arguments(owner, dict(attributes_of(owner)))
        while self._waiting:
            while self._waiting:
                self._visit(self._waiting.pop())
            self._add_named_members()

    def _add(self, owner: Any, name: str, value: Any) -> None:
        if not is_a_secrets_name(name):
            self.parts[id(owner), name] = f"{name} {_plain_text(value, self._waiting)}"

    def _add_arguments(self, owner: Any, arguments: Mapping[str, Any]) -> None:
        for name, value in arguments.items():
            self._add(owner, name, value)

    def _add_named_members(self) -> None:
        members, self._unnamed = self._unnamed, []
        for member in members:
            is_any_read = self._words & _READ_ANYTHING and not member[1].startswith("_")
            if is_any_read or member[1] in self._words:
                self._add(*member)
            else:
                self._unnamed.append(member)

    def _is_a_users_module(self, name: str, file: object) -> bool:
        is_the_solvers = name.partition(".")[0] == self._package != "lipbench"
        return is_the_solvers or not is_a_library(name, file)

    def _is_the_users(self, kind: type) -> bool:
        file = getattr(sys.modules.get(kind.__module__), "__file__", None)
        return kind.__module__ != "builtins" and self._is_a_users_module(kind.__module__, file)

    def _visit(self, value: Any) -> None:
        if id(value) in self._seen:
            return
        self._seen[id(value)] = value
        if isinstance(value, FunctionType):
            self._visit_function(value)
        elif isinstance(value, MethodType):
            self._waiting += [value.__func__, value.__self__]
        elif isinstance(value, partial):
            self._add_arguments(value, {"func": value.func, "args": value.args, **value.keywords})
        elif isinstance(value, staticmethod | classmethod):
            self._waiting.append(value.__func__)
        elif isinstance(value, property):
            self._waiting.append(value.fget)
        elif isinstance(value, cached_property):
            self._waiting.append(value.func)
        elif isinstance(value, ModuleType):
            if self._is_a_users_module(value.__name__, vars(value).get("__file__")):
                variables = (item for item in vars(value).items() if not item[0].startswith("__"))
                self._unnamed += [(value, *variable) for variable in variables]
        elif isinstance(value, type):
            self._visit_class(value)
        else:
            self._waiting.append(type(value))
            with suppress(Exception):  # an object may compute its members, and fail
                members = dict(attributes_of(value))
                self._unnamed += [(value, *member) for member in members.items()]
                # the function inside a decorator or np.vectorize
                self._waiting += [members.get("__wrapped__"), members.get("pyfunc")]

    def _visit_class(self, kind: type) -> None:
        if self._is_the_users(kind):
            self._waiting += kind.__bases__
            for name, member in vars(kind).items():
                if not name.startswith("__"):
                    self._unnamed.append((kind, name, member))
                elif isinstance(member, FunctionType) and "annotate" not in name:
                    self._waiting.append(member)  # Python calls it without naming it

    def _visit_function(self, function: FunctionType) -> None:
        code, variables = function.__code__, function.__globals__
        is_the_users = self._is_a_users_module(
            str(variables.get("__name__")), variables.get("__file__")
        )
        self._waiting.append(vars(function).get("__wrapped__"))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # an empty cell
                if is_the_users or isinstance(cell.cell_contents, FunctionType):
                    self._add(cell, name, cell.cell_contents)
        if not is_the_users:
            return
        steps = list(_instructions(code))
        self._add(function, "its code", steps)
        self._add(function, "its defaults", (function.__defaults__, function.__kwdefaults__))
        self._words.update(word for word in names_and_constants(code) if isinstance(word, str))
        self._unnamed += [(function, *member) for member in vars(function).items()]
        for operation, name in steps:
            is_a_variable = operation in ("LOAD_GLOBAL", "LOAD_NAME") and name in variables
            if is_a_variable and not name.startswith("__"):
                self._add(variables, name, variables[name])
            elif operation == "IMPORT_NAME":
                self._add_source(name)

    def _add_source(self, name: str) -> None:
        """Add a module that is imported inside a function. It may not be loaded yet."""
        folders = None
        for part in name.split("."):
            spec = PathFinder.find_spec(part, folders)
            if spec is None:
                return
            folders = list(spec.submodule_search_locations or ())
        if spec and spec.origin and self._is_a_users_module(name, spec.origin):
            with suppress(OSError, SyntaxError, ValueError):
                self.parts[name] = _checksum(ast.dump(ast.parse(Path(spec.origin).read_bytes())))


def _as_before_any_study(parts: Parts) -> Parts:
    return {place: _BEFORE_A_STUDY.get((place, text), text) for place, text in parts.items()}


def _digest(parts: Parts) -> Checksums:
    return {PYTHON: _checksum("\n".join(sorted(filter(None, parts.values()))))}


def of_a_function(solver: Any) -> Checksums:
    """The checksum of a function that has just been loaded."""
    return _digest(_Reach(solver, {}).parts)


@contextmanager
def during_a_study(solver: Any, parameters: Mapping[str, Any]) -> Iterator[Checksums]:
    """A context that gives the checksum of a function of this process.

    What the function itself changes within it does not alter a later checksum.
    """
    before = _as_before_any_study(_Reach(solver, parameters).parts)
    try:
        yield _digest(before)
    finally:
        for place, text in _Reach(solver, parameters).parts.items():
            if text != before.get(place):
                _BEFORE_A_STUDY[place, text] = before.get(place, "")


def of_a_program(command: Sequence[str]) -> Checksums:
    """The checksums of a program's executable, and of each file that its arguments name."""
    paths = [shutil.which(command[0]) or "", *(word.rpartition("=")[2] for word in command[1:])]
    checksums = {}
    for number, (path, word) in enumerate(zip(paths, public_command(command), strict=True)):
        if os.path.isfile(path) and os.path.basename(path) in word:
            with suppress(OSError), open(path, "rb") as file:
                checksum = hashlib.file_digest(file, "sha256").hexdigest()[:16]
                checksums[f"{word} (word {number + 1})"] = checksum
    return checksums
