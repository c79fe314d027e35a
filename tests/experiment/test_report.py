"""The statistics on cases worked out here, and the files for a paper in a real LaTeX."""

import csv
import json
import re

import pytest

import lipbench
from lipbench.experiment.report.runs import gather
from lipbench.experiment.report.statistics import MEASURES, Study
from lipbench.loader.catalogue import Catalogue
from lipbench.oracle.reading.reader import read_submission
from lipbench.oracle.tolerances import choose_tolerances
from support import output_of

NAME = r"=a_b & 5% $#{}~^\input{x} [1] <é> --α 网"


def row(solver, id, seed, trials, hit=None, returned=True):
    """A counted run that calls every function at each trial, and is optimal at trial `hit`."""
    problem = lipbench.load(id)
    size, best, poor = len(problem.functions), problem.solution.x, problem.interval[0]
    totals = [size * k for k in range(1, trials + 1)]
    return {
        "solver": solver,
        "problem": id,
        "seed": seed,
        "x": best if hit and returned else poor,
        "evaluations": size * trials,
        "counts": {function.name: trials for function in problem.functions},
        "trace": [best if k == hit else poor + k * 1e-9 for k in range(1, trials + 1)],
        "trace_evaluations": totals,
        "trace_completed": totals,
    }


# D01 has two functions, and N08 four.
ROWS = [
    row("steady", "D01", 0, 10, hit=5),
    row("steady", "N08", 0, 10, hit=10),
    row("lucky", "D01", 0, 20, hit=2),
    row("lucky", "D01", 1, 20),
    row("lucky", "N08", 1, 20, hit=8, returned=False),
    row("lucky", "N08", 0, 20, hit=2),
]


def study_of(*files, delta=1e-4):
    catalogue = Catalogue()
    found = (read_submission(rows, catalogue) for rows in files)
    runs, notices = gather("abc"[: len(files)], found, choose_tolerances(), delta)
    return Study(runs, catalogue.ids), notices


def test_the_ranking_keeps_right_answers_apart_from_reaching_the_target():
    study, _ = study_of(ROWS)
    assert [
        (rank, name, s.passed, s.runs, s.reached, s.median_cost, s.evaluations)
        for rank, name, s in study.ranking
    ] == [(1, "steady", 2, 2, 2, (10 + 40) / 2, 60), (2, "lucky", 2, 4, 3, (44 + 20) / 2, 240)]
    assert study.passed_by_repeat("lucky") == [2, 0]
    assert [list(study.by_series()), list(study.by_constraints())] == [["D", "N"], [1, 3]]
    assert study.score("lucky", study.by_series()["N"]).median_cost == (8 + 32) / 2
    assert study.calls("lucky", lipbench.load("D01")) == {"trials": 20, "f": 20, "g1": 20}


def test_curves():
    study, _ = study_of(ROWS)
    lines, zones = study.operational
    assert lines == {"steady": [(5, 0.5), (10, 1)], "lucky": [(2, 0.5), (8, 0.75)]}
    assert zones == {"lucky": [(2, 0, 1), (8, 0.5, 1)]}
    assert study.performance(MEASURES[0]).lines == {
        "steady": [(1, 0.5), (2, 1)],
        "lucky": [(1, 0.5), (4.4, 1)],
    }
    # Two trials make a simplex gradient, whatever the number of constraints.
    assert study.data(MEASURES[0]).lines["steady"] == [(2.5, 0.5), (5, 1)]


def test_a_trial_solves_if_it_is_feasible_and_within_delta():
    x = lipbench.load("D01").solution.x  # the interval is 4 long, and infeasible to the right of x
    rows = [{"problem": "D01", "x": x, "trace": [x + 2e-4, x - 5e-4, x - 3e-4]}]
    assert study_of(rows)[0].operational.lines == {"a": [(3, 1)]}
    assert study_of(rows, delta=1e-3)[0].operational.lines == {"a": [(2, 1)]}


def test_an_uncounted_solver_is_ranked_and_has_no_line():
    reader = lipbench.run(lambda task: lipbench.load(task.id).solution.x, ["D01", "N08"], name="r")
    study, _ = study_of(ROWS, reader)
    assert [name for _, name, _ in study.ranking] == ["steady", "r", "lucky"]
    assert "r" not in study.operational.lines | study.data(MEASURES[0]).lines


def test_files_with_one_name_are_joined_only_as_parts_of_one_study():
    study, (notice,) = study_of(ROWS[:2], ROWS[:1])
    assert (list(study.runs), "apart" in notice) == (["steady (a)", "steady (b)"], True)
    study, (notice,) = study_of(ROWS[:1], ROWS[1:2])
    assert (list(study.runs), "joined" in notice) == (["steady"], True)
    parts = (lipbench.run(lambda _: 0.0, id, budget=n) for id, n in (("D01", 5), ("D02", 6)))
    assert len(study_of(*parts)[0].runs) == 2


@pytest.mark.parametrize("args", [["-o", "r.pdf"], ["--delta", "nan"], ["--export", "in.json"]])
def test_unusable_report_options(cli, write, tmp_path, args):
    done = cli("report", write(json.dumps(ROWS), "in.json"), *args, cwd=tmp_path)
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (2, ["in.json"])


def test_long_tables_fold_away(cli, write):
    original = lipbench.load("D01").document
    ids = [f"p{k}" for k in range(60)]
    many = [lipbench.Problem(original.model_copy(update={"id": id})) for id in ids]
    rows = write(json.dumps([{"problem": id, "x": 1} for id in ids]), "rows.json")
    page = cli("report", rows, "--problems", write(lipbench.export("json", many))).stdout
    assert "p59" in page
    assert "p59" not in re.sub(r"(?s)<details>.*?</details>", "", page)


def test_the_export_compiles_and_keeps_names_as_text(cli, write, tmp_path, tool):
    rows = ROWS + [row(f"{NAME}{k}", "D01", 0, 9, hit=k + 1) for k in range(9)]
    done = cli("report", write(json.dumps(rows)), "--export", out := tmp_path / "new/out")
    assert (done.returncode, done.stdout) == (0, "")

    def records(name):
        return list(csv.DictReader((out / f"{name}.csv").read_text("utf-8").splitlines()))

    assert {"solver": "lucky", "x": "8", "y": "0.75"} in records("operational")
    lucky = next(r for r in records("costs") if r["solver"] == "lucky")
    assert (lucky["success_rate"], lucky["ert"], lucky["most"]) == ("0.5", "44", "4")
    assert records("calls")[1] == {"solver": "steady", "problem": "N08"} | dict.fromkeys(
        ("trials", "g1", "g2", "g3", "f"), "10"
    )
    assert records("summary")[2]["solver"] == f"'{NAME}0"
    for name in ("operational", "performance", "data"):
        assert b"/Type3" not in (out / f"{name}.pdf").read_bytes()
        assert (out / f"{name}.svg").read_text("utf-8").count("<svg") == 1
    body = "".join(rf"\noindent\input{{{name}}}\par" for name in ("summary", "costs", "calls"))
    paper = (
        r"\documentclass{article}\usepackage{booktabs}\begin{document}" + body + r"\end{document}"
    )
    (out / "paper.tex").write_text(paper)
    log = output_of(
        tool("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "paper", cwd=out
    )
    assert "Overfull" not in log
    shown = output_of(tool("pdftotext"), "-layout", "paper.pdf", "-", cwd=out)
    assert all(
        part in shown for part in ("44 (1/2)", "& 5%", "\\input{x}", "[1]", "--α", "[U+7F51]")
    )
