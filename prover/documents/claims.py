"""Which of a user's claims hold, with a witness for each that fails."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from flint import arb

from lipbench.loader.balls import ball, bounds, decimal
from lipbench.loader.formats.definition import Claims
from lipbench.loader.formats.document import Document
from lipbench.prover.arithmetic.effort import explaining
from lipbench.prover.proofs.facts import Facts
from lipbench.prover.proofs.lipschitz import Slope, counterexample, never_steeper
from lipbench.prover.proofs.pieces import Piecewise

Status = Literal["holds", "fails", "undecided"]


@dataclass(frozen=True)
class ClaimResult:
    """`witness` holds the points that show a failure; `reason` says how."""

    field: str
    claimed: bool | int | float | str
    status: Status
    reason: str
    witness: tuple[float, ...] = ()


def _as_written(number: float) -> Fraction:
    return Fraction(repr(number))


def check_constant(name: str, claimed: float, function: Piecewise, slope: Slope) -> ClaimResult:
    field, constant = f"{name}.lipschitz", _as_written(claimed)
    least = f"the least constant is {decimal(slope.upper, 15, True)}"
    if constant < slope.lower:
        pair = counterexample(function, slope.steepest, constant)
        if pair is None:
            return ClaimResult(field, claimed, "fails", least, (slope.steepest,))
        u, v = map(arb, pair)
        secant = abs(function.enclose(v) - function.enclose(u)) / (v - u)
        reason = (
            f"the slope between x = {pair[0]!r} and x = {pair[1]!r} is at least "
            f"{decimal(bounds(secant)[0], 15, False)}"
        )
        return ClaimResult(field, claimed, "fails", reason, pair)
    holds = constant >= slope.upper or never_steeper(function, constant)
    return ClaimResult(field, claimed, "holds" if holds else "undecided", least)


def _near(claimed: float, values: list[arb], tolerance: float) -> Status:
    excesses = [
        abs(value - ball(_as_written(claimed))) - ball(_as_written(tolerance)) * abs(value).max(1)
        for value in values
    ]
    if any(excess <= 0 for excess in excesses):
        return "holds"
    return "fails" if all(excess > 0 for excess in excesses) else "undecided"


def _about_the_answer(claims: Claims, facts: Facts, document: Document) -> Iterator[ClaimResult]:
    solution, violation = document.solution, document.certificate.least_violation
    points = solution.minimizers if solution else ()
    if solution:
        answer = f"the minimum is {solution.f!r}, at x = {solution.x!r} ({solution.location})"
        spans = ", ".join(f"[{lo:.9g}, {hi:.9g}]" for lo, hi in document.subregions[:10])
        more = ", ..." if document.subregion_count > 10 else ""
        regions = f"there are {document.subregion_count}: {spans}{more}"
    else:
        assert violation is not None
        answer = regions = (
            f"the problem is infeasible: at every x a constraint is at least {violation[0]}"
        )

    def status(holds: bool) -> Status:
        return "holds" if holds else "fails"

    def result(field: str, verdict: Status, why: str, witness: tuple[float, ...]) -> ClaimResult:
        shown = witness if verdict == "fails" else ()
        return ClaimResult(field, getattr(claims, field), verdict, why, shown)

    if claims.feasible is not None:
        yield result("feasible", status(claims.feasible == document.feasible), answer, points)
    if claims.subregion_count is not None:
        holds = claims.subregion_count == document.subregion_count
        ends = tuple(end for subregion in document.subregions for end in subregion)
        yield result("subregion_count", status(holds), regions, ends)
    if claims.x is not None:
        places = [minimizer.x for minimizer in facts.minimizers]
        yield result("x", _near(claims.x, places, claims.tolerance), answer, points)
    if claims.f is not None:
        values = [] if facts.optimum is None else [facts.optimum]
        yield result("f", _near(claims.f, values, claims.tolerance), answer, points)
    if claims.location is not None:
        holds = any(minimizer.location == claims.location for minimizer in facts.minimizers)
        yield result("location", status(holds), answer, points)


def check_claims(
    claims: Claims, functions: dict[str, Piecewise], facts: Facts, document: Document
) -> tuple[ClaimResult, ...]:
    with explaining("a claim"):
        constants = [
            check_constant(name, claimed, functions[name], facts.slopes[name])
            for name, claimed in claims.lipschitz.items()
        ]
    return (*constants, *_about_the_answer(claims, facts, document))
