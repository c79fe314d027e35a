"""Loading a Python solver by its name, and binding its parameters."""

import inspect
import os
import pickle
import sys
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from lipbench.experiment.harness.attempt import Solver, describe_exception, source_lines
from lipbench.experiment.harness.libraries import users_own_modules
from lipbench.loader.errors import IN_A_COMMAND, LipbenchError, printable, quote, shown_value
from lipbench.oracle.baselines import BUILT_IN


def built_in(name: str) -> Solver:
    """The function of a built-in solver."""
    module, _, function = BUILT_IN[name].partition(":")
    solver: Solver = getattr(import_module(module), function)
    return solver


def with_parameters(solver: Solver, parameters: Mapping[str, Any]) -> Solver:
    """The solver with its parameters bound.

    An unknown parameter name is an error here, before any run.
    """
    if not parameters:
        return solver
    try:
        signature = inspect.signature(solver)
        signature.bind(None, **parameters)
    except TypeError as error:
        parameter_names = ", ".join(list(signature.parameters)[1:]) or "none"
        raise LipbenchError(
            f"cannot set the solver's parameters: {printable(str(error))}; it takes "
            f"{parameter_names}"
        ) from None
    except ValueError:
        pass  # compiled code may not show its signature
    return partial(solver, **parameters)


def _from_file(path: Path) -> ModuleType:
    sys.path.insert(0, str(path.parent))
    # The module gets the file's name, so that a process that the solver starts can import it too.
    # But a file called json.py must not replace the loaded module of that name.
    is_free = path.stem not in (*sys.modules, *sys.builtin_module_names) and "." not in path.stem
    name = path.stem if is_free else "lipbench_solver"
    loader = SourceFileLoader(name, str(path))
    spec = spec_from_loader(name, loader)
    assert spec is not None
    module = sys.modules[name] = module_from_spec(spec)
    loader.exec_module(module)
    return module


class NamedSolver(NamedTuple):
    """A solver that is given by name, and is imported only in the process that runs it."""

    module: str
    function: str
    parameters: Mapping[str, Any]

    @classmethod
    def parse(cls, text: str, parameters: Mapping[str, Any]) -> "NamedSolver":
        module, _, function = BUILT_IN.get(text, text).rpartition(":")
        if not (module and function):
            names = ", ".join(BUILT_IN)
            if IN_A_COMMAND.get():
                raise LipbenchError(
                    f"unknown solver {quote(text)}; give file.py:function, module:function or one "
                    f"of {names}; to run a program, use --command"
                )
            raise LipbenchError(
                f"unknown solver {quote(text)}; give a function, 'file.py:function', "
                f"'module:function' or one of {names}; to run a program, give its command as a "
                "list of arguments"
            )
        if module.endswith(".py") and not os.path.isfile(module):
            raise LipbenchError(f"cannot load {quote(text)}: there is no file {quote(module)}")
        module = os.path.normpath(module) if module.endswith(".py") else module
        return cls(module, function, parameters)

    def __str__(self) -> str:
        return f"{self.module}:{self.function}"

    def files(self) -> list[str]:
        """The paths at which its source file may be.

        Finding the right one would run the user's code.
        """
        if self.module.endswith(".py"):
            return [self.module]
        stems = (os.path.join(folder, *self.module.split(".")) for folder in ("", *sys.path))
        return [stem + end for stem in stems for end in (".py", f"{os.sep}__init__.py")]

    def pickles_by_name(self) -> bool:
        """Whether the solver's parameters can be pickled without objects from the main script."""
        try:
            return b"__main__" not in pickle.dumps(self.parameters)
        except Exception:
            return False

    def is_imported(self) -> bool:
        """Whether the solver's module is one of the user's own, and this process has already
        imported it.
        """
        return self.module in sys.modules and self.module in users_own_modules(None)

    def load(self) -> Solver:
        try:
            if self.module.endswith(".py"):
                module = _from_file(Path(self.module).absolute())
            else:
                sys.path.insert(0, os.getcwd())
                module = import_module(self.module)
            solver = attrgetter(self.function)(module)
        except (Exception, SystemExit) as error:
            cause = "\n    ".join([describe_exception(error), *source_lines(error)])
            raise LipbenchError(f"cannot load {quote(str(self))}: {cause}") from None
        if not callable(solver):
            raise LipbenchError(
                f"{quote(str(self))} is not a function; it is {shown_value(solver)}; after the "
                "colon, name the function that takes the task"
            )
        return with_parameters(solver, self.parameters)
