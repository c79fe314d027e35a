"""Drawing a problem's functions, feasible set and optimum."""

from __future__ import annotations

from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from lipbench.experiment.plotting.style import shortened
from lipbench.loader.expression.vector import Array
from lipbench.loader.function import Function
from lipbench.loader.problem import Problem
from lipbench.loader.scales import Spans

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLES = 4001
_DASHES = ("--", "-.", (0, (1.5, 1.5)))
_COLOURS = ("#d55e00", "#009e73", "#cc79a7", "#8c6d31", "#e69f00", "#666666", "#7b3294")
_GOLD = "#f5c518"
# If f or the constraints would take less than this share of the height, they get separate y axes.
_LEAST_SHARE = 0.03


def _values(x: Array, function: Function, domain: Spans | None) -> Array:
    """A function's values. Outside a partial problem's domain they are NaN, which is not drawn."""
    inside = np.full(len(x), domain is None)
    for lo, hi in domain or ():
        inside |= (lo <= x) & (x <= hi)
    return np.where(inside, function(x), np.nan)


def _extent(*values: Any) -> float:
    joined = np.concatenate([np.ravel(value) for value in values])
    return float(np.ptp(joined[np.isfinite(joined)])) if np.isfinite(joined).any() else 0.0


def _needs_two_scales(f: Array, constraints: list[Array]) -> bool:
    extents = [extent for extent in (_extent(f), _extent(0, *constraints)) if extent]
    return bool(extents) and min(extents) < _LEAST_SHARE * _extent(0, f, *constraints)


def _answer(problem: Problem) -> str:
    """The solution as text for the title. In a short interval far from zero, x gets more digits."""
    if (solution := problem.solution) is None:
        return "infeasible"
    a, b = problem.interval
    digits = 7 if abs(solution.x) < 1e3 * (b - a) else 13
    return f"x* = {solution.x:.{digits}g}, f* = {solution.f:.7g}"


def draw_problem(axes: Axes, problem: Problem) -> list[Any]:
    """Draw a problem, and return the lines for the legend."""
    solution = problem.solution
    corners = [float(b.x[0]) for f in problem.certificate.functions for b in f.breakpoints]
    marked_points = [*corners, *(solution.minimizers if solution else ())]
    domains = [function.domain for function in problem.document.functions]
    marked_points += [end for domain in domains for span in domain or () for end in span]
    x = np.sort(np.append(np.linspace(*problem.interval, _SAMPLES), marked_points))
    f, *constraints = map(partial(_values, x), problem.functions, domains)
    lines = axes.plot(x, f, color="#0b4f8a", linewidth=1.7, label="f", zorder=3)
    constraint_axes = axes
    if _needs_two_scales(f, constraints):
        constraint_axes = axes.twinx()
        axes.set(ylabel="f", zorder=constraint_axes.get_zorder() + 1, facecolor="none")
        constraint_axes.set_ylabel("constraints") if constraints else constraint_axes.set(
            yticks=[], ylim=(-0.03, 1)
        )
    constraint_axes.axhline(0, color="0.6", linewidth=0.6)
    width, alpha = (1.1, None) if len(constraints) <= 5 else (0.7, 0.75)
    line_styles = zip(cycle(_DASHES), cycle(_COLOURS))
    for g, y, (dashes, colour) in zip(problem.constraints, constraints, line_styles, strict=False):
        lines += constraint_axes.plot(
            x, y, linestyle=dashes, color=colour, label=g.name, linewidth=width, alpha=alpha
        )
    if solution:
        ends = [end for lo, hi in problem.subregions for end in (lo, hi, np.nan)]
        # The marks at the ends keep a subregion visible however narrow it is.
        lines += constraint_axes.plot(
            ends,
            np.zeros(len(ends)),
            "k",
            label="feasible",
            zorder=4,
            linewidth=5,
            solid_capstyle="butt",
            marker="|",
            markersize=5,
        )
        for lo, hi in solution.intervals or ():
            axes.plot((lo, hi), (solution.f,) * 2, color=_GOLD, linewidth=5, zorder=4.5)
        best = solution.minimizers, [solution.f] * len(solution.minimizers)
        lines += axes.plot(
            *best,
            "*",
            label="optimum",
            zorder=5,
            clip_on=False,
            markersize=14,
            color=_GOLD,
            markeredgecolor="black",
        )
    axes.set_title(f"{shortened(problem.id, 40)}: {_answer(problem)}", parse_math=False)
    axes.set_xlim(problem.interval)
    return lines
