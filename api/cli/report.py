"""`report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lipbench.cli import options
from lipbench.cli.terminal import deliver, say, say_notices
from lipbench.loader.errors import LipbenchError
from lipbench.loader.files import check_writable, name_of, write_all

_OTHER_FORMATS = ".pdf .png .svg .eps .jpg .jpeg .tex .csv .tsv .json .md .docx .xlsx"


def report(
    files: Annotated[list[str], Argument(metavar="FILE", help="Submissions.")],
    output: options.Output = None,
    export: Annotated[
        str | None, Option(metavar="DIR", help="Write the tables and figures for a paper here.")
    ] = None,
    delta: Annotated[
        float,
        Option(metavar="SHARE", help="A trial this share of the interval from a minimizer solves."),
    ] = 1e-4,
    tolerance: options.Tolerance = "default",
    feasibility_tol: options.FeasibilityTol = None,
    gap_tol: options.GapTol = None,
    problems: options.AddedProblems = None,
    encoding: options.Encoding = None,
) -> None:
    """Compare solvers on one self-contained HTML page, or export tables and figures."""
    from lipbench.experiment.report.exports import exports, omissions
    from lipbench.experiment.report.page import to_html
    from lipbench.experiment.report.runs import gather
    from lipbench.experiment.report.statistics import Study
    from lipbench.loader.catalogue import Catalogue
    from lipbench.oracle.reading.reader import read_submission
    from lipbench.oracle.tolerances import choose_tolerances

    if not 0 <= delta <= 1:
        raise LipbenchError(f"--delta is a share of the interval, from 0 to 1, not {delta}")
    if output and output != "-":
        if Path(output).suffix.lower() in _OTHER_FORMATS.split():
            raise LipbenchError(
                f"{name_of(output)}: the page is HTML, so name it .html; "
                "--export DIR writes PDF, SVG, LaTeX and CSV"
            )
        check_writable(output)
    tolerances = choose_tolerances(tolerance, feasibility_tol, gap_tol)
    catalogue = Catalogue(problems)
    found = (read_submission(file, catalogue, encoding) for file in files)
    runs, notices = gather([*map(name_of, files)], found, tolerances, delta)
    study = Study(runs, catalogue.ids)
    notices += [
        f"{solver} has no cost for {count:,} of its runs, which count as unsolved in any curve "
        f"that it has: {reason}"
        for (solver, reason), count in study.uncounted().items()
    ]
    say_notices(notices)
    if export is not None:
        written = dict(exports(study))
        write_all(export, written)
        say_notices(omissions(study))
        say(f"wrote {len(written)} files in {export}")
    if output or export is None:
        deliver(to_html(study, tolerances, delta, notices), output)
