"""Invented runs, for the tests of comparisons."""

import lipbench


def row(solver, id, seed, trials, hit=None, returned=True):
    """A counted run that calls every function at each trial, and is optimal at trial `hit`."""
    problem = lipbench.load(id)
    size, best, poor = len(problem.functions), problem.solution.x, problem.interval[0]
    totals = [size * k for k in range(1, trials + 1)]
    return {
        "solver": solver,
        "problem": id,
        "seed": seed,
        "x": best if hit and returned else poor,
        "evaluations": size * trials,
        "counts": {function.name: trials for function in problem.functions},
        "trace": [best if k == hit else poor + k * 1e-9 for k in range(1, trials + 1)],
        "trace_evaluations": totals,
        "trace_completed": totals,
    }


# D01 has two functions, and N08 four.
ROWS = [
    row("steady", "D01", 0, 10, hit=5),
    row("steady", "N08", 0, 10, hit=10),
    row("lucky", "D01", 0, 20, hit=2),
    row("lucky", "D01", 1, 20),
    row("lucky", "N08", 1, 20, hit=8, returned=False),
    row("lucky", "N08", 0, 20, hit=2),
]


def columns(records, *names):
    return [tuple(record[name] for name in names) for record in records]


def steps(comparison, curve):
    lines = {}
    for solver, *step in (point.values() for point in comparison.curves[curve]):
        lines.setdefault(solver, []).append(tuple(step))
    return lines
