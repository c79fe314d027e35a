"""The name and settings of a study, and the check that a resumed study has the same ones."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from lipbench.experiment.harness.identity import PYTHON, Checksums
from lipbench.experiment.harness.redaction import public_parameters
from lipbench.experiment.harness.value_text import ADDRESS
from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, first_few, quote
from lipbench.loader.problem import Problem
from lipbench.oracle.reading.fields import READERS
from lipbench.oracle.submission import OLD_DIGEST, Settings, Submission, fingerprint

_ADDED_IN_DATA_SET_1_3 = {
    "pitfall-round-minimizer",
    "pitfall-steep-beside-shallow",
    "pitfall-gentle-slope",
}


class SolverNames(NamedTuple):
    """What a study calls its solver."""

    full: str  # the function with its module, or the command
    short: str  # the start of the default name in tables


def solver_name(given_name: str | None, short: str, parameters: Mapping[str, str]) -> str:
    parameters_text = ", ".join(f"{key}={text}" for key, text in parameters.items())
    default = (f"{short}({parameters_text})" if parameters_text else short)[: limits.NAME_LENGTH]
    return READERS["solver"](given_name or default, ".") or short


def as_stored(parameters: dict[str, str], stored_settings: Settings | None) -> dict[str, str]:
    """The stored study's parameters if they mean the same as these, and otherwise these.

    The two may differ in order, which changes the default name. Release 1.1 also wrote objects'
    addresses, and releases up to 1.5 wrote secrets.
    """
    stored_parameters = public_parameters(stored_settings.parameters) if stored_settings else {}
    if stored_parameters.keys() != parameters.keys():
        return parameters
    are_alike = all(
        text == parameters[key] or ADDRESS.search(text) for key, text in stored_parameters.items()
    )
    return stored_parameters if are_alike else parameters


def problems_as_begun(chosen: tuple[Problem, ...], stored: Settings | None) -> tuple[Problem, ...]:
    """The chosen problems, without those that their suite lacked when a stored study was begun."""
    earlier = tuple(problem for problem in chosen if problem.id not in _ADDED_IN_DATA_SET_1_3)
    return earlier if stored and _checksum_of_the_set(stored) == fingerprint(earlier) else chosen


def _checksum_of_the_set(settings: Settings) -> str:
    return settings.shard.study if settings.shard else settings.problems


def _fields(settings: Settings, name: str | None) -> dict[str, Any]:
    shard = settings.shard
    return settings.model_dump(exclude={"code"}) | {
        "name": name,
        "solver": OLD_DIGEST.sub("", settings.solver),
        "parameters": public_parameters(settings.parameters),
        "problems": _checksum_of_the_set(settings),
        "shard": f"{shard.number}/{shard.of}" if shard else None,
    }


def check_settings(
    file: str,
    stored_study: Submission,
    settings: Settings,
    name: str,
    given_name: str | None,
    as_given: SolverNames,
) -> None:
    """Raise an error unless the stored study was begun with this solver's name and these settings.

    `as_given` has the names with any secrets and absolute paths, as releases up to 1.5 stored them.
    """
    if stored_study.settings is None:
        raise LipbenchError(
            f"{file}: cannot be resumed: it records no settings, so `lipbench run` did not write "
            "it; choose another output file"
        )
    stored_fields = _fields(stored_study.settings, stored_study.solver)
    current_fields = _fields(settings, name)
    explanations, stored = {"problems": "the problems differ"}, stored_study.settings
    if stored_fields["solver"] == READERS["message"](as_given.full, "."):
        del current_fields["solver"]
    if stored_study.solver == solver_name(given_name, as_given.short, stored.parameters):
        del current_fields["name"]
    if changes := [
        explanations.get(key)
        or f"{key} was {quote(str(stored_fields[key]))}, not {quote(str(current_fields[key]))}"
        for key in current_fields
        if current_fields[key] != stored_fields[key]
    ]:
        raise LipbenchError(
            f"{file}: cannot be resumed with other settings: {'; '.join(changes)}; use the "
            "earlier settings, or choose another output file"
        )


def check_code(file: str, stored: Checksums, current: Checksums) -> None:
    """Raise an error unless the solver is the one that the stored checksums are of."""
    changed = [part for part, checksum in stored.items() if current.get(part) != checksum]
    if not changed:
        return
    if changed == [PYTHON]:
        cause = "the solver's code, or a value that it uses, has changed since the study was begun"
    elif PYTHON in current:
        cause = (
            f"it was begun with {quote(changed[0])}, so this Python cannot tell whether the solver "
            "is the same"
        )
    else:
        cause = f"{first_few([*map(quote, changed)], 5)} has changed since the study was begun"
    raise LipbenchError(
        f"{file}: cannot be resumed: {cause}; go back to what it was begun with, or run without "
        f"resuming to begin again, which keeps a copy of the file"
    )
