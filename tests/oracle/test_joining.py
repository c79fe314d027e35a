"""Files that are taken as one solver."""

import pandas as pd
import pytest

import lipbench
from support import PROBLEMS

RIGHT = {p.id: p.solution.x if p.solution else "infeasible" for p in PROBLEMS}


def table(ids, solver=None):
    rows = pd.DataFrame({"problem": ids, "x": [RIGHT[id] for id in ids]})
    return (rows.assign(solver=solver) if solver else rows).to_csv(index=False)


@pytest.mark.parametrize(
    ("solver", "why"), [("mine", "name the solver 'mine'"), (None, "have no solver's name")]
)
def test_files_that_are_taken_as_one_solver_are_named(solver, why, write, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    write(table(list(RIGHT)[:11], solver), "a.csv"), write(table(list(RIGHT)[11:], solver), "b.csv")
    report = lipbench.check_submission(["a.csv", "b.csv"], require_all=True)
    assert report.passed
    assert report.notices == (f"the files a.csv, b.csv {why}, and are taken as one solver",)


@pytest.mark.slow
def test_only_the_shards_of_one_study_need_no_such_note():
    def notices(**other):
        parts = [{"shard": (1, 2)}, {"shard": (2, 2)} | other]
        studies = [lipbench.run("index-bb", "D01,D02", **part) for part in parts]
        return " ".join(lipbench.check_submission(studies, only="D01,D02").notices)

    assert notices() == ""
    assert "taken as one" in notices(budget=99_999)
    assert "taken as one" in notices(seed=1)
