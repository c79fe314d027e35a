"""Limits on the size of input. Larger input is refused. docs/input.md lists them for users."""

EXPRESSION_LENGTH = 100_000
EXPRESSION_DEPTH = 200
LITERAL_LENGTH = 400
POWER_EXPONENT = 1000
CONSTRAINTS = 100
# An expression of the greatest depth must fit in a bundle of documents.
JSON_DEPTH = EXPRESSION_DEPTH + 20
FILE_BYTES = 100_000_000
# A file from `lipbench run` that is larger than this is read row by row, and has no size limit.
STREAMED_BYTES = 10_000_000
DEFINITION_BYTES = 1_000_000
SOLUTION_BYTES = 1_000_000
ROWS = 1_000_000
FAULTS = 1000
# A parsed object or list takes a few hundred bytes of memory, however short its text is.
JSON_OBJECTS, JSON_LISTS = 3_000_000, 10_000_000
NAME_LENGTH = 200
CALLS = 2**53  # a larger count is not exact as a double
# These are defaults, which the user can raise.
PROOF_BUDGET = 6_000_000
SOLVER_BUDGET = 100_000
SOLVER_SECONDS = 60.0
FEASIBLE_SHARE = 0.2
