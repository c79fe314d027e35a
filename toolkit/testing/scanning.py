"""Scanning a problem's functions with NumPy, for the places where a claim is most likely to be
false.

The scan only suggests places. `witnesses` decides from the true values whether one refutes the
claim.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lipbench.loader.expression.constants import to_double
from lipbench.loader.expression.vector import Array
from lipbench.loader.scales import GOLDEN
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.subject import TestedFunction
from lipbench.testing.unproven import Span

Values = Callable[[Array], Array]
# A function of points and their values that scores each cell between two neighbours. A high score
# is promising.
Score = Callable[[Array, Array], Array]

_PROBES = 17
_NEGLIGIBLE = 1e-9  # as a fraction of how much the function varies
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


def _probes(spans: Sequence[Span]) -> Array:
    """A few points in the spans. They are unevenly spaced, so that a sine cannot look constant."""
    lows, highs = np.transpose(spans)[:, np.linspace(0, len(spans) - 1, _PROBES).astype(int)]
    shares = np.arange(_PROBES) ** 2 * GOLDEN % 1
    return np.append(lows + shares * (highs - lows), highs[-1])


def _sampling(formula: TestedFunction, spans: Sequence[Span], keep_sign: bool = False) -> _Sampling:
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
        if largest_error > _NEGLIGIBLE * spread > 0:
            offset = Fraction(0) if keep_sign else finite_pairs[0][0]
            return _Sampling(_true_values(formula, offset), points=4097, peaks=8)
    return _Sampling(formula.evaluate, points=65537, peaks=32)


def _scored(score: Score, points: Array, values: Array) -> Array:
    with np.errstate(all="ignore"):
        scores = score(points, values)
    return np.where(np.isnan(scores), -np.inf, scores)


def _peaks(sampling: _Sampling, spans: Sequence[Span], score: Score, below: float) -> list[Span]:
    """Small intervals around the highest local maxima of a score.

    Maxima above `below` are ignored.
    """
    peaks = []
    for grid in _grids(spans, sampling.points):
        if len(grid) < 2:
            continue
        scores = _scored(score, grid, sampling.values(grid))
        padded = np.pad(scores, 1, constant_values=-np.inf)
        cells = np.flatnonzero((scores > padded[:-2]) & (scores >= padded[2:]) & (scores <= below))
        if len(cells) > 4 * sampling.peaks:
            # Rounding noise on a straight piece gives many equal peaks. Keep one, so they do not
            # crowd out the others.
            _, distinct = np.unique(_leading_digits(scores[cells]), return_index=True)
            cells = cells[distinct]
        for cell in cells[np.argsort(-scores[cells], kind="stable")[: sampling.peaks]]:
            bracket = grid[max(cell - 1, 0)], grid[min(cell + 2, len(grid) - 1)]
            peaks.append((scores[cell], bracket))
    peaks.sort(key=lambda peak: -peak[0])
    return [bracket for _, bracket in peaks[: sampling.peaks]]


def _leading_digits(numbers: Array) -> Array:
    mantissas, exponents = np.frexp(numbers)
    return np.asarray(np.ldexp(np.round(mantissas, 7), exponents))


def _zoom_in(
    sampling: _Sampling, spans: Sequence[Span], score: Score, below: float = math.inf
) -> list[list[Span]]:
    """Zoom in on each peak of a score.

    For each level of zoom, return the best cells, highest first. All levels are kept, since the
    finest may show only rounding noise.
    """
    brackets = _peaks(sampling, spans, score, below)
    if not brackets:
        return []
    (starts, ends), rows, zooms = np.transpose(brackets), np.arange(len(brackets)), []
    for _ in range(_ZOOMS):
        points = np.linspace(starts, ends, _ZOOM_POINTS, axis=1)
        points = np.clip(points, starts[:, None], ends[:, None])
        scores = _scored(score, points, sampling.values(points))
        best = scores.argmax(axis=1)
        cells = np.stack([points[rows, best], points[rows, best + 1]], axis=1)
        ranking = np.argsort(-scores[rows, best], kind="stable")
        zooms.append(list(map(tuple, cells[ranking].tolist())))
        starts = points[rows, np.maximum(best - 1, 0)]
        ends = points[rows, np.minimum(best + 2, _ZOOM_POINTS - 1)]
    return zooms


def _steepness(points: Array, values: Array) -> Array:
    return np.asarray(abs(np.diff(values)) / np.diff(points))


def _depth(_: Array, values: Array) -> Array:
    return np.asarray(-np.fmin(values[..., 1:], values[..., :-1]))


def _height(points: Array, values: Array) -> Array:
    return _depth(points, -values)


def _widening_pairs(x: float, spans: Sequence[Span]) -> list[Span]:
    """Pairs of points around x, from its whole span down.

    Rounding matters less for a wider pair.
    """
    lo, hi = next(span for span in spans if span[0] <= x <= span[1])
    # The ends themselves may be outside the domain by a rounding error.
    lo, hi = lo + 1e-6 * (hi - lo), hi - 1e-6 * (hi - lo)
    steps = (math.ldexp(hi - lo, -halvings) for halvings in range(16))
    return [(max(x - step, lo), min(x + step, hi)) for step in steps]


def check_defined(formula: TestedFunction, interval: Span) -> None:
    """Evaluate a function on a fine grid, so that it raises UndefinedError where it is
    not defined.
    """
    sampling = _sampling(formula, [interval])
    formula.evaluate(np.append(_grids([interval], sampling.points)[0], np.clip(0.0, *interval)))


def spread(formula: TestedFunction, spans: Sequence[Span]) -> float:
    """An estimate of how much a function varies on the spans."""
    if not spans:
        return 0.0
    values = _sampling(formula, spans).values(np.concatenate(_grids(spans, 1025)))
    values = values[np.isfinite(values)]
    return float(np.ptp(values)) if len(values) else 0.0


def steep_pairs(formula: TestedFunction, spans: Sequence[Span]) -> list[Span]:
    """Pairs of points between which a function is steep, within the spans and across the gaps
    between them.
    """
    if not spans:
        return []
    zooms = _zoom_in(_sampling(formula, spans), spans, _steepness)
    pairs = [cell for cells in zooms for cell in cells[:3]]
    if zooms and isinstance(formula, PythonFunction):
        pairs += [pair for u, _ in zooms[0][:3] for pair in _widening_pairs(u, spans)]
    for (lo, end), (start, hi) in pairwise(spans):
        # An end may be outside the domain by a rounding error, so a pair just inside is tried too.
        pairs += [(end, start), (end - 1e-6 * (end - lo), start + 1e-6 * (hi - start))]
    return pairs


def low_points(formula: TestedFunction, spans: Sequence[Span]) -> list[float]:
    """Points of the spans at which a function is low."""
    if not spans:
        return []
    zooms = _zoom_in(_sampling(formula, spans), spans, _depth)
    points = [x for cells in zooms for cell in cells[:3] for x in cell]
    return points + [lo / 2 + hi / 2 for lo, hi in spans]


def _last_inside(values: Values, inside: Array, outside: Array) -> Array:
    """Bisect between points where a constraint holds and points where it does not.

    Return the last that hold.
    """
    for _ in range(64):
        middle = inside / 2 + outside / 2
        holds = values(middle) <= 0
        inside, outside = np.where(holds, middle, inside), np.where(holds, outside, middle)
    return inside


def _where_it_holds(constraint: TestedFunction, spans: Sequence[Span]) -> list[Span]:
    """The parts of the spans where a constraint holds."""
    sampling = _sampling(constraint, spans, keep_sign=True)
    # A narrow subregion shows as a dip in positive values, and a narrow gap as a peak in negative
    # ones.
    zooms = [*_zoom_in(sampling, spans, _depth, 0.0), *_zoom_in(sampling, spans, _height, 0.0)]
    zoomed_points = np.array([0.0, *(x for cells in zooms for cell in cells for x in cell)])
    inside, outside = [], []
    for grid in _grids(spans, sampling.points):
        points = np.union1d(
            grid, zoomed_points[(zoomed_points > grid[0]) & (zoomed_points < grid[-1])]
        )
        changes = np.diff(np.pad(sampling.values(points) <= 0, 1).astype(int))
        starts, ends = np.flatnonzero(changes > 0), np.flatnonzero(changes < 0) - 1
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            inside.append((points[start], points[end]))
            outside.append((points[max(start - 1, 0)], points[min(end + 1, len(points) - 1)]))
    if not inside:
        return []
    boundaries = _last_inside(sampling.values, np.array(inside), np.array(outside))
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
            zooms = _zoom_in(_sampling(constraint, spans, keep_sign=True), spans, _depth, 0.0)
            points += [x for cells in zooms[-3:] for cell in cells for x in cell]
            spans = _where_it_holds(constraint, spans)
    return [*dict.fromkeys(points), *(lo / 2 + hi / 2 for lo, hi in spans)]
