"""The oracle's entry points for Python."""

from collections.abc import Iterable, Mapping
from typing import Any

from lipbench.loader.catalogue import Catalogue, ProblemLike, load
from lipbench.loader.problem import Problem
from lipbench.oracle.judge import judge, judge_all
from lipbench.oracle.reading.fields import read_fields
from lipbench.oracle.reading.reader import SubmissionLike, read_submission
from lipbench.oracle.report import Report, Result
from lipbench.oracle.submission import Row, SubmissionRow
from lipbench.oracle.tolerances import Tolerances, choose_tolerances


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
) -> Result:
    """Judge one answer. `problem` is an id, a path or a Problem; the rest is a submission's row."""
    given = {
        "x": x,
        "status": status,
        "f": f,
        "lower_bound": lower_bound,
        "evaluations": evaluations,
        "trace": trace,
        "solver": solver,
    }
    row = _row(load(problem), given)
    return judge(row, choose_tolerances(tolerance, feasibility_tol, gap_tol))


def _row(problem: Problem, given: Mapping[str, Any]) -> Row:
    values = read_fields(given.items())
    return Row(problem, **{field: value for field, value in values.items() if value is not None})


def judge_run(problem: Problem, row: SubmissionRow, tolerances: Tolerances) -> Result:
    """A row of the harness, through the field readers, so that `check` gives the same result."""
    return judge(_row(problem, row.model_dump(exclude={"problem"})), tolerances)


def check_submission(
    submission: SubmissionLike,
    *,
    problems: ProblemLike | Iterable[ProblemLike] | None = None,
    tolerance: str = "default",
    feasibility_tol: float | None = None,
    gap_tol: float | None = None,
    encoding: str | None = None,
) -> Report:
    """Judge a file, the result of `run`, or a list of rows. `problems` adds a user's own."""
    tolerances = choose_tolerances(tolerance, feasibility_tol, gap_tol)
    catalogue = Catalogue(problems)
    rows, notices, _ = read_submission(submission, catalogue, encoding)
    return judge_all(rows, tolerances, catalogue, notices)
