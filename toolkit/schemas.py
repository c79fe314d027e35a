"""The JSON Schemas, generated from the models."""

from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from lipbench.loader.expression.prefix import REFERENCE, tree_schema
from lipbench.loader.formats.base import Model
from lipbench.loader.formats.dataset import Index, Operators, Tables, Vectors
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Bundle, Document
from lipbench.oracle.report import Report
from lipbench.oracle.submission import Submission, SubmissionRow

MODELS: dict[str, type[Model]] = {
    "problem": Document,
    "bundle": Bundle,
    "index": Index,
    "vectors": Vectors,
    "operators": Operators,
    "tables": Tables,
    "definition": Definition,
    "submission": Submission,
    "report": Report,
}


class _Generator(GenerateJsonSchema):
    """Pydantic's writer of JSON Schemas, adapted to the tools that read them."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tuple_schema(self, schema: Any) -> Any:
        """The schema of a tuple, by `items`: few generators of types know `prefixItems`."""
        found = super().tuple_schema(schema)
        first, *others = found.get("prefixItems", [None])
        if first and all(other == first for other in others):
            found["items"] = found.pop("prefixItems")[0]
        return found

    def dict_schema(self, schema: Any) -> Any:
        """The schema of a dict. Some tools take `patternProperties` for an empty object."""
        found = super().dict_schema(schema)
        for pattern, values in found.pop("patternProperties", {}).items():
            found |= {"propertyNames": {"pattern": pattern}, "additionalProperties": values}
        return found

    def sort(self, value: Any, parent_key: str | None = None) -> Any:
        return value


def generate(kind: str) -> dict[str, Any]:
    shape: Any = Submission | list[SubmissionRow] if kind == "submission" else MODELS[kind]
    schema = TypeAdapter(shape).json_schema(schema_generator=_Generator)
    definitions = schema.pop("$defs")
    for model in list(definitions.values()):
        if "tree" in model.get("properties", ()):
            model["properties"]["tree"] |= REFERENCE
            definitions["Tree"] = tree_schema()
    head = {"$schema": _Generator.schema_dialect, "$id": f"urn:lipbench:v1:{kind}"}
    return head | schema | {"title": f"lipbench {kind}", "$defs": dict(sorted(definitions.items()))}
