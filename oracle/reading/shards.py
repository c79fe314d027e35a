"""Whether the files of a study hold all the runs that were planned."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from lipbench.loader.limits import ROWS


class Share(NamedTuple):
    """The part of a study that one file should hold. A study without shards is share 1 of 1."""

    file: str
    plan: str  # the problems, the first seed and the repeats of the whole study
    number: int
    of: int
    rows: int
    is_finished: bool


class Shortfall(NamedTuple):
    """What is missing from a study, under one way of sharing out its runs."""

    of: int
    absent: list[int]
    unfinished: list[Share]


def share_of(file: str, settings: Mapping[str, Any], rows: int, is_finished: bool) -> Share | None:
    whole = {"number": 1, "of": 1, "study": settings.get("problems")}
    match settings.get("shard", whole):
        case {"number": int(number), "of": int(of), "study": study} if 0 < number <= of <= ROWS:
            plan = repr((study, settings.get("seed"), settings.get("repeat")))
            return Share(file, plan, number, of, rows, is_finished)
    return None


def _has_every_run(shares: Sequence[Share]) -> bool:
    """Whether these shards hold every run of their study.

    Shard K of N has every Nth run from the Kth, so a finished one also shows a place in that order
    at which there is no further run.
    """
    finished = (share for share in shares if share.is_finished)
    return _leave_no_gap(frozenset((share.number, share.of, share.rows) for share in finished))


@lru_cache(maxsize=16)  # every solver in a file asks the same
def _leave_no_gap(finished: frozenset[tuple[int, int, int]]) -> bool:
    """Whether finished shards, each as its K, N and number of rows, hold every run."""
    places = [range(number - 1, number - 1 + rows * of, of) for number, of, rows in finished]
    if not places:
        return False
    planned = min(each.stop for each in places)
    return len({place for each in places for place in each if place < planned}) == planned


def shortfalls(shares: Iterable[Share]) -> list[Shortfall]:
    """What is missing from a study. Nothing is if one plan's runs are all there."""
    plans: dict[str, list[Share]] = {}
    for share in shares:
        plans.setdefault(share.plan, []).append(share)
    missing = []
    for present in (each for each in plans.values() if not _has_every_run(each)):
        for of in dict.fromkeys(share.of for share in present):
            begun = {share.number: share for share in present if share.of == of}
            finished = {share.number for share in present if share.of == of and share.is_finished}
            absent = [number for number in range(1, of + 1) if number not in begun]
            unfinished = [share for number, share in begun.items() if number not in finished]
            missing.append(Shortfall(of, absent, unfinished))
    return missing
