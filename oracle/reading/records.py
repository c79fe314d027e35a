"""What the readers of JSON and of tables produce: records, and errors and notices by line."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lipbench.loader import limits
from lipbench.loader.catalogue import Catalogue
from lipbench.loader.errors import LipbenchError, first_few, with_notes
from lipbench.oracle.reading.fields import FLAGS
from lipbench.oracle.reading.shards import Study

# A file may give these fields once, for all of its rows that lack them.
SHARED_FIELDS = ("solver", *FLAGS)


class Record(NamedTuple):
    """One row of a file as it is written, before its values are read.

    `line` is a function, because finding a row's line in JSON is slow and only errors need it.
    """

    items: Iterable[tuple[Any, Any]]
    line: Callable[[], int]
    # this and the next two are the values that the file gives for all rows
    solver: str | None = None
    derivative_constants: bool | None = None
    known_constants: bool | None = None


@dataclass
class Reading:
    """The state of reading one submission: its errors, its notices, and what has been seen in it.

    `unit` is the word for a place in messages: 'line' for a file, and 'row' for Python objects.
    """

    name: str
    catalogue: Catalogue
    unit: str = "line"
    files: Sequence[str] = ()  # the file of each row, if each row is a file of its own
    mark: str = "."
    faults: list[tuple[int, str]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    incomplete: list[str] = field(default_factory=list)  # why not all of it can be checked
    studies: list[Study] = field(default_factory=list)
    study: Study | None = None  # the one whose rows are being read
    unread: dict[str, str] = field(default_factory=dict)  # for each field, why a value was ignored
    seen: set[str] = field(default_factory=set)  # the fields that occur in some row
    unknown: dict[str, None] = field(default_factory=dict)
    words: dict[str, None] = field(default_factory=dict)  # the statuses that are not standard ones
    synonyms: dict[str, None] = field(default_factory=dict)  # the other keys that were read
    # the other keys that hold a claim which is not checked, and those that hold no number
    unread_keys: dict[str, None] = field(default_factory=dict)
    keys_without_a_number: dict[str, None] = field(default_factory=dict)
    is_printed: bool = False  # an aligned or Markdown table, and not CSV or JSON
    unknown_problems: dict[str, None] = field(default_factory=dict)  # the ids that are not known

    def fault(self, line: int, reason: str) -> None:
        place = self.files[line] if self.files else f"{self.name}, {self.unit} {line}"
        self.add_fault(line, f"{place}: {reason}")

    def add_fault(self, line: int, text: str) -> None:
        self.faults.append((line, text))
        if len(self.faults) == limits.FAULTS:
            self.notice(f"stopped after {limits.FAULTS:,} faults")
            raise self.error()

    def refusal(self, line: int, reason: str) -> LipbenchError:
        """The error for a fault after which the rest of the file cannot be read."""
        return LipbenchError(f"{self.name}, line {line}: {reason}")

    def error(self) -> LipbenchError:
        faults = [text for _, text in sorted(self.faults, key=lambda fault: fault[0])]
        return LipbenchError(with_notes("\n".join(faults), [*self.notices, *self.incomplete]))

    def _with_place(self, text: str, line: int | None) -> str:
        where = "" if line is None else f", {self.unit} {line}"
        return f"{self.name}{where}: {text}"

    def notice(self, text: str, line: int | None = None) -> None:
        self.notices.append(self._with_place(text, line))

    def leave_unchecked(self, text: str, lines: Sequence[int] = ()) -> None:
        """Record a reason why the report is incomplete, with the lines that it is true of."""
        if len(lines) > 1:
            text += f" (also {self.unit} {first_few(lines[1:], 10)})"
        self.incomplete.append(self._with_place(text, lines[0] if lines else None))

    def check_size(self, rows: int, unit: str = "row") -> None:
        if rows > limits.ROWS:
            raise LipbenchError(
                f"{self.name}: more {unit}s than the limit of {limits.ROWS:,}; split it into "
                "several files"
            )
