"""Exporting problems as a function file for MATLAB and Octave."""

from collections.abc import Sequence

from lipbench.exporter.common import banner, identifiers, numbers, short_number
from lipbench.loader.expression.infix import ATOM, Text, call, standard_text, to_text
from lipbench.loader.expression.lowering import for_export
from lipbench.loader.expression.tree import Node
from lipbench.loader.function import Formula
from lipbench.loader.problem import Problem, formulas_of

_HELP = """\
% Save as lipbench_problems.m. It returns a struct array: minimise p.objective.eval on p.interval,
% subject to p.constraints(j).eval(x) <= 0 for each j. The functions work on arrays too.
"""
_HELPERS = """\
function y = choose(condition, a, b)
  y = b + zeros(size(condition));
  a = a + zeros(size(condition));
  y(condition) = a(condition);
end
"""


def _dialect(node: Node, args: Sequence[Text]) -> Text | None:
    if node.op == "number":
        return short_number(node.literal), ATOM
    if node.op in ("*", "/", "^") and not node.constant:
        return standard_text(node, args, f" .{node.op} " if node.op != "^" else ".^")
    return call("choose", args) if node.op == "ifelse" else None


def _string(text: str) -> str:
    if text.isascii() and text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return f"native2unicode(uint8([{' '.join(map(str, text.encode()))}]), 'UTF-8')"


def _formula(formula: Formula) -> str:
    tree = for_export(formula.tree)
    body = to_text(tree, _dialect) + (" + zeros(size(x))" if tree.constant else "")
    return f"'lipschitz', {formula.lipschitz!r}, ...\n    'eval', @(x) {body}"


def _function(function: Formula) -> str:
    derivative = f"struct({_formula(function.derivative)})" if function.derivative else "[]"
    members = f"'name', '{function.name}', {_formula(function)}"
    return f"struct({members}, ...\n    'derivative', {derivative})"


def _problem(problem: Problem, name: str) -> str:
    document, (objective, *constraints) = problem.document, formulas_of(problem)
    solution = document.solution
    answer = f"struct('x', {solution.x!r}, 'f', {solution.f!r})" if solution else "[]"
    spans = "; ...\n    ".join(map(numbers, document.subregions))
    members = [
        f"id = {_string(document.id)}",
        f"description = {_string(document.description)}",
        f"interval = [{numbers(document.interval)}]",
        f"objective = {_function(objective)}",
        "constraints = struct('name', {}, 'lipschitz', {}, 'eval', {}, 'derivative', {})",
        *(f"constraints({j}) = {_function(g)}" for j, g in enumerate(constraints, 1)),
        f"feasible = {str(document.feasible).lower()}",
        f"subregions = [{spans}]" if spans else "subregions = zeros(0, 2)",
        f"solution = {answer}",
        f"partial = {str(bool(document.partial)).lower()}",
    ]
    return f"function p = problem_{name}()\n" + "".join(f"  p.{m};\n" for m in members) + "end\n"


def to_matlab(problems: Sequence[Problem]) -> str:
    names = identifiers(problems)
    calls = "".join(f"  problems({k}) = problem_{name}();\n" for k, name in enumerate(names, 1))
    main = f"function problems = lipbench_problems()\n% {banner()}\n{_HELP}{calls}end\n"
    return "\n".join([main, *map(_problem, problems, names), _HELPERS])
