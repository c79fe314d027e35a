"""The suite `pitfalls` passes right solvers, catches wrong ones, and explains each failure."""

import re
import subprocess
import sys
import time

import pytest

import lipbench
from covering import covering
from lipbench.loader.limits import SOLVER_BUDGET
from lipbench.oracle.tolerances import choose_tolerances, limits_for
from lipbench.testing import assert_solves
from support import HANSEN, PITFALLS, PROBLEMS, ROOT, by_id, certify

SOURCE = (ROOT / "tests/covering.py").read_text()
ENDS = "self.add_cell(self.trial(a), self.trial(b))"
EACH_CONSTRAINT = "for g in self.task.constraints:"
ACCURACY = "min(5e-5 * max(1, abs(self.best_f)), spread / 200)"
SPLITS, VIOLATED = "if u < x < v:", "if violation > 0:"
NO_ANSWER = 'if self.best_x is None:\n            return "infeasible"'
ANSWER, LOOP = "return self.best_x, self.best_f", "while self.cells and not self.is_finished():"
SLOPE, MIDDLE = "task, task.objective.lipschitz", "middle = self.trial(x)"
WIDTH = "(self.task.interval[1] - self.task.interval[0])"


def between(left, right):
    return ENDS, f"self.add_cell(self.trial({left}), self.trial({right}))"


def first(statement, line):
    """A bug that inserts a statement before a line of a method's body."""
    return line, f"{statement}\n        {line}"


# For each bug: the problem that should catch it, the text to replace, and its replacement.
SLIPS = {
    "a margin at the left end": ("left-end", *between("a + (b - a) / 1000", "b")),
    "a margin at the right end": ("right-end", *between("a", "b - (b - a) / 1000")),
    "the first hundredth is dropped": ("near-left-end", *between("a + (b - a) / 100", "b")),
    "the last hundredth is dropped": ("near-right-end", *between("a", "b - (b - a) / 100")),
    "an answer near an end is moved there": (
        "near-right-end",
        ANSWER,
        "return b if b - self.best_x < (b - a) / 100 else self.best_x",
    ),
    "the left end is open": ("only-left-end", *between("a + 1e-9", "b")),
    "the right end is open": ("only-right-end", *between("a", "b - 1e-9")),
    "the ends are no answers": (
        "only-left-end",
        "if f < self.best_f:",
        "if f < self.best_f and x not in self.task.interval:",
    ),
    "the interval is padded": ("undefined-outside", *between("a - 1e-9", "b + 1e-9")),
    "a bound of 0 is missing": ("zero-end", *between("a", "b or 10.0")),
    "x = 0 is no answer": (
        "zero-minimizer",
        NO_ANSWER,
        NO_ANSWER.replace("is None", "in (None, 0)"),
    ),
    "the accuracy in x is relative": (
        "zero-minimizer",
        "self.best_f - self.cells[0][0] <= accuracy",
        "-self.cells[0][1] <= 1e-6 * abs(self.best_x)",
    ),
    "f = 0 is no answer": (
        "zero-minimum",
        NO_ANSWER,
        NO_ANSWER.replace("is None", "is None or not self.best_f"),
    ),
    "the gap is relative": ("zero-minimum", "max(1, abs(self.best_f))", "abs(self.best_f)"),
    "feasible means g < 0": ("zero-constraint", VIOLATED, "if violation >= 0:"),
    "feasible needs a margin": ("zero-constraint", VIOLATED, "if violation > -1e-12:"),
    "division by the constant of f": ("constant-objective", " if self.slope else 0.0", ""),
    "constraints are scaled by their constants": (
        "constant-constraint",
        VIOLATED,
        "if violation / g.lipschitz > 0:",
    ),
    "division by the constant of g": ("constant-violation", " if g.lipschitz else math.inf", ""),
    "the next point is taken to be inside": (
        "straight-line",
        SPLITS,
        "assert None in (f_u, f_v) or u + 1e-14 < x < v - 1e-14 or v - u < 1e-9\n        if True:",
    ),
    "division by a difference of values": (
        "plateau",
        "(f_u - f_v) / (2 * self.slope)",
        "(f_u - f_v) ** 2 / (f_u - f_v) / (2 * self.slope)",
    ),
    "the mean of the best points": (
        "tied-minimizers",
        "if f < self.best_f:",
        "if f == self.best_f:\n            self.best_x = (self.best_x + x) / 2\n"
        "        if f < self.best_f:",
    ),
    "an accuracy of 1e-2": ("near-tie", ACCURACY, "min(1e-2, spread / 200)"),
    "equal first values end the search": (
        "equal-values",
        MIDDLE,
        f"{MIDDLE}\n            if middle[1] == left[1] == right[1] is not None:\n"
        "                break",
    ),
    "the constant is capped": ("narrow-well", SLOPE, "task, min(task.objective.lipschitz, 100)"),
    "at most 500 steps": (
        "narrow-well",
        LOOP,
        "while self.cells and not self.is_finished() and next(self.numbers) < 1500:",
    ),
    "only the best 50 cells are kept": (
        "many-wells",
        MIDDLE,
        f"self.cells = sorted(self.cells)[:50]\n            {MIDDLE}",
    ),
    "the maximum of no constraints": (
        "no-constraint",
        *first("steepest = max(g.lipschitz for g in self.task.constraints)", ENDS),
    ),
    "at most 3 constraints": ("many-constraints", "task.constraints:", "task.constraints[:3]:"),
    "at most 10 constraints": ("many-constraints", "task.constraints:", "task.constraints[:10]:"),
    "one constant for all constraints": (
        "many-constraints",
        "violation / g.lipschitz if",
        "violation / min(h.lipschitz for h in self.task.constraints) if",
    ),
    "short cells are dropped": (
        "narrow-subregion",
        "if lo > hi:",
        f"if lo > hi or (f_u is f_v is None and hi - lo < 1e-3 * {WIDTH}):",
    ),
    "infeasible cells are dropped once there is an answer": (
        "narrow-beside-wide",
        "bound = -math.inf",
        "bound = -math.inf if self.best_x is None else math.inf",
    ),
    "a feasibility tolerance of 1e-5": ("barely-infeasible", VIOLATED, "if violation > 1e-5:"),
    "a feasibility tolerance of 1e-4": (
        "conflicting-constraints",
        VIOLATED,
        "if violation > 1e-4:",
    ),
    "f is called first": (
        "partial",
        *first("assert math.isfinite(self.task.objective(x))", EACH_CONSTRAINT),
    ),
    "an absolute accuracy in x": ("tiny-interval", SPLITS, "if u < x < v and v - u > 1e-10:"),
    "x has 12 decimals": ("tiny-interval", ANSWER, "return round(self.best_x, 12)"),
    "a tiny constant is 0": (
        "huge-interval",
        SLOPE,
        "task, task.objective.lipschitz * (task.objective.lipschitz > 1e-9)",
    ),
    "a floor under the constant": (
        "huge-interval",
        SLOPE,
        "task, max(task.objective.lipschitz, 1e-6)",
    ),
    "a negative x is no answer": (
        "negative-interval",
        NO_ANSWER,
        NO_ANSWER.replace("is None", "is None or self.best_x < 0"),
    ),
    "x in single precision": ("far-interval", ANSWER, "return float(numpy.float32(self.best_x))"),
    "x has 9 digits": ("far-interval", ANSWER, "return float(f'{self.best_x:.9g}')"),
    "close points are equal": ("far-interval", SPLITS, "if u < x < v and not math.isclose(u, v):"),
    "1e30 is infinity": ("huge-values", "None, math.inf, -math.inf", "None, 1e30, -1e30"),
    "an absolute gap, on huge values": ("huge-values", ACCURACY, "min(5e-5, spread / 200)"),
    "an absolute gap, on tiny values": ("tiny-values", ACCURACY, "5e-5 * max(1, abs(self.best_f))"),
    "small improvements do not count": (
        "tiny-values",
        "if f < self.best_f:",
        "if f < self.best_f - 1e-15:",
    ),
    "a feasibility tolerance of 1e-9": ("flat-constraint", VIOLATED, "if violation > 1e-9:"),
    "a tolerance in proportion to the constant": (
        "steep-constraint",
        VIOLATED,
        "if violation > 1e-4 * g.lipschitz:",
    ),
    "division by the value at a first trial": (
        "round-minimizer",
        *first("1 / self.task.objective(a + (b - a) / 6)", ENDS),
    ),
    "the constant is at most 30": (
        "steep-beside-shallow",
        SLOPE,
        "task, min(task.objective.lipschitz, 30)",
    ),
    "a small slope counts as flat": (
        "gentle-slope",
        SLOPE,
        "task, task.objective.lipschitz * (task.objective.lipschitz > 1e-4)",
    ),
    "the best value starts at 0": ("D02", "None, math.inf, -math.inf", "None, 0.0, -math.inf"),
    "only the first constraint": ("D08", "task.constraints:", "task.constraints[:1]:"),
    "the last trial is the answer": ("D01", ANSWER, "return x"),
    "infeasibility is never claimed": ("D11", 'return "infeasible"', "return a"),
}


def with_a_slip(old, new):
    assert SOURCE.count(old) == 1
    names = {}
    exec(f"import numpy\n{SOURCE.replace(old, new)}", names)
    return names["covering"]


def result_of(solver, problem, budget=SOLVER_BUDGET):
    (result,) = lipbench.check_submission(lipbench.run(solver, problem, budget=budget)).results
    return result


@pytest.mark.parametrize("problem", PITFALLS, ids=by_id)
@pytest.mark.parametrize("solver", ["index-bb", covering])
def test_a_right_covering_method_passes_in_a_fifth_of_the_budget(solver, problem):
    assert assert_solves(solver, problem).evaluations <= SOLVER_BUDGET / 5


def test_the_method_without_a_slip_passes_the_22():
    assert lipbench.check_submission(lipbench.run(covering), require_all=True)


@pytest.mark.slow
@pytest.mark.parametrize("slip", SLIPS)
def test_each_slip_is_caught(slip):
    name, old, new = SLIPS[slip]
    solver = with_a_slip(old, new)
    assert not result_of(solver, name if name[0] == "D" else f"pitfall-{name}").passed
    # The bug must be a small one, so the solver still passes some problem.
    assert any(result_of(solver, problem, 20_000).passed for problem in (*PROBLEMS, *HANSEN))


def test_every_pitfall_catches_a_slip():
    assert {f"pitfall-{name}" for name, *_ in SLIPS.values()} >= {p.id for p in PITFALLS}


def test_only_a_small_scale_caps_a_tolerance():
    capped = set()
    for problem in PITFALLS:
        limits, (a, b) = limits_for(problem, choose_tolerances()), problem.interval
        usual = {"gap": limits.usual_gap, "distance": 1e-4 * (b - a), "excursion": 1e-6}
        capped |= {(problem.id, name) for name in usual if getattr(limits, name) != usual[name]}
    assert capped == {
        ("pitfall-tiny-values", "gap"),
        ("pitfall-narrow-subregion", "distance"),
        ("pitfall-tiny-interval", "excursion"),
    }


@pytest.mark.parametrize("name", ["narrow-well", "narrow-subregion", "narrow-beside-wide"])
def test_no_usual_grid_or_round_number_solves_a_narrow_one(name):
    problem = lipbench.load(f"pitfall-{name}")
    (a, b), x = problem.interval, problem.solution.x
    cells = [*(2**k for k in range(1, 13)), *(3**k for k in range(1, 8)), 10, 100, 1000, 10_000]
    steps = [(b - a) / n for count in cells for n in (count, count - 1)]
    nearest = [a + step * round((x - a) / step) for step in steps]
    for point in (*nearest, *(round(x, digits) for digits in range(5))):
        assert not lipbench.check(problem, point), point


def test_each_of_the_many_constraints_matters():
    problem = lipbench.load("pitfall-many-constraints")
    for left_out in problem.constraints:
        others = [g.expr for g in problem.constraints if g is not left_out]
        relaxed = certify(problem.objective.expr, problem.interval, *others)
        assert relaxed.solution.f < problem.solution.f - 0.01


@pytest.mark.parametrize("problem", PITFALLS, ids=by_id)
def test_a_description_has_two_sentences(problem):
    assert re.fullmatch(r"pitfall(-[a-z]+)+", problem.id)
    assert len(re.split(r"\. (?=[A-Z])", problem.description)) == 2


def test_a_failure_shows_the_description_once(cli_process, write):
    description = lipbench.load("pitfall-left-end").description
    with pytest.raises(AssertionError, match=f"fails alone, .*{re.escape(description)}"):
        assert_solves(lambda task: 2.0, "pitfall-left-end")
    rows = "problem,x\npitfall-left-end,2\nPitfall-Left-End,3\npitfall-right-end,5.9\n"
    done = cli_process("check", write(rows))
    assert (done.returncode, done.stderr) == (1, f"note: pitfall-left-end: {description}\n")
    assert (
        description
        in cli_process("run", "index", "--only", "pitfall-left-end", "--budget", 1).stderr
    )


def test_a_broad_failure_gets_no_description_and_points_to_falsify():
    def notices(*ids):
        return lipbench.check_submission(dict.fromkeys(ids, -99)).notices

    ids = [p.id for p in PITFALLS]
    assert len(notices(*ids[:3])) == 3 and notices("D01", "hansen-02") == ()
    for broad in (ids[:4], [ids[0], "D01"]):
        (note,) = notices(*broad)
        assert f"fails {len(broad)} problems" in note and "lipbench falsify" in note


def test_the_set_unconstrained_has_the_problems_where_no_constraint_matters(tmp_path, monkeypatch):
    ids = [p.id for p in lipbench.problems("unconstrained")]
    assert ids[:20] == [p.id for p in HANSEN] and "pitfall-left-end" in ids
    assert not {"pitfall-partial", "pitfall-only-left-end", "pitfall-constant-violation"} & {*ids}
    mine = certify("x", id="unconstrained")
    assert lipbench.check_submission({mine.id: 0}, problems=mine, only="unconstrained")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "unconstrained").write_text(mine.to_json())
    assert lipbench.problems("unconstrained") == (mine,)


def test_a_right_answer_without_a_guarantee_shows_no_description():
    report = lipbench.check_submission({"pitfall-left-end": 1.3}, guaranteed=True)
    assert (report.passed, report.notices) == (False, ())


def test_a_users_id_and_path_come_before_the_suites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert lipbench.problems("p*") == lipbench.problems("pitfalls") == PITFALLS
    assert lipbench.problems("*-*") == HANSEN + PITFALLS
    mine = certify("x", id="pitfall-left-end")
    report = lipbench.check_submission([{"problem": mine.id, "x": 1}], problems=mine)
    assert (report.results[0].gap, report.notices) == (1, ())
    assert lipbench.load("pitfall-left-*", mine) == mine
    (tmp_path / "pitfalls").write_text(mine.to_json())
    assert lipbench.problems("pitfalls") == (mine,)


def test_a_slip_in_an_id_gets_a_hint():
    with pytest.raises(lipbench.LipbenchError, match="did you mean 'pitfall-plateau'"):
        lipbench.check_submission([{"problem": "pitfall-plateu", "x": 1}])


def test_the_list_shows_tiny_and_huge_numbers(cli):
    listed = cli("list", "pitfalls").stdout
    assert "3.67944" in listed and re.search(r" 2\.02\d+e\+40 ", listed)


def test_a_timeout_ends_a_solver_that_loops_without_evaluating():
    def loops(task):
        while True:
            time.sleep(0.001)

    for solver in (loops, [sys.executable, "-c", "input(); input()"]):
        with pytest.raises(AssertionError, match=r"no_solution: timed out after 0\.2 s"):
            assert_solves(solver, "D01", timeout=0.2)
    with pytest.raises(lipbench.LipbenchError, match="the timeout must be above 0"):
        assert_solves(loops, "D01", timeout=0)


def test_a_built_in_solver_starts_no_process(monkeypatch):
    expected = result_of("index-bb", "D01")
    monkeypatch.delattr(subprocess.Popen, "__init__")
    result = assert_solves("index-bb", "D01", timeout=60)
    assert (result.x, result.evaluations) == (expected.x, expected.evaluations)


@pytest.mark.slow
def test_the_pages_table_is_current_for_the_baselines():
    lines = (ROOT / "docs/pitfalls.md").read_text("utf-8").splitlines()
    heads, _, *rows, _ = (line.strip("| ").split(" | ") for line in lines if line.startswith("|"))
    for name in ("pijavskii", "index", "index-bb", "index-smooth"):
        results = lipbench.check_submission(lipbench.run(name, "pitfalls")).results
        column = heads.index(f"`{name}`")
        assert [row[column] == "✓" for row in rows] == [result.passed for result in results]


def test_a_report_takes_the_suite_as_one_series():

    conditions = lipbench.compare({problem.id: 0 for problem in PITFALLS}).conditions
    assert f"Problems: {len(PITFALLS)} of the series pitfalls" in conditions


@pytest.mark.slow
def test_the_manual_says_how_many_slips_the_22_catch():
    solvers = [with_a_slip(old, new) for _, old, new in SLIPS.values()]
    caught = sum(not all(result_of(solver, p).passed for p in PROBLEMS) for solver in solvers)
    manual = " ".join((ROOT / "docs/development.md").read_text("utf-8").split())
    assert f"put {len(SLIPS)} slips into" in manual and f"The 22 catch {caught} of" in manual
