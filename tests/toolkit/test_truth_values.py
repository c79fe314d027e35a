"""The truth values of results, reports and claims, and what a report says is missing."""

import pickle

import pandas as pd
import pytest

import lipbench
from support import PROBLEMS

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
    assert repr(report).startswith("<Report: 1 of 1 passed; incomplete: not answered: D02, D03")
    assert not lipbench.Report.model_validate_json(report.to_json())
    done = cli("check", "--csv", write(table(["D01"])))
    assert (done.returncode, done.stderr[:32]) == (0, "note: not answered: D02, D03, D0")


def test_a_reports_text_names_what_is_lacking(tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        lipbench.run(lambda _: X, "D01", repeat=2, output="s.json", on_row=stop)
    report = lipbench.check_submission("s.json", only="D01")
    assert not report and "1 of 1 passed; incomplete: s.json: the study is unfinished" in str(
        report
    )
    shard = lipbench.run(lambda _: X, "D01", repeat=2, shard=(1, 2), name="s")
    report = lipbench.check_submission(shard, only="D01", require_all=True)
    assert not report and "shard 2 is missing" in str(report)
    assert str(lipbench.check_submission(RIGHT)) == "<Report: 22 of 22 passed>"
    beyond = {"hansen-02": 5.145735}
    assert str(lipbench.check_submission(beyond)) == "<Report: 1 of 1 passed>"
    assert "not answered: D01" in str(lipbench.check_submission(beyond, only="D*,N*,hansen-02"))


def test_a_claim_that_holds_says_what_error_was_allowed():
    x, f = lipbench.check_claims(WELL | {"claims": {"f": -2.4e-22, "x": 1.1225}})
    assert x and x.reason.endswith("; an error of 0.000112 is allowed")
    assert f and f.reason.endswith("; an error of 2.39e-23 is allowed")
