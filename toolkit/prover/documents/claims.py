"""Deciding whether each of a user's claims holds, with a witness for each that fails."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Literal

from flint import arb

from lipbench.loader.balls import ball, bounds, double_above, double_below
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node
from lipbench.loader.formats.definition import Claims
from lipbench.loader.formats.document import Document, infeasibility
from lipbench.loader.numerals import decimal
from lipbench.loader.problem import Problem, scales_of
from lipbench.loader.scales import CAP
from lipbench.prover.arithmetic import exact, forms
from lipbench.prover.arithmetic.effort import explaining
from lipbench.prover.proofs.facts import Facts, Minimizer
from lipbench.prover.proofs.lipschitz import Slope, never_steeper
from lipbench.prover.proofs.pieces import Piecewise, smooth_constant

Status = Literal["holds", "fails", "undecided"]


@dataclass(frozen=True)
class ClaimResult:
    """The result of testing one claim. As a truth value, it is true only if the claim holds.

    `witness` has the points that show a failure, and `reason` explains the result.
    """

    field: str
    claimed: bool | int | float | str
    status: Status
    reason: str
    witness: tuple[float, ...] = ()

    def __bool__(self) -> bool:
        return self.status == "holds"

    @property
    def sentence(self) -> str:
        return f"claim {self.field} = {self.claimed} {self.status}: {self.reason}"


class ClaimResults(tuple[ClaimResult, ...]):
    """The results of a definition's claims.

    As a truth value, it is true only if there are some, and all hold.
    """

    def __bool__(self) -> bool:
        return len(self) > 0 and all(self)


def _formula(number: float) -> Node:
    """The tree of a claimed number exactly as it was written, and not of the nearest double."""
    return smooth_constant(parse(str(number)))


def _ball(number: float) -> arb:
    return forms.value(exact.form_of(_formula(number)))


def _pairs(function: Piecewise, steepest: float) -> Iterator[tuple[float, float]]:
    """Pairs of doubles that may show a steep slope: across each gap, and around the
    steepest place.
    """
    ends = ((bounds(lo.ball)[1], bounds(hi.ball)[0]) for lo, hi in function.segments)
    doubles = ((double_above(lo), double_below(hi)) for lo, hi in ends)
    spans = [(a, b) for a, b in doubles if a <= b]
    yield from ((before[1], after[0]) for before, after in pairwise(spans))
    for a, b in sorted(spans, key=lambda span: max(span[0] - steepest, steepest - span[1]))[:1]:
        for halvings in range(50):
            step = math.ldexp(b - a, -halvings)
            left, centre, right = (min(max(steepest + k * step, a), b) for k in (-1, 0, 1))
            yield from ((left, right), (left, centre), (centre, right))


def counterexample(
    function: Piecewise, steepest: float, constant: arb
) -> tuple[float, float] | None:
    """Two doubles between which the slope is proven to exceed `constant`, or None if none are
    found.

    Of the pairs that are tried, it is the one with the largest excess.
    """
    best, best_excess = None, 0.0
    for u, v in _pairs(function, steepest):
        rise = abs(function.enclose(arb(v)) - function.enclose(arb(u)))
        excess = rise - constant * (arb(v) - arb(u))
        if u < v and excess > 0 and float(excess) > best_excess * (1 + 1e-9):
            best, best_excess = (u, v), float(excess)
    return best


def check_constant(name: str, claimed: float, function: Piecewise, slope: Slope) -> ClaimResult:
    field, constant = f"{name}.lipschitz", _ball(claimed)
    lower, upper = decimal(slope.lower, 18, False), decimal(slope.upper, 18, True)
    least = "the least constant is " + (upper if lower == upper else f"in [{lower}, {upper}]")
    if constant < ball(slope.lower):
        pair = counterexample(function, slope.steepest, constant)
        if pair is None:
            return ClaimResult(field, claimed, "fails", least, (slope.steepest,))
        u, v = map(arb, pair)
        secant = abs(function.enclose(v) - function.enclose(u)) / (v - u)
        roundings = [decimal(bounds(secant)[0], digits, False) for digits in (15, 25, 50, 75)]
        slope_text = next(
            (text for text in roundings if ball(Fraction(text)) > constant), roundings[-1]
        )
        return ClaimResult(
            field,
            claimed,
            "fails",
            f"the slope between x = {pair[0]!r} and x = {pair[1]!r} is at least {slope_text}",
            pair,
        )
    holds = constant >= ball(slope.upper) or never_steeper(function, _formula(claimed))
    return ClaimResult(field, claimed, "holds" if holds else "undecided", least)


def _allowed_error(value: arb, tolerance: float | None, scale: float) -> arb:
    allowed = _ball(1e-4 if tolerance is None else tolerance) * abs(value).max(1)
    if tolerance is None and scale < math.inf:
        # As in the oracle, the default tolerance follows the problem's scale, and is at least one
        # spacing of doubles.
        allowed = allowed.min(arb(CAP * scale)).max(arb(math.ulp(float(value))))
    return allowed


def _status_of_nearness(
    claimed: float,
    value: arb,
    tolerance: float | None,
    scale: float,
    plateau_end: arb | None = None,
) -> Status:
    """Whether a claimed number is near `value`, or any number from there to `plateau_end`."""
    if plateau_end is not None:
        if value <= _ball(claimed) <= plateau_end:
            return "holds"
        value = _ball(claimed).max(value).min(plateau_end)
    excess = abs(value - _ball(claimed)) - _allowed_error(value, tolerance, scale)
    return "holds" if excess <= 0 else "fails" if excess > 0 else "undecided"


def _of_a_minimizer(minimizers: list[Minimizer], test: Callable[[Minimizer], Status]) -> Status:
    """The status of a claim about a global minimizer, given its status at each candidate.

    The candidates form groups of equal value, and one group is the global minimizers. If there are
    several groups, it is not known which one that is.
    """
    by_group = [(minimizer.group, test(minimizer)) for minimizer in minimizers]
    if all(status == "fails" for _, status in by_group):
        return "fails"
    satisfied = {group for group, status in by_group if status == "holds"}
    return "holds" if satisfied == {group for group, _ in by_group} else "undecided"


def _is_located(location: str, minimizer: Minimizer) -> Status:
    """Whether a minimizer has this location. A plateau always has interior points too."""
    is_inside_a_plateau = location == "interior" and minimizer.plateau == 0
    return "holds" if location == minimizer.location or is_inside_a_plateau else "fails"


def _about_the_answer(claims: Claims, facts: Facts, document: Document) -> Iterator[ClaimResult]:
    solution = document.solution
    points = solution.minimizers if solution else ()
    if solution:
        answer = f"the minimum is {solution.f!r}, at x = {solution.x!r} ({solution.location})"
        if solution.intervals:
            answer = f"the minimum is {solution.f!r}, on {list(solution.intervals[0])}"
            if len(points) > 2:
                answer += ", among others"
        if not facts.ties_proven:
            answer = (
                f"the minimum is {solution.f!r}, at one or more of {len(points)} points whose "
                "values are proven neither equal nor different"
            )
        spans = ", ".join(f"[{lo:.9g}, {hi:.9g}]" for lo, hi in document.subregions[:10])
        ellipsis = ", ..." if document.subregion_count > 10 else ""
        regions = f"there are {document.subregion_count}: {spans}{ellipsis}"
    else:
        answer = regions = f"the problem is infeasible: {infeasibility(document)}"

    def status(holds: bool) -> Status:
        return "holds" if holds else "fails"

    def result(
        field: str, verdict: Status, explanation: str, witness: tuple[float, ...]
    ) -> ClaimResult:
        failing_points = witness if verdict == "fails" else ()
        return ClaimResult(field, getattr(claims, field), verdict, explanation, failing_points)

    if claims.feasible is not None:
        yield result("feasible", status(claims.feasible == document.feasible), answer, points)
    if claims.subregion_count is not None:
        holds = claims.subregion_count == document.subregion_count
        ends = tuple(end for subregion in document.subregions for end in subregion)
        yield result("subregion_count", status(holds), regions, ends)
    width = document.interval[1] - document.interval[0]
    plateau_ends = {id(m): after.x for m, after in pairwise(facts.minimizers) if m.plateau == 0}

    def is_near(x: float, m: Minimizer) -> Status:
        return _status_of_nearness(x, m.x, claims.tolerance, width, plateau_ends.get(id(m)))

    def with_allowance(value: arb, scale: float) -> str:
        allowed = float(_allowed_error(value, claims.tolerance, scale))
        return f"{answer}; an error of {allowed:.3g} is allowed"

    for x in claims.points:
        outcome, explanation = _of_a_minimizer(facts.minimizers, partial(is_near, x)), answer
        if outcome == "holds":
            matched = next(m for m in facts.minimizers if is_near(x, m) == "holds")
            nearest = _ball(x).max(matched.x).min(plateau_ends.get(id(matched), matched.x))
            explanation = with_allowance(nearest, width)
        yield ClaimResult("x", x, outcome, explanation, points if outcome == "fails" else ())
    if claims.f is not None:
        outcome, explanation = "fails", answer
        if facts.optimum is not None:
            height = scales_of(Problem(document)).height
            outcome = _status_of_nearness(claims.f, facts.optimum, claims.tolerance, height)
            explanation = with_allowance(facts.optimum, height) if outcome == "holds" else answer
        yield result("f", outcome, explanation, points)
    if claims.location is not None:
        outcome = _of_a_minimizer(facts.minimizers, partial(_is_located, claims.location))
        yield result("location", outcome, answer, points)


def check_claims(
    claims: Claims, functions: dict[str, Piecewise], facts: Facts, document: Document
) -> tuple[ClaimResult, ...]:
    with explaining("a claim"):
        constants = [
            check_constant(name, claimed, functions[name], facts.slopes[name])
            for name, claimed in claims.lipschitz.items()
        ]
        return (*constants, *_about_the_answer(claims, facts, document))
