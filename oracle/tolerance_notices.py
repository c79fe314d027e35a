"""Notices about tolerances that had to be raised, or that are so wide that a pass means little."""

from collections.abc import Iterable, Sequence

from lipbench.loader.errors import printable
from lipbench.loader.problem import Problem, scales_of
from lipbench.loader.scales import evenly_spread
from lipbench.oracle.tolerances import Tolerances, limits_for

# For most problems, the first few samples already show that the tolerance is not too wide.
_FIRST_SAMPLES, _SAMPLES = 32, 2000
_MOST_NOTES = 3


def _sampled_share(problem: Problem, tolerance: float, count: int) -> float:
    """The share of the feasible set, by length, in which the gap is within the tolerance."""
    points = evenly_spread(problem.subregions, count)
    return sum(scales_of(problem).gap(x, tolerance)[1] <= tolerance for x in points) / count


def passing_share(problem: Problem, tolerance: float) -> float | None:
    """The fraction of the feasible set that passes, if that is suspiciously large; else None.

    It is suspicious if it is over a half. If a plateau of true minimizers covers half of the
    feasible set or more, it is suspicious only if over half of the rest passes too.
    """
    length = sum(hi - lo for lo, hi in problem.subregions)
    if not (problem.solution and length):
        return None
    plateau = sum(hi - lo for lo, hi in problem.solution.spans) / length
    threshold = (1 + plateau) / 2 if plateau >= 1 / 2 else 1 / 2
    if plateau > 1 - 1 / _SAMPLES or _sampled_share(problem, tolerance, _FIRST_SAMPLES) < 1 / 4:
        return None
    share = _sampled_share(problem, tolerance, _SAMPLES)
    return share if share > threshold else None


def _about_the_papers_gap(problems: Sequence[Problem], tolerances: Tolerances) -> list[str]:
    """A notice for each problem on which the paper's tolerance passes most of the feasible set.

    If there are many, only the worst are named. The other presets are capped so that they cannot.
    """
    if tolerances.preset != "paper" or tolerances.gap_tol is not None:
        return []
    gaps = ((problem, limits_for(problem, tolerances).gap) for problem in problems)
    wide = [(share, p.id, gap) for p, gap in gaps if (share := passing_share(p, gap))]
    wide.sort(key=lambda entry: -entry[0])
    notices = [
        f"{printable(id)}: about {share:.0%} of the feasible set passes under the tolerance paper, "
        f"which allows a gap of {gap:.3g}; --gap-tol sets a tighter one"
        for share, id, gap in wide[:_MOST_NOTES]
    ]
    if unlisted_count := len(wide[_MOST_NOTES:]):
        notices.append(
            f"over half of the feasible set passes on {unlisted_count:,} more of the problems"
        )
    return notices


def about_tolerances(problems: Iterable[Problem], tolerances: Tolerances) -> list[str]:
    """The notices about the tolerances of these problems. A problem may be listed several times."""
    distinct = list({problem.id: problem for problem in problems}.values())
    limit_notices = (limits_for(problem, tolerances).notice for problem in distinct)
    return [*filter(None, limit_notices), *_about_the_papers_gap(distinct, tolerances)]


def about_one_problem(problem: Problem, tolerances: Tolerances) -> Sequence[str]:
    """The notices about one problem's tolerances.

    They are cached, since `check` is often called in a loop.
    """
    cache = scales_of(problem).limits
    key = "notices", tolerances.preset, tolerances.feasibility_tol, tolerances.gap_tol
    if key not in cache:
        cache[key] = about_tolerances([problem], tolerances)
    notices: Sequence[str] = cache[key]
    return notices
