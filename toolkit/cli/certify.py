"""The command `certify`, which proves definitions and reports whether their claims hold."""

from collections.abc import Iterator
from itertools import chain
from typing import Annotated

from typer import Argument, Exit

from lipbench.batches import bundle_text, prove_all
from lipbench.cli import options
from lipbench.cli.terminal import (
    say,
    say_notices,
    with_progress,
    write_bundle,
    write_output,
)
from lipbench.loader.definitions import read_definitions
from lipbench.loader.errors import ProofError, count_with_noun
from lipbench.loader.files import name_of
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Document
from lipbench.loader.limits import PROOF_BUDGET
from lipbench.loader.outputs import PROBLEMS, check_writable
from lipbench.prover.documents.certify import Proof, prove
from lipbench.prover.documents.statements import statements


def _answer_text(document: Document) -> str:
    if not (solution := document.solution):
        return "the problem is infeasible"
    (lo, hi), others = solution.spans[0], len(solution.spans) - 1
    place = f"at x = {lo!r} ({solution.location})" if lo == hi else f"on [{lo!r}, {hi!r}]"
    if others:
        noun = "other place" if solution.intervals else "other point"
        place += f" and {count_with_noun(others, noun)}"
    return f"f* = {solution.f!r} {place}; {count_with_noun(document.subregion_count, 'subregion')}"


def _say_remarks(proof: Proof, whose: str = "") -> bool:
    """Print a proof's caveats and claims, and return whether all claims hold."""
    remarks = statements(proof.document.certificate)
    say_notices(whose + text for text, is_caveat in remarks if is_caveat)
    for claim in proof.claims:
        say(whose + claim.sentence)
    return all(proof.claims)


def _certify_all(definitions: list[Definition], budget: int, output: str | None) -> bool:
    claims_hold: list[bool] = []

    def documents() -> Iterator[Document]:
        for proof in with_progress(prove_all(definitions, budget), len(definitions)):
            if isinstance(proof, ProofError):
                say(str(proof), "not proven: ")
            else:
                claims_hold.append(_say_remarks(proof, f"{proof.document.id}: "))
                yield proof.document

    text = bundle_text(documents())
    if first := next(text, None):
        write_bundle(chain([first], text), output)
    say(f"{len(claims_hold):,} of {count_with_noun(len(definitions), 'definition')} proven")
    return sum(claims_hold) == len(definitions)


def certify(
    definition: Annotated[
        str,
        Argument(metavar="FILE", help="A definition, a list or JSON Lines; - is standard input."),
    ],
    output: options.Output = None,
    budget: options.ProofBudget = PROOF_BUDGET,
    encoding: options.Encoding = None,
) -> None:
    definitions = read_definitions(definition, encoding)
    say_notices(definitions.notices)
    if output and output != "-":
        check_writable(output, PROBLEMS)
    if definitions.is_many:
        raise Exit(0 if _certify_all(definitions.items, budget, output) else 1)
    try:
        proof = prove(definitions.items[0], budget)
    except ProofError as error:
        raise type(error)(f"{name_of(definition)}: {error}") from None
    write_output(proof.document.to_json(), output)
    say(f"{proof.document.id}: {_answer_text(proof.document)}")
    raise Exit(0 if _say_remarks(proof) else 1)
