"""The numbers of a comparison. Nothing here draws or formats.

A file's row is judged under the Rules and becomes a Run, which keeps no trace. A RunTable holds all
runs by solver and problem. For each Measure, which is a kind of cost, the runs on one problem have
RunCosts, and their mean is a CostOrBound. Their trials give a FinalProgress. All of that makes a
ProblemSummary for one problem, and a Score over many. A SolverSummary adds the solver's rank and
its Pair of tests against the next. With a SolverInfo for each name, and each Curve, they make up
the finished Compared. `records` turns that into CSV, and `experiment.report` into the page and
LaTeX.
"""
