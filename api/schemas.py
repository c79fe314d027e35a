"""The JSON Schemas, generated from the models."""

from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from lipbench.loader.expression.prefix import REFERENCE, tree_schema
from lipbench.loader.formats.base import Model
from lipbench.loader.formats.dataset import Index, Tables, Vectors
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Bundle, Document
from lipbench.oracle.report import Report
from lipbench.oracle.submission import Submission, SubmissionRow

MODELS: dict[str, type[Model]] = {
    "problem": Document,
    "bundle": Bundle,
    "index": Index,
    "vectors": Vectors,
    "tables": Tables,
    "definition": Definition,
    "submission": Submission,
    "report": Report,
}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: Any, parent_key: str | None = None) -> Any:
        return value


def generate(kind: str) -> dict[str, Any]:
    shape: Any = Submission | list[SubmissionRow] if kind == "submission" else MODELS[kind]
    schema = TypeAdapter(shape).json_schema(schema_generator=_Generator)
    definitions = schema.pop("$defs")
    if "FunctionDocument" in definitions:
        for name in ("FunctionDocument", "DerivativeDocument"):
            definitions[name]["properties"]["tree"] |= REFERENCE
        definitions["Tree"] = tree_schema()
    head = {"$schema": _Generator.schema_dialect, "$id": f"urn:lipbench:v1:{kind}"}
    return head | schema | {"title": f"lipbench {kind}", "$defs": dict(sorted(definitions.items()))}
