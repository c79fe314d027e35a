"""The problem document."""

import math
import re
from fractions import Fraction
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    StrictStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from lipbench.loader import limits
from lipbench.loader.errors import quote
from lipbench.loader.expression.constants import value_of
from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import same_prefix, to_prefix
from lipbench.loader.formats.base import (
    SCHEMA_VERSION,
    Constants,
    Count,
    Id,
    Label,
    Model,
    Pair,
    Prose,
    SchemaVersion,
    labels,
)
from lipbench.loader.formats.certificate import LOCATION, Certificate, Enclosure, Location

ACCURACY = 1e-12
Figure = StrictBool | StrictInt | StrictFloat | StrictStr
# R reads <- as an assignment and ends at a new line; Octave reads -- as a decrement.
_NOT_PORTABLE = re.compile(r"<-|--|\*\*|[^ -~]")


def accuracy(x: float, width: float) -> float:
    """How far a stored point may be from the true one, in an interval of this width."""
    return min(ACCURACY * max(1, abs(x)), max(1e-6 * width, 64 * math.ulp(x)))


def _portable(text: str, info: ValidationInfo) -> str:
    """A hand-edited formula is respelt on loading. `validate` vouches for the file as it is."""
    tree, found = parse(text), _NOT_PORTABLE.search(text)
    if found and info.context == "as stored":
        raise ValueError(
            f"R or Octave would misread the {quote(found[0])}; write {quote(to_text(tree))}"
        )
    return to_text(tree) if found else text


Portable = Annotated[StrictStr, AfterValidator(_portable)]


class FunctionDocument(Model):
    """An objective or a constraint."""

    name: Label = Field(description="f for the objective; g1, g2, ... for the constraints.")
    expr: Portable = Field(description="The formula. It is also valid R and Octave.")
    tree: Any = Field(description="The same formula as prefix arrays.")
    lipschitz: StrictFloat = Field(
        ge=0,
        description="A proven Lipschitz constant over the whole interval, within 1e-9 "
        "(relative) of the least one.",
    )

    @field_validator("tree")
    @classmethod
    def _matches_expr(cls, tree: Any, info: ValidationInfo) -> Any:
        if "expr" not in info.data:
            return tree
        expected = to_prefix(parse(info.data["expr"]))
        if not same_prefix(tree, expected):
            raise ValueError("is not the tree of expr")
        return expected


class Solution(Model):
    """The global solution. Numbers are within 1e-12*max(1, |value|) of the true ones."""

    x: StrictFloat = Field(
        description="The first minimizer. Every g(x) <= 0 there in double precision."
    )
    f: StrictFloat = Field(description="The global minimum f*.")
    location: Location = Field(description=f"Where x lies: {LOCATION}")
    active: tuple[Label, ...] = Field(description="The constraints that are zero at x.")
    minimizers: tuple[StrictFloat, ...] = Field(
        min_length=1, description="All global minimizers, left to right; see certificate.optimum."
    )


class Published(Model):
    """The paper's figures as printed, errors included."""

    lipschitz: Constants = Field(description="The constants of Table I or II, by function name.")
    x: StrictFloat | None = Field(description="The printed x*; null for an infeasible problem.")
    f: StrictFloat | None = Field(description="The printed f*; null for an infeasible problem.")
    subregion_count: Count = Field(description="The stated number of subregions.")
    location: Location | None = Field(description="The stated location of x*.")


class Erratum(Model):
    """A place where the paper is wrong."""

    field: StrictStr = Field(description="What is wrong, such as solution.x or g1.lipschitz.")
    printed: Figure = Field(description="What the paper gives.")
    corrected: Figure = Field(description="What is right.")
    evidence: Prose = Field(description="Why.")
    witness: Pair | None = Field(
        default=None,
        description="For a constant that is too small, two points whose slope exceeds it.",
    )


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)


def _near(value: float, enclosure: Enclosure) -> bool:
    slack = ACCURACY * max(1, abs(value))
    return all(abs(value - float(end)) <= slack for end in enclosure)


class Document(Model):
    """A problem, min f(x) on [a, b] subject to every g(x) <= 0, with its proven answers."""

    schema_version: SchemaVersion
    id: Id = Field(description="D01 to D11 and N01 to N11 in the data set.")
    description: Prose = Field(default="", description="Free text.")
    differentiable: StrictBool = Field(
        description="Whether every function is proven differentiable on the whole interval."
    )
    interval: Pair = Field(description="[a, b] as the nearest doubles.")
    interval_exact: tuple[Portable, Portable] = Field(
        description="a and b as constant expressions, such as 2*pi."
    )
    objective: FunctionDocument = Field(description="The function to minimise.")
    constraints: Annotated[tuple[FunctionDocument, ...], Field(max_length=limits.CONSTRAINTS)] = (
        Field(description="The functions g of g(x) <= 0, in the order of their labels.")
    )
    feasible: StrictBool = Field(description="Whether any point satisfies all constraints.")
    subregion_count: Count = Field(description="The number of disjoint feasible subregions.")
    subregions: tuple[Pair, ...] = Field(
        description="Their ends, left to right, rounded inward by at most 1e-12*max(1, |value|). "
        "Every g(x) <= 0 at each end in double precision."
    )
    solution: Solution | None = Field(description="Null for an infeasible problem.")
    certificate: Certificate = Field(description="Proven enclosures, and what was proven.")
    published: Published | None = Field(default=None, description="The paper's figures.")
    errata: tuple[Erratum, ...] = Field(default=(), description="The paper's errors.")

    @property
    def functions(self) -> tuple[FunctionDocument, ...]:
        return (self.objective, *self.constraints)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        a, b = self.interval
        _require(a < b, "interval: a must be less than b")
        _require(
            all(parse(text).constant for text in self.interval_exact),
            "interval_exact: the ends must be constants",
        )
        for end, text in zip(self.interval, self.interval_exact, strict=True):
            error = abs(end - value_of(parse(text)))
            _require(error <= ACCURACY * max(1, abs(end)), "interval disagrees with interval_exact")
        names = [function.name for function in self.functions]
        _require(names == labels(len(self.constraints)), "the names must be f, g1, g2, ...")
        _require(
            self.subregion_count == len(self.subregions),
            f"subregion_count is {self.subregion_count}, but {len(self.subregions)} are listed",
        )
        ends = [a, *(end for subregion in self.subregions for end in subregion), b]
        _require(ends == sorted(ends), "subregions must be in order and inside the interval")
        _require(
            self.feasible == bool(self.subregions) == (self.solution is not None),
            "feasible, subregions and solution disagree",
        )
        if solution := self.solution:
            _require(solution.x == solution.minimizers[0], "solution.x must be the first minimizer")
            _require(set(solution.active) <= set(names[1:]), "solution.active: no such constraint")
            _require(
                any(lo <= solution.x <= hi for lo, hi in self.subregions),
                "solution.x lies in no subregion",
            )
        self._agrees_with_certificate()
        return self

    def _agrees_with_certificate(self) -> None:
        certificate, optimum = self.certificate, self.certificate.optimum
        _require(
            [proof.name for proof in certificate.functions] == labels(len(self.constraints))
            and len(certificate.subregions) == len(self.subregions)
            and (optimum is not None) == self.feasible == (certificate.least_violation is None),
            "the certificate is of another problem",
        )
        for function, proof in zip(self.functions, certificate.functions, strict=True):
            _require(
                function.lipschitz >= Fraction(proof.lipschitz[1]),
                f"the constant of {function.name} is below the certificate's bound",
            )
        for (lo, hi), proven in zip(self.subregions, certificate.subregions, strict=True):
            _require(
                _near(lo, proven.lower) and _near(hi, proven.upper),
                "subregions disagree with the certificate",
            )
        if self.solution and optimum:
            points = self.solution.minimizers
            _require(
                _near(self.solution.f, optimum.f)
                and len(points) == len(optimum.minimizers)
                and all(map(_near, points, (m.x for m in optimum.minimizers))),
                "solution disagrees with the certificate",
            )


class Bundle(Model):
    """Several problem documents in one file."""

    schema_version: SchemaVersion = SCHEMA_VERSION
    dataset_version: StrictStr | None = Field(
        default=None, description="The version of the data set that the exporter held."
    )
    problems: tuple[Document, ...] = Field(min_length=1, description="The documents.")
