"""The conditions, the notices and the labels of curves say what was done, word for word."""

import pytest
from small_study import EDGE, FREE, PROBLEMS, STUDY, run

import lipbench
from support import certify

VERSIONS = f"lipbench {lipbench.__version__}, data set 1.3.0."
DEFAULT = "Tolerance default: every g(x) <= 1e-06, and a gap of at most 1e-4*max(1, |f*|)."
BY_ANSWERS = (
    "by the share of right answers, then by the mean cost on the problems that all the tied solvers"
)


def compare(rows, **options):
    return lipbench.compare(rows, **{"problems": PROBLEMS} | options)


TARGET = (
    "A run reaches the target at its first trial that is optimal within the tolerance. The curve "
    "of targets reached is another measure, with 21 gaps for the best feasible trial, from the "
    "tolerance to 1e4 times that, in equal ratios."
)


def test_the_conditions_of_a_study_with_repeats():
    assert compare(STUDY).conditions == (
        f"Problems: 3 (edge; free; empty), of which 1 infeasible. {VERSIONS} {DEFAULT} "
        f"Ranking: {BY_ANSWERS} solved. Cost: evaluations to the target (counted by the harness), "
        "and to the stop on infeasible problems; the mean of a problem's runs; a failed run pays "
        f"all that it spent. {TARGET} "
        "Budget: not stated. Repeats: 1 to 3. Tests: sign tests at 5%, with "
        "Holm's correction for 2 tests; where repeats differ, the extra runs, last by seed, are "
        "left out of a test. Crashed: fickle (1 of 9 runs). Repeats that are copies: fickle "
        "(8 of 9 runs are distinct)."
    )
    assert "left out of a test" in compare(STUDY[:2] + STUDY[3:7]).conditions  # on one problem
    assert "on infeasible problems" not in compare(STUDY, cost="stop").conditions


def test_the_conditions_of_single_runs():
    rows = [run("a", FREE, [0], 0, budget=5), run("b", FREE, [0], 0, budget=7)]
    assert compare(rows).conditions == (
        f"Problems: 1 (free). {VERSIONS} {DEFAULT} Ranking: {BY_ANSWERS} solved. Cost: evaluations "
        "to the target (counted by the harness); a failed run pays all that it spent. "
        f"{TARGET} Budget: 5 to "
        "7 evaluations a run. Repeats: 1. Tests: one sign test at 5%. Unequal budgets: a (5 "
        "evaluations), b (7 evaluations)."
    )
    assert compare(rows).notices == ("the budgets differ: 5 for a; 7 for b",)
    partly = compare([rows[0], run("b", FREE, [0], 0)], cost="guarantee").conditions
    assert "Budget: 5 evaluations a run, where stated." in partly
    assert "by the share of guaranteed answers" in partly
    assert compare({"free": 0}).conditions.endswith(
        "Ranking: by the share of right answers. Cost: not stated. Budget: not stated. Repeats: 1."
    )


@pytest.mark.parametrize(
    ("ids", "said"),
    [
        ("a1 a2 a3", "3 (a1, a2, a3)"),
        ("a1 a2 a3 a4", "4 from a1 to a4"),
        ("a b c d e f", "6 (a; b; c; d; e; f)"),
        ("a b c d e f g", "7 (a; b; c; d; e; f; and others)"),
        ("a b c d e f g h i", "9 others"),
        (" ".join(f"a{k}" for k in range(26)), "26 of the series a"),
    ],
)
def test_the_problems_are_named_briefly(ids, said):
    problems = [certify("x", id=id) for id in ids.split()]
    rows = [{"problem": problem.id, "x": 0} for problem in problems]
    conditions = compare(rows, problems=problems).conditions
    assert conditions.startswith(f"Problems: {said}. ")


def tolerance_in(conditions):
    return conditions[conditions.index("Tolerance") : conditions.index(". Ranking")]


def test_a_tolerance_that_was_changed_is_stated_with_its_range():
    problems = [certify("x/1e5", id="a"), certify("x/1e3", id="b"), FREE]
    rows = {problem.id: 0 for problem in problems}
    assert tolerance_in(compare(rows, problems=problems).conditions) == (
        f"{DEFAULT[:-1]}, tightened to between 1e-07 and 1e-05 on 2 of the problems"
    )
    assert tolerance_in(compare({"a": 0}, problems=problems).conditions) == (
        f"{DEFAULT[:-1]}, tightened to 1e-07"
    )
    huge = certify("x + 1e12", (0, 10))
    assert tolerance_in(compare({"mine": 0}, problems=huge, tolerance="strict").conditions) == (
        "Tolerance strict: every g(x) <= 0, and a gap of at most 1e-8, raised to 0.00049"
    )
    assert "Tolerance of Famularo" in compare({"free": 0}, tolerance="paper").conditions


@pytest.mark.parametrize(
    ("constraint", "tolerance", "distance"),
    [
        ("(x - 1/2)/1e4", "default", "0.0001"),
        ("(1/2 - x)/1e4", "default", "0.0001"),
        ("x - 1/2", "default", None),
        ("x - 1/2", "paper", None),
        ("x - 1/1000", "paper", "1e-05"),
    ],
)
def test_a_limit_on_the_distance_is_stated_where_it_decides(constraint, tolerance, distance):
    problem = certify("x", (5, 6), constraint.replace("x", "(x - 5)"))
    said = compare({"mine": 5}, problems=problem, tolerance=tolerance).conditions
    assert ("distance from a subregion" in said) == bool(distance)
    assert not distance or f"subregion of {distance})" in said


def test_the_notice_of_the_papers_tolerance_names_those_that_would_gain():
    rows = [run("near", FREE, [5e-4], 5e-4), run("exact", FREE, [0], 0)]
    assert compare(rows).notices == (
        "--tolerance paper would pass more answers: 1 of 1 for near, not 0",
    )
    assert compare(rows, gap_tol=1e-4).notices == compare(rows, at=1).notices == ()


def test_notices_at_a_budget():
    rows = [run("a", EDGE, [1, 0], 0, budget=5), run("a", FREE, [0], 0), run("b", FREE, [0], 0)]
    assert compare(rows, at=6).notices == (
        "a budget of evaluations ended some runs before 6 evaluations: 5 for a",
        "b was not run on 1 of the problems, so it reaches no target there; --only compares on a "
        "smaller set",
    )
    assert compare(rows[:1], at=4).notices == compare([rows[0] | {"budget": 6}], at=6).notices == ()
    assert compare(rows[:1], at=2, cost="guarantee").notices == (
        "with --at, solvers are ranked by targets; the costs of guarantees are shown, but do not "
        "affect the ranking",
    )


def test_unequal_timeouts_are_noted_and_only_shared_settings_leave_the_labels():
    def solve(task, a, b):
        return min([0], key=task.objective)

    studies = [
        lipbench.run(solve, FREE, parameters={"a": 1, "b": b}, timeout=timeout)
        for b, timeout in ((1, 5), (2, 5), (3, 9))
    ]
    comparison = compare(studies)
    labels = [info.label for info in comparison._compared.solvers.values()]
    assert labels == ["solve(b=1)", "solve(b=2)", "solve(b=3)"]
    assert "Settings: a=1 for every solver. Unequal timeouts: " in comparison.conditions
    assert comparison.notices == (
        "the timeouts differ: 5 for solve(a=1, b=1), solve(a=1, b=2); 9 for solve(a=1, b=3)",
    )
    assert compare(studies[:2]).notices == ()
    other = [run("other", FREE, [0], 0)]
    assert "Settings: a=1 for every solve. Unequal" in compare([*studies, other]).conditions
    assert "Settings" not in compare([*studies, [run("solve", FREE, [0], 0)]]).conditions
    assert "Settings" not in compare(studies[0]).conditions


def curves(rows, **options):
    return {curve.name: curve for curve in compare(rows, **options)._compared.curves}


def test_the_axes_of_the_curves():
    usual = curves(STUDY)
    assert usual["convergence"].floor == pytest.approx(1e-6)
    assert curves(STUDY, tolerance="strict")["convergence"].floor == pytest.approx(2.5e-11)
    assert [usual[name].start for name in ("targets", "performance", "data")] == [1, 1, 0.1]
    assert curves([run("s", FREE, [9] * 999 + [0], 0)])["operational"].start == 1000
    assert list(usual["convergence"].drawn_bands) == ["sure", "fickle"]
    assert not curves([run(name, FREE, [0], 0) for name in "abcde"])["convergence"].drawn_bands
    assert usual["performance"].y_label == "share solved"
    assert usual["performance"].about.endswith("its answer passes.")
    guaranteed = curves(STUDY, cost="guarantee")["performance"]
    assert (guaranteed.y_label, guaranteed.about[-17:]) == ("share guaranteed", "with a guarantee.")
    ends = [curves(STUDY, at=3, unit=unit)["operational"].end for unit in ("trials", "evaluations")]
    assert ends == [3, None]
    assert "performance" in curves({"free": 0})
