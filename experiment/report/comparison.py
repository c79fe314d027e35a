"""A comparison of solvers: what `lipbench report` and `lipbench.compare` make."""

from pathlib import Path

from lipbench.experiment.comparison import records
from lipbench.experiment.comparison.compared import Compared, finished
from lipbench.experiment.comparison.costs import COSTS, UNITS
from lipbench.experiment.comparison.runs import Rules, gather
from lipbench.experiment.comparison.study import Study
from lipbench.experiment.report import page
from lipbench.experiment.report.exports import exports
from lipbench.loader.catalogue import Catalogue, Problems
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.files import Source, write_all
from lipbench.loader.numerals import whole_in_range
from lipbench.oracle.reading.several import Submissions, read_parts
from lipbench.oracle.tolerances import choose_tolerances


class Comparison:
    """`summary`, `costs`, `gaps` and `pairs` are lists of dicts, with the columns of the CSV
    files. `curves` has such a list for each curve, by name."""

    def __init__(self, compared: Compared) -> None:
        self._compared = compared
        self.conditions, self.notices = compared.conditions, compared.notices
        self.summary, self.pairs = (
            records.summary(compared).records,
            records.pairs(compared).records,
        )
        self.costs, self.gaps = records.costs(compared).records, records.gaps(compared).records
        self.curves = {
            name: sheet.records
            for curve in compared.curves
            for name, sheet in records.points(curve)
        }

    def _repr_html_(self) -> str:
        return page.content(self._compared)

    def to_html(self) -> str:
        """The self-contained page."""
        return page.standing_alone(self._repr_html_())

    def export(self, folder: Source) -> list[Path]:
        """Write the tables and figures for a paper, and give their paths."""
        files = dict(exports(self._compared))
        write_all(folder, files)
        return [Path(folder, name) for name in files]

    def __repr__(self) -> str:
        solvers, problems = len(self._compared.solvers), len(self._compared.problems)
        return f"<Comparison of {solvers:,} solvers on {problems:,} problems>"


def compare(
    submissions: Submissions,
    *,
    problems: Problems = None,
    only: Problems = None,
    cost: str = "target",
    unit: str | None = None,
    at: int | None = None,
    delta: float = 1e-4,
    tolerance: str = "default",
    feasibility_tol: float | None = None,
    gap_tol: float | None = None,
    encoding: str | None = None,
) -> Comparison:
    """Rank the solvers of one or more submissions. The options are those of `lipbench report`."""
    for name, value, known in (("cost", cost, COSTS), ("unit", unit or UNITS[0], UNITS)):
        if value not in known:
            raise LipbenchError(
                f"the {name} {quote(str(value))} is not {', '.join(known[:-1])} or {known[-1]}"
            )
    if cost == "guarantee":
        if unit == "evaluations":
            raise LipbenchError(
                "a guarantee is counted in trials, since a row does not say what was called at each"
            )
        unit = "trials"
    if not 0 <= delta <= 1:
        raise LipbenchError(f"--delta is a share of the interval, from 0 to 1, not {delta}")
    at = None if at is None else whole_in_range("--at", at, 1, 2**53)
    rules = Rules(choose_tolerances(tolerance, feasibility_tol, gap_tol), cost, unit, delta, at)
    catalogue = Catalogue(problems, only)
    runs, rules, notices = gather(read_parts(submissions, catalogue, encoding), rules)
    return Comparison(finished(Study(runs, catalogue, rules), notices))
