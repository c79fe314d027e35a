"""Every two solvers, problem by problem."""

import math
from collections.abc import Iterator
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from lipbench.experiment.comparison.costs import Figure
from lipbench.experiment.comparison.significance import LEVEL, holm, sign_test, typical_ratio
from lipbench.experiment.comparison.study import Study


class Pair(NamedTuple):
    """`first` ranks higher, and wins a problem that costs it less."""

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    p: float
    p_adjusted: float
    ratio: float | None
    ratio_low: float | None
    ratio_high: float | None
    significant: bool  # that `first` is the better, by its costs or by its right answers


def _ratio(ours: Figure, theirs: Figure) -> float | None:
    """An unsolved problem costs infinitely much. None if the order of the two is not known."""
    if ours.is_unsolved or theirs.is_unsolved:
        return (
            1.0 if ours.is_unsolved == theirs.is_unsolved else math.inf if ours.is_unsolved else 0.0
        )
    a, b = ours.value, theirs.value
    if (ours.is_unknown and a <= b) or (theirs.is_unknown and b <= a):
        return None
    return 1.0 if a == b else a / b if b else math.inf


def _ratios(study: Study, first: str, second: str) -> list[float]:
    ours, theirs = (study.costs.get(study.measure, {}).get(s, {}) for s in (first, second))
    found = (_ratio(ours[id].expected, theirs[id].expected) for id in ours if id in theirs)
    return [ratio for ratio in found if ratio is not None]


def _leads(study: Study, first: str, second: str) -> Iterator[float]:
    """By how much the first's share of right answers is higher, on the problems that both ran."""
    for id in study.runs[first].keys() & study.runs[second].keys():
        ours, theirs = (fmean(r.result.passed for r in study.runs[s][id]) for s in (first, second))
        yield ours - theirs


def pairs(study: Study) -> list[Pair]:
    """A step in rank that right answers decide is tested by those too, which is one more test."""
    order = list(combinations(study.ranking, 2))
    ratios = [_ratios(study, a.solver, b.solver) for a, b in order]
    tests = {
        (k, "cost"): (sum(r < 1 for r in own), sum(r > 1 for r in own))
        for k, own in enumerate(ratios)
    }
    for k, (a, b) in enumerate(order):
        if a.score.share != b.score.share:
            leads = list(_leads(study, a.solver, b.solver))
            tests[k, "answers"] = sum(d > 0 for d in leads), sum(d < 0 for d in leads)
    p = {key: sign_test(*counts) for key, counts in tests.items()}
    adjusted = dict(zip(p, holm(list(p.values())), strict=True))
    shown = {key[0] for key, (won, lost) in tests.items() if won > lost and adjusted[key] <= LEVEL}
    found = []
    for k, (a, b) in enumerate(order):
        (wins, losses), own = tests[k, "cost"], ratios[k]
        counts = wins, len(own) - wins - losses, losses
        chances = p[k, "cost"], adjusted[k, "cost"]
        found.append(Pair(a.solver, b.solver, *counts, *chances, *typical_ratio(own), k in shown))
    return found
