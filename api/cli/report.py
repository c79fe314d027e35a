"""`report`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument

from lipbench.cli import options
from lipbench.cli.terminal import deliver, say_notices


def report(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Submissions.")],
    output: options.Output = None,
    tolerance: options.Tolerance = "default",
    feasibility_tol: options.FeasibilityTol = None,
    gap_tol: options.GapTol = None,
    problems: options.AddedProblems = None,
    encoding: options.Encoding = None,
) -> None:
    """Compare solvers on one self-contained HTML page."""
    from lipbench.experiment.report.page import to_html
    from lipbench.loader.catalogue import Catalogue
    from lipbench.loader.files import name_of
    from lipbench.oracle.judge import judge_all
    from lipbench.oracle.reading.reader import read_submission
    from lipbench.oracle.tolerances import choose_tolerances

    tolerances = choose_tolerances(tolerance, feasibility_tol, gap_tol)
    catalogue = Catalogue(problems)
    stems = [Path(name_of(file)).stem for file in files]
    rows, notices = [], []
    for file, stem in zip(files, stems, strict=True):
        found = read_submission(file, catalogue, encoding)
        name = stem if stems.count(stem) == 1 else name_of(file)
        rows += [row if row.solver else replace(row, solver=name) for row in found.rows]
        notices += found.notices
    say_notices(notices)
    named = {row.problem.id: row.problem for row in rows}
    in_order = [named[id] for id in catalogue.ids if id in named]
    deliver(to_html(judge_all(rows, tolerances, catalogue, notices), in_order), output)
