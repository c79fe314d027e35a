import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import handwritten
import lipbench
import schemas
from lipbench.loader.formats.definition import Definition
from lipbench.loader.function import Formula
from lipbench.loader.jsontext import dumps
from lipbench.prover.documents.certify import definition_of, prove
from lipbench.validation import MODELS
from reference import evaluate, mp
from support import FEASIBLE, FUNCTIONS, PROBLEMS, ROOT, by_id, stored, vectors


def test_each_series_is_made_up_as_the_paper_says():
    for letter in "DN":
        series = [p for p in PROBLEMS if p.id[0] == letter]
        assert [p.id for p in series] == [f"{letter}{n:02}" for n in range(1, 12)]
        assert [len(p.constraints) for p in series] == [1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 2]
        assert [p.feasible for p in series] == [True] * 10 + [False]
        assert {p.differentiable for p in series} == {letter == "D"}


@pytest.mark.parametrize("problem", PROBLEMS, ids=by_id)
def test_formulas_equal_a_second_transcription(problem):
    x = np.linspace(*problem.interval, 301)
    pairs = zip(handwritten.SCALAR[problem.id], handwritten.ARRAY[problem.id], strict=True)
    for ours, (scalar, array) in zip(problem.functions, pairs, strict=True):
        np.testing.assert_allclose(ours(x), [scalar(v) for v in x.tolist()], rtol=0, atol=1e-12)
        np.testing.assert_allclose(ours(x), array(x), rtol=0, atol=1e-12)


@pytest.mark.parametrize("problem", FEASIBLE, ids=by_id)
def test_stored_points_are_feasible_without_tolerance_in_either_transcription(problem):
    points = [problem.solution.x, *(end for span in problem.subregions for end in span)]
    for constraint in (*problem.constraints, *handwritten.SCALAR[problem.id][1:]):
        assert max(map(constraint, points)) <= 0
    for constraint in problem.constraints:
        assert constraint(np.array(points)).max() <= 0


@pytest.mark.parametrize("problem", PROBLEMS, ids=by_id)
def test_vectors_are_correctly_rounded_values_of_the_trees(problem):
    document = stored(f"data/v1/problems/{problem.id}.json")
    for function, own in zip(
        [document["objective"], *document["constraints"]], vectors(problem), strict=True
    ):
        for x, value in own["points"]:
            assert float(mp.chop(evaluate(function["tree"], x), 1e-55)) == value


@pytest.mark.parametrize("problem", PROBLEMS, ids=by_id)
def test_callables_meet_the_vectors_which_cover_the_hard_places(problem):
    proofs = problem.certificate.functions
    for function, own, proof in zip(problem.functions, vectors(problem), proofs, strict=True):
        x, expected = np.array(own["points"]).T
        assert 0 < own["tolerance"] < 1e-12
        for values in (function(x), [function(v) for v in x.tolist()]):
            assert np.abs(values - expected).max() <= own["tolerance"]
        marks = {*problem.interval, *(end for span in problem.subregions for end in span)}
        assert marks | set(problem.solution.minimizers if problem.solution else ()) <= set(x)
        for breakpoint in proof.breakpoints:
            offsets = x - float(breakpoint.x[0])
            assert ((offsets > 0) & (offsets < 1e-14)).any()
            assert ((offsets < 0) & (offsets > -1e-14)).any()


def test_constants_are_upper_bounds_within_a_billionth_and_all_pieces_meet_exactly():
    for problem in PROBLEMS:
        for function, proof in zip(problem.functions, problem.certificate.functions, strict=True):
            lower, upper = map(Fraction, proof.lipschitz)
            assert upper <= function.lipschitz <= lower * (1 + Fraction(1, 10**9))
            assert upper <= Fraction(repr(function.lipschitz))
            assert {breakpoint.jump for breakpoint in proof.breakpoints} <= {"0"}


def test_each_of_the_37_constants_that_are_too_small_has_a_counterexample():
    refuted = 0
    for problem, function in FUNCTIONS:
        printed = problem.published.lipschitz[function.name]
        errata = [
            e for e in problem.errata if e.field == f"{function.name}.lipschitz" and e.witness
        ]
        assert len(errata) == (printed < function.lipschitz * (1 - 1e-12))
        for erratum in errata:
            u, v = erratum.witness
            tree = next(f.tree for f in problem.document.functions if f.name == function.name)
            assert problem.interval[0] <= u < v <= problem.interval[1]
            assert abs(evaluate(tree, v) - evaluate(tree, u)) > mp.mpf(repr(printed)) * (
                mp.mpf(v) - u
            )
            refuted += 1
    assert refuted == 37


def test_only_the_known_errata_depart_from_the_paper():
    departures = Counter()
    for p in FEASIBLE:
        printed = p.published
        assert p.solution.location == printed.location
        assert p.certificate.optimum.unique
        assert -1e-8 < printed.f - p.solution.f < (2e-3 if p.id == "D05" else 7.9e-4)
        departures[p.id] += p.subregion_count != printed.subregion_count
        departures[p.id] += abs(p.solution.x - printed.x) > 1e-4
    assert +departures == {"D05": 1, "D10": 2}
    assert lipbench.load("D10").solution.x == pytest.approx(5 * math.pi / 4 + 0.3, abs=1e-15)


def test_the_errata_notes_say_what_is_so():
    d05, d10 = lipbench.load("D05"), lipbench.load("D10")
    assert d05.subregions[0][0] == pytest.approx(d05.published.x, abs=1e-4)
    assert d05.objective(d05.published.x) == pytest.approx(-1.109, abs=5e-4)
    assert d10.subregions[0] == pytest.approx((1.277, 1.354), abs=5e-4)
    fields = definition_of(d10.document).model_dump()
    rough = prove(Definition(**fields | {"objective": d10.objective.expr.replace("pi", "3.14")}))
    assert rough.document.solution.x == pytest.approx(d10.published.x, abs=1e-5)
    assert rough.document.objective.lipschitz == pytest.approx(12.442132, rel=1e-5)
    printed_g2 = Formula("g2", d10.errata[0].printed).evaluate
    assert printed_g2(1.0) == pytest.approx(d10.constraints[1](1.0) + 1)


@pytest.mark.parametrize("kind", MODELS)
def test_schema_is_current_and_describes_every_field(kind):
    from jsonschema import Draft202012Validator

    schema = schemas.generate(kind)
    assert (ROOT / f"schema/v1/{kind}.schema.json").read_text() == dumps(schema)
    Draft202012Validator.check_schema(schema)
    for model in (schema, *schema["$defs"].values()):
        for name, field in model.get("properties", {}).items():
            assert field.get("description"), name
