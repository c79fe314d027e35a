"""Drawing one problem, with solvers' answers and trials."""
