"""The verb `export`, which writes problems in other languages and formats."""

import os
from typing import Annotated

from typer import Argument, Exit

import lipbench
from lipbench.cli import options
from lipbench.cli.terminal import counted, deliver, say, say_notices
from lipbench.exporter import models
from lipbench.loader import shipped
from lipbench.loader.catalogue import select
from lipbench.loader.files import check_writable, name_of, write_all


def _means_something_else(name: str) -> bool:
    is_shipped = shipped.canonical_id(name) or shipped.suite_id(name) or name in shipped.suites()
    return bool(is_shipped) or os.path.exists(name)


def export(
    format: Annotated[str, Argument(metavar="FORMAT", help="json, c, js, matlab, nl or coq.")],
    chosen: options.NamedProblems = None,
    problems: options.ChosenProblems = None,
    output: options.Output = None,
) -> None:
    names, users_problems = (
        chosen or [],
        {problem.id: problem for problem in select(problems or ())},
    )
    # If a name is an id from --problems and nothing else, only the named problems are exported,
    # as in `show`. Otherwise those of --problems are exported too.
    is_picked = any(name in users_problems and not _means_something_else(name) for name in names)
    selected = (
        select(names, users_problems)
        if is_picked
        else select([*names, *users_problems.values()] or None)
    )
    if format != "nl" and output not in (None, "-"):
        check_writable(str(output))
    if format != "nl" or output in (None, "-"):
        deliver(lipbench.export(format, selected), output)
        if format == "nl":
            from lipbench.exporter.nl import cautions

            say_notices(cautions(selected[0]))
        return
    files, faults, notes = models(selected)
    write_all(str(output), files)
    say_notices(notes)
    for fault in faults:
        say(fault, "not written: ")
    say(f"wrote {counted(len(selected) - len(faults), 'model')} in {name_of(str(output))}")
    raise Exit(1 if faults else 0)
