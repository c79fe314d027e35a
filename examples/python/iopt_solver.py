"""iOpt's global search in the harness: lipbench run examples/python/iopt_solver.py:iopt"""

from typing import Any

import numpy as np
from iOpt.problem import Problem
from iOpt.solver import Solver
from iOpt.solver_parametrs import SolverParameters
from iOpt.trial import FunctionType

from lipbench import Task


class _ForIopt(Problem):  # type: ignore[misc]
    def __init__(self, task: Task) -> None:
        super().__init__()
        self.task, self.name = task, task.id
        self.dimension = self.number_of_float_variables = self.number_of_objectives = 1
        self.number_of_constraints = len(task.constraints)
        self.float_variable_names = np.array(["x"])
        self.lower_bound_of_float_variables = np.array(task.interval[:1])
        self.upper_bound_of_float_variables = np.array(task.interval[1:])

    def calculate(self, point: Any, wanted: Any) -> Any:
        is_objective = wanted.type == FunctionType.OBJECTIV
        function = self.task.objective if is_objective else self.task.constraints[wanted.functionID]
        wanted.value = function(point.float_variables[0])
        return wanted


def iopt(task: Task, r: float = 3.0, eps: float = 1e-6, trials: int = 3000) -> Any:
    parameters = SolverParameters(r=r, eps=eps, iters_limit=trials)
    best = Solver(_ForIopt(task), parameters).solve().best_trials[0]
    x = best.point.float_variables[0]
    # If no trial is feasible, iOpt returns the one with the smallest violation.
    return x if all(g(x) <= 0 for g in task.constraints) else "infeasible"
