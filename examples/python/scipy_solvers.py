"""SciPy's solvers in the harness: lipbench run examples/python/scipy_solvers.py:shgo"""

from typing import Any

from scipy import optimize

from lipbench import Task


def _inequalities(task: Task) -> list[dict[str, Any]]:
    # SciPy's convention is c(x) >= 0.
    return [{"type": "ineq", "fun": lambda x, g=g: -g(x)} for g in task.constraints]


def _answer(task: Task, x: Any) -> Any:
    """The point if it is feasible, and otherwise "infeasible". That is only a guess."""
    found = x is not None and all(g(x) <= 1e-6 for g in task.constraints)
    return x if found else "infeasible"


def shgo(task: Task) -> Any:
    result = optimize.shgo(
        task.objective,
        [task.interval],
        constraints=_inequalities(task),
        n=64,
        sampling_method="sobol",
    )
    return _answer(task, result.x)


def differential_evolution(task: Task, popsize: int = 50) -> Any:
    constraints = [optimize.NonlinearConstraint(g, -float("inf"), 0) for g in task.constraints]
    result = optimize.differential_evolution(
        task.objective,
        [task.interval],
        constraints=constraints,
        popsize=popsize,
        maxiter=100,
        tol=1e-7,
        polish=False,
        rng=task.rng,
    )
    return _answer(task, result.x)


def slsqp(task: Task) -> Any:
    """A local method, started at the midpoint."""
    return optimize.minimize(
        task.objective,
        [sum(task.interval) / 2],
        method="SLSQP",
        bounds=[task.interval],
        constraints=_inequalities(task),
    )
