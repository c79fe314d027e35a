"""The command `run`, which runs a solver and prints each verdict as it comes."""

import ast
import re
import shlex
import warnings
from contextlib import suppress
from typing import Annotated, Any

from typer import Argument, Exit, Option

import lipbench
from lipbench.cli import options
from lipbench.cli.check import summary_line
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

_WORDS = {"true": True, "false": False, "null": None, "inf": float("inf")}


def _split_command(command: str) -> list[str]:
    try:
        return shlex.split(command)
    except ValueError as error:
        raise LipbenchError(
            f"--command {quote(command)}: cannot be split into words ({error}); quote it as in a "
            "shell"
        ) from None


def _parse_shard(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)):
        raise LipbenchError(
            f"--shard {quote(text)}: write K/N, with K from 1 to N; 3/10 is the third of ten shards"
        )
    return int(match[1]), int(match[2])


def _parse_parameters(settings: list[str]) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = map(str.strip, setting.partition("="))
        if not (equals and name.isidentifier()) or name in parameters:
            raise LipbenchError(f"--set {quote(setting)}: write NAME=VALUE, once for each name")
        parameters[name] = _WORDS.get(text, text)
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            parameters[name] = ast.literal_eval(text)
    return parameters


def run(
    solver: Annotated[
        str | None,
        Argument(
            metavar="SOLVER",
            help="file.py:function, module:function, or index, index-bb, index-smooth, pijavskii.",
        ),
    ] = None,
    command: Annotated[
        str | None, Option(metavar="LINE", help="A program on the line protocol, with arguments.")
    ] = None,
    only: options.Only = None,
    problems: options.ChosenProblems = None,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The solver's name in the submission.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A parameter of the function. Repeatable."),
    ] = None,
    budget: Annotated[
        int, Option(min=1, metavar="N", help="The most evaluations for one run.")
    ] = limits.SOLVER_BUDGET,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="The most time for one run.")
    ] = limits.SOLVER_SECONDS,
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
    if (solver is None) == (command is None):
        raise LipbenchError("give one solver: its name, file.py:function, or --command 'PROGRAM'")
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

    # Show lipbench's own warnings as notes, whatever warning filters Python was started with.
    warnings.filterwarnings("always", "the solver's ", UserWarning)
    warnings.showwarning = lambda message, *_, **__: say(str(message), "note: ")
    try:
        submission = lipbench.run(
            _split_command(command or "") if solver is None else solver,
            chosen_problems,
            name=name,
            budget=budget,
            timeout=timeout,
            on_row=progress,
            repeat=repeat,
            seed=seed,
            jobs=jobs,
            keep_best=keep_best,
            parameters=_parse_parameters(settings or []),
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
