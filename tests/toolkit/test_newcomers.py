"""Input as tools write it, and messages that say what went wrong."""

import json

import pytest
from hypothesis import given

import lipbench
from lipbench import testing
from lipbench.loader.expression import spellings


def as_jq_does(*values):
    return "".join(json.dumps(value, indent=2) + "\n" for value in values)


def test_indented_values_one_after_another_are_read(write):
    rows = [
        {"problem": "D01", "x": 1.057397, "message": "}\n{"},
        {"problem": "D11", "status": "infeasible"},
    ]
    compact = "".join(map(json.dumps, rows))
    for text in (as_jq_does(*rows), compact, json.dumps(rows[0]) + "\n" + as_jq_does(rows[1])):
        report = lipbench.check_submission(write(text))
        assert (report.summary.passed, report.summary.total) == (2, 2)
    with pytest.raises(lipbench.LipbenchError, match="line 10: x: 'one'"):
        lipbench.check_submission(write(as_jq_does(*rows, {"problem": "D02", "x": "one"})))
    with pytest.raises(lipbench.LipbenchError, match=r"line 8, column \d+: not valid JSON"):
        lipbench.check_submission(write(as_jq_does(*rows)[:-9]))
    with pytest.raises(lipbench.LipbenchError, match="line 6, column 1: not valid JSON: Extra"):
        lipbench.check_submission(write(as_jq_does(rows[0]) + "done"))
    definitions = ({"id": id, "interval": [0, 1], "objective": "x"} for id in "ab")
    problems = lipbench.certify(write(as_jq_does(*definitions)))
    documents = write(as_jq_does(*(json.loads(problem.to_json()) for problem in problems)))
    assert [problem.id for problem in lipbench.problems(documents)] == ["a", "b"]


def with_parameters(parameters):
    return {"id": "p", "parameters": parameters, "interval": [0, "end"], "objective": "width*x"}


def test_parameters_come_in_any_order():
    parameters = {"a": "sum(k, k, 1, 2)", "end": "2*width", "k": 5, "width": "a + 0*k"}
    assert lipbench.certify(with_parameters(parameters)).interval == (0, 6)


@pytest.mark.parametrize(
    ("parameters", "fault"),
    [
        ({"end": "2*width", "width": "3 +"}, "'width': .*expected a number"),
        ({"end": "2*width", "width": "depth"}, "'width': .*unknown name 'depth'"),
        ({"end": "2*width", "width": "end"}, "depends on itself: '.*' uses '.*' uses"),
        ({"end": 2, "width": 1, "sin": 3}, "'sin' has a meaning"),
    ],
)
def test_one_bad_parameter_is_one_error(parameters, fault):
    with pytest.raises(lipbench.LipbenchError, match=fault) as caught:
        lipbench.certify(
            with_parameters(parameters) | {"constraints": ["x <= end"], "claims": {"x": "end"}}
        )
    assert str(caught.value).count("definition, ") == 1


def test_reading_parameters_is_linear(monkeypatch):
    parsed, parse = [], spellings.parse
    monkeypatch.setattr(spellings, "parse", lambda text: parsed.append(text) or parse(text))
    many = {f"p{k}": f"width + {k}" for k in range(300)}
    lipbench.certify(with_parameters(many | {"end": "p2", "width": 1}))
    assert len(parsed) < 4 * len(many)


class Vector:
    """As dlib's is: a sequence that is neither a list nor an array."""

    def __init__(self, *items):
        self.items = items

    def __len__(self):
        return len(self.items)

    def __getitem__(self, index):
        return self.items[index]


def test_a_vector_of_one_number_is_that_number():
    x = lipbench.load("D01").solution.x
    assert lipbench.check("D01", Vector(x), trace=[Vector(0), Vector(x)]).trials_to_target == 2
    assert lipbench.run(lambda _: (Vector(x), Vector(2)), "D01").results[0].f == 2
    with pytest.raises(lipbench.LipbenchError, match="a list of 2 is not a number"):
        lipbench.check("D01", Vector(1, 2))


def test_names_work_where_they_do_elsewhere(cli):
    assert testing.assert_solves("index-bb", "D01", guaranteed=True).passed
    done = cli("verify", "d1", "hansen-0[12]")
    assert (done.returncode, done.stdout) == (0, "3 documents: verified\n")
    assert "unknown problem 'D99'" in cli("verify", "D99").stderr


def test_each_common_mistake_gets_one_note(cli, write):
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
    assert "--only hansen" in note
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
    assert cli("run", f"{path}:solve", "--only", "D01,D02").stderr.count("--only hansen") == 1


def test_a_result_and_a_problem_print_as_one_line():
    assert str(lipbench.check("D01", 1.05739)) == "D01: pass, optimal; x = 1.05739, gap = 3.91e-05"
    assert repr(lipbench.check("D11", status="failed", solver="s")) == (
        "<Result D11: FAIL, no_solution; the solver reports that it failed>"
    )

    @given(testing.variants(testing.problems(feasible=True)))
    def fails(problem):
        assert not problem.feasible

    with pytest.raises(AssertionError) as caught:
        fails()
    assert "problem=<Problem 'D01-v0'>" in "".join(caught.value.__notes__)
