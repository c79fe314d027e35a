"""The statistics on cases worked out here, and the files for a paper in a real LaTeX."""

import csv
import json
import re

import pytest
from scipy import stats

import lipbench
from lipbench.experiment.comparison import curves as charts
from lipbench.experiment.comparison.significance import holm, sign_test, typical_ratio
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


def study_of(*files, **options):
    comparison = lipbench.compare(list(files), **options)
    return comparison._study, comparison.notices


def columns(records, *names):
    return [tuple(record[name] for name in names) for record in records]


def test_the_ranking_keeps_right_answers_apart_from_reaching_the_target():
    study, _ = study_of(ROWS)
    assert [
        (rank, name, s.passed, s.runs, s.reached, s.median, s.evaluations)
        for rank, name, s in study.ranking
    ] == [(1, "steady", 2, 2, 2, (10 + 40) / 2, 60), (2, "lucky", 2, 4, 3, (44 + 20) / 2, 240)]
    assert study.passed_by_repeat("lucky") == [2, 0]
    assert [list(study.by_series()), list(study.by_constraints())] == [["D", "N"], [1, 3]]
    assert study.score("lucky", study.by_series()["N"]).median == (8 + 32) / 2
    assert study.calls("lucky", lipbench.load("D01")) == {"trials": 20, "f": 20, "g1": 20}


def test_curves():
    study, _ = study_of(ROWS)
    lines, zones = study.operational
    assert lines == {"steady": [(5, 0.5), (10, 1)], "lucky": [(2, 0.5), (8, 0.75)]}
    assert zones == {"lucky": [(2, 0, 1), (8, 0.5, 1)]}
    assert study.performance(study.measure).lines == {
        "steady": [(1, 0.5), (2, 1)],
        "lucky": [(1, 0.5), (4.4, 1)],
    }
    # Two trials make a simplex gradient, whatever the number of constraints.
    assert study.data(study.measure).lines["steady"] == [(2.5, 0.5), (5, 1)]


def test_a_trial_solves_if_it_is_feasible_and_within_delta():
    x = lipbench.load("D01").solution.x  # the interval is 4 long, and infeasible to the right of x
    rows = [{"problem": "D01", "x": x, "trace": [x + 2e-4, x - 5e-4, x - 3e-4]}]
    assert study_of(rows)[0].operational.lines == {"submission": [(3, 1)]}
    assert study_of(rows, delta=1e-3)[0].operational.lines == {"submission": [(2, 1)]}


def test_an_uncounted_solver_is_ranked_and_has_no_line():
    reader = lipbench.run(lambda task: lipbench.load(task.id).solution.x, ["D01", "N08"], name="r")
    study, _ = study_of(ROWS, reader)
    assert [name for _, name, _ in study.ranking] == ["steady", "r", "lucky"]
    assert "r" not in study.operational.lines | study.data(study.measure).lines


def test_files_with_one_name_are_joined_only_as_parts_of_one_study(write):
    study, (notice, _) = study_of(
        *(write(json.dumps(ROWS[:n]), name) for n, name in [(2, "a"), (1, "b")])
    )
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


def test_the_mean_ranks_and_the_options_choose_the_cost():
    ids = ["D01", "D02", "D03"]
    reckless = [row("reckless", id, 0, 200, hit) for id, hit in zip(ids, (1, 1, 100), strict=True)]
    rows = reckless + [row("safe", id, 0, 300, 10) for id in ids]
    for solver, calls in (("reckless", 2), ("safe", 6)):
        counts = {"counts": {"g1": calls}, "evaluations": calls, "trace": [0.0, 1.0]}
        rows.append({"solver": solver, "problem": "D11", "status": "infeasible"} | counts)

    def ranked(**options):
        return columns(lipbench.compare(rows, **options).summary, "solver", "mean_cost", "max_cost")

    assert ranked() == [("safe", (60 + 6) / 4, 20), ("reckless", (204 + 2) / 4, 200)]
    assert ranked(unit="trials") == [("safe", 8, 10), ("reckless", 26, 100)]
    assert ranked(cost="stop") == [("reckless", 300.5, 400), ("safe", 451.5, 600)]
    (pair,) = lipbench.compare(rows).pairs
    assert list(pair.items())[:6] == [
        *{"first": "safe", "second": "reckless", "wins": 1, "ties": 0, "losses": 3}.items(),
        ("p", 0.625),
    ]


def test_the_tests_agree_with_scipy():
    for wins, losses in [(11, 9), (0, 22), (3, 3), (1, 0), (480, 560)]:
        assert sign_test(wins, losses) == pytest.approx(stats.binomtest(wins, wins + losses).pvalue)
    assert (sign_test(0, 0), holm([0.04, 0.01, 0.03])) == (1, [0.06, 0.03, 0.06])
    ratios = list(range(1, 22))
    assert typical_ratio(ratios) == (11, *stats.quantile_test(ratios).confidence_interval())
    assert typical_ratio([1, 4]) == (2, None, None)


def test_only_a_step_that_could_be_chance_is_marked(tmp_path):
    ids = [problem.id for problem in lipbench.problems() if problem.feasible]
    hits = {"a": lambda k: 2 + k % 2 * 4, "b": lambda k: 5, "c": lambda k: 9}
    rows = [row(s, id, 0, 9, hit(k)) for s, hit in hits.items() for k, id in enumerate(ids)]
    comparison = lipbench.compare(rows)
    comparison.export(tmp_path)
    assert re.findall(r"(\d)<sup>†", comparison.to_html()) == ["1"]
    summary = (tmp_path / "summary.tex").read_text()
    assert set(re.findall(r"(\d)\\textsuperscript\{\$\\dagger", summary)) == {"1"}
    assert "By number of constraints" in comparison.to_html()
    assert "<h2>By " not in lipbench.compare(rows, only="D01,D02").to_html()


def test_every_run_counts_and_an_unknown_cost_is_a_bound():
    x = lipbench.load("D01").solution.x
    rows = [{"solver": "flaky", "problem": "D01", "x": x, "evaluations": 10}]
    rows += [{"solver": "flaky", "problem": "D01", "status": "failed"}] * 2
    rows += [{"solver": "free", "problem": "D01", "x": x, "evaluations": 0}]
    comparison = lipbench.compare(rows)
    assert columns(comparison.costs, "runs", "success_rate", "ert", "ert_at_least") == [
        (3, 1 / 3, None, 10),
        (1, 1, 0, 0),
    ]
    assert "≥ 10 (1/3)" in comparison.to_html()


def test_the_conditions_and_what_each_solver_was_given_are_stated():
    runs = [lipbench.run("index-smooth", "D01,D02", budget=500), lipbench.run("index", "D01")]
    comparison = lipbench.compare(runs, only="D01,D02")
    assert columns(comparison.summary, "solver", "derivatives", "known_constants", "not_run") == [
        ("index-smooth", True, True, 0),
        ("index", False, False, 1),
    ]
    page = comparison.to_html()
    said = ["D01, D02", "1.1.0", "500 to 100,000", "budgets differ", "index (r = 2, 8)", "not run"]
    assert [text for text in said if text not in page] == []
    assert "not reached" not in page
    styles = (charts.operational(study_of(*files)[0]).styles for files in (runs, runs[::-1]))
    assert next(styles) == next(styles)


@pytest.mark.parametrize(("layout", "repeats"), [("twocolumn", 1), ("twocolumn", 2), ("12pt", 1)])
def test_twelve_solvers_fit_an_article(tmp_path, tool, layout, repeats):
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
    lipbench.compare(rows).export(tmp_path)
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[{layout}]{{article}}\usepackage{{booktabs}}\begin{{document}}Text."
        r"\begin{table}\caption{\protect\input{conditions}}\input{summary}\end{table}"
        + r"\begin{table*}\caption{Costs.}\input{costs}\end{table*}" * (layout == "twocolumn")
        + r"\par\input{costs}\par\input{calls}\par\input{times}\end{document}"
    )
    log = output_of(
        tool("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "paper", cwd=tmp_path
    )
    assert not re.search("Overfull|too large", log)
    assert "mean" in output_of(tool("pdftotext"), "paper.pdf", "-", cwd=tmp_path)
