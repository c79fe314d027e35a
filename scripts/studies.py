"""The comparisons in the manual, made with the commands that a user would run."""

import html
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from lipbench import Result, check_submission, compare
from lipbench.experiment.plotting.style import rendered
from lipbench.experiment.report import tables
from lipbench.experiment.report.cells import TableCell
from lipbench.experiment.report.comparison import Comparison
from lipbench.experiment.report.pdf import to_figure
from lipbench.loader.outputs import write_atomically
from pages import fill_in

ROOT = Path(__file__).resolve().parent.parent
BUILT_IN = (
    ["pijavskii"],
    ["index"],
    ["index", "--set", "tuning=local"],
    ["index-bb"],
    ["index-smooth"],
)
OTHERS = (
    ["examples/python/nlopt_solvers.py:ags"],
    ["examples/python/scipy_solvers.py:shgo"],
)
STOCHASTIC = ["examples/python/scipy_solvers.py:differential_evolution", "--repeat", "10"]
SINGLE_RUNS = (
    ["examples/python/scipy_solvers.py:differential_evolution"],
    ["examples/python/scipy_solvers.py:slsqp"],
)
# No baseline's setting was chosen on this class.
CLASS = "smooth --constraints 3 --count 200 --feasible-share 0.05 --seed 7"


def lipbench(*args: str) -> None:
    done = subprocess.run([sys.executable, "-m", "lipbench", *args], cwd=ROOT, capture_output=True)
    assert done.returncode in (0, 1), done.stderr.decode()


def _text(cell: TableCell) -> str:
    return f"{cell.text}<sup>{','.join(cell.marks)}</sup>" if cell.marks else cell.text


def submissions(solvers: Sequence[list[str]], folder: str, *options: str) -> list[str]:
    files = [f"{folder}/{k}.json" for k in range(len(solvers))]
    for solver, file in zip(solvers, files, strict=True):
        lipbench("run", *solver, *options, "--jobs", "2", "-o", file)
    return files


def ranking(comparison: Comparison) -> str:
    table = tables.summary(comparison._compared)
    lines = [table.heads, ["--:", "---", *["--:"] * 4], *(map(_text, row) for row in table.rows)]
    notes = " ".join(f"<sup>{html.escape(mark)}</sup> {text}." for mark, text in table.footnotes)
    rows = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"{rows}\n\n{textwrap.fill(notes, 100)}"


def _how_it_was_made() -> str:
    return f"Made by `make studies` with SciPy {version('scipy')} and NLopt {version('nlopt')}."


def with_conditions(comparison: Comparison) -> str:
    stated = comparison.conditions.replace("*", "\\*")
    return f"{ranking(comparison)}\n\n{textwrap.fill(f'{stated} {_how_it_was_made()}', 100)}"


def pitfalls_table(files: Sequence[str]) -> str:
    """Which solver passes which pitfall, with a column for each file."""
    columns = [check_submission(file, only="pitfalls").results for file in files]

    def line(head: str, cells: Iterable[str]) -> str:
        return f"| {head} | {' | '.join(cells)} |"

    def problem_line(results: Sequence[Result]) -> str:
        id = results[0].problem
        link = f"[{id.removeprefix('pitfall-')}](#{id})"
        return line(link, ("✓" if result.passed else "**fails**" for result in results))

    lines = [
        line("problem", (f"`{results[0].solver}`" for results in columns)),
        line("---", [":-:"] * len(columns)),
        *map(problem_line, zip(*columns, strict=True)),
        line("passed", (str(sum(map(bool, results))) for results in columns)),
    ]
    conditions = (
        "Each column is one run on each problem, with the seed 0 and the default budget and "
        "tolerance. The [baselines](baselines.md) come first, and then the solvers of "
        "[examples/python](../examples/python), whose settings and wrappers are part of what is "
        f"tested. {_how_it_was_made()}"
    )
    return "\n".join([*lines, "", textwrap.fill(conditions, 100)])


def publish(page: str, figure: str, comparison: Comparison, *further: str) -> None:
    """Put each table between two of the page's markers, and draw the performance profiles."""
    fill_in(ROOT / "docs" / page, with_conditions(comparison), *further)
    profile = next(curve for curve in comparison._compared.curves if curve.name == "performance")
    picture = rendered(to_figure(profile, comparison._compared.solvers), "png", dpi=170)
    write_atomically(ROOT / "docs/figures" / figure, picture)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        runs = submissions([*BUILT_IN, *OTHERS, STOCHASTIC], scratch)
        guarantees = ranking(compare(runs[: len(BUILT_IN)], cost="guarantee"))
        publish("baselines.md", "baselines.png", compare(runs), guarantees)
        runs = submissions([*BUILT_IN, *OTHERS, *SINGLE_RUNS], scratch, "--only", "pitfalls")
        fill_in(ROOT / "docs/pitfalls.md", pitfalls_table(runs))
        lipbench("generate", *CLASS.split(), "-o", bundle := f"{scratch}/class.json")
        runs = submissions([*BUILT_IN, *OTHERS], scratch, "--only", bundle)
        publish("classes.md", "class.png", compare(runs, only=bundle))
