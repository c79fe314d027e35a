"""Exporting problems as a JavaScript module."""

import json
from collections.abc import Sequence

from lipbench.exporter.common import banner, short_number
from lipbench.loader.expression.infix import ATOM, Text, call, to_text
from lipbench.loader.expression.lowering import for_export
from lipbench.loader.expression.tree import Node
from lipbench.loader.function import Formula
from lipbench.loader.problem import Problem, formulas_of

_PRELUDE = """\
// Minimise objective.eval on the interval, subject to g.eval(x) <= 0 for each of the constraints.

const { sin, cos, exp, log, sqrt, abs, min, max, pow, PI: pi } = Math;
"""


def _dialect(node: Node, args: Sequence[Text]) -> Text | None:
    if node.op == "number":
        return short_number(node.literal), ATOM  # JavaScript would read 010 as octal
    if node.op == "ifelse":
        return f"({args[0][0]} ? {args[1][0]} : {args[2][0]})", ATOM
    return call("pow", args) if node.op == "^" else None


def _literal(value: object) -> str:
    # '<' is escaped, because '</script>' would end the module if it is placed in an HTML page.
    return json.dumps(value).replace("<", "\\u003c")


def _formula(formula: Formula, indent: str) -> str:
    body = to_text(for_export(formula.tree), _dialect)
    return f"{indent}  lipschitz: {formula.lipschitz!r},\n{indent}  eval: (x) => {body},\n{indent}"


def _function(function: Formula, indent: str) -> str:
    slope = function.derivative
    derivative = f"{{\n{_formula(slope, indent + '  ')}}}" if slope else "null"
    name, formula = _literal(function.name), _formula(function, indent)
    return f"{{\n{indent}  name: {name},\n{formula}  derivative: {derivative},\n{indent}}}"


def _problem(problem: Problem) -> str:
    document, (objective, *others) = problem.document, formulas_of(problem)
    constraints = "".join(f"\n      {_function(g, ' ' * 6)}," for g in others)
    members = {
        "id": _literal(document.id),
        "description": _literal(document.description),
        "interval": _literal(document.interval),
        "objective": _function(objective, " " * 4),
        "constraints": f"[{constraints}\n    ]",
        "feasible": _literal(document.feasible),
        "partial": _literal(bool(document.partial)),
        "subregions": _literal(document.subregions),
        "solution": _literal(document.solution.model_dump() if document.solution else None),
    }
    return "  {\n" + "".join(f"    {key}: {text},\n" for key, text in members.items()) + "  },\n"


def to_javascript(problems: Sequence[Problem]) -> str:
    entries = "".join(map(_problem, problems))
    return f"// {banner()}\n{_PRELUDE}\nexport const problems = [\n{entries}];\n"
