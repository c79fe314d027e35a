"""What the JSON and table readers hand over: records, and faults and notices by line."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError
from lipbench.loader.problem import Problem


class Record(NamedTuple):
    """A row's keys and values as written. Finding its line in JSON is slow, so that is put off."""

    items: Iterable[tuple[Any, Any]]
    line: Callable[[], int]
    solver: str | None = None


@dataclass
class Reading:
    """The state of reading one submission. Its `unit` is 'line', or 'row' for Python objects."""

    name: str
    unit: str = "line"
    only: Problem | None = None  # rows for any other problem are passed over
    mark: str = "."
    faults: list[tuple[int, str]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    settings: dict[str, Any] | None = None  # those of `lipbench run`
    unread: dict[str, str] = field(default_factory=dict)  # by field, a value that did not fit
    unknown: dict[str, None] = field(default_factory=dict)

    def fault(self, line: int, reason: str) -> None:
        self.faults.append((line, f"{self.name}, {self.unit} {line}: {reason}"))

    def notice(self, line: int, text: str) -> None:
        self.notices.append(f"{self.name}, {self.unit} {line}: {text}")

    def check_size(self, rows: int) -> None:
        if rows > limits.ROWS:
            raise LipbenchError(f"{self.name}: more {self.unit}s than the limit of {limits.ROWS:,}")
