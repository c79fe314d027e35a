"""Child processes that leave nothing running.

A child leads a process group of its own, and has a marker in its environment. A small shell, the
janitor, kills that group and, on Linux, all that inherited the marker. It does so when it is told
to, and when lipbench dies, even by kill -9. It misses a process that has left the group and, on
Linux, cleared its environment too; and it misses everything if it is killed along with lipbench.
"""

import ctypes
import os
import re
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from subprocess import DEVNULL, PIPE, Popen
from typing import NamedTuple

from lipbench.loader.errors import LipbenchError, quote
from lipbench.processes import open_files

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

# A scheduler signals the processes of a job one after another. A shell reports 128 + the signal.
_SIGNALLED = re.compile(r"\((Terminated|Hangup|Interrupt|User defined|CPU)|status 1(29|30|43)$")
_SECONDS_AFTER_A_SIGNAL, _SECONDS_AFTER_A_CRASH = 2.0, 0.2

Process = Popen[bytes]
Serve = Callable[[Connection], None]


class Forked(NamedTuple):
    pid: int


class CannotStartError(LipbenchError):
    """A process cannot be started, which is no fault of a run."""


def ending(process: Process | Forked, patience: float = 0.0) -> str | None:
    """How a process has ended, in words; None if it still runs after `patience` seconds.

    The process is not reaped, so the system cannot give its id to another.
    """
    deadline = time.monotonic() + patience
    while True:
        # macOS has no waitid before Python 3.13.
        if isinstance(process, Popen) and not hasattr(os, "waitid"):
            code = process.poll()
        elif state := os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            code = state.si_status if state.si_code == os.CLD_EXITED else -state.si_status
        else:
            code = None
        if code is not None and code >= 0:
            return f"exited with status {code}"
        if code is not None:
            return f"was killed ({signal.strsignal(-code)})"
        if time.monotonic() >= deadline:
            return None
        time.sleep(0.002)


def await_our_own_signal(how: str) -> None:
    """Wait a moment after a child was killed, in case this process is about to be killed too.

    A scheduler that ends a whole job signals its processes in turn. The solver must not be blamed
    for that.
    """
    time.sleep(_SECONDS_AFTER_A_SIGNAL if _SIGNALLED.search(how) else _SECONDS_AFTER_A_CRASH)


def _new_marker() -> str:
    # The name differs too, so that a program in a worker keeps the worker's marker.
    return f"LIPBENCH_RUN_{os.urandom(16).hex()}"


def _watch(pid: int, marker: str, stack: ExitStack) -> None:
    command = ["/bin/sh", "-c", _JANITOR, "sh", str(pid), marker]
    janitor = Popen(
        command, start_new_session=True, env={}, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL
    )
    stack.callback(janitor.communicate, b"\n")


@contextmanager
def supervised(
    command: Sequence[str],
    variables: Mapping[str, str],
    *,
    stdin: int | None = None,
    stdout: int | None = None,
    stderr: int | None = None,
    cwd: os.PathLike[str] | None = None,
    pass_fds: Sequence[int] = (),
) -> Iterator[Process]:
    """Start a process; afterwards kill it, and all that it started."""
    if os.name != "posix":
        raise CannotStartError("running a program needs Linux, macOS or another POSIX system")
    marker = _new_marker()
    with ExitStack() as stack:
        try:
            environment = {**os.environ, **variables, marker: "1"}
            process = Popen(
                command,
                start_new_session=True,
                env=environment,
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
                cwd=cwd,
                pass_fds=pass_fds,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            _watch(process.pid, marker, stack)
        except OSError as error:
            raise CannotStartError(f"cannot start {quote(command[0])}: {error.strerror}") from None
        yield process


@contextmanager
def fresh_worker(serve: Serve) -> Iterator[tuple[Process, Connection]]:
    """A new Python process that runs `serve`."""
    ours, theirs = Pipe()
    options = ["-u", *(f"-W{option}" for option in sys.warnoptions), "-c", _WORKER]
    command = [sys.executable, *options, str(theirs.fileno()), *map(str, sys.path)]
    # Standard output is for results.
    with ours, theirs, supervised(command, {}, stdout=2, pass_fds=[theirs.fileno()]) as process:
        theirs.close()
        with suppress(ConnectionError):
            ours.send(serve)
        yield process, ours


def flush_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    ctypes.CDLL(None).fflush(None)


def _fork() -> int:
    flush_streams()
    with warnings.catch_warnings():
        # Python warns of threads, which `can_fork` has checked.
        warnings.simplefilter("ignore", DeprecationWarning)
        return os.fork()


def can_fork() -> bool:
    """Whether it is safe to fork: this is Linux, and the process has no other thread.

    A fork would inherit another thread's locks without the thread that releases them.
    """
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    try:
        # NumPy's OpenBLAS ends its threads at a fork, so the others are counted after one.
        if not (pid := _fork()):
            os._exit(0)
        os.waitpid(pid, 0)
        return len(os.listdir("/proc/self/task")) == 1
    except OSError:
        return False


@contextmanager
def forked_worker(serve: Serve) -> Iterator[tuple[Forked, Connection]]:
    """A copy of this process that runs `serve`."""
    (ours, theirs), marker = Pipe(), _new_marker()
    with ours, theirs, ExitStack() as stack:
        open_files.flush(open_files.open_for_writing())  # or each fork would write it again
        try:
            if not (pid := _fork()):
                try:
                    ours.close()
                    open_files.take_own_positions()
                    os.setsid()
                    os.dup2(2, 1)
                    os.environ[marker] = "1"
                    for number in (signal.SIGTERM, signal.SIGHUP):
                        signal.signal(number, signal.SIG_DFL)
                    if server := sys.modules.get("multiprocessing.forkserver"):
                        # SciPy's pools use one, and only the process that started it can.
                        server._forkserver._forkserver_pid = None
                    serve(theirs)
                    open_files.flush(open_files.open_for_writing())
                finally:
                    os._exit(0)
            theirs.close()
            stack.callback(os.waitpid, pid, 0)
            stack.callback(os.kill, pid, signal.SIGKILL)
            _watch(pid, marker, stack)
        except OSError as error:
            raise CannotStartError(f"cannot start a worker: {error.strerror}") from None
        yield Forked(pid), ours
