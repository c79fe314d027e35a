"""Drawing a curve as a figure that fits one column of a journal."""

from __future__ import annotations

from bisect import bisect_right
from functools import partial
from typing import TYPE_CHECKING, Any

from lipbench.experiment.comparison.curves import Curve
from lipbench.experiment.comparison.names import SolverInfo, Solvers
from lipbench.experiment.plotting.style import add_legend, new_figure, shortened, style
from lipbench.experiment.report.axes import Axis, corners, x_axis, y_axis
from lipbench.experiment.report.cells import marks_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMN_INCHES, _POINTS, _MARKERS = 3.4, 8, 4
_LEGEND_KEY = {
    "d": "uses derivatives",
    "L": "uses known constants",
    "L?": "may use known constants",
}


def _label(solver: SolverInfo) -> str:
    marks = ",".join(marks_of(solver))
    return shortened(solver.label, 38) + (f" [{marks}]" if marks else "")


def _draw_lines(
    axes: Axes, curve: Curve, solvers: Solvers, horizontal_axis: Axis, vertical_axis: Axis
) -> list[Any]:
    """Draw each solver's line and band, and return the handles for the legend."""
    handles = []
    for position, (name, steps) in enumerate(curve.lines.items()):
        colour, dashes, marker = style(solvers[name].style)
        plot_line = partial(axes.plot, color=colour, linewidth=1.1, dashes=dashes or (None, None))
        handles += plot_line([], [], marker=marker, ms=4, mfc="white", mew=0.8)
        if band := curve.drawn_bands.get(name):
            lower, upper = (
                corners(((s[0], s[k]) for s in band), horizontal_axis, vertical_axis)
                for k in (1, 2)
            )
            (x, low), (_, high) = zip(*lower, strict=True), zip(*upper, strict=True)
            axes.fill_between(x, low, high, step="post", color=colour, alpha=0.12, linewidth=0)
        if not (points := corners(steps, horizontal_axis, vertical_axis)):
            continue
        x, y = zip(*points, strict=True)
        plot_line(x, y, drawstyle="steps-post", clip_on=False)
        # Each solver's markers are at different places, so that lines that coincide stay visible.
        shares = ((k + (position + 0.5) / len(curve.lines)) / _MARKERS for k in range(_MARKERS))
        places = [x[0] * (horizontal_axis.high / x[0]) ** share for share in shares]
        heights = [y[bisect_right(x, place) - 1] for place in places]
        axes.plot(
            places,
            heights,
            linestyle="none",
            color=colour,
            zorder=3,
            clip_on=False,
            marker=marker,
            ms=4,
            mfc="white",
            mew=0.8,
        )
    return handles


def to_figure(curve: Curve, solvers: Solvers) -> Figure:
    labels = [_label(solvers[name]) for name in curve.lines]
    marks = {mark for name in curve.lines for mark in marks_of(solvers[name])}
    meanings = [f"[{mark}] {text}" for mark, text in _LEGEND_KEY.items() if mark in marks]
    lines = ["; ".join(meanings[:2]), *meanings[2:], curve.about_bands if curve.drawn_bands else ""]
    key = "\n".join(filter(None, lines))
    columns = 2 if max(map(len, labels), default=0) <= 18 else 1
    rows = -(-len(labels) // columns) + len(key.splitlines())
    figure = new_figure(_COLUMN_INCHES, 2.4 + 0.145 * rows)
    axes, horizontal_axis, vertical_axis = figure.subplots(), x_axis(curve), y_axis(curve)
    axes.set_xscale("log", base=curve.base)
    axes.set_yscale("log" if vertical_axis.is_logarithmic else "linear")
    handles = _draw_lines(axes, curve, solvers, horizontal_axis, vertical_axis)
    if not labels or (vertical_axis.is_logarithmic and not any(curve.lines.values())):
        reason_empty = "most runs have no feasible trial" if labels else "no run has this cost"
        axes.text(0.5, 0.5, reason_empty, ha="center", size=_POINTS, transform=axes.transAxes)
    axes.set_xticks(list(horizontal_axis.ticks), list(horizontal_axis.ticks.values()))
    axes.set_yticks(list(vertical_axis.ticks), list(vertical_axis.ticks.values()))
    axes.set_xlim(horizontal_axis.low, horizontal_axis.high)
    axes.set_ylim(
        (vertical_axis.low, vertical_axis.high) if vertical_axis.is_logarithmic else (-0.02, 1.03)
    )
    axes.set_xlabel(curve.x_label, size=_POINTS)
    axes.set_ylabel(curve.y_label, size=_POINTS)
    axes.tick_params(labelsize=_POINTS)
    axes.tick_params(which="minor", labelbottom=False, labelleft=False, left=False)
    axes.grid(color="0.9", linewidth=0.5)
    if labels:
        add_legend(
            figure,
            handles,
            labels,
            loc="outside lower center",
            ncols=columns,
            fontsize=_POINTS - 0.5,
            handlelength=3.4,
            labelspacing=0.3,
            columnspacing=1,
            title=key or None,
            title_fontsize=_POINTS - 1.5,
        )
    return figure
