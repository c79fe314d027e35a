"""NLopt's AGS in the harness: lipbench run examples/python/nlopt_solvers.py:ags"""

from typing import Any

import nlopt

from lipbench import Task

# The releases of NLopt for NumPy 1 raise a plain RuntimeError.
_FAILURES = (RuntimeError, getattr(nlopt, "runtime_error", RuntimeError))


def ags(task: Task) -> Any:
    solver = nlopt.opt(nlopt.GN_AGS, 1)
    solver.set_lower_bounds(task.interval[0])
    solver.set_upper_bounds(task.interval[1])
    solver.set_min_objective(lambda x, _: task.objective(x))
    for g in task.constraints:
        solver.add_inequality_constraint(lambda x, _, g=g: g(x))
    solver.set_maxeval(2000)
    try:
        # NLopt replaces a BudgetError by its own error. The harness knows that the budget is spent,
        # and then counts "infeasible" as a failure and not as a claim.
        x = solver.optimize([sum(task.interval) / 2])
    except _FAILURES:
        return "infeasible"  # how AGS says that it found no feasible point
    return x if all(g(x) <= 0 for g in task.constraints) else "infeasible"
