"""The kinds of value that the public functions take, and errors that name a wrong argument.

A keyword means the same in every public function, so one table serves them all.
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
    """Whether it has items that could be more than characters or bytes."""
    if isinstance(value, str | bytes | bytearray):
        return False
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) != 0


def _are_problems(value: Any) -> bool:
    """Whether it can name problems. An iterator's items are checked only when they are used."""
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
    """Whether it is a number that a double can hold."""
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
_EASILY_MISREAD = ("what", "of")  # unmarked, these would read as words of the sentence
_FLAGS = ("guaranteed", "require_all", "keep_best", "resume")
# For each keyword, what fits it and how to say that.
_KINDS: dict[str, tuple[Callable[[Any], bool], str]] = {
    **dict.fromkeys(("problem", "what", "of"), (is_problem, _ONE_PROBLEM)),
    **dict.fromkeys(("problems", "only", "path"), (_optional(_are_problems), _PROBLEMS)),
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


def refuse(keyword: str, takes: str, value: Any) -> NoReturn:
    """Raise the error for a wrong argument."""
    name = f"`{keyword}`" if keyword in _EASILY_MISREAD else keyword
    message = f"the argument {name} takes {takes}; got {shown_value(value)}"
    if takes in (_ONE_PROBLEM, _PROBLEMS):
        message += f"; the ids are {shipped.ids_in_words()}"
    raise LipbenchError(message)


def check_arguments(**given: Any) -> None:
    """Refuse the first of these arguments that is not of the kind that its keyword takes."""
    for keyword, value in given.items():
        fits, takes = _KINDS[keyword]
        if not fits(value):
            refuse(keyword, takes, value)


def checked_timeout(timeout: Any) -> float | None:
    """A timeout in seconds, as a float. None sets no limit."""
    check_arguments(timeout=timeout)
    if timeout is None:
        return None
    if not (timeout == timeout and 0 < timeout <= 1e8):
        raise LipbenchError(f"the timeout must be above 0 and at most 1e8 seconds; got {timeout}")
    return float(timeout)


def checked_budget(budget: Any) -> int:
    """A budget as a whole number. Any that is huge, or infinite, sets no limit in practice."""
    check_arguments(budget=budget)
    is_huge = budget == budget and budget > 2**53
    return whole_in_range("the budget", 2**53 if is_huge else budget, 1, 2**53)
