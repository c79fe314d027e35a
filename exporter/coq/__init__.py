"""Problems as one file for Coq, with statements of their answers and the proofs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from lipbench.exporter.common import banner, identifiers
from lipbench.exporter.coq.proofs import Prover
from lipbench.exporter.coq.statements import definitions, statements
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


class Module(NamedTuple):
    head: str  # the formulas, the figures and the statements
    lemmas: dict[str, str]
    theorems: dict[str, str]  # by the name of the statement

    def proofs(self, names: Iterable[str]) -> Iterable[tuple[str, str]]:
        """The name and text of each of these theorems, after the lemmas that it needs."""
        given: set[str] = set()
        for name in names:
            needed = set(re.findall(r"[\w']+", self.theorems[name]))
            for lemma in reversed(self.lemmas):
                if lemma in needed - given:
                    needed |= set(re.findall(r"[\w']+", self.lemmas[lemma]))
            own = [lemma for lemma in self.lemmas if lemma in needed and lemma not in given]
            given.update(own)
            yield name, "\n".join([*map(self.lemmas.__getitem__, own), self.theorems[name]])


def library() -> str:
    parts = (
        Path(__file__).with_name(name).read_text("utf-8") for name in ("vocabulary.v", "lemmas.v")
    )
    return "\n".join([IMPORTS, *parts])


def module(problem: Problem) -> Module:
    document = problem.document
    with proving(trees(definition_of(document)), _BUDGET):
        prover = Prover(document)
        with_slack = [name for name, script in prover.attained.items() if script is None]
        found = list(statements(document, with_slack))
        head = [*definitions(document), "", *(f"Definition {s.name} := {s.text}." for s in found)]
        theorems = {
            s.name: f"Theorem {s.name}_holds : {s.name}.\nProof.\n{prover.script(s)}\nQed."
            for s in found
        }
    return Module("\n".join(head), prover.lemmas, theorems)


def to_coq(problems: Sequence[Problem]) -> str:
    """Of a user's text it holds only the letters and digits of an id, as a module's name."""
    parts = [f"(* {banner()}\n   Check it with coqc, Coquelicot and Interval. *)", library()]
    for problem, name in zip(problems, identifiers(problems), strict=True):
        # A word without a digit may be a keyword.
        name = name if re.search(r"\d", name) and name != "exists2" else f"{name}_problem"
        own = module(problem)
        proofs = (text for _, text in own.proofs(own.theorems))
        parts += [f"Module {name}.\n{own.head}\n\n(* The proofs. *)", *proofs, f"End {name}."]
    return "\n\n".join(parts) + "\n"
