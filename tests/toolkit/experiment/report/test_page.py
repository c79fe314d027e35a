"""What the page says."""

import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest

import lipbench
from lipbench.experiment.report.pdf import to_figure
from made_up import ROWS, columns, row
from support import HANSEN, MARKUP, PROBLEMS, certify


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
    own = {"problem": "D01", "x": best, "trace": [0, 0.1, best], "evaluations": 1}
    failed = {"problem": "D02", "status": "failed", "message": MARKUP}
    page = Page(cli("report", counted, write(json.dumps([own, failed]), "own.json")).stdout)
    assert not page.names & {"script", "img", "link", "src", "href"}
    assert "svg" in page.names
    assert page.tables["Verdicts"][:2] == [
        ["problem", MARKUP, "own"],
        ["D01", "optimal", "optimal"],
    ]
    assert page.tables["Cost: counted by the harness"] == [
        ["problem", MARKUP],
        ["D01", "4"],
        ["D02", "not reached"],
        ["mean", "> 4"],
    ]
    assert page.tables["Cost: self-reported traces"][:2] == [["problem", "own"], ["D01", "3"]]
    assert page.tables["Cost: self-reported totals"][1] == ["D01", "1"]


def test_long_tables_fold_away(cli, write):
    original = lipbench.load("D01").document
    ids = [f"p{k}" for k in range(60)]
    many = [lipbench.Problem(original.model_copy(update={"id": id})) for id in ids]
    rows = write(json.dumps([{"problem": id, "x": 1} for id in ids]), "rows.json")
    page = cli("report", rows, "--problems", write(lipbench.export("json", many))).stdout
    assert "p59" in page
    assert "p59" not in re.sub(r"(?s)<details>.*?</details>", "", page)


def test_the_conditions_and_what_each_solver_was_given_are_stated():
    runs = [lipbench.run("index-smooth", "D01,D02", budget=500), lipbench.run("index", "D01")]
    comparison = lipbench.compare(runs, only="D01,D02")
    assert columns(comparison.summary, "solver", "derivatives", "known_constants", "not_run") == [
        ("index-smooth", True, True, 0),
        ("index", False, False, 1),
    ]
    page = comparison.to_html()
    said = ["D01, D02", "1.3.0", "500 to 100,000", "budgets differ", "r = 2, 8", "not run"]
    assert [text for text in said if text not in page] == []
    assert "not reached" not in page
    assert "index-smooth<sup>d,L</sup></li>" in page
    pages = (lipbench.compare(files).to_html() for files in (runs, runs[::-1]))
    ours, reversed_ = (re.findall(r"<li>.*?</li>", page)[:2] for page in pages)
    assert ours == reversed_[::-1]


def test_the_page_leads_with_the_ranking_and_has_the_groups_that_there_are():
    page = lipbench.compare(ROWS).to_html()
    assert page.index("<table") < page.index("<svg")
    early = lipbench.compare(ROWS, at=20).to_html()
    assert re.findall(r'aria-label="(\w+)', early) == ["Targets", "Convergence"]
    assert re.findall(r'aria-label="(\w+)', page) == [
        "Targets",
        "Convergence",
        "Performance",
        "Operational",
    ]
    tables = Page(page).tables
    assert tables["By number of constraints"][0] == ["solver", "m = 1", "m = 3"]
    assert tables["Repeats"][1] == ["lucky", "2", "0", "1", "2"]
    assert "expected running time" in page
    assert "<h2>By " not in lipbench.compare(ROWS, only="D01").to_html()


@pytest.mark.slow
def test_a_sweep_keeps_its_order_and_names_only_what_varies():
    runs = [lipbench.run("index", "D0*", parameters={"eps": 1e-4, "r": r}) for r in (12, 2, 5)]
    comparison = lipbench.compare(runs)
    tables, labels = Page(comparison.to_html()).tables, ["index(r=12)", "index(r=2)", "index(r=5)"]
    assert tables["Cost: counted by the harness"][0][1:] == tables["Verdicts"][0][1:] == labels
    assert [line[0] for line in tables["Trials and calls"][1:]] == labels
    assert "eps=0.0001 for every solver" in comparison.conditions
    assert comparison.summary[0]["solver"].startswith("index(eps=0.0001, r=")
    paper = lipbench.check_submission(runs[0], tolerance="paper").summary.passed
    assert f"--tolerance paper would pass more answers: {paper} of 9 for " in comparison.notices[0]
    with_another = lipbench.compare([*runs, lipbench.run("index-bb", "D0*")])
    assert "eps=0.0001 for every index" in with_another.conditions
    assert "Settings" not in lipbench.compare([*runs, lipbench.run("index", "D0*")]).conditions


def test_crashes_false_claims_and_the_share_that_ranks_are_shown():
    def moody(task):
        task.objective(np.zeros(5) if task.id == "D04" else 0.0)
        return "infeasible" if task.id == "D01" else 1 / 0

    comparison = lipbench.compare(lipbench.run(moody, "D0[1-4]", budget=3))
    assert columns(comparison.summary, "crashed", "false_infeasibility") == [(2, 1)]
    assert "2 crashed, 1 without an answer, 1 false claim of infeasibility" in comparison.to_html()
    uneven = [row("s", "D01", 0, 5, 1), *(row("s", "D02", seed, 5) for seed in range(9))]
    assert Page(lipbench.compare(uneven).to_html()).tables["Solver comparison"][1][2] == "50.0%"


def test_bands_are_explained_and_drawn_for_up_to_four_solvers(tmp_path):
    for count in (4, 5):
        rows = [row(f"s{k}", id, 0, 9, k + 1) for k in range(count) for id in ("D01", "D02")]
        comparison = lipbench.compare(rows)
        page = comparison.to_html()
        assert ('opacity="0.12"' in page, "quartiles" in page) == (count == 4, count == 4)
        assert "lower_quartile" in comparison.curves["convergence"][0]
        curve = comparison._compared.curves[1]
        (legend,) = to_figure(curve, comparison._compared.solvers).legends
        assert ("quartiles" in legend.get_title().get_text()) == (count == 4)


@pytest.mark.parametrize(
    ("formulas", "options", "said"),
    [
        (["1e-7*(sin(x)+sin(10/3*x))"], {}, "max(1, |f*|), tightened to 3.9e-09."),
        (["1e-7*(sin(x)+sin(10/3*x))"], {"gap_tol": 0.5}, "a gap of at most 0.5."),
        (["1e12 + sin(x)"], {"tolerance": "strict"}, "1e-8, raised to 0.00049."),
        (["x", "1e-9*(1 - x)"], {}, "1e-06 (tightened to a distance from a subregion of 0.001)"),
        (["x", "1 - x"], {}, "1e-06, and a gap of at most 1e-4*max(1, |f*|)."),
        (["x", "x - 0.01"], {"tolerance": "paper"}, "from a subregion of 0.0001)"),
        (
            ["x", "x - 5"],
            {"tolerance": "paper"},
            "Pugliese: x within 1e-4*(b - a) of a subregion, ",
        ),
    ],
)
def test_the_conditions_state_the_tolerance_that_applied(formulas, options, said):
    problem = certify(formulas[0], (0, 10), *formulas[1:])
    assert said in lipbench.compare({"mine": 1.0}, problems=problem, **options).conditions


def test_the_conditions_of_several_problems_count_those_with_other_limits():
    problems = [certify(f"{scale}*x", id=f"p{k}") for k, scale in enumerate((1e-5, 1e-7, 1))]
    said = lipbench.compare({p.id: 0.0 for p in problems}, problems=problems).conditions
    assert "tightened to between 1e-09 and 1e-07 on 2 of the problems" in said
    assert "tightened" not in lipbench.compare({p.id: 0 for p in PROBLEMS + HANSEN}).conditions
