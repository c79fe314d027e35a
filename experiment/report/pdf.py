"""A chart as a figure for one column of a journal."""

from __future__ import annotations

from bisect import bisect_right
from typing import TYPE_CHECKING, Any

from lipbench.experiment.comparison.curves import Chart
from lipbench.experiment.plotting.style import add_legend, new_figure, shortened, style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMN_INCHES, _POINTS, _MARKERS = 3.4, 8, 4


def to_figure(chart: Chart) -> Figure:
    lines, (first, last) = chart.curves.lines, chart.powers
    labels = [shortened(chart.labels[name], 42) for name in lines]
    columns = 2 if max(map(len, labels), default=0) <= 18 else 1
    figure = new_figure(_COLUMN_INCHES, 2.4 + 0.145 * -(-len(labels) // columns))
    axes = figure.subplots()
    start, end = float(chart.base) ** first, float(chart.base) ** last
    axes.set_xscale("log", base=chart.base)
    handles = []
    for rank, (name, steps) in enumerate(lines.items()):
        colour, dashes, marker = style(chart.styles[name])
        if zone := chart.curves.zones.get(name):
            x, worst, best = zip(*zone, (end, *zone[-1][1:]), strict=True)
            axes.fill_between(x, worst, best, step="post", color=colour, alpha=0.15, linewidth=0)
        x, y = zip((start, 0.0), *steps, (end, steps[-1][1] if steps else 0.0), strict=True)
        look: Any = {"color": colour, "linewidth": 1.1, "dashes": dashes or (None, None)}
        axes.plot(x, y, drawstyle="steps-post", clip_on=False, **look)
        # Each solver's markers stand at other places, so lines that coincide stay visible.
        shares = ((k + (rank + 0.5) / len(lines)) / _MARKERS for k in range(_MARKERS))
        places = [start * (end / start) ** share for share in shares]
        heights = [y[bisect_right(x, place) - 1] for place in places]
        mark: Any = {
            "marker": marker,
            "markersize": 4,
            "markerfacecolor": "white",
            "markeredgewidth": 0.8,
        }
        axes.plot(places, heights, linestyle="none", color=colour, zorder=3, **mark)
        handles += axes.plot([], [], **look, **mark)
    if not lines:
        axes.text(
            0.5, 0.5, "no run has this cost", ha="center", size=_POINTS, transform=axes.transAxes
        )
    ticks = chart.ticks(6)
    axes.set_xticks([float(chart.base) ** power for power in ticks], list(ticks.values()))
    axes.set(xlim=(start, end), ylim=(-0.02, 1.03))
    axes.set_xlabel(chart.axis, size=_POINTS)
    axes.set_ylabel("share solved", size=_POINTS)
    axes.tick_params(labelsize=_POINTS)
    axes.tick_params(which="minor", labelbottom=False)
    axes.grid(color="0.9", linewidth=0.5)
    if lines:
        options = {
            "fontsize": _POINTS - 0.5,
            "handlelength": 3.4,
            "labelspacing": 0.3,
            "columnspacing": 1,
        }
        add_legend(figure, handles, labels, loc="outside lower center", ncols=columns, **options)
    return figure
