"""Exporting problems as one file for Coq, with statements of their answers and the proofs."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from lipbench.exporter.common import banner, identifiers
from lipbench.exporter.coq import trusted
from lipbench.exporter.coq.proofs import Prover
from lipbench.exporter.coq.slack import slack_of
from lipbench.exporter.coq.statements import statements
from lipbench.loader.errors import LipbenchError
from lipbench.loader.problem import Problem
from lipbench.prover.arithmetic.effort import proving
from lipbench.prover.documents.certify import definition_of
from lipbench.prover.proofs.facts import trees

IMPORTS = """\
Set Warnings "-ambiguous-paths".
From Coquelicot Require Import Coquelicot.
From Coq Require Import Reals List Lra Psatz Ranalysis5.
From Interval Require Import Tactic.
Import ListNotations.
Open Scope R_scope.
"""
_BUDGET = 10**8
TOO_COARSE = "doubles are too coarse on this scale, so the statement would say nothing"


class Module(NamedTuple):
    """The lemmas and theorems for one problem. Coq checks them all, so they need not be trusted."""

    lemmas: dict[str, str]
    theorems: dict[str, str]  # by the name of the statement
    needing_more: list[str]  # the functions whose constant needs the factor 1 + 1e-15

    def proofs(self, names: Iterable[str]) -> Iterable[tuple[str, str]]:
        """Yield the name and text of each of these theorems.

        The text starts with any new lemmas that it needs.
        """
        written_lemmas: set[str] = set()
        for name in names:
            needed = set(re.findall(r"[\w']+", self.theorems[name]))
            for lemma in reversed(self.lemmas):
                if lemma in needed - written_lemmas:
                    needed |= set(re.findall(r"[\w']+", self.lemmas[lemma]))
            new_lemmas = [
                lemma for lemma in self.lemmas if lemma in needed and lemma not in written_lemmas
            ]
            written_lemmas.update(new_lemmas)
            yield name, "\n".join([*map(self.lemmas.__getitem__, new_lemmas), self.theorems[name]])


def lemmas() -> str:
    return Path(__file__).with_name("lemmas.v").read_text("utf-8")


def module(problem: Problem) -> Module:
    document, slack = problem.document, slack_of(problem)
    with proving(trees(definition_of(document)), _BUDGET):
        prover = Prover(document, slack)
        needing_more = [name for name, script in prover.attained.items() if script is None]
        theorems = {
            s.name: f"Theorem {s.name}_holds : {s.name}.\nProof.\n{prover.script(s)}\nQed."
            for s in statements(document, slack, needing_more)
            if not s.is_empty
        }
    return Module(prover.lemmas, theorems, needing_more)


def _in_module(name: str, *parts: str) -> str:
    return "\n\n".join([f"Module {name}.", *parts, f"End {name}."])


def to_coq(problems: Sequence[Problem]) -> str:
    """The problems as one file for Coq.

    The only user's text in it is the letters and digits of each id, in the name of a module.
    """
    # A name without a digit may be a keyword of Coq. exists2 is the only keyword with a digit.
    names = [re.sub(r"^(\D*|exists2)$", r"\1_problem", name) for name in identifiers(problems)]
    common = lemmas()
    statement_modules, proof_modules, check_modules = [], [], []
    for name, problem in zip(names, problems, strict=True):
        problem_module = module(problem)
        stated_problem = trusted.stated_problem_of(problem, problem_module.needing_more)
        remarks = (f"(* {each} is not checked: {TOO_COARSE}. *)" for each in stated_problem.empty)
        statement_modules.append(_in_module(name, stated_problem.head, *remarks))
        scripts = [text for _, text in problem_module.proofs(problem_module.theorems)]
        if refusal := trusted.why_refused(IMPORTS, common, *scripts):
            raise LipbenchError(refusal)
        proof_modules.append(_in_module(name, f"Import Statements.{name}.", *scripts))
        step = trusted.last_step(f"Statements.{name}", f"Proofs.{name}", stated_problem.names)
        check_modules.append(_in_module(name, step))
    axioms, primitives = ", ".join(trusted.AXIOMS), ", ".join(trusted.PRIMITIVES)
    allowed = f"This may list only {axioms}, and members of {primitives}."
    parts = [
        f"(* {banner()}\n   Check it with coqc, Coquelicot and Interval. *)",
        IMPORTS,
        _in_module("Vocabulary", trusted.vocabulary()),
        _in_module("Statements", "Import Vocabulary.", *statement_modules),
        _in_module("Proofs", "Import Vocabulary.", common, *proof_modules),
        "(* The last step: each theorem against its statement, by its full name. *)",
        *check_modules,
        trusted.conjunction("everything", [f"{name}.checked" for name in names]),
        textwrap.fill(f"(* {allowed} *)", 100) + "\nPrint Assumptions everything.",
    ]
    return "\n\n".join(parts) + "\n"
