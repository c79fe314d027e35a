"""The `lipbench` command."""

import errno
import gc
import io
import logging
import os
import re
import signal
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import lipbench
from lipbench.cli.terminal import say
from lipbench.loader.errors import IN_A_COMMAND, LipbenchError, ProofError
from lipbench.loader.files import guarding_inputs

_SUMMARIES = {
    "examples": "Copy the examples, data and schemas that the manual's commands use.",
    "list": "List the problems and their solutions.",
    "show": "Show a problem: formulas, constants, solution and errata.",
    "eval": "Evaluate the objective and the constraints.",
    "check": "Judge a solver's answers.",
    "validate": "Check JSON files against their schemas, and an index's checksums.",
    "verify": "Prove stored answers again from the formulas, and compare.",
    "certify": "Prove the answers of your own problems, and print their documents.",
    "generate": "Write a bundle of random problems with proven answers.",
    "export": "Write problems as source code, JSON, AMPL models or Coq theorems.",
    "reproduce": "Recompute the paper's Tables III and IV, beside the printed numbers.",
    "run": "Run a solver, count its evaluations, and print its submission.",
    "falsify": "Search random problems for one that a solver gets wrong, and shrink it.",
    "report": "Compare solvers on one self-contained HTML page, or export tables and figures.",
    "plot": "Draw a problem as the paper's figures do.",
}
# A command is the function of the same name in the module of the same name, except for these.
_MODULES = {"list": "browse", "show": "browse", "eval": "browse", "validate": "verify"}
_FUNCTIONS = {"list": "list_problems", "eval": "evaluate"}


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


class _Command(TyperCommand):
    """One of lipbench's commands, such as `check`."""

    def get_help(self, ctx: Any) -> str:
        """The help, without the names of Python's types, which some releases of Typer show."""
        text = re.sub(r" <[\w\[\]]+>", lambda match: " " * len(match[0]), super().get_help(ctx))
        return re.sub(r"\{([\w.]+)\}", r"\1", text)


def _function_of(verb: str) -> Any:
    module = import_module(f"lipbench.cli.{_MODULES.get(verb, verb)}")
    return getattr(module, _FUNCTIONS.get(verb, verb))


def _application(arguments: list[str]) -> typer.Typer:
    """The Typer application.

    It lists every command, but imports only the one that the arguments name.
    """
    app = typer.Typer(
        callback=_options,
        epilog="Exit status: 0 all passed; 1 something failed or is not proven; 2 unusable input.",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    requested_command = next((word for word in arguments if word in _SUMMARIES), None)
    for verb, summary in _SUMMARIES.items():
        # `eval` takes negative numbers, which look like options.
        settings = {"ignore_unknown_options": verb == "eval"}
        add = app.command(
            verb, cls=_Command, context_settings=settings, help=summary, short_help=summary
        )
        add(_function_of(verb) if verb == requested_command else lambda: None)
    return app


def _stand_in_for_closed_streams() -> None:
    """Open /dev/null in place of each standard stream that is closed.

    Reading standard input or writing standard output then gives an ordinary error, and no other
    file can get the stream's descriptor.
    """
    for name, flags in (("stdin", os.O_WRONLY), ("stdout", os.O_RDONLY), ("stderr", os.O_WRONLY)):
        if getattr(sys, name) is None:
            os.set_inheritable(descriptor := os.open(os.devnull, flags), True)
            setattr(sys, name, os.fdopen(descriptor, "r" if name == "stdin" else "w"))


def run_command() -> None:
    """Run the command that `sys.argv` names. It ends by raising SystemExit with its status."""
    IN_A_COMMAND.set(True)
    try:
        try:
            with guarding_inputs():
                _application(sys.argv[1:])(prog_name="lipbench")
        finally:
            sys.stdout.flush()
    except LipbenchError as error:
        say(str(error), "error: ")
        sys.exit(1 if isinstance(error, ProofError) else 2)


def main() -> None:
    """Prepare the process's streams and signals, and run the command."""
    _stand_in_for_closed_streams()
    logging.basicConfig(format="note: %(message)s")
    if hasattr(signal, "SIGCHLD"):  # if it is ignored, how a child has ended cannot be known
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    # These signals stop a command as Ctrl-C does, so that it cleans up its processes and files.
    for ending in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, ending) and signal.getsignal(getattr(signal, ending)) == signal.SIG_DFL:
            signal.signal(getattr(signal, ending), signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        run_command()
    except OSError as error:
        # Output that is still in the buffer would cause the same error again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            is_closed = error.errno == errno.EBADF
            say("standard output is closed" if is_closed else str(error), "error: ")
        sys.exit(2)
    except MemoryError as error:
        error.__traceback__ = None  # this frees the memory that its frames hold
        say("there is not enough memory for this input", "error: ")
        sys.exit(2)
    finally:
        gc.freeze()  # skips the garbage collection at exit, which is slow for a short command
