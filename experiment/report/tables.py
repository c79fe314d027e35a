"""A study's tables: as text for the page and LaTeX, and as records of numbers for CSV."""

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from lipbench.experiment.report.statistics import Cost, Measure, Score, Study
from lipbench.loader.problem import Problem

Records = list[dict[str, Any]]
UNKNOWN = "–"


class Cell(NamedTuple):
    text: str
    detail: str = ""  # shown smaller, and only on the page
    kind: str = ""  # a class of the page; "best" is bold everywhere
    hint: str = ""  # shown on pointing at it


class Table(NamedTuple):
    heads: list[str]
    rows: list[list[Cell]]
    keys: int = 1  # the leading columns that name a row


def number(value: float | None) -> str:
    if value is None or value == math.inf:
        return UNKNOWN if value is None else "not reached"
    return f"{value:,.0f}" if value >= 1000 or value == round(value) else f"{value:.1f}"


def _finite(value: float | None) -> float | None:
    return None if value == math.inf else value


def outcome(passed: int, runs: int) -> str:
    return "pass" if passed == runs else "mixed" if passed else "fail"


def _of(part: int, whole: int) -> str:
    return f"{part:,} of {whole:,}" if whole else UNKNOWN


def ranking_rule(study: Study) -> str:
    measure = study.measure
    return (
        f"Solvers are ranked by their share of right answers over the {len(study.problems):,} "
        "problems, where one that was not run counts as wrong. Equals are ranked by the median, "
        f"over the feasible problems, of the expected running time in {measure.unit} "
        f"({measure.title}); an unknown one comes last."
    )


def _is_self_reported(study: Study, solver: str) -> bool:
    return not all(run.result.counted for run in study.of(solver, study.problems))


def summary(study: Study) -> Table:
    heads = ["rank", "solver", "right answers", "reached the target at a trial"]
    heads += [f"median {study.measure.unit} to the target", "evaluations in all"]
    rows = [
        [
            Cell(str(rank)),
            Cell(solver),
            Cell(
                _of(score.passed, score.runs),
                f"{len(study.problems) - score.problems:,} not run"
                * (score.problems < len(study.problems)),
                outcome(score.passed, score.runs),
            ),
            Cell(_of(score.reached, score.traced)),
            Cell(number(score.median_cost)),
            Cell(
                number(score.evaluations)
                + "*" * bool(score.evaluations and _is_self_reported(study, solver))
            ),
        ]
        for rank, solver, score in study.ranking
    ]
    return Table(heads, rows, keys=2)


def summary_records(study: Study) -> Records:
    return [
        {
            "rank": rank,
            "solver": solver,
            "problems": score.problems,
            "runs": score.runs,
            "passed": score.passed,
            "share_passed": score.share,
            "traced": score.traced,
            "reached": score.reached if score.traced else None,
            "median_ert": _finite(score.median_cost),
            "unit": study.measure.unit,
            "evaluations": score.evaluations,
            "counted": not _is_self_reported(study, solver),
        }
        for rank, solver, score in study.ranking
    ]


def _score_cell(score: Score) -> Cell:
    if not score.runs:
        return Cell("not run", kind="absent")
    cost = "" if score.median_cost is None else number(score.median_cost)
    return Cell(_of(score.passed, score.runs), cost, outcome(score.passed, score.runs))


def by_group(study: Study, groups: Mapping[str, Sequence[Problem]]) -> Table:
    rows = [
        [Cell(solver), *(_score_cell(study.score(solver, own)) for own in groups.values())]
        for _, solver, _ in study.ranking
    ]
    return Table(["solver", *groups], rows)


def repeats(study: Study) -> Table:
    rows = []
    for _, solver, _ in study.ranking:
        if len(passed := study.passed_by_repeat(solver)) > 1:
            costs = study.costs.get(study.measure, {}).get(solver, {}).values()
            reached, runs = sum(len(c.successes) for c in costs), sum(len(c.each) for c in costs)
            figures = len(passed), min(passed), median(passed), max(passed)
            rate = Cell(f"{reached / runs:.1%}" if runs else UNKNOWN)
            rows.append([Cell(solver), *(Cell(number(n)) for n in figures), rate])
    heads = ["solver", "repeats", "right answers, worst repeat", "median repeat", "best repeat"]
    return Table([*heads, "success rate"], rows)


def _cost_cell(cost: Cost, was_run: bool, is_best: bool) -> Cell:
    if not cost.each:
        return Cell("unknown" if was_run else "not run", kind="absent")
    found, runs = cost.successes, len(cost.each)
    text, detail = number(cost.expected), f"of {number(cost.spent[0])}"
    if runs > 1:
        text += f" ({len(found)}/{runs})" * (0 < len(found) < runs)
        detail = " to ".join(map(number, sorted({min(found), max(found)}))) if found else ""
    return Cell(text, detail, "absent" if not found else "best" * is_best)


def costs(study: Study, measure: Measure) -> Table:
    solvers, rows = study.costs.get(measure, {}), []
    for problem in study.feasible:
        own = {solver: by_id[problem.id] for solver, by_id in solvers.items()}
        if any(cost.each for cost in own.values()):
            least = min(cost.expected for cost in own.values()) if len(own) > 1 else None
            cells = (
                _cost_cell(c, problem.id in study.runs[s], c.expected == least)
                for s, c in own.items()
            )
            rows.append([Cell(problem.id), *cells])
    return Table(["problem", *solvers], rows)


def cost_records(study: Study) -> Records:
    return [
        {
            "solver": solver,
            "problem": id,
            "runs": len(cost.each),
            "successes": len(found := cost.successes),
            "success_rate": len(found) / len(cost.each),
            "ert": _finite(cost.expected),
            "least": min(found, default=None),
            "median": median(found) if found else None,
            "most": max(found, default=None),
            "unit": study.measure.unit,
        }
        for solver, by_id in study.costs.get(study.measure, {}).items()
        for id, cost in by_id.items()
        if cost.each
    ]


def call_records(study: Study) -> Records:
    found = [
        (s, p.id, calls) for s in study.runs for p in study.problems if (calls := study.calls(s, p))
    ]
    # In the order of the index scheme: g1, g2, ..., then f.
    names = sorted(
        {name for *_, calls in found for name in calls},
        key=lambda name: (name != "trials", name.endswith("'"), name[0] == "f", len(name), name),
    )
    return [
        {"solver": s, "problem": id} | {n: calls.get(n) for n in names} for s, id, calls in found
    ]


def calls(records: Records) -> dict[str, Table]:
    """For each solver, the trials and calls by problem."""
    tables: dict[str, Table] = {}
    for record in records:
        solver, problem, *figures = record.values()
        table = tables.setdefault(solver, Table(list(record)[1:], []))
        table.rows.append([Cell(problem), *(Cell(number(figure)) for figure in figures)])
    return tables
