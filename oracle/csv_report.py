"""Verdicts as CSV, safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from lipbench.loader.errors import printable
from lipbench.oracle.report import Report, Result


def _csv_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return " ".join(value)
    if not isinstance(value, str):
        return value
    text = printable(value)
    # A spreadsheet would run these as formulas; after an apostrophe they are text.
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def csv_text(heads: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    out = io.StringIO()
    out.write(",".join(heads) + "\n")
    # Text is quoted, so that a spreadsheet that splits at semicolons cannot find a formula in a
    # name.
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_csv_cell, row) for row in rows)
    return out.getvalue()


def to_csv(report: Report) -> str:
    context = {
        "dataset_version": report.dataset_version,
        "feasibility_tolerance": report.tolerances.feasibility,
        "gap_tolerance": report.tolerances.gap,
    }
    names = [*Result.model_fields, *context]
    rows = (vars(result) | context for result in report.results)
    return csv_text(names, ([row[name] for name in names] for row in rows))
