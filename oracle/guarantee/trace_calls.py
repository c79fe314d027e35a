"""Which functions a run called at which trial: the field `trace_calls`, and what is assumed without
it.

A set of calls is written as text such as "f g1-g3 f'". A name with "@500" was called only later,
when 500 trials had been begun. That happens with a solver that evaluates arrays.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, quote
from lipbench.oracle.submission import Row

_WORD = re.compile(r"(?:f|g([1-9][0-9]{0,2}))('?)(?:-g([1-9][0-9]{0,2})\2)?(?:@([0-9]{1,15}))?")
_NO_COUNTS = (
    "a trace, but neither counts nor trace_calls; for the guarantee, it is assumed that f and "
    "every constraint were called at every trial"
)


def read_set(text: str) -> dict[str, int]:
    """Parse a set of calls into a dict: for each name, the number after its @, or 0 if
    it has none.
    """
    calls = {}
    for word in text.split():
        match = _WORD.fullmatch(word)
        first, prime, last, trials_begun = match.groups() if match else (None,) * 4
        if not match or (last and not (first and int(first) <= int(last) <= limits.CONSTRAINTS)):
            raise LipbenchError(f"{quote(word)} is not a name such as f, g2, f' or g1-g3")
        names = [f"g{j}" for j in range(int(first), int(last or first) + 1)] if first else ["f"]
        for name in names:
            calls[f"{name}{prime}"] = int(trials_begun or 0)
    return calls


def written_set(calls: Sequence[tuple[str, int]]) -> str:
    """The text of a set of calls. Three or more constraints in a row become a range."""

    def range_of(item: tuple[int, tuple[str, int]]) -> object:
        position, (name, trials_begun) = item
        if name.startswith("f"):
            return name
        return int(name.strip("g'")) - position, name.endswith("'"), trials_begun

    words = []
    for _, items in groupby(enumerate(calls), range_of):
        names, trials_begun = zip(*(call for _, call in items), strict=True)
        suffix = f"@{trials_begun[0]}" if trials_begun[0] else ""
        names_or_range = [f"{names[0]}-{names[-1]}"] if len(names) > 2 else names
        words += [name + suffix for name in names_or_range]
    return " ".join(words)


def called_derivatives(counts: Mapping[str, int] | None) -> bool:
    return any(count and name.endswith("'") for name, count in (counts or {}).items())


def knows_derivative_constants(row: Row) -> bool:
    """Whether the solver of this row knew the Lipschitz constants of the derivatives."""
    if row.derivative_constants or called_derivatives(row.counts):
        return True
    return bool(row.trace_calls and any(name.endswith("'") for name in row.trace_calls.names))


def assumption_of(row: Row) -> str | None:
    """The text that says what is assumed about a row's calls, or None if nothing has to
    be assumed.
    """
    if row.trace is None or row.trace_calls:
        return None
    says_nothing = row.counts is None and not row.trace_completed
    return _NO_COUNTS if says_nothing and row.problem.document.constraints else None


def about_assumed_calls(assumptions: Iterable[str | None]) -> list[str]:
    """A notice for each assumption, with the number of rows that it was made for."""
    counts = Counter(filter(None, assumptions))
    subjects = {text: "1 row has" if n == 1 else f"{n:,} rows have" for text, n in counts.items()}
    return [
        f"{rows} {text}. To record the calls, use `lipbench run`" for text, rows in subjects.items()
    ]
