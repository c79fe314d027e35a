"""Judged rows from several files, each under a name that belongs to one solver."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple

from lipbench.experiment.harness.rows import has_crashed
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.problem import Problem
from lipbench.oracle.costs import cost_to
from lipbench.oracle.guarantee import trials_to_guarantee
from lipbench.oracle.judge import judge, would_pass
from lipbench.oracle.progress import Progress, cut_short, progress_of, without_trials
from lipbench.oracle.reading.reader import Rows
from lipbench.oracle.reading.several import about_left_out
from lipbench.oracle.report import Result
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Tolerances, choose_tolerances, limits_for, raised_tolerances
from lipbench.oracle.traces import first_near

# Settings in which the parts of one study may differ.
_PER_PART = ("problems", "seed", "repeat")
_PAPER = choose_tolerances("paper")


class Rules(NamedTuple):
    """How runs are judged and compared: the options of `compare`."""

    tolerances: Tolerances
    cost: str
    unit: str | None
    delta: float
    at: int | None


@dataclass(frozen=True, slots=True)
class Run:
    """What the statistics need of a row, without its trace."""

    solver: str
    problem: Problem
    result: Result
    settings: Mapping[str, Any]  # of `lipbench run`
    calls: dict[str, int] | None
    progress: Progress | None
    gap_tol: float
    trials_to_minimizer: int | None
    budget: int | None
    seconds: float | None
    is_timed: bool  # by the harness
    lower_bound: float | None
    has_crashed: bool
    passes_as_in_the_paper: bool
    trials_to_guarantee: int | None  # only under that cost
    is_solved: bool  # it passes, and under that cost it got there


def _measured(row: Row, settings: Mapping[str, Any], rules: Rules) -> Run:
    result, limits = judge(row, rules.tolerances), limits_for(row.problem, rules.tolerances)
    near = partial(first_near, row, limits, rules.delta)
    progress = None if result.uncounted else progress_of(row, limits)
    needs_guarantee = rules.cost == "guarantee"
    sure = trials_to_guarantee(row, progress, limits) if needs_guarantee and result.passed else None
    return Run(
        solver=row.solver or "",
        problem=row.problem,
        result=result,
        settings=settings,
        calls=row.counts if result.counted else None,
        progress=progress,
        gap_tol=limits.gap,
        trials_to_minimizer=None if result.uncounted else cost_to(row, near).trials,
        budget=row.budget,
        seconds=row.seconds,
        is_timed=bool(row.counts or row.uncounted),
        lower_bound=row.lower_bound,
        has_crashed=has_crashed(row),
        passes_as_in_the_paper=would_pass(row, limits_for(row.problem, _PAPER)),
        trials_to_guarantee=sure,
        is_solved=sure is not None if needs_guarantee else result.passed,
    )


def _measured_at(row: Row, settings: Mapping[str, Any], rules: Rules, at: int) -> Run:
    """It keeps its budget only if that may have ended it sooner."""
    has_calls = row.trace is None or bool(row.trace_evaluations or row.trace_completed)
    unit = rules.unit or ("evaluations" if has_calls else "trials")
    if unit == "evaluations" and not has_calls:
        return _measured(without_trials(row), settings, rules)
    short = cut_short(row, limits_for(row.problem, rules.tolerances), at, unit)
    spent = row.evaluations if unit == "evaluations" or row.trace is None else len(row.trace)
    room = (row.budget or math.inf) - (row.evaluations or 0)
    if spent is not None and spent < at and room < len(row.problem.document.functions):
        short = replace(short, budget=row.budget)
    return _measured(short, settings, rules)


def _in_one_unit(runs: list[Run], rules: Rules) -> tuple[list[Run], Rules]:
    """Without a unit, `at` counts evaluations, or trials where no row has anything else."""
    known = [run.progress for run in runs if run.progress]
    if not known:
        raise LipbenchError(
            "--at needs the trials of runs on feasible problems, as `lipbench run` records them; "
            "a trace without trace_evaluations needs --unit trials"
        )
    if rules.unit or all(progress.evaluations is None for progress in known):
        return runs, rules._replace(unit=rules.unit or "trials")
    for k, run in enumerate(runs):
        if run.progress and run.progress.evaluations is None:
            row = Row(run.problem, solver=run.solver, seed=run.result.seed)
            runs[k] = _measured(without_trials(row), run.settings, rules)
    return runs, rules._replace(unit="evaluations")


class _Use(NamedTuple):
    part: int
    runs: set[tuple[str, int | None]]
    settings: Any


def _are_one_study(uses: Sequence[_Use]) -> bool:
    runs = Counter(run for use in uses for run in use.runs)
    return max(runs.values()) == 1 and all(use.settings == uses[0].settings for use in uses)


class Naming:
    """Files that use the same solver's name are joined only if they can be parts of one study."""

    def __init__(self, files: Sequence[str]) -> None:
        stems = [PurePath(file).stem for file in files]
        self._labels = [
            stem if stems.count(stem) == 1 else file if files.count(file) == 1 else f"{file} {k}"
            for k, (file, stem) in enumerate(zip(files, stems, strict=True), 1)
        ]
        self._uses: dict[str, list[_Use]] = {}

    def add(self, part: int, found: Rows) -> None:
        settings = found.settings and {
            k: v for k, v in found.settings.items() if k not in _PER_PART
        }
        runs: dict[str, set[tuple[str, int | None]]] = {}
        for row in found.rows:
            runs.setdefault(row.solver or self._labels[part], set()).add((row.problem.id, row.seed))
        for name, own in runs.items():
            self._uses.setdefault(name, []).append(_Use(part, own, settings))

    def names(self) -> tuple[dict[tuple[int, str], str], list[str]]:
        """The name for each part and solver ('' for an unnamed one), and notices."""
        names, notices, taken = {}, [], set(self._uses)
        for name, uses in self._uses.items():
            is_one = _are_one_study(uses)
            for use in uses:
                shown = name if is_one else f"{name} ({self._labels[use.part]})"
                while not is_one and shown in taken:
                    shown += "'"
                taken.add(shown)
                names[use.part, name] = shown
                if name == self._labels[use.part]:
                    names[use.part, ""] = shown
            if len(uses) > 1:
                done = "repeat no run, so they are joined" if is_one else "are shown apart"
                files = ", ".join(self._labels[use.part] for use in uses)
                notices.append(f"the files {files} all name the solver {quote(name)}, and {done}")
        return names, notices


def gather(
    names: Sequence[str], files: Iterable[Rows], rules: Rules
) -> tuple[list[Run], Rules, list[str]]:
    """The runs in the files, which are judged one at a time; the rules with the unit that `at`
    has; and all notices."""
    naming, parts, notices, left_out = Naming(names), [], [], list[int]()
    kept = 0
    for part, found in enumerate(files):
        naming.add(part, found)
        notices += found.notices
        left_out += found.left_out.values()
        kept += len(found.rows)
        if not found.rows:
            notices.append(f"{names[part]}: no row is for a problem of the chosen set")
        settings = found.settings or {}
        if rules.at is None:
            parts.append([_measured(row, settings, rules) for row in found.rows])
        else:
            feasible = (row for row in found.rows if row.problem.feasible)
            parts.append([_measured_at(row, settings, rules, rules.at) for row in feasible])
    shown, about_names = naming.names()
    runs = [replace(run, solver=shown[k, run.solver]) for k, own in enumerate(parts) for run in own]
    notices += about_left_out(left_out, kept) + about_names
    notices += raised_tolerances((run.problem for run in runs), rules.tolerances)
    if rules.at is not None:
        runs, rules = _in_one_unit(runs, rules)
    return runs, rules, notices
