"""Reading numbers in the many ways that people and programs write them, and writing decimals."""

import math
import re
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from numbers import Integral

from lipbench.loader.errors import LipbenchError, quote, shown_value

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "null", "none", "missing", "nothing", "[]"})

_MINUS = str.maketrans("−–", "--")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++[.,]?[0-9]*+|[.,][0-9]++)(?:[ed][+-]?[0-9]++)?")
_INF_OR_NAN = re.compile(r"([+-]?(?:inf|infinity|nan))(?:\(ind\))?")
_FORTRAN_EXPONENT = re.compile(r"^(\s*[+-]?[0-9]*[.,][0-9]+)([+-][0-9]{3}\s*)$")
_DECIMAL_OR_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WITH_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}([.,' \u00a0\u202f])[0-9]{3}(?:\1[0-9]{3})*+")


def _normalised(text: str) -> str:
    return text.strip().lower().translate(_MINUS)


def decimal_mark(cells: Iterable[str], default: str = ".") -> str:
    """The decimal mark that these cells use: '.' or ',', or '' if they use both.

    A cell such as 1,234 is ambiguous and is ignored. If no cell decides, the result is `default`.
    """
    decimals = filter(
        _DECIMAL.fullmatch, (c for c in map(_normalised, cells) if "," in c or "." in c)
    )
    marks = {
        "," if "," in cell else "."
        for cell in decimals
        if not _DECIMAL_OR_THOUSANDS.fullmatch(cell)
    }
    return "" if len(marks) == 2 else next(iter(marks), default)


def plain_number(text: str, mark: str = ".") -> str:
    """The number in `text`, rewritten so that Python's `float` can read it.

    `mark` is the file's decimal mark. It decides whether 1,234 is a decimal number.
    """
    cell = _normalised(text)
    if _DECIMAL.fullmatch(cell):
        if _DECIMAL_OR_THOUSANDS.fullmatch(cell) and cell[-4] != mark:
            raise LipbenchError(
                f"{quote(text)} is ambiguous: '{cell[-4]}' could mark decimals or thousands; use "
                "one decimal mark in the whole file, and no thousands separators"
            )
        return cell.replace(",", ".").replace("d", "e")
    if inf_or_nan := _INF_OR_NAN.fullmatch(cell):
        return inf_or_nan[1]
    raise LipbenchError(f"{quote(text)} is not a number")


def program_number(text: str, mark: str = ".") -> str:
    """Like `plain_number`, but also for Fortran's 3.1-114, which means 3.1e-114."""
    return plain_number(_FORTRAN_EXPONENT.sub(r"\1e\2", text), mark)


def finite_or_none(value: float | None) -> float | None:
    """The value, or None if it is NaN or infinite, which JSON cannot hold."""
    return value if value is not None and math.isfinite(value) else None


def whole_in_range(name: str, value: object, least: int, most: int) -> int:
    """The value as an int. It is an error if it is not a whole number from `least` to `most`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise LipbenchError(
        f"{name} must be a whole number from {least} to {most:,}, not {shown_value(value)}"
    )


def plain_count(text: str, mark: str = ".") -> str:
    """Like `plain_number`, but for a whole number, in which 1,234 can only mean 1234."""
    has_thousands = _WITH_THOUSANDS.fullmatch(text.strip())
    if has_thousands and mark and has_thousands[1] != mark:
        return has_thousands[0].replace(has_thousands[1], "")
    return plain_number(text, mark)


def decimal(value: Fraction, digits: int, upward: bool) -> str:
    """The value as a decimal with this many digits, rounded up or down."""
    # Each setting is given, since the others would come from the user's `DefaultContext`.
    context = Context(
        digits, ROUND_CEILING if upward else ROUND_FLOOR, MIN_EMIN, MAX_EMAX, clamp=0, traps=[]
    )
    rounded = context.divide(value.numerator, value.denominator).normalize(context)
    return format(rounded, "f" if -7 < rounded.adjusted() < digits else "e")
