"""One self-contained HTML page that compares solvers."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from lipbench.experiment.comparison.compared import Compared
from lipbench.experiment.comparison.costs import TOTALS, Measure
from lipbench.experiment.comparison.curves import Curve
from lipbench.experiment.report import grids, tables
from lipbench.experiment.report.cells import Table, TableCell, marks_of
from lipbench.experiment.report.svg import sample, text, to_svg

_CONTENT_SECURITY_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_OPEN_ROWS = 50


def _superscript(marks: Sequence[str]) -> str:
    return f"<sup>{text(','.join(marks))}</sup>" if marks else ""


def _head(name: str, scope: str, is_key: bool, marks: Sequence[str] = ()) -> str:
    kinds = ["key"] if is_key else []
    if any(len(word) > 12 for word in name.split()):
        kinds.append("long")  # only a long word may be broken to make a table narrower
    kind = f' class="{" ".join(kinds)}"' if kinds else ""
    return f'<th scope="{scope}"{kind}>{text(name)}{_superscript(marks)}</th>'


def _cell(cell: TableCell, is_key: bool) -> str:
    if is_key:
        return _head(cell.text, "row", is_key, cell.marks)
    content = "<br>".join(map(text, cell.text.split("\n")))
    kind = f' class="{cell.kind}"' if cell.kind else ""
    hint = f' title="{text(cell.hint)}"' if cell.hint else ""
    detail = f"<small>{text(cell.detail)}</small>" if cell.detail else ""
    content = content.replace("_", "_<wbr>") + _superscript(cell.marks)
    return f"<td{kind}{hint}>{content}{detail}</td>"


def _table(table: Table) -> str:
    head = "".join(_head(name, "col", k < table.keys) for k, name in enumerate(table.heads))
    rows = ([_cell(cell, k < table.keys) for k, cell in enumerate(row)] for row in table.all_rows)
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    kind = ' class="means"' if table.foot else ""
    html = f"<table{kind}><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"
    html = f'<div class="scroll">{html}</div>'
    if notes := table.footnotes:
        key = "; ".join(f"<b>{text(mark)}</b> {text(meaning)}" for mark, meaning in notes)
        html += f'<p class="footnotes">{key}</p>'
    return html


def _section(title: str, explanation: str, table: Table, is_open: bool = False) -> str:
    """A table with its title. It is collapsed unless `is_open`, and always if it is long."""
    if not table.rows:
        return ""
    body = (f"<p>{explanation}</p>\n" if explanation else "") + _table(table)
    if is_open and len(table.rows) <= _OPEN_ROWS:
        return f"<h2>{title}</h2>\n{body}"
    return f"<details><summary><h2>{title}</h2></summary>{body}</details>"


def _charts(compared: Compared, curves: Sequence[Curve]) -> str:
    if not curves:
        return ""
    drawn_solvers = [
        s for name, s in compared.solvers.items() if any(name in c.lines for c in curves)
    ]
    items = "".join(
        f"<li>{sample(s)}{text(s.label)}{_superscript(marks_of(s))}</li>" for s in drawn_solvers
    )
    charts = "".join(to_svg(curve, compared.solvers) for curve in curves)
    sentences = [curve.about for curve in curves]
    sentences += [f"{c.title}, {c.about_bands}." for c in curves if c.drawn_bands]
    explanation = text(" ".join(dict.fromkeys(sentences)))
    return (
        f'<ul class="legend">{items}</ul>\n<div class="charts">{charts}</div>\n<p>{explanation}</p>'
    )


def _about_steps(compared: Compared) -> str:
    test = "p is from an exact two-sided sign test, and is adjusted by Holm's correction."
    if compared.at is not None:
        return f"A solver wins a problem on which it reaches more targets than the next. {test}"
    verb = "guarantees" if compared.is_by_guarantee else "solves"
    solved = "guaranteed" if compared.is_by_guarantee else "solved"
    return (
        f"A solver wins a problem that costs it less than the next, or that only it {verb}. "
        f"{test} The cost ratio is the median over the problems that both {solved}, with its 95% "
        "interval."
    )


def _about_costs(compared: Compared, measure: Measure) -> str:
    if measure.title == TOTALS:
        meaning = "The evaluations that each row states for its whole run."
    elif measure.until == "guarantee":
        meaning = (
            "The trials until they guaranteed the best point so far, or infeasibility. A run that "
            "is not guaranteed is charged up to its stop."
        )
    elif measure.until == "stop":
        meaning = f"The {measure.unit} of the whole run."
    else:
        meaning = (
            f"The {measure.unit} up to the first optimal trial. A run that fails, or that passes "
            "without such a trial, is charged up to its stop."
        )
    if compared.at is not None:
        meaning = f"Every run is cut off after {compared.at:,} {compared.unit}. {meaning}"
    return (
        f"{meaning} The small number is the cost to the stop. With repeats, a cell has the "
        "expected running time, which is the cost of all runs divided by the number of successes, "
        "and the small numbers are the least and the greatest cost of a success."
    )


def _sections(compared: Compared) -> Iterator[str]:
    page_curves = [curve for curve in compared.curves if curve.is_on_page and curve.lines]
    yield "<h1>Solver comparison</h1>"
    for reason in compared.incomplete:
        yield f'<p class="note"><strong>Incomplete:</strong> {text(reason)}</p>'
    yield _table(tables.summary(compared, with_remarks=True))
    yield f"<p>{text(compared.conditions_beside_the_notices)}</p>"
    yield from (f'<p class="note">Note: {text(notice)}</p>' for notice in compared.notices)
    yield _charts(compared, page_curves[:2])
    yield _section("Steps in rank", _about_steps(compared), tables.steps(compared), True)
    explanation = (
        "Holm's correction covers these tests too. They are read as the steps in rank are."
    )
    yield _section("Other pairs", explanation, tables.other_pairs(compared))
    if page_curves[2:]:
        yield f"<h2>Profiles</h2>\n{_charts(compared, page_curves[2:])}"
    for measure, sheet in compared.costs.items():
        is_open = compared.at is None and measure == compared.measure
        table = grids.costs(compared, sheet)
        yield _section(f"Cost: {measure.title}", _about_costs(compared, measure), table, is_open)
    explanation = "The median over the runs of (f − f*)/max(1, |f*|) at the best feasible trial."
    yield _section("Gaps", explanation, grids.gaps(compared), compared.at is not None)
    explanation = "f(x) − f* at an answer that counts as feasible. Of several runs, the largest."
    yield _section("Gaps of the answers", explanation, grids.answer_gaps(compared))
    explanation = "Point at a failed cell for the reason."
    yield _section("Verdicts", explanation, grids.verdicts(compared), True)
    explanation = "The mean over a whole counted run."
    yield _section("Trials and calls", explanation, tables.mean_calls(compared))
    if compared.costs:
        yield _section("Times and bounds", "", tables.times(compared))
    yield _section("Repeats", "", tables.repeats(compared))
    for title, groups in compared.groups.items():
        yield _section(f"By {title}", "Right answers.", tables.by_group(compared, groups))


def content(compared: Compared) -> str:
    """The body of the page. Its styles apply to nothing else, so a notebook can show it too."""
    rules = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    sections = filter(None, _sections(compared))
    return "\n".join([f'<div class="lipbench">\n<style>\n{rules}</style>', *sections, "</div>"])


def whole_page(content: str) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_CONTENT_SECURITY_POLICY}">\n'
        "<title>lipbench: solver comparison</title>\n</head>\n"
        f"<body>\n{content}\n</body>\n</html>\n"
    )
