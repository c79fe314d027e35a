"""The parameters of a definition: named constants, which may refer to each other in any order."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from typing import Any

from lipbench.loader.errors import LipbenchError, quote, shown_value
from lipbench.loader.expression.constants import value_of
from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.spellings import in_core, is_reserved
from lipbench.loader.formats.base import FrozenDict
from lipbench.loader.numerals import plain_number

_NOT_FINITE = ("inf", "infinity", "nan")
_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*")


def unboxed(value: Any) -> Any:
    """The plain Python value of a NumPy number, or of a list with one element.

    R and Octave write a single value as such a list.
    """
    value = value.tolist() if hasattr(value, "dtype") and hasattr(value, "tolist") else value
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def constant(value: Any, parameters: Mapping[str, str] | None = None) -> str:
    """A number or a constant expression, in the core language."""
    value = unboxed(value)
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal | str):
        raise ValueError(
            f'must be a number or a constant expression such as "2*pi"; got {shown_value(value)}'
        )
    text = str(value)
    with suppress(LipbenchError):  # if it is not a plain number, the parser checks it below
        text = plain_number(text).removeprefix("+")
    node = None if text.lstrip("-") in _NOT_FINITE else parse(in_core(text, parameters))
    if node is None or not node.constant or not math.isfinite(value_of(node)):
        raise ValueError(f"must be a finite constant; got {quote(text)}")
    return to_text(node)


def _check_name(name: str) -> None:
    if not (name.isascii() and name.isidentifier()):
        raise ValueError(f"{quote(name)} is not a name of letters, digits and underscores")
    if is_reserved(name) or name.lower() in _NOT_FINITE:
        raise ValueError(f"{quote(name)} already has a meaning in formulas; choose another name")


def written_out(given: dict[str, Any]) -> FrozenDict:
    """The value of each parameter, as a constant formula that uses no other parameter.

    If a parameter is invalid, only that one is reported, and not the parameters that use it.
    """
    constants: dict[str, str] = {}
    for name, value in given.items():
        _check_name(name)
        with suppress(ValueError):
            constants[name] = constant(value, constants)
    dependencies = {
        name: [
            word for word in _NAME.findall(str(value)) if word in given and word not in constants
        ]
        for name, value in given.items()
        if name not in constants
    }
    try:
        order = list(TopologicalSorter(dependencies).static_order())
    except CycleError as error:
        circle = " uses ".join(map(quote, error.args[1][::-1][:10]))
        raise ValueError(f"a parameter depends on itself: {circle}") from None
    faults = []
    for name in order:
        try:
            if all(other in constants for other in dependencies[name]):
                constants[name] = constant(given[name], constants)
        except ValueError as error:
            faults.append(f"{quote(name)}: {error}")
    if faults:
        raise ValueError("\n".join(faults))
    return FrozenDict(constants)
