"""Choosing which problems are run, judged and compared."""

import json

import numpy as np
import pytest

import lipbench
from lipbench import testing
from lipbench.loader.catalogue import select
from support import PROBLEMS, TABLES, certify


def ids(chosen):
    return [problem.id for problem in select(chosen)]


@pytest.fixture
def bundle(write):
    return write(
        lipbench.export("json", [certify("x", id=id) for id in ("a,b", "c*", "cd")]), "b.json"
    )


def test_ids_suites_paths_patterns_and_lists(bundle, tmp_path, monkeypatch):
    assert ids("D0[12], n3,hansen-1*")[:4] == ["D01", "D02", "N03", "hansen-10"]
    assert (len(ids("*")), len(ids("hansen,D*")), len(ids(f"{bundle},D01"))) == (81, 31, 4)
    for pattern in ("Q*", "d*", f"{tmp_path}/*.json"):
        with pytest.raises(lipbench.LipbenchError, match="no problem matches"):
            ids(pattern)
    monkeypatch.chdir(tmp_path)
    bundle.rename("D*")
    assert ids("D*") == ["a,b", "c*", "cd"]
    assert [lipbench.load(id, "D*").id for id in ("a,b", "c*")] == ["a,b", "c*"]


@pytest.mark.slow
def test_only_names_the_set_and_loads_it(cli, write, bundle):
    rows = write(json.dumps([{"problem": id, "x": 0} for id in ("a,b", "c*", "cd")]), "rows.json")
    assert cli("check", rows, "--only", bundle, "--require-all").returncode == 0
    assert cli("check", rows, "-p", bundle, "--require-all").returncode == 1
    assert "Not answered" not in cli("check", rows, "-p", bundle).stdout
    done = cli("check", rows, "-p", bundle, "--only", "c?,D01")
    assert ("2 of 2" in done.stdout, "incomplete: not answered: D01\n" in done.stdout) == (
        True,
        True,
    )
    assert "left out 1 of the rows" in done.stderr
    assert cli("check", rows).stderr.count("error:") == 1
    assert cli("check", TABLES, "--only", "D11").returncode == 2
    assert "f(x) = x" in cli("show", "cd", "-p", bundle).stdout
    assert "feasible" in cli("eval", "cd", "-0", "-p", bundle).stdout


def test_a_solver_with_no_row_in_the_set_has_not_answered():
    rows = [{"problem": id, "solver": id, "x": 0} for id in ("D01", "D02")]
    assert lipbench.check_submission(rows, only="D01").summary.missing_by_solver == {
        "D02": ("D01",)
    }


def test_a_run_on_other_formulas_is_incomplete():
    run = lipbench.run("index-bb", certify("x"))
    assert lipbench.check_submission(run, only=certify("x")).incomplete == ()
    assert "other formulas" in lipbench.check_submission(run, only=certify("2*x")).incomplete[0]


def test_a_row_near_the_minimizer_is_told_from_one_in_another_basin():
    near = lipbench.check("D01", lipbench.load("D01").solution.x - 3e-4)
    assert (near.verdict, "--tolerance paper would pass" in near.explanation) == (
        "suboptimal",
        True,
    )
    assert lipbench.check("D05", 8.85725).explanation.endswith("0.428 from the nearest minimizer")


D01 = lipbench.load("D01")

X, F = D01.solution.x, D01.solution.f


def test_an_unknown_id_outside_the_set_is_named():
    rows = {"D01": X, "N01": 0, "mine": 0, "DO2": 0}
    for notices in (
        f(rows, only="D*").notices for f in (lipbench.check_submission, lipbench.compare)
    ):
        assert (
            "left out 3 of the rows, which are outside the chosen set; unknown problem 'DO2'; "
            "did you mean 'D02'?; unknown problem 'mine'"
        ) in notices
    with pytest.raises(lipbench.LipbenchError, match=r"7 rows left out.*; and 2 more unknown ids"):
        lipbench.check_submission([{"problem": f"p{k}", "x": 0} for k in range(7)], only="D*")


def test_problems_takes_a_set_and_a_definition_takes_numpys_numbers():
    assert lipbench.problems("N*") == PROBLEMS[11:]
    assert lipbench.problems(["D01", "d2"]) == lipbench.problems("D01,D02") == PROBLEMS[:2]
    two = np.int64(2)
    definition = {"id": "p", "interval": np.array([0, 2]), "objective": "(x - a/2)^2"}
    claims = {"x": np.int32(1), "subregion_count": two - 1, "feasible": np.True_}
    assert lipbench.check_claims(definition | {"parameters": {"a": two}, "claims": claims})


def test_names_work_where_they_do_elsewhere(cli):
    assert testing.assert_solves("index-bb", "D01", guaranteed=True).passed
    done = cli("verify", "d1", "hansen-0[12]")
    assert (done.returncode, done.stdout) == (0, "3 documents: verified\n")
    assert "unknown problem 'D99'" in cli("verify", "D99").stderr
