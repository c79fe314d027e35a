"""A function for a new process, with the user's own modules as they are now.

Those modules are not imported again. Their functions, classes and values go by value, into modules
of the same names, so that a solver can in turn pickle them for a pool. Installed libraries are
imported afresh. Whatever is seen to be missing or to differ ends in NotPortableError.
"""

import functools
import io
import os
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from importlib import import_module
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from lipbench.experiment.harness.attempt import Solver, described
from lipbench.loader.errors import LipbenchError

_CACHED = type(functools.cache(len))
_HEAD = ("__file__", "__package__", "__path__")
_missed: list[str] = []  # in a worker, what the solver asked for and was not carried


class NotPortableError(LipbenchError):
    """A function cannot be had in another process as it is in this one."""


def _own_modules(solver: Solver) -> dict[str, ModuleType]:
    """The script, what is not installed, and the solver's own package."""
    paths = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    installed = tuple(os.path.join(os.path.realpath(path), "") for path in paths)
    home = str(getattr(getattr(solver, "func", solver), "__module__", "")).partition(".")[0]
    own = {"__main__": sys.modules["__main__"]}
    for name, module in list(sys.modules.items()):
        file, top = getattr(module, "__dict__", {}).get("__file__"), name.partition(".")[0]
        if not (isinstance(file, str) and file.endswith(".py") and module.__name__ == name):
            continue
        is_library = top in ("lipbench", "cloudpickle") or os.path.realpath(file).startswith(
            installed
        )
        if not is_library or (top == home and top not in ("lipbench", *sys.stdlib_module_names)):
            own[name] = module
    return own


def names_and_constants(code: CodeType) -> Iterator[Any]:
    yield from code.co_names
    for constant in code.co_consts:
        yield from names_and_constants(constant) if isinstance(constant, CodeType) else [constant]


def _is_plain(value: Any, depth: int = 3) -> bool:
    if type(value) in (dict, list, tuple) and depth:
        parts = [*value, *value.values()] if isinstance(value, dict) else value
        return all(_is_plain(part, depth - 1) for part in parts)
    return type(value) in (bool, int, float, str, type(None))


def _settings(module: ModuleType) -> dict[str, str]:
    return {k: repr(v) for k, v in vars(module).items() if k[:1] != "_" and _is_plain(v)}


def _cached(function: FunctionType, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, own: dict[str, ModuleType]) -> None:
        super().__init__(file)
        self.own, self.libraries = own, set[str]()
        self.wanted: dict[tuple[str, str], Any] = {}  # members, by their module and name
        # cloudpickle gives the functions of one module this dict as their globals.
        self.namespaces = {
            id(self.globals_ref.setdefault(id(vars(m)), {})): n for n, m in own.items()
        }

    def _want_whole(self, name: str) -> None:
        members = vars(self.own[name]).items()
        self.wanted |= {(name, key): value for key, value in members if not key.startswith("__")}

    def persistent_id(self, value: Any) -> tuple[str, bool] | None:
        """A module's name, and whether its globals are meant."""
        if type(value) is dict and id(value) in self.namespaces:
            return self.namespaces[id(value)], True
        if isinstance(value, ModuleType) and self.own.get(value.__name__) is value:
            self._want_whole(value.__name__)
            return value.__name__, False
        return None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            self.libraries.add(value.__name__)
        elif isinstance(value, FunctionType | type | _CACHED):
            home, name = value.__module__, getattr(value, "__qualname__", "")
            if home not in self.own:
                self.libraries.add(home)
                return super().reducer_override(value)
            if vars(self.own[home]).get(name) is value:
                self.wanted[home, name] = value
            if isinstance(value, _CACHED):
                return _cached, (value.__wrapped__, value.cache_parameters())
            if isinstance(value, FunctionType):
                named = {n for n in names_and_constants(value.__code__) if isinstance(n, str)}
                for module in named & self.own.keys() - {"__main__"}:  # an import inside it
                    self._want_whole(module)
                if named & {"globals", "eval", "exec"}:
                    self._want_whole(home)
        return super().reducer_override(value)


class _Unpacker(pickle.Unpickler):
    """It also stands first among the finders of modules, so that none of the user's is imported."""

    def __init__(self, carried: "Carried") -> None:
        super().__init__(io.BytesIO(carried.data))
        self.known, self.made = carried.modules, dict[str, ModuleType]()

    def module(self, name: str) -> ModuleType:
        if name not in self.made:
            head, members = self.known[name]
            self.made[name] = sys.modules[name] = made = ModuleType(name)

            def missing(member: str) -> Any:
                if member in members:
                    _missed.append(f"{name}.{member}")
                raise AttributeError(f"module {name!r} has no attribute {member!r}")

            vars(made).update(head, __getattr__=missing)
            package, _, last = name.rpartition(".")
            if package in self.known:
                vars(self.module(package)).setdefault(last, made)
        return self.made[name]

    def persistent_load(self, key: tuple[str, bool]) -> Any:
        return vars(self.module(key[0])) if key[1] else self.module(key[0])

    def find_spec(self, name: str, *_: Any) -> None:
        if name in self.known:
            _missed.append(name)


def refuse_if_something_was_missed() -> None:
    if _missed:
        raise NotPortableError(f"it uses {_missed[0]} in a way that could not be foreseen")


class Carried(NamedTuple):
    data: bytes
    modules: dict[str, tuple[dict[str, Any], frozenset[str]]]  # where each is, and its members
    libraries: dict[str, dict[str, str]]  # the settings of those that the solver names
    argv: list[str]
    numpy_errors: Any

    @classmethod
    def of(cls, solver: Solver) -> "Carried":
        own, file = _own_modules(solver), io.BytesIO()
        registered = set(cloudpickle.list_registry_pickle_by_value())
        added = [module for name, module in own.items() if name not in registered]
        packer, sent = _Packer(file, own), set[tuple[str, str]]()
        try:
            for module in added:
                cloudpickle.register_pickle_by_value(module)
            packer.dump(solver)
            while members := {k: value for k, value in packer.wanted.items() if k not in sent}:
                sent |= members.keys()
                packer.dump(members)
            packer.dump({})
        except Exception as error:
            raise NotPortableError(described(error).partition("; at ")[0]) from None
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)
        modules = {
            name: (
                {k: v for k, v in vars(module).items() if k in _HEAD and _is_plain(v)},
                frozenset(key for key in vars(module) if not key.startswith("__")),
            )
            for name, module in own.items()
        }
        libraries = {
            name: _settings(sys.modules[name])
            for name in packer.libraries & sys.modules.keys()
            if name.partition(".")[0] not in (*sys.stdlib_module_names, "lipbench", "cloudpickle")
        }
        return cls(file.getvalue(), modules, libraries, list(sys.argv), np.geterr())

    def load(self) -> Solver:
        unpacker: Any = _Unpacker(self)
        sys.meta_path.insert(0, unpacker)
        sys.argv = self.argv
        np.seterr(**self.numpy_errors)
        try:
            unpacker.module("__main__")
            solver: Solver = unpacker.load()
            while members := unpacker.load():
                for (module, name), value in members.items():
                    setattr(unpacker.module(module), name, value)
            here = {name: _settings(import_module(name)) for name in self.libraries}
        except (Exception, SystemExit) as error:
            raise NotPortableError(described(error)) from None
        for module, settings in self.libraries.items():
            for name, text in settings.items():
                if here[module].get(name, text) != text:
                    raise NotPortableError(f"{module}.{name} has another value there")
        refuse_if_something_was_missed()
        return solver
