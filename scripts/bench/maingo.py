"""The same problems through MAiNGO, which finds an optimum and proves nothing."""

from collections.abc import Sequence
from typing import Any

import maingopy

import lipbench
from lipbench.loader.expression.constants import BASIC, value_of
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node, fold

_OPTIONS = {"epsilonA": 1e-9, "epsilonR": 1e-9, "deltaIneq": 1e-9, "loggingDestination": 0}
_NO_FILES = ("writeResultFile", "writeCsv", "writeJson")


def _term(text: str, x: Any) -> Any:
    def visit(node: Node, args: Sequence[Any]) -> Any:
        if node.constant:
            # A plain float would be rounded to single precision.
            return maingopy.FFVar(value_of(node))
        if node.op == "x":
            return x
        if node.op == "^":
            power = value_of(node.args[1])
            return maingopy.pow(args[0], int(power) if power.is_integer() else args[1])
        return (BASIC.get(node.op) or getattr(maingopy, node.op.replace("abs", "fabs")))(*args)

    return fold(parse(text), visit)


class _ForMaingo(maingopy.MAiNGOmodel):  # type: ignore[misc]
    def __init__(self, problem: lipbench.Problem) -> None:
        super().__init__()
        self.problem = problem

    def get_variables(self) -> list[Any]:
        bounds = maingopy.Bounds(*self.problem.interval)
        return [maingopy.OptimizationVariable(bounds, maingopy.VT_CONTINUOUS, "x")]

    def evaluate(self, variables: Sequence[Any]) -> Any:
        result = maingopy.EvaluationContainer()
        objective, *constraints = (
            _term(f.expr, variables[0]) for f in self.problem.document.functions
        )
        result.objective, result.ineq = objective, constraints
        return result


def solve(problem: lipbench.Problem) -> float | None:
    """The minimizer that it finds, or None if it finds the problem infeasible."""
    model = _ForMaingo(problem)
    solver = maingopy.MAiNGO(model)
    for name, value in (_OPTIONS | dict.fromkeys(_NO_FILES, 0)).items():
        assert solver.set_option(name, value), name
    if solver.solve() == maingopy.INFEASIBLE:
        return None
    return float(solver.get_solution_point()[0])
