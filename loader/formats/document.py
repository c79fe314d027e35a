"""The problem document."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import compress, pairwise
from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import Field, StrictBool, StrictFloat, StrictInt, StrictStr

from lipbench.loader import limits
from lipbench.loader.errors import quote
from lipbench.loader.expression.constants import value_of
from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import same_prefix, to_prefix
from lipbench.loader.formats import base
from lipbench.loader.formats.base import Count, Id, Label, Model, Pair, omitted_if_none, optional
from lipbench.loader.formats.certificate import (
    LOCATION,
    Certificate,
    Enclosure,
    Location,
    SubregionCertificate,
)

ACCURACY = 1e-12
ErratumValue = StrictBool | StrictInt | StrictFloat | StrictStr
# Text that R or Octave would misread: R takes <- as an assignment and stops at a new line, and
# Octave takes -- as a decrement.
_NOT_PORTABLE = re.compile(r"<-|--|\*\*|[^ -~]")


def accuracy(x: float, width: float) -> float:
    """How far a stored point may be from the true one, in an interval of this width."""
    return min(ACCURACY * max(1, abs(x)), max(1e-6 * width, 64 * math.ulp(x)))


def _portable_formula(text: str, info: pydantic.ValidationInfo) -> str:
    """The formula, in a spelling that R and Octave can read too.

    A formula that was edited by hand is respelt when it is loaded. `validate` checks the file as it
    is stored, so there such a spelling is an error.
    """
    tree, unportable = parse(text), _NOT_PORTABLE.search(text)
    if unportable and info.context == "as stored":
        raise ValueError(
            f"R or Octave would misread the {quote(unportable[0])}; write {quote(to_text(tree))}"
        )
    return to_text(tree) if unportable else text


PortableFormula = Annotated[StrictStr, pydantic.AfterValidator(_portable_formula)]


class _WithTree(Model):
    """A model with an `expr` and a `tree`, which must be the same formula."""

    @pydantic.field_validator("tree", check_fields=False)
    @classmethod
    def _matches_expr(cls, tree: Any, info: pydantic.ValidationInfo) -> Any:
        if "expr" not in info.data:
            return tree
        expected = to_prefix(parse(info.data["expr"]))
        if not same_prefix(tree, expected):
            raise ValueError(
                "is not the tree of expr; do not edit a document, but certify its definition again"
            )
        return expected


class DerivativeDocument(_WithTree):
    """The derivative of a function, on that function's domain."""

    expr: PortableFormula = Field(description="The formula. It is also valid R and Octave.")
    tree: Any = Field(description="The same formula as prefix arrays.")
    lipschitz: StrictFloat = Field(
        ge=0,
        description="A proven Lipschitz constant of the derivative, within 1e-9 (relative) of "
        "the least one.",
    )


class FunctionDocument(_WithTree, base.Uniform):
    """An objective or a constraint."""

    name: Label = Field(description="f for the objective; g1, g2, ... for the constraints.")
    expr: PortableFormula = Field(description="The formula. It is also valid R and Octave.")
    tree: Any = Field(description="The same formula as prefix arrays.")
    lipschitz: StrictFloat = Field(
        ge=0,
        description="A proven Lipschitz constant over the whole interval, or over `domain` if "
        "there is one, within 1e-9 (relative) of the least one.",
    )
    domain: tuple[Pair, ...] | None = omitted_if_none(
        "In a partial problem, where the constraints before it hold, rounded inward."
    )
    derivative: DerivativeDocument | None = optional(
        "Null unless the derivative is proven to be Lipschitz, and can be written."
    )


class Solution(Model):
    """The global solution. Numbers are within 1e-12*max(1, |value|) of the true ones."""

    x: StrictFloat = Field(
        description="The first minimizer. Every g(x) <= 0 there in double precision, unless "
        "the certificate marks its subregion as rounded."
    )
    f: StrictFloat = Field(description="The global minimum f*.")
    location: Location = Field(description=f"Where x lies: {LOCATION}")
    active: tuple[Label, ...] = Field(description="The constraints that are zero at x.")
    minimizers: tuple[StrictFloat, ...] = Field(
        min_length=1, description="All global minimizers, left to right; see certificate.optimum."
    )
    intervals: tuple[Pair, ...] | None = omitted_if_none(
        "The plateaus on which f is f*, rounded inward. Their ends are among the minimizers."
    )

    @property
    def spans(self) -> list[tuple[float, float]]:
        """All global minimizers as intervals, from left to right.

        An isolated minimizer x is (x, x).
        """
        ends = {end for span in self.intervals or () for end in span}
        separate = ((x, x) for x in self.minimizers if x not in ends)
        return sorted([*(self.intervals or ()), *separate])


class Published(Model):
    """The paper's numbers as printed, errors included."""

    lipschitz: base.Constants = Field(
        description="The constants of Table I or II, by function name."
    )
    x: StrictFloat | None = Field(description="The printed x*; null for an infeasible problem.")
    f: StrictFloat | None = Field(description="The printed f*; null for an infeasible problem.")
    subregion_count: Count = Field(description="The stated number of subregions.")
    location: Location | None = Field(description="The stated location of x*.")


class Erratum(Model):
    """A place where the paper is wrong."""

    field: StrictStr = Field(description="What is wrong, such as solution.x or g1.lipschitz.")
    printed: ErratumValue = Field(description="What the paper gives.")
    corrected: ErratumValue = Field(description="What is right.")
    evidence: base.Prose = Field(description="Why.")
    witness: Pair | None = optional(
        "For a constant that is too small, two points whose slope exceeds it."
    )


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)


def _is_near(value: float, enclosure: Enclosure) -> bool:
    slack = ACCURACY * max(1, abs(value))
    return all(abs(value - float(end)) <= slack for end in enclosure)


def _spans_agree(spans: Sequence[Pair], proven: Sequence[SubregionCertificate]) -> bool:
    """Whether the ends of the stored intervals agree with their enclosures in the certificate."""
    return len(spans) == len(proven) and all(
        _is_near(lo, enclosures.lower) and _is_near(hi, enclosures.upper)
        for (lo, hi), enclosures in zip(spans, proven, strict=True)
    )


class Document(Model):
    """A problem, min f(x) on [a, b] subject to every g(x) <= 0, with its proven answers."""

    schema_version: base.SchemaVersion
    id: Id = Field(description="D01 to D11 and N01 to N11 in the data set.")
    description: base.Prose = Field(default="", description="Free text.")
    differentiable: StrictBool = Field(
        description="Whether every function is proven differentiable on the whole interval."
    )
    partial: StrictBool | None = omitted_if_none(
        "If true, a function is proven to be defined and Lipschitz only on its domain, where "
        "the constraints before it hold. Evaluate g1, g2, ... and f in order."
    )
    interval: Pair = Field(description="[a, b] as the nearest doubles.")
    interval_exact: tuple[PortableFormula, PortableFormula] = Field(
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
        "Every g(x) <= 0 at each end in double precision, unless the certificate marks it."
    )
    solution: Solution | None = Field(description="Null for an infeasible problem.")
    certificate: Certificate = Field(description="Proven enclosures, and what was proven.")
    published: Published | None = optional("The paper's numbers.")
    errata: tuple[Erratum, ...] = Field(default=(), description="The paper's errors.")

    @property
    def functions(self) -> tuple[FunctionDocument, ...]:
        return (self.objective, *self.constraints)

    @pydantic.model_validator(mode="after")
    def _is_consistent(self) -> Self:
        a, b = self.interval
        _require(a < b, f"interval: a must be less than b, but a = {a!r} and b = {b!r}")
        are_constants = all(parse(text).constant for text in self.interval_exact)
        _require(are_constants, "interval_exact: the ends must be constants")
        for end, text in zip(self.interval, self.interval_exact, strict=True):
            error = abs(end - value_of(parse(text)))
            _require(
                error <= ACCURACY * max(1, abs(end)),
                f"interval disagrees with interval_exact: {end!r} is not {quote(text)}",
            )
        names = [function.name for function in self.functions]
        _require(
            names == base.function_names(len(self.constraints)),
            "the function names must be f, g1, g2, ...",
        )
        count, listed_count = self.subregion_count, len(self.subregions)
        _require(
            count == listed_count, f"subregion_count is {count}, but {listed_count} are listed"
        )
        ends = [a, *(end for subregion in self.subregions for end in subregion), b]
        _require(ends == sorted(ends), "subregions must be in order and inside the interval")
        are_consistent = self.feasible == bool(self.subregions) == (self.solution is not None)
        _require(
            are_consistent,
            "the fields feasible, subregions and solution disagree; certify the definition again",
        )
        if solution := self.solution:
            _require(solution.x == solution.minimizers[0], "solution.x must be the first minimizer")
            _require(
                set(solution.active) <= set(names[1:]),
                f"solution.active: no such constraint; the problem has {len(self.constraints)}",
            )
            is_inside = any(lo <= solution.x <= hi for lo, hi in self.subregions)
            _require(is_inside, f"solution.x is not inside any subregion; got {solution.x!r}")
        self._agrees_with_certificate()
        return self

    def _agrees_with_certificate(self) -> None:
        certificate, optimum = self.certificate, self.certificate.optimum
        _require(
            [proof.name for proof in certificate.functions]
            == base.function_names(len(self.constraints))
            and len(certificate.subregions) == len(self.subregions)
            and (optimum is not None) == self.feasible == (certificate.least_violation is None),
            "the certificate is of another problem; certify the definition again",
        )
        for function, proof in zip(self.functions, certificate.functions, strict=True):
            is_bound = function.lipschitz >= Fraction(proof.lipschitz[1])
            _require(
                is_bound,
                f"the constant of {function.name} is below the certificate's bound; certify the "
                "definition again",
            )
            slope, bound = function.derivative, proof.derivative_lipschitz
            are_absent = slope is None and bound is None
            holds = slope.lipschitz >= Fraction(bound[1]) if slope and bound else are_absent
            _require(
                holds,
                f"the derivative of {function.name} disagrees with the certificate; certify the "
                "definition again",
            )
            _require(
                (function.domain is not None) == (proof.domain is not None) == bool(self.partial)
                and _spans_agree(function.domain or (), proof.domain or ()),
                f"the domain of {function.name} disagrees with partial, or with the certificate; "
                "certify the definition again",
            )
        are_proven = _spans_agree(self.subregions, certificate.subregions)
        _require(
            are_proven, "subregions disagree with the certificate; certify the definition again"
        )
        if self.solution and optimum:
            points = self.solution.minimizers
            flat = [m.flat_until_next for m in optimum.minimizers]
            plateaus = tuple(compress(pairwise(points), flat))
            _require(
                _is_near(self.solution.f, optimum.f)
                and plateaus == (self.solution.intervals or ())
                and not flat[-1]
                and len(points) == len(optimum.minimizers)
                and all(map(_is_near, points, (m.x for m in optimum.minimizers))),
                "solution disagrees with the certificate; certify the definition again",
            )


class Recipe(Model):
    """The arguments of `lipbench generate`. They give the same formulas in every release."""

    family: Literal["smooth", "nonsmooth"] = Field(description="The kind of functions.")
    constraints: Annotated[StrictInt, Field(ge=0, le=limits.CONSTRAINTS), base.WHOLE] = Field(
        description="How many each problem has."
    )
    count: Annotated[StrictInt, Field(ge=1, le=limits.ROWS), base.WHOLE] = Field(
        description="The number of problems."
    )
    seed: Annotated[StrictInt, Field(ge=0, lt=2**53), base.WHOLE] = Field(
        description="Chooses the class."
    )
    feasible_share: StrictFloat = Field(
        ge=0.01,
        le=0.9,
        description="The share of the interval that is feasible, if there are constraints.",
    )
    infeasible_share: StrictFloat = Field(
        ge=0, le=1, description="The share of the problems that are infeasible."
    )


class BundleHead(Model):
    """The fields of a bundle that come before its problems."""

    schema_version: base.SchemaVersion = base.SCHEMA_VERSION
    dataset_version: StrictStr | None = optional(
        "The version of the data set that the exporter held."
    )
    generated: Recipe | None = omitted_if_none("For a generated class, how it was made.")


class Bundle(BundleHead):
    """Several problem documents in one file."""

    problems: tuple[Document, ...] = Field(min_length=1, description="The documents.")

    @pydantic.model_validator(mode="after")
    def _has_distinct_ids(self, info: pydantic.ValidationInfo) -> Self:
        if info.context == "as stored":
            ((id, count),) = Counter(document.id for document in self.problems).most_common(1)
            _require(count == 1, f"{count} problems have the id {quote(id)}; give each its own")
        return self


def infeasibility(document: Document) -> str:
    """A sentence that says how far an infeasible problem is from being feasible."""
    assert document.certificate.least_violation is not None
    least = document.certificate.least_violation[0]
    if not document.partial:
        return f"at every x a constraint is at least {least}"
    last = [constraint.name for constraint in document.constraints if constraint.domain][-1]
    return f"where the constraints before it hold, {last} is at least {least}"
