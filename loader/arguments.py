"""Checks of the arguments of the public functions, with errors that name the wrong argument.

A keyword means the same in every public function, so one table lists what each keyword takes.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from numbers import Number
from typing import Any, NoReturn

from lipbench.loader import shipped
from lipbench.loader.errors import LipbenchError, shown_value
from lipbench.loader.numerals import whole_in_range
from lipbench.loader.problem import Problem


def is_path(value: Any) -> bool:
    path = os.fspath(value) if isinstance(value, os.PathLike) else value
    return isinstance(path, str) and "\0" not in path


def is_problem(value: Any) -> bool:
    return isinstance(value, Problem) or is_path(value)


def is_array(value: Any) -> bool:
    return getattr(value, "ndim", 0) != 0


def is_iterable(value: Any) -> bool:
    """Whether the value is a collection of items. Text and bytes do not count."""
    if isinstance(value, str | bytes | bytearray):
        return False
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) != 0


def _can_name_problems(value: Any) -> bool:
    """Whether the value can name one or more problems.

    The items of an iterator are not checked here, because reading them would use them up.
    """
    if isinstance(value, list | tuple | set | Mapping) or is_array(value):
        return all(map(is_problem, value))
    return is_problem(value) or is_iterable(value)


def _is_number(value: Any) -> bool:
    if isinstance(value, bool) or is_array(value) or not hasattr(value, "__float__"):
        return False
    with suppress(TypeError, ValueError, OverflowError):
        float(value)
        return True
    return isinstance(value, int)


def is_finite(value: Any) -> bool:
    """Whether the value is a finite number within the range of a double."""
    with suppress(OverflowError):
        return _is_number(value) and math.isfinite(value)
    return False


def _is_flag(value: Any) -> bool:
    with suppress(TypeError, ValueError):
        bool(value)
        return True
    return False


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _are_keywords(value: Any) -> bool:
    with suppress(TypeError, ValueError):
        return all(map(_is_text, dict(value)))
    return False


def _optional(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: value is None or fits(value)


_ONE_PROBLEM = "one problem: an id, the path of a document, or a Problem"
_PROBLEMS = "ids, suites, paths, patterns such as 'D*', or Problems"
_EASILY_MISREAD = ("what", "of")  # in backticks, or they would read as ordinary words
_FLAGS = ("guaranteed", "require_all", "keep_best", "resume")
# For each keyword: a test of the value, and the words for what the keyword takes.
_KINDS: dict[str, tuple[Callable[[Any], bool], str]] = {
    **dict.fromkeys(("problem", "what", "of"), (is_problem, _ONE_PROBLEM)),
    **dict.fromkeys(("problems", "only", "path"), (_optional(_can_name_problems), _PROBLEMS)),
    **dict.fromkeys(_FLAGS, (_is_flag, "True or False")),
    **dict.fromkeys(("gap_tol", "feasibility_tol", "timeout"), (_optional(_is_number), "a number")),
    **dict.fromkeys(("budget", "delta"), (_is_number, "a number")),
    **dict.fromkeys(("encoding", "unit"), (_optional(_is_text), "text")),
    **dict.fromkeys(("cost", "format"), (_is_text, "text")),
    "name": (_optional(lambda value: isinstance(value, str | Number)), "text"),
    "output": (_optional(is_path), "the path of a file"),
    "folder": (is_path, "the path of a folder"),
    "on_row": (_optional(callable), "a function of a problem and a row"),
    "parameters": (_optional(_are_keywords), "a dict of keyword arguments"),
}


def refuse_argument(keyword: str, expected_kind: str, value: Any) -> NoReturn:
    """Raise the error for a wrong argument."""
    name = f"`{keyword}`" if keyword in _EASILY_MISREAD else keyword
    message = f"the argument {name} takes {expected_kind}; got {shown_value(value)}"
    if expected_kind in (_ONE_PROBLEM, _PROBLEMS):
        message += f"; the ids are {shipped.ids_in_words()}"
    raise LipbenchError(message)


def check_arguments(**given: Any) -> None:
    """Raise an error for the first argument whose value is of the wrong type for its keyword."""
    for keyword, value in given.items():
        fits, expected_kind = _KINDS[keyword]
        if not fits(value):
            refuse_argument(keyword, expected_kind, value)


def checked_timeout(timeout: Any) -> float | None:
    """Check a timeout in seconds, and return it as a float. None means no limit."""
    check_arguments(timeout=timeout)
    if timeout is None:
        return None
    if not (timeout == timeout and 0 < timeout <= 1e8):
        raise LipbenchError(f"the timeout must be above 0 and at most 1e8 seconds; got {timeout}")
    return float(timeout)


def checked_budget(budget: Any) -> int:
    """Check a budget, and return it as an int. A budget above 2^53, or infinity, becomes 2^53."""
    check_arguments(budget=budget)
    is_huge = budget == budget and budget > 2**53  # NaN is not equal to itself
    return whole_in_range("the budget", 2**53 if is_huge else budget, 1, 2**53)
