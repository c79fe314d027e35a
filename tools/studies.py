"""The comparisons in the manual, made with the commands that a user would run."""

import html
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from lipbench import compare
from lipbench.experiment.plotting.style import rendered
from lipbench.experiment.report import tables
from lipbench.experiment.report.cells import Cell
from lipbench.experiment.report.pdf import to_figure
from lipbench.loader.files import write_atomically

ROOT = Path(__file__).resolve().parent.parent
SOLVERS = (
    ["pijavskii"],
    ["index"],
    ["index", "--set", "tuning=local"],
    ["index-bb"],
    ["index-smooth"],
    ["examples/python/nlopt_solvers.py:ags"],
    ["examples/python/scipy_solvers.py:shgo"],
)
STOCHASTIC = ["examples/python/scipy_solvers.py:differential_evolution", "--repeat", "10"]
# No baseline's setting was chosen on this class.
CLASS = "smooth --constraints 3 --count 200 --feasible-share 0.05 --seed 7"


def lipbench(*args: str) -> None:
    done = subprocess.run([sys.executable, "-m", "lipbench", *args], cwd=ROOT, capture_output=True)
    assert done.returncode in (0, 1), done.stderr.decode()


def _text(cell: Cell) -> str:
    text = f"{cell.text} {cell.detail}" if "[ ]" in cell.notes else cell.text
    return f"{text}<sup>{','.join(cell.marks)}</sup>" if cell.marks else text


def study(solvers: Sequence[list[str]], bundle: str | None = None) -> tuple[str, bytes]:
    """The ranking in Markdown, and the performance profiles as a picture."""
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{k}.json" for k in range(len(solvers))]
        for solver, file in zip(solvers, files, strict=True):
            lipbench("run", *solver, *(["-p", bundle] if bundle else []), "--jobs", "2", "-o", file)
        found = compare(files, only=bundle)
    table = tables.summary(found._compared)
    lines = [table.heads, ["--:", "---", *["--:"] * 4], *(map(_text, row) for row in table.rows)]
    notes = " ".join(f"<sup>{html.escape(mark)}</sup> {text}." for mark, text in table.footnotes)
    made = f"Made by `make studies` with SciPy {version('scipy')} and NLopt {version('nlopt')}."
    stated = found.conditions.replace("*", "\\*")
    prose = (textwrap.fill(text, 100) for text in (notes, f"{stated} {made}"))
    text = "\n\n".join(["\n".join(f"| {' | '.join(line)} |" for line in lines), *prose])
    profile = next(curve for curve in found._compared.curves if curve.name == "performance")
    return text, rendered(to_figure(profile, found._compared.solvers), "png", dpi=170)


def publish(page: str, figure: str, comparison: tuple[str, bytes]) -> None:
    """Put the table between the page's two markers."""
    path, marker = ROOT / "docs" / page, "<!-- generated -->"
    before, _, after = path.read_text(encoding="utf-8").split(marker)
    write_atomically(path, f"{before}{marker}\n\n{comparison[0]}\n\n{marker}{after}")
    write_atomically(ROOT / "docs/figures" / figure, comparison[1])


if __name__ == "__main__":
    publish("baselines.md", "baselines.png", study([*SOLVERS, STOCHASTIC]))
    with tempfile.TemporaryDirectory() as scratch:
        lipbench("generate", *CLASS.split(), "-o", path := f"{scratch}/class.json")
        publish("classes.md", "class.png", study(SOLVERS, path))
