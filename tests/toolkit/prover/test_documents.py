"""Loading, validating and verifying stored documents."""

import hashlib
import json
import math
import shutil

import pytest
from jsonschema import Draft202012Validator

import lipbench
from lipbench import data
from lipbench.loader import shipped
from lipbench.loader.catalogue import Catalogue
from lipbench.loader.formats.document import Document
from lipbench.prover.documents.verify import verify_file, verify_shipped
from lipbench.validation import validate_file
from support import ROOT, TABLES, certify, faults_of, stored

D01 = "data/v1/problems/D01.json"


def changed(*path_and_value, source=D01):
    document = target = stored(source)
    *path, key, value = path_and_value
    for step in path:
        target = target[step]
    target[key] = value(target[key]) if callable(value) else value
    return json.dumps(document, indent=1)


def schema_faults(path):
    return [fault for _, faults in validate_file(path) for fault in faults]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("solution", "f", math.nan), "solution.f: Input should be a finite number"),
        (("objective", "lipschitz", True), "objective.lipschitz"),
        (("subregion_count", 3), "subregion_count is 3, but 2 are listed"),
        (("interval", [1.5, 1.5]), "a must be less than b"),
        (("interval", [-2.5, 1.6]), "disagrees with interval_exact"),
        (("schema_version", "2.0"), "2.0"),
        (("objective", "tree", ["+", "x", 1]), "is not the tree of expr"),
        (("objective", "tree", ["tan", "x"]), "objective.tree"),
        (("objective", "expr", "x +"), "column 4"),
        (("objective", "lipschitz", 8.6), "below the certificate's bound"),
        (("solution", "f", -7.5), "disagrees with the certificate"),
        (("feasible", False), "disagree"),
        (("constraints", 0, "name", "g2"), "names must be"),
        (("surprise", 1), "surprise"),
    ],
)
def test_a_bad_document_is_refused_with_file_line_and_cause(write, change, message):
    path = write(changed(*change), "bad.json")
    with pytest.raises(lipbench.LipbenchError, match=r"bad\.json, line \d+") as caught:
        lipbench.load(path)
    assert message in str(caught.value)
    assert schema_faults(path)


def test_a_later_minor_version_opens_with_its_new_fields(write):
    document = stored(D01) | {"schema_version": "1.7", "surprise": 1}
    document["objective"]["surprise"] = 1
    path = write(json.dumps(document | {"subregion_count": 2.0}))
    assert lipbench.load(path).solution == lipbench.load("D01").solution
    assert schema_faults(path) == []


def test_the_schema_and_the_model_agree_on_counts(write):
    row = {"problem": "D01", "x": 1, "evaluations": 100.0, "trace": [1], "trace_completed": [2.0]}
    assert schema_faults(write(json.dumps([row]))) == []
    schema = Draft202012Validator(stored("schema/v1/submission.schema.json"))
    assert schema.is_valid([row | {"counts": {"f": 1, "g1'": 2}}])
    assert not schema.is_valid([row | {"counts": {"zz": "a"}}])


def test_problems_are_found_by_id_file_bundle_and_folder(write):
    first = lipbench.load("D01")
    assert lipbench.load("d1") == lipbench.load(ROOT / D01) == lipbench.load(first) == first
    assert lipbench.problems(ROOT / "data/v1") == lipbench.problems()
    bundle = write(lipbench.export("json"))
    assert lipbench.problems(bundle) == lipbench.problems()
    for what, message in [
        ("D12", "unknown problem 'D12'; did you mean"),
        (bundle, "holds 22 problems"),
        (ROOT / "examples/definitions/mine.json", "lipbench certify"),
        ("nowhere.json", "cannot be read"),
    ]:
        with pytest.raises(lipbench.LipbenchError, match=message):
            lipbench.load(what)


def test_what_lipbench_writes_meets_its_schemas(write):
    texts = {
        "problem": certify("abs(x - 1/3)").to_json(),
        "bundle": lipbench.export("json", ["D01", "N11"]),
        "report": lipbench.check_submission(TABLES).to_json(),
        "submission": lipbench.run(lambda task: task.objective(math.nan), "D01").to_json(),
        "definition": (ROOT / "examples/definitions/d10-as-printed.json").read_text(),
    }
    for kind, text in texts.items():
        assert list(validate_file(write(text))) == [(kind, [])]


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """A copy of the shipped data, which lipbench then reads instead of the original."""
    folder = shutil.copytree(ROOT / "data/v1", tmp_path / "v1")
    monkeypatch.setattr(data, "DIRECTORY", folder)
    return folder


@pytest.mark.slow
def test_shipped_data_is_valid_and_is_what_the_prover_writes(cli):
    assert "246 of 246 files valid" in cli("validate").stdout
    done = cli("verify")
    assert (done.returncode, done.stdout) == (0, "The shipped data: verified\n")
    assert "N11: agrees" in done.stderr


def test_a_changed_byte_fails_the_checksum(copy):
    path = copy / "problems/D01.json"
    path.write_text(path.read_text().replace("8.666667", "8.666668"))
    assert "SHA-256" in schema_faults(copy / "index.json")[0]
    with pytest.raises(lipbench.LipbenchError, match="SHA-256"):
        shipped.read_indexed(shipped.index().problems[0], Document)


@pytest.mark.slow
def test_verify_finds_a_tampered_digit_even_with_a_matching_checksum(copy):
    index = (copy / "index.json").read_text()
    for name, old, new in [
        ("problems/D02.json", "5.460541941145249", "5.460541941145248"),
        ("problems/N11.json", "0.0201156", "0.0201155"),
        ("problems/N03.json", "8/9", "7/9"),
        ("vectors/D09.json", "[14.0,", "[13.0,"),
        ("verdicts/N01.json", '"passed": false', '"passed": true'),
    ]:
        before = (copy / name).read_bytes()
        after = before.replace(old.encode(), new.encode(), 1)
        (copy / name).write_bytes(after)
        index = index.replace(*(hashlib.sha256(b).hexdigest() for b in (before, after)))
    (copy / "index.json").write_text(index)
    faults = faults_of(verify_shipped)
    assert {fault.partition(":")[0] for fault in faults} == {
        "problems/D02.json",
        "problems/N11.json",
        "problems/N03.json",
        "vectors/D09.json",
        "verdicts/N01.json",
        "index.json",
    }
    assert "solution.f is 5.460541941145248, but the proof gives 5.460541941145249" in faults[0]


@pytest.mark.parametrize(
    "change",
    [
        ("solution", "f", lambda f: math.nextafter(f, 0)),
        ("solution", "location", "interior"),
        ("objective", "lipschitz", 8.7),
        ("subregions", 0, 0, lambda x: math.nextafter(x, 0)),
        ("differentiable", False),
        ("certificate", "optimum", "f", 0, "-7.61293286837562"),
        ("subregion_count", 1),
        ("errata", 0, "corrected", 4.7),
        ("errata", 0, "witness", [0.0, 1.0]),
    ],
)
def test_verify_fails_a_tampered_document(write, change):
    assert faults_of(verify_file, write(changed(*change)))


@pytest.mark.slow
def test_verify_and_validate_set_the_exit_status(cli, write):
    assert cli("verify", D01, write(lipbench.export("json", ["N03", "D10"]))).returncode == 0
    wrong = write(changed("subregion_count", 1))
    assert [cli(verb, wrong).returncode for verb in ("verify", "validate")] == [1, 1]
    assert [cli(verb, write("{")).returncode for verb in ("verify", "validate")] == [2, 2]


@pytest.mark.parametrize("version", ["1.0", "1.1", "1.2", "1.3", "1.4", "1.5", "1.6"])
def test_stored_files_still_open(version):
    folder = ROOT / "tests/stored" / version
    for path in folder.glob("problem*.json"):
        assert json.loads(lipbench.load(path).to_json()) == stored(path)
    problem = lipbench.load(folder / "problem.json")
    assert lipbench.certify(folder / "definition.json").solution == problem.solution
    report = lipbench.check_submission(folder / "submission.json", problems=problem)
    assert (report.passed, report.notices) == (True, ())
    before = lipbench.Report.model_validate(stored(folder / "report.json"))
    assert before.summary == report.summary
    assert before.results[0].evaluations_to_target == report.results[0].evaluations_to_target
    for path in folder.iterdir():
        kind = path.stem.partition("-")[0]
        assert list(validate_file(path, catalogue=Catalogue(problem))) == [(kind, [])]


def test_a_stored_copy_of_a_shipped_problem_is_still_that_problem():
    copy = ROOT / "tests/stored/1.0/problem-published.json"
    assert lipbench.check_submission(TABLES, problems=[copy, "D01"]).summary.passed == 11


@pytest.mark.slow
def test_validate_checks_the_operators_beside_an_index(cli, tmp_path):
    copy = shutil.copytree(ROOT / "data/v1", tmp_path / "v1")
    (copy / "operators.json").write_text('{"cases": 3}')
    done = cli("validate", copy / "index.json")
    assert done.returncode == 1 and "operators.json" in done.stdout and "245 of 246" in done.stdout
    (copy / "operators.json").unlink()
    index = stored("data/v1/index.json")
    (copy / "index.json").write_text(json.dumps(index | {"suites": []}))
    notes = []
    assert not any(faults for _, faults in validate_file(copy / "index.json", note=notes.append))
    assert [note.endswith("operators.json is missing") for note in notes] == [True]


def test_validate_checks_the_verdicts_that_an_index_lists_and_opens_one_that_lists_none(copy):
    path = copy / "verdicts/D01.json"
    assert list(validate_file(path)) == [("verdicts", [])]
    path.write_text(path.read_text().replace('"passed"', '"Passed"', 1))
    index = stored("data/v1/index.json") | {"suites": []}
    (copy / "index.json").write_text(json.dumps(index))
    faults = schema_faults(copy / "index.json")
    assert all("verdicts/D01.json" in fault for fault in faults) and "SHA-256" in faults[-1]
    assert any("'Passed' was unexpected" in fault for fault in faults)
    del index["verdicts"]
    (copy / "index.json").write_text(json.dumps(index | {"schema_version": "1.1"}))
    assert schema_faults(copy / "index.json") == []


def test_validate_fails_a_comment_and_gives_only_true_faults(cli, write):
    row = '[{"problem": "D01", "x": 1, "message": "a // b"%s}]'
    done = cli("validate", write("\n// mine\n" + row % ""))
    assert done.returncode == 1 and "line 2: JSON has no comments" in done.stdout
    assert cli("validate", write(row % "")).stderr == ""
    ((_, (fault,)),) = validate_file(write(row % ', "f": NaN'))
    assert "finite" in fault and "\n" not in fault


@pytest.mark.parametrize("seed", [2**53 + 1, str(2**53 + 1), 2**63, 1e300])
def test_a_seed_above_the_limit_is_named_as_such(seed):
    (notice,) = lipbench.check_submission([{"problem": "D01", "x": 1, "seed": seed}]).notices
    assert "above the limit of 2^53" in notice
    assert not lipbench.check_submission([{"problem": "D01", "x": 1, "seed": 2**53}]).notices
