"""Reading a submission into rows. Every bad row is reported, in one error."""

import os
from array import array
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from lipbench.loader.catalogue import Catalogue
from lipbench.loader.errors import LipbenchError, quote, suggestion, with_notes
from lipbench.loader.files import Source, TextFile, name_of, read_text
from lipbench.loader.jsontext import JsonPath, without_leading_comments
from lipbench.loader.problem import Problem
from lipbench.oracle.reading.fields import LENIENT, READERS, field_name
from lipbench.oracle.reading.json_rows import json_records, study_records, value_records
from lipbench.oracle.reading.records import Reading, Record
from lipbench.oracle.reading.studies import is_large_study, study_lines
from lipbench.oracle.reading.table_rows import table_records
from lipbench.oracle.submission import Row, Submission

SubmissionLike = Source | Submission | Mapping[str, Any] | Iterable[Mapping[str, Any]]

_field_name = lru_cache(maxsize=256)(field_name)
_MOST_SUGGESTIONS = 20


class Rows(NamedTuple):
    rows: list[Row]
    notices: list[str]
    settings: Mapping[str, Any] | None = None


def _make_row(
    items: Iterable[tuple[Any, Any]], catalogue: Catalogue, reading: Reading, solver: str | None
) -> Row | list[str]:
    """The row, or what is wrong with it."""
    values: dict[str, Any] = {"solver": solver}
    seen, faults = set(), []
    for key, value in items:
        field = _field_name(str(key))
        if field not in READERS:
            reading.unknown[str(key)] = None
        elif field in seen and field not in LENIENT:
            faults.append(f"duplicate key: {quote(key)} gives {field} a second time")
        else:
            seen.add(field)
            try:
                found = READERS[field](value, reading.mark)
                if found is not None:
                    values[field] = catalogue.resolve(found) if field == "problem" else found
            except LipbenchError as error:
                if field in LENIENT:
                    reading.unread.setdefault(field, str(error))
                    continue
                faults.append(str(error) if field == "problem" else f"{field}: {error}")
                values.setdefault(field, None)
    if "problem" not in values:
        faults.append("the row names no problem")
    trace = values.get("trace")
    for field in ("trace_evaluations", "trace_completed"):
        if values.get(field) and len(values[field]) != (0 if trace is None else len(trace)):
            faults.append(f"{field} and trace differ in length")
    if reading.unit == "line" and isinstance(trace, list) and len(trace) > 100:
        values["trace"] = array("d", trace)  # a quarter of the memory
    return faults or Row(**values)


def _names(record: Record, problem: Problem, catalogue: Catalogue) -> bool:
    with suppress(LipbenchError):
        given = (
            READERS["problem"](v, ".") for k, v in record.items if _field_name(str(k)) == "problem"
        )
        name = next(given, None) or ""
        return catalogue.knows(name) and catalogue.resolve(name).id == problem.id
    return False


def _collect(records: Iterable[Record], catalogue: Catalogue, reading: Reading) -> Rows:
    rows = []
    for record in records:
        if reading.only and not _names(record, reading.only, catalogue):
            continue
        row = _make_row(record.items, catalogue, reading, record.solver)
        if isinstance(row, Row):
            rows.append(row)
        else:
            reading.fault(record.line(), "; ".join(row))
        reading.check_size(len(rows) + len(reading.faults))
    for index, key in enumerate(reading.unknown):
        hint = suggestion(key, READERS) if index < _MOST_SUGGESTIONS and len(key) > 2 else ""
        reading.notices.append(f"{reading.name}: unknown column {quote(key)} is ignored{hint}")
    for field, reason in reading.unread.items():
        reading.notices.append(
            f"{reading.name}: {field} is ignored where it does not fit: {reason}"
        )
    if reading.faults:
        faults = [text for _, text in sorted(reading.faults, key=lambda fault: fault[0])]
        raise LipbenchError(with_notes("\n".join(faults), reading.notices))
    if not rows and not reading.only:
        raise LipbenchError(f"{reading.name}: there are no rows to judge")
    return Rows(rows, reading.notices, reading.settings)


def parse_submission(file: TextFile, catalogue: Catalogue, only: Problem | None = None) -> Rows:
    reading = Reading(file.name, only=only, notices=list(file.notices))
    text = without_leading_comments(file.text)
    start = text.lstrip()
    # A title in brackets above a table is not the start of a JSON list.
    is_json = start[:1] == "{" or (start[:1] == "[" and not start[1:2].isalpha())
    if not file.text.strip():
        return _collect((), catalogue, reading)
    records = (
        json_records(text, reading) if is_json else table_records(file.text, catalogue, reading)
    )
    return _collect(records, catalogue, reading)


def _row_number(path: JsonPath) -> int:
    return next((part + 1 for part in reversed(path) if isinstance(part, int)), 1)


def read_submission(
    source: SubmissionLike,
    catalogue: Catalogue,
    encoding: str | None = None,
    only: Problem | None = None,
) -> Rows:
    """The rows of a file ('-' is standard input), or of the same shapes as Python objects."""
    if isinstance(source, str | os.PathLike):
        if is_large_study(source):
            reading = Reading(name_of(source), only=only)
            return _collect(study_records(study_lines(source), reading), catalogue, reading)
        return parse_submission(read_text(source, encoding), catalogue, only)
    value = source.model_dump() if isinstance(source, Submission) else source
    reading = Reading("submission", unit="row", only=only)
    records = value_records(
        value if isinstance(value, Mapping) else list(value), _row_number, reading
    )
    return _collect(records, catalogue, reading)
