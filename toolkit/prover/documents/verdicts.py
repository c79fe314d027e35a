"""Building sample answers with their verdicts, for testing a judge in another language.

Each verdict follows from how its answer was built. It is then checked that the oracle agrees.
"""

import math
from collections.abc import Iterator
from typing import Any

from lipbench.loader.errors import LipbenchError
from lipbench.loader.formats.base import SCHEMA_VERSION
from lipbench.loader.formats.document import Document
from lipbench.loader.problem import Problem
from lipbench.oracle.cases import Case, CaseAnswer, PublishedLimits, Verdicts
from lipbench.oracle.checking import check
from lipbench.oracle.report import Finding, Verdict
from lipbench.oracle.tolerances import choose_tolerances, limits_for
from lipbench.prover.documents.near_limits import (
    BEYOND,
    WITHIN,
    MeasuredPoint,
    Rule,
    measure_point,
    offset,
    pair_at_limit,
)

# For each rule: the verdict on a point that breaks it, the description of a point at its limit, and
# the description of the fault.
_RULES: dict[Rule, tuple[Verdict, str, str]] = {
    "outside": (
        "out_of_bounds",
        "outside the interval by {share} of its tolerance",
        "x is outside the interval",
    ),
    "violation": (
        "infeasible_point",
        "just past the boundary, with {constraint} at {share} of its tolerance",
        "a constraint is violated",
    ),
    "distance": (
        "infeasible_point",
        "away from the nearest subregion by {share} of its tolerance",
        "x is too far from a subregion",
    ),
    "below": (
        "infeasible_point",
        "with f(x) below f* by {share} of the gap tolerance",
        "f(x) is too far below f*",
    ),
    "above": (
        "suboptimal",
        "with f(x) above f* by {share} of the gap tolerance",
        "f(x) is too far above f*",
    ),
}


def _case(description: str, verdict: Verdict, *findings: Finding, **answer: Any) -> Case:
    return Case(
        description=description,
        answer=CaseAnswer(**answer),
        verdict=verdict,
        findings=findings,
        passed=verdict in ("optimal", "infeasibility_confirmed") and not findings,
    )


def _case_at_limit(point: MeasuredPoint, rule: Rule, share: float) -> Case:
    """The case of a point at a rule's limit. The first rule that it breaks gives the verdict."""
    description = _RULES[rule][1].format(share=share, constraint=point.constraint)
    if others := [other for other in point.broken if other != rule]:
        is_undefined = math.isnan(point.shares[others[0]])
        fault = "a function is undefined there" if is_undefined else _RULES[others[0]][2]
        description += f", and {fault}" if rule in point.broken else f", but {fault}"
    verdict = _RULES[point.broken[0]][0] if point.broken else "optimal"
    return _case(description, verdict, x=point.x)


def _cases_of_claims(
    point: MeasuredPoint, optimum: float, limits: PublishedLimits
) -> Iterator[Case]:
    """The cases that test a reported f and a lower bound, at a point that passes."""
    gap = limits.gap
    assert limits.bound is not None
    for sign, side in ((1, "above"), (-1, "below")):
        for share in (WITHIN, BEYOND):
            description = f"a reported f that is {side} f(x) by {share} of the gap tolerance"
            findings: list[Finding] = ["wrong_value"] if share > 1 else []
            f = offset(point.f, sign * share, gap)
            yield _case(description, "optimal", *findings, x=point.x, f=f)
    for share in (WITHIN, BEYOND):
        description = f"a lower bound that is above f* by {share} of its tolerance"
        findings = ["invalid_bound"] if share > 1 else []
        bound = offset(optimum, share, limits.bound)
        yield _case(description, "optimal", *findings, x=point.x, lower_bound=bound)
    description = "a lower bound far below f*, and null for f"
    yield _case(description, "optimal", x=point.x, f=None, lower_bound=offset(optimum, -1000, gap))
    if optimum < -3 * gap:
        description = "a false lower bound of 0, which is not a missing one"
        yield _case(description, "optimal", "invalid_bound", x=point.x, lower_bound=0.0)
    elif optimum > 3 * gap:
        description = "a false reported f of 0, which is not a missing one"
        yield _case(description, "optimal", "wrong_value", x=point.x, f=0.0)


def _cases_if_feasible(problem: Problem, limits: PublishedLimits) -> Iterator[Case]:
    solution = problem.solution
    assert solution is not None
    best = solution.x
    yield _case("the stored solution", "optimal", x=best, f=solution.f)
    if (last := solution.spans[-1][1]) != best:
        yield _case("another global minimizer", "optimal", status="solution", x=last)

    pairs = {rule: pair for rule in _RULES if (pair := pair_at_limit(problem, limits, rule))}
    for rule, (within, beyond) in pairs.items():
        yield _case_at_limit(within, rule, WITHIN)
        yield _case_at_limit(beyond, rule, BEYOND)

    # Use a point where f(x) differs from f*, to catch a judge that confuses the two.
    passing = measure_point(problem, limits, best)
    if "above" in pairs and not pairs["above"][0].broken:
        passing, suboptimal = pairs["above"]
        description = "a reported f that is near both f* and f(x), though f(x) is too far above f*"
        f = offset(solution.f, BEYOND / 2, limits.gap)
        yield _case(description, "suboptimal", x=suboptimal.x, f=f)
    yield from _cases_of_claims(passing, solution.f, limits)

    description = "a claim of infeasibility, beside an optimal point"
    yield _case(description, "false_infeasibility", status="infeasible", x=best)
    yield _case("a failed run that has an optimal point", "no_solution", status="failed", x=best)
    yield _case("the right f, but no x", "no_solution", x=None, f=solution.f)


def _cases_if_infeasible(problem: Problem, limits: PublishedLimits) -> Iterator[Case]:
    a, b = problem.interval
    middle = a / 2 + b / 2
    confirmed: Verdict = "infeasibility_confirmed"
    yield _case("a claim of infeasibility", confirmed, status="infeasible")
    yield _case("the same claim, beside a point", confirmed, status="infeasible", x=middle)
    description = "the same claim, with a huge lower bound, which is true of an empty set"
    yield _case(description, confirmed, status="infeasible", lower_bound=1e300)
    yield _case("the middle of the interval", "infeasible_point", x=middle)
    for end, direction, side in ((a, -1, "left"), (b, 1, "right")):
        for share in (WITHIN, BEYOND):
            description = f"{side} of the interval by {share} of its tolerance"
            verdict: Verdict = "out_of_bounds" if share > 1 else "infeasible_point"
            yield _case(description, verdict, x=offset(end, direction * share, limits.outside))
    yield _case("a failed run, which is no claim of infeasibility", "no_solution", status="failed")
    yield _case("no x, which is no claim of infeasibility", "no_solution", x=None)


def _check_against_the_oracle(problem: Problem, case: Case) -> None:
    result = check(problem, **case.answer.model_dump())
    intended_result = case.verdict, case.findings, case.passed
    oracle_result = result.verdict, result.findings, result.passed
    if oracle_result != intended_result:
        raise LipbenchError(
            f"{problem.id}: the case '{case.description}' was built to give {intended_result}, "
            f"but the oracle gives {oracle_result}"
        )


def verdicts_of(document: Document) -> Verdicts:
    """The limits and the cases of one problem."""
    problem = Problem(document)
    default = limits_for(problem, choose_tolerances("default"))
    assert default.violation is not None and default.distance is not None
    limits = PublishedLimits(
        outside=default.excursion,
        violation=default.violation,
        distance=default.distance,
        gap=default.gap,
        bound=default.bound,
    )
    build = _cases_if_feasible if problem.feasible else _cases_if_infeasible
    cases = tuple(build(problem, limits))
    for case in cases:
        _check_against_the_oracle(problem, case)
    return Verdicts(schema_version=SCHEMA_VERSION, id=document.id, limits=limits, cases=cases)
