"""What the oracle returns: a result for each row, and a summary."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from pydantic import Field, StrictBool, StrictFloat, StrictStr

from lipbench.loader import shipped
from lipbench.loader.errors import count_with_noun, first_few, printable
from lipbench.loader.formats import base
from lipbench.loader.formats.base import Count, Model, omitted_if_none, optional
from lipbench.loader.jsontext import dumps
from lipbench.oracle.tolerances import Tolerances

Verdict = Literal[
    "optimal",
    "infeasibility_confirmed",
    "suboptimal",
    "infeasible_point",
    "out_of_bounds",
    "false_infeasibility",
    "no_solution",
]
Finding = Literal["wrong_value", "invalid_bound", "not_guaranteed"]

_MOST_LISTED = 4  # how many items of a list a report's repr shows
_NOT_ANSWERED = "not answered"


class Result(Model):
    """The judgement of one row.

    `passed` says whether it is right. `verdict` and `findings` name what was found, and
    `explanation` says what is wrong and by how much. A number is null where it does not apply or is
    not finite.
    """

    problem: StrictStr = Field(description="The problem's id.")
    solver: StrictStr | None = Field(description="The solver's name, if the submission gave one.")
    verdict: Verdict = Field(description="optimal and infeasibility_confirmed can pass.")
    passed: StrictBool = Field(description="Whether the verdict passes and there are no findings.")
    findings: tuple[Finding, ...] = Field(description="Further faults; each fails the row.")
    x: StrictFloat | None = Field(description="The submitted point.")
    f: StrictFloat | None = Field(description="The objective at x, recomputed.")
    max_violation: StrictFloat | None = Field(description="max(0, g1(x), g2(x), ...).")
    gap: StrictFloat | None = Field(description="f(x) - f*, with its sign.")
    relative_gap: StrictFloat | None = Field(description="gap/max(1, |f*|).")
    distance: StrictFloat | None = Field(description="From x to the nearest global minimizer.")
    subregion: Count | None = Field(
        description="For a point that counts as feasible, the index from 0 of its subregion."
    )
    evaluations: Count | None = Field(description="The calls that the row states.")
    counted: StrictBool = Field(description="Whether the harness counted the run.")
    trials: Count | None = Field(description="The length of the trace.")
    trials_to_target: Count | None = Field(
        description="The trials begun when the target was reached: when one that would be judged "
        "optimal was made, or in a counted run, was complete."
    )
    evaluations_to_target: Count | None = Field(
        description="The calls made by then. For a counted run that passes without such a trial, "
        "all its calls."
    )
    explanation: StrictStr = Field(description="What is wrong, and by how much; else empty.")
    gap_tol: StrictFloat | None = optional("The largest gap that passes on this problem.")
    feasibility_tol: StrictFloat | None = optional(
        "The largest g(x) that counts as feasible; null for no limit."
    )
    subregion_tol: StrictFloat | None = optional(
        "How far from a subregion x may lie; null for no limit."
    )
    interval_tol: StrictFloat | None = optional("How far outside the interval x may lie.")
    uncounted: StrictStr | None = optional("Why a run of the harness has no cost to the target.")
    seed: Count | None = optional("The row's seed.")
    proven_gap: StrictFloat | None = optional(
        "Only under `guaranteed`: how far below a feasible answer the calls still "
        "allow f to be, rounded up; null if they set no limit. Since format 1.3."
    )

    @property
    def notices(self) -> tuple[str, ...]:
        """Notes on the answer from `check`, for example on a mistake that does not change the
        verdict.

        The results in a Report have none, because the report holds the notices of all its rows.
        """
        notices: tuple[str, ...] = vars(self).get("_notices", ())
        return notices

    def __bool__(self) -> bool:
        """Whether it passed, so that `assert check(...)` fails for a wrong answer."""
        return self.passed

    def __str__(self) -> str:
        numbers = {"x": self.x, "gap": self.gap, "proven gap": self.proven_gap}
        present = {name: value for name, value in numbers.items() if value is not None}
        numbers_text = ", ".join(f"{k} = {v:.{10 if k == 'x' else 3}g}" for k, v in present.items())
        outcome = f"{'pass' if self.passed else 'FAIL'}, {verdict_text(self)}"
        notes = (f"note: {notice}" for notice in self.notices)
        parts = f"{self.problem}: {outcome}", numbers_text, self.explanation, *notes
        return printable("; ".join(filter(None, parts)))

    def __repr__(self) -> str:
        return f"<Result {self}>"


def with_notices(result: Result, notices: Sequence[str]) -> Result:
    """Attach notices to a result, and return it.

    They are not in its JSON, and `==` ignores them.
    """
    if notices:
        vars(result)["_notices"] = tuple(notices)
    return result


def verdict_text(result: Result) -> str:
    """The verdict with its findings, as tables and messages show it."""
    return ", ".join([result.verdict, *result.findings])


class Summary(Model):
    """Counts over all rows."""

    passed: Count = Field(description="The rows that passed.")
    total: Count = Field(description="All rows.")
    missing: tuple[StrictStr, ...] = Field(description="The problems that no row names.")
    missing_by_solver: dict[StrictStr, tuple[StrictStr, ...]] = Field(
        description="For each solver that left out problems, those; '' is the unnamed solver."
    )
    verdicts: dict[Verdict, Count] = Field(description="The number of rows with each verdict.")


class Report(Model):
    """The judgement of a submission.

    `results` has a Result for each row, and `summary` counts them and lists the problems that are
    missing. `incomplete` lists what could not be checked, which fails the report. `notices` says
    what the reader ignored or had to assume.
    """

    schema_version: base.SchemaVersion = base.SCHEMA_VERSION
    dataset_version: StrictStr = Field(description="The version of the data set.")
    tolerances: Tolerances = Field(description="The tolerances used.")
    results: tuple[Result, ...] = Field(description="One for each row, in input order.")
    summary: Summary = Field(description="What passed, and what is missing.")
    notices: tuple[StrictStr, ...] = Field(
        default=(), description="What the reader ignored or had to assume."
    )
    guaranteed: StrictBool | None = omitted_if_none(
        "True if a right answer passes only where its trials guarantee it. Since format 1.2."
    )
    missing_shards: dict[StrictStr, tuple[Count, ...]] | None = omitted_if_none(
        "For each solver, the numbers of its missing or unfinished shards. Since format 1.2."
    )
    unfinished: tuple[StrictStr, ...] | None = omitted_if_none(
        "The files that are empty, or lack runs that no other file has. Since format 1.3."
    )
    incomplete: tuple[StrictStr, ...] = Field(
        default=(),
        description="Why the report is incomplete: each planned run, line or claim that could not "
        "be checked. If there is any, it does not pass. Since format 1.6.",
    )

    @property
    def passed(self) -> bool:
        """Whether every row passed, and the report is not incomplete."""
        return self.summary.passed == self.summary.total and not self.incomplete

    def __bool__(self) -> bool:
        """Whether it passed, so that `assert check_submission(...)` fails for a wrong answer."""
        return self.passed

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The results as plain dicts, which a DataFrame takes as they are."""
        return [vars(result) | {"findings": " ".join(result.findings)} for result in self.results]

    def __repr__(self) -> str:
        parts = [f"{self.summary.passed:,} of {self.summary.total:,} passed"]
        omissions = [f"incomplete: {reason}" for reason in self.incomplete]
        omissions += about_optional_problems(self, _MOST_LISTED)
        parts += omissions[:_MOST_LISTED]
        if unlisted_count := len(omissions[_MOST_LISTED:]):
            parts.append(count_with_noun(unlisted_count, "more such omission"))
        if count := len(self.notices):
            parts.append(f"see its {count_with_noun(count, 'notice')}")
        return printable(f"<Report: {'; '.join(parts)}>")

    __str__ = __repr__

    def to_json(self) -> str:
        return dumps(self.model_dump(), levels=2)


def about_unanswered(
    missing_by_solver: Mapping[str, Sequence[str]], is_one_solver: bool, most: int = 30
) -> Iterator[str]:
    """For each solver that left out problems, a line that names the first of them."""
    for solver, ids in missing_by_solver.items():
        if ids:
            by_the_solver = "" if is_one_solver else f" by {solver or 'the unnamed solver'}"
            yield printable(f"{_NOT_ANSWERED}{by_the_solver}: {first_few(ids, most)}")


def has_one_solver(results: Sequence[Result], summary: Summary) -> bool:
    return len({*(result.solver or "" for result in results), *summary.missing_by_solver}) == 1


def about_optional_problems(report: Report, most: int = 30) -> Iterator[str]:
    """The lines on unanswered problems, if the report does not require them."""
    if any(reason.startswith(_NOT_ANSWERED) for reason in report.incomplete):
        return
    # If none of the 22 was answered, the user is checking other problems, so the 22 are not listed.
    the_22 = set(shipped.ids())
    not_expected = the_22 if the_22 <= set(report.summary.missing) else set()
    missing = {
        solver: [id for id in ids if id not in not_expected]
        for solver, ids in report.summary.missing_by_solver.items()
    }
    yield from about_unanswered(missing, has_one_solver(report.results, report.summary), most)
