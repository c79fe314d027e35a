"""The command `generate`, which writes a class of random problems."""

from typing import Annotated

from typer import Argument, Option

from lipbench.batches import bundle_text
from lipbench.cli import options
from lipbench.cli.terminal import with_progress, write_bundle
from lipbench.generating import documents, recipe_of
from lipbench.loader.limits import FEASIBLE_SHARE


def generate(
    family: Annotated[str, Argument(metavar="FAMILY", help="smooth or nonsmooth.")],
    constraints: Annotated[int, Option(metavar="M", help="The constraints of each problem.")] = 2,
    count: Annotated[int, Option(metavar="N", help="The number of problems.")] = 100,
    seed: Annotated[int, Option(metavar="S", help="Chooses the class.")] = 0,
    feasible_share: Annotated[
        float, Option(metavar="SHARE", help="The feasible share of the interval, from 0.01 to 0.9.")
    ] = FEASIBLE_SHARE,
    infeasible_share: Annotated[
        float,
        Option(metavar="SHARE", help="The share of problems that are infeasible, from 0 to 1."),
    ] = 0.0,
    output: options.Output = None,
) -> None:
    recipe = recipe_of(
        family=family,
        constraints=constraints,
        count=count,
        seed=seed,
        feasible_share=feasible_share,
        infeasible_share=infeasible_share,
    )
    write_bundle(bundle_text(with_progress(documents(recipe), count), recipe), output)
