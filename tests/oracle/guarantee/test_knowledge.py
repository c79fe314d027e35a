"""A guarantee rests on what the solver knew at the time, however its row is written."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lipbench
from support import certify

PARABOLA = certify("x^2 + x", (1, 2))
PROBLEMS = [
    certify("sin(3*x)", (0, 2), id="free"),
    certify("sin(3*x)", (0, 2), "cos(2*x) - 1/2", id="cut"),
    certify("x", (0, 2), "x^2 + 1/2", "sin(x)", id="empty"),
]


def cost(rows, problem, **options):
    compared = lipbench.compare(rows, only=problem, cost="guarantee", **options)
    return compared.costs[0]["ert"] if compared.costs else None


def on_a_grid(slopes):
    def solve(task):
        x = np.linspace(*task.interval, 513)[np.random.default_rng(0).permutation(513)]
        values = task.objective(x)
        task.objective.derivative(x[slopes])
        return x[values.argmin()]

    return lipbench.run(solve, PROBLEMS[0])


def test_slopes_that_come_after_all_values_save_no_trial():
    costs = [cost(on_a_grid(slopes), PROBLEMS[0]) for slopes in (slice(None), slice(-1), slice(1))]
    assert costs == [513] * 3
    (row,) = on_a_grid(slice(None)).results
    assert cost([row.model_dump(exclude={"trace_calls"})], PROBLEMS[0]) == 513  # as 1.3 stored it
    assert cost([row.model_dump() | {"derivative_constants": True}], PROBLEMS[0]) < 200


# Which of a problem's functions and derivatives are called, where, and whether on an array.
STEPS = st.tuples(
    st.lists(st.integers(0, 5), min_size=1, max_size=6),
    st.lists(st.integers(0, 16), min_size=1, max_size=17),
    st.booleans(),
)


def replay(problem, steps):
    def solve(task):
        functions = [task.objective, *task.constraints]
        functions += [function.derivative for function in functions]
        for numbers, places, is_an_array in steps:
            chosen, x = [functions[k % len(functions)] for k in numbers], np.array(places) / 8
            for points in [x] if is_an_array else x:
                for function in chosen:
                    function(points)
        return 1.625 if problem.feasible else "infeasible"

    return lipbench.run(solve, problem)


@pytest.mark.slow
@given(st.sampled_from(PROBLEMS), st.permutations(range(17)), st.data())
def test_no_call_at_the_end_lowers_the_cost_of_a_guarantee(problem, places, data):
    count = len(problem.functions) * data.draw(st.sampled_from([1, 2]))
    numbers, cut = data.draw(st.permutations(range(count))), data.draw(st.integers(1, 16))
    steps = [(numbers, part, data.draw(st.booleans())) for part in (places[:cut], places[cut:])]
    before = cost(replay(problem, steps), problem, gap_tol=0.3)
    numbers, places, is_an_array = data.draw(STEPS)
    added = numbers, np.array(places) * data.draw(st.sampled_from([1, 0.99])), is_an_array
    assert before is not None
    assert cost(replay(problem, [*steps, added]), problem, gap_tol=0.3) >= before


def result(row):
    rows = [{"problem": "mine", "x": 1} | row]
    return lipbench.check_submission(rows, problems=PARABOLA, guaranteed=True).results[0]


@pytest.mark.parametrize("trials", [[0, 1], [1, 0]])
def test_the_calls_at_one_point_are_joined(trials):
    calls = {"sets": ["f", "f'"], "trials": trials}
    assert result({"trace": [1, 1], "trace_calls": calls})
    assert not result({"trace": [1, 1.5], "trace_calls": calls})
    assert cost([{"problem": "mine", "x": 1, "trace": [1, 1], "trace_calls": calls}], PARABOLA) == 2


def test_a_point_is_not_the_best_so_far_before_f_is_called_there():
    trace = [1, 1.1, 1.3, 1.6, 2, 1.01, 1.03, 1]
    calls = {"sets": ["", "f"], "trials": [0, 1, 1, 1, 1, 1, 1, 1]}
    row = {"problem": "mine", "x": 1, "trace": trace, "trace_calls": calls}
    assert cost([row], PARABOLA, gap_tol=0.02) == 8


def test_derivative_constants_may_stand_at_the_top_and_is_named_where_it_is_missing(write, cli):
    row = {"x": 1, "trace": [1, 2]}
    assert "set derivative_constants" in result(row).explanation
    assert "derivative_constants" not in result({"trace": [1]}).explanation
    rows = [{"problem": "mine"} | row, {"problem": "mine", "derivative_constants": False} | row]
    plain = {"derivative_constants": True, "results": rows}
    for given_ in (plain, write(json.dumps(plain)), {"derivative_constants": True, "mine": rows}):
        report = lipbench.check_submission(given_, problems=PARABOLA, guaranteed=True)
        assert ([each.passed for each in report.results], report.notices) == ([True, False], ())
    report = lipbench.check_submission(plain | {"derivative_constants": "?"}, problems=PARABOLA)
    assert "invalid values of derivative_constants are ignored" in report.notices[0]
    plain["results"] = [{"problem": "D01", "x": 1}]
    assert cli("validate", write(json.dumps(plain))).returncode == 0


def test_assumed_calls_of_a_constraint_get_a_note():
    def notices(problem, **fields):
        rows = [{"problem": problem, "x": 3, "trace": [3]} | fields]
        return lipbench.check_submission(rows, guaranteed=True).notices

    assert "1 row has a trace, but neither counts nor trace_calls" in notices("D09")[0]
    assert notices("D09", evaluations=4) == notices("D09")
    assert notices("hansen-02") == () == notices("D09", trace_calls={"sets": ["f"], "trials": [0]})
