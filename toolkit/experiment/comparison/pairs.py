"""Statistical tests between every two solvers, based on their results on each problem."""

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

MatchedRuns = list[tuple[list[Run], list[Run]]]  # the runs of two solvers, on each problem


class Pair(NamedTuple):
    """The tests between two solvers, of which `first` ranks higher.

    `first` wins a problem if its cost there is lower. With the option `at`, it wins if it reaches
    more targets.
    """

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    p: float | None  # None if the test is not valid for these solvers
    p_adjusted: float | None
    ratio: float | None
    ratio_low: float | None
    ratio_high: float | None
    significant: bool  # whether `first` is significantly better, in wins or in right answers
    second_wins: bool  # whether `second` wins significantly more problems
    both_solved: int | None  # the number of problems from which `ratio` is computed
    answer_wins: int | None  # the test on right answers; None if both have the same share of them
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


def _cost_ratio(of_first: CostOrBound, of_second: CostOrBound) -> float | None:
    """One solver's cost divided by another's, where an unsolved problem has an infinite cost.

    It is None if a cost is partly unknown, so that it is not clear which is lower.
    """
    if of_first.is_unsolved and of_second.is_unsolved:
        return 1.0
    if of_first.is_unsolved or of_second.is_unsolved:
        return math.inf if of_first.is_unsolved else 0.0
    a, b = of_first.value, of_second.value
    if (of_first.is_unknown and a <= b) or (of_second.is_unknown and b <= a):
        return None
    if a == b:
        return 1.0
    return a / b if b else math.inf


def _matched_runs(table: RunTable, first: str, second: str) -> MatchedRuns:
    """The runs of two solvers on each problem that both ran, with equally many runs for each.

    The runs with the lowest seeds are kept. So more repeats give no advantage, and the sign test is
    exact.
    """
    matched = []
    for id in table.runs[first].keys() & table.runs[second].keys():
        of_first, of_second = table.runs[first][id], table.runs[second][id]
        count = min(len(of_first), len(of_second))
        matched.append((of_first[:count], of_second[:count]))
    return matched


def leaves_runs_out(table: RunTable) -> bool:
    """Whether the tests leave runs out, because the solvers have different numbers of repeats."""
    repeats = ({len(table.of(s, [p])) for s in table.runs} - {0} for p in table.problems)
    return any(len(counts) > 1 for counts in repeats)


def _tally_by_cost(matched: MatchedRuns, measure: Measure) -> tuple[_Tally, list[float]]:
    """The wins, ties and losses in cost, and the cost ratios on the problems that both solved."""
    leads, ratios = [], []
    for pair_of_runs in matched:
        of_first, of_second = (costs_of(runs, measure).expected for runs in pair_of_runs)
        if (ratio := _cost_ratio(of_first, of_second)) is not None:
            leads.append(1 - ratio)
            if not (of_first.is_bound or of_second.is_bound):
                ratios.append(ratio)
    return _Tally.of(leads), ratios


def _tally_by_targets(matched: MatchedRuns) -> _Tally:
    """The wins, ties and losses in targets reached, on the problems where both solvers
    have traces.
    """
    return _Tally.of(
        share_of_targets(of_first) - share_of_targets(of_second)
        for of_first, of_second in matched
        if any(run.progress for run in of_first) and any(run.progress for run in of_second)
    )


def _tally_by_answers(matched: MatchedRuns) -> _Tally:
    solved = (
        [sum(run.is_solved for run in runs) for runs in pair_of_runs] for pair_of_runs in matched
    )
    return _Tally.of(of_first - of_second for of_first, of_second in solved)


def count_of_tests(tested: Sequence[Pair]) -> int:
    """The number of tests that Holm's correction covers; 0 if there was nothing to test."""
    if not any(pair.wins + pair.ties + pair.losses or pair.answer_p for pair in tested):
        return 0
    return sum(p is not None for pair in tested for p in (pair.p, pair.answer_p))


def pairs(table: RunTable, ranked: Scores) -> list[Pair]:
    """The tests between every two solvers.

    If their shares of right answers differ, those are tested too.
    """
    order = list(combinations(ranked, 2))
    tests: dict[tuple[str, str, str], _Tally] = {}
    ratios: dict[tuple[str, str], list[float]] = {}
    with_costs = table.costs.get(table.measure, {})
    for a, b in order:
        matched = _matched_runs(table, a, b)
        if table.rules.at is not None:
            tests[a, b, "main"] = _tally_by_targets(matched)
            continue
        have_costs = a in with_costs and b in with_costs
        tests[a, b, "main"], ratios[a, b] = _tally_by_cost(
            matched if have_costs else [], table.measure
        )
        if round(ranked[a].share_solved, 12) != round(ranked[b].share_solved, 12):
            tests[a, b, "answers"] = _tally_by_answers(matched)
    # The sign test needs independent problems, which they are not for a solver with shared draws.
    valid = {key: t for key, t in tests.items() if set(key[:2]).isdisjoint(table.with_shared_draws)}
    p = {key: sign_test(tally.wins, tally.losses) for key, tally in valid.items()}
    adjusted_p = dict(zip(p, holm(list(p.values())), strict=True))
    first_wins_by_test = {
        key: t.wins > t.losses for key, t in valid.items() if adjusted_p[key] <= LEVEL
    }

    def pair(a: str, b: str) -> Pair:
        main, answers = (a, b, "main"), (a, b, "answers")
        ratio, ratio_low, ratio_high = typical_ratio(ratios.get((a, b), []))
        return Pair(
            first=a,
            second=b,
            wins=tests[main].wins,
            ties=tests[main].ties,
            losses=tests[main].losses,
            p=p.get(main),
            p_adjusted=adjusted_p.get(main),
            ratio=ratio,
            ratio_low=ratio_low,
            ratio_high=ratio_high,
            significant=bool(first_wins_by_test.get(main) or first_wins_by_test.get(answers)),
            second_wins=first_wins_by_test.get(main) is False,
            both_solved=len(ratios[a, b]) if (a, b) in ratios else None,
            answer_wins=tests[answers].wins if answers in tests else None,
            answer_losses=tests[answers].losses if answers in tests else None,
            answer_p=p.get(answers),
            answer_p_adjusted=adjusted_p.get(answers),
        )

    return [pair(a, b) for a, b in order]
