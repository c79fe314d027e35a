import json
import pickle
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lipbench
from lipbench import testing
from lipbench.loader.expression.differentiation import written_derivative
from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import to_prefix
from lipbench.prover.documents.verify import verify_file
from reference import evaluate, formulas, mp
from support import PROBLEMS, SHIPPED, by_id, certify, faults_of, vectors


def test_all_33_functions_of_the_first_series_have_one():
    assert sum(f.derivative is not None for p in PROBLEMS[:11] for f in p.functions) == 33


@pytest.mark.parametrize(
    ("objective", "interval", "expr", "constant"),
    [
        ("3*x^2 - x + 5", (0, 1), "6*x - 1", 6),
        ("sin(x) + sin(10/3*x)", (0, 1), "cos(x) + 10/3*cos(10/3*x)", None),
        ("x*log(x)", (1, 2), "log(x) + 1", 1),
        ("exp(-x^2/2)", (-1, 1), "-x*exp(-x^2/2)", 1),
        ("7", (0, 1), "0", 0),
        ("x^2.5", (0, 4), "2.5*x^1.5", 7.5),
        ("x^2*sqrt(x)", (0, 4), "5/2*x^(3/2)", 7.5),
        ("(x - 1)^2*sqrt(x - 1)", (1, 5), "5/2*(x - 1)^(3/2)", 7.5),
        ("sqrt(1 + x^2)", (-1, 1), "x/sqrt(1 + x^2)", 1),
        ("abs(x)^3", (-1, 2), "3*x*abs(x)", 12),
        ("x*abs(x)", (-1, 1), "ifelse(x <= 0, -2*x, 2*x)", 2),
        ("max(0, cos(x) - x)^2", (0, 1), "2*(-sin(x) - 1)*max(0, cos(x) - x)", None),
        ("ifelse(x < 1, x^2, 2*x - 1)", (0, 2), "ifelse(x <= 1, 2*x, 2)", 2),
        ("ifelse(x <= 0, 0, x)", (0, 1), "1", 0),
    ],
)
def test_a_derivative_is_simple_and_has_a_tight_constant(
    write, objective, interval, expr, constant
):
    problem = certify(objective, interval)
    assert problem.objective.derivative.expr == expr
    assert constant in (None, problem.objective.derivative.lipschitz)
    for each in (problem, testing.variant(problem, 2)):
        assert each.objective.derivative
        assert faults_of(verify_file, write(each.to_json())) == []


@pytest.mark.parametrize("objective", ["abs(x - 1/2)", "x^1.5", "x*sin(sqrt(x))"])
def test_a_derivative_that_is_not_lipschitz_is_left_out(objective):
    assert certify(objective).objective.derivative is None


@given(formulas(risky=True), st.floats(0.1, 2))
def test_a_written_derivative_agrees_with_mpmath(text, x):
    tree = parse(text)
    slope = written_derivative(tree)
    try:
        value = evaluate(to_prefix(tree), x)
        ours = slope and evaluate(to_prefix(parse(to_text(slope))), x)
        left, right = (
            mp.diff(lambda u: evaluate(to_prefix(tree), u), x, direction=d) for d in (-1, 1)
        )
    except (ZeroDivisionError, TypeError, ValueError):
        return
    if slope and isinstance(value, mp.mpf) and abs(left - right) < 1e-20:
        assert abs(ours - right) <= 1e-12 * max(1, abs(right))


@pytest.mark.parametrize("problem", SHIPPED, ids=by_id)
def test_shipped_derivatives_meet_their_vectors_and_constants(problem):
    for function, written, own in zip(
        problem.functions, problem.document.functions, vectors(problem), strict=True
    ):
        assert (function.derivative is None) == (own["derivative"] is None)
        if function.derivative:
            x, expected = np.array(own["derivative"]["points"]).T
            assert np.abs(function.derivative(x) - expected).max() <= own["derivative"]["tolerance"]
            true = [
                mp.diff(lambda u, f=written: evaluate(f.tree, u), u) for u in x.tolist()[1:-1:3]
            ]
            assert list(map(float, true)) == pytest.approx(expected[1:-1:3], rel=1e-14, abs=1e-14)
            grids = [np.linspace(*span, 200_001) for span in written.domain or [problem.interval]]
            steepest = max(
                np.abs(np.diff(function.derivative(u)) / np.diff(u)).max() for u in grids
            )
            constant = function.derivative.lipschitz
            assert 0.99 * constant <= steepest <= (1 + 1e-7) * constant


@pytest.mark.parametrize("change", [{"expr": "6*x", "tree": ["*", 6, "x"]}, {"lipschitz": 6.001}])
def test_verify_fails_a_wrong_derivative_and_accepts_another_spelling(write, change):
    document = json.loads(certify("3*x^2 - x").to_json())
    document["objective"]["derivative"] |= {"expr": "x*6 - 1", "tree": ["-", ["*", "x", 6], 1]}
    assert faults_of(verify_file, write(json.dumps(document))) == []
    document["objective"]["derivative"] |= change
    assert "objective.derivative" in faults_of(verify_file, write(json.dumps(document)))[0]


def test_calls_of_a_derivative_are_counted_apart_and_draw_on_the_budget():
    f, g = lipbench.load("D01").functions

    def solver(task):
        assert pickle.loads(pickle.dumps(task)).objective.derivative(1.0) == f.derivative(1.0)
        assert task.objective.derivative.lipschitz == 42.25
        (
            task.objective(1.0),
            task.constraints[0].derivative(np.ones(3)),
            task.objective.derivative(0),
        )

    (row,) = lipbench.run(solver, "D01", budget=5).results
    assert (row.counts, row.trace_completed) == ({"f": 1, "g1": 0, "f'": 1, "g1'": 3}, (0,))
    assert "budget of 5" in row.message
    script = (
        "input()\nprint('failed', *(input(f'{a}\\n') for a in ('df 1', 'dg 1 2', 'derivatives')))"
    )
    first, second = lipbench.run([sys.executable, "-uc", script], ["D01", "N01"]).results
    said = [f.derivative(1), g.derivative(2), 42.25, g.derivative.lipschitz]
    assert (list(map(float, first.message.split())), first.evaluations) == (said, 2)
    assert "f has no derivative" in second.message
