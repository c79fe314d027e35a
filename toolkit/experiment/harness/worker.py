"""Making a solver's runs, in this process or in worker processes."""

import faulthandler
import math
import os
import signal
import sys
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple

from lipbench.experiment.harness import identity
from lipbench.experiment.harness.attempt import Outcome, Solver, attempt, out_of_time
from lipbench.experiment.harness.import_guard import ImportGuard, StopImport
from lipbench.experiment.harness.ledger import Calls, Ledger, new_ledger
from lipbench.experiment.harness.loading import NamedSolver
from lipbench.experiment.harness.portable_solver import NotPortableError, PickledSolver
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.signals import watching_handlers
from lipbench.experiment.harness.task import Job
from lipbench.loader.errors import LipbenchError
from lipbench.loader.problem import Problem
from lipbench.processes import lifetime, open_files
from lipbench.processes.hosting import in_forks_of_a_host
from lipbench.processes.pool import StoppedItem, in_workers

PortableSolver = NamedSolver | PickledSolver | Program


class Setup(NamedTuple):
    """The settings that are the same for every run of a study."""

    budget: int
    timeout: float | None
    prepare: Callable[[], None] | None = None  # a worker calls it before it loads the solver
    is_named: bool = False  # a solver of the user's is given by name, and only a worker imports it


FinishedRun = tuple[Job, Outcome, Calls]
FinishedRuns = Generator[FinishedRun, None, None]
# Called with a named solver's checksums when it has been loaded, before any run is yielded.
OnLoaded = Callable[[identity.Checksums], None]


def run_here(
    solver: Solver | Program, job: Job, budget: int, timeout: float | None
) -> tuple[FinishedRun, BaseException | None]:
    with new_ledger(budget) as ledger:
        with watching_handlers(ledger):
            outcome, raised = attempt(solver, job, ledger, timeout)
        return (job, outcome, ledger.close()), raised


def _load_named_solver(solver: NamedSolver, guard: ImportGuard | None = None) -> Solver:
    """Import a solver that is given by name.

    The guard is switched off if the name is that of a file.
    """
    if guard and solver.module.endswith(".py"):
        guard.modules = ()
    sys.argv = [solver.module]
    try:
        return solver.load()
    except StopImport as stop:
        raise NotPortableError(str(stop)) from None


class _LoadedSolver:
    """The part of a worker that holds the solver, and makes one run after another."""

    def __init__(self, runner: PortableSolver | Solver, setup: Setup) -> None:
        if setup.prepare:
            setup.prepare()
        if isinstance(runner, PortableSolver):
            faulthandler.enable()
        self.solver: Solver | Program
        self.after_a_run: Callable[[], None] | None = None
        if isinstance(runner, PickledSolver):
            guard = runner.guard()
            loaded = runner.load(guard)
            # a named solver imports its own modules, so none can be missing
            if isinstance(loaded, NamedSolver):
                self.solver = _load_named_solver(loaded, guard)
            else:
                self.solver = loaded
                self.after_a_run = partial(runner.check_that_nothing_was_missed, guard)
        else:
            self.solver = _load_named_solver(runner) if isinstance(runner, NamedSolver) else runner
        self.budget, self.folder = setup.budget, os.open(".", os.O_RDONLY)
        self.problem: Problem | None = None
        # They are flushed after each run, since the worker may be killed during the next.
        self.files = [] if isinstance(runner, Program) else open_files.open_for_writing()

    def checksums(self) -> identity.Checksums:
        return identity.of_a_function(self.solver)

    def __call__(self, item: tuple[Job, str]) -> Outcome:
        (job, path), pid = item, os.getpid()
        # Keep the earlier copy of the same problem, whose functions are already compiled.
        if self.problem is None or job.problem != self.problem:
            self.problem = job.problem
        ledger = Ledger(path, self.budget)
        try:
            outcome = attempt(self.solver, job._replace(problem=self.problem), ledger, None)[0]
        except KeyboardInterrupt:
            lifetime.wait_for_possible_signal(f"({signal.strsignal(signal.SIGINT)})")
            outcome = Outcome(0.0, None, "the solver raised KeyboardInterrupt")
        if os.getpid() != pid:
            os._exit(0)  # the solver forked, and the child process returned here too
        ledger.release()
        os.fchdir(self.folder)
        lifetime.flush_streams()
        open_files.flush(self.files)
        if self.after_a_run:
            self.after_a_run()
        return outcome


def _outcome(result: Outcome | StoppedItem | LipbenchError, timeout: float) -> Outcome:
    if isinstance(result, LipbenchError):
        raise result
    if isinstance(result, Outcome):
        # If the parent was too busy to stop the run in time, it still counts as timed out.
        return out_of_time(result.seconds, timeout) if result.seconds > timeout else result
    if result.how:
        lifetime.wait_for_possible_signal(result.how)
    if result.was_loading and result.how:
        raise LipbenchError(f"cannot load the solver: its process {result.how}")
    if result.was_loading:
        raise LipbenchError(
            "cannot load the solver: importing it was still not finished after "
            f"{result.seconds:.0f} s; if it needs longer, raise the timeout"
        )
    if result.how:
        return Outcome(result.seconds, None, f"the solver's process {result.how}")
    return out_of_time(result.seconds, timeout)


def run_in_workers(
    runner: PortableSolver | Solver,
    job_at: Callable[[int], Job],
    count: int,
    setup: Setup,
    size: int,
    on_loaded: OnLoaded,
    is_wanted: Callable[[], bool] = lambda: True,
) -> FinishedRuns:
    """Make the runs in worker processes, and yield each when it ends.

    A plain function runs in forks of this process. A named one is imported once, in a new process,
    and runs in forks of that.
    """
    ledgers: dict[int, tuple[Job, Ledger, ExitStack]] = {}

    def item_at(index: int) -> tuple[Job, str | None]:
        stack = ExitStack()
        job, ledger = job_at(index), stack.enter_context(new_ledger(setup.budget))
        ledgers[index] = job, ledger, stack
        return job, ledger.path

    load, timeout = partial(_LoadedSolver, runner, setup), setup.timeout or math.inf
    if setup.is_named:
        results = in_forks_of_a_host(
            load, _LoadedSolver.checksums, on_loaded, item_at, count, size, timeout, is_wanted
        )
    else:
        start = (
            lifetime.fresh_worker if isinstance(runner, PortableSolver) else lifetime.forked_worker
        )
        results = in_workers(
            load, item_at, count, size, start=start, timeout=timeout, is_wanted=is_wanted
        )
    try:
        with closing(results):
            for index, result in results:
                outcome = _outcome(result, timeout)
                job, ledger, stack = ledgers.pop(index)
                with stack:
                    finished_run = job, outcome, ledger.close()
                yield finished_run
    finally:
        for *_, stack in ledgers.values():
            stack.close()
