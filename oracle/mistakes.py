"""Notes on the common mistakes that lie behind failing rows."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from lipbench.loader.catalogue import is_pitfall
from lipbench.loader.errors import quote
from lipbench.loader.problem import Problem
from lipbench.oracle.report import Result
from lipbench.oracle.submission import Row

_NEVER_CONSTRAINED = (
    "the solver never called a constraint; for a solver that takes none, --only hansen has 20 "
    "problems without them"
)
_NEGATED = (
    "the reported f is the negative of f(x); lipbench minimises, so if the solver maximises -f, "
    "negate its value again"
)
_DISCARDED = "an optimal point was tried, and another returned; return the best feasible trial"


def is_negated(reported: float | None, f: float | None, tolerance: float | None) -> bool:
    return reported is not None and f is not None and abs(reported + f) <= (tolerance or 0.0)


def mistakes(row: Row, result: Result) -> Iterator[tuple[str | None, str]]:
    """Each note that fits a failing row, with the row's solver."""
    if result.passed or row.status == "failed":
        return
    called = {name[0] for name, count in (row.counts or {}).items() if count}
    if row.problem.constraints and called == {"f"}:
        yield row.solver, _NEVER_CONSTRAINED
    if "wrong_value" in result.findings and is_negated(row.f, result.f, result.gap_tol):
        yield row.solver, _NEGATED
    if result.trials_to_target and result.verdict != "optimal":
        yield row.solver, _DISCARDED


def about_pitfalls(judged: Iterable[tuple[Problem, Result]]) -> list[str]:
    """The description of each pitfall that has a wrong answer, once."""
    failed = {problem.id: problem for problem, result in judged if _is_wrong(result)}
    return [f"{id}: {problem.description}" for id, problem in failed.items() if is_pitfall(problem)]


def _is_wrong(result: Result) -> bool:
    """Whether a row fails for more than the lack of a guarantee."""
    return not result.passed and result.findings != ("not_guaranteed",)


def about_mistakes(by_row: Iterable[Iterable[tuple[str | None, str]]]) -> list[str]:
    """One note for each mistake of each solver."""
    notes = []
    for (solver, note), count in Counter(chain.from_iterable(by_row)).items():
        rows = "1 failing row" if count == 1 else f"{count:,} failing rows"
        notes.append(f"in {rows}{f' of {quote(solver)}' if solver else ''}, {note}")
    return notes
