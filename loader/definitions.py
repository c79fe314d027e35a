"""Reading problem definitions from a dict, a list or a file."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, quote, with_notes
from lipbench.loader.expression.spellings import about_an_axis
from lipbench.loader.files import Source, read_text
from lipbench.loader.formats.base import place_in_file, validated
from lipbench.loader.formats.definition import Definition, WrittenFloat
from lipbench.loader.jsontext import JsonPath, JsonText, parse_all

DefinitionLike = Source | Mapping[str, Any]


class Definitions(NamedTuple):
    """The definitions that were read from one file or argument."""

    items: list[Definition]
    is_many: bool  # true for any list, even of one definition; the output is then a bundle
    notices: tuple[str, ...] = ()


class _UncheckedDefinition(NamedTuple):
    """A definition as it was given, before it is checked."""

    value: Any
    source: JsonText | None = None
    at: JsonPath = ()


def _definitions_in_value(parsed: JsonText) -> list[_UncheckedDefinition]:
    if isinstance(parsed.value, list):
        return [_UncheckedDefinition(item, parsed, (k,)) for k, item in enumerate(parsed.value)]
    return [_UncheckedDefinition(parsed.value, parsed)]


def _strings_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _strings_in(part)


def _notes(unchecked: _UncheckedDefinition, name: str) -> Iterator[str]:
    """Notes on formulas that lipbench may read differently from what the user meant."""
    for field in ("parameters", "interval", "objective", "constraints"):
        given_value = unchecked.value.get(field) if isinstance(unchecked.value, Mapping) else None
        for note in filter(None, map(about_an_axis, _strings_in(given_value))):
            yield f"{place_in_file(name, unchecked.source, (*unchecked.at, field))}: {note}"


def _validated(
    unchecked: Iterable[_UncheckedDefinition],
    name: str,
    is_many: bool,
    default_id: str | None = None,
) -> Definitions:
    """Check the definitions and return them. If any are wrong, one error lists all the faults."""
    by_id: dict[str, Definition] = {}
    notices: list[str] = []
    faults = []
    for value, source, at in unchecked:
        if default_id and isinstance(value, dict):
            value = {"id": default_id} | value
        try:
            definition = validated(Definition, value, name, source, at)
            notices += _notes(_UncheckedDefinition(value, source, at), name)
            if by_id.setdefault(definition.id, definition) is not definition:
                where = place_in_file(name, source, at)
                faults.append(
                    f"{where}: the id {quote(definition.id)} is used twice; give each definition "
                    "its own"
                )
        except LipbenchError as error:
            faults.append(str(error))
        if len(faults) == limits.FAULTS:
            faults.append(f"{name}: stopped after {limits.FAULTS:,} faults")
            break
    if faults or not by_id:
        message = "\n".join(faults) or f"{name}: there are no definitions"
        raise LipbenchError(with_notes(message, notices))
    return Definitions(list(by_id.values()), is_many, tuple(notices))


def _refuse_text_in_place_of_a_path(text: str) -> None:
    """Raise an error if the text, given as a path, looks like JSON or like a formula."""
    if text.lstrip().startswith(("{", "[")):
        raise LipbenchError(
            f"{quote(text)} looks like JSON, and not like the path of a file; save it in a file, "
            "or in Python give the dict that json.loads makes of it"
        )
    has_a_suffix = re.search(r"\.[A-Za-z]+$", text)
    if re.search(r"\bx\b", text) and re.search(r"[(*^+ ]|^-?x$", text) and not has_a_suffix:
        raise LipbenchError(
            f"{quote(text)} looks like a formula, and not like the path of a file; a definition "
            'also needs an id and an interval, as in {"id": "mine", "interval": [0, 1], '
            f'"objective": "{quote(text)[1:-1]}"}}'
        )


def read_definitions(
    source: DefinitionLike | Iterable[Mapping[str, Any]],
    encoding: str | None = None,
    default_id: str | None = None,
) -> Definitions:
    """The definitions in a dict, a list or a file. With `default_id`, an id is optional."""
    if isinstance(source, Mapping | Definition):
        value = source if isinstance(source, Definition) else dict(source)
        return _validated([_UncheckedDefinition(value)], "definition", False, default_id=default_id)
    if not isinstance(source, str | os.PathLike):
        items = (_UncheckedDefinition(item, None, (k,)) for k, item in enumerate(source))
        return _validated(items, "definitions", True)
    if isinstance(source, str) and not os.path.lexists(source):
        _refuse_text_in_place_of_a_path(source)
    file = read_text(source, encoding)
    first, *others = values = parse_all(file, WrittenFloat)
    is_many = bool(others) or isinstance(first.value, list)
    if not is_many and len(file.text) > limits.DEFINITION_BYTES:
        raise LipbenchError(f"{file.name}: larger than the limit of 1 MB for one definition")
    unchecked = (each for parsed in values for each in _definitions_in_value(parsed))
    is_many |= file.name.lower().endswith(".jsonl")
    return _validated(unchecked, file.name, is_many, default_id)
