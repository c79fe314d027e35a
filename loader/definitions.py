"""Reading one definition, or many as a list or as JSON Lines."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, quote, with_notes
from lipbench.loader.files import Source, TextFile, read_text
from lipbench.loader.formats.base import place, validated
from lipbench.loader.formats.definition import Definition, Written
from lipbench.loader.jsontext import (
    JsonError,
    JsonPath,
    JsonText,
    is_json_lines,
    json_lines,
    parse_json,
)

DefinitionLike = Source | Mapping[str, Any]


class Definitions(NamedTuple):
    items: list[Definition]
    is_many: bool  # even a list of one gives a bundle
    notices: tuple[str, ...] = ()


class _Given(NamedTuple):
    value: Any
    source: JsonText | None = None
    at: JsonPath = ()


def _lines(file: TextFile) -> Iterator[_Given]:
    for number, line in json_lines(file.text):
        parsed = JsonText(file.name, line, number, Written)
        for _, what in parsed.duplicates():
            raise JsonError(f"{file.name}, line {number}: {what}")
        yield _Given(parsed.value, parsed)


def _validated(given: Iterable[_Given], name: str, notices: Iterable[str] = ()) -> list[Definition]:
    found: dict[str, Definition] = {}
    faults = []
    for value, source, at in given:
        try:
            definition = validated(Definition, value, name, source, at)
            if found.setdefault(definition.id, definition) is not definition:
                faults.append(
                    f"{place(name, source, at)}: the id {quote(definition.id)} is used twice"
                )
        except LipbenchError as error:
            faults.append(str(error))
        if len(faults) == limits.FAULTS:
            faults.append(f"{name}: stopped after {limits.FAULTS:,} faults")
            break
    if faults or not found:
        raise LipbenchError(
            with_notes("\n".join(faults) or f"{name}: there are no definitions", notices)
        )
    return list(found.values())


def read_definitions(
    source: DefinitionLike | Iterable[Mapping[str, Any]], encoding: str | None = None
) -> Definitions:
    if isinstance(source, Mapping | Definition):
        return Definitions(
            _validated(
                [_Given(source if isinstance(source, Definition) else dict(source))], "definition"
            ),
            False,
        )
    if not isinstance(source, str | os.PathLike):
        items = (_Given(item, None, (k,)) for k, item in enumerate(source))
        return Definitions(_validated(items, "definitions"), True)
    file = read_text(source, encoding)
    given: Iterable[_Given]
    try:
        parsed = parse_json(file, Written)
    except JsonError:
        if not is_json_lines(file.text):
            raise
        given, is_many = _lines(file), True
    else:
        if is_many := isinstance(parsed.value, list):
            given = (_Given(item, parsed, (k,)) for k, item in enumerate(parsed.value))
        elif len(file.text) > limits.DEFINITION_BYTES:
            raise LipbenchError(f"{file.name}: larger than the limit of 1 MB for one definition")
        else:
            given, is_many = [_Given(parsed.value, parsed)], file.name.lower().endswith(".jsonl")
    return Definitions(_validated(given, file.name, file.notices), is_many, file.notices)
