"""Writing proven facts as a problem document.

Each number is rounded in the direction that keeps it true.
"""

from collections.abc import Container, Sequence
from fractions import Fraction

from flint import arb

from lipbench.loader.balls import bounds, double_above, enclosure, in_range
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import to_prefix
from lipbench.loader.formats.base import SCHEMA_VERSION, validated
from lipbench.loader.formats.certificate import (
    Breakpoint,
    Certificate,
    FunctionCertificate,
    MinimizerCertificate,
    OptimumCertificate,
    SubregionCertificate,
)
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import (
    DerivativeDocument,
    Document,
    FunctionDocument,
    Solution,
)
from lipbench.loader.numerals import decimal
from lipbench.prover.arithmetic.effort import StuckError, explaining
from lipbench.prover.documents.doubles import Doubles
from lipbench.prover.documents.statements import statements
from lipbench.prover.proofs.facts import Facts, Span
from lipbench.prover.proofs.lipschitz import Slope

_SLOPE_DIGITS = 18
_CONSTANT_DIGITS = 15
_VIOLATION_DIGITS = 6
_SMALLEST_JUMP = Fraction(1, 10**50)


def _constant(bound: Fraction) -> float:
    """A double that is at least `bound`, both as a binary number and as the decimal that JSON
    shows.
    """
    return max(float(decimal(bound, _CONSTANT_DIGITS, True)), double_above(bound))


def _enclosed(slope: Slope) -> tuple[str, str]:
    return decimal(slope.lower, _SLOPE_DIGITS, False), decimal(slope.upper, _SLOPE_DIGITS, True)


def _derivative(facts: Facts, proof: FunctionCertificate) -> DerivativeDocument | None:
    if proof.derivative_lipschitz is None:
        return None
    expr, bound = facts.derivatives[proof.name].expr, Fraction(proof.derivative_lipschitz[1])
    return DerivativeDocument(expr=expr, tree=to_prefix(parse(expr)), lipschitz=_constant(bound))


def _spans(spans: Sequence[Span], rounded: Container[int] = ()) -> tuple[SubregionCertificate, ...]:
    return tuple(
        SubregionCertificate(lower=enclosure(lo), upper=enclosure(hi), rounded=k in rounded or None)
        for k, (lo, hi) in enumerate(spans)
    )


def _jump(size: arb) -> str:
    return "0" if size.is_zero() else decimal(max(bounds(size)[1], _SMALLEST_JUMP), 1, True)


def _function_certificate(name: str, facts: Facts, doubles: Doubles) -> FunctionCertificate:
    _, upper, steepest = facts.slopes[name]
    if 0 < upper < 1e-300:
        raise StuckError(
            facts.interval[0], f"the slope of {name} is below the range of doubles; rescale {name}"
        )
    breakpoints = tuple(
        Breakpoint(x=enclosure(x), jump=_jump(jump_size)) for x, jump_size in facts.breaks[name]
    )
    derivative = facts.derivatives.get(name)
    return FunctionCertificate(
        name=name,
        lipschitz=_enclosed(facts.slopes[name]),
        derivative_lipschitz=_enclosed(derivative.slope) if derivative else None,
        steepest=steepest if doubles.domains[name] else doubles.interval[0],
        breakpoints=breakpoints,
        domain=None if facts.domains is None else _spans(facts.domains[name]),
        not_finite_at=doubles.not_finite_at(name),
    )


def _certificate(facts: Facts, doubles: Doubles, derived_from: str | None) -> Certificate:
    functions = [_function_certificate(name, facts, doubles) for name in facts.slopes]
    optimum, violation = None, facts.least_violation
    if facts.optimum is not None:
        optimum = OptimumCertificate(
            f=enclosure(facts.optimum),
            minimizers=tuple(
                MinimizerCertificate(
                    x=enclosure(m.x),
                    location=m.location,
                    active=m.active,
                    flat_until_next=m.plateau == 0 or None,
                )
                for m in facts.minimizers
            ),
            unique=len(facts.minimizers) == 1,
            ties_proven=facts.ties_proven if len(facts.minimizers) > 1 else None,
        )
    if violation is not None and not (in_range(violation) and violation > 1e-300):
        raise StuckError(
            facts.interval[0],
            "the least violation is beyond the range of doubles; rescale the constraints",
        )
    certificate = Certificate(
        functions=tuple(functions),
        subregions=_spans(facts.subregions, doubles.rounded),
        optimum=optimum,
        least_violation=None if violation is None else enclosure(violation, _VIOLATION_DIGITS),
        statements=(),
        derived_from=derived_from,
    )
    sentences = tuple(statement.text for statement in statements(certificate))
    return certificate.model_copy(update={"statements": sentences})


def write_document(
    definition: Definition, facts: Facts, derived_from: str | None = None
) -> Document:
    with explaining("the answer in double precision"):
        doubles = Doubles(definition, facts)
        certificate = _certificate(facts, doubles, derived_from)
    objective, *constraints = (
        FunctionDocument(
            name=proof.name,
            expr=text,
            tree=to_prefix(parse(text)),
            lipschitz=_constant(Fraction(proof.lipschitz[1])),
            domain=doubles.domains[proof.name] if definition.partial else None,
            derivative=_derivative(facts, proof),
        )
        for text, proof in zip(definition.formulas.values(), certificate.functions, strict=True)
    )
    solution = None
    if doubles.f is not None:
        points = doubles.minimizers
        starts = [k for k, m in enumerate(facts.minimizers) if m.plateau == 0]
        solution = Solution(
            x=doubles.minimizers[0],
            f=doubles.f,
            location=facts.minimizers[0].location,
            active=facts.minimizers[0].active,
            minimizers=tuple(points),
            intervals=tuple((points[k], points[k + 1]) for k in starts) or None,
        )
    fields = {
        "schema_version": SCHEMA_VERSION,
        "id": definition.id,
        "description": definition.description,
        "differentiable": facts.differentiable,
        "partial": definition.partial or None,
        "interval": doubles.interval,
        "interval_exact": definition.interval,
        "objective": objective,
        "constraints": constraints,
        "feasible": bool(doubles.subregions),
        "subregion_count": len(doubles.subregions),
        "subregions": doubles.subregions,
        "solution": solution,
        "certificate": certificate,
    }
    return validated(Document, fields, "the proven document")
