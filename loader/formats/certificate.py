"""The certificate: what the prover established, as enclosures in decimal strings."""

from fractions import Fraction
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictBool, StrictFloat, StrictStr

from lipbench.loader.formats.base import Id, Label, Model, Uniform, omitted_if_none, optional

DecimalText = Annotated[
    StrictStr, Field(pattern=r"^-?[0-9]+(\.[0-9]+)?(e[+-]?[0-9]{1,3})?$", max_length=100)
]


def _ordered(pair: tuple[str, str]) -> tuple[str, str]:
    if float(pair[0]) >= float(pair[1]) and Fraction(pair[0]) > Fraction(pair[1]):
        raise ValueError(
            f"the lower end of the enclosure is above the upper: {pair[0]} > {pair[1]}"
        )
    return pair


Enclosure = Annotated[tuple[DecimalText, DecimalText], AfterValidator(_ordered)]
Location = Literal["boundary", "interior"]
LOCATION = "'boundary' at an end of a subregion (an end of the interval too), else 'interior'."


class Breakpoint(Model):
    """A place where a function changes from one smooth formula to another."""

    x: Enclosure = Field(description="Encloses the place.")
    jump: DecimalText = Field(
        description="Bounds the jump. '0' means that the pieces are proven to meet exactly."
    )


class SubregionCertificate(Model):
    """A connected component of the feasible set, or of a function's domain."""

    lower: Enclosure = Field(description="Encloses its left end.")
    upper: Enclosure = Field(description="Encloses its right end.")
    rounded: StrictBool | None = omitted_if_none(
        "True if it holds no double, or if rounding puts a constraint above zero at a stored "
        "point of it. The stored doubles are then the nearest that can be had."
    )


class FunctionCertificate(Uniform):
    """The slope of one function over its domain."""

    name: Label = Field(description="The function's name.")
    lipschitz: Enclosure = Field(description="Encloses the least Lipschitz constant.")
    steepest: StrictFloat = Field(description="A place where the slope is greatest.")
    breakpoints: tuple[Breakpoint, ...] = Field(description="All breakpoints, left to right.")
    domain: tuple[SubregionCertificate, ...] | None = omitted_if_none(
        "In a partial problem, where the constraints before it hold."
    )
    derivative_lipschitz: Enclosure | None = optional(
        "Encloses the least Lipschitz constant of its derivative."
    )
    not_finite_at: StrictFloat | None = omitted_if_none(
        "A point of the interval at which the formula as written gives NaN or infinity in "
        "doubles, although it is defined. lipbench's own callables give the true value there."
    )


class MinimizerCertificate(Model):
    """A feasible local minimizer whose value lies in the enclosure of the optimum."""

    x: Enclosure = Field(description="Encloses the point.")
    location: Location = Field(description=LOCATION)
    active: tuple[Label, ...] = Field(description="The constraints that are zero there.")
    flat_until_next: StrictBool | None = omitted_if_none(
        "True if all points from here to the next of the list are feasible, with the same f."
    )


class OptimumCertificate(Model):
    """The global minimum."""

    f: Enclosure = Field(description="Encloses f*, and the value at each of the minimizers.")
    minimizers: tuple[MinimizerCertificate, ...] = Field(
        min_length=1, description="Every global minimizer is one of these, or on a plateau of them."
    )
    unique: StrictBool = Field(description="Whether there is proven to be only one.")
    ties_proven: StrictBool | None = omitted_if_none(
        "With several minimizers: true if their values are proven equal, so that each is a "
        "global minimizer. If false or absent, some may be only local ones."
    )


class Certificate(Model):
    """What was proven. An enclosure is a pair of decimals, rounded outward."""

    functions: tuple[FunctionCertificate, ...] = Field(description="f, then each constraint.")
    subregions: tuple[SubregionCertificate, ...] = Field(
        description="The whole feasible set, left to right."
    )
    optimum: OptimumCertificate | None = Field(description="Null for an infeasible problem.")
    least_violation: Enclosure | None = Field(
        description="For an infeasible problem, encloses the minimum over x of the largest "
        "constraint value; the lower end is positive. For a partial one, it is that of the "
        "last constraint with a domain, over that domain. Null for a feasible problem."
    )
    statements: tuple[StrictStr, ...] = Field(description="The same in words, with any caveats.")
    derived_from: Id | None = optional(
        "For a variant, the problem whose enclosures were mapped to give these."
    )
