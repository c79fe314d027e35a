"""What the page says."""

import json
from html.parser import HTMLParser

import lipbench
from support import MARKUP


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
