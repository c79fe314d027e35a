"""The commands `validate` and `verify`, which check stored files."""

import os
from collections import Counter
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Annotated

from typer import Argument, Exit, Option

from lipbench import data
from lipbench.cli import options
from lipbench.cli.terminal import say, with_progress
from lipbench.loader import errors, shipped
from lipbench.loader.catalogue import Catalogue, find
from lipbench.loader.errors import LipbenchError, UndecidedError, count_with_noun
from lipbench.loader.limits import PROOF_BUDGET
from lipbench.loader.problem import Problem

_KINDS_OF_FAILURE = {
    True: "lipbench's prover confirms the numbers, so only Coq's check of them is missing",
    False: "the document has a false number, which is named above",
    None: "a statement that Coq could not check may still be true",
}


def _print_faults(faults: list[str]) -> None:
    for fault in faults:
        print("\n".join(map(errors.printable, fault.split("\n"))), flush=True)


def _paths(name: str) -> list[str]:
    """The files that a name refers to: the file itself, or the shipped documents of an id, suite or
    pattern.
    """
    if name == "-" or os.path.exists(name) or "." in name or os.sep in name:
        return [name]
    entries = {entry.id: entry for entry in shipped.index().problems} | shipped.suite_entries()
    matches = find(name, {})
    if not all(p.id in entries and p is shipped.problem(p.id) for p in matches):
        return [name]
    return [str(data.DIRECTORY / entries[problem.id].path) for problem in matches]


def validate(
    files: Annotated[
        list[str] | None, Argument(metavar="FILE", help="The shipped data by default.")
    ] = None,
    kind: Annotated[
        str | None, Option(metavar="NAME", help="The schema, such as problem; else it is inferred.")
    ] = None,
    problems: options.AddedProblems = None,
) -> None:
    from lipbench.validation import MODELS, validate_file

    if kind is not None and kind not in MODELS:
        raise LipbenchError(f"the kind {errors.quote(kind)} is not one of {', '.join(MODELS)}")
    catalogue = Catalogue(problems) if problems else None
    valid: Counter[str] = Counter()
    invalid = unusable = 0
    note = partial(say, prefix="note: ")
    for name in files or [str(data.DIRECTORY / "index.json")]:
        try:
            outcomes = (validate_file(path, kind, catalogue, note) for path in _paths(name))
            for file_kind, faults in chain.from_iterable(outcomes):
                _print_faults(faults)
                valid[file_kind] += not faults
                invalid += bool(faults)
        except LipbenchError as error:
            say(str(error), "error: ")
            unusable += 1
    kinds = ", ".join(f"{count} {name}" for name, count in valid.items() if count)
    total = count_with_noun(valid.total() + invalid + unusable, "file")
    print(f"{valid.total():,} of {total} valid" + (f": {kinds}" if kinds else ""))
    raise Exit(2 if unusable else 1 if invalid else 0)


def _prover_confirms(problem: Problem, budget: int) -> bool | None:
    """Whether lipbench's prover confirms the document; None if it cannot decide."""
    from lipbench.prover.documents.certify import definition_of
    from lipbench.prover.documents.verify import false_numbers

    try:
        faults = false_numbers(definition_of(problem.document), problem.document, budget)
    except UndecidedError as error:
        say(f"{problem.id}: lipbench's prover cannot decide: {error}", "note: ")
        return None
    except LipbenchError as error:
        faults = [str(error)]
    _print_faults([f"{problem.id}: false by lipbench's prover: {fault}" for fault in faults])
    return not faults


def _verify_with_coq(names: list[str] | None, seconds: float, budget: int) -> bool:
    from lipbench.coq_checking import check_with_coq, coq_command

    if not seconds > 0:
        raise LipbenchError(f"the timeout must be above 0 seconds; got {seconds:g}")
    coq_command()
    # Every document is checked, even if two have the same id.
    problems = list(chain(*errors.each_or_all_errors(lambda name: find(name, {}), names or ())))
    problems = problems or [*map(shipped.problem, (*shipped.ids(), *shipped.suite_entries()))]
    confirmations = [_prover_confirms(problem, budget) for problem in problems]
    total = failed = 0
    with closing(check_with_coq(problems, seconds)) as outcomes:
        for outcome, is_confirmed in zip(
            with_progress(outcomes, len(problems)), confirmations, strict=True
        ):
            id, unchecked = outcome.problem.id, outcome.unchecked
            total, failed = total + outcome.statements, failed + len(unchecked)
            faults = [
                f"{id}: {name} is not checked: {reason}" for name, reason in unchecked.items()
            ]
            if faults:
                _print_faults([*faults, f"{id}: {_KINDS_OF_FAILURE[is_confirmed]}"])
    problem_count = count_with_noun(len(problems), "problem")
    print(f"Coq checked {total - failed:,} of {total:,} statements, about {problem_count}.")
    if false_count := confirmations.count(False):
        print(
            f"lipbench's prover finds a false number in {count_with_noun(false_count, 'document')}."
        )
    return not (failed or false_count)


def verify(
    files: Annotated[
        list[str] | None,
        Argument(
            metavar="FILE", help="Documents, bundles, ids or suites; the shipped data by default."
        ),
    ] = None,
    budget: options.ProofBudget = PROOF_BUDGET,
    coq: Annotated[bool, Option("--coq", help="Let Coq check the answers too.")] = False,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="With --coq, the most time for one statement.")
    ] = 120,
) -> None:
    if coq:
        raise Exit(0 if _verify_with_coq(files, timeout, budget) else 1)
    from lipbench.prover.documents.verify import verify_file, verify_shipped

    outcomes = []

    def progress(name: str, faults: list[str]) -> None:
        outcomes.append(not faults)
        say(f"{name}: {'DIFFERS' if faults else 'agrees with the proof'}")
        _print_faults(faults)

    paths = [
        path
        for paths_of_name in errors.each_or_all_errors(_paths, files or [])
        for path in paths_of_name
    ]
    list(errors.each_or_all_errors(lambda path: verify_file(path, progress, budget), paths))
    if not files:
        verify_shipped(progress)
    subject = count_with_noun(len(outcomes), "document") if files else "The shipped data"
    print(f"{subject}: " + ("verified" if all(outcomes) else "NOT verified"))
    raise Exit(0 if all(outcomes) else 1)
