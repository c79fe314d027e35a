"""The tables with a row for each problem."""

import math
from collections.abc import Callable, Iterable, Sequence

from lipbench.experiment.comparison.compared import Compared, CostSheet, ProblemSummary
from lipbench.experiment.comparison.costs import RunCosts
from lipbench.experiment.report import cells
from lipbench.experiment.report.cells import NOT_RUN, UNKNOWN, Table, TableCell, number
from lipbench.oracle.guarantee.fewest_trials import FewestTrials

CellOf = Callable[[ProblemSummary], TableCell]


def _heads(compared: Compared, solvers: Iterable[str]) -> list[str]:
    return ["problem", *(compared.solvers[solver].label for solver in solvers)]


def _grid(compared: Compared, ids: Sequence[str], solvers: Sequence[str], cell: CellOf) -> Table:
    columns = [compared.by_problem[solver] for solver in solvers]
    rows = [
        [TableCell(id), *(cell(by_id[id]) if id in by_id else NOT_RUN for by_id in columns)]
        for id in ids
    ]
    return Table(_heads(compared, solvers), rows, has_solvers_as_heads=True)


def verdicts(compared: Compared) -> Table:
    def cell(on_problem: ProblemSummary) -> TableCell:
        runs, counts = on_problem.runs, on_problem.verdicts.items()
        text = "\n".join(f"{n}× {verdict}" if runs > 1 else verdict for verdict, n in counts)
        kind = cells.outcome_class(on_problem.passed, runs)
        return TableCell(text, kind=kind, hint=on_problem.explanation)

    return _grid(compared, compared.problems, list(compared.solvers), cell)


def answer_gaps(compared: Compared) -> Table:
    """The table of the answers' gaps, for the solvers that have no traces."""

    def cell(on_problem: ProblemSummary) -> TableCell:
        text = UNKNOWN if on_problem.answer_gap is None else cells.gap_text(on_problem.answer_gap)
        return TableCell(text, kind=cells.outcome_class(on_problem.passed, on_problem.runs))

    solvers = [name for name in compared.solvers if not compared.ranking[name].score.final_progress]
    return _grid(compared, compared.feasible if solvers and not compared.at else [], solvers, cell)


def _gap_cells(gaps: Sequence[float | None]) -> list[TableCell]:
    """A row of gaps, with the least in bold.

    A negative gap, from a small violation, counts as 0.
    """
    texts = [UNKNOWN if gap is None else cells.gap_text(gap) for gap in gaps]
    gap_by_text = {text: max(float(text), 0.0) for text in texts if text not in (UNKNOWN, "none")}
    row = []
    for text in texts:
        if text == "none":
            row.append(TableCell(text, kind="absent", notes=["none"]))
        elif (
            len(texts) > 1
            and text in gap_by_text
            and gap_by_text[text] == min(gap_by_text.values())
        ):
            row.append(TableCell(text, kind="best", notes=["bold"]))
        else:
            row.append(TableCell(text))
    return row


def _gap_row(compared: Compared, id: str, solvers: Iterable[str]) -> list[TableCell]:
    results = [compared.by_problem[solver].get(id) for solver in solvers]
    medians = [r.final_progress.median_gap if r and r.final_progress else None for r in results]
    cells_and_results = zip(_gap_cells(medians), results, strict=True)
    return [TableCell(id), *(cell if was_run else NOT_RUN for cell, was_run in cells_and_results)]


def gaps(compared: Compared) -> Table:
    progress = {name: compared.ranking[name].score.final_progress for name in compared.solvers}
    median_gaps = {solver: final.median_gap for solver, final in progress.items() if final}
    rows = [_gap_row(compared, id, median_gaps) for id in compared.feasible] if median_gaps else []
    foot = [TableCell("all"), *_gap_cells(list(median_gaps.values()))]
    return Table(_heads(compared, median_gaps), rows, foot=foot, has_solvers_as_heads=True)


def _run_costs_cell(run_costs: RunCosts | None, least: float, until: str) -> TableCell:
    if run_costs is None:
        return NOT_RUN
    expected, runs = run_costs.expected, len(run_costs.outcomes)
    cell = cells.cost_cell(expected)
    if expected.is_unsolved:
        text = "not guaranteed" if until == "guarantee" else "not reached"
        if not expected.value:
            short_text = text if until == "guarantee" else "unsolved"
            return TableCell(text, kind="absent", short=short_text)
        return TableCell(text, cell.text, "absent", short=cell.text, notes=cell.notes)
    if runs > 1:
        ends = dict.fromkeys(run_costs.of_successes[:1] + run_costs.of_successes[-1:])
        cell = cell._replace(detail=" to ".join(map(number, ends)))
    elif run_costs.until_stop != expected:
        cell = cell._replace(detail=f"of {cells.cost_cell(run_costs.until_stop).text}")
    if run_costs.successes < runs:
        text = f"{cell.text} ({run_costs.successes}/{runs})"
        cell = cell._replace(text=text, notes=[*cell.notes, "(2/5)"])
    if expected.exact == least < math.inf:
        cell = cell._replace(kind="best", notes=[*cell.notes, "bold"])
    return cell


def _fewest_cell(limit: FewestTrials | None) -> TableCell:
    if limit is None:
        return TableCell(UNKNOWN)
    return TableCell(f"over {limit.trials:,}" if limit.is_bound else number(limit.trials))


def costs(compared: Compared, sheet: CostSheet) -> Table:
    columns, until = sheet.by_solver.values(), compared.measure.until
    rows = []
    for id in compared.problems:
        least = sheet.least.get(id, math.inf)
        cost_cells = (_run_costs_cell(by_id.get(id), least, until) for by_id in columns)
        rows.append([TableCell(id), *cost_cells])
    scores = sheet.scores.values()
    means = (NOT_RUN if score.not_run else cells.cost_cell(score.mean) for score in scores)
    heads = _heads(compared, sheet.by_solver)
    has_repeats = any(len(each.outcomes) > 1 for by_id in columns for each in by_id.values())
    foot = [TableCell("mean run" if has_repeats else "mean"), *means]
    if compared.fewest:
        heads.append("fewest")
        foot.append(TableCell(""))
        for row, id in zip(rows, compared.problems, strict=True):
            row.append(_fewest_cell(compared.fewest.get(id)))
    meanings = cells.meanings_under(until, compared.at)
    return Table(heads, rows, foot=foot, has_solvers_as_heads=True, meanings=meanings)


def calls(compared: Compared) -> dict[str, Table]:
    """For each solver, a table of its trials and calls by problem.

    In a mean, a function that a problem does not have counts as 0 calls.
    """
    tables = {}
    for solver, by_id in compared.by_problem.items():
        if means := compared.ranking[solver].calls:
            names = [name for name in compared.call_names if name in means]
            rows = [
                [TableCell(id), *(TableCell(number(on_problem.calls.get(name))) for name in names)]
                for id, on_problem in by_id.items()
                if on_problem.calls
            ]
            foot = [TableCell("mean"), *(TableCell(number(means[name])) for name in names)]
            tables[compared.solvers[solver].label] = Table(["problem", *names], rows, foot=foot)
    return tables
