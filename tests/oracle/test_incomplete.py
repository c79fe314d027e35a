"""A report passes only if every planned run is there, and every row and claim was checked."""

import io
import json
import math
from types import SimpleNamespace

import pandas as pd
import pytest

import lipbench
from lipbench.testing import assert_solves
from support import HANSEN, PITFALLS, PROBLEMS, certify, stored

D01 = lipbench.load("D01")
X, F = D01.solution.x, D01.solution.f
RIGHT = {p.id: p.solution.x if p.solution else "infeasible" for p in PROBLEMS}


def checked(text, **options):
    return lipbench.check_submission(io.StringIO(text), **options)


def knows(task):
    task.objective(task.interval[0] + task.seed / 100)
    return RIGHT[task.id]


def layouts(rows):
    frame = pd.DataFrame(rows)
    texts = frame.to_csv(index=False), frame.to_string(float_format=str), json.dumps(rows)
    with_commas = frame.to_csv(sep=";", decimal=",")
    return [rows, frame, *map(io.StringIO, (*texts, with_commas))]


def test_the_reasons_are_in_the_json_the_last_lines_the_page_and_the_conditions(
    cli, write, tmp_path
):
    shard = write(lipbench.run(knows, "D01,D02", shard=(1, 2)).to_json(), "a_&<b>.json")
    files = [shard, write("", "b.json")]
    report = lipbench.check_submission(files, only="D01,D02")
    assert [r.passed for r in report.results] == [True] and not report
    assert report.incomplete == (
        f"{files[1]} is empty; finish its run, or leave the file out",
        "shard 2 is missing; the study of 'knows' has 2 shards",
        "not answered: D02",
    )
    assert json.loads(report.to_json())["incomplete"] == list(report.incomplete)
    done = cli("check", *files, "--only", "D01,D02")
    assert done.returncode == 1
    assert done.stdout.splitlines()[-3:] == [f"FAIL, incomplete: {r}" for r in report.incomplete]
    done = cli("check", *files, "--csv")
    assert done.returncode == 1 and "incomplete: shard 2 is missing" in done.stderr
    comparison = lipbench.compare(files, only="D01,D02")
    assert comparison.incomplete == report.incomplete
    assert all(f"Incomplete: {reason}." in comparison.conditions for reason in report.incomplete)
    assert comparison.to_html().count("shard 2 is missing") == 1
    comparison.export(tmp_path / "out")
    assert "Incomplete: shard 2 is missing" in (tmp_path / "out/conditions.tex").read_text()


def test_only_requires_its_problems_of_every_solver_and_a_plain_file_requires_none():
    assert lipbench.check_submission({"D01": X})
    rows = [{"solver": s, "problem": id, "x": RIGHT[id]} for s, id in (("a", "D01"), ("b", "D02"))]
    assert lipbench.check_submission(rows, only="D01,D02").incomplete == (
        "not answered by a: D02",
        "not answered by b: D01",
    )


def test_studies_one_after_another_in_one_file_are_each_checked():
    one, two = (lipbench.run(knows, "D0[1-3]", shard=(k, 2)).to_json() for k in (1, 2))
    other = lipbench.run(knows, "N01", name="other").to_json()
    assert checked(one + other + two)
    assert checked(one + other).incomplete == (
        "shard 2 is missing; the study of 'knows' has 2 shards",
    )


def test_a_row_that_is_deleted_from_a_study_is_missed_and_sorting_does_no_harm():
    study = json.loads(lipbench.run(knows, "D01,D02", repeat=3).to_json())
    rows = study["results"]
    assert lipbench.check_submission(study | {"results": rows[::-1]})
    for index, row in enumerate(rows):
        (reason,) = lipbench.check_submission(
            study | {"results": rows[:index] + rows[index + 1 :]}
        ).incomplete
        assert f"no row for {row['problem']} with the seed {row['seed']}" in reason
    assert (
        "rows are missing" in lipbench.check_submission(study | {"results": rows[:3]}).incomplete[0]
    )


def test_a_leftover_shard_does_no_harm_unless_it_is_of_another_solver():
    mine = [certify("x", id=id) for id in "abc"]
    whole = lipbench.run(lambda task: 0.0, mine[:2], repeat=2, name="s")
    shard = lipbench.run(lambda task: 0.0, mine[:2], repeat=2, name="s", shard=(1, 2))
    leftover = shard.model_copy(update={"unfinished": True, "results": shard.results[:1]})
    assert lipbench.check_submission([whole, leftover], problems=mine)
    changed = (leftover.results[0].model_copy(update={"x": 1e-9}),)
    other = leftover.model_copy(update={"results": changed})
    assert not lipbench.check_submission([whole, other], problems=mine)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("problem;x\nD05;8,85\nD09;9\nproblem,x,f\nD09,4,", "line 2: this line is skipped"),
        ("problem;x\nmine;\nproblem,x,f\nD09,4,", "line 2: this line is skipped"),
        ("D05\t8.85\nproblem,x\nD09,4", "line 1: this line is skipped"),
        ("D05 infeasible\nproblem,x\nD09,4", "line 1: this line is skipped"),
        ("solver,problem,x\na,D09,4\n# 2,D05,8.85", "line 3: this line is left out"),
        ("solver problem x\na D09 4\n# 2 D05 8.85", "line 3: this line is left out"),
        ('problem,x,message\nD09,4,"a\nD05,1,b"', "line 3: this line looks like a row"),
        ("problem,x,message\nD09,4,057397", "decimal comma"),
        ("problem,x,message\nD09,4,5", "decimal comma"),
        ("problem,x,evaluations\nD09,4,05", "decimal comma"),
    ],
)
def test_a_line_that_may_have_been_misread_fails_the_report(text, reason):
    report = checked(text)
    assert all(report.results) and not report and reason in report.incomplete[0]


@pytest.mark.parametrize(
    "text",
    [
        "Results on D01 to D11, in 2026\nproblem,x\nD09,4",
        "problem,x\nD09,4\n#D05,8.85\n# D05,8.85",
        "solver,problem,x\n# D05 was slow\na,D09,4\n# see D05, and D06",
        "solver problem x\n# see D05 later\na D09 4",
        "seed,problem,x\n1,D09,4\n# 2,D05,8.85",
        "problem,x,message\nD09,4,0\nD09,4.0,57",
        "problem,x,evaluations\nD09,4,57\nProblem,X,Evaluations",
    ],
)
def test_a_real_title_or_comment_passes(text):
    assert checked(text)


@pytest.mark.parametrize(
    ("key", "value"), [("stauts", "infeasible"), ("lower_bund", 1000.5), ("lb", 1000.5)]
)
def test_a_misspelt_claim_fails_the_report_the_run_and_the_assertion(key, value):
    row = {"problem": "D01", "x": X, key: value}
    for given in layouts([row]):
        (reason,) = lipbench.check_submission(given).incomplete
        assert f"'{key}' looks like the claim" in reason
    assert lipbench.check_submission([row | {"status": "solution", "lower_bound": -9}])
    assert lipbench.check_submission([row | {key: None}])
    for answer in ({"x": X, key: value}, SimpleNamespace(x=X, **{key: value})):
        study = lipbench.run(lambda task, answer=answer: answer, D01)
        assert study.results[0].unread_keys == (key,)
        frame = pd.DataFrame(json.loads(study.to_json())["results"])
        assert not (checked(study.to_json()) or checked(frame.to_csv()))
        with pytest.raises(AssertionError, match=f"'{key}' looks like"):
            assert_solves(lambda task, answer=answer: answer, D01)
        with pytest.raises(lipbench.LipbenchError, match=f"'{key}' looks like"):
            lipbench.check(D01, answer)


@pytest.mark.parametrize(
    ("key", "finding"),
    [
        *((key, "wrong_value") for key in ("objective", "fx", "f_min", "f(x)", "ObjVal")),
        *((key, "invalid_bound") for key in ("dual_bound", "lowerbound", "ObjBound")),
    ],
)
def test_a_claim_under_its_usual_name_is_checked(key, finding):
    row = {"problem": "D01", "x": X}
    for value, findings in ((1000.5, (finding,)), (F, ())):
        for given in layouts([row | {key: value}]):
            report = lipbench.check_submission(given)
            assert (report.results[0].findings, report.incomplete) == (findings, ())
        assert lipbench.check(D01, {"x": X, key: value}).findings == findings
        study = lipbench.run(lambda task, value=value: {"x": X, key: value}, D01)
        assert lipbench.check_submission(study).results[0].findings == findings
    assert lipbench.check_submission([row | {key: 1000, "f": F, "lower_bound": F}])
    assert lipbench.check_submission([row | {key: "sin(x)", "iterations": 1000}])
    assert not lipbench.check_submission([row | {key: F}, row | {key: "1e3?"}])


def test_two_synonyms_must_agree():
    row = {"problem": "D01", "x": X, "fx": F}
    assert lipbench.check_submission([row | {"objective": F}])
    assert "'objective'" in lipbench.check_submission([row | {"objective": 1000}]).incomplete[0]


@pytest.mark.parametrize("problems", [PROBLEMS, HANSEN, PITFALLS])
def test_a_lower_bound_may_be_above_the_minimum_by_a_hundredth_of_the_gap_tolerance(problems):
    for p in (p for p in problems if p.feasible):
        x, f, gap = p.solution.x, p.solution.f, lipbench.check(p, p.solution.x).gap_tol
        for bound in (f, p.objective(x), math.nextafter(f, math.inf), -math.inf):
            assert lipbench.check(p, x, lower_bound=bound, tolerance="strict")
        assert lipbench.check(p, x, lower_bound=f + 0.009 * gap)
        assert lipbench.check(p, x, lower_bound=f + 0.011 * gap).findings == ("invalid_bound",)


def test_a_false_bound_fails_the_assertion_and_is_not_valid_in_a_report():
    with pytest.raises(AssertionError, match="invalid_bound"):
        assert_solves(lambda task: {"x": X, "lower_bound": -7.6122}, D01)
    rows = [{"problem": "D01", "x": X, "lower_bound": F + e} for e in (-0.5, 1e-6, 3e-5)]
    comparison = lipbench.compare(rows)
    (summary,) = comparison.summary
    assert (summary["valid_bounds"], summary["max_bound_excess"]) == (2, pytest.approx(3e-5))
    assert "2 of 3</td><td>3e-05</td><td>0.25</td><td>0.5</td>" in comparison.to_html()


def test_the_same_run_counts_once_within_a_file():
    row = {"problem": "D01", "x": X, "seed": 1, "solver": "a"}
    wrong = row | {"x": 0, "seed": 2}
    report = lipbench.check_submission([row, wrong, row | {"seconds": 2}, row])
    assert (report.summary.passed, report.summary.total) == (1, 2)
    assert "2 rows are copies, for example of D01 with the seed 1" in report.notices[0]
    assert lipbench.compare([row, wrong, row]).summary[0]["share_passed"] == 0.5
    changes = [
        {"x": 0},
        {"seed": 2},
        {"budget": 9},
        {"solver": "b"},
        {"seed": None},
        {"seed": None},
    ]
    assert lipbench.check_submission([row, *(row | c for c in changes)]).summary.total == 7


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (json.dumps(json.dumps([{"problem": "D01", "x": 1}])), "encoded twice"),
        (json.dumps(json.dumps({"results": [{"problem": "D01"}]}, indent=2)), "encoded twice"),
        (json.dumps([json.dumps({"problem": "D01", "x": 1})]), "encoded twice"),
        ("problem,x\nD01,1\nx,problem\n1,D02", "line 3: this is a second header"),
        ("problem x\nD01 1\nx problem\n1 D02", "line 3: this is a second header"),
    ],
)
def test_a_refusal_names_its_cause(text, said):
    with pytest.raises(lipbench.LipbenchError, match=said):
        checked(text)


def test_the_schema_and_check_have_the_same_limit_on_counts():
    row = stored("schema/v1/submission.schema.json")["$defs"]["SubmissionRow"]["properties"]
    most = row["evaluations"]["anyOf"][0]["maximum"]
    assert lipbench.check(D01, X, evaluations=most)
    with pytest.raises(lipbench.LipbenchError, match="above the limit"):
        lipbench.check(D01, X, evaluations=most + 1)


def test_check_takes_a_doubtful_key_only_beside_the_claim_that_it_resembles():
    assert lipbench.check(D01, {"x": X, "lb": 0}, lower_bound=F - 1)
    with pytest.raises(lipbench.LipbenchError, match="'lb'"):
        lipbench.check(D01, {"x": X, "lb": 0}, f=F)


def test_the_report_names_the_files_that_are_unfinished(write):
    study = json.loads(lipbench.run(knows, "D01").to_json())
    path = write(json.dumps(study | {"unfinished": True}), "cut.json")
    assert lipbench.check_submission(path).unfinished == (str(path),)
    assert lipbench.check_submission(study).unfinished is None
