"""The words in which a failed run is explained."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from lipbench.experiment.harness.rows import details_of
from lipbench.loader import shipped
from lipbench.loader.errors import count_with_noun
from lipbench.loader.problem import Problem
from lipbench.oracle.checking import read_run
from lipbench.oracle.judge import judge
from lipbench.oracle.mistakes import Mistake, mistakes
from lipbench.oracle.reading.other_names import about_an_unread_key
from lipbench.oracle.report import Result, verdict_text
from lipbench.oracle.submission import SubmissionRow
from lipbench.oracle.tolerances import Tolerances, limits_for
from lipbench.testing.drawing import DRAWN
from lipbench.testing.strategies import variant


class JudgedRun(NamedTuple):
    """One run of a solver, with its verdict."""

    problem: Problem
    row: SubmissionRow
    result: Result
    tolerances: Tolerances

    @classmethod
    def of(
        cls, problem: Problem, row: SubmissionRow, tolerances: Tolerances, guaranteed: bool = False
    ) -> "JudgedRun":
        return cls(problem, row, judge(read_run(problem, row), tolerances, guaranteed), tolerances)

    @property
    def passed(self) -> bool:
        return self.result.passed and not self.row.unread_keys

    def mistakes(self) -> list[Mistake]:
        limits = limits_for(self.problem, self.tolerances)
        return list(mistakes(read_run(self.problem, self.row), self.result, limits))

    def verdict(self) -> str:
        """The verdict, with all that is wrong."""
        unread = (f"the solver's {about_an_unread_key(key)}" for key in self.row.unread_keys or ())
        faults = dict.fromkeys(filter(None, [self.result.explanation, self.row.message, *unread]))
        return f"{verdict_text(self.result)}: {'; '.join(faults)}"

    def explanation(self) -> Iterator[str]:
        """The indented lines that follow the verdict."""
        problem, result, solution = self.problem, self.result, self.problem.solution
        yield from (f"    {line}" for line in details_of(self.row))
        if result.x is not None:
            yield f"  returned  x = {result.x!r}, f(x) = {result.f!r}"
        if solution is None:
            yield "  expected  the claim 'infeasible'"
        else:
            yield f"  expected  x = {solution.x!r}, f(x) = {solution.f!r} ({solution.location})"
            yield from (f"  or any x in [{lo!r}, {hi!r}]" for lo, hi in solution.intervals or ())
            best = solution.minimizers
            spans = [(lo, hi) for lo, hi in problem.subregions if any(lo <= x <= hi for x in best)]
            if result.subregion is not None and problem.subregions[result.subregion] not in spans:
                lo, hi = spans[0]
                yield f"  The optimum is in another subregion, [{lo:.6g}, {hi:.6g}]."
        if result.counted:
            evaluations = count_with_noun(result.evaluations or 0, "evaluation")
            yield f"  The run made {evaluations} at {count_with_noun(result.trials or 0, 'point')}."
        yield from (f"  Note: {mistake}." for mistake in self.mistakes())


def how_to_make(problem: Problem) -> str | None:
    """Python that makes a drawn problem or a variant again; None for one that `load` can find."""
    original, document = problem.certificate.derived_from, problem.document
    if original in (*shipped.ids(), *shipped.suite_entries()):
        seed = re.search(r"-v(-?\d+)$", problem.id)
        if seed and variant(original, int(seed[1])) == problem:
            return f"lipbench.testing.variant({original!r}, {seed[1]})"
    if not (original or problem.id.startswith(DRAWN)):
        return None
    definition = {
        "id": problem.id,
        "interval": list(document.interval_exact),
        "objective": document.objective.expr,
        "constraints": [g.expr for g in document.constraints],
        "partial": document.partial,
    }
    stated = {key: value for key, value in definition.items() if value}
    return f"lipbench.certify({stated!r})"
