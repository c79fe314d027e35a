"""Profiles as inline SVG, which needs no plotting library and no script."""

import math
from collections.abc import Mapping
from html import escape

from lipbench.experiment.report.profiles import Steps
from lipbench.loader.errors import printable

_WIDTH, _HEIGHT = 520, 320
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 500, 30, 272
# The Okabe-Ito colours, with dashes as a second cue.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
_DASHES = ("none", "7 3", "2 2", "9 3 2 3")


def text(value: str) -> str:
    """Users' text, as HTML that shows it literally."""
    return escape(printable(value))


def _stroke(index: int) -> str:
    colour, dashes = _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]
    return f'fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"'


def legend(styles: Mapping[str, int]) -> str:
    items = "".join(
        f'<li><svg width="34" height="10"><path d="M0 5H34" {_stroke(index)}/></svg>'
        f"{text(name)}</li>"
        for name, index in styles.items()
    )
    return f'<ul class="legend">{items}</ul>'


def step_chart(
    title: str, axis: str, base: int, profiles: Mapping[str, Steps], styles: Mapping[str, int]
) -> str:
    """Shares from 0 to 1 over a logarithmic axis of this `base`."""
    powers = [math.log(value, base) for steps in profiles.values() for value, _ in steps] or [0]
    first, last = math.floor(min(powers)), math.floor(max(powers)) + 1

    def x(power: float) -> str:
        return f"{_LEFT + (power - first) / (last - first) * (_RIGHT - _LEFT):.1f}"

    def y(share: float) -> str:
        return f"{_BOTTOM - share * (_BOTTOM - _TOP):.1f}"

    parts = [f'<text class="title" x="{_LEFT}" y="16">{title}</text>']
    for share in (0, 0.25, 0.5, 0.75, 1):
        parts.append(f'<path class="grid" d="M{_LEFT} {y(share)}H{_RIGHT}"/>')
        parts.append(
            f'<text x="{_LEFT - 6}" y="{y(share)}" dy="4" text-anchor="end">{share:g}</text>'
        )
    for power in range(first, last + 1, 1 + (last - first) // 10):
        parts.append(f'<path class="grid" d="M{x(power)} {_TOP}V{_BOTTOM}"/>')
        parts.append(f'<text class="mid" x="{x(power)}" y="{_BOTTOM + 16}">{base**power:g}</text>')
    parts.append(f'<text class="mid" x="{(_LEFT + _RIGHT) / 2}" y="{_HEIGHT - 10}">{axis}</text>')
    parts.append(
        f'<text class="mid" transform="translate(12 {y(0.5)}) rotate(-90)">share of problems</text>'
    )
    for name, steps in profiles.items():
        path = "".join(f"H{x(math.log(value, base))}V{y(share)}" for value, share in steps)
        parts.append(
            f'<path d="M{_LEFT} {_BOTTOM}{path}H{_RIGHT}" {_stroke(styles[name])}>'
            f"<title>{text(name)}</title></path>"
        )
    box = f'viewBox="0 0 {_WIDTH} {_HEIGHT}"'
    return f'<svg class="chart" role="img" aria-label="{title}" {box}>{"".join(parts)}</svg>'
