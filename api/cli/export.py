"""`export`."""

from typing import Annotated

from typer import Argument, Exit

import lipbench
from lipbench.cli import options
from lipbench.cli.terminal import counted, deliver, say
from lipbench.loader.files import name_of, write_all


def export(
    format: Annotated[str, Argument(metavar="FORMAT", help="json, c, js, matlab, nl or coq.")],
    chosen: options.NamedProblems = None,
    problems: options.ChosenProblems = None,
    output: options.Output = None,
) -> None:
    """Write problems as source code, as a bundle, for Coq, or as models in the folder of -o."""
    from lipbench.exporter import models
    from lipbench.loader.catalogue import select

    found = select(problems or None)
    if chosen:  # as in `show`, --problems then says where to look for the ids
        found = select(chosen, {problem.id: problem for problem in found if problems})
    if format != "nl" or output in (None, "-"):
        deliver(lipbench.export(format, found), output)
        return
    files, faults = models(found)
    write_all(str(output), files)
    for fault in faults:
        say(fault, "not written: ")
    say(f"wrote {counted(len(found) - len(faults), 'model')} in {name_of(str(output))}")
    raise Exit(1 if faults else 0)
