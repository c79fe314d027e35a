"""Sending a solver to a new process, with the present values in the user's own modules.

The worker imports the modules that the function reaches, and their present values are laid over
them. The script or notebook goes by value, and so does a module that the worker lacks or has in
another version, or whose import would destroy a file. Libraries are only imported.
Whatever is seen to be missing or to differ ends in NotPortableError.
"""

import hashlib
import io
import pickle
import sys
import traceback
from collections.abc import Collection
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from lipbench.experiment.harness import libraries
from lipbench.experiment.harness.attempt import described
from lipbench.experiment.harness.import_guard import ImportGuard, StopImport
from lipbench.experiment.harness.solver_pickler import pack
from lipbench.loader.errors import LipbenchError


class NotPortableError(LipbenchError):
    """A function cannot be had in another process as it is in this one."""


class NotImportableError(LipbenchError):
    """A worker lacks the modules in `args`, or has them in another version."""


def _version(module: ModuleType) -> str | None:
    with suppress(OSError):
        return hashlib.sha256(Path(vars(module).get("__file__") or "").read_bytes()).hexdigest()
    return None


def _head(module: ModuleType) -> dict[str, Any]:
    head = {k: v for k, v in vars(module).items() if k[:2] == "__" and libraries.is_plain(v)}
    return head | ({"__path__": list(module.__path__)} if "__path__" in vars(module) else {})


def _has(name: str, version: str | None, guard: ImportGuard) -> bool:
    """Whether this worker can import the module, in the caller's version and without harm."""
    stops = len(guard.stopped)
    try:
        return _version(import_module(name)) == version and len(guard.stopped) == stops
    except (Exception, SystemExit, StopImport):
        return False


def _set(holder: Any, name: str, value: Any) -> None:
    """Set a member of a module or a class, past a metaclass that forbids or redirects that."""
    with suppress(TypeError):
        return type.__setattr__(holder, name, value)
    setattr(holder, name, value)


class Carried(NamedTuple):
    """A pickled solver, with what a fresh worker needs to load it as the caller has it."""

    data: bytes
    imported: dict[str, str | None]  # the user's modules, with their versions
    not_imported: dict[str, dict[str, Any]]  # the others, with __file__ and the like
    left_behind: set[str]  # those that the solver does not seem to reach
    settings: dict[str, dict[str, str]]  # of the libraries that it names
    argv: list[str]
    numpy_errors: Any

    @classmethod
    def of(cls, solver: Any, lacking: Collection[str] = ()) -> "Carried":
        users_modules = libraries.own_modules(solver)
        # Importing a module that is still running would start the study again.
        frames = (frame for frame, _ in traceback.walk_stack(None))
        running = {f.f_globals.get("__name__") for f in frames if f.f_code.co_name == "<module>"}
        by_value = users_modules.keys() & {"__main__", *running, *lacking}
        with ExitStack() as stack:
            for name in by_value - set(cloudpickle.list_registry_pickle_by_value()):
                cloudpickle.register_pickle_by_value(users_modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, users_modules[name])
            try:
                data, packer = pack(solver, users_modules, by_value)
            except Exception as error:
                raise NotPortableError(described(error).partition("; at ")[0]) from None
        reached = {
            n for n in users_modules if any(f"{m}.".startswith(f"{n}.") for m in packer.modules)
        }
        return cls(
            data,
            {
                name: _version(users_modules[name])
                for name in users_modules
                if name in reached - by_value
            },
            {name: _head(users_modules[name]) for name in sorted(by_value)},
            users_modules.keys() - reached - by_value,
            libraries.settings_of(packer.libraries, packer.words),
            list(sys.argv),
            np.geterr(),
        )

    def guard(self) -> ImportGuard:
        """In the worker: begin to guard the imports of all that the caller has imported."""
        return ImportGuard({*self.imported, *self.left_behind})

    def load(self, guard: ImportGuard) -> Any:
        sys.argv = self.argv
        for name, head in self.not_imported.items():
            sys.modules[name] = ModuleType(name)
            vars(sys.modules[name]).update(head)
        lacking = [name for name in self.imported if not _has(name, self.imported[name], guard)]
        if lacking:
            raise NotImportableError(*lacking)
        np.seterr(**self.numpy_errors)
        unpickler = pickle.Unpickler(io.BytesIO(self.data))
        try:
            solver = unpickler.load()
            for home, name, value, text in iter(unpickler.load, None):
                holder = sys.modules[home] if isinstance(home, str) else home
                if text is None:
                    _set(holder, name, value)
                else:
                    libraries.same_member(holder, name, text)
            libraries.check_settings(self.settings)
        except (Exception, SystemExit, StopImport) as error:
            raise NotPortableError(described(error)) from None
        # A module that another one has imported by now is no longer missing.
        self.left_behind.difference_update(sys.modules)
        return solver

    def check_that_nothing_was_missed(self, guard: ImportGuard) -> None:
        """After a run in the worker: raise an error if it has imported a module left behind."""
        if missed := (self.left_behind & sys.modules.keys()) | set(guard.stopped):
            raise NotPortableError(
                f"it imports {min(missed)} only while it runs, so that module's values were not "
                "sent; import it at the top of the solver's file"
            )
