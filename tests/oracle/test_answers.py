"""All that a solver may return or submit as its answer, and the keys that are not read."""

import enum
import io
import json
from collections import namedtuple
from dataclasses import make_dataclass
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import OptimizeResult, minimize_scalar

import lipbench
from lipbench import testing
from support import PROBLEMS

D01 = lipbench.load("D01")

X, F = D01.solution.x, D01.solution.f

RIGHT = {p.id: p.solution.x if p.solution else "infeasible" for p in PROBLEMS}


def table(ids, solver=None):
    rows = pd.DataFrame({"problem": ids, "x": [RIGHT[id] for id in ids]})
    return (rows.assign(solver=solver) if solver else rows).to_csv(index=False)


def _as_class(members):
    return type("Answer", (), {key: property(lambda _, v=v: v) for key, v in members.items()})()


SHAPES = [
    dict,
    lambda members: SimpleNamespace(**members),
    lambda members: namedtuple("Answer", members)(**members),
    lambda members: make_dataclass("Answer", members, slots=True)(**members),
    _as_class,
]

State = enum.Enum("State", "CONVERGED INFEASIBLE")


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("id", "members", "said"),
    [
        ("D01", {"x": X, "f": 999, "lower_bound": 999}, ["wrong_value", "invalid_bound"]),
        ("D01", {"x": X, "f": F, "lower_bound": F}, []),
        ("D01", {"x": X, "fval": 999}, ["wrong_value"]),
        ("D01", {"x": X, "f": None, "fun": 999}, ["wrong_value"]),
        ("D01", {"X": np.array([X]), "F": np.array([999.0])}, ["wrong_value"]),
        ("D01", {"x": X, "f": D01.objective, "fun": 999}, ["wrong_value"]),
        ("D01", {"x": X, "X": [1, 2], "fun": len, "f_min": len, "status": State.CONVERGED}, []),
        ("D01", {"x": X, "status": "infeasible"}, ["false_infeasibility"]),
        ("D11", {"x": 0.0, "status": State.INFEASIBLE}, []),
        ("D11", {"x": None, "status": "infeasible"}, []),
        ("D11", {"status": "infeasible", "message": "none"}, []),
    ],
)
def test_an_object_is_read_as_a_dict_is(shape, id, members, said):
    (returned,) = lipbench.check_submission(lipbench.run(lambda _: shape(members), id)).results
    for result in (returned, lipbench.check(id, shape(members))):
        faults = [*result.findings] or ([] if result else [result.verdict])
        assert faults == said


def test_what_an_object_holds_beside_its_claims_does_no_harm():
    class Answer(SimpleNamespace):
        f = property(lambda _: 1 / 0)

    assert testing.assert_solves(lambda _: Answer(x=X, status=True, message=[1]), D01)


def test_scipys_results_give_their_point_and_value_alone():
    found = minimize_scalar(lambda x: (x - X) ** 2 + F, bounds=(0, 2), method="bounded")
    (row,) = lipbench.run(lambda _: found, D01).results
    assert (row.x, row.f, row.status, row.message) == (found.x, found.fun, "solution", None)
    assert lipbench.check(D01, found)
    assert not lipbench.check(D01, OptimizeResult(x=X, fun=F, lower_bound=999))
    assert not lipbench.check(D01, OptimizeResult(x=X), f=0.0)
    with pytest.raises(lipbench.LipbenchError, match="f: this argument differs"):
        lipbench.check(D01, found, f=0.0)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES[:2])
def test_a_key_that_is_nearly_a_field_gets_one_warning(shape, cli, write):
    def solve(_):
        return shape({"x": X, "mesage": "ok", "iterations": 3})

    for call in (
        lambda: lipbench.run(solve, D01, repeat=3, jobs=2),
        lambda: testing.assert_solves(solve, D01),
        lambda: lipbench.check(D01, solve(None)),
    ):
        with pytest.warns(UserWarning) as caught:
            call()
        assert [str(each.message) for each in caught if each.category is UserWarning] == [
            "the solver's 'mesage' is not read; did you mean 'message'?"
        ]
    with pytest.warns(UserWarning, match="'fun' differs from its f, and is not checked"):
        lipbench.check(D01, shape({"x": X, "f": F, "fun": 999}))


def test_the_command_fails_for_such_a_key_and_names_it_once(cli_process, write):
    path = write(f"def solve(task): return {{'x': {X}, 'lb': 999}}", "s.py")
    done = cli_process("run", f"{path}:solve", "--only", "D01", "--repeat", 2)
    assert (done.returncode, done.stderr.count("incomplete: 'lb' looks like")) == (1, 1)


def test_infeasible_may_stand_in_place_of_a_point(write):
    assert lipbench.check("D11", "infeasible")
    assert lipbench.check("D01", "Infeasible").verdict == "false_infeasibility"
    assert lipbench.check("D11", "infeasible", status="failed").verdict == "no_solution"
    text = "problem,x\nD11,infeasible\nD01,infeasible\nN11,failed\n"
    verdicts = [result.verdict for result in lipbench.check_submission(write(text)).results]
    assert verdicts == ["infeasibility_confirmed", "false_infeasibility", "no_solution"]
    with pytest.raises(lipbench.LipbenchError, match="'locally infeasible' is not a number"):
        lipbench.check("D11", "locally infeasible")


def test_a_decimal_is_a_number():
    assert lipbench.check(D01, Decimal(X), f=Decimal(F), gap_tol=Decimal("1e-6"))
    assert lipbench.check(D01, Decimal("sNaN")).verdict == "no_solution"
    assert D01.objective(Decimal(X)) == D01.objective(X)


def test_ordinary_submissions(write):
    study, text = lipbench.run(lambda task: RIGHT[task.id]), table(list(RIGHT))
    with open(write(text)) as file, open(write(text), "rb") as binary:
        forms = [file, binary, io.StringIO(text), [io.StringIO(json.dumps(RIGHT))]]
        forms += [pd.Series(RIGHT), pd.Series(RIGHT, name="mine"), study.results, [study.results]]
        for form in forms:
            assert str(lipbench.check_submission(form)) == "<Report: 22 of 22 passed>"
        assert not file.closed
    twice = pd.Series([X, 0.0, np.nan], ["D01"] * 3)
    assert [bool(each) for each in lipbench.check_submission(twice).results] == [True, False, False]
    assert lipbench.check_submission(pd.Series({"problem": "D01", "x": X}))
    assert lipbench.check_submission(study.results[0])
    with (
        open(write("problem,x\nD01,one", "bad.csv")) as file,
        pytest.raises(lipbench.LipbenchError, match=r"bad\.csv, line 2"),
    ):
        lipbench.check_submission(file)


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


class Vector:
    """A vector like dlib's: a sequence that is neither a list nor an array."""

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
