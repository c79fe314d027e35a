"""Joining several files into studies: which files belong together, and which runs are missing."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import PurePath
from typing import Any, NamedTuple

from lipbench.loader.errors import first_few, printable, quote
from lipbench.oracle.reading import shards
from lipbench.oracle.reading.copies import run_hash
from lipbench.oracle.reading.reader import Rows
from lipbench.oracle.reading.shards import RunKey, Share
from lipbench.oracle.submission import OLD_DIGEST, Row

# Settings in which the parts of one study may differ.
_SETTINGS_PER_PART = ("problems", "seed", "repeat", "shard", "code")
_MOST_LISTED = 10


class _SolverFile(NamedTuple):
    """One solver's rows in one file."""

    part: int
    solver: str  # '' for an unnamed one
    runs: dict[RunKey, Hashable]  # a hash of each run, to compare it with the runs in other files
    settings: Mapping[str, Any]
    shares: list[Share]


class Joined(NamedTuple):
    """The result of joining files: the solvers' names, the repeated runs, and what is missing."""

    names: dict[tuple[int, str], str]  # the name to show, by file number and solver
    # each repeated run's file, solver, problem and seed
    repeated: set[tuple[int, str, str, int | None]]
    missing_shards: dict[str, tuple[int, ...]]
    unfinished: list[str]  # unfinished files whose missing runs no other file has
    about_runs: list[str]  # notices about runs that are in several files
    about_names: list[str]
    incomplete: list[str]  # why not all that was planned or written can be checked
    answered: dict[str, set[str]]  # the ids of the problems that have a row, by the name to show


def _numbers_as_text(numbers: Sequence[int]) -> str:
    """A list of whole numbers as text. A long list is written with ranges, such as '1, 3 to 30'."""
    if len(numbers) <= _MOST_LISTED:
        return first_few(numbers, _MOST_LISTED)
    ranges: list[list[int]] = []
    for number in numbers:
        if ranges and number == ranges[-1][1] + 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    return ", ".join(f"{first} to {last}" if first < last else str(first) for first, last in ranges)


def _comparable(file: _SolverFile) -> dict[Hashable, Hashable]:
    """What two parts of one study must agree on, where both have it: runs and checksums."""
    code, solver = file.settings.get("code"), str(file.settings.get("solver"))
    checksums = {str(k): str(v) for k, v in code.items()} if isinstance(code, dict) else {}
    if old_digest := OLD_DIGEST.search(solver):
        checksums["the old digest"] = old_digest[0]
    return dict(chain(file.runs.items(), checksums.items()))


def _studies(files: Iterable[_SolverFile]) -> list[list[_SolverFile]]:
    """The files, grouped by the study that they belong to.

    Files with the same settings are one study, unless they have different results for the same run,
    or different checksums of the solver. In that case, only files that agree are grouped together.
    """
    by_settings: dict[str, list[_SolverFile]] = {}
    for file in files:
        by_settings.setdefault(_shared_settings(file.settings), []).append(file)
    studies: dict[Hashable, list[_SolverFile]] = {}
    for settings, same_settings in by_settings.items():
        distinct_runs = {run for file in same_settings for run in _comparable(file).items()}
        versions = Counter(key for key, _ in distinct_runs)
        for file in same_settings:
            conflicting_runs = frozenset(
                (key, run) for key, run in _comparable(file).items() if versions[key] > 1
            )
            studies.setdefault((settings, conflicting_runs), []).append(file)
    return list(studies.values())


def _shared_settings(settings: Mapping[str, Any]) -> str:
    """The settings that all parts of a study have in common, as text.

    Up to format 1.5, the solver could have an absolute path and a digest.
    """
    solver = OLD_DIGEST.sub("", re.sub(r"(?<!\S)/(?:[^/\s]+/)*", "", str(settings.get("solver"))))
    shared = {k: v for k, v in settings.items() if k not in _SETTINGS_PER_PART} | {"solver": solver}
    return repr(sorted((str(k), _ordered(v)) for k, v in shared.items()))


def _ordered(value: Any) -> Any:
    return sorted(value.items(), key=str) if isinstance(value, dict) else value


def _about_shards(numbers: Sequence[int], state: str, of: int, solver: str) -> str:
    shards_are = (
        f"shard {numbers[0]} is" if len(numbers) == 1 else f"shards {_numbers_as_text(numbers)} are"
    )
    return f"{shards_are} {state}; the study of {quote(solver)} has {of:,} shards"


def _what_a_study_lacks(shares: Sequence[Share], name: str, joined: Joined) -> Iterator[str]:
    """The reasons why one study is incomplete. Its missing shards are also added to `joined`."""
    shortfalls = shards.shortfalls(shares)
    for of, absent, unfinished in shortfalls:
        joined.unfinished.extend(share.file for share in unfinished)
        cut_short = sorted(share.number for share in unfinished if of > 1)
        for numbers, state in ((absent, "missing"), (cut_short, "unfinished")):
            if numbers:
                yield _about_shards(numbers, state, of, name)
                already_missing = joined.missing_shards.get(name, ())
                joined.missing_shards[name] = tuple(sorted([*already_missing, *numbers]))
        if of == 1:
            yield f"{shares[0].file}: the study is unfinished; `run --resume` continues it"
    # The checksum of an unfinished shard is a weaker test, and a leftover one must do no harm.
    for share in shares:
        if share.study.has_other_formulas and (share.is_finished or shortfalls):
            yield (
                f"{share.file}: the checksum in its settings does not match these problems; either "
                "it was run on other formulas with the same ids, or rows are missing"
            )
    if not shortfalls and (run := shards.deleted_run(shares)):
        yield (
            f"the study of {quote(name)} has no row for {printable(run[0])} with the seed "
            f"{run[1]}, which its settings plan"
        )


def _labels(files: Sequence[str]) -> list[str]:
    """A short name for each file that is different from the names of the others."""
    stems = [PurePath(file).stem for file in files]
    stem_counts, file_counts = Counter(stems), Counter(files)
    labels = []
    for number, (file, stem) in enumerate(zip(files, stems, strict=True), 1):
        if stem_counts[stem] == 1:
            labels.append(stem)
        else:
            labels.append(file if file_counts[file] == 1 else f"{file} {number}")
    return labels


class Joining:
    """Groups files into studies. It takes one file at a time and does not keep the traces."""

    def __init__(self, files: Sequence[str]) -> None:
        self._labels = _labels(files)
        self._names = files
        self._by_solver: dict[str, list[_SolverFile]] = {}
        self._incomplete: list[str] = []

    def add(self, part: int, read: Rows) -> None:
        self._incomplete += read.incomplete
        runs: dict[str, dict[RunKey, Hashable]] = {}
        if read.is_a_shard:  # the shard counts as present, even if all its rows were left out
            runs = {solver: {} for solver in read.left_out.by_solver if solver}
        for row in read.rows:
            contents, key = runs.setdefault(row.solver or "", {}), (row.problem.id, row.seed)
            # Runs without a seed are never taken as copies, since they may be different runs that
            # agree.
            is_comparable = row.seed is not None and len(self._labels) > 1 and key not in contents
            contents[key] = run_hash(row) if is_comparable else part
        for solver, contents in runs.items():
            # A study's rows may name their own solver.
            studies = [s for s in read.studies if s.solver == solver or s.solver not in runs]
            shares = [shards.share_of(self._names[part], study) for study in studies]
            settings = studies[-1].settings if studies else {}
            file = _SolverFile(part, solver, contents, settings, shares)
            self._by_solver.setdefault(solver or self._labels[part], []).append(file)

    def _files(self, files: Iterable[_SolverFile]) -> str:
        return first_few([self._labels[file.part] for file in files], _MOST_LISTED)

    def finished(self) -> Joined:
        joined = Joined({}, set(), {}, [], [], [], [*self._incomplete], {})
        used_names = set(self._by_solver)
        for name, files in self._by_solver.items():
            studies = _studies(files)
            if len(studies) > 1:
                file_names = self._files(study[0] for study in studies)
                joined.about_names.append(
                    f"the files {file_names} all name the solver {quote(name)}, but differ in "
                    "their settings or results, so they are shown apart"
                )
            for study in studies:
                shown_name = (
                    name if len(studies) == 1 else f"{name} ({self._labels[study[0].part]})"
                )
                while len(studies) > 1 and shown_name in used_names:
                    shown_name += "'"
                used_names.add(shown_name)
                self._join(study, shown_name, joined)
        return joined

    def _join(self, study: Sequence[_SolverFile], name: str, joined: Joined) -> None:
        seen, repeat_count = set[RunKey](), 0
        for file in study:
            joined.names[file.part, file.solver] = name
            repeated_keys = [key for key in file.runs if key in seen]
            joined.repeated.update((file.part, file.solver, *key) for key in repeated_keys)
            repeat_count += len(repeated_keys)
            seen.update(file.runs)
        notice = f"the files {self._files(study)} are joined as {quote(name)}"
        if repeat_count:
            runs = "1 run is" if repeat_count == 1 else f"{repeat_count:,} runs are"
            joined.about_runs.append(f"{notice}; {runs} in more than one file, and counted once")
        elif len(study) > 1:
            joined.about_names.append(notice)
        for shares in shards.by_plan(share for file in study for share in file.shares):
            joined.incomplete.extend(_what_a_study_lacks(shares, name, joined))
        joined.answered[name] = {problem for problem, _ in seen}


def joined_rows(files: Sequence[str], parts: Sequence[Rows]) -> tuple[list[list[Row]], Joined]:
    """The rows of each file, without the runs that an earlier file has, and the result
    of joining.
    """
    joining = Joining(files)
    for part, file in enumerate(parts):
        joining.add(part, file)
    joined = joining.finished()
    rows_without_repeats = [
        [r for r in file.rows if (k, r.solver or "", r.problem.id, r.seed) not in joined.repeated]
        for k, file in enumerate(parts)
    ]
    return rows_without_repeats, joined


def _are_shards_of_a_study(parts: Sequence[Rows]) -> bool:
    plans = [[shards.share_of("", study).plan for study in part.studies[-1:]] for part in parts]
    studies = {(_shared_settings(p.settings), *plan) for p, plan in zip(parts, plans, strict=True)}
    return len(studies) == 1 and any(part.is_a_shard for part in parts)


def about_files_taken_as_one(
    files: Sequence[str], parts: Sequence[Rows], judged: Sequence[Sequence[Row]]
) -> list[str]:
    """A notice for each solver whose rows come from several files.

    There is none for the shards of one study, which are meant to be joined.
    """
    by_solver: dict[str | None, list[int]] = {}
    for part, rows in enumerate(judged):
        for solver in dict.fromkeys(row.solver for row in rows):
            by_solver.setdefault(solver, []).append(part)
    notices = []
    for solver, part_numbers in by_solver.items():
        if len(part_numbers) > 1 and not _are_shards_of_a_study([parts[k] for k in part_numbers]):
            names = first_few([files[k] for k in part_numbers], _MOST_LISTED)
            notices.append(
                f"the files {names} name the solver {quote(solver)}, and are taken as one solver"
                if solver
                else f"the files {names} have no solver's name, and are taken as one solver"
            )
    return notices
