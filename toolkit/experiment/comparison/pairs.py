"""Every two solvers, problem by problem."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from lipbench.experiment.comparison.costs import CostOrBound, Measure, costs_of
from lipbench.experiment.comparison.progress import share_of_targets
from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.runs import Run
from lipbench.experiment.comparison.scores import Scores
from lipbench.experiment.comparison.significance import LEVEL, holm, sign_test, typical_ratio

Matched = list[tuple[list[Run], list[Run]]]  # the runs of two solvers, on each problem


class Pair(NamedTuple):
    """The tests between two solvers. `first` ranks higher. It wins a problem that costs it less
    or, at a given budget, on which it reaches more targets."""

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


def _ratio(ours: CostOrBound, theirs: CostOrBound) -> float | None:
    """One solver's cost divided by another's, where an unsolved problem costs infinity.

    It is None if an unknown cost hides which is the lower.
    """
    if ours.is_unsolved and theirs.is_unsolved:
        return 1.0
    if ours.is_unsolved or theirs.is_unsolved:
        return math.inf if ours.is_unsolved else 0.0
    a, b = ours.value, theirs.value
    if (ours.is_unknown and a <= b) or (theirs.is_unknown and b <= a):
        return None
    if a == b:
        return 1.0
    return a / b if b else math.inf


def _matched(table: RunTable, first: str, second: str) -> Matched:
    """The runs of two solvers on each problem that both ran, cut to equal numbers.

    The first runs by seed are kept. More repeats are then no advantage, and the sign test is exact.
    """
    matched = []
    for id in table.runs[first].keys() & table.runs[second].keys():
        ours, theirs = table.runs[first][id], table.runs[second][id]
        count = min(len(ours), len(theirs))
        matched.append((ours[:count], theirs[:count]))
    return matched


def leaves_runs_out(table: RunTable) -> bool:
    """Whether solvers have unequal repeats on some problem."""
    repeats = ({len(table.of(s, [p])) for s in table.runs} - {0} for p in table.problems)
    return any(len(counts) > 1 for counts in repeats)


def _by_cost(matched: Matched, measure: Measure) -> tuple[_Tally, list[float]]:
    """The tally, and the ratios on the problems that both solved at a known cost."""
    leads, ratios = [], []
    for both in matched:
        ours, theirs = (costs_of(runs, measure).expected for runs in both)
        if (ratio := _ratio(ours, theirs)) is not None:
            leads.append(1 - ratio)
            if not (ours.is_bound or theirs.is_bound):
                ratios.append(ratio)
    return _Tally.of(leads), ratios


def _by_targets(matched: Matched) -> _Tally:
    """The tally of targets reached, on the problems where both solvers tell their trials."""
    return _Tally.of(
        share_of_targets(ours) - share_of_targets(theirs)
        for ours, theirs in matched
        if any(run.progress for run in ours) and any(run.progress for run in theirs)
    )


def _by_answers(matched: Matched) -> _Tally:
    solved = ([sum(run.is_solved for run in runs) for runs in both] for both in matched)
    return _Tally.of(ours - theirs for ours, theirs in solved)


def count_of_tests(tested: Sequence[Pair]) -> int:
    """The number of tests that Holm's correction covers; 0 if there was nothing to test."""
    if not any(pair.wins + pair.ties + pair.losses or pair.answer_p for pair in tested):
        return 0
    return len(tested) + sum(pair.answer_p is not None for pair in tested)


def pairs(table: RunTable, ranked: Scores) -> list[Pair]:
    """The tests between every two solvers. If their right answers differ, those are tested too."""
    order = list(combinations(ranked, 2))
    tests: dict[tuple[str, str, str], _Tally] = {}
    ratios: dict[tuple[str, str], list[float]] = {}
    with_costs = table.costs.get(table.measure, {})
    for a, b in order:
        matched = _matched(table, a, b)
        if table.rules.at is not None:
            tests[a, b, "main"] = _by_targets(matched)
            continue
        have_costs = a in with_costs and b in with_costs
        tests[a, b, "main"], ratios[a, b] = _by_cost(matched if have_costs else [], table.measure)
        if round(ranked[a].share_solved, 12) != round(ranked[b].share_solved, 12):
            tests[a, b, "answers"] = _by_answers(matched)
    p = {key: sign_test(tally.wins, tally.losses) for key, tally in tests.items()}
    adjusted = dict(zip(p, holm(list(p.values())), strict=True))
    decided = {key: t.wins > t.losses for key, t in tests.items() if adjusted[key] <= LEVEL}

    def pair(a: str, b: str) -> Pair:
        main, answers = (a, b, "main"), (a, b, "answers")
        ratio, ratio_low, ratio_high = typical_ratio(ratios.get((a, b), []))
        return Pair(
            first=a,
            second=b,
            wins=tests[main].wins,
            ties=tests[main].ties,
            losses=tests[main].losses,
            p=p[main],
            p_adjusted=adjusted[main],
            ratio=ratio,
            ratio_low=ratio_low,
            ratio_high=ratio_high,
            significant=bool(decided.get(main) or decided.get(answers)),
            second_wins=decided.get(main) is False,
            both_solved=len(ratios[a, b]) if (a, b) in ratios else None,
            answer_wins=tests[answers].wins if answers in tests else None,
            answer_losses=tests[answers].losses if answers in tests else None,
            answer_p=p.get(answers),
            answer_p_adjusted=adjusted.get(answers),
        )

    return [pair(a, b) for a, b in order]
