"""The function `run`, which runs a solver on many problems: repeated, in parallel, or resumed."""

import shutil
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from lipbench.experiment.harness import identity
from lipbench.experiment.harness.attempt import Solver
from lipbench.experiment.harness.dispatch import Runner, make_runs
from lipbench.experiment.harness.journal import Journal
from lipbench.experiment.harness.libraries import loaded_modules
from lipbench.experiment.harness.loading import NamedSolver
from lipbench.experiment.harness.protocol import Program
from lipbench.experiment.harness.redaction import public_parameters
from lipbench.experiment.harness.rows import for_publication, make_row
from lipbench.experiment.harness.runners import public_names, redaction_for, runner_of
from lipbench.experiment.harness.settings import (
    as_stored,
    check_code,
    check_settings,
    problems_as_begun,
    solver_name,
)
from lipbench.experiment.harness.task import Job
from lipbench.experiment.harness.value_text import as_text
from lipbench.experiment.harness.worker import Setup
from lipbench.loader import limits
from lipbench.loader.arguments import (
    check_arguments,
    checked_budget,
    checked_timeout,
    is_path,
)
from lipbench.loader.catalogue import Problems, select_set
from lipbench.loader.errors import IN_A_COMMAND, LipbenchError, count_with_noun, shown_value
from lipbench.loader.files import Source, guarding_inputs, note_input
from lipbench.loader.numerals import whole_in_range
from lipbench.loader.outputs import STUDY, check_writable
from lipbench.loader.problem import Problem
from lipbench.oracle.baselines import is_a_baseline
from lipbench.oracle.reading.fields import READERS
from lipbench.oracle.submission import Settings, Shard, Submission, SubmissionRow, fingerprint
from lipbench.processes.lifetime import noticing_children

_LARGEST_SEED = 2**32 - 1  # the largest seed that `np.random.seed` accepts


def _solver_files(runner: Runner, parameters: Mapping[str, Any]) -> list[Any]:
    """The values that may be paths of the solver's source files, or of files that it reads."""
    files = [*parameters.values(), *(vars(m).get("__file__") for m in loaded_modules().values())]
    if isinstance(runner, Program):
        return [*files, shutil.which(runner.command[0]), *runner.command]
    return [*files, *runner.files()] if isinstance(runner, NamedSolver) else files


def _planned_runs(
    chosen: Sequence[Problem], repeat: int, seed: int, shard: Sequence[int] | None
) -> tuple[list[Job], Shard | None]:
    """The runs of a study, and its Shard or None.

    A shard takes every Nth run, so that the runs of a slow problem are spread over the shards.
    """
    if not 0 < len(chosen) * repeat <= limits.ROWS:
        raise LipbenchError(
            f"a study needs from 1 to {limits.ROWS:,} runs, of at least one problem; this one has "
            f"{len(chosen) * repeat:,}"
        )
    runs = [Job(problem, seed + k) for problem in chosen for k in range(repeat)]
    if shard is None:
        return runs, None
    if not isinstance(shard, tuple | list) or len(shard) != 2:
        raise LipbenchError(f"a shard is a pair (K, N), not {shown_value(shard)}")
    study_size = count_with_noun(len(runs), "run")
    count = whole_in_range(f"with {study_size}, the number of shards", shard[1], 1, len(runs))
    number = whole_in_range("the shard", shard[0], 1, count)
    return runs[number - 1 :: count], Shard(number=number, of=count, study=fingerprint(chosen))


class _SolverChecksums:
    """The checksums of a study's solver, and the check that a resumed study has the same."""

    def __init__(self, file: str, earlier_study: Submission | None) -> None:
        earlier_settings = earlier_study.settings if earlier_study else None
        self._file, self._stored = file, earlier_settings.code if earlier_settings else None
        self.current: identity.Checksums | None = None

    def receive(self, checksums: identity.Checksums) -> None:
        """Take the checksums from when the solver was first loaded."""
        if self.current is None:
            check_code(self._file, self._stored or {}, checksums)
            self.current = checksums

    def to_store(self, runner: Runner) -> identity.Checksums | None:
        """The checksums, without those of the files that a program has written, such as a log."""
        if self._stored is None and isinstance(runner, Program):
            now = identity.of_a_program(runner.command).items()
            return dict(item for item in (self.current or {}).items() if item in now)
        return self._stored or self.current


def run(
    solver: Solver | str | Sequence[str],
    problems: Problems = None,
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
    executor: Executor | None = None,
    shard: tuple[int, int] | None = None,
    only: Problems = None,
) -> Submission:
    """Run a solver on problems, and count its evaluations.

    Args:
        solver: A function of a Task, which runs in this process; a name such as "index" or
            "file.py:solve", which runs in a process of its own; or a program's list of arguments.
        problems: The 22 by default; or ids, suites, paths, patterns such as "D*", or Problems.
        name: The solver's name in tables; by default the function and its parameters.
        budget: The most evaluations for one run.
        timeout: The most seconds for one run. Without it a program gets 60, and a function is not
            interrupted.
        on_row: Called with the problem and the row of each run, in order.
        repeat: The runs on each problem.
        seed: The first of their seeds. Each run seeds `random`, `np.random` and the generators of
            the solver's module from its seed and its problem.
        jobs: The runs at a time, in other processes. With an executor, the most in flight.
        keep_best: A run that the budget or the time ends answers with its best feasible trial.
        parameters: Keyword arguments for the function.
        output: A file that gets each row as soon as its run ends.
        resume: Continue from the rows in that file.
        executor: A concurrent.futures.Executor on which to make the runs.
        shard: (K, N) makes only the Kth of N even shares of the runs, from 1.
        only: The set to run, whose ids may be among `problems`.

    Returns:
        The Submission, with a row for each run in `results`. A run that raises, hangs or exceeds
        its budget is a failed row.

    >>> lipbench.run(lambda task: task.rng.uniform(*task.interval), "D*", repeat=3, name="guess")
    <Submission of 'guess': 33 rows, 11 problems>
    """
    check_arguments(name=name, on_row=on_row, parameters=parameters)
    check_arguments(keep_best=keep_best, output=output, resume=resume)
    budget = checked_budget(budget)
    jobs = whole_in_range("jobs", jobs, 1, 1024)
    repeat = whole_in_range("repeat", repeat, 1, limits.ROWS)
    seed = whole_in_range("the seed", seed, 0, _LARGEST_SEED + 1 - repeat)
    timeout = checked_timeout(timeout)
    if resume and output is None:
        if IN_A_COMMAND.get():
            raise LipbenchError("resuming needs the output file: give -o FILE")
        raise LipbenchError("resuming needs the output file: with `resume`, give `output`")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise LipbenchError(
            f"the executor must be a concurrent.futures.Executor; got {shown_value(executor)}"
        )
    # Dask's client, whose `submit` does not return a standard Future
    if hasattr(executor, "get_executor"):
        raise LipbenchError(
            "the executor is a Dask client, which is not a concurrent.futures.Executor; give "
            "client.get_executor() instead"
        )
    parameters = {} if parameters is None else dict(parameters)
    if isinstance(solver, partial) and not solver.args:
        parameters, solver = solver.keywords | parameters, solver.func
    runner, names_as_given = runner_of(solver, parameters, timeout)
    names, is_built_in = public_names(runner, names_as_given), is_a_baseline(names_as_given.full)
    with guarding_inputs():
        chosen = select_set(problems, only)
        runs, share = _planned_runs(chosen, repeat, seed, shard)
        # No output may replace the solver's own files. With `resume` the file is checked to be a
        # study instead.
        if output is not None and not resume:
            for file in filter(is_path, _solver_files(runner, parameters)):
                note_input(file)
            check_writable(output, STUDY)
    answer_warnings: dict[str, None] = {}
    parameter_texts = {key: as_text(value) for key, value in parameters.items()}
    redaction = redaction_for(runner, names_as_given, parameters)
    with ExitStack() as stack:
        stack.enter_context(noticing_children())
        journal = None if output is None else stack.enter_context(closing(Journal(output)))
        earlier_study = journal.resumed() if journal and resume else None
        if earlier_study:
            chosen = problems_as_begun(chosen, earlier_study.settings)
            runs, share = _planned_runs(chosen, repeat, seed, shard)
        settings = Settings(
            solver=READERS["message"](names.full, "."),
            parameters=as_stored(
                public_parameters(parameter_texts),
                earlier_study.settings if earlier_study else None,
            ),
            problems=fingerprint({run.problem.id: run.problem for run in runs}.values()),
            budget=budget,
            timeout=timeout,
            repeat=repeat,
            seed=seed,
            keep_best=bool(keep_best),
            shard=share,
        )
        study_name = redaction.without_secrets(solver_name(name, names.short, settings.parameters))
        if journal and earlier_study:
            check_settings(journal.name, earlier_study, settings, study_name, name, names_as_given)
        checksums = _SolverChecksums(journal.name if journal else "", earlier_study)
        if isinstance(runner, Program):
            checksums.receive(identity.of_a_program(runner.command))
        elif callable(solver) and not is_built_in:
            checksums.receive(stack.enter_context(identity.during_a_study(solver, parameters)))

        def study(rows: Iterable[SubmissionRow], unfinished: bool | None = None) -> Submission:
            return Submission(
                solver=study_name,
                unfinished=unfinished,
                settings=settings.model_copy(update={"code": checksums.to_store(runner)}),
                results=tuple(rows),
            )

        done = {
            (row.problem, row.seed): row for row in (earlier_study.results if earlier_study else ())
        }
        remaining = [run for run in runs if (run.problem.id, run.seed) not in done]
        setup = Setup(budget, timeout, is_named=isinstance(runner, NamedSolver) and not is_built_in)
        endings = make_runs(runner, remaining, setup, jobs, executor, checksums.receive)
        stack.enter_context(closing(endings))
        for problem, run_seed, _ in runs:
            while (problem.id, run_seed) not in done:
                ended, outcome, calls = next(endings)
                row = make_row(ended.problem, outcome, calls, budget, ended.seed, keep_best)
                row = for_publication(row, outcome, redaction)
                done[row.problem, row.seed] = row
                answer_warnings |= dict.fromkeys(outcome.warnings)
                if journal and journal.is_written:
                    journal.append(row)
                elif journal:
                    journal.replace(study(done.values(), unfinished=True))
            if on_row:
                on_row(problem, done[problem.id, run_seed])
        next(endings, None)  # lets the workers end by themselves
        finished = study(done[run.problem.id, run.seed] for run in runs)
        if journal:
            journal.replace(finished)
    for warning in answer_warnings:
        warnings.warn(warning, stacklevel=2)
    return finished
