"""The data used with no Python: the judge in Node, the READMEs, and the known traps."""

import json
import math
import re
import shutil
import subprocess

import pytest

import lipbench
from pages import OTHER_VERSIONS, other_version
from support import FEASIBLE, ROOT, SHIPPED, is_part_of, output_of, stored, vectors, verdicts


@pytest.fixture
def judge(tool, write):
    def run(submission):
        text = submission if isinstance(submission, str) else json.dumps(submission)
        command = [tool("node"), ROOT / "examples/node/judge.mjs", write(text, "answers.json")]
        return subprocess.run(command, capture_output=True, text=True)

    return run


def rows_around_every_limit():
    steps = [0, *(sign * 10 ** (-k / 4) for k in range(4, 40, 2) for sign in (-1, 1))]
    for p in SHIPPED:
        places = [*p.interval, *(end for span in p.subregions[:6] for end in span)]
        places += p.solution.minimizers if p.solution else ()
        yield from ({"problem": p.id, "x": x + 1.01 * step} for x in places for step in steps)
        yield from ({"problem": p.id, "status": s} for s in ("infeasible", "failed", "solution"))
        yield {"problem": p.id, "x": "infeasible"}
    for p in FEASIBLE:
        right, tolerance = {"problem": p.id, "x": [p.solution.x]}, 1e-4 * max(1, abs(p.solution.f))
        yield right | {"status": "failed"}
        yield right | {"f": None, "lower_bound": None}
        yield right | {"f": "NA", "lower_bound": []}
        for field in ("f", "lower_bound"):
            for share in (-1.01, -0.99, 0.99, 1.01):
                yield right | {field: p.solution.f + share * tolerance}


@pytest.mark.slow
def test_the_judge_in_node_agrees_with_check(judge):
    rows = list(rows_around_every_limit())
    done = judge({"solver": "mine", "results": rows})
    expected = [result.passed for result in lipbench.check_submission(rows).results]
    lines = done.stdout.splitlines()
    found = zip(rows, lines, expected, strict=True)
    assert [(row, line) for row, line, passed in found if line.endswith(" pass") != passed] == []
    assert (done.returncode, done.stderr) == (1, "") and 1000 < sum(expected) < len(rows) - 1000
    assert all(re.fullmatch(r"\S+ (pass|FAIL .+)", line) for line in lines)


def test_the_judge_in_node_decides_every_published_case_rightly(judge):
    cases = [(p.id, case) for p in SHIPPED for case in verdicts(p)["cases"]]
    done = judge([{"problem": id} | case["answer"] for id, case in cases])
    printed = [line.split()[:2] for line in done.stdout.splitlines()]
    assert printed == [[id, "pass" if case["passed"] else "FAIL"] for id, case in cases]


def test_the_judge_reads_what_run_writes(judge):
    done = judge(lipbench.run("index-bb", "D01,D11,pitfall-left-end").to_json())
    assert (done.returncode, done.stdout.count(" pass\n")) == (0, 3)


def test_the_judge_needs_no_package(tool, tmp_path):
    for folder in ("data", "schema", "examples/node"):
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("node_mod*")
        )
    command = [tool("node"), "examples/node/judge.mjs", "-"]
    answers = '[{"problem": "D01", "x": 1.057397}]'
    done = subprocess.run(command, input=answers, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "D01 pass\n", "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("problem,x", "JSON"),
        ('{"results": []}', "expected rows"),
        ("[null]", "row 1: null is not the id"),
        ('[{"problem": "D11", "status": "infeasible"}, {"problem": "D99"}]', 'row 2: "D99"'),
        ('[{"problem": "D01", "x": "1.057397"}]', "x must be a number"),
        ('[{"problem": "D01", "x": 1.057397, "f": "NaN"}]', "f must be a number"),
        ('[{"problem": "D01", "x": 1.057397, "fun": 1}]', 'row 1: the schema has no key "fun"'),
        ('[{"problem": "N10", "x": 0.8, "status ": "infeasible"}]', 'no key "status "'),
        ('[{"problem": "N10", "x": 0.8, "Status": "infeasible"}]', 'no key "Status"'),
        ('[{"problem": "N10", "x": 0.8, "__proto__": {"f": 9}}]', 'no key "__proto__"'),
        ('{"status": "failed", "results": [{"problem": "N10", "x": 0.8}]}', 'top: .*"status"'),
        ('[{"problem": "D01", "x": 1.057397, "status": "INFEASIBLE"}]', "status must be"),
    ],
)
def test_the_judge_refuses_what_it_cannot_judge(judge, text, cause):
    done = judge(text)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(f"error: .*answers.json: .*{cause}.*\n", done.stderr)


def test_the_readme_of_the_data_shows_a_real_problem():
    readme = (ROOT / "data/README.md").read_text(encoding="utf-8")
    shown = json.loads(re.search(r"(?s)```json(.*?)```", readme)[1])
    assert is_part_of(shown, stored("data/v1/problems/D01.json"))


def test_r_writes_the_stored_solutions_in_full_only_as_the_example_does(tool, write):
    in_full = re.search(r"in_full <- .*", (ROOT / "examples/r/solve.R").read_text())[0]
    script = f"""{in_full}
    ids <- commandArgs(TRUE)
    read <- function(id) jsonlite::read_json(sprintf("data/v1/problems/%s.json", id))
    xs <- sapply(ids, function(id) read(id)$solution$x)
    cat(jsonlite::toJSON(as.list(xs), digits = NA), "\\n")
    cat(jsonlite::toJSON(lapply(xs, in_full), json_verbatim = TRUE), "\\n")"""
    lines = output_of(tool("Rscript", "jsonlite"), write(script), *(p.id for p in FEASIBLE))
    reports = [
        lipbench.check_submission(write(line), tolerance="strict") for line in lines.splitlines()
    ]
    failed = [[result.problem for result in report.results if not result] for report in reports]
    assert failed == [["D01", "N02", "N07"], []]


def test_octave_reads_the_vectors_exactly_with_the_example(tool, write):
    script = """addpath("examples/octave");
    for path = argv()'
      for f = read_exactly(path{1}).functions'
        printf("%.17g\\n", f.tolerance, f.points');
      end
    end"""
    problems = [p for p in SHIPPED if p.id in ("D01", "N05", "hansen-09")]
    paths = [next((ROOT / "data").rglob(f"vectors/{p.id}.json")) for p in problems]
    printed = output_of(tool("octave"), "--norc", "--no-history", write(script, "read.m"), *paths)
    functions = [function for problem in problems for function in vectors(problem)]
    expected = [
        n for f in functions for n in (f["tolerance"], *(n for p in f["points"] for n in p))
    ]
    assert list(map(float, printed.split())) == expected


def test_the_other_versions_have_their_own_answers():
    found = {id: other_version(id) for id in OTHER_VERSIONS}
    expected = {
        "D04": (2.4595686, 1.8408089, 1),
        "D05": (9.2849105, -1.2748460, 2),
        "D07": (-0.7875562, -0.4775581, 2),
        "D09": (4, 9.9221882, 2),
    }
    for id, (x, f, count) in expected.items():
        solution = found[id].solution
        assert math.dist((solution.x, solution.f), (x, f)) < 1e-7
        assert found[id].subregion_count == count
