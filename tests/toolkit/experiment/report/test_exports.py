"""The files for a paper, in a real LaTeX."""

import csv
import json
import re

import pytest

import lipbench
from lipbench.experiment.report import grids, tables
from lipbench.experiment.report.latex import to_paragraph
from lipbench.experiment.report.typesetting import to_latex
from made_up import ROWS, row
from support import FEASIBLE, certify, output_of

NAME = r"=a_b & 5% $#{}~^\input{x} [1] <é> --α 网"


@pytest.mark.slow
@pytest.mark.parametrize("args", [["-o", "r.pdf"], ["--delta", "nan"], ["--export", "in.json"]])
def test_unusable_report_options(cli, write, tmp_path, args):
    done = cli("report", write(json.dumps(ROWS), "in.json"), *args, cwd=tmp_path)
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (2, ["in.json"])


@pytest.mark.slow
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
    assert records("mean-calls")[1] == {"solver": "lucky", "trials": "20", "g1": "20"} | {
        "g2": "10",
        "g3": "10",
        "f": "20",
    }
    assert records("gaps")[0]["first_feasible"] == "10"
    for name in ("targets", "convergence", "operational", "performance", "data"):
        assert records(name)[0]["solver"] == "steady"
        assert b"/Type3" not in (out / f"{name}.pdf").read_bytes()
        assert (out / f"{name}.svg").read_text("utf-8").count("<svg") == 1
    body = "".join(
        rf"\noindent\input{{{name}}}\par" for name in ("summary", "costs", "calls", "gaps")
    )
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
        part in shown
        for part in ("44 (1/2)", "& 5%", "\\input{x}", "[1]", "--α", "[U+7F51]", "bold:", "(2/5)")
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layout", "repeats", "at"),
    [("twocolumn", 1, None), ("twocolumn", 2, None), ("12pt", 1, None), ("twocolumn", 2, 5)],
)
def test_twelve_solvers_fit_an_article(tmp_path, tool, layout, repeats, at):
    names = ["differential_evolution(popsize=50)", "WWMM", *(f"index(r={k})" for k in range(10))]
    rows = [
        row(name, problem.id, seed, 3, hit=(k + j + seed) % 4) if problem.feasible
        else {"solver": name, "problem": problem.id, "status": "infeasible", "counts": {"g1": 1}}
        for k, name in enumerate(names)
        for j, problem in enumerate(lipbench.problems())
        for seed in range(repeats)
    ]  # fmt: skip
    for each in rows:
        each |= {"evaluations": 23456, "seconds": 0.5}
        each["counts"] |= {"f'": 12345, "g1'": 12345, "g2'": 12345}
    lipbench.compare(rows, at=at).export(tmp_path)
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[{layout}]{{article}}\usepackage{{booktabs}}\begin{{document}}Text."
        r"\begin{table}\caption{\protect\input{conditions}}\input{summary}\end{table}"
        + r"\begin{table*}\caption{Costs.}\input{costs}\end{table*}" * (layout == "twocolumn")
        + ("" if at else r"\par\input{times}")
        + r"\par\input{costs}\par\input{calls}\par\input{gaps}\par\input{mean-calls}\end{document}"
    )
    log = output_of(
        tool("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "paper", cwd=tmp_path
    )
    assert not re.search("Overfull|too large", log)
    assert "mean" in output_of(tool("pdftotext"), "paper.pdf", "-", cwd=tmp_path)


def in_a_column(text):
    """The lines of the layout for the narrowest line."""
    return text.partition("\\else")[0].splitlines()


def test_a_ranking_has_a_line_for_each_solver_and_short_notes():
    names = ["differential_evolution", *(f"index(r={k})" for k in range(6))]
    rows = [
        row(name, problem.id, seed, 3000, hit=(k + j + seed) % 4 * 700)
        for k, name in enumerate(names)
        for j, problem in enumerate(FEASIBLE[:2])
        for seed in range(1 + k % 2)
    ]
    for options in ({}, {"at": 2000}):
        compared = lipbench.compare(rows, **options)._compared
        lines = in_a_column(to_latex({"": tables.summary(compared)}, ""))
        body = lines[lines.index(r"\midrule") + 1 : lines.index(r"\bottomrule")]
        assert (len(body), [line for line in body if "tabular" in line]) == (7, [])
        assert lines[lines.index(r"\bottomrule") + 1].startswith(r"\addlinespace")
        assert 0 < sum(line.startswith(r"\multicolumn") for line in lines) <= 3


def test_five_solvers_gaps_are_one_table_in_one_format():
    problems = [certify("x", (0, 9), id=f"smooth-m3-s7-f0.05-00{k}") for k in (1, 2)]
    gaps = {"first_solver": 0.6, "second": 3, "third": 0.091, "fourth": 1.5e-12, "fifth": 1.52e-12}
    rows = [
        {"solver": solver, "problem": p.id, "x": x, "trace": [x]}
        for solver, x in gaps.items()
        for p in problems
    ]
    compared = lipbench.compare(rows, problems=problems)._compared
    lines = in_a_column(to_latex({"": grids.gaps(compared)}, ""))
    assert lines.count(r"\toprule") == 1
    assert lines[lines.index(r"\midrule") + 1].split(" & ") == [
        "001",
        r"$6.0{\cdot}10^{-1}$",
        r"$3.0{\cdot}10^{0}$",
        r"$9.1{\cdot}10^{-2}$",
        r"$\mathbf{1.5}{\cdot}10^{-12}$",
        r"$\mathbf{1.5}{\cdot}10^{-12}$ \\",
    ]


def test_a_caption_sets_formulas_as_mathematics_and_names_as_text():
    problem = certify("x", id="$1e-4*x$")
    caption = to_paragraph(lipbench.compare({problem.id: 0}, problems=problem)._compared.conditions)
    assert r"$g(x) \le 10^{-6}$" in caption
    assert r"$10^{-4}\cdot \max(1, |f^\ast|)$" in caption
    assert r"\$1e-4{*}x\$" in caption
