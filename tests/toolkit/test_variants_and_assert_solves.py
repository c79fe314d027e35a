import json
import unittest

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import lipbench
from lipbench import testing
from lipbench.experiment.solvers.baseline import pijavskii
from lipbench.prover.documents.certify import definition_of, prove
from lipbench.prover.documents.verify import verify_file
from support import PROBLEMS, by_id, certify, faults_of


@pytest.mark.parametrize("problem", PROBLEMS, ids=by_id)
def test_the_prover_confirms_a_variants_derived_answers(problem, write):
    for seed in (0, 1):
        variant = testing.variant(problem, seed)
        assert variant.certificate.derived_from == problem.id
        assert variant.subregion_count == problem.subregion_count
        assert faults_of(verify_file, write(variant.to_json())) == []
        if variant.solution:
            assert lipbench.check(variant, variant.solution.x, tolerance="strict").passed


@pytest.mark.parametrize("seed", range(6))
def test_variants_of_several_minimizers_and_of_variants(seed):
    original = certify("-cos(x)", (0, 7), "x - 6.5")
    variant = testing.variant(testing.variant(original, seed), seed)
    proven = prove(definition_of(variant.document)).document.solution
    assert variant.solution.minimizers == pytest.approx(proven.minimizers, abs=1e-12)
    assert variant.solution.location == proven.location


def test_a_tampered_variant_fails_verify(write):
    document = json.loads(testing.variant("D01", 0).to_json())
    document["objective"]["lipschitz"] *= 1.000001
    assert "objective.lipschitz" in faults_of(verify_file, write(json.dumps(document)))[0]


def test_a_seed_fixes_a_variant_and_seeds_differ():
    assert testing.variant("N03", 7) == testing.variant("N03", 7)
    variants = [testing.variant("N03", seed) for seed in range(12)]
    assert len({variant.solution.x for variant in variants}) == 12
    assert {"x >= " in variant.objective.expr for variant in variants} == {True, False}


@given(st.data(), testing.problems(feasible=True))
def test_strategies_keep_their_promises(data, problem):
    a, b = problem.interval
    assert a <= data.draw(testing.points(problem)) <= b
    assert problem.evaluate_ordered(data.draw(testing.feasible_points(problem))).name == "f"
    u, v = data.draw(testing.close_pairs(problem))
    assert a <= min(u, v) < max(u, v) <= b
    assert abs(u - v) <= (b - a) / 15


@settings(max_examples=15)
@given(testing.variants())
def test_a_global_solver_passes_on_variants(problem):
    assert testing.assert_solves(pijavskii, problem).passed


def test_a_solver_that_has_memorised_the_answers_fails_on_a_variant():
    def memorised(task):
        return lipbench.load(task.id[:3]).solution.x

    testing.assert_solves(memorised, "D07")
    with pytest.raises(AssertionError, match="D07-v1"):
        testing.assert_solves(memorised, testing.variant("D07", 1))


def test_a_failure_is_explained():
    with pytest.raises(AssertionError) as caught:
        testing.assert_solves(lambda _: -2.0, "D01")
    for part in (
        "D01: suboptimal",
        "above f*",
        "returned  x = -2.0",
        "expected  x = 1.0573",
        "another subregion",
    ):
        assert part in str(caught.value)
    with pytest.raises(AssertionError, match="ZeroDivisionError") as caught:
        testing.assert_solves(lambda _: 1 / 0, "D11")
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


D01 = lipbench.load("D01")

X, F = D01.solution.x, D01.solution.f


@pytest.mark.parametrize(
    ("signal", "kind"),
    [
        (lambda: pytest.importorskip("no_such_solver"), pytest.skip.Exception),
        (lambda: pytest.skip("later"), pytest.skip.Exception),
        (lambda: pytest.xfail("known"), pytest.xfail.Exception),
        (lambda: unittest.TestCase().skipTest("later"), unittest.SkipTest),
        (lambda: pytest.fail("wrong"), AssertionError),
    ],
)
def test_a_skip_inside_the_solver_reaches_pytest(signal, kind):
    with pytest.raises(kind):
        testing.assert_solves(lambda _: signal(), D01)


@given(st.booleans())
def test_an_assumption_inside_the_solver_reaches_hypothesis(is_wanted):
    testing.assert_solves(lambda _: assume(is_wanted) and X, D01)
