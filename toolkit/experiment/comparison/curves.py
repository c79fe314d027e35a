"""The curves of a comparison. The page, the exported files and notebooks all show the same ones."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from lipbench.experiment.comparison import profiles, progress
from lipbench.experiment.comparison.costs import Measure
from lipbench.experiment.comparison.profiles import Band, Steps, band_of_repeats, distribution
from lipbench.experiment.comparison.run_table import RunTable
from lipbench.loader.formats.base import FrozenDict
from lipbench.loader.problem import Problem

_MOST_BANDS = 4  # with more solvers, the bands overlap too much to be read


class Curve(NamedTuple):
    """One chart, with a step curve for each solver and a logarithmic x axis."""

    name: str
    title: str
    x_label: str
    y_label: str
    lines: dict[str, Steps]
    about: str
    bands: Mapping[str, Band] = FrozenDict()
    about_bands: str = ""
    has_room_for_bands: bool = True
    base: int = 10
    end: float | None = None  # the end of the x axis, if nothing is known beyond it
    floor: float | None = None  # set if y is a gap and not a share: the smallest gap to draw
    is_on_page: bool = True
    is_exported: bool = True

    @property
    def drawn_bands(self) -> dict[str, Band]:
        return {name: band for name, band in self.bands.items() if band and self.has_room_for_bands}

    @property
    def start(self) -> float:
        """The power of `base` at which the x axis begins."""
        least = min((steps[0][0] for steps in self.lines.values() if steps), default=1)
        return float(self.base) ** math.floor(math.log(least, self.base) + 1e-9)


def _targets_curve(table: RunTable, solvers: list[str]) -> Curve:
    return Curve(
        "targets",
        "Targets reached",
        table.unit,
        "share of targets reached",
        {solver: progress.targets(table, solver) for solver in solvers},
        "Each feasible problem has 21 targets for the gap of the best feasible trial, from its "
        "tolerance to 10,000 times that.",
        end=table.rules.at,
    )


def _convergence_curve(table: RunTable, solvers: list[str]) -> Curve:
    medians = {solver: progress.convergence(table, solver) for solver in solvers}
    tolerances = (runs[0].gap_tol / progress.scale_of(runs[0].problem) for runs in table.groups())
    return Curve(
        "convergence",
        "Convergence",
        table.unit,
        "median best gap, relative",
        {solver: line for solver, (line, _) in medians.items()},
        "The median of that gap, divided by max(1, |f*|), is drawn once most runs have a feasible "
        "trial.",
        {solver: band for solver, (_, band) in medians.items()},
        "shaded: between the quartiles of the runs",
        has_room_for_bands=len(solvers) <= _MOST_BANDS,
        end=table.rules.at,
        floor=min(filter(None, tolerances), default=1e-12) / 100,
    )


def _operational_curve(table: RunTable) -> Curve:
    """Grishagin's operational characteristic for each solver that has a trace."""
    trials = {
        solver: [
            [run.trials_to_minimizer or math.inf for run in table.of(solver, [problem])]
            for problem in table.feasible
        ]
        for solver in table.runs
        if any(r.result.trials and not r.result.uncounted for r in table.of(solver, table.feasible))
    }
    return Curve(
        "operational",
        "Operational characteristics",
        "trials",
        f"share with a feasible trial within\nδ·(b − a) of x*, δ = {table.rules.delta:g}",
        {solver: distribution(by_problem) for solver, by_problem in trials.items()},
        "The operational characteristic counts trials near a minimizer, whatever the answer.",
        {
            solver: band
            for solver, by_problem in trials.items()
            if (band := band_of_repeats(by_problem))
        },
        "shaded: from the worst repeat to the best",
        is_on_page=table.rules.at is None,
        end=table.rules.at if table.unit == "trials" else None,
    )


def _y_label(measure: Measure) -> str:
    return "share guaranteed" if measure.until == "guarantee" else "share solved"


def _costs_by_run(
    table: RunTable, measure: Measure, unit: Callable[[Problem], int]
) -> dict[str, list[list[float]]]:
    """Each solver's costs by problem and run.

    A cost of 0 becomes 1, since the axis is logarithmic.
    """
    return {
        solver: [
            [max(run_cost, 1) / unit(p) for run_cost in by_id[p.id].by_run] if p.id in by_id else []
            for p in table.problems
        ]
        for solver, by_id in table.costs.get(measure, {}).items()
    }


def _performance_profile(table: RunTable, measure: Measure) -> Curve:
    """The performance profiles under one kind of cost."""
    costs = _costs_by_run(table, measure, lambda _: 1)
    is_main = measure == table.measure
    return Curve(
        "performance" if is_main else f"performance ({measure.title})",
        "Performance profile" if is_main else f"Performance profile, {measure.title}",
        f"{measure}, as a multiple of the least",
        _y_label(measure),
        profiles.performance_profiles(costs),
        "In a performance profile, a run counts only if its answer passes"
        + (", with a guarantee." if measure.until == "guarantee" else "."),
        base=2,
        is_on_page=table.rules.at is None,
        is_exported=is_main,
    )


def _data_profile(table: RunTable) -> Curve:
    """The data profile of Moré and Wild (2009): the share solved within a number of simplex
    gradients.
    """
    measure = table.measure
    gradients = _costs_by_run(table, measure, measure.gradient)
    lines = {solver: distribution(by_problem) for solver, by_problem in gradients.items()}
    x_label = f"simplex gradients to the {measure.until}"
    about = "A data profile counts the cost in simplex gradients."
    return Curve("data", "Data profile", x_label, _y_label(measure), lines, about, is_on_page=False)


def curves(table: RunTable) -> Iterator[Curve]:
    """All the curves, in the order in which the page shows them."""
    solvers = [solver for solver in table.runs if progress.has_a_line(table, solver)]
    yield _targets_curve(table, solvers)
    yield _convergence_curve(table, solvers)
    for measure in table.costs or [table.measure]:
        yield _performance_profile(table, measure)
    yield _operational_curve(table)
    yield _data_profile(table)
