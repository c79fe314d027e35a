"""A comparison as records of numbers: the CSV files, and what `compare` gives in Python.

Released columns keep their places, so a new one goes last.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from lipbench.experiment.comparison.columns import Record, cost_record, summary_record
from lipbench.experiment.comparison.compared import Compared
from lipbench.experiment.comparison.costs import RunCosts
from lipbench.experiment.comparison.curves import Curve
from lipbench.experiment.comparison.pairs import Pair
from lipbench.experiment.comparison.progress import FinalProgress
from lipbench.loader.numerals import finite


class Sheet(NamedTuple):
    """The content of a CSV file. It has its columns even without a row."""

    columns: list[str]
    records: list[Record]


def _sheet(columns: list[str], rows: Iterable[tuple[Any, ...]]) -> Sheet:
    return Sheet(columns, [dict(zip(columns, row, strict=True)) for row in rows])


def summary(compared: Compared) -> Sheet:
    records = [summary_record(compared, solver) for solver in compared.ranking]
    return Sheet(list(records[0]), records)


def pairs(compared: Compared) -> Sheet:
    return Sheet(list(Pair._fields), [pair._asdict() for pair in compared.pairs])


def costs(compared: Compared) -> Sheet:
    sheet = compared.costs.get(compared.measure)
    records = [
        cost_record(compared, solver, id, run_costs)
        for solver, by_id in (sheet.by_solver.items() if sheet else ())
        for id, run_costs in by_id.items()
    ]
    blank = cost_record(compared, "", "", RunCosts([(False, None)], [None]))
    return Sheet(list(blank), records)


def gaps(compared: Compared) -> Sheet:
    rows = []
    for solver, by_id in compared.by_problem.items():
        for id, on_problem in by_id.items():
            if on_problem.final_progress:
                numbers = *on_problem.final_progress, on_problem.first_feasible
                rows.append((solver, id, on_problem.runs, *map(finite, numbers), compared.unit))
    columns = ["solver", "problem", "runs", *FinalProgress._fields, "first_feasible", "unit"]
    return _sheet(columns, rows)


def calls(compared: Compared) -> Sheet:
    rows = (
        (solver, id, *map(on_problem.calls.get, compared.call_names))
        for solver, by_id in compared.by_problem.items()
        for id, on_problem in by_id.items()
        if on_problem.calls
    )
    return _sheet(["solver", "problem", *compared.call_names], rows)


def mean_calls(compared: Compared) -> Sheet:
    means = ((solver, compared.ranking[solver].calls) for solver in compared.solvers)
    rows = ((solver, *map(calls.get, compared.call_names)) for solver, calls in means if calls)
    return _sheet(["solver", *compared.call_names], rows)


def sheets(compared: Compared) -> dict[str, Sheet]:
    """Every table, by the name of its file."""
    return {
        "summary": summary(compared),
        "pairs": pairs(compared),
        "costs": costs(compared),
        "gaps": gaps(compared),
        "calls": calls(compared),
        "mean-calls": mean_calls(compared),
    }


def points(curve: Curve) -> Iterator[tuple[str, Sheet]]:
    """A curve's tables, by name. A solver without a step still has a row."""
    if curve.floor is not None:
        quartiles = (
            (solver, x, y, low, finite(high))
            for solver, steps in curve.lines.items()
            for (x, y), (_, low, high) in zip(steps, curve.bands[solver], strict=True)
        )
        sheet = _sheet(["solver", "x", "y", "lower_quartile", "upper_quartile"], quartiles)
        empty = dict.fromkeys(sheet.columns) | {"x": curve.start}
        sheet.records.extend(empty | {"solver": s} for s, steps in curve.lines.items() if not steps)
        yield curve.name, sheet
        return
    start = [(curve.start, 0.0)]
    rows = ((solver, *step) for solver, steps in curve.lines.items() for step in steps or start)
    yield curve.name, _sheet(["solver", "x", "y"], rows)
    if curve.bands:
        zones = ((solver, *step) for solver, band in curve.bands.items() for step in band)
        yield f"{curve.name}-zones", _sheet(["solver", "x", "worst", "best"], zones)
