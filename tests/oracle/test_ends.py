"""Behaviour at the ends of an interval, where the exact end may differ from its double."""

import json
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import lipbench
from lipbench import check
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import to_prefix
from lipbench.prover.documents.verify import verify_file
from reference import evaluate, mp
from support import ROOT, certify, faults_of, output_of

PRESETS = ["default", "strict", "paper"]


def assert_the_stored_solution_passes(problem):
    best = problem.solution
    for tolerance in PRESETS:
        for x in best.minimizers:
            result = check(problem, x, f=best.f, lower_bound=best.f, tolerance=tolerance)
            assert result.passed, (tolerance, result)
    assert problem.objective(best.x) == pytest.approx(best.f, abs=1e-6, rel=1e-6)
    assert problem.objective(np.array([best.x] * 2)) == pytest.approx(best.f, abs=1e-6, rel=1e-6)


@pytest.mark.parametrize(
    ("objective", "interval", "worst"),
    [
        ("ifelse(x < 0.3, 1000, x^2)", (0.3, 2), 2),
        ("ifelse(x <= 2*pi/3, cos(x), 10)", (0, "2*pi/3"), 0),
        ("max(x^2, 1e30*(0.3 - x))", (0.3, 2), 2),
        ("x^2 + max(0.3 - x, 0)^0.01", (0.3, 2), 2),
        ("ifelse(x < 0.2999999, 3, 5 - x)", (0.3, 2), 0.2999995),
        ("min(5 - x, 4.7 - 1e7*(0.3 - x))", (0.3, 2), 0.3 - 1.7e-7),
    ],
)
def test_a_branch_that_is_never_reached_decides_nothing(objective, interval, worst):
    problem = certify(objective, interval)
    assert_the_stored_solution_passes(problem)
    for tolerance in PRESETS:
        result = check(problem, worst, trace=[worst], tolerance=tolerance)
        assert (result.passed, result.trials_to_target) == (False, None)
    assert check(problem, worst, tolerance="strict").gap_tol == 1e-8


def test_exports_take_the_inner_piece_and_far_outside_the_formula_stands(tool, write):
    problem = certify("ifelse(x <= 2*pi/3, cos(x), 10)", (0, "2*pi/3"))
    module = write(lipbench.export("js", problem), "p.mjs")
    points = [problem.solution.x, problem.solution.x + 1e-9, 3]
    values = f"{points}.map(m.problems[0].objective.eval)"
    script = f"import({module.as_uri()!r}).then(m => console.log({values}))"
    for values in (json.loads(output_of(tool("node"), "-e", script)), problem.objective(points)):
        assert values == pytest.approx([-0.5, -0.5, 10])


@pytest.mark.parametrize(
    "definition",
    [("-x", (0, 2), "x^2-2", "(2-x^2)^(3/2)"), ("cos(30*x)", (0, 3), "x^2-2", "2-x^2")],
)
def test_a_single_feasible_point_that_is_no_double_passes(definition):
    assert_the_stored_solution_passes(certify(*definition, partial=True))


GUARDED = [
    ("abs(x)^1.5", (0, 1)),
    ("abs(sin(x))^1.5", ("pi", 4)),
    ("max(0, x - 0.3)^1.5 + x", (0.3, 2)),
    ("(-min(x - 2, 0))*sqrt(max(2 - x, 0))", (0, 2)),
    ("ifelse(x <= pi, 0, (-sin(x))^1.5)", ("pi", 4)),
    ("(2*abs(x) + x^2)^2.5 + ifelse(x < 0, 1000, 0)", (0, 1)),
    ("log(max(x, 1e-5))", (1e-5, 1)),
    ("ifelse(x < 1e-5, -5, log(x))", (1e-5, 1)),
    ("-max(x, 1e-4)^(-0.5)", (1e-4, 1)),
    ("-exp(1e6*min(x, 0))", (-1, 0)),
]


@pytest.mark.parametrize("definition", GUARDED, ids=lambda definition: definition[0])
def test_what_a_formula_defines_stays_defined_beyond_an_end(tool, write, definition):
    problem = certify(*definition)
    assert_the_stored_solution_passes(problem)
    (a, b), x = problem.interval, problem.solution.x
    outward = -1 if x == a else 1
    assert check(problem, math.nextafter(x, outward * math.inf)).verdict == "optimal"
    points = [x + outward * step * (b - a) for step in (0, 1e-15, 1e-9, 1e-5, 1e-4, 9e-4, 2e-3)]
    module = write(lipbench.export("js", problem), "p.mjs")
    finite = f"{points}.map(m.problems[0].objective.eval).every(Number.isFinite)"
    script = f"import({module.as_uri()!r}).then(m => console.log({finite}))"
    assert output_of(tool("node"), "-e", script).strip() == "true"
    assert np.isfinite([*problem.objective(points), *map(problem.objective, points)]).all()


def test_a_guard_keeps_its_value_and_a_root_without_one_stays_undefined():
    assert certify("abs(x)^1.5").objective(-1e-4) == pytest.approx(1e-6)
    assert check(certify("abs(x)^1.5"), -1e-300).verdict == "optimal"
    partial = certify("max(0,x-1)^1.5+x", (0, 3), "1-x", partial=True)
    assert check(partial, 0.9999999999999999).verdict == "optimal"
    assert partial.objective(0.9999) == 0.9999
    assert math.isnan(certify("x^1.5 + abs(x)").objective(-1e-9))


def test_a_point_just_beyond_an_optimal_end_does_not_fail_on_the_extended_piece():
    for problem in (
        certify("1000*max(x,0)"),
        certify("1000*max(x,0)", (-1, 1), "-x", partial=True),
    ):
        result = check(problem, -5e-7, f=0, trace=[-5e-7])
        assert (result.passed, result.f, result.trials_to_target) == (True, 0, 1)
        assert check(problem, -5e-7, f=-5e-4).passed  # which is what the task gives there
        assert check(problem, -5e-7, f=1e-3).findings == ("wrong_value",)
    assert check(certify("ifelse(x < 0, 7, 1000*x)"), -5e-7, f=7).passed
    assert check(certify("1000*x"), 5e-8, f=7).findings == ("wrong_value",)
    for partial in (False, True):
        assert (
            "below f*"
            in check(certify("1000*x", (-1, 1), "-x", partial=partial), -5e-7).explanation
        )
    # This end is far from optimal, though the formula as written gives f* beyond it.
    trap = certify("ifelse(x < 0, 0, min(1 + 1e7*x, 2 - 2*x))")
    assert not check(trap, -5e-7, f=0).passed


NOT_SHOWN = "(2*log(1+sqrt(2))-log(3+2*sqrt(2)))"  # equal to zero, but the prover cannot show it


def test_the_inner_piece_ends_at_a_join_that_is_not_shown_to_meet():
    problem = certify(f"ifelse(x<1e-13, 1-1e13*x+{NOT_SHOWN}, x-1e-13)")
    assert problem.certificate.functions[0].breakpoints[0].jump != "0"
    assert (check(problem, 0.0).verdict, check(problem, 0.0).f) == ("suboptimal", pytest.approx(1))
    at_the_end = certify(f"ifelse(x<=0.3, 5 - 0.3 + 1e7*(x-0.3) + {NOT_SHOWN}, 5 - x)", (0.3, 2))
    assert not check(at_the_end, 0.3 - 1.7e-7).passed


@pytest.mark.parametrize("options", [{}, {"tolerance": "strict"}, {"feasibility_tol": 1e-6}])
def test_a_value_far_below_the_optimum_never_passes(options):
    problem = certify("ifelse(x<1/3+1e-30,1000,0)+x", (0, 3), "(x-1/3)^2*(2-x)", partial=True)
    result = check(problem, 1 / 3, trace=[1 / 3], **options)
    assert (result.passed, result.trials_to_target) == (False, None)
    assert "1.67 below f*" in result.explanation
    assert check(problem, 2.0, **options).passed


def test_a_tolerance_is_never_lifted_past_its_cap_or_unseen(cli, write):
    narrow = certify("1e9*abs(x - 1 - 1e-15)", (1, "1 + 3e-15"))
    rows = [{"problem": "mine", "x": x} for x in (narrow.solution.x, 1 + 1.4e-15)]
    report = lipbench.check_submission(rows, problems=narrow)
    assert [result.passed for result in report.results] == [True, False]
    assert report.results[1].gap_tol < 0.011 * 2e-6
    assert "which is above the gap tolerance" in report.notices[0]
    steep = write(certify("x^2", (1, 1e5), "3e8 - x^2").to_json())
    done = cli(
        "check", "-", "--problems", steep, "--tolerance", "strict", stdin="problem,x\nmine,2e4"
    )
    assert "mine: the gap tolerance is raised from 1e-08 to " in done.stderr


GAPPED = ("x", (0, 3), "(x-sqrt(11/3))*(sqrt(11/3)+1-x)", "abs(x-sqrt(11/3)-1/2)-99")


def test_a_derivative_is_right_or_absent():
    assert certify("x + sqrt(max(x - 5, 0)^2)").objective.derivative(0.5) == 1
    tiny = certify("x^(1-cos(1e-10))", (1, 2)).document.objective.derivative
    assert abs(evaluate(tiny.tree, 1) / 5e-21 - 1) < 1e-15
    problem = certify(*GAPPED, partial=True)
    (_, end), (start, _) = problem.document.constraints[1].domain
    stored = lipbench.load(ROOT / "tests/stored/1.1/problem-gap.json")
    for slope in (problem.constraints[1].derivative, stored.constraints[1].derivative):
        assert (slope(end), slope(start)) == (-1, 1)
    assert evaluate(problem.document.constraints[1].derivative.tree, end + 1e-9) == -1


def test_formulas_that_ended_in_a_traceback():
    problem = certify("sin(x)^2*sqrt(sin(x))", (0, 10), "-sin(x)", partial=True)
    assert problem.objective.derivative(1.0) == pytest.approx(
        2.5 * math.sin(1) ** 1.5 * math.cos(1)
    )
    long = certify("x^2" + "".join(f"*1.{k + 1:044}" for k in range(119)))
    assert long.objective.derivative(1.0) == pytest.approx(2)


def edited(problem, *edits):
    text = problem.to_json()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return text


def test_verify_finds_small_falsehoods(write):
    single = certify("x", (0, 1), "(x - 0.1)^2")
    unmarked = json.loads(single.to_json())
    del (
        unmarked["certificate"]["subregions"][0]["rounded"],
        unmarked["certificate"]["statements"][2],
    )
    plateau = certify("max(0, 0.5 - x)")
    moved = json.loads(plateau.to_json())
    best = moved["solution"]
    best["x"] = best["minimizers"][0] = best["intervals"][0][0] = 0.5 - 9e-13
    nan = "1 + max(x - 5, 0)/sqrt(max(x - 5, 0)^2)"
    undefined = json.loads(certify("x + sqrt(max(x - 5, 0)^2)").to_json())
    undefined["objective"]["derivative"] |= {"expr": nan, "tree": to_prefix(parse(nan))}
    for text, fault in [
        (edited(certify("x*sqrt(x)"), ('"steepest": 1.0', '"steepest": 0.0')), "steepest"),
        (edited(certify("1"), ('"steepest": 0.0', '"steepest": 7.0')), "steepest"),
        (json.dumps(unmarked), "holds no double"),
        (json.dumps(moved), "solution.minimizers[0]"),
        (json.dumps(undefined), "derivative.expr"),
        (json.dumps({"problems": [json.loads(plateau.to_json())] * 2}), "the same id"),
    ]:
        (found,) = faults_of(verify_file, write(text))
        assert fault in found


def test_verify_checks_a_bundles_head_within_the_budget(cli, write, tmp_path):
    lipbench.generate("smooth", count=1, output=tmp_path / "class.json")
    bundle = json.loads((tmp_path / "class.json").read_text())
    done = cli("verify", write(json.dumps(bundle | {"schema_version": "7.0"})))
    assert (done.returncode, "newer" in done.stderr) == (2, True)
    bundle["generated"]["constraints"] = 100
    assert (
        "not the one that the arguments in the field `generated` give"
        in faults_of(verify_file, write(json.dumps(bundle)))[0]
    )


# None of these ends is a double.
ENDS = st.sampled_from(
    ["0.3", "0.1", "0.7", "1/3", "2*pi/3", "pi/4", "sqrt(2)", "sqrt(11/3)", "log(3)", "exp(1)/2"]
)
INSIDE = st.sampled_from(["x^2", "-x", "cos(x)", "sin(3*x) + x/7", "exp(-x)", "(x - 1.2)^2"])
OUTSIDE = st.sampled_from(["1000", "-1000", "0", "1/(x - 99)", "1e9*x"])


@st.composite
def on_an_end(draw):
    """A threshold, kink or root at an end of the interval, of a domain, or of a gap in one."""
    end, side = draw(ENDS), draw(st.sampled_from([1, -1]))
    depth = f"(x - {end})" if side > 0 else f"({end} - x)"  # positive inside
    inside, outside = draw(INSIDE), draw(OUTSIDE)
    objective = draw(
        st.sampled_from(
            [
                f"ifelse(x {'<' if side > 0 else '>'} {end}, {outside}, {inside})",
                f"ifelse(x {'>=' if side > 0 else '<='} {end}, {inside}, {outside})",
                f"{inside} + 1e20*max(-{depth}, 0)",
                f"{inside} + abs({depth})",
                f"{inside} + min({depth}, 1e9*{depth})",
                f"{inside} + {depth}^2.5",
                f"{inside} + {depth}*sqrt({depth})",
                f"{inside} + sqrt(max(-{depth}, 0)^2)",
            ]
        )
    )
    kind = draw(st.sampled_from(["interval", "domain", "gap", "point"]))
    if kind == "interval":
        return {"interval": (end, "3") if side > 0 else ("0", end), "objective": objective}
    constraints = {
        "domain": [f"-{depth}"],
        "gap": [f"-{depth}*({depth} + 0.05)", f"abs({depth} + 0.025) - 99", f"-{depth}"],
        "point": [f"-{depth}", draw(st.sampled_from([depth, f"{depth}^1.5"]))],
    }[kind]
    return {"interval": (0, 3), "objective": objective, "constraints": constraints, "partial": True}


@given(on_an_end())
def test_answers_values_and_derivatives_are_right_at_ends_that_are_no_doubles(
    tmp_path_factory, definition
):
    try:
        problem = lipbench.certify({"id": "end", **definition})
    except lipbench.UndecidedError:
        assume(False)
    assert_the_stored_solution_passes(problem)
    path = tmp_path_factory.mktemp("end") / "problem.json"
    path.write_text(problem.to_json())
    assert faults_of(verify_file, path) == []
    points = np.concatenate([np.linspace(*span, 200) for span in problem.subregions])
    worst = max(points, key=problem.objective)
    if problem.objective(worst) > problem.solution.f + 1e-6:
        assert not any(check(problem, worst, tolerance=name).passed for name in PRESETS)
    for own, function in zip(problem.document.functions, problem.functions, strict=True):
        for lo, hi in (own.domain or [problem.interval]) if own.derivative else ():
            for x, inner in ((lo, lo + 1e-13), (hi, hi - 1e-13), ((lo + hi) / 2,) * 2):
                step = mp.mpf(10) ** -25
                rise = evaluate(own.tree, inner + step) - evaluate(own.tree, inner - step)
                allowed = 1e-9 + 2e-12 * own.derivative.lipschitz
                assert abs(function.derivative(x) - rise / (2 * step)) < allowed
