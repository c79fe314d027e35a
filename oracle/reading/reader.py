"""Reading a submission into rows. Every bad row is reported, in one error."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import IO, Any, NamedTuple, cast

from lipbench.loader import shipped
from lipbench.loader.arguments import is_iterable, refuse_argument
from lipbench.loader.catalogue import Catalogue
from lipbench.loader.errors import LipbenchError, count_with_noun, quote, with_notes
from lipbench.loader.files import Source, TextFile, name_of, read_open, read_text
from lipbench.loader.jsontext import JsonPath, without_leading_comments
from lipbench.oracle.reading.comments import note_comments
from lipbench.oracle.reading.copies import without_copies
from lipbench.oracle.reading.fields import READERS, field_name
from lipbench.oracle.reading.json_rows import json_records, study_records, value_records
from lipbench.oracle.reading.other_names import about_an_unread_key, hint_for, synonym_of
from lipbench.oracle.reading.other_prints import (
    ENCODED_TWICE,
    about_unsupported_layout,
    is_encoded_twice,
)
from lipbench.oracle.reading.records import Reading, Record
from lipbench.oracle.reading.row_values import values_of
from lipbench.oracle.reading.shards import Study
from lipbench.oracle.reading.solutions import solution_row
from lipbench.oracle.reading.studies import is_large_study, study_lines
from lipbench.oracle.reading.table_rows import table_records
from lipbench.oracle.submission import Row, Submission, SubmissionRow, fingerprint

RowLike = Mapping[str, Any] | SubmissionRow
SubmissionLike = Source | IO[Any] | Submission | RowLike | Iterable[RowLike]


class LeftOut(NamedTuple):
    """The rows of a file that were left out, because their problems are not in the chosen set."""

    by_solver: Counter[str | None]
    unknown_ids: dict[str, None]  # the ids among them that are not known at all, in order


class Rows(NamedTuple):
    """A submission that has been read."""

    rows: list[Row]
    notices: list[str]
    left_out: LeftOut
    studies: list[Study]
    incomplete: list[str]  # the lines and claims that cannot be checked

    @property
    def settings(self) -> Mapping[str, Any]:
        """The settings that `lipbench run` wrote; empty for any other file."""
        return self.studies[-1].settings if self.studies else {}

    @property
    def is_a_shard(self) -> bool:
        return "shard" in self.settings


def _value_of(record: Record, field: str) -> Any:
    """The value of one field of a record; None if it is missing or invalid."""
    values = (READERS[field](v, ".") for k, v in record.items if field_name(str(k)) == field)
    with suppress(LipbenchError):
        return next(values, None)
    return None


def _was_run_on_other_formulas(study: Study, catalogue: Catalogue) -> bool:
    """Whether a study's checksum shows that it was made with other formulas for the same ids."""
    checksum, names = study.settings.get("problems"), dict.fromkeys(name for name, _ in study.runs)
    if not checksum or not all(map(catalogue.id_of, names)):
        return False
    problems_in_rows = [catalogue.resolve(name) for name in names]
    if not study.is_unfinished:
        # The rows may have been sorted since.
        ids, order = {p.id for p in problems_in_rows}, (*catalogue.ids, *shipped.suite_entries())
        in_order = (catalogue.resolve(id) for id in dict.fromkeys(order) if id in ids)
        return all(checksum != fingerprint(each) for each in (problems_in_rows, in_order))
    # An unfinished file names only some of its problems. Most likely it was run on all the added
    # ones.
    added_problems = [catalogue.resolve(id) for id in catalogue.ids if not shipped.canonical_id(id)]
    is_shipped = any(shipped.canonical_id(p.id) or shipped.suite_id(p.id) for p in problems_in_rows)
    if isinstance(shard := study.settings.get("shard"), dict):
        checksum = shard.get("study")
    return not is_shipped and checksum not in (
        fingerprint(problems_in_rows),
        fingerprint(added_problems),
    )


def _report_other_keys(reading: Reading) -> None:
    """Say what has become of each column or key that is not a field."""
    # If a column has numbers, its other values are probably damaged ones.
    damaged = [key for key in reading.keys_without_a_number if key in reading.synonyms]
    for key in dict.fromkeys([*reading.unread_keys, *damaged]):
        reading.leave_unchecked(about_an_unread_key(key))
    absent = READERS.keys() - reading.seen
    for key in reading.unknown:
        if key in reading.synonyms:
            reading.notice(f"the column {quote(key)} is read as {synonym_of(key)}")
        elif key not in reading.unread_keys:
            reading.notice(f"unknown column {quote(key)} is ignored{hint_for(key, absent)}")


def _add_notices(rows: list[Row], reading: Reading) -> None:
    for field, reason in reading.unread.items():
        reading.notice(f"invalid values of {field} are ignored: {reason}")
    if words := [quote(word) for word in reading.words]:
        statuses = ", ".join(words[:10]) + (" and others" if len(words) > 10 else "")
        reading.notice(
            f"the status {statuses} is not a standard one; such a row is judged by its x, and "
            "fails if it has none"
        )
    if len(reading.unknown_problems) > 1:
        other_ids = count_with_noun(len(reading.unknown_problems) - 1, "more unknown id")
        reading.notice(f"it has {other_ids}")
    solver_above = next((a.solver for a, b in pairwise(rows) if a.solver and not b.solver), None)
    if solver_above:
        reading.notice(
            f"rows with an empty solver, such as the one under {quote(solver_above)}, belong to an "
            "unnamed solver; repeat the name in each row"
        )


def _failing_nan(row: Row) -> str | None:
    """The name of the field (f or lower_bound) that is NaN and so fails the row, or None."""
    has_a_point = row.status == "solution" and row.x is not None and math.isfinite(row.x)
    if has_a_point and row.f is not None and math.isnan(row.f):
        return "f"
    has_no_bound = row.lower_bound is not None and math.isnan(row.lower_bound)
    return "lower_bound" if has_no_bound and row.problem.feasible else None


def _rows_from_records(records: Iterable[Record], reading: Reading) -> Rows:
    rows, all_have_a_status, left_out = [], True, LeftOut(Counter(), {})
    may_note_nan = True
    chosen_ids = reading.catalogue.only and set(reading.catalogue.ids)
    for record in records:
        if (chosen_ids or reading.study) and (name := _value_of(record, "problem")):
            if reading.study:
                reading.study.runs[name, _value_of(record, "seed")] = None
            if chosen_ids and reading.catalogue.id_of(name) not in chosen_ids:
                left_out.by_solver[_value_of(record, "solver") or record.solver] += 1
                if reading.catalogue.id_of(name) is None:
                    left_out.unknown_ids[name] = None
                continue
        values, faults = values_of(record, reading)
        if faults:
            reading.fault(record.line(), "; ".join(faults))
        elif values["problem"]:
            rows.append(Row(**values))
            all_have_a_status &= "status" in values
            if reading.is_printed and may_note_nan and (field := _failing_nan(rows[-1])):
                may_note_nan = False
                reading.notice(
                    f"{field} is NaN, which is a value and fails the row; pandas prints an empty "
                    "cell as NaN, so write the table with to_csv, or with to_string(na_rep='NA')",
                    record.line(),
                )
        reading.check_size(len(rows))
    _report_other_keys(reading)
    _add_notices(rows, reading)
    if reading.faults:
        raise reading.error()
    if not (rows or left_out.by_solver):
        raise LipbenchError(
            f"{reading.name}: there are no rows to judge; write one row for each answer, with its "
            "problem and x"
        )
    if not ("x" in reading.seen or all_have_a_status):
        raise LipbenchError(
            with_notes(
                f"{reading.name}: there is no column x, which every row without a status needs",
                reading.notices,
            )
        )
    for study in reading.studies:
        study.has_other_formulas = _was_run_on_other_formulas(study, reading.catalogue)
    rows = without_copies(rows, reading)
    return Rows(rows, reading.notices, left_out, reading.studies, reading.incomplete)


def parse_submission(file: TextFile, catalogue: Catalogue) -> Rows:
    reading = Reading(file.name, catalogue)
    text = without_leading_comments(file.text)
    start = text.lstrip()[:2]
    if not file.text.strip():
        return _rows_from_records((), reading)
    if is_encoded_twice(text):
        raise reading.refusal(1, ENCODED_TWICE)
    # A table may start with a title in brackets, which is not the start of a JSON list.
    is_json = start[:1] == "{" or (start[:1] == "[" and not start[1:].isalpha())
    if is_json:
        above = file.text[: len(file.text) - len(text.lstrip())]
        note_comments(enumerate(above.split("\n"), 1), None, reading)
        return _rows_from_records(json_records(text, reading), reading)
    try:
        return _rows_from_records(table_records(file.text, reading), reading)
    except LipbenchError:
        if unsupported := about_unsupported_layout(file.text):
            raise reading.refusal(*unsupported) from None
        raise


def _row_number(path: JsonPath) -> int:
    return next((part + 1 for part in reversed(path) if isinstance(part, int)), 1)


def _as_objects(source: Any) -> Any:
    """Convert a submission that was given in Python to the dicts and lists of its JSON form."""
    if isinstance(source, Submission):
        return source.model_dump()
    if hasattr(source, "lazy") and hasattr(source, "collect_schema"):  # polars
        return source.lazy().collect().to_dicts()
    if hasattr(source, "columns") and hasattr(source, "to_dict"):  # in pandas, NaN is an empty cell
        return source.astype(object).where(source.notna(), None).to_dict("split")
    if hasattr(source, "notna") and hasattr(source, "index"):  # a Series: one row, or one column
        values = source.astype(object).where(source.notna(), None)
        if "problem" in values.index:
            return values.to_dict()
        column = source.name if field_name(str(source.name)) in READERS else "x"
        return {"name": column, "index": values.index.tolist(), "data": values.tolist()}
    if isinstance(source, Mapping):
        return source
    if not is_iterable(source):
        refuse_argument("submission", "rows, or a table of them", source)
    return [row.model_dump() if isinstance(row, SubmissionRow) else row for row in source]


def read_solutions(
    paths: Sequence[Source], solver: str, catalogue: Catalogue, encoding: str | None = None
) -> Rows:
    """The rows of one solver's .sol files. Each file gives one row."""
    reading = Reading(solver, catalogue, unit="file", files=[*map(name_of, paths)])

    def records() -> Iterator[Record]:
        for number, path in enumerate(paths):
            try:
                row = solution_row(path, encoding)
            except LipbenchError as error:
                reading.add_fault(number, str(error))
            else:
                yield Record(row.items(), partial(int, number), solver)

    return _rows_from_records(records(), reading)


def read_submission(
    source: SubmissionLike, catalogue: Catalogue, encoding: str | None = None
) -> Rows:
    """The rows of a file ('-' is standard input), or of a submission that is given as Python
    objects.
    """
    if not isinstance(source, str | os.PathLike):
        if callable(getattr(source, "read", None)):
            return parse_submission(read_open(cast(IO[Any], source), encoding), catalogue)
        reading = Reading("submission", catalogue, unit="row")
        return _rows_from_records(value_records(_as_objects(source), _row_number, reading), reading)
    if is_large_study(source):
        reading = Reading(name_of(source), catalogue)
        return _rows_from_records(study_records(study_lines(source), reading), reading)
    return parse_submission(read_text(source, encoding), catalogue)
