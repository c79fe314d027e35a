"""The assertion `assert_solves`, which runs a solver and explains any failure."""

import warnings
from collections.abc import Sequence

from lipbench.experiment.harness.attempt import Solver
from lipbench.experiment.harness.single_runs import single_runs
from lipbench.experiment.harness.task import Job
from lipbench.loader.arguments import check_arguments, checked_budget, checked_timeout
from lipbench.loader.catalogue import ProblemLike, one_problem
from lipbench.loader.limits import SOLVER_BUDGET
from lipbench.oracle.report import Result
from lipbench.oracle.run_notes import about_one_pitfall
from lipbench.oracle.tolerances import choose_tolerances, gap_for_a_solver, limits_for
from lipbench.testing.explaining import JudgedRun, how_to_make
from lipbench.testing.runner_signals import is_for_the_test_runner


def assert_solves(
    solver: Solver | str | Sequence[str],
    problem: ProblemLike,
    *,
    budget: int = SOLVER_BUDGET,
    timeout: float | None = None,
    tolerance: str = "default",
    feasibility_tol: float | None = None,
    gap_tol: float | None = None,
    guaranteed: bool = False,
) -> Result:
    """Run a solver on one problem, and raise AssertionError unless its answer passes.

    A run that passes gets a warning for a call outside the interval.

    Args:
        solver: A function of a Task, a name such as "index-bb", or a program's list of arguments.
        problem: An id such as "D01", the path of a document, or a Problem.
        budget: The most evaluations.
        timeout: The most seconds. Without it a program gets 60, and a function is not interrupted.
        tolerance: The preset: "default", "strict" or "paper".
        feasibility_tol: If given, feasible means every g(x) <= this.
        gap_tol: If given, optimal means f(x) - f* <= this.
        guaranteed: Fail a right answer unless its trials and the Lipschitz constants guarantee it.

    Returns:
        The Result.

    >>> assert_solves("index-bb", "D01").verdict
    'optimal'
    """
    __tracebackhide__ = True
    check_arguments(guaranteed=guaranteed)
    loaded, budget = one_problem(problem), checked_budget(budget)
    tolerances = choose_tolerances(tolerance, feasibility_tol, gap_tol)
    with single_runs(solver, {}, budget, checked_timeout(timeout)) as make_run:
        row, raised = make_run(Job(loaded, 0, gap_for_a_solver(limits_for(loaded, tolerances))))
    if raised is not None and is_for_the_test_runner(raised):
        raise raised
    run = JudgedRun.of(loaded, row, tolerances, guaranteed)
    if not run.passed:
        lines = [f"{loaded.id}: {run.verdict()}", *run.explanation()]
        lines += [f"  {note}" for note in about_one_pitfall(loaded, run.result)]
        if source := how_to_make(loaded):
            lines.append(f"  Make the problem again with: {source}")
        raise AssertionError("\n".join(lines)) from raised
    for mistake in run.mistakes():
        warnings.warn(f"{loaded.id} passes, but {mistake}", stacklevel=2)
    return run.result
