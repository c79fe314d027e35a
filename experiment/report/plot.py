"""A problem drawn as in the paper's figures."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from lipbench.loader.catalogue import Catalogue, ProblemLike, load
from lipbench.loader.errors import LipbenchError, printable, quote
from lipbench.loader.problem import Problem
from lipbench.oracle.judge import judge
from lipbench.oracle.reading.reader import SubmissionLike, read_submission
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import choose_tolerances

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
_SAMPLES = 4001
_DASHES = ("--", "-.", (0, (1.5, 1.5)))
_CONSTRAINT_COLOURS = ("#d55e00", "#009e73", "#cc79a7", "#8c6d31")
_SOLVER_COLOURS = (
    "#7b3294",
    "#e69f00",
    "#56b4e9",
    "#666666",
    "#b2182b",
    "#1b7837",
    "#000000",
    "#a6761d",
)
_MOST_ROWS = len(_SOLVER_COLOURS)


def _draw_problem(axes: Axes, problem: Problem) -> None:
    solution = problem.solution
    corners = [float(b.x[0]) for f in problem.certificate.functions for b in f.breakpoints]
    marked = [*corners, *(solution.minimizers if solution else ())]
    x = np.sort(np.append(np.linspace(*problem.interval, _SAMPLES), marked))
    axes.axhline(0, color="0.6", linewidth=0.6)
    axes.plot(x, problem.objective(x), color="#0b4f8a", linewidth=1.7, label="f", zorder=3)
    for g, dashes, colour in zip(problem.constraints, cycle(_DASHES), cycle(_CONSTRAINT_COLOURS)):
        axes.plot(x, g(x), linestyle=dashes, color=colour, linewidth=1.1, label=g.name)
    if solution:
        ends = [end for lo, hi in problem.subregions for end in (lo, hi, np.nan)]
        # The marks at the ends keep a subregion visible however narrow it is.
        style = {"linewidth": 5, "solid_capstyle": "butt", "marker": "|", "markersize": 5}
        axes.plot(ends, np.zeros(len(ends)), "k", label="feasible", zorder=4, **style)  # type: ignore[arg-type]
        axes.plot(
            solution.minimizers,
            [solution.f] * len(solution.minimizers),
            "*",
            markersize=14,
            color="#f5c518",
            markeredgecolor="black",
            label="optimum",
            zorder=5,
            clip_on=False,
        )
    answer = f"x* = {solution.x:.7g}, f* = {solution.f:.7g}" if solution else "infeasible"
    axes.set_title(f"{problem.id[:40]}: {answer}", parse_math=False)
    axes.set_xlim(problem.interval)


def _draw_rows(axes: Axes, trials: Axes | None, rows: Sequence[Row]) -> None:
    for row, colour in zip(rows, _SOLVER_COLOURS, strict=False):
        result = judge(row, choose_tolerances())
        point = np.array([result.x, result.f], dtype=float)  # None is NaN, which is not drawn
        # matplotlib hides a label that starts with '_', so the verdict comes first.
        label = f"{result.verdict}: {printable(row.solver or 'submission')[:30]}"
        axes.plot(*point, "o", color=colour, fillstyle="none", ms=11, mew=2, label=label, zorder=6)
        if trials and row.trace is not None:
            numbers = np.arange(1, len(row.trace) + 1)
            trials.plot(row.trace, numbers, ".", ms=2.5, color=colour, rasterized=True)


def draw(problem: Problem, rows: Sequence[Row] = ()) -> Figure:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise LipbenchError(
            "plotting needs matplotlib; in lipbench's checkout, run: pip install '.[plot]'"
        ) from None
    if len(rows) > _MOST_ROWS:
        raise LipbenchError(f"{len(rows)} rows name {problem.id}; a picture shows {_MOST_ROWS}")
    has_trials = any(row.trace is not None for row in rows)
    figure = Figure(figsize=(8.5 if rows else 7, 5.2 if has_trials else 3.8), layout="constrained")
    if has_trials:
        axes, trials = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        trials.set_ylabel("trial")
    else:
        axes, trials = figure.subplots(), None
    (trials or axes).set_xlabel("x")
    _draw_problem(axes, problem)
    _draw_rows(axes, trials, rows)
    legend = axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def rows_for(problem: Problem, rows: Sequence[Row]) -> list[Row]:
    chosen = [row for row in rows if row.problem.id == problem.id]
    if not chosen:
        raise LipbenchError(f"the submission has no row for {quote(problem.id)}")
    return chosen


def plot(problem: ProblemLike, submission: SubmissionLike | None = None) -> Figure:
    """The problem as a matplotlib figure, with a submission's points and trials if one is given."""
    found = load(problem)
    if submission is None:
        return draw(found)
    return draw(found, rows_for(found, read_submission(submission, Catalogue(found)).rows))


def rendered(figure: Figure, format: str, dpi: int = 130) -> bytes:
    out = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(out, format=format, dpi=dpi)
    return out.getvalue()
