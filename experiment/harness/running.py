"""A study: a solver on problems, perhaps repeated, in parallel, and resumed."""

import logging
import os
import sys
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing, redirect_stdout
from functools import partial
from typing import Any

from lipbench.experiment.harness.attempt import Solver
from lipbench.experiment.harness.identity import MARK, digest
from lipbench.experiment.harness.journal import Journal
from lipbench.experiment.harness.loading import (
    BUILT_IN,
    Named,
    NotPortableError,
    Pickled,
    with_parameters,
)
from lipbench.experiment.harness.pool import Ended, Run, run_here, run_in_workers
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.rows import make_row
from lipbench.loader import limits
from lipbench.loader.catalogue import ProblemLike, select
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.files import Source
from lipbench.loader.numbers import whole_in_range
from lipbench.loader.problem import Problem
from lipbench.oracle.reading.fields import READERS
from lipbench.oracle.submission import Settings, Submission, SubmissionRow, fingerprint

Runner = Named | Program | Solver

_LOG = logging.getLogger("lipbench")
_LARGEST_SEED = 2**32 - 1  # NumPy's older generator takes no more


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
        return with_parameters(solver, parameters), whole + digest(solver, parameters), name
    if not isinstance(solver, Sequence) or not solver:
        raise LipbenchError("a solver is a function, its name, or a program's list of arguments")
    if parameters:
        raise LipbenchError("parameters are for a Python function; a program takes arguments")
    command = tuple(os.fspath(word) for word in solver)
    program = Program(command, timeout or limits.SOLVER_SECONDS)
    return program, " ".join(command), " ".join(map(os.path.basename, command))[:60]


def _endings(
    runner: Runner, runs: Sequence[Run], budget: int, timeout: float | None, jobs: int
) -> Generator[Ended, None, None]:
    timeout = None if isinstance(runner, Program) else timeout  # a program keeps its own time
    if os.name == "posix" and (jobs > 1 or isinstance(runner, Named)):
        left = dict.fromkeys((run.problem.id, run.seed) for run in runs)
        try:
            portable = runner if isinstance(runner, Named | Program) else Pickled.of(runner)
            with closing(run_in_workers(portable, runs, budget, timeout, jobs)) as endings:
                for ended in endings:
                    del left[ended[0].problem.id, ended[0].seed]
                    yield ended
            return
        except NotPortableError as error:
            _LOG.warning(
                f"the solver cannot go to another process, so its runs take turns: {error}"
            )
            runs = [run for run in runs if (run.problem.id, run.seed) in left]
    if isinstance(runner, Named):
        with redirect_stdout(sys.stderr):
            yield from _endings(runner.load(), runs, budget, timeout, 1)
    else:
        yield from (run_here(runner, run, budget, timeout)[0] for run in runs)


def _name(given: str | None, short: str, parameters: Mapping[str, str]) -> str:
    shown = ", ".join(f"{key}={text}" for key, text in parameters.items())
    default = (f"{short}({shown})" if shown else short)[: limits.NAME_LENGTH]
    return READERS["solver"](given or default, ".") or short


def _check_settings(file: str, stored: Submission, settings: Settings, name: str) -> None:
    """Raises unless the stored study is the one that is asked for."""
    if stored.settings is None:
        raise LipbenchError(f"{file}: cannot be resumed: it records no settings")
    theirs: dict[str, Any] = stored.settings.model_dump() | {"name": stored.solver}
    ours = settings.model_dump() | {"name": name}
    said = {"problems": "the problems differ"}
    if theirs["solver"].partition(MARK)[0] == ours["solver"].partition(MARK)[0]:
        said["solver"] = "the solver has the same name, but holds other values or code"
        if theirs["solver"] == ours["solver"].partition(MARK)[0]:  # as release 1.1 wrote it
            del ours["solver"]
    if changes := [
        said.get(key) or f"{key} was {quote(str(theirs[key]))}, not {quote(str(ours[key]))}"
        for key in ours
        if ours[key] != theirs[key]
    ]:
        raise LipbenchError(f"{file}: cannot be resumed with other settings: {'; '.join(changes)}")
    if settings.solver not in BUILT_IN:
        _LOG.warning(
            f"{file}: going on from {len(stored.results):,} rows; lipbench cannot tell whether the "
            "solver's source, or the lists and files that it reads, are the same as then"
        )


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
    budget, jobs = (
        whole_in_range("the budget", min(budget, 2**53), 1, 2**53),
        whole_in_range("jobs", jobs, 1, 1024),
    )
    repeat = whole_in_range("repeat", repeat, 1, limits.ROWS)
    seed = whole_in_range("the seed", seed, 0, _LARGEST_SEED + 1 - repeat)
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
    settings = Settings(
        solver=READERS["message"](identity, "."),
        parameters=shown,
        problems=fingerprint(chosen),
        budget=budget,
        timeout=timeout and float(timeout),
        repeat=repeat,
        seed=seed,
        keep_best=bool(keep_best),
    )
    runs = [Run(problem, seed + k) for problem in chosen for k in range(repeat)]
    with ExitStack() as stack:
        journal = None if output is None else stack.enter_context(closing(Journal(output)))
        stored = journal.resumed() if journal and resume else None
        if stored and stored.settings and stored.settings.parameters == shown:
            shown = stored.settings.parameters  # in the order that the default name has them
        name = _name(name, short, shown)
        if journal and stored:
            _check_settings(journal.name, stored, settings, name)
        study = partial(Submission, solver=name, settings=settings)
        done = {(row.problem, row.seed): row for row in (stored.results if stored else ())}
        left = [run for run in runs if (run.problem.id, run.seed) not in done]
        endings = stack.enter_context(closing(_endings(runner, left, budget, timeout, jobs)))
        for problem, own_seed in runs:
            while (problem.id, own_seed) not in done:
                ended, outcome, calls = next(endings)
                row = make_row(ended.problem, outcome, calls, budget, ended.seed, keep_best)
                done[row.problem, row.seed] = row
                if journal and journal.is_begun:
                    journal.append(row)
                elif journal:
                    journal.replace(study(unfinished=True, results=tuple(done.values())))
            if on_row:
                on_row(problem, done[problem.id, own_seed])
        next(endings, None)  # lets the workers end by themselves
        finished = study(results=tuple(done[run.problem.id, run.seed] for run in runs))
        if journal:
            journal.replace(finished)
        return finished
