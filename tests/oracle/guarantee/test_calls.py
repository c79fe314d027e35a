"""The record of a run's calls, and the guarantees that follow from it, on cases worked by hand."""

import heapq
import json
import math
import sys

import numpy as np
import pandas as pd
import pytest

import lipbench
from lipbench.oracle.guarantee.trace_calls import read_set, written_set
from made_up import columns
from support import certify

SINE = certify("sin(x)", (0, "pi"))
VEE = certify("abs(x - 0.5)")


def judged(solver, problem, **options):
    study = lipbench.run(solver, problem)
    return lipbench.check_submission(study, problems=problem, guaranteed=True, **options).results[0]


def as_stored(study):
    """The study as format 1.2 stored it."""
    new = {"trace_calls", "derivative_constants"}
    return [row.model_dump(exclude=new) for row in study.results]


def test_a_row_says_what_was_called_where_and_when():
    def solver(task):
        g1, g2, g3 = task.constraints
        for g in task.constraints:
            g(1.0)
        (
            g1(2.0),
            g1.derivative(2.0),
            g1(3.0),
            g1(4.0),
            g2(3.0),
            g3(4.0),
            task.objective(1.0),
            g1(5.0),
        )
        return 1.0

    study = lipbench.run(solver, "D09")
    calls = study.results[0].trace_calls
    assert [calls.sets[k] for k in calls.trials] == [
        "f@4 g1-g3",
        "g1 g1'",
        "g1 g2@4",
        "g1 g3",
        "g1",
    ]
    everything = lipbench.run(
        lambda task: sum(f(1.0) for f in (task.objective, *task.constraints)), "D09"
    )
    assert "trace_calls" not in everything.to_json()


@pytest.mark.parametrize("text", ["", "f g1 g2", "f g1-g3 g5 g6@7 g7-g100@9 f' g2'-g4'"])
def test_a_set_is_written_as_it_is_read(text):
    assert written_set(list(read_set(text).items())) == text


@pytest.mark.slow
def test_the_record_is_small_also_with_a_hundred_constraints():
    fences = (f"0.002 - abs(x - {k}/101)" for k in range(1, 101))
    many = certify("sin(9*x)", (0, 1), *fences)
    for problems in (None, many):
        study = lipbench.run("index-bb", problems)
        assert lipbench.check_submission(study, problems=problems, guaranteed=True).passed
        rows = [row.model_dump(exclude_none=True) for row in study.results]
        without = [{k: v for k, v in row.items() if k != "trace_calls"} for row in rows]
        assert len(json.dumps(rows)) < 1.2 * len(json.dumps(without))


def test_the_record_survives_the_usual_tools(write):
    study = lipbench.run("index-smooth", ["D01", "D11"])
    expected = lipbench.check_submission(study, guaranteed=True).results
    rows = json.loads(study.to_json())["results"]
    frame = pd.DataFrame(rows)
    for given in (
        frame,
        write(frame.to_csv(), "a"),
        write(frame.to_json(double_precision=15), "b"),
    ):
        results = lipbench.check_submission(given, guaranteed=True).results
        assert [r.passed for r in results] == [True, True]
        assert results[0].proven_gap == pytest.approx(expected[0].proven_gap, rel=1e-6)
    assert lipbench.check_submission(rows[0], guaranteed=True).passed


@pytest.mark.parametrize(
    ("calls", "fault"),
    [
        ({"sets": ["f h"], "trials": [0]}, "'h' is not a name"),
        ({"sets": ["g3-g1"], "trials": [0]}, "'g3-g1' is not a name"),
        ({"sets": ["f g2"], "trials": [0]}, "the problem has no g2"),
        ({"sets": ["f"], "trials": [1]}, "refers to set 1, but sets has only 1 item,"),
        ({"sets": ["f"], "trials": [0, 0]}, "differ in length"),
        ({"f": [0]}, "sets and trials"),
        ("f", "is not an object"),
    ],
)
def test_a_bad_record_is_an_error(calls, fault):
    with pytest.raises(lipbench.LipbenchError, match=f"row 1: .*{fault}"):
        lipbench.check_submission([{"problem": "D01", "x": 1, "trace": [1], "trace_calls": calls}])


def test_constraints_that_were_never_called_prove_nothing():
    def blind(task):
        task.objective(np.linspace(*task.interval, 5000))
        return "infeasible"

    study = lipbench.run(blind, ["D11", "N11"])
    for given in (study, as_stored(study)):
        report = lipbench.check_submission(given, guaranteed=True)
        assert [r.findings for r in report.results] == [("not_guaranteed",)] * 2
    assert lipbench.check_submission(as_stored(study)).notices == ()


@pytest.mark.slow
def test_a_row_of_format_1_2_does_not_tell_which_calls_were_made():
    study = lipbench.run("index")
    for given, count in ((study, 16), (as_stored(study), 0)):
        report = lipbench.check_submission(given, guaranteed=True)
        compared = lipbench.compare(given, cost="guarantee")
        assert report.summary.passed == compared.summary[0]["guaranteed"] == count


@pytest.mark.parametrize(
    ("fields", "notes"),
    [
        ({}, 1),
        ({"evaluations": 4}, 1),
        ({"trace_completed": [2, 4]}, 0),
        ({"evaluations": 3}, 1),
        ({"counts": {"f": 2, "g1": 2}}, 0),
    ],
)
def test_the_assumption_is_noted_unless_the_row_states_its_calls(fields, notes):
    row = {"problem": "D01", "x": 1, "trace": [1, 0]} | fields
    assert len(lipbench.check_submission([row], guaranteed=True).notices) == notes


def test_a_slope_without_a_value_is_no_parabola():
    def solver(task):
        task.objective(0.0), task.objective(math.pi), task.objective.derivative(math.pi / 2)
        return 0.0

    result = judged(solver, SINE)
    assert (result.passed, result.proven_gap) == (False, pytest.approx(math.pi**2 / 8))


def test_in_a_partial_problem_only_the_first_constraint_has_parabolas():
    def ends(task):
        for x in task.interval:
            for function in (task.objective, *task.constraints):
                function(x), function.derivative and function.derivative(x)
        return 0.0 if len(task.constraints) == 1 else "infeasible"

    assert not judged(ends, certify("sin(x)", (0, "pi"), "cos(4*x) - 1.1", partial=True)).passed
    dome = "1.1 - (x - 1)^2"  # the parabola bounds are exact, and the cones are short
    assert judged(ends, certify("x", (0, 2), dome, "x - 5", partial=True)).passed
    assert not judged(ends, certify("x", (0, 2), "x - 5", dome, partial=True)).passed


def test_in_a_partial_problem_a_value_counts_only_with_the_constraints_before_it():
    def solver(task):
        task.evaluate_ordered(0.0), task.objective(1.0)
        return 0.0

    assert judged(solver, certify("x", (0, 1), "-1 - x^2")).passed
    assert judged(
        solver, certify("x", (0, 1), "-1 - x^2", partial=True)
    ).proven_gap == pytest.approx(1)


def test_an_answer_that_was_not_called_is_only_as_good_as_the_calls_show():
    def ends(task):
        task.objective(0.0), task.objective(1.0)
        return 0.5

    result = judged(ends, VEE)  # a twin is 1 - abs(x - 0.5)
    assert (result.passed, result.proven_gap) == (False, pytest.approx(1))
    assert "f was not called at the answer, where it could be 1" in result.explanation

    def unchecked(task, at=()):
        task.objective(0.0), task.objective(1.0), task.objective(0.5)
        for x in at:
            task.constraints[0](x)
        return 0.5

    fenced = certify("abs(x - 0.5)", (0, 1), "x - 0.9")
    assert "g1 was not called at the answer" in judged(unchecked, fenced).explanation
    assert not judged(lambda task: unchecked(task, [0.99]), fenced).passed
    assert judged(lambda task: unchecked(task, [0.6]), fenced).passed


def rigorous(task, has_slopes, share_of_k=1.0):
    """Sergeyev's smooth minorant, or without slopes Brent's chord bound."""
    f, k = task.objective, task.objective.derivative.lipschitz * share_of_k

    def trial(x):
        return x, f(x), f.derivative(x) if has_slopes else None

    def interval(left, right):
        (x, zl, dl), (_, zr, dr), h = left, right, right[0] - left[0]
        lo, hi, slope = 0, h, (zr - zl) / h - k * h / 2
        if has_slopes and (turn := k * h + dr - dl) > 0:
            q, w = (zl - zr + dr * h + k * h * h / 2) / turn, turn / (4 * k)
            lo, hi = q - w, q + w
            zl, slope = zl + dl * lo - k * lo * lo / 2, dl - k * lo
        s = lo - slope / k
        bound = zl - slope**2 / (2 * k) if max(lo, 0) < s < min(hi, h) else math.inf
        return bound, x + s, left, right

    ends = [trial(x) for x in task.interval]
    best, heap = min(ends, key=lambda t: t[1]), [interval(*ends)]
    while heap[0][0] < best[1] - 0.5e-4 * max(1, abs(best[1])):
        _, x, left, right = heapq.heappop(heap)
        best = min(best, middle := trial(x), key=lambda t: t[1])
        heapq.heappush(heap, interval(left, middle))
        heapq.heappush(heap, interval(middle, right))
    return best[0]


@pytest.mark.parametrize("has_slopes", [False, True])
def test_the_two_standard_methods_are_guaranteed_and_have_no_multiple_of_the_limit(has_slopes):
    study = lipbench.run(rigorous, "hansen", parameters={"has_slopes": has_slopes})
    assert all(row.derivative_constants for row in study.results)
    found = lipbench.compare(study, only="hansen", cost="guarantee")
    assert columns(found.summary, "guaranteed", "multiple_of_fewest", "derivatives") == [
        (20, None, has_slopes)
    ]
    careless = lipbench.run(
        rigorous, "hansen", parameters={"has_slopes": has_slopes, "share_of_k": 0.2}
    )
    assert lipbench.check_submission(careless, only="hansen", guaranteed=True).summary.passed == 0


def test_every_way_to_say_that_the_constants_of_derivatives_were_used(write):
    bowl = certify("(x - 1)^2", (0, 4))
    assert not lipbench.check(bowl, 1, trace=[0, 1, 4], guaranteed=True).passed
    assert lipbench.check(
        bowl, 1, trace=[0, 1, 4], guaranteed=True, derivative_constants=True
    ).passed
    table = write("problem,x,trace,derivative_constants\nmine,1,0 1 4,TRUE\nmine,1,0 1 4,false\n")
    report = lipbench.check_submission(table, problems=bowl, guaranteed=True)
    assert [result.passed for result in report.results] == [True, False]

    def solver(task, says=False):
        task.objective(np.array([0.0, 1.0, 4.0]) + 0 * task.objective.lipschitz)
        return {"x": 1.0, "derivative_constants": says}

    assert not judged(solver, bowl).passed
    assert judged(lambda task: solver(task, True), bowl).passed
    for asks in (True, False):
        lines = ["derivatives"] * asks + ["f 0", "f 1", "f 4", "solution 1"]
        assert judged([sys.executable, "-c", f"print(*{lines}, sep=chr(10))"], bowl).passed == asks


@pytest.mark.slow
def test_the_proven_gap_and_its_message(cli, write):
    result = lipbench.check(VEE, 0.5, trace=[0.5], guaranteed=True)
    assert 0.5 <= result.proven_gap < 0.5 + 1e-9
    assert result.explanation.endswith("-0.5, which is 0.5 below the answer (tolerance 0.0001)")
    for tolerance, by_rounding in ((0.5, True), (0.4999, False)):
        said = lipbench.check(VEE, 0.5, trace=[0.5], guaranteed=True, gap_tol=tolerance).explanation
        assert ("only by rounding" in said, f"(tolerance {tolerance})" in said) == (
            by_rounding,
            True,
        )
    assert lipbench.check(VEE, 0.5, trace=[0, 1], guaranteed=True).proven_gap < 1e-9
    assert lipbench.check(VEE, 0.75, trace=[0, 1], guaranteed=True).proven_gap == pytest.approx(
        0.25
    )
    assert lipbench.check(VEE, 0.5, guaranteed=True).proven_gap is None
    assert lipbench.check(VEE, 0.5, trace=[0.5]).proven_gap is None
    path = write('{"problem": "D01", "x": 1.057397, "trace": [1.057397]}')
    assert '"proven_gap": null' not in cli("check", path, "--json", "--guaranteed").stdout
    assert '"proven_gap": null' in cli("check", path, "--json").stdout


@pytest.mark.parametrize("digits", [11, 15])
def test_an_end_that_was_printed_is_that_end(digits):
    (row,) = lipbench.run("index-bb", "D10").results
    trace = [float(f"{x:.{digits}g}") for x in row.trace]
    assert max(trace) > 2 * math.pi
    assert lipbench.check("D10", row.x, trace=trace, guaranteed=True).passed
    assert not lipbench.check(VEE, 0.5, trace=[0, 1 + 1e-9], guaranteed=True).passed


@pytest.mark.parametrize("options", [{}, {"feasibility_tol": 1e-3}, {"tolerance": "paper"}])
def test_check_report_and_plot_agree(options):
    ramp = certify("x", (0, 1), "0.5 - x")
    traces = {"low": [0.4995, 1, 0], "both": [0.4995, 1, 0, 0.5], "few": [0.5], "guess": [0, 1]}
    rows = [
        {"solver": name, "problem": "mine", "x": 0.4995 if name == "low" else 0.5, "trace": trace}
        for name, trace in traces.items()
    ]
    report = lipbench.check_submission(rows, problems=ramp, guaranteed=True, **options)
    passed = [result.passed for result in report.results]
    assert passed == ["feasibility_tol" in options, True, False, True]
    costs = lipbench.compare(rows, problems=ramp, cost="guarantee", **options).costs
    assert [bool(each["successes"]) for each in costs] == passed
    lanes = lipbench.plot(ramp, rows, guaranteed=True, **options).axes[1].collections[-4:]
    assert [not lane.get_paths() for lane in lanes] == passed


def test_a_point_that_is_lower_by_its_violation_makes_no_guarantee_cheaper():
    # The cone at 0.6499 keeps f above 0.4995 - 0.2 as far as 1, but not above f* - 0.2.
    ramp = certify("x", (0, 1), "0.5 - x")
    options = {"problems": ramp, "cost": "guarantee", "feasibility_tol": 1e-3, "gap_tol": 0.2}
    for later, cost in (([1, 0.1], 4), ([0.1, 0.2], 5)):
        rows = [{"problem": "mine", "x": 0.4995, "trace": [0.4995, 0, 0.6499, *later]}]
        assert lipbench.compare(rows, **options).costs[0]["ert"] == cost


def test_a_call_counts_from_when_it_was_made():
    problem = certify("x", (0, 1), "x - 5", "x + 2")

    def solver(task, with_f):
        x = np.linspace(0, 1, 10)
        for function in (*task.constraints, task.objective)[: 2 + with_f]:
            function(x)
        task.constraints[0](0.55) if not with_f else None
        return "infeasible"

    for with_f in (False, True):
        study = lipbench.run(solver, problem, parameters={"with_f": with_f})
        assert lipbench.compare(study, problems=problem, cost="guarantee").costs[0]["ert"] == 10


def test_at_a_budget_the_conditions_say_that_targets_rank():
    study = lipbench.run("index-bb", ["D01", "D10"])
    found = lipbench.compare(study, cost="guarantee", at=50)
    assert "targets reached" in found.conditions
    assert "guarantee" not in found.conditions
    whole = lipbench.compare(study, cost="guarantee").costs
    assert [each["ert"] for each in found.costs] == [whole[0]["ert"], None]


GRID = [*np.linspace(-2.5, 1.5, 40001).tolist(), lipbench.load("D01").solution.x]
ALL = len(GRID)


@pytest.mark.parametrize(
    ("fields", "is_guaranteed"),
    [
        ({"counts": {"f": ALL, "g1": ALL}}, True),
        ({"evaluations": 2 * ALL}, True),
        ({"counts": {"f": ALL, "g1": ALL}, "trace": GRID + GRID}, True),
        ({"counts": {"f": ALL, "g1": ALL, "f'": 3}}, True),
        ({"counts": {"f": 1, "g1": ALL}}, False),
        ({"counts": {"f": ALL, "g1": ALL - 1}}, False),
        ({"evaluations": 2 * ALL - 1}, False),
        ({"counts": {"f": ALL, "g1": ALL}, "evaluations": ALL}, False),
        ({"trace_completed": [0] * (ALL - 1) + [2 * ALL]}, False),
        (
            {"counts": {"f": 1, "g1": ALL}, "trace_calls": {"sets": ["f g1"], "trials": [0] * ALL}},
            False,
        ),
    ],
)
def test_a_guarantee_rests_on_no_call_that_the_counts_rule_out(fields, is_guaranteed):
    row = {"problem": "D01", "x": GRID[-1], "trace": GRID} | fields
    (result,) = lipbench.check_submission([row], guaranteed=True).results
    assert result.findings == (() if is_guaranteed else ("not_guaranteed",))
    assert is_guaranteed or "give trace_calls" in result.explanation
