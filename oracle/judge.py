"""Judging one row, and counting the verdicts of many. Nothing that a solver says is trusted."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from lipbench.loader.catalogue import Catalogue
from lipbench.loader.numerals import finite_or_none
from lipbench.loader.problem import Problem, scales_of
from lipbench.oracle.costs import costs_of_row
from lipbench.oracle.mistakes import is_negated
from lipbench.oracle.point_verdict import Assessment, assess, is_stored_minimizer
from lipbench.oracle.report import Finding, Result, Summary
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import (
    PAPER_ACCURACY,
    Limits,
    Tolerances,
    choose_tolerances,
    limits_for,
)

_PASSING_VERDICTS = ("optimal", "infeasibility_confirmed")
_PAPER = choose_tolerances("paper")
_ALL_FIELDS = set(Result.model_fields)


def _assess_row(row: Row, limits: Limits) -> Assessment:
    solution = row.problem.solution
    if row.status == "infeasible":
        if solution is None:
            return Assessment("infeasibility_confirmed")
        return Assessment("false_infeasibility", f"x = {solution.x!r} is feasible")
    if row.status == "failed":
        return Assessment("no_solution", row.message or "the solver reports that it failed")
    if row.x is None or not math.isfinite(row.x):
        return Assessment("no_solution", f"x is {'missing' if row.x is None else row.x}")
    return assess(row.problem, row.x, limits)


def _values_of_f(problem: Problem, x: float, f: float) -> Iterator[float]:
    """Each value that a solver may correctly report as f(x).

    Besides the true value, these are the value of lipbench's callable and the stored f*, even if
    rounding has spoilt them. Just outside the domain, they are also the value of the formula as
    written, and the value at the nearest end.
    """
    yield f
    yield problem.objective(x)
    if problem.solution and is_stored_minimizer(problem, x):
        yield problem.solution.f
    objective = scales_of(problem).objective
    if (end := objective.nearest_end(x)) is not None:
        yield objective.as_written(x)
        yield objective.evaluate(end)


def _findings(row: Row, f: float | None, limits: Limits) -> Iterator[tuple[Finding, str]]:
    """Each fault in the row's reported f or lower bound, with its explanation."""
    tolerance = f"(tolerance {limits.reported_error:.3g})"
    if row.x is not None and row.f is not None and f is not None:
        errors = (abs(row.f - value) for value in _values_of_f(row.problem, row.x, f))
        if not any(error <= limits.reported_error for error in errors):
            explanation = f"the reported f is {abs(row.f - f):.3g} off f(x) {tolerance}"
            if math.isnan(row.f):
                explanation = "the reported f is NaN"
            elif is_negated(row.f, f, limits.reported_error):
                explanation += ", and is its negative"
            yield "wrong_value", explanation
    solution, bound = row.problem.solution, row.lower_bound
    if solution and bound is not None and not bound - solution.f <= limits.bound:
        if math.isnan(bound):
            yield "invalid_bound", "lower_bound is NaN"
        else:
            excess = f"{bound - solution.f:.3g} above f* (tolerance {limits.bound:.3g})"
            yield "invalid_bound", f"lower_bound is {excess}"


def passes_as_in_the_paper(row: Row) -> bool:
    """Whether the row would pass under the tolerance `paper`."""
    limits = limits_for(row.problem, _PAPER)
    assessment = _assess_row(row, limits)
    return assessment.verdict in _PASSING_VERDICTS and not any(
        _findings(row, finite_or_none(assessment.f), limits)
    )


def _remark_on_distance(row: Row, distance: float, verdict: str, tolerances: Tolerances) -> str:
    """A remark for a failing point: how far it is from a minimizer, or that it is merely
    inaccurate.
    """
    a, b = row.problem.interval
    epsilon = PAPER_ACCURACY * (b - a)
    if distance > epsilon:
        return f"x is {distance:.3g} from the nearest minimizer" if verdict == "suboptimal" else ""
    near = f"x is within the paper's epsilon ({epsilon:.3g}) of a minimizer"
    if tolerances.is_preset and passes_as_in_the_paper(row):
        return f"{near}, and --tolerance paper would pass it"
    return near


def _guarantee(row: Row, assessment: Assessment, limits: Limits) -> tuple[float | None, str | None]:
    """The gap that the row's calls prove, and why they do not guarantee its right answer.

    Either may be None.
    """
    if assessment.verdict not in (*_PASSING_VERDICTS, "suboptimal"):
        return None, None
    from lipbench.oracle.guarantee.verdict import Guarantee

    guarantee = Guarantee(row, None if assessment.subregion is None else row.x, limits)
    is_lucky = assessment.verdict in _PASSING_VERDICTS and not guarantee.holds
    return finite_or_none(guarantee.proven_gap), guarantee.why_not() if is_lucky else None


def judge(row: Row, tolerances: Tolerances, guaranteed: bool = False) -> Result:
    """The result of one row. It passes if its answer is right and all that it claims is true."""
    problem, solution = row.problem, row.problem.solution
    limits = limits_for(problem, tolerances)
    assessment = _assess_row(row, limits)
    x, f = finite_or_none(row.x), finite_or_none(assessment.f)
    findings = dict(_findings(row, f, limits))
    is_right = assessment.verdict in _PASSING_VERDICTS and not findings
    proven_gap, why_not_guaranteed = (
        _guarantee(row, assessment, limits) if guaranteed else (None, None)
    )
    if why_not_guaranteed:
        findings["not_guaranteed"] = why_not_guaranteed

    gap = relative_gap = distance = None
    if solution and f is not None and assessment.gap is not None:
        gap = assessment.gap
        relative_gap = gap / max(1, abs(solution.f))
    if solution and x is not None and row.status == "solution":
        distance = min(max(lo - x, x - hi, 0.0) for lo, hi in solution.spans)
    distance_remark = ""
    if distance is not None and assessment.verdict != "optimal":
        distance_remark = _remark_on_distance(row, distance, assessment.verdict, tolerances)
    spent = costs_of_row(row, limits, is_right)
    result = Result(
        problem=problem.id,
        solver=row.solver,
        verdict=assessment.verdict,
        passed=is_right and not findings,
        findings=tuple(findings),
        x=x,
        f=f,
        max_violation=finite_or_none(assessment.max_violation),
        gap=finite_or_none(gap),
        relative_gap=finite_or_none(relative_gap),
        distance=finite_or_none(distance),
        subregion=assessment.subregion,
        evaluations=spent.evaluations,
        counted=spent.is_counted,
        trials=None if row.trace is None else len(row.trace),
        trials_to_target=spent.to_target.trials,
        evaluations_to_target=spent.to_target.evaluations,
        explanation="; ".join(
            filter(None, [assessment.explanation, distance_remark, *findings.values()])
        ),
        gap_tol=finite_or_none(
            limits.stored_gap
            if assessment.verdict == "optimal" and (gap or 0) > limits.gap
            else limits.gap
        ),
        feasibility_tol=limits.violation,
        subregion_tol=limits.distance,
        interval_tol=limits.excursion,
        uncounted=spent.why_uncounted,
        seed=row.seed,
        proven_gap=proven_gap,
    )
    # All results share one set of field names. A set for each would triple their memory.
    object.__setattr__(result, "__pydantic_fields_set__", _ALL_FIELDS)
    return result


def summarise(
    results: Sequence[Result], catalogue: Catalogue, solvers: Sequence[str] = ()
) -> Summary:
    """Count the verdicts, and list the unanswered problems.

    `solvers` names solvers that were expected to answer, even if they have no result.
    """
    answered: dict[str, set[str]] = {solver: set() for solver in solvers}
    for result in results:
        answered.setdefault(result.solver or "", set()).add(result.problem)

    def missing(answered_ids: set[str]) -> tuple[str, ...]:
        return tuple(id for id in catalogue.ids if id not in answered_ids)

    return Summary(
        passed=sum(result.passed for result in results),
        total=len(results),
        missing=missing({result.problem for result in results}),
        missing_by_solver={
            name: unanswered for name, ids in answered.items() if (unanswered := missing(ids))
        },
        verdicts=dict(Counter(result.verdict for result in results).most_common()),
    )
