"""The comparisons in the manual, made with the commands that a user would run."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from lipbench.experiment.report import charts, tables
from lipbench.experiment.report.drawing import rendered
from lipbench.experiment.report.figures import to_figure
from lipbench.experiment.report.runs import gather
from lipbench.experiment.report.statistics import Study
from lipbench.loader.catalogue import Catalogue
from lipbench.loader.files import write_atomically
from lipbench.oracle.reading.reader import read_submission
from lipbench.oracle.tolerances import choose_tolerances

ROOT = Path(__file__).resolve().parent.parent
SOLVERS = (
    ["pijavskii"],
    ["index"],
    ["index-bb"],
    ["examples/python/nlopt_solvers.py:ags"],
    ["examples/python/scipy_solvers.py:shgo"],
)
STOCHASTIC = ["examples/python/scipy_solvers.py:differential_evolution", "--repeat", "10"]
CLASS = ["nonsmooth", "--constraints", "3", "--count", "200", "--feasible-share", "0.05"]


def lipbench(*args: str) -> None:
    done = subprocess.run([sys.executable, "-m", "lipbench", *args], cwd=ROOT, capture_output=True)
    assert done.returncode in (0, 1), done.stderr.decode()


def compare(solvers: Sequence[list[str]], bundle: str | None = None) -> tuple[str, bytes]:
    """The ranking in Markdown, and the operational characteristics as a picture."""
    catalogue = Catalogue(bundle)
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{k}.json" for k in range(len(solvers))]
        for solver, file in zip(solvers, files, strict=True):
            lipbench("run", *solver, *(["-p", bundle] if bundle else []), "--jobs", "2", "-o", file)
        found = (read_submission(file, catalogue) for file in files)
        study = Study(gather(files, found, choose_tolerances(), 1e-4)[0], catalogue.ids)
    heads, rows, _ = tables.summary(study)
    lines = [heads, ["--:", "---", *["--:"] * 4], *([cell.text for cell in row] for row in rows)]
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    made = f"Made by `make studies` with SciPy {version('scipy')} and NLopt {version('nlopt')}."
    return f"{table}\n\n{made}", rendered(to_figure(charts.operational(study)), "png", dpi=170)


def publish(page: str, figure: str, comparison: tuple[str, bytes]) -> None:
    """Put the table between the page's two markers."""
    path, marker = ROOT / "docs" / page, "<!-- generated -->"
    before, _, after = path.read_text(encoding="utf-8").split(marker)
    write_atomically(path, f"{before}{marker}\n\n{comparison[0]}\n\n{marker}{after}")
    write_atomically(ROOT / "docs/figures" / figure, comparison[1])


if __name__ == "__main__":
    publish("baselines.md", "baselines.png", compare([*SOLVERS, STOCHASTIC]))
    with tempfile.TemporaryDirectory() as scratch:
        lipbench("generate", *CLASS, "-o", path := f"{scratch}/class.json")
        publish("classes.md", "class.png", compare(SOLVERS, path))
