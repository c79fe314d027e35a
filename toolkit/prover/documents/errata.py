"""The errata: the paper's numbers that are wrong, with the proven ones."""

from collections.abc import Iterator, Sequence

from pydantic import StrictStr

from lipbench.loader.formats.base import Model
from lipbench.loader.formats.definition import Claims, Definition
from lipbench.loader.formats.document import Document, Erratum, ErratumValue, Published
from lipbench.loader.limits import PROOF_BUDGET
from lipbench.prover.documents.certify import prove

_ByField = dict[str, tuple[ErratumValue | None, ErratumValue]]


class Note(Model):
    """The explanation of an erratum.

    Any number that it leaves out is taken from the paper or the proof.
    """

    field: StrictStr
    evidence: StrictStr
    printed: ErratumValue | None = None
    corrected: ErratumValue | None = None


def _printed_and_proven(document: Document, published: Published) -> _ByField:
    """Each field's printed and proven value."""
    by_field: _ByField = {"subregion_count": (published.subregion_count, document.subregion_count)}
    if document.solution:
        by_field["solution.x"] = published.x, document.solution.x
        by_field["solution.f"] = published.f, document.solution.f
    for f in document.functions:
        by_field[f"{f.name}.expr"] = None, f.expr
        by_field[f"{f.name}.lipschitz"] = published.lipschitz.get(f.name), f.lipschitz
    return by_field


def _explained(notes: Sequence[Note], by_field: _ByField) -> Iterator[Erratum]:
    for note in notes:
        printed, corrected = by_field.get(note.field, (None, note.corrected))
        printed = note.printed if printed is None else printed
        assert printed is not None and corrected is not None, note.field
        field, evidence = note.field, note.evidence
        yield Erratum(field=field, printed=printed, corrected=corrected, evidence=evidence)


def prove_published(
    definition: Definition, published: Published, notes: Sequence[Note], budget: int = PROOF_BUDGET
) -> Document:
    """Prove a problem of the paper, and add its printed numbers and errata to the document.

    The errata are the notes, and each printed constant that is too small.
    """
    names = definition.formulas.keys() & published.lipschitz.keys()
    claims = Claims(lipschitz={n: c for n, c in published.lipschitz.items() if n in names})
    proof = prove(definition.model_copy(update={"claims": claims}), budget)
    by_field = _printed_and_proven(proof.document, published)
    too_small = [
        Erratum(
            field=claim.field,
            printed=float(claim.claimed),
            corrected=by_field[claim.field][1],
            evidence=f"Too small: {claim.reason}.",
            witness=(claim.witness[0], claim.witness[-1]),
        )
        for claim in proof.claims
        if claim.status == "fails"
    ]
    errata = (*_explained(notes, by_field), *too_small)
    return proof.document.model_copy(update={"published": published, "errata": errata})
