"""A comparison of solvers: what `lipbench report` and `lipbench.compare` make."""

from pathlib import Path

from lipbench.experiment.comparison import records
from lipbench.experiment.comparison.conditions import cautions, conditions
from lipbench.experiment.comparison.costs import COSTS, UNITS
from lipbench.experiment.comparison.pairs import pairs
from lipbench.experiment.comparison.runs import gather
from lipbench.experiment.comparison.study import Study
from lipbench.experiment.report import page
from lipbench.experiment.report.exports import exports
from lipbench.loader.catalogue import Catalogue, Problems
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.files import Source, write_all
from lipbench.oracle.reading.several import Submissions, read_parts
from lipbench.oracle.tolerances import Tolerances, choose_tolerances


class Comparison:
    """`summary`, `costs` and `pairs` are lists of dicts, with the columns of the CSV files."""

    def __init__(
        self, study: Study, tolerances: Tolerances, delta: float, notices: list[str]
    ) -> None:
        self._study, self._delta, self._pairs = study, delta, pairs(study)
        self.conditions = conditions(study, tolerances)
        self.notices = (*notices, *cautions(study))
        self.summary, self.costs = records.summary(study), records.costs(study)
        self.pairs = [pair._asdict() for pair in self._pairs]

    def _repr_html_(self) -> str:
        return page.content(self._study, self._pairs, self.conditions, self._delta, self.notices)

    def to_html(self) -> str:
        """The self-contained page."""
        return page.standing_alone(self._repr_html_())

    def export(self, folder: Source) -> list[Path]:
        """Write the tables and figures for a paper, and give their paths."""
        files = dict(exports(self._study, self._pairs, self.conditions))
        write_all(folder, files)
        return [Path(folder, name) for name in files]

    def __repr__(self) -> str:
        study = self._study
        return f"<Comparison of {len(study.runs):,} solvers on {len(study.problems):,} problems>"


def compare(
    submissions: Submissions,
    *,
    problems: Problems = None,
    only: Problems = None,
    cost: str = "target",
    unit: str | None = None,
    delta: float = 1e-4,
    tolerance: str = "default",
    feasibility_tol: float | None = None,
    gap_tol: float | None = None,
    encoding: str | None = None,
) -> Comparison:
    """Rank the solvers of one or more submissions. The options are those of `lipbench report`."""
    for name, value, known in (("cost", cost, COSTS), ("unit", unit or UNITS[0], UNITS)):
        if value not in known:
            raise LipbenchError(f"the {name} {quote(str(value))} is not {' or '.join(known)}")
    if not 0 <= delta <= 1:
        raise LipbenchError(f"--delta is a share of the interval, from 0 to 1, not {delta}")
    tolerances = choose_tolerances(tolerance, feasibility_tol, gap_tol)
    catalogue = Catalogue(problems, only)
    runs, notices = gather(*read_parts(submissions, catalogue, encoding), tolerances, delta)
    return Comparison(Study(runs, catalogue, cost, unit), tolerances, delta, notices)
