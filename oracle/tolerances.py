"""The tolerance presets, and the limits that they set for one problem."""

import math
from contextlib import suppress
from decimal import Decimal
from typing import Literal, NamedTuple, get_args

from pydantic import Field, StrictFloat, StrictStr

from lipbench.loader.arguments import check_arguments
from lipbench.loader.errors import LipbenchError, option, printable, quote
from lipbench.loader.formats.base import Model
from lipbench.loader.problem import Problem, scales_of
from lipbench.loader.scales import CAP

Preset = Literal["default", "strict", "paper"]
PRESETS: tuple[Preset, ...] = get_args(Preset)
PAPER_ACCURACY = 1e-4
# The cap for `paper`, as a fraction of the spread. On the 22 problems the paper's gap tolerance is
# up to 0.023 of the spread, and the cap must not change it.
_PAPER_CAP = 0.025
_STRICT_CAP = 1e-6  # the cap for `strict`, which is 10,000 times tighter than `default`

_VIOLATIONS = {"default": 1e-6, "strict": 0.0, "paper": None}
_GAP_RULES = {"default": "1e-4*max(1, |f*|)", "strict": "1e-8", "paper": "L_f*1e-4*(b - a)"}


class Tolerances(Model):
    """The tolerances under which rows were judged."""

    preset: Preset = Field(description="The preset that the overrides apply to.")
    feasibility_tol: StrictFloat | None = Field(description="The absolute override, or null.")
    gap_tol: StrictFloat | None = Field(description="The absolute override, or null.")
    feasibility: StrictStr = Field(description="What feasible means, in words.")
    gap: StrictStr = Field(description="The largest f(x) - f* that passes, in words.")

    @property
    def is_preset(self) -> bool:
        return self.gap_tol is None and self.feasibility_tol is None


class Limits(NamedTuple):
    """The numbers that decide whether an answer passes on one problem. None means no limit."""

    violation: float | None  # the largest allowed g(x)
    # the largest allowed distance from a subregion; if set, points inside one are feasible
    distance: float | None
    excursion: float  # how far x may lie outside the interval
    gap: float
    below_optimum: float  # a point this far below f* fails, unless the user allows its violation
    reported_error: float  # the allowed error of a reported f; at least a few rounding errors
    bound: float  # how far a lower bound may be above f*
    stored_gap: float  # the gap that a stored minimizer and the doubles next to it may have
    notice: str
    usual_gap: float  # the preset's gap tolerance before it is tightened or raised for this problem


def _checked_preset(name: object) -> Preset:
    for preset in PRESETS:
        if isinstance(name, str) and name == preset:
            return preset
    hint = ""
    with suppress(ValueError):
        float(str(name))
        hint = f"; to allow a gap of that size, use {option('gap_tol')}"
    raise LipbenchError(f"tolerance {quote(str(name))} is not one of {', '.join(PRESETS)}{hint}")


def _checked_override(kind: str, value: float | None) -> float | None:
    """The user's own tolerance on the gap or on feasibility, as a float."""
    check_arguments(**{f"{kind}_tol": value})
    with suppress(OverflowError):
        if value is None or 0 <= float(value) < math.inf:
            return None if value is None else float(value)
    raise LipbenchError(
        f"{option(f'{kind}_tol')}: the {kind} tolerance must be finite and 0 or more, not {value}"
    )


def choose_tolerances(
    preset: str = "default", feasibility_tol: float | None = None, gap_tol: float | None = None
) -> Tolerances:
    preset_name = _checked_preset(preset)
    feasibility_tol = _checked_override("feasibility", feasibility_tol)
    gap_tol = _checked_override("gap", gap_tol)
    violation = _VIOLATIONS[preset_name] if feasibility_tol is None else feasibility_tol
    near = "x within 1e-4*(b - a) of a subregion"
    return Tolerances(
        preset=preset_name,
        feasibility_tol=feasibility_tol,
        gap_tol=gap_tol,
        feasibility=near if violation is None else f"every g(x) <= {violation:.15g}",
        gap=_GAP_RULES[preset_name] if gap_tol is None else f"{gap_tol:.15g}",
    )


def _usual_gap(problem: Problem, preset: Preset) -> float:
    a, b = problem.interval
    size = abs(problem.solution.f) if problem.solution else 0.0
    in_the_paper = problem.document.objective.lipschitz * (PAPER_ACCURACY * (b - a))
    return {"default": 1e-4 * max(1, size), "strict": 1e-8, "paper": in_the_paper}[preset]


def _preset_gap(problem: Problem, preset: Preset) -> tuple[float, float, str]:
    """A preset's gap tolerance, the gap that is allowed at the stored solution, and a notice or ''.

    There is a notice if either number is above the usual tolerance.
    """
    usual_gap = _usual_gap(problem, preset)
    if problem.solution is None:
        return usual_gap, 0.0, ""
    scales, size = scales_of(problem), abs(problem.solution.f)
    cap, stored_gap = CAP * scales.spread, scales.stored_gap
    if preset == "strict":
        usual_gap = min(usual_gap, _STRICT_CAP * scales.height)
    elif preset == "default":
        usual_gap = min(usual_gap, CAP * scales.height)
    elif usual_gap > _PAPER_CAP * scales.spread:
        usual_gap = cap
    gap, notice = max(usual_gap, min(2 * stored_gap + 4 * math.ulp(size), cap)), ""
    if stored_gap > gap:
        notice = (
            f"rounding gives the stored solution a gap of {stored_gap:.3g}, which is above the "
            f"gap tolerance of {gap:.3g}; only that point and the doubles next to it may have so "
            "large a gap"
        )
    elif gap > usual_gap and problem.document.objective.lipschitz:
        notice = (
            f"the gap tolerance is raised from {usual_gap:.3g} to {gap:.3g}, because of rounding"
        )
    return gap, 1.01 * stored_gap, notice and f"{printable(problem.id)}: {notice}"


def _allowed_distance(problem: Problem) -> float:
    """How far from a subregion a feasible point may lie, whatever the units of g."""
    a, b = problem.interval
    length = sum(hi - lo for lo, hi in problem.subregions)
    return min(PAPER_ACCURACY * (b - a), CAP * length or math.inf)


def limits_for(problem: Problem, tolerances: Tolerances) -> Limits:
    """The numbers that decide what passes on one problem, under some tolerances."""
    cache = scales_of(problem).limits
    key = tolerances.preset, tolerances.feasibility_tol, tolerances.gap_tol
    if key not in cache:
        cache[key] = _compute_limits(problem, tolerances)
    limits: Limits = cache[key]
    return limits


def _compute_limits(problem: Problem, tolerances: Tolerances) -> Limits:
    preset_gap, stored_gap, notice = _preset_gap(problem, tolerances.preset)
    size = abs(problem.solution.f) if problem.solution else 0.0
    gap, reported_error = preset_gap, max(preset_gap, 8 * math.ulp(size))
    if tolerances.gap_tol is not None:
        gap, reported_error, stored_gap, notice = tolerances.gap_tol, tolerances.gap_tol, 0.0, ""
    # A right method sees f only at doubles, so its bound may be above f* by their rounding.
    rounding = 2 * scales_of(problem).stored_gap + 8 * math.ulp(size) if problem.solution else 0.0
    violation, distance = tolerances.feasibility_tol, None
    if violation is None:
        a, b = problem.interval
        violation, distance = _VIOLATIONS[tolerances.preset], _allowed_distance(problem)
        excursion = distance if violation is None else violation * min(1, b - a)
    else:
        excursion = violation
    return Limits(
        violation=violation,
        distance=distance,
        excursion=excursion,
        gap=gap,
        below_optimum=max(gap, preset_gap),
        reported_error=reported_error,
        bound=max(gap / 100, min(rounding, reported_error)),
        stored_gap=stored_gap,
        notice=notice,
        usual_gap=_usual_gap(problem, tolerances.preset) if tolerances.gap_tol is None else gap,
    )


def is_distance_limit_stricter(problem: Problem, limits: Limits) -> bool:
    """Whether the limit on the distance from a subregion rejects points that the preset's own rule
    accepts.
    """
    a, b = problem.interval
    if limits.distance is None:
        return False
    if limits.violation is None:
        return limits.distance < PAPER_ACCURACY * (b - a)
    reach = limits.distance
    points_outside = (x for lo, hi in problem.subregions for x in (lo - reach, hi + reach))
    results = (problem.evaluate_ordered(x) for x in points_outside if a <= x <= b)
    return any(stop.name != "f" and stop.value <= limits.violation for stop in results)


def gap_for_a_solver(limits: Limits) -> float:
    """The gap tolerance rounded down to a power of ten, so that it tells only the size of f*."""
    # The shortest decimal is used, since the double 1e-4 may be just below that power.
    return float(f"1e{Decimal(repr(limits.gap)).adjusted()}") if limits.gap else 0.0
