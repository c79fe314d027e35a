"""The data set's other files: its index, test vectors, and the paper's printed tables."""

from typing import Annotated, Any, Literal

from pydantic import Field, StrictFloat, StrictStr

from lipbench.loader.formats import base
from lipbench.loader.formats.base import Count, Id, Label, Model, Pair, Uniform, optional

_RelativePath = Annotated[StrictStr, Field(pattern=r"^([a-z][a-z0-9]*/){0,3}[A-Za-z0-9-]+\.json$")]
_Sha256 = Annotated[StrictStr, Field(pattern=r"^[0-9a-f]{64}$")]


class IndexedFile(Model):
    """A file of the data set."""

    path: _RelativePath = Field(description="Relative to the index.")
    sha256: _Sha256 = Field(description="The SHA-256 of its bytes.")


class IndexedProblem(IndexedFile):
    """A problem's file."""

    id: Id = Field(description="The problem's id.")


_VERDICTS = "The limits and cases with which to test a judge. Since format 1.5."


class Suite(Model):
    """A further set of problems, which is used only when it is named."""

    name: Annotated[StrictStr, Field(pattern=r"^[a-z][a-z0-9]*$")] = Field(description="Its name.")
    citation: StrictStr = Field(description="Where the problems come from.")
    problems: tuple[IndexedProblem, ...] = Field(description="The problem documents.")
    vectors: tuple[IndexedProblem, ...] = Field(description="The test vectors.")
    verdicts: tuple[IndexedProblem, ...] = Field(default=(), description=_VERDICTS)


class Index(Model):
    """The data set's version, source and files."""

    schema_version: base.SchemaVersion
    version: Annotated[StrictStr, Field(pattern=r"^[0-9]+\.[0-9]+\.[0-9]+$")] = Field(
        description="The data set's semantic version. A new or changed problem raises it."
    )
    citation: StrictStr = Field(description="The paper that the problems come from.")
    problems: tuple[IndexedProblem, ...] = Field(description="The problem documents.")
    vectors: tuple[IndexedProblem, ...] = Field(description="The test vectors.")
    verdicts: tuple[IndexedProblem, ...] = Field(default=(), description=_VERDICTS)
    tables: IndexedFile = Field(description="The paper's Tables III and IV.")
    suites: tuple[Suite, ...] = Field(default=(), description="The other suites.")


_Tolerance = Annotated[
    StrictFloat,
    Field(ge=0, description="The absolute error that a double-precision port should stay within."),
]
_Points = Annotated[
    tuple[Pair, ...],
    Field(
        description="[x, value]: a double, and the exact value there rounded to the nearest double."
    ),
]


class Values(Model):
    """Reference values of one formula."""

    tolerance: _Tolerance
    points: _Points


class FunctionVectors(Uniform):
    """Reference values of one function."""

    name: Label = Field(description="The function's name.")
    tolerance: _Tolerance
    points: _Points
    derivative: Values | None = optional("Those of its derivative, if it has one.")


class Vectors(Model):
    """Reference values with which to check a port of a problem."""

    schema_version: base.SchemaVersion
    id: Id = Field(description="The problem's id.")
    functions: tuple[FunctionVectors, ...] = Field(description="f, then each constraint.")


class OperatorCase(Model):
    """Reference values of one short formula."""

    expr: StrictStr = Field(description="The formula.")
    tree: Any = Field(description="The same as prefix arrays.")
    tolerance: _Tolerance
    points: _Points


class Operators(Model):
    """Reference values with which to check that a port has every operator right."""

    schema_version: base.SchemaVersion
    cases: tuple[OperatorCase, ...] = Field(description="The formulas.")


class TableRow(Model):
    """One run of Pijavskii's method with the penalty function."""

    problem: Id = Field(description="The problem's id.")
    table: Literal["III", "IV"] = Field(description="The table in which the row stands.")
    x: StrictFloat = Field(description="XPEN, the best trial.")
    f: StrictFloat = Field(description="FXPEN, the penalised objective there.")
    penalty: Count = Field(description="The penalty coefficient P*.")
    iterations: Count = Field(description="The number of trials.")
    evaluations: Count = Field(description="Trials times the number of functions.")


class Tables(Model):
    """The paper's Tables III and IV as printed."""

    schema_version: base.SchemaVersion
    results: tuple[TableRow, ...] = Field(description="The rows.")
