"""Models through two real readers, and the solutions that come back."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from pyscipopt import Model

import lipbench
from support import ROOT, SHIPPED, certify, output_of, vectors

X = lipbench.load("D01").solution.x
HEADERS = Path("/usr/include/ampl-netlib-solvers")


@pytest.fixture(scope="module")
def ampl(tool, tmp_path_factory):
    if not HEADERS.exists():
        pytest.skip("AMPL's solver library is not installed")
    program = tmp_path_factory.mktemp("ampl") / "ampl"
    source = ROOT / "tests/toolkit/exporter/ampl.c"
    output_of(tool("gcc"), source, f"-I{HEADERS}", "-lamplsolver", "-lm", "-ldl", "-o", program)
    return program


def evaluated(ampl, path, points):
    """The model's value and slope for each point and function, as AMPL's library computes them."""
    lines = output_of(ampl, path, *map(repr, points)).splitlines()
    return np.array([line.split() for line in lines], dtype=float).reshape(len(points), -1, 2)


def test_ampls_library_gives_the_test_vectors(cli, ampl, tmp_path):
    problems = [problem for problem in SHIPPED if not problem.partial]
    assert cli("export", "nl", *(p.id for p in problems), "-o", tmp_path).returncode == 0
    for problem in problems:
        for k, function in enumerate(vectors(problem)):
            for column, own in enumerate(filter(None, [function, function["derivative"]])):
                points, values = zip(*own["points"], strict=True)
                found = evaluated(ampl, tmp_path / f"{problem.id}.nl", points)[:, k, column]
                if not column or "ifelse" not in problem.functions[k].expr:
                    assert found == pytest.approx(values, rel=0, abs=own["tolerance"] + 1e-13)


@pytest.mark.slow
def test_scip_solves_the_22_and_the_report_shows_what_it_states(cli, tmp_path):
    cli("export", "nl", "-o", tmp_path)
    rows = output_of(sys.executable, ROOT / "examples/python/scip_models.py", tmp_path)
    assert cli("check", "-", "--require-all", stdin=rows).returncode == 0
    comparison = lipbench.compare([json.loads(line) for line in rows.splitlines()])
    (summary,) = comparison.summary
    assert (summary["valid_bounds"], summary["seconds_stated"]) == (20, True)
    assert all(text in comparison.to_html() for text in ("valid bounds", "stated by the solver"))
    assert "seconds" not in lipbench.compare({"D01": X}).to_html()


NESTED = "x"
for k in range(40):
    NESTED = f"{'max' if k % 2 else 'min'}({NESTED} + 0.01, sin({k}*x))"


@pytest.mark.parametrize(
    "definition",
    [
        ("x*ifelse(x < 0, -1, 1) + exp(ifelse(x >= 0.5, 1 - x, x))", (-1, 2)),
        ("ifelse(x < 0.3, 0, (x - 0.3)^1.5) + (4.41 - x^2)^1.5", (0.1, 2.1), "-1"),
        ("ifelse(x < 0.3, 1000, x^x) + tanh(x)", (0.3, 2)),
        ("5", (0, 1)),
        (NESTED, (0, 0.05)),
        (f"max({', '.join(f'{k}*x - {k * k / 80}' for k in range(40))})", (0, 1)),
    ],
    ids=lambda definition: definition[0][:20],
)
def test_a_model_is_the_same_function_wherever_its_pieces_stand(ampl, write, definition):
    problem = certify(*definition)
    path = write(lipbench.export("nl", problem), "mine.nl")
    points = [0.3 if problem.interval[1] > 0.3 else 0, *np.linspace(*problem.interval, 41).tolist()]
    assert evaluated(ampl, path, points)[:, 0, 0] == pytest.approx(problem.objective(points))
    assert path.stat().st_size < 10_000
    if definition[0] is not NESTED:  # SCIP writes each shared part out
        Model().readProblem(str(path))


def test_one_model_out_of_a_bundle(cli, tmp_path):
    bundle = tmp_path / "class.json"
    chosen = lipbench.generate("smooth", count=2, output=bundle)[1].id
    assert cli("export", "nl", chosen, "-p", bundle, "-o", tmp_path / "one").returncode == 0
    assert [path.stem for path in (tmp_path / "one").glob("*.nl")] == [chosen]


@pytest.mark.parametrize("command", [("export", "json"), ("list", "--json")])
@pytest.mark.parametrize(
    ("named", "ids"), [((), ["a", "b"]), (("b",), ["b"]), (("D01", "a"), ["D01", "a"])]
)
def test_names_choose_and_otherwise_all_of_problems_is_used(cli, write, command, named, ids):
    bundle = write(lipbench.export("json", [certify("x", id=id) for id in "ab"]))
    exported = json.loads(cli(*command, *named, "-p", bundle).stdout)["problems"]
    assert [problem["id"] for problem in exported] == ids


def test_what_cannot_be_expressed_is_named_and_no_id_leaves_the_folder(cli, write, tmp_path):
    problems = [certify("x", id=id) for id in ("../up", "/root", "a", "A", "..")]
    problems += [certify("log(x)", (-1, 2), "1 - x", id="log", partial=True)]
    problems += [
        certify("min(exp(x), 5)", (0, 50), id="lost"),
        certify("x", (0, 2), "1 - x", id="whole", partial=True),
    ]
    bundle = write(lipbench.export("json", problems))
    done = cli("export", "nl", bundle, "-o", tmp_path / "out")
    assert (done.returncode, sorted(os.listdir(tmp_path))) == (1, ["input", "out"])
    assert all(f"not written: {text}" in done.stderr for text in ("log: it is partial", "lost: "))
    for path in (tmp_path / "out").glob("*.nl"):
        path.with_suffix(".sol").write_text("ok\n\nOptions\n3\n1\n1\n0\n0\n0\n1\n1\n0\n")
    report = lipbench.check_submission(sorted((tmp_path / "out").glob("*.sol")), only=bundle)
    assert (report.summary.missing, report.summary.passed) == (("log", "lost"), 5)


@pytest.mark.slow
@pytest.mark.parametrize(("binary", "option"), [(0, 1), (0, 3), (1, 1)])
def test_solutions_that_ampls_library_writes(cli, ampl, tmp_path, binary, option):
    cli("export", "nl", "D01,D11", "-o", folder := tmp_path / "solver")
    for id, code, message, x, verdict in [
        ("D01", 0, "optimal\n\n7 nodes", [X], "optimal"),
        ("D01", 402, "time limit", [X], "optimal"),
        ("D01", 402, "time limit", [], "no_solution"),
        ("D01", 500, "failure", [X], "no_solution"),
        ("D11", 200, "infeasible problem", [0.0], "infeasibility_confirmed"),
        ("D11", 200, "Converged to a locally infeasible point.", [0.0], "infeasible_point"),
    ]:
        output_of(ampl, "-s", binary, option, code, message, folder / f"{id}.nl", *map(repr, x))
        (result,) = lipbench.check_submission(folder / f"{id}.sol").results
        assert (result.problem, result.solver, result.verdict) == (id, "solver", verdict)
    files = sorted(folder.glob("*.sol"))
    assert "0 of 2 passed" in cli("check", *files).stdout
    assert [row["runs"] for row in lipbench.compare(files).summary] == [2]
    files[0].write_bytes(files[0].read_bytes()[:30])
    done = cli("check", *files)
    assert (done.returncode, done.stderr.startswith(f"error: {files[0]}")) == (2, True)


def solution_text(message, code, points):
    values = "".join(f"{x!r}\n" for x in points)
    return f"{message}\n\nOptions\n3\n1\n1\n0\n0\n0\n1\n{len(points)}\n{values}objno 0 {code}\n"


@pytest.mark.parametrize(
    ("banner", "words", "claims_infeasibility"),
    [
        ("Uno 2.8.0: ", "Infeasible stationary point", False),
        ("POUNCE 0.13.0: ", "InfeasibleProblemDetected", False),
        ("MINOS 5.51: ", "infeasible problem (or bad starting guess)", False),
        ("", "Restoration failed: infeasible", False),
        ("Mine 1.0: ", "Infeasible problem. Try another starting point", False),
        ("", "infeasible", True),
        ("\nbonmin: ", "Infeasible problem", True),
        ("Couenne (/usr/local/work/D11.nl 0.5): ", "Infeasible", True),
        ("Couenne (C:\\my (local) work\\D11.nl 0.5): ", "Infeasible", True),
        (
            "Some Solver 11.0: outlev=1\nSome Solver 11.0: 0 iterations, ",
            "infeasible problem",
            True,
        ),
    ],
)
@pytest.mark.parametrize("points", [[], [0.5]])
def test_a_solution_file_is_read_as_its_words_are(
    write, banner, words, claims_infeasibility, points
):
    path = write(solution_text(banner + words, 220, points), "D11.sol")
    (result,) = lipbench.check_submission(path).results
    otherwise = "infeasible_point" if points else "no_solution"
    assert result.verdict == ("infeasibility_confirmed" if claims_infeasibility else otherwise)
    assert lipbench.check("D11", points, status=words).verdict == result.verdict


def test_a_large_solution_file_is_refused_unread(write):
    path = write(solution_text("ok", 0, [X]) + "\n" * 10**6, "D01.sol")
    with pytest.raises(lipbench.LipbenchError, match=r"D01\.sol: larger than the limit of 1 MB"):
        lipbench.check_submission(path)


def test_a_model_has_no_power_that_a_solver_cannot_take(ampl, write):
    path = write(lipbench.export("nl", certify("sum(x^k, k, 0, 2)", (-1, 1))), "sum.nl")
    assert evaluated(ampl, path, [0.0, -0.5])[:, 0].tolist() == [[1, 1], [0.75, 0]]
    assert path.read_text().split().count("o5") == 1
    points = [-0.008321036272059157, *np.linspace(-0.01, 0.01, 500).tolist()]
    for objective in ("(max(x^2,0.0001)-0.0001)^1.5-x", "(0.3-min(0.3001-x^2,0.3))^2.5-x"):
        path = write(lipbench.export("nl", certify(objective, (-2, 2))), "floor.nl")
        assert evaluated(ampl, path, points)[:, 0, 0] == pytest.approx(-np.array(points))


def test_a_power_that_is_held_at_zero_gets_a_note(cli, write, tmp_path):
    formulas = {
        "clamped": "ifelse(x<=1, (x-0.5)^2-0.25, (x-1)^1.5)",
        "guarded": "max(x^2-1e-4, 0)^1.5",
        "smooth": "ifelse(x<=1, 0, (x-1)^2.5) + abs(x)^1.5",
    }
    bundle = write(
        lipbench.export("json", [certify(f, (-1, 4), id=k) for k, f in formulas.items()])
    )
    done = cli("export", "nl", bundle, "-o", tmp_path / "out")
    notes = [line.split(" the model")[0] for line in done.stderr.splitlines()[:-1]]
    assert notes == ["note: clamped: on [-1, 1]", "note: guarded: on [-0.01, 0.01]"]
    assert done.returncode == 0
    assert "second derivatives" in cli("export", "nl", "clamped", "-p", bundle).stderr


def test_scips_own_solution_files_leave_out_a_zero(write, tmp_path):
    for problem in (certify("x + exp(x)"), lipbench.load("D01")):
        write("x\n", f"{problem.id}.col")
        (model := Model()).readProblem(
            str(write(lipbench.export("nl", problem), f"{problem.id}.nl"))
        )
        model.optimize()
        model.writeBestSol(str(path := tmp_path / f"{problem.id}.sol"))
        assert lipbench.check_submission(path, only=problem).passed


@pytest.mark.parametrize(
    "word",
    [
        "LOCALLY_SOLVED",
        "first_order",
        "XTOL_REACHED",
        "timeout",
        "LOCALLY_INFEASIBLE",
        "Infeasible_Problem_Detected",
        "INFEASIBLE_OR_UNBOUNDED",
        "feasible",
    ],
)
def test_with_a_solvers_own_word_only_a_point_counts(write, word):
    report = lipbench.check_submission(write(f"problem,status,x\nD01,{word},{X}\nD11,{word},\n"))
    assert [result.verdict for result in report.results] == ["optimal", "no_solution"]
    assert word in report.notices[0]


@pytest.mark.parametrize(
    "word",
    [
        "INFEASIBLE",
        ":infeasible",
        "TerminationCondition.provenInfeasible",
        "Problem is infeasible.",
    ],
)
def test_a_plain_claim_of_infeasibility(word):
    assert lipbench.check("D11", status=word).passed


def test_numbers_as_fortran_and_julia_print_them(write):
    text = "problem,x,f,trace\nD01,3.1000000000000000-114,nothing,Float64[]\nD01,Float64[],,\n"
    assert [r.x for r in lipbench.check_submission(write(text)).results] == [3.1e-114, None]
    assert certify("x", ("1.5-100", 0)).interval == (-98.5, 0)
