"""Reading and checking the values of one record."""

from array import array
from collections.abc import Iterator, Mapping
from typing import Any

from lipbench.loader.catalogue import UnknownProblemError
from lipbench.loader.errors import LipbenchError, quote
from lipbench.oracle.reading import fields
from lipbench.oracle.reading.fields import READERS, CustomStatus, field_name
from lipbench.oracle.reading.other_names import other_claims
from lipbench.oracle.reading.records import SHARED_FIELDS, Reading, Record


def _disagreements(values: Mapping[str, Any]) -> Iterator[str]:
    """The errors in how `trace` and the other fields about a row's trials fit together."""
    trials = 0 if values.get("trace") is None else len(values["trace"])
    for field in ("trace_evaluations", "trace_completed"):
        if values.get(field) and len(values[field]) != trials:
            yield f"{field} and trace differ in length; each needs one item for each trial"
    if (calls := values.get("trace_calls")) and values.get("problem"):
        if len(calls.trials) != trials:
            yield (
                "the trials of trace_calls and trace differ in length; each needs one item for "
                "each trial"
            )
        functions = {function.name for function in values["problem"].document.functions}
        if unknown := sorted(name for name in calls.names if name.rstrip("'") not in functions):
            yield f"trace_calls: the problem has no {unknown[0]}"


def values_of(record: Record, reading: Reading) -> tuple[dict[str, Any], list[str]]:
    """The values of the record's fields, and a list of the errors in them."""
    values: dict[str, Any] = {field: getattr(record, field) for field in SHARED_FIELDS}
    seen, faults, others = set(), [], []
    for key, value in record.items:
        field = field_name(str(key))
        if field not in READERS:
            reading.unknown[str(key)] = None
            others.append((str(key), value))
        elif field in seen and field not in fields.LENIENT_FIELDS:
            faults.append(f"duplicate key: {quote(key)} gives {field} a second time")
        else:
            seen.add(field)
            try:
                parsed = READERS[field](value, reading.mark)
                if field == "problem" and parsed is not None:
                    values[field] = reading.catalogue.resolve(parsed)
                elif parsed is not None:
                    values[field] = parsed
            except UnknownProblemError as error:
                # If --problems was forgotten, every row has an unknown id, so only the first is
                # reported.
                faults += [] if reading.unknown_problems else [str(error)]
                reading.unknown_problems[parsed], values[field] = None, None
            except LipbenchError as error:
                if field in fields.LENIENT_FIELDS or isinstance(error, fields.IgnoredError):
                    reading.unread.setdefault(field, str(error))
                else:
                    faults.append(str(error) if field == "problem" else f"{field}: {error}")
                    values.setdefault(field, None)
    reading.seen |= seen
    if others:
        claims = other_claims(others, seen, reading.mark)
        values |= claims.values
        reading.synonyms |= dict.fromkeys(claims.read)
        reading.unread_keys |= dict.fromkeys(claims.unread)
        reading.keys_without_a_number |= dict.fromkeys(claims.not_numbers)
    reading.unread_keys |= dict.fromkeys(values.get("unread_keys") or ())
    if "problem" not in values:
        faults.append("the row names no problem; give its id, such as D01, as 'problem'")
    faults += _disagreements(values)
    trace = values.get("trace")
    if reading.unit == "line" and isinstance(trace, list) and len(trace) > 100:
        values["trace"] = array("d", trace)  # an array takes a quarter of a list's memory
    if isinstance(values.get("status"), CustomStatus):
        reading.words[values["status"]] = None
    return fields.with_standard_status(values), faults
