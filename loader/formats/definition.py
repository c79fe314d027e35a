"""The definition: what a user writes for a problem of their own."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Self

import pydantic
from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictStr, WithJsonSchema

from lipbench.loader import limits
from lipbench.loader.expression.constants import value_of
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.spellings import constraints_in_core, in_core
from lipbench.loader.formats import base
from lipbench.loader.formats.base import (
    Count,
    FrozenDict,
    Id,
    Label,
    Model,
    omitted_if_none,
    optional,
)
from lipbench.loader.formats.certificate import Location
from lipbench.loader.formats.parameters import constant, unboxed, written_out

_SENSES = ("maximize", "maximise", "max", "minimize", "minimise", "sense", "direction", "goal")
_HOW_TO_MAXIMISE = (
    "lipbench always minimises, so to maximise u, negate it: write the objective as -(u)"
)

_EXAMPLES = {
    "id": 'give the problem a name, as in "id": "mine"',
    "interval": 'give its ends, as in "interval": [0, 3]',
    "objective": 'give the formula to minimise, as in "objective": "(x - 1)^2"',
}


class WrittenFloat(float):
    """A float that remembers its text, so that 0.1 in an interval or a claim can mean
    exactly 1/10.
    """

    text: str

    def __new__(cls, text: str, value: float | None = None) -> Self:
        self = super().__new__(cls, text if value is None else value)
        self.text = text
        return self

    def __getnewargs__(self) -> tuple[str, float]:  # type: ignore[override]
        return self.text, float(self)

    def __str__(self) -> str:
        return self.text


def _using_parameters(
    read: Callable[[Any, Mapping[str, str] | None], Any], unread: Any
) -> Callable[[Any, pydantic.ValidationInfo], Any]:
    """A validator that reads a field with the help of the definition's parameters.

    If the parameters are invalid, the field gets the placeholder `unread`. Otherwise each use of a
    parameter would be reported as an unknown name too.
    """

    def validate(value: Any, info: pydantic.ValidationInfo) -> Any:
        return read(value, info.data["parameters"]) if "parameters" in info.data else unread

    return validate


def _with_values(claims: Any, parameters: Mapping[str, str] | None) -> Any:
    """The claims, with each parameter replaced by its value. `Claims` reports any errors later."""
    if not parameters:
        return claims
    if isinstance(claims, Mapping):
        return {k: v if k == "location" else _with_values(v, parameters) for k, v in claims.items()}
    if isinstance(claims, list | tuple):
        return [_with_values(each, parameters) for each in claims]
    if isinstance(claims, str):
        with suppress(ValueError):
            return constant(claims, parameters)
    return claims


def _claimed_number(value: Any) -> WrittenFloat:
    text = constant(value)
    return WrittenFloat(text, value_of(parse(text)))


def _not_negative(value: float) -> float:
    if value < 0:
        raise ValueError(f"must be 0 or more; got {value}")
    return value


def _flattened(groups: Any) -> tuple[str, ...]:
    constraints = tuple(text for group in groups for text in group)
    if len(constraints) > limits.CONSTRAINTS:
        raise ValueError(
            f"there are {len(constraints)} constraints, more than the limit of "
            f"{limits.CONSTRAINTS}; a chain such as 1 <= x <= 2 counts as two"
        )
    return constraints


def _as_formula(value: Any) -> Any:
    """The value that was given for a formula. A Python function is an error."""
    if callable(value):
        raise ValueError(
            'a Python function cannot be proven; write the formula as text, as in "(x - 1)^2", or '
            "test the function with lipbench.testing"
        )
    return unboxed(value)


def _claimed_points(value: Any) -> WrittenFloat | tuple[WrittenFloat, ...]:
    if isinstance(value, list | tuple) and len(value) > 1:
        return tuple(map(_claimed_number, value))
    return _claimed_number(value[0] if isinstance(value, tuple) and value else value)


_NUMBER = {"anyOf": [{"type": "number"}, {"type": "string"}]}
_CONSTANT = WithJsonSchema(_NUMBER)
End = Annotated[str, BeforeValidator(_using_parameters(constant, "0")), _CONSTANT]
_UNBOXED = BeforeValidator(unboxed)
_FORMULA = BeforeValidator(_as_formula)
Flag = Annotated[StrictBool, _UNBOXED]
Expression = Annotated[StrictStr, _FORMULA, AfterValidator(_using_parameters(in_core, "0"))]
Constraint = Annotated[
    StrictStr, _FORMULA, AfterValidator(_using_parameters(constraints_in_core, []))
]
Number = Annotated[float, pydantic.PlainValidator(_claimed_number), _CONSTANT]
_NUMBERS = {"anyOf": [*_NUMBER["anyOf"], {"type": "array", "items": _NUMBER, "minItems": 1}]}
Points = Annotated[
    float | tuple[float, ...], pydantic.PlainValidator(_claimed_points), WithJsonSchema(_NUMBERS)
]
_NAMED_NUMBERS = WithJsonSchema({"type": "object", "additionalProperties": _NUMBER})
Parameters = Annotated[dict[StrictStr, Any], AfterValidator(written_out), _NAMED_NUMBERS]


class Claims(Model):
    """Numbers to test against the proof."""

    lipschitz: Annotated[dict[Label, Number], AfterValidator(FrozenDict)] = Field(
        default_factory=FrozenDict, description="Lipschitz constants, by function name."
    )
    feasible: Flag | None = optional("Whether the problem has a feasible point.")
    x: Points | None = optional("A global minimizer, or a list of them.")
    f: Number | None = optional("The global minimum.")
    subregion_count: Annotated[Count, _UNBOXED] | None = optional(
        "The number of feasible subregions."
    )
    location: Annotated[Location, _UNBOXED] | None = optional("Where a global minimizer lies.")
    tolerance: Annotated[Number, AfterValidator(_not_negative)] | None = optional(
        "x and f hold within tolerance*max(1, |true value|). By default it is 1e-4, "
        "and allows at most a hundredth of the interval, or of f's spread over the feasible set, "
        "and a tenth of the median of f - f* there."
    )

    @property
    def points(self) -> tuple[float, ...]:
        return self.x if isinstance(self.x, tuple) else () if self.x is None else (self.x,)


class Definition(Model):
    """A problem to prove: min objective(x) on the interval, with every constraint(x) <= 0."""

    hints = FrozenDict(dict.fromkeys(_SENSES, _HOW_TO_MAXIMISE) | _EXAMPLES)

    schema_version: base.SchemaVersion = base.SCHEMA_VERSION
    id: Annotated[Id, _UNBOXED] = Field(description="Its name in submissions.")
    description: Annotated[
        base.Prose,
        BeforeValidator(lambda value: "" if value is None else unboxed(value)),
        WithJsonSchema({"type": ["string", "null"], "maxLength": 10_000}),
    ] = Field(default="", description="Free text.")
    # Fields are validated in order, so this one must come before those that use the parameters.
    parameters: Parameters | None = Field(
        default=None,
        exclude=True,
        description="Named constants for the formulas, the interval and the claims. They are "
        "written out when the definition is read. Since format 1.2.",
    )
    interval: tuple[End, End] = Field(
        description='[a, b] with a < b: exact decimals, or constant expressions such as "2*pi".'
    )
    objective: Expression = Field(description="The formula to minimise.")
    constraints: Annotated[
        tuple[Constraint, ...],
        Field(max_length=limits.CONSTRAINTS),
        AfterValidator(_flattened),
        BeforeValidator(
            lambda value: [value] if isinstance(value, str) or callable(value) else value
        ),
    ] = Field(
        default=(),
        description="Formulas g of g(x) <= 0, or relations with <= or >=, which become g1, g2, ...",
    )
    partial: Flag | None = omitted_if_none(
        "If true, each constraint need only be defined and Lipschitz where those before it hold, "
        "and the objective where all do."
    )
    claims: Annotated[Claims | None, BeforeValidator(_using_parameters(_with_values, None))] = (
        optional("Numbers to test against the proof.")
    )

    @property
    def formulas(self) -> dict[str, str]:
        texts = (self.objective, *self.constraints)
        return dict(zip(base.function_names(len(self.constraints)), texts, strict=True))

    @pydantic.model_validator(mode="after")
    def _is_consistent(self) -> Self:
        a, b = (value_of(parse(end)) for end in self.interval)
        if not a < b:
            raise ValueError(f"interval: a must be less than b, but a = {a!r} and b = {b!r}")
        for name in self.claims.lipschitz if self.claims else ():
            if name not in self.formulas:
                raise ValueError(
                    f"claims.lipschitz: the problem has no function {name}; it has "
                    f"{', '.join(self.formulas)}"
                )
        return self
