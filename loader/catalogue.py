"""Finding problems by id or path."""

import os
from collections.abc import Iterable
from pathlib import Path

from lipbench.loader import shipped
from lipbench.loader.errors import LipbenchError, quote, suggestion
from lipbench.loader.files import Source, name_of, read_text
from lipbench.loader.formats.base import validated
from lipbench.loader.formats.document import Bundle, Document
from lipbench.loader.jsontext import parse_json
from lipbench.loader.problem import Problem

ProblemLike = Problem | Source


def _read_file(path: Source) -> list[Problem]:
    parsed = parse_json(read_text(path))
    members = parsed.value if isinstance(parsed.value, dict) else {}
    if isinstance(members.get("objective"), str):
        raise LipbenchError(
            f"{parsed.name}: this is a definition; `lipbench certify` makes a document of it"
        )
    if "problems" in members:
        bundle = validated(Bundle, parsed.value, parsed.name, parsed)
        return [Problem(document) for document in bundle.problems]
    return [Problem(validated(Document, parsed.value, parsed.name, parsed))]


def problems(path: Source | None = None) -> tuple[Problem, ...]:
    """The 22 problems, or those in a suite, a document, a bundle or a folder of them."""
    if path is None:
        return tuple(map(shipped.problem, shipped.ids()))
    if suite := shipped.named_suite(path):
        return tuple(shipped.problem(entry.id) for entry in suite.problems)
    files: list[Source] = [path]
    if os.path.isdir(path):
        has_index = Path(path, "index.json").exists() and Path(path, "problems").is_dir()
        files = [*sorted(Path(path, "problems" if has_index else "").glob("*.json"))]
        if not files:
            raise LipbenchError(f"{name_of(path)}: the folder has no .json files")
    return tuple(problem for file in files for problem in _read_file(file))


def _unknown(name: str, known: Iterable[str]) -> LipbenchError:
    suites = ", ".join(
        f"{s.problems[0].id} to {s.problems[-1].id}" for s in shipped.suites().values()
    )
    hint = (
        suggestion(name, known)
        or f"; the ids are D01 to D11, N01 to N11 and {suites}, or your own with --problems"
    )
    return LipbenchError(f"unknown problem {quote(name)}{hint}")


def find(what: ProblemLike) -> tuple[Problem, ...]:
    """The problems that an id or a path stands for."""
    if isinstance(what, Problem):
        return (what,)
    if isinstance(what, str):
        if id := shipped.canonical_id(what):
            return (shipped.problem(id),)
        is_path = what == "-" or os.path.exists(what) or "." in what or os.sep in what
        if not is_path and (id := shipped.suite_id(what)):
            return (shipped.problem(id),)
        if not (is_path or what in shipped.suites()):
            raise _unknown(what, [*shipped.ids(), *shipped.suites(), *shipped.suite_entries()])
    return problems(what)


def load(what: ProblemLike) -> Problem:
    """One problem, by id ("D01" or "d1") or by the path of its document."""
    first, *others = find(what)
    if others and not isinstance(what, Problem):
        raise LipbenchError(f"{name_of(what)}: holds {len(others) + 1} problems; expected one")
    return first


def _is_in_a_suite(problem: Problem) -> bool:
    return problem.id in shipped.suite_entries() and problem is shipped.problem(problem.id)


def select(chosen: ProblemLike | Iterable[ProblemLike] | None) -> tuple[Problem, ...]:
    """The chosen problems, each once; all 22 for None. Two problems may not share an id."""
    if chosen is None:
        return problems()
    found: dict[str, Problem] = {}
    for what in [chosen] if isinstance(chosen, Problem | str | os.PathLike) else chosen:
        for problem in find(what):
            earlier = found.setdefault(problem.id, problem)
            # A user's own problem takes precedence over a suite's.
            if _is_in_a_suite(earlier):
                found[problem.id] = problem
            elif not (
                earlier is problem or _is_in_a_suite(problem) or _is_the_same(earlier, problem)
            ):
                raise LipbenchError(f"two different problems have the id {quote(problem.id)}")
    return tuple(found.values())


def _is_the_same(problem: Problem, other: Problem) -> bool:
    """In formulas and answers, as a copy from an earlier version of the data set is."""
    ours, theirs = (
        (d.interval_exact, [f.expr for f in d.functions], d.subregions, d.solution)
        for d in (problem.document, other.document)
    )
    return ours == theirs


class Catalogue:
    """The problems that a submission may name: the data set, and a user's own."""

    def __init__(self, added: ProblemLike | Iterable[ProblemLike] | None = None) -> None:
        self._added = {problem.id: problem for problem in select(added or ())}
        self._resolved: dict[str, Problem | LipbenchError] = {}
        for problem in self._added.values():
            taken = shipped.canonical_id(problem.id)
            if taken and not _is_the_same(problem, shipped.problem(taken)):
                raise LipbenchError(
                    f"the id {quote(problem.id)} means the data set's {taken}, and this problem "
                    "is a different one; certify it under another id"
                )
        self.ids = tuple(dict.fromkeys([*shipped.ids(), *self._added]))

    def id_of(self, name: str) -> str | None:
        name = name.strip()
        return name if name in self._added else shipped.canonical_id(name) or shipped.suite_id(name)

    def resolve(self, name: str) -> Problem:
        if name not in self._resolved:
            id = self.id_of(name)
            problem = (self._added.get(id) or shipped.problem(id)) if id else None
            # Looking for the nearest id is slow, so only the first unknown names get that help.
            near = self.ids[:200] if len(self._resolved) < 100 else ()
            self._resolved[name] = problem or _unknown(name, near)
        found = self._resolved[name]
        if isinstance(found, LipbenchError):
            raise LipbenchError(*found.args)
        return found
