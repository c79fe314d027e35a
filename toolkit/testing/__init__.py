"""Assertions and strategies for property-testing solvers and problems with Hypothesis.

It needs lipbench's extra `testing`.
"""

try:
    import hypothesis  # noqa: F401
except ImportError:
    raise ImportError(
        "lipbench.testing needs Hypothesis; in lipbench's checkout, run: pip install '.[testing]'"
    ) from None

from lipbench.testing.assertions import assert_solves
from lipbench.testing.properties import assert_lipschitz, assert_minimum, assert_subregions
from lipbench.testing.strategies import (
    close_pairs,
    feasible_points,
    points,
    problems,
    variant,
    variants,
)

__all__ = [
    "assert_lipschitz",
    "assert_minimum",
    "assert_solves",
    "assert_subregions",
    "close_pairs",
    "feasible_points",
    "points",
    "problems",
    "variant",
    "variants",
]
