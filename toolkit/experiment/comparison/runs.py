"""Judging the rows of several files as runs, and giving each solver in them a distinct name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lipbench.experiment.comparison.shared_draws import early_positions
from lipbench.experiment.harness.rows import exceeded_its_budget, has_crashed, has_timed_out
from lipbench.loader.errors import LipbenchError, option
from lipbench.loader.expression.vector import Array
from lipbench.loader.problem import Problem
from lipbench.oracle.baselines import is_a_baseline
from lipbench.oracle.costs import cost_of_trial
from lipbench.oracle.guarantee import trace_calls
from lipbench.oracle.guarantee.verdict import Guarantee, feasible_answer
from lipbench.oracle.judge import judge, passes_as_in_the_paper
from lipbench.oracle.progress import (
    Progress,
    cut_short,
    progress_of,
    waits_for_an_array,
    without_trials,
)
from lipbench.oracle.reading.joining import Joining
from lipbench.oracle.reading.submission_files import Parts, about_left_out
from lipbench.oracle.report import Result, about_unanswered
from lipbench.oracle.run_notes import RowEvidence, about_runs, evidence_of
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerance_notices import about_tolerances
from lipbench.oracle.tolerances import Limits, Tolerances, limits_for
from lipbench.oracle.traces import first_near


class Rules(NamedTuple):
    """How runs are judged and compared: the options of `compare`."""

    tolerances: Tolerances
    cost: str
    unit: str | None
    delta: float
    at: int | None


@dataclass(frozen=True, slots=True)
class Run:
    """A judged row with all that the statistics need. It has no trace, which saves memory."""

    solver: str
    problem: Problem
    result: Result
    settings: Mapping[str, Any]  # the settings of `lipbench run`, if that made the file
    calls: dict[str, int] | None
    progress: Progress | None
    gap_tol: float
    trials_to_minimizer: int | None
    budget: int | None
    seconds: float | None
    is_timed: bool  # whether the harness measured the seconds
    lower_bound: float | None
    has_crashed: bool
    has_timed_out: bool
    passes_as_in_the_paper: bool
    knows_constants: bool | None  # None if the row does not say
    knows_derivative_constants: bool
    signs: RowEvidence  # from the whole run, even if it is cut short
    trials_to_guarantee: int | None  # None unless the cost is "guarantee"
    is_solved: bool  # it passes, and also has a guarantee if the cost is "guarantee"
    early_positions: Array
    # The next two are set only with the option `at`.
    early_end_message: str | None = (
        None  # the message of a crash or a timeout that happened before `at`
    )
    waits_for_an_array: bool = False


def _trials_to_guarantee(
    row: Row, whole: Row | None, result: Result, progress: Progress | None, limits: Limits
) -> int | None:
    """The number of trials that a passing run needed for a guarantee, or None if it has none.

    If its answer is guaranteed, but its best trial never was, it is charged all its trials.
    """
    trials = result.trials or 0
    guarantee = Guarantee(whole or row, feasible_answer(result), limits)
    if whole:
        return guarantee.first_within(trials, progress)
    return (guarantee.first_within(trials, progress) or trials) if guarantee.holds else None


def _measure_run(
    row: Row, settings: Mapping[str, Any], rules: Rules, whole: Row | None = None
) -> Run:
    """Judge a row and measure its costs. If it was cut short, `whole` is the original row."""
    result, limits = judge(row, rules.tolerances), limits_for(row.problem, rules.tolerances)
    first_near_index = None if result.uncounted else first_near(row, limits, rules.delta)
    progress = None if result.uncounted else progress_of(row, limits)
    needs_guarantee = rules.cost == "guarantee"
    guaranteed_after = None
    if needs_guarantee and result.passed:
        guaranteed_after = _trials_to_guarantee(row, whole, result, progress, limits)
    full_row, full_result = (whole, judge(whole, rules.tolerances)) if whole else (row, result)
    return Run(
        solver=row.solver or "",
        problem=row.problem,
        result=result,
        settings=settings,
        calls=row.counts if result.counted else None,
        progress=progress,
        gap_tol=limits.gap,
        trials_to_minimizer=cost_of_trial(row, first_near_index).trials,
        budget=row.budget,
        seconds=row.seconds,
        is_timed=bool(row.counts or row.uncounted),
        lower_bound=row.lower_bound,
        has_crashed=has_crashed(row),
        has_timed_out=has_timed_out(row),
        passes_as_in_the_paper=passes_as_in_the_paper(row),
        knows_constants=full_row.derivative_constants or full_row.known_constants,
        knows_derivative_constants=trace_calls.knows_derivative_constants(full_row),
        signs=evidence_of(
            full_row, full_result, rules.tolerances, is_a_baseline(settings.get("solver"))
        ),
        trials_to_guarantee=guaranteed_after,
        is_solved=guaranteed_after is not None if needs_guarantee else result.passed,
        early_positions=early_positions(full_row),
    )


def _measure_run_at(row: Row, settings: Mapping[str, Any], rules: Rules, at: int) -> Run:
    """Judge and measure a run as if it had been stopped at the cost `at`.

    If its budget or a crash ended it before that, the result records this.
    """
    has_calls = row.trace is None or bool(row.trace_evaluations or row.trace_completed)
    unit = rules.unit or ("evaluations" if has_calls else "trials")
    if unit == "evaluations" and not has_calls:
        return _measure_run(without_trials(row), settings, rules, row)
    shortened_row = cut_short(row, limits_for(row.problem, rules.tolerances), at, unit)
    spent = row.evaluations if unit == "evaluations" or row.trace is None else len(row.trace)
    run = _measure_run(shortened_row, settings, rules, row)
    run = replace(run, waits_for_an_array=waits_for_an_array(row, shortened_row))
    if spent is not None and spent >= at:
        return run
    budget_left = (row.budget or math.inf) - (row.evaluations or 0)
    is_budget_used_up = spent is not None and budget_left < len(row.problem.document.functions)
    return replace(
        run,
        budget=row.budget if is_budget_used_up or exceeded_its_budget(row) else None,
        has_crashed=has_crashed(row),
        has_timed_out=has_timed_out(row),
        early_end_message=row.message if has_crashed(row) or has_timed_out(row) else None,
    )


def _in_one_unit(runs: list[Run], rules: Rules) -> tuple[list[Run], Rules]:
    """Choose a unit for `at` if the user gave none, and return the runs and the rules for that
    unit.

    The unit is evaluations if any row counts them, and otherwise trials.
    """
    known_progress = [run.progress for run in runs if run.progress]
    if not known_progress:
        raise LipbenchError(
            f"{option('at')} needs the trials of runs on feasible problems, and no row has them; "
            "record them with `lipbench run`, or if the rows have a trace without "
            f"trace_evaluations, use {option('unit', 'trials')}"
        )
    if rules.unit or all(progress.evaluations is None for progress in known_progress):
        return runs, rules._replace(unit=rules.unit or "trials")
    for k, run in enumerate(runs):
        if run.progress and run.progress.evaluations is None:
            row = Row(run.problem, solver=run.solver, seed=run.result.seed)
            unknown = _measure_run(without_trials(row), run.settings, rules)
            runs[k] = replace(unknown, knows_constants=run.knows_constants)
    return runs, rules._replace(unit="evaluations")


class Gathered(NamedTuple):
    """The runs of all files, with what has to be said about them."""

    runs: list[Run]
    rules: Rules  # with a unit
    notices: list[str]
    incomplete: list[str]  # as in the report of `check`


def gather_runs(files: Parts, rules: Rules) -> Gathered:
    """Judge the files one at a time."""
    names, notices = files.names, list(files.notices)
    joining, parts, left_out = Joining(names), [], []
    row_count, assumptions = 0, list[str | None]()
    for part, file in enumerate(files.rows):
        joining.add(part, file)
        notices += file.notices
        left_out.append(file.left_out)
        row_count += len(file.rows)
        if rules.cost == "guarantee":
            assumptions += map(trace_calls.assumption_of, file.rows)
        if not (file.rows or file.is_a_shard):
            notices.append(f"{names[part]}: no row is for a problem of the chosen set")
        settings = file.settings
        if rules.at is None:
            parts.append([_measure_run(row, settings, rules) for row in file.rows])
        else:
            feasible = (row for row in file.rows if row.problem.feasible)
            parts.append([_measure_run_at(row, settings, rules, rules.at) for row in feasible])
    joined = joining.finished()
    runs = [
        replace(run, solver=joined.names[part, run.solver])
        for part, judged in enumerate(parts)
        for run in judged
        if (part, run.solver, run.problem.id, run.result.seed) not in joined.repeated
    ]
    notices += about_left_out(left_out, row_count, files.catalogue)
    notices += joined.about_names + joined.about_runs
    notices += about_tolerances((run.problem for run in runs), rules.tolerances)
    notices += trace_calls.about_assumed_calls(assumptions)
    notices += about_runs((run.solver, run.signs) for run in runs)
    if rules.at is not None:
        runs, rules = _in_one_unit(runs, rules)
    chosen_ids = [problem.id for problem in files.catalogue.only or ()]
    missing = {s: [id for id in chosen_ids if id not in ids] for s, ids in joined.answered.items()}
    unanswered = about_unanswered(missing, is_one_solver=len(missing) == 1)
    return Gathered(runs, rules, notices, [*files.about_empty, *joined.incomplete, *unanswered])
