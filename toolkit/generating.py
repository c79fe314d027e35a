"""The function `generate`, which makes a class of random problems and proves them."""

from collections.abc import Iterator
from contextlib import closing
from functools import partial

from lipbench.batches import bundle_text, in_parallel, with_its_id
from lipbench.generator.problems import definition
from lipbench.loader.arguments import check_arguments
from lipbench.loader.errors import LipbenchError, ProofError
from lipbench.loader.files import Source
from lipbench.loader.formats.base import validated
from lipbench.loader.formats.document import Document, Recipe
from lipbench.loader.formats.parameters import unboxed
from lipbench.loader.limits import FEASIBLE_SHARE, PROOF_BUDGET
from lipbench.loader.outputs import PROBLEMS, check_writable, write_atomically
from lipbench.loader.problem import Problem
from lipbench.prover.documents.certify import prove


def recipe_of(
    *,
    family: str,
    constraints: int,
    count: int,
    seed: int,
    feasible_share: float,
    infeasible_share: float,
) -> Recipe:
    """Check the arguments of `generate`, and return them as a Recipe.

    NumPy's numbers are accepted.
    """
    arguments = {
        "family": unboxed(family),
        "constraints": unboxed(constraints),
        "count": unboxed(count),
        "seed": unboxed(seed),
        "feasible_share": unboxed(feasible_share),
        "infeasible_share": unboxed(infeasible_share),
    }
    recipe = validated(Recipe, arguments, "generate")
    if recipe.infeasible_share and not recipe.constraints:
        raise LipbenchError(
            "generate: a problem without constraints cannot be infeasible; "
            "ask for constraints, or for an infeasible share of 0"
        )
    return recipe


def _proven_document(recipe: Recipe, number: int) -> Document:
    return prove(definition(recipe, number), PROOF_BUDGET * (1 + recipe.constraints // 4)).document


def documents(recipe: Recipe) -> Iterator[Document]:
    numbers = range(1, recipe.count + 1)
    with closing(in_parallel(partial(_proven_document, recipe), numbers)) as outcomes:
        for number, outcome in enumerate(outcomes, 1):
            # A problem is never skipped, because the class would then depend on the prover's
            # version.
            if isinstance(outcome, LipbenchError):
                is_proof = isinstance(outcome, ProofError)
                raise with_its_id(outcome, f"problem {number}") if is_proof else outcome
            yield outcome


def generate(
    family: str,
    constraints: int = 2,
    count: int = 100,
    seed: int = 0,
    *,
    feasible_share: float = FEASIBLE_SHARE,
    infeasible_share: float = 0.0,
    output: Source | None = None,
) -> tuple[Problem, ...]:
    """Make a class of random problems with proven answers.

    Args:
        family: "smooth" or "nonsmooth".
        constraints: How many each problem has.
        count: How many problems.
        seed: Chooses the class. The same arguments give the same formulas in every release.
        feasible_share: How much of the interval is feasible, from 0.01 to 0.9.
        infeasible_share: How many of the problems are infeasible, from 0 to 1.
        output: A file for the bundle.

    Returns:
        A tuple of Problems.

    >>> [p.id for p in lipbench.generate("smooth", count=2, seed=1)]
    ['smooth-m2-s1-0001', 'smooth-m2-s1-0002']
    """
    recipe = recipe_of(
        family=family,
        constraints=constraints,
        count=count,
        seed=seed,
        feasible_share=feasible_share,
        infeasible_share=infeasible_share,
    )
    check_arguments(output=output)
    if output is not None:
        check_writable(output, PROBLEMS)
    proven = list(documents(recipe))
    if output is not None:
        write_atomically(output, bundle_text(proven, recipe))
    return tuple(map(Problem, proven))
