"""Whether each figure of a stored document is true, and as tight as promised.

The figures need not be those that the prover would write today: a variant's are mapped from
another document's, and an earlier release may have stopped at other digits.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from lipbench.loader.balls import ball, bounds, enclosure
from lipbench.loader.expression.tree import rational
from lipbench.loader.formats.certificate import (
    Enclosure,
    FunctionCertificate,
    MinimizerCertificate,
    OptimumCertificate,
)
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Document, Solution, accuracy
from lipbench.prover.arithmetic.effort import explaining, proving
from lipbench.prover.arithmetic.points import hull
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.documents.doubles import Doubles
from lipbench.prover.documents.statements import statements
from lipbench.prover.proofs.facts import Facts, Minimizer, establish, functions_of, trees
from lipbench.prover.proofs.feasibility import least_violation
from lipbench.prover.proofs.lipschitz import as_steep_as, least_constant, never_steeper
from lipbench.prover.proofs.pieces import Piecewise

Faults = Iterator[str]

_ENCLOSURE_WIDTH = Fraction(1, 10**20)
_CONSTANT_WIDTH = Fraction(1, 10**9)
_VIOLATION_WIDTH = Fraction(1, 10**3)


def _unless(holds: bool, field: str, stored: object, proven: object) -> Faults:
    if not holds:
        yield f"{field} is {stored}, but the proof gives {proven}"


def _same(field: str, stored: object, proven: object) -> Faults:
    return _unless(stored == proven, field, stored, proven)


def _contains(stored: Enclosure, value: arb) -> bool:
    lower, upper = bounds(value)
    return Fraction(stored[0]) <= lower and upper <= Fraction(stored[1])


def _enclosure(field: str, stored: Enclosure, value: arb) -> Faults:
    lo, hi, (lower, upper) = Fraction(stored[0]), Fraction(stored[1]), bounds(value)
    is_tight = hi - lo <= max(_ENCLOSURE_WIDTH, _ENCLOSURE_WIDTH * abs(lo), 1000 * (upper - lower))
    return _unless(
        _contains(stored, value) and is_tight, field, list(stored), list(enclosure(value))
    )


@dataclass(frozen=True)
class _Audit:
    document: Document
    functions: dict[str, Piecewise]
    facts: Facts
    doubles: Doubles

    def _allowed(self, x: float) -> float:
        return accuracy(x, self.doubles.interval[1] - self.doubles.interval[0])

    def _point(self, field: str, x: float, true: arb, ours: float, holds: bool = True) -> Faults:
        is_near = abs(true - x) <= self._allowed(x)
        return _unless(
            x == ours or (holds and is_near and self.doubles.is_feasible(x)), field, x, ours
        )

    def _constant(self, field: str, constant: float, proof: FunctionCertificate) -> Faults:
        function, slope = self.functions[proof.name], self.facts.slopes[proof.name]
        lo, hi = map(Fraction, proof.lipschitz)
        if slope.lower <= hi < slope.upper and not never_steeper(function, rational(hi)):
            slope = least_constant(function, hi)
            is_above = slope.upper <= hi
        else:
            is_above = slope.lower <= hi
        is_below = lo <= slope.lower or (lo <= slope.upper and as_steep_as(function, rational(lo)))
        proven = [float(slope.lower), float(slope.upper)]
        is_true = is_above and is_below and hi <= lo * (1 + _CONSTANT_WIDTH)
        yield from _unless(is_true, f"the enclosure of {field}", list(proof.lipschitz), proven)
        yield from _unless(
            constant <= slope.lower * (1 + _CONSTANT_WIDTH), field, constant, proven[1]
        )
        box = arb(proof.steepest, self._allowed(proof.steepest))
        slopes = (
            smooth(formula).derivative(box.intersection(hull(a, b)), 1)
            for a, b, formula in function.near(box)
            if box.overlaps(hull(a, b))
        )
        least = ball(slope.lower * (1 - _CONSTANT_WIDTH))
        is_steep = any(not abs(found) < least for found in slopes)
        yield from _unless(
            is_steep, f"the steepest place of {proof.name}", proof.steepest, slope.steepest
        )

    def _pieces(self, proof: FunctionCertificate) -> Faults:
        name, breaks = proof.name, self.facts.breaks[proof.name]
        yield from _same(
            f"the number of breakpoints of {name}", len(proof.breakpoints), len(breaks)
        )
        for stored, (place, jump) in zip(proof.breakpoints, breaks, strict=False):
            yield from _enclosure(f"a breakpoint of {name}", stored.x, place)
            holds = bounds(jump)[1] <= Fraction(stored.jump) <= 1e-30
            yield from _unless(holds, f"a jump of {name}", stored.jump, float(jump))
        if self.document.schema_version != "1.0" or proof.not_finite_at is not None:
            found, x = self.doubles.not_finite_at(name), proof.not_finite_at
            formula = self.doubles.formulas[name]
            holds = x == found or (
                x is not None and formula.covers(x) and not math.isfinite(formula.plain(x))
            )
            yield from _unless(holds, f"not_finite_at of {name}", x, found)

    def _subregions(self) -> Faults:
        document, facts = self.document, self.facts
        yield from _same("subregion_count", document.subregion_count, len(facts.subregions))
        if document.subregion_count != len(facts.subregions):
            return
        for k, (span, stored, true, ours) in enumerate(
            zip(
                document.subregions,
                document.certificate.subregions,
                facts.subregions,
                self.doubles.subregions,
                strict=True,
            )
        ):
            for side, name in enumerate(("lower", "upper")):
                field, x = f"subregions[{k}]", span[side]
                yield from _enclosure(
                    f"certificate.{field}.{name}", getattr(stored, name), true[side]
                )
                is_inward = ours[0] == ours[1] or not (true[0] > x or true[1] < x)
                yield from self._point(f"{field}[{side}]", x, true[side], ours[side], is_inward)

    def _matched(self, listed: tuple[MinimizerCertificate, ...]) -> list[Minimizer] | None:
        """The proven point for each listed one, if the list has all that it must."""
        candidates = sorted(
            [*self.facts.minimizers, *self.facts.runners_up], key=lambda m: m.x.mid()
        )
        matched: list[Minimizer] = []
        for candidate in candidates:
            if len(matched) < len(listed) and _contains(listed[len(matched)].x, candidate.x):
                matched.append(candidate)
            elif candidate.group is not None:
                return None
        return matched if len(matched) == len(listed) else None

    def _optimum(self, solution: Solution, optimum: OptimumCertificate) -> Faults:
        assert self.facts.optimum is not None
        yield from _enclosure("certificate.optimum.f", optimum.f, self.facts.optimum)
        is_rounded = float(optimum.f[0]) <= solution.f <= float(optimum.f[1])
        yield from _unless(is_rounded, "solution.f", solution.f, self.doubles.f)
        matched = self._matched(optimum.minimizers)
        if matched is None:
            places = [list(enclosure(m.x)) for m in self.facts.minimizers[:3]]
            stored = [list(m.x) for m in optimum.minimizers[:3]]
            yield from _unless(False, "the start of certificate.optimum.minimizers", stored, places)
            return
        for k, (x, listed, true) in enumerate(
            zip(solution.minimizers, optimum.minimizers, matched, strict=True)
        ):
            field = f"certificate.optimum.minimizers[{k}]"
            yield from _enclosure(f"{field}.x", listed.x, true.x)
            yield from _same(f"{field}.location", listed.location, true.location)
            yield from _same(f"{field}.active", listed.active, true.active)
            yield from _unless(
                _contains(optimum.f, true.value),
                f"f at {field}",
                list(optimum.f),
                float(true.value),
            )
            lo, hi = self.document.subregions[true.subregion]
            ours = self.doubles.minimizer(true)
            yield from self._point(f"solution.minimizers[{k}]", x, true.x, ours, lo <= x <= hi)
        yield from _same("solution.location", solution.location, matched[0].location)
        yield from _same("solution.active", solution.active, matched[0].active)
        yield from _same("certificate.optimum.unique", optimum.unique, len(matched) == 1)
        if optimum.ties_proven:
            yield from _same(
                "certificate.optimum.ties_proven", True, len({m.group for m in matched}) == 1
            )

    def _violation(self, stored: Enclosure, found: arb) -> Faults:
        if not _contains(stored, found):
            objective, *constraints = self.functions.values()
            found = least_violation(
                constraints, objective.pieces[0].lo, objective.pieces[-1].hi, 1e-12
            )
        holds = _contains(stored, found) and Fraction(stored[1]) <= Fraction(stored[0]) * (
            1 + _VIOLATION_WIDTH
        )
        return _unless(
            holds, "certificate.least_violation", list(stored), list(enclosure(found, 9))
        )

    def faults(self) -> Faults:
        document, facts, certificate = self.document, self.facts, self.document.certificate
        yield from _same("interval", document.interval, self.doubles.interval)
        # False says only that there was no proof, and the algebra of format 1.0 found fewer.
        if (
            document.differentiable
            or document.schema_version != "1.0"
            or not any(facts.breaks.values())
        ):
            yield from _same("differentiable", document.differentiable, facts.differentiable)
        for k, (function, proof) in enumerate(
            zip(document.functions, certificate.functions, strict=True)
        ):
            field = f"constraints[{k - 1}]" if k else "objective"
            yield from self._constant(f"{field}.lipschitz", function.lipschitz, proof)
            yield from self._pieces(proof)
        yield from self._subregions()
        if document.subregion_count == len(facts.subregions):
            if document.solution and certificate.optimum:
                yield from self._optimum(document.solution, certificate.optimum)
            if certificate.least_violation and facts.least_violation is not None:
                yield from self._violation(certificate.least_violation, facts.least_violation)
        said = [statement.text for statement in statements(certificate)]
        yield from _same("certificate.statements", list(certificate.statements), said)


def audit(definition: Definition, document: Document, budget: int) -> list[str]:
    """The figures that a new proof does not bear out. Raises ProofError if there is no proof."""
    with proving(trees(definition), budget):
        functions = functions_of(definition)
        facts = establish(functions)
        with explaining("a stored figure"):
            return list(_Audit(document, functions, facts, Doubles(definition, facts)).faults())
