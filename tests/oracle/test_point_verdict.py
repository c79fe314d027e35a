"""Each branch of `assess`, on both sides of its limit, with limits that are set by hand."""

import math

import pytest

from lipbench.oracle.costs import costs_of_row
from lipbench.oracle.point_verdict import assess
from lipbench.oracle.submission import NO_CALLS, Row
from lipbench.oracle.tolerances import Limits
from support import certify

PROBLEMS = {
    "line": certify("x", (0, 8), "2 - x", "x/4 - 1"),  # feasible on [2, 4]
    "free": certify("x", (0, 8)),
    "empty": certify("x", (0, 8), "1 + x"),
    "root": certify("-x", (0, 2), "x^2 - 2", "2 - x^2"),  # the double above sqrt(2) is stored
    "wedge": certify("abs(3*x - 1)", (0, 1)),  # no double is optimal
    "log": certify("log(x)", (-8, 8), "2 - x", "log(x) - 9", partial=True),
    "log f": certify("log(x)", (-8, 8), "2 - x", partial=True),
    "late": certify("x + 9", (0, 8), "2 - x", partial=True),
    "kinked": certify("abs(x - 2) + 9", (0, 8), "2 - x", partial=True),
    "bump": certify("3*x - x^2 + 9", (0, 4)),
    "third": certify("x", (0, 1), "1/3 - x"),
}
LIMITS = Limits(
    violation=0.25,
    distance=0.5,
    excursion=0.125,
    gap=1.0,
    below_optimum=1.0,
    reported_error=0.0,
    bound=0.0,
    stored_gap=0.0,
    notice="",
    usual_gap=0.0,
)
EXACT = {"violation": 0.0, "distance": 0.0, "gap": 0.0, "below_optimum": 0.0}
ROOT, THIRD = math.sqrt(2), PROBLEMS["wedge"].solution.x
EDGE = PROBLEMS["third"].subregions[0][0]


def above(x, doubles=1):
    return x + doubles * math.ulp(x)


# The problem, the point, the limits that differ, the verdict, and how its explanation begins.
CASES = [
    # The limit on the distance from the interval.
    ("free", -0.125, {}, "optimal", ""),
    ("free", -0.126, {}, "out_of_bounds", "x is 0.126 outside [0, 8] (tolerance 0.125)"),
    ("free", 8.125, {}, "suboptimal", "f(x) is 8.12 above f* (tolerance 1)"),
    ("free", 8.126, {}, "out_of_bounds", "x is 0.126 outside"),
    ("empty", 9, {}, "out_of_bounds", "x is 1 outside"),
    # The limits on feasibility.
    ("empty", 2, {}, "infeasible_point", "the problem is infeasible; the violation here is 3"),
    ("line", 1.75, {}, "optimal", ""),
    ("line", 1.74, {}, "infeasible_point", "g1 is violated by 0.26 (tolerance 0.25)"),
    ("line", 1.5, {"violation": None}, "optimal", ""),
    ("line", 4.5, {}, "suboptimal", "f(x) is 2.5 above"),
    ("line", 4.6, {}, "infeasible_point", "x is 0.6 from a subregion (tolerance 0.5); g2 is viol"),
    ("line", 4.6, {"distance": None}, "suboptimal", "f(x) is 2.6 above"),
    ("line", 5.2, {"distance": None}, "infeasible_point", "g2 is violated by 0.3"),
    ("log", -1, {"violation": 9.0}, "infeasible_point", "g2 is not defined at x"),
    ("log", -1, {}, "infeasible_point", "g1 is violated by 3"),
    ("log f", -1, {"violation": 9.0, "distance": None}, "infeasible_point", "f is not defined"),
    # Where no double is feasible, or a stored end lies inside the true one.
    ("root", ROOT, EXACT, "optimal", ""),
    ("root", above(ROOT, 2), EXACT | {"below_optimum": 1.0}, "optimal", ""),
    ("root", above(ROOT, 3), EXACT | {"below_optimum": 1.0}, "infeasible_point", "g1 is violated"),
    ("root", ROOT, EXACT | {"distance": None}, "infeasible_point", "g1 is violated"),
    ("third", 1 / 3, EXACT | {"gap": 1.0, "below_optimum": 1.0}, "optimal", ""),
    ("third", EDGE - 2e-12, EXACT | {"violation": 1.0}, "infeasible_point", "x is 2e-12 from"),
    # The limit on values below f*.
    ("line", 1.75, {"below_optimum": 0.25}, "optimal", ""),
    ("line", 1.75, {"below_optimum": 0.24}, "infeasible_point", "f(x) is 0.25 below f*, and x is"),
    ("line", 1.75, {"below_optimum": 0.24, "distance": None}, "optimal", ""),
    ("free", -0.125, {"below_optimum": 0.0}, "optimal", ""),
    # Beyond an end of a partial domain, the formula as it is written must not fall.
    ("late", 1.75, {"below_optimum": 0.2}, "infeasible_point", "f(x) is 0.25 below f*, and x is"),
    ("kinked", 1.996, {"below_optimum": 0.001, "gap": 0.0}, "optimal", ""),
    ("bump", 4.125, {"below_optimum": 0.0}, "optimal", ""),
    ("root", above(ROOT), EXACT, "infeasible_point", "f(x) is 3.19e-16 below f*, which the value"),
    # The limit on the gap.
    ("line", 3, {}, "optimal", ""),
    ("line", 3.01, {}, "suboptimal", "f(x) is 1.01 above f* (tolerance 1)"),
    ("wedge", THIRD, {"gap": 0.0}, "suboptimal", "f(x) is 5.55e-17 above"),
    ("wedge", above(THIRD), {"gap": 0.0, "stored_gap": 1.0}, "optimal", ""),
    ("wedge", above(THIRD, 2), {"gap": 0.0, "stored_gap": 1.0}, "suboptimal", "f(x) is"),
]


@pytest.mark.parametrize(("name", "x", "changes", "verdict", "why"), CASES)
def test_a_point_is_judged_by_the_limit_that_it_is_next_to(name, x, changes, verdict, why):
    found = assess(PROBLEMS[name], float(x), LIMITS._replace(**changes))
    assert (found.verdict, found.explanation[: len(why) or None]) == (verdict, why)
    assert (found.subregion is not None) == (verdict in ("optimal", "suboptimal"))


def test_an_assessment_has_the_numbers_that_were_judged():
    line = PROBLEMS["line"]
    assert assess(line, 1.75, LIMITS)[2:] == (1.75, 0.25, 0, -0.25)
    assert assess(line, 1.5, LIMITS)[2:] == (1.5, 0.5, None, -0.5)
    assert assess(PROBLEMS["empty"], 2.0, LIMITS)[2:] == (2, 3, None, None)
    assert assess(PROBLEMS["free"], -0.125, LIMITS._replace(below_optimum=0.0))[2:] == (0, 0, 0, 0)


def test_a_value_below_the_optimum_is_not_excused_by_an_end_that_is_not_optimal():
    steep = certify("min(100*x + 2, 1 - x)", (0, 1))
    assert assess(steep, -0.125, LIMITS._replace(gap=0.5)).verdict == "infeasible_point"


@pytest.mark.parametrize(
    ("fields", "is_right", "expected"),
    [
        ({"counts": {"f": 5}}, True, (5, 5, True, None)),
        ({"counts": {"f": 5}}, False, (5, None, True, None)),
        ({}, True, (5, None, False, None)),
        ({"counts": {"f": 5}, "uncounted": "why"}, True, (None, None, False, "why")),
        ({"counts": {"f": 0}}, True, (None, None, False, NO_CALLS)),
    ],
)
def test_only_a_counted_right_run_pays_its_total_for_the_target(fields, is_right, expected):
    total, cost, *others = costs_of_row(
        Row(PROBLEMS["free"], evaluations=5, **fields), LIMITS, is_right
    )
    assert (total, cost.evaluations, *others) == expected
