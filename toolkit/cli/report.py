"""The command `report`, which compares solvers on a page or in files for a paper."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import lipbench
from lipbench.cli import options
from lipbench.cli.terminal import say, say_incomplete, say_notices, write_output
from lipbench.experiment.report.exports import EXPORTED_NAMES
from lipbench.loader.catalogue import Catalogue
from lipbench.loader.errors import LipbenchError
from lipbench.loader.files import name_of, note_input
from lipbench.loader.outputs import PAGE, check_outputs, check_writable

_OTHER_FORMATS = ".pdf .png .svg .eps .jpg .jpeg .tex .csv .tsv .json .md .docx .xlsx"


def report(
    files: Annotated[list[str], Argument(metavar="FILE", help="Submissions.")],
    output: options.Output = None,
    export: Annotated[
        str | None, Option(metavar="DIR", help="Write the tables and figures for a paper here.")
    ] = None,
    cost: Annotated[
        str, Option(metavar="UNTIL", help="Count up to the target, the stop or the guarantee.")
    ] = "target",
    unit: Annotated[
        str | None, Option("--unit", metavar="UNIT", help="evaluations (the default) or trials.")
    ] = None,
    at: Annotated[
        int | None,
        Option("--at", metavar="N", help="Compare by the first N evaluations, or trials."),
    ] = None,
    delta: Annotated[
        float,
        Option(
            metavar="SHARE",
            help="For the operational curve alone: how near to a minimizer a trial must be, as a "
            "share of the interval.",
        ),
    ] = 1e-4,
    tolerance: options.Tolerance = "default",
    feasibility_tol: options.FeasibilityTol = None,
    gap_tol: options.GapTol = None,
    problems: options.AddedProblems = None,
    only: options.Only = None,
    encoding: options.Encoding = None,
) -> None:
    # Check first that no output would replace an input, since the comparison may take long.
    for file in files:
        note_input(file)
    catalogue = Catalogue(problems, only)
    if export is not None:
        check_outputs(export, EXPORTED_NAMES)
    if output and output != "-":
        if Path(output).suffix.lower() in _OTHER_FORMATS.split():
            raise LipbenchError(
                f"{name_of(output)}: the page is HTML, so name it .html; "
                "--export DIR writes PDF, SVG, LaTeX and CSV"
            )
        check_writable(output, PAGE)
    comparison = lipbench.compare(
        files,
        problems=catalogue.added,
        only=catalogue.only,
        cost=cost,
        unit=unit,
        at=at,
        delta=delta,
        tolerance=tolerance,
        feasibility_tol=feasibility_tol,
        gap_tol=gap_tol,
        encoding=encoding,
    )
    say_notices(comparison.notices)
    say_incomplete(comparison.incomplete)
    if export is not None:
        say(f"wrote {len(comparison.export(export))} files in {export}")
    if output or export is None:
        write_output(comparison.to_html(), output)
