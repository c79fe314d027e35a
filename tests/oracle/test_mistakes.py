"""What a run's own record shows to be wrong gets a note, and an ordinary right run gets none."""

import json
import math
import pickle
import re
import sys
import warnings

import numpy as np
import pytest

import lipbench
from lipbench import testing
from lipbench.experiment.harness.loading import built_in
from lipbench.oracle.baselines import BUILT_IN, is_a_baseline
from lipbench.testing import assert_solves
from support import HANSEN, SHIPPED, certify, output_of

D01, D09, H02 = map(lipbench.load, ("D01", "D09", "hansen-02"))
BEST, LEAST = H02.solution.x, H02.solution.f
index_bb = built_in("index-bb")


def notes_on(*rows, problem=H02, **options):
    return lipbench.check_submission([{"problem": problem.id} | r for r in rows], **options).notices


def steps_outside(task):
    task.objective(task.interval[1] + 0.25)
    return index_bb(task)


def calls_at_nan(task):
    task.objective(task.interval[0]), task.objective(math.nan)
    return index_bb(task)


def cost_first(task):
    answer = index_bb(task)
    return answer["f"], answer["x"]


def internal_coordinate(task):
    (a, b), x = task.interval, index_bb(task)["x"]
    return math.asin(2 * (x - a) / (b - a) - 1)


def last_constraint_only(task):
    constraints = [lambda x: g(x) for g in task.constraints]  # noqa: B023
    points = [x for x in np.linspace(*task.interval, 50) if all(g(x) <= 0 for g in constraints)]
    return min(points, key=task.objective)


@pytest.mark.parametrize(
    ("solver", "only", "note"),
    [
        (steps_outside, "D01,D11", r"2 rows .*called outside.*x = 1.75 is 0.25 outside \[-2.5, "),
        (calls_at_nan, "D01", "1 row of 's', a function was called at NaN .*; on D01, .* trial 2;"),
        (cost_first, "hansen-02,hansen-03", "2 failing rows of 's', x and f look exchanged"),
        (internal_coordinate, "hansen-02", r"never tried; .* trial is x = 5\.14\d+, which is opt"),
        (
            last_constraint_only,
            "D09",
            "some of the constraints; on D09, there is no call of g1, g2;",
        ),
    ],
)
def test_run_check_and_report_give_the_same_one_note(cli_process, tmp_path, solver, only, note):
    study = lipbench.run(solver, only, name="s")
    (given,) = lipbench.check_submission(study).notices
    assert re.search(note, given)
    for options in ({}, {"at": 5}, {"cost": "guarantee"}):
        notices = lipbench.compare(study, **options).notices
        assert sum(given.split(", ")[1].split(";")[0] in notice for notice in notices) == 1
    assert given in lipbench.compare(study).notices


def test_the_command_run_gives_the_notes(cli_process, write):
    path = write("def solve(task): return task.objective(9.0) * 0 + 1", "mine.py")
    done = cli_process("run", f"{path}:solve", "--only", "D01", "--repeat", "2")
    assert done.stderr.count("note: in 2 rows of 'solve', a function was called outside") == 1
    assert done.stderr.count("note: 2 runs of 'solve' tried exactly the same points") == 1
    assert "note:" not in cli_process("run", "index", "--only", "D01", "--repeat", "2").stderr


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_baseline_gets_no_note_even_with_repeats(name):
    assert is_a_baseline(name) and is_a_baseline(BUILT_IN[name]) and not is_a_baseline("a:index")
    study = lipbench.run(built_in(name), "D01,D09,D11,hansen-02", repeat=2)
    assert lipbench.check_submission(study).notices == lipbench.compare(study).notices == ()


@pytest.mark.slow
def test_the_bounds_of_a_right_method_get_no_note_on_any_scale():
    report = lipbench.check_submission(lipbench.run(index_bb, SHIPPED))
    assert report.passed and report.notices == ()


def test_a_call_is_outside_only_beyond_the_tolerance():
    a, b = H02.interval
    assert notes_on({"x": BEST, "trace": [a - 9e-7, b + 9e-7, BEST]}) == ()
    assert notes_on({"x": BEST, "trace": [a - 0.01, BEST]}, feasibility_tol=0.1) == ()
    for trace, worst in ([a - 2e-6, BEST], a - 2e-6), ([a - 1, b + 2, BEST], b + 2):
        (note,) = notes_on({"x": BEST, "trace": trace})
        assert f"x = {worst:.10g} is" in note
    assert len(notes_on({"status": "failed", "trace": [None, a - 1]})) == 2
    assert len(notes_on({"status": "failed", "trace": [math.inf]})) == 1


def test_x_and_f_look_exchanged_only_if_the_record_bears_that_out():
    def is_exchanged(row, problem=H02):
        notes = lipbench.check(problem, **row).notices
        return any("exchanged" in note for note in notes)

    assert is_exchanged({"x": LEAST, "f": BEST})
    assert is_exchanged({"x": H02.objective(4.0), "f": 4.0, "trace": [4.0]})
    assert not is_exchanged({"x": H02.objective(4.0), "f": 4.0})
    assert not is_exchanged({"x": LEAST + 0.001, "f": BEST, "trace": [BEST]})
    assert not is_exchanged({"x": LEAST, "f": math.nan})
    assert not is_exchanged({"x": LEAST, "f": BEST, "status": "infeasible"})
    assert not is_exchanged({"x": 0.0, "f": 1.0, "trace": [0.0, 1.0]}, certify("1 - x"))
    assert is_exchanged({"x": 0.75, "f": 0.5, "trace": [0.5]}, certify("1 - x^2"))


def test_an_untried_answer_is_noted_only_if_it_is_wrong():
    assert notes_on({"x": BEST, "trace": [4.0]}, {"x": 4.0, "trace": [4.0]}, {"x": 4.0}) == ()
    (note,) = notes_on({"x": 6.0, "trace": [3.0, 5.0, 4.0]})
    assert "it is 6.0, and the best feasible trial is x = 5.0;" in note
    for problem in (D01, lipbench.load("D11")):
        (note,) = notes_on({"x": 1.2, "trace": [1.3]}, problem=problem)
        assert "no trial is feasible" in note
    (note,) = notes_on({"status": "infeasible", "trace": [4.0, BEST]})
    assert "an optimal point was tried, and another returned" in note and repr(BEST) in note


@pytest.mark.parametrize(
    ("counts", "named"),
    [
        ({"f": 5, "g1": 0, "g2": 0, "g3": 15}, "g1, g2"),
        ({"f": 5, "g1": 5}, "g2, g3"),
        ({"f": 0, "g1": 0, "g2": 5, "g3": 0}, "g1"),
        ({"f": 5, "g1": 5, "g2'": 5, "g3": 5}, None),
        ({"f": 0, "g1": 9, "g2": 4, "g3": 0}, None),  # it stops at the first violated constraint
        ({"f": 5, "g": 15}, None),
    ],
)
def test_the_constraints_that_were_left_out_are_named_in_a_failing_row(counts, named):
    notes = notes_on({"status": "infeasible", "counts": counts}, problem=D09)
    assert [re.search("no call of (.*?);", note)[1] for note in notes] == [named] * bool(named)
    assert notes_on({"x": D09.solution.x, "counts": counts}, problem=D09) == ()


def test_copies_are_runs_of_one_solver_on_one_problem_with_other_seeds_and_the_same_trials():
    def run(seed, trace=(4.0, BEST), **fields):
        return {"x": BEST, "seed": seed, "trace": list(trace), "solver": "s"} | fields

    (note,) = notes_on(run(0, [BEST]), run(1), run(2), run(3), run(4, [BEST, 4.0]))
    assert note.startswith("3 runs of 's' tried exactly the same points")
    assert "seeds 1 and 2 on hansen-02" in note and "task.rng" in note
    assert notes_on(run(1), run(2, solver="t"), run(None), run(None), run(3, ()), run(4, ())) == ()


IN_FORKS = """
import json, random
import numpy as np
import lipbench

rng, out_of_reach = np.random.default_rng(), [np.random.default_rng()]
SOURCES = {
    "module": lambda task: rng.uniform(3, 7, 2),
    "own": lambda task: out_of_reach[0].uniform(3, 7, 2),
    "task": lambda task: task.rng.uniform(3, 7, 2),
    "global": lambda task: [random.uniform(3, 7), np.random.uniform(3, 7)],
}

def study(source, repeat, jobs):
    solver = lambda task: min(SOURCES[source](task), key=task.objective)
    return lipbench.run(solver, "hansen-02", repeat=repeat, jobs=jobs)

notes = {source: lipbench.compare(study(source, 2, 2)).notices for source in SOURCES}
traces = [[row.trace for row in study("global", 4, jobs).results] for jobs in (2, 2, 3)]
print(json.dumps([notes, traces]))
"""


def test_in_forks_the_global_generators_are_seeded_and_a_copied_one_gets_a_note():
    notes, traces = json.loads(output_of(sys.executable, "-c", IN_FORKS))
    assert [source for source in notes if "same points" in str(notes[source])] == ["own"]
    assert traces[0] == traces[1] == traces[2] and len({x for t in traces[0] for x in t}) == 8


def test_a_passing_run_gets_warnings_from_the_assertion():
    for solver, words in ((calls_at_nan, "NaN"), (steps_outside, "outside")):
        with pytest.warns(UserWarning, match=f"D01 passes, but .*{words}") as caught:
            assert assert_solves(solver, "D01").passed
        assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_solves(index_bb, "D01")
    with pytest.raises(AssertionError, match=r"Note: x and f look exchanged; x is -1\.89"):
        assert_solves(cost_first, H02)


def test_one_result_shows_its_notices_and_is_otherwise_the_same():
    row = {"x": BEST, "trace": [BEST, -50]}
    result = lipbench.check(H02, **row)
    (in_a_report,) = lipbench.check_submission([{"problem": H02.id} | row]).results
    assert (result, result.to_json()) == (in_a_report, in_a_report.to_json())
    assert str(result) == f"{in_a_report}; note: {result.notices[0]}"
    assert pickle.loads(pickle.dumps(result)).notices == result.notices != in_a_report.notices
    assert lipbench.load("pitfall-left-end").description in str(
        lipbench.check("pitfall-left-end", 2)
    )
    assert "is assumed" in lipbench.check(D01, 1, trace=[1], guaranteed=True).notices[0]
    for _ in range(2):
        assert "passes under" in lipbench.check(certify("x^20"), 0, tolerance="paper").notices[0]


@pytest.mark.parametrize(
    "answer",
    [
        (BEST, LEAST),
        (BEST, 0),
        (np.array([BEST]), np.array([LEAST])),
        (BEST, None),
        (BEST,),
        [BEST],
        ("infeasible", None),
        "infeasible",
        "failed",
        "optimal",
        {"x": BEST, "known_constants": True},
    ],
    ids=repr,
)
def test_check_takes_all_that_a_solver_may_return(answer):
    (ran,) = lipbench.check_submission(lipbench.run(lambda task: answer, H02)).results
    checked = lipbench.check(H02, answer)
    assert (checked.verdict, checked.findings) == (ran.verdict, ran.findings)


def test_check_refuses_two_values_of_f():
    with pytest.raises(lipbench.LipbenchError, match="f: this argument differs"):
        lipbench.check(H02, (BEST, LEAST), f=0)


def program(*lines):
    return [sys.executable, "-c", f"input(); print({chr(10).join([*lines, 'solution 1'])!r})"]


@pytest.mark.parametrize(
    ("solver", "known"),
    [
        (lambda task: task.objective(1.0), False),
        (lambda task: task.objective.lipschitz, True),
        (lambda task: task.constraints[0].lipschitz / 0, True),
        (lambda task: task.objective.derivative.lipschitz, True),
        (lambda task: pickle.loads(pickle.dumps(task)).objective.lipschitz, True),
        (lambda task: pickle.dumps(task) and 1, None),
        (lambda task: {"x": 1, "known_constants": True}, True),
        (lambda task: {"x": task.objective.lipschitz, "known_constants": False}, True),
        (program(), None),
        (program("known_constants true"), True),
        (program("known_constants false"), False),
    ],
)
def test_a_row_says_whether_the_solver_uses_the_constants(solver, known):
    study = lipbench.run(solver, D01)
    assert study.results[0].known_constants is known
    comparison = lipbench.compare(study)
    assert comparison.summary[0]["known_constants"] is known
    page = comparison.to_html()
    assert ("<b>L</b> uses known" in page, "<b>L?</b> not recorded" in page) == (
        known is True,
        known is None,
    )


def test_any_file_can_state_it_and_an_older_one_of_a_baseline_need_not(write):
    def known(submission):
        return [row["known_constants"] for row in lipbench.compare(submission).summary]

    rows = [{"problem": "D01", "x": 1}]
    for flag in (True, False):
        assert known({"known_constants": flag, "results": rows}) == [flag]
        assert known(write(f"problem,x,known_constants\nD01,1,{flag}\nD02,1,\n")) == [flag]
    assert known({"derivative_constants": True, "results": rows}) == [True]
    for name, flag in (("index", False), ("index-bb", True)):
        older = json.loads(lipbench.run(built_in(name), D01).to_json())
        assert older["results"][0].pop("known_constants") is flag and known(older) == [flag]


def test_tied_solvers_have_no_lead_and_the_page_shows_every_test():
    def rows(solver, right):
        points = [p.solution.x if k < right else p.interval[0] for k, p in enumerate(HANSEN[1:6])]
        row = {"solver": solver, "evaluations": 9}
        return [row | {"problem": p.id, "x": x} for p, x in zip(HANSEN[1:6], points, strict=True)]

    page = lipbench.compare(rows("a", 5) + rows("b", 5) + rows("c", 3)).to_html()
    ranks = re.findall(r'class="key">(\d)(<sup>†)?', page)
    assert ranks == [("1", ""), ("1", "<sup>†"), ("3", "")]
    assert "for 5 tests" in page and page.count("<small>adjusted ") == 5


def test_an_open_stretch_that_is_named_is_no_sliver_of_rounding():
    a, b = lipbench.load("N09").interval
    trace = [a + (b - a) * k / 500 for k in range(501)]

    def grid(task):
        for x in trace:
            task.evaluate_ordered(x)
        task.evaluate_ordered(x := lipbench.load("N09").solution.x)
        return x

    (result,) = lipbench.check_submission(lipbench.run(grid, "N09"), guaranteed=True).results
    words = r"in \[(.*), (.*)\], f could be as low as \S+ which is (\S+) below"
    lo, hi, gap = map(float, re.search(words, result.explanation).groups())
    assert hi - lo > 1e-6 and result.gap_tol < gap < result.proven_gap


def test_each_common_mistake_gets_one_note(cli_process, write):
    def notes(solver, problems):
        return lipbench.check_submission(lipbench.run(solver, problems, name="s")).notices

    def best(task):
        return lipbench.load(task.id).solution.x

    def last(task):
        task.evaluate_ordered(best(task)), task.evaluate_ordered(task.interval[0])
        return task.interval[0]

    def blind(task):
        return task.objective(task.interval[0]) * 0 + task.interval[0]

    (note,) = notes(blind, "D01,D02")
    assert note.startswith("in 2 failing rows of 's', the solver never called a constraint")
    assert "--only unconstrained" in note
    (note,) = notes(lambda task: (best(task), -task.objective(best(task))), "hansen-02")
    assert "in 1 failing row of 's', the reported f is the negative" in note
    (note,) = notes(last, "D01,D02")
    assert "an optimal point was tried, and another returned" in note
    assert notes(blind, "hansen-02") == ()
    assert notes(lambda task: (best(task), task.objective(best(task)) + 1), "hansen-02") == ()
    assert notes(lambda task: task.objective(0.0) / 0, "D01") == ()
    with pytest.raises(AssertionError, match="Note: an optimal point was tried"):
        testing.assert_solves(last, "D01")
    path = write("def solve(task): return task.objective(0.0) * 0", "blind.py")
    assert (
        cli_process("run", f"{path}:solve", "--only", "D01,D02").stderr.count(
            "--only unconstrained"
        )
        == 1
    )


@pytest.mark.parametrize("solver", [None, 3, ["index"], {"index": 1}])
def test_a_stored_solver_that_is_not_text_is_no_baseline(solver):
    assert not is_a_baseline(solver)


def notes_of(solver, problem, **options):
    return " ".join(lipbench.check_submission(lipbench.run(solver, problem, **options)).notices)


def test_a_constraint_that_never_binds_need_not_be_called_and_hides_no_note():
    def returns_its_last_trial(task):
        task.objective(task.interval[0]), task.objective(3.0)
        return 3.0

    notes = notes_of(returns_its_last_trial, "pitfall-left-end")
    assert "an optimal point was tried" in notes and "never called" not in notes
    assert "--only unconstrained" in notes_of(returns_its_last_trial, "D09")


def test_the_last_midpoint_of_a_bracket_is_not_blamed_on_rounding():
    assert notes_on({"x": 4 + 1e-9 / 3, "trace": [3, 4, 4 + 1e-9]}) == ()
    (note,) = notes_on({"x": 5.1, "trace": [3, 5.1001234]})
    assert "was never tried" in note
    (note,) = notes_on({"x": 4 + 1 / 30, "trace": [3, 4]})
    assert "was never tried" in note


def test_the_best_value_as_x_is_named():
    (note,) = notes_on({"x": H02.objective(5.0), "trace": [3, 5]})
    assert "the returned x is the best value of f" in note and "trial is x = 5.0" in note


def test_a_budget_that_is_spent_on_a_handful_of_points_is_noted():
    def stuck(task, points):
        for k in range(10**6):
            task.objective(3 + k % points / points)

    notes = notes_of(stuck, H02, budget=500, parameters={"points": 4})
    assert "handful of points; on hansen-02, it made 500 evaluations at 4 points" in notes
    assert notes_of(stuck, H02, budget=500, parameters={"points": 51}) == ""


def test_a_failing_run_that_leaves_the_domain_of_a_partial_problem_is_noted():
    problem = certify("log(x)", (-2, 4), "1/2 - x", partial=True)

    def notes(solver):
        return lipbench.check_submission(lipbench.run(solver, problem), only=problem).notices

    (note,) = notes(lambda task: [f(-1.0) for f in (*task.constraints, task.objective)][1])
    assert "where an earlier constraint is violated; on mine, f was called at x = -1" in note
    assert notes(lambda task: [task.evaluate_ordered(x) for x in (-1.0, 2.0)] and 2.0) == ()
