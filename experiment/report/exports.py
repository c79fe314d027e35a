"""A study's tables and figures as files for a paper."""

from collections.abc import Iterator

from lipbench.experiment.report import charts, tables
from lipbench.experiment.report.drawing import rendered
from lipbench.experiment.report.figures import to_figure
from lipbench.experiment.report.latex import to_latex
from lipbench.experiment.report.statistics import Study
from lipbench.experiment.report.tables import Records, Table
from lipbench.oracle.csv_report import csv_text


def _csv(records: Records, heads: list[str]) -> str:
    def plain(value: object) -> object:
        return int(value) if isinstance(value, float) and value.is_integer() else value

    rows = ([plain(value) for value in record.values()] for record in records)
    return csv_text(list(records[0]) if records else heads, rows)


def exports(study: Study) -> Iterator[tuple[str, str | bytes]]:
    """Each file's name and content."""
    measure, calls = study.measure, tables.call_records(study)
    rule = f"{tables.ranking_rule(study)} An asterisk marks a total that the solver states itself."
    yield "summary.csv", _csv(tables.summary_records(study), [])
    yield "summary.tex", to_latex({"": tables.summary(study)}, rule)
    yield "costs.csv", _csv(tables.cost_records(study), ["solver", "problem"])
    about = f"Expected running time in {measure.unit} ({measure.title}), and (successes/runs)."
    yield "costs.tex", to_latex({"": tables.costs(study, measure)}, about)
    yield "calls.csv", _csv(calls, ["solver", "problem"])
    by_solver = tables.calls(calls) or {"": Table(["problem", "trials"], [])}
    yield "calls.tex", to_latex(by_solver, "Trials and calls of a whole run; of repeats, the mean.")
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


def omissions(study: Study) -> Iterator[str]:
    """What the files leave out."""
    for solver in study.runs:
        if solver not in study.costs.get(study.measure, {}):
            yield f"the costs and profiles ({study.measure.title}) have nothing for {solver}"
