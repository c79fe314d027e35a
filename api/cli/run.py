"""`run`."""

from __future__ import annotations

import os
import shlex
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import lipbench
from lipbench.cli import options
from lipbench.cli.check import summary_line
from lipbench.cli.terminal import deliver, say
from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.files import check_writable


def _python_solver(spec: str) -> Callable[..., Any]:
    if spec == "pijavskii":
        from lipbench.experiment.solvers.baseline import pijavskii

        return pijavskii
    module, _, name = spec.rpartition(":")
    if not (module and name):
        raise LipbenchError(
            f"the solver {quote(spec)} is neither pijavskii nor module:function; "
            "a program goes after --command"
        )
    folder = Path()
    if module.endswith(".py"):
        folder, module = Path(module).parent, Path(module).stem
    sys.path.insert(0, str(folder.resolve()))
    try:
        solver: Callable[..., Any] = attrgetter(name)(import_module(module))
    except (Exception, SystemExit) as error:
        raise LipbenchError(f"cannot load {quote(spec)}: {type(error).__name__}: {error}") from None
    if not callable(solver):
        raise LipbenchError(f"{quote(spec)} is not a function")
    return solver


def _arguments(command: str) -> list[str]:
    try:
        return shlex.split(command)
    except ValueError as error:
        raise LipbenchError(f"--command {quote(command)}: {error}") from None


@contextmanager
def _output_aside() -> Iterator[None]:
    """Send what a solver prints, from Python or from C, to standard error."""
    import ctypes

    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def run(
    solver: Annotated[
        str | None, Argument(help="module:function, file.py:function, or the baseline, pijavskii.")
    ] = None,
    command: Annotated[
        str | None, Option(metavar="LINE", help="A program on the line protocol, with arguments.")
    ] = None,
    problems: options.ChosenProblems = None,
    name: Annotated[str | None, Option(help="The solver's name in the submission.")] = None,
    budget: Annotated[
        int, Option(min=1, metavar="N", help="The most evaluations for one problem.")
    ] = limits.SOLVER_BUDGET,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="The most time for one problem.")
    ] = limits.SOLVER_SECONDS,
    tolerance: options.Tolerance = "default",
    output: options.Output = None,
) -> None:
    """Run a solver, count its evaluations, and print its submission."""
    from lipbench.loader.catalogue import Catalogue, select
    from lipbench.oracle.judge import judge, summarise
    from lipbench.oracle.reading.reader import read_submission
    from lipbench.oracle.report import verdict_text
    from lipbench.oracle.tolerances import choose_tolerances

    if (solver is None) == (command is None):
        raise LipbenchError("give one solver: pijavskii, module:function, or --command 'PROGRAM'")
    # Whatever would spoil the result is refused before the run, not after it.
    chosen = select(problems)
    catalogue, tolerances = Catalogue(chosen), choose_tolerances(tolerance)
    if output not in (None, "-"):
        check_writable(output)
    results: list[lipbench.Result] = []

    def progress(problem: lipbench.Problem, row: Any) -> None:
        # Through the reader, so that the verdict is the one that `check` gives the written row.
        (written,) = read_submission([row.model_dump()], catalogue).rows
        result = judge(written, tolerances)
        results.append(result)
        verdict = verdict_text(result)
        counter = f"[{len(results):{len(str(len(chosen)))}}/{len(chosen)}]"
        line = f"{counter} {problem.id}  {verdict:<23} {row.evaluations:>7,} evaluations"
        say(f"{line}  {result.explanation}".rstrip())

    # As on Ctrl-C, so that a running program is stopped too.
    for ending in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, ending) and signal.getsignal(getattr(signal, ending)) == signal.SIG_DFL:
            signal.signal(getattr(signal, ending), signal.default_int_handler)
    with _output_aside():
        runner = _arguments(command or "") if solver is None else _python_solver(solver)
        submission = lipbench.run(
            runner, chosen, name=name, budget=budget, timeout=timeout, on_row=progress
        )
    deliver(submission.to_json(), output)
    say(summary_line(summarise(results, catalogue), results))
    raise Exit(0 if all(result.passed for result in results) else 1)
