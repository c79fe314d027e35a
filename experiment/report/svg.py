"""A chart as inline SVG, which needs no plotting library and no script."""

import math
from collections.abc import Iterable
from html import escape

from lipbench.experiment.comparison.curves import Chart
from lipbench.experiment.plotting.style import style
from lipbench.loader.errors import printable

_WIDTH, _HEIGHT = 440, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 408, 30, 252


def text(value: str) -> str:
    """Users' text, as HTML that shows it literally."""
    return escape(printable(value))


def _stroke(index: int) -> str:
    colour, dashes, _ = style(index)
    pattern = " ".join(f"{2 * length:g}" for length in dashes) or "none"
    return f'fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{pattern}"'


def legend(chart: Chart) -> str:
    items = "".join(
        f'<li><svg width="44" height="10"><path d="M0 5H44" {_stroke(chart.styles[name])}/></svg>'
        f"{text(chart.labels[name])}</li>"
        for name in chart.curves.lines
    )
    return f'<ul class="legend">{items}</ul>'


def to_svg(chart: Chart) -> str:
    first, last = chart.powers

    def x(power: float) -> str:
        return f"{_LEFT + (power - first) / (last - first) * (_RIGHT - _LEFT):.1f}"

    def y(share: float) -> str:
        return f"{_BOTTOM - share * (_BOTTOM - _TOP):.1f}"

    def corners(steps: Iterable[tuple[float, float]]) -> list[str]:
        points, level = [f"{_LEFT} {_BOTTOM}"], y(0)
        # Of the steps that fall on one place, the last is enough.
        for place, share in {x(math.log(value, chart.base)): s for value, s in steps}.items():
            points += f"{place} {level}", f"{place} {(level := y(share))}"
        return [*points, f"{_RIGHT} {level}"]

    parts = [f'<text class="title" x="{_LEFT}" y="16">{chart.title}</text>']
    for share in (0, 0.25, 0.5, 0.75, 1):
        parts.append(f'<path class="grid" d="M{_LEFT} {y(share)}H{_RIGHT}"/>')
        parts.append(
            f'<text x="{_LEFT - 6}" y="{y(share)}" dy="4" text-anchor="end">{share:g}</text>'
        )
    for power, label in chart.ticks(7).items():
        parts.append(f'<path class="grid" d="M{x(power)} {_TOP}V{_BOTTOM}"/>')
        parts.append(f'<text class="mid" x="{x(power)}" y="{_BOTTOM + 16}">{label}</text>')
    middle = (_LEFT + _RIGHT) / 2
    parts.append(f'<text class="mid" x="{middle}" y="{_HEIGHT - 10}">{chart.axis}</text>')
    parts.append(
        f'<text class="mid" transform="translate(15 {y(0.5)}) rotate(-90)">share solved</text>'
    )
    for name, zone in chart.curves.zones.items():
        worst, best = (corners((step[0], step[k]) for step in zone) for k in (1, 2))
        colour = style(chart.styles[name]).colour
        parts.append(f'<path d="M{"L".join(worst + best[::-1])}Z" fill="{colour}" opacity="0.15"/>')
    for name, steps in chart.curves.lines.items():
        parts.append(
            f'<path d="M{"L".join(corners(steps))}" {_stroke(chart.styles[name])}>'
            f"<title>{text(name)}</title></path>"
        )
    box = f'viewBox="0 0 {_WIDTH} {_HEIGHT}"'
    return f'<svg class="chart" role="img" aria-label="{chart.title}" {box}>{"".join(parts)}</svg>'
