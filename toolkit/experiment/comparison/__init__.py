"""The statistics of a comparison of solvers. Nothing here draws or formats.

The data goes through these steps:

- Each row is judged under the `Rules` and becomes a `Run`, which has no trace.
- A `RunTable` holds all the runs, by solver and problem.
- A `Measure` is a kind of cost. For each, a solver's runs on one problem have `RunCosts`, whose
  mean is a `CostOrBound`. Their trials give a `FinalProgress`.
- Those make a `ProblemSummary` for one problem, and a `Score` for many.
- A `SolverSummary` adds the solver's rank, and the tests against the next solver (a `Pair`).
- The summaries, a `SolverInfo` for each solver and the `Curve`s make up `Compared`.

`records` turns `Compared` into CSV, and `experiment.report` into the page and LaTeX.
"""
