"""Proofs of users' own problems."""

import warnings
from collections.abc import Mapping
from typing import Any

from lipbench.loader.files import Source
from lipbench.loader.formats.definition import read_definition
from lipbench.loader.limits import PROOF_BUDGET
from lipbench.loader.problem import Problem
from lipbench.prover.documents.certify import Proof, prove
from lipbench.prover.documents.claims import ClaimResult


def _proof(source: Source | Mapping[str, Any], budget: int) -> Proof:
    definition, notices = read_definition(source)
    for notice in notices:
        warnings.warn(notice, stacklevel=3)
    return prove(definition, budget)


def certify(definition: Source | Mapping[str, Any], *, budget: int = PROOF_BUDGET) -> Problem:
    """The proven problem for a definition, given as a mapping or a path.

    Raises RefusedError if a formula is undefined or not Lipschitz, and UndecidedError if there is
    no proof within `budget` operations. A definition's claims are judged by `check_claims`.
    """
    return Problem(_proof(definition, budget).document)


def check_claims(
    definition: Source | Mapping[str, Any], *, budget: int = PROOF_BUDGET
) -> tuple[ClaimResult, ...]:
    """For each of a definition's claims: field, claimed, status, reason and witness."""
    return _proof(definition, budget).claims
