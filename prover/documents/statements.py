"""A certificate in words. They follow from its other fields, so `verify` can check them."""

from collections.abc import Iterator
from typing import NamedTuple

from lipbench.loader.formats.certificate import Certificate, FunctionCertificate, OptimumCertificate


class Statement(NamedTuple):
    text: str
    is_caveat: bool = False


def _about_a_function(function: FunctionCertificate) -> Iterator[Statement]:
    name = function.name
    loose = [breakpoint for breakpoint in function.breakpoints if breakpoint.jump != "0"]
    for breakpoint in loose:
        lower, upper = map(float, breakpoint.x)
        yield Statement(
            f"The pieces of {name} are not proven to meet at x = "
            f"{0 if lower <= 0 <= upper else lower:.12g}. The jump is at most {breakpoint.jump}, "
            "and the other statements hold up to it.",
            True,
        )
    if function.breakpoints and not loose:
        yield Statement(f"The pieces of {name} meet exactly at each breakpoint.")
    if function.not_finite_at is not None:
        yield Statement(
            f"In plain doubles {name} is NaN or infinite at x = {function.not_finite_at!r}, and "
            "perhaps elsewhere. lipbench then gives the true value; an export or a port does not.",
            True,
        )


def _about_the_optimum(optimum: OptimumCertificate) -> Statement:
    count = len(optimum.minimizers)
    if optimum.unique:
        return Statement("The global minimizer is unique.")
    if optimum.ties_proven:
        return Statement(f"The global minimizers are exactly the {count} listed.")
    return Statement(
        f"Every global minimizer is one of the {count} listed. Their values all lie in the "
        "enclosure of f*; that they are exactly equal is not proven.",
        True,
    )


def statements(certificate: Certificate) -> Iterator[Statement]:
    yield Statement(
        "Every function is defined on the whole interval, and its constant holds there."
    )
    for function in certificate.functions:
        yield from _about_a_function(function)
    if certificate.optimum is None:
        yield Statement("No point is feasible.")
    else:
        yield Statement("The feasible set is the listed subregions and nothing else.")
        yield _about_the_optimum(certificate.optimum)
