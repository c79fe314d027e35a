"""A finished comparison.

All its numbers are computed here, once; the page and the exports only show them.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from lipbench.experiment.comparison import progress
from lipbench.experiment.comparison.cautions import cautions
from lipbench.experiment.comparison.caveats import caveats
from lipbench.experiment.comparison.conditions import Phrase, as_sentences, conditions
from lipbench.experiment.comparison.costs import CostOrBound, Measure, RunCosts
from lipbench.experiment.comparison.curves import Curve, curves
from lipbench.experiment.comparison.names import SolverInfo, solver_infos
from lipbench.experiment.comparison.pairs import Pair, count_of_tests, pairs
from lipbench.experiment.comparison.progress import FinalProgress
from lipbench.experiment.comparison.ranks import RankingPlace, ranking
from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.runs import Run
from lipbench.experiment.comparison.scores import (
    Score,
    Scores,
    TimesAndBounds,
    calls,
    mean_calls,
    multiple_of_fewest,
    score,
    times_and_bounds,
)
from lipbench.loader.problem import Problem
from lipbench.oracle.guarantee.fewest_trials import FewestTrials
from lipbench.oracle.report import verdict_text


class SolverSummary(NamedTuple):
    """The results of one solver over all the problems."""

    place: RankingPlace
    score: Score
    stated: TimesAndBounds
    step: Pair | None  # its tests against the next solver in rank
    is_counted: bool
    distinct_runs: int
    # The total cost that the solver reports itself, if it has no cost of the kind that the ranking
    # uses.
    self_reported_cost: CostOrBound | None
    # The number of repeats, and the least, median and greatest number of right answers in one
    # repeat.
    repeats: tuple[int, int, float, int] | None
    calls: dict[str, float]
    # The median of its cost divided by the fewest possible trials, and the number of problems in
    # that median.
    multiple_of_fewest: tuple[float, int] | None
    targets_interval: tuple[float, float] | None


class ProblemSummary(NamedTuple):
    """The results of one solver on one problem."""

    runs: int
    passed: int
    verdicts: dict[str, int]
    explanation: str  # the explanation of the first run that failed
    answer_gap: float | None  # the largest gap of the answers that count as feasible
    final_progress: FinalProgress | None
    first_feasible: float | None
    calls: dict[str, float]


class CostSheet(NamedTuple):
    """All the costs of one kind (one `Measure`)."""

    by_solver: dict[str, dict[str, RunCosts]]  # by solver and problem
    scores: dict[str, Score]
    least: dict[str, float]  # the least cost on each problem; empty if there is only one solver


CostSheets = dict[Measure, CostSheet]


@dataclass(frozen=True)
class Compared:
    """Every number of a comparison. Solvers are in their files' order, except in `ranking`."""

    solvers: dict[str, SolverInfo]
    problems: list[str]
    feasible: list[str]
    measure: Measure
    at: int | None
    unit: str  # the unit of `at` and of the curves of progress
    ranking: dict[str, SolverSummary]
    pairs: list[Pair]
    by_problem: dict[str, dict[str, ProblemSummary]]  # by solver and problem
    costs: CostSheets
    fewest: dict[str, FewestTrials]  # by problem
    groups: dict[str, dict[str, Scores]]  # by grouping (such as "series"), group and solver
    call_names: list[str]
    # whether the numbers of runs differ; then shares are shown, and not counts
    has_uneven_runs: bool
    curves: list[Curve]
    rules: list[Phrase]  # the conditions of the comparison, without the caveats
    caveats: list[str]  # printed after the conditions, and under each exported table
    caveats_without_a_notice: list[str]
    notices: tuple[str, ...]
    incomplete: tuple[str, ...]  # these reasons are among the caveats too

    @property
    def conditions(self) -> list[Phrase]:
        return [*self.rules, *as_sentences(self.caveats)]

    @property
    def conditions_text(self) -> str:
        return "".join(phrase.text for phrase in self.conditions)

    @property
    def conditions_beside_the_notices(self) -> str:
        """The conditions as the page shows them: without the caveats that its notices
        already give.
        """
        phrases = [*self.rules, *as_sentences(self.caveats_without_a_notice)]
        return "".join(phrase.text for phrase in phrases)

    @property
    def main_costs(self) -> CostSheet:
        return self.costs.get(self.measure, CostSheet({}, {}, {}))

    @property
    def is_by_guarantee(self) -> bool:
        return self.measure.until == "guarantee"


def _problem_summaries(table: RunTable, solver: str) -> dict[str, ProblemSummary]:
    summaries = {}
    for problem in table.problems:
        if runs := table.of(solver, [problem]):
            results = [run.result for run in runs]
            gaps = [r.gap for r in results if r.gap is not None and r.subregion is not None]
            summaries[problem.id] = ProblemSummary(
                runs=len(runs),
                passed=sum(result.passed for result in results),
                verdicts=Counter(map(verdict_text, results)),
                explanation=next((r.explanation for r in results if r.explanation), ""),
                answer_gap=max(gaps, default=None),
                final_progress=progress.final_progress(table, solver, [problem]),
                first_feasible=progress.first_feasible(runs, table.unit),
                # With `at`, the calls are not shown, since a row does not say which came before
                # that limit.
                calls=calls(runs) if table.rules.at is None else {},
            )
    return summaries


def _cost_sheet(table: RunTable, measure: Measure, scores: Scores) -> CostSheet:
    by_solver = table.costs[measure]
    least: dict[str, float] = {}
    for by_id in by_solver.values() if len(by_solver) > 1 else ():
        for id, run_costs in by_id.items():
            least[id] = min(least.get(id, math.inf), run_costs.expected.exact)
    if measure != table.measure:
        scores = {solver: score(table, solver, table.problems, measure) for solver in by_solver}
    return CostSheet(by_solver, {solver: scores[solver] for solver in by_solver}, least)


def _repeats(by_id: Mapping[str, Sequence[Run]]) -> tuple[int, int, float, int] | None:
    """The number of repeats, and the least, median and greatest number of right answers in one.

    Repeat k consists of the k-th run on each problem. Only complete repeats are counted.
    """
    rounds = zip(*by_id.values(), strict=False)
    passed = [sum(run.result.passed for run in runs) for runs in rounds]
    return (len(passed), min(passed), median(passed), max(passed)) if len(passed) > 1 else None


def _self_reported_cost(table: RunTable, solver: str, costs: CostSheets) -> CostOrBound | None:
    for measure, sheet in costs.items():
        if measure.unit == table.measure.unit and solver in sheet.scores:
            return None if measure == table.measure else sheet.scores[solver].stop
    return None


def _call_order(name: str) -> tuple[bool, bool, bool, int, str]:
    """A sort key for columns: the trials, then g1, g2, ... and f, and then their derivatives."""
    is_a_function, is_a_derivative = name != "trials", name.endswith("'")
    return is_a_function, is_a_derivative, name.startswith("f"), len(name), name


def _scores(table: RunTable, groups: Mapping[str, list[Problem]]) -> dict[str, Scores]:
    return {name: {s: score(table, s, groups[name]) for s in table.runs} for name in groups}


def _scores_by_group(table: RunTable) -> dict[str, dict[str, Scores]]:
    """The scores by series and by number of constraints.

    A grouping with only one group is left out.
    """
    splits = {"series": table.by_series(), "number of constraints": table.by_constraints()}
    return {title: _scores(table, groups) for title, groups in splits.items() if len(groups) > 1}


def compute_comparison(
    table: RunTable, notices: Sequence[str], incomplete: Sequence[str]
) -> Compared:
    """Compute all the numbers of a comparison from its runs."""
    solvers, shared_parameters = solver_infos(table)
    scores = {solver: score(table, solver, table.problems) for solver in solvers}
    places = ranking(table, scores)
    by_problem = {solver: _problem_summaries(table, solver) for solver in table.runs}
    tested_pairs = pairs(table, {solver: scores[solver] for solver in places})
    next_in_rank = dict(pairwise(places))
    steps = {
        pair.first: pair for pair in tested_pairs if next_in_rank.get(pair.first) == pair.second
    }
    costs = {measure: _cost_sheet(table, measure, scores) for measure in table.costs}
    summaries = {
        solver: SolverSummary(
            place=place,
            score=scores[solver],
            stated=times_and_bounds(table.of(solver)),
            step=steps.get(solver),
            is_counted=all(run.result.counted for run in table.of(solver)),
            distinct_runs=table.distinct_runs(solver),
            self_reported_cost=_self_reported_cost(table, solver, costs),
            multiple_of_fewest=multiple_of_fewest(table, solver),
            targets_interval=scores[solver].final_progress
            and progress.targets_interval(table, solver),
            repeats=_repeats(table.runs[solver]),
            calls=mean_calls([each.calls for each in by_problem[solver].values() if each.calls]),
        )
        for solver, place in places.items()
    }
    called_names = {name for summary in summaries.values() for name in summary.calls}
    has_unequal_repeats = len({len(runs) for runs in table.groups()}) > 1
    all_caveats = list(caveats(table, solvers, scores, incomplete))
    rules = conditions(table, solvers, shared_parameters, count_of_tests(tested_pairs))
    return Compared(
        solvers=solvers,
        problems=[problem.id for problem in table.problems],
        feasible=[problem.id for problem in table.feasible],
        measure=table.measure,
        at=table.rules.at,
        unit=table.unit,
        ranking=summaries,
        pairs=tested_pairs,
        by_problem=by_problem,
        costs=costs,
        fewest=table.fewest,
        groups=_scores_by_group(table),
        call_names=sorted(called_names, key=_call_order),
        has_uneven_runs=has_unequal_repeats or any(each.not_run for each in scores.values()),
        curves=list(curves(table)),
        rules=rules,
        caveats=[caveat.text for caveat in all_caveats],
        caveats_without_a_notice=[caveat.text for caveat in all_caveats if not caveat.has_a_notice],
        notices=(*notices, *cautions(table, solvers, scores)),
        incomplete=tuple(incomplete),
    )
