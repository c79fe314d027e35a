"""Notices about what makes a comparison unfair, such as unequal budgets, each with a remedy."""

from collections import Counter
from collections.abc import Iterator, Mapping

from lipbench.experiment.comparison.caveats import budgets_and_timeouts
from lipbench.experiment.comparison.conditions import range_text
from lipbench.experiment.comparison.names import Solvers
from lipbench.experiment.comparison.progress import has_a_line
from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.scores import Score, Scores


def _by_value(values: Mapping[str, set[float]]) -> str:
    spans = {solver: range_text(limits) for solver, limits in values.items() if limits}
    return "; ".join(
        f"{text} for {', '.join(solver for solver in spans if spans[solver] == text)}"
        for text in dict.fromkeys(spans.values())
    )


def _about_limits(table: RunTable) -> Iterator[str]:
    budgets, timeouts = budgets_and_timeouts(table)
    if table.rules.at is not None:
        if table.rules.cost == "guarantee":
            yield (
                "with --at, solvers are ranked by targets; the costs of guarantees are shown, but "
                "do not affect the ranking"
            )
        if any(budgets.values()):
            yield (
                f"a budget of evaluations ended some runs before {table.rules.at:,} {table.unit}: "
                f"{_by_value(budgets)}"
            )
    elif len(set().union(*budgets.values())) > 1:
        yield f"the budgets differ: {_by_value(budgets)}"
    if len(set().union(*timeouts.values())) > 1:
        yield f"the timeouts differ: {_by_value(timeouts)}"


def _about_the_tolerance(table: RunTable, solvers: Solvers, scores: Scores) -> Iterator[str]:
    if table.rules.at is not None or not table.rules.tolerances.is_preset:
        return
    passed = {s: sum(run.passes_as_in_the_paper for run in table.of(s)) for s in table.runs}
    higher_counts = [
        f"{passed[solver]:,} of {score.runs:,} for {solvers[solver].label}, not {score.passed:,}"
        for solver, score in scores.items()
        if passed[solver] > score.passed
    ]
    if higher_counts:
        yield f"--tolerance paper would pass more answers: {'; '.join(higher_counts)}"


def _about_gaps_in_the_data(table: RunTable, solver: str, score: Score) -> Iterator[str]:
    if score.not_run:
        outcome = "it has no mean cost" if table.rules.at is None else "it reaches no target there"
        yield (
            f"{solver} was not run on {score.not_run:,} of the problems, so {outcome}; --only "
            "compares on a smaller set"
        )
    if table.costs and solver not in table.costs[table.measure]:
        yield (
            f"{solver} is missing from the costs and profiles, since it has no costs of their "
            f"kind ({table.measure.title})"
        )
    for reason, count in Counter(run.result.uncounted for run in table.of(solver)).items():
        if reason:
            yield (
                f"{solver} has no cost for {count:,} of its runs, which count as unsolved in any "
                f"curve that it has: {reason}"
            )
    runs = table.of(solver, table.feasible)
    untraced = sum(not (run.progress or run.result.uncounted) for run in runs)
    if untraced and (score.final_progress or table.rules.at is not None):
        yield (
            f"{solver} does not record the cost of each trial in {table.unit} for {untraced:,} of "
            "its runs; such a run counts as reaching no target"
        )
    elif score.final_progress and not has_a_line(table, solver):
        yield f"the traces of {solver} count only trials; to draw them, use --unit trials"


def _about_early_ends(table: RunTable, solver: str) -> Iterator[str]:
    """Notices on runs that ended early, and so make a solver look weaker under the option `at`."""
    runs, limit = table.of(solver), f"{table.rules.at:,} {table.unit}"
    if reasons := [run.early_end_message for run in runs if run.early_end_message]:
        yield (
            f"{solver} crashed or timed out before {limit} in {len(reasons):,} of its "
            f"{len(runs):,} runs; the first says: {reasons[0]}"
        )
    if count := sum(run.waits_for_an_array for run in runs):
        yield (
            f"{solver} reaches no target in {count:,} of its {len(runs):,} runs, since its first "
            f"array takes more than {limit}; a trial counts once f and every constraint have been "
            "called there"
        )


def cautions(table: RunTable, solvers: Solvers, scores: Scores) -> Iterator[str]:
    """All the notices on a comparison, as full sentences with a remedy where there is one."""
    yield from _about_limits(table)
    yield from _about_the_tolerance(table, solvers, scores)
    for solver in table.with_shared_draws:
        yield (
            f"{solver} draws the same random numbers on every problem, so one lucky draw counts "
            "many times, and no difference from it is tested; draw from task.rng, "
            "or in a program seed with LIPBENCH_RNG_SEED"
        )
    for solver, score in scores.items():
        yield from _about_gaps_in_the_data(table, solver, score)
        if table.rules.at is not None:
            yield from _about_early_ends(table, solver)
