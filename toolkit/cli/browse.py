"""The commands `list`, `show` and `eval`, which print problems and their values."""

from collections.abc import Iterator
from typing import Annotated

from typer import Argument

import lipbench
from lipbench.cli import options
from lipbench.cli.terminal import print_table, write_output
from lipbench.loader.catalogue import select_set
from lipbench.loader.errors import printable
from lipbench.loader.expression.hyperbolic import readable_formula
from lipbench.loader.formats.document import Document, infeasibility
from lipbench.loader.jsontext import dumps
from lipbench.loader.numerals import finite_or_none, plain_number


def _ends(document: Document) -> str:
    return ", ".join(map(readable_formula, document.interval_exact))


def _number_in_list(value: float) -> str:
    """A number with nine decimals, or with a power of ten if it is tiny or huge."""
    return f"{value:.9f}" if value == 0 or 1e-6 <= abs(value) < 1e9 else f"{value:.8e}"


def _list_row(problem: lipbench.Problem) -> list[str]:
    """The cells of a problem's row in the output of `list`."""
    counts = len(problem.document.constraints), problem.subregion_count
    answer = ["-", "-", "infeasible"]
    if solution := problem.solution:
        answer = [_number_in_list(solution.x), _number_in_list(solution.f), solution.location]
    return [problem.id, f"[{_ends(problem.document)}]", *map(str, counts), *answer]


def list_problems(
    names: options.NamedProblems = None,
    problems: options.ChosenProblems = None,
    json: options.Json = False,
) -> None:
    chosen = select_set(problems or None, names or None)
    if json:
        write_output(lipbench.export("json", chosen), None)
        return
    heads = ["id", "interval", "constraints", "subregions", "x*", "f*", "location"]
    print_table(heads, map(_list_row, chosen), right=heads[2:6])


def _with_printed_value(value: float, printed: float | None) -> str:
    return f"{value!r} (printed: {printed!r})" if printed else repr(value)


def _description_lines(problem: lipbench.Problem) -> Iterator[str]:
    document, solution, published = problem.document, problem.solution, problem.published
    yield f"{problem.id}  {problem.description}".rstrip()
    yield ""
    yield f"Minimise f on [{_ends(document)}], subject to every g <= 0."
    for function in document.functions:
        printed = published.lipschitz.get(function.name) if published else None
        yield f"  {function.name}(x) = {readable_formula(function.expr)}"
        yield f"      Lipschitz constant {_with_printed_value(function.lipschitz, printed)}"
        if slope := function.derivative:
            yield f"      {function.name}'(x) = {readable_formula(slope.expr)}"
            yield f"      Lipschitz constant of the derivative {slope.lipschitz!r}"
        if function.domain is not None:
            spans = ", ".join(f"[{lo:.9g}, {hi:.9g}]" for lo, hi in function.domain)
            yield f"      on {spans or 'no point'}"
    yield ""
    if solution:
        active = f", active: {' '.join(solution.active)}" if solution.active else ""
        yield f"Solution ({solution.location}{active})"
        for name, value in (("x", solution.x), ("f", solution.f)):
            yield f"  {name}* = {_with_printed_value(value, getattr(published, name, None))}"
        for lo, hi in solution.spans:
            if hi != solution.x:
                yield f"  also at {lo!r}" if lo == hi else f"  on all of [{lo!r}, {hi!r}]"
        yield "Feasible subregions"
        yield from (f"  [{lo!r}, {hi!r}]" for lo, hi in problem.subregions)
    else:
        yield f"Infeasible: {infeasibility(document)}."
    yield "Proven"
    yield from (f"  {statement}" for statement in problem.certificate.statements)
    if problem.errata:
        yield ""
        yield "Errata"
    for erratum in problem.errata:
        yield f"  {erratum.field}"
        yield f"    printed    {erratum.printed}"
        yield f"    corrected  {erratum.corrected}"
        yield f"    {erratum.evidence}"


def show(
    id: options.ProblemArgument, problems: options.AddedProblems = None, json: options.Json = False
) -> None:
    problem = lipbench.load(id, problems)
    if json:
        write_output(problem.to_json(), None)
    else:
        print("\n".join(map(printable, _description_lines(problem))))


def _feasibility_text(problem: lipbench.Problem, x: float) -> str:
    if not problem.interval[0] <= x <= problem.interval[1]:
        return "outside the interval"
    name = problem.evaluate_ordered(x).name
    return "feasible" if name == "f" else f"violates {name}"


def evaluate(
    id: options.ProblemArgument,
    points: Annotated[list[str], Argument(metavar="X", help="The points.")],
    problems: options.AddedProblems = None,
    json: options.Json = False,
) -> None:
    problem = lipbench.load(id, problems)
    heads = ["x", *(function.name for function in problem.functions)]
    xs = [float(plain_number(point)) for point in points]
    rows = [
        ([x, *(function(x) for function in problem.functions)], _feasibility_text(problem, x))
        for x in xs
    ]
    if json:
        results = [
            {h: finite_or_none(v) for h, v in zip(heads, values, strict=True)}
            | {"feasible": state == "feasible"}
            for values, state in rows
        ]
        write_output(dumps({"problem": problem.id, "results": results}, levels=2), None)
    else:
        print_table([*heads, ""], ([*map(repr, values), state] for values, state in rows), heads)
