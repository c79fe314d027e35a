"""A study's name and settings, and whether a stored study is the one that is asked for."""

import logging
import re
from collections.abc import Mapping
from typing import Any

from lipbench.experiment.harness.identity import ADDRESS, MARK
from lipbench.experiment.harness.loading import BUILT_IN
from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, quote
from lipbench.oracle.reading.fields import READERS
from lipbench.oracle.submission import Settings, Submission

_LOG = logging.getLogger("lipbench")
# Release 1.1 wrote no digest, or one that depended on Python's version.
_OLD_DIGEST = re.compile(r" #[0-9a-f]{12}$")


def solver_name(given: str | None, short: str, parameters: Mapping[str, str]) -> str:
    shown = ", ".join(f"{key}={text}" for key, text in parameters.items())
    default = (f"{short}({shown})" if shown else short)[: limits.NAME_LENGTH]
    return READERS["solver"](given or default, ".") or short


def as_stored(parameters: dict[str, str], stored_settings: Settings | None) -> dict[str, str]:
    """The parameters as the stored study has them, if they are the same.

    Their order is part of the default name, and release 1.1 wrote an object's address.
    """
    theirs = stored_settings.parameters if stored_settings else {}
    if theirs.keys() != parameters.keys():
        return parameters
    are_alike = all(text == parameters[key] or ADDRESS.search(text) for key, text in theirs.items())
    return theirs if are_alike else parameters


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
            f"{file}: cannot be resumed: it records no settings, so `lipbench run` did not write it"
        )
    theirs, ours = _fields(stored_study.settings, stored_study.solver), _fields(settings, name)
    explanations, function = {"problems": "the problems differ"}, settings.solver.partition(MARK)[0]
    is_earlier = theirs["solver"] == function + earlier_digest
    if is_earlier or _OLD_DIGEST.sub("", theirs["solver"]) == function:
        del ours["solver"]
    elif theirs["solver"].partition(MARK)[0] == function:
        explanations["solver"] = "the solver has the same name, but holds other values or code"
    if changes := [
        explanations.get(key) or f"{key} was {quote(str(theirs[key]))}, not {quote(str(ours[key]))}"
        for key in ours
        if ours[key] != theirs[key]
    ]:
        raise LipbenchError(f"{file}: cannot be resumed with other settings: {'; '.join(changes)}")
    if settings.solver not in BUILT_IN:
        rows = "1 row" if len(stored_study.results) == 1 else f"{len(stored_study.results):,} rows"
        _LOG.warning(
            f"{file}: going on from {rows}; lipbench cannot tell whether the "
            "solver's source, or the lists and files that it reads, have changed since"
        )
