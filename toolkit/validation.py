"""Checking files against their JSON Schema, and then against the rules that only the
models have.
"""

import json
import sys
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match
from jsonschema.validators import extend

from lipbench import schema
from lipbench.loader import limits
from lipbench.loader.catalogue import Catalogue
from lipbench.loader.errors import LipbenchError, printable
from lipbench.loader.files import Source, name_of, read_bytes, read_text
from lipbench.loader.formats.base import Model, is_later, place_in_file, validated
from lipbench.loader.formats.dataset import Index, IndexedFile, Operators, Suite, Tables, Vectors
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Bundle, Document
from lipbench.loader.jsontext import JsonText, parse_json
from lipbench.loader.shipped import checksum
from lipbench.oracle.cases import Verdicts
from lipbench.oracle.reading.reader import parse_submission
from lipbench.oracle.report import Report
from lipbench.oracle.submission import Submission

Note = Callable[[str], None]

MODELS: dict[str, type[Model]] = {
    "problem": Document,
    "bundle": Bundle,
    "index": Index,
    "vectors": Vectors,
    "verdicts": Verdicts,
    "operators": Operators,
    "tables": Tables,
    "definition": Definition,
    "submission": Submission,
    "report": Report,
}
# The keys by which each kind of file is recognised. The first kind that matches is taken.
_KEYS = {
    "index": ("citation", "vectors", "tables"),
    "bundle": ("problems",),
    "vectors": ("functions",),
    "verdicts": ("limits",),
    "operators": ("cases",),
    "report": ("summary", "tolerances"),
    "submission": ("results",),
    "problem": ("certificate", "subregions", "solution"),
    "definition": ("objective", "interval"),
}
_FRAMES_PER_LEVEL = 20


@cache
def _validator(kind: str, allows_new_fields: bool) -> Any:
    ignored_keywords: Any = {"additionalProperties": lambda *_: ()} if allows_new_fields else {}
    validator = extend(Draft202012Validator, ignored_keywords)  # type: ignore[no-untyped-call]
    return validator(json.loads(read_bytes(schema.DIRECTORY / f"{kind}.schema.json")))


def _kind_of(parsed: JsonText) -> str:
    value = parsed.value
    if isinstance(value, list):
        return "submission"
    for kind, keys in _KEYS.items() if isinstance(value, dict) else ():
        if any(key in value for key in keys):
            rows: Any = value.get("results")
            rows = rows if isinstance(rows, list) else ()
            return "tables" if any(isinstance(r, dict) and "table" in r for r in rows) else kind
    raise LipbenchError(
        f"{parsed.name}: not a kind of file that lipbench knows; say which it is with --kind, one "
        f"of {', '.join(MODELS)}"
    )


def _schema_faults(parsed: JsonText, kind: str) -> list[str]:
    # jsonschema uses several levels of recursion for each level of a formula's tree.
    saved_limit = sys.getrecursionlimit()
    sys.setrecursionlimit(saved_limit + _FRAMES_PER_LEVEL * limits.JSON_DEPTH)
    try:
        validator = _validator(kind, is_later(parsed.value))
        first = islice(validator.iter_errors(parsed.value), limits.FAULTS)
        errors = [best_match([error]) for error in first]
    finally:
        sys.setrecursionlimit(saved_limit)
    faults = []
    for error in errors:
        message = printable(error.message)
        message = message if len(message) < 200 else f"{message[:80]} ... {message[-100:]}"
        faults.append(
            f"{place_in_file(parsed.name, parsed, tuple(error.absolute_path))}: {message}"
        )
    return faults


def _faults_of_listed(path: Path, kind: str, sha256: str | None, note: Note) -> list[str]:
    """The errors in a file of the data set, including a checksum that differs from the index's."""
    try:
        faults = [
            fault
            for _, file_faults in validate_file(path, kind, note=note)
            for fault in file_faults
        ]
        if sha256 is not None and checksum(read_bytes(path)) != sha256:
            faults.append(f"{name_of(path)}: its SHA-256 is not the one in the index")
    except LipbenchError as error:
        return [str(error)]
    return faults


def _indexed(index: Index, folder: Path, note: Note) -> Iterator[tuple[str, list[str]]]:
    """Validate the files that an index lists, and the file operators.json in the same folder."""
    sets: list[Index | Suite] = [index, *index.suites]
    groups: dict[str, list[IndexedFile]] = {
        "problem": [entry for each in sets for entry in each.problems],
        "vectors": [entry for each in sets for entry in each.vectors],
        "verdicts": [entry for each in sets for entry in each.verdicts],
        "tables": [index.tables],
    }
    for kind, entries in groups.items():
        for entry in entries:
            yield kind, _faults_of_listed(folder / entry.path, kind, entry.sha256, note)
    operators = folder / "operators.json"
    if operators.exists():
        yield "operators", _faults_of_listed(operators, "operators", None, note)
    else:  # not an error, since the data of releases before 1.3 has no such file
        note(f"{name_of(operators)} is missing")


def validate_file(
    path: Source,
    kind: str | None = None,
    catalogue: Catalogue | None = None,
    note: Note = lambda _: None,
) -> Iterator[tuple[str, list[str]]]:
    """Yield the kind of a file and its errors.

    For an index, then do so for each file that it lists.
    """
    file = read_text(path)
    parsed = parse_json(file)
    kind = kind or _kind_of(parsed)
    faults, model = _schema_faults(parsed, kind), None
    if parsed.text != file.text:  # comments at its top were removed before parsing
        line = file.text.removesuffix(file.text.lstrip()).count("\n") + 1
        faults.append(
            f"{file.name}, line {line}: JSON has no comments, so Node, jq and others refuse this"
        )
    try:
        if not faults and kind == "submission":
            rows = {"results": parsed.value} if isinstance(parsed.value, list) else parsed.value
            validated(MODELS[kind], rows, parsed.name, parsed)
            parse_submission(file, catalogue or Catalogue())
        elif not faults:
            model = validated(MODELS[kind], parsed.value, parsed.name, parsed, context="as stored")
    except LipbenchError as error:
        faults = [str(error)]
    yield kind, faults
    if isinstance(model, Index):
        yield from _indexed(model, Path(path).parent, note)
