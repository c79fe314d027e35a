"""The format of `verdicts/ID.json`: sample answers with their verdicts, for testing
another judge.
"""

from typing import Annotated

from pydantic import Field, StrictBool, StrictFloat, StrictStr

from lipbench.loader.formats import base
from lipbench.loader.formats.base import Id, Model, Uniform, omitted_if_none, optional
from lipbench.oracle.report import Finding, Verdict
from lipbench.oracle.submission import Status


class PublishedLimits(Model):
    """The numbers of the default tolerance on one problem."""

    outside: StrictFloat = Field(ge=0, description="How far x may lie outside the interval.")
    violation: StrictFloat = Field(ge=0, description="The largest value that a g(x) may have.")
    distance: StrictFloat = Field(ge=0, description="How far x may lie from a subregion.")
    gap: StrictFloat = Field(
        ge=0, description="How far f(x) may be from f*, and a reported f from f(x)."
    )
    bound: Annotated[StrictFloat, Field(ge=0)] | None = omitted_if_none(
        "How far a reported lower bound may be above f*. Without it, the cases allow `gap`. Since "
        "format 1.6."
    )


class CaseAnswer(Uniform):
    """A row of a submission, without `problem`. Null means the same as leaving a field out."""

    status: Status | None = optional("'solution' if it is left out.")
    x: StrictFloat | None = optional("The point.")
    f: StrictFloat | None = optional("The reported objective at x.")
    lower_bound: StrictFloat | None = optional("A claimed bound on f*.")


class Case(Model):
    """One answer, and how a right judge decides it."""

    description: StrictStr = Field(description="How the answer was made, and so what it tests.")
    answer: CaseAnswer = Field(description="What a solver submits.")
    verdict: Verdict = Field(description="optimal and infeasibility_confirmed can pass.")
    findings: tuple[Finding, ...] = Field(description="Further faults; each fails the answer.")
    passed: StrictBool = Field(description="Whether the verdict passes and there are no findings.")


class Verdicts(Model):
    """The default tolerance on one problem, and answers with which to test a judge."""

    schema_version: base.SchemaVersion
    id: Id = Field(description="The problem's id.")
    limits: PublishedLimits = Field(description="The numbers for the rules in data/README.md.")
    cases: tuple[Case, ...] = Field(min_length=1, description="The answers and their verdicts.")
