"""Judged rows from several files, each under a name that belongs to one solver."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple

from lipbench.loader.errors import quote
from lipbench.loader.problem import Problem
from lipbench.oracle.costs import cost_to
from lipbench.oracle.judge import judge
from lipbench.oracle.reading.reader import Rows
from lipbench.oracle.reading.several import about_left_out
from lipbench.oracle.report import Result
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Tolerances, limits_for, raised_tolerances
from lipbench.oracle.traces import first_near

# Settings in which the parts of one study may differ.
_PER_PART = ("problems", "seed", "repeat")


@dataclass(frozen=True, slots=True)
class Run:
    """What the statistics need of a row, without its trace."""

    solver: str
    problem: Problem
    result: Result
    calls: dict[str, int] | None
    trials_to_minimizer: int | None
    budget: int | None
    seconds: float | None
    is_timed: bool  # by the harness
    lower_bound: float | None
    settings: Mapping[str, Any]  # of `lipbench run`


def measured(row: Row, settings: Mapping[str, Any], tolerances: Tolerances, delta: float) -> Run:
    result = judge(row, tolerances)
    finder = partial(first_near, row, limits_for(row.problem, tolerances), delta)
    near = None if result.uncounted else cost_to(row, finder).trials
    calls, is_timed = row.counts if result.counted else None, bool(row.counts or result.uncounted)
    stated = row.budget, row.seconds, is_timed, row.lower_bound
    return Run(row.solver or "", row.problem, result, calls, near, *stated, settings)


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
    names: Sequence[str], files: Iterable[Rows], tolerances: Tolerances, delta: float
) -> tuple[list[Run], list[str]]:
    """The runs in the files, which are judged one at a time, and all notices."""
    naming, parts, notices, left_out = Naming(names), [], [], list[int]()
    for part, found in enumerate(files):
        naming.add(part, found)
        notices += found.notices
        left_out += found.left_out.values()
        notices += [f"{names[part]}: no row is for a problem of the chosen set"] * (not found.rows)
        parts.append([measured(row, found.settings or {}, tolerances, delta) for row in found.rows])
    shown, about_names = naming.names()
    runs = [replace(run, solver=shown[k, run.solver]) for k, own in enumerate(parts) for run in own]
    raised = raised_tolerances((run.problem for run in runs), tolerances)
    return runs, notices + about_left_out(left_out, len(runs)) + about_names + raised
