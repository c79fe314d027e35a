"""The JSON Schemas, generated from the models."""

from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from lipbench.loader.expression.tree import ARITHMETIC, COMPARISONS, FUNCTIONS
from lipbench.oracle.submission import Submission, SubmissionRow
from lipbench.validation import MODELS

_TREE = {"$ref": "#/$defs/Tree"}


class _Generator(GenerateJsonSchema):
    """Pydantic's writer of JSON Schemas, adapted to the tools that read them."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tuple_schema(self, schema: Any) -> Any:
        """The schema of a tuple.

        It uses `items` if it can, since few code generators know `prefixItems`.
        """
        generated = super().tuple_schema(schema)
        first, *others = generated.get("prefixItems", [None])
        if first and all(other == first for other in others):
            generated["items"] = generated.pop("prefixItems")[0]
        return generated

    def dict_schema(self, schema: Any) -> Any:
        """The schema of a dict, without `patternProperties`, which some tools read as an empty
        object.
        """
        generated = super().dict_schema(schema)
        for pattern, values in generated.pop("patternProperties", {}).items():
            generated |= {"propertyNames": {"pattern": pattern}, "additionalProperties": values}
        return generated

    def sort(self, value: Any, parent_key: str | None = None) -> Any:
        return value


def _array(*items: Any) -> dict[str, Any]:
    size = len(items)
    return {"type": "array", "prefixItems": list(items), "minItems": size, "maxItems": size}


def _tree_schema() -> dict[str, Any]:
    unary = {"enum": ["neg", *(name for name, arity in FUNCTIONS.items() if arity == 1)]}
    binary = {"enum": [*ARITHMETIC, *(name for name, arity in FUNCTIONS.items() if arity == 2)]}
    condition = _array({"enum": list(COMPARISONS)}, {"const": "x"}, _TREE)
    shapes: Any = False
    # With if/then, each argument is checked once. With anyOf, the time would be exponential in the
    # depth.
    for items in (
        ({"const": "ifelse"}, condition, _TREE, _TREE),
        (binary, _TREE, _TREE),
        (unary, _TREE),
    ):
        shapes = {"if": _array(*[True] * len(items)), "then": _array(*items), "else": shapes}
    description = (
        'A number, "x", "pi", or [operator, argument, ...]. "neg" is unary minus, "^" the power, '
        '"log" the natural logarithm, and angles are in radians. ["ifelse", [comparison, "x", c], '
        "a, b] is a where the comparison of x with the constant c holds, and b elsewhere."
    )
    # Code generators read only this anyOf.
    kinds = [{"type": "number"}, {"type": "string", "enum": ["x", "pi"]}, {"type": "array"}]
    return {"description": description, "anyOf": kinds, "if": {"type": "array"}, "then": shapes}


def generate(kind: str) -> dict[str, Any]:
    shape: Any = Submission | list[SubmissionRow] if kind == "submission" else MODELS[kind]
    schema = TypeAdapter(shape).json_schema(schema_generator=_Generator)
    definitions = schema.pop("$defs")
    for model in list(definitions.values()):
        if "tree" in model.get("properties", ()):
            model["properties"]["tree"] |= _TREE
            definitions["Tree"] = _tree_schema()
    head = {"$schema": _Generator.schema_dialect, "$id": f"urn:lipbench:v1:{kind}"}
    return head | schema | {"title": f"lipbench {kind}", "$defs": dict(sorted(definitions.items()))}
