"""Columns and keys that are not fields of a row, but may stand for one.

A claim must never pass unchecked. So one under a usual other name is read as its field, and one
that is probably misspelt is reported.
"""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from lipbench.loader.errors import LipbenchError, quote, suggestion
from lipbench.oracle.reading.fields import LENIENT_FIELDS, READERS, field_name

CLAIMS = ("status", "f", "lower_bound")

_SYNONYMS = {
    "f": (
        r"(best|opt|optimal|final|min)_?f|f_?(best|opt|min|star|\*|final|x|\(x\)|val|value)"
        r"|obj(ective)?(_?val(ue)?)?"
    ),
    "lower_bound": r"(best|dual|obj|objective|lower)_?bound",
}
# Names that may mean a field, but may also mean something else.
_POSSIBLE_NAMES = {
    "x": r"(best|opt|optimal|final)_?x|x_?(best|opt|min|star|\*|final)|argmin|minimi[sz]er",
    "evaluations": r"(n|num)?_?evals?|(n|num)_?evaluations",
    "lower_bound": r"lb|lower|bound|(?!x_)(\w+_)?(best|dual|obj|objective|low|lower|l)_?bound",
    "solver": r"algorithm|method|optimi[sz]er",
    "problem": r"problem_?(id|name)",
}
# These words are close to a field's name, but are not misspellings of it.
_NOT_MISSPELLINGS = ("solved", "solves", "stats", "states", "count", "track", "race")


@lru_cache(maxsize=256)
def synonym_of(key: str) -> str | None:
    """The field for which this key is a usual other name, or None."""
    name = field_name(key[:100])
    return next((field for field, names in _SYNONYMS.items() if re.fullmatch(names, name)), None)


def hint_for(key: str, absent: Collection[str]) -> str:
    """The hint '; did you mean ...?' if an unknown column may be meant as one of the `absent`
    fields.
    """
    name = field_name(key[:100])
    for field, pattern in (*_SYNONYMS.items(), *_POSSIBLE_NAMES.items()):
        if field in absent and re.fullmatch(pattern, name):
            return f"; did you mean {quote(field)}?"
    if len(name) < 4 or name in _NOT_MISSPELLINGS:
        return ""
    return suggestion(name, (field for field in absent if field not in LENIENT_FIELDS))


@lru_cache(maxsize=256)
def claim_like(key: str) -> str | None:
    """The claim that a key which is not a field may stand for, or None."""
    return next((claim for claim in CLAIMS if hint_for(key, [claim])), None)


class OtherClaims(NamedTuple):
    """What the other keys of one row hold."""

    values: dict[str, float]  # the claims that are read, by field
    read: list[str]  # the keys that those come from
    unread: list[str]  # the keys that probably hold a claim, which is not checked
    not_numbers: list[str]  # the keys that would be read if they held a number


def other_claims(
    others: Iterable[tuple[str, Any]], present: Collection[str], mark: str = "."
) -> OtherClaims:
    """The claims among a row's other keys and their values, given the fields that it has."""
    claims = OtherClaims({}, [], [], [])
    for key, given in others:
        field = claim_like(key)
        if field is None or field in present:
            continue
        try:
            value = READERS[field](given, mark)
        except LipbenchError:
            claims.not_numbers.extend([key] if synonym_of(key) else [])
            continue
        if value is None:
            continue
        if synonym_of(key) and repr(claims.values.setdefault(field, value)) == repr(value):
            claims.read.append(key)
        else:
            claims.unread.append(key)
    return claims


def about_an_unread_key(key: str) -> str:
    """Why a key keeps its row from being checked in full, and what to do."""
    field = quote(claim_like(key) or "f")
    return (
        f"{quote(key)} looks like the claim {field}, but is not checked; name it {field}, or if "
        "it is something else, give it another name"
    )
