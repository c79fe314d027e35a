"""The built-in solvers. They get the same Task as a user's solver, and nothing more."""
