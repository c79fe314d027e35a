"""Asking the prover about a definition's formulas, after the scan has found no counterexample.

Each function proves only what one assertion needs. It returns None if a function that matters is
not a formula, or if the prover is undecided or refuses. A proven problem is never given to the
prover, since its test must be independent.
"""

from collections.abc import Sequence
from contextlib import suppress

from lipbench.loader.errors import ProofError
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Document
from lipbench.prover.arithmetic.effort import explaining, proving
from lipbench.prover.arithmetic.exact_points import narrowest_ball
from lipbench.prover.documents.certify import prove
from lipbench.prover.proofs.facts import functions_of, trees
from lipbench.prover.proofs.feasibility import subregions
from lipbench.prover.proofs.lipschitz import Slope, least_constant
from lipbench.testing.subject import Subject, TestedFunction
from lipbench.testing.unproven import Span, UnprovenFormula

_BUDGET = 600_000  # operations; under a second


def _definition_of(
    subject: Subject, objective: TestedFunction | None, constraints: Sequence[TestedFunction]
) -> Definition | None:
    """The subject's definition with these functions alone, or None if one is not a formula."""
    functions = [*constraints, objective] if objective else constraints
    if not (subject.definition and all(isinstance(f, UnprovenFormula) for f in functions)):
        return None
    formulas = subject.definition.formulas
    return subject.definition.model_copy(
        update={
            "objective": formulas[objective.name] if objective else "0",
            "constraints": tuple(formulas[g.name] for g in constraints),
            "claims": None,
        }
    )


def proven_slope(
    subject: Subject, function: TestedFunction, guards: Sequence[TestedFunction]
) -> Slope | None:
    """The least Lipschitz constant of a function where its guards hold."""
    if definition := _definition_of(subject, function, guards):
        with suppress(ProofError), proving(trees(definition), _BUDGET), explaining("the constant"):
            return least_constant(functions_of(definition).by_name["f"])
    return None


def proven_subregions(subject: Subject) -> list[Span] | None:
    """The subregions, with each end as the nearest double."""
    if definition := _definition_of(subject, None, subject.constraints):
        with (
            suppress(ProofError),
            proving(trees(definition), _BUDGET),
            explaining("the subregions"),
        ):
            functions = functions_of(definition)
            if functions.partial:
                segments = functions.by_name["f"].segments
            else:
                segments = subregions(functions.constraints, *functions.interval)
            return [(float(narrowest_ball(lo)), float(narrowest_ball(hi))) for lo, hi in segments]
    return None


def proven_document(subject: Subject) -> Document | None:
    """The document with all the answers."""
    if definition := _definition_of(subject, subject.objective, subject.constraints):
        with suppress(ProofError):
            return prove(definition, _BUDGET).document
    return None
