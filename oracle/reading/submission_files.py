"""Reading several submissions at once."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lipbench.loader import shipped
from lipbench.loader.arguments import check_arguments, is_iterable, is_path, refuse_argument
from lipbench.loader.catalogue import Catalogue
from lipbench.loader.errors import (
    LipbenchError,
    count_with_noun,
    each_or_all_errors,
    quote,
    suggestion,
)
from lipbench.loader.files import name_of, name_of_open, note_input
from lipbench.oracle.reading import reader
from lipbench.oracle.reading.reader import LeftOut, Rows, SubmissionLike
from lipbench.oracle.reading.solutions import is_solution_file
from lipbench.oracle.submission import Submission, SubmissionRow

Submissions = SubmissionLike | Iterable[SubmissionLike]

_MOST_LISTED = 5


class Parts(NamedTuple):
    """The files of a submission, with their names, their rows and the notices on them."""

    names: list[str]
    rows: Iterator[Rows]  # files are read one at a time, since traces are large
    catalogue: Catalogue
    notices: list[str]
    empty: list[str]  # empty files, from jobs that have not finished any run

    @property
    def about_empty(self) -> list[str]:
        """The reason for which empty files make a report incomplete, if there are any."""
        others = _about_other_files(len(self.empty) - 1)
        return [
            f"{first} is empty{others}; finish its run, or leave the file out"
            for first in self.empty[:1]
        ]


def _is_a_whole_submission(item: Any) -> bool:
    """Whether an item is a whole submission, and not one row or one line of a table."""
    if isinstance(item, Mapping):
        return "results" in item and "problem" not in item
    if isinstance(item, list | tuple):
        return bool(item) and isinstance(item[0], Mapping | SubmissionRow)
    is_table = hasattr(type(item), "collect_schema") or hasattr(type(item), "to_dict")
    is_file = is_path(item) or (hasattr(item, "read") and not isinstance(item, type))
    return is_table or is_file or isinstance(item, Submission)


def _submissions_in(given: Any, keyword: str) -> list[Any]:
    """The submissions in an argument, which may be one or a list of them."""
    if isinstance(given, SubmissionRow):
        return [[given]]
    if not (_is_a_whole_submission(given) or is_iterable(given)):
        refuse_argument(
            keyword,
            "a path, an open file, what `run` returns, rows, a DataFrame, or a list of those",
            given,
        )
    if isinstance(given, Mapping) or (
        _is_a_whole_submission(given) and not isinstance(given, list | tuple)
    ):
        return [given]
    items = list(given)
    return items if items and all(map(_is_a_whole_submission, items)) else [items]


def _refusing_stray_empty_files(parts: Iterable[Rows], empty: list[str]) -> Iterator[Rows]:
    """Yield the parts, and then raise an error if there is an empty file that cannot be a shard.

    An empty file is taken as a shard that has not begun only if `lipbench run` wrote another of the
    files.
    """
    has_a_study = False
    for part in parts:
        has_a_study |= bool(part.settings)
        yield part
    if empty and not has_a_study:
        raise LipbenchError(f"{empty[0]}: there are no rows to judge; the file is empty")


def _about_other_files(count: int) -> str:
    """The part of a notice that says of how many other files the same is true."""
    if count < 1:
        return ""
    return ", as is 1 other file" if count == 1 else f", as are {count:,} other files"


def read_parts(
    given: Submissions,
    catalogue: Catalogue,
    encoding: str | None = None,
    keyword: str = "submission",
) -> Parts:
    """The files of one submission or of a list of them. `keyword` names the argument in errors.

    All .sol files in one folder count as one submission, which is named after the folder.
    """
    check_arguments(encoding=encoding)
    groups: dict[Path | int, list[Any]] = {}
    paths, given_twice, empty = set[str](), [], []
    for index, source in enumerate(_submissions_in(given, keyword)):
        if isinstance(source, str | os.PathLike) and os.path.isfile(source):
            if (path := os.path.realpath(source)) in paths:
                given_twice.append(name_of(source))
                continue
            paths.add(path)
            note_input(path)
            if not (os.path.getsize(path) or is_solution_file(source)):
                empty.append(name_of(source))
                continue
        folder = Path(os.path.abspath(source)).parent if is_solution_file(source) else index
        groups.setdefault(folder, []).append(source)

    def name(key: Path | int) -> str:
        if isinstance(key, Path):
            names = [folder.name for folder in groups if isinstance(folder, Path)]
            is_unique = names.count(key.name) == 1
            return name_of(key.name if is_unique and key.name else os.path.relpath(key))
        source = groups[key][0]
        return name_of(source) if is_path(source) else name_of_open(source)

    def read(key: Path | int) -> Rows:
        if isinstance(key, Path):
            return reader.read_solutions(groups[key], name(key), catalogue, encoding)
        return reader.read_submission(groups[key][0], catalogue, encoding)

    rows = each_or_all_errors(read, groups)
    others = _about_other_files(len(given_twice) - 1)
    notices = (
        [f"{given_twice[0]} is given twice, and its runs are counted once{others}"]
        if given_twice
        else []
    )
    return Parts(
        [*map(name, groups)], _refusing_stray_empty_files(rows, empty), catalogue, notices, empty
    )


def _about_unknown_ids(names: Iterable[str], catalogue: Catalogue) -> str:
    """The part of a message that lists unknown ids.

    Those that look like typing errors come first.
    """
    names, known_ids = list(dict.fromkeys(names)), [*catalogue.ids[:200], *shipped.ids()]
    hints = {name: suggestion(name, known_ids) for name in names[:100]}
    first_names = sorted(hints, key=lambda name: not hints[name])[:_MOST_LISTED]
    text = "".join(f"; unknown problem {quote(name)}{hints[name]}" for name in first_names)
    unlisted_count = len(names) - len(first_names)
    return text + (
        f"; and {count_with_noun(unlisted_count, 'more unknown id')}" if unlisted_count else ""
    )


def about_left_out(parts: Iterable[LeftOut], kept: int, catalogue: Catalogue) -> list[str]:
    """A notice about the rows outside the chosen set. It is an error if no row was `kept`."""
    parts = list(parts)
    total = sum(part.by_solver.total() for part in parts)
    unknown = _about_unknown_ids((name for part in parts for name in part.unknown_ids), catalogue)
    if not kept:
        raise LipbenchError(
            f"no row is for a problem of the chosen set ({count_with_noun(total, 'row')} left "
            f"out){unknown}"
        )
    if not total:
        return []
    return [f"left out {total:,} of the rows, which are outside the chosen set{unknown}"]
