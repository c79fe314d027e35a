"""The tables of a comparison as plain records, for the CSV files and for `compare` in Python.

The docstrings here that list the columns are shown by help(lipbench.Comparison).
"""

from collections.abc import Iterable, Iterator
from statistics import median
from typing import Any, NamedTuple

from lipbench.experiment.comparison.compared import Compared
from lipbench.experiment.comparison.costs import RunCosts
from lipbench.experiment.comparison.curves import Curve
from lipbench.experiment.comparison.pairs import Pair
from lipbench.experiment.comparison.progress import FinalProgress
from lipbench.loader.numerals import finite_or_none

Record = dict[str, Any]


def summary_record(compared: Compared, solver: str) -> Record:
    """The columns of `summary`, with a row for each solver.

    rank: From 1. Tied solvers share a rank.
    solver: Its name.
    problems: The problems that it was run on.
    runs: Its runs on them.
    passed: The runs whose answer passes.
    share_passed: Their share, with every problem weighing the same.
    traced: The runs on feasible problems whose trials are known.
    reached: Those of them that tried an optimal point, whatever they answered.
    median_ert: The median of the expected running time over the feasible problems.
    unit: Of every cost: evaluations or trials.
    evaluations: The total of all its runs.
    counted: Whether lipbench counted every run.
    not_run: The problems that it was not run on. With any, it has no mean or maximum cost.
    cost: What a run is charged up to: target, stop or guarantee.
    mean_cost: The mean of the expected running time over the problems.
    max_cost: The maximum of the same.
    cost_is_bound: Whether those two are only lower bounds, as with an unsolved problem.
    mean_stop: The mean cost of a whole run, whether it succeeded or not.
    derivatives: Whether it called a derivative.
    known_constants: Whether it uses the Lipschitz constants; empty if its rows do not say.
    mean_seconds: The mean time of a run; with the next two, if any row has a time.
    max_seconds: The longest time of a run.
    seconds_stated: Whether some of those times were stated by the solver, and not measured.
    bounds: Its lower bounds on f*. This and the next three are there if any row has one.
    valid_bounds: Those that are not above f* by more than a hundredth of the gap tolerance.
    median_bound_gap: The median of how far those are below f*. One above f* counts as 0.
    max_bound_gap: The most that one of them is below f*.
    targets_reached: The share of the 21 targets of each feasible problem that it reached.
    median_gap: The median gap of a run's best feasible trial, over max(1, |f*|).
    found_feasible: The share of runs on feasible problems that have a feasible trial.
    crashed: The runs that raised an error or whose process died; with `at`, before that limit.
    false_infeasibility: The runs that wrongly claimed infeasibility.
    guaranteed: The runs with a guarantee. This and the next three are there under that cost.
    share_guaranteed: Their share, with every problem weighing the same.
    multiple_of_fewest: The median of its cost divided by fewest_trials, unless it uses derivatives.
    multiple_problems: The guaranteed problems that this median covers.
    mean_run_cost: The ranking's mean cost: over a problem's runs, and then over the problems.
    max_run_cost: The ranking's maximum: the largest such mean on one problem.
    run_cost_is_bound: Whether those two are lower bounds: a run is unsolved or a cost unknown.
    tie_cost: For tied solvers, the mean cost of a run on the problems that all of them solved.
    tie_problems: The number of those problems.
    targets_low: The lower end of the 95% interval of targets_reached, over the problems.
    targets_high: Its upper end.
    max_bound_excess: The most that an invalid lower bound is above f*; if any row has a bound.
    distinct_runs: Its runs, where repeats with the same trials and x count once.
    """
    summary, info = compared.ranking[solver], compared.solvers[solver]
    score = summary.score
    has_answers = compared.at is None or score.final_progress is not None
    record = {
        "rank": summary.place.rank,
        "solver": solver,
        "problems": score.problems,
        "runs": score.runs,
        "passed": score.passed if has_answers else None,
        "share_passed": score.share if has_answers else None,
        "traced": score.traced,
        "reached": score.reached if score.traced else None,
        "median_ert": finite_or_none(score.median),
        "unit": compared.measure.unit,
        "evaluations": score.evaluations,
        "counted": summary.is_counted,
        "not_run": score.not_run,
        "cost": compared.measure.until,
        "mean_cost": score.mean_ert and score.mean_ert.value,
        "max_cost": score.max_ert and score.max_ert.value,
        "cost_is_bound": score.mean_ert and score.mean_ert.is_bound,
        "mean_stop": score.stop and finite_or_none(score.stop.exact),
        "derivatives": info.called_derivatives,
        "known_constants": info.knows_the_constants,
    }
    optional_columns = []
    if any(other.stated.timed_runs for other in compared.ranking.values()):
        optional_columns += ["mean_seconds", "max_seconds", "seconds_stated"]
    has_bounds = any(other.stated.bounds for other in compared.ranking.values())
    if has_bounds:
        optional_columns += ["bounds", "valid_bounds", "median_bound_gap", "max_bound_gap"]
    record |= {name: finite_or_none(getattr(summary.stated, name)) for name in optional_columns}
    progress = score.final_progress
    record |= {
        name: finite_or_none(getattr(progress, name, None)) for name in FinalProgress._fields
    }
    record |= {"crashed": score.crashed, "false_infeasibility": score.false_infeasibility}
    if compared.is_by_guarantee:
        record["guaranteed"], record["share_guaranteed"] = score.solved, score.share_solved
        multiple = summary.multiple_of_fewest or (None, None)
        record["multiple_of_fewest"], record["multiple_problems"] = multiple
    record["mean_run_cost"] = score.mean and score.mean.value
    record["max_run_cost"] = score.most and score.most.value
    record["run_cost_is_bound"] = score.mean and score.mean.is_bound
    record["tie_cost"], record["tie_problems"] = summary.place.tie_break_cost or (None, None)
    record["targets_low"], record["targets_high"] = summary.targets_interval or (None, None)
    if has_bounds:
        record["max_bound_excess"] = finite_or_none(summary.stated.max_bound_excess)
    record["distinct_runs"] = summary.distinct_runs
    return record


def cost_record(compared: Compared, solver: str, id: str, costs: RunCosts) -> Record:
    """The columns of `costs`, with a row for each solver and problem.

    solver: Its name.
    problem: The problem's id.
    runs: The solver's runs on it.
    successes: Those that pass, and under the cost of a guarantee, have one.
    success_rate: Their share.
    ert: The expected running time: the cost of all runs, divided by the successes.
    least: The least cost of a success.
    median: The median cost of a success.
    most: The greatest cost of a success.
    unit: Of every cost: evaluations or trials.
    cost: What a run is charged up to: target, stop or guarantee.
    ert_at_least: The same, or where ert is empty, a lower bound on it.
    mean_stop: The mean cost of a whole run, whether it succeeded or not.
    fewest_trials: Under the cost of a guarantee: the fewest trials that can give one.
    fewest_is_bound: Whether counting stopped there, so that more are needed.
    """
    runs, success_costs = len(costs.outcomes), costs.of_successes
    record = {
        "solver": solver,
        "problem": id,
        "runs": runs,
        "successes": costs.successes,
        "success_rate": costs.successes / runs,
        "ert": finite_or_none(costs.expected.exact),
        "least": min(success_costs, default=None),
        "median": median(success_costs) if success_costs else None,
        "most": max(success_costs, default=None),
        "unit": compared.measure.unit,
        "cost": compared.measure.until,
        "ert_at_least": costs.expected.value,
        "mean_stop": finite_or_none(costs.until_stop.exact),
    }
    if compared.is_by_guarantee:
        record["fewest_trials"], record["fewest_is_bound"] = compared.fewest.get(id, (None, None))
    return record


class Sheet(NamedTuple):
    """The columns and rows of one CSV file. The columns are known even if there are no rows."""

    columns: list[str]
    records: list[Record]


def _sheet(columns: list[str], rows: Iterable[tuple[Any, ...]]) -> Sheet:
    return Sheet(columns, [dict(zip(columns, row, strict=True)) for row in rows])


def summary(compared: Compared) -> Sheet:
    records = [summary_record(compared, solver) for solver in compared.ranking]
    return Sheet(list(records[0]), records)


def pairs(compared: Compared) -> Sheet:
    return Sheet(list(Pair._fields), [pair._asdict() for pair in compared.pairs])


def costs(compared: Compared) -> Sheet:
    records = []
    for solver, by_id in compared.main_costs.by_solver.items():
        records += [cost_record(compared, solver, *entry) for entry in by_id.items()]
    blank = cost_record(compared, "", "", RunCosts([(False, None)], [None]))
    return Sheet(list(blank), records)


def gaps(compared: Compared) -> Sheet:
    rows = []
    for solver, by_id in compared.by_problem.items():
        for id, on_problem in by_id.items():
            if on_problem.final_progress:
                numbers = *on_problem.final_progress, on_problem.first_feasible
                rows.append(
                    (solver, id, on_problem.runs, *map(finite_or_none, numbers), compared.unit)
                )
    columns = ["solver", "problem", "runs", *FinalProgress._fields, "first_feasible", "unit"]
    return _sheet(columns, rows)


def calls(compared: Compared) -> Sheet:
    rows = (
        (solver, id, *map(on_problem.calls.get, compared.call_names))
        for solver, by_id in compared.by_problem.items()
        for id, on_problem in by_id.items()
        if on_problem.calls
    )
    return _sheet(["solver", "problem", *compared.call_names], rows)


def mean_calls(compared: Compared) -> Sheet:
    means = ((solver, compared.ranking[solver].calls) for solver in compared.solvers)
    rows = ((solver, *map(calls.get, compared.call_names)) for solver, calls in means if calls)
    return _sheet(["solver", *compared.call_names], rows)


def sheets(compared: Compared) -> dict[str, Sheet]:
    """Every table, by the name of its file."""
    return {
        "summary": summary(compared),
        "pairs": pairs(compared),
        "costs": costs(compared),
        "gaps": gaps(compared),
        "calls": calls(compared),
        "mean-calls": mean_calls(compared),
    }


def points(curve: Curve) -> Iterator[tuple[str, Sheet]]:
    """The tables of a curve's points, by name. A solver whose curve is empty still gets one row."""
    if curve.floor is not None:
        quartiles = (
            (solver, x, y, low, finite_or_none(high))
            for solver, steps in curve.lines.items()
            for (x, y), (_, low, high) in zip(steps, curve.bands[solver], strict=True)
        )
        sheet = _sheet(["solver", "x", "y", "lower_quartile", "upper_quartile"], quartiles)
        empty = dict.fromkeys(sheet.columns) | {"x": curve.start}
        sheet.records.extend(empty | {"solver": s} for s, steps in curve.lines.items() if not steps)
        yield curve.name, sheet
        return
    start = [(curve.start, 0.0)]
    rows = ((solver, *step) for solver, steps in curve.lines.items() for step in steps or start)
    yield curve.name, _sheet(["solver", "x", "y"], rows)
    if curve.bands:
        zones = ((solver, *step) for solver, band in curve.bands.items() for step in band)
        yield f"{curve.name}-zones", _sheet(["solver", "x", "worst", "best"], zones)
