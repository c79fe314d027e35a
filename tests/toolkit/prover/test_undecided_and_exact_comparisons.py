"""The prover on rare paths: each ends in the right answer, or says why there is none."""

import math

import pytest
from flint import arb

import lipbench
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import to_prefix
from lipbench.prover.arithmetic import exact, forms
from lipbench.prover.arithmetic.effort import explaining, proving
from lipbench.prover.arithmetic.exact_points import Point, at_form, compare, sharpened, sign_at
from lipbench.prover.proofs import ties
from reference import evaluate
from support import certify


@pytest.mark.parametrize(
    ("definition", "reason"),
    [
        (("max(0, abs(x - 1/3) - 1e-25)",), "a flat part that is too narrow for double precision"),
        (("x", (0, 1), "1e-305"), "the least violation is beyond the range of doubles"),
        (("x^x",), "a power whose exponent varies needs a positive base"),
        (("x^(exp(1e-300) - 1 - 1e-300)",), "the slope could not be found"),
        (("1e305 + x",), "f is beyond the range of doubles"),
        (("ifelse(x < exp(1000), x, 0)",), "a constant is beyond the range of doubles"),
        (("x^(log(8)/log(2) + exp(-9000))", (-1, 1)), "whether an exponent is a whole number"),
    ],
)
def test_what_cannot_be_proven_is_undecided_with_its_reason(definition, reason):
    with pytest.raises(lipbench.UndecidedError, match=reason):
        certify(*definition)


@pytest.mark.parametrize(
    ("definition", "minimizer"),
    [
        (("abs(x)^pi", (-1, 1)), 0),
        (("x + sqrt(sqrt(x)^2 - x)",), 0),
        (("(x + 1)^900 - (1 + x)^900 + x", (0, 0.01)), 0),
        (("1e100 + exp((x^2 - 1)^2 + 1e-120*x)/3", (-2, 2)), -1),
        (("2 - (-3)*sqrt(1 + (x^2 - 2)^2*(1 + x/9) + exp(-400 - x))", (-2, 2)), math.sqrt(2)),
        (("log(2 + sin(x) - exp(-500)*x)", (0, 12)), 3.5 * math.pi),
    ],
)
def test_a_rare_kind_of_formula_has_its_one_true_minimizer(definition, minimizer):
    assert certify(*definition).solution.minimizers == pytest.approx((minimizer,), abs=1e-12)


@pytest.mark.parametrize(
    ("outer", "direction"),
    [
        ("1e30 + U", 1),
        ("1e30 - U", -1),
        ("U - 1e30", 1),
        ("-exp(U)", -1),
        ("log(sqrt(U))*(-3)", -1),
        ("2 - U/(-7)", 1),
    ],
)
def test_common_outer_steps_are_taken_off_with_their_effect_on_the_order(outer, direction):
    inner = [parse("sin(x)^2"), parse("cos(x)^2")]
    whole = [parse(outer.replace("U", f"({name}(x)^2)")) for name in ("sin", "cos")]
    with proving():
        assert ties._without_shared_operations(whole) == (inner, direction)
    low, high = (evaluate(to_prefix(formula), 0.3) for formula in whole)
    assert (high - low) * direction > 0


@pytest.mark.parametrize(
    "texts", [("1/x", "1/(x + 1)"), ("x + 1", "x + 2"), ("sin(x)", "sin(2*x)")]
)
def test_a_step_that_differs_or_may_not_keep_the_order_stays(texts):
    with proving():
        assert ties._without_shared_operations([*map(parse, texts)]) == ([*map(parse, texts)], 1)


@pytest.mark.parametrize(
    ("error", "reason"),
    [(RecursionError, "nested too deeply"), (OverflowError, "arithmetic failed")],
)
def test_a_failure_of_the_prover_itself_is_undecided(error, reason):
    with pytest.raises(lipbench.UndecidedError, match=reason), proving(), explaining("it"):
        raise error


def test_exact_algebra_refuses_to_divide_by_zero():
    with proving():
        for text in ("1/(x - x)", "(x - x)^(-1/2)", "log(x - x)"):
            with pytest.raises(ZeroDivisionError):
                exact.form_of(parse(text))
        assert sign_at(parse("1/x"), at_form(forms.ZERO)) is None


def test_a_point_that_is_known_only_as_a_root_is_compared_exactly_and_can_be_sharpened():
    with proving():
        wide = arb(2).log() + arb(0, 1e-30)
        root, closed = Point(wide, root_of=parse("exp(x) - 2")), exact.form_of(parse("log(2)"))
        assert sign_at(parse("x - log(2)"), root) == 0 == compare(root, at_form(closed))
        for point in (root, Point(wide, closed)):
            narrow = sharpened(point).ball
            assert narrow.rad() < 1e-50 and narrow.overlaps(arb(2).log())
        assert sharpened(Point(arb(3))).ball == 3
