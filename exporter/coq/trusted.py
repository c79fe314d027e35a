"""What Coq reads before any lemma or proof, and the step that comes after them all.

Whatever stands in between can make that step fail, and cannot change what it means.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from lipbench.exporter.coq.slack import Slack
from lipbench.exporter.coq.statements import Statement, definitions
from lipbench.loader.formats.document import Document

REALS = "From Coq Require Import Reals List.\nImport ListNotations.\nOpen Scope R_scope.\n"
# Those of the classical real numbers, and the machine integers and floats that Interval uses.
AXIOMS = (
    "ClassicalDedekindReals.sig_forall_dec",
    "ClassicalDedekindReals.sig_not_dec",
    "Classical_Prop.classic",
    "FunctionalExtensionality.functional_extensionality_dep",
)
PRIMITIVES = ("PrimInt63", "Uint63", "Uint63Axioms", "Sint63", "PrimFloat", "FloatAxioms")


def vocabulary() -> str:
    return Path(__file__).with_name("vocabulary.v").read_text("utf-8")


def head(document: Document, slack: Slack, statements: Iterable[Statement]) -> str:
    """The formulas, the figures and the statements."""
    stated = (f"Definition {each.name} := {each.text}." for each in statements)
    return "\n".join([*definitions(document, slack), "", *stated])


def together(name: str, theorems: Sequence[str]) -> str:
    joined = "".join(f"conj {theorem} (" for theorem in theorems)
    return f"Definition {name} := {joined}I{')' * len(theorems)}."


def last_step(statements: str, proofs: str, names: Sequence[str]) -> str:
    """Each theorem of one module against its statement in another, and all of them as `checked`."""
    lines = [f"Definition {n}_holds : {statements}.{n} := {proofs}.{n}_holds." for n in names]
    return "\n".join([*lines, together("checked", [f"{name}_holds" for name in names])])


def foreign_assumptions(printed: str) -> Iterator[str]:
    """In the output of Print Assumptions, from a file that has imported nothing. There, an axiom
    of a lemma or a proof is printed under the name of its own file."""
    first, *entries = re.findall(r"(?m)^\S.*", printed) or ["no answer"]
    if first not in ("Axioms:", "Closed under the global context"):
        yield first
    for entry in entries:
        name, _, rest = entry.partition(" ")
        module, _, member = name.partition(".")
        is_known = name in AXIOMS or (module in PRIMITIVES and member.isidentifier())
        if not is_known or not (rest == "" or rest.startswith(":")):
            yield entry.partition(" :")[0]
