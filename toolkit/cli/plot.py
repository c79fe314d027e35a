"""The command `plot`, which draws a problem with solvers' answers."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lipbench.cli import options
from lipbench.cli.terminal import say_notices, write_output
from lipbench.experiment.plotting.answers import FORMATS, answers_in, draw
from lipbench.experiment.plotting.style import rendered
from lipbench.exporter.common import identifiers
from lipbench.loader.catalogue import load
from lipbench.loader.errors import LipbenchError
from lipbench.loader.outputs import check_writable
from lipbench.oracle.guarantee.trace_calls import about_assumed_calls, assumption_of
from lipbench.oracle.tolerances import choose_tolerances


def plot(
    id: options.ProblemArgument,
    submission: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Also draw its answers and trials. Repeatable."),
    ] = None,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf; ID.png by default."),
    ] = None,
    guaranteed: Annotated[
        bool, Option("--guaranteed", help="Show the stretches that the trials leave open.")
    ] = False,
    tolerance: options.Tolerance = "default",
    feasibility_tol: options.FeasibilityTol = None,
    gap_tol: options.GapTol = None,
    problems: options.AddedProblems = None,
    encoding: options.Encoding = None,
) -> None:
    tolerances = choose_tolerances(tolerance, feasibility_tol, gap_tol)
    problem = load(id, problems)
    output = output or f"{identifiers([problem])[0]}.png"
    format = "png" if output == "-" else Path(output).suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise LipbenchError(f"{output}: the name must end in .png, .svg or .pdf")
    answers, notices = answers_in(problem, submission, encoding)
    if output != "-":
        check_writable(output)
    if guaranteed:
        rows = (row for rows in answers.values() for row in rows)
        notices += about_assumed_calls(map(assumption_of, rows))
    say_notices(notices)
    write_output(
        rendered(draw(problem, answers, tolerances, guaranteed=guaranteed), format), output
    )
