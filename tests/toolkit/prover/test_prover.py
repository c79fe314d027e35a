import json
import math
from math import pi, sqrt

import pytest
from flint import ctx

import lipbench
from support import ROOT, certify

SHUBERT = "-(" + " + ".join(f"{k}*sin({k + 1}*x + {k})" for k in range(1, 6)) + ")"


def close(value):
    return pytest.approx(value, rel=1e-12, abs=1e-12)


# Test functions of Hansen, Jaumard and Lu (1992), with the optima usually quoted for them.
@pytest.mark.parametrize(
    ("objective", "interval", "minimizers", "minimum"),
    [
        ("sin(x) + sin(10/3*x)", (2.7, 7.5), [5.145735], -1.899599),
        (SHUBERT, (-10, 10), [-6.774576, -0.491391, 5.791794], -12.031249),
        ("-(16*x^2 - 24*x + 5)*exp(-x)", (1.9, 3.9), [2.868034], -3.85045),
        ("-(1.4 - 3*x)*sin(18*x)", (0, 1.2), [0.96609], -1.48907),
        ("-(x + sin(x))*exp(-x^2)", (-10, 10), [0.67956], -0.824239),
        ("-x*sin(x)", (0, 10), [7.9787], -7.916727),
        ("2*cos(x) + cos(2*x)", ("-pi/2", "2*pi"), [2.09439, 4.18879], -1.5),
        ("sin(x)^3 + cos(x)^3", (0, "2*pi"), [pi, 1.5 * pi], -1),
        ("-x^(2/3) - (1 - x^2)^(1/3)", (0.001, 0.99), [0.707107], -1.587401),
        ("ifelse(x <= 3, (x - 2)^2, 2*log(x - 2) + 1)", (0, 6), [2], 0),
    ],
)
def test_classic_functions_have_their_known_optima(objective, interval, minimizers, minimum):
    problem = certify(objective, interval)
    assert problem.solution.minimizers == pytest.approx(minimizers, abs=5e-5)
    assert problem.solution.f == pytest.approx(minimum, abs=5e-6)
    assert problem.certificate.optimum.unique == (len(minimizers) == 1)


@pytest.mark.parametrize(
    ("objective", "interval", "minimizers", "location", "constant"),
    [
        ("sin(x)", (0, "4*pi"), [1.5 * pi, 3.5 * pi], "interior", 1),
        ("-cos(x)", (0, "2*pi"), [0, 2 * pi], "boundary", 1),
        ("(x^2 - 2)^2", (-2, 2), [-sqrt(2), sqrt(2)], "interior", 16),
        ("sin(x) - 1e-100*x", (0, "4*pi"), [3.5 * pi], "interior", 1),
        ("x^4 - 4*x^3 + 6*x^2 - 4*x + 1", (-1, 2), [1], "interior", 32),
        ("1 + (x - 1/2)^10", (0, 1), [0.5], "interior", 10 / 2**9),
        ("x^2", (0, 1), [0], "boundary", 2),
        ("-x", (0, 0.1), [0.1], "boundary", 1),
        ("min(0, x)", (-1, 1), [-1], "boundary", 1),
        ("x + sin(x)", (0, 7), [0], "boundary", 2),
        ("x^1.5 + x^2", (0, 1), [0], "boundary", 3.5),
        ("x^1.5 - x", (0, 1), [4 / 9], "interior", 1),
        ("abs(x)^1.5", (-1, 1), [0], "interior", 1.5),
        ("x^x", (0.25, 1), [1 / math.e], "interior", 1),
        ("abs(x) - abs(sin(x))", (-1, 1), [0], "interior", 1 - math.cos(1)),
        ("ifelse(x < 0, -1, 1)*x", (-1, 1), [0], "interior", 1),
        ("ifelse(x > 1, log(x), 1 - x)", (-1, 2), [1], "interior", 1),
        ("ifelse(x < 0, 5, x)", (0, 1), [0], "boundary", 1),
        ("-exp(-1e8*(x - 0.123)^2)", (-10, 10), [0.123], "interior", 1e4 * sqrt(2 / math.e)),
        ("sin(500*x) + x", (0, 1), [(2 * pi - math.acos(-1 / 500)) / 500], "interior", 501),
    ],
)
def test_hard_objectives_end_in_a_proof(objective, interval, minimizers, location, constant):
    problem = certify(objective, interval)
    assert problem.solution.minimizers == close(minimizers)
    assert problem.solution.location == location
    assert problem.objective.lipschitz == close(constant)
    for x in problem.solution.minimizers:
        assert lipbench.check(problem, x, tolerance="strict").passed


@pytest.mark.parametrize(
    ("constraints", "ends", "active"),
    [
        (["(x - 0.3)^2 - 2.5e-19"], [0.3 - 5e-10, 0.3 + 5e-10], ("g1",)),
        (["0.3 - x", "x - 0.300000001"], [0.3, 0.300000001], ("g1",)),
        (["(x - 1)^2"], [1, 1], ("g1",)),
        (["1 - sin(x)"], [pi / 2, pi / 2], ("g1",)),
        (["-(x - 1)^2"], [0, 4], ()),
        (["x - 1", "1 - x"], [1, 1], ("g1", "g2")),
        (["2 - x^2", "4 - x^4"], [sqrt(2), 4], ("g1", "g2")),
        (["2 - exp(x)", "log(2) - x"], [math.log(2), 4], ("g1", "g2")),
        (["cos(x) - x", "2*cos(x) - 2*x"], [0.7390851332151607, 4], ("g1", "g2")),
        (["sin(x)"], [0, 0, pi, 4], ("g1",)),
        (["max(0, x - 1)"], [0, 1], ("g1",)),
        (["x^6 - 4*x^3 + 4", "3 - x"], [], None),
        (["(x - 1)^2 + 1e-30"], [], None),
    ],
)
def test_hard_feasible_sets_end_in_a_proof(constraints, ends, active):
    problem = certify("x", (0, 4), *constraints)
    assert [end for span in problem.subregions for end in span] == close(ends)
    if ends:
        assert (problem.solution.x, problem.solution.active) == (close(ends[0]), active)
    else:
        assert float(problem.certificate.least_violation[0]) > 0


def test_every_subregion_of_a_fast_oscillation_is_found():
    problem = certify("-x", (0.001, 1), "sin(300*x)")
    assert problem.subregion_count == 48
    assert problem.subregions[10] == close((21 * pi / 300, 22 * pi / 300))


def test_least_violation_is_enclosed():
    lower, upper = certify("x", (0, 4), "x - 1", "2 - x").certificate.least_violation
    assert 0.4999 < float(lower) <= 0.5 <= float(upper) < 0.5001


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ("ifelse(x <= 1, x, x + 1)", "jumps by 1 at x = 1"),
        ("ifelse(x <= 1, x, x + 1e-100)", "jumps by 1e-100 at x = 1"),
        ("ifelse(x <= 0, 5, x)", "jumps by 5 at x = 0"),
        ("x + ifelse(x < 1, 0, 1) - ifelse(x <= 1, 0, 1)", "jumps by 1 at x = 1"),
        ("1/(x^2 - 2)", "divides by zero at x = 1.41421356237"),
        ("1/(x^2 - 2*x + 1)", "divides by zero at x = 1"),
        ("sin(x)/cos(x)", "divides by zero at x = 1.57079632679"),
        ("x^(-2)", "divides by zero at x = 0"),
        ("sqrt(x)", "unbounded slope at x = 0"),
        ("abs(x - 1)^0.9", "unbounded slope at x = 1"),
        ("log(x)", "not defined at x = 0"),
        ("x + 0*log(x - 1)", "not defined between x = 0 and x = 1"),
        ("(x - 1)^1.5", "not defined between x = 0 and x = 1"),
    ],
)
def test_what_is_undefined_or_not_lipschitz_is_refused_with_its_place(objective, message):
    with pytest.raises(lipbench.RefusedError, match=message):
        certify(objective, (0, 2))


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        (["x", "x*exp(x) - 1", "-x - log(max(x, 0.1))"], "sign of g2 is undecided near x = 0.5671"),
        (["x^(1/pi)*x"], "near x = 0: the argument of a root is zero"),
        (["exp(exp(exp(3*x)))"], "beyond the range of doubles"),
        (["(1e20 + x) - 1e20 + 4*(x - 0.5)^2"], "in doubles, f is far from its true value"),
    ],
)
def test_what_cannot_be_proven_is_undecided_with_place_and_reason(formulas, message):
    with pytest.raises(lipbench.UndecidedError, match=message):
        certify(formulas[0], (0, 2), *formulas[1:])


def test_pieces_that_meet_only_numerically_get_a_stated_bound():
    problem = certify("ifelse(x <= 1, x*sin(2), 2*sin(1)*cos(1)*x^2)", (0, 2))
    (breakpoint,) = problem.certificate.functions[0].breakpoints
    assert 0 < float(breakpoint.jump) <= 1e-40
    assert any("not proven to meet at x = 1" in text for text in problem.certificate.statements)


@pytest.mark.parametrize(
    ("objective", "expected"),
    [("abs(x)", False), ("abs(x)^3", True), ("ifelse(x < 0, x^2, x^3)", True), ("x", True)],
)
def test_differentiability_is_derived(objective, expected):
    assert certify(objective, (-1, 1)).differentiable == expected


def test_work_is_bounded_and_the_bound_can_be_raised():
    precision = ctx.prec
    with pytest.raises(lipbench.UndecidedError, match="budget of 2,000 operations"):
        certify("sin(40*x) + x", budget=2000)
    assert certify("sin(40*x) + x", budget=200_000) == certify("sin(40*x) + x")
    assert ctx.prec == precision


def claims_about_sine(**claims):
    definition = {"id": "s", "interval": [0, 7], "objective": "sin(x)", "constraints": ["1 - x"]}
    return {c.field: c for c in lipbench.check_claims(definition | {"claims": claims})}


def test_true_claims_hold():
    found = claims_about_sine(
        lipschitz={"f": 1, "g1": 5},
        x=4.7124,
        f=-1,
        subregion_count=1,
        location="interior",
        feasible=True,
    )
    assert [claim.status for claim in found.values()] == ["holds"] * 7


def test_false_claims_fail_with_a_witness():
    found = claims_about_sine(
        lipschitz={"f": 0.999999},
        x=4.72,
        f=-1.001,
        subregion_count=2,
        location="boundary",
        feasible=False,
    )
    assert [claim.status for claim in found.values()] == ["fails"] * 6
    u, v = found["f.lipschitz"].witness
    assert abs(math.sin(u) - math.sin(v)) > 0.999999 * abs(u - v)
    assert found["x"].witness == found["f"].witness == close((1.5 * pi,))
    assert claims_about_sine(x=4.72, tolerance=0.01)["x"].status == "holds"


def test_d10_as_printed_is_infeasible(cli):
    done = cli("certify", ROOT / "examples/definitions/d10-as-printed.json")
    assert (done.returncode, json.loads(done.stdout)["feasible"]) == (1, False)
    assert "claim f = 1.474 fails: the problem is infeasible" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ('"interval": [0, 1], "objective": "sqrt(x)"', 1, "f is refused"),
        ('"interval": [0, 1], "objective": "x^x"', 1, "undecided"),
        ('"interval": [0, 1],\n"objective": "x +* 2"', 2, "line 2, objective: column 4"),
        ('"interval": [1, 0], "objective": "x"', 2, "a must be less than b"),
        ('"interval": [0, true], "objective": "x"', 2, "interval[1]: must be a number"),
        ('"interval": [0, NaN], "objective": "x"', 2, "finite constant"),
        ('"interval": [0, "x"], "objective": "x"', 2, "finite constant"),
        ('"interval": [0, 1], "objective": "x", "constraint": ["x"]', 2, "mean 'constraints'"),
        ('"interval": [0, 1], "objective": "x", "objective": "-x"', 2, "duplicate key"),
    ],
)
def test_certify_writes_no_document_without_a_proof(cli, write, text, status, message):
    done = cli("certify", write(f'{{"id": "a", {text}}}', "a.json"))
    assert (done.returncode, done.stdout) == (status, "")
    assert "a.json" in done.stderr
    assert message in done.stderr


def test_a_definition_is_read_as_people_save_it(write):
    text = (
        '// mine\r\n{"id": ["a"], "interval": ["−0,5", "1.5D+00"],'
        '"objective": ["−x"], "constraints": "x − 1"}'
    )
    problem = lipbench.certify(write(text.encode("utf-16")))
    assert (problem.interval, problem.solution.x) == ((-0.5, 1.5), 1)
    long = "0.1000000000000000000000001"
    exact = lipbench.certify(write(f'{{"id": "a", "interval": [{long}, 1], "objective": "x"}}'))
    assert exact.document.interval_exact[0] == long


@pytest.mark.parametrize(("divisor", "subregion"), [("x - 5", (0.5, 1)), ("5 - x", (0, 0.5))])
def test_a_numerator_takes_the_sign_of_its_divisor(divisor, subregion):
    cancelling = "1e9*(exp(9*x)*(x+1) - x*exp(9*x) - exp(9*x))"
    problem = certify("x", (0, 1), f"({cancelling} + x - 0.5)/({divisor})")
    assert problem.subregions == (pytest.approx(subregion, abs=1e-12),)
