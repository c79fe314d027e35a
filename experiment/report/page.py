"""One self-contained HTML page that compares solvers."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import median

from lipbench.experiment.report.charts import legend, step_chart, text
from lipbench.experiment.report.comparison import MEASURES, Measure, Runs, by_solver
from lipbench.experiment.report.profiles import data_profiles, performance_profiles
from lipbench.loader.problem import Problem
from lipbench.oracle.report import Report, Result, verdict_text

Cell = Callable[[str, list[Result]], str]

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_ABSENT = '<td class="absent">not run</td>'


def _table(heads: Iterable[str], rows: Iterable[tuple[str, str]]) -> str:
    head = "".join(f'<th scope="col">{text(name)}</th>' for name in heads)
    body = "\n".join(f'<tr><th scope="row">{text(name)}</th>{cells}</tr>' for name, cells in rows)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"
    return f'<div class="scroll">{table}</div>'


def _grid(ids: Sequence[str], solvers: dict[str, Runs], cell: Cell) -> str:
    def cells(id: str) -> str:
        return "".join(cell(id, runs[id]) if id in runs else _ABSENT for runs in solvers.values())

    return _table(["problem", *solvers], ((id, cells(id)) for id in ids))


def _outcome(runs: list[Result]) -> str:
    passed = sum(run.passed for run in runs)
    return "pass" if passed == len(runs) else "mixed" if passed else "fail"


def _verdict_cell(_: str, runs: list[Result]) -> str:
    kinds = Counter(map(verdict_text, runs))
    shown = "<br>".join(f"{n} × {kind}" if len(runs) > 1 else kind for kind, n in kinds.items())
    why = next((run.explanation for run in runs if run.explanation), "")
    return f'<td class="{_outcome(runs)}" title="{text(why)}">{shown}</td>'


def _gap_cell(_: str, runs: list[Result]) -> str:
    gaps = [run.gap for run in runs if run.gap is not None and run.subregion is not None]
    return f'<td class="{_outcome(runs)}">{f"{max(gaps):.1e}" if gaps else "–"}</td>'


def _summary(solvers: dict[str, Runs]) -> str:
    def cells(runs: Runs) -> str:
        rows = [run for own in runs.values() for run in own]
        totals = (
            [r.evaluations for r in rows if r.counted == counted and r.evaluations is not None]
            for counted in (True, False)
        )
        passed = f"{sum(row.passed for row in rows)} of {len(rows)}"
        costs = "".join(f"<td>{f'{sum(total):,}' if total else '–'}</td>" for total in totals)
        return f'<td class="{_outcome(rows)}">{passed}</td><td>{len(runs)}</td>{costs}'

    heads = [
        "solver",
        "rows passed",
        "problems",
        "evaluations, counted",
        "evaluations, self-reported",
    ]
    return _table(heads, ((name, cells(runs)) for name, runs in solvers.items()))


def _cost_section(measure: Measure, report: Report, feasible: list[str], order: list[str]) -> str:
    solvers = measure.runs(report.results)
    ids = [id for id in feasible if any(id in runs for runs in solvers.values())]
    if not ids:
        return ""
    costs = {
        name: [measure.typical(runs.get(id, [])) for id in ids] for name, runs in solvers.items()
    }
    best = dict(zip(ids, map(min, zip(*costs.values(), strict=True)), strict=True))

    def cell(id: str, runs: list[Result]) -> str:
        cost = measure.typical(runs)
        totals = [run.evaluations for run in runs if run.counted and run.evaluations is not None]
        whole = f" <small>({median(totals):,.0f})</small>" if totals else ""
        if cost == math.inf:
            return f'<td class="absent">not reached{whole}</td>'
        is_best = cost == best[id] and len(solvers) > 1
        return f"""<td{' class="best"' if is_best else ""}>{cost:,.0f}{whole}</td>"""

    styles = {name: order.index(name) for name in solvers}
    ratio = f"{measure.unit}, as a multiple of the best solver's"
    charts = step_chart("Performance profile", ratio, 2, performance_profiles(costs), styles)
    gradients = f"simplex gradients ({measure.unit} / 2)"
    charts += step_chart("Data profile", gradients, 10, data_profiles(costs), styles)
    return (
        f"<h2>Cost: {measure.title.lower()}</h2>\n<p>{measure.meaning} The profiles are over "
        f"{len(ids)} feasible problems; one that was not run counts as unsolved. Of several runs "
        f"the median counts, and the least cost is bold.</p>\n{legend(styles)}\n"
        f'<div class="charts">{charts}</div>\n{_grid(ids, solvers, cell)}'
    )


def to_html(report: Report, problems: Sequence[Problem]) -> str:
    """The page for a report in which every row has a solver. `problems` are those it names."""
    solvers = by_solver(report.results)
    feasible = [problem.id for problem in problems if problem.feasible]
    tolerances = report.tolerances
    style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    sections = [
        "<h1>Solver comparison</h1>",
        f"<p>lipbench data set {text(report.dataset_version)}. Tolerance preset "
        f"<b>{tolerances.preset}</b>. Feasible: {text(tolerances.feasibility)}. "
        f"Largest gap: {text(tolerances.gap)}.</p>",
        _summary(solvers),
        *(f"<p>Note: {text(notice)}</p>" for notice in report.notices),
        "<h2>Verdicts</h2>\n<p>Point at a failed cell for the reason.</p>",
        _grid([problem.id for problem in problems], solvers, _verdict_cell),
        "<h2>Gaps</h2>\n<p>f(x) − f* at the submitted point, where that counts as feasible. Of "
        "several runs, the largest.</p>",
        _grid(feasible, solvers, _gap_cell),
        *(_cost_section(measure, report, feasible, list(solvers)) for measure in MEASURES),
    ]
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>lipbench: solver comparison</title>\n<style>\n{style}</style>\n</head>\n<body>\n"
        + "\n".join(filter(None, sections))
        + "\n</body>\n</html>\n"
    )
