"""What a reader must know to judge a comparison: its conditions, and what each solver was given."""

from collections.abc import Iterable, Iterator
from inspect import signature

from lipbench.experiment.comparison.runs import Run
from lipbench.experiment.comparison.study import Study
from lipbench.experiment.harness.loading import BUILT_IN
from lipbench.experiment.solvers.index import index
from lipbench.loader import shipped
from lipbench.oracle.tolerances import Tolerances

MARKS = {"d": "called derivatives", "L": "is a baseline that uses the known Lipschitz constants"}
_BASELINES = {name: name for name in BUILT_IN} | {path: name for name, path in BUILT_IN.items()}
_DEFAULT_R = ", ".join(map(str, signature(index).parameters["r"].default))


def _all(study: Study, solver: str) -> list[Run]:
    return study.of(solver, study.problems)


def _baseline(study: Study, solver: str) -> str | None:
    return _BASELINES.get(str(_all(study, solver)[0].settings.get("solver")))


def _has_the_default_r(study: Study, solver: str) -> bool:
    parameters = _all(study, solver)[0].settings.get("parameters")
    return (
        _baseline(study, solver) == "index"
        and isinstance(parameters, dict)
        and "r" not in parameters
    )


def label(study: Study, solver: str) -> str:
    """The name that people read. CSV files keep the solver's own."""
    return solver + f" (r = {_DEFAULT_R})" * _has_the_default_r(study, solver)


def marks(study: Study, solver: str) -> list[str]:
    calls = (item for run in _all(study, solver) for item in (run.calls or {}).items())
    derivatives = any(count and name.endswith("'") for name, count in calls)
    return ["d"] * derivatives + ["L"] * (_baseline(study, solver) not in (None, "index"))


def _span(values: Iterable[float]) -> str:
    found = sorted(set(values))
    return " to ".join(f"{value:,.10g}" for value in dict.fromkeys([found[0], found[-1]]))


def _problems(study: Study) -> Iterator[str]:
    for name, problems in study.by_series().items():
        if len(problems) <= 3:
            yield ", ".join(problem.id for problem in problems)
        elif name == "others":
            yield f"{len(problems):,} others"
        elif len(problems) <= 25:
            yield f"{len(problems)} from {problems[0].id} to {problems[-1].id}"
        else:
            yield f"{len(problems):,} of the series {name}"


def conditions(study: Study, tolerances: Tolerances) -> str:
    groups = [own for by_id in study.runs.values() for own in by_id.values()]
    budgets = [run.budget for own in groups for run in own]
    known = [budget for budget in budgets if budget is not None]
    series = list(_problems(study))
    listed = "; ".join(series[:6]) + "; and others" * (len(series) > 6)
    total, infeasible = f"{len(study.problems):,}", len(study.problems) - len(study.feasible)
    sentences = [
        f"Problems: {listed if listed.startswith(f'{total} ') else f'{total} ({listed})'}"
        + f", of which {infeasible:,} infeasible" * bool(infeasible),
        f"lipbench data set {shipped.index().version}",
        f"Tolerance {tolerances.preset}: {tolerances.feasibility}, "
        f"and a gap of at most {tolerances.gap}",
        f"Cost: {study.measure} ({study.measure.title})"
        + ", and to the stop on infeasible problems"
        * bool(infeasible and study.measure.until == "target")
        if study.costs
        else "Cost: not stated",
        f"Budget: {_span(known)} evaluations a run" + ", where stated" * (None in budgets)
        if known
        else "Budget: not stated",
        f"Repeats: {_span(map(len, groups))}",
    ]
    if any(_has_the_default_r(study, solver) for solver in study.runs):
        sentences.append(
            f"The baseline index uses r = {_DEFAULT_R} in turn, "
            "values chosen on the 22 problems of the paper"
        )
    return ". ".join(sentences) + "."


def cautions(study: Study) -> Iterator[str]:
    """Where the solvers were not treated alike, or a figure leaves something out."""
    runs = {solver: _all(study, solver) for solver in study.runs}
    limits: dict[str, dict[str, set[float]]] = {
        "budgets": {s: {r.budget for r in own if r.budget is not None} for s, own in runs.items()},
        "timeouts": {
            s: {t for r in own if isinstance(t := r.settings.get("timeout"), int | float)}
            for s, own in runs.items()
        },
    }
    for what, by_solver in limits.items():
        if len({limit for own in by_solver.values() for limit in own}) > 1:
            spans = {solver: _span(own) for solver, own in by_solver.items() if own}
            shown = "; ".join(
                f"{span} for {', '.join(s for s in spans if spans[s] == span)}"
                for span in dict.fromkeys(spans.values())
            )
            yield f"the {what} differ: {shown}"
    for _, solver, score in study.ranking:
        if score.not_run:
            yield (
                f"{solver} was not run on {score.not_run:,} of the problems, so it has no mean "
                "cost; --only compares on a smaller set"
            )
        if study.costs and solver not in study.costs[study.measure]:
            yield f"the costs and profiles ({study.measure.title}) have nothing for {solver}"
    for (solver, reason), count in study.uncounted().items():
        yield (
            f"{solver} has no cost for {count:,} of its runs, which count as unsolved in any "
            f"curve that it has: {reason}"
        )
