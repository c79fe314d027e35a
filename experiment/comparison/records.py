"""A study's figures as records of numbers: the CSV files, and what `compare` gives in Python."""

import math
from statistics import fmean, median
from typing import Any

from lipbench.experiment.comparison.conditions import marks
from lipbench.experiment.comparison.costs import Figure
from lipbench.experiment.comparison.study import Study
from lipbench.loader.numbers import finite

Records = list[dict[str, Any]]
# The columns that format 1.1 wrote keep their places.
COST_COLUMNS = (
    "solver",
    "problem",
    "runs",
    "successes",
    "success_rate",
    "ert",
    "least",
    "median",
    "most",
    "unit",
    "cost",
    "ert_at_least",
    "mean_stop",
)


def _exact(figure: Figure) -> float | None:
    return finite(figure.exact)


def stated(study: Study, solver: str) -> dict[str, Any]:
    """Its times, and its lower bounds on feasible problems."""
    runs = study.of(solver, study.problems)
    seconds = [run.seconds for run in runs if run.seconds is not None]
    bounds = [run for run in runs if run.lower_bound is not None and run.problem.feasible]
    below = [
        max(run.problem.solution.f - run.lower_bound, 0.0)
        for run in bounds
        if run.problem.solution
        and run.lower_bound is not None
        and "invalid_bound" not in run.result.findings
    ]
    return {
        "timed_runs": len(seconds),
        "mean_seconds": fmean(seconds) if seconds else None,
        "max_seconds": max(seconds, default=None),
        "seconds_stated": any(run.seconds is not None and not run.is_timed for run in runs)
        if seconds
        else None,
        "bounds": len(bounds),
        "valid_bounds": len(below),
        "median_bound_gap": median(below) if below else None,
        "max_bound_gap": max(below, default=None),
    }


def summary(study: Study) -> Records:
    extras = {solver: stated(study, solver) for solver in study.runs}
    shown = {
        word
        for word, count in (("seconds", "timed_runs"), ("bound", "bounds"))
        if any(own[count] for own in extras.values())
    }
    return [
        {
            "rank": rank,
            "solver": solver,
            "problems": score.problems,
            "runs": score.runs,
            "passed": score.passed,
            "share_passed": score.share,
            "traced": score.traced,
            "reached": score.reached if score.traced else None,
            "median_ert": finite(score.median),
            "unit": study.measure.unit,
            "evaluations": score.evaluations,
            "counted": all(run.result.counted for run in study.of(solver, study.problems)),
            "not_run": score.not_run,
            "cost": study.measure.until,
            "mean_cost": score.mean and score.mean.value,
            "max_cost": score.most and score.most.value,
            "cost_is_bound": score.mean and score.mean.is_bound,
            "mean_stop": score.stop and _exact(score.stop),
            "derivatives": "d" in marks(study, solver),
            "known_constants": "L" in marks(study, solver),
        }
        | {
            key: finite(value)
            for key, value in extras[solver].items()
            if any(word in key for word in shown)
        }
        for rank, solver, score in study.ranking
    ]


def costs(study: Study) -> Records:
    records = []
    for solver, by_id in study.costs.get(study.measure, {}).items():
        for id, cost in by_id.items():
            runs, found = len(cost.outcomes), [paid for paid in cost.each if paid < math.inf]
            spread = (min(found), median(found), max(found)) if found else (None,) * 3
            figures = runs, cost.successes, cost.successes / runs, _exact(cost.expected), *spread
            kind = study.measure.unit, study.measure.until
            values = solver, id, *figures, *kind, cost.expected.value, _exact(cost.whole)
            records.append(dict(zip(COST_COLUMNS, values, strict=True)))
    return records


def calls(study: Study) -> Records:
    found = [
        (s, p.id, own) for s in study.runs for p in study.problems if (own := study.calls(s, p))
    ]
    # In the order of the index scheme: g1, g2, ..., then f.
    names = sorted(
        {name for *_, own in found for name in own},
        key=lambda name: (name != "trials", name.endswith("'"), name[0] == "f", len(name), name),
    )
    return [{"solver": s, "problem": id} | {n: own.get(n) for n in names} for s, id, own in found]
