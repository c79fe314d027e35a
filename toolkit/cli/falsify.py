"""The command `falsify`, which searches for a problem that a solver gets wrong."""

import shlex
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from lipbench.cli import options
from lipbench.cli.solver_options import parameters_of, show_warnings_as_notes, solver_of
from lipbench.cli.terminal import say, write_output
from lipbench.experiment.harness.single_runs import single_runs
from lipbench.experiment.harness.task import Job
from lipbench.loader import limits
from lipbench.loader.arguments import checked_budget, checked_timeout
from lipbench.loader.errors import LipbenchError, count_with_noun, printable
from lipbench.loader.outputs import PROBLEMS, check_writable
from lipbench.loader.problem import Problem
from lipbench.oracle.tolerances import choose_tolerances

if TYPE_CHECKING:
    from lipbench.testing.falsifying import Finding

_RUNS_PER_LINE = 25


def _with_progress(findings: Iterable["Finding"], examples: int) -> "Finding":
    """The last finding of a search, whose progress is shown on standard error."""
    for runs, finding in enumerate(findings, 1):
        if finding.simplest is None:
            if runs % _RUNS_PER_LINE == 0:
                say(f"{runs:,} of {examples:,} problems passed")
        elif runs == finding.problems:
            say(f"problem {runs:,} fails; looking for a simpler one")
        elif (runs - finding.problems) % _RUNS_PER_LINE == 0:
            say(f"{runs - finding.problems:,} simpler problems tried")
    return finding


def _statement(problem: Problem) -> Iterator[str]:
    a, b = problem.document.interval_exact
    yield f"  minimise {problem.objective.expr} on [{a}, {b}]"
    yield from (f"  subject to {g.expr} <= 0" for g in problem.constraints)


def falsify(
    solver: options.Solver = None,
    command: options.Command = None,
    settings: options.Parameters = None,
    budget: options.SolverBudget = limits.SOLVER_BUDGET,
    timeout: options.SolverTimeout = limits.SOLVER_SECONDS,
    examples: Annotated[int, Option(min=1, metavar="N", help="The problems to try.")] = 200,
    seed: Annotated[int, Option(min=0, metavar="S", help="Chooses the problems.")] = 0,
    constraints: Annotated[
        int | None, Option(min=0, metavar="N", help="At most N constraints; 5 by default.")
    ] = None,
    narrowest: Annotated[
        float,
        Option(
            metavar="SHARE", help="The least width of a subregion or of the minimizer's valley."
        ),
    ] = 0.02,
    output: Annotated[
        str, Option("--output", "-o", metavar="FILE", help="Where to write the failing problem.")
    ] = "failing.json",
) -> None:
    try:
        from lipbench.testing import falsifying
        from lipbench.testing.drawing import KindOfProblem
        from lipbench.testing.explaining import JudgedRun
    except ImportError as error:
        raise LipbenchError(str(error)) from None
    given_solver, parameters = solver_of(solver, command), parameters_of(settings)
    kind, tolerances = KindOfProblem.of(constraints, None, narrowest), choose_tolerances()
    if output != "-":
        check_writable(output, PROBLEMS)
    show_warnings_as_notes()
    with single_runs(
        given_solver, parameters, checked_budget(budget), checked_timeout(timeout)
    ) as run:

        def judge(problem: Problem) -> JudgedRun:
            return JudgedRun.of(problem, run(Job(problem, 0)).row, tolerances)

        count, failure = _with_progress(falsifying.search(judge, kind, examples, seed), examples)
    if failure is None:
        print(
            f"No failure in {count_with_noun(count, 'problem')}. That is no proof; --seed and "
            "--examples try others."
        )
        return
    again = ["lipbench", "run", *([solver] if solver else ["--command", str(command)])]
    again += [word for setting in settings or () for word in ("--set", setting)]
    again += ["--budget", str(budget)] if budget != limits.SOLVER_BUDGET else []
    again += ["--timeout", f"{timeout:g}"] if timeout != limits.SOLVER_SECONDS else []
    lines = [
        f"FAIL after {count_with_noun(count, 'problem')}. The simplest that still fails:",
        *_statement(failure.problem),
        f"  {failure.verdict()}",
        *failure.explanation(),
        f"Run it again with: {shlex.join([*again, '--only', output])}",
    ]
    write_output(failure.problem.to_json(), output)
    print("\n".join(map(printable, lines)), file=sys.stderr if output == "-" else sys.stdout)
    raise Exit(1)
