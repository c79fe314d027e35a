"""Proving stored data again, and naming each place where it differs."""

import json
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from lipbench import data
from lipbench.loader.errors import LipbenchError, ProofError, printable
from lipbench.loader.files import Source, decode, name_of, read_bytes, read_text
from lipbench.loader.formats.base import validated
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import ACCURACY, Document
from lipbench.loader.jsontext import JsonPath, JsonText, dotted, parse_json
from lipbench.loader.limits import PROOF_BUDGET
from lipbench.prover.documents import dataset
from lipbench.prover.documents.certify import prove
from lipbench.prover.documents.errata import Note, prove_published

Progress = Callable[[str, list[str]], None]
Agrees = Callable[[JsonPath, Any, Any], bool]


def _shown(value: Any) -> str:
    text = printable(json.dumps(value))
    return text if len(text) <= 80 else text[:77] + "..."


def _identical(_: JsonPath, stored: Any, proven: Any) -> bool:
    return bool(stored == proven) and isinstance(stored, bool) == isinstance(proven, bool)


def _differences(stored: Any, proven: Any, agrees: Agrees, path: JsonPath = ()) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(proven, dict):
        for key in proven | stored:
            yield from _differences(stored.get(key), proven.get(key), agrees, (*path, key))
    elif isinstance(stored, list) and isinstance(proven, list) and len(stored) == len(proven):
        for index, pair in enumerate(zip(stored, proven, strict=True)):
            yield from _differences(*pair, agrees, (*path, index))
    elif not agrees(path, stored, proven):
        yield f"{dotted(path)} is {_shown(stored)}, but the proof gives {_shown(proven)}"


def _file_differences(path: str, proven: str) -> list[str]:
    try:
        content = read_bytes(data.DIRECTORY / path)
        if content == proven.encode():
            return []
        stored = parse_json(decode(content, path)).value
    except LipbenchError as error:
        return [str(error)]
    found = list(_differences(stored, json.loads(proven), _identical))
    return [f"{path}: {fault}" for fault in found or ["its bytes are not those the prover writes"]]


def verify_shipped(progress: Progress) -> None:
    """Derive every shipped file again. `progress` gets each part's name and its faults."""

    def compare(name: str, files: dict[str, str]) -> None:
        progress(name, [fault for item in files.items() for fault in _file_differences(*item)])

    files = dataset.build(compare)
    compare("index and tables", {path: text for path, text in files.items() if "/" not in path})


def _as_good(path: JsonPath, stored: Any, proven: Any) -> bool:
    """A variant's figures were mapped from rounded ones, so their last digits may differ."""
    if _identical(path, stored, proven) or {"steepest", "statements", "derived_from"} & set(path):
        return True
    try:
        ours, theirs = Fraction(proven), Fraction(stored)
    except (TypeError, ValueError):
        return False
    if "least_violation" in path:
        return abs(theirs - ours) <= 1e-4 * ours
    scale = ours if "lipschitz" in path else max(Fraction(1), abs(ours))
    return abs(theirs - ours) <= ACCURACY * scale


def _proven_again(definition: Definition, document: Document, budget: int) -> Document:
    if document.published is None:
        return prove(definition, budget).document
    # Printed figures and explanations are quotations, which only the shipped data can check.
    notes = [Note(**e.model_dump(exclude={"witness"})) for e in document.errata if not e.witness]
    return prove_published(definition, document.published, notes, budget)


def _document_faults(parsed: JsonText, stored: Any, at: JsonPath, budget: int) -> list[str]:
    try:
        formulas = {
            "id": stored["id"],
            "description": stored.get("description", ""),
            "interval": stored["interval_exact"],
            "objective": stored["objective"]["expr"],
            "constraints": [constraint["expr"] for constraint in stored["constraints"]],
        }
    except (KeyError, TypeError):
        validated(Document, stored, parsed.name, parsed, at)
        raise
    definition = validated(Definition, formulas, parsed.name, parsed, at)
    try:
        document = validated(Document, stored, parsed.name, parsed, at)
    except LipbenchError as error:
        return [str(error)]
    try:
        proven = _proven_again(definition, document, budget)
    except ProofError as error:
        return [f"{parsed.name}: {error}"]
    unproven = {"schema_version"}
    ours, theirs = (json.loads(d.model_dump_json(exclude=unproven)) for d in (proven, document))
    agrees = _as_good if document.certificate.derived_from else _identical
    faults = list(_differences(theirs, ours, agrees))
    for function, proof in zip(document.functions, proven.certificate.functions, strict=True):
        if function.lipschitz < Fraction(proof.lipschitz[0]):
            faults.append(f"the constant of {function.name} is too small")
    return [f"{parsed.name}: {fault}" for fault in faults]


def verify_file(path: Source, progress: Progress, budget: int = PROOF_BUDGET) -> None:
    """Prove a document, or each one in a bundle, again from its formulas."""
    parsed = parse_json(read_text(path))
    bundled = parsed.value.get("problems") if isinstance(parsed.value, dict) else None
    if bundled and isinstance(bundled, list):
        for index, stored in enumerate(bundled):
            faults = _document_faults(parsed, stored, ("problems", index), budget)
            progress(f"{name_of(path)}, problem {index + 1}", faults)
    else:
        progress(name_of(path), _document_faults(parsed, parsed.value, (), budget))
