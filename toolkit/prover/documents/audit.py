"""Checking that each number of a stored document is true, and as precise as the format promises.

The numbers need not equal those that the prover would write today. A variant's numbers are derived
from another document's, and an earlier release may have written other digits.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from flint import arb

from lipbench.loader.balls import bounds, enclosure
from lipbench.loader.formats.base import Pair
from lipbench.loader.formats.certificate import (
    Enclosure,
    FunctionCertificate,
    MinimizerCertificate,
    OptimumCertificate,
    SubregionCertificate,
)
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Document, FunctionDocument, Solution, accuracy
from lipbench.prover.arithmetic.effort import explaining, proving
from lipbench.prover.documents import audit_slopes
from lipbench.prover.documents.audit_slopes import Faults, fault_unless
from lipbench.prover.documents.doubles import Doubles
from lipbench.prover.documents.statements import statements
from lipbench.prover.proofs.facts import Facts, Functions, Minimizer, establish, functions_of, trees
from lipbench.prover.proofs.lipschitz import least_constant

_ENCLOSURE_WIDTH = Fraction(1, 10**20)
_VIOLATION_WIDTH = Fraction(1, 10**3)


def _faults_unless_equal(field: str, in_the_file: object, proven: object) -> Faults:
    return fault_unless(in_the_file == proven, field, in_the_file, proven)


def _contains(enclosure: Enclosure, value: arb) -> bool:
    lower, upper = bounds(value)
    return Fraction(enclosure[0]) <= lower and upper <= Fraction(enclosure[1])


def _enclosure_faults(field: str, stored_ends: Enclosure, value: arb) -> Faults:
    lo, hi, (lower, upper) = Fraction(stored_ends[0]), Fraction(stored_ends[1]), bounds(value)
    is_tight = hi - lo <= max(_ENCLOSURE_WIDTH, _ENCLOSURE_WIDTH * abs(lo), 1000 * (upper - lower))
    holds = _contains(stored_ends, value) and is_tight
    return fault_unless(holds, field, list(stored_ends), list(enclosure(value)))


@dataclass(frozen=True)
class _Audit:
    document: Document
    functions: Functions
    facts: Facts
    doubles: Doubles

    def _allowed(self, x: float) -> float:
        return accuracy(x, self.doubles.interval[1] - self.doubles.interval[0])

    def _point_faults(
        self, field: str, x: float, true_point: arb, chosen: float, holds: bool = True
    ) -> Faults:
        """Yield a fault for a stored point x, unless it is acceptable.

        It is acceptable if it equals `chosen`, the double that the prover would choose. It also is
        if `holds` is true and x is near the true point.
        """
        is_near = abs(true_point - x) <= self._allowed(x)
        return fault_unless(x == chosen or (holds and is_near), field, x, chosen)

    def _slope_faults(
        self, field: str, stored_function: FunctionDocument, proof: FunctionCertificate
    ) -> Faults:
        name = stored_function.name
        function, slope = self.functions.by_name[name], self.facts.slopes[name]
        sharpen = partial(least_constant, function)
        yield from audit_slopes.constant_faults(
            f"{field}.lipschitz",
            stored_function.lipschitz,
            proof.lipschitz,
            function,
            slope,
            sharpen,
        )
        (a, b), place = self.doubles.interval, arb(proof.steepest, self._allowed(proof.steepest))
        is_inside = place.overlaps(arb(a).union(arb(b)))
        holds = is_inside and audit_slopes.is_steepest(function, slope, place)
        yield from fault_unless(
            holds, f"the steepest place of {name}", proof.steepest, slope.steepest
        )
        if stored_function.derivative and proof.derivative_lipschitz:
            yield from audit_slopes.derivative_faults(
                f"{field}.derivative",
                stored_function.derivative,
                enclosure=proof.derivative_lipschitz,
                tree=self.functions.trees[name],
                function=function,
                proven=self.facts.derivatives.get(name),
            )

    def _piece_faults(self, proof: FunctionCertificate) -> Faults:
        name, breaks = proof.name, self.facts.breaks[proof.name]
        stored_breaks = proof.breakpoints
        yield from _faults_unless_equal(
            f"the number of breakpoints of {name}", len(stored_breaks), len(breaks)
        )
        for stored_break, (place, jump) in zip(stored_breaks, breaks, strict=False):
            yield from _enclosure_faults(f"a breakpoint of {name}", stored_break.x, place)
            holds = bounds(jump)[1] <= Fraction(stored_break.jump) <= 1e-30
            yield from fault_unless(holds, f"a jump of {name}", stored_break.jump, float(jump))
        if self.document.schema_version != "1.0" or proof.not_finite_at is not None:
            not_finite, x = self.doubles.not_finite_at(name), proof.not_finite_at
            formula = self.doubles.as_written(name)
            is_shown = x is not None and formula.covers(x) and not math.isfinite(formula.plain(x))
            yield from fault_unless(
                x == not_finite or is_shown, f"not_finite_at of {name}", x, not_finite
            )

    def _span_faults(
        self,
        field: str,
        spans: Sequence[Pair],
        stored_spans: Sequence[SubregionCertificate],
        proven: Sequence[tuple[arb, arb]],
        doubles: Sequence[Pair],
    ) -> Faults:
        yield from _faults_unless_equal(f"the number of {field}", len(spans), len(proven))
        matched = zip(spans, stored_spans, proven, doubles, strict=False)
        for k, (span, stored_span, true_ends, chosen_ends) in enumerate(matched):
            for side, name in enumerate(("lower", "upper")):
                x, place = span[side], f"{field}[{k}]"
                yield from _enclosure_faults(
                    f"certificate.{place}.{name}", getattr(stored_span, name), true_ends[side]
                )
                is_inward = chosen_ends[0] == chosen_ends[1] or not (
                    true_ends[0] > x or true_ends[1] < x
                )
                yield from self._point_faults(
                    f"{place}[{side}]", x, true_ends[side], chosen_ends[side], is_inward
                )

    def _rounding_faults(self, k: int) -> Faults:
        """The faults in the flag `rounded` of subregion k.

        At an end, the formula as written and lipbench's callable can differ, so both are tried.
        """
        (lo, hi), solution = self.document.subregions[k], self.document.solution
        points = [lo, hi, *(x for x in (solution.minimizers if solution else ()) if lo < x < hi)]
        tests = self.doubles.is_feasible, self.doubles.is_feasible_as_written
        feasible = [all(map(test, points)) for test in tests]
        if self.document.certificate.subregions[k].rounded:
            if all(feasible) and not self.doubles.holds_no_double(k):
                yield f"subregions[{k}] is marked rounded, but its stored points are feasible"
        elif not any(feasible):
            yield f"subregions[{k}] violates a constraint in doubles, and is not marked rounded"
        elif self.doubles.holds_no_double(k) and self.document.schema_version != "1.0":
            yield f"subregions[{k}] holds no double, and is not marked rounded"

    def _matched(self, listed: tuple[MinimizerCertificate, ...]) -> list[Minimizer] | None:
        """The proven minimizer for each listed one; None if the list has a wrong one, or leaves one
        out.
        """
        candidates = [*self.facts.minimizers, *self.facts.runners_up]
        matched: list[Minimizer] = []
        for candidate in sorted(candidates, key=lambda m: m.x.mid()):
            if len(matched) < len(listed) and _contains(listed[len(matched)].x, candidate.x):
                matched.append(candidate)
            elif candidate.group is not None:
                return None
        return matched if len(matched) == len(listed) else None

    def _optimum_faults(self, solution: Solution, optimum: OptimumCertificate) -> Faults:
        assert self.facts.optimum is not None
        yield from _enclosure_faults("certificate.optimum.f", optimum.f, self.facts.optimum)
        is_rounded = float(optimum.f[0]) <= solution.f <= float(optimum.f[1])
        yield from fault_unless(is_rounded, "solution.f", solution.f, self.doubles.f)
        matched = self._matched(optimum.minimizers)
        if matched is None:
            places = [list(enclosure(m.x)) for m in self.facts.minimizers[:3]]
            first_minimizers = [list(m.x) for m in optimum.minimizers[:3]]
            yield from fault_unless(
                False, "the start of certificate.optimum.minimizers", first_minimizers, places
            )
            return
        minimizers = zip(solution.minimizers, optimum.minimizers, matched, strict=True)
        for k, (x, listed, minimizer) in enumerate(minimizers):
            field = f"certificate.optimum.minimizers[{k}]"
            yield from _enclosure_faults(f"{field}.x", listed.x, minimizer.x)
            yield from _faults_unless_equal(
                f"{field}.location", listed.location, minimizer.location
            )
            is_flat = bool(listed.flat_until_next)
            yield from _faults_unless_equal(
                f"{field}.flat_until_next", is_flat, minimizer.plateau == 0
            )
            yield from _faults_unless_equal(f"{field}.active", listed.active, minimizer.active)
            is_least = _contains(optimum.f, minimizer.value)
            yield from fault_unless(
                is_least, f"f at {field}", list(optimum.f), float(minimizer.value)
            )
            lo, hi = self.document.subregions[minimizer.subregion]
            chosen_double = self.doubles.minimizer(minimizer)
            is_outward = minimizer.plateau is not None and (
                minimizer.x < x if minimizer.plateau else minimizer.x > x
            )
            holds = lo <= x <= hi and not is_outward
            yield from self._point_faults(
                f"solution.minimizers[{k}]", x, minimizer.x, chosen_double, holds
            )
        yield from _faults_unless_equal("solution.location", solution.location, matched[0].location)
        yield from _faults_unless_equal("solution.active", solution.active, matched[0].active)
        yield from _faults_unless_equal(
            "certificate.optimum.unique", optimum.unique, len(matched) == 1
        )
        if optimum.ties_proven:
            are_tied = len({m.group for m in matched}) == 1
            yield from _faults_unless_equal("certificate.optimum.ties_proven", True, are_tied)

    def _violation_faults(self, stored_ends: Enclosure, proven: arb) -> Faults:
        if not _contains(stored_ends, proven):
            proven = self.functions.least_violation(1e-12)
        is_tight = Fraction(stored_ends[1]) <= Fraction(stored_ends[0]) * (1 + _VIOLATION_WIDTH)
        holds = _contains(stored_ends, proven) and is_tight
        return fault_unless(
            holds, "certificate.least_violation", list(stored_ends), list(enclosure(proven, 9))
        )

    def faults(self) -> Faults:
        document, facts, certificate = self.document, self.facts, self.document.certificate
        yield from _faults_unless_equal("interval", document.interval, self.doubles.interval)
        # `differentiable: false` only means that there was no proof, and release 1.0 found fewer
        # proofs.
        may_be_unproven = document.schema_version == "1.0" and any(facts.breaks.values())
        if document.differentiable or not may_be_unproven:
            yield from _faults_unless_equal(
                "differentiable", document.differentiable, facts.differentiable
            )
        functions = zip(document.functions, certificate.functions, strict=True)
        for k, (function, proof) in enumerate(functions):
            field = f"constraints[{k - 1}]" if k else "objective"
            yield from self._slope_faults(field, function, proof)
            yield from self._piece_faults(proof)
            if facts.domains and function.domain is not None and proof.domain is not None:
                domains = facts.domains[proof.name], self.doubles.domains[proof.name]
                yield from self._span_faults(
                    f"{field}.domain", function.domain, proof.domain, *domains
                )
        proven = facts.subregions, self.doubles.subregions
        yield from self._span_faults(
            "subregions", document.subregions, certificate.subregions, *proven
        )
        if document.subregion_count == len(facts.subregions):
            for k in range(document.subregion_count):
                yield from self._rounding_faults(k)
            if document.solution and certificate.optimum:
                yield from self._optimum_faults(document.solution, certificate.optimum)
            if certificate.least_violation and facts.least_violation is not None:
                yield from self._violation_faults(
                    certificate.least_violation, facts.least_violation
                )
        sentences = [statement.text for statement in statements(certificate)]
        yield from _faults_unless_equal(
            "certificate.statements", list(certificate.statements), sentences
        )


def audit(definition: Definition, document: Document, budget: int) -> list[str]:
    """Prove the problem again, and return a message for each stored number that is wrong.

    Raises ProofError if there is no proof.
    """
    with proving(trees(definition), budget):
        functions = functions_of(definition)
        facts = establish(functions)
        with explaining("a stored number"):
            return list(_Audit(document, functions, facts, Doubles(definition, facts)).faults())
