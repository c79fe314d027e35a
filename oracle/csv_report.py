"""Verdicts as CSV, safe to open in a spreadsheet."""

import csv
import io
from typing import Any

from lipbench.loader.errors import printable
from lipbench.oracle.report import Report, Result


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return " ".join(value)
    if not isinstance(value, str):
        return value
    text = printable(value)
    # A spreadsheet would run these as formulas; after an apostrophe they are text.
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def to_csv(report: Report) -> str:
    context = {
        "dataset_version": report.dataset_version,
        "feasibility_tolerance": report.tolerances.feasibility,
        "gap_tolerance": report.tolerances.gap,
    }
    out = io.StringIO()
    # Quoted, so that a spreadsheet which splits at semicolons finds no formula inside a name.
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    # The columns of format 1.0 keep their places.
    names = list(Result.model_fields)
    split = names.index("explanation") + 1
    names[split:split] = context
    out.write(",".join(names) + "\n")
    for result in report.results:
        cells = vars(result) | context
        writer.writerow([_cell(cells[name]) for name in names])
    return out.getvalue()
