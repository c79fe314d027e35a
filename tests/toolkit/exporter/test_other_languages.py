"""Every export and example consumer, in its real compiler or interpreter."""

import json

import numpy as np
import pytest

import lipbench
from support import PROBLEMS, ROOT, SHIPPED, certify, output_of, vectors

STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
OCTAVE = ["--quiet", "--norc", "--no-history"]
NASTY = "a\"b'c\\ */ ??/ %} </script> é ${x}"

# Each driver reads "problem function x" from points.txt, indices from 0, and prints the values.
C_DRIVER = """
#include <stdio.h>
#include "problems.h"
int main(void) {
    int k, j; double x;
    while (scanf("%d %d %lf", &k, &j, &x) == 3) {
        const lipbench_problem *p = lipbench_problem_at(k);
        printf("%.17g\\n", (j ? p->constraints[j - 1] : p->objective).eval(x));
    }
    for (k = 0; k < LIPBENCH_PROBLEM_COUNT; k++) {
        const lipbench_problem *p = &lipbench_problems[k];
        printf("%s|%.17g|%.17g|%.17g\\n", p->id, p->b, p->objective.lipschitz,
               p->feasible ? p->x_star : 0);
    }
    return 0;
}
"""
JS_DRIVER = """
import { readFileSync } from "node:fs";
for (const line of readFileSync("points.txt", "utf8").trim().split("\\n")) {
  const [k, j, x] = line.split(" ").map(Number);
  console.log([problems[k].objective, ...problems[k].constraints][j].eval(x));
}
for (const p of problems)
  console.log([p.id, p.interval[1], p.objective.lipschitz, p.solution?.x ?? 0].join("|"));
"""
MATLAB_DRIVER = """
problems = lipbench_problems();
points = load('points.txt');
for row = unique(points(:, 1:2), 'rows')'
  p = problems(row(1) + 1);
  functions = [p.objective, p.constraints];
  fprintf('%.17g\\n', functions(row(2) + 1).eval(points(all(points(:, 1:2) == row', 2), 3)));
end
for p = problems
  x = 0; if p.feasible, x = p.solution.x; end
  fprintf('%s|%.17g|%.17g|%.17g\\n', p.id, p.interval(2), p.objective.lipschitz, x);
end
"""
OCTAVE_DRIVER = f"""
addpath("{ROOT}/examples/octave");
problems = load_problems("{ROOT}/data/v1");
for row = load("points.txt")'
  p = problems(row(1) + 1);
  functions = [{{p.objective}}; p.constraints(:)];
  printf("%.17g\\n", functions{{row(2) + 1}}(row(3)));
end
"""
R_DRIVER = f"""
source("{ROOT}/examples/r/problems.R")
problems <- load_problems("{ROOT}/data/v1")
points <- read.table("points.txt")
for (i in seq_len(nrow(points))) {{
  p <- problems[[points[i, 1] + 1]]
  cat(sprintf("%.17g\\n", c(p$objective, p$constraints)[[points[i, 2] + 1]](points[i, 3])))
}}
"""


def shipped_cases():
    return [
        (k, j, x, value, function["tolerance"])
        for k, problem in enumerate(PROBLEMS)
        for j, function in enumerate(vectors(problem))
        for x, value in function["points"]
    ]


def assert_values(folder, cases, *command):
    """Run a driver on the cases, and return the lines that it prints after the values."""
    points = "".join(f"{k} {j} {x!r}\n" for k, j, x, _, _ in cases)
    (folder / "points.txt").write_text(points)
    lines = output_of(*command, cwd=folder, stdin=points).splitlines()
    _, _, _, expected, tolerance = np.array(cases).T
    wrong = ~(np.abs(np.array(lines[: len(cases)], dtype=float) - expected) <= tolerance)
    assert [cases[i] for i in np.flatnonzero(wrong)] == []
    return lines[len(cases) :]


def export_command(language, problems, folder, tool, call=("", "")):
    if language in ("c99", "c++"):
        (folder / "problems.h").write_text(lipbench.export("c", problems))
        (folder / "driver.c").write_text(C_DRIVER.replace(*call))
        compiler = [tool("gcc"), "-std=c99"] if language == "c99" else [tool("g++"), "-x", "c++"]
        output_of(*compiler, *STRICT, "-O2", "driver.c", "-lm", "-o", "driver", cwd=folder)
        return ["./driver"]
    if language == "js":
        (folder / "problems.mjs").write_text(lipbench.export("js", problems))
        (folder / "driver.mjs").write_text(
            'import { problems } from "./problems.mjs";' + JS_DRIVER.replace(*call)
        )
        return [tool("node"), "driver.mjs"]
    (folder / "lipbench_problems.m").write_text(lipbench.export("matlab", problems))
    (folder / "driver.m").write_text(MATLAB_DRIVER.replace(*call))
    return [tool("octave"), *OCTAVE, "driver.m"]


def assert_facts(lines, problems):
    found = [(id, *map(float, numbers)) for id, *numbers in (line.split("|") for line in lines)]
    assert found == [
        (p.id, p.interval[1], p.objective.lipschitz, p.solution.x if p.solution else 0)
        for p in problems
    ]


LANGUAGES = ["c99", "c++", "js", "matlab"]


@pytest.mark.slow
@pytest.mark.parametrize("language", LANGUAGES)
def test_an_export_meets_the_vectors_on_all_66_functions(language, tmp_path, tool):
    command = export_command(language, None, tmp_path, tool)
    assert_facts(assert_values(tmp_path, shipped_cases(), *command), PROBLEMS)


@pytest.mark.parametrize("language", LANGUAGES)
def test_an_export_avoids_the_known_traps(language, tmp_path, tool):
    hostile = {"id": NASTY, "description": NASTY + "\nerror(1)\u2028\\", "interval": [0, 1]}
    problems = [
        lipbench.certify(hostile | {"objective": "4/3*x - x^2 + abs(x - 0.75) - -x + 010"}),
        certify("-x^2 + 2^-x + (-x)^3", (0, 1), "-1", "min(x, 1/2) - max(x, 2)", id="a b"),
        certify("2*ifelse(x > 1/2, x, 1 - x) + sqrt(x + 1)", (0, 1), "1", id="a-b"),
        certify("x", id="1"),
        certify("x*(1e16 + 1 - 1e16) + x^(0.3 - 0.1*3 + 2)*(1 - 1e16 + 1e16 - 2)", id="folded"),
        certify("x + 10^400/10^399 + min(x, 10^400)", id="huge"),
    ]
    cases = [
        (k, j, x, function(x), 1e-14)
        for k, problem in enumerate(problems)
        for j, function in enumerate(problem.functions)
        for x in (0.25, 0.625)
    ]
    command = export_command(language, problems, tmp_path, tool)
    assert_facts(assert_values(tmp_path, cases, *command), problems)


DERIVATIVE_CALLS = {
    "c99": (").eval(x)", ").derivative(x)"),
    "js": ("[j].eval(x)", "[j].derivative.eval(x)"),
    "matlab": ("+ 1).eval(", "+ 1).derivative.eval("),
}


@pytest.mark.parametrize("language", DERIVATIVE_CALLS)
def test_an_export_has_the_derivatives_of_both_suites(language, tmp_path, tool):
    cases = [
        (k, j, x, value, function["derivative"]["tolerance"])
        for k, problem in enumerate(SHIPPED)
        for j, function in enumerate(vectors(problem))
        if function["derivative"]
        for x, value in function["derivative"]["points"]
    ]
    command = export_command(language, SHIPPED, tmp_path, tool, DERIVATIVE_CALLS[language])
    assert_facts(assert_values(tmp_path, cases, *command), SHIPPED)


def assert_solves_all(submission, write):
    report = lipbench.check_submission(write(submission))
    assert (report.summary.passed, report.summary.missing, report.notices) == (22, (), ())


@pytest.mark.slow
def test_the_node_consumer(tool, tmp_path, write):
    node = tool("node", "ajv")
    module = json.dumps((ROOT / "examples/node/problems.mjs").as_uri())
    prelude = f"import {{ loadProblems }} from {module}; const problems = loadProblems();"
    assert_values(tmp_path, shipped_cases(), node, write(prelude + JS_DRIVER, "d.mjs"))
    assert_solves_all(output_of(node, "examples/node/solve.mjs"), write)


def test_the_r_consumer(tool, tmp_path, write):
    rscript = tool("Rscript", "jsonlite")
    assert_values(tmp_path, shipped_cases(), rscript, write(R_DRIVER, "driver.R"))
    assert_solves_all(output_of(rscript, "examples/r/solve.R"), write)


@pytest.mark.slow
def test_the_octave_consumer(tool, tmp_path, write):
    assert_values(tmp_path, shipped_cases(), tool("octave"), *OCTAVE, write(OCTAVE_DRIVER, "d.m"))
    assert_solves_all(output_of(tool("octave"), *OCTAVE, "examples/octave/solve.m"), write)


def test_the_c_consumer(tool, tmp_path, write):
    write(lipbench.export("c"), "lipbench_problems.h")
    source = ROOT / "examples/c/solve.c"
    output_of(tool("gcc"), "-std=c99", *STRICT, "-I.", source, "-lm", "-o", "solve", cwd=tmp_path)
    assert_solves_all(output_of(tmp_path / "solve"), write)
