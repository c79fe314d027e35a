"""Telling the user's own modules from installed libraries, and finding changed settings in a
library.
"""

import os
import sys
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from lipbench.experiment.harness.value_text import as_text

_ALWAYS_LIBRARIES = {"lipbench", "cloudpickle", *sys.stdlib_module_names}


@cache
def _installed_in(folder: Path) -> set[str]:
    """The top-level module names of the packages that are installed in a folder.

    The package of a source checkout does not count as installed.
    """
    names = set()
    for distribution in metadata.distributions(path=[str(folder)]):
        if record := distribution.read_text("RECORD"):
            names |= {line.partition("/")[0].partition(".")[0] for line in record.splitlines()}
        elif distribution.read_text("SOURCES.txt") is None:
            names |= set((distribution.read_text("top_level.txt") or "").split())
    return names


def _is_installed(name: str, file: str) -> bool:
    depth = name.count(".") + (os.path.basename(file) == "__init__.py")
    paths = (Path(os.path.abspath(file)), Path(os.path.realpath(file)))
    folders = (folder for path in paths for folder in path.parents[depth : depth + 1])
    return any(name.partition(".")[0] in _installed_in(folder) for folder in folders)


def is_a_library(name: str, file: object) -> bool:
    """Whether the module of this name and file is installed, or comes with Python or lipbench."""
    is_built_in = name.partition(".")[0] in _ALWAYS_LIBRARIES
    return is_built_in or (isinstance(file, str) and _is_installed(name, file))


def loaded_modules() -> dict[str, ModuleType]:
    """The loaded modules, without those that `sys.modules` lists under an alias."""
    modules = ((name, each) for name, each in list(sys.modules.items()) if type(each) is ModuleType)
    return {name: module for name, module in modules if vars(module).get("__name__") == name}


def users_own_modules(solver: Any) -> dict[str, ModuleType]:
    """The user's own modules: the main script, the solver's package, and all source that is not
    installed.
    """
    solver_package = str(getattr(getattr(solver, "func", solver), "__module__", "")).partition(".")[
        0
    ]
    users_modules = {"__main__": sys.modules["__main__"]}
    for name, module in loaded_modules().items():
        file, top = vars(module).get("__file__"), name.partition(".")[0]
        if top in _ALWAYS_LIBRARIES:
            continue
        is_source = isinstance(file, str) and file.endswith(".py")
        is_a_bare_folder = file is None and "__path__" in vars(module)
        if is_a_bare_folder or (
            is_source and (top == solver_package or not _is_installed(name, str(file)))
        ):
            users_modules[name] = module
    return users_modules


def is_plain(value: Any, depth: int = 3) -> bool:
    if type(value) in (dict, list, tuple) and depth:
        parts = [*value, *value.values()] if isinstance(value, dict) else value
        return all(is_plain(part, depth - 1) for part in parts)
    return type(value) in (bool, int, float, str, type(None))


def _settings(name: str) -> dict[str, str]:
    """The public variables of a library that are plain numbers or strings, as text.

    The standard library is skipped, since its variables differ between processes.
    """
    module = import_module(name)
    members = () if name.partition(".")[0] in _ALWAYS_LIBRARIES else vars(module).items()
    return {key: repr(value) for key, value in members if key[:1] != "_" and is_plain(value)}


def settings_of(libraries: set[str], words: set[str]) -> dict[str, dict[str, str]]:
    """The settings of these libraries, and of each submodule whose name is among `words`.

    For example, scipy.optimize is included if scipy is a library and 'optimize' is a word.
    """
    reachable = libraries & sys.modules.keys()
    for name in sorted(loaded_modules()):
        package, _, last = name.rpartition(".")
        if package in reachable and last in words:
            reachable.add(name)
    return {name: _settings(name) for name in sorted(reachable - {"__main__", "__mp_main__"})}


def check_settings(settings: dict[str, dict[str, str]]) -> None:
    """In a worker: import the libraries, and raise an error if a setting differs from
    the caller's.
    """
    for module, callers_values in settings.items():
        workers_values = _settings(module)
        for name, text in callers_values.items():
            if workers_values.get(name, text) != text:
                raise ValueError(
                    f"{module}.{name} has a different value in a new process; set it inside the "
                    "solver"
                )


def same_member(owner: Any, name: str, text: str) -> Any:
    """In a worker: return a member of a module or a class.

    It is an error if it differs from the caller's.
    """
    if name not in vars(owner) or as_text(vars(owner)[name]) != text:
        raise ValueError(
            f"{owner.__name__}.{name} has a different value in a new process; set it inside the "
            "solver"
        )
    return vars(owner)[name]
