"""The functions `check` and `check_submission`, which judge answers from Python."""

import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

from lipbench.loader import shipped
from lipbench.loader.arguments import check_arguments
from lipbench.loader.catalogue import Catalogue, ProblemLike, Problems, one_problem
from lipbench.loader.errors import LipbenchError, option
from lipbench.loader.problem import Problem
from lipbench.oracle.baselines import is_a_baseline
from lipbench.oracle.guarantee.trace_calls import about_assumed_calls, assumption_of
from lipbench.oracle.judge import judge, summarise
from lipbench.oracle.mistakes import mistakes
from lipbench.oracle.reading.answers import is_more_than_a_point, read_answer
from lipbench.oracle.reading.fields import read_fields
from lipbench.oracle.reading.joining import about_files_taken_as_one, joined_rows
from lipbench.oracle.reading.other_names import about_an_unread_key, claim_like
from lipbench.oracle.reading.submission_files import Submissions, about_left_out, read_parts
from lipbench.oracle.report import Report, Result, about_unanswered, has_one_solver, with_notices
from lipbench.oracle.run_notes import about_one_pitfall, about_pitfalls, about_runs, evidence_of
from lipbench.oracle.submission import Row, SubmissionRow
from lipbench.oracle.tolerance_notices import about_one_problem, about_tolerances
from lipbench.oracle.tolerances import choose_tolerances, limits_for


def check(
    problem: ProblemLike,
    x: Any = None,
    *,
    status: str = "solution",
    f: Any = None,
    lower_bound: Any = None,
    evaluations: int | None = None,
    trace: Any = None,
    solver: str | None = None,
    tolerance: str = "default",
    feasibility_tol: float | None = None,
    gap_tol: float | None = None,
    guaranteed: bool = False,
    derivative_constants: bool = False,
) -> Result:
    """Judge one answer.

    Args:
        problem: An id such as "D01", the path of a document, or a Problem.
        x: The point, or all else that a solver may return: the tuple (x, f), "infeasible", a
            dict or a result object.
        status: "solution", "failed", or "infeasible" to claim that no point is feasible.
        f: The solver's value at x, which is checked.
        lower_bound: Its bound on the minimum, which is checked.
        evaluations: The calls that it made.
        trace: The points that it tried, in order.
        solver: Its name.
        tolerance: The preset: "default", "strict" or "paper".
        feasibility_tol: If given, feasible means every g(x) <= this.
        gap_tol: If given, optimal means f(x) - f* <= this.
        guaranteed: Fail a right answer unless its trials and the Lipschitz constants guarantee it.
        derivative_constants: The solver uses the constants of the derivatives, so the bounds that
            need them count for its guarantee.

    Returns:
        The Result, with `passed`, `verdict`, `explanation` and `notices`. It is true only if it
        passed.

    >>> lipbench.check("D01", 1.05739).verdict, bool(lipbench.check("D01", 1.0))
    ('optimal', False)
    """
    check_arguments(guaranteed=guaranteed)
    loaded = one_problem(problem)
    answer = {"x": x, "status": status, "f": f, "lower_bound": lower_bound}
    run = {"evaluations": evaluations, "trace": trace, "solver": solver}
    arguments = answer | run | {"derivative_constants": derivative_constants}
    row = _row_from_fields(
        loaded, _merged_with_answer(arguments) if is_more_than_a_point(x) else arguments
    )
    tolerances = choose_tolerances(tolerance, feasibility_tol, gap_tol)
    result = judge(row, tolerances, guaranteed)
    notices = [*about_one_problem(loaded, tolerances)]
    if guaranteed:
        notices += about_assumed_calls([assumption_of(row)])
    notices += map(str, mistakes(row, result, limits_for(loaded, tolerances)))
    notices += about_one_pitfall(loaded, result)
    return with_notices(result, notices)


def _merged_with_answer(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `check`, merged with the fields of a solver's result that was
    passed as x.
    """
    members, unread = read_answer(given["x"])
    if not members.keys() & {"x", "status"}:
        raise LipbenchError(
            "x: the value is not a number, and has no member x or status; give the point, the "
            "tuple (x, f), or a dict such as {'x': 1.5}"
        )
    for key in members.pop("unread_keys", ()):
        field = claim_like(key) or "f"
        if read_fields([(field, given[field])]).get(field) in (None, "solution"):
            raise LipbenchError(f"x: {about_an_unread_key(key)}")
    merged = {**given, "x": None}
    for field, value in read_fields(members.items()).items():
        argument = read_fields([(field, merged.get(field))]).get(field)
        # the argument has its default value
        if argument is None or argument is False or argument == "solution":
            merged[field] = value
        elif value not in (None, argument, "solution"):
            raise LipbenchError(
                f"{field}: this argument differs from the {field} inside the result that was "
                "given as x; give only one of them"
            )
    for warning in unread:
        warnings.warn(warning, stacklevel=3)
    return merged


def _row_from_fields(problem: Problem, given: Mapping[str, Any]) -> Row:
    values = read_fields(given.items())
    return Row(problem, **{field: value for field, value in values.items() if value is not None})


def read_run(problem: Problem, row: SubmissionRow) -> Row:
    """Convert a row from the harness to a `Row`, by the same steps as a row from a file."""
    return _row_from_fields(problem, row.model_dump(exclude={"problem"}))


def check_submission(
    submission: Submissions,
    *,
    problems: Problems = None,
    only: Problems = None,
    tolerance: str = "default",
    feasibility_tol: float | None = None,
    gap_tol: float | None = None,
    encoding: str | None = None,
    guaranteed: bool = False,
    require_all: bool = False,
) -> Report:
    """Judge all the answers of one or more submissions.

    Args:
        submission: A path ("-" is standard input), an open file, what `run` returns, rows in any
            layout, a DataFrame or a Series, or a list of those.
        problems: Your own problems, in addition to the 22.
        only: The set to judge, in place of those: ids, suites, paths, patterns such as "D*", or
            Problems.
        tolerance: The preset: "default", "strict" or "paper".
        feasibility_tol: If given, feasible means every g(x) <= this.
        gap_tol: If given, optimal means f(x) - f* <= this.
        encoding: The files' code page, if they are not Unicode.
        guaranteed: Fail a right answer unless its trials and the Lipschitz constants guarantee it.
        require_all: Fail unless each solver answers the 22 and your own problems. With `only`, it
            must answer that set in any case.

    Returns:
        The Report, with `passed`, a Result for each row in `results`, and the same as plain dicts
        in `rows`. It is true only if every row passed, and `incomplete` lists no run, line or claim
        that could not be checked.

    >>> lipbench.check_submission({"D01": 1.05739, "D11": "infeasible"}).passed
    True
    """
    check_arguments(guaranteed=guaranteed, require_all=require_all)
    tolerances = choose_tolerances(tolerance, feasibility_tol, gap_tol)
    catalogue = Catalogue(problems, only)
    files = read_parts(submission, catalogue, encoding)
    names, parts, notices = files.names, list(files.rows), files.notices
    rows_without_repeats, joined = joined_rows(names, parts)
    # Files that name no solver count as one solver's, unless two of them answer the same problem.
    ids_without_solver = (
        {row.problem.id for row in rows_of_file if not row.solver}
        for rows_of_file in rows_without_repeats
    )
    answered = Counter(chain.from_iterable(ids_without_solver))
    are_different_solvers = max(answered.values(), default=0) > 1
    by_file = [
        [
            replace(row, solver=name) if are_different_solvers and not row.solver else row
            for row in rows_of_file
        ]
        for name, rows_of_file in zip(names, rows_without_repeats, strict=True)
    ]
    rows = [row for rows_of_file in by_file for row in rows_of_file]
    left_out = [part.left_out for part in parts]
    notices += [notice for part in parts for notice in part.notices] + joined.about_runs
    notices += about_files_taken_as_one(names, parts, by_file)
    notices += about_left_out(left_out, len(rows), catalogue)
    notices += about_tolerances((row.problem for row in rows), tolerances)
    if guaranteed:
        notices += about_assumed_calls(map(assumption_of, rows))
    results = tuple(judge(row, tolerances, guaranteed) for row in rows)
    by_baselines = (
        is_a_baseline(part.settings.get("solver"))
        for part, rows_of_file in zip(parts, by_file, strict=True)
        for _ in rows_of_file
    )
    notices += about_runs(
        (row.solver, evidence_of(row, result, tolerances, by_a_baseline))
        for row, result, by_a_baseline in zip(rows, results, by_baselines, strict=True)
    )
    notices += about_pitfalls(zip((row.problem for row in rows), results, strict=True))
    expected_solvers = [solver for part in left_out for solver in part.by_solver if solver]
    summary = summarise(results, catalogue, expected_solvers)
    incomplete = [*files.about_empty, *joined.incomplete]
    if require_all or catalogue.only:
        unanswered = about_unanswered(summary.missing_by_solver, has_one_solver(results, summary))
        remedy = "" if catalogue.only else f"; to require fewer, name them with {option('only')}"
        incomplete += [reason + remedy for reason in unanswered]
    return Report(
        dataset_version=shipped.index().version,
        tolerances=tolerances,
        results=results,
        summary=summary,
        notices=tuple(notices),
        guaranteed=bool(guaranteed) or None,
        missing_shards=joined.missing_shards or None,
        unfinished=(*joined.unfinished, *files.empty) or None,
        incomplete=tuple(incomplete),
    )
