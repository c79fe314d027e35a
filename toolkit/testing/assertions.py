"""The assertion `assert_solves`, which runs a solver and explains any failure."""

import warnings
from collections.abc import Iterator, Sequence

from lipbench.experiment.harness.attempt import Solver
from lipbench.experiment.harness.loading import built_in
from lipbench.experiment.harness.rows import details_of, make_row
from lipbench.experiment.harness.running import run
from lipbench.experiment.harness.worker import Job, run_here
from lipbench.loader.arguments import check_arguments, checked_budget, checked_timeout
from lipbench.loader.catalogue import ProblemLike, one_problem
from lipbench.loader.errors import count_with_noun
from lipbench.loader.limits import SOLVER_BUDGET
from lipbench.loader.problem import Problem
from lipbench.oracle.baselines import BUILT_IN
from lipbench.oracle.checking import read_run
from lipbench.oracle.judge import judge
from lipbench.oracle.mistakes import mistakes
from lipbench.oracle.reading.other_names import about_an_unread_key
from lipbench.oracle.report import Result, verdict_text
from lipbench.oracle.run_notes import about_pitfalls
from lipbench.oracle.tolerances import choose_tolerances, limits_for
from lipbench.testing.runner_signals import is_for_the_test_runner


def _explanation(problem: Problem, result: Result) -> Iterator[str]:
    yield f"{problem.id}: {verdict_text(result)}: {result.explanation}"
    solution = problem.solution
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
            yield f"  The optimum is in another subregion, [{spans[0][0]:.6g}, {spans[0][1]:.6g}]."
    if result.counted:
        evaluations = count_with_noun(result.evaluations or 0, "evaluation")
        yield f"  The run made {evaluations} at {count_with_noun(result.trials or 0, 'point')}."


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
    tolerances, raised = choose_tolerances(tolerance, feasibility_tol, gap_tol), None
    timeout = checked_timeout(timeout)
    if isinstance(solver, str) and solver in BUILT_IN:
        solver = built_in(solver)  # a built-in solver can run in this process
    if callable(solver):
        (_, outcome, calls), raised = run_here(solver, Job(loaded, 0), budget, timeout)
        if raised is not None and is_for_the_test_runner(raised):
            raise raised
        for warning in outcome.warnings:
            warnings.warn(warning, stacklevel=2)
        submitted = make_row(loaded, outcome, calls, budget, 0, keep_best=False)
        details = outcome.details
    else:
        (submitted,) = run(solver, loaded, budget=budget, timeout=timeout).results
        details = details_of(submitted)
    row = read_run(loaded, submitted)
    result = judge(row, tolerances, guaranteed)
    row_mistakes = list(mistakes(row, result, limits_for(loaded, tolerances)))
    if not result.passed:
        explanation = "; ".join(dict.fromkeys(filter(None, [result.explanation, row.message])))
        explained_result = result.model_copy(update={"explanation": explanation})
        notes = [f"    {line}" for line in details]
        notes += [f"  Note: {mistake}." for mistake in row_mistakes]
        notes += [f"  {note}" for note in about_pitfalls([(loaded, result)])]
        raise AssertionError(
            "\n".join([*_explanation(loaded, explained_result), *notes])
        ) from raised
    for key in row.unread_keys or ():
        raise AssertionError(f"{loaded.id}: the solver's {about_an_unread_key(key)}")
    for mistake in row_mistakes:
        warnings.warn(f"{loaded.id} passes, but {mistake}", stacklevel=2)
    return result
