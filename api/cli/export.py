"""`export`."""

from typing import Annotated

from typer import Argument

import lipbench
from lipbench.cli import options
from lipbench.cli.terminal import deliver


def export(
    format: Annotated[str, Argument(metavar="FORMAT", help="json, c, js or matlab.")],
    chosen: options.NamedProblems = None,
    problems: options.ChosenProblems = None,
    output: options.Output = None,
) -> None:
    """Write problems as dependency-free source code, or as one JSON bundle."""
    deliver(lipbench.export(format, [*(chosen or ()), *(problems or ())] or None), output)
