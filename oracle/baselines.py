"""The names of the built-in solvers. The solvers themselves are in the toolkit."""

# For each name, where the solver's function is. None of these solvers is random.
BUILT_IN = {
    "pijavskii": "lipbench.experiment.solvers.baseline:pijavskii",
    "index": "lipbench.experiment.solvers.index:index",
    "index-bb": "lipbench.experiment.solvers.index_bb:index_bb",
    "index-smooth": "lipbench.experiment.solvers.index_smooth:index_smooth",
}
_PACKAGE = "lipbench.experiment.solvers."


def is_a_baseline(solver: object) -> bool:
    """Whether the `solver` in a study's settings is a built-in one."""
    return isinstance(solver, str) and (solver in BUILT_IN or solver.startswith(_PACKAGE))
