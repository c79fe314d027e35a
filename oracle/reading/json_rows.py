"""Records from JSON, JSON Lines, or the same shapes as Python objects."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any

from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.formats.base import MAJOR
from lipbench.loader.jsontext import JsonError, JsonPath, JsonText, several_values
from lipbench.oracle.reading import fields
from lipbench.oracle.reading.layouts import LayoutError, Layouts
from lipbench.oracle.reading.records import Reading, Record
from lipbench.oracle.reading.shards import Study

LineOf = Callable[[JsonPath], int]

_TOP_LEVEL_KEYS = ("results", "solver", *fields.FLAGS, "schema_version", "settings", "unfinished")


def _has_results(value: Any) -> bool:
    keys = value if isinstance(value, Mapping) else ()
    return any(str(key).strip().lower() == "results" for key in keys)


def _members(
    value: Mapping[Any, Any], path: JsonPath, line_of: LineOf, reading: Reading
) -> dict[str, tuple[Any, JsonPath]]:
    members: dict[str, tuple[Any, JsonPath]] = {}
    for key, member in value.items():
        name = fields.field_name(str(key))
        if name in members:
            reading.fault(line_of((*path, key)), f"duplicate key {quote(str(key))}")
        elif name in _TOP_LEVEL_KEYS:
            members[name] = member, (*path, key)
        else:
            reading.unknown[str(key)] = None
    return members


def _flags(top: Mapping[str, Any], reading: Reading) -> dict[str, Any]:
    """The flags that are set at the top of a file.

    An invalid one is ignored with a note, as in a row.
    """
    flags = {}
    for name in fields.FLAGS:
        try:
            if (flag := fields.read_flag(top.get(name), ".")) is not None:
                flags[name] = flag
        except LipbenchError as error:
            reading.unread.setdefault(name, str(error))
    return flags


def _submission_records(
    value: Any, path: JsonPath, line_of: LineOf, reading: Reading
) -> Iterator[Record]:
    members = _members(value, path, line_of, reading)
    texts = {}
    for name in ("solver", "schema_version"):
        member, at = members.get(name, (None, path))
        try:
            texts[name] = fields.read_name(member, ".")
        except LipbenchError as error:
            reading.fault(line_of(at), f"{name}: {error}")
    version = texts.get("schema_version")
    if version and version.partition(".")[0] != str(MAJOR):
        reading.fault(
            line_of(members["schema_version"][1]),
            f"schema_version {quote(version)} is not {MAJOR}.x, which this lipbench reads; "
            "upgrade lipbench",
        )
    settings = members.get("settings", (None,))[0]
    settings = settings if isinstance(settings, dict) else {}
    is_unfinished = members.get("unfinished", (None,))[0] is True
    if settings or is_unfinished:
        reading.study = Study(texts.get("solver"), settings, is_unfinished)
        reading.studies.append(reading.study)
    flags = _flags({name: member for name, (member, _) in members.items()}, reading)
    for record in _row_records(*members["results"], line_of, reading, texts.get("solver")):
        yield record._replace(**flags) if flags else record
    reading.study = None


def _row_records(
    value: Any, path: JsonPath, line_of: LineOf, reading: Reading, solver: str | None = None
) -> Iterator[Record]:
    at = path
    try:
        for row, at in Layouts(reading).rows(value, path):
            if not isinstance(row, Mapping):
                reading.fault(
                    line_of(at), 'a row must be an object, such as {"problem": "D01", "x": 1}'
                )
            elif not path and "problem" not in row and _has_results(row):
                yield from _submission_records(row, at, line_of, reading)
            else:
                yield Record(row.items(), partial(line_of, at), solver)
    except LayoutError as error:
        reading.fault(line_of(at), str(error))


def value_records(value: Any, line_of: LineOf, reading: Reading) -> Iterator[Record]:
    """The records in a JSON value, which is a submission, a list of them, or rows in any layout."""
    return (_submission_records if _has_results(value) else _row_records)(
        value, (), line_of, reading
    )


def _parsed_records(parsed: JsonText, reading: Reading) -> Iterator[Record]:
    for line, fault_text in parsed.duplicates():
        reading.fault(line, fault_text)
    return value_records(parsed.value, parsed.line_of, reading)


def study_records(lines: Iterator[tuple[int, str]], reading: Reading) -> Iterator[Record]:
    """The records of a large study, from the lines that `studies.study_lines` yields."""
    head = JsonText(reading.name, next(lines, (1, ""))[1])
    yield from _parsed_records(head, reading)
    reading.study = reading.studies[-1] if reading.studies else None
    solver = fields.read_name(head.value.get("solver"), ".")
    flags = _flags(head.value, reading)
    for number, line in lines:
        for record in _parsed_records(JsonText(reading.name, line, number), reading):
            yield record._replace(solver=solver, **flags)


def json_records(text: str, reading: Reading) -> Iterator[Record]:
    try:
        single_value = JsonText(reading.name, text)
    except JsonError:
        if (values := several_values(text)) is None:
            raise
    else:
        yield from _parsed_records(single_value, reading)
        return
    texts = list(islice(values, limits.ROWS + 1))
    reading.check_size(len(texts), "line")
    for number, line in texts:
        try:
            yield from _parsed_records(JsonText(reading.name, line, number), reading)
        except JsonError as error:
            reading.add_fault(number, str(error))
