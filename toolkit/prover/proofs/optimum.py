"""Finding the global minimizers.

The feasible set is compact, so a minimizer exists. At a minimizer, f does not decrease in any
feasible direction. The signs of f' leave only finitely many such points, whose values are then
compared.
"""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import groupby
from typing import NamedTuple

from flint import arb

from lipbench.loader.balls import in_range
from lipbench.loader.expression.tree import Node
from lipbench.prover.arithmetic import forms
from lipbench.prover.arithmetic.derivative import derivative
from lipbench.prover.arithmetic.effort import StuckError
from lipbench.prover.arithmetic.exact_points import Point, between, closed_value, sign_at
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.proofs import ties
from lipbench.prover.proofs.feasibility import Segment
from lipbench.prover.proofs.pieces import Piece, Piecewise
from lipbench.prover.proofs.signs import Stretch, signs

_FIRST_SAMPLES = 16


class Candidate(NamedTuple):
    point: Point
    formula: Node
    value: arb
    subregion: int
    end: int | None  # 0 at the left end of the subregion, 1 at the right end, else None
    flat_until: "Candidate | None" = None  # the other end of a plateau
    group: int | None = None  # its number from `ties.groups`


class _Incumbent:
    """An upper bound on f*, from the values at points that are proven to be feasible."""

    def __init__(self, slack: arb) -> None:
        self.upper, self.slack = arb.pos_inf(), slack

    def value(self, formula: Node, point: Point) -> arb:
        value = smooth(formula).value(point.ball) + self.slack
        if not in_range(value):
            raise StuckError(point.ball, "f is beyond the range of doubles; rescale it")
        if value < self.upper:
            self.upper = value.upper()
        return value

    def sample(self, piece: Piece, samples: int) -> None:
        inner = (between(piece.lo, piece.hi, (k + 0.5) / samples) for k in range(samples))
        for point in (piece.lo, piece.hi, *filter(None, inner)):
            self.value(piece.formula, point)

    def rules_out(self, formula: Node, p: Point, q: Point) -> bool:
        """Whether [p, q] is proven to contain no global minimizer."""
        over = smooth(formula).over(p.ball, q.ball)
        if p.ball < over.centre < q.ball and (value := over.at_centre(0) + self.slack) < self.upper:
            self.upper = value.upper()
        return over(0) + self.slack > self.upper


def _candidates(index: int, pieces: list[Piece], incumbent: _Incumbent) -> list[Candidate]:
    """The local minimizers and plateaus of one subregion that may be global minimizers."""
    first = pieces[0]
    if first.lo is first.hi:
        value = incumbent.value(first.formula, first.lo)
        return [Candidate(first.lo, first.formula, value, index, 0)]
    stretches: list[tuple[Stretch, Node]] = []
    for lo, hi, formula in pieces:
        is_beaten = partial(incumbent.rules_out, formula)
        stretches += [(s, formula) for s in signs(derivative(formula), lo, hi, is_beaten, formula)]
    candidates = []
    # Group the stretches by the sign of f', and look at each group with its two neighbours. Outside
    # the subregion, f counts as higher. A stretch without a sign was skipped, and has no global
    # minimizer, not even at its ends.
    runs = [list(run) for _, run in groupby(stretches, lambda item: item[0].sign)]
    slopes = [-1, *(run[0][0].sign for run in runs), 1]

    def candidate(point: Point, formula: Node) -> Candidate:
        end = 0 if point is first.lo else 1 if point is pieces[-1].hi else None
        return Candidate(point, formula, incumbent.value(formula, point), index, end)

    for run, before, slope, after in zip(runs, slopes, slopes[1:], slopes[2:], strict=False):
        start, stop = (run[0][0].left.point, run[0][1]), (run[-1][0].right.point, run[-1][1])
        if (before, slope) == (-1, 1):
            candidates.append(candidate(*start))
        elif (before, slope, after) == (-1, 0, 1):
            candidates.append(candidate(*start)._replace(flat_until=candidate(*stop)))
    if slopes[-2] == -1:
        candidates.append(candidate(pieces[-1].hi, pieces[-1].formula))
    return candidates


def _narrowest_value(candidate: Candidate) -> arb:
    """The candidate's value in the narrowest ball.

    A closed form can give exactly 0, and not 0 +/- 1e-77.
    """
    value = candidate.value
    for end in filter(None, (candidate, candidate.flat_until)):
        is_wide = value.rel_accuracy_bits() < 150
        if not value.is_exact() and (is_wide or value.contains(arb(float(value)))):
            exact_value = forms.value_at(closed_value(end.formula, end.point), end.point.ball)
            value = (
                exact_value
                if exact_value.is_finite() and exact_value.rad() < value.rad()
                else value
            )
    return value


def minimizers(objective: Piecewise, subregions: Sequence[Segment]) -> list[Candidate]:
    """The candidates with the lowest values.

    Every global minimizer is among those that have a group.
    """
    parts = [objective.within(*subregion) for subregion in subregions]
    incumbent = _Incumbent(objective.total_jump)
    samples = _FIRST_SAMPLES // sum(map(len, parts)) + 1
    for pieces in parts:
        for piece in pieces:
            incumbent.sample(piece, samples)
    all_candidates = [each for part in enumerate(parts) for each in _candidates(*part, incumbent)]
    all_candidates = [
        candidate for candidate in all_candidates if not candidate.value > incumbent.upper
    ]
    if not objective.jumps:
        all_candidates = [
            candidate._replace(value=_narrowest_value(candidate)) for candidate in all_candidates
        ]
    least = reduce(arb.min, (candidate.value for candidate in all_candidates))
    all_candidates = [candidate for candidate in all_candidates if not candidate.value > least]
    # If a jump is not proven to be zero, the values cannot be compared more closely.
    values = [ties.Value(candidate.formula, candidate.point) for candidate in all_candidates]
    groups = range(len(all_candidates)) if objective.jumps else ties.groups(values)
    return [each._replace(group=group) for each, group in zip(all_candidates, groups, strict=True)]


def active_constraints(constraints: Sequence[Piecewise], point: Point) -> tuple[str, ...]:
    constraint_signs = [sign_at(constraint.formula_at(point), point) for constraint in constraints]
    if None in constraint_signs:
        raise StuckError(
            point.ball, f"could not prove whether g{constraint_signs.index(None) + 1} is zero there"
        )
    return tuple(f"g{number}" for number, sign in enumerate(constraint_signs, 1) if sign == 0)
