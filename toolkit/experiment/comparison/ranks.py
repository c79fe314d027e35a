"""The order of the solvers."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.scores import Score, Scores

_DIGITS = 12  # shares that differ only by rounding are equal
_KNOWN, _PARTLY_KNOWN, _UNKNOWN = range(3)


class Ranked(NamedTuple):
    """A solver's place in the ranking. Tied solvers share a rank."""

    rank: int
    # Its mean cost on the problems that all the tied solvers solved, and the number of those.
    among_equals: tuple[float, int] | None


class _Merit(NamedTuple):
    """What ranks a solver before its cost does. Less is better."""

    minus_share: float
    doubt: int  # with equal shares, a solver whose cost is not wholly known comes last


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
    """Each tied solver's mean cost on the problems that all of them solved, and their number.

    The other problems are left out, since giving up early must not make a solver look cheap.
    """
    costs = table.costs[table.measure]
    ids = [p.id for p in table.problems if all(costs[solver][p.id].successes for solver in solvers)]
    means = {s: fmean(costs[s][id].per_run.value for id in ids) for s in solvers if ids}
    return {solver: (mean, len(ids)) for solver, mean in means.items()}


def ranking(table: RunTable, scores: Scores) -> dict[str, Ranked]:
    """The solvers in order."""
    merits = {solver: _merit(table, score) for solver, score in scores.items()}
    among_equals: dict[str, tuple[float, int]] = {}
    for merit in set(merits.values()):
        equals = [solver for solver in merits if merits[solver] == merit]
        if table.rules.at is None and merit.doubt != _UNKNOWN and len(equals) > 1:
            among_equals |= _tie_break(table, equals)
    keys = {solver: (merit, among_equals.get(solver, ())) for solver, merit in merits.items()}
    ordered = sorted(keys.values())
    return {
        solver: Ranked(ordered.index(keys[solver]) + 1, among_equals.get(solver))
        for solver in sorted(keys, key=lambda solver: (keys[solver], solver))
    }
