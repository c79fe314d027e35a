"""`plot`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lipbench.cli import options
from lipbench.cli.terminal import deliver, say_notices
from lipbench.loader.errors import LipbenchError


def plot(
    id: options.ProblemArgument,
    submission: Annotated[
        str | None, Option(metavar="FILE", help="Also draw this submission's points and trials.")
    ] = None,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf; ID.png by default."),
    ] = None,
    problems: options.AddedProblems = None,
    encoding: options.Encoding = None,
) -> None:
    """Draw a problem as the paper's figures do."""
    from lipbench.experiment.report.plot import FORMATS, draw, rendered, rows_for
    from lipbench.loader.catalogue import Catalogue, load, select
    from lipbench.loader.export.common import identifiers
    from lipbench.oracle.reading.reader import read_submission

    added = select(problems or ())
    catalogue = Catalogue(added)
    problem = catalogue.resolve(id) if catalogue.knows(id) else load(id)
    output = output or f"{identifiers([problem.document])[0]}.png"
    format = "png" if output == "-" else Path(output).suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise LipbenchError(f"{output}: the name must end in .png, .svg or .pdf")
    rows = []
    if submission:
        found = read_submission(submission, Catalogue([*added, problem]), encoding)
        say_notices(found.notices)
        rows = rows_for(problem, found.rows)
    deliver(rendered(draw(problem, rows), format), output)
