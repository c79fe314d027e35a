"""The paper's experiment, profiles, the report and the figures."""

import csv
import json
from html.parser import HTMLParser
from math import inf

import numpy as np
import pytest
from matplotlib.figure import Figure

import lipbench
from lipbench.experiment.report.drawing import rendered
from lipbench.experiment.report.profiles import distribution, performance_profiles, zone
from lipbench.experiment.solvers.pijavskii import minimise
from support import TABLES, certify, stored

MARKUP = "<script>alert(1)</script>\"'><img src=x>$a_$"


def test_tables_iii_and_iv_are_reproduced(cli):
    ours = json.loads(cli("reproduce", "--json").stdout)["results"]
    pairs = list(zip(ours, stored("data/v1/tables.json")["results"], strict=True))
    assert len(pairs) == 20
    assert sum(a["iterations"] == b["iterations"] for a, b in pairs) >= 17
    for row, printed in pairs:
        assert (row["problem"], row["penalty"]) == (printed["problem"], printed["penalty"])
        for field in ("iterations", "evaluations"):
            assert row[field] == pytest.approx(printed[field], rel=0.005)
    assert lipbench.check_submission(ours, tolerance="paper").passed


def test_the_example_submission_is_the_printed_tables():
    rows = csv.DictReader(TABLES.read_text().splitlines())
    assert [(r["problem"], float(r["x"]), float(r["f"]), int(r["evaluations"])) for r in rows] == [
        (r["problem"], r["x"], r["f"], r["evaluations"])
        for r in stored("data/v1/tables.json")["results"]
    ]


def test_pijavskii_tries_the_ends_and_then_the_saw_tooth_minimum():
    trials = []
    found = minimise(lambda x: trials.append(x) or abs(x - 1), 0, 4, 2, 0.01)
    assert trials[:3] == [0, 4, 1.5]
    assert (found.iterations, found.x) == (len(trials), pytest.approx(1, abs=0.01))
    assert found.lower_bound <= 0


def test_profiles_follow_their_definitions():
    costs = {"a": [10, 40, inf, inf], "b": [20, 10, 30, inf]}
    assert performance_profiles(costs) == {"a": [(1, 0.25), (4, 0.5)], "b": [(1, 0.5), (2, 0.75)]}
    runs = [[10, inf], [20, 10], []]
    assert distribution(runs) == [(10, 1 / 3), (20, 1 / 2)]
    assert zone(runs) == [(10, 1 / 3, 1 / 3), (20, 1 / 3, 2 / 3)]
    assert zone([[1], [2]]) == zone([[1, 2], [3]]) == []


class Page(HTMLParser):
    """The tags and attributes of a page, and the rows of the table under each heading."""

    def __init__(self, html):
        super().__init__()
        self.names, self.tables, self.heading, self.open = set(), {}, None, None
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.names |= {tag, *dict(attrs)}
        self.open = tag
        if tag == "tr":
            self.tables[self.heading].append([])

    def handle_endtag(self, tag):
        self.open = None

    def handle_data(self, data):
        if self.open in ("h1", "h2"):
            self.heading, self.tables[data] = data, []
        elif self.open in ("td", "th"):
            self.tables[self.heading][-1].append(data.strip())


def test_the_report_keeps_kinds_of_cost_apart_and_names_as_text(cli, write):
    best = lipbench.load("D01").solution.x

    def solver(task):
        return [task.evaluate_ordered(x) and x for x in (0.5, best, 0.0)][1]

    counted = write(lipbench.run(solver, ["D01", "D02"], name=MARKUP).to_json(), "a.json")
    row = {"problem": "D01", "x": 0.5, "trace": [0, 0.1, best], "evaluations": 1}
    failed = {"problem": "D02", "status": "failed", "message": MARKUP}
    page = Page(cli("report", counted, write(json.dumps([row, failed]), "own.json")).stdout)
    assert not page.names & {"script", "img", "link", "src", "href"}
    assert "svg" in page.names
    assert page.tables["Verdicts"][:2] == [
        ["problem", MARKUP, "own"],
        ["D01", "optimal", "suboptimal"],
    ]
    assert page.tables["Cost: counted by the harness"] == [
        ["problem", MARKUP],
        ["D01", "4"],
        ["D02", "not reached"],
        ["mean", "> 4"],
    ]
    assert page.tables["Cost: self-reported traces"][:2] == [["problem", "own"], ["D01", "3"]]
    assert page.tables["Cost: self-reported totals"][1] == ["D01", "not reached"]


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
