"""The labels of solvers in tables and legends. CSV files use the solvers' full names instead."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.runs import Run
from lipbench.oracle.baselines import BUILT_IN
from lipbench.oracle.guarantee.trace_calls import called_derivatives

_BASELINES = {name: name for name in BUILT_IN} | {path: name for name, path in BUILT_IN.items()}


class SolverInfo(NamedTuple):
    """A solver's label and style, and what it knows about the problems."""

    label: str
    baseline: str | None
    parameters: Mapping[str, str]
    called_derivatives: bool
    uses_derivatives: bool  # whether it uses the derivatives' values or their constants
    knows_the_constants: bool | None  # None if its rows do not say
    style: int  # the number of its colour and marker, which is the same in every figure


Solvers = Mapping[str, SolverInfo]  # by name


def _parameters(runs: Sequence[Run]) -> dict[str, str]:
    solver_parameters = runs[0].settings.get("parameters")
    return (
        {str(key): str(text) for key, text in solver_parameters.items()}
        if isinstance(solver_parameters, dict)
        else {}
    )


def _knows_the_constants(runs: Sequence[Run], baseline: str | None) -> bool | None:
    """Whether any of a solver's runs used a Lipschitz constant; None if that is not known.

    Rows before format 1.5 do not record it, but for a built-in solver it is known anyway.
    """
    if recorded := [run.knows_constants for run in runs if run.knows_constants is not None]:
        return any(recorded)
    return None if baseline is None else baseline != "index"


def _parameters_text(parameters: Mapping[str, str]) -> str:
    return ", ".join(f"{key}={text}" for key, text in parameters.items())


def _without_shared(
    parameters: Mapping[str, Mapping[str, str]],
) -> tuple[dict[str, str], list[str]]:
    """Each solver's label without the shared parameters, and a text for each shared group of them.

    A parameter is shared if all solvers have the same value for it, or all solvers with the same
    function do.
    """
    suffixes = {
        name: f"({_parameters_text(solver_parameters)})"
        for name, solver_parameters in parameters.items()
        if solver_parameters
    }
    parts = {name: name.partition(suffix) for name, suffix in suffixes.items() if suffix in name}
    groups = {"every solver": list(parts)} if len(parts) == len(parameters) else {}
    for name, (function, _, _) in parts.items():
        groups.setdefault(f"every {function}", []).append(name)
    remaining, shared_settings = {name: dict(parameters[name]) for name in parts}, []
    for whose, names in groups.items():
        first = remaining[names[0]]
        shared = {k: v for k, v in first.items() if all(remaining[n].get(k) == v for n in names)}
        # If a solver is named just like the function, it has no such parameter, so it is not
        # shared.
        if shared and len(names) > 1 and whose.removeprefix("every ") not in parameters:
            shared_settings.append(f"{_parameters_text(shared)} for {whose}")
            for name in names:
                remaining[name] = {k: v for k, v in remaining[name].items() if k not in shared}
    labels = {name: name for name in parameters}
    for name, (function, _, rest) in parts.items():
        labels[name] = (
            function + (f"({_parameters_text(remaining[name])})" if remaining[name] else "") + rest
        )
    if len(set(labels.values())) < len(labels):
        return {name: name for name in parameters}, []
    return labels, shared_settings


def solver_infos(table: RunTable) -> tuple[dict[str, SolverInfo], list[str]]:
    """The solvers in the order of their files, and the settings that their labels leave out."""
    runs_by_solver = {solver: table.of(solver) for solver in table.runs}
    parameters = {solver: _parameters(runs) for solver, runs in runs_by_solver.items()}
    labels, shared_parameters = _without_shared(parameters)
    styles = {solver: index for index, solver in enumerate(sorted(runs_by_solver))}
    infos = {}
    for solver, runs in runs_by_solver.items():
        baseline = _BASELINES.get(str(runs[0].settings.get("solver")))
        infos[solver] = SolverInfo(
            label=labels[solver],
            baseline=baseline,
            parameters=parameters[solver],
            called_derivatives=any(called_derivatives(run.calls) for run in runs),
            uses_derivatives=any(run.knows_derivative_constants for run in runs),
            knows_the_constants=_knows_the_constants(runs, baseline),
            style=styles[solver],
        )
    return infos, shared_parameters
