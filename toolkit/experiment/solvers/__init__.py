"""The built-in solvers, which get nothing that a user's solver does not."""
