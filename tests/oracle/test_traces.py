"""The quick verdicts on a whole trace are those that `check` gives each trial."""

import math
from dataclasses import replace

import numpy as np
import pytest

import lipbench
from lipbench.oracle.point_verdict import assess
from lipbench.oracle.progress import cut_short, progress_of, waits_for_an_array
from lipbench.oracle.submission import Row
from lipbench.oracle.tolerances import choose_tolerances, limits_for
from lipbench.oracle.traces import first_near, first_optimal, improving_gaps
from support import certify

HARD = {
    "shipped": lipbench.load("D01"),
    "cancelling": certify("(1 - cos(x))/x^2", (1e-9, 3)),
    "noisy": certify("(x + 1e12) - 1e12", (0, 1)),
    "noisy constraint": certify("x", (0, 1), "1/3 - ((x + 1e13) - 1e13)"),
    "huge": certify("1e12 + sin(5*x)", (0, 3), "1 - x"),
    "far": certify("x/1e6", (1e6, 2e6), "sin(x/1e5)"),
    "partial": certify("log(x) + sin(5*x)", (-2, 4), "1/2 - x", partial=True),
    "below": certify("1000*x", (0, 1), "(1/2 - x)/1000"),
    "noisy at its tolerance": certify("(x + 1e9) - 1e9", (0, 1)),
    "beside a domain": certify("x + sqrt(x + 1e-7)^2", (-1, 1), "-x", partial=True),
    "point": certify("cos(30*x)", (0, 3), "x^2 - 2", "2 - x^2"),
}
OPTIONS = [{}, {"preset": "strict"}, {"preset": "paper"}, {"feasibility_tol": 0.01}]


def around_the_optimum(problem):
    """Points on both sides of the optimum, from far away to the neighbouring doubles.

    They are densest at a distance of about 1e-4.
    """
    (a, b), x = problem.interval, problem.solution.x
    distances = np.geomspace(b - a, math.ulp(x or 1e-9), 90)
    distances = np.sort([*distances, *(1e-4 + 3e-8 * np.arange(-8, 9))])[::-1]
    return np.append(np.ravel([x + distances, x - distances], order="F"), x)


@pytest.mark.slow
@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("name", HARD)
@np.errstate(all="ignore")
def test_each_trial_is_judged_as_check_would(name, options):
    problem = HARD[name]
    limits, trace = limits_for(problem, choose_tolerances(**options)), around_the_optimum(problem)
    verdicts = [assess(problem, x, limits) for x in trace.tolist()]
    is_optimal = [each.verdict == "optimal" for each in verdicts]
    for k, x in enumerate(trace):
        assert (first_optimal(Row(problem, trace=[x]), limits) == 0) == is_optimal[k], x
    assert first_optimal(Row(problem, trace=trace), limits) == is_optimal.index(True)
    gaps = [math.inf if each.subregion is None else each.gap for each in verdicts]
    for order in (slice(None), slice(None, None, -1), slice(0, None, 2), slice(1, None, 2)):
        best = np.minimum.accumulate(improving_gaps(problem, trace[order], limits))
        expected = np.minimum.accumulate(gaps[order])
        assert best == pytest.approx(expected, rel=3e-3, abs=3e-3 * limits.gap)
        assert ((best <= limits.gap) == (expected <= limits.gap)).all()


def test_the_first_optimal_trial_is_found_past_the_first_chunk_and_in_the_order_of_completion():
    problem = certify("x")
    limits, trace = limits_for(problem, choose_tolerances()), [1.0] * 70_000 + [0.0, 0.0]
    row, totals = Row(problem, trace=trace), [*range(1, 70_001), 70_002, 70_001]
    assert first_optimal(row, limits) == 70_000
    assert first_optimal(replace(row, trace_completed=totals), limits) == 70_001
    assert first_near(Row(problem), limits, 0.1) is None


@pytest.mark.parametrize(
    ("fields", "trials", "evaluations"),
    [
        ({}, None, None),
        ({"counts": {"f": 3, "g1": 0}}, None, None),
        ({"counts": {"f": 0}, "status": "failed"}, [], []),
        ({"trace": [-1.0]}, [], None),
        ({"trace": [-1.0], "trace_evaluations": [1]}, [], []),
        ({"trace": [2.0, 1.0]}, [1, 2], None),
        ({"trace": [2.0, 1.0], "trace_evaluations": [2, 5]}, [1, 2], [2, 5]),
        ({"trace": [2.0, 1.0], "trace_completed": [2, 5]}, [1, 2], [2, 5]),
        # Rows of format 1.0: g1 was never called; the second trial may not have been complete.
        ({"trace": [1.0], "trace_evaluations": [1], "counts": {"f": 1, "g1": 0}}, [], []),
        (
            {"trace": [2.0, 1.0], "trace_evaluations": [2, 3], "counts": {"f": 2, "g1": 1}},
            None,
            None,
        ),
    ],
)
def test_progress_has_the_costs_that_the_row_tells(fields, trials, evaluations):
    problem = certify("x", (-1, 9), "-x")
    progress = progress_of(Row(problem, **fields), limits_for(problem, choose_tolerances()))
    costs = [progress and progress.costs(unit) for unit in ("trials", "evaluations")]
    assert [None if each is None else each.tolist() for each in costs] == [trials, evaluations]


def by_arrays(problem, completed):
    """Three trials, which the solver left after 1, 2 and 3 calls, or 2, 4 and 6."""
    totals = [2, 4, 6] if completed == [2, 4, 6] else [1, 2, 3]
    return Row(
        problem, 0.0, trace=[2.0, 1.0, 0.0], trace_evaluations=totals, trace_completed=completed
    )


def test_a_row_that_is_cut_short_keeps_the_trials_that_it_had_begun():
    problem = certify("x", (-1, 9), "-x")
    limits, row = limits_for(problem, choose_tolerances()), by_arrays(problem, [2, 4, 6])
    cuts = [cut_short(row, limits, at, "evaluations") for at in range(1, 8)]
    assert [len(cut.trace) for cut in cuts] == [1, 1, 2, 2, 3, 3, 3]
    assert [cut.x for cut in cuts] == [None, 2, 2, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("completed", "at", "waits"),
    [([4, 5, 6], 3, True), ([4, 5, 6], 4, False), ([2, 4, 6], 1, False), ([0, 4, 0], 3, True)],
)
def test_a_run_waits_for_an_array_only_while_no_trial_is_complete(completed, at, waits):
    problem = certify("x", (-1, 9), "-x")
    limits, row = limits_for(problem, choose_tolerances()), by_arrays(problem, completed)
    assert waits_for_an_array(row, cut_short(row, limits, at, "evaluations")) == waits


def test_a_gap_that_rounding_could_put_on_either_side_of_the_tolerance_is_the_true_one():
    problem = certify("(x + 1e7) - 1e7", (0, 1))  # in doubles, x is rounded to steps of 1.9e-9
    limits = limits_for(problem, choose_tolerances())
    x = 1e-4 + 1e-11 * np.array([4, 2, -2, -4])
    assert (improving_gaps(problem, x, limits) <= 1e-4).tolist() == [False, False, True, True]
    coarse = certify("(x + 1e12) - 1e12", (0, 1))
    gaps = improving_gaps(coarse, np.array([0.9, 0.01]), limits_for(coarse, choose_tolerances()))
    assert gaps == pytest.approx([0.9, 0.01], rel=1e-3)


def test_the_neighbour_of_a_point_that_no_double_hits_is_feasible():
    problem = HARD["point"]
    limits = limits_for(problem, choose_tolerances("strict"))
    for steps in (-1, 1):
        x = np.array([problem.solution.x + steps * math.ulp(1.5)])
        assert improving_gaps(problem, x, limits)[0] < 1e-8
