"""The command `examples`, which copies the files that the manual's commands use."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from lipbench import data, schema
from lipbench import examples as shipped_examples
from lipbench.cli.terminal import say
from lipbench.loader.errors import count_with_noun
from lipbench.loader.files import name_of, read_bytes
from lipbench.loader.outputs import write_all


def examples(
    folder: Annotated[str, Argument(metavar="DIR", help="Where to put them.")] = ".",
) -> None:
    sources = {
        "examples": shipped_examples.DIRECTORY,
        "data": data.DIRECTORY.parent,
        "schema": schema.DIRECTORY.parent,
    }
    files = {
        f"{name}/{path.relative_to(source).as_posix()}": read_bytes(path)
        for name, source in sources.items()
        for path in sorted(source.rglob("*.*"))
        if not any(part.startswith("__") for part in path.relative_to(source).parts)
    }
    new = {name: content for name, content in files.items() if not Path(folder, name).exists()}
    for name in sorted(files.keys() - new.keys()):
        if read_bytes(Path(folder, name)) != files[name]:
            say(f"{name_of(Path(folder, name))} differs from lipbench's, and is kept", "note: ")
    write_all(folder, new)
    say(f"wrote {count_with_noun(len(new), 'file')} in {name_of(folder)}")
