"""Generated classes, the suite `hansen`, and many definitions at once."""

import hashlib
import json
import os
from itertools import pairwise

import numpy as np
import pytest

import lipbench
from lipbench import data
from lipbench.generating import recipe_of
from lipbench.generator.problems import definition
from lipbench.loader.formats.document import Bundle
from lipbench.prover.documents import dataset
from support import certify

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

GRID = np.linspace(0, 10, 100_003)


def local_minima(values):
    padded = np.concatenate([[np.inf], values, [np.inf]])
    return np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))


def assert_tests_what_the_papers_do(problem, share):
    f, *constraints = (function(GRID) for function in problem.functions)
    assert all(len(local_minima(values)) >= 3 for values in (f, *constraints))
    violated = np.array([g > 0 for g in constraints]).reshape(-1, len(GRID))
    assert all((own & (violated.sum(axis=0) == 1)).any() for own in violated)
    if not problem.feasible:
        return
    assert problem.certificate.optimum.unique
    others = np.where(violated.any(axis=0), np.inf, f)
    minima = local_minima(others)
    assert (
        others[minima[abs(GRID[minima] - problem.solution.x) > 2e-4]] > problem.solution.f + 0.01
    ).all()
    if constraints:
        assert f.min() < problem.solution.f - 0.01
        assert sum(hi - lo for lo, hi in problem.subregions) / 10 == pytest.approx(share, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["smooth", "nonsmooth"])
@pytest.mark.parametrize(
    ("m", "share", "infeasible"), [(0, 0.2, 0), (1, 0.6, 0.25), (2, 0.2, 0), (6, 0.1, 0.25)]
)
def test_a_class_has_the_properties_that_it_promises(family, m, share, infeasible):
    count = 400 if os.environ.get("HYPOTHESIS_PROFILE") == "deep" else 8
    problems = lipbench.generate(
        family, m, count, 1, feasible_share=share, infeasible_share=infeasible
    )
    feasible = [problem for problem in problems if problem.feasible]
    for problem in problems:
        assert_tests_what_the_papers_do(problem, share)
        assert {f.derivative is not None for f in problem.functions} == {family == "smooth"}
    assert len(feasible) == count * (1 - infeasible)
    assert {problem.solution.location for problem in feasible} == {"boundary", "interior"}
    assert not m or sum(problem.subregion_count > 1 for problem in feasible) > len(feasible) / 2


def test_the_formulas_never_change():
    checksum = hashlib.sha256()
    for family in ("smooth", "nonsmooth"):
        for m, share, infeasible in [(0, 0.2, 0.0), (2, 0.2, 0.0), (5, 0.05, 0.3)]:
            recipe = recipe_of(
                family=family,
                constraints=m,
                count=20,
                seed=1,
                feasible_share=share,
                infeasible_share=infeasible,
            )
            for number in range(1, 21):
                found = definition(recipe, number)
                checksum.update(repr((found.id, found.interval, found.formulas)).encode())
    assert (
        checksum.hexdigest() == "4049fd96de6f827e61031d00c6bff7f478c7f3c21c3f949597cb37f661e2b4b5"
    )


@pytest.mark.slow
def test_a_bundle_records_its_recipe_and_works_with_every_verb(cli_process, tmp_path):
    first, bundle = "smooth-m1-s3-0001", ["--problems", "class.json"]
    for step in [
        ["generate", "smooth", "--constraints", 1, "--count", 3, "--seed", 3, "-o", "class.json"],
        ["run", "index-bb", "-p", "class.json", "-o", "run.json"],
        ["check", "run.json", *bundle],
        ["report", "run.json", *bundle, "-o", "report.html"],
        ["plot", first, *bundle, "--submission", "run.json"],
        ["export", "c", "class.json"],
        ["validate", "class.json"],
        ["verify", "class.json"],
    ]:
        done = cli_process(*step, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    text = (tmp_path / "class.json").read_text()
    assert text == Bundle.model_validate_json(text).to_json()
    assert lipbench.problems(tmp_path / "class.json")[:2] == lipbench.generate("smooth", 1, 2, 3)
    (tmp_path / "class.json").write_text(text.replace('"seed": 3', '"seed": 4'))
    printed = cli_process("verify", tmp_path / "class.json").stdout
    assert "is not the one that the arguments in the field `generated` give" in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    "args",
    [
        ["rough"],
        ["smooth", "--count", 0],
        ["smooth", "--feasible-share", 1],
        ["smooth", "--constraints", 0, "--infeasible-share", 0.5],
    ],
)
def test_an_unusable_recipe_is_refused(cli, args):
    done = cli("generate", *args)
    assert (done.returncode, done.stdout, done.stderr[:15]) == (2, "", "error: generate")


MANY = [
    {"id": id, "interval": [0, 1], "objective": objective}
    for id, objective in [("a", "x"), ("pole", "1/x"), ("c", "-x"), ("cusp", "sqrt(x)")]
]


@pytest.mark.slow
@pytest.mark.parametrize("text", [json.dumps(MANY), "\n".join(map(json.dumps, MANY))])
def test_many_definitions_give_a_bundle_and_name_what_is_not_proven(cli, write, text):
    done = cli("certify", write(text))
    assert (done.returncode, [p.id for p in lipbench.problems(write(done.stdout))]) == (
        1,
        ["a", "c"],
    )
    assert all(f"not proven: {id}: f is refused" in done.stderr for id in ("pole", "cusp"))
    done = cli("certify", write(text.replace('"c"', '"a"').replace("1/x", "1/")))
    assert (done.returncode, "used twice" in done.stderr, "column 3" in done.stderr) == (
        2,
        True,
        True,
    )


@pytest.mark.slow
def test_many_definitions_in_python():
    assert [problem.id for problem in lipbench.certify(MANY[::2])] == ["a", "c"]
    with pytest.raises(lipbench.ProofError, match=r"(?s)pole: .*cusp: ") as caught:
        lipbench.certify(MANY)
    assert caught.value.proven == lipbench.certify(MANY[::2])


# The minima as they are commonly quoted.
MINIMA = [-29763.23, -1.899599, -12.03125, -3.850451, -1.489073, -0.8242394, -1.601308, -14.50801]
MINIMA += [-1.905961, -7.91673, -1.5, -1, -1.587401, -0.7886854, -0.03553391, 7.515924, 7, 0]
MINIMA += [-7.815675, -0.0634905]


def test_the_suite_has_the_quoted_minima_and_proven_ties():
    suite = lipbench.problems("hansen")
    assert [problem.solution.f for problem in suite] == pytest.approx(MINIMA, rel=5e-7)
    assert [len(p.solution.minimizers) for p in suite if p.certificate.optimum.ties_proven] == [
        3,
        3,
        2,
        2,
        2,
    ]
    assert all(a.id < b.id for a, b in pairwise(suite))


@pytest.mark.slow
def test_the_suite_is_used_only_where_it_is_named(cli_process):
    assert len(cli_process("list", "hansen").stdout.splitlines()) == 21
    assert len(json.loads(cli_process("export", "json", "hansen", "D01").stdout)["problems"]) == 21
    report = lipbench.check_submission(
        json.loads(cli_process("run", "index-bb", "-p", "hansen").stdout)
    )
    assert (report.summary.passed, len(report.summary.missing), len(lipbench.problems())) == (
        20,
        22,
        22,
    )
    assert "hansen-20" in cli_process("report", "-", stdin="problem,x\nHansen-20,1").stdout
    assert cli_process("verify", "hansen").stdout == "20 documents: verified\n"


def test_a_users_id_and_path_come_before_the_suites(tmp_path, monkeypatch):
    mine = certify("x", id="hansen-01")
    assert lipbench.check_submission([{"problem": "hansen-01", "x": 0}], problems=mine).passed
    assert json.loads(lipbench.export("json", ["hansen", mine]))["problems"][0]["interval"] == [
        0,
        1,
    ]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hansen").write_text(mine.to_json())
    assert lipbench.problems("hansen") == (mine,)


def test_a_new_suite_is_one_source_file(tmp_path, monkeypatch):
    paper = json.loads((data.SOURCE / "paper.json").read_text())
    (tmp_path / "paper.json").write_text(json.dumps(paper | {"problems": []}))
    (tmp_path / "extra.json").write_text(
        json.dumps({"citation": "-", "problems": [{"definition": MANY[0]}]})
    )
    monkeypatch.setattr(data, "SOURCE", tmp_path)
    files = dataset.build()
    assert json.loads(files["index.json"])["suites"][0]["vectors"][0]["path"] in files


def test_a_sum_of_wells_is_not_lost_by_multiplying_it_out():
    # Over one denominator, its derivative is of degree 40, and its roots cannot be enclosed.
    wells = lipbench.generate("smooth", 0, 9, 1)[-1]
    assert wells.objective.expr.count("/") == 10
    assert wells.solution.x == pytest.approx(6.8144902652584465, abs=1e-12)
