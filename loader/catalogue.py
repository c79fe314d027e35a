"""Finding problems by id or path."""

import os
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path

from lipbench.loader import shipped
from lipbench.loader.arguments import check_arguments
from lipbench.loader.errors import LipbenchError, each_or_all_errors, option, quote, suggestion
from lipbench.loader.files import Source, name_of, read_text
from lipbench.loader.formats.base import validated
from lipbench.loader.formats.document import Bundle, Document
from lipbench.loader.jsontext import JsonText, parse_all
from lipbench.loader.problem import Problem

ProblemLike = Problem | Source
Problems = ProblemLike | Iterable[ProblemLike] | None

UNCONSTRAINED = "unconstrained"  # the name of the set of all such problems in the suites


class NotYetProvenError(LipbenchError):
    """The error for a file that holds a definition, where a proven problem document is needed."""


def _is_a_definition(value: object) -> bool:
    """Whether a JSON value is a definition or a list of definitions, and not a document.

    In a definition the objective is text, and in a document it is an object.
    """
    first = value[0] if isinstance(value, list) and value else value
    return isinstance(first, dict) and isinstance(first.get("objective"), str | list)


def _problems_in_value(parsed: JsonText) -> list[Problem]:
    """The problems in one JSON value, which is a document or a bundle."""
    members = parsed.value if isinstance(parsed.value, dict) else {}
    if _is_a_definition(parsed.value):
        raise NotYetProvenError(
            f"{parsed.name}: this is a definition; `lipbench certify` makes a document of it"
        )
    if "problems" in members:
        bundle = validated(Bundle, parsed.value, parsed.name, parsed)
        return [Problem(document) for document in bundle.problems]
    return [Problem(validated(Document, parsed.value, parsed.name, parsed))]


def _problems_in_file(file: Source) -> list[Problem]:
    return [
        problem for parsed in parse_all(read_text(file)) for problem in _problems_in_value(parsed)
    ]


def problems(path: Problems = None) -> tuple[Problem, ...]:
    """The 22 problems, or those of a suite, a file or any other set.

    Args:
        path: A suite such as "hansen"; the path of a document, a bundle or a folder of them; or
            ids and patterns such as "N*", as `only` takes them.

    Returns:
        A tuple of Problems.

    >>> [p.id for p in lipbench.problems("N1*")]
    ['N10', 'N11']
    """
    check_arguments(path=path)
    if isinstance(path, str | os.PathLike) and os.path.exists(path):
        return _problems_at(path)
    return select(path)


def _problems_at(path: Source) -> tuple[Problem, ...]:
    """The problems of a document, a bundle or a folder; or of a suite, if no such path exists."""
    if isinstance(path, str) and path in shipped.suites() and not os.path.exists(path):
        return tuple(map(shipped.problem, shipped.ids_of(path)))
    files: list[Source] = [path]
    if os.path.isdir(path):
        has_index = Path(path, "index.json").exists() and Path(path, "problems").is_dir()
        files = [*sorted(Path(path, "problems" if has_index else "").glob("*.json"))]
        if not files:
            raise LipbenchError(
                f"{name_of(path)}: the folder has no .json files; give a folder of problem "
                "documents"
            )
    return tuple(chain.from_iterable(each_or_all_errors(_problems_in_file, files)))


class UnknownProblemError(LipbenchError):
    """The error for an unknown id that does not look like a misspelling of a known one."""


def _unknown_id_error(name: str, known_ids: Iterable[str]) -> LipbenchError:
    """The error for an unknown id. It suggests a known id that differs only by a typing error."""
    if hint := suggestion(name, known_ids):
        return LipbenchError(f"unknown problem {quote(name)}{hint}")
    return UnknownProblemError(
        f"unknown problem {quote(name)}; the ids are {shipped.ids_in_words()}, or your own with "
        f"{option('problems')}"
    )


def _matching(pattern: str, users_problems: Mapping[str, Problem]) -> list[Problem]:
    """The shipped problems and the user's own whose ids match a pattern such as "D*"."""
    known_ids = dict.fromkeys([*shipped.ids(), *users_problems, *shipped.suite_entries()])
    ids = [id for id in known_ids if fnmatchcase(id, pattern)]
    if not ids:
        raise LipbenchError(
            f"no problem matches {quote(pattern)}; a pattern stands for ids, such as those that "
            "`lipbench list` shows, and not for files"
        )
    return [users_problems.get(id) or shipped.problem(id) for id in ids]


def is_unconstrained(problem: Problem) -> bool:
    """Whether the whole interval is feasible, so that no constraint matters."""
    return problem.subregions == (problem.interval,)


def find(what: ProblemLike, users_problems: Mapping[str, Problem]) -> Sequence[Problem]:
    """The problems that an id, a suite, a path, a pattern or a list with commas stands for."""
    if not isinstance(what, str):
        check_arguments(problems=[what])
        return (what,) if isinstance(what, Problem) else _problems_at(what)
    if what in users_problems:
        return (users_problems[what],)
    if id := shipped.canonical_id(what):
        return (shipped.problem(id),)
    if what == "-" or os.path.exists(what) or what in shipped.suites():
        return _problems_at(what)
    if what == UNCONSTRAINED:
        in_suites = map(shipped.problem, shipped.suite_entries())
        return [users_problems.get(p.id, p) for p in in_suites if is_unconstrained(p)]
    if parts := [part.strip() for part in what.split(",") if "," in what and part.strip()]:
        problems_so_far: list[Problem] = []
        for part in parts:
            problems_so_far += find(
                part, {**users_problems, **{problem.id: problem for problem in problems_so_far}}
            )
        return problems_so_far
    if set(what) & set("*?["):
        return _matching(what, users_problems)
    if id := shipped.suite_id(what):
        return (users_problems.get(id) or shipped.problem(id),)
    if "." in what or os.sep in what:
        return _problems_at(what)
    raise _unknown_id_error(
        what,
        [
            *shipped.ids(),
            *users_problems,
            *shipped.suites(),
            UNCONSTRAINED,
            *shipped.suite_entries(),
        ],
    )


def load(what: ProblemLike, problems: Problems = None) -> Problem:
    """One problem, by its id or its path.

    Args:
        what: An id such as "D01", the path of a document, or a Problem. "d1" means "D01".
        problems: A bundle or a folder in which to look for the id.

    Returns:
        The Problem.

    >>> lipbench.load("D01").solution.x
    1.0573979318308484
    """
    check_arguments(what=what, problems=problems)
    first, *others = find(what, _by_id(problems))
    if others and not isinstance(what, Problem):
        raise LipbenchError(
            f"{name_of(what)}: holds {len(others) + 1} problems; expected one, such as "
            f"{quote(first.id)}; give that id, and name the file with {option('problems')}"
        )
    return first


def one_problem(problem: ProblemLike) -> Problem:
    """Check a public function's argument `problem`, and load the problem that it names."""
    check_arguments(problem=problem)
    return load(problem)


def _is_in_a_suite(problem: Problem) -> bool:
    return problem.id in shipped.suite_entries() and problem is shipped.problem(problem.id)


def select(
    chosen: Problems, users_problems: Mapping[str, Problem] | None = None
) -> tuple[Problem, ...]:
    """The chosen problems without repeats, or all 22 if `chosen` is None.

    Two different problems with the same id are an error.
    """
    if chosen is None:
        return tuple(map(shipped.problem, shipped.ids()))
    selected: dict[str, Problem] = {}
    available = ChainMap(selected, dict(users_problems or {}))
    names = [chosen] if isinstance(chosen, Problem | str | os.PathLike) else chosen
    for group in each_or_all_errors(lambda name: find(name, available), names):
        for problem in group:
            first_with_id = selected.setdefault(problem.id, problem)
            # A user's own problem takes precedence over a suite's.
            if _is_in_a_suite(first_with_id):
                selected[problem.id] = problem
            elif not (_is_in_a_suite(problem) or _is_the_same(first_with_id, problem)):
                raise LipbenchError(
                    f"two different problems have the id {quote(problem.id)}; give one of them "
                    "another id"
                )
    return tuple(selected.values())


def _by_id(chosen: Problems) -> dict[str, Problem]:
    """The chosen problems by their ids. The dict is empty if nothing is chosen."""
    is_empty = chosen is None or (isinstance(chosen, str) and not chosen)
    return {} if is_empty else {problem.id: problem for problem in select(chosen)}


def select_set(problems: Problems, only: Problems) -> tuple[Problem, ...]:
    """The problems to work on: those in `only` if it is given, and otherwise `problems`.

    `only` may name problems from `problems` by their ids.
    """
    check_arguments(problems=problems, only=only)
    if only is None:
        return select(problems)
    return select(only, _by_id(problems))


def _identifying_fields(document: Document) -> tuple[object, ...]:
    formulas = [function.expr for function in document.functions]
    return document.interval_exact, formulas, document.subregions, document.solution


def _is_the_same(problem: Problem, other: Problem) -> bool:
    """Whether two problems have the same interval, formulas, feasible set and solution.

    A copy from an earlier version of the data set thus counts as the same.
    """
    return problem is other or _identifying_fields(problem.document) == _identifying_fields(
        other.document
    )


def is_pitfall(problem: Problem) -> bool:
    """Whether the problem belongs to the suite `pitfalls`.

    A user's own problem that merely has the same id does not.
    """
    has_the_id = problem.id in shipped.ids_of("pitfalls")
    return has_the_id and _is_the_same(problem, shipped.problem(problem.id))


class Catalogue:
    """The problems that a submission may name: the shipped ones and the user's own.

    `ids` lists the problems that a solver is expected to answer. They are those in `only`, or by
    default the 22 and the added ones.
    """

    def __init__(self, added: Problems = None, only: Problems = None) -> None:
        check_arguments(problems=added, only=only)
        self._added = _by_id(added)
        self.added = tuple(self._added.values())
        self.only = None if only is None else select(only, self._added)
        if self.only == ():
            raise LipbenchError(
                f"the chosen set has no problems; give {option('only')} at least one, or leave it "
                "out"
            )
        self._added = _by_id([*self._added.values(), *(self.only or ())])
        self._resolved: dict[str, Problem | LipbenchError] = {}
        for problem in self._added.values():
            shipped_id = shipped.canonical_id(problem.id)
            if shipped_id and not _is_the_same(problem, shipped.problem(shipped_id)):
                raise LipbenchError(
                    f"the id {quote(problem.id)} means the data set's {shipped_id}, and this "
                    "problem is a different one; certify it under another id"
                )
        default_ids = dict.fromkeys([*shipped.ids(), *self._added])
        self.ids = tuple((problem.id for problem in self.only) if self.only else default_ids)

    def id_of(self, name: str) -> str | None:
        """The id that a name in a submission means, such as D01 for d1, or None if it
        is unknown.
        """
        name = name.strip()
        return name if name in self._added else shipped.canonical_id(name) or shipped.suite_id(name)

    def resolve(self, name: str) -> Problem:
        """The problem that a name in a submission means. An unknown name raises an error."""
        if name not in self._resolved:
            if id := self.id_of(name):
                self._resolved[name] = self._added.get(id) or shipped.problem(id)
            else:
                # Looking for a similar id is slow, so only the first unknown names get a hint.
                pitfalls = shipped.ids_of("pitfalls")
                similar_ids = (*self.ids[:200], *pitfalls) if len(self._resolved) < 100 else ()
                self._resolved[name] = _unknown_id_error(name, similar_ids)
        outcome = self._resolved[name]
        if isinstance(outcome, LipbenchError):
            raise type(outcome)(*outcome.args)
        return outcome
