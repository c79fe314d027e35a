"""Sending a solver to a new process, together with the current variables of the user's modules.

The worker imports the user's modules that the solver needs, and then sets their variables to the
caller's current values. Libraries are only imported. Some modules are copied instead of imported:
the main script or notebook, a module that the worker lacks or has in another version, and one whose
import would destroy a file.

If anything is found to be missing or different in the worker, NotPortableError is raised.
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
from lipbench.experiment.harness.attempt import describe_exception
from lipbench.experiment.harness.import_guard import ImportGuard, StopImport
from lipbench.experiment.harness.solver_pickler import pack
from lipbench.loader.errors import LipbenchError


class NotPortableError(LipbenchError):
    """The error for a solver that cannot be rebuilt in another process exactly as it is in this
    one.
    """


class NotImportableError(LipbenchError):
    """The error for modules that a worker lacks, or has in another version.

    `args` has their names.
    """


def _source_checksum(module: ModuleType) -> str | None:
    with suppress(OSError):
        return hashlib.sha256(Path(vars(module).get("__file__") or "").read_bytes()).hexdigest()
    return None


def _special_attributes(module: ModuleType) -> dict[str, Any]:
    head = {k: v for k, v in vars(module).items() if k[:2] == "__" and libraries.is_plain(v)}
    return head | ({"__path__": list(module.__path__)} if "__path__" in vars(module) else {})


def _can_import(name: str, version: str | None, guard: ImportGuard) -> bool:
    """Whether this worker can import the caller's version of the module without
    destroying a file.
    """
    stops = len(guard.stopped)
    try:
        return _source_checksum(import_module(name)) == version and len(guard.stopped) == stops
    except (Exception, SystemExit, StopImport):
        return False


def _force_set(module_or_class: Any, name: str, value: Any) -> None:
    """Set a member of a module or a class, even if its metaclass forbids or redirects that."""
    with suppress(TypeError):
        return type.__setattr__(module_or_class, name, value)
    setattr(module_or_class, name, value)


class PickledSolver(NamedTuple):
    """A pickled solver, with all that a new process needs to rebuild it."""

    data: bytes
    imported: dict[str, str | None]  # the user's modules to import, with their checksums
    # the modules to copy, with their `__file__` and the like
    not_imported: dict[str, dict[str, Any]]
    left_behind: set[str]  # the user's modules that the solver does not seem to need
    settings: dict[str, dict[str, str]]  # the settings of the libraries that it uses
    argv: list[str]
    numpy_errors: Any

    @classmethod
    def of(cls, solver: Any, lacking: Collection[str] = ()) -> "PickledSolver":
        users_modules = libraries.users_own_modules(solver)
        # A module whose import has not finished may be the one that started the study. Importing it
        # in a worker would start the study again.
        frames = (frame for frame, _ in traceback.walk_stack(None))
        importing_now = {
            f.f_globals.get("__name__") for f in frames if f.f_code.co_name == "<module>"
        }
        by_value = users_modules.keys() & {"__main__", *importing_now, *lacking}
        with ExitStack() as stack:
            for name in by_value - set(cloudpickle.list_registry_pickle_by_value()):
                cloudpickle.register_pickle_by_value(users_modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, users_modules[name])
            try:
                data, packer = pack(solver, users_modules, by_value)
            except Exception as error:
                raise NotPortableError(describe_exception(error).partition("; at ")[0]) from None
        reached = {
            n for n in users_modules if any(f"{m}.".startswith(f"{n}.") for m in packer.modules)
        }
        return cls(
            data,
            {
                name: _source_checksum(users_modules[name])
                for name in users_modules
                if name in reached - by_value
            },
            {name: _special_attributes(users_modules[name]) for name in sorted(by_value)},
            users_modules.keys() - reached - by_value,
            libraries.settings_of(packer.libraries, packer.words),
            list(sys.argv),
            np.geterr(),
        )

    def guard(self) -> ImportGuard:
        """In the worker: start guarding the imports of the user's modules."""
        return ImportGuard({*self.imported, *self.left_behind})

    def load(self, guard: ImportGuard) -> Any:
        sys.argv = self.argv
        for name, head in self.not_imported.items():
            sys.modules[name] = ModuleType(name)
            vars(sys.modules[name]).update(head)
        lacking = [
            name for name in self.imported if not _can_import(name, self.imported[name], guard)
        ]
        if lacking:
            raise NotImportableError(*lacking)
        np.seterr(**self.numpy_errors)
        unpickler = pickle.Unpickler(io.BytesIO(self.data))
        try:
            solver = unpickler.load()
            for owner, name, value, text in iter(unpickler.load, None):
                module_or_class = sys.modules[owner] if isinstance(owner, str) else owner
                if text is None:
                    _force_set(module_or_class, name, value)
                else:
                    libraries.same_member(module_or_class, name, text)
            libraries.check_settings(self.settings)
        except (Exception, SystemExit, StopImport) as error:
            raise NotPortableError(describe_exception(error)) from None
        # A module that has now been imported by another one is no longer missing.
        self.left_behind.difference_update(sys.modules)
        return solver

    def check_that_nothing_was_missed(self, guard: ImportGuard) -> None:
        """In the worker, after a run: raise an error if the solver imported a module that was not
        sent.
        """
        if missed := (self.left_behind & sys.modules.keys()) | set(guard.stopped):
            raise NotPortableError(
                f"it imports {min(missed)} only while it runs, so that module's values were not "
                "sent; import it at the top of the solver's file"
            )
