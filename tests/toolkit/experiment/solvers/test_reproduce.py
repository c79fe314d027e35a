"""The paper's experiment."""

import csv
import json

import pytest

import lipbench
from lipbench.experiment.solvers.pijavskii import minimise
from support import TABLES, stored


@pytest.mark.slow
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
