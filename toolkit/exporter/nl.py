"""Exporting a problem as a model in AMPL's .nl format (see D. M. Gay, "Writing .nl Files")."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from lipbench.exporter.rewriting import holds_a_root_at_zero, in_doubles, with_abs_alone
from lipbench.loader.errors import LipbenchError, printable
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.rounding_error import error_bound
from lipbench.loader.expression.tree import Node, X, make, walk
from lipbench.loader.function import Formula
from lipbench.loader.problem import Problem, formulas_of

_CODES = {
    "+": 0,
    "-": 1,
    "*": 2,
    "/": 3,
    "^": 5,
    "abs": 15,
    "neg": 16,
    "sqrt": 39,
    "sin": 41,
    "log": 43,
    "exp": 44,
    "cos": 46,
}
_SAMPLES = 64


class NotExpressibleError(LipbenchError):
    """The error for a problem that cannot be written as a model without changing it."""


def _may_jump_or_be_undefined(root: Node, grid: Sequence[float]) -> bool:
    """Whether a formula may jump, or be undefined, somewhere between the points of the grid."""
    is_unsure = (error_bound(root, *span) == math.inf for span in pairwise(grid))
    return any(node.op == "ifelse" for node in walk(root)) or any(is_unsure)


def _rewritten(problem: Problem, formula: Formula) -> Node:
    """The formula rewritten for the model.

    It is compared with the original on a grid, and at the minimizers and the ends of subregions.
    """

    def refuse(why: str) -> NotExpressibleError:
        return NotExpressibleError(f"{printable(problem.id)}: {why}")

    (a, b), written_tree = problem.interval, parse(formula.expr)
    grid = [a, *(a + (b - a) * (k - 0.382) / _SAMPLES for k in range(1, _SAMPLES + 1)), b]
    is_whole = not problem.partial or formula.domain == ((a, b),)
    if not is_whole and _may_jump_or_be_undefined(written_tree, grid):
        raise refuse(
            f"it is partial, and {formula.name} may be undefined or jump outside its domain; a "
            "model has no way to evaluate the constraints in order"
        )
    tree = with_abs_alone(written_tree, a, b)
    marked_points = [end for span in problem.subregions for end in span]
    marked_points += problem.solution.minimizers if problem.solution else ()
    values = {x: formula.evaluate(x) for x in (*grid, *marked_points[:200])}
    scale = min(1.0, max(values.values()) - min(values.values())) or 1.0
    for x, value in values.items():
        in_the_model = in_doubles(tree, x)
        if not abs(in_the_model - value) <= 1e-9 * scale + 1e-12 * abs(value):
            raise refuse(
                "a model cannot have ifelse, min, max or hyperbolic functions, and without them "
                f"the formula is too inaccurate: doubles give {in_the_model:.12g} for "
                f"{formula.name}({x:.12g}) = {value:.12g}"
            )
    return tree


def cautions(problem: Problem) -> Iterator[str]:
    """Notes on anything in the problem's model that may make a solver fail."""
    a, b = problem.interval
    proofs = problem.certificate.functions
    for function, proof in zip(problem.document.functions, proofs, strict=True):
        tree = with_abs_alone(parse(function.expr), a, b)
        cuts = sorted({a, b, *(float(each.x[0]) for each in proof.breakpoints[:_SAMPLES])})
        for lo, hi in pairwise(cuts):
            if holds_a_root_at_zero(tree, lo, hi):
                yield (
                    f"{printable(problem.id)}: on [{lo:.6g}, {hi:.6g}] the model of "
                    f"{function.name} raises zero to a power below 2, which stops solvers that "
                    "use second derivatives"
                )
                break


def _lines(root: Node, numbers: Mapping[Node, int]) -> Iterator[str]:
    stack = [root]
    while stack:
        node = stack.pop()
        if node in numbers:
            yield f"v{numbers[node]}"
        elif node.args:
            yield f"o{_CODES[node.op]}"
            stack += node.args[::-1]
        else:
            yield f"n{node.literal}"


def _repeated_subexpressions(trees: Sequence[Node]) -> list[Node]:
    """The large subexpressions that occur more than once.

    Each becomes a defined variable of the model.
    """
    nodes = list(walk(make("all", *trees)))
    use_counts = Counter(arg for node in nodes for arg in node.args)
    return [node for node in nodes if use_counts[node] > 1 and node.depth > 3 and not node.constant]


def to_nl(problem: Problem) -> str:
    objective, *constraints = trees = [_rewritten(problem, each) for each in formulas_of(problem)]
    m, shared_nodes, numbers = len(constraints), _repeated_subexpressions(trees), {X: 0}
    both, in_both, in_objective = (1, len(shared_nodes), 0) if m else (0, 0, len(shared_nodes))
    lines = [
        "g3 1 1 0",
        f" 1 {m} 1 0 0\t# variables, constraints, objectives, ranges, equations",
        f" {m} 1\t# nonlinear constraints, objectives",
        " 0 0\t# network constraints",
        f" {both} 1 {both}\t# nonlinear variables in constraints, objectives, both",
        " 0 0 0 1\t# network variables, functions, arithmetic; 1 asks for a result code",
        " 0 0 0 0 0\t# discrete variables",
        f" {m} 1\t# nonzeros in the Jacobian, gradients",
        " 0 1\t# longest names of constraints, variables",
        f" {in_both} 0 {in_objective} 0 0\t# common expressions",
    ]
    for number, node in enumerate(shared_nodes, 1):
        lines += f"V{number} 0 0", *_lines(node, numbers)
        numbers[node] = number
    for j, tree in enumerate(constraints):
        lines += f"C{j}", *_lines(tree, numbers)
    lines += "O0 0", *_lines(objective, numbers)
    if m:
        lines += ["r", *["1 0"] * m]
    lines += "b", "0 {!r} {!r}".format(*problem.interval)
    if m:
        lines += ["k0", *(f"J{j} 1\n0 0" for j in range(m))]
    return "\n".join([*lines, "G0 1", "0 0", ""])
