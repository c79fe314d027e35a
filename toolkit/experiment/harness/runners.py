"""The forms in which a solver may be given, and the names that a study has for it."""

import os
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from lipbench.experiment.harness.attempt import Solver
from lipbench.experiment.harness.dispatch import Runner
from lipbench.experiment.harness.loading import NamedSolver, with_parameters
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.redaction import Redaction, public_command, without_folders
from lipbench.experiment.harness.settings import SolverNames
from lipbench.experiment.harness.task import Job
from lipbench.experiment.harness.value_text import as_text
from lipbench.experiment.harness.worker import run_here
from lipbench.loader import limits, shipped
from lipbench.loader.arguments import is_path, refuse_argument
from lipbench.loader.errors import LipbenchError, shown_value
from lipbench.oracle.baselines import BUILT_IN, is_a_baseline


def _names_of_a_program(words: Sequence[str]) -> SolverNames:
    return SolverNames(" ".join(words), " ".join(map(os.path.basename, words))[:60])


def public_names(runner: Runner, as_given: SolverNames) -> SolverNames:
    """The solver's names without secrets and absolute paths."""
    if isinstance(runner, Program):
        return _names_of_a_program(public_command(runner.command))
    return as_given._replace(full=without_folders(as_given.full))


def _runner_and_names(
    solver: Solver | str | Sequence[str], parameters: Mapping[str, Any], timeout: float | None
) -> tuple[Runner, SolverNames]:
    if isinstance(solver, str):
        by_name = NamedSolver.parse(solver, parameters)
        is_built_in = solver in BUILT_IN
        short_name = solver if is_built_in else by_name.function.rpartition(".")[2]
        return by_name, SolverNames(solver if is_built_in else str(by_name), short_name)
    if callable(solver):
        name = getattr(solver, "__name__", type(solver).__name__)
        full_name = f"{getattr(solver, '__module__', '')}:{getattr(solver, '__qualname__', name)}"
        return with_parameters(solver, parameters), SolverNames(full_name, name)
    if not (isinstance(solver, Sequence) and solver and all(map(is_path, solver))):
        refuse_argument("solver", "a function, its name, or a program's list of arguments", solver)
    if parameters:
        raise LipbenchError(
            "parameters are for a Python function; a program takes arguments, so add them to its "
            "command"
        )
    command = tuple(os.fspath(word) for word in solver)
    program = Program(command, timeout or limits.SOLVER_SECONDS)
    return program, _names_of_a_program(command)


def _check_parameters_of_a_baseline(runner: Runner, parameters: Mapping[str, Any]) -> None:
    """Raise an error for a parameter value that a built-in solver does not accept.

    The solver checks its parameters before its first call, so a run with a budget of 1 finds that.
    """
    solver = runner
    if isinstance(runner, NamedSolver):
        solver = with_parameters(getattr(import_module(runner.module), runner.function), parameters)
    assert not isinstance(solver, NamedSolver)
    _, raised = run_here(solver, Job(shipped.problem("D01"), 0), budget=1, timeout=None)
    if isinstance(raised, TypeError | ValueError):
        parameters_text = ", ".join(
            f"{name}={shown_value(value)}" for name, value in parameters.items()
        )
        reason = raised if isinstance(raised, LipbenchError) else "a number is needed"
        raise LipbenchError(f"cannot run the solver with {parameters_text}: {reason}")


def runner_of(
    solver: Solver | str | Sequence[str], parameters: Mapping[str, Any], timeout: float | None
) -> tuple[Runner, SolverNames]:
    """The solver in the form that is run, and its names. A baseline's parameters are checked."""
    runner, names = _runner_and_names(solver, parameters, timeout)
    if parameters and is_a_baseline(names.full):
        _check_parameters_of_a_baseline(runner, parameters)
    return runner, names


def redaction_for(runner: Runner, names: SolverNames, parameters: Mapping[str, Any]) -> Redaction:
    words = runner.command if isinstance(runner, Program) else [names.full]
    return Redaction(words, {key: as_text(value) for key, value in parameters.items()})
