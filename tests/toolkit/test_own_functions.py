"""The assertions on definitions, whose functions may be Python's, and on printed numbers."""

import json
import math
import re

import numpy as np
import pytest

import lipbench
from lipbench.testing import assert_lipschitz, assert_minimum, assert_subregions, witnesses
from support import FEASIBLE, FUNCTIONS, PITFALLS, PROBLEMS, by_id, certify, fails, mine

pytestmark = pytest.mark.usefixtures("few_draws")
UNCONFIRMED = "not confirmed in ball arithmetic"


def in_lambdas(p):
    objective, *constraints = (lambda x, f=f: f(x) for f in p.functions)
    return mine(objective, p.document.interval_exact, *constraints, partial=p.partial)


@pytest.mark.slow
def test_each_constant_of_the_22_passes_in_a_lambda_and_fails_a_tenth_of_a_percent_lower():
    for p, f in FUNCTIONS:
        assert_lipschitz(in_lambdas(p), f.name, f.lipschitz)
        said = fails(assert_lipschitz, in_lambdas(p), f.name, 0.999 * f.lipschitz)
        assert said.startswith(f"definition: {f.name} has the slope")


@pytest.mark.slow
@pytest.mark.parametrize("problem", [*PROBLEMS, *PITFALLS], ids=by_id)
@pytest.mark.parametrize("has_lambdas", [True, False])
def test_the_proven_answers_pass_as_a_definition_and_others_do_not(problem, has_lambdas):
    p, exprs = problem, [f.expr for f in problem.functions]
    as_text = mine(exprs[0], p.document.interval_exact, *exprs[1:], partial=p.partial)
    definition = in_lambdas(p) if has_lambdas else as_text
    claims = {"feasible": p.feasible, "subregion_count": p.subregion_count}
    claims["lipschitz"] = {f.name: f.lipschitz for f in p.functions}
    if p.feasible:
        claims |= {"f": p.solution.f, "x": p.solution.x}
        assert_minimum(definition, p.solution.f)
        for off in (-1, 1):
            wrong = p.solution.f + off * lipbench.check(p, p.solution.x).gap_tol * 5
            assert (UNCONFIRMED in fails(assert_minimum, definition, wrong)) == has_lambdas
    assert_subregions(definition, p.subregions)
    for assertion in (assert_lipschitz, assert_minimum, assert_subregions):
        assertion(definition | {"claims": claims})
    if p.feasible and p.subregions[0][0] < p.subregions[0][1]:
        assert "is feasible, but" in fails(assert_subregions, definition, p.subregions[1:])


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (math.log, "it raises ValueError: "),
        (np.log, "it returns nan"),
        (lambda x: 1 / x, "x = 0.0, but it raises ZeroDivisionError"),
        (lambda x: math.inf if 0.51 < x < 0.52 else x, r"x = 0\.51\d+, but it returns inf"),
        (lambda x: x**0.5, "j.*, which is not a real number"),
        (lambda x: None, "it returns None"),
        (lambda x: x <= 0.5, "it returns True"),
        (lambda x: "1", "it returns '1'"),
        (lambda x, y: x, "TypeError"),
        ("log(x)", "it is nan"),
        ("1/x", "x = 0.0, but it is nan"),
    ],
)
def test_a_function_that_is_not_defined_fails_with_the_point(function, said):
    as_f, as_g = mine(function, (-1, 2), "1 - x"), mine("x", (-1, 2), "1 - x", function)
    for name, failure in [
        ("f", fails(assert_lipschitz, as_f, "f", 1e9)),
        ("f", fails(assert_minimum, as_f, 0)),
        ("g2", fails(assert_minimum, as_g, 1)),
        ("g2", fails(assert_subregions, as_g, [])),
    ]:
        assert f"{name} should be defined at x = " in failure and re.search(said, failure)


def test_the_users_exception_is_the_cause_and_overflow_on_the_way_is_no_fault():
    with pytest.raises(AssertionError) as caught:
        assert_minimum(mine(lambda x: {}["key"]), 0)
    assert isinstance(caught.value.__cause__, KeyError)
    assert_lipschitz(mine("log(1 + exp(x))", (0, 712)), "f", 1)


@pytest.mark.parametrize("guard", ["1/2 - x", lambda x: 0.5 - x])
def test_a_partial_function_is_called_only_where_the_constraints_before_it_hold(guard):
    points = []

    def logarithm(x):
        points.append(x)
        return math.log(x)

    definition = mine(logarithm, (-2, 4), guard, lambda x: logarithm(x) - 1, partial=True)
    assert_lipschitz(definition, constant=2)
    assert_minimum(definition, math.log(0.5))
    assert_subregions(definition, [(0.5, math.e)])
    assert min(points) == 0.5 and max(points) == 4
    assert "f has the slope" in fails(assert_lipschitz, definition, "f", 1.99)
    assert "should be defined" in fails(assert_minimum, definition | {"partial": False}, 0)
    assert "should be defined" in fails(
        assert_minimum, mine(math.log, (-2, 4), "-x", partial=True), 0
    )


def test_a_function_may_be_undefined_where_only_rounding_lets_its_guard_hold():
    definition = mine(
        lambda x: math.sqrt(2 - x * x), (0, 2), lambda x: x - math.sqrt(2), partial=True
    )
    assert_minimum(definition, 0, tolerance=1e-6)


def test_formulas_and_callables_keep_their_names_beside_a_chain():
    def third(x):
        return 5 * x

    definition = mine("c*x", (-1, 1), "-1 <= 2*x <= 1", third, parameters={"c": 7})
    assert_lipschitz(definition | {"claims": {"lipschitz": {"f": "c", "g2": 2, "g3": 5}}})
    assert UNCONFIRMED in fails(assert_lipschitz, definition, third, 4)
    assert fails(assert_lipschitz, definition, "g2", 1).endswith("above the constant 1.0")
    assert_subregions(definition | {"constraints": third}, [(-1, 0)])


@pytest.mark.parametrize(
    ("assertion", "claims", "said"),
    [
        (assert_lipschitz, {"lipschitz": {"f": 1, "g1": 2}}, None),
        (assert_lipschitz, {"lipschitz": {"f": 1, "g1": 1.9}}, "g1 has the slope"),
        (assert_minimum, {"f": -0.7071, "x": "5*pi/4", "feasible": True}, None),
        (assert_minimum, {"f": -0.707}, "is below the minimum"),
        (assert_minimum, {"f": -0.707, "tolerance": 0.001}, None),
        (assert_minimum, {"f": -0.7071, "tolerance": 1e-6}, "is below the minimum"),
        (assert_minimum, {"f": -0.71}, "the lowest is proven to be f(3.92699"),
        (assert_minimum, {"x": [3.927, 5.4978]}, None),
        (assert_minimum, {"x": [3.927, 3.9]}, "x = 3.9 is not a global one"),
        (assert_minimum, {"x": 3.9, "tolerance": 0.01}, None),
        (assert_minimum, {"x": 4.7}, "no feasible point was found near"),
        (assert_minimum, {"x": 70}, "no feasible point was found near"),
        (assert_minimum, {"feasible": False}, "claimed to be infeasible, but"),
        (assert_minimum, {"location": "boundary"}, None),
        (assert_minimum, {"location": "interior"}, "is at an end of a subregion"),
        (assert_subregions, {"location": "interior"}, "is at an end of a subregion"),
        (assert_subregions, {"subregion_count": 3, "feasible": True}, None),
        (assert_subregions, {"subregion_count": 2}, "there are at least 3"),
        (assert_subregions, {"subregion_count": 4}, "the proof gives 3 subregions"),
        (assert_subregions, {"feasible": False}, "is feasible, but there is no subregion"),
    ],
)
def test_the_claims_of_a_file_are_tested_as_the_prover_judges_them(write, assertion, claims, said):
    definition = mine("sin(x)", (0, "2*pi"), "-cos(2*x)", claims=claims)
    assert bool(lipbench.check_claims(definition | {"id": "m"})) == (said is None)
    path = write(json.dumps(definition), "mine.json")
    if said is None:
        assertion(path)
    else:
        assert said in (failure := fails(assertion, str(path))) and UNCONFIRMED not in failure


def test_a_claimed_minimum_is_held_to_the_scale_of_f_and_a_claimed_point_is_a_hint():
    fails(assert_minimum, mine("1e-9*sin(x)", (0, 7), claims={"f": -0.9e-9}))
    assert_minimum(mine("1e-9*sin(x)", (0, 7), claims={"f": -0.999e-9}))
    assert_minimum(mine("sin(x)", (0, 7), claims={"f": -0.99, "x": 4.7}), tolerance=0.02)
    well = mine(lambda x: min(x, 1e8 * abs(x - 0.7123457) - 1))
    assert "miss a narrow well" in fails(assert_minimum, well, -1)
    assert_minimum(well | {"claims": {"x": 0.7123457, "tolerance": 1e-6}}, -1)


def test_an_empty_feasible_set():
    empty = mine("x", (0, 1), lambda x: 1 + x)
    assert_subregions(empty, [])
    for assertion in (assert_minimum, assert_subregions):
        assertion(empty | {"claims": {"feasible": False}})
        assert "no feasible point" in fails(assertion, empty | {"claims": {"feasible": True}})
    assert "no feasible point was found" in fails(assert_minimum, empty, 0)


def my_port(x):
    return x


@pytest.mark.parametrize(
    ("assertion", "arguments", "said"),
    [
        (assert_lipschitz, [mine("x")], "no number to test; give the argument constant"),
        (assert_lipschitz, [mine("x", claims={"f": 0})], "no number to test"),
        (assert_lipschitz, [mine("x", (0, 1), "x", claims={"lipschitz": {"f": 1}}), "g1"], "no n"),
        (assert_minimum, [mine("x", claims={"subregion_count": 1})], "no number to test"),
        (assert_subregions, [mine("x", claims={"f": 0})], "no number to test"),
        (assert_lipschitz, [my_port, "f", 1], '{"interval": [a, b], "objective": my_port}'),
        (assert_minimum, [lambda x: x, 1], '"objective": function}'),
        (assert_lipschitz, ["D01", my_port], '({"interval": [-2.5, 1.5], "objective": my_port},'),
        (assert_lipschitz, [mine(my_port), "f'", 1], "its name: f"),
        (assert_lipschitz, [mine("atan(x)"), "f", 1], "give a Python callable"),
        (assert_minimum, [{"objective": my_port}, 0], "interval"),
        (assert_minimum, [{"interval": [0, 1]}, 0], "objective"),
        (assert_minimum, [mine(my_port, (1, 0)), 0], "a must be less than b"),
        (assert_minimum, [mine(my_port) | {"constraint": [my_port]}, 0], "mean 'constraints'"),
        (assert_minimum, [mine(my_port, (0, 1), {"fun": my_port}), 0], "constraints[0]"),
        (assert_minimum, [[mine("x")], 0], "or a definition as a dict"),
    ],
)
def test_what_cannot_be_tested_is_an_error_and_never_a_pass(assertion, arguments, said):
    with pytest.raises(lipbench.LipbenchError, match=re.escape(said)):
        assertion(*arguments)


def test_a_file_of_many_definitions_and_a_wrong_tolerance_are_refused(write):
    path = write(json.dumps([mine("x", id="a"), mine("x", id="b")]), "two.json")
    with pytest.raises(lipbench.LipbenchError, match=r"two\.json: it has 2 definitions"):
        assert_minimum(path, 0)
    for assertion in (assert_lipschitz, assert_minimum, assert_subregions):
        for tolerance in (-1, math.nan, math.inf, "paper"):
            with pytest.raises(lipbench.LipbenchError, match="the argument tolerance"):
                assertion("D01", tolerance=tolerance)
            with pytest.raises(lipbench.LipbenchError, match="the argument noise"):
                assertion("D01", noise=tolerance)


def suggested(failure):
    found = re.search(r"try tolerance=([-+.e\d]+)", failure)
    return found and float(found[1])


@pytest.mark.parametrize("problem", FEASIBLE[::3], ids=by_id)
def test_printed_numbers_fail_with_a_tolerance_that_passes_them(problem):
    printed = [
        (assert_minimum, round(problem.solution.f, 4)),
        (assert_subregions, [(round(lo, 5), round(hi, 5)) for lo, hi in problem.subregions]),
    ]
    for assertion, number in printed:
        try:
            assertion(problem, number)
        except AssertionError as error:
            tolerance = suggested(str(error))
            assert 0 < tolerance <= 5e-4
            assertion(problem, number, tolerance=tolerance)
    assert suggested(fails(assert_minimum, problem, round(problem.solution.f, 4) + 0.0011)) is None


def test_a_tolerance_is_relative_above_1_and_absolute_below_unless_it_is_capped():
    assert suggested(fails(assert_lipschitz, "D01", "g1", 4.6408)) == 2e-5
    assert suggested(fails(assert_lipschitz, "D01", "g1", 4.6407)) is None
    assert suggested(fails(assert_minimum, "D01", -7.6129, tolerance=1e-6)) is None
    for size, allowed in ((100, 1), (0.1, 0.01)):
        definition = mine(f"{size}*x", (1, 1000), f"x - {size} - 100")
        for share, passes in ((0.97, True), (1.03, False)):
            off = share * allowed
            tests = [(assert_lipschitz, "f", size - share * 0.01 * size)]
            tests += [(assert_minimum, size + side * off) for side in (-1, 1)]
            end_off = share * 0.01 * (size + 100)
            tests += [(assert_subregions, [(1, size + 100 + s * end_off)]) for s in (-1, 1)]
            for assertion, *numbers in tests:
                if passes:
                    assertion(definition, *numbers, tolerance=0.01)
                else:
                    fails(assertion, definition, *numbers, tolerance=0.01)


def test_a_tolerance_lets_an_end_leave_the_interval_but_no_narrow_subregion_be_made_up():
    definition = mine("x", (0, "pi"), "min(1 - x, abs(x - 0.5) - 1e-7)")
    assert_subregions(definition, [(0.5001, 0.5001), (1, 3.142)], tolerance=1e-3)
    fails(assert_subregions, definition, [(0.5, 0.5), (1, 3.15)], tolerance=1e-3)
    made_up = [(0.2, 0.2001), (0.5, 0.5), (1, 3.142)]
    said = fails(assert_subregions, definition, made_up, tolerance=1e-3)
    assert "in the subregion [0.2, 0.2001], but is proven to be infeasible" in said
    in_python = definition | {"constraints": lambda x: min(1 - x, abs(x - 0.5) - 1e-7)}
    assert_subregions(in_python, [(0.5001, 0.5001), (1, 3.142)], tolerance=1e-3)
    said = fails(assert_subregions, in_python, made_up, tolerance=1e-3)
    assert "no feasible point was found in or near the subregion [0.2, 0.2001]" in said


def test_a_wave_whose_period_divides_the_interval_is_scanned_in_full():
    wave = mine("x", (0, "2*pi"), "cos(4096*x)", claims={"subregion_count": 4095})
    assert "there are at least 4096" in fails(assert_subregions, wave)


def test_overlapping_subregions_are_read_as_their_union():
    assert_subregions(mine("x", (0, 3), "x - 2"), [(0, 2), (0.5, 0.6), (0.7, 0.8)])


def test_the_work_for_one_point_does_not_grow_with_the_number_of_subregions(monkeypatch):
    class Counting(list):
        reads = 0

        def __iter__(self):
            Counting.reads += len(self)
            return super().__iter__()

    refute, problem = witnesses.against_subregions, certify("x", (0, "2*pi"), "cos(200*x)")
    listed = Counting(problem.subregions)
    monkeypatch.setattr(
        witnesses, "against_subregions", lambda subject, _, *rest: refute(subject, listed, *rest)
    )
    assert_subregions(problem)
    assert Counting.reads == 0
    del listed[100]
    assert "is feasible, but" in fails(assert_subregions, problem)
