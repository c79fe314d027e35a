"""False documents, which Coq alone must refuse: whatever the proofs do, and at any scale."""

import json

import pytest

import lipbench
from lipbench.coq_checking import check_with_coq
from lipbench.exporter import coq
from lipbench.exporter.coq import trusted
from lipbench.exporter.coq.proofs import Prover
from lipbench.exporter.coq.slack import slack_of
from lipbench.loader.formats.document import Document
from support import certify

JONES = ("4*1.65e-21*((3.4e-10/x)^12-(3.4e-10/x)^6)", (3e-10, 8e-10))


@pytest.fixture(autouse=True)
def _coq(tool):
    tool("coqc")


def edited(problem, edit):
    """The problem with an edit. It still loads, so its certificate must be false too."""
    edit(stored := json.loads(problem.to_json()))
    return lipbench.Problem(Document.model_validate(stored))


def with_solution(problem, x, f):
    def edit(stored):
        stored["solution"] |= {"x": x, "f": f, "minimizers": [x]}
        stored["certificate"]["optimum"]["f"] = [repr(f)] * 2
        stored["certificate"]["optimum"]["minimizers"][0]["x"] = [repr(x)] * 2

    return edited(problem, edit)


def enclosed(spans):
    return [{"lower": [repr(lo)] * 2, "upper": [repr(hi)] * 2} for lo, hi in spans]


def with_subregions(problem, spans):
    def edit(stored):
        stored |= {"subregions": spans, "subregion_count": len(spans)}
        stored["certificate"]["subregions"] = enclosed(spans)

    return edited(problem, edit)


def unchecked(*problems):
    return [outcome.unchecked for outcome in check_with_coq(problems, 120)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lemma", "script", "reason"),
    [
        ("Lemma any (P : Prop) : P. Admitted.", "apply any.", "assume Lemmas.any"),
        ("", "Admitted. Goal True. exact I.", "assume Proofs0.minimum_holds"),
        (
            "Definition Minimum (e : R -> R) (t : R) (D : R -> Prop) (h : R -> R) (v m : R) "
            ":= True.",
            "exact I.",
            "Coq says",
        ),
        (
            "",
            "Abort. Theorem minimum_holds : True. exact I.",
            "could not match the theorems with the statements",
        ),
        (
            "Module Classical_Prop. Axiom classic : False. End Classical_Prop.",
            "destruct Lemmas.Classical_Prop.classic.",
            "assume Lemmas.Classical_Prop.classic",
        ),
        (
            "Unset Guard Checking. Fixpoint loop (n : nat) : False := loop n. Set Guard Checking.",
            "destruct (loop 0).",
            "the word Checking",
        ),
        ("", "Unset Universe (* *) Checking. exact I.", "the word Checking"),
    ],
    ids=["lemma", "script", "weaker word", "other theorem", "borrowed name", "unguarded", "off"],
)
def test_nothing_but_the_statements_is_trusted(monkeypatch, lemma, script, reason):
    lemmas = coq.lemmas()
    monkeypatch.setattr(coq, "lemmas", lambda: f"{lemmas}\n{lemma}\n")
    monkeypatch.setattr(Prover, "minimum", lambda _: script)
    (found,) = unchecked(with_solution(certify("x"), 0.5, 0.5))
    assert reason in found["minimum"]


def test_an_answer_that_is_not_a_list_of_known_axioms_is_refused():
    known = "Axioms:\nClassical_Prop.classic : forall P,\n  P \\/ ~ P\nPrimInt63.add\n  : int\n"
    assert list(trusted.foreign_assumptions(known)) == []
    for printed in ("", "Theory:\nType hierarchy is collapsed", known + "Mine.lie : False"):
        assert list(trusted.foreign_assumptions(printed))


@pytest.mark.parametrize(
    "text",
    [
        "Local Unset\nPositivity Checking.",
        "#[bypass_check(guard)] Fixpoint loop (n : nat) : False := loop n.",
        "Set Definitional UIP.",
        'Load "other".',
        'Declare ML Module "mine".',
    ],
)
def test_no_check_is_switched_off_in_an_exported_file(monkeypatch, text):
    monkeypatch.setattr(coq, "lemmas", lambda: text)
    with pytest.raises(lipbench.LipbenchError, match="switch one of Coq's checks off"):
        lipbench.export("coq", certify("x"))


@pytest.mark.slow
def test_the_certificate_has_no_say_in_the_slack_nor_the_proofs_in_the_statements(monkeypatch):
    def lowered(stored):
        stored["certificate"]["optimum"]["f"] = ["-9e-13"] * 2

    false = with_solution(certify("1e-21*x", (0, 3)), 3.0, 3e-21)
    assert slack_of(edited(false, lowered)) == slack_of(false)
    assert list(*unchecked(edited(false, lowered))) == ["minimum"]
    statements = coq.statements
    monkeypatch.setattr(coq, "statements", lambda *args: list(statements(*args))[:-1])
    (outcome,) = check_with_coq([false], 120)
    assert (outcome.statements, outcome.unchecked) == (9, {"minimum": "there is no proof of it"})


@pytest.mark.slow
def test_the_slack_follows_the_problems_scales():
    jones, offset = certify(*JONES), certify("1e10+(x-2)^2", (0, 3))
    two = certify("x", (0, 1e-13), "1e-28 - (x - 5e-14)^2")
    false = [
        with_solution(jones, 3e-10, jones.objective(3e-10)),
        with_solution(jones, 8e-10, jones.objective(8e-10)),
        with_solution(offset, 0.0, 1e10 + 4),
        with_solution(offset, 0.0, 1e10),
        with_subregions(two, [(0.0, 1e-13)]),
    ]
    found = unchecked(jones, offset, two, *false, certify("1e17 + sin(x)", (0, 3)))
    assert [list(each) for each in found] == [[]] * 3 + [["minimum"]] * 4 + [
        ["feasible_set"],
        ["minimum"],
    ]
    assert "too coarse" in found[-1]["minimum"]


@pytest.mark.slow
def test_the_count_the_domains_and_the_interval_are_stated():
    def other_domain(stored):
        stored["constraints"][1]["domain"] = [[0.25, 1.0]]
        stored["certificate"]["functions"][2]["domain"] = enclosed([(0.25, 1.0)])

    half = certify("x", (0, 1), "x - 0.5")
    ((lo, hi),) = half.subregions
    found = unchecked(
        with_subregions(half, [(lo, hi), (hi, hi)]),
        with_subregions(half, [(lo, hi), (hi + 1e-13, hi + 1e-13)]),
        with_subregions(half, [(lo, 0.25), (0.25, hi)]),
        edited(certify("x", (0, 1), "0.5 - x", "x - 2", partial=True), other_domain),
        edited(half, lambda stored: stored.update(interval=[0.0, 1 + 5e-13])),
    )
    assert all("feasible_set" in each for each in found[:3])
    assert [list(each) for each in found[3:]] == [["g2_domain"], ["interval_ends"]]
