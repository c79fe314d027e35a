"""How solvers are called in tables and legends. CSV files keep their own names."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.runs import Run
from lipbench.experiment.harness.loading import BUILT_IN
from lipbench.oracle.guarantee.trace_calls import called_derivatives

_BASELINES = {name: name for name in BUILT_IN} | {path: name for name, path in BUILT_IN.items()}


class SolverInfo(NamedTuple):
    """How a solver is shown, and what it was given."""

    label: str
    baseline: str | None
    parameters: Mapping[str, str]
    called_derivatives: bool
    uses_derivatives: bool  # their values or their constants
    knows_the_constants: bool | None  # None if its rows do not say
    style: int  # a solver looks the same in every figure, whatever the order of the files


Solvers = Mapping[str, SolverInfo]  # by name


def _parameters(runs: Sequence[Run]) -> dict[str, str]:
    given = runs[0].settings.get("parameters")
    return {str(key): str(text) for key, text in given.items()} if isinstance(given, dict) else {}


def _knows_the_constants(runs: Sequence[Run], baseline: str | None) -> bool | None:
    """Whether any of a solver's runs used a Lipschitz constant. Rows before format 1.5 do not say,
    but of a built-in solver it is known."""
    if recorded := [run.knows_constants for run in runs if run.knows_constants is not None]:
        return any(recorded)
    return None if baseline is None else baseline != "index"


def _listed(parameters: Mapping[str, str]) -> str:
    return ", ".join(f"{key}={text}" for key, text in parameters.items())


def _without_shared(
    parameters: Mapping[str, Mapping[str, str]],
) -> tuple[dict[str, str], list[str]]:
    """Each solver's label without the settings that it shares, and those settings in words.

    A setting is left out if all solvers have it, or all solvers that are made of the same function.
    """
    suffixes = {name: f"({_listed(given)})" for name, given in parameters.items() if given}
    parts = {name: name.partition(suffix) for name, suffix in suffixes.items() if suffix in name}
    groups = {"every solver": list(parts)} if len(parts) == len(parameters) else {}
    for name, (function, _, _) in parts.items():
        groups.setdefault(f"every {function}", []).append(name)
    left, shared_settings = {name: dict(parameters[name]) for name in parts}, []
    for whose, names in groups.items():
        first = left[names[0]]
        shared = {k: v for k, v in first.items() if all(left[n].get(k) == v for n in names)}
        # A solver that has this function's bare name does not share the setting.
        if shared and len(names) > 1 and whose.removeprefix("every ") not in parameters:
            shared_settings.append(f"{_listed(shared)} for {whose}")
            for name in names:
                left[name] = {k: v for k, v in left[name].items() if k not in shared}
    labels = {name: name for name in parameters}
    for name, (function, _, rest) in parts.items():
        labels[name] = function + (f"({_listed(left[name])})" if left[name] else "") + rest
    if len(set(labels.values())) < len(labels):
        return {name: name for name in parameters}, []
    return labels, shared_settings


def solver_infos(table: RunTable) -> tuple[dict[str, SolverInfo], list[str]]:
    """The solvers in the order of their files, and the settings that their labels leave out."""
    runs_by_solver = {solver: table.of(solver) for solver in table.runs}
    parameters = {solver: _parameters(runs) for solver, runs in runs_by_solver.items()}
    labels, shared = _without_shared(parameters)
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
    return infos, shared
