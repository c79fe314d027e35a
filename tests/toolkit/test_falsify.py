"""Random problems accuse no right solver, catch wrong ones, and shrink to simple ones."""

import json
import re
import shlex
import sys
from functools import cache
from itertools import islice

import numpy as np
import pytest
from hypothesis import find, given, settings

import lipbench
from covering import covering
from direct import direct
from grid_search import grid_search
from lipbench.experiment.harness.single_runs import single_runs
from lipbench.experiment.harness.task import Job
from lipbench.experiment.solvers.index_bb import index_bb
from lipbench.oracle.tolerances import choose_tolerances
from lipbench.testing import assert_solves, falsifying, random_problems, variant
from lipbench.testing.drawing import KindOfProblem
from lipbench.testing.explaining import JudgedRun
from lipbench.testing.fairness import is_fair
from slips import SLIPS, with_a_slip
from support import ROOT, certify, fails

ANY = KindOfProblem.of(None, None, 0.02)
RIGHT = [index_bb, covering, grid_search, direct]
# These slips are not known to give a wrong answer on any fair problem.
HARMLESS = {"grid_search: the bracket wraps round", "direct: the search stops at f = 0"}


@cache
def drawn(count, seed=0, kind=ANY):
    return [problem for problem, _ in islice(falsifying.drawn_problems(kind, seed), count)]


def findings(solver, examples=200, seed=0, kind=ANY, timeout=5):
    with single_runs(solver, {}, 100_000, timeout) as run:

        def judge(problem):
            return JudgedRun.of(problem, run(Job(problem, 0)).row, choose_tolerances())

        yield from falsifying.search(judge, kind, examples, seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [10, 11])
def test_right_methods_pass_2000_draws_within_a_fifth_of_the_budget(seed):
    for problem in drawn(1000, seed):
        for solver in RIGHT:
            assert assert_solves(solver, problem).evaluations <= 20_000


@settings(max_examples=15)
@given(random_problems())
def test_they_pass_under_hypothesis_too(problem):
    for solver in RIGHT:
        assert_solves(solver, problem)


@pytest.mark.slow
def test_the_default_search_catches_the_slips():
    def is_caught(slip, examples):
        return any(finding.simplest for finding in findings(with_a_slip(*SLIPS[slip]), examples))

    missed = {slip for slip in SLIPS if not is_caught(slip, 200)}
    assert {slip for slip in missed if not is_caught(slip, 400)} == HARMLESS
    manual = " ".join((ROOT / "docs/development.md").read_text("utf-8").split())
    assert f"catches {len(SLIPS) - len(missed)} with its defaults" in manual


@pytest.mark.parametrize("narrowest", [0.02, pytest.param(0.3, marks=pytest.mark.slow)])
def test_a_drawn_problem_keeps_the_promise_and_is_written_plainly(narrowest):
    for problem in drawn(40, 1, KindOfProblem.of(None, None, narrowest)):
        (a, b), least = problem.interval, 0.999 * narrowest * np.ptp(problem.interval)
        assert all(hi - lo >= least for lo, hi in problem.subregions)
        for function in problem.functions:
            assert not re.search(r"(?<![\d./e-])1\*|[-+] 0(?![.\d])|- -|\+ -", function.expr)
        if problem.solution:
            x, step = problem.solution.x, 1e-6 * (b - a)
            starts = [x - share * step for share in (0, 0.1, 0.5, 0.9, 1)]
            assert any(all(lipbench.check(problem, u + d) for d in (0, step)) for u in starts)


@pytest.mark.parametrize(
    ("fair", "unfair"),
    [
        (("x", (0, 1), "x - 0.02"), ("x", (0, 1), "x - 0.019")),
        (("x", (0, 1), "0.01 - abs(x - 0.5)"), ("x", (0, 1), "0.009 - abs(x - 0.5)")),
        (("70*x",), ("110*x",)),
        (("sin(7*pi*x)^2 + x/9",), ("sin(8*pi*x)^2 + x/9",)),
        (
            ("min(10*abs(x - 0.5), 0.11 + x/100)",),
            ("min(10*abs(x - 0.5), 0.09 + x/100)",),
        ),
        (("min(10*x, 1.21 - x)",), ("min(10*x, 0.2 - x/10)",)),
        (("max(0, x - 0.5)",), ("4*max(0, x - 0.5)",)),
        (("x^2",), ("x^8",)),
        (("1e-12*(sin(7*pi*x)^2 + x/9)",), ("1e-12*(sin(8*pi*x)^2 + x/9)",)),
        (("max(0, x - 0.5)",), ("max(0, x - 0.5)", (0, 1), "x - 2", "x - 3")),
        (("x", (0, 1), "0.001 + x"), ("x", (0, 1), "0.00001 + max(0, x - 0.9)")),
    ],
)
@pytest.mark.parametrize("start", [0, 100])
def test_each_part_of_the_promise_is_tested(fair, unfair, start):
    def moved(objective, _=None, *constraints):
        f, *gs = (re.sub(r"\bx\b", f"(x - {start})", text) for text in (objective, *constraints))
        return certify(f, (start, start + 1), *gs)

    assert is_fair(moved(*fair), 0.02) and not is_fair(moved(*unfair), 0.02)


@pytest.mark.slow
def test_the_draws_vary_in_what_bugs_depend_on():
    problems = drawn(200)
    feasible = [p for p in problems if p.solution]
    shares = {round((p.solution.x - p.interval[0]) / np.ptp(p.interval), 4) for p in feasible}
    assert {0, 1, 0.5, 0.25, 0.3333} <= shares and any(0 < share < 0.005 for share in shares)
    assert {len(p.constraints) for p in problems} == set(range(6)) and len(feasible) < 195
    assert any(p.solution.active for p in feasible)
    assert any("max(0" in g.expr for p in problems for g in p.constraints)
    for sizes in (
        [np.ptp(p.interval) for p in problems],
        [abs(p.solution.f) or 1 for p in feasible],
    ):
        assert min(sizes) < 1e-6 and max(sizes) > 1e6


@settings(max_examples=10)
@given(random_problems(1, True), random_problems(0, False, narrowest=0.2))
def test_the_strategy_follows_its_arguments(smooth, sharp):
    assert smooth.differentiable and len(smooth.constraints) <= 1
    assert not (sharp.differentiable or sharp.constraints) and is_fair(sharp, 0.2)


@pytest.mark.parametrize(
    "arguments",
    [{"constraints": -1}, {"differentiable": "yes"}, {"narrowest": 0}, {"narrowest": 2}],
)
def test_a_wrong_argument_is_refused(arguments):
    with pytest.raises(lipbench.LipbenchError, match=next(iter(arguments))):
        random_problems(**arguments)


def middle(task):
    return sum(task.interval) / 2


@pytest.mark.slow
def test_hypothesis_shrinks_to_what_a_person_would_write():
    problem = find(random_problems(), lambda p: not lipbench.check(p, middle(p)))
    assert (problem.objective.expr, problem.interval) == ("abs(x - 0.25)", (0, 1))
    assert not problem.constraints


def test_so_does_the_search_and_the_same_seed_gives_the_same():
    def ignores_constraints(task):
        (x, _), *_ = sorted(((x, task.objective(x)) for x in task.interval), key=lambda t: t[1])
        return index_bb(task) if not task.constraints else x

    *_, last = findings(ignores_constraints)
    problem = last.simplest.problem
    assert (problem.interval, len(problem.constraints)) == ((0, 1), 1)
    assert len(problem.objective.expr + problem.constraints[0].expr) < 25
    *_, again = findings(ignores_constraints)
    assert (again.problems, again.simplest.problem) == (last.problems, problem)


def test_shrinking_stops_after_its_runs_and_sooner_for_a_solver_that_hangs(monkeypatch):
    def hangs(task):
        while task.interval != (0, 1):
            pass
        return index_bb(task)

    found = list(findings(hangs, timeout=0.02))
    assert "timed out" in found[-1].simplest.verdict()
    assert len({finding.simplest.problem.id for finding in found if finding.simplest}) <= 7
    monkeypatch.setattr(falsifying, "SHRINKING_RUNS", 3)
    found = list(findings(lambda task: 1 / 0, seed=3))
    assert (len(found), found[-1].problems) == (4, 1)


SOLVER = """
import os
def solve(task, share=0.5):
    with open("pids", "a") as file:
        print(os.getpid(), file=file)
    a, b = task.interval
    return a + share * (b - a)
"""


@pytest.mark.slow
def test_the_command_writes_a_problem_that_fails_again(cli_process, write, tmp_path):
    write(SOLVER, "my.py")
    done = cli_process("falsify", "my.py:solve", "--set", "share=0.25", "--budget", 9, cwd=tmp_path)
    first, problem, verdict, returned, *_, last = done.stdout.splitlines()
    assert (done.returncode, first) == (1, "FAIL after 1 problem. The simplest that still fails:")
    assert problem == "  minimise abs(x - 0.5) on [0, 1]" and "suboptimal" in verdict
    assert returned.startswith("  returned  x = 0.25") and "problem 1 fails" in done.stderr
    assert len(set((tmp_path / "pids").read_text().split())) == 1
    assert {path.name for path in tmp_path.iterdir()} - {"__pycache__"} == {
        "my.py",
        "pids",
        "failing.json",
    }
    command = shlex.split(last.removeprefix("Run it again with: lipbench "))
    assert command[:6] == ["run", "my.py:solve", "--set", "share=0.25", "--budget", "9"]
    again = cli_process(*command, cwd=tmp_path)
    assert (again.returncode, json.loads(again.stdout)["results"][0]["x"]) == (1, 0.25)
    for verb in ("show", "plot", "verify"):
        assert cli_process(verb, "failing.json", cwd=tmp_path).returncode == 0


@pytest.mark.slow
def test_the_command_passes_a_right_solver_and_fails_a_crash(cli_process, write, tmp_path):
    done = cli_process("falsify", "index-bb", "--examples", 25, cwd=tmp_path)
    assert done.returncode == 0 and "No failure in 25 problems. That is no proof" in done.stdout
    assert "25 of 25 problems passed" in done.stderr and not list(tmp_path.iterdir())
    write("import os\ndef solve(task): os._exit(3)", "my.py")
    for solver in (["my.py:solve"], ["--command", "sh -c 'exit 3'"]):
        done = cli_process("falsify", *solver, "--constraints", 0, cwd=tmp_path)
        assert done.returncode == 1 and "exited with status 3" in done.stdout
    for wrong in (["my.py:solv"], ["index", "-o", "my.py"], ["index", "--narrowest", 0], []):
        assert cli_process("falsify", *wrong, cwd=tmp_path).returncode == 2


@pytest.mark.parametrize(
    "problem",
    [lambda: drawn(3)[2], lambda: variant("D07", 12), lambda: variant(variant("N03", 1), 2)],
)
def test_a_failure_prints_a_line_that_makes_the_problem_again(problem):
    problem = problem()
    _, source = fails(assert_solves, lambda task: None, problem).split(
        "Make the problem again with: "
    )
    again = eval(source, {"lipbench": lipbench})
    assert (again.id, again.objective.expr) == (problem.id, problem.objective.expr)
    assert again.subregions == pytest.approx(np.array(problem.subregions))
    assert "Make the problem" not in fails(assert_solves, lambda task: None, "D07")


def test_the_task_tells_the_gap_tolerance_only_by_its_magnitude():
    def told(problem, **options):
        said = fails(
            assert_solves,
            lambda t: {"status": "failed", "message": repr(t.gap_tol)},
            problem,
            **options,
        )
        return float(said.splitlines()[0].rpartition(" ")[2])

    assert [told(id) for id in ("D01", "N10", "D11", "hansen-01")] == [1e-4, 1e-4, 1e-4, 1]
    assert [told("D01", tolerance="strict"), told("D01", gap_tol=0.099)] == [1e-8, 0.01]
    assert (told("D01", gap_tol=0), told(certify("1e-9*x"))) == (0, 1e-11)
    program = [
        sys.executable,
        "-c",
        "input(); print('gap_tol', flush=True); print('failed', input())",
    ]
    assert lipbench.run(program, "hansen-01").results[0].message == "1.0"
    assert "no_solution: 1e-08" in fails(assert_solves, program, "D01", tolerance="strict")
