"""Formulas as people write them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lipbench
from lipbench import testing
from lipbench.loader.definitions import read_definitions
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.spellings import constraints_in_core, in_core
from lipbench.loader.function import Formula
from lipbench.prover.documents.verify import verify_file
from reference import mp
from support import certify, faults_of


@pytest.mark.parametrize(
    ("written", "core"),
    [
        ("tan(2*x)", "sin(2*x)/cos(2*x)"),
        ("ln(x) + log10(x) - log2(x)", "log(x) + log(x)/log(10) - log(x)/log(2)"),
        ("pow(x, 3) + e + e^-x", "x^3 + exp(1) + exp(-x)"),
        ("exp(1)^x", "exp(1)^x"),
        ("np.sin(numpy.pi*x) + math.e*np.power(x, 2)", "sin(pi*x) + exp(1)*x^2"),
        ("x.^2 .* x./2.*x", "x^2*x/2.*x"),
        ("+x*+2 - +x^+2", "x*2 - x^2"),
        ("max(x, 1, min(2, x, 3))", "max(max(x, 1), min(min(2, x), 3))"),
        ("sum(k*sin(k*x), k, -1, 2 - 1)", "-1*sin(-1*x) + 0*sin(0*x) + 1*sin(1*x)"),
        ("sum(sum(x^j, j, 1, i), i, 1, 2)", "x^1 + (x^1 + x^2)"),
        ("x >= 0.5", "0.5 - x"),
        ("sin(x) <= x/2 + 1", "sin(x) - (x/2 + 1)"),
        ("x - 1 ≥ 0", "-(x - 1)"),
        ("ifelse(x < 1, x, 1) <= 0", "ifelse(x < 1, x, 1)"),
    ],
)
def test_other_spellings_become_the_core(written, core):
    assert constraints_in_core(written)[0] == core


@pytest.mark.parametrize(
    ("written", "remedy"),
    [
        ("3x^2", "a product needs *"),
        ("2*(x(1 - x))", "a product needs *"),
        ("sin(t)", "the variable is x"),
        ("asin(x)", "'asin'; the functions are abs, cos, cosh,"),
        ("np.sign(x)", "'sign'; the functions are"),
        ("Sin(x)", "did you mean 'sin'?"),
        ("x[0]**2", "write x for x[0]"),
        ("x(1)^2", "write x for x[0] or x(1)"),
        ("@(x) sin(x(1))", "write x for x[0] or x(1)"),
        ("lambda t: t**2", "must be x, not 't'"),
        ("@(x1) x1.^2", "must be x, not 'x1'"),
        ("|x|", "write abs"),
        ("x > 1", "write >="),
        ("x == 1", "two constraints"),
        ("sin(x <= 1)", "with <= or >="),
        ("sum(k, k, 1, 2.5)", "must be a whole number"),
        ("sum(x, x, 1, 2)", "a name of its own"),
        ("sum(k, k, 2, 1)", "is empty"),
        ("sum(k*x, k, 1, 10^18)", "longer than the limit"),
        ("tanh(" * 15 + "x" + ")" * 15, "longer than the limit"),
        ("ifelse(x < " * 200, "nested too deeply"),
        ("sum(k, k, 1, " * 1000, "nested too deeply"),
        ("pow(2, 1001)", "exponent is beyond the limit"),
    ],
)
def test_a_refusal_gives_the_remedy(written, remedy):
    with pytest.raises(lipbench.ExpressionError) as caught:
        constraints_in_core(written)[0]
    assert remedy in caught.value.reason


@pytest.mark.parametrize("written", ["scipy.sin(x)", "return x"])
def test_a_module_or_keyword_is_not_taken_for_the_variable(written):
    with pytest.raises(lipbench.ExpressionError) as caught:
        in_core(written)
    assert ";" not in caught.value.reason


def test_a_document_has_only_the_core():
    with pytest.raises(lipbench.ExpressionError, match="'sinh'; the functions are"):
        parse("sinh(x)")
    assert parse(in_core("sum(sin(k*x)/k, k, 1, 3000)")).depth < 200


SIZES = st.builds(math.ldexp, st.floats(-1, 1), st.integers(-1000, 12)) | st.floats(-3, 3)


@pytest.mark.parametrize("name", ["sinh", "cosh", "tanh", "tan", "log10", "log2"])
@given(SIZES | st.sampled_from([710.4, -710.4, 1e-9, 1e-16, 3e-16, 1e-8]))
def test_a_rewrite_is_as_accurate_as_a_library(name, x):
    function = Formula("f", in_core(f"{name}(x)")).plain
    true = mp.log(x, int(name[3:])) if "log" in name else getattr(mp, name)(x)
    if isinstance(true, mp.mpf) and 1e-300 < abs(true) < 1.7e308:
        for value in (function(x), function(np.array([x]))[0]):
            assert abs(value - true) <= 8 * math.ulp(float(true))


@pytest.mark.parametrize(
    ("objective", "interval", "constant", "second"),
    [
        ("tanh(x)", (-1000, 1000), 1, 4 / 27**0.5),
        ("tanh(x + sin(x))", (-5, 5), 2, None),
        ("log(cosh(x))", (-300, 300), 1, 1),
        ("sinh(x)", (-1e-9, 1e-9), 1, 1e-9),
        ("tan(x)", (0, "pi/4"), 2, 4),
    ],
)
def test_a_rewritten_function_is_proven_smooth(write, objective, interval, constant, second):
    problem = certify(objective, interval)
    f = problem.objective
    assert (problem.differentiable, problem.certificate.functions[0].breakpoints) == (True, ())
    assert (f.lipschitz, f.derivative.lipschitz) == pytest.approx(
        (constant, second or f.derivative.lipschitz)
    )
    assert f.derivative(1e-9) == pytest.approx((f(2e-9) - f(0.0)) / 2e-9, abs=1e-6)
    assert problem.certificate.functions[0].not_finite_at is None
    for each in (problem, testing.variant(problem, 1)):
        assert faults_of(verify_file, write(each.to_json())) == []


def test_relations_ends_and_claims_may_be_formulas():
    claims = {"x": "ln(2)", "f": "-e^0*2", "lipschitz": {"f": "e^e"}, "tolerance": 1e-30}
    definition = {"id": "a", "interval": [0, "e"], "objective": "-e^x", "constraints": ["e^x <= 2"]}
    assert {c.status for c in lipbench.check_claims(definition | {"claims": claims})} == {"holds"}


@pytest.mark.parametrize(
    ("written", "core"),
    [
        ("np.where(x < 1, x, 1)", "ifelse(x < 1, x, 1)"),
        ("np.where((0.5 >= x), x, 0.5)", "ifelse(x <= 0.5, x, 0.5)"),
        ("2.5d0*x + 1.D-3", "2.5*x + 1.e-3"),
        ("std::sin(M_PI*x) + Math.PI*Math.E", "sin(pi*x) + pi*exp(1)"),
    ],
)
def test_formulas_from_other_languages(written, core):
    assert in_core(written) == core


@pytest.mark.parametrize("text", ["x if x > 0 else 0", "(1 if x < 0 else x)", "x > 0 ? x : 0"])
def test_a_choice_points_to_ifelse(text):
    with pytest.raises(lipbench.ExpressionError, match="ifelse"):
        in_core(text)


def test_a_chain_a_null_description_and_a_list_of_minimizers():
    definition = {"id": "a", "interval": [-3, 3], "objective": "(x^2 - 1)^2", "description": None}
    definition |= {"constraints": ["-1 <= x <= 2"], "claims": {"x": [-1, 1, 0]}}
    with pytest.warns(UserWarning, match="claim x = 0 fails"):
        problem = lipbench.certify(definition)
    assert [g.expr for g in problem.constraints] == ["-1 - x", "x - 2"]
    assert [c.status for c in lipbench.check_claims(definition)] == ["holds", "holds", "fails"]


def test_people_read_the_hyperbolic_functions_by_name(cli, write):
    definition = {"id": "a", "interval": [-1, 2], "objective": "x*tanh(2*x) - cosh(x)"}
    definition["constraints"] = ["ifelse(x < 0, x, sinh(x))"]
    shown = cli("show", write(lipbench.certify(definition).to_json())).stdout
    assert ("f(x) = x*tanh(2*x) - cosh(x)" in shown, "exp" in shown) == (True, False)
    with pytest.raises(lipbench.RefusedError, match=r"'log\(tanh\(x\)\)'"):
        lipbench.certify(definition | {"objective": "log(tanh(x))"})


@pytest.mark.parametrize(
    ("written", "core"),
    [
        ("pi()*x.^2", "pi*x^2"),
        ("@(x) sin(pi ( ) .* x)", "sin(pi*x)"),
        ("lambda x: torch.sin(torch.pi*x) + jnp.abs(x)", "sin(pi*x) + abs(x)"),
    ],
)
def test_formulas_as_scripts_have_them(written, core):
    assert in_core(written) == core
    assert constraints_in_core(f"{written} <= 0") == [core]


def test_parameters_are_written_out():
    named = {
        "id": "p",
        "parameters": {"w": "2*pi", "n": 2, "low": -0.5, "period": "2*pi/w", "lambda": 3e-10},
        "interval": ["low", "period"],
        "objective": "sum(sin(k*w*x), k, 1, n) + low^n/w",
        "constraints": ["lambda x: lambda*x >= low*lambda/2"],
        "claims": {"lipschitz": {"f": "3*w", "g1": "lambda/2"}, "x": ["period", "low"]},
    }
    plain = {
        "id": "p",
        "interval": [-0.5, "2*pi/(2*pi)"],
        "objective": "sin(1*(2*pi)*x) + sin(2*(2*pi)*x) + (-0.5)^2/(2*pi)",
        "constraints": ["-0.5*3e-10/2 - 3e-10*x"],
    }
    with pytest.warns(UserWarning, match="fails"):
        assert lipbench.certify(named).to_json() == lipbench.certify(plain).to_json()
    statuses = [claim.status for claim in lipbench.check_claims(named)]
    assert statuses == ["holds", "fails", "fails", "fails"]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"parameters": {"pi": 3}}, "parameters: 'pi' already has a meaning"),
        ({"parameters": {"a b": 3}}, "'a b' is not a name"),
        ({"parameters": {"a": "b", "c": 1}}, "'a': column 1: unknown name 'b'"),
        ({"parameters": {"a": "2*x"}}, "'a': must be a finite constant"),
        ({"parameters": {"a": True}}, "'a': must be a number"),
        ({"parameters": [1]}, "parameters: must be a JSON object"),
        ({"parameters": {"k": 1}, "objective": "sum(k, k, 1, 2)"}, "a name of its own"),
        ({"maximize": True}, "maximize: unknown field; lipbench always minimises"),
        ({"sense": "max"}, "negate it"),
    ],
)
def test_a_definition_that_is_posed_otherwise_is_told_how(fields, message):
    with pytest.raises(lipbench.LipbenchError) as caught:
        lipbench.certify({"id": "p", "interval": [0, 1], "objective": "x"} | fields)
    assert message in str(caught.value)


def defined(objective, **fields):
    return read_definitions({"id": "a", "interval": [-1, 1], "objective": objective} | fields)


@pytest.mark.parametrize(
    ("objective", "hint"),
    [
        ("np.max(x, 0)", "write np.maximum"),
        ("1 + torch.min(sin(x), -1)", "write torch.minimum"),
        ("np.maximum(x, 0) + max(x, 0) + Math.max(x, 0)", None),
        ("torch.max(x, min(x, 1))", None),
    ],
)
def test_an_axis_keeps_its_reading_and_gets_a_note(objective, hint):
    notices = defined(objective).notices
    assert [note.startswith("definition, objective: ") and hint in note for note in notices] == [
        True
    ] * bool(hint)
    assert defined("x", constraints=["np.max(x, 0) <= 1"]).items[0].constraints == (
        "max(x, 0) - 1",
    )


def test_a_librarys_name_is_never_a_parameter():
    (read,) = defined("math.tau*x + tau", parameters={"tau": 3}).items
    assert read.objective == "2*pi*x + 3"
    with pytest.raises(lipbench.LipbenchError, match=r"unknown name 'np\.euler_gamma'"):
        defined("np.euler_gamma*x", parameters={"euler_gamma": 3})


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("1_000*x", "without '_'"),
        ("x*0.000_1", "without '_'"),
        ("x -> x^2", "the formula alone"),
        ("x => x^2", "the formula alone"),
        ("(x) -> x^2", "the formula alone"),
        ("ifelse(x == 0, 0, x^2)", "one point cannot be a piece"),
        ("ifelse(x = 0, 0, x^2)", "one point cannot be a piece"),
        ("np.where(x != 0, x^2, 0)", "one point cannot be a piece"),
        ("x^2 == 1", "an equality is two constraints"),
    ],
)
def test_a_hint_fits_the_mistake(text, remedy):
    for definition in ({"objective": text}, {"objective": "x", "constraints": [text]}):
        with pytest.raises(lipbench.LipbenchError, match=remedy):
            lipbench.certify({"id": "a", "interval": [0, 1]} | definition)
