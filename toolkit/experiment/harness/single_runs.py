"""Making runs one by one, where each depends on the outcome of those before."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any, NamedTuple

from lipbench.experiment.harness import worker
from lipbench.experiment.harness.attempt import Solver
from lipbench.experiment.harness.dispatch import portable
from lipbench.experiment.harness.loading import NamedSolver, built_in
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.rows import for_publication, make_row
from lipbench.experiment.harness.runners import redaction_for, runner_of
from lipbench.experiment.harness.task import Job
from lipbench.experiment.harness.worker import FinishedRun, Setup
from lipbench.oracle.baselines import BUILT_IN
from lipbench.oracle.submission import SubmissionRow
from lipbench.processes.lifetime import noticing_children


class MadeRun(NamedTuple):
    row: SubmissionRow
    raised: BaseException | None  # the solver's exception, if it ran in this process


@contextmanager
def single_runs(
    solver: Solver | str | Sequence[str],
    parameters: Mapping[str, Any],
    budget: int,
    timeout: float | None,
    keep_best: bool = False,
) -> Iterator[Callable[[Job], MadeRun]]:
    """A context that gives a function which makes one run.

    A named solver runs in one worker, which is replaced only if it dies or times out. A built-in
    one runs in this process.
    """
    is_built_in = isinstance(solver, str) and solver in BUILT_IN
    runner, names = runner_of(built_in(str(solver)) if is_built_in else solver, parameters, timeout)
    redaction, next_job = redaction_for(runner, names, parameters), list[Job]()
    with ExitStack() as stack:
        stack.enter_context(noticing_children())
        if isinstance(runner, NamedSolver) and os.name != "posix":
            runner = runner.load()
        if isinstance(runner, NamedSolver):
            setup = Setup(budget, timeout, is_named=True)
            in_a_worker = worker.run_in_workers(
                portable(runner, ()),
                lambda _: next_job.pop(),
                sys.maxsize,
                setup,
                1,
                lambda _: None,
            )
            stack.enter_context(closing(in_a_worker))

        def finished_run(job: Job) -> tuple[FinishedRun, BaseException | None]:
            if isinstance(runner, NamedSolver):
                next_job.append(job)
                return next(in_a_worker), None
            # A Program enforces its own timeout.
            return worker.run_here(
                runner, job, budget, None if isinstance(runner, Program) else timeout
            )

        def run(job: Job) -> MadeRun:
            (_, outcome, calls), raised = finished_run(job)
            for warning in outcome.warnings:
                warnings.warn(warning, stacklevel=3)
            row = make_row(job.problem, outcome, calls, budget, job.seed, keep_best)
            return MadeRun(for_publication(row, outcome, redaction), raised)

        yield run
