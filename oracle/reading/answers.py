"""What a solver has returned, as the fields of a row."""

from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from typing import Any, NamedTuple

from lipbench.loader.errors import LipbenchError, quote
from lipbench.oracle.reading.fields import FLAGS, READERS, OwnWord, field_name, hint_for

_FIELDS = ("x", "status", "f", "lower_bound", "message", *FLAGS)
# An object may have these without listing them. X and F are pymoo's.
_USUAL_NAMES = (*_FIELDS, "fun", "X", "F")


class Answer(NamedTuple):
    """The values that a solver has returned, by field, and warnings of those that are not read."""

    fields: dict[str, Any]
    warnings: tuple[str, ...] = ()


def is_more_than_a_point(answer: Any) -> bool:
    """Whether it holds other fields than x: the pair (x, f), a dict, a result object, or a word
    such as "optimal". The words "infeasible" and "failed" can stand as x."""
    if isinstance(answer, str):
        with suppress(LipbenchError):
            return bool(READERS["status"](answer, ".") == "solution")
        return False
    return _has_members(answer) or _is_a_pair(answer)


def _is_a_pair(answer: Any) -> bool:
    return isinstance(answer, tuple) and len(answer) == 2


def _has_members(answer: Any) -> bool:
    """Whether it is a dict or a result object, and not just a point."""
    if isinstance(answer, Mapping):
        return True
    return any(_member(answer, name, ...) is not ... for name in ("x", "X", "status"))


def _member(answer: Any, name: str, default: Any = None) -> Any:
    with suppress(Exception):  # pymoo's `f` raises when there is no solution
        return getattr(answer, name)
    return default


def _members(answer: Any) -> dict[str, Any]:
    """Its keys or attributes that may stand for a field, with their values."""
    if isinstance(answer, Mapping):
        members = {str(key): value for key, value in answer.items()}
        if any(kind.__module__.startswith("scipy.") for kind in type(answer).__mro__):
            # SciPy's message is about the search, and its other keys are its own.
            wanted = ("x", "fun", "lower_bound", "status", *FLAGS)
            members = {key: members[key] for key in wanted if key in members}
        return members
    names = dict.fromkeys([*_USUAL_NAMES, *(name for name in dir(answer) if name[:1] != "_")])
    wanted_names = (n for n in names if field_name(n) in _FIELDS or hint_for(n, _FIELDS))
    members = {name: _member(answer, name, ...) for name in wanted_names}
    for name in ("status", "message"):  # a flag, a code or a log claims nothing
        if not isinstance(members[name], str | Enum):
            del members[name]
    return {name: value for name, value in members.items() if value is not ...}


def _differ(value: Any, other: Any) -> bool:
    with suppress(TypeError, ValueError):
        return float(value) != float(other)
    return False


def read_answer(answer: Any) -> Answer:
    """The fields of anything that a solver may return. Their values are not yet checked."""
    if answer is None:
        raise LipbenchError("it is None")
    if isinstance(answer, str):
        if isinstance(READERS["status"](answer, "."), OwnWord):
            raise LipbenchError(f"it is the text {quote(answer)}")
        return Answer({"status": answer})
    if _has_members(answer):
        return _read_members(answer)
    return Answer({"x": answer[0], "f": answer[1]} if _is_a_pair(answer) else {"x": answer})


def _read_members(answer: Any) -> Answer:
    """The fields of a dict or a result object. A member that is a function is no value."""
    members = {key: value for key, value in _members(answer).items() if not callable(value)}
    fields: dict[str, Any] = {}
    warnings = []
    if "x" in members:
        members.pop("X", None)  # which then holds something else
    # Two keys may name the same field. A key with a value comes first, and then the field's own
    # name comes before a synonym.
    for key in sorted(members, key=lambda key: (members[key] is None, key not in _FIELDS)):
        field = field_name(key)
        if field in _FIELDS and field not in fields:
            fields[field] = members[key]
        elif field == "f" and key != "F" and _differ(members[key], fields["f"]):
            warnings.append(f"the solver's {quote(key)} differs from its f, and is not checked")
    absent = [field for field in _FIELDS if fields.get(field) is None]
    for key, value in members.items():
        if field_name(key) not in _FIELDS and value is not None and (hint := hint_for(key, absent)):
            warnings.append(f"the solver's {quote(key)} is not read, and so not checked{hint}")
    return Answer(fields, tuple(warnings))
