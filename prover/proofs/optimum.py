"""The global minimizers.

The feasible set is compact, so a minimizer exists, and f cannot fall on either feasible side of it.
The signs of f' leave finitely many such points; their values are then compared.
"""

from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

from flint import arb

from lipbench.loader.balls import in_range
from lipbench.loader.expression.tree import Node
from lipbench.prover.arithmetic import exact
from lipbench.prover.arithmetic.derivative import derivative
from lipbench.prover.arithmetic.effort import StuckError, where
from lipbench.prover.arithmetic.points import Point, between, exact_at, hull, sign_at
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.proofs import ties
from lipbench.prover.proofs.feasibility import Segment
from lipbench.prover.proofs.pieces import Piece, Piecewise
from lipbench.prover.proofs.signs import Stretch, signs

_FIRST_SAMPLES = 128


class Candidate(NamedTuple):
    point: Point
    formula: Node
    value: arb
    subregion: int
    end: int | None  # 0 or 1 at the left or right end of the subregion
    flat_until: Point | None = None
    group: int | None = None  # as `ties.groups` gives it


class _Incumbent:
    """An upper bound on f*, from values at points that are certainly feasible."""

    def __init__(self, slack: arb) -> None:
        self.upper, self.slack = arb.pos_inf(), slack

    def value(self, formula: Node, point: Point) -> arb:
        value = smooth(formula).value(point.ball) + self.slack
        if not in_range(value):
            raise StuckError(point.ball, "f is beyond the range of doubles")
        if value < self.upper:
            self.upper = value.upper()
        return value

    def sample(self, piece: Piece, samples: int) -> None:
        inner = (between(piece.lo, piece.hi, (k + 0.5) / samples) for k in range(samples))
        for point in (piece.lo, piece.hi, *filter(None, inner)):
            self.value(piece.formula, point)

    def beats(self, formula: Node, p: Point, q: Point) -> bool:
        """Whether [p, q] is proven to hold no global minimizer."""
        self.value(formula, q)
        return smooth(formula).enclose(hull(p, q), 1)[0] + self.slack > self.upper


def _candidates(index: int, pieces: list[Piece], incumbent: _Incumbent) -> list[Candidate]:
    """The local minimizers and flat stretches of one subregion, unless they are beaten."""
    first = pieces[0]
    if first.lo is first.hi:
        return [
            Candidate(first.lo, first.formula, incumbent.value(first.formula, first.lo), index, 0)
        ]
    stretches: list[tuple[Stretch, Node]] = [
        (stretch, formula)
        for lo, hi, formula in pieces
        for stretch in signs(derivative(formula), lo, hi, partial(incumbent.beats, formula))
    ]
    found = []
    falling = True
    for (left, right, slope), formula in stretches:
        if slope == 0 or (falling and slope == 1):
            value = incumbent.value(formula, left.point)
            flat_until = right.point if slope == 0 else None
            end = 0 if left.point is first.lo else None
            found.append(Candidate(left.point, formula, value, index, end, flat_until))
        falling = slope == -1
    if falling:
        _, hi, formula = pieces[-1]
        found.append(Candidate(hi, formula, incumbent.value(formula, hi), index, 1))
    return found


def _narrowest_value(candidate: Candidate) -> arb:
    """The value, from its closed form if it may be a double: 0 and not 0 +/- 1e-77."""
    value = candidate.value
    if value.contains(0) or value.contains(arb(float(value))):
        closed = exact.value(exact_at(candidate.formula, candidate.point))
        if closed.is_finite() and closed.rad() < value.rad():
            return closed
    return value


def minimizers(objective: Piecewise, subregions: Sequence[Segment]) -> list[Candidate]:
    """The points with the least values. Those that have a group include all global minimizers."""
    parts = [objective.within(*subregion) for subregion in subregions]
    incumbent = _Incumbent(objective.total_jump)
    samples = _FIRST_SAMPLES // sum(map(len, parts)) + 1
    for pieces in parts:
        for piece in pieces:
            incumbent.sample(piece, samples)
    found = [each for part in enumerate(parts) for each in _candidates(*part, incumbent)]
    found = [candidate for candidate in found if not candidate.value > incumbent.upper]
    if not objective.jumps:
        found = [candidate._replace(value=_narrowest_value(candidate)) for candidate in found]
    least = reduce(arb.min, (candidate.value for candidate in found))
    found = [candidate for candidate in found if not candidate.value > least]
    for candidate in found:
        if candidate.flat_until:
            raise StuckError(
                candidate.point.ball,
                f"f is flat from there to {where(candidate.flat_until.ball)}, and a document "
                "can list only separate minimizers",
            )
    # Values across a jump that is not proven to be zero cannot be compared more closely.
    values = [ties.Value(candidate.formula, candidate.point) for candidate in found]
    groups = range(len(found)) if objective.jumps else ties.groups(values)
    return [each._replace(group=group) for each, group in zip(found, groups, strict=True)]


def active_constraints(constraints: Sequence[Piecewise], point: Point) -> tuple[str, ...]:
    known = [sign_at(constraint.formula_at(point), point) for constraint in constraints]
    if None in known:
        raise StuckError(point.ball, f"g{known.index(None) + 1} cannot be told from zero there")
    return tuple(f"g{number}" for number, sign in enumerate(known, 1) if sign == 0)
