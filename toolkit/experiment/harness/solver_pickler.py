"""A pickler for solvers.

It keeps the user's functions tied to their modules, and records what they use.
"""

import dis
import functools
import io
import marshal
import sys
import types
from abc import ABCMeta
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from lipbench.experiment.harness.libraries import loaded_modules, same_member
from lipbench.experiment.harness.value_text import as_text, names_and_constants

Modules = Mapping[str, ModuleType]
# For each object's id: its module, and its name there.
NamesById = Mapping[int, tuple[ModuleType, str]]
_CACHE_WRAPPER = type(functools.cache(len))
_ATTRIBUTES = (
    "__module__",
    "__name__",
    "__qualname__",
    "__doc__",
    "__dict__",
    "__defaults__",
    "__kwdefaults__",
)
# From Python 3.14 on, these functions compute a class's annotations when they are first read.
_ANNOTATORS = ("__annotate__", "__annotate_func__")


class OpenFileError(Exception):
    """The error for a file that is open for writing.

    A worker can neither share it nor safely reopen it.
    """


def _new_function(code: CodeType, module: str) -> FunctionType:
    cells = tuple(CellType() for _ in code.co_freevars)
    return FunctionType(code, vars(import_module(module)), closure=cells)


def _fill_function(function: FunctionType, state: tuple[dict[str, Any], Any]) -> None:
    attributes, cells = state
    for name, value in attributes.items():
        setattr(function, name, value)
    for cell, saved_content in zip(function.__closure__ or (), cells or (), strict=True):
        if saved_content != CellType():
            cell.cell_contents = saved_content.cell_contents


def _cached(function: FunctionType, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _globals_of(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from _globals_of(step.argval)


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """The pickler of a solver.

    `by_value` names those of the `users_modules` that a worker gets as a copy. `shared`
    has the objects that belong to libraries.
    """

    def __init__(
        self, file: io.BytesIO, users_modules: Modules, by_value: set[str], shared: NamesById
    ) -> None:
        super().__init__(file)
        self.users_modules, self.by_value, self.shared = users_modules, by_value, shared
        self.modules, self.libraries, self.words = set[str](), set[str](), set[str]()
        # the members of modules and classes to send
        self.wanted: dict[tuple[str | type, str], None] = {}

    def _send_variables(self, name: str, members: Collection[str] | None = None) -> None:
        """Mark a module's variables to be sent: all if the module is imported, or `members` if it
        is copied.
        """
        if name in self.modules and name not in self.by_value:
            return
        self.modules.add(name)
        for key in list(vars(self.users_modules[name])):
            is_used = members is None or key in members or name not in self.by_value
            if is_used and key.isidentifier() and not key.startswith("__"):
                self.wanted[name, key] = None

    def _send_attributes(self, kind: type) -> None:
        """Mark a class's attributes to be sent, except for those that Python itself sets."""
        is_plain = type(kind) in (type, ABCMeta)
        for name, value in vars(kind).items():
            if isinstance(value, FunctionType):
                is_wanted = name not in _ANNOTATORS and (
                    is_plain or value.__module__ in self.users_modules
                )
            else:
                is_a_slot = type(value) is types.MemberDescriptorType
                is_special = is_a_slot or name.startswith(("__", "_abc_"))
                # An Enum or a ctypes structure gets such members from its metaclass.
                is_dynamic = isinstance(value, types.DynamicClassAttribute)
                is_from_metaclass = is_dynamic or name[0] == name[-1] == "_"
                is_wanted = not is_special and (is_plain or not is_from_metaclass)
            if is_wanted:
                self.wanted[kind, name] = None

    def _function(self, function: FunctionType, module_name: str) -> Any:
        code = function.__code__
        words = {word for word in names_and_constants(code) if isinstance(word, str)}
        self.words |= words
        looks_up_any = words & {"globals", "eval", "exec"} or {"sys", "modules"} <= words
        self._send_variables(module_name, None if looks_up_any else {*_globals_of(code)})
        package = module_name.partition(".")[0] + "."
        for name in self.users_modules:  # the function may import these modules
            if name in words or (name.startswith(package) and name.rpartition(".")[2] in words):
                self._send_variables(name)
        attributes = {name: getattr(function, name) for name in _ATTRIBUTES}
        # on Python 3.14, an annotation may use a name that is not defined
        with suppress(Exception):
            attributes["__annotations__"] = function.__annotations__
        state = attributes, function.__closure__
        return _new_function, (code, module_name), state, None, None, _fill_function

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # marshal keeps the name of the code's file
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, ModuleType) and self.users_modules.get(value.__name__) is value:
            self._send_variables(value.__name__)
            return import_module, (value.__name__,)
        if isinstance(value, ModuleType):
            self.libraries.add(value.__name__)
        elif isinstance(value, FunctionType | type | _CACHE_WRAPPER):
            module_name = value.__module__
            if module_name not in self.users_modules:
                self.libraries.add(module_name)
            else:
                # A process pool in the solver looks a function or a class up by its name, so send
                # that name too.
                self._send_variables(
                    module_name, [getattr(value, "__qualname__", "").partition(".")[0]]
                )
                if isinstance(value, _CACHE_WRAPPER):
                    return _cached, (value.__wrapped__, value.cache_parameters())
                if isinstance(value, type) and module_name not in self.by_value:
                    self._send_attributes(value)
            if isinstance(value, FunctionType):
                name = value.__globals__.get("__name__", "")
                if (
                    name in self.users_modules
                    and vars(self.users_modules[name]) is value.__globals__
                ):
                    return self._function(value, name)
        elif id(value) in self.shared and type(value).__module__ not in self.users_modules:
            # Use the worker's own object. A copy of random.random, for example, would ignore
            # random.seed.
            return same_member, (*self.shared[id(value)], as_text(value))
        elif isinstance(value, io.TextIOWrapper | io.BufferedIOBase) and _is_written_to(value):
            raise OpenFileError(f"{getattr(value, 'name', 'a file')} is open for writing")
        return super().reducer_override(value)


def _is_written_to(file: Any) -> bool:
    is_apart = isinstance(file, io.BytesIO) or file in (sys.stdout, sys.stderr)
    return not (is_apart or file.closed) and bool(file.writable())


def _cannot_be_pickled(value: Any, trial: Packer) -> bool:
    """Whether a value, such as a lock, cannot be pickled. The worker then keeps its own value."""
    try:
        trial.dump(value)
    except OpenFileError:
        raise
    except Exception:
        return True
    return False


def pack(solver: Any, users_modules: Modules, by_value: set[str]) -> tuple[bytes, Packer]:
    """Pickle a solver and the module variables that it needs. Return the bytes and the pickler.

    The solver comes first. Then come tuples of (module or class, name, value, text), and last None.
    The text is given in place of a value that cannot be pickled.
    """
    shared = {
        id(value): (module, key)
        for name, module in reversed(loaded_modules().items())
        for key, value in (() if name in users_modules else list(vars(module).items()))
    }
    new_packer = functools.partial(
        Packer, users_modules=users_modules, by_value=by_value, shared=shared
    )
    packer, sent = new_packer(file := io.BytesIO()), 0
    packer.dump(solver)
    while members := list(packer.wanted)[sent:]:
        sent += len(members)
        for owner, name in members:
            value = vars(users_modules[owner] if isinstance(owner, str) else owner)[name]
            if owner not in by_value and _cannot_be_pickled(value, new_packer(io.BytesIO())):
                packer.dump((owner, name, None, as_text(value)))
            else:
                packer.dump((owner, name, value, None))
    packer.dump(None)
    return file.getvalue(), packer
