"""Running solvers, the paper's experiment, figures and comparisons."""
