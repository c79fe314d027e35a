"""The three kinds of curve with their axes, for the page and for print alike."""

import math
from typing import NamedTuple

from lipbench.experiment.comparison.conditions import label
from lipbench.experiment.comparison.costs import Measure
from lipbench.experiment.comparison.study import Curves, Study


class Chart(NamedTuple):
    title: str
    axis: str
    base: int  # of the logarithmic axis
    curves: Curves
    styles: dict[str, int]  # a solver looks the same in every chart, whatever the order of files
    labels: dict[str, str]

    @property
    def powers(self) -> tuple[int, int]:
        """The axis runs between these powers of the base."""
        found = [math.log(x, self.base) for steps in self.curves.lines.values() for x, _ in steps]
        return math.floor(min(found, default=0) + 1e-9), math.floor(
            max(found, default=0) + 1e-9
        ) + 1

    def ticks(self, most: int) -> dict[int, str]:
        first, last = self.powers
        powers = range(first, last + 1, 1 + (last - first) // most)
        return {k: f"{self.base**k:,}" if k >= 0 else f"{self.base**k:g}" for k in powers}


def _chart(study: Study, title: str, axis: str, base: int, curves: Curves) -> Chart:
    lines = {solver: curves.lines[solver] for solver in study.solvers if solver in curves.lines}
    styles = {solver: index for index, solver in enumerate(sorted(study.runs))}
    labels = {solver: label(study, solver) for solver in lines}
    return Chart(title, axis, base, curves._replace(lines=lines), styles, labels)


def operational(study: Study) -> Chart:
    return _chart(study, "Operational characteristics", "trials", 10, study.operational)


def performance(study: Study, measure: Measure) -> Chart:
    axis = f"{measure}, as a multiple of the least"
    return _chart(study, "Performance profile", axis, 2, study.performance(measure))


def data(study: Study, measure: Measure) -> Chart:
    axis = f"simplex gradients to the {measure.until}"
    return _chart(study, "Data profile", axis, 10, study.data(measure))
