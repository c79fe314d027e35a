"""The data's numbers, tested by a search that does not use the prover.

Each test is also shown to fail for a claim that is slightly wrong.
"""

import pytest
from hypothesis import Phase, find, settings

import lipbench
from lipbench import testing
from lipbench.loader.problem import formulas_of
from lipbench.testing import assert_lipschitz, assert_minimum, assert_subregions
from lipbench.testing.witnesses import against_constant
from support import PROBLEMS, SHIPPED, by_id, edited, functions_of


def on(problems):
    """Run a test on each of the problems. Beyond the 22, it is a slow one."""
    cases = [pytest.param(p, marks=() if p in PROBLEMS else pytest.mark.slow) for p in problems]
    return pytest.mark.parametrize("problem", cases, ids=by_id)


on_all_shipped = on(SHIPPED)
# The scan cannot find an isolated feasible point that is not a double, so such problems are left
# out.
on_those_with_room = on(p for p in SHIPPED if all(lo < hi for lo, hi in p.subregions))


def without_answers(problem):
    """The problem without its stored answers, so that the search cannot use them as hints."""
    bare = edited(problem, certificate=None, subregions=(), solution=None)
    return lipbench.Problem(bare.document, _tame=True)


@on_all_shipped
def test_no_slope_is_above_its_constant(problem):
    assert_lipschitz(problem)


@on_all_shipped
def test_no_feasible_point_beats_the_stored_minimum(problem):
    assert_minimum(problem)


@on_all_shipped
def test_a_point_is_feasible_exactly_when_it_lies_in_a_subregion(problem):
    assert_subregions(problem)


@on_all_shipped
def test_a_constant_a_tenth_of_a_percent_too_small_is_caught_with_no_stored_answer(problem):
    blind = without_answers(problem)
    for function in (function for function in functions_of(blind) if function.lipschitz):
        with pytest.raises(AssertionError, match=f"{function.name} has the slope"):
            assert_lipschitz(blind, function, function.lipschitz * 0.999)


@on_those_with_room
def test_a_raised_minimum_is_caught_with_no_stored_answer(problem):
    blind = without_answers(problem)
    if problem.feasible:
        with pytest.raises(AssertionError, match="is below the minimum"):
            assert_minimum(blind, problem.solution.f + max(1e-8, 1e-12 * abs(problem.solution.f)))
    with pytest.raises(AssertionError, match="infeasible"):
        assert_minimum(blind, None if problem.feasible else 0.0)


@on_those_with_room
def test_each_missing_subregion_is_caught_with_no_stored_answer(problem):
    blind = without_answers(problem)
    for missing in problem.subregions:
        with pytest.raises(AssertionError, match="is feasible, but"):
            assert_subregions(blind, [span for span in problem.subregions if span != missing])
    if not problem.feasible:
        with pytest.raises(AssertionError, match="is in the subregion"):
            assert_subregions(blind, [problem.interval])


@pytest.mark.parametrize("problem", PROBLEMS, ids=by_id)
def test_the_hint_of_the_certificate_finds_a_hundredth_of_a_percent(problem):
    for formula in formulas_of(problem):
        assert find(
            testing.close_pairs(problem, formula.name),
            lambda pair, f=formula: against_constant(f, f.lipschitz * 0.9999, pair),
            settings=settings(phases=[Phase.generate]),
        )


def test_the_printed_optimum_of_d05_is_caught():
    problem = lipbench.load("D05")
    for printed in (problem.published.f, problem.objective(problem.published.x)):
        with pytest.raises(AssertionError, match="is below the minimum"):
            assert_minimum(problem, printed)


@pytest.mark.slow
def test_the_search_finds_every_wrong_constant_of_the_paper():
    wrong, found = set(), set()
    for problem in PROBLEMS:
        wrong |= {(problem.id, e.field) for e in problem.errata if e.witness}
        for name, printed in problem.published.lipschitz.items():
            if (problem.id, f"{name}.lipschitz") in wrong:
                with pytest.raises(AssertionError, match="has the slope"):
                    assert_lipschitz(without_answers(problem), name, printed)
                found.add((problem.id, name))
    assert len(found) == len(wrong) == 37
