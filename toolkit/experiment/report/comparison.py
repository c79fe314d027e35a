"""The function `compare` and its result, which `lipbench report` uses too."""

from collections.abc import Iterable
from inspect import getdoc
from pathlib import Path

from lipbench.experiment.comparison import records
from lipbench.experiment.comparison.compared import Compared, compute_comparison
from lipbench.experiment.comparison.costs import COSTS, UNITS
from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.runs import Rules, gather_runs
from lipbench.experiment.report import page
from lipbench.experiment.report.exports import EXPORTED_NAMES, exports
from lipbench.loader.arguments import check_arguments
from lipbench.loader.catalogue import Catalogue, Problems
from lipbench.loader.errors import LipbenchError, count_with_noun, option, quote
from lipbench.loader.files import Source, guarding_inputs
from lipbench.loader.numerals import whole_in_range
from lipbench.loader.outputs import check_outputs, write_all
from lipbench.oracle.reading.submission_files import Submissions, read_parts
from lipbench.oracle.tolerances import choose_tolerances


class Comparison:
    """What `compare` returns.

    Each table is a list of dicts with the columns of its CSV file, ready for a DataFrame. A number
    that is unknown or infinite is None.

    Attributes:
        summary: The ranking, with a row for each solver.
        pairs: The tests between every two solvers.
        costs: The cost by solver and problem.
        gaps: The median gap, and the cost of the first feasible trial, by solver and problem.
        curves: By name, such as "targets", the table of a curve's points.
        conditions: The problems, tolerance, cost and budget, in words for an article.
        notices: Where the solvers were not treated alike, or something was left out.
        incomplete: The planned runs, lines and claims that could not be checked, as in a Report.
    """

    def __init__(self, compared: Compared, inputs: Iterable[str] = ()) -> None:
        self._compared, self._inputs = compared, tuple(inputs)
        self.conditions, self.notices = compared.conditions_text, compared.notices
        self.incomplete = compared.incomplete
        self.summary = records.summary(compared).records
        self.pairs = records.pairs(compared).records
        self.costs, self.gaps = records.costs(compared).records, records.gaps(compared).records
        sheets = (entry for curve in compared.curves for entry in records.points(curve))
        self.curves = {name: sheet.records for name, sheet in sheets}

    def _repr_html_(self) -> str:
        return page.content(self._compared)

    def to_html(self) -> str:
        """The comparison as one self-contained HTML page."""
        return page.whole_page(self._repr_html_())

    def export(self, folder: Source) -> list[Path]:
        """Write the tables and figures for a paper into a folder, and return their paths."""
        check_arguments(folder=folder)
        with guarding_inputs(self._inputs):
            check_outputs(folder, EXPORTED_NAMES)
            write_all(folder, files := dict(exports(self._compared)))
        return [Path(folder, name) for name in files]

    def __repr__(self) -> str:
        solvers = count_with_noun(len(self._compared.solvers), "solver")
        problems = count_with_noun(len(self._compared.problems), "problem")
        return f"<Comparison of {solvers} on {problems}>"


Comparison.__doc__ = "\n\n".join(
    getdoc(part) or "" for part in (Comparison, records.summary_record, records.cost_record)
)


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
    """Rank solvers, and make the page, tables and figures that compare them.

    Args:
        submissions: A path ("-" is standard input), what `run` returns, rows in any layout, a
            DataFrame, or a list of those.
        problems: Your own problems, in addition to the 22.
        only: The set to judge, in place of those: ids, suites, paths, patterns such as "D*", or
            Problems.
        cost: What a run is charged up to: "target" (its first optimal trial), "stop", or
            "guarantee" (until its trials guarantee its best point).
        unit: "evaluations", or "trials" to count each point once. By default, evaluations where the
            rows have them.
        at: Cut every run off at this cost, and rank by the targets that were reached by then.
        delta: In the operational characteristic, how near to a minimizer a trial must be, as a
            share of the interval.
        tolerance: The preset: "default", "strict" or "paper".
        feasibility_tol: If given, feasible means every g(x) <= this.
        gap_tol: If given, optimal means f(x) - f* <= this.
        encoding: The files' code page, if they are not Unicode.

    Returns:
        The Comparison, which a notebook shows as the page.

    >>> studies = [lipbench.run(name, "D01") for name in ("index", "index-smooth")]
    >>> lipbench.compare(studies, cost="stop").summary[0]["solver"]
    'index-smooth'
    """
    check_arguments(cost=cost, unit=unit, delta=delta)
    for name, value, allowed in (("cost", cost, COSTS), ("unit", unit or UNITS[0], UNITS)):
        if value not in allowed:
            raise LipbenchError(
                f"the {name} {quote(str(value))} is not {', '.join(allowed[:-1])} or {allowed[-1]}"
            )
    if cost == "guarantee":
        if unit == "evaluations":
            raise LipbenchError(
                f"a guarantee is counted in trials; leave out {option('unit', 'evaluations')}"
            )
        unit = "trials"
    if not (delta == delta and 0 <= delta <= 1):
        raise LipbenchError(
            f"{option('delta')} is a share of the interval, from 0 to 1, not {delta}"
        )
    at = None if at is None else whole_in_range(option("at"), at, 1, 2**53)
    tolerances = choose_tolerances(tolerance, feasibility_tol, gap_tol)
    rules = Rules(tolerances, cost, unit, float(delta), at)
    with guarding_inputs() as inputs:
        catalogue = Catalogue(problems, only)
        files = read_parts(submissions, catalogue, encoding, "submissions")
        runs, rules, notices, incomplete = gather_runs(files, rules)
    compared = compute_comparison(RunTable(runs, catalogue, rules), notices, incomplete)
    return Comparison(compared, inputs)
