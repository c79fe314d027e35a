"""A problem drawn as in the paper's figures, with solvers' answers and trials."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lipbench.experiment.plotting.problem import draw_problem
from lipbench.experiment.plotting.style import add_legend, new_figure, rendered, shortened, style
from lipbench.loader.arguments import check_arguments, refuse_argument
from lipbench.loader.catalogue import Catalogue, ProblemLike, one_problem
from lipbench.loader.errors import LipbenchError, option, quote
from lipbench.loader.problem import Problem
from lipbench.oracle.guarantee.verdict import Guarantee, feasible_answer
from lipbench.oracle.judge import judge
from lipbench.oracle.reading.joining import joined_rows
from lipbench.oracle.reading.submission_files import Submissions, read_parts
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import Tolerances, choose_tolerances, limits_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
_MOST_SOLVERS = 24
_LEGEND_ROWS, _SOLVERS_BESIDE = 17, 6

Answers = dict[str, list[Row]]  # by solver


def answers_in(
    problem: Problem, submissions: Submissions | None, encoding: str | None = None
) -> tuple[Answers, list[str]]:
    """The rows of the submissions that are for this problem, by solver, and the notices from
    reading them.
    """
    if submissions is None:
        return {}, []
    files = read_parts(submissions, Catalogue(only=problem), encoding)
    names, parts, notices = files.names, list(files.rows), files.notices
    for name, file in zip(names, parts, strict=True):
        notices += file.notices
        may_be_empty = file.is_a_shard and any(part.rows for part in parts)
        if not (file.rows or may_be_empty):
            raise LipbenchError(
                f"{name}: there is no row for {quote(problem.id)}; give a submission that answers "
                "this problem"
            )
    rows_without_repeats, joined = joined_rows(names, parts)
    answers: Answers = {}
    for part, rows in enumerate(rows_without_repeats):
        for row in rows:
            answers.setdefault(joined.names[part, row.solver or ""], []).append(row)
    if len(answers) > _MOST_SOLVERS:
        raise LipbenchError(
            f"there are {len(answers)} solvers; a picture shows {_MOST_SOLVERS} at most, so give "
            "fewer submissions"
        )
    notices += [*joined.about_names, *joined.about_runs, *files.about_empty, *joined.incomplete]
    return answers, notices


def _draw_answers(axes: Axes, answers: Answers, tolerances: Tolerances) -> list[Any]:
    """Mark the answers.

    A mark that would hide another is moved aside, with a line to its true place.
    """
    from matplotlib.transforms import offset_copy

    a, b = axes.get_xlim()
    root_figure: Any = axes.figure.figure
    marks, places = [], list[Any]()
    for solver, rows in answers.items():
        results = [judge(row, tolerances) for row in rows]
        # None becomes NaN, which is not drawn
        points = np.array([(r.x, r.f) for r in results], dtype=float)
        hidden_marks = sum(bool((abs(points[:, :1] - x) < (b - a) / 60).any()) for x in places)
        places.append(points[:, 0])
        verdicts = Counter(result.verdict for result in results)
        summary = ", ".join(f"{n} {verdict}" for verdict, n in verdicts.most_common(2))
        if len(rows) == 1:
            summary = results[0].verdict
        elif len(verdicts) > 2:
            summary += ", …"
        colour, _, marker = style(sorted(answers).index(solver))
        finite_points = points[np.isfinite(points).all(axis=1)]
        shift = (
            min(14, 150 / len(answers)) * hidden_marks * (-1 if points[0, 0] > (a + b) / 2 else 1)
        )
        axes.update_datalim(finite_points)
        for place in finite_points.tolist() if hidden_marks else ():
            line = {"arrowstyle": "-", "lw": 0.6, "color": "0.3", "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", place, (shift, 0), textcoords="offset points", arrowprops=line)
            axes.plot(*place, ".", color="0.2", ms=3, zorder=6)
        size = 11 if len(answers) < 8 else 8
        shifted_transform = offset_copy(axes.transData, root_figure, x=shift, units="points")
        label = f"{summary}: {shortened(solver, 30)}"
        marks += axes.plot(
            *points.T,
            marker,
            label=label,
            transform=shifted_transform,
            color=colour,
            fillstyle="none",
            ms=size,
            mew=1.5,
            zorder=6,
        )
    return marks


def _draw_trials(axes: Axes, answers: Answers) -> None:
    """Draw each trial against its number.

    With several solvers, each gets its own horizontal band.
    """
    for index, (solver, rows) in enumerate(answers.items()):
        colour, _, marker = style(sorted(answers).index(solver))
        for row in rows:
            if row.trace is not None:
                y = np.arange(1.0, len(row.trace) + 1)
                y = y if len(answers) == 1 else index + 0.4 - 0.8 * y / len(y)
                size = 2.5 if len(answers) == 1 else 1.5
                axes.plot(row.trace, y, ".", ms=size, color=colour, rasterized=True)
        if len(answers) > 1:
            x = np.array([row.x for row in rows], dtype=float)
            axes.plot(x, [index] * len(x), marker, ms=7, color="black", mfc="white", zorder=3)
    if len(answers) == 1:
        axes.set_ylabel("trial")
        return
    labels = [shortened(solver, 30) for solver in answers]
    axes.set_yticks(range(len(answers)), labels, size=8, parse_math=False)
    axes.set_ylim(len(answers) - 0.5, -0.5)
    axes.hlines(np.arange(1, len(answers)) - 0.5, *axes.get_xlim(), color="0.85", linewidth=0.5)


def _draw_open(axes: Axes, answers: Answers, tolerances: Tolerances) -> Any:
    """Shade the stretches that each solver's trials leave open. Each repeat gets its own strip."""
    for index, rows in enumerate(answers.values()):
        top, height = 1 - (index + 0.05) / len(answers), 0.9 / len(answers) / len(rows)
        for k, row in enumerate(rows, 1):
            (a, b), result = row.problem.interval, judge(row, tolerances)
            limits = limits_for(row.problem, tolerances)
            starts, ends = Guarantee(row, feasible_answer(result), limits).left_open
            # Stretches that are too close to be told apart in the picture are drawn as one.
            visible_gaps = np.flatnonzero(starts[1:] - ends[:-1] > (b - a) / 2000)
            starts = np.append(starts[:1], starts[visible_gaps + 1])
            ends = np.append(ends[visible_gaps], ends[-1:])
            spans, strip = list(zip(starts, ends - starts, strict=True)), (top - k * height, height)
            bars = axes.broken_barh(
                spans,
                strip,
                transform=axes.get_xaxis_transform(),
                color="#f4b6ae",
                lw=0.6,  # the outline keeps a narrow stretch visible
                zorder=0.5,
                label="left open by the trials",
            )
    return bars


def draw(
    problem: Problem,
    answers: Answers,
    tolerances: Tolerances,
    ax: Axes | None = None,
    guaranteed: bool = False,
) -> Figure:
    if guaranteed and not answers:
        raise LipbenchError(
            f"{option('guaranteed')} shows the stretches that a solver's trials leave open, so it "
            f"needs a submission; give one with {option('submission')}"
        )
    if guaranteed and ax is not None:
        raise LipbenchError(
            "`guaranteed` shows the open stretches in a second panel, among the trials, so it "
            "cannot draw into your own axes; leave out `ax`"
        )
    entries = len(problem.functions) + (3 if guaranteed else 2) + len(answers)
    is_legend_below = (entries > _LEGEND_ROWS or len(answers) > _SOLVERS_BESIDE) and ax is None
    axes, trials = ax, None
    if axes is None:
        has_trials = any(row.trace is not None for rows in answers.values() for row in rows)
        panel = max(1.4, 0.27 * len(answers)) if has_trials or guaranteed or len(answers) > 1 else 0
        columns = 3 if answers else 8
        legend = 0.19 * -(-entries // columns) if is_legend_below else 0
        figure = new_figure(9.5 if answers or is_legend_below else 7, 3.8 + panel + legend)
        if panel:
            axes, trials = figure.subplots(2, sharex=True, height_ratios=(3.4, panel))
        else:
            axes = figure.subplots()
    assert axes is not None
    (trials or axes).set_xlabel("x")
    handles = draw_problem(axes, problem) + _draw_answers(axes, answers, tolerances)
    if trials:
        _draw_trials(trials, answers)
        if guaranteed:
            handles.append(_draw_open(trials, answers, tolerances))
    labels = [handle.get_label() for handle in handles]
    root_figure: Any = axes.figure.figure
    if is_legend_below:
        add_legend(
            root_figure, handles, labels, loc="outside lower center", ncols=columns, fontsize=8
        )
    elif ax is None:
        add_legend(root_figure, handles, labels, loc="outside right upper")
    else:
        add_legend(axes, handles, labels, ncols=1 + entries // 9, fontsize="small")
    result: Figure = root_figure
    return result


def plot(
    problem: ProblemLike,
    submission: Submissions | None = None,
    ax: Axes | None = None,
    *,
    guaranteed: bool = False,
    tolerance: str = "default",
    feasibility_tol: float | None = None,
    gap_tol: float | None = None,
) -> Figure:
    """Draw a problem, with solvers' answers and trials.

    It needs the extra `plot`.

    Args:
        problem: An id such as "D01", the path of a document, or a Problem.
        submission: A path ("-" is standard input), what `run` returns, rows in any layout, a
            DataFrame, or a list of those.
        ax: Axes of your own to draw in. The trials are then left out.
        guaranteed: Shade the stretches that each solver's trials leave open.
        tolerance: The preset: "default", "strict" or "paper".
        feasibility_tol: If given, feasible means every g(x) <= this.
        gap_tol: If given, optimal means f(x) - f* <= this.

    Returns:
        The matplotlib Figure.

    >>> lipbench.plot("D01", {"D01": 1.05739}).savefig("d01.png")
    """
    check_arguments(guaranteed=guaranteed)
    if not (ax is None or (hasattr(ax, "add_artist") and hasattr(ax, "get_xlim"))):
        refuse_argument("ax", "matplotlib's Axes", ax)
    loaded = one_problem(problem)
    tolerances = choose_tolerances(tolerance, feasibility_tol, gap_tol)
    figure = draw(loaded, answers_in(loaded, submission)[0], tolerances, ax, guaranteed)
    if ax is None:
        # A notebook cannot display a figure until pyplot has been used, so give it this method.
        vars(figure)["_repr_png_"] = partial(rendered, figure, "png", 100)
    return figure
