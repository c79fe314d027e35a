"""Every two solvers, problem by problem."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from lipbench.experiment.comparison.costs import Amount
from lipbench.experiment.comparison.progress import Attainment
from lipbench.experiment.comparison.scores import Score
from lipbench.experiment.comparison.significance import LEVEL, holm, sign_test, typical_ratio
from lipbench.experiment.comparison.study import Study

Attained = Mapping[str, Mapping[str, Attainment]]  # by solver and problem


class Pair(NamedTuple):
    """`first` ranks higher. It wins a problem that costs it less or, at a given budget, on which
    it reaches more targets."""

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
    significant: bool  # that `first` is the better, by that test or by its right answers
    second_wins: bool  # significantly more problems
    both_solved: int | None  # the problems that the ratio is taken over
    answer_wins: int | None  # the test on right answers, if their shares differ
    answer_losses: int | None
    answer_p: float | None
    answer_p_adjusted: float | None


class _Tally(NamedTuple):
    wins: int
    ties: int
    losses: int

    @classmethod
    def of(cls, leads: Iterable[float]) -> "_Tally":
        signs = [(lead > 0) - (lead < 0) for lead in leads]
        return cls(signs.count(1), signs.count(0), signs.count(-1))


def _ratio(ours: Amount, theirs: Amount) -> float | None:
    """An unsolved problem costs infinitely much. None if the order of the two is not known."""
    if ours.is_unsolved and theirs.is_unsolved:
        return 1.0
    if ours.is_unsolved or theirs.is_unsolved:
        return math.inf if ours.is_unsolved else 0.0
    a, b = ours.value, theirs.value
    if (ours.is_unknown and a <= b) or (theirs.is_unknown and b <= a):
        return None
    return 1.0 if a == b else a / b if b else math.inf


def _by_cost(study: Study, first: str, second: str) -> tuple[_Tally, list[float]]:
    """The tally, and the ratios on the problems that both solved at a known cost."""
    ours, theirs = (study.costs.get(study.measure, {}).get(s, {}) for s in (first, second))
    leads, ratios = [], []
    for id in ours.keys() & theirs.keys():
        a, b = ours[id].expected, theirs[id].expected
        if (ratio := _ratio(a, b)) is not None:
            leads.append(1 - ratio)
            if not (a.is_bound or b.is_bound):
                ratios.append(ratio)
    return _Tally.of(leads), ratios


def _by_targets(ours: Mapping[str, Attainment], theirs: Mapping[str, Attainment]) -> _Tally:
    both = ours.keys() & theirs.keys()
    return _Tally.of(
        round(ours[id].targets_reached - theirs[id].targets_reached, 12) for id in both
    )


def _leads(study: Study, first: str, second: str) -> Iterator[float]:
    """By how much the first's share of right answers is higher, on the problems that both ran."""
    for id in study.runs[first].keys() & study.runs[second].keys():
        ours, theirs = (fmean(r.is_solved for r in study.runs[s][id]) for s in (first, second))
        yield ours - theirs


def pairs(study: Study, ranked: Mapping[str, Score], attained: Attained) -> list[Pair]:
    """A step in rank that right answers decide is tested by those too, which is one more test."""
    order = list(combinations(ranked, 2))
    tests: dict[tuple[str, str, str], _Tally] = {}
    ratios: dict[tuple[str, str], list[float]] = {}
    for a, b in order:
        if study.rules.at is not None:
            tests[a, b, "main"] = _by_targets(attained[a], attained[b])
            continue
        tests[a, b, "main"], ratios[a, b] = _by_cost(study, a, b)
        if round(ranked[a].share_solved, 12) != round(ranked[b].share_solved, 12):
            tests[a, b, "answers"] = _Tally.of(_leads(study, a, b))
    p = {key: sign_test(tally.wins, tally.losses) for key, tally in tests.items()}
    adjusted = dict(zip(p, holm(list(p.values())), strict=True))
    decided = {
        key: tally.wins > tally.losses for key, tally in tests.items() if adjusted[key] <= LEVEL
    }
    found = []
    for a, b in order:
        main, answers = (a, b, "main"), (a, b, "answers")
        found.append(
            Pair(
                a,
                b,
                *tests[main],
                p[main],
                adjusted[main],
                *typical_ratio(ratios.get((a, b), [])),
                significant=bool(decided.get(main) or decided.get(answers)),
                second_wins=decided.get(main) is False,
                both_solved=len(ratios[a, b]) if (a, b) in ratios else None,
                answer_wins=tests[answers].wins if answers in tests else None,
                answer_losses=tests[answers].losses if answers in tests else None,
                answer_p=p.get(answers),
                answer_p_adjusted=adjusted.get(answers),
            )
        )
    return found
