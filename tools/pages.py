"""The documentation pages that are rendered from the data."""

from collections.abc import Callable, Iterator
from functools import partial

import lipbench
from lipbench.loader import shipped
from lipbench.loader.display import latex_lines

_GENERATED = "<!-- Written by `make generate` from data/v1. Do not edit. -->"


def _catalogue_entry(problem: lipbench.Problem) -> Iterator[str]:
    document, solution = problem.document, problem.solution
    yield f"## {problem.id}\n"
    yield f"![The graph of {problem.id}](figures/{problem.id}.png)\n"
    yield from (f"```math\n{line}\n```\n" for line in latex_lines(document))
    constants = [f"{f.name} {f.lipschitz!r}" for f in document.functions]
    slopes = [f"{f.name}′ {f.derivative.lipschitz!r}" for f in document.functions if f.derivative]
    yield f"- Lipschitz constants: {', '.join(constants + slopes)}"
    if solution:
        spans = ", ".join(f"[{lo:.6f}, {hi:.6f}]" for lo, hi in problem.subregions)
        yield f"- Solution ({solution.location}): x = {solution.x:.12g}, f = {solution.f:.12g}"
        if others := solution.minimizers[1:]:
            yield f"- Also at {', '.join(f'{x:.12g}' for x in others)}"
        if problem.constraints:
            yield f"- Subregions, rounded: {spans}"
    elif violation := problem.certificate.least_violation:
        yield f"- Infeasible: at every x a constraint is at least {violation[0]}"
    yield ""


def catalogue() -> str:
    problems = lipbench.problems()
    lines = [
        f"{_GENERATED}\n\n# The 22 problems\n",
        "D01 to D11 are differentiable; N01 to N11 are not. The objective is solid, constraints",
        "are dashed, feasible subregions are bold on the axis, and a star marks the optimum.",
        "`lipbench show ID` prints every digit.\n",
        ", ".join(f"[{p.id}](#{p.id.lower()})" for p in problems) + "\n",
        *(line for problem in problems for line in _catalogue_entry(problem)),
    ]
    return "\n".join(lines)


def suite(name: str) -> str:
    problems = lipbench.problems(name)
    lines = [
        f"{_GENERATED}\n\n# The suite `{name}`\n",
        f"{shipped.suites()[name].citation}\n",
        f"Its {len(problems)} problems are used only where they are named, as in",
        f"`lipbench run index --only {name}`.\n",
        ", ".join(f"[{p.id}](#{p.id.lower()})" for p in problems) + "\n",
        *(line for problem in problems for line in _catalogue_entry(problem)),
    ]
    return "\n".join(lines)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"`{value}`" if isinstance(value, str) else repr(value)


def errata() -> str:
    problems = lipbench.problems()
    found = [(problem.id, erratum) for problem in problems for erratum in problem.errata]
    constants = [(id, e, e.witness) for id, e in found if e.witness]
    functions = sum(len(problem.functions) for problem in problems)
    corrected = {id for id, erratum in found if erratum.field == "solution.f"}
    excess, worst = max(
        (p.published.f - p.solution.f, p.id)
        for p in problems
        if p.solution and p.published and p.published.f and p.id not in corrected
    )
    lines = [
        f"{_GENERATED}\n\n# Errata\n",
        "Where the paper of Famularo, Sergeyev and Pugliese disagrees with its own formulas. A",
        "document's plain fields hold the corrections; `published` keeps the printed figures.\n",
        "## Formulas and answers\n",
        "| problem | field | printed | corrected | evidence |\n|---|---|---|---|---|",
        *(
            f"| {id} | `{e.field}` | {_cell(e.printed)} | {_cell(e.corrected)} | "
            + e.evidence.replace("*", r"\*")
            + " |"
            for id, e in found
            if not e.witness
        ),
        "\nThe other printed optima are only imprecise, since they come from a sweep. The minimum",
        f"is too high by up to {excess:.1e} ({worst}).\n",
        "## Lipschitz constants\n",
        f"{len(constants)} of the {functions} printed constants are below the least Lipschitz",
        "constant, some only by rounding. Between the two points of each row, the slope is proven",
        "to exceed the printed constant.\n",
        "| problem | function | printed | proven | two points |\n|---|---|---|---|---|",
        *(
            f"| {id} | {e.field.partition('.')[0]} | {e.printed} | {e.corrected} | {u!r}, {v!r} |"
            for id, e, (u, v) in constants
        ),
        "\n## Reading the paper\n",
        "- Constraints are often printed in the order g3, g2, g1. The labels are right and match",
        "  the tables' columns, so lipbench orders them by label.",
        "- In D09's objective, the + 2 stands outside the sum.",
        "- The constants here hold on all of [a, b], not only on the paper's nested sets.\n",
    ]
    return "\n".join(lines)


PAGES: dict[str, Callable[[], str]] = {"catalogue.md": catalogue, "errata.md": errata}
PAGES |= {f"{name}.md": partial(suite, name) for name in shipped.suites()}
