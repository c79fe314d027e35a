"""Proving a definition, which gives its document and the results of its claims."""

from dataclasses import dataclass

from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Document
from lipbench.loader.limits import PROOF_BUDGET
from lipbench.prover.arithmetic.effort import proving
from lipbench.prover.documents.claims import ClaimResult, check_claims
from lipbench.prover.documents.writer import write_document
from lipbench.prover.proofs.facts import establish, functions_of, trees


@dataclass(frozen=True)
class Proof:
    document: Document
    claims: tuple[ClaimResult, ...]


def _long_claimed_numbers(definition: Definition) -> list[Node]:
    """The trees of those claimed numbers that have so many digits that the proof needs more
    precision.
    """
    claims = definition.claims
    numbers = (*claims.lipschitz.values(), *claims.points, claims.f) if claims else ()
    return [parse(str(number)) for number in numbers if len(str(number)) > 50]


def prove(definition: Definition, budget: int = PROOF_BUDGET) -> Proof:
    """Prove a definition. If that fails, it raises UndecidedError or RefusedError."""
    with proving(trees(definition) + _long_claimed_numbers(definition), budget):
        functions = functions_of(definition)
        facts = establish(functions)
        document = write_document(definition, facts)
        if not definition.claims:
            return Proof(document, ())
        return Proof(document, check_claims(definition.claims, functions.by_name, facts, document))


def definition_of(document: Document) -> Definition:
    """The definition of a document's problem: its formulas and interval, without the answers."""
    return Definition(
        id=document.id,
        description=document.description,
        interval=document.interval_exact,
        objective=document.objective.expr,
        constraints=tuple(constraint.expr for constraint in document.constraints),
        partial=document.partial,
    )
