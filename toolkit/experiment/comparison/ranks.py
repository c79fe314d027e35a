"""Ranking the solvers."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.scores import Score, Scores

_DIGITS = 12  # shares are rounded to this many digits, so rounding errors do not break ties
_KNOWN, _PARTLY_KNOWN, _UNKNOWN = range(3)


class RankingPlace(NamedTuple):
    """A solver's place in the ranking. Tied solvers share a rank."""

    rank: int
    # For a tied solver: its mean cost on the problems that all the tied solvers solved, and the
    # number of those problems.
    tie_break_cost: tuple[float, int] | None


class _Merit(NamedTuple):
    """The sort key that ranks a solver before costs are compared. A smaller key is better."""

    minus_share: float
    cost_uncertainty: int  # among equal shares, a solver with unknown costs comes last


def _merit(table: RunTable, score: Score) -> _Merit:
    if table.rules.at is not None:
        if score.final_progress is None:
            return _Merit(0, _UNKNOWN)
        return _Merit(-round(score.final_progress.targets_reached, _DIGITS), _KNOWN)
    minus_share = -round(score.share_solved, _DIGITS)
    if score.mean is None:
        return _Merit(minus_share, _UNKNOWN)
    return _Merit(minus_share, _PARTLY_KNOWN if score.mean.is_unknown else _KNOWN)


def _tie_break(table: RunTable, solvers: Sequence[str]) -> dict[str, tuple[float, int]]:
    """For each tied solver: its mean cost on the problems that all of them solved, and their
    number.

    The other problems are left out, so that a solver that gives up early does not look cheap.
    """
    costs = table.costs[table.measure]
    ids = [p.id for p in table.problems if all(costs[solver][p.id].successes for solver in solvers)]
    means = {s: fmean(costs[s][id].per_run.value for id in ids) for s in solvers if ids}
    return {solver: (mean, len(ids)) for solver, mean in means.items()}


def ranking(table: RunTable, scores: Scores) -> dict[str, RankingPlace]:
    """The rank of each solver, in order from the best."""
    merits = {solver: _merit(table, score) for solver, score in scores.items()}
    tie_break_cost: dict[str, tuple[float, int]] = {}
    for merit in set(merits.values()):
        tied_solvers = [solver for solver in merits if merits[solver] == merit]
        if table.rules.at is None and merit.cost_uncertainty != _UNKNOWN and len(tied_solvers) > 1:
            tie_break_cost |= _tie_break(table, tied_solvers)
    keys = {solver: (merit, tie_break_cost.get(solver, ())) for solver, merit in merits.items()}
    ordered = sorted(keys.values())
    return {
        solver: RankingPlace(ordered.index(keys[solver]) + 1, tie_break_cost.get(solver))
        for solver in sorted(keys, key=lambda solver: (keys[solver], solver))
    }
