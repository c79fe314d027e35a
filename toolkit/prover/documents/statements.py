"""The sentences that put a certificate into words.

They depend only on its other fields, so `verify` can check them.
"""

from collections.abc import Iterator
from typing import NamedTuple

from lipbench.loader.formats.certificate import (
    Certificate,
    Enclosure,
    FunctionCertificate,
    OptimumCertificate,
)

_ON_THE_INTERVAL = "Every function is defined on the whole interval, and its constant holds there."
_ON_DOMAINS = (
    "Each function is defined where the constraints before it hold, and its constant holds for all "
    "pairs of those points."
)
_UNPROVEN_TIE = (
    "Their values all lie in the enclosure of f*; that they are exactly equal is not proven."
)


class Sentence(NamedTuple):
    text: str
    is_caveat: bool = False


def _about_a_function(function: FunctionCertificate) -> Iterator[Sentence]:
    name = function.name
    possible_jumps = [breakpoint for breakpoint in function.breakpoints if breakpoint.jump != "0"]
    for breakpoint in possible_jumps:
        yield Sentence(
            f"The pieces of {name} are not proven to meet at {_place(breakpoint.x)}. The jump is "
            f"at most {breakpoint.jump}, and the other statements hold up to it.",
            True,
        )
    if function.breakpoints and not possible_jumps:
        yield Sentence(f"The pieces of {name} meet exactly at each breakpoint.")
    if function.not_finite_at is not None:
        yield Sentence(
            f"In plain doubles {name} is NaN or infinite at x = {function.not_finite_at!r}, and "
            "perhaps elsewhere. lipbench then gives the true value; an export or a port does not.",
            True,
        )


def _about_the_optimum(optimum: OptimumCertificate) -> Sentence:
    count = len(optimum.minimizers)
    if optimum.unique:
        return Sentence("The global minimizer is unique.")
    if plateaus := sum(bool(minimizer.flat_until_next) for minimizer in optimum.minimizers):
        minimizers_text = f"{plateaus} listed interval{'s' if plateaus > 1 else ''}"
        if count > 2 * plateaus:
            minimizers_text += f" and the {count - 2 * plateaus} other listed point(s)"
        if optimum.ties_proven:
            return Sentence(f"The global minimizers are exactly the {minimizers_text}.")
        return Sentence(
            f"Every global minimizer is among the {minimizers_text}. {_UNPROVEN_TIE}", True
        )
    if optimum.ties_proven:
        return Sentence(f"The global minimizers are exactly the {count} listed.")
    return Sentence(f"Every global minimizer is one of the {count} listed. {_UNPROVEN_TIE}", True)


def _place(enclosure: Enclosure) -> str:
    lower, upper = map(float, enclosure)
    return f"x = {0 if lower <= 0 <= upper else lower:.12g}"


def statements(certificate: Certificate) -> Iterator[Sentence]:
    yield Sentence(_ON_THE_INTERVAL if certificate.functions[0].domain is None else _ON_DOMAINS)
    for function in certificate.functions:
        yield from _about_a_function(function)
    if certificate.optimum is None:
        yield Sentence("No point is feasible.")
    else:
        yield Sentence("The feasible set is the listed subregions and nothing else.")
        if rounded := [each for each in certificate.subregions if each.rounded]:
            count_of_the_rest = f" and {len(rounded) - 1} more" if len(rounded) > 1 else ""
            yield Sentence(
                f"For the subregion at {_place(rounded[0].lower)}{count_of_the_rest}, the nearest "
                "double is stored. It may miss the subregion, or violate a constraint, by "
                "rounding.",
                True,
            )
        yield _about_the_optimum(certificate.optimum)
