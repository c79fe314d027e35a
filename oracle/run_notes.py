"""Notes on the mistakes in many rows, summed up for each solver.

`run`, `check` and `report` all give these notes.
"""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from lipbench.loader import shipped
from lipbench.loader.catalogue import is_pitfall
from lipbench.loader.errors import count_with_noun, printable, quote
from lipbench.loader.problem import Problem
from lipbench.oracle.mistakes import Kind, Mistake, mistakes
from lipbench.oracle.report import Result
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Tolerances, limits_for

_FEW_PITFALLS = 3


class RowEvidence(NamedTuple):
    """What the notes need to know about one judged row. It has no trace, which saves memory."""

    problem: str
    seed: int | None
    mistakes: tuple[Mistake, ...]
    trials: bytes | None  # a hash of the trace, to find runs that are the same despite their seeds
    by_a_baseline: bool


def evidence_of(
    row: Row, result: Result, tolerances: Tolerances, by_a_baseline: bool
) -> RowEvidence:
    digest = None
    if row.seed is not None and result.trials:
        import numpy as np

        digest = hashlib.sha256(np.asarray(row.trace, dtype=float).tobytes()).digest()
    row_mistakes = tuple(mistakes(row, result, limits_for(row.problem, tolerances)))
    return RowEvidence(row.problem.id, row.seed, row_mistakes, digest, by_a_baseline)


@dataclass
class _SolverNotes:
    """The mistakes and the copied runs among one solver's rows."""

    counts: Counter[Kind] = field(default_factory=Counter)
    examples: dict[Kind, str] = field(default_factory=dict)
    # For each problem and hash of a trace, the seeds of the runs that had that trace.
    seeds: dict[tuple[str, bytes], dict[int | None, None]] = field(default_factory=dict)

    def add(self, row_evidence: RowEvidence) -> None:
        for kind, evidence in row_evidence.mistakes:
            self.counts[kind] += 1
            seed = f" with the seed {row_evidence.seed}" if row_evidence.seed else ""
            self.examples.setdefault(
                kind, f"on {printable(row_evidence.problem)}{seed}, {evidence}"
            )
        # The built-in solvers are known not to be random.
        if row_evidence.trials and not row_evidence.by_a_baseline:
            self.seeds.setdefault((row_evidence.problem, row_evidence.trials), {})[
                row_evidence.seed
            ] = None

    def about_mistakes(self, of_the_solver: str) -> Iterator[str]:
        for kind, count in self.counts.items():
            rows = count_with_noun(count, "failing row" if kind.is_of_failing_rows else "row")
            example = self.examples[kind] if count == 1 else f"for example {self.examples[kind]}"
            yield f"in {rows}{of_the_solver}, {kind.what}; {example}; {kind.advice}"

    def about_copies(self, of_the_solver: str) -> Iterator[str]:
        copies = [(id, list(seeds)) for (id, _), seeds in self.seeds.items() if len(seeds) > 1]
        if copies:
            count, (id, seeds) = sum(len(seeds) for _, seeds in copies), copies[0]
            yield (
                f"{count:,} runs{of_the_solver} tried exactly the same points as a run with "
                f"another seed, for example those with the seeds {seeds[0]} and {seeds[1]} on "
                f"{printable(id)}; such repeats are copies, and add no evidence; if the solver is "
                "random, let it draw from task.rng, or in a program seed with LIPBENCH_RNG_SEED"
            )


def about_runs(runs: Iterable[tuple[str | None, RowEvidence]]) -> list[str]:
    """The notes on some rows, given as pairs of the solver's name and the row's evidence."""
    by_solver: dict[str | None, _SolverNotes] = {}
    for solver, row_evidence in runs:
        if row_evidence.mistakes or row_evidence.trials:
            by_solver.setdefault(solver, _SolverNotes()).add(row_evidence)
    notes = []
    for solver, solver_notes in by_solver.items():
        of_the_solver = f" of {quote(solver)}" if solver else ""
        notes += [
            *solver_notes.about_mistakes(of_the_solver),
            *solver_notes.about_copies(of_the_solver),
        ]
    return notes


def about_one_pitfall(problem: Problem, result: Result) -> list[str]:
    """The usual cause, if this is a pitfall that was answered wrongly."""
    if not (_is_wrong(result) and is_pitfall(problem)):
        return []
    return [f"If this pitfall fails alone, the usual cause is this: {problem.description}"]


def about_pitfalls(judged: Iterable[tuple[Problem, Result]]) -> list[str]:
    """For each solver, the descriptions of the pitfalls that it answered wrongly.

    They would mislead if its fault is a broad one, so then the note points to `falsify` instead.
    """
    failed: dict[str | None, dict[str, Problem]] = {}
    for problem, result in judged:
        if _is_wrong(result):
            failed.setdefault(result.solver, {})[problem.id] = problem
    notes = []
    for solver, problems in failed.items():
        pitfalls = list(filter(is_pitfall, problems.values()))
        if len(pitfalls) <= _FEW_PITFALLS and problems.keys().isdisjoint(shipped.ids()):
            notes += [f"{problem.id}: {problem.description}" for problem in pitfalls]
        elif pitfalls:
            notes.append(
                f"{quote(solver) if solver else 'the solver'} fails {len(problems):,} problems, so "
                "the cause is probably not that of any one pitfall; `lipbench falsify` looks for "
                "the simplest problem that fails"
            )
    return list(dict.fromkeys(notes))


def _is_wrong(result: Result) -> bool:
    """Whether a row fails for another reason than a missing guarantee."""
    return not result.passed and result.findings != ("not_guaranteed",)
