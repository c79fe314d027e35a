"""Results as pandas, R, Octave and SciPy really write them."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import lipbench
from support import output_of

IDS, XS = ["D01", "D03", "N04"], [1.0573979, -5.9921634, 0.3329528]
FRAME = pd.DataFrame({"problem": IDS, "x": XS, "evaluations": [12.0, None, 7.0]})
FRAMES = {
    "column": FRAME,
    "named index": FRAME.set_index("problem"),
    "bare index": FRAME.set_index("problem").rename_axis(None),
}
ORIENTS = ["columns", "index", "split", "table"]


def assert_reads(submission, notices=0):
    report = lipbench.check_submission(submission)
    assert [(r.problem, r.x) for r in report.results] == list(zip(IDS, XS, strict=True))
    assert len(report.notices) == notices, report.notices


@pytest.mark.parametrize("ids", FRAMES)
def test_pandas(write, ids):
    frame = FRAMES[ids]
    texts = [frame.to_json(orient=orient) for orient in ORIENTS]
    texts += [frame.to_csv(), frame.to_csv(sep=";", decimal=","), frame.to_markdown(floatfmt=".9g")]
    texts += [frame.to_string(float_format=str), f'{{"solver": "a", "results": {texts[0]}}}']
    texts += [frame.reset_index().to_json(orient="records", lines=lines) for lines in (False, True)]
    for text in texts:
        assert_reads(write(text))
    for given in (
        frame,
        frame.to_dict(),
        frame.to_dict("index"),
        frame.reset_index().to_dict("list"),
    ):
        assert_reads(given)


@pytest.mark.parametrize("orient", ["index", "split"])
def test_a_series(write, orient):
    assert_reads(write(pd.Series(XS, IDS).to_json(orient=orient)))


R_WRITERS = [
    "write.csv(d)",
    "write.csv2(d)",
    "write.table(d)",
    "print(d, digits = 9)",
    "cat(jsonlite::toJSON(d, digits = NA))",
    "cat(jsonlite::toJSON(d, digits = NA, dataframe = 'columns'))",
    "cat(jsonlite::toJSON(as.list(setNames(d$x, rownames(d))), digits = NA))",
    "d$problem <- rownames(d); write.table(d); d$problem <- NULL",
]


def test_r_with_ids_as_row_names(write, tool):
    start = f"d <- data.frame(x = c{tuple(XS)}, row.names = c{tuple(IDS)})"
    script = "\ncat('\\n@@\\n')\n".join(R_WRITERS)
    for text in output_of(tool("Rscript", "jsonlite"), write(f"{start}\n{script}")).split("@@\n"):
        assert_reads(write(text))


def test_octave(write, tool):
    pairs = ", ".join(f"'{id}', {x}" for id, x in zip(IDS, XS, strict=True))
    columns = f"struct('problem', {{{{{str(IDS)[1:-1]}}}}}, 'x', {XS})"
    script = f"disp(jsonencode(struct({pairs}))); disp(jsonencode({columns}))"
    for text in output_of(tool("octave"), "--no-history", "--eval", script).splitlines():
        assert_reads(write(text))


def test_numpy_reprs_in_cells(write):
    cells = [repr(np.float64(XS[0])), repr(np.array(XS[1:2])), repr([np.float64(XS[2])])]
    rows = (
        f'{id},"{x}",np.int64(3),"{np.ones(2, np.float32)!r}"'
        for id, x in zip(IDS, cells, strict=True)
    )
    assert_reads(path := write("problem,x,evaluations,trace\n" + "\n".join(rows)))
    assert {(r.evaluations, r.trials) for r in lipbench.check_submission(path).results} == {(3, 2)}
    with pytest.raises(lipbench.LipbenchError, match="NumPy has shortened this array"):
        lipbench.check("D01", 1, trace=repr(np.zeros(5000)))


def test_scipy_results_are_rows_and_get_no_hints():
    f, bounds = lipbench.load("D05").objective, [(9.2, 9.4)]
    results = [
        optimize.minimize(lambda x: f(x[0]), [9.3], bounds=bounds),
        optimize.minimize_scalar(f, bounds=bounds[0]),
        optimize.differential_evolution(lambda x: f(x[0]), bounds, rng=0),
        optimize.dual_annealing(lambda x: f(x[0]), bounds, rng=0, maxiter=20),
    ]
    extra = {
        "problem": "D05",
        "value": 1,
        "duration": 2,
        "solved": True,
        "speed": 3,
        "upper_bound": 4,
    }
    report = lipbench.check_submission([result | extra for result in results])
    assert report.passed
    assert sum("the solver's own code" in notice for notice in report.notices) == 1
    assert not any("did you mean" in notice for notice in report.notices)


def test_words_for_a_solution_and_merged_solver_cells(write):
    text = "solver,problem,x,status\na,D01,1.057397,Optimal\n,D01,1.057397,converged\n"
    report = lipbench.check_submission(write(text))
    assert (report.passed, "an empty solver" in report.notices[0]) == (True, True)
    assert lipbench.check_submission({"D11": "infeasible", "solver": "a"}).passed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("problem,x_best\nD01,1\n", "no column x"),
        ("problem,x_best\nD01,1\n", "'x_best' is ignored; did you mean 'x'?"),
        ("problem,status\nD11,infeasible\nD01,0\n", "no column x"),
        ('{"problem": ["D01", "D02"], "x": [1]}', "'problem' has 2, 'x' has 1"),
        ('{"D01": {"problem": "D02", "x": 1}}', "labelled 'D01' names the problem 'D02'"),
        ('{"D01": 1,\n"D99": 2}', "line 2: unknown problem 'D99'"),
        ('{"columns": ["problem", "x"], "data": [["D01"]]}', "row 1 does not have one value"),
        (FRAME.to_json(orient="values"), "no column has a name"),
        ('{"columns": ["x"], "index": ["D01", "D02"], "data": [[1]]}', "lists of equal length"),
        ('{"columns": ["x"], "index": "D", "data": [[1]]}', "lists of equal length"),
        ("x,f\n7,1,2\n", "a table whose header has a 'problem' column"),
        (",size\nsmall,1\n", "a table whose header has a 'problem' column"),
    ],
)
def test_a_layout_without_the_facts_is_refused_with_its_cause(write, content, message):
    with pytest.raises(lipbench.LipbenchError, match=message.replace("?", r"\?")):
        lipbench.check_submission(write(content))


@pytest.mark.parametrize("trace", [[0, 1.05739], [[0, 1.05739]]])
def test_a_single_row_from_r_keeps_its_trace_whole(write, trace):
    row = {"problem": ["D01"], "x": [1.05739], "trace": trace}
    (result,) = lipbench.check_submission(write(json.dumps(row))).results
    assert (result.passed, result.trials) == (True, 2)


def test_a_title_with_a_number_is_no_row(write):
    report = lipbench.check_submission(write("Results, 2024\nproblem,x\nD01,1.05739\n"))
    assert report.passed
    assert "skipped this line above the header" in report.notices[0]


def test_masked_arrays_keep_their_mask():
    best = lipbench.load("D01").solution.x
    x = np.ma.array([0.5, best, 0.7], mask=[False, True, False])
    assert lipbench.load("D01").objective(x).mask.tolist() == [False, True, False]
    assert lipbench.check("D01", best, trace=x).trials_to_target is None
    (row,) = lipbench.run(lambda task: x[task.objective(x).argmin()], "D01").results
    assert (row.x, row.trace) == (0.7, (0.5, 0.7))
    assert json.loads(lipbench.check("D01", x[1]).model_dump_json())["verdict"] == "no_solution"
