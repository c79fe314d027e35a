"""Short remarks about what makes a comparison unfair, to be printed under each exported table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from lipbench.experiment.comparison.conditions import range_text
from lipbench.experiment.comparison.names import Solvers
from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.scores import Score, Scores

_MOST_SOLVERS_NAMED = 3  # if more solvers have the same remark, only their number is given


class Caveat(NamedTuple):
    """One way in which a comparison is unfair."""

    text: str
    has_a_notice: bool  # whether the page says the same in a sentence of its own


def budgets_and_timeouts(table: RunTable) -> tuple[dict[str, set[float]], dict[str, set[float]]]:
    """Each solver's budgets, and its timeouts."""
    budgets, timeouts = dict[str, set[float]](), dict[str, set[float]]()
    for solver in table.runs:
        runs = table.of(solver)
        budgets[solver] = {run.budget for run in runs if run.budget is not None}
        run_timeouts = (run.settings.get("timeout") for run in runs)
        timeouts[solver] = {seconds for seconds in run_timeouts if isinstance(seconds, int | float)}
    return budgets, timeouts


def _remarks_with_solvers(remarks: Mapping[str, str], solvers: Solvers) -> str:
    """Each different remark once, with the solvers that it applies to."""
    parts = []
    for remark in dict.fromkeys(remarks.values()):
        labels = [solvers[name].label for name in remarks if remarks[name] == remark]
        solver_names = (
            " and ".join(labels)
            if len(labels) <= _MOST_SOLVERS_NAMED
            else f"{len(labels):,} solvers"
        )
        parts.append(f"{solver_names} ({remark})")
    return ", ".join(parts)


def _counts_of_runs(table: RunTable, solver: str, score: Score) -> dict[str, int]:
    """For each kind of trouble, such as a crash, the number of the solver's runs that had it."""
    runs, at = table.of(solver), table.rules.at
    counts = {"crashed": score.crashed, "timed out": sum(run.has_timed_out for run in runs)}
    if at is not None:
        counts["trials unknown, so no target reached"] = sum(run.progress is None for run in runs)
        waiting_count = sum(run.waits_for_an_array for run in runs)
        counts[f"first array longer than {at:,} {table.unit}, so no target reached"] = waiting_count
    elif table.costs:
        unknown = sum(table.measure.spent(run) is None for run in runs)
        counts[f"cost unknown (in {table.measure.unit}, {table.measure.title})"] = unknown
    return counts


def caveats(
    table: RunTable, solvers: Solvers, scores: Scores, incomplete: Sequence[str]
) -> Iterator[Caveat]:
    """Remarks such as 'crashed: mine (2 of 22 runs)'. A fair comparison has none."""
    yield from (Caveat(f"incomplete: {reason}", has_a_notice=True) for reason in incomplete)
    # the text for each kind of remark and each solver
    remarks: dict[str, dict[str, str]] = {"not run": {}}
    without_a_notice = set[str]()
    for solver, score in scores.items():
        if score.not_run:
            remarks["not run"][solver] = f"on {score.not_run:,} of {len(table.problems):,} problems"
        for kind_of_run, count in _counts_of_runs(table, solver, score).items():
            if count:
                remarks.setdefault(kind_of_run, {})[solver] = f"{count:,} of {score.runs:,} runs"
            if table.rules.at is None:  # `cautions` reports these only under the option `at`
                without_a_notice.add(kind_of_run)
    for kind, limits in zip(("budgets", "timeouts"), budgets_and_timeouts(table), strict=True):
        unit = "evaluations" if kind == "budgets" else "s"
        spans = {
            solver: f"{range_text(values)} {unit}" for solver, values in limits.items() if values
        }
        if kind == "budgets" and table.rules.at is not None:
            remarks[f"ended by a budget before {table.rules.at:,} {table.unit}"] = spans
        elif len(set().union(*limits.values())) > 1:
            remarks[f"unequal {kind}"] = spans
    remarks[copies := "repeats that are copies"] = {
        solver: f"{distinct:,} of {score.runs:,} runs are distinct"
        for solver, score in scores.items()
        if (distinct := table.distinct_runs(solver)) < score.runs
    }
    without_a_notice.add(copies)
    consequence = "so it is not tested, and its intervals are too narrow"
    sharing_solvers = dict.fromkeys(table.with_shared_draws, consequence)
    remarks["the same random draws on every problem"] = sharing_solvers
    for kind, by_solver in remarks.items():
        if by_solver:
            yield Caveat(
                f"{kind}: {_remarks_with_solvers(by_solver, solvers)}", kind not in without_a_notice
            )
