"""Notices about tolerances that had to be raised, or that are so wide that a pass means little."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate

from lipbench.loader.errors import printable
from lipbench.loader.problem import Problem, scales_of
from lipbench.loader.scales import CAP, GOLDEN
from lipbench.oracle.tolerances import Limits, Tolerances, limits_for

# For most problems, the first few samples already show that the tolerance is not too wide.
_FIRST_SAMPLES, _SAMPLES = 32, 2000
_MOST_NOTES = 3


def _sampled_share(problem: Problem, tolerance: float, count: int) -> float:
    """The share of the feasible set, by length, in which the gap is within the tolerance."""
    ends = list(accumulate(hi - lo for lo, hi in problem.subregions))
    passing_count = 0
    for k in range(1, count + 1):
        distance_along = ends[-1] * (k * GOLDEN % 1)
        subregion_index = min(bisect_right(ends, distance_along), len(ends) - 1)
        lo, hi = problem.subregions[subregion_index]
        x = max(lo, hi - (ends[subregion_index] - distance_along))
        passing_count += scales_of(problem).gap(x, tolerance)[1] <= tolerance
    return passing_count / count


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


def _share_of_the_minimum(problem: Problem, limits: Limits) -> float | None:
    """The gap tolerance as a fraction of |f*|, if it was tightened and is still over 1%; else None.

    That happens if f is very steep somewhere, so that its spread is much larger than its values
    near the minimum. The result is also None if f* may be 0.
    """
    optimum, solution = problem.certificate.optimum, problem.solution
    if not (optimum and solution and solution.f and limits.gap < limits.usual_gap):
        return None
    lower, upper = map(Fraction, optimum.f)
    share = limits.gap / abs(solution.f)
    return share if share > CAP and not lower <= 0 <= upper else None


def about_wide_tolerances(problems: Sequence[Problem], tolerances: Tolerances) -> list[str]:
    """A notice for each problem whose tolerance is so wide that a pass means little.

    If there are many, only the worst are named.
    """
    if tolerances.gap_tol is not None:
        return []
    wide, coarse = [], []
    for problem in problems:
        limits, id = limits_for(problem, tolerances), printable(problem.id)
        tolerance_text = (
            f"the tolerance {tolerances.preset}, which allows a gap of {limits.gap:.3g}"
        )
        if share := passing_share(problem, limits.gap):
            wide.append(
                (
                    share,
                    f"{id}: about {share:.0%} of the feasible set passes under {tolerance_text}",
                )
            )
        elif share := _share_of_the_minimum(problem, limits):
            error = f"{share:.0%} of" if share < 10 else f"{share:.3g} times"
            coarse.append((share, f"{id}: an error of {error} |f*| passes under {tolerance_text}"))
    notices = _worst(wide, "over half of the feasible set passes")
    return notices + _worst(coarse, "an error of over 1% of |f*| passes")


def _worst(remarks: Sequence[tuple[float, str]], in_general: str) -> list[str]:
    """The notices with the largest fractions, and one notice that counts the others."""
    ranked = sorted(remarks, key=lambda remark: -remark[0])
    notices = [f"{text}; --gap-tol sets a tighter one" for _, text in ranked[:_MOST_NOTES]]
    if unlisted_count := len(ranked[_MOST_NOTES:]):
        notices.append(f"{in_general} on {unlisted_count:,} more of the problems")
    return notices


def about_tolerances(problems: Iterable[Problem], tolerances: Tolerances) -> list[str]:
    """The notices about the tolerances of these problems. A problem may be listed several times."""
    distinct = list({problem.id: problem for problem in problems}.values())
    limit_notices = (limits_for(problem, tolerances).notice for problem in distinct)
    return [*filter(None, limit_notices), *about_wide_tolerances(distinct, tolerances)]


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
