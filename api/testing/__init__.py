"""A kit for property-testing solvers with Hypothesis and pytest (the extra `testing`)."""

try:
    import hypothesis  # noqa: F401
except ImportError:
    raise ImportError(
        "lipbench.testing needs Hypothesis; in lipbench's checkout, run: pip install '.[testing]'"
    ) from None

from lipbench.testing.assertions import assert_solves
from lipbench.testing.strategies import (
    close_pairs,
    feasible_points,
    points,
    problems,
    variant,
    variants,
)

__all__ = [
    "assert_solves",
    "close_pairs",
    "feasible_points",
    "points",
    "problems",
    "variant",
    "variants",
]
