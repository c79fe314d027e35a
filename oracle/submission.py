"""A submission: the published format, and its rows as the oracle holds them."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from pydantic import Field, StrictBool, StrictFloat, StrictStr

from lipbench.loader.errors import count_with_noun
from lipbench.loader.formats import base
from lipbench.loader.formats.base import CallCount, Count, Model, Totals, omitted_if_none, optional
from lipbench.loader.jsontext import dumps
from lipbench.loader.problem import Problem

if TYPE_CHECKING:
    from lipbench.loader.expression.vector import Array

Status = Literal["solution", "infeasible", "failed"]
# Up to format 1.5, a function's name in the settings could end in a checksum of its values.
OLD_DIGEST = re.compile(r" [@#][0-9a-f]{12}$")
NO_CALLS = "the solver answered without calling the task's functions"
_FunctionName = Annotated[StrictStr, Field(pattern=r"^(f|g[1-9][0-9]*)'?$")]


class TraceCalls(Model):
    """Which functions were called at which trial."""

    sets: tuple[StrictStr, ...] = Field(
        description="Each set of calls that occurs, as names with spaces between them, such as "
        '"f g1 g2 f\'". g1-g3 stands for g1 g2 g3. g2@500 is a call that was made only later, '
        "when 500 trials had been begun."
    )
    trials: Totals = Field(description="For each trial, the index of its set, from 0.")


class SubmissionRow(Model):
    """One run of a solver on one problem. Null means the same as leaving a field out."""

    problem: StrictStr = Field(description="The problem's id; d1 means D01.")
    x: StrictFloat | tuple[StrictFloat] | None = optional("The point.")
    status: Status | None = Field(
        default="solution", description="'infeasible' claims that the problem has no solution."
    )
    f: StrictFloat | None = optional("The objective at x.")
    lower_bound: StrictFloat | None = optional("A claimed bound on f*.")
    evaluations: CallCount | None = optional("The calls of all functions.")
    solver: StrictStr | None = optional("Overrides the file's solver.")
    message: StrictStr | None = optional("Why the run failed.")
    seed: Count | None = optional("The task's seed.")
    budget: Count | None = optional("The most evaluations allowed.")
    seconds: StrictFloat | None = optional("The run's elapsed time.")
    uncounted: StrictStr | None = optional("Why the harness could not count this run.")
    counts: dict[_FunctionName, CallCount] | None = optional(
        "Calls by function; f' is the derivative of f. Its presence marks a run of the harness."
    )
    trace: tuple[StrictFloat | None, ...] | None = optional(
        "The trial points in order; null for one that is not finite.", repr=False
    )
    trace_evaluations: Totals | None = optional(
        "For each trial, the calls made before the solver first left it.", repr=False
    )
    trace_completed: Totals | None = optional(
        "For each trial, the calls made when f and every constraint had been called "
        "there; 0 if that never happened.",
        repr=False,
    )
    trace_calls: TraceCalls | None = omitted_if_none(
        "What was called at each trial; left out if the other fields tell. Since format 1.3.",
        repr=False,
    )
    derivative_constants: StrictBool | None = omitted_if_none(
        "True if the solver uses the Lipschitz constant of a derivative. Since format 1.3."
    )
    known_constants: StrictBool | None = omitted_if_none(
        "Whether the solver uses any Lipschitz constant that the problem gives; left out if that "
        "is not known. Since format 1.5."
    )
    unread_keys: tuple[StrictStr, ...] | None = omitted_if_none(
        "The keys that the solver returned and that look like a claim under another name. They "
        "are not checked, so a report on the row is incomplete. Since format 1.6."
    )


class Shard(Model):
    """One of the even shares of a study's runs."""

    number: Count = Field(description="Which share, from 1.")
    of: Count = Field(description="How many shares there are.")
    study: StrictStr = Field(description="The checksum of the whole study's problems.")


class Settings(Model):
    """How `lipbench run` made the file. It resumes a file only with the same settings."""

    solver: StrictStr = Field(
        description="The function or command, without secrets or absolute paths."
    )
    parameters: dict[StrictStr, StrictStr] = Field(description="Its parameters, as text.")
    problems: StrictStr = Field(description="A checksum of the problems' ids and formulas.")
    budget: Count = Field(description="The most evaluations for one run.")
    timeout: StrictFloat | None = optional("The most seconds for one run.")
    repeat: Count = Field(description="The runs on each problem.")
    seed: Count = Field(description="The seed of the first; each later run has the next.")
    keep_best: StrictBool = Field(description="Whether a stopped run answers with its best trial.")
    shard: Shard | None = omitted_if_none(
        "Set if the file holds a share of the runs. Since format 1.2."
    )
    code: dict[StrictStr, StrictStr] | None = omitted_if_none(
        "Checksums of the solver: of a function's code and values, under the version of Python, or "
        "of each of a program's files. Since format 1.6."
    )


def fingerprint(problems: Iterable[Problem]) -> str:
    """A checksum of the problems' ids, intervals and formulas."""
    documents = (problem.document for problem in problems)
    parts = [(d.id, d.interval_exact, [f.expr for f in d.functions]) for d in documents]
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


class Submission(Model):
    """A solver's answers, as `run` returns them.

    `results` has a row for each run, with its `problem`, `x`, `status` and counts. `solver` is the
    solver's name, and `settings` says how the study was made. `to_json()` gives the file.
    """

    schema_version: base.SchemaVersion = base.SCHEMA_VERSION
    solver: StrictStr | None = optional("The solver's name.")
    unfinished: StrictBool | None = optional("True while `lipbench run` has runs left to do.")
    settings: Settings | None = optional("Written by `lipbench run`.")
    derivative_constants: StrictBool | None = omitted_if_none(
        "For every row that does not have this field itself. Since format 1.4."
    )
    known_constants: StrictBool | None = omitted_if_none(
        "For every row that does not have this field itself. Since format 1.5."
    )
    results: Annotated[tuple[SubmissionRow, ...], Field(min_length=1)] = Field(
        description="The rows."
    )

    def to_json(self) -> str:
        return dumps(self.model_dump(exclude_none=True), levels=2)

    def __repr__(self) -> str:
        rows = count_with_noun(len(self.results), "row")
        problems = count_with_noun(len({row.problem for row in self.results}), "problem")
        return f"<Submission of {self.solver!r}: {rows}, {problems}>"

    __str__ = __repr__


class CallSets(NamedTuple):
    """The field `trace_calls` of a row, after its texts have been parsed."""

    sets: Sequence[dict[str, int]]  # for each set, the result of `trace_calls.read_set`
    trials: Sequence[int]

    @property
    def names(self) -> set[str]:
        return {name for index in set(self.trials) for name in self.sets[index]}


@dataclass(frozen=True, slots=True)
class Row:
    """A row that has been read. Unlike a `SubmissionRow`, its numbers may be NaN or infinite."""

    problem: Problem
    x: float | None = None
    status: Status = "solution"
    f: float | None = None
    lower_bound: float | None = None
    evaluations: int | None = None
    solver: str | None = None
    message: str | None = None
    counts: dict[str, int] | None = None
    trace: Sequence[float] | Array | None = None
    trace_evaluations: Sequence[int] | None = None
    trace_completed: Sequence[int] | None = None
    seed: int | None = None
    budget: int | None = None
    seconds: float | None = None
    uncounted: str | None = None
    trace_calls: CallSets | None = None
    derivative_constants: bool | None = None
    known_constants: bool | None = None
    unread_keys: Sequence[str] | None = None
