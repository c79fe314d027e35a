"""A comparison's tables and figures as files for a paper."""

from collections.abc import Iterator

from lipbench.experiment.comparison import records
from lipbench.experiment.comparison.compared import Compared
from lipbench.experiment.comparison.conditions import NOT_RUN_RULE
from lipbench.experiment.plotting.style import rendered
from lipbench.experiment.report import grids, tables
from lipbench.experiment.report.cells import Table
from lipbench.experiment.report.latex import to_paragraph
from lipbench.experiment.report.pdf import to_figure
from lipbench.experiment.report.typesetting import to_latex
from lipbench.oracle.csv_report import csv_text

_TABLES = ("summary", "costs", "gaps", "calls", "mean-calls")
_CURVES = ("targets", "convergence", "operational", "performance", "data")
# Every file that an export may write. These are checked against the inputs before any work is done.
EXPORTED_NAMES = (
    *(f"{name}.tex" for name in (*_TABLES, "conditions", "times")),
    *(f"{name}.csv" for name in (*_TABLES, "pairs", "operational-zones")),
    *(f"{name}.{format}" for name in _CURVES for format in ("csv", "pdf", "svg")),
)


def _csv(sheet: records.Sheet) -> str:
    def plain(value: object) -> object:
        return int(value) if isinstance(value, float) and value.is_integer() else value

    return csv_text(sheet.columns, (map(plain, record.values()) for record in sheet.records))


def _tables(compared: Compared) -> Iterator[tuple[str, dict[str, Table], str]]:
    """For each LaTeX file: its name, its tables by title, and a description of them."""
    measure = compared.measure
    yield "summary", {"": tables.summary(compared)}, "The ranking; conditions.tex has its rules."
    costs = grids.costs(compared, compared.main_costs)
    yield "costs", {"": costs}, f"Expected running time in {measure} ({measure.title})."
    yield "gaps", {"": grids.gaps(compared)}, "The median relative gap of the best feasible trial."
    explanation = "Trials and calls of a whole run; of repeats, the mean."
    yield "calls", grids.calls(compared) or {"": Table(["problem", "trials"], [])}, explanation
    yield "mean-calls", {"": tables.mean_calls(compared)}, explanation
    if (times := tables.times(compared)).rows:
        yield "times", {"": times}, "Seconds for a run, and lower bounds on f*."


def _remarks(compared: Compared, name: str) -> list[str]:
    """The remarks to print below the table of this name, since it will be read without the page."""
    remarks = list(compared.caveats)
    if name in ("summary", "gaps") and any(s.score.not_run for s in compared.ranking.values()):
        remarks.insert(1, NOT_RUN_RULE)
    if name in ("costs", "gaps") and compared.at is not None:
        remarks.append(f"every run is cut off after {compared.at:,} {compared.unit}")
    return remarks


def exports(compared: Compared) -> Iterator[tuple[str, str | bytes]]:
    """Yield the name and the content of each exported file."""
    yield "conditions.tex", to_paragraph(compared.conditions)
    for name, tables_by_title, explanation in _tables(compared):
        remarks = _remarks(compared, name)
        with_remarks = {
            title: table._replace(remarks=remarks) for title, table in tables_by_title.items()
        }
        yield f"{name}.tex", to_latex(with_remarks, explanation)
    for name, sheet in records.sheets(compared).items():
        yield f"{name}.csv", _csv(sheet)
    for curve in compared.curves:
        if curve.is_exported:
            for name, sheet in records.points(curve):
                yield f"{name}.csv", csv_text(sheet.columns, (r.values() for r in sheet.records))
            figure = to_figure(curve, compared.solvers)
            for format in ("pdf", "svg"):
                yield f"{curve.name}.{format}", rendered(figure, format)
