"""A study's tables and figures as files for a paper."""

from collections.abc import Iterable, Iterator, Sequence

from lipbench.experiment.comparison import curves as charts
from lipbench.experiment.comparison import records
from lipbench.experiment.comparison.pairs import Pair
from lipbench.experiment.comparison.records import Records
from lipbench.experiment.comparison.study import Study
from lipbench.experiment.plotting.style import rendered
from lipbench.experiment.report import tables
from lipbench.experiment.report.latex import to_paragraph
from lipbench.experiment.report.pdf import to_figure
from lipbench.experiment.report.tables import Table
from lipbench.experiment.report.typesetting import to_latex
from lipbench.oracle.csv_report import csv_text


def _csv(found: Records, heads: Iterable[str] = ()) -> str:
    def plain(value: object) -> object:
        return int(value) if isinstance(value, float) and value.is_integer() else value

    rows = ([plain(value) for value in record.values()] for record in found)
    return csv_text(list(found[0]) if found else heads, rows)


def exports(
    study: Study, pairs: Sequence[Pair], conditions: str
) -> Iterator[tuple[str, str | bytes]]:
    """Each file's name and content."""
    measure = study.measure
    yield "conditions.tex", to_paragraph(conditions)
    yield "summary.csv", _csv(records.summary(study))
    rule = f"Ranked by right answers, and then by the mean of the {measure}."
    yield "summary.tex", to_latex({"": tables.summary(study, pairs)}, rule)
    yield "pairs.csv", _csv([pair._asdict() for pair in pairs], Pair._fields)
    yield "costs.csv", _csv(records.costs(study), records.COST_COLUMNS)
    about = f"Expected running time in {measure} ({measure.title}), and (successes/runs)."
    yield "costs.tex", to_latex({"": tables.costs(study, measure)}, about)
    yield "calls.csv", _csv(records.calls(study), ["solver", "problem"])
    by_solver = tables.calls(study) or {"": Table(["problem", "trials"], [])}
    yield "calls.tex", to_latex(by_solver, "Trials and calls of a whole run; of repeats, the mean.")
    if (times := tables.times(study)).heads[1:]:
        yield "times.tex", to_latex({"": times}, "Seconds for a run, and lower bounds on f*.")
    for name, chart in (
        ("operational", charts.operational(study)),
        ("performance", charts.performance(study, measure)),
        ("data", charts.data(study, measure)),
    ):
        lines, zones = chart.curves
        # A solver that solved nothing still has a row.
        start = [(float(chart.base) ** chart.powers[0], 0.0)]
        rows = ((solver, *step) for solver, steps in lines.items() for step in steps or start)
        yield f"{name}.csv", csv_text(["solver", "x", "y"], rows)
        if zones:
            bands = ((solver, *step) for solver, zone in zones.items() for step in zone)
            yield f"{name}-zones.csv", csv_text(["solver", "x", "worst", "best"], bands)
        figure = to_figure(chart)
        for format in ("pdf", "svg"):
            yield f"{name}.{format}", rendered(figure, format)
