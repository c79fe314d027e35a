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
from lipbench.testing.drawing import random_problems
from lipbench.testing.properties import assert_lipschitz, assert_minimum, assert_subregions
from lipbench.testing.regressions import assert_no_worse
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
    "assert_no_worse",
    "assert_solves",
    "assert_subregions",
    "close_pairs",
    "feasible_points",
    "points",
    "problems",
    "random_problems",
    "variant",
    "variants",
]
