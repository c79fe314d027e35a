"""The documentation pages that are rendered from the data."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import lipbench
from lipbench.loader import shipped
from lipbench.loader.catalogue import is_pitfall
from lipbench.loader.display import latex_lines
from lipbench.loader.outputs import write_atomically

DOCS = Path(__file__).resolve().parent.parent / "docs"
_GENERATED = "<!-- Written by `make generate` from data/v1. Do not edit. -->"
_MARKER = "<!-- generated -->"


# For each problem that a public C++ port changes: a description, and the changes as (function, our
# text, the port's text).
OTHER_VERSIONS = {
    "D04": (
        "no + 1 in f, and no factor 2 in g2",
        [("f", "^2 + 1", "^2"), ("g2", "6/25 - 2*(", "6/25 - (")],
    ),
    "D05": ("17/25 for 17/10 in g2", [("g2", "17/10 -", "17/25 -")]),
    "D07": ("(4x − 3)² for (4x − 11/2)² in f", [("f", "(4*x - 11/2)^2", "(4*x - 3)^2")]),
    "D09": ("the + 2 inside the sum of f, so + 10", [("f", ") + 2", ") + 10")]),
}


def other_version(id: str) -> lipbench.Problem:
    """A problem as the C++ port defines it, with a new proof."""
    document = lipbench.load(id).document
    formulas = {function.name: function.expr for function in document.functions}
    for name, our_text, ports_text in OTHER_VERSIONS[id][1]:
        assert formulas[name].count(our_text) == 1, (id, our_text)
        formulas[name] = formulas[name].replace(our_text, ports_text)
    objective, *constraints = formulas.values()
    definition = {"id": f"{id}-port", "interval": document.interval_exact, "objective": objective}
    return lipbench.certify(definition | {"constraints": constraints})


def _other_versions() -> Iterator[str]:
    yield "## Other versions\n"
    yield "A public C++ port of D01 to D10 numbers the constraints in reverse, and differs from the"
    yield "paper in four problems. An exact answer to it can fail here. Its answers, as"
    yield "`lipbench certify` proves them:\n"
    yield "| problem | the port has | its x\\* | its f\\* | its subregions |\n|---|---|--:|--:|--:|"
    for id, (difference, _) in OTHER_VERSIONS.items():
        other = other_version(id)
        assert other.solution is not None
        x, f = other.solution.x, other.solution.f
        yield f"| {id} | {difference} | {x:.8g} | {f:.8g} | {other.subregion_count} |"


def _corrections(problem: lipbench.Problem) -> str:
    """A line that says what differs from the paper, with links to the errata."""
    fields = [f"`{erratum.field}`" for erratum in problem.errata if not erratum.witness]
    constants = [erratum.field.partition(".")[0] for erratum in problem.errata if erratum.witness]
    links = [f"[{', '.join(fields)}](errata.md#formulas-and-answers)"] if fields else []
    if constants:
        links.append(f"[constant of {', '.join(constants)}](errata.md#lipschitz-constants)")
    is_changed = any(erratum.field.endswith(".expr") for erratum in problem.errata)
    warning = ". **The formula is not as printed.**" if is_changed else ""
    return f"- Corrected: {'; '.join(links)}{warning}"


def _catalogue_entry(problem: lipbench.Problem) -> Iterator[str]:
    document, solution = problem.document, problem.solution
    yield f"## {problem.id}\n"
    if is_pitfall(problem):
        yield problem.description.replace("|", r"\|") + "\n"
    yield f"![Graph of {problem.id}](figures/{problem.id}.png)\n"
    yield from (f"```math\n{line}\n```\n" for line in latex_lines(document))
    constants = [f"{f.name} {f.lipschitz!r}" for f in document.functions]
    slopes = [f"{f.name}′ {f.derivative.lipschitz!r}" for f in document.functions if f.derivative]
    yield f"- Lipschitz constants: {', '.join(constants + slopes)}"
    if solution:
        digits = ".12g" if is_pitfall(problem) else ".6f"  # the pitfalls have very different scales
        spans = ", ".join(f"[{lo:{digits}}, {hi:{digits}}]" for lo, hi in problem.subregions)
        yield f"- Solution ({solution.location}): x = {solution.x:.12g}, f = {solution.f:.12g}"
        if solution.intervals:
            plateaus = ", ".join(f"[{lo:.12g}, {hi:.12g}]" for lo, hi in solution.intervals)
            yield f"- Also on all of {plateaus}"
        elif others := solution.minimizers[1:]:
            yield f"- Also at {', '.join(f'{x:.12g}' for x in others)}"
        if problem.constraints:
            yield f"- Subregions: {spans}"
    elif violation := problem.certificate.least_violation:
        yield f"- Infeasible: at every x a constraint is at least {violation[0]}"
    if problem.errata:
        yield _corrections(problem)
    yield ""


def catalogue() -> str:
    problems = lipbench.problems()
    lines = [
        f"{_GENERATED}\n\n# The 22 problems\n",
        "D01 to D11 are differentiable; N01 to N11 are not. The objective is solid, constraints",
        "are dashed, feasible subregions are bold on the axis, and a star marks the optimum.",
        "Numbers are rounded; `lipbench show ID` prints every digit.\n",
        ", ".join(f"[{p.id}](#{p.id.lower()})" for p in problems) + "\n",
        *(line for problem in problems for line in _catalogue_entry(problem)),
    ]
    return "\n".join(lines)


def overview() -> str:
    """The 22 as a small table for the README, with the two series side by side."""

    def cells(problem: lipbench.Problem) -> str:
        least = f"{problem.solution.f:.4f}" if problem.solution else "infeasible"
        return f"{problem.id} | {len(problem.constraints)} | {problem.subregion_count} | {least}"

    pairs = zip(lipbench.problems("D*"), lipbench.problems("N*"), strict=True)
    heads = "constraints | subregions | minimum"
    head = f"| differentiable | {heads} | not differentiable | {heads} |"
    rows = (f"| {cells(left)} | {cells(right)} |" for left, right in pairs)
    return "\n".join([head, "|---|--:|--:|--:" * 2 + "|", *rows])


def hansen() -> str:
    problems = lipbench.problems("hansen")
    lines = [
        f"{_GENERATED}\n\n# The suite `hansen`\n",
        f"{shipped.suites()['hansen'].citation}\n",
        f"Its {len(problems)} problems are used only where they are named, as in",
        "`lipbench run index --only hansen`.\n",
        *(line for problem in problems for line in _catalogue_entry(problem)),
    ]
    return "\n".join(lines)


_ABOUT_PITFALLS = """\
# The suite `pitfalls`

The 22 were made to compare methods. These {count} problems were made to find bugs in solvers. Each
has one hard property and is otherwise easy, so a failure points at one cause. Its description says
what is special, and which mistake usually fails it. The idea is that of Project Wycheproof's cases.

They are used only where they are named, as in `lipbench run index-bb --only pitfalls`.
[Testing](testing.md#test-a-solver) shows how to put them into a solver's own tests.

- A right covering method passes them all, with less than a fifth of the default budget. A heuristic
  may fail the narrow ones by design.
- Where constraints are not the point, a problem has one that always holds. Only
  `pitfall-no-constraint` and `pitfall-steep-beside-shallow` have none.
- The `default` tolerances are the usual ones, except where a small scale
  [caps](corner-cases.md#tolerances-on-other-scales) them: the gap of `pitfall-tiny-values`, the
  distance from `pitfall-narrow-subregion`, and that from the ends of `pitfall-tiny-interval`.

## Which solvers pass
"""


def pitfalls() -> str:
    """The page of the suite `pitfalls`. It keeps the table of solvers that `make studies` wrote."""
    problems = lipbench.problems("pitfalls")
    solvers = (DOCS / "pitfalls.md").read_text(encoding="utf-8").split(_MARKER)[1]
    lines = [
        f"{_GENERATED}\n",
        _ABOUT_PITFALLS.format(count=len(problems)),
        f"{_MARKER}{solvers}{_MARKER}\n",
        *(line for problem in problems for line in _catalogue_entry(problem)),
    ]
    return "\n".join(lines)


def fill_in(page: Path, *texts: str) -> None:
    """Put each text between a pair of markers in a page that is otherwise not generated."""
    parts = page.read_text(encoding="utf-8").split(_MARKER)
    parts[1::2] = (f"\n\n{text}\n\n" for text in texts)
    write_atomically(page, _MARKER.join(parts))


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"`{value}`" if isinstance(value, str) else repr(value)


def errata() -> str:
    problems = lipbench.problems()
    all_errata = [(problem.id, erratum) for problem in problems for erratum in problem.errata]
    constants = [(id, e) for id, e in all_errata if e.witness]
    most = max(1 - float(e.printed) / float(e.corrected) for _, e in constants)
    shortfall = f"{math.ceil(most * 1e6)}e-6"
    functions = sum(len(problem.functions) for problem in problems)
    corrected = {id for id, erratum in all_errata if erratum.field == "solution.f"}
    excess, worst = max(
        (p.published.f - p.solution.f, p.id)
        for p in problems
        if p.solution and p.published and p.published.f and p.id not in corrected
    )
    lines = [
        f"{_GENERATED}\n\n# Errata\n",
        "Where the paper disagrees with its own formulas. A",
        "document's plain fields hold the corrections; `published` keeps the printed numbers.\n",
        "## Formulas and answers\n",
        "| problem | field | printed | corrected | evidence |\n|---|---|---|---|---|",
        *(
            f"| {id} | `{e.field}` | {_cell(e.printed)} | {_cell(e.corrected)} | "
            + e.evidence.replace("*", r"\*")
            + " |"
            for id, e in all_errata
            if not e.witness
        ),
        "\nThe other printed optima are only imprecise, since they come from a sweep. The minimum",
        f"is too high by up to {excess:.1e} ({worst}).\n",
        "## Lipschitz constants\n",
        f"{len(constants)} of the {functions} printed constants are below the least Lipschitz",
        f"constant, by at most {shortfall} (relative). Each erratum's `witness` is",
        "two points between which the slope is proven to exceed the printed constant.\n",
        "| function | printed | proven |\n|---|---|---|",
        *(
            f"| {id} {e.field.partition('.')[0]} | {e.printed} | {e.corrected} |"
            for id, e in constants
        ),
        "",
        *_other_versions(),
        "\n## Reading the paper\n",
        "- Constraints are often printed in the order g3, g2, g1. The labels are right and match",
        "  the tables' columns, so lipbench orders them by label.",
        "- In D09's objective, the + 2 stands outside the sum.",
        "- The constants here hold on all of [a, b], not only on the paper's nested sets.\n",
    ]
    return "\n".join(lines)


PAGES: dict[str, Callable[[], str]] = {
    "catalogue.md": catalogue,
    "errata.md": errata,
    "hansen.md": hansen,
    "pitfalls.md": pitfalls,
}
