"""The notes that `run`, `check` and `report` give on what many rows show, once for each solver."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from lipbench.loader.catalogue import is_pitfall
from lipbench.loader.errors import printable, quote
from lipbench.loader.problem import Problem
from lipbench.oracle.mistakes import Kind, Mistake, mistakes
from lipbench.oracle.report import Result
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Tolerances, limits_for

# The built-in solvers, by the names that `settings.solver` may have. All are deterministic.
_BASELINES = ("pijavskii", "index", "index-bb", "index-smooth")
_MODULES_OF_BASELINES = "lipbench.experiment.solvers."


def is_a_baseline(solver: object) -> bool:
    """Whether the `solver` in a study's settings is a built-in one."""
    return solver in _BASELINES or str(solver).startswith(_MODULES_OF_BASELINES)


class Signs(NamedTuple):
    """What the notes need of one judged row. It is small, so that the trace can be let go."""

    problem: str
    seed: int | None
    mistakes: tuple[Mistake, ...]
    trials: bytes | None  # a digest, if it is to be compared with those of other seeds


def signs_of(row: Row, result: Result, tolerances: Tolerances, by_a_baseline: bool) -> Signs:
    digest = None
    if row.seed is not None and result.trials and not by_a_baseline:
        import numpy as np

        digest = hashlib.sha256(np.asarray(row.trace, dtype=float).tobytes()).digest()
    row_mistakes = tuple(mistakes(row, result, limits_for(row.problem, tolerances)))
    return Signs(row.problem.id, row.seed, row_mistakes, digest)


@dataclass
class _OfOneSolver:
    """The mistakes and the copied runs among one solver's rows."""

    counts: Counter[Kind] = field(default_factory=Counter)
    examples: dict[Kind, str] = field(default_factory=dict)
    # By problem and trials, the seeds that gave those.
    seeds: dict[tuple[str, bytes], dict[int | None, None]] = field(default_factory=dict)

    def add(self, signs: Signs) -> None:
        for kind, evidence in signs.mistakes:
            self.counts[kind] += 1
            seed = f" with the seed {signs.seed}" if signs.seed else ""
            self.examples.setdefault(kind, f"on {printable(signs.problem)}{seed}, {evidence}")
        if signs.trials:
            self.seeds.setdefault((signs.problem, signs.trials), {})[signs.seed] = None

    def about_mistakes(self, whose: str) -> Iterator[str]:
        for kind, count in self.counts.items():
            noun = "failing row" if kind.is_of_failing_rows else "row"
            rows, example = f"1 {noun}", self.examples[kind]
            if count > 1:
                rows, example = f"{count:,} {noun}s", f"for example {example}"
            yield f"in {rows}{whose}, {kind.what}; {example}; {kind.advice}"

    def about_copies(self, whose: str) -> Iterator[str]:
        alike = [(id, list(seeds)) for (id, _), seeds in self.seeds.items() if len(seeds) > 1]
        if alike:
            count, (id, seeds) = sum(len(seeds) for _, seeds in alike), alike[0]
            yield (
                f"{count:,} runs{whose} tried exactly the same points as a run with another seed, "
                f"for example those with the seeds {seeds[0]} and {seeds[1]} on {printable(id)}; "
                "such repeats are copies, and add no evidence; if the solver is random, let it "
                "draw from task.rng, or in a program seed with LIPBENCH_RNG_SEED"
            )


def about_runs(runs: Iterable[tuple[str | None, Signs]]) -> list[str]:
    """The notes on the signs of some rows, each of which comes with its solver's name."""
    by_solver: dict[str | None, _OfOneSolver] = {}
    for solver, signs in runs:
        if signs.mistakes or signs.trials:
            by_solver.setdefault(solver, _OfOneSolver()).add(signs)
    notes = []
    for solver, of_solver in by_solver.items():
        whose = f" of {quote(solver)}" if solver else ""
        notes += [*of_solver.about_mistakes(whose), *of_solver.about_copies(whose)]
    return notes


def about_pitfalls(judged: Iterable[tuple[Problem, Result]]) -> list[str]:
    """The description of each pitfall that has a wrong answer, once."""
    failed = {problem.id: problem for problem, result in judged if _is_wrong(result)}
    return [f"{id}: {problem.description}" for id, problem in failed.items() if is_pitfall(problem)]


def _is_wrong(result: Result) -> bool:
    """Whether a row fails for more than the lack of a guarantee."""
    return not result.passed and result.findings != ("not_guaranteed",)
