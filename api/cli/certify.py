"""`certify`."""

from typing import Annotated

from typer import Argument, Exit

from lipbench.cli import options
from lipbench.cli.terminal import counted, deliver, say, say_notices
from lipbench.loader.errors import ProofError
from lipbench.loader.files import name_of
from lipbench.loader.limits import PROOF_BUDGET


def certify(
    definition: Annotated[str, Argument(help="A JSON definition; - reads standard input.")],
    output: options.Output = None,
    budget: options.ProofBudget = PROOF_BUDGET,
    encoding: options.Encoding = None,
) -> None:
    """Prove the answers to your own problem, and print its document."""
    from lipbench.loader.formats.definition import read_definition
    from lipbench.prover.documents.certify import prove
    from lipbench.prover.documents.statements import statements

    found, notices = read_definition(definition, encoding)
    say_notices(notices)
    try:
        proof = prove(found, budget)
    except ProofError as error:
        raise type(error)(f"{name_of(definition)}: {error}") from None
    document, solution = proof.document, proof.document.solution
    deliver(document.to_json(), output)
    if solution:
        others = len(solution.minimizers) - 1
        say(
            f"{document.id}: f* = {solution.f!r} at x = {solution.x!r} ({solution.location})"
            + (f" and {counted(others, 'other point')}" if others else "")
            + f"; {counted(document.subregion_count, 'subregion')}"
        )
    else:
        say(f"{document.id}: the problem is infeasible")
    say_notices(text for text, is_caveat in statements(document.certificate) if is_caveat)
    for claim in proof.claims:
        say(f"claim {claim.field} = {claim.claimed} {claim.status}: {claim.reason}")
    raise Exit(0 if all(claim.status == "holds" for claim in proof.claims) else 1)
