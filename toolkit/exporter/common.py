"""Helpers for all the source code exports.

Users' text appears only in string literals, never in comments.
"""

import re
from collections.abc import Iterable, Sequence

from lipbench.loader import shipped
from lipbench.loader.problem import Problem


def banner() -> str:
    version = shipped.index().version
    return f"Test problems from lipbench, data set {version}. Generated; MIT licence."


def identifiers(problems: Sequence[Problem]) -> list[str]:
    """For each problem, a distinct name of letters, digits and single underscores."""
    names_by_lower_case: dict[str, str] = {}
    for problem in problems:
        stem = re.sub(r"[^A-Za-z0-9]+", "_", problem.id)[:32].strip("_")
        stem = stem if stem[:1].isalpha() else f"p{stem}"
        name, number = stem, 1
        while name.lower() in names_by_lower_case:
            number += 1
            name = f"{stem}_{number}"
        names_by_lower_case[name.lower()] = name
    return list(names_by_lower_case.values())


def short_number(literal: str) -> str:
    """A number as JavaScript and MATLAB write it."""
    return {"inf": "(1/0)", "nan": "(0/0)"}.get(literal) or repr(float(literal)).removesuffix(".0")


def numbers(values: Iterable[float]) -> str:
    return ", ".join(map(repr, values))
