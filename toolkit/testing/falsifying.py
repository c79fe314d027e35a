"""Searching random problems for one that a solver gets wrong, and shrinking it.

Hypothesis follows each fresh example with several near copies of it, which find little. So here
each problem is drawn afresh, and the first that fails is shrunk by simplifying its choices.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from lipbench.experiment.harness.rows import has_timed_out
from lipbench.loader.problem import Problem
from lipbench.oracle.checking import read_run
from lipbench.testing.drawing import KindOfProblem
from lipbench.testing.explaining import JudgedRun

Choices = dict[str, int]  # for each choice that was made, the index of its item
Judge = Callable[[Problem], JudgedRun]

SHRINKING_RUNS = 600
_RUNS_FOR_A_TIMEOUT = 100  # a run that times out is slow, so it counts as this many
_SIMPLEST_ITEMS = 12  # how many items of a long list are tried in place of the chosen one


class Finding(NamedTuple):
    """The outcome of a search."""

    problems: int  # how many were tried, up to the first that failed
    simplest: JudgedRun | None  # None if all passed


def _made_by(
    kind: KindOfProblem, index_of: Callable[[str, int], int]
) -> tuple[Problem | None, Choices]:
    """A problem and its choices. `index_of` gets each choice's name and its number of items."""
    choices: Choices = {}

    def choose(name: str, items: Sequence[Any]) -> Any:
        return items[choices.setdefault(name, index_of(name, len(items)))]

    return kind.problem(choose), choices


def drawn_problems(kind: KindOfProblem, seed: int) -> Iterator[tuple[Problem, Choices]]:
    """Different random problems without end, each with its choices."""
    generator, seen = random.Random(seed), set()
    while True:
        problem, choices = _made_by(kind, lambda _, count: int(generator.random() * count))
        if problem and problem.id not in seen:
            seen.add(problem.id)
            yield problem, choices


def _simpler(choices: Choices) -> Iterator[Choices]:
    """The choices with one of them simplified. The greatest simplifications come first."""
    for index in range(_SIMPLEST_ITEMS):
        yield from (choices | {name: index} for name in choices if index < choices[name])


def _replayed(kind: KindOfProblem, choices: Choices) -> tuple[Problem | None, Choices]:
    """The problem of these choices. One that is not among them takes its simplest item."""
    return _made_by(kind, lambda name, _: choices.get(name, 0))


def _shrinking(
    kind: KindOfProblem, choices: Choices, failure: JudgedRun, judge: Judge
) -> Iterator[JudgedRun]:
    """Simplify a failing problem. After each run, yield the simplest failure so far."""
    passing_ids, runs_left, candidates = set[str](), SHRINKING_RUNS, _simpler(choices)
    while runs_left > 0 and (candidate := next(candidates, None)) is not None:
        problem, choices = _replayed(kind, candidate)
        if problem is None or problem.id in passing_ids:
            continue
        if problem.id == failure.problem.id:
            candidates = _simpler(choices)
            continue
        run = judge(problem)
        runs_left -= _RUNS_FOR_A_TIMEOUT if has_timed_out(read_run(problem, run.row)) else 1
        if run.passed:
            passing_ids.add(problem.id)
        else:
            failure, candidates = run, _simpler(choices)
        yield failure


def search(judge: Judge, kind: KindOfProblem, examples: int, seed: int) -> Iterator[Finding]:
    """Run a solver on this many problems, and shrink the first on which it fails.

    After each run, yield what has been found so far.
    """
    for count, (problem, choices) in enumerate(islice(drawn_problems(kind, seed), examples), 1):
        run = judge(problem)
        yield Finding(count, None if run.passed else run)
        if not run.passed:
            yield from (Finding(count, each) for each in _shrinking(kind, choices, run, judge))
            return
