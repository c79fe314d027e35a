"""Running coqc on the problems' modules, several at a time, and saying what it has checked."""

import os
import re
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, NamedTuple

from lipbench.batches import cores
from lipbench.experiment.harness.lifetime import ending, supervised
from lipbench.exporter import coq
from lipbench.loader.errors import LipbenchError
from lipbench.loader.problem import Problem

_INSTALL = (
    "install Coq with Coquelicot and Interval; on Debian or Ubuntu: apt install coq "
    "libcoq-interval libcoq-coquelicot; with opam: opam install coq-interval"
)
_LIBRARY_SECONDS = 600
_MARK = re.compile(r"^lipbench checked (\S+)$", re.MULTILINE)


class Outcome(NamedTuple):
    problem: Problem
    statements: int
    unchecked: dict[str, str]  # why, by the name of the statement


def _reason(output: str, how: str | None) -> str | None:
    if how == "exited with status 0":
        return None
    if "Private.IT1" in output:  # a page of Interval's internals
        return "Interval could not confirm an inequality"
    return " ".join(output.partition("Error:")[2].split())[:200] or f"coqc {how}"


def _compile(path: Path, seconds: float, stop: threading.Event) -> tuple[list[str], str | None]:
    """The marks that coqc passed, and why it went no further. Each mark renews its time."""
    command, output, marks = ["coqc", "-q", "-noglob", "-Q", ".", "", path.name], b"", list[str]()
    streams: Any = {
        "stdin": subprocess.DEVNULL,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.STDOUT,
    }
    with supervised(command, {}, cwd=path.parent, **streams) as process:
        assert process.stdout
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and not stop.is_set():
            if wait([process.stdout.fileno()], 0.1):
                if not (data := os.read(process.stdout.fileno(), 65536)):
                    return marks, _reason(output.decode(errors="replace"), ending(process, 5))
                found = _MARK.findall((output := output + data).decode(errors="replace"))
                if len(found) > len(marks):
                    marks, deadline = found, time.monotonic() + seconds
    return marks, f"the limit of {seconds:g} s has passed"


def _check(problem: Problem, path: Path, seconds: float, stop: threading.Event) -> Outcome:
    """coqc stops at the first error, so it is started again for the statements after that one."""
    module, unchecked = coq.module(problem), {}
    left = list(module.theorems)
    while left and not stop.is_set():
        proofs = (
            f'{text}\nGoal True. idtac "lipbench checked {name}". Abort.'
            for name, text in module.proofs(left)
        )
        path.write_text(
            "\n".join([coq.IMPORTS, "Require Import Lipbench.", module.head, *proofs, ""])
        )
        marks, reason = _compile(path, seconds, stop)
        if left := [name for name in left if name not in marks]:
            unchecked[left.pop(0)] = reason or "coqc did not say that it had checked it"
    return Outcome(problem, len(module.theorems), unchecked)


def check_with_coq(problems: Sequence[Problem], seconds: float) -> Generator[Outcome, None, None]:
    """In order. `seconds` is the limit for one statement."""
    if not shutil.which("coqc"):
        raise LipbenchError(f"coqc is not on the PATH; {_INSTALL}")
    stop = threading.Event()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lipbench-coq-")))
        (folder / "Lipbench.v").write_text(coq.library())
        if reason := _compile(folder / "Lipbench.v", _LIBRARY_SECONDS, stop)[1]:
            raise LipbenchError(f"coqc cannot check the common lemmas ({reason}); {_INSTALL}")
        pool = ThreadPoolExecutor(cores())
        stack.callback(pool.shutdown, cancel_futures=True)
        stack.callback(stop.set)
        jobs = [
            pool.submit(_check, p, folder / f"Problem{k}.v", seconds, stop)
            for k, p in enumerate(problems)
        ]
        yield from (job.result() for job in jobs)
