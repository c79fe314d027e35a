"""The first lines that a new user types keep the verdict, and check what a solver claims."""

import enum
import io
import json
import pickle
import pydoc
import unittest
from collections import namedtuple
from dataclasses import make_dataclass
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import OptimizeResult, minimize_scalar

import lipbench
from lipbench import testing
from support import PROBLEMS, certify

D01 = lipbench.load("D01")
X, F = D01.solution.x, D01.solution.f
RIGHT = {p.id: p.solution.x if p.solution else "infeasible" for p in PROBLEMS}
WELL = {"id": "well", "interval": [0.8, 3], "objective": "1e-21*(x^-12 - x^-6)"}


def table(ids, solver=None):
    rows = pd.DataFrame({"problem": ids, "x": [RIGHT[id] for id in ids]})
    return (rows.assign(solver=solver) if solver else rows).to_csv(index=False)


def test_a_result_and_a_report_are_true_only_if_they_passed():
    assert [bool(lipbench.check("D01", x)) for x in (X, 0.0)] == [True, False]
    assert not lipbench.check("D01", X, f=999)
    assert [bool(lipbench.check_submission({"D01": x})) for x in (X, 0.0)] == [True, False]


def test_claims_are_true_only_if_they_hold():
    def claims(**figures):
        return lipbench.check_claims(WELL | {"claims": figures})

    mixed = claims(feasible=True, subregion_count=2)
    assert isinstance(mixed, tuple)
    assert ([bool(claim) for claim in mixed], bool(mixed)) == ([True, False], False)
    assert not pickle.loads(pickle.dumps(mixed))
    assert claims(feasible=True, subregion_count=1)
    assert (claims(), bool(claims())) == ((), False)


@pytest.mark.parametrize("many", [False, True])
def test_certify_warns_of_a_claim_that_fails(many):
    definition = WELL | {"claims": {"feasible": True, "x": 2}}
    with pytest.warns(UserWarning, match="well: claim x = 2 fails") as caught:
        lipbench.certify([definition] if many else definition)
    assert [warning.filename for warning in caught] == [__file__]


def test_require_all_has_the_commands_meaning(cli, write):
    assert lipbench.check_submission(RIGHT, require_all=True)
    assert lipbench.check_submission({"D01": X}, only="D01", require_all=True)
    report = lipbench.check_submission({"D01": X}, require_all=True)
    assert not (report or report.passed or pickle.loads(pickle.dumps(report)))
    assert repr(report) == (
        "<Report: 1 of 1 passed; require_all fails; not answered: D02, D03, D04, D05 and 17 more>"
    )
    assert report.to_json() == lipbench.check_submission({"D01": X}).to_json()
    done = cli("check", "--csv", write(table(["D01"])))
    assert (done.returncode, done.stderr[:32]) == (0, "note: not answered: D02, D03, D0")


def test_a_reports_text_names_what_is_lacking(tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        lipbench.run(lambda _: X, "D01", repeat=2, output="s.json", on_row=stop)
    report = lipbench.check_submission("s.json", only="D01")
    assert str(report) == "<Report: 1 of 1 passed; s.json is unfinished; see its 1 notice>"
    assert report and not lipbench.check_submission("s.json", only="D01", require_all=True)
    shard = lipbench.run(lambda _: X, "D01", repeat=2, shard=(1, 2), name="s")
    report = lipbench.check_submission(shard, only="D01", require_all=True)
    assert not report and "s lacks shard 2" in str(report)
    assert str(lipbench.check_submission(RIGHT)) == "<Report: 22 of 22 passed>"
    beyond = {"hansen-02": 5.145735}
    assert str(lipbench.check_submission(beyond)) == "<Report: 1 of 1 passed>"
    assert "not answered: D01" in str(lipbench.check_submission(beyond, only="D*,N*,hansen-02"))


@pytest.mark.parametrize(
    ("solver", "why"), [("mine", "name the solver 'mine'"), (None, "have no solver's name")]
)
def test_files_that_are_taken_as_one_solver_are_named(solver, why, write, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    write(table(list(RIGHT)[:11], solver), "a.csv"), write(table(list(RIGHT)[11:], solver), "b.csv")
    report = lipbench.check_submission(["a.csv", "b.csv"], require_all=True)
    assert report.passed
    assert report.notices == (f"the files a.csv, b.csv {why}, and are taken as one solver",)


def test_only_the_shards_of_one_study_need_no_such_note():
    def notices(**other):
        parts = [{"shard": (1, 2)}, {"shard": (2, 2)} | other]
        studies = [lipbench.run("index-bb", "D01,D02", **part) for part in parts]
        return " ".join(lipbench.check_submission(studies, only="D01,D02").notices)

    assert notices() == ""
    assert "taken as one" in notices(budget=99_999)
    assert "taken as one" in notices(seed=1)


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
    with pytest.raises(lipbench.LipbenchError, match="f: it differs"):
        lipbench.check(D01, found, f=0.0)


@pytest.mark.parametrize("shape", SHAPES[:2])
def test_a_key_that_is_nearly_a_field_gets_one_warning(shape, cli, write):
    def solve(_):
        return shape({"x": X, "f_min": 999, "lb": 999, "iterations": 3})

    for call in (
        lambda: lipbench.run(solve, D01, repeat=3, jobs=2),
        lambda: testing.assert_solves(solve, D01),
        lambda: lipbench.check(D01, solve(None)),
    ):
        with pytest.warns(UserWarning) as caught:
            call()
        assert [str(each.message) for each in caught if each.category is UserWarning] == [
            "the solver's 'f_min' is not read, and so not checked; did you mean 'f'?",
            "the solver's 'lb' is not read, and so not checked; did you mean 'lower_bound'?",
        ]
    with pytest.warns(UserWarning, match="'fun' differs from its f, and is not checked"):
        lipbench.check(D01, shape({"x": X, "f": F, "fun": 999}))


def test_the_command_notes_such_a_key_once(cli, write):
    path = write(f"def solve(task): return {{'x': {X}, 'lb': 999}}", "s.py")
    done = cli("run", f"{path}:solve", "--only", "D01", "--repeat", 2)
    assert (done.returncode, done.stderr.count("note: the solver's 'lb' is not read")) == (0, 1)


def test_an_unknown_id_outside_the_set_is_named():
    rows = {"D01": X, "N01": 0, "mine": 0, "DO2": 0}
    for notices in (
        f(rows, only="D*").notices for f in (lipbench.check_submission, lipbench.compare)
    ):
        assert (
            "left out 3 of the rows, which are outside the chosen set; unknown problem 'DO2'; "
            "did you mean 'D02'?; unknown problem 'mine'"
        ) in notices
    with pytest.raises(lipbench.LipbenchError, match=r"none of the 7 .*; 2 more ids are not known"):
        lipbench.check_submission([{"problem": f"p{k}", "x": 0} for k in range(7)], only="D*")


def test_a_cap_that_is_coarse_beside_the_minimum_gets_a_note():
    def notices(problem, **options):
        rows = {problem.id: problem.solution.x}
        return lipbench.check_submission(rows, only=problem, **options).notices

    well = lipbench.certify(WELL)
    assert lipbench.check(well, 1.33)
    assert notices(well) == (
        "well: an error of 44% of |f*| passes under the tolerance default, which allows a gap of "
        "1.1e-22; --gap-tol sets a tighter one",
    )
    assert notices(well, tolerance="strict") == notices(well, gap_tol=1e-22) == ()
    for quiet in ("1e-9*x^2", "1e-9*(x^2 + 5)", "x^2 + 1e-6", "1e-9*(cos(3*x) + 1)"):
        assert notices(certify(quiet, (-1, 2))) == ()
    assert "of |f*|" in notices(certify("1e-9*(x^2 + 3)", (-1, 2)))[0]


def test_a_claim_that_holds_says_what_error_was_allowed():
    x, f = lipbench.check_claims(WELL | {"claims": {"f": -1.5e-22, "x": 1.1225}})
    assert x and x.reason.endswith("; an error of 0.000112 is allowed")
    assert f and f.reason.endswith("; an error of 1.1e-22 is allowed")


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


def test_problems_takes_a_set_and_a_definition_takes_numpys_numbers():
    assert lipbench.problems("N*") == PROBLEMS[11:]
    assert lipbench.problems(["D01", "d2"]) == lipbench.problems("D01,D02") == PROBLEMS[:2]
    two = np.int64(2)
    definition = {"id": "p", "interval": np.array([0, 2]), "objective": "(x - a/2)^2"}
    claims = {"x": np.int32(1), "subregion_count": two - 1, "feasible": np.True_}
    assert lipbench.check_claims(definition | {"parameters": {"a": two}, "claims": claims})


@pytest.mark.parametrize(
    ("signal", "kind"),
    [
        (lambda: pytest.importorskip("no_such_solver"), pytest.skip.Exception),
        (lambda: pytest.skip("later"), pytest.skip.Exception),
        (lambda: pytest.xfail("known"), pytest.xfail.Exception),
        (lambda: unittest.TestCase().skipTest("later"), unittest.SkipTest),
        (lambda: pytest.fail("wrong"), AssertionError),
    ],
)
def test_a_skip_inside_the_solver_reaches_pytest(signal, kind):
    with pytest.raises(kind):
        testing.assert_solves(lambda _: signal(), D01)


@given(st.booleans())
def test_an_assumption_inside_the_solver_reaches_hypothesis(is_wanted):
    testing.assert_solves(lambda _: assume(is_wanted) and X, D01)


def test_a_function_shows_its_name_formula_and_constant():
    shown = f"<f(x) = {D01.objective.expr}, Lipschitz constant 8.66666666666667>"
    assert repr(D01.objective) == f"<bound method f of {shown}>"
    assert repr(D01.constraints[0].derivative).startswith("<g1'(x) = ")
    assert f"f(x) = {D01.objective.expr}" in pydoc.plain(pydoc.render_doc(D01.objective))
    assert pickle.loads(pickle.dumps(D01.objective))(X) == D01.objective(X)


def test_a_notebook_shows_a_problems_formulas_and_solution():
    shown = D01._repr_markdown_()
    assert r"$$\min_{x \in [-2.5, 1.5]} f(x) = " in shown and "$$g_{1}(x) = " in shown
    assert shown.endswith(f"The minimum is {F!r}, at x = {X!r} (boundary).")
    assert lipbench.load("D11")._repr_markdown_().endswith("It is infeasible.")
    assert "<code>&#60;b&#62;&#36;</code>" in certify("x", id="<b>$")._repr_markdown_()
