"""The tables with a row for each solver."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from lipbench.experiment.comparison.compared import Compared, SolverSummary
from lipbench.experiment.comparison.pairs import Pair, count_of_tests
from lipbench.experiment.comparison.scores import Score, Scores, TimesAndBounds
from lipbench.experiment.report import cells
from lipbench.experiment.report.cells import NOT_RUN, UNKNOWN, Table, TableCell, number

Columns = Iterator[tuple[str, TableCell]]


def _table(rows: list[dict[str, TableCell]], keys: int = 1) -> Table:
    return Table(list(rows[0]) if rows else [], [list(row.values()) for row in rows], keys)


def _count_or_share_cell(compared: Compared, score: Score, count: int, share: float) -> TableCell:
    """A cell with a count of runs, or with a share if the numbers of runs differ."""
    cell = cells.count_cell(count, score.runs)
    if not compared.has_uneven_runs:
        return cell
    shown_share = (
        min(max(share, 0.001), 0.999) if 0 < share < 1 else share
    )  # never round to 0% or 100%
    return TableCell(f"{shown_share:.1%}", kind=cell.kind if not score.not_run else "mixed")


def _right_answers_cell(compared: Compared, score: Score) -> TableCell:
    if compared.at is not None and score.final_progress is None:
        return TableCell(UNKNOWN)
    return _count_or_share_cell(compared, score, score.passed, score.share)


def _remarks_on_failures(compared: Compared, score: Score) -> Iterator[str]:
    if score.not_run:
        yield f"{score.not_run:,} not run"
    if score.crashed:
        yield f"{score.crashed:,} crashed"
    if score.unanswered and compared.at is None:
        yield f"{score.unanswered:,} without an answer"
    if count := score.false_infeasibility:
        yield f"{count:,} false claim{'s' if count > 1 else ''} of infeasibility"


def _step_marks(compared: Compared, step: Pair | None) -> list[str]:
    if step is None:
        return []
    if step.second_wins:
        return ["‡"]
    rank, next_rank = (compared.ranking[name].place.rank for name in (step.first, step.second))
    return ["†"] if rank < next_rank and not step.significant else []


def _progress_columns(compared: Compared, solver_summary: SolverSummary) -> Columns:
    progress = solver_summary.score.final_progress
    marks = ["*"] if progress and not solver_summary.is_counted else []
    targets_text = f"{progress.targets_reached:.3f}" if progress else UNKNOWN
    interval = "–".join(f"{end:.2f}" for end in solver_summary.targets_interval or ())
    yield "targets reached", TableCell(targets_text, marks=marks)
    yield "95% interval", TableCell(interval or UNKNOWN)
    gap = cells.gap_text(progress.median_gap) if progress else UNKNOWN
    yield "median gap", TableCell(gap, notes=["none"] if gap == "none" else [])
    yield "found feasible", TableCell(f"{progress.found_feasible:.0%}" if progress else UNKNOWN)
    yield "right answers", _right_answers_cell(compared, solver_summary.score)


def _cost_columns(compared: Compared, solver_summary: SolverSummary) -> Columns:
    score = solver_summary.score
    costs = {"mean cost": cells.cost_cell(score.mean)}
    if compared.is_by_guarantee:
        yield "guaranteed", _count_or_share_cell(compared, score, score.solved, score.share_solved)
        multiple = solver_summary.multiple_of_fewest
        text = f"{multiple[0]:,.1f} on {multiple[1]:,}" if multiple else UNKNOWN
        costs["multiple of fewest trials"] = TableCell(text)
    else:
        costs["max cost"] = cells.cost_cell(score.most)
        lacks_a_stop = not all(other.score.stop for other in compared.ranking.values())
        if compared.measure.until != "stop" or lacks_a_stop:
            stop = cells.cost_cell(solver_summary.self_reported_cost or score.stop)
            costs["mean to stop"] = stop._replace(
                marks=["*"] if solver_summary.self_reported_cost else []
            )
    for head, cell in costs.items():
        yield head, NOT_RUN if score.not_run else cell


def _time_and_bound_columns(compared: Compared, solver_summary: SolverSummary) -> Columns:
    stated = solver_summary.stated
    stated_by_all = [other.stated for other in compared.ranking.values()]
    if any(other.timed_runs for other in stated_by_all):
        longest = f"at most {cells.rounded_text(stated.max_seconds)}" if stated.timed_runs else ""
        marks = ["*"] if stated.seconds_stated else []
        yield (
            "mean seconds",
            TableCell(cells.rounded_text(stated.mean_seconds), longest, marks=marks),
        )
    if any(other.bounds for other in stated_by_all):
        yield from _bound_columns(stated, any(other.max_bound_excess for other in stated_by_all))


def _bound_columns(stated: TimesAndBounds, has_any_above: bool) -> Columns:
    valid_cell = cells.count_cell(stated.valid_bounds, stated.bounds)
    yield "valid bounds", valid_cell._replace(notes=["valid"])
    if has_any_above:
        yield "most above f*", TableCell(cells.rounded_text(stated.max_bound_excess))
    yield "median below f*", TableCell(cells.rounded_text(stated.median_bound_gap))
    yield "most below f*", TableCell(cells.rounded_text(stated.max_bound_gap))


def summary(compared: Compared, with_remarks: bool = False) -> Table:
    """The table of the ranking. If no solver has costs, it shows the times and bounds instead."""
    rows = []
    for solver, solver_summary in compared.ranking.items():
        row = {
            "rank": TableCell(
                str(solver_summary.place.rank), marks=_step_marks(compared, solver_summary.step)
            ),
            "solver": cells.solver_cell(compared.solvers[solver]),
        }
        if compared.at is None:
            row["right answers"] = _right_answers_cell(compared, solver_summary.score)
            row |= (_cost_columns if compared.costs else _time_and_bound_columns)(
                compared, solver_summary
            )
        else:
            row |= _progress_columns(compared, solver_summary)
        rows.append(row)
    remarks = [
        ", ".join(_remarks_on_failures(compared, each.score)) for each in compared.ranking.values()
    ]
    if with_remarks and any(remarks):
        rows = [row | {"remarks": TableCell(text)} for row, text in zip(rows, remarks, strict=True)]
    meanings, optional = cells.meanings_under(compared.measure.until, compared.at), ["mean to stop"]
    if (tests := count_of_tests(compared.pairs)) > 1:
        meanings["†"] += f" (Holm, {tests:,} tests)"
    if compared.at is not None:
        meanings["‡"] = "the next wins significantly more problems"
        optional = ["found feasible", "right answers"]
    elif compared.is_by_guarantee:
        optional = ["right answers"]
    return _table(rows, 2)._replace(meanings=meanings, optional=optional)


def times(compared: Compared) -> Table:
    """The table of running times and lower bounds, for the rows that have them."""
    rows = [
        {
            "solver": cells.solver_cell(solver),
            **dict(_time_and_bound_columns(compared, compared.ranking[name])),
        }
        for name, solver in compared.solvers.items()
    ]
    return _table([row for row in rows if len(row) > 1])


def _p_value_cell(p: float | None, adjusted: float | None) -> TableCell:
    return TableCell(UNKNOWN) if p is None else TableCell(f"{p:.2g}", f"adjusted {adjusted:.2g}")


def steps(compared: Compared) -> Table:
    """The table of tests between each solver and the next one in the ranking."""
    pairs = [
        solver_summary.step for solver_summary in compared.ranking.values() if solver_summary.step
    ]
    return _tests_table(compared, pairs, "step")


def other_pairs(compared: Compared) -> Table:
    """The table of tests between solvers that are not next to each other in the ranking."""
    pairs = [pair for pair in compared.pairs if pair is not compared.ranking[pair.first].step]
    return _tests_table(compared, pairs, "pair")


def _tests_table(compared: Compared, pairs: Sequence[Pair], head: str) -> Table:
    tested_measure = "costs" if compared.at is None else "targets"
    solved, word = ("guaranteed", "guaranteed") if compared.is_by_guarantee else ("solved", "right")
    rows = []
    for pair in pairs:
        first, second = (compared.solvers[name].label for name in (pair.first, pair.second))
        row = {
            head: TableCell(f"{first} against {second}"),
            "wins": TableCell(number(pair.wins)),
            "ties": TableCell(number(pair.ties)),
            "losses": TableCell(number(pair.losses)),
            f"p for {tested_measure}": _p_value_cell(pair.p, pair.p_adjusted),
        }
        if pair.both_solved is not None:
            ends = cells.rounded_text(pair.ratio_low), cells.rounded_text(pair.ratio_high)
            interval = "" if ends == (UNKNOWN, UNKNOWN) else " to ".join(ends)
            row["cost ratio"] = TableCell(cells.rounded_text(pair.ratio), interval)
            row[f"both {solved}"] = TableCell(number(pair.both_solved))
        if any(other.answer_p is not None for other in pairs):
            row[f"{word} more often"] = TableCell(number(pair.answer_wins))
            row[f"{word} less often"] = TableCell(number(pair.answer_losses))
            row[f"p for {word} answers"] = _p_value_cell(pair.answer_p, pair.answer_p_adjusted)
        rows.append(row)
    return _table(rows if count_of_tests(compared.pairs) else [])


def _score_cell(compared: Compared, score: Score) -> TableCell:
    if not score.runs:
        return NOT_RUN
    cell = _right_answers_cell(compared, score)
    if compared.at is not None and score.final_progress:
        return cell._replace(detail=f"targets {score.final_progress.targets_reached:.3f}")
    mean = cells.cost_cell(score.mean)
    return cell._replace(detail=f"mean cost {mean.text}") if score.mean else cell


def _by_solver(
    compared: Compared, heads: Iterable[str], row_of: Callable[[str], list[TableCell]]
) -> Table:
    """A table with a row for each solver that has any cells."""
    rows = ((solver, row_of(name)) for name, solver in compared.solvers.items())
    return Table(["solver", *heads], [[cells.solver_cell(s), *row] for s, row in rows if row])


def by_group(compared: Compared, groups: Mapping[str, Scores]) -> Table:
    def row_of(solver: str) -> list[TableCell]:
        return [_score_cell(compared, scores[solver]) for scores in groups.values()]

    return _by_solver(compared, groups, row_of)


def repeats(compared: Compared) -> Table:
    def row_of(solver: str) -> list[TableCell]:
        return [TableCell(number(count)) for count in compared.ranking[solver].repeats or ()]

    heads = ["repeats", "right answers, worst repeat", "median repeat", "best repeat"]
    return _by_solver(compared, heads, row_of)


def mean_calls(compared: Compared) -> Table:
    def row_of(solver: str) -> list[TableCell]:
        calls = compared.ranking[solver].calls
        return [TableCell(number(calls.get(name))) for name in compared.call_names if calls]

    return _by_solver(compared, compared.call_names, row_of)
