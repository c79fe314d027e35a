"""A study's tables as text, for the page and for LaTeX."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from lipbench.experiment.comparison import records
from lipbench.experiment.comparison.conditions import MARKS, label, marks
from lipbench.experiment.comparison.costs import Cost, Figure, Measure
from lipbench.experiment.comparison.pairs import Pair
from lipbench.experiment.comparison.study import Score, Study
from lipbench.loader.problem import Problem

UNKNOWN, TIED = "–", "†"
_FOOTNOTES = {
    TIED: "not significantly ahead of the next (sign test at 5%, with Holm's correction)",
    **MARKS,
    "*": "stated by the solver itself",
    ">": "a lower bound: a problem is unsolved, and what was spent on it is counted",
    "≥": "a lower bound: the cost of some run is not known",
}


class Cell(NamedTuple):
    text: str
    detail: str = ""  # shown smaller, and only on the page
    kind: str = ""  # a class of the page; "best" is bold everywhere
    hint: str = ""  # shown on pointing at it
    marks: Sequence[str] = ()  # raised, and explained below the table
    short: str = ""  # in place of the text, in print


class Table(NamedTuple):
    heads: list[str]
    rows: list[list[Cell]]
    keys: int = 1  # the leading columns that name a row
    foot: list[Cell] | None = None

    @property
    def all_rows(self) -> list[list[Cell]]:
        return [*self.rows, self.foot] if self.foot else self.rows

    @property
    def footnotes(self) -> list[tuple[str, str]]:
        cells = [cell for row in self.all_rows for cell in row[self.keys :]]
        used = {text[:1] for cell in cells for text in (cell.text, cell.short)} - {*MARKS, "*"}
        used |= {mark for row in self.rows for cell in row for mark in cell.marks}
        return [item for item in _FOOTNOTES.items() if item[0] in used]


def number(value: float | None) -> str:
    if value is None:
        return UNKNOWN
    return f"{value:,.0f}" if value >= 1000 or value == round(value) else f"{value:.1f}"


def _figure(figure: Figure | None) -> str:
    if figure is None or (figure.is_unknown and not figure.value):
        return "unknown"
    return ("≥ " if figure.is_unknown else "> " if figure.is_unsolved else "") + number(
        figure.value
    )


def outcome(passed: int, runs: int) -> str:
    return "pass" if passed == runs else "mixed" if passed else "fail"


def _of(part: int, whole: int, kind: str = "") -> Cell:
    return (
        Cell(f"{part:,} of {whole:,}", kind=kind, short=f"{part}/{whole}")
        if whole
        else Cell(UNKNOWN)
    )


def _right(score: Score) -> Cell:
    cell = _of(score.passed, score.runs, outcome(score.passed, score.runs))
    if score.not_run:
        left = f"{score.not_run:,} not run"
        return cell._replace(detail=left, kind="mixed", short=f"{cell.short}\n{left}")
    return cell


def _cost(score: Score, figure: Figure | None) -> Cell:
    return Cell("not run", kind="absent") if score.not_run else Cell(_figure(figure))


def _solver(study: Study, solver: str) -> Cell:
    return Cell(label(study, solver), marks=marks(study, solver))


def _to_the_stop(study: Study, solver: str, score: Score) -> Cell:
    """A solver that does not rank by its cost may still state one."""
    for measure in study.costs if not score.stop else ():
        own = study.score(solver, study.problems, measure).stop
        if own and measure.unit == study.measure.unit:
            return Cell(_figure(own), marks="*")
    return _cost(score, score.stop)


def _with_the_next(study: Study, pairs: Sequence[Pair]) -> list[Pair]:
    wanted = set(pairwise(study.solvers))
    return [pair for pair in pairs if pair[:2] in wanted]


def summary(study: Study, pairs: Sequence[Pair]) -> Table:
    """Without costs, it shows the times and bounds in their place."""
    unsure = {pair.first for pair in _with_the_next(study, pairs) if not pair.significant}
    heads = ["rank", "solver", "right answers"]
    rows = [
        [Cell(str(rank), marks=TIED * (solver in unsure)), _solver(study, solver), _right(score)]
        for rank, solver, score in study.ranking
    ]
    if not study.costs:
        more = times(study)
        return Table(
            heads + more.heads[1:], [a + b[1:] for a, b in zip(rows, more.rows, strict=True)], 2
        )
    has_stop = study.measure.until != "stop" or any(not s.stop for *_, s in study.ranking)
    for row, (_, solver, score) in zip(rows, study.ranking, strict=True):
        row += _cost(score, score.mean), _cost(score, score.most)
        row += [_to_the_stop(study, solver, score)] * has_stop
    return Table(heads + ["mean cost", "max cost"] + ["mean to stop"] * has_stop, rows, 2)


def _small(value: float | None) -> str:
    if value is None or value == math.inf:
        return UNKNOWN if value is None else "infinite"
    return (
        f"{value:,.0f}" if 100 <= value < 1e6 else f"{value:.2g}" if value < 10 else f"{value:.3g}"
    )


def times(study: Study) -> Table:
    """The seconds and the lower bounds, where rows have them."""
    stated = [records.stated(study, solver) for solver in study.solvers]
    heads, rows = ["solver"], [[_solver(study, solver)] for solver in study.solvers]
    if any(own["timed_runs"] for own in stated):
        heads += ["mean seconds"]
        for row, own in zip(rows, stated, strict=True):
            longest = f"at most {_small(own['max_seconds'])}" * bool(own["timed_runs"])
            row += [
                Cell(_small(own["mean_seconds"]), longest, marks="*" * bool(own["seconds_stated"]))
            ]
    if any(own["bounds"] for own in stated):
        heads += ["valid bounds", "median below f*", "most below f*"]
        for row, own in zip(rows, stated, strict=True):
            valid, bounds = own["valid_bounds"], own["bounds"]
            row += [_of(valid, bounds, outcome(valid, bounds))]
            row += [Cell(_small(own[key])) for key in ("median_bound_gap", "max_bound_gap")]
    return Table(heads, rows)


def steps(study: Study, pairs: Sequence[Pair]) -> Table:
    """Each solver against the next in rank."""
    rows = []
    for pair in _with_the_next(study, pairs):
        low, high = (_small(end) for end in (pair.ratio_low, pair.ratio_high))
        rows.append(
            [
                Cell(f"{label(study, pair.first)} against {label(study, pair.second)}"),
                *(Cell(number(count)) for count in (pair.wins, pair.ties, pair.losses)),
                Cell(f"{pair.p:.2g}", f"adjusted {pair.p_adjusted:.2g}"),
                Cell(_small(pair.ratio), f"{low} to {high}" * ((low, high) != (UNKNOWN,) * 2)),
            ]
        )
    return Table(["step", "wins", "ties", "losses", "p", "cost ratio"], rows)


def _score_cell(score: Score) -> Cell:
    if not score.runs:
        return Cell("not run", kind="absent")
    cell = _right(score)
    return cell._replace(detail=_figure(score.mean)) if score.mean else cell


def by_group(study: Study, groups: Mapping[str, Sequence[Problem]]) -> Table:
    rows = [
        [Cell(label(study, s)), *(_score_cell(study.score(s, own)) for own in groups.values())]
        for s in study.solvers
    ]
    return Table(["solver", *groups], rows)


def repeats(study: Study) -> Table:
    rows = []
    for solver in study.solvers:
        if len(passed := study.passed_by_repeat(solver)) > 1:
            costs = study.costs.get(study.measure, {}).get(solver, {}).values()
            reached, runs = sum(c.successes for c in costs), sum(len(c.outcomes) for c in costs)
            figures = len(passed), min(passed), median(passed), max(passed)
            rate = Cell(f"{reached / runs:.1%}" if runs else UNKNOWN)
            rows.append([Cell(label(study, solver)), *(Cell(number(n)) for n in figures), rate])
    heads = ["solver", "repeats", "right answers, worst repeat", "median repeat", "best repeat"]
    return Table([*heads, "success rate"], rows)


def _cost_cell(cost: Cost | None, least: float | None) -> Cell:
    if cost is None:
        return Cell("not run", kind="absent")
    figure, runs = cost.expected, len(cost.outcomes)
    if figure.is_unsolved:
        spent = _figure(figure) if figure.value else ""
        return Cell("not reached", spent, "absent", short=spent or "unsolved")
    found = sorted(paid for paid in cost.each if paid < math.inf)
    detail = f"of {_figure(cost.whole)}" * (cost.whole != figure)
    if runs > 1:
        detail = " to ".join(map(number, dict.fromkeys(found[:1] + found[-1:])))
    text = _figure(figure) + f" ({cost.successes}/{runs})" * (cost.successes < runs)
    return Cell(text, detail, "best" * (not figure.is_bound and figure.value == least))


def costs(study: Study, measure: Measure) -> Table:
    known, rows = study.costs.get(measure, {}), []
    solvers = [solver for solver in study.solvers if solver in known]
    for problem in study.problems:
        own = [known[solver].get(problem.id) for solver in solvers]
        least = min((cost.expected.exact for cost in own if cost), default=None)
        rows.append(
            [Cell(problem.id), *(_cost_cell(c, least if len(own) > 1 else None) for c in own)]
        )
    scores = [study.score(solver, study.problems, measure) for solver in solvers]
    foot = [Cell("mean"), *(_cost(score, score.mean) for score in scores)]
    return Table(["problem", *(label(study, solver) for solver in solvers)], rows, foot=foot)


def calls(study: Study) -> dict[str, Table]:
    """For each solver, the trials and calls by problem. A mean counts 0 for a missing function."""
    found, tables = records.calls(study), {}
    for solver in study.solvers:
        if own := [record for record in found if record["solver"] == solver]:
            names = [name for name in list(own[0])[2:] if any(r[name] is not None for r in own)]
            rows = [[Cell(r["problem"]), *(Cell(number(r[name])) for name in names)] for r in own]
            means = (Cell(number(fmean(r[name] or 0 for r in own))) for name in names)
            tables[label(study, solver)] = Table(
                ["problem", *names], rows, 1, [Cell("mean"), *means]
            )
    return tables
