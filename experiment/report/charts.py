"""The three kinds of curve with their axes, for the page and for print alike."""

import math
from typing import NamedTuple

from lipbench.experiment.report.statistics import Curves, Measure, Study


class Chart(NamedTuple):
    title: str
    axis: str
    base: int  # of the logarithmic axis
    curves: Curves
    styles: dict[str, int]  # a solver looks the same in every chart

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


def _styles(study: Study) -> dict[str, int]:
    return {solver: index for index, solver in enumerate(study.runs)}


def operational(study: Study) -> Chart:
    return Chart("Operational characteristics", "trials", 10, study.operational, _styles(study))


def performance(study: Study, measure: Measure) -> Chart:
    axis = f"{measure.unit}, as a multiple of the least"
    return Chart("Performance profile", axis, 2, study.performance(measure), _styles(study))


def data(study: Study, measure: Measure) -> Chart:
    return Chart("Data profile", "simplex gradients", 10, study.data(measure), _styles(study))
