"""All that is proven about a problem, as balls. `establish` derives it from the formulas."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

from flint import arb

from lipbench.loader.errors import ProofError, RefusedError, quote
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node
from lipbench.loader.formats.certificate import Location
from lipbench.loader.formats.definition import Definition
from lipbench.prover.arithmetic.effort import current, explaining
from lipbench.prover.arithmetic.exact_points import compare, narrowest_ball
from lipbench.prover.proofs.derivatives import Derivative, prove_derivative
from lipbench.prover.proofs.feasibility import Segment, least_violation, satisfied_parts, subregions
from lipbench.prover.proofs.lipschitz import Slope, least_constant
from lipbench.prover.proofs.optimum import Candidate, active_constraints, minimizers
from lipbench.prover.proofs.pieces import Piecewise, constant_point, on_segments, same_slope

Span = tuple[arb, arb]


class Break(NamedTuple):
    x: arb
    jump: arb


class Minimizer(NamedTuple):
    x: arb
    value: arb
    subregion: int
    end: int | None  # 0 at the left end of the subregion, 1 at the right end, else None
    active: tuple[str, ...]
    group: int | None  # the same for minimizers whose values are proven equal
    plateau: int | None = None  # 0 at the left end of a plateau, 1 at the right end, else None

    @property
    def location(self) -> Location:
        return "interior" if self.end is None else "boundary"


@dataclass(frozen=True)
class Facts:
    """All that is proven about a problem. Numbers are balls, which `documents` rounds."""

    interval: Span
    differentiable: bool
    slopes: dict[str, Slope]
    breaks: dict[str, list[Break]]
    subregions: list[Span]
    minimizers: list[Minimizer]
    least_violation: arb | None
    domains: dict[str, list[Span]] | None = None  # only for a partial problem
    # Local minimizers that only a higher precision shows to be above f*. Documents of format 1.0
    # list them.
    runners_up: Sequence[Minimizer] = ()
    derivatives: Mapping[str, Derivative] = field(default_factory=dict)

    @property
    def optimum(self) -> arb | None:
        return reduce(arb.union, (m.value for m in self.minimizers)) if self.minimizers else None

    @property
    def ties_proven(self) -> bool:
        return len({minimizer.group for minimizer in self.minimizers}) == 1


class Functions(NamedTuple):
    """A problem's functions by name, f first, each proven to be defined on its domain."""

    interval: Segment
    by_name: dict[str, Piecewise]
    partial: bool
    trees: dict[str, Node]

    @property
    def constraints(self) -> list[Piecewise]:
        return list(self.by_name.values())[1:]

    def least_violation(self, accuracy: float = 1e-9) -> arb:
        if not self.partial:
            return least_violation(self.constraints, [self.interval], accuracy)
        last = [constraint for constraint in self.constraints if constraint.pieces][-1]
        return least_violation([last], last.segments, accuracy)


def trees(definition: Definition) -> list[Node]:
    return [parse(text) for text in (*definition.interval, *definition.formulas.values())]


def interval_of(definition: Definition) -> Segment:
    with explaining("the interval"):
        a, b = (constant_point(parse(end)) for end in definition.interval)
        if compare(a, b) >= 0:
            left, right = map(quote, definition.interval)
            raise RefusedError(
                f"the interval's left end, {left}, is not less than its right end, {right}; give "
                "[a, b] with a < b"
            )
    return a, b


def _functions(definition: Definition, partial: bool) -> Functions:
    interval, names = interval_of(definition), list(definition.formulas)
    written = {name: parse(text) for name, text in definition.formulas.items()}
    domain, by_name = [interval], {}
    for name in [*names[1:], "f"] if partial else names:
        try:
            with explaining(f"where {name} is defined and smooth"):
                by_name[name] = on_segments(written[name], domain)
        except RefusedError as error:
            raise RefusedError(f"{name} is refused: {error}") from None
        if partial and name != "f":
            with explaining(f"the sign of {name}"):
                domain = [
                    part for segment in domain for part in satisfied_parts(by_name[name], segment)
                ]
    return Functions(interval, {name: by_name[name] for name in names}, partial, written)


def functions_of(definition: Definition) -> Functions:
    try:
        return _functions(definition, bool(definition.partial))
    except ProofError as error:
        hint = ""
        if definition.constraints and not definition.partial:
            with suppress(ProofError):
                _functions(definition, partial=True)
                hint = (
                    "; it is Lipschitz where the constraints before it hold, so you can add "
                    '"partial": true to the definition'
                )
        raise type(error)(f"{error}{hint}") from None


def _breaks(function: Piecewise) -> list[Break]:
    jumps = {
        left.hi: arb(0)
        for left, right in function.neighbours(True)
        if left.formula is not right.formula or not same_slope(left, right)
    }
    breaks = [Break(narrowest_ball(x), jump) for x, jump in (jumps | dict(function.jumps)).items()]
    return sorted(breaks, key=lambda each: float(each.x))


def _spans(segments: Sequence[Segment]) -> list[Span]:
    return [(narrowest_ball(lo), narrowest_ball(hi)) for lo, hi in segments]


def _minimizers_of(candidate: Candidate, constraints: Sequence[Piecewise]) -> list[Minimizer]:
    """The minimizer that a candidate gives, or the two ends of its plateau."""
    ends = (
        [(candidate, 0), (candidate.flat_until, 1)] if candidate.flat_until else [(candidate, None)]
    )
    ends_as_minimizers = []
    for each, plateau in ends:
        minimizer = Minimizer(
            x=narrowest_ball(each.point),
            value=candidate.value,
            subregion=each.subregion,
            end=each.end,
            active=active_constraints(constraints, each.point),
            group=candidate.group,
            plateau=plateau,
        )
        ends_as_minimizers.append(minimizer)
    return ends_as_minimizers


def establish(functions: Functions) -> Facts:
    """Prove the Lipschitz constants, the feasible set and the optimum of a problem's functions."""
    (a, b), by_name, partial, written = functions
    objective, constraints = by_name["f"], functions.constraints
    slopes, breaks, work = {}, {}, {}
    for name, function in by_name.items():
        with explaining(f"the Lipschitz constant of {name}"):
            before = current().spent
            slopes[name], breaks[name] = least_constant(function), _breaks(function)
            if function.is_differentiable():
                work[name] = current().spent - before
    before = current().spent
    segments = objective.segments if partial else subregions(constraints, a, b)
    with explaining("the optimum" if segments else "the least violation"):
        candidates = minimizers(objective, segments) if segments else []
        local_minimizers = [
            each for candidate in candidates for each in _minimizers_of(candidate, constraints)
        ]
        search_cost = current().spent - before
        return Facts(
            interval=(a.ball, b.ball),
            differentiable=len(work) == len(by_name),
            slopes=slopes,
            breaks=breaks,
            subregions=_spans(segments),
            minimizers=[each for each in local_minimizers if each.group is not None],
            least_violation=None if segments else functions.least_violation(),
            domains={name: _spans(f.segments) for name, f in by_name.items()} if partial else None,
            runners_up=[each for each in local_minimizers if each.group is None],
            derivatives={
                name: proven
                for name, spent in work.items()
                if (
                    proven := prove_derivative(
                        written[name], by_name[name], max(spent, search_cost)
                    )
                )
            },
        )
