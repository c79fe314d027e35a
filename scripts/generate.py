"""Rewrite the generated files: `data` for data/v1 and schema/v1, `docs` for pages and figures."""

import re
import sys
import tempfile
from pathlib import Path

import lipbench
import schemas
from lipbench.experiment.plotting.style import rendered
from lipbench.loader import shipped
from lipbench.loader.jsontext import dumps
from lipbench.loader.outputs import write_all, write_atomically
from lipbench.prover.documents import dataset
from lipbench.validation import MODELS
from pages import PAGES, fill_in, overview

ROOT = Path(__file__).resolve().parent.parent


def write_data() -> None:
    write_all(ROOT / "data/v1", dataset.build())
    for kind in MODELS:
        write_atomically(ROOT / f"schema/v1/{kind}.schema.json", dumps(schemas.generate(kind)))


def write_docs() -> None:
    for name, page in PAGES.items():
        write_atomically(ROOT / "docs" / name, page())
    fill_in(ROOT / "README.md", overview())
    for problem in (p for suite in (None, *shipped.suites()) for p in lipbench.problems(suite)):
        picture = rendered(lipbench.plot(problem), "png", dpi=100)
        write_atomically(ROOT / f"docs/figures/{problem.id}.png", picture)
    # The figure of the walk-through's first solver, on the problem that it fails.
    text = (ROOT / "docs/walk-through.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.py").write_text(re.findall(r"(?s)```python\n(.*?)```", text)[0])
        figure = lipbench.plot("D03", lipbench.run(f"{folder}/grid.py:grid", "D03"))
    write_atomically(ROOT / "docs/figures/walk-through.png", rendered(figure, "png", dpi=100))


if __name__ == "__main__":
    {"data": write_data, "docs": write_docs}[sys.argv[1]]()
