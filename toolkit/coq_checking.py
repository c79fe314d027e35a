"""Running Coq on several problems at a time, and reporting what it has checked.

The vocabulary, the statements, the lemmas and the proofs are separate files. A last file checks
that the theorems are the statements, and only that step decides what counts as checked.
"""

import os
import re
import shutil
import tempfile
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from multiprocessing.connection import wait
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT
from typing import NamedTuple

from lipbench.batches import cores
from lipbench.exporter import coq
from lipbench.exporter.coq import trusted
from lipbench.loader.errors import LipbenchError
from lipbench.loader.problem import Problem
from lipbench.processes.lifetime import how_it_ended, supervised

_HOW_TO_INSTALL = (
    "install Coq with Coquelicot and Interval; on Debian or Ubuntu: apt install coq "
    "libcoq-interval libcoq-coquelicot; with opam: opam repo add coq-released "
    "https://coq.inria.fr/opam/released, and then opam install coq-interval"
)
_DEFAULT_SECONDS = 600  # the time limit for a file that has no problem's proofs
_MARK = re.compile(r"^lipbench reached (\S+)$", re.MULTILINE)
_NO_LIBRARY = ("Cannot find a physical path", "Unable to locate library", "inconsistent assump")


class CoqOutcome(NamedTuple):
    """What Coq has checked of one problem, and why it has not checked the rest."""

    problem: Problem
    statements: int
    unchecked: dict[str, str]  # for each unchecked statement, the reason


class _CoqRun(NamedTuple):
    """The result of running Coq on one file."""

    marks: list[str]  # the names of the proofs that passed; the next one is where it failed
    failure: str | None = None


def _failure_reason(output: str, how: str | None) -> str | None:
    if how == "exited with status 0":
        return None
    if "Private.IT1" in output:  # Coq's own message would be a page of Interval's internals
        return "Interval could not confirm an inequality"
    if error := " ".join(output.partition("Error:")[2].split())[:200]:
        return f"Coq says: {error}"
    return f"Coq {how}" + (", perhaps for lack of memory" if "Killed" in str(how) else "")


class _Coq(NamedTuple):
    """Runs Coq on the files in one folder."""

    command: list[str]
    folder: Path
    stop: threading.Event
    refusal: str | None  # why the common lemmas are refused, or None

    def compile(self, name: str, *parts: str, seconds: float | None = None) -> _CoqRun:
        """Compile one file. The time limit starts again after each proof that passes."""
        (self.folder / f"{name}.v").write_text("\n".join([*parts, ""]), encoding="utf-8")
        command = [*self.command, "-q", "-noglob", "-Q", ".", "Lipbench", f"{name}.v"]
        output, marks, limit = b"", list[str](), seconds or _DEFAULT_SECONDS
        with supervised(
            command, {}, cwd=self.folder, stdin=DEVNULL, stdout=PIPE, stderr=STDOUT
        ) as process:
            assert process.stdout
            deadline = time.monotonic() + limit
            while time.monotonic() < deadline and not self.stop.is_set():
                if wait([process.stdout.fileno()], 0.1):
                    if not (data := os.read(process.stdout.fileno(), 65536)):
                        printed = output.decode(errors="replace")
                        return _CoqRun(marks, _failure_reason(printed, how_it_ended(process, 5)))
                    marks_so_far = _MARK.findall((output := output + data).decode(errors="replace"))
                    if len(marks_so_far) > len(marks):
                        marks, deadline = marks_so_far, time.monotonic() + limit
        if seconds:
            return _CoqRun(marks, f"the limit of {limit:g} s has passed; --timeout raises it")
        return _CoqRun(marks, f"the limit of {limit:g} s has passed")


def _prove(checker: _Coq, module: coq.Module, k: int, seconds: float) -> dict[str, str]:
    """Compile a problem's proofs, and return the reason for each one that fails.

    Coq stops at the first error, so it is started again with the proofs after that one. At the end,
    it is run once more on all the proofs that passed.
    """
    imports = f"{coq.IMPORTS}\nFrom Lipbench Require Import Vocabulary Lemmas Statements{k}."
    failed: dict[str, str] = {}
    tried: list[str] = []
    while not checker.stop.is_set():
        not_failed = [name for name in module.theorems if name not in failed]
        names = [name for name in not_failed if name not in tried] or not_failed
        scripts = [
            f'{text}\nGoal True. idtac "lipbench reached {name}". Abort.'
            for name, text in module.proofs(names)
        ]
        if refusal := trusted.why_refused(*scripts):
            return dict.fromkeys(module.theorems, refusal)
        marks, failure = checker.compile(f"Proofs{k}", imports, *scripts, seconds=seconds)
        tried += marks
        if not names or (failure is None and names == not_failed):
            break
        if failure:
            failed[next((name for name in names if name not in marks), names[-1])] = failure
        else:
            tried += names
    return failed


def _last_step(checker: _Coq, k: int, names: Sequence[str]) -> str | None:
    """Check that the theorems are the statements. Return why that fails, or None."""
    statements, proofs = f"Lipbench.Statements{k}", f"Lipbench.Proofs{k}"
    step = trusted.last_step(statements, proofs, names)
    question = f'Redirect "assumptions{k}" Print Assumptions checked.'
    require_line = f"Require {statements} {proofs}."
    if failure := checker.compile(f"Last{k}", require_line, step, question).failure:
        return f"Coq could not match the theorems with the statements ({failure})"
    printed = (checker.folder / f"assumptions{k}.out").read_text("utf-8", "replace")
    if foreign_axioms := list(trusted.foreign_assumptions(printed)):
        return f"the problem's proofs assume {', '.join(foreign_axioms[:3])}"
    return None


def _check_problem(checker: _Coq, problem: Problem, k: int, seconds: float) -> CoqOutcome:
    module = coq.module(problem)
    head, names, empty = trusted.stated_problem_of(problem, module.needing_more)
    start = trusted.REALS, "From Lipbench Require Import Vocabulary."
    failure = checker.refusal or checker.compile(f"Statements{k}", *start, head).failure
    unchecked = {} if failure else _prove(checker, module, k, seconds)
    unchecked |= {name: "there is no proof of it" for name in names if name not in module.theorems}
    proven = [name for name in names if name not in unchecked]
    if proven and (failure := failure or _last_step(checker, k, proven)):
        unchecked |= dict.fromkeys(proven, failure)
    unchecked |= dict.fromkeys(empty, coq.TOO_COARSE)
    return CoqOutcome(problem, len(names) + len(empty), unchecked)


def coq_command() -> list[str]:
    for command in (["coqc"], ["rocq", "compile"]):
        if shutil.which(command[0]):
            return command
    raise LipbenchError(f"neither coqc nor rocq is on the PATH; {_HOW_TO_INSTALL}")


def check_with_coq(
    problems: Sequence[Problem], seconds: float
) -> Generator[CoqOutcome, None, None]:
    """Coq's outcome for each problem, in order. `seconds` is the limit for one statement."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lipbench-coq-")))
        lemmas = coq.IMPORTS, "From Lipbench Require Import Vocabulary.", coq.lemmas()
        checker = _Coq(coq_command(), folder, threading.Event(), trusted.why_refused(*lemmas))
        common = {"Vocabulary": [trusted.REALS, trusted.vocabulary()]}
        common["Lemmas"] = [] if checker.refusal else list(lemmas)
        for name, parts in common.items():
            if failure := checker.compile(name, *parts).failure:
                remedy = (
                    f"; {_HOW_TO_INSTALL}" if any(sign in failure for sign in _NO_LIBRARY) else ""
                )
                raise LipbenchError(
                    f"the common {name.lower()} cannot be checked ({failure}){remedy}"
                )
        pool = ThreadPoolExecutor(cores())
        stack.callback(pool.shutdown, cancel_futures=True)
        stack.callback(checker.stop.set)
        jobs = [pool.submit(_check_problem, checker, p, k, seconds) for k, p in enumerate(problems)]
        yield from (job.result() for job in jobs)
