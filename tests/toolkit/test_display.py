"""How problems, functions and results are printed."""

import pickle
import pydoc

import pytest
from hypothesis import given

import lipbench
from lipbench import testing
from support import certify

D01 = lipbench.load("D01")

X, F = D01.solution.x, D01.solution.f


def test_a_function_shows_its_name_formula_and_constant():
    shown = f"<f(x) = {D01.objective.expr}, Lipschitz constant 8.66666666666667>"
    assert repr(D01.objective) == f"<bound method f of {shown}>"
    assert repr(D01.constraints[0].derivative).startswith("<g1'(x) = ")
    assert f"f(x) = {D01.objective.expr}" in pydoc.plain(pydoc.render_doc(D01.objective))
    assert pickle.loads(pickle.dumps(D01.objective))(X) == D01.objective(X)


def test_a_notebook_shows_a_problems_formulas_and_solution():
    shown = D01._repr_markdown_()
    assert r"$$\min_{x \in [-2.5, 1.5]} f(x) = " in shown and "$$g_{1}(x) = " in shown
    assert shown.endswith(f"The minimum is {F!r}, at x = {X!r} (boundary).")
    assert lipbench.load("D11")._repr_markdown_().endswith("It is infeasible.")
    assert "<code>&#60;b&#62;&#36;</code>" in certify("x", id="<b>$")._repr_markdown_()


@pytest.mark.slow
def test_a_result_and_a_problem_print_as_one_line():
    assert str(lipbench.check("D01", 1.05739)) == "D01: pass, optimal; x = 1.05739, gap = 3.91e-05"
    assert repr(lipbench.check("D11", status="failed", solver="s")) == (
        "<Result D11: FAIL, no_solution; the solver reports that it failed>"
    )

    @given(testing.variants(testing.problems(feasible=True)))
    def fails(problem):
        assert not problem.feasible

    with pytest.raises(AssertionError) as caught:
        fails()
    assert "problem=<Problem 'D01-v0'>" in "".join(caught.value.__notes__)
