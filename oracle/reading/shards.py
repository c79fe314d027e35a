"""Whether the files of a study hold all the runs that were planned."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from lipbench.loader.limits import ROWS


class Share(NamedTuple):
    """The part of a study that one file should hold. A study without shards is shard 1 of 1."""

    file: str
    plan: str  # identifies the whole study: its problems, first seed and repeats
    number: int
    of: int
    rows: int
    is_finished: bool


class Shortfall(NamedTuple):
    """What is missing from a study that was split into `of` shards."""

    of: int
    absent: list[int]
    unfinished: list[Share]


def share_of(file: str, settings: Mapping[str, Any], rows: int, is_finished: bool) -> Share | None:
    unsharded = {"number": 1, "of": 1, "study": settings.get("problems")}
    match settings.get("shard", unsharded):
        case {"number": int(number), "of": int(of), "study": study} if 0 < number <= of <= ROWS:
            plan = repr((study, settings.get("seed"), settings.get("repeat")))
            return Share(file, plan, number, of, rows, is_finished)
    return None


def _has_every_run(shares: Sequence[Share]) -> bool:
    """Whether these shards together hold every run of their study.

    Shard K of N has runs K, K + N, K + 2N and so on. So the last run of a finished shard also gives
    an upper bound on the number of runs in the study.
    """
    finished = (share for share in shares if share.is_finished)
    return _leave_no_gap(frozenset((share.number, share.of, share.rows) for share in finished))


@lru_cache(maxsize=16)  # the same question is asked for every solver in a file
def _leave_no_gap(finished: frozenset[tuple[int, int, int]]) -> bool:
    """Whether these finished shards hold every run. Each is given as (K, N, number of rows)."""
    places = [range(number - 1, number - 1 + rows * of, of) for number, of, rows in finished]
    if not places:
        return False
    planned_runs = min(each.stop for each in places)
    return len({place for each in places for place in each if place < planned_runs}) == planned_runs


def shortfalls(shares: Iterable[Share]) -> list[Shortfall]:
    """What is missing from the studies that these shards belong to.

    A complete study adds nothing.
    """
    plans: dict[str, list[Share]] = {}
    for share in shares:
        plans.setdefault(share.plan, []).append(share)
    missing = []
    for present_shares in (each for each in plans.values() if not _has_every_run(each)):
        for of in dict.fromkeys(share.of for share in present_shares):
            begun = {share.number: share for share in present_shares if share.of == of}
            finished = {
                share.number for share in present_shares if share.of == of and share.is_finished
            }
            absent = [number for number in range(1, of + 1) if number not in begun]
            unfinished = [share for number, share in begun.items() if number not in finished]
            missing.append(Shortfall(of, absent, unfinished))
    return missing
