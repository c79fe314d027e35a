"""The name and settings of a study, and the check that a resumed study has the same ones."""

import logging
import re
from collections.abc import Mapping
from typing import Any

from lipbench.experiment.harness.identity import ADDRESS, MARK
from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, count_with_noun, quote
from lipbench.oracle.baselines import BUILT_IN
from lipbench.oracle.reading.fields import READERS
from lipbench.oracle.submission import Settings, Submission

_LOG = logging.getLogger("lipbench")
# Release 1.1 wrote no digest, or one that depended on Python's version.
_OLD_DIGEST = re.compile(r" #[0-9a-f]{12}$")


def solver_name(given_name: str | None, short: str, parameters: Mapping[str, str]) -> str:
    parameters_text = ", ".join(f"{key}={text}" for key, text in parameters.items())
    default = (f"{short}({parameters_text})" if parameters_text else short)[: limits.NAME_LENGTH]
    return READERS["solver"](given_name or default, ".") or short


def as_stored(parameters: dict[str, str], stored_settings: Settings | None) -> dict[str, str]:
    """The stored study's parameters if they mean the same as these, and otherwise these.

    The two may differ in order, which changes the default name. Release 1.1 also wrote objects'
    addresses.
    """
    stored_parameters = stored_settings.parameters if stored_settings else {}
    if stored_parameters.keys() != parameters.keys():
        return parameters
    are_alike = all(
        text == parameters[key] or ADDRESS.search(text) for key, text in stored_parameters.items()
    )
    return stored_parameters if are_alike else parameters


def _fields(settings: Settings, name: str | None) -> dict[str, Any]:
    shard = settings.shard
    return settings.model_dump() | {
        "name": name,
        "problems": shard.study if shard else settings.problems,
        "shard": f"{shard.number}/{shard.of}" if shard else None,
    }


def check_settings(
    file: str, stored_study: Submission, settings: Settings, name: str, earlier_digest: str
) -> None:
    """Raise an error unless the stored study was begun with this solver and these settings."""
    if stored_study.settings is None:
        raise LipbenchError(
            f"{file}: cannot be resumed: it records no settings, so `lipbench run` did not write "
            "it; choose another output file"
        )
    stored_fields = _fields(stored_study.settings, stored_study.solver)
    current_fields = _fields(settings, name)
    explanations, function = {"problems": "the problems differ"}, settings.solver.partition(MARK)[0]
    has_old_style_digest = stored_fields["solver"] == function + earlier_digest
    if has_old_style_digest or _OLD_DIGEST.sub("", stored_fields["solver"]) == function:
        del current_fields["solver"]
    elif stored_fields["solver"].partition(MARK)[0] == function:
        explanations["solver"] = "the solver has the same name, but holds other values or code"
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
    if settings.solver not in BUILT_IN:
        rows = count_with_noun(len(stored_study.results), "row")
        _LOG.warning(
            f"{file}: continuing from {rows}; lipbench cannot tell whether the "
            "solver's source, or the lists and files that it reads, have changed since"
        )
