"""The base class of the models, and validation errors that name the file, line and field."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, NoReturn, Self, TypeVar

import pydantic
from pydantic import AfterValidator, BeforeValidator, Field, StrictFloat, StrictInt, StrictStr

from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, quote, shown_value, suggestion
from lipbench.loader.files import TextFile
from lipbench.loader.jsontext import JsonText, dotted_path, dumps, parse_json

MAJOR, MINOR = 1, 6
SCHEMA_VERSION = f"{MAJOR}.{MINOR}"
_VERSION = re.compile(r"([0-9]{1,6})\.([0-9]{1,6})")


class Model(pydantic.BaseModel):
    """The base of all stored models, which are immutable, refuse unknown fields and hold no NaN."""

    # hints for errors, by the name of an unknown or missing field
    hints: ClassVar[Mapping[str, str]] = {}

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )

    def to_json(self) -> str:
        return dumps(self.model_dump())


class Uniform(Model):
    """The base of models that are items of a list, where all items must have the same keys.

    Otherwise Octave would not read the list as a struct array. A field that was absent from the
    file that was read, as in format 1.0, is not written.
    """

    @pydantic.model_serializer(mode="wrap")
    def _as_given(self, handler: pydantic.SerializerFunctionWrapHandler) -> Any:
        return {key: value for key, value in handler(self).items() if key in self.model_fields_set}


class FrozenDict(dict[str, Any]):
    """A dict that cannot change, so that models which hold one can be shared and hashed."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is immutable; to change it, copy it with dict()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type[Self], tuple[dict[str, Any]]]:
        return type(self), (dict(self),)


def _checked_name(text: str) -> str:
    if not (text.strip() and text.isprintable()):
        raise ValueError(f"must be printable text, with no control characters; got {quote(text)}")
    return text.strip()


def _int_if_whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _all_whole(values: Any) -> Any:
    has_floats = isinstance(values, list | tuple) and float in set(map(type, values))
    return list(map(_int_if_whole, values)) if has_floats else values


# To JSON Schema, and to R and Octave, 100.0 is an integer.
WHOLE = BeforeValidator(_int_if_whole)
Count = Annotated[StrictInt, Field(ge=0), WHOLE]
_Calls = Annotated[StrictInt, Field(ge=0, le=limits.CALLS)]
CallCount = Annotated[_Calls, WHOLE]
Totals = Annotated[tuple[_Calls, ...], BeforeValidator(_all_whole)]
Pair = tuple[StrictFloat, StrictFloat]
Id = Annotated[
    StrictStr, Field(min_length=1, max_length=limits.NAME_LENGTH), AfterValidator(_checked_name)
]
Prose = Annotated[StrictStr, Field(max_length=10_000)]
Label = Annotated[StrictStr, Field(pattern=r"^(f|g[1-9][0-9]*)$")]
Constants = Annotated[dict[Label, StrictFloat], AfterValidator(FrozenDict)]
SchemaVersion = Annotated[
    StrictStr,
    Field(
        pattern=rf"^{MAJOR}\.[0-9]+$",
        description="The format's version. A later minor version only adds optional fields.",
    ),
]

M = TypeVar("M", bound=pydantic.BaseModel)


def optional(description: str, repr: bool = True) -> Any:
    """A field that is None unless it is given."""
    return Field(None, description=description, repr=repr)


def omitted_if_none(description: str, repr: bool = True) -> Any:
    """A field that is None unless it is given, and is then not written."""
    return Field(None, description=description, repr=repr, exclude_if=lambda value: value is None)


def function_names(constraints: int) -> list[str]:
    """The names of a problem's functions: f, g1, g2 and so on."""
    return ["f", *(f"g{j}" for j in range(1, constraints + 1))]


# The words for the expected type, by the name of pydantic's error.
_KINDS_OF_VALUE = {
    "string_type": "text",
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
}


def _error_text(model: type[pydantic.BaseModel], error: Mapping[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        top_level = len(error["loc"]) == 1
        if top_level and (hint := getattr(model, "hints", {}).get(str(error["loc"][0]).lower())):
            return f"unknown field; {hint}"
        known_fields = model.model_fields if top_level else ()
        return "unknown field" + suggestion(str(error["loc"][-1]), known_fields)
    if error["type"] == "missing":
        hint = getattr(model, "hints", {}).get(str(error["loc"][-1]))
        noun = "item" if isinstance(error["loc"][-1], int) else "field"
        return f"this {noun} is required, but is missing" + (f"; {hint}" if hint else "")
    if error["type"] in _KINDS_OF_VALUE:
        return f"must be {_KINDS_OF_VALUE[error['type']]}; got {shown_value(error['input'])}"
    if error["type"] in ("model_type", "dict_type"):
        return "must be a JSON object"
    if error["type"] == "tuple_type":
        return "must be a list"
    message = str(error["msg"]).removeprefix("Value error, ").replace("Tuple", "The list")
    return message.replace(" after validation", "")


def place_in_file(name: str, source: JsonText | None, path: tuple[str | int, ...]) -> str:
    line = f", line {source.line_of(path)}" if source else ""
    return f"{name}{line}" + (f", {dotted_path(path)}" if path else "")


def _version(value: Any) -> re.Match[str] | None:
    version = value.get("schema_version") if isinstance(value, dict) else None
    return _VERSION.fullmatch(version) if isinstance(version, str) else None


def is_later(value: Any) -> bool:
    """Whether a file is of a later minor version, whose optional fields may be unknown here."""
    match = _version(value)
    return match is not None and int(match[2]) > MINOR


def validated(
    model: type[M],
    value: Any,
    name: str,
    source: JsonText | None = None,
    at: tuple[str | int, ...] = (),
    context: str | None = None,
) -> M:
    """Check a JSON value against a model, and return it as that model.

    `source` is the parsed file and `at` the value's path in it. They give the line numbers for
    errors.
    """
    match = _version(value)
    if match and int(match[1]) > MAJOR:
        where = place_in_file(name, source, (*at, "schema_version"))
        raise LipbenchError(
            f"{where}: version {quote(match[0])} is newer than this lipbench reads ({MAJOR}.x); "
            "upgrade lipbench"
        )
    try:
        extra_fields: Any = "ignore" if is_later(value) else None
        return model.model_validate(value, extra=extra_fields, context=context)
    except pydantic.ValidationError as error:
        # pydantic counts only the valid items of a list, so it may also call a list with bad items
        # too short. That second error is dropped.
        errors = error.errors()
        with_bad_items = {each["loc"][:k] for each in errors for k in range(len(each["loc"]))}
        faults = (
            f"{place_in_file(name, source, (*at, *fault['loc']))}: {_error_text(model, fault)}"
            for fault in errors
            if not (fault["type"] == "too_short" and fault["loc"] in with_bad_items)
        )
        raise LipbenchError("\n".join(dict.fromkeys(faults))) from None


def read_model(model: type[M], file: TextFile) -> M:
    """The file's one JSON value as a `model`."""
    parsed = parse_json(file)
    return validated(model, parsed.value, file.name, parsed)
