"""Radicals at zero, plateaus, isolated points, exact zeros, saturation, and partial problems."""

import json
import math
from math import atan, log, pi, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lipbench
from lipbench import check, testing
from lipbench.experiment.solvers.index import index
from lipbench.experiment.solvers.index_bb import index_bb
from lipbench.prover.documents.verify import verify_file
from support import certify, faults_of

ACKLEY = "-20*exp(-0.2*sqrt(x^2)) - exp(cos(2*pi*x)) + 20 + exp(1)"
TRIPLE = "log(x) + x^2/(2*exp(1)) - 2*x/sqrt(exp(1)) + 1"
# A definition, its first minimizer, and the objective's constant if that has a closed form.
KINDS = [
    (("418.9829 - x*sin(sqrt(abs(x)))", (-500, 500)), 420.968746359982, None),
    (("-sqrt(x)*sin(x)", (0, 10)), 7.917052684666207, None),
    ((ACKLEY, (-32.768, 32.768)), 0, None),
    (("x*sqrt(x) - 3*x", (0, 4)), 4, 3),
    (("(x^2)^(2/3)", (-1, 2)), 0, 4 / 3 * 2 ** (1 / 3)),
    (("sqrt((x - 1)^2)", (0, 3)), 1, 1),
    (("cos(sqrt(x))", (0, 50)), pi**2, 0.5),
    (("sqrt((cos(x) - x)^2)", (0, 3)), 0.7390851332151607, 2),
    (("sqrt(1 - sin(x))", (0, 7)), pi / 2, sqrt(0.5)),
    (("(1 + cos(x))^1.5", (0, "2*pi")), pi, sqrt(8 / 3)),
    (("x^3*sqrt(x^2) - x^4", (-1, 3)), -1, 8),
    (("min(sqrt(x), x)", (0, 3)), 0, 1),
    (("-x", (1, 100), "log(x)/log(10) - 2"), 100, 1),
    (("-x", (1, 8), "x^(1/3) - 2"), 8, 1),
    (("x", (0, 10), "3*sin(x) + 4*cos(x) + 5"), pi + atan(3 / 4), 1),
    (("x", (0, 10), "sin(x) + 2*cos(x) + sqrt(5)"), pi + atan(1 / 2), 1),
    (("-x", (0.1, 5), "exp(x) - 3", "exp(2*x) - 9"), log(3), 1),
    (("-x", (0, 3), "x^3 - 2", "x^6 - 4"), 2 ** (1 / 3), 1),
    (("x", (0, 2), "x^6 - 4*x^3 + 4"), 2 ** (1 / 3), 1),
    (("-x", (0, 1), "sin(x) - 1/3", "7/9 - cos(2*x)"), math.asin(1 / 3), 1),
    (("x", (0, 3), "cos(x) - (1 + sqrt(5))/4", "x - pi/5"), pi / 5, 1),
    (("-x", (1, 3.4), TRIPLE), math.exp(0.5), 1),
    (("x", (0, 3), "x^2 - 2", "2 - x^2"), sqrt(2), 1),
    (("x", (0, 10), "sin(x) - 0.5", "0.5 - sin(x)"), pi / 6, 1),
    (("x", (0, "2*pi"), "-sin(x)", "-cos(x)", "sin(2*x) - 0.5"), 0, 1),
    (("(x - 2.6)^2", (0.5, 5.5), "sin(pi*x)^2"), 3, 5.8),
    (("log(1 + exp(x))", (-100, 100)), -100, 1),
    (("log((exp(x) + exp(-x))/2)", (-500, 500)), 0, 1),
    (("(exp(x) - exp(-x))/(exp(x) + exp(-x))", (-50, 50)), -50, 1),
]
PLATEAUS = [
    (("max(0, 1 - x)", (-2, 3)), [(1, 3)]),
    (("abs(x - 1) + abs(x - 2)", (-3, 5)), [(1, 2)]),
    (("max(-0.5, sin(x))", (0, 10)), [(7 * pi / 6, 11 * pi / 6), (19 * pi / 6, 10)]),
    (("1", (0, 1)), [(0, 1)]),
    (("sin(2*x) - 2*sin(x)*cos(x)", (0, 5)), [(0, 5)]),
    (("max(x^2, 2)", (-3, 3), "1 - x^2"), [(-sqrt(2), -1), (1, sqrt(2))]),
    (("min(max(0, 1 - x), (x + 1)^2)", (-2, 3)), [(1, 3)]),
]


def assert_holds_up(problem, write):
    for each in (problem, testing.variant(problem, 1), testing.variant(problem, 2)):
        assert faults_of(verify_file, write(each.to_json())) == []
        for tolerance in ("default", "strict", "paper"):
            for x in each.solution.minimizers:
                result = check(each, x, f=each.solution.f, trace=[x], tolerance=tolerance)
                assert (result.passed, result.trials_to_target) == (True, 1)


@pytest.mark.parametrize(("definition", "x", "constant"), KINDS, ids=lambda value: str(value)[:40])
def test_each_kind_ends_in_a_proof(write, definition, x, constant):
    problem = certify(*definition)
    assert problem.solution.x == pytest.approx(x, rel=1e-12, abs=1e-12)
    assert constant is None or problem.objective.lipschitz == pytest.approx(constant, rel=1e-12)
    assert_holds_up(problem, write)


@pytest.mark.parametrize(
    ("constraints", "count"),
    [
        (["3*sin(x) + 4*cos(x) + 5 + 1e-90"], 0),
        (["x^3 - 2", "4 + 1e-90 - x^6"], 0),
        (["exp(x) - 3", "9 - exp(2*x)"], 1),
    ],
)
def test_a_near_miss_is_no_exact_zero(constraints, count):
    assert certify("x", (0, 5), *constraints).subregion_count == count


@pytest.mark.parametrize(
    "objective", ["x*sin(sqrt(abs(x - 1)))", "(x^2)^(1/3)", "x*sqrt(4 - x^2)", "sin(x)/x"]
)
def test_a_root_of_zero_that_is_steep_stays_refused(objective):
    with pytest.raises(lipbench.RefusedError):
        certify(objective, (0, 2))


@pytest.mark.parametrize(("definition", "intervals"), PLATEAUS, ids=lambda value: str(value)[:40])
def test_a_plateau_is_listed_and_all_of_it_passes(write, definition, intervals):
    problem = certify(*definition)
    assert np.array(problem.solution.intervals) == pytest.approx(np.array(intervals), abs=1e-12)
    assert problem.certificate.optimum.ties_proven
    assert_holds_up(problem, write)
    for each in (problem, testing.variant(problem, 1)):
        for lo, hi in each.solution.intervals:
            result = check(each, 0.3 * lo + 0.7 * hi, tolerance="strict")
            assert (result.passed, result.distance) == (True, 0)


def test_claims_and_plots_know_a_plateau():
    def status(**claims):
        definition = {
            "id": "a",
            "interval": [-2, 3],
            "objective": "max(0, 1 - x)",
            "claims": claims,
        }
        return lipbench.check_claims(definition)[0].status

    assert [status(x=x) for x in (2, 0.99995, 0.9)] == ["holds", "holds", "fails"]
    assert {status(location=where) for where in ("interior", "boundary")} == {"holds"}
    lines = lipbench.plot(certify("max(0, 1 - x)", (-2, 3))).axes[0].lines
    assert [[1, 0], [3, 0]] in [
        line.get_xydata().tolist() for line in lines if line.get_linewidth() == 5
    ]


def test_an_isolated_point_is_marked_and_a_solver_within_tolerance_passes():
    problem = certify("x", (0, 3), "x^2 - 2", "2 - x^2")
    assert (problem.subregions, problem.certificate.subregions[0].rounded) == (
        ((sqrt(2),) * 2,),
        True,
    )
    assert any("the nearest double is stored" in text for text in problem.certificate.statements)
    assert [check(problem, x).passed for x in (1.4142136, 1.4142135, 1.4143)] == [True, True, False]
    assert check(problem, math.nextafter(sqrt(2), 0), tolerance="strict").passed


LOGARITHM = ("log(x) + sin(5*x)", (-2, 4), "1/2 - x")


@pytest.mark.parametrize(
    ("definition", "constant"),
    [
        (LOGARITHM, 5.79739195593009),
        (("1/x", (-2, 2), "1/4 - x^2"), 4),
        (("ifelse(x < 0, 0, 5) + x", (-2, 2), "1 - x^2"), 3.5),  # across the gap
        (("x", (-2, 2), "1 - x^2", "log(x^2) - 1/2"), 1),
        (("(x - 1)^1.5 - x", (-2, 4), "1 - x"), 1.5 * sqrt(3) - 1),
        (("log(x)", (-3, 3), "x^2 - 2", "2 - x^2", "-x"), 0),
    ],
)
def test_a_partial_problem_needs_each_function_only_on_its_domain(write, definition, constant):
    problem = certify(*definition, partial=True)
    assert problem.objective.lipschitz == pytest.approx(constant, rel=1e-12)
    assert problem.document.objective.domain == problem.subregions
    assert_holds_up(problem, write)


def test_a_refusal_suggests_partial_only_where_that_helps():
    with pytest.raises(lipbench.RefusedError, match='"partial": true'):
        certify(*LOGARITHM)
    with pytest.raises(lipbench.RefusedError) as caught:
        certify("log(x)", (-2, 4), "x - 3")
    assert "partial" not in str(caught.value)


def test_the_oracle_harness_and_plots_keep_to_the_domains(cli, write):
    problem = certify(*LOGARITHM, "log(x) - 1", partial=True)
    assert "g1 is violated by 1.5" in check(problem, -1.0).explanation
    for solver in (index, index_bb):
        assert testing.assert_solves(solver, problem).passed
    assert "run index" in lipbench.run("pijavskii", problem).results[0].message
    x, y = next(
        line for line in lipbench.plot(problem).axes[0].lines if line.get_label() == "f"
    ).get_data()
    assert (x[~np.isnan(y)].min(), x[~np.isnan(y)].max()) == problem.subregions[0]
    document = json.loads(problem.to_json())
    document["constraints"][1]["domain"] = [[0.4, 4.0]]
    assert faults_of(verify_file, write(json.dumps(document)))
    empty = certify("log(x)", (-2, 2), "1 - x", "3 - log(x)", "sqrt(-x)", partial=True)
    assert "g2 is at least 2.306" in cli("show", write(empty.to_json())).stdout


def test_a_claim_about_a_partial_function_fails_across_a_gap():
    definition = {
        "id": "a",
        "interval": [-2, 2],
        "objective": "ifelse(x < 0, 0, 5)",
        "partial": True,
    }
    definition |= {"constraints": ["1 - x^2"], "claims": {"lipschitz": {"f": 2}}}
    (claim,) = lipbench.check_claims(definition)
    assert (claim.status, claim.witness) == ("fails", (-1, 1))


PARTIAL = certify("1/x", (-2, 2), "1/4 - x^2", partial=True)


@settings(max_examples=30)
@given(st.data())
def test_the_kit_keeps_to_the_domains(data):
    u, v = data.draw(testing.close_pairs(PARTIAL, "f"))
    assert abs(PARTIAL.objective(u) - PARTIAL.objective(v)) <= 4 * abs(u - v) + 1e-15
