"""The `lipbench` command."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

import lipbench
from lipbench.cli.terminal import say
from lipbench.loader.errors import LipbenchError, ProofError

# Each verb's module and function.
_VERBS = {
    "list": ("browse", "list_problems"),
    "show": ("browse", "show"),
    "eval": ("browse", "evaluate"),
    "check": ("check", "check"),
    "validate": ("verify", "validate"),
    "verify": ("verify", "verify"),
    "certify": ("certify", "certify"),
    "generate": ("generate", "generate"),
    "export": ("export", "export"),
    "reproduce": ("reproduce", "reproduce"),
    "run": ("run", "run"),
    "report": ("report", "report"),
    "plot": ("plot", "plot"),
}


def _print_version(wanted: bool) -> None:
    if wanted:
        from lipbench.loader import shipped

        print(f"lipbench {lipbench.__version__}, data set {shipped.index().version}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the versions.")
    ] = False,
) -> None:
    """Proven test problems and an oracle for univariate Lipschitz global optimisation."""


def _application(wanted: str) -> typer.Typer:
    """With only the wanted verb, if it is one: setting up the others takes time."""
    app = typer.Typer(
        callback=_options,
        epilog="Exit status: 0 all passed; 1 something failed or is not proven; 2 unusable input.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for verb in [wanted] if wanted in _VERBS else _VERBS:
        module, name = _VERBS[verb]
        # `eval` takes negative numbers, which look like options.
        command = app.command(verb, context_settings={"ignore_unknown_options": verb == "eval"})
        command(getattr(import_module(f"lipbench.cli.{module}"), name))
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            _application("".join(sys.argv[1:2]))(prog_name="lipbench")
        finally:
            sys.stdout.flush()
    except LipbenchError as error:
        say(str(error), "error: ")
        sys.exit(1 if isinstance(error, ProofError) else 2)
    except OSError as error:
        # What is still buffered would fail again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            say(str(error), "error: ")
        sys.exit(2)
    finally:
        gc.freeze()  # spares the collection at exit, which a short command would notice
