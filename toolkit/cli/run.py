"""The command `run`, which runs a solver and prints each verdict as it comes."""

import re
from typing import Annotated, Any

from typer import Exit, Option

import lipbench
from lipbench.cli import options
from lipbench.cli.check import summary_line
from lipbench.cli.solver_options import parameters_of, show_warnings_as_notes, solver_of
from lipbench.cli.terminal import say, say_incomplete, say_notices, write_output
from lipbench.experiment.harness.rows import details_of
from lipbench.loader import limits
from lipbench.loader.catalogue import Catalogue, select_set
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.outputs import is_unfinished
from lipbench.oracle.baselines import is_a_baseline
from lipbench.oracle.checking import read_run
from lipbench.oracle.judge import judge, summarise
from lipbench.oracle.reading.other_names import about_an_unread_key
from lipbench.oracle.report import verdict_text
from lipbench.oracle.run_notes import (
    RowEvidence,
    about_pitfalls,
    about_runs,
    evidence_of,
)
from lipbench.oracle.tolerances import choose_tolerances


def _parse_shard(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)):
        raise LipbenchError(
            f"--shard {quote(text)}: write K/N, with K from 1 to N; 3/10 is the third of ten shards"
        )
    return int(match[1]), int(match[2])


def run(
    solver: options.Solver = None,
    command: options.Command = None,
    only: options.Only = None,
    problems: options.ChosenProblems = None,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The solver's name in the submission.")
    ] = None,
    settings: options.Parameters = None,
    budget: options.SolverBudget = limits.SOLVER_BUDGET,
    timeout: options.SolverTimeout = limits.SOLVER_SECONDS,
    keep_best: Annotated[
        bool, Option("--keep-best", help="A run that is stopped answers with its best trial.")
    ] = False,
    repeat: Annotated[int, Option(min=1, metavar="N", help="The runs on each problem.")] = 1,
    seed: Annotated[int, Option(min=0, metavar="S", help="The first run's task.seed.")] = 0,
    jobs: Annotated[int, Option(min=1, metavar="J", help="The runs at a time.")] = 1,
    shard: Annotated[
        str | None, Option(metavar="K/N", help="Make only the Kth of N even shares of the runs.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Continue from the rows in -o FILE.")] = False,
    tolerance: options.Tolerance = "default",
    output: options.Output = None,
) -> None:
    given_solver = solver_of(solver, command)
    # Check all the arguments before the first run, so that no work is wasted.
    chosen_problems = select_set(problems, only)
    share = None if shard is None else _parse_shard(shard)
    catalogue, tolerances = Catalogue(chosen_problems), choose_tolerances(tolerance)
    output = None if output == "-" else output
    results: list[lipbench.Result] = []
    evidence: list[RowEvidence] = []
    number, count = share or (1, 1)
    total = len(range(number - 1, len(chosen_problems) * repeat, max(count, 1)))

    def progress(problem: lipbench.Problem, row: Any) -> None:
        submitted_row = read_run(problem, row)
        results.append(result := judge(submitted_row, tolerances))
        evidence.append(evidence_of(submitted_row, result, tolerances, is_a_baseline(solver)))
        counter = f"[{len(results):{len(str(total))}}/{total}]"
        run_name = problem.id + (f" seed {row.seed}" if repeat > 1 else "")
        uncounted_reason = row.uncounted
        cost = (
            f"uncounted: {uncounted_reason}"
            if uncounted_reason
            else f"{row.evaluations:>7,} evaluations"
        )
        remark = "; ".join(dict.fromkeys(filter(None, [result.explanation, row.message])))
        say(f"{counter} {run_name}  {verdict_text(result):<23} {cost}  {remark}".rstrip())
        for line in details_of(row):
            say(f"    {line}")

    show_warnings_as_notes()
    try:
        submission = lipbench.run(
            given_solver,
            chosen_problems,
            name=name,
            budget=budget,
            timeout=timeout,
            on_row=progress,
            repeat=repeat,
            seed=seed,
            jobs=jobs,
            keep_best=keep_best,
            parameters=parameters_of(settings),
            output=output,
            resume=resume,
            shard=share,
        )
    except KeyboardInterrupt:
        if output and is_unfinished(output):
            say(f"stopped; {output} has the finished rows; to continue, use --resume")
        raise
    if output:
        say(f"wrote {output}")
    else:
        write_output(submission.to_json(), None)
    say_notices(about_runs((submission.solver, each) for each in evidence))
    say_notices(about_pitfalls((catalogue.resolve(result.problem), result) for result in results))
    say(summary_line(summarise(results, catalogue), results))
    unread_keys = dict.fromkeys(key for row in submission.results for key in row.unread_keys or ())
    say_incomplete(map(about_an_unread_key, unread_keys))
    raise Exit(0 if all(results) and not unread_keys else 1)
