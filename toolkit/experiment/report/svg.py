"""Drawing a curve as inline SVG, which needs no plotting library and no script."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import pairwise

from lipbench.experiment.comparison.curves import Curve
from lipbench.experiment.comparison.names import SolverInfo, Solvers
from lipbench.experiment.plotting.style import style
from lipbench.experiment.report.axes import corners, x_axis, y_axis
from lipbench.loader.errors import printable

_WIDTH, _HEIGHT = 440, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 68, 412, 30, 252


def text(value: str) -> str:
    """Users' text, as HTML that shows it literally."""
    return escape(printable(value))


def _stroke(solver: SolverInfo) -> str:
    colour, dashes, _ = style(solver.style)
    pattern = " ".join(f"{2 * length:g}" for length in dashes) or "none"
    return f'fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{pattern}"'


def sample(solver: SolverInfo) -> str:
    """A short piece of the solver's line, for a legend."""
    return f'<svg width="44" height="10"><path d="M0 5H44" {_stroke(solver)}/></svg>'


def _path(points: Sequence[tuple[int, int]]) -> str:
    """The SVG path of a step curve: horizontally to each point's x, and then vertically
    to its y.
    """
    steps = (f"H{x}V{y}" for (_, before), (x, y) in pairwise(points) if y != before)
    return f"M{points[0][0]} {points[0][1]}{''.join(steps)}H{points[-1][0]}"


def to_svg(curve: Curve, solvers: Solvers) -> str:
    horizontal_axis, vertical_axis = x_axis(curve), y_axis(curve)

    def x(value: float) -> int:
        return round(_LEFT + horizontal_axis.share(value) * (_RIGHT - _LEFT))

    def y(value: float) -> int:
        return round(_BOTTOM - vertical_axis.share(value) * (_BOTTOM - _TOP))

    def in_pixels(steps: Iterable[tuple[float, float]]) -> list[tuple[int, int]]:
        """A curve's corners in pixels. If several have the same x, only the last is kept."""
        return list(
            {
                x(place): y(value)
                for place, value in corners(steps, horizontal_axis, vertical_axis)
            }.items()
        )

    parts = [f'<text class="title" x="{_LEFT}" y="16">{curve.title}</text>']
    for value, label in vertical_axis.ticks.items():
        parts.append(f'<path class="grid" d="M{_LEFT} {y(value)}H{_RIGHT}"/>')
        place = f'x="{_LEFT - 5}" y="{y(value)}" dy="4"'
        parts.append(f'<text {place} text-anchor="end">{label}</text>')
    for value, label in horizontal_axis.ticks.items():
        parts.append(f'<path class="grid" d="M{x(value)} {_TOP}V{_BOTTOM}"/>')
        parts.append(f'<text class="mid" x="{x(value)}" y="{_BOTTOM + 16}">{label}</text>')
    middle = (_LEFT + _RIGHT) / 2
    parts.append(f'<text class="mid" x="{middle}" y="{_HEIGHT - 10}">{curve.x_label}</text>')
    for k, line in enumerate(curve.y_label.split("\n")):
        rotation = f"translate({12 + 14 * k} {(_TOP + _BOTTOM) / 2}) rotate(-90)"
        parts.append(f'<text class="mid" transform="{rotation}">{line}</text>')
    for name, band in curve.drawn_bands.items():
        lower, upper = (in_pixels((step[0], step[k]) for step in band) for k in (1, 2))
        fill = f'fill="{style(solvers[name].style).colour}" opacity="0.12"'
        return_path = [(place, level) for (place, _), (_, level) in pairwise(upper[::-1])]
        parts.append(
            f'<path d="{_path([*lower, *return_path, (upper[0][0], lower[0][1])])}Z" {fill}/>'
        )
    for name, steps in curve.lines.items():
        if points := in_pixels(steps):
            title = f"<title>{text(solvers[name].label)}</title>"
            parts.append(f'<path d="{_path(points)}" {_stroke(solvers[name])}>{title}</path>')
    box = f'viewBox="0 0 {_WIDTH} {_HEIGHT}"'
    return f'<svg class="chart" role="img" aria-label="{curve.title}" {box}>{"".join(parts)}</svg>'
