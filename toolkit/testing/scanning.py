"""Scanning a problem's functions with NumPy, for the places where a claim is most likely to be
false.

The scan only suggests places. `witnesses` decides from the true values whether one refutes the
claim.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lipbench.loader.expression.constants import to_double, value_of
from lipbench.loader.expression.tree import COMPARISONS, walk
from lipbench.loader.expression.vector import Array
from lipbench.loader.scales import GOLDEN
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.subject import TestedFunction
from lipbench.testing.unproven import Span, UnprovenFormula

Values = Callable[[Array], Array]
# A function of points and their values that scores each cell between two neighbours. A high score
# is promising.
Score = Callable[[Array, Array], Array]

_PROBES = 17
# Rounding errors that do not matter, as fractions of how much the function varies: for a scan,
# and for a first ranking of wells.
_NEGLIGIBLE, _NEGLIGIBLE_FOR_RANKING = 1e-9, 1e-3
_DECADES = 20  # how far a scan by ratios goes towards 0
_ZOOMS = 11  # each zooms in about 20 times, so the last reaches neighbouring doubles
_ZOOM_POINTS = 65


class _Sampling(NamedTuple):
    """How to scan a function: how to compute its values, at how many points, and how many peaks to
    refine.
    """

    values: Values
    points: int
    peaks: int


def _true_values(formula: TestedFunction, offset: Fraction) -> Values:
    def values(points: Array) -> Array:
        shifted = [to_double(formula.true_value(float(x)) - offset) for x in points.ravel()]
        return np.reshape(shifted, points.shape)

    return values


def _grids(spans: Sequence[Span], count: int) -> list[Array]:
    """A grid for each span, with about `count` points in all. Even the smallest span gets a few."""
    length = sum(hi - lo for lo, hi in spans) or 1.0
    sizes = (max(_PROBES, round(count * ((hi - lo) / length))) for lo, hi in spans)
    return [np.unique(np.linspace(*span, size)) for span, size in zip(spans, sizes, strict=True)]


def _ratio_grids(spans: Sequence[Span], count: int) -> list[Array]:
    """Grids whose neighbours have a fixed ratio, on each side of 0 where a span covers decades."""
    grids = []
    for lo, hi in spans:
        for side, near, far in ((1, lo, hi), (-1, -hi, -lo)):
            if far > max(10 * near, 1e-280):
                sizes = np.geomspace(max(near, far / 10**_DECADES), far, count // 8)
                grids.append(np.sort(side * sizes))
    return grids


def _probes(spans: Sequence[Span]) -> Array:
    """A few points in the spans. They are unevenly spaced, so that a sine cannot look constant."""
    lows, highs = np.transpose(spans)[:, np.linspace(0, len(spans) - 1, _PROBES).astype(int)]
    shares = np.arange(_PROBES) ** 2 * GOLDEN % 1
    return np.append(lows + shares * (highs - lows), highs[-1])


def _sampling(
    formula: TestedFunction,
    spans: Sequence[Span],
    keep_sign: bool = False,
    negligible: float = _NEGLIGIBLE,
) -> _Sampling:
    """Choose how to scan a function.

    The slower true values are used if rounding hides its shape, as in 1e12 + sin(x).
    """
    if isinstance(formula, PythonFunction):  # it is called one point at a time, so use fewer
        return _Sampling(formula.evaluate, points=16385, peaks=16)
    probes = _probes(spans)
    true_values = map(formula.true_value, probes.tolist())
    pairs = zip(true_values, formula.evaluate(probes).tolist(), strict=True)
    finite_pairs = [
        (exact_value, y)
        for exact_value, y in pairs
        if isinstance(exact_value, Fraction) and math.isfinite(y)
    ]
    if finite_pairs:
        exact_values = [exact for exact, _ in finite_pairs]
        spread = max(exact_values) - min(exact_values)
        largest_error = max(abs(exact - Fraction(y)) for exact, y in finite_pairs)
        if largest_error > negligible * spread > 0:
            offset = Fraction(0) if keep_sign else finite_pairs[0][0]
            return _Sampling(_true_values(formula, offset), points=4097, peaks=8)
    return _Sampling(formula.evaluate, points=65537, peaks=32)


def _scored(score: Score, points: Array, values: Array) -> Array:
    with np.errstate(all="ignore"):
        scores = score(points, values)
    return np.where(np.isnan(scores), -np.inf, scores)


def _leading_digits(numbers: Array) -> Array:
    mantissas, exponents = np.frexp(numbers)
    return np.asarray(np.ldexp(np.round(mantissas, 7), exponents))


def _steep_brackets(sampling: _Sampling, grids: Sequence[Array]) -> list[Span]:
    """Small intervals around the steepest places on the grids."""
    peaks = []
    for grid in grids:
        if len(grid) < 2:
            continue
        slopes = _scored(_steepness, grid, sampling.values(grid))
        padded = np.pad(slopes, 1, constant_values=-np.inf)
        cells = np.flatnonzero((slopes > padded[:-2]) & (slopes >= padded[2:]))
        if len(cells) > 4 * sampling.peaks:
            # Rounding noise on a straight piece gives many equal peaks. Keep one, so they do not
            # crowd out the others.
            _, distinct = np.unique(_leading_digits(slopes[cells]), return_index=True)
            cells = cells[distinct]
        for cell in cells[np.argsort(-slopes[cells], kind="stable")[: sampling.peaks]]:
            bracket = grid[max(cell - 1, 0)], grid[min(cell + 2, len(grid) - 1)]
            peaks.append((slopes[cell], bracket))
    peaks.sort(key=lambda peak: -peak[0])
    return [bracket for _, bracket in peaks[: sampling.peaks]]


def _heights(values: Values, points: Array) -> Array:
    """The values at the points, with infinity where there is none."""
    heights = values(points)
    return np.where(np.isnan(heights), np.inf, heights)


def _bottoms(values: Values, points: Array, heights: Array, wanted: int) -> Array:
    """An estimate of the lowest value in each well, good enough to tell the `wanted` deepest.

    Each well is given as a row of three points and their heights, with the lowest in the middle. A
    grid ranks wells mostly by how near it comes to their bottoms. So each is halved, for as long as
    it may be among the deepest.
    """
    bottoms, wells = heights[:, 1].copy(), np.arange(len(points))
    for _ in range(40):
        with np.errstate(all="ignore"):
            rises = heights.max(axis=1) - heights[:, 1]
            may_be_deepest = ~(heights[:, 1] - rises >= bottoms.min())
        wells = wells[may_be_deepest]
        points, heights = points[may_be_deepest], heights[may_be_deepest]
        if len(wells) <= wanted // 2:
            # These must be among those that are refined, whatever their values so far.
            bottoms[wells] = -np.inf
            break
        middles = points[:, :2] / 2 + points[:, 1:] / 2
        points = np.insert(points, [1, 2], middles, axis=1)
        heights = np.insert(heights, [1, 2], _heights(values, middles), axis=1)
        lowest = 1 + heights[:, 1:4].argmin(axis=1)
        kept = lowest[:, None] + [-1, 0, 1]
        points, heights = (np.take_along_axis(each, kept, axis=1) for each in (points, heights))
        bottoms[wells] = heights[:, 1]
    return bottoms


def _well_brackets(sampling: _Sampling, grids: Sequence[Array], above: float) -> list[Span]:
    """Small intervals around the deepest wells on the grids.

    A well in which the grid has a value below `above` is ignored.
    """
    points, heights = [np.empty((0, 3))], [np.empty((0, 3))]
    for grid in grids:
        on_the_grid = _heights(sampling.values, grid)
        padded = np.pad(on_the_grid, 1, constant_values=np.inf)
        is_lowest = (on_the_grid < padded[:-2]) & (on_the_grid <= padded[2:])
        lowest = np.flatnonzero(is_lowest & (on_the_grid >= above))
        triples = np.add.outer(lowest, [-1, 0, 1]).clip(0, len(grid) - 1)
        points.append(grid[triples])
        heights.append(on_the_grid[triples])
    wells = np.concatenate(points)
    if len(wells) > sampling.peaks:
        bottoms = _bottoms(sampling.values, wells, np.concatenate(heights), sampling.peaks)
        wells = wells[np.argsort(bottoms, kind="stable")[: sampling.peaks]]
    return [(left, right) for left, _, right in wells.tolist()]


def _zoom_in(values: Values, brackets: Sequence[Span], score: Score) -> list[list[Span]]:
    """Zoom in on the peak of a score in each bracket.

    For each level of zoom, return the best cells, highest first. All levels are kept, since the
    finest may show only rounding noise.
    """
    if not brackets:
        return []
    (starts, ends), rows, zooms = np.transpose(brackets), np.arange(len(brackets)), []
    for _ in range(_ZOOMS):
        points = np.linspace(starts, ends, _ZOOM_POINTS, axis=1)
        points = np.clip(points, starts[:, None], ends[:, None])
        scores = _scored(score, points, values(points))
        best = scores.argmax(axis=1)
        cells = np.stack([points[rows, best], points[rows, best + 1]], axis=1)
        ranking = np.argsort(-scores[rows, best], kind="stable")
        zooms.append(list(map(tuple, cells[ranking].tolist())))
        starts = points[rows, np.maximum(best - 1, 0)]
        ends = points[rows, np.minimum(best + 2, _ZOOM_POINTS - 1)]
    return zooms


def _both_grids(spans: Sequence[Span], count: int) -> tuple[list[Array], list[Array]]:
    """The grids by steps, and those by ratios.

    They are searched apart, since rounding noise in the tiny cells of one would hide the peaks of
    the other.
    """
    return _grids(spans, count), _ratio_grids(spans, count)


def _zoom_in_on_wells(
    sampling: _Sampling, spans: Sequence[Span], above: float, refined: Values | None = None
) -> list[list[Span]]:
    """The levels of zoom on the deepest wells. `refined` gives better values for the zoom."""
    zooms = []
    for grids in _both_grids(spans, sampling.points):
        brackets = _well_brackets(sampling, grids, above)
        zooms += _zoom_in(refined or sampling.values, brackets, _depth)
    return zooms


def _steepness(points: Array, values: Array) -> Array:
    return np.asarray(abs(np.diff(values)) / np.diff(points))


def _depth(_: Array, values: Array) -> Array:
    return np.asarray(-np.fmin(values[..., 1:], values[..., :-1]))


def widening_pairs(x: float, spans: Sequence[Span], count: int) -> list[Span]:
    """Pairs of points around x, from its whole span down, each half as wide as the one before.

    Rounding matters less for a wider pair.
    """
    lo, hi = min(spans, key=lambda span: max(span[0] - x, x - span[1]))
    x, steps = min(max(x, lo), hi), [math.ldexp(hi - lo, -halvings) for halvings in range(count)]
    # The ends themselves may be outside the domain by a rounding error, so pairs that stop short
    # of them are tried too.
    inner_lo, inner_hi = lo + 1e-6 * (hi - lo), hi - 1e-6 * (hi - lo)
    pairs = [(max(x - step, lo), min(x + step, hi)) for step in steps]
    short_pairs = [(max(u, inner_lo), min(v, inner_hi)) for u, v in pairs]
    return [(u, v) for u, v in dict.fromkeys([*short_pairs, *pairs]) if u < v]


def _landmarks(formula: TestedFunction) -> list[float]:
    """0, and the doubles around each threshold of a definition's `ifelse`, where it may jump."""
    points = [0.0]
    if isinstance(formula, UnprovenFormula):
        for comparison in (node for node in walk(formula.tree) if node.op in COMPARISONS):
            threshold = value_of(next(arg for arg in comparison.args if arg.constant))
            points += [threshold + k * math.ulp(threshold) for k in range(-2, 3)]
    return points


def _is_in(x: float, spans: Sequence[Span]) -> bool:
    return any(lo <= x <= hi for lo, hi in spans)


def check_defined(formula: TestedFunction, interval: Span) -> None:
    """Evaluate a function on a fine grid, so that it raises UndefinedError where it is
    not defined.
    """
    sampling = _sampling(formula, [interval])
    formula.evaluate(np.append(_grids([interval], sampling.points)[0], np.clip(0.0, *interval)))


def sampled_values(formula: TestedFunction, spans: Sequence[Span]) -> Array:
    """A function's finite values on a coarse grid over the spans."""
    if not spans:
        return np.empty(0)
    values = _sampling(formula, spans, keep_sign=True).values(np.concatenate(_grids(spans, 1025)))
    return values[np.isfinite(values)]


def variation(formula: TestedFunction, spans: Sequence[Span]) -> float:
    """How far a function's median on the spans is above its lowest value.

    Unlike the whole spread, it does not grow with one high wall.
    """
    values = sampled_values(formula, spans)
    return 2 * float(np.median(values / 2 - values.min() / 2)) if len(values) else 0.0


def steep_pairs(formula: TestedFunction, spans: Sequence[Span]) -> list[Span]:
    """Pairs of points between which a function is steep, within the spans and across the gaps
    between them.
    """
    if not spans:
        return []
    sampling, pairs = _sampling(formula, spans), []
    for grids in _both_grids(spans, sampling.points):
        zooms = _zoom_in(sampling.values, _steep_brackets(sampling, grids), _steepness)
        pairs += [cell for cells in zooms for cell in cells[:3]]
        if zooms and isinstance(formula, PythonFunction):
            pairs += [pair for u, _ in zooms[0][:3] for pair in widening_pairs(u, spans, 40)]
    for (lo, end), (start, hi) in pairwise(spans):
        # An end may be outside the domain by a rounding error, so a pair just inside is tried too.
        pairs += [(end, start), (end - 1e-6 * (end - lo), start + 1e-6 * (hi - start))]
    # A root has its unbounded slope nearer to 0 than any grid comes.
    beside_zero = (-1e-100, 1e-100) if isinstance(formula, UnprovenFormula) else ()
    landmarks = sorted(x for x in (*_landmarks(formula), *beside_zero) if _is_in(x, spans))
    return [*pairs, *pairwise(landmarks)]


def low_points(formula: TestedFunction, spans: Sequence[Span]) -> list[float]:
    """Points of the spans at which a function is low."""
    if not spans:
        return []
    for_ranking = _sampling(formula, spans, negligible=_NEGLIGIBLE_FOR_RANKING)
    refined = _sampling(formula, spans)
    sampling = for_ranking._replace(peaks=refined.peaks)
    zooms = _zoom_in_on_wells(sampling, spans, -math.inf, refined.values)
    points = [x for cells in zooms for cell in cells[:3] for x in cell]
    points += [x for x in _landmarks(formula) if _is_in(x, spans)]
    return points + [lo / 2 + hi / 2 for lo, hi in spans]


def last_inside(holds: Callable[[Array], Any], inside: Array, outside: Array) -> Array:
    """Bisect between points where a condition holds and points where it does not.

    Return the last where it holds.
    """
    for _ in range(64):
        middle = inside / 2 + outside / 2
        is_inside = holds(middle)
        inside, outside = np.where(is_inside, middle, inside), np.where(is_inside, outside, middle)
    return inside


def _where_it_holds(constraint: TestedFunction, spans: Sequence[Span]) -> list[Span]:
    """The parts of the spans where a constraint holds."""
    sampling = _sampling(constraint, spans, keep_sign=True)
    # A narrow subregion shows as a dip in positive values, and a narrow gap as a peak in negative
    # ones.
    upside_down = sampling._replace(values=lambda points: -sampling.values(points))
    zooms = [*_zoom_in_on_wells(sampling, spans, 0.0), *_zoom_in_on_wells(upside_down, spans, 0.0)]
    zoomed_points = [x for cells in zooms for cell in cells for x in cell]
    other_points = np.concatenate(
        [zoomed_points, _landmarks(constraint), *_ratio_grids(spans, sampling.points)]
    )
    inside, outside = [], []
    for grid in _grids(spans, sampling.points):
        points = np.union1d(
            grid, other_points[(other_points > grid[0]) & (other_points < grid[-1])]
        )
        changes = np.diff(np.pad(sampling.values(points) <= 0, 1).astype(int))
        starts, ends = np.flatnonzero(changes > 0), np.flatnonzero(changes < 0) - 1
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            inside.append((points[start], points[end]))
            outside.append((points[max(start - 1, 0)], points[min(end + 1, len(points) - 1)]))
    if not inside:
        return []
    boundaries = last_inside(lambda x: sampling.values(x) <= 0, np.array(inside), np.array(outside))
    return list(map(tuple, boundaries.tolist()))


def feasible_spans(interval: Span, constraints: Sequence[TestedFunction]) -> list[Span]:
    """The spans where all the constraints seem to hold.

    Each is scanned only where the earlier ones hold.
    """
    spans = [interval]
    for constraint in constraints:
        if spans:
            spans = _where_it_holds(constraint, spans)
    return spans


def nearly_feasible_points(interval: Span, constraints: Sequence[TestedFunction]) -> list[float]:
    """A point in each feasible span, and the points where a constraint comes closest to holding.

    Those may be near a subregion that is a single point, which need not be a double.
    """
    spans, points = [interval], []
    for constraint in constraints:
        if spans:
            zooms = _zoom_in_on_wells(_sampling(constraint, spans, keep_sign=True), spans, 0.0)
            finest = zooms[_ZOOMS - 1 :: _ZOOMS]
            points += [x for cells in finest for cell in cells for x in cell]
            spans = _where_it_holds(constraint, spans)
    return [*dict.fromkeys(points), *(lo / 2 + hi / 2 for lo, hi in spans)]
