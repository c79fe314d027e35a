"""Guarantees, checked against exact arithmetic and against problems with a hidden dip."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import lipbench
from lipbench.experiment.solvers.index_bb import index_bb
from lipbench.experiment.solvers.index_smooth import index_smooth
from lipbench.oracle.guarantee.fewest_trials import CAP
from lipbench.testing import assert_solves
from made_up import columns, steps
from reference import evaluate
from support import PROBLEMS, certify

VEE = certify("abs(x - 1)", (0, 4))


def test_a_right_answer_fails_only_with_the_flag_and_is_told_why():
    assert lipbench.check(VEE, 1, trace=[1, 4]).passed
    result = lipbench.check(VEE, 1, trace=[1, 4], guaranteed=True, gap_tol=0.25)
    assert (result.verdict, result.passed, result.findings) == (
        "optimal",
        False,
        ("not_guaranteed",),
    )
    assert result.explanation.startswith(
        "the trials leave 18.8% of the interval open; in [0, 0.75]"
    )
    assert float(result.explanation.split("as low as ")[1].split(",")[0]) == pytest.approx(-1, 2e-3)
    assert lipbench.check(VEE, 1, trace=[0, 4], guaranteed=True).passed
    assert "no trace" in lipbench.check(VEE, 1, guaranteed=True).explanation
    assert lipbench.check(VEE, 3, guaranteed=True).findings == ()


def test_trials_outside_the_interval_rule_out_nothing():
    trace = [-100, 100, math.nan, math.inf]
    assert "100% of" in lipbench.check(VEE, 1, trace=trace, guaranteed=True).explanation


def test_stretches_that_only_touch_leave_a_point_open():
    problem = certify("x", (0, 2), "abs(x - 1) + 1e-30")

    def claim(*trace):
        return lipbench.check(problem, status="infeasible", trace=trace, guaranteed=True)

    assert "a point could be feasible" in claim(0, 2).explanation
    assert lipbench.check(certify("5"), 0.3, trace=[0.3], guaranteed=True, gap_tol=0).passed


def test_a_partial_problem_credits_a_function_only_in_its_domain():
    # Outside its domain f is huge, and its cone would cover everything.
    problem = certify("ifelse(x < 1, 1e6, sin(5*x))", (0, 4), "1 - x", partial=True)
    x = problem.solution.x
    assert not lipbench.check(problem, x, trace=[0, 0.5, x], guaranteed=True).passed
    assert_solves(index_bb, problem, guaranteed=True)


WAVES = st.builds(
    "{}*sin({}*x + {})".format, st.integers(1, 3), st.integers(1, 5), st.integers(0, 6)
)


@st.composite
def cases(draw):
    constraints = [
        f"{draw(WAVES)} - {draw(st.sampled_from(['0.5', '-0.5', '-3.2']))}"
        for _ in range(draw(st.integers(0, 2)))
    ]
    try:
        problem = certify(f"{draw(WAVES)} + x/3", (0, 3), *constraints, partial=draw(st.booleans()))
    except lipbench.UndecidedError:
        assume(False)
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    count = draw(st.sampled_from([3, 10, 30, 100]))
    trace = [round(float(x), 6) for x in (np.arange(count) + rng.random(count)) * 3 / count]
    return problem, trace


def credited(problem, trace, level):
    """The stretches that the trials rule out, computed with 100 digits."""
    objective, *constraints = problem.document.functions
    for x in trace:
        for function in [*constraints, objective] if problem.solution else constraints:
            value = evaluate(function.tree, x)
            height = value - (level if function is objective else 0)
            yield x - height / function.lipschitz, x + height / function.lipschitz
            if problem.partial and function is not objective and value > 0:
                break


@settings(max_examples=settings().max_examples // 2)
@given(cases())
def test_a_dip_fits_exactly_where_a_stretch_is_open(case):
    (problem, trace), tolerance = case, 0.2
    best = problem.solution
    trace = [*trace, best.x] if best else trace
    answer = {"x": best.x} if best else {"status": "infeasible"}
    result = lipbench.check(problem, **answer, trace=trace, guaranteed=True, gap_tol=tolerance)
    level = best.f - tolerance if best else None
    reach, gaps = 0, []
    for lo, hi in sorted([*credited(problem, trace, level), (3, 4)]):
        if lo < hi:
            if reach < lo <= 3:
                gaps.append((lo - reach, float((reach + lo) / 2)))
            reach = max(reach, hi)
    assert result.passed == (not gaps)
    if not gaps or problem.partial or max(gaps)[0] < 1e-3:
        return
    width, centre = float(max(gaps)[0]), Fraction(max(gaps)[1]).limit_denominator(10**7)

    def dipped(function, floor):
        depth = floor - function.lipschitz * width / 4
        return f"min({function.expr}, {depth!r} + {function.lipschitz!r}*abs(x - {centre}))"

    objective = dipped(problem.objective, level) if best else problem.objective.expr
    other = certify(objective, (0, 3), *(dipped(g, 0) for g in problem.constraints))
    for ours, theirs in zip(problem.functions, other.functions, strict=True):
        assert theirs(trace) == pytest.approx(ours(trace), abs=1e-12)
        assert theirs.lipschitz <= ours.lipschitz * (1 + 1e-9)
    assert other.feasible
    assert not lipbench.check(other, **answer, gap_tol=tolerance).passed


def halved(solver):
    def solve(task):
        for function in (task.objective, *task.constraints):
            function.lipschitz /= 2
            if function.derivative:
                function.derivative.lipschitz /= 2
        return solver(replace(task))

    return solve


@pytest.fixture(scope="module")
def problems():
    classes = (
        lipbench.generate(family, count=4, seed=3, infeasible_share=0.25)
        for family in ("smooth", "nonsmooth")
    )
    odd = [
        certify("1e-9*sin(3e9*x)", (0, 1e-8), "cos(2e9*x)", id="tiny"),
        certify("1e9*sin(x/1e9) + x/9", (0, 2e10), "1e30*cos(x/1e9)", id="huge"),
        certify("max(0, 1 - x)", (0, 1.5), id="flat"),
        certify("(x - 0.3)^1.5*sin(9*x)", (0.3, 2), id="root"),
        certify("log(x) + sin(5*x)", (-2, 4), "1/2 - x", "sin(3*x)", partial=True, id="partial"),
    ]
    return [*PROBLEMS, *(problem for own in classes for problem in own), *odd]


@pytest.mark.slow
@pytest.mark.parametrize("solver", [index_bb, index_smooth])
def test_the_baselines_are_guaranteed_unless_their_constants_are_too_small(problems, solver):
    study = lipbench.run(solver, problems)
    report = lipbench.check_submission(study, problems=problems, guaranteed=True)
    assert [r.problem for r in report.results if not r.passed] == []
    assert (report.schema_version, report.guaranteed) == ("1.6", True)
    careless = lipbench.run(halved(solver), PROBLEMS)
    results = lipbench.check_submission(careless, guaranteed=True).results
    assert sum(result.findings == ("not_guaranteed",) for result in results) > 11
    costs = lipbench.compare(study, problems=problems, cost="guarantee").costs
    limits = {each["problem"]: each["fewest_trials"] for each in costs}
    assert [limits[id] for id in ("D01", "D10", "D11", "N06", "partial")] == [
        15,
        3957,
        29,
        2659,
        None,
    ]
    beaten = [each["problem"] for each in costs if each["ert"] < (each["fewest_trials"] or 0)]
    assert bool(beaten) == (solver is index_smooth)


@pytest.mark.slow
def test_the_cost_is_the_first_trial_with_a_guarantee_and_luck_is_unsolved(tmp_path):
    traces = {"sure": [1, 0, 3, 4, 2], "late": [0, 4, 2, 3, 1], "lucky": [1], "wrong": [1, 0, 4]}
    rows = [
        {"solver": name, "problem": "mine", "x": 3 if name == "wrong" else 1, "trace": trace}
        for name, trace in traces.items()
    ]
    found = lipbench.compare(rows, problems=VEE, cost="guarantee")
    names = "rank", "solver", "passed", "guaranteed", "multiple_of_fewest"
    assert columns(found.summary, *names) == [
        (1, "sure", 1, 1, 1.5),
        (2, "late", 1, 1, 2.5),
        (3, "lucky", 1, 0, None),
        (3, "wrong", 0, 0, None),
    ]
    assert columns(found.costs, "ert", "fewest_trials", "unit")[1:3] == [
        (5, 2, "trials"),
        (None, 2, "trials"),
    ]
    assert steps(found, "performance")["late"] == [(5 / 3, 1)]
    assert "1.5 on 1" in found.to_html()
    assert "does not bind" in found.to_html()
    found.export(tmp_path)
    assert "fewest_trials" in (tmp_path / "costs.csv").read_text()
    with pytest.raises(lipbench.LipbenchError, match="counted in trials"):
        lipbench.compare(rows, problems=VEE, cost="guarantee", unit="evaluations")


@pytest.mark.parametrize(
    ("tolerance", "fewest"), [(1e-3, (250, False)), (1e-8, (CAP, True)), (0, (CAP, True))]
)
def test_on_a_plateau_the_limit_has_a_cap(tolerance, fewest):
    problem = certify("max(0, x - 0.499)", (0, 1))
    rows = [{"problem": "mine", "x": 0, "trace": [0]}]
    found = lipbench.compare(rows, problems=problem, cost="guarantee", gap_tol=tolerance)
    assert columns(found.costs, "fewest_trials", "fewest_is_bound") == [fewest]


@pytest.mark.slow
def test_the_command_the_assertion_and_the_plot(cli, write):
    def gambler(task):
        task.objective(0.0)
        return "infeasible"

    path = write(lipbench.run(gambler, "D11").to_json())
    assert (
        cli("check", path).returncode,
        (done := cli("check", path, "--guaranteed")).returncode,
    ) == (0, 1)
    assert "1 not guaranteed" in done.stdout
    assert (
        cli("validate", write(cli("check", path, "--guaranteed", "--json").stdout, "r")).returncode
        == 0
    )
    with pytest.raises(AssertionError, match=r"not_guaranteed.*interval open"):
        assert_solves(gambler, "D11", guaranteed=True)
    rows = [
        {"problem": "mine", "x": 1, "trace": t, "solver": s}
        for s, t in [("a", [1, 4]), ("b", [0, 4])]
    ]
    lanes = lipbench.plot(VEE, rows, guaranteed=True).axes[1].collections[-2:]
    spans = [[path.get_extents().intervalx.tolist() for path in lane.get_paths()] for lane in lanes]
    assert spans == [[pytest.approx([0, 0.9999])], []]
