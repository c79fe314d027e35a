"""Reading the value that a solver returns into the fields of a row."""

from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from typing import Any, NamedTuple

from lipbench.loader.errors import LipbenchError, quote
from lipbench.oracle.reading.fields import FLAGS, READERS, CustomStatus, field_name
from lipbench.oracle.reading.other_names import CLAIMS, claim_like, hint_for, other_claims

_FIELDS = ("x", "status", "f", "lower_bound", "message", *FLAGS)
# Attributes to look for even if `dir` does not list them. X and F are pymoo's.
_USUAL_NAMES = (*_FIELDS, "fun", "X", "F")


class Answer(NamedTuple):
    """The values that a solver returned, by field, and warnings about any that were ignored."""

    fields: dict[str, Any]
    warnings: tuple[str, ...] = ()


def is_more_than_a_point(answer: Any) -> bool:
    """Whether the answer has other fields than x.

    That is so for the pair (x, f), a dict, a result object, or a word such as "optimal". The words
    "infeasible" and "failed" are not counted, because they may be given as x.
    """
    if isinstance(answer, str):
        with suppress(LipbenchError):
            return bool(READERS["status"](answer, ".") == "solution")
        return False
    return _has_members(answer) or _is_a_pair(answer)


def _is_a_pair(answer: Any) -> bool:
    return isinstance(answer, tuple) and len(answer) == 2


def _has_members(answer: Any) -> bool:
    """Whether the answer is a dict or a result object, and not just a point."""
    if isinstance(answer, Mapping):
        return True
    return any(_attribute_or(answer, name, ...) is not ... for name in ("x", "X", "status"))


def _attribute_or(answer: Any, name: str, default: Any = None) -> Any:
    with suppress(Exception):  # pymoo's `f` raises when there is no solution
        return getattr(answer, name)
    return default


def _members(answer: Any) -> dict[str, Any]:
    """The keys or attributes of the answer that may be fields of a row, with their values."""
    if isinstance(answer, Mapping):
        members = {str(key): value for key, value in answer.items()}
        if any(kind.__module__.startswith("scipy.") for kind in type(answer).__mro__):
            # SciPy's `message` describes the search and not the answer. Its other keys are not
            # fields.
            scipy_keys = ("x", "fun", "lower_bound", "status", *FLAGS)
            members = {k: v for k, v in members.items() if k in scipy_keys or claim_like(k)}
        return members
    names = dict.fromkeys([*_USUAL_NAMES, *(name for name in dir(answer) if name[:1] != "_")])
    wanted_names = (n for n in names if field_name(n) in _FIELDS or hint_for(n, _FIELDS))
    members = {name: _attribute_or(answer, name, ...) for name in wanted_names}
    # these count only as text; a flag, a code or a log is ignored
    for name in ("status", "message"):
        if not isinstance(members[name], str | Enum):
            del members[name]
    return {name: value for name, value in members.items() if value is not ...}


def _are_different_numbers(value: Any, other: Any) -> bool:
    with suppress(TypeError, ValueError):
        return float(value) != float(other)
    return False


def read_answer(answer: Any) -> Answer:
    """The fields of anything that a solver may return. Their values are not yet checked."""
    if answer is None:
        raise LipbenchError("it is None")
    if isinstance(answer, str):
        if isinstance(READERS["status"](answer, "."), CustomStatus):
            raise LipbenchError(f"it is the text {quote(answer)}")
        return Answer({"status": answer})
    if _has_members(answer):
        return _read_members(answer)
    return Answer({"x": answer[0], "f": answer[1]} if _is_a_pair(answer) else {"x": answer})


def _read_members(answer: Any) -> Answer:
    """The fields of a dict or a result object. Members that are functions are ignored."""
    members = {key: value for key, value in _members(answer).items() if not callable(value)}
    fields: dict[str, Any] = {}
    warnings = []
    if "x" in members:
        members.pop("X", None)  # if there is an x, then X is something else
    # Two keys may mean the same field. A key with a value is preferred, and then the field's own
    # name over a synonym.
    for key in sorted(members, key=lambda key: (members[key] is None, key not in _FIELDS)):
        field = field_name(key)
        if field in _FIELDS and field not in fields:
            fields[field] = members[key]
        elif field == "f" and key != "F" and _are_different_numbers(members[key], fields["f"]):
            warnings.append(f"the solver's {quote(key)} differs from its f, and is not checked")
    present = [field for field in _FIELDS if fields.get(field) is not None]
    others = {k: v for k, v in members.items() if field_name(k) not in _FIELDS and v is not None}
    claims = other_claims(others.items(), present)
    fields |= claims.values
    if claims.unread:
        fields["unread_keys"] = tuple(key[:100] for key in claims.unread)
    absent_fields = [field for field in _FIELDS if field not in (*present, *CLAIMS)]
    for key in others:
        if hint := hint_for(key, absent_fields):
            warnings.append(f"the solver's {quote(key)} is not read{hint}")
    return Answer(fields, tuple(warnings))
