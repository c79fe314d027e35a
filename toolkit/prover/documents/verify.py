"""Proving stored data again, and reporting each place where it differs from the proof."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from lipbench import data
from lipbench.loader.errors import LipbenchError, printable
from lipbench.loader.files import Source, decode, name_of, read_bytes, read_text
from lipbench.loader.formats.base import validated
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import BundleHead, Document, Recipe
from lipbench.loader.jsontext import JsonPath, JsonText, dotted_path, parse_all, parse_json
from lipbench.loader.limits import PROOF_BUDGET
from lipbench.prover.documents import dataset
from lipbench.prover.documents.audit import audit
from lipbench.prover.documents.errata import Note, prove_published

Listener = Callable[[str, list[str]], None]


def _value_text(value: Any) -> str:
    text = printable(json.dumps(value))
    return text if len(text) <= 80 else text[:77] + "..."


def _differences(in_the_file: Any, proven: Any, path: JsonPath = ()) -> Iterator[str]:
    if isinstance(in_the_file, dict) and isinstance(proven, dict):
        for key in proven | in_the_file:
            yield from _differences(in_the_file.get(key), proven.get(key), (*path, key))
    elif (
        isinstance(in_the_file, list)
        and isinstance(proven, list)
        and len(in_the_file) == len(proven)
    ):
        for index, pair in enumerate(zip(in_the_file, proven, strict=True)):
            yield from _differences(*pair, (*path, index))
    elif in_the_file != proven or isinstance(in_the_file, bool) != isinstance(proven, bool):
        yield (
            f"{dotted_path(path)} is {_value_text(in_the_file)}, but the proof gives "
            f"{_value_text(proven)}"
        )


def _file_differences(path: str, proven: str) -> list[str]:
    try:
        content = read_bytes(data.DIRECTORY / path)
        if content == proven.encode():
            return []
        in_the_file = parse_json(decode(content, path)).value
    except LipbenchError as error:
        return [str(error)]
    differences = list(_differences(in_the_file, json.loads(proven)))
    return [
        f"{path}: {fault}"
        for fault in differences
        or ["its values are right, but its bytes are not those the prover writes"]
    ]


def verify_shipped(progress: Listener) -> None:
    """Build every shipped file again, and compare.

    `progress` is called with each part's name and faults.
    """

    def compare(name: str, files: dict[str, str]) -> None:
        progress(name, [fault for item in files.items() for fault in _file_differences(*item)])

    files = dataset.build(compare)
    rest = {path: text for path, text in files.items() if "/" not in path}
    compare("index, operators and tables", rest)


def _published_faults(definition: Definition, document: Document, budget: int) -> Iterator[str]:
    """The faults of a document that has the paper's numbers, but differs from what the prover
    writes for it.
    """
    if document.published is None:
        if document.errata:
            yield "errata are listed, but no published numbers that they could correct"
        return
    # The printed numbers and the explanations are quoted text, so they are taken as they are.
    notes = [Note(**e.model_dump(exclude={"witness"})) for e in document.errata if not e.witness]
    proven = prove_published(definition, document.published, notes, budget)
    fields = {"differentiable", "subregions", "solution", "errata"}
    parts: Any = dict.fromkeys(fields, True) | {
        "objective": {"lipschitz"},
        "constraints": {"__all__": {"lipschitz"}},
        "certificate": {"optimum", "subregions", "least_violation"},
    }
    stored_parts, proven_parts = (
        d.model_dump(mode="json", include=parts) for d in (document, proven)
    )
    yield from _differences(stored_parts, proven_parts)


def false_numbers(definition: Definition, document: Document, budget: int) -> list[str]:
    """A message for each number of the document that is wrong.

    Raises ProofError if there is no proof.
    """
    return audit(definition, document, budget) or [*_published_faults(definition, document, budget)]


def _document_faults(
    parsed: JsonText, value: Any, at: JsonPath, budget: int, recipe: Recipe | None = None
) -> list[str]:
    try:
        formulas = {
            "id": value["id"],
            "description": value.get("description", ""),
            "interval": value["interval_exact"],
            "objective": value["objective"]["expr"],
            "constraints": [constraint["expr"] for constraint in value["constraints"]],
            "partial": value.get("partial"),
        }
    except (KeyError, TypeError):
        validated(Document, value, parsed.name, parsed, at)
        raise
    definition = validated(Definition, formulas, parsed.name, parsed, at)
    try:
        document = validated(Document, value, parsed.name, parsed, at)
    except LipbenchError as error:
        return [str(error)]
    try:
        faults = false_numbers(definition, document, budget)
        if recipe and not faults:
            from lipbench.generator.problems import is_generated

            number, count = int(at[-1]) + 1, len(parsed.value["problems"])
            if not (count == recipe.count and is_generated(definition, recipe, number, budget)):
                faults = [
                    f"problem {number} of {count} is not the one that the arguments in the "
                    "field `generated` give"
                ]
    except LipbenchError as error:
        faults = [str(error)]
    return [f"{parsed.name}: {fault}" for fault in faults]


def verify_file(path: Source, progress: Listener, budget: int = PROOF_BUDGET) -> None:
    """Prove a document, or each one in a bundle, again from its formulas."""
    values = parse_all(read_text(path))
    for parsed in values:
        name = name_of(path) + (f", line {parsed.first_line}" if len(values) > 1 else "")
        _verify_value(parsed, name, progress, budget)


def _verify_value(parsed: JsonText, name: str, progress: Listener, budget: int) -> None:
    bundled = parsed.value.get("problems") if isinstance(parsed.value, dict) else None
    if not (bundled and isinstance(bundled, list)):
        progress(name, _document_faults(parsed, parsed.value, (), budget))
        return
    head = {key: value for key, value in parsed.value.items() if key != "problems"}
    recipe = validated(BundleHead, head, parsed.name, parsed).generated
    first_index_by_id = dict[str, int]()
    for index, document in enumerate(bundled):
        faults = _document_faults(parsed, document, ("problems", index), budget, recipe)
        if (first_index := first_index_by_id.setdefault(document["id"].strip(), index)) != index:
            faults.append(
                f"{parsed.name}: problems {first_index + 1} and {index + 1} have the same id"
            )
        progress(f"{name}, problem {index + 1}", faults)
