"""The command `export`, which writes problems in other languages and formats."""

import os
from typing import Annotated

from typer import Argument, Exit

import lipbench
from lipbench.cli import options
from lipbench.cli.terminal import say, say_notices, write_output
from lipbench.exporter import models
from lipbench.loader import shipped
from lipbench.loader.catalogue import select
from lipbench.loader.errors import count_with_noun
from lipbench.loader.files import name_of
from lipbench.loader.outputs import check_writable, write_all


def _is_shipped_or_a_path(name: str) -> bool:
    is_shipped = shipped.canonical_id(name) or shipped.suite_id(name) or name in shipped.suites()
    return bool(is_shipped) or os.path.exists(name)


def export(
    format: Annotated[str, Argument(metavar="FORMAT", help="json, c, js, matlab, nl or coq.")],
    chosen: options.NamedProblems = None,
    problems: options.ChosenProblems = None,
    output: options.Output = None,
) -> None:
    names = chosen or []
    users_problems = {problem.id: problem for problem in select(problems or ())}
    # If a name is the id of a problem in --problems, then --problems only says where to find it, as
    # in `show`. Otherwise all the problems in --problems are exported too.
    is_picked = any(name in users_problems and not _is_shipped_or_a_path(name) for name in names)
    selected = (
        select(names, users_problems)
        if is_picked
        else select([*names, *users_problems.values()] or None)
    )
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
