"""Reading the value of each field of a row, from JSON, from a table's cell or from Python."""

import ast
import math
import operator
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from itertools import pairwise
from numbers import Number, Real
from typing import Any, get_args

from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, count_with_noun, quote, shown_value, suggestion
from lipbench.loader.numerals import MISSING, plain_count, program_number
from lipbench.oracle.guarantee.trace_calls import read_set
from lipbench.oracle.submission import CallSets, Status

STATUSES: tuple[str, ...] = get_args(Status)
_ALIASES = {"fun": "f", "fval": "f"}
_WORDS_FOR_SOLVED = ("optimal", "success", "converged")
_NUMPY = re.compile(r"(?:np\.|numpy\.)?\b(?:float\d*+|u?int\d*+|str_|array)\(([^()]*+)\)")
_JULIA = re.compile(r"^\s*+(?:Float\d++|U?Int\d*+|Any|Real)(?=\[)")
# Phrases that clearly say that the problem is infeasible. "locally infeasible" does not.
_INFEASIBLE = re.compile(
    r"((the )?(problem|model) )?(is )?((prove[nd]|provably|globally|certified|primal) )?infeasible"
    r"( (problem|model))?"
)
_DTYPE = re.compile(r",\s*+dtype=\S++\s*+$")
_CHUNK_LENGTH = 1_000_000
_PLAIN_NUMBERS = re.compile(r"[-+0-9.eE\s]*+")


class IgnoredError(LipbenchError):
    """The error for a value that is only ignored, with a note, and does not make the
    row invalid.
    """


class CustomStatus(str):
    """A status in a solver's own words. `with_standard_status` replaces it by a standard one."""


def with_standard_status(values: dict[str, Any]) -> dict[str, Any]:
    """The row's values, changed so that the status is a standard one and x is a number or None.

    A word given as x becomes the status, unless the status is "failed". A status in the solver's
    own words becomes "solution" if there is a point, and otherwise "failed".
    """
    if isinstance(values.get("x"), str):
        status = "failed" if values.get("status") == "failed" else values["x"]
        return values | {"x": None, "status": status}
    if isinstance(word := values.get("status"), CustomStatus):
        has_a_point = values.get("x") is not None and not math.isnan(values["x"])
        message = values.get("message") or f"the solver's status is {quote(word)}"
        return values | {"status": "solution" if has_a_point else "failed", "message": message}
    return values


def _unwrapped(text: str) -> str:
    """A cell's text without the np.float64(...), array(...) or Float64 that a language adds."""
    text = _JULIA.sub("", text)
    for _ in range(2 if "(" in text else 0):
        text = _NUMPY.sub(lambda match: _DTYPE.sub("", match[1]), text)
    return text


def _describe(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if isinstance(value, dict):
        return "an object"
    return quote(str(value)) if isinstance(value, str | Number | Enum) else shown_value(value)


def _as_list(value: Any) -> Any:
    """An array as a list, or any other value unchanged.

    Any vector that NumPy can read is an array.
    """
    if value is None or isinstance(value, str | bytes | int | float | list | tuple | Mapping):
        return value
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "__len__") or hasattr(value, "__array__"):
        import numpy as np

        with suppress(Exception):
            return np.asarray(value, dtype=float).tolist()
    return value


def _scalar(value: Any) -> Any:
    """The value itself, or the element of a one-element list; None for an empty list or object."""
    value = _as_list(value)
    while isinstance(value, list | tuple) and len(value) == 1:
        value = _as_list(value[0])
    return None if isinstance(value, list | tuple | dict) and not value else value


def _is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def read_number(
    value: Any, mark: str, spell: Callable[[str, str], str] = program_number
) -> float | None:
    """A value as a float, or None if it is missing. `mark` is the file's decimal mark."""
    if type(value) is float:
        return value
    value = _scalar(value)
    if isinstance(value, str):
        text = _unwrapped(value).strip()
        mark = mark if text == value.strip() else "."
        if text.startswith("[") and text.endswith("]"):
            text = text[1:-1]
            # The list [1,5] must not be read as the number 1.5.
            if "," in text:
                raise LipbenchError(
                    f"{quote(value)} is not one number: in brackets, ',' separates the items of "
                    "a list; use a decimal point"
                )
        return None if _is_missing(text) else float(spell(text, mark))
    if value is None:
        return None
    if isinstance(value, Decimal):
        return math.nan if value.is_nan() else float(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise LipbenchError(f"{_describe(value)} is not a number")
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


def _read_point(value: Any, mark: str) -> float | str | None:
    """The value of x: a number, or the status that a solver has given instead of one."""
    try:
        return read_number(value, mark)
    except LipbenchError:
        word = _scalar(value)
        if isinstance(word, str) and (
            claims_infeasibility(word.strip()) or word.strip().lower() == "failed"
        ):
            return "infeasible" if claims_infeasibility(word.strip()) else "failed"
        raise


def _read_count(value: Any, mark: str) -> int | None:
    count = read_number(value, mark, plain_count)
    if count is None or math.isnan(count):
        return None
    # 2^53 + 1 rounds to 2^53 as a double, so that one case is found by its text.
    if count > limits.CALLS or (count == 2**53 and str(_scalar(value)).strip() == str(2**53 + 1)):
        raise LipbenchError(f"{_describe(value)} is above the limit of 2^53 = {limits.CALLS:,}")
    if not (count >= 0 and count.is_integer()):
        raise LipbenchError(f"{_describe(value)} is not a count (a whole number, 0 or more)")
    return int(count)


def _read_text(value: Any, _: str) -> str | None:
    value = _scalar(value)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise LipbenchError(f"{_describe(value)} is not text")
    text = str(value).replace("\u00a0", " ").strip()
    if text.startswith("np.str_('") and text.endswith("')"):
        text = text[9:-2]
    # JSON can contain a lone surrogate, which cannot be encoded. It is replaced by its escape.
    return text.encode("utf-8", "backslashreplace").decode() or None


def read_name(value: Any, mark: str) -> str | None:
    text = _read_text(value, mark)
    if text and len(text) > limits.NAME_LENGTH:
        raise LipbenchError(
            f"{quote(text)} is longer than the limit of {limits.NAME_LENGTH} characters"
        )
    return text


def claims_infeasibility(status: str) -> bool:
    """Whether a solver's words plainly say that the problem is infeasible."""
    # Remove a prefix, as in Julia's :infeasible or Pyomo's TerminationCondition.provenInfeasible.
    words = re.sub(r"^(\w+\.(?=\w)|:)+", "", status[:100])
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\s_-]+", " ", words)
    return bool(_INFEASIBLE.fullmatch(words.lower().strip(" .!")))


def _enum_as_text(status: Any) -> Any:
    """The text or the name of a status that is a member of an Enum.

    Any other status is unchanged.
    """
    if isinstance(status, Enum):
        return status.value if isinstance(status.value, str) else status.name
    return status


def _read_status(value: Any, mark: str) -> str | None:
    original_text = _read_text(_enum_as_text(value), mark) or ""
    text = original_text.lower()
    if _is_missing(_unwrapped(original_text)) or text == "nan":
        return None
    if re.fullmatch(r"[-+]?\d+(\.0*)?", _unwrapped(text)):
        raise IgnoredError(
            f"{_describe(value)} is a number, so it is taken as the solver's own code, and does "
            "not affect the verdict"
        )
    if text in (*STATUSES, *_WORDS_FOR_SOLVED):
        return "solution" if text in _WORDS_FOR_SOLVED else text
    if claims_infeasibility(original_text):
        return "infeasible"
    if text.isalpha() and len(text) in (9, 10) and (hint := suggestion(text, ["infeasible"])):
        raise LipbenchError(f"{_describe(value)} is not one of {', '.join(STATUSES)}{hint}")
    return CustomStatus(original_text)


def _items_in_cell(text: str, mark: str) -> Iterator[list[str]]:
    """The items of a list that is written in one cell.

    They come in chunks, since there may be millions.
    """
    if len(text) < 100 and _is_missing(_unwrapped(text)):
        return
    separator = re.compile(r"[\s;]+|,\s+" if mark == "," and "[" not in text else r"[\s;,\[\]]+")
    text, start = _unwrapped(text), 0
    while start < len(text):
        next_separator = separator.search(text, start + _CHUNK_LENGTH)
        end = next_separator.end() if next_separator else len(text)
        words = [word for word in separator.split(text[start:end]) if word]
        if "..." in words:
            raise LipbenchError(
                "NumPy has shortened this array with '...', so some values are lost; save "
                "array.tolist() instead"
            )
        yield words
        start = end


def _items(value: Any, mark: str) -> Iterable[Sequence[Any]]:
    value = _as_list(value)
    if isinstance(value, str):
        return _items_in_cell(value, mark)
    if isinstance(value, list | tuple):
        return [value]
    return [] if _scalar(value) is None else [[value]]


def _read_trace(value: Any, mark: str) -> Any:
    is_array = getattr(value, "dtype", None) == "float64" and not hasattr(value, "mask")
    if is_array and value.shape[1:] in ((), (1,)):
        return value.reshape(-1) if value.size else None
    if isinstance(value, list | tuple) and set(map(type, value)) == {float}:
        return value
    # Inside brackets, commas separate the items, so the decimal mark is a point.
    mark_of_items = "." if isinstance(value, str) and ("[" in value or "(" in value) else mark
    points = array("d")
    for items in _items(value, mark):
        with suppress(ValueError):
            if (
                mark_of_items == "."
                and isinstance(value, str)
                and _PLAIN_NUMBERS.fullmatch(" ".join(items))
            ):
                points += array("d", map(float, items))
                continue
        numbers = (read_number(item, mark_of_items) for item in items)
        points.extend(math.nan if x is None else x for x in numbers)
    return (points if len(points) > 100 else points.tolist()) or None


def _read_totals(value: Any, mark: str) -> Sequence[int] | None:
    totals = array("q")
    for items in _items(value, mark):
        if set(map(type, items)) != {int} or not 0 <= min(items) <= max(items) <= limits.CALLS:
            items = [_read_count(item, mark) for item in items]
        if None in items:
            raise LipbenchError("must be a list of counts, with no missing value")
        totals.extend(items)
    return totals or None


def _read_message(value: Any, mark: str) -> str | None:
    is_lines = isinstance(value, list | tuple) and all(isinstance(line, str) for line in value)
    return _read_text("; ".join(value) if is_lines else value, mark)


def _read_running_counts(value: Any, mark: str) -> Sequence[int] | None:
    counts = _read_totals(value, mark)
    if counts and any(map(operator.gt, counts, counts[1:])):
        before, after = next(pair for pair in pairwise(counts) if pair[0] > pair[1])
        raise LipbenchError(
            "must be counts that never decrease, since each is the total so far; here "
            f"{before} is followed by {after}"
        )
    return counts


def _read_seconds(value: Any, mark: str) -> float | None:
    seconds = read_number(value, mark)
    return seconds if seconds is not None and 0 <= seconds < math.inf else None


def _read_object(value: Any, what: str) -> dict[Any, Any] | None:
    """A field's value as a dict.

    In a table's cell, it may be written as JSON or as a Python dict.
    """
    value = _scalar(value)
    if value is None or (isinstance(value, str) and _is_missing(value)):
        return None
    if isinstance(value, str) and value.lstrip().startswith("{"):
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            value = ast.literal_eval(value.strip())
    if not isinstance(value, dict):
        raise LipbenchError(f"{_describe(value)} is not an object {what}")
    return value


def _read_counts(value: Any, mark: str) -> dict[str, int] | None:
    counts = _read_object(value, "of calls by function")
    return {str(key): _read_count(n, mark) or 0 for key, n in counts.items()} if counts else None


def _read_trace_calls(value: Any, mark: str) -> CallSets | None:
    members = _read_object(value, "with sets and trials")
    if members is None or all(_scalar(member) is None for member in members.values()):
        return None
    if members.keys() != {"sets", "trials"}:
        raise LipbenchError(
            "must have the members sets and trials, and no other; it has "
            f"{quote(', '.join(map(str, members)))}"
        )
    texts = _as_list(members["sets"])
    texts = texts if isinstance(texts, list | tuple) else [texts]
    sets = [read_set(_read_text(text, mark) or "") for text in texts]
    trials = _read_totals(members["trials"], mark) or ()
    if trials and max(trials) >= len(sets):
        raise LipbenchError(
            f"trials refers to set {max(trials)}, but sets has only "
            f"{count_with_noun(len(sets), 'item')}, numbered from 0"
        )
    return CallSets(sets, trials)


def _read_keys(value: Any, mark: str) -> tuple[str, ...] | None:
    """The names of keys, from a list, or from a cell in which a list is written."""
    items = _as_list(value)
    if isinstance(items, str):
        items = () if _is_missing(items) else re.findall(r"[^\s,;'\"\[\]()]+", items)
    items = items if isinstance(items, list | tuple) else [_scalar(items)]
    return tuple(filter(None, (_read_text(item, mark) for item in items))) or None


def read_flag(value: Any, _: str) -> bool | None:
    value = _scalar(value)
    word = str(value).strip().lower()
    if word in ("true", "1", "1.0", "false", "0", "0.0"):
        return word in ("true", "1", "1.0")
    if word == "nan" or _is_missing(word):
        return None
    raise LipbenchError(f"{_describe(value)} is not true or false")


# Each reader takes the value and the file's decimal mark. It gives None for a missing value.
READERS: dict[str, Callable[[Any, str], Any]] = {
    "problem": read_name,
    "x": _read_point,
    "status": _read_status,
    "f": read_number,
    "lower_bound": read_number,
    "evaluations": _read_count,
    "solver": read_name,
    "message": _read_message,
    "counts": _read_counts,
    "trace": _read_trace,
    "trace_evaluations": _read_running_counts,
    "trace_completed": _read_totals,
    "seed": _read_count,
    "budget": _read_count,
    "seconds": _read_seconds,
    "uncounted": _read_text,
    "trace_calls": _read_trace_calls,
    "derivative_constants": read_flag,
    "known_constants": read_flag,
    "unread_keys": _read_keys,
}
FLAGS = ("derivative_constants", "known_constants")  # what a solver declares about its method
# Users' files may have had columns with these names before lipbench used them. So an invalid value
# in one of them is ignored with a note, and is not an error.
LENIENT_FIELDS = ("seed", "budget", "seconds", "uncounted", *FLAGS)
REAL_FIELDS = ("x", "f", "lower_bound")


def read_fields(given: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Read fields that were given in Python, and leave out ignored ones.

    An error names its field.
    """
    values = {}
    for field, value in given:
        try:
            values[field] = READERS[field](value, ".")
        except IgnoredError:
            pass
        except LipbenchError as error:
            raise LipbenchError(f"{field}: {error}") from None
    return with_standard_status(values)


@lru_cache(maxsize=256)
def field_name(key: str) -> str:
    """The field that a header or key means: 'Lower Bound' is lower_bound, 'fval' is f."""
    normalised_key = "_".join(key.lower().replace("-", " ").replace(".", " ").split())
    return _ALIASES.get(normalised_key, normalised_key)
