"""Whether the files of a study hold all the runs that were planned."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from lipbench.loader.limits import ROWS

RunKey = tuple[str, int | None]  # a problem and a seed


@dataclass
class Study:
    """What `lipbench run` wrote as one submission. A file may hold several, one after another."""

    solver: str | None
    settings: dict[str, Any]
    is_unfinished: bool
    # all its runs in order, also those outside the chosen set
    runs: dict[RunKey, None] = field(default_factory=dict)
    has_other_formulas: bool = False  # its checksum does not match the problems of its rows


class Share(NamedTuple):
    """The part of a study that one file should hold. A study without shards is shard 1 of 1."""

    file: str
    plan: str  # identifies the whole study: its problems, first seed and repeats
    number: int
    of: int
    study: Study

    @property
    def is_finished(self) -> bool:
        return not self.study.is_unfinished


class Shortfall(NamedTuple):
    """What is missing from a study that was split into `of` shards."""

    of: int
    absent: list[int]
    unfinished: list[Share]


def share_of(file: str, study: Study) -> Share:
    settings = study.settings
    number, of, checksum = 1, 1, settings.get("problems")
    match settings.get("shard"):
        case {"number": int(k), "of": int(count), "study": whole} if 0 < k <= count <= ROWS:
            number, of, checksum = k, count, whole
    plan = repr((checksum, settings.get("seed"), settings.get("repeat")))
    # Nothing else can complete a study whose plan is not known.
    return Share(file, plan if checksum else f"{file} {id(study)}", number, of, study)


def by_plan(shares: Iterable[Share]) -> list[list[Share]]:
    """The shares, grouped by the study that they are part of."""
    plans: dict[str, list[Share]] = {}
    for share in shares:
        plans.setdefault(share.plan, []).append(share)
    return list(plans.values())


@lru_cache(maxsize=16)  # the same question is asked for every solver in a file
def _leave_no_gap(finished: frozenset[tuple[int, int, int]]) -> bool:
    """Whether these finished shards hold every run. Each is given as (K, N, number of rows).

    Shard K of N has runs K, K + N, K + 2N and so on. So the last run of a finished shard also gives
    an upper bound on the number of runs in the study.
    """
    places = [range(number - 1, number - 1 + rows * of, of) for number, of, rows in finished]
    if not places:
        return False
    planned_runs = min(each.stop for each in places)
    return len({place for each in places for place in each if place < planned_runs}) == planned_runs


def shortfalls(shares: Sequence[Share]) -> list[Shortfall]:
    """The shards that one study lacks. A complete study has none, whatever else is left over."""
    finished = [share for share in shares if share.is_finished]
    if _leave_no_gap(frozenset((s.number, s.of, len(s.study.runs)) for s in finished)):
        return []
    missing = []
    for of in dict.fromkeys(share.of for share in shares):
        begun = {share.number: share for share in shares if share.of == of}
        done = {share.number for share in finished if share.of == of}
        absent = [number for number in range(1, of + 1) if number not in begun]
        unfinished = [share for number, share in begun.items() if number not in done]
        missing += [Shortfall(of, absent, unfinished)] if absent or unfinished else []
    return missing


def deleted_run(shares: Sequence[Share]) -> RunKey | None:
    """A repeat that one study's settings plan, and that none of its shares has; or None."""
    present = {run: None for share in shares for run in share.study.runs}
    match shares[0].study.settings:
        case {"seed": int(first), "repeat": int(repeat)}:
            problems = dict.fromkeys(problem for problem, _ in present)
            planned = ((problem, first + k) for problem in problems for k in range(repeat))
            return next((run for run in planned if run not in present), None)
    return None
