"""Proofs of users' own problems."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, overload

from lipbench.loader.definitions import DefinitionLike, Definitions, read_definitions
from lipbench.loader.errors import LipbenchError, ProofError
from lipbench.loader.files import Source
from lipbench.loader.limits import PROOF_BUDGET
from lipbench.loader.problem import Problem
from lipbench.prover.documents.certify import Proof, prove
from lipbench.prover.documents.claims import ClaimResult


def _read(source: DefinitionLike | Iterable[Mapping[str, Any]]) -> Definitions:
    found = read_definitions(source)
    for notice in found.notices:
        warnings.warn(notice, stacklevel=3)
    return found


@overload
def certify(definition: Mapping[str, Any], *, budget: int = ...) -> Problem: ...
@overload
def certify(definition: Source, *, budget: int = ...) -> Any: ...
@overload
def certify(
    definition: Sequence[Mapping[str, Any]], *, budget: int = ...
) -> tuple[Problem, ...]: ...
def certify(definition: Any, *, budget: int = PROOF_BUDGET) -> Any:
    """Prove the constants, feasible set and optimum of a problem of your own.

    Args:
        definition: A dict with id, interval, objective, and perhaps constraints, parameters and
            partial; a list of them; or the path of a file with either.
        budget: The most operations for one proof.

    Returns:
        The Problem; for a list, a tuple of them.

    Raises:
        RefusedError if a formula is undefined or not Lipschitz, and UndecidedError if there is no
        proof within the budget. For a list, a ProofError that names each such definition.
    """
    found = _read(definition)
    if not found.is_many:
        return Problem(prove(found.items[0], budget).document)
    from lipbench.batches import proofs

    outcomes = list(proofs(found.items, budget))
    proven = tuple(Problem(each.document) for each in outcomes if isinstance(each, Proof))
    if len(proven) < len(outcomes):
        error = ProofError(
            "\n".join(str(each) for each in outcomes if isinstance(each, ProofError))
        )
        error.proven = proven
        raise error
    return proven


def check_claims(
    definition: DefinitionLike, *, budget: int = PROOF_BUDGET
) -> tuple[ClaimResult, ...]:
    """Test the figures that a definition claims.

    Args:
        definition: A dict or a path, as for `certify`, with `claims`.
        budget: The most operations for one proof.

    Returns:
        For each claim its `field`, the value `claimed`, a `status` of "holds", "fails" or
        "undecided", the `reason`, and the points of a `witness`.
    """
    first, *others = _read(definition).items
    if others:
        raise LipbenchError("check_claims takes one definition at a time")
    return prove(first, budget).claims
