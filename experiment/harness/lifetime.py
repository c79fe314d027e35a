"""Child processes that leave nothing running.

A child leads a process group of its own, and has a marker in its environment. A small shell, the
janitor, kills that group and, on Linux, all that inherited the marker. It does so when it is told
to, and when lipbench dies, even by kill -9. It misses a process that has left the group and, on
Linux, cleared its environment too; and it misses everything if it is killed along with lipbench.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

from lipbench.loader.errors import LipbenchError, quote

# How long a solver that has answered may take to finish its own files.
GRACE_SECONDS = 5.0
_JANITOR = """read _
kill -s KILL -- "-$1"
for _ in 1 2 3 4 5 6 7 8 9; do
  left=$(command -p grep -ls "$2" /proc/[0-9]*/environ)
  [ -n "$left" ] || break
  for path in $left; do path=${path#/proc/}; kill -s KILL "${path%/environ}"; done
done"""
_WORKER = """import sys
sys.path[:] = sys.argv[2:]
import multiprocessing.connection, os
os.set_inheritable(int(sys.argv[1]), False)
with multiprocessing.connection.Connection(int(sys.argv[1])) as connection:
    connection.recv()(connection)"""

Process = subprocess.Popen[bytes]


class CannotStartError(LipbenchError):
    """A process cannot be started, which is no fault of a run."""


def ending(process: Process, patience: float = 0.0) -> str | None:
    """How it has ended, if it does so in time. It is not reaped, so its id stays its own."""
    deadline = time.monotonic() + patience
    while True:
        if not hasattr(os, "waitid"):  # macOS before Python 3.13
            code = process.poll()
        elif state := os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            code = state.si_status if state.si_code == os.CLD_EXITED else -state.si_status
        else:
            code = None
        if code is not None:
            return (
                f"exited with status {code}"
                if code >= 0
                else f"was killed ({signal.strsignal(-code)})"
            )
        if time.monotonic() >= deadline:
            return None
        time.sleep(0.002)


@contextmanager
def supervised(
    command: Sequence[str], variables: Mapping[str, str], **streams: Any
) -> Iterator[Process]:
    """Start a process; afterwards kill it, and all that it started."""
    if os.name != "posix":
        raise CannotStartError("running a program needs Linux, macOS or another POSIX system")
    # The name differs too, so that a program in a worker keeps the worker's marker.
    marker = f"LIPBENCH_RUN_{os.urandom(16).hex()}"
    with ExitStack() as stack:
        try:
            environment = {**os.environ, **variables, marker: "1"}
            process = subprocess.Popen(command, start_new_session=True, env=environment, **streams)
            stack.enter_context(process)
            stack.callback(process.kill)
            janitor = subprocess.Popen(
                ["/bin/sh", "-c", _JANITOR, "sh", str(process.pid), marker],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
                env={},
            )
        except OSError as error:
            raise CannotStartError(f"cannot start {quote(command[0])}: {error.strerror}") from None
        stack.callback(janitor.communicate, b"\n")
        yield process


@contextmanager
def worker_process(serve: Callable[[Connection], None]) -> Iterator[tuple[Process, Connection]]:
    """A new Python process that runs `serve`. A fork would inherit the locks of other threads."""
    ours, theirs = Pipe()
    options = ["-u", *(f"-W{option}" for option in sys.warnoptions), "-c", _WORKER]
    command = [sys.executable, *options, str(theirs.fileno()), *map(str, sys.path)]
    # Standard output is for results.
    with ours, theirs, supervised(command, {}, stdout=2, pass_fds=[theirs.fileno()]) as process:
        theirs.close()
        with suppress(ConnectionError):
            ours.send(serve)
        yield process, ours
