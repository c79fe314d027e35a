"""Options that several commands share."""

from typing import Annotated

from typer import Argument, Option

ProblemArgument = Annotated[
    str, Argument(metavar="ID", help="An id such as D01, or the path of a problem document.")
]
AddedProblems = Annotated[
    list[str] | None,
    Option(
        "--problems",
        "-p",
        metavar="PATH",
        help="Add your own document, bundle or folder. Repeatable.",
    ),
]
ChosenProblems = Annotated[
    list[str] | None,
    Option(
        "--problems",
        "-p",
        metavar="NAME",
        help="A file of problems, or any other set. All of it is used, unless you choose others.",
    ),
]
Only = Annotated[
    list[str] | None,
    Option(metavar="SET", help="Just these: ids, suites, paths or patterns such as 'D*'."),
]
NamedProblems = Annotated[
    list[str] | None,
    Argument(metavar="PROBLEMS", help="Ids, suites, paths or patterns; the 22 by default."),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Output = Annotated[
    str | None, Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
]
Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="The input's code page, such as cp1250, if not Unicode."),
]
Tolerance = Annotated[str, Option(metavar="PRESET", help="default, strict or paper.")]
FeasibilityTol = Annotated[
    float | None, Option(metavar="TOL", help="Feasible means every g(x) <= TOL.")
]
GapTol = Annotated[float | None, Option(metavar="TOL", help="Optimal means f(x) - f* <= TOL.")]
ProofBudget = Annotated[int, Option(min=1, metavar="N", help="The most operations for one proof.")]
Solver = Annotated[
    str | None,
    Argument(
        metavar="SOLVER",
        help="file.py:function, module:function, or index, index-bb, index-smooth, pijavskii.",
    ),
]
Command = Annotated[
    str | None, Option(metavar="LINE", help="A program on the line protocol, with arguments.")
]
Parameters = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="A parameter of the function. Repeatable."),
]
SolverBudget = Annotated[int, Option(min=1, metavar="N", help="The most evaluations for one run.")]
SolverTimeout = Annotated[float, Option(metavar="SECONDS", help="The most time for one run.")]
