"""The assertion `assert_no_worse`, which compares a solver with a stored study.

For a random solver, each test asks whether the stored runs and new ones could come from the same
distribution. The levels of all tests add up to `_FALSE_ALARMS`.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from lipbench.experiment.comparison.shared_draws import early_positions, shares_its_draws
from lipbench.experiment.comparison.significance import sign_test
from lipbench.experiment.harness.attempt import Solver
from lipbench.experiment.harness.single_runs import single_runs
from lipbench.experiment.harness.task import Job
from lipbench.loader.arguments import check_arguments, checked_budget, checked_timeout
from lipbench.loader.catalogue import Catalogue, Problems
from lipbench.loader.errors import LipbenchError, count_with_noun, first_few, printable
from lipbench.loader.limits import SOLVER_BUDGET
from lipbench.oracle.checking import read_run
from lipbench.oracle.judge import judge
from lipbench.oracle.reading.copies import run_hash
from lipbench.oracle.reading.joining import joined_rows
from lipbench.oracle.reading.submission_files import Submissions, read_parts
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import choose_tolerances
from lipbench.testing.runner_signals import is_for_the_test_runner

_COST_FACTOR = 1.2
_FALSE_ALARMS = 0.01
_LEVEL_OF_A_TREND = 0.002  # for each of the two tests over all problems
_BATCHES = (10, 20, 30)  # the further runs on a suspect problem


class _Runs(NamedTuple):
    """Some runs on one problem."""

    rows: list[Row]
    passed: int

    @classmethod
    def of(cls, rows: list[Row]) -> "_Runs":
        tolerances = choose_tolerances()
        return cls(rows, sum(judge(row, tolerances).passed and not row.unread_keys for row in rows))

    @property
    def costs(self) -> list[int]:
        return [row.evaluations for row in self.rows if row.evaluations is not None]

    @property
    def are_all_alike(self) -> bool:
        return len(set(map(run_hash, self.rows))) == 1

    def has_lost_answers(self, before: "_Runs") -> bool:
        return self.passed * len(before.rows) < before.passed * len(self.rows)

    def costs_more(self, before: "_Runs") -> bool:
        """Whether it takes over 20% more evaluations, on a problem that was solved before."""
        are_known = before.passed and self.costs and before.costs
        return bool(are_known) and fmean(self.costs) > _COST_FACTOR * fmean(before.costs)


Rerun = Callable[[Row, int], Row]  # makes a run like a stored one, with this seed


def chance_of_so_few(passed: int, runs: int, passed_before: int, runs_before: int) -> float:
    """The p-value of Fisher's one-sided test that the new runs pass less often."""
    total = passed + passed_before
    splits = (math.comb(runs, k) * math.comb(runs_before, total - k) for k in range(passed + 1))
    return sum(splits) / math.comb(runs + runs_before, total)


def chance_of_so_costly(costs: Sequence[int], costs_before: Sequence[int]) -> float:
    """The p-value of Mann and Whitney's exact one-sided test. A tie counts as no increase."""
    exceptions = sum(old >= new for old in costs_before for new in costs)
    # Coefficient k of a Gaussian binomial is the number of orders that have k exceptions.
    orders = [1] + [0] * exceptions
    for step in range(1, len(costs_before) + 1):
        for k in range(exceptions, len(costs) + step - 1, -1):
            orders[k] -= orders[k - len(costs) - step]
        for k in range(step, exceptions + 1):
            orders[k] += orders[k - step]
    return sum(orders) / math.comb(len(costs) + len(costs_before), len(costs))


def _about_answers(now: _Runs, before: _Runs) -> str:
    return (
        f"{printable(now.rows[0].problem.id)} is lost: {now.passed} of "
        f"{count_with_noun(len(now.rows), 'run')} passed, against {before.passed} of "
        f"{len(before.rows)} before"
    )


def _about_costs(now: _Runs, before: _Runs) -> str:
    return (
        f"{printable(now.rows[0].problem.id)} costs more: {fmean(now.costs):,.0f} evaluations, "
        f"against {fmean(before.costs):,.0f} before"
    )


def _exact_losses(now: _Runs, before: _Runs) -> Iterator[str]:
    if now.has_lost_answers(before):
        yield _about_answers(now, before)
    elif now.costs_more(before):
        yield _about_costs(now, before)


def _significant_losses(now: _Runs, before: _Runs, rerun: Rerun, level: float) -> Iterator[str]:
    """The losses on one problem that fresh seeds confirm.

    Only those seeds are tested, so that the two samples are independent. The runs stop once the
    suspicion has gone, which can only make an alarm rarer.
    """
    seed = 1 + max(row.seed or 0 for row in before.rows)
    could_tell = chance_of_so_few(0, sum(_BATCHES), before.passed, len(before.rows)) <= level
    fresh = _Runs([], 0)
    for count in _BATCHES:
        if not ((could_tell and now.has_lost_answers(before)) or now.costs_more(before)):
            return
        seeds = range(seed + len(fresh.rows), seed + len(fresh.rows) + count)
        batch = _Runs.of([rerun(before.rows[0], each) for each in seeds])
        now = fresh = _Runs(fresh.rows + batch.rows, fresh.passed + batch.passed)
    if chance_of_so_few(now.passed, len(now.rows), before.passed, len(before.rows)) <= level:
        yield _about_answers(now, before)
    elif now.costs_more(before) and chance_of_so_costly(now.costs, before.costs) <= level:
        yield _about_costs(now, before)


def _trends(pairs: Sequence[tuple[_Runs, _Runs]]) -> Iterator[str]:
    """The losses that are too small to tell on one problem, but show on many."""
    for runs in zip(*pairs, strict=True):
        if shares_its_draws([[*map(early_positions, each.rows)] for each in runs]):
            return  # the problems are not independent
    both_solved = [(now, before) for now, before in pairs if now.passed and before.passed]
    for words, is_worse, compared in (
        ("fewer runs pass", _Runs.has_lost_answers, pairs),
        ("it costs over 20% more", _Runs.costs_more, both_solved),
    ):
        worse = [printable(now.rows[0].problem.id) for now, old in compared if is_worse(now, old)]
        better = sum(is_worse(before, now) for now, before in compared)
        if len(worse) > better and sign_test(len(worse), better) / 2 <= _LEVEL_OF_A_TREND:
            yield f"{words} on {first_few(worse, 30)}, and the reverse on only {better}"


def _is_deterministic(now: _Runs, before: _Runs, rerun: Rerun) -> bool:
    if len(now.rows) == 1:
        other_seed = (before.rows[0].seed or 0) ^ 1
        now = now._replace(rows=[*now.rows, rerun(before.rows[0], other_seed)])
    return now.are_all_alike and before.are_all_alike


def _losses(stored: Sequence[_Runs], rerun: Rerun) -> list[str]:
    today = [_Runs.of([rerun(row, row.seed or 0) for row in before.rows]) for before in stored]
    pairs = list(zip(today, stored, strict=True))
    if all(_is_deterministic(now, before, rerun) for now, before in pairs):
        return [loss for now, before in pairs for loss in _exact_losses(now, before)]
    level = (_FALSE_ALARMS - 2 * _LEVEL_OF_A_TREND) / (2 * len(stored))
    repeats = min(len(before.rows) for before in stored)
    if repeats < 3 or chance_of_so_few(0, sum(_BATCHES), repeats, repeats) > level:
        raise LipbenchError(
            f"the solver is random, and {count_with_noun(repeats, 'stored repeat')} on a problem "
            "are too few to tell a loss from chance; store the study again with --repeat 5 or more"
        )
    losses = [loss for pair in pairs for loss in _significant_losses(*pair, rerun, level)]
    return [*losses, *_trends(pairs)]


def _stored_study(before: Submissions, problems: Problems) -> tuple[list[_Runs], Mapping[str, Any]]:
    """The stored runs by problem, and their settings."""
    files = read_parts(before, Catalogue(problems), keyword="before")
    parts = list(files.rows)
    rows_by_file, joined = joined_rows(files.names, parts)
    for reason in (*files.about_empty, *joined.incomplete):
        raise LipbenchError(f"the stored study is incomplete: {reason}")
    if len(joined.answered) > 1:
        solvers = first_few([*map(printable, joined.answered)], 5)
        raise LipbenchError(f"the stored study has several solvers ({solvers}); give one")
    by_problem: dict[str, list[Row]] = {}
    for row in (row for rows in rows_by_file for row in rows):
        by_problem.setdefault(row.problem.id, []).append(row)
    stored = [_Runs.of(rows) for rows in by_problem.values()]
    if not any(runs.passed for runs in stored):
        raise LipbenchError("the stored study has no right answer, so nothing could be worse")
    return stored, parts[0].settings


def assert_no_worse(
    solver: Solver | str | Sequence[str],
    before: Submissions,
    *,
    problems: Problems = None,
    parameters: Mapping[str, Any] | None = None,
) -> None:
    """Raise AssertionError if a solver loses an answer of a stored study, or costs 20% more.

    It is run on the study's problems, with its seeds, budget and timeout. For a deterministic
    solver that is exact. For a random one, a harmless change fails at most 1 time in 100.

    Args:
        solver: A function of a Task, a name such as "index-bb", or a program's list of arguments.
        before: The stored study: a path, or what `run` returns.
        problems: Your own problems, if the study was run on them.
        parameters: Keyword arguments for the function.

    Raises:
        LipbenchError if a random solver has too few stored repeats to tell.

    >>> assert_no_worse("index-bb", lipbench.run("index-bb", "D01"))
    """
    __tracebackhide__ = True
    check_arguments(parameters=parameters)
    stored, settings = _stored_study(before, problems)
    budget = checked_budget(stored[0].rows[0].budget or SOLVER_BUDGET)
    timeout, keep_best = checked_timeout(settings.get("timeout")), bool(settings.get("keep_best"))
    with single_runs(solver, dict(parameters or {}), budget, timeout, keep_best) as run:

        def rerun(row: Row, seed: int) -> Row:
            made = run(Job(row.problem, seed))
            if made.raised is not None and is_for_the_test_runner(made.raised):
                raise made.raised
            return read_run(row.problem, made.row)

        losses = _losses(stored, rerun)
    if losses:
        raise AssertionError("\n  ".join(["the solver is worse than the stored study:", *losses]))
