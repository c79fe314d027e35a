"""Output to the terminal. Users' text is never read as markup, and control codes are escaped."""

import os
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TypeVar

import typer

from lipbench.loader.errors import printable
from lipbench.loader.limits import FILE_BYTES
from lipbench.loader.outputs import Content, byte_chunks, write_atomically

T = TypeVar("T")


def say(message: str, prefix: str = "") -> None:
    """Write a message to standard error, with the prefix on each line that is not indented."""
    lines = (line if line[:1] == " " else prefix + line for line in message.split("\n"))
    print("\n".join(map(printable, lines)), file=sys.stderr, flush=True)


def say_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        say(notice, "note: ")


def say_incomplete(reasons: Iterable[str]) -> None:
    for reason in reasons:
        say(reason, "incomplete: ")


def write_output(content: Content, output: str | None) -> None:
    """Write a result in UTF-8 to a file, or to standard output."""
    if output in (None, "-"):
        sys.stdout.flush()
        sys.stdout.buffer.writelines(byte_chunks(content))
    else:
        write_atomically(str(output), content)
        say(f"wrote {output}")


def write_bundle(text: Iterable[str], output: str | None) -> None:
    write_output(text, output)
    if output and os.path.isfile(output) and os.path.getsize(output) > FILE_BYTES:
        say(
            f"{output} is above the limit of {FILE_BYTES // 10**6} MB, so lipbench cannot read it",
            "note: ",
        )


def with_progress(items: Iterable[T], total: int) -> Iterator[T]:
    """The items, with a progress bar on standard error."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    time_left = TimeRemainingColumn(elapsed_when_finished=True)
    columns = "proving", BarColumn(), MofNCompleteColumn(), time_left
    console = Console(stderr=True)
    with Progress(*columns, console=console, auto_refresh=False, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        for item in items:
            bar.update(task, advance=1, refresh=True)
            yield item


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _padded(cell: str, width: int, is_right_aligned: bool) -> str:
    spaces = " " * (width - _width(cell))
    return spaces + cell if is_right_aligned else cell + spaces


def print_table(
    heads: Sequence[str],
    rows: Iterable[Sequence[str]],
    right: Collection[str] = (),
    colours: Sequence[str] = (),
) -> None:
    """Print aligned columns, and never wrap or cut a cell. `right` names the right-aligned columns.

    Rich's tables are not used, because they take a millisecond for each row, and a submission may
    have a million rows.
    """
    lines = [heads, *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    is_right_aligned = [head in right for head in heads]
    uses_colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    for index, line in enumerate(lines):
        text = "  ".join(map(_padded, line, widths, is_right_aligned)).rstrip()
        if uses_colour:
            colour = colours[index - 1] if colours and index else None
            text = typer.style(text, fg=colour, bold=index == 0)
        print(text)


def number_text(value: float | None, spec: str = ".10g") -> str:
    return "-" if value is None else format(value, spec)
