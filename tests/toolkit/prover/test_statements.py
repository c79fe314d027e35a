"""Claims, ties and `verify` say only what is proven, whatever the state of the process."""

import decimal
import json
import math
from fractions import Fraction
from math import pi

import numpy as np
import pytest
from flint import arb, ctx
from hypothesis import given
from hypothesis import strategies as st

import lipbench
from lipbench import testing
from lipbench.loader import numerals
from lipbench.loader.expression.parser import parse
from lipbench.prover.arithmetic.effort import StuckError, proving
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.documents.verify import verify_file
from lipbench.validation import validate_file
from support import ROOT, certify, faults_of

BUMP = ("sin(x) + exp(-x^2)", (0, 100))
# Beyond x = 107, the minima differ by less than any precision that the prover uses.
FAR_BUMP = ("sin(x) + exp(-x^2)", (0, 130))


def claim(objective, interval, **claims):
    definition = {"id": "a", "interval": interval, "objective": objective, "claims": claims}
    (result,) = lipbench.check_claims(definition)
    return result


@pytest.mark.parametrize(
    ("objective", "interval", "count"),
    [
        ("sin(x)", (0, 100), 16),
        ("(x^2 - 1)^2", (-2, 2), 2),
        ("sin(x^2)", (0, 6), 5),
        ("x^2/10 + cos(3*x)", (-3, 4), 2),
        ("sin(2*x + 1) + 2*sin(3*x + 2)", (-10, 10), 3),
        ("abs(x^2 - 2)", (-2, 2), 2),
    ],
)
def test_ties_are_proven_by_exact_values_or_symmetry(objective, interval, count):
    problem = certify(objective, interval)
    assert (len(problem.solution.minimizers), problem.certificate.optimum.ties_proven) == (
        count,
        True,
    )
    assert claim(objective, interval, x=problem.solution.minimizers[-1]).status == "holds"


def test_more_precision_breaks_a_near_tie():
    problem = certify(*BUMP)
    assert problem.solution.minimizers == pytest.approx([63 * pi / 2], rel=1e-15)
    assert problem.certificate.optimum.unique
    assert [claim(*BUMP, x=x).status for x in (17.27876, "63*pi/2")] == ["fails", "holds"]
    assert certify("x^2/10 + cos(3*x) + 1e-200*x", (-3, 4)).solution.minimizers[-1] < 0


@pytest.mark.slow
def test_a_tie_that_is_left_is_marked_and_leaves_claims_undecided():
    problem = certify(*FAR_BUMP)
    assert problem.certificate.optimum.ties_proven is False
    assert testing.variant(problem, 1).certificate.optimum.ties_proven is False
    assert {claim(*FAR_BUMP, x=x).status for x in problem.solution.minimizers} == {"undecided"}
    assert claim(*FAR_BUMP, x=17.27876).status == "fails"
    assert claim(*FAR_BUMP, location="interior").status == "holds"
    assert claim(*FAR_BUMP, f=-1).status == "holds"


def test_claims_do_not_depend_on_units():
    assert [claim("1e-6*sin(x)", (0, 7), f=f).status for f in (1e-6, -1e-6)] == ["fails", "holds"]
    found = [claim("sin(1e7*x)", (0, 1e-6), x=x).status for x in (1.57e-7, 4.712e-7)]
    assert found == ["fails", "holds"]
    assert claim("1e-6*sin(x)", (0, 7), f=1e-6, tolerance=1e-4).status == "holds"


def test_a_claim_means_its_digits(cli):
    text = (
        '{"id": "a", "interval": [0, 1], "objective": "22*x", "claims": {"lipschitz": {"f": %s}}}'
    )
    for written, status in [
        ("21.9999999999999999", "fails"),
        ('"21.9999999999999999"', "fails"),
        ("21." + "9" * 100, "fails"),
        ("22", "holds"),
        ("22.0000000000000001", "holds"),
    ]:
        said = cli("certify", "-", stdin=text % written).stderr
        assert f"f.lipschitz = {written.strip(chr(34))} {status}" in said


def test_an_upper_bound_is_not_called_the_least_constant():
    reason = claim("log(1 + exp(x))", (-50, 50), lipschitz={"f": 2}).reason
    lower, upper = map(Fraction, reason.removeprefix("the least constant is in [")[:-1].split(", "))
    assert lower < 1 - Fraction(math.exp(-50)) < upper
    assert claim("22*x", (0, 1), lipschitz={"f": 23}).reason == "the least constant is 22"


def test_a_hostile_decimal_context_and_numpy_state_change_nothing():
    def work():
        variant = testing.variant(certify("abs(x - 1/3)*1.23456789e-9", (0, 1)), 5)
        return variant.to_json(), lipbench.check(variant, trace=[math.inf, 1e308, 1e-320])

    expected = work()
    traps = [decimal.FloatOperation, decimal.Inexact, decimal.Rounded]
    with (
        decimal.localcontext(prec=2, Emin=-3, Emax=3, capitals=0, traps=traps),
        np.errstate(all="raise"),
    ):
        assert work() == expected


@given(st.fractions().filter(bool), st.integers(-330, 330), st.integers(1, 30), st.booleans())
def test_a_decimal_is_the_nearest_one_on_the_chosen_side(value, power, digits, upward):
    value *= Fraction(10) ** power
    written = decimal.Decimal(numerals.decimal(value, digits, upward))
    excess = (Fraction(written) - value) * (1 if upward else -1)
    assert 0 <= excess < Fraction(10) ** (written.adjusted() - digits + 1)
    assert len("".join(map(str, written.as_tuple().digits)).rstrip("0")) <= digits


def test_a_decimal_has_an_exponent_only_if_it_is_tiny_or_has_too_few_digits():
    values = ("0", "1/3", "-1/3", "120", "1200", "0.000001", "0.0000001")
    written = [numerals.decimal(Fraction(value), 3, True) for value in values]
    assert written == ["0", "0.334", "-0.333", "120", "1.2e+3", "0.000001", "1e-7"]


@pytest.mark.parametrize(
    "text",
    [
        "0.62*sin(2*pi*(0.2*x + 0.272)) - cos(3 - x/7)*pi + 2*(x - sin(x))/3 - 1",
        "-(cos(x) - cos(x)) + sin(1e6*x)",
        "sin(sin(x)) + cos(x)",
        "x*sin(x) + cos(2*x)",
        "3/(2 + x^2) + sin(x)/(x + 3)/3",
    ],
)
@pytest.mark.parametrize("radius", [0.5, 1e-4, 1e-30])
def test_the_quick_series_hold_the_true_ones(text, radius):
    with proving():
        at_centre, over_box = smooth(parse(text)).expansions(arb(1.25), arb(1.25, radius))
        for found, x in ((at_centre, 1.25), (over_box, 1.25), (over_box, 1.25 - radius)):
            for k, true in enumerate(smooth(parse(text)).coefficients(arb(x), 7)):
                assert found[k].overlaps(true)
        assert at_centre[0].rad() < radius / 1e6 * max(1, abs(at_centre[1]))


def test_a_truncated_series_is_not_padded_with_zeros():
    with proving():
        function = smooth(parse("exp(x)"))
        ctx.cap = 2
        with pytest.raises(StuckError):
            function.coefficients(arb(0), 5)


def test_a_minimizer_beside_a_gap_narrower_than_doubles():
    problem = certify("1e-9*(x - 1 + 1e-20)^2", (0, 2), "1e-34 - (x - 1)^2")
    assert problem.solution.x == problem.subregions[0][1] < 1 < problem.subregions[1][0]


def test_an_exponent_that_is_huge_on_a_piece_meets_the_limit():
    with pytest.raises(lipbench.UndecidedError, match="exponent is beyond the limit"):
        certify("(x/2 + 0.1)^max(x, (10^1000)^2)")


LENNARD_JONES = ("4*1.65e-21*((3.4e-10/x)^12 - (3.4e-10/x)^6)", (3e-10, 1e-9))


@pytest.mark.parametrize("derived_from", [None, "anything"])
@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"solution.f": 5e-13, "certificate.optimum.f": ["5e-13", "5e-13"]}, "optimum.f"),
        ({"solution.f": 5e-13}, "solution.f"),
        ({"solution.x": 3.82e-10, "solution.minimizers": [3.82e-10]}, "minimizers"),
        ({"certificate.statements": ["No point is feasible."]}, "statements"),
        ({"certificate.functions.0.steepest": 42.0}, "steepest"),
        ({"certificate.functions.0.steepest": 5e-10}, "steepest"),
        ({"certificate.functions.0.not_finite_at": 5e-10}, "not_finite_at"),
        (
            {"certificate.functions.0.lipschitz": ["0", "1e-10"], "objective.lipschitz": 1.1e-10},
            "lipschitz",
        ),
        ({"subregions": [[3e-10, 9.999e-10]]}, "subregions"),
        ({"differentiable": False}, "differentiable"),
    ],
)
def test_verify_fails_a_false_figure_however_small_the_units(write, changes, field, derived_from):
    document = json.loads(certify(*LENNARD_JONES).to_json())
    for path, value in (changes | {"certificate.derived_from": derived_from}).items():
        *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
        target = document
        for step in steps:
            target = target[step]
        target[last] = value
    assert field in faults_of(verify_file, write(json.dumps(document)))[0]


def test_verify_fails_a_tie_that_is_wrongly_called_proven(write):
    document = json.loads(certify(*FAR_BUMP).to_json())
    document["certificate"]["optimum"]["ties_proven"] = True
    assert "ties_proven" in faults_of(verify_file, write(json.dumps(document)))[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "definition",
    [("exp(-x^2)", (-30, 40)), ("exp(-x^2)", (-300, 400)), LENNARD_JONES, BUMP, ("22*x", (0, 1))],
)
def test_verify_accepts_true_variants(write, definition):
    problem = certify(*definition)
    for seed in range(4):
        assert faults_of(verify_file, write(testing.variant(problem, seed).to_json())) == []


@pytest.mark.parametrize(
    "path",
    sorted(ROOT.glob("tests/stored/*/[pb]*.json")),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_verify_accepts_what_each_release_stored(path):
    assert faults_of(verify_file, path) == []


@pytest.mark.parametrize("written", ["x<-1", "x < --(-1)", "x < -1\n", "x < −1", "x < -1**1"])
def test_a_spelling_that_r_or_octave_misreads_is_invalid_and_is_respelt_on_loading(write, written):
    tidy = written.replace("−", "-").replace("**", "^").replace("--(-1)", "-(-(-1))")
    document = json.loads(certify(f"ifelse({tidy}, -x, x + 2)", (-2, 2)).to_json())
    expected = document["objective"]["expr"]
    document["objective"]["expr"] = f"ifelse({written}, -x, x + 2)"
    path = write(json.dumps(document))
    ((_, (fault,)),) = validate_file(path)
    assert "objective.expr: R or Octave would misread" in fault
    assert lipbench.load(path).objective.expr == expected
