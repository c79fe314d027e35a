"""The paper's Section 4: Pijavskii's method on the penalised problem, and the search for P*."""

from itertools import chain, count

import numpy as np

from lipbench.experiment.solvers.pijavskii import minimise
from lipbench.loader import shipped
from lipbench.loader.formats.dataset import TableRow, Tables
from lipbench.oracle.tolerances import PAPER_ACCURACY

_SWEEP_STEPS = 10**6


def printed_rows() -> tuple[TableRow, ...]:
    return shipped.read_indexed(shipped.index().tables, Tables).results


def recompute(printed: TableRow) -> TableRow:
    """Run the paper's experiment on this row's problem, without using any of the row's numbers."""
    problem = shipped.problem(printed.problem)
    objective, constraints = problem.objective, problem.constraints
    a, b = problem.interval
    accuracy = PAPER_ACCURACY * (b - a)
    grid = np.linspace(a, b, _SWEEP_STEPS + 1)
    rises = np.diff(objective(grid))
    violation_rises = np.diff(np.maximum(0, np.max([g(grid) for g in constraints], axis=0)))
    for penalty in chain([15], count(20, 10)):

        def penalised(x: float, penalty: int = penalty) -> float:
            return objective(x) + penalty * max(0, *(g(x) for g in constraints))

        # The paper estimates the penalised function's Lipschitz constant on a fine grid.
        slope = float(np.abs(rises + penalty * violation_rises).max()) * _SWEEP_STEPS / (b - a)
        best = minimise(penalised, a, b, slope, accuracy)
        if any(lo - accuracy <= best.x <= hi + accuracy for lo, hi in problem.subregions):
            break
    return TableRow(
        problem=problem.id,
        table=printed.table,
        x=best.x,
        f=best.value,
        penalty=penalty,
        iterations=best.iterations,
        evaluations=best.iterations * len(problem.functions),
    )
