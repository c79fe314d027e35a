"""Choosing random problems that are difficult in the same ways as the paper's.

Candidates are tested on a grid, with safety margins. The prover runs only afterwards, so no choice
depends on it.
"""

import math
from bisect import bisect_left
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lipbench.generator import functions
from lipbench.generator.functions import CELLS, UNIT, Draw, Integers, SampledFunction
from lipbench.loader.errors import LipbenchError
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Recipe
from lipbench.loader.limits import FEASIBLE_SHARE

Mask = NDArray[np.bool_]

# The optimum must be this far below every other local minimum, and this far above the unconstrained
# minimum of f. The default gap tolerance is under 0.001 here.
_CLEARANCE = UNIT // 50
_NOISE = UNIT // 10**7
_TRIES, _RESTARTS = 400, 200


class _Cells(NamedTuple):
    """For each cell of the grid: bounds on a function, and how far it may be from a
    straight line.
    """

    lower: Integers
    upper: Integers
    bend: Integers


def _cells(values: Integers) -> _Cells:
    second = np.pad(np.abs(np.diff(values, 2)), 1, "edge")
    bend = np.maximum(second[:-1], second[1:]) + _NOISE
    ends = values[:-1], values[1:]
    return _Cells(np.minimum(*ends) - bend, np.maximum(*ends) + bend, bend)


def _is_multiextremal(values: Integers) -> bool:
    steps = np.diff(values[::10])
    return int(((steps[:-1] < -_NOISE) & (steps[1:] > _NOISE)).sum()) >= 3


class _Region(NamedTuple):
    """The part of the interval where some constraints hold."""

    constraints: tuple[SampledFunction, ...]
    points: Mask  # feasible points of the grid
    feasible_cells: Mask  # cells that are feasible throughout
    possibly_feasible_cells: Mask  # cells that may contain a feasible point
    witnesses: tuple[Mask, ...]  # for each constraint, the points at which only it is violated

    def cut_by(self, g: SampledFunction) -> "_Region | None":
        """The region with one more constraint; None if some constraint would then be redundant."""
        holds, cells = g.values < -_NOISE, _cells(g.values)
        witnesses = (
            *(mask & holds for mask in self.witnesses),
            self.points & (g.values > _NOISE),
        )
        fewest_witnesses = min(int(mask.sum()) for mask in witnesses)
        if fewest_witnesses < 2 or not _is_multiextremal(g.values):
            return None
        feasible_cells = self.feasible_cells & (cells.upper < 0)
        possibly_feasible_cells = self.possibly_feasible_cells & (cells.lower <= 0)
        return _Region(
            (*self.constraints, g),
            self.points & holds,
            feasible_cells,
            possibly_feasible_cells,
            witnesses,
        )


def _add_constraint(draw: Draw, is_smooth: bool, region: _Region, kept: int) -> _Region | None:
    """The region with a new constraint that leaves `kept` points of the grid feasible.

    If `kept` is 0, the result is infeasible by a clear margin.
    """
    for _ in range(_TRIES):
        g = functions.function(draw, is_smooth, 4, 9)
        if kept:
            level = np.sort(g.values[region.points])[: kept + 1][-1]
        else:
            level = _cells(g.values).lower[region.possibly_feasible_cells].min() - _CLEARANCE
        if smaller := region.cut_by(
            g.plus(functions.constant(-(int(level) * 10_000 // UNIT) or 1))
        ):
            return smaller
    return None


def _feasible_set(draw: Draw, recipe: Recipe, is_feasible: bool) -> _Region | None:
    m, share = recipe.constraints, Fraction(repr(recipe.feasible_share))
    # With many constraints, the last one can make the problem infeasible only if little is left for
    # it.
    share = share if is_feasible or m <= 3 else Fraction(1, 200)
    everywhere = np.ones(CELLS + 1, dtype=bool)
    region: _Region | None = _Region((), everywhere, everywhere[1:], everywhere[1:], ())
    for j in range(1, m + 1):
        # Each constraint keeps the same share of what the earlier ones leave.
        points_to_keep = bisect_left(
            range(CELLS), share**j * CELLS**m, key=lambda n: Fraction(n**m)
        )
        if region:
            is_smooth = recipe.family == "smooth"
            region = _add_constraint(
                draw, is_smooth, region, points_to_keep if is_feasible or j < m else 0
            )
    return region


def _has_a_clear_optimum(f: Integers, region: _Region, on_boundary: bool) -> bool:
    best = int(np.flatnonzero(region.points)[np.argmin(f[region.points])])
    cells = _cells(f)
    # The cells that may have a feasible point nearly as low as the best must be consecutive.
    low = np.flatnonzero(region.possibly_feasible_cells & (cells.lower < f[best] + _CLEARANCE))
    first, last = int(low[0]), int(low[-1])
    is_cut_off = not region.constraints or f.min() <= cells.lower[low].min() - _CLEARANCE
    if last - first + 1 != len(low) or not is_cut_off:
        return False
    undecided_cells = [int(cell) for cell in low if not region.feasible_cells[cell]]
    if not on_boundary:
        is_inside = (
            first > 0 and last < CELLS - 1 and first + 1 < best < last and not undecided_cells
        )
        return bool(is_inside and np.diff(f[first - 1 : last + 3], 2).min() > _NOISE)
    steps = np.diff(f[first : last + 2])
    if not ((steps > 2 * cells.bend[low]).all() or (steps < -2 * cells.bend[low]).all()):
        return False
    if not region.constraints:
        return best in (0, CELLS)
    # One constraint must cross zero steeply in the edge cell, and the others must hold in all of
    # it.
    edge = first if steps[0] > 0 else last
    active = [g.values for g in region.constraints if _cells(g.values).upper[edge] >= 0]
    if undecided_cells != [edge] or len(active) != 1:
        return False
    return bool(abs(active[0][edge + 1] - active[0][edge]) > 2 * _cells(active[0]).bend[edge])


def _id(recipe: Recipe, number: int) -> str:
    parts = [recipe.family, f"m{recipe.constraints}", f"s{recipe.seed}"]
    if recipe.feasible_share != FEASIBLE_SHARE and recipe.constraints > 0:
        parts.append(f"f{recipe.feasible_share!r}")
    if recipe.infeasible_share > 0:
        parts.append(f"i{recipe.infeasible_share!r}")
    return "-".join([*parts, f"{number:04}"])


def definition(recipe: Recipe, number: int, most_draws: float = math.inf) -> Definition:
    """The definition of the problem with this number, from 1.

    It does not depend on the class's size.
    """
    id = _id(recipe, number)
    draw, share = Draw(id, most_draws), Fraction(repr(recipe.infeasible_share))
    infeasible = math.floor(number * share)
    is_feasible = infeasible == math.floor((number - 1) * share)
    on_boundary = (number - infeasible) % (2 if recipe.constraints else 5) == 0
    for _ in range(_RESTARTS):
        region = _feasible_set(draw, recipe, is_feasible)
        for _ in range(_TRIES if region else 0):
            assert region
            untilted = functions.function(draw, recipe.family == "smooth", 8, 13)
            f = untilted.plus(functions.tilt(draw))
            if _is_multiextremal(f.values) and (
                not is_feasible or _has_a_clear_optimum(f.values, region, on_boundary)
            ):
                texts = tuple(g.text for g in region.constraints)
                return Definition(id=id, interval=("0", "10"), objective=f.text, constraints=texts)
    raise LipbenchError(
        f"could not generate the problem {id}; ask for fewer constraints, or another feasible share"
    )


def is_generated(given: Definition, recipe: Recipe, number: int, most_draws: int) -> bool:
    """Whether the recipe gives this problem.

    The ids are compared first, since generating one is slow.
    """
    is_alike = (given.id, len(given.constraints)) == (_id(recipe, number), recipe.constraints)
    return is_alike and given == definition(recipe, number, most_draws)
