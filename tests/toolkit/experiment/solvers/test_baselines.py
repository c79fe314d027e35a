import pytest

import lipbench
from lipbench.experiment.solvers.index import index
from lipbench.experiment.solvers.index_bb import index_bb
from lipbench.experiment.solvers.index_smooth import index_smooth
from support import certify


@pytest.mark.slow
@pytest.mark.parametrize("name", ["index", "index-bb", "index-smooth"])
def test_a_baseline_passes_all_22(name):
    submission = lipbench.run(name)
    assert (submission.solver, lipbench.check_submission(submission).summary.passed) == (name, 22)
    if name != "index":
        assert sum(row.lower_bound is not None for row in submission.results) == 20


@pytest.mark.slow
def test_derivatives_and_local_tuning_save_evaluations_on_a_class():
    problems = lipbench.generate("smooth", count=8, seed=3, infeasible_share=0.25)
    runs = [lipbench.run(solver, problems) for solver in (index_smooth, index_bb, index)]
    runs.append(lipbench.run(index, problems, parameters={"tuning": "local"}))
    reports = [lipbench.check_submission(run, only=problems) for run in runs]
    smooth, cones, overall, local = (sum(r.evaluations for r in own.results) for own in reports)
    assert (reports[0].passed, 3 * smooth <= cones, local < overall) == (True, True, True)
    for problem, row in zip(problems, runs[0].results, strict=True):
        assert not problem.feasible or row.lower_bound <= problem.solution.f + 1e-12


def test_no_parabola_is_trusted_across_a_gap():
    # f' is 1 on both sides, so its constant is 0, yet f falls across the gap.
    problem = certify("ifelse(x < 2, x, x - 3.5)", (0, 4), "1 - (x - 2)^2", partial=True)
    run = lipbench.run(index_smooth, problem)
    assert lipbench.check_submission(run, only=problem).passed


def test_the_index_method_follows_its_formulas():
    # z = 1 and 3 at the ends, so mu = 1/2, K = 1 and the trial is at 2 - 2/2. Then K = 2:
    # R = 1 + 1/4 - 1 on [0, 1], and 3 + 3/4 - 3 on [1, 4], which is split at 5/2 - 3/4.
    problem = certify("abs(x - 1)", (0, 4))
    assert lipbench.run(index, problem, parameters={"r": 2}).results[0].trace[:4] == (0, 4, 1, 1.75)


@pytest.mark.parametrize("solver", [index, index_bb, index_smooth])
@pytest.mark.parametrize(
    "definition",
    [
        ("1e-9*sin(x)", (0, 10), "1e-9*cos(3*x)"),
        ("1e9 + sin(1e6*x)", (0, 1e-5)),
        ("x", (0, 1), "1 + x"),
        ("x", (0, 1), "x - 0.5", "0.5 - x"),
    ],
)
def test_baselines_solve_problems_of_other_scales(solver, definition):
    problem = certify(*definition)
    assert lipbench.check_submission(lipbench.run(solver, problem), problems=problem).passed


def test_branch_and_bound_never_calls_a_single_feasible_point_infeasible():
    problem = certify("x", (0, 1), "abs(x - 0.3)")
    assert lipbench.run(index_bb, problem).results[0].status != "infeasible"


def test_the_index_method_claims_nothing_when_its_trials_run_out():
    (row,) = lipbench.run(index, certify("x", (0, 1), "1"), parameters={"trials": 50}).results
    assert (row.status, row.evaluations) == ("failed", 50)


def test_branch_and_bound_answers_with_a_true_bound_when_its_budget_ends():
    hinge = certify("max(0, sin(2*x))", (0, 6))
    run = lipbench.run(index_bb, [hinge, "D11"], budget=10)
    (flat, infeasible), report = run.results, lipbench.check_submission(run, problems=hinge)
    assert (report.results[0].passed, flat.lower_bound < -0.01) == (True, True)
    assert (infeasible.status, "budget" in infeasible.message) == ("failed", True)
