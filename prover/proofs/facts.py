"""Everything that is proven about a problem, as balls, and how it is derived from the formulas."""

from dataclasses import dataclass
from typing import NamedTuple

from flint import arb

from lipbench.loader.errors import RefusedError
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node
from lipbench.loader.formats.certificate import Location
from lipbench.loader.formats.definition import Definition
from lipbench.prover.arithmetic.effort import explaining
from lipbench.prover.arithmetic.points import Point, compare, narrowest
from lipbench.prover.proofs.feasibility import least_violation, subregions
from lipbench.prover.proofs.lipschitz import Slope, least_constant
from lipbench.prover.proofs.optimum import active_constraints, minimizers
from lipbench.prover.proofs.pieces import Piecewise, constant_point, piecewise


class Break(NamedTuple):
    x: arb
    jump: arb


class Minimizer(NamedTuple):
    x: arb
    location: Location
    active: tuple[str, ...]


@dataclass(frozen=True)
class Facts:
    interval: tuple[arb, arb]
    differentiable: bool
    slopes: dict[str, Slope]
    breaks: dict[str, list[Break]]
    subregions: list[tuple[arb, arb]]
    optimum: arb | None
    minimizers: list[Minimizer]
    least_violation: arb | None


def trees(definition: Definition) -> list[Node]:
    return [parse(text) for text in (*definition.interval, *definition.formulas.values())]


def interval_of(definition: Definition) -> tuple[Point, Point]:
    with explaining("the interval"):
        a, b = (constant_point(parse(end)) for end in definition.interval)
        if compare(a, b) >= 0:
            raise RefusedError("the interval's left end is not less than its right end")
    return a, b


def functions_of(definition: Definition) -> dict[str, Piecewise]:
    a, b = interval_of(definition)
    functions = {}
    for name, text in definition.formulas.items():
        try:
            with explaining(f"where {name} is defined and smooth"):
                functions[name] = piecewise(parse(text), a, b)
        except RefusedError as error:
            raise RefusedError(f"{name} is refused: {error}") from None
    return functions


def _breaks(function: Piecewise) -> list[Break]:
    jumps = {piece.hi: arb(0) for piece in function.pieces[:-1]} | dict(function.jumps)
    breaks = [Break(narrowest(point), jump) for point, jump in jumps.items()]
    return sorted(breaks, key=lambda found: float(found.x))


def establish(functions: dict[str, Piecewise]) -> Facts:
    objective, *constraints = functions.values()
    a, b = objective.pieces[0].lo, objective.pieces[-1].hi
    slopes, breaks, differentiable = {}, {}, True
    for name, function in functions.items():
        with explaining(f"the Lipschitz constant of {name}"):
            slopes[name], breaks[name] = least_constant(function), _breaks(function)
            differentiable = differentiable and function.is_differentiable()
    segments = subregions(constraints, a, b)
    optimum, violation, found = None, None, []
    with explaining("the optimum" if segments else "the least violation"):
        if segments:
            optimum, candidates = minimizers(objective, segments)
            for point, _, _, on_boundary, _ in candidates:
                location: Location = "boundary" if on_boundary else "interior"
                active = active_constraints(constraints, point)
                found.append(Minimizer(narrowest(point), location, active))
        else:
            violation = least_violation(constraints, a, b)
        ends = [(narrowest(lo), narrowest(hi)) for lo, hi in segments]
    return Facts((a.ball, b.ball), differentiable, slopes, breaks, ends, optimum, found, violation)
