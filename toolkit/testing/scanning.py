"""A scan of a problem's callables with NumPy, for the places where a claim is most likely false.

What it finds is only promising. Whether a place refutes a claim is decided by the true values.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lipbench.loader.expression.constants import rounded
from lipbench.loader.expression.vector import Array
from lipbench.loader.scales import GOLDEN
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.subject import Tested
from lipbench.testing.unproven import Span

Values = Callable[[Array], Array]
# From points and their values, a number for each cell between two neighbours. High is promising.
Score = Callable[[Array, Array], Array]

_PROBES = 17
_NEGLIGIBLE = 1e-9  # as a share of how much a function varies
_ZOOMS = 11  # each is about 20 times closer, so that the last is between neighbouring doubles
_ZOOM_POINTS = 65


class _Sampling(NamedTuple):
    """How a function is scanned: by which values, on how many points, and at how many peaks."""

    values: Values
    points: int
    peaks: int


def _true_values(formula: Tested, offset: Fraction) -> Values:
    def values(points: Array) -> Array:
        shifted = [rounded(formula.true_value(float(x)) - offset) for x in points.ravel()]
        return np.reshape(shifted, points.shape)

    return values


def _grids(spans: Sequence[Span], count: int) -> list[Array]:
    """About `count` points, evenly spread over the spans, with a few in even the smallest."""
    length = sum(hi - lo for lo, hi in spans) or 1.0
    sizes = (max(_PROBES, round(count * ((hi - lo) / length))) for lo, hi in spans)
    return [np.unique(np.linspace(*span, size)) for span, size in zip(spans, sizes, strict=True)]


def _probes(spans: Sequence[Span]) -> Array:
    """A few points of the spans. They are not evenly spaced, or a wave could look constant."""
    lows, highs = np.transpose(spans)[:, np.linspace(0, len(spans) - 1, _PROBES).astype(int)]
    shares = np.arange(_PROBES) ** 2 * GOLDEN % 1
    return np.append(lows + shares * (highs - lows), highs[-1])


def _sampling(formula: Tested, spans: Sequence[Span], keep_sign: bool = False) -> _Sampling:
    """The callable, or the slower true values if rounding hides its shape, as in 1e12 + sin(x)."""
    if isinstance(formula, PythonFunction):  # which takes one point at a time
        return _Sampling(formula.evaluate, points=16385, peaks=16)
    probes = _probes(spans)
    true_values = map(formula.true_value, probes.tolist())
    pairs = zip(true_values, formula.evaluate(probes).tolist(), strict=True)
    known = [(true, y) for true, y in pairs if isinstance(true, Fraction) and math.isfinite(y)]
    if known:
        spread = max(true for true, _ in known) - min(true for true, _ in known)
        if max(abs(true - Fraction(y)) for true, y in known) > _NEGLIGIBLE * spread > 0:
            offset = Fraction(0) if keep_sign else known[0][0]
            return _Sampling(_true_values(formula, offset), points=4097, peaks=8)
    return _Sampling(formula.evaluate, points=65537, peaks=32)


def _scored(score: Score, points: Array, values: Array) -> Array:
    with np.errstate(all="ignore"):
        scores = score(points, values)
    return np.where(np.isnan(scores), -np.inf, scores)


def _peaks(sampling: _Sampling, spans: Sequence[Span], score: Score, below: float) -> list[Span]:
    """Brackets around the highest local maxima of a score, of those that are not above `below`."""
    peaks = []
    for grid in _grids(spans, sampling.points):
        if len(grid) < 2:
            continue
        scores = _scored(score, grid, sampling.values(grid))
        padded = np.pad(scores, 1, constant_values=-np.inf)
        cells = np.flatnonzero((scores > padded[:-2]) & (scores >= padded[2:]) & (scores <= below))
        if len(cells) > 4 * sampling.peaks:
            # The noise on one straight piece must not take the place of all other peaks.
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


def _zoomed(
    sampling: _Sampling, spans: Sequence[Span], score: Score, below: float = math.inf
) -> list[list[Span]]:
    """For each zoom, the best cell at each peak of a score, the highest first.

    Every zoom is kept, since the closest ones may show nothing but rounding.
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
    """Pairs around x, up to its whole span. Between wider ones, rounding counts for less."""
    lo, hi = next(span for span in spans if span[0] <= x <= span[1])
    # The very ends may be outside by rounding.
    lo, hi = lo + 1e-6 * (hi - lo), hi - 1e-6 * (hi - lo)
    steps = (math.ldexp(hi - lo, -halvings) for halvings in range(16))
    return [(max(x - step, lo), min(x + step, hi)) for step in steps]


def visit(formula: Tested, interval: Span) -> None:
    """Evaluate a function all over the interval, so that it shows where it is not defined."""
    sampling = _sampling(formula, [interval])
    formula.evaluate(np.append(_grids([interval], sampling.points)[0], np.clip(0.0, *interval)))


def spread(formula: Tested, spans: Sequence[Span]) -> float:
    """About how much a function varies on the spans."""
    if not spans:
        return 0.0
    values = _sampling(formula, spans).values(np.concatenate(_grids(spans, 1025)))
    values = values[np.isfinite(values)]
    return float(np.ptp(values)) if len(values) else 0.0


def steep_pairs(formula: Tested, spans: Sequence[Span]) -> list[Span]:
    """Pairs of points of the spans between which a function is steep, also across their gaps."""
    if not spans:
        return []
    zooms = _zoomed(_sampling(formula, spans), spans, _steepness)
    pairs = [cell for cells in zooms for cell in cells[:3]]
    if zooms and isinstance(formula, PythonFunction):
        pairs += [pair for u, _ in zooms[0][:3] for pair in _widening_pairs(u, spans)]
    for (lo, end), (start, hi) in pairwise(spans):
        # An end may be outside by rounding, so a pair just inside the ends is tried too.
        pairs += [(end, start), (end - 1e-6 * (end - lo), start + 1e-6 * (hi - start))]
    return pairs


def low_points(formula: Tested, spans: Sequence[Span]) -> list[float]:
    """Points of the spans at which a function is low."""
    if not spans:
        return []
    zooms = _zoomed(_sampling(formula, spans), spans, _depth)
    points = [x for cells in zooms for cell in cells[:3] for x in cell]
    return points + [lo / 2 + hi / 2 for lo, hi in spans]


def _last_inside(values: Values, inside: Array, outside: Array) -> Array:
    """Bisect between points that satisfy a constraint and points that do not."""
    for _ in range(64):
        middle = inside / 2 + outside / 2
        holds = values(middle) <= 0
        inside, outside = np.where(holds, middle, inside), np.where(holds, outside, middle)
    return inside


def _where_it_holds(constraint: Tested, spans: Sequence[Span]) -> list[Span]:
    """The parts of the spans where a constraint holds."""
    sampling = _sampling(constraint, spans, keep_sign=True)
    # A narrow subregion is a dip of positive values, and a narrow gap a peak of negative ones.
    zooms = [*_zoomed(sampling, spans, _depth, 0.0), *_zoomed(sampling, spans, _height, 0.0)]
    closer = np.array([0.0, *(x for cells in zooms for cell in cells for x in cell)])
    inside, outside = [], []
    for grid in _grids(spans, sampling.points):
        points = np.union1d(grid, closer[(closer > grid[0]) & (closer < grid[-1])])
        changes = np.diff(np.pad(sampling.values(points) <= 0, 1).astype(int))
        starts, ends = np.flatnonzero(changes > 0), np.flatnonzero(changes < 0) - 1
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            inside.append((points[start], points[end]))
            outside.append((points[max(start - 1, 0)], points[min(end + 1, len(points) - 1)]))
    if not inside:
        return []
    boundaries = _last_inside(sampling.values, np.array(inside), np.array(outside))
    return list(map(tuple, boundaries.tolist()))


def feasible_spans(interval: Span, constraints: Sequence[Tested]) -> list[Span]:
    """Where all the constraints seem to hold. Each is scanned only where those before it do."""
    spans = [interval]
    for constraint in constraints:
        if spans:
            spans = _where_it_holds(constraint, spans)
    return spans


def nearly_feasible_points(interval: Span, constraints: Sequence[Tested]) -> list[float]:
    """A point of each feasible span, and those at which a constraint comes closest to holding.

    The latter stand for subregions that are single points, which need not be doubles.
    """
    spans, points = [interval], []
    for constraint in constraints:
        if spans:
            zooms = _zoomed(_sampling(constraint, spans, keep_sign=True), spans, _depth, 0.0)
            points += [x for cells in zooms[-3:] for cell in cells for x in cell]
            spans = _where_it_holds(constraint, spans)
    return [*dict.fromkeys(points), *(lo / 2 + hi / 2 for lo, hi in spans)]
