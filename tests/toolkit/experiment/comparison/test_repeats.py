"""A solver is not found to differ from itself, whatever its repeats."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import lipbench
from lipbench.experiment.comparison.pairs import pairs
from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.comparison.runs import Rules, gather_runs
from lipbench.experiment.comparison.scores import score
from lipbench.loader.catalogue import Catalogue
from lipbench.oracle.reading.submission_files import read_parts
from lipbench.oracle.tolerances import choose_tolerances
from made_up import columns, row, steps
from support import FEASIBLE

TRIALS = 6


@cache
def judged(at):
    """For each problem, a run that fails, and one that succeeds at each trial."""
    rows = [row("s", p.id, 0, TRIALS, hit) for p in FEASIBLE for hit in range(TRIALS + 1)]
    rules = Rules(choose_tolerances(), "target", "trials", 1e-4, at)
    runs, rules, *_ = gather_runs(read_parts(rows, Catalogue()), rules)
    return [runs[k : k + TRIALS + 1] for k in range(0, len(runs), TRIALS + 1)], rules


def simulated(rng, repeats, rates, at):
    kinds, rules = judged(at)
    runs = [
        replace(on_a_problem[rng.integers(1, TRIALS + 1) * (rng.random() < rate)], solver=solver)
        for solver, count, rate in zip("ab", repeats, rates, strict=True)
        for on_a_problem in kinds
        for _ in range(count)
    ]
    table = RunTable(runs, Catalogue(), rules)
    (pair,) = pairs(table, {solver: score(table, solver, table.problems) for solver in "ab"})
    return pair


@pytest.mark.slow
@pytest.mark.parametrize("at", [None, 4])
@pytest.mark.parametrize(("repeats", "rate"), [((1, 20), 0.1), ((1, 5), 0.3), ((3, 10), 0.7)])
def test_a_solver_does_not_beat_itself(repeats, rate, at):
    rng = np.random.default_rng(0)
    found = [simulated(rng, repeats, (rate, rate), at) for _ in range(60)]
    assert sum(min(p.p_adjusted, p.answer_p_adjusted or 1) <= 0.05 for p in found) <= 3


@pytest.mark.parametrize("at", [None, 6])
@pytest.mark.parametrize("repeats", [(1, 20), (20, 1), (3, 10)])
def test_a_better_solver_is_found_to_be_so(repeats, at):
    rng = np.random.default_rng(0)
    assert sum(simulated(rng, repeats, (0.9, 0.2), at).significant for _ in range(10)) >= 8


def test_unequal_repeats_by_hand():
    """In trials. `many` fails its first run by seed, which stands last in the file."""
    once = [row("once", "D01", 0, 10, 6), row("once", "D02", 0, 10)]
    many = [row("many", "D01", seed, 10, hit) for seed, hit in [(7, 2), (8, 3), (9, 9), (5, None)]]
    many += [row("many", "D02", seed, 10) for seed in range(4)]
    found = lipbench.compare(once + many, unit="trials")
    names = "solver", "share_passed", "mean_run_cost", "max_run_cost", "mean_cost", "max_cost"
    assert columns(found.summary, *names) == [
        ("once", 0.5, 8, 10, 8, 10),
        ("many", 3 / 8, 8, 10, 24, 40),
    ]
    names = "wins", "ties", "losses", "answer_wins", "answer_losses", "both_solved"
    assert columns(found.pairs, *names) == [(1, 1, 0, 1, 0, 0)]
    assert steps(found, "performance") == {"once": [(1, 0.5)], "many": [(1, 2 / 8), (1.5, 3 / 8)]}
    assert "correction for 2 tests; where repeats differ" in found.conditions
    early = lipbench.compare(once + many, at=9, unit="trials", only="D01")
    assert columns(early.pairs, "first", "wins", "losses") == [("once", 1, 0)]
    assert "left out of a test" not in lipbench.compare(once + many[:1]).conditions
