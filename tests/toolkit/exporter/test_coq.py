"""Coq accepts what is true, rejects each kind of false number, and reads the right formulas."""

import os
import re
import subprocess
from fractions import Fraction

import pytest

import lipbench
from lipbench.exporter import coq
from lipbench.exporter.coq import trusted
from lipbench.exporter.coq.slack import slack_of
from lipbench.exporter.coq.statements import coq_number, definitions, statements
from support import PROBLEMS, ROOT, SHIPPED, certify, vectors


@pytest.fixture(scope="module")
def coqc(tool, tmp_path_factory):
    """A function that runs coqc on a text after the common lemmas, and returns the finished
    process.
    """
    program, folder = tool("coqc"), tmp_path_factory.mktemp("coq")

    def run(text, name="Test"):
        (folder / f"{name}.v").write_text(text)
        command = [program, "-Q", ".", "", f"{name}.v"]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)

    library = "\n".join([coq.IMPORTS, trusted.vocabulary(), coq.lemmas()])
    if "Cannot find" in (done := run(library, "Lipbench")).stderr:
        pytest.skip("Coq's Interval is not installed")
    assert done.returncode == 0, done.stderr
    return lambda text, whole=False: run(
        text if whole else f"{coq.IMPORTS}Require Import Lipbench.\n{text}"
    )


@pytest.mark.slow
def test_the_file_stands_alone_has_no_axiom_of_its_own_and_no_users_text(coqc):
    text = '*) Axiom bad : False. (* "'
    hostile = [
        lipbench.certify({"id": id, "description": text, "interval": [0, 1], "objective": "x"})
        for id in (text, "fun", "R")
    ]
    exported = lipbench.export("coq", ["hansen-18", *hostile])
    assert not re.search(r"\b(Admitted|admit|Axiom|Parameter|Hypothesis)\b", exported)
    assert exported.index("End Statements.") < exported.index("Lemma ")
    done = coqc(exported + "Definition named := hansen_18.minimum_holds.", whole=True)
    assert done.returncode == 0, done.stderr
    axioms = re.findall(r"(?m)^([\w.']+)(?= :|$)", done.stdout.partition("Axioms:")[2])
    assert axioms
    assert [
        name for name in axioms if not re.search("Classical|Functional|Int63|Uint63", name)
    ] == []


@pytest.mark.slow
def test_the_printed_formulas_meet_the_test_vectors(coqc):
    modules = []
    for k, problem in enumerate(SHIPPED):
        goals = []
        for function in vectors(problem):
            for name, own in (
                (function["name"], function),
                (function["name"] + "'", function["derivative"]),
            ):
                # Every fourth point: a wrong piece or factor shows at any of them.
                for x, value in own["points"][::4] if own else ():
                    exact = f"({Fraction(x).numerator} / {Fraction(x).denominator})"
                    allowed = coq_number(own["tolerance"] + 1e-30)
                    goals += (
                        f"Goal Rabs ({name} {exact} - {coq_number(value)}) <= {allowed}.",
                        f"unfold {name}; plain; interval with (i_prec 140, i_delay). Qed.",
                    )
        modules += [
            f"Module M{k}.",
            *definitions(problem.document, slack_of(problem)),
            *goals,
            f"End M{k}.",
        ]
    done = coqc("\n".join(modules))
    assert done.returncode == 0, done.stderr


def test_each_printed_constant_that_is_too_small_has_a_statement():
    def count(change):
        documents = (
            (p.document.model_copy(update={"errata": change(p.errata)}), p) for p in PROBLEMS
        )
        return sum(s.kind == "erratum" for d, p in documents for s in statements(d, slack_of(p)))

    assert count(tuple) == 37
    assert count(lambda errata: [e.model_copy(update={"witness": None}) for e in errata]) == 37


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "old", "new", "statement"),
    [
        ("N02", "L_g1 := 3.40463148298549", "L_g1 := 3.40463148298", "g1_lipschitz"),
        ("D01", "L_g1 := 4.6408370619146", "L_g1 := 4.64083707", "g1_least"),
        ("D01", "L_g1' := 24.66453645", "L_g1' := 24.66453644", "g1'_lipschitz"),
        ("D01", "printed_L_g1 := 4.640837", "printed_L_g1 := 4.640838", "g1_erratum"),
        ("D01", "f_star := -7.6129328", "f_star := -7.6129327", "minimum"),
        ("D01", "f_star := -7.6129328", "f_star := -7.6129329", "minimum"),
        ("D01", "x_star := 1.05739793", "x_star := 1.05739792", "minimum"),
        ("D01", "1.0573979318308484)]", "1.0573979318408484)]", "feasible_set"),
        ("D01", "1.0573979318308484)]", "1.0573979318208484)]", "feasible_set"),
        ("D01", "f' (x : R) := ", "f' (x : R) := 1e-12 + ", "f'_derivative"),
        ("D11", "/\\ g2 x <= 0.", ".", "infeasible"),
        ("D01", "b := 1.5", "b := 1.5000000000001", "interval_ends"),
        ("hansen-07", "a := 2.7", "a := 0", "f_defined"),
    ],
)
def test_coq_itself_rejects_a_false_figure_whatever_the_hints(coqc, problem, old, new, statement):
    module = coq.module(lipbench.load(problem))
    head = trusted.stated_problem_of(lipbench.load(problem), module.needing_more).head
    ((_, proof),) = module.proofs([statement])
    assert old in head
    assert coqc(f"{head}\n{proof}").returncode == 0
    assert coqc(f"{head.replace(old, new)}\n{proof}").returncode == 1


@pytest.mark.slow
def test_verify_names_what_is_not_checked_and_goes_on(coqc, cli_process, write):
    false = certify("x^2 + x").to_json().replace('"lipschitz": 3.0', '"lipschitz": 3.1')
    done = cli_process("verify", "--coq", write(false))
    assert done.returncode == 1
    assert re.findall(r"mine: (\S+) is not checked", done.stdout) == ["f_least"]
    assert "9 of 10 statements" in done.stdout
    assert done.stdout.startswith("mine: false by lipbench's prover: objective.lipschitz")
    said = cli_process("verify", "--coq", "hansen-18", "--timeout", 0.01).stdout
    assert "the limit of 0.01 s has passed; --timeout" in said
    assert "lipbench's prover confirms the numbers" in said


def test_rocq_serves_for_coqc_and_a_killed_one_is_not_told_to_install(cli_process, write, tmp_path):
    write('#!/bin/sh\n[ "$1" = compile ] && kill -9 $$\n', "rocq").chmod(0o755)
    done = cli_process("verify", "--coq", "D11", env=os.environ | {"PATH": str(tmp_path)})
    assert (done.returncode, "Coq was killed" in done.stderr) == (2, True)
    assert "install" not in done.stderr


def test_without_coq_it_says_what_to_install(cli_process, tmp_path):
    done = cli_process("verify", "--coq", env=os.environ | {"PATH": str(tmp_path)})
    assert (done.returncode, "libcoq-interval" in done.stderr) == (2, True)


@pytest.mark.slow
def test_other_kinds_of_problem_are_checked(coqc, cli_process, write):
    kinds = [
        certify("-x*sin(sqrt(abs(x)))", (-5, 5), id="root"),
        certify("(x - 1)^2.5 - x", (0, 3), "1 - x", partial=True, id="domain"),
        certify("1/x + x", (-3, 3), "1 - x^2", partial=True, id="gap"),
        certify("ifelse(x > pi/4, cos(x), sin(x))", (0, 2), id="threshold"),
        certify("tanh(x) + x^(1/3)", (1, 2), "(x - 1.1)^2", id="point"),
        certify("max(0, x^2 - 1)^2", (-2, 2), id="plateau"),
        certify("log(1 + exp(x)) - x/2", (-50, 50), id="saturating"),
    ]
    done = cli_process(
        "verify",
        "--coq",
        write(lipbench.export("json", kinds)),
        *(ROOT / "tests/stored/1.0").glob("problem.json"),
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.slow
def test_slack_is_stated_only_where_the_algebra_fails(coqc):
    exact, slack = (
        lipbench.export("coq", certify(f, (0, 7))) for f in ("3*sin(x)", "3*sin(x) + 4*cos(x)")
    )
    assert ("(L_f * (1 + 1e-15))" in exact, "(L_f * (1 + 1e-15))" in slack) == (False, True)
    assert coqc(slack, whole=True).returncode == 0
