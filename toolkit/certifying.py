"""The functions `certify` and `check_claims`, which prove users' own problems."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, overload

from lipbench.loader.arguments import checked_budget, is_iterable, is_path, refuse_argument
from lipbench.loader.definitions import DefinitionLike, Definitions, read_definitions
from lipbench.loader.errors import LipbenchError, ProofError, printable
from lipbench.loader.files import Source
from lipbench.loader.limits import PROOF_BUDGET
from lipbench.loader.problem import Problem
from lipbench.prover.documents.certify import Proof, prove
from lipbench.prover.documents.claims import ClaimResult, ClaimResults


def _read_definitions(source: DefinitionLike | Iterable[Mapping[str, Any]]) -> Definitions:
    if callable(source):
        raise LipbenchError(
            "a Python function cannot be proven; give a definition with the formula as text, as in "
            '{"id": "mine", "interval": [0, 3], "objective": "(x - 1)^2"}, or test the function '
            "with lipbench.testing"
        )
    if not (is_path(source) or is_iterable(source)):
        refuse_argument("definition", "a dict, a list of them, or the path of a file", source)
    definitions = read_definitions(source)
    for notice in definitions.notices:
        warnings.warn(notice, stacklevel=3)
    return definitions


def _proven_problem(proof: Proof) -> Problem:
    """The proven problem, with a warning for each of its claims that does not hold."""
    for claim in proof.claims:
        if not claim:
            warnings.warn(f"{printable(proof.document.id)}: {claim.sentence}", stacklevel=3)
    return Problem(proof.document)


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
        The Problem; for a list, a tuple of them. A claim that does not hold gives a warning.

    Raises:
        RefusedError if a formula is undefined or not Lipschitz, and UndecidedError if there is no
        proof within the budget. For a list, a ProofError that names each such definition.

    >>> lipbench.certify({"id": "mine", "interval": [0, 3], "objective": "(x - 1)^2"}).solution.x
    1.0
    """
    definitions, budget = _read_definitions(definition), checked_budget(budget)
    if not definitions.is_many:
        return _proven_problem(prove(definitions.items[0], budget))
    from lipbench.batches import prove_all

    outcomes = list(prove_all(definitions.items, budget))
    proven = tuple(map(_proven_problem, (each for each in outcomes if isinstance(each, Proof))))
    if len(proven) < len(outcomes):
        failures = (str(each) for each in outcomes if isinstance(each, ProofError))
        error = ProofError("\n".join(failures))
        error.proven = proven
        raise error
    return proven


def check_claims(
    definition: DefinitionLike, *, budget: int = PROOF_BUDGET
) -> tuple[ClaimResult, ...]:
    """Test the numbers that a definition claims.

    Args:
        definition: A dict or a path, as for `certify`, with `claims`.
        budget: The most operations for one proof.

    Returns:
        A tuple with, for each claim, its `field`, the value `claimed`, a `status` of "holds",
        "fails" or "undecided", the `reason`, and the points of a `witness`. A claim is true only if
        it holds, and the tuple only if there are claims and all hold.

    >>> definition = {"id": "mine", "interval": [0, 3], "objective": "(x - 1)^2"}
    >>> [c.status for c in lipbench.check_claims(definition | {"claims": {"x": 1, "f": -1}})]
    ['holds', 'fails']
    """
    first, *others = _read_definitions(definition).items
    if others:
        raise LipbenchError(f"check_claims takes one definition at a time; got {len(others) + 1:,}")
    return ClaimResults(prove(first, checked_budget(budget)).claims)
