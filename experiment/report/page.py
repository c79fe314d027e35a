"""One self-contained HTML page that compares solvers."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from lipbench.experiment.comparison import curves as charts
from lipbench.experiment.comparison.conditions import label
from lipbench.experiment.comparison.costs import TOTALS, Measure
from lipbench.experiment.comparison.pairs import Pair
from lipbench.experiment.comparison.runs import Run
from lipbench.experiment.comparison.study import Study
from lipbench.experiment.report import tables
from lipbench.experiment.report.svg import legend, text, to_svg
from lipbench.experiment.report.tables import UNKNOWN, Cell, Table, outcome
from lipbench.loader.problem import Problem
from lipbench.oracle.report import verdict_text

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_OPEN_ROWS = 50


def _raised(marks: Sequence[str]) -> str:
    return f"<sup>{text(','.join(marks))}</sup>" if marks else ""


def _head(name: str, scope: str, is_key: bool, marks: Sequence[str] = ()) -> str:
    # Only a long word may be broken to make a table narrower.
    kinds = ["key"] * is_key + ["long"] * any(len(word) > 12 for word in name.split())
    return f'<th scope="{scope}" class="{" ".join(kinds)}">{text(name)}{_raised(marks)}</th>'


def _cell(cell: Cell, is_key: bool) -> str:
    if is_key:
        return _head(cell.text, "row", is_key, cell.marks)
    content = "<br>".join(map(text, cell.text.split("\n")))
    kind = f' class="{cell.kind}"' if cell.kind else ""
    hint = f' title="{text(cell.hint)}"' if cell.hint else ""
    detail = f"<small>{text(cell.detail)}</small>" if cell.detail else ""
    content = content.replace("_", "_<wbr>") + _raised(cell.marks)
    return f"<td{kind}{hint}>{content}{detail}</td>"


def _table(table: Table, folded_as: str = "") -> str:
    head = "".join(_head(name, "col", k < table.keys) for k, name in enumerate(table.heads))
    body = "\n".join(
        f"<tr>{''.join(_cell(cell, k < table.keys) for k, cell in enumerate(row))}</tr>"
        for row in table.all_rows
    )
    kind = ' class="means"' * bool(table.foot)
    html = f"<table{kind}><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"
    html = f'<div class="scroll">{html}</div>'
    if notes := table.footnotes:
        said = "<br>".join(f"<b>{text(mark)}</b> {text(meaning)}" for mark, meaning in notes)
        html += f'<p class="footnotes">{said}</p>'
    folded = folded_as or f"The table of {len(table.rows):,} rows" * (len(table.rows) > _OPEN_ROWS)
    return f"<details><summary>{text(folded)}</summary>{html}</details>" if folded else html


def _grid(study: Study, problems: Sequence[Problem], cell: Callable[[list[Run]], Cell]) -> str:
    absent, runs = Cell("not run", kind="absent"), [study.runs[s] for s in study.solvers]
    rows = [
        [Cell(p.id), *(cell(own[p.id]) if p.id in own else absent for own in runs)]
        for p in problems
    ]
    return _table(Table(["problem", *(label(study, s) for s in study.solvers)], rows))


def _outcome(runs: list[Run]) -> str:
    return outcome(sum(run.result.passed for run in runs), len(runs))


def _verdict_cell(runs: list[Run]) -> Cell:
    kinds = Counter(verdict_text(run.result) for run in runs)
    shown = "\n".join(f"{n}× {kind}" if len(runs) > 1 else kind for kind, n in kinds.items())
    why = next((run.result.explanation for run in runs if run.result.explanation), "")
    return Cell(shown, "", _outcome(runs), why)


def _gap_cell(runs: list[Run]) -> Cell:
    gaps = [r.gap for run in runs if (r := run.result).gap is not None and r.subregion is not None]
    return Cell(f"{max(gaps):.1e}" if gaps else UNKNOWN, "", _outcome(runs))


def _charts(*shown: charts.Chart) -> str:
    return f'{legend(shown[0])}\n<div class="charts">{"".join(map(to_svg, shown))}</div>'


def _ranking(
    study: Study, pairs: Sequence[Pair], conditions: str, notices: Sequence[str]
) -> Iterator[str]:
    yield "<h1>Solver comparison</h1>"
    yield _table(tables.summary(study, pairs))
    yield (
        "<p>Solvers are ranked by their share of right answers, where a problem that was not run "
        "counts as wrong."
        + f" Equals are ranked by their mean cost, in {study.measure}." * bool(study.costs)
        + f"</p>\n<p>{text(conditions)}</p>"
    )
    yield from (f'<p class="note">Note: {text(notice)}</p>' for notice in notices)
    if any(pair.wins + pair.ties + pair.losses for pair in pairs):
        yield "<h2>Steps in rank</h2>"
        yield (
            "<p>A solver wins a problem that costs it less than the next in rank. p is from an "
            "exact two-sided sign test. The cost ratio is the median over the problems, with its "
            "95% interval.</p>"
        )
        yield _table(tables.steps(study, pairs))
    if study.costs and (times := tables.times(study)).heads[1:]:
        yield "<h2>Further figures</h2>"
        yield _table(times)


def _overview(study: Study, delta: float) -> Iterator[str]:
    if study.operational.lines:
        yield "<h2>Operational characteristics</h2>"
        yield (
            f"<p>The share of the {len(study.feasible):,} feasible problems on which a solver has "
            f"made a feasible trial within {delta:g}·(b − a) of a global minimizer, against the "
            "number of trials. With repeats the line is their mean, and the zone runs from the "
            "worst repeat to the best.</p>"
        )
        yield _charts(charts.operational(study))
    if (repeats := tables.repeats(study)).rows:
        yield "<h2>Repeats</h2>"
        yield _table(repeats)
    by_count = {f"m = {count}": own for count, own in study.by_constraints().items()}
    for title, groups in (("series", study.by_series()), ("number of constraints", by_count)):
        if len(groups) > 1:
            yield f"<h2>By {title}</h2>"
            yield f"<p>Right answers{', and below them the mean cost' * bool(study.costs)}.</p>"
            yield _table(tables.by_group(study, groups))


def _meaning(measure: Measure) -> str:
    if measure.title == TOTALS:
        return "The evaluations that each row states for its whole run. A success is a pass."
    if measure.until == "stop":
        return f"The {measure.unit} of the whole run. A success is a run that passes."
    return (
        f"The {measure.unit} up to the first optimal trial, whether it was returned or not. A run "
        "that passes without one, as on an infeasible problem, is charged up to its stop."
    )


def _costs(study: Study) -> Iterator[str]:
    for measure in study.costs:
        yield f"<h2>Cost: {measure.title}</h2>"
        yield (
            f"<p>{_meaning(measure)} In the profiles, a problem that was not run counts as "
            "unsolved. A simplex gradient is every function at two points.</p>"
        )
        yield _charts(charts.performance(study, measure), charts.data(study, measure))
        yield (
            "<p>Each cell has the cost of all the runs, divided by their successes. The least is "
            "bold. Below it is the cost to the stop, or with repeats the range of the successes; "
            "(2/5) means 2 successes in 5.</p>"
        )
        yield _table(tables.costs(study, measure))
    if calls := tables.calls(study):
        yield "<h2>Trials and calls</h2>\n<p>Over a whole counted run; of repeats, the mean.</p>"
        yield from (_table(table, solver) for solver, table in calls.items())


def content(
    study: Study, pairs: Sequence[Pair], conditions: str, delta: float, notices: Sequence[str]
) -> str:
    """With styles that reach nothing else, so that a notebook can show it."""
    rules = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    sections = [
        *_ranking(study, pairs, conditions, notices),
        *_overview(study, delta),
        *_costs(study),
        "<h2>Verdicts</h2>\n<p>Point at a failed cell for the reason.</p>",
        _grid(study, study.problems, _verdict_cell),
        "<h2>Gaps</h2>\n<p>f(x) − f* at the submitted point, where that counts as feasible. Of "
        "several runs, the largest.</p>",
        _grid(study, study.feasible, _gap_cell),
    ]
    return "\n".join([f'<div class="lipbench">\n<style>\n{rules}</style>', *sections, "</div>"])


def standing_alone(content: str) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        "<title>lipbench: solver comparison</title>\n</head>\n"
        f"<body>\n{content}\n</body>\n</html>\n"
    )
