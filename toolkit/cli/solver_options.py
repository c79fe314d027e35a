"""Reading the options with which `run` and `falsify` name a solver."""

import ast
import shlex
import warnings
from contextlib import suppress
from typing import Any

from lipbench.cli.terminal import say
from lipbench.loader.errors import LipbenchError, quote

_WORDS = {"true": True, "false": False, "null": None, "inf": float("inf")}


def solver_of(name: str | None, command: str | None) -> str | list[str]:
    """The solver as `lipbench.run` takes it: a name, or the words of a command."""
    if (name is None) == (command is None):
        raise LipbenchError("give one solver: its name, file.py:function, or --command 'PROGRAM'")
    try:
        return shlex.split(command or "") if name is None else name
    except ValueError as error:
        raise LipbenchError(
            f"--command {quote(str(command))}: cannot be split into words ({error}); quote it as "
            "in a shell"
        ) from None


def parameters_of(settings: list[str] | None) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for setting in settings or ():
        name, equals, text = map(str.strip, setting.partition("="))
        if not (equals and name.isidentifier()) or name in parameters:
            raise LipbenchError(f"--set {quote(setting)}: write NAME=VALUE, once for each name")
        parameters[name] = _WORDS.get(text, text)
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            parameters[name] = ast.literal_eval(text)
    return parameters


def show_warnings_as_notes() -> None:
    """Show lipbench's warnings on a solver, whatever warning filters Python was started with."""
    warnings.filterwarnings("default", "the solver's ", UserWarning)
    warnings.showwarning = lambda message, *_, **__: say(str(message), "note: ")
