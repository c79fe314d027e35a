"""Everything that is proven about a problem, as balls, and how it is derived from the formulas."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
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
    value: arb
    subregion: int
    end: int | None  # 0 or 1 at the left or right end of the subregion
    active: tuple[str, ...]
    group: int | None  # shared by those whose values are proven equal

    @property
    def location(self) -> Location:
        return "interior" if self.end is None else "boundary"


@dataclass(frozen=True)
class Facts:
    interval: tuple[arb, arb]
    differentiable: bool
    slopes: dict[str, Slope]
    breaks: dict[str, list[Break]]
    subregions: list[tuple[arb, arb]]
    minimizers: list[Minimizer]
    least_violation: arb | None
    # Local minimizers that only more precision shows to be higher. Format 1.0 lists them.
    runners_up: Sequence[Minimizer] = ()

    @property
    def optimum(self) -> arb | None:
        return reduce(arb.union, (m.value for m in self.minimizers)) if self.minimizers else None

    @property
    def ties_proven(self) -> bool:
        return len({minimizer.group for minimizer in self.minimizers}) == 1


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
    violation, found = None, []
    with explaining("the optimum" if segments else "the least violation"):
        if segments:
            for each in minimizers(objective, segments):
                x, active = narrowest(each.point), active_constraints(constraints, each.point)
                found.append(Minimizer(x, each.value, each.subregion, each.end, active, each.group))
        else:
            violation = least_violation(constraints, a, b)
        ends = [(narrowest(lo), narrowest(hi)) for lo, hi in segments]
    best, beaten = ([m for m in found if (m.group is None) == lost] for lost in (False, True))
    return Facts((a.ball, b.ball), differentiable, slopes, breaks, ends, best, violation, beaten)
