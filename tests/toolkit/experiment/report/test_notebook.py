"""Showing results in a real notebook kernel, and loading them into data frames."""

import nbformat
import pandas as pd
import polars as pl
import pytest
from nbclient import NotebookClient

import lipbench


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_a_fresh_kernel_shows_a_plot_a_run_and_a_comparison():
    sources = [
        "import lipbench; lipbench.plot('D01')",
        "run = lipbench.run('index-bb', 'D01,D02'); run",
        "lipbench.compare(run)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    plot, run, page = (cell.outputs[-1].data for cell in NotebookClient(notebook).execute().cells)
    assert len(plot["image/png"]) > 10_000
    assert run["text/plain"] == "<Submission of 'index-bb': 2 rows, 2 problems>"
    assert "<h1>Solver comparison</h1>" in page["text/html"]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_go_in_and_rows_come_out(frame):
    rows = frame({"problem": ["D01", "D11"], "x": [1.057397, None], "status": [None, "infeasible"]})
    report = lipbench.check_submission(rows)
    assert list(frame(report.rows)["verdict"]) == ["optimal", "infeasibility_confirmed"]
    assert list(frame(lipbench.compare([rows]).summary)["passed"]) == [2]
    assert lipbench.plot("D01", rows).axes[0].lines[-1].get_label().startswith("optimal")
