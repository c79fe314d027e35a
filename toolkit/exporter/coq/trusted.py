"""The trusted parts of a Coq file: what comes before all lemmas and proofs, and the step after
them.

The lemmas and proofs in between can make that last step fail, but cannot change what it means.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from lipbench.exporter.coq.slack import slack_of
from lipbench.exporter.coq.statements import definitions, statements
from lipbench.loader.problem import Problem

REALS = "From Coq Require Import Reals List.\nImport ListNotations.\nOpen Scope R_scope.\n"
# The allowed axioms: those of the classical real numbers, and of the machine integers and floats
# that Interval uses.
AXIOMS = (
    "ClassicalDedekindReals.sig_forall_dec",
    "ClassicalDedekindReals.sig_not_dec",
    "Classical_Prop.classic",
    "FunctionalExtensionality.functional_extensionality_dep",
)
PRIMITIVES = ("PrimInt63", "Uint63", "Uint63Axioms", "Sint63", "PrimFloat", "FloatAxioms")
# Words of commands that switch off a check (as in Unset Guard Checking), load other code, or write
# files. Single words are matched, because a comment may stand between two words of a command.
_FORBIDDEN_WORDS = re.compile(
    r"(?<![A-Za-z_'])(Checking|bypass_check|UIP|Load|LoadPath|ML|Cd|Redirect|Extraction)\b"
)


def vocabulary() -> str:
    return Path(__file__).with_name("vocabulary.v").read_text("utf-8")


class StatedProblem(NamedTuple):
    """All that Coq is asked to check about one problem."""

    head: str  # the formulas, the numbers and the statements
    names: list[str]  # the names of the statements that need a theorem
    empty: list[str]  # the names of the statements that would mean nothing, and get no theorem


def stated_problem_of(problem: Problem, needing_more: Collection[str]) -> StatedProblem:
    """The statements that Coq is asked to check for a problem.

    The proofs affect them in only one way: `needing_more` names the Lipschitz constants that are
    stated with a factor of 1 + 1e-15.
    """
    document, slack = problem.document, slack_of(problem)
    all_statements = list(statements(document, slack, needing_more))
    lines = (f"Definition {each.name} := {each.text}." for each in all_statements)
    return StatedProblem(
        "\n".join([*definitions(document, slack), "", *lines]),
        [each.name for each in all_statements if not each.is_empty],
        [each.name for each in all_statements if each.is_empty],
    )


def why_refused(*untrusted: str) -> str | None:
    """Why these texts must not be given to Coq, or None if they may be.

    Some commands switch a check off, and Print Assumptions does not always show that.
    """
    if word := _FORBIDDEN_WORDS.search("\n".join(untrusted)):
        return (
            f"a lemma or a proof has the word {word[0]}, which can switch one of Coq's checks off"
        )
    return None


def conjunction(name: str, theorems: Sequence[str]) -> str:
    joined = "".join(f"conj {theorem} (" for theorem in theorems)
    return f"Definition {name} := {joined}I{')' * len(theorems)}."


def last_step(statements: str, proofs: str, names: Sequence[str]) -> str:
    """Coq text that checks each theorem against its statement, and combines them all as
    `checked`.
    """
    lines = [f"Definition {n}_holds : {statements}.{n} := {proofs}.{n}_holds." for n in names]
    return "\n".join([*lines, conjunction("checked", [f"{name}_holds" for name in names])])


def foreign_assumptions(printed: str) -> Iterator[str]:
    """The assumptions in the output of Print Assumptions that are not among the allowed axioms.

    The output comes from a file without imports, so each axiom has the name of its own file in
    front.
    """
    first, *entries = re.findall(r"(?m)^\S.*", printed) or ["no answer"]
    if first not in ("Axioms:", "Closed under the global context"):
        yield first
    for entry in entries:
        name, _, rest = entry.partition(" ")
        module, _, member = name.partition(".")
        is_allowed = name in AXIOMS or (module in PRIMITIVES and member.isidentifier())
        if not is_allowed or not (rest == "" or rest.startswith(":")):
            yield entry.partition(" :")[0]
