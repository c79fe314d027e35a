"""What Coq reads before any lemma or proof, and the step that comes after them all.

Whatever stands in between can make that step fail, and cannot change what it means.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from lipbench.exporter.coq.slack import slack_of
from lipbench.exporter.coq.statements import definitions, statements
from lipbench.loader.problem import Problem

REALS = "From Coq Require Import Reals List.\nImport ListNotations.\nOpen Scope R_scope.\n"
# Those of the classical real numbers, and the machine integers and floats that Interval uses.
AXIOMS = (
    "ClassicalDedekindReals.sig_forall_dec",
    "ClassicalDedekindReals.sig_not_dec",
    "Classical_Prop.classic",
    "FunctionalExtensionality.functional_extensionality_dep",
)
PRIMITIVES = ("PrimInt63", "Uint63", "Uint63Axioms", "Sint63", "PrimFloat", "FloatAxioms")
# Single words, since a comment may stand between two: those of Unset Guard Checking and its like,
# and of the commands that bring in text or code which is not seen here, or that write files.
_FORBIDDEN = re.compile(
    r"(?<![A-Za-z_'])(Checking|bypass_check|UIP|Load|LoadPath|ML|Cd|Redirect|Extraction)\b"
)


def vocabulary() -> str:
    return Path(__file__).with_name("vocabulary.v").read_text("utf-8")


class Stated(NamedTuple):
    """All that Coq is asked about one problem."""

    head: str  # the formulas, the numbers and the statements
    names: list[str]  # of the statements that need a theorem
    empty: list[str]  # of those that get none, since they would mean nothing


def stated(problem: Problem, needing_more: Collection[str]) -> Stated:
    """The statements that Coq is asked to check for a problem.

    The proofs have one say in them: which constants are stated with a factor of 1 + 1e-15.
    """
    document, slack = problem.document, slack_of(problem)
    asked = list(statements(document, slack, needing_more))
    lines = (f"Definition {each.name} := {each.text}." for each in asked)
    return Stated(
        "\n".join([*definitions(document, slack), "", *lines]),
        [each.name for each in asked if not each.is_empty],
        [each.name for each in asked if each.is_empty],
    )


def why_refused(*untrusted: str) -> str | None:
    """Why a text may not be given to Coq, or None.

    Some commands switch a check off, and Print Assumptions would not always show that.
    """
    if word := _FORBIDDEN.search("\n".join(untrusted)):
        danger = "which can switch one of Coq's checks off"
        return f"a lemma or a proof has the word {word[0]}, {danger}"
    return None


def together(name: str, theorems: Sequence[str]) -> str:
    joined = "".join(f"conj {theorem} (" for theorem in theorems)
    return f"Definition {name} := {joined}I{')' * len(theorems)}."


def last_step(statements: str, proofs: str, names: Sequence[str]) -> str:
    """Each theorem of one module against its statement in another, and all of them as `checked`."""
    lines = [f"Definition {n}_holds : {statements}.{n} := {proofs}.{n}_holds." for n in names]
    return "\n".join([*lines, together("checked", [f"{name}_holds" for name in names])])


def foreign_assumptions(printed: str) -> Iterator[str]:
    """What the output of Print Assumptions lists beyond the allowed axioms.

    It is from a file that has imported nothing, so an axiom stands under its own file's name.
    """
    first, *entries = re.findall(r"(?m)^\S.*", printed) or ["no answer"]
    if first not in ("Axioms:", "Closed under the global context"):
        yield first
    for entry in entries:
        name, _, rest = entry.partition(" ")
        module, _, member = name.partition(".")
        is_known = name in AXIOMS or (module in PRIMITIVES and member.isidentifier())
        if not is_known or not (rest == "" or rest.startswith(":")):
            yield entry.partition(" :")[0]
