"""Where a comparison is uneven: in few words under each table, and in full among the notices."""

from collections import Counter
from collections.abc import Iterator, Mapping

from lipbench.experiment.comparison.conditions import span
from lipbench.experiment.comparison.names import Solvers
from lipbench.experiment.comparison.progress import has_a_line
from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.scores import Score, Scores

_NAMED = 3  # more solvers with the same remark are only counted


def _limits_of(table: RunTable) -> tuple[dict[str, set[float]], dict[str, set[float]]]:
    """Each solver's budgets, and its timeouts."""
    budgets, timeouts = dict[str, set[float]](), dict[str, set[float]]()
    for solver in table.runs:
        runs = table.of(solver)
        budgets[solver] = {run.budget for run in runs if run.budget is not None}
        given = (run.settings.get("timeout") for run in runs)
        timeouts[solver] = {seconds for seconds in given if isinstance(seconds, int | float)}
    return budgets, timeouts


def _listed(remarks: Mapping[str, str], solvers: Solvers) -> str:
    """Each remark once, with the solvers that it is about."""
    parts = []
    for remark in dict.fromkeys(remarks.values()):
        labels = [solvers[name].label for name in remarks if remarks[name] == remark]
        named = " and ".join(labels) if len(labels) <= _NAMED else f"{len(labels):,} solvers"
        parts.append(f"{named} ({remark})")
    return ", ".join(parts)


def _counts_of_runs(table: RunTable, solver: str, score: Score) -> dict[str, int]:
    """For each mishap, the solver's runs that had it."""
    runs, at = table.of(solver), table.rules.at
    counts = {"crashed": score.crashed, "timed out": sum(run.has_timed_out for run in runs)}
    if at is not None:
        counts["trials unknown, so no target reached"] = sum(run.progress is None for run in runs)
        waiting = sum(run.waits_for_an_array for run in runs)
        counts[f"first array longer than {at:,} {table.unit}, so no target reached"] = waiting
    elif table.costs:
        unknown = sum(table.measure.spent(run) is None for run in runs)
        counts[f"cost unknown (in {table.measure.unit}, {table.measure.title})"] = unknown
    return counts


def caveats(table: RunTable, solvers: Solvers, scores: Scores) -> Iterator[str]:
    """Phrases such as 'crashed: mine (2 of 22 runs)'. An even comparison has none."""
    remarks: dict[str, dict[str, str]] = {"not run": {}}
    for solver, score in scores.items():
        if score.not_run:
            remarks["not run"][solver] = f"on {score.not_run:,} of {len(table.problems):,} problems"
        for mishap, count in _counts_of_runs(table, solver, score).items():
            if count:
                remarks.setdefault(mishap, {})[solver] = f"{count:,} of {score.runs:,} runs"
    for kind, limits in zip(("budgets", "timeouts"), _limits_of(table), strict=True):
        unit = "evaluations" if kind == "budgets" else "s"
        spans = {solver: f"{span(values)} {unit}" for solver, values in limits.items() if values}
        if kind == "budgets" and table.rules.at is not None:
            remarks[f"ended by a budget before {table.rules.at:,} {table.unit}"] = spans
        elif len(set().union(*limits.values())) > 1:
            remarks[f"unequal {kind}"] = spans
    about_tests = "so the tests and intervals overstate the evidence"
    sharing = dict.fromkeys(table.with_shared_draws, about_tests)
    remarks["the same random draws on every problem"] = sharing
    yield from (f"{what}: {_listed(who, solvers)}" for what, who in remarks.items() if who)


def _by_value(values: Mapping[str, set[float]]) -> str:
    spans = {solver: span(limits) for solver, limits in values.items() if limits}
    return "; ".join(
        f"{text} for {', '.join(solver for solver in spans if spans[solver] == text)}"
        for text in dict.fromkeys(spans.values())
    )


def _about_limits(table: RunTable) -> Iterator[str]:
    budgets, timeouts = _limits_of(table)
    if table.rules.at is not None:
        if table.rules.cost == "guarantee":
            yield "with --at, solvers are ranked by targets; guarantees are only among the costs"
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
    more = [
        f"{passed[solver]:,} of {score.runs:,} for {solvers[solver].label}, not {score.passed:,}"
        for solver, score in scores.items()
        if passed[solver] > score.passed
    ]
    if more:
        yield f"--tolerance paper would pass more answers: {'; '.join(more)}"


def _about_gaps_in_the_data(table: RunTable, solver: str, score: Score) -> Iterator[str]:
    if score.not_run:
        outcome = "it has no mean cost" if table.rules.at is None else "it reaches no target there"
        yield (
            f"{solver} was not run on {score.not_run:,} of the problems, so {outcome}; --only "
            "compares on a smaller set"
        )
    if table.costs and solver not in table.costs[table.measure]:
        yield f"the costs and profiles ({table.measure.title}) have nothing for {solver}"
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
            f"{untraced:,} runs of {solver} do not say what they had tried after so many "
            f"{table.unit}, and reach no target"
        )
    elif score.final_progress and not has_a_line(table, solver):
        yield f"the traces of {solver} are drawn with --unit trials"


def _about_early_ends(table: RunTable, solver: str) -> Iterator[str]:
    """The notices on why a solver may look weaker under `at` than its method is."""
    runs, limit = table.of(solver), f"{table.rules.at:,} {table.unit}"
    if reasons := [run.broken_off for run in runs if run.broken_off]:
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
    """The notices on a comparison, in full sentences that name a remedy where there is one."""
    yield from _about_limits(table)
    yield from _about_the_tolerance(table, solvers, scores)
    for solver in table.with_shared_draws:
        yield (
            f"{solver} draws the same random numbers on every problem, so one lucky draw counts "
            "many times and the tests can show a difference that is not there; draw from task.rng, "
            "or in a program seed with LIPBENCH_RNG_SEED"
        )
    for solver, score in scores.items():
        yield from _about_gaps_in_the_data(table, solver, score)
        if table.rules.at is not None:
            yield from _about_early_ends(table, solver)
