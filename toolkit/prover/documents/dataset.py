"""Building the files of `data/v1` from `data/source`, which has one file for the paper and one for
each suite.
"""

from collections.abc import Callable

from pydantic import StrictStr

from lipbench import data
from lipbench.loader.files import read_text
from lipbench.loader.formats.base import SCHEMA_VERSION, Model, read_model
from lipbench.loader.formats.dataset import (
    Index,
    IndexedFile,
    IndexedProblem,
    Suite,
    TableRow,
    Tables,
)
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Published
from lipbench.loader.jsontext import dumps
from lipbench.loader.shipped import checksum
from lipbench.prover.documents.certify import prove
from lipbench.prover.documents.errata import Note, prove_published
from lipbench.prover.documents.vectors import operator_vectors, vectors_of
from lipbench.prover.documents.verdicts import verdicts_of

ProblemCallback = Callable[[str, dict[str, str]], None]


class _Entry(Model):
    definition: Definition
    published: Published | None = None
    notes: tuple[Note, ...] = ()


class _Source(Model):
    citation: StrictStr
    problems: tuple[_Entry, ...]


class _Paper(_Source):
    version: StrictStr
    tables: tuple[TableRow, ...]


def _prove_all(
    name: str, source: _Source, files: dict[str, str], on_problem: ProblemCallback
) -> Suite:
    folder = "" if name == "paper" else f"suites/{name}/"
    index_entries: dict[str, list[IndexedProblem]] = {"problems": [], "vectors": [], "verdicts": []}
    for entry in source.problems:
        if entry.published:
            document = prove_published(entry.definition, entry.published, entry.notes)
        else:
            document = prove(entry.definition).document
        texts = {
            "problems": document.to_json(),
            "vectors": vectors_of(document).to_json(),
            "verdicts": dumps(verdicts_of(document).model_dump(), levels=3),
        }
        proven = {}
        for kind, text in texts.items():
            path = f"{folder}{kind}/{document.id}.json"
            proven[path] = text
            indexed = IndexedProblem(id=document.id, path=path, sha256=checksum(text.encode()))
            index_entries[kind].append(indexed)
        files |= proven
        on_problem(document.id, proven)
    return Suite(
        name=name,
        citation=source.citation,
        problems=tuple(index_entries["problems"]),
        vectors=tuple(index_entries["vectors"]),
        verdicts=tuple(index_entries["verdicts"]),
    )


def build(on_problem: ProblemCallback = lambda id, files: None) -> dict[str, str]:
    """The text of each file by its path.

    `on_problem` is called with each problem's id and files.
    """
    paper = read_model(_Paper, read_text(data.SOURCE / "paper.json"))
    files: dict[str, str] = {}
    main = _prove_all("paper", paper, files, on_problem)
    others = (path for path in sorted(data.SOURCE.glob("*.json")) if path.stem != "paper")
    sources = {path.stem: read_model(_Source, read_text(path)) for path in others}
    suites = tuple(_prove_all(*entry, files, on_problem) for entry in sources.items())
    tables = Tables(schema_version=SCHEMA_VERSION, results=paper.tables)
    files["tables.json"] = dumps(tables.model_dump(), levels=2)
    files["operators.json"] = dumps(operator_vectors().model_dump(), levels=3)
    index = Index(
        schema_version=SCHEMA_VERSION,
        version=paper.version,
        citation=paper.citation,
        problems=main.problems,
        vectors=main.vectors,
        verdicts=main.verdicts,
        tables=IndexedFile(path="tables.json", sha256=checksum(files["tables.json"].encode())),
        suites=suites,
    )
    return files | {"index.json": index.to_json()}
