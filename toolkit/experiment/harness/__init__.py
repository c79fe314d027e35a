"""Running a solver, and counting its calls."""
