"""The files of `data/v1`, derived from the transcription of the paper."""

from collections.abc import Callable

from pydantic import StrictStr

from lipbench import data
from lipbench.loader.files import read_text
from lipbench.loader.formats.base import SCHEMA_VERSION, Model, read_model
from lipbench.loader.formats.dataset import Index, IndexedFile, IndexedProblem, TableRow, Tables
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Published
from lipbench.loader.jsontext import dumps
from lipbench.loader.shipped import checksum
from lipbench.prover.documents.errata import Note, prove_published
from lipbench.prover.documents.vectors import vectors_of


class _Entry(Model):
    definition: Definition
    published: Published
    notes: tuple[Note, ...]


class _Transcription(Model):
    version: StrictStr
    citation: StrictStr
    problems: tuple[_Entry, ...]
    tables: tuple[TableRow, ...]


def build(on_problem: Callable[[str, dict[str, str]], None] | None = None) -> dict[str, str]:
    """Each file's text by its path. `on_problem` gets an id and its files as they are proven."""
    source = read_model(_Transcription, read_text(data.SOURCE / "paper.json"))
    files: dict[str, str] = {}
    for entry in source.problems:
        document = prove_published(entry.definition, entry.published, entry.notes)
        proven = {
            f"problems/{document.id}.json": document.to_json(),
            f"vectors/{document.id}.json": vectors_of(document).to_json(),
        }
        files |= proven
        if on_problem:
            on_problem(document.id, proven)
    tables = Tables(schema_version=SCHEMA_VERSION, results=source.tables)
    files["tables.json"] = dumps(tables.model_dump(), levels=2)

    def listed(folder: str) -> tuple[IndexedProblem, ...]:
        paths = {e.definition.id: f"{folder}/{e.definition.id}.json" for e in source.problems}
        return tuple(
            IndexedProblem(id=id, path=path, sha256=checksum(files[path].encode()))
            for id, path in paths.items()
        )

    index = Index(
        schema_version=SCHEMA_VERSION,
        version=source.version,
        citation=source.citation,
        problems=listed("problems"),
        vectors=listed("vectors"),
        tables=IndexedFile(path="tables.json", sha256=checksum(files["tables.json"].encode())),
    )
    return files | {"index.json": dumps(index.model_dump(), levels=2)}
