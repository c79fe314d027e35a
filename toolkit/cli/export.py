"""The command `export`, which writes problems in other languages and formats."""

from typing import Annotated

from typer import Argument, Exit

import lipbench
from lipbench.cli import options
from lipbench.cli.terminal import say, say_notices, write_output
from lipbench.exporter import models
from lipbench.loader.catalogue import select_set
from lipbench.loader.errors import count_with_noun
from lipbench.loader.files import name_of
from lipbench.loader.outputs import check_writable, write_all


def export(
    format: Annotated[str, Argument(metavar="FORMAT", help="json, c, js, matlab, nl or coq.")],
    chosen: options.NamedProblems = None,
    problems: options.ChosenProblems = None,
    output: options.Output = None,
) -> None:
    selected = select_set(problems or None, chosen or None)
    if format != "nl" and output not in (None, "-"):
        check_writable(str(output))
    if format != "nl" or output in (None, "-"):
        write_output(lipbench.export(format, selected), output)
        if format == "nl":
            from lipbench.exporter.nl import cautions

            say_notices(cautions(selected[0]))
        return
    files, faults, notes = models(selected)
    write_all(str(output), files)
    say_notices(notes)
    for fault in faults:
        say(fault, "not written: ")
    say(f"wrote {count_with_noun(len(selected) - len(faults), 'model')} in {name_of(str(output))}")
    raise Exit(1 if faults else 0)
