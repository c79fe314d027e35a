"""The command `check`, which judges submissions and prints the verdicts."""

from collections.abc import Sequence
from typing import Annotated

from typer import Argument, Exit, Option

import lipbench
from lipbench.cli import options
from lipbench.cli.terminal import (
    number_text,
    print_table,
    say_incomplete,
    say_notices,
    write_output,
)
from lipbench.loader import shipped
from lipbench.loader.errors import LipbenchError, printable
from lipbench.oracle.csv_report import to_csv
from lipbench.oracle.report import (
    Report,
    Result,
    Summary,
    about_optional_problems,
    verdict_text,
)


def summary_line(summary: Summary, results: Sequence[Result]) -> str:
    verdicts = ", ".join(f"{count} {verdict}" for verdict, count in summary.verdicts.items())
    not_guaranteed = sum("not_guaranteed" in result.findings for result in results)
    faulty_count = sum(bool({*result.findings} - {"not_guaranteed"}) for result in results)
    findings = f"; {faulty_count} with findings" if faulty_count else ""
    findings += f"; {not_guaranteed} not guaranteed" if not_guaranteed else ""
    return f"{summary.passed} of {summary.total} passed: {verdicts}{findings}"


def _cells(result: Result) -> list[str]:
    outcome = "pass" if result.passed else "FAIL"
    x, gap = number_text(result.x), number_text(result.gap, ".1e")
    return [result.problem, outcome, verdict_text(result), x, gap, result.explanation]


def _print_report(report: Report) -> None:
    results, tolerances = report.results, report.tolerances
    solvers = {result.solver for result in results}
    several = len(solvers) > 1
    if not several and results[0].solver:
        print(f"Solver: {printable(results[0].solver)}")
    heads = ["solver"] if several else []
    heads += ["problem", "", "verdict", "x", "gap", "what is wrong"]
    rows = ([r.solver or "-", *_cells(r)] if several else _cells(r) for r in results)
    print_table(heads, rows, ("x", "gap"), ["green" if r.passed else "red" for r in results])
    print(f"\n{summary_line(report.summary, results)}")
    for line in about_optional_problems(report):
        print(line[0].upper() + line[1:])
    print(
        f"Data set {report.dataset_version}. Tolerance {tolerances.preset}: "
        f"{tolerances.feasibility}; gap <= {tolerances.gap}"
    )
    beyond_the_22 = (result for result in results if result.problem not in shipped.ids())
    gap_tolerances = [result.gap_tol for result in beyond_the_22 if result.gap_tol is not None]
    if gap_tolerances and tolerances.gap_tol is None:
        gap_range = " to ".join(
            dict.fromkeys(f"{gap:.3g}" for gap in (min(gap_tolerances), max(gap_tolerances)))
        )
        print(f"Beyond the 22, a preset follows each problem's scales: gap <= {gap_range}")
    for reason in report.incomplete:
        print(f"FAIL, incomplete: {printable(reason)}")


def check(
    files: Annotated[
        list[str], Argument(metavar="FILE", help="JSON, CSV or AMPL's .sol; - is standard input.")
    ],
    tolerance: options.Tolerance = "default",
    feasibility_tol: options.FeasibilityTol = None,
    gap_tol: options.GapTol = None,
    require_all: Annotated[
        bool, Option("--require-all", help="Fail unless all 22 and your own problems are answered.")
    ] = False,
    guaranteed: Annotated[
        bool, Option("--guaranteed", help="Fail a right answer that its trials do not guarantee.")
    ] = False,
    problems: options.AddedProblems = None,
    only: options.Only = None,
    json: options.Json = False,
    csv: Annotated[bool, Option("--csv", help="Print CSV.")] = False,
    encoding: options.Encoding = None,
) -> None:
    if json and csv:
        raise LipbenchError("give --json or --csv, not both")
    report = lipbench.check_submission(
        files,
        only=only,
        problems=problems,
        tolerance=tolerance,
        feasibility_tol=feasibility_tol,
        gap_tol=gap_tol,
        encoding=encoding,
        guaranteed=guaranteed,
        require_all=require_all,
    )
    say_notices(report.notices)
    if json:
        write_output(report.to_json(), None)
    elif csv:
        say_notices(about_optional_problems(report))
        write_output(to_csv(report), None)
    else:
        _print_report(report)
    if json or csv:
        say_incomplete(report.incomplete)
    raise Exit(0 if report.passed else 1)
