"""A study: a solver on problems, perhaps repeated, in parallel, and resumed."""

import hashlib
import os
import sys
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing, redirect_stdout
from functools import partial
from numbers import Integral
from typing import Any

from lipbench.experiment.harness.attempt import Solver
from lipbench.experiment.harness.journal import Journal
from lipbench.experiment.harness.loading import BUILT_IN, Named, with_parameters
from lipbench.experiment.harness.pool import Ended, Run, run_here, run_in_workers
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.rows import make_row
from lipbench.experiment.harness.worker import Runner
from lipbench.loader import limits
from lipbench.loader.catalogue import ProblemLike, select
from lipbench.loader.errors import LipbenchError
from lipbench.loader.files import Source
from lipbench.loader.problem import Problem
from lipbench.oracle.reading.fields import READERS
from lipbench.oracle.submission import Settings, Submission, SubmissionRow

_LARGEST_SEED = 2**32 - 1  # NumPy's older generator takes no more


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise LipbenchError(
            f"{name} must be a whole number from {least} to {most:,}, not {value!r}"
        )
    return int(value)


def _runner(
    solver: Solver | str | Sequence[str], parameters: Mapping[str, Any], timeout: float | None
) -> tuple[Runner, str, str]:
    """What runs, what identifies it, and its short name."""
    if isinstance(solver, str):
        named = Named.parse(solver, parameters)
        is_built_in = solver in BUILT_IN
        short = solver if is_built_in else named.function.rpartition(".")[2]
        return named, solver if is_built_in else str(named), short
    if callable(solver):
        name = getattr(solver, "__name__", type(solver).__name__)
        whole = f"{getattr(solver, '__module__', '')}:{getattr(solver, '__qualname__', name)}"
        return with_parameters(solver, parameters), whole, name
    if not isinstance(solver, Sequence) or not solver:
        raise LipbenchError("a solver is a function, its name, or a program's list of arguments")
    if parameters:
        raise LipbenchError("parameters are for a Python function; a program takes arguments")
    command = tuple(os.fspath(word) for word in solver)
    program = Program(command, timeout or limits.SOLVER_SECONDS)
    return program, " ".join(command), " ".join(map(os.path.basename, command))[:60]


def _fingerprint(problems: Sequence[Problem]) -> str:
    documents = (problem.document for problem in problems)
    parts = [(d.id, d.interval_exact, [f.expr for f in d.functions]) for d in documents]
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _endings(
    runner: Runner, runs: Sequence[Run], budget: int, timeout: float | None, jobs: int
) -> Generator[Ended, None, None]:
    timeout = None if isinstance(runner, Program) else timeout  # a program keeps its own time
    if os.name == "posix" and (jobs > 1 or isinstance(runner, Named)):
        yield from run_in_workers(runner, runs, budget, timeout, jobs)
    elif isinstance(runner, Named):
        with redirect_stdout(sys.stderr):
            yield from _endings(runner.load(), runs, budget, timeout, 1)
    else:
        yield from (run_here(runner, run, budget, timeout)[0] for run in runs)


def run(
    solver: Solver | str | Sequence[str],
    problems: ProblemLike | Iterable[ProblemLike] | None = None,
    *,
    name: str | None = None,
    budget: int = limits.SOLVER_BUDGET,
    timeout: float | None = None,
    on_row: Callable[[Problem, SubmissionRow], None] | None = None,
    repeat: int = 1,
    seed: int = 0,
    jobs: int = 1,
    keep_best: bool = False,
    parameters: Mapping[str, Any] | None = None,
    output: Source | None = None,
    resume: bool = False,
) -> Submission:
    """Run a solver on each problem, `repeat` times, with the seeds from `seed` on.

    A function runs in this process unless `jobs` is above 1. A name such as "index" or
    "file.py:function" runs in a process of its own, and a list of arguments is a program. Without
    a `timeout`, a program gets 60 seconds for each run and a function is not interrupted.
    """
    budget, jobs = _whole("the budget", min(budget, 2**53), 1, 2**53), _whole("jobs", jobs, 1, 1024)
    repeat = _whole("repeat", repeat, 1, limits.ROWS)
    seed = _whole("the seed", seed, 0, _LARGEST_SEED + 1 - repeat)
    if not (timeout is None or 0 < timeout <= 1e8):
        raise LipbenchError("the timeout must be above 0 and at most 1e8 seconds")
    if resume and output is None:
        raise LipbenchError("resuming needs the output file: give -o FILE")
    parameters = dict(parameters or {})
    if isinstance(solver, partial) and not solver.args:
        parameters, solver = solver.keywords | parameters, solver.func
    runner, identity, short = _runner(solver, parameters, timeout)
    chosen = select(problems)
    if not 0 < len(chosen) * repeat <= limits.ROWS:
        raise LipbenchError(
            f"a study needs from 1 to {limits.ROWS:,} runs, of at least one problem"
        )
    shown = {key: str(getattr(value, "__name__", value)) for key, value in parameters.items()}
    suffix = f"({', '.join(f'{key}={text}' for key, text in shown.items())})" if shown else ""
    name = READERS["solver"](name or (short + suffix)[: limits.NAME_LENGTH], ".") or short
    settings = Settings(
        solver=READERS["message"](identity, "."),
        parameters=shown,
        problems=_fingerprint(chosen),
        budget=budget,
        timeout=timeout and float(timeout),
        repeat=repeat,
        seed=seed,
        keep_best=bool(keep_best),
    )
    journal = None if output is None else Journal(output, name, settings)
    done = {
        (row.problem, row.seed): row for row in (journal.resumed() if journal and resume else ())
    }
    runs = [Run(problem, seed + k) for problem in chosen for k in range(repeat)]
    left = [run for run in runs if (run.problem.id, run.seed) not in done]
    rows = []
    with closing(_endings(runner, left, budget, timeout, jobs)) as endings:
        for problem, own_seed in runs:
            while (problem.id, own_seed) not in done:
                ended, outcome, calls = next(endings)
                row = make_row(ended.problem, outcome, calls, budget, ended.seed, keep_best)
                done[row.problem, row.seed] = row
                if journal:
                    journal.add(row)
            rows.append(done[problem.id, own_seed])
            if on_row:
                on_row(problem, rows[-1])
        next(endings, None)  # lets the workers end by themselves
    if journal:
        return journal.finish(rows)
    return Submission(solver=name, settings=settings, results=tuple(rows))
