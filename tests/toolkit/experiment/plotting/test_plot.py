"""The picture of a problem."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import lipbench
from lipbench.experiment.plotting.style import rendered
from support import MARKUP, certify


def test_a_figure_follows_the_papers_conventions():
    problem = lipbench.load("D04")
    rows = [{"problem": "D04", "x": 1.0, "trace": [0.0, 1.0], "solver": MARKUP}]
    figure = lipbench.plot(problem, rows)
    graph, trials = figure.axes
    lines = {line.get_label().partition(":")[0]: line for line in graph.lines}
    assert [lines[name].get_linestyle() for name in ("f", "g1", "g2")] == ["-", "--", "-."]
    ends = lines["feasible"].get_xdata()
    assert list(ends[~np.isnan(ends)]) == [end for span in problem.subregions for end in span]
    assert lines["optimum"].get_xydata().tolist() == [[problem.solution.x, problem.solution.f]]
    assert lines["infeasible_point"].get_xydata().tolist() == [[1, problem.objective(1)]]
    assert trials.lines[0].get_xydata().tolist() == [[0, 1], [1, 2]]
    assert b"<script>" not in rendered(figure, "svg")
    assert rendered(lipbench.plot(certify("x", id="$a_$ 网")), "png").startswith(b"\x89PNG")


def test_several_submissions_stay_apart_and_visible(cli, write, tmp_path):
    rows = json.dumps(
        [{"problem": "D01", "x": 1.0, "solver": "solve"}, {"problem": "other", "x": 0}]
    )
    files = [write(rows, f"{name}.json") for name in "abc"]
    graph = lipbench.plot("D01", files).axes[0]
    marks = [line for line in graph.lines if "solve" in line.get_label()]
    assert [line.get_label() for line in marks] == [f"suboptimal: solve ({name})" for name in "abc"]
    assert len({tuple(line.get_transform().transform((1, 0))) for line in marks}) == 3
    assert len({line.get_transform().transform((1, 0))[1] for line in marks}) == 1
    options = [word for file in files for word in ("--submission", file)]
    assert "are shown apart" in cli("plot", "D01", *options, cwd=tmp_path).stderr


def test_a_plot_goes_into_given_axes_and_gives_a_flat_objective_its_own_scale():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert lipbench.plot(certify("1e6 + sin(x)", (0, 9), "x - 7"), ax=right) is figure
    assert (len(left.lines), np.ptp(right.get_ylim()) < 3) == (0, True)


@pytest.mark.parametrize("solvers", [2, 12])
def test_the_legend_clears_the_graph_and_each_lane_has_its_own_name(solvers):
    rows = [
        {"problem": "D05", "x": 9, "solver": f"index(r={k}, trials=600)"} for k in range(solvers)
    ]
    figure = lipbench.plot("D05", rows)
    figure.draw_without_rendering()
    legend = figure.legends[0].get_window_extent()
    assert not any(legend.overlaps(axes.get_window_extent()) for axes in figure.axes)
    assert len({label.get_text() for label in figure.axes[1].get_yticklabels()}) == solvers
