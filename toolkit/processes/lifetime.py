"""Starting child processes so that none is left running afterwards.

Each child leads its own process group, and has a marker in its environment. A small shell script,
the janitor, kills that group and, on Linux, every process that inherited the marker. It does so
when it is told to, and when lipbench dies, even by kill -9.

It misses a process that has left the group (on Linux, only if that has also cleared its
environment). It does nothing if it is killed together with lipbench.
"""

import atexit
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

# How long a solver may take to exit after it has answered, for example to finish writing its files.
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

# Endings that may come from a scheduler, which signals the processes of a job one after another. A
# shell reports such a signal as the status 128 + its number.
_ENDED_BY_SIGNAL = re.compile(
    r"\((Terminated|Hangup|Interrupt|User defined|CPU)|status 1(29|30|43)$"
)
_SECONDS_AFTER_A_SIGNAL, _SECONDS_AFTER_A_CRASH = 2.0, 0.2

Process = Popen[bytes]
Serve = Callable[[Connection], None]


class ForkedProcess(NamedTuple):
    pid: int


class CannotStartError(LipbenchError):
    """The error for a process that cannot be started.

    It stops the study, and is not a failed run.
    """


@contextmanager
def noticing_children() -> Iterator[None]:
    """A context in which SIGCHLD is not ignored, since that would hide how a child has ended.

    Only the main thread can change it.
    """
    is_ignored = hasattr(signal, "SIGCHLD") and signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN
    with ExitStack() as stack:
        if is_ignored and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            stack.callback(signal.signal, signal.SIGCHLD, signal.SIG_IGN)
        yield


def _exit_code(process: Process | ForkedProcess) -> int | None:
    """A process's exit status, or minus the signal that killed it; None if it is still running."""
    if isinstance(process, Popen) and not hasattr(os, "waitid"):  # macOS, before Python 3.13
        return process.poll()
    if state := os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        return state.si_status if state.si_code == os.CLD_EXITED else -state.si_status
    return None


def how_it_ended(process: Process | ForkedProcess, patience: float = 0.0) -> str | None:
    """How a process has ended, in words; None if it is still running after `patience` seconds.

    The process is not reaped, so the system cannot reuse its id for another process.
    """
    deadline = time.monotonic() + patience
    while True:
        try:
            code = _exit_code(process)
        except ChildProcessError:  # SIGCHLD is ignored, so the system has reaped it
            return "ended"
        if code is not None and code >= 0:
            return f"exited with status {code}"
        if code is not None:
            return f"was killed ({signal.strsignal(-code)})"
        if time.monotonic() >= deadline:
            return None
        time.sleep(0.002)


def wait_for_possible_signal(how: str) -> None:
    """Wait a moment after a child was killed, in case this process is about to be killed too.

    A scheduler that ends a whole job signals its processes in turn. The solver must not be blamed
    for that.
    """
    time.sleep(_SECONDS_AFTER_A_SIGNAL if _ENDED_BY_SIGNAL.search(how) else _SECONDS_AFTER_A_CRASH)


def _new_marker() -> str:
    # The marker is in the variable's name, so a program started by a worker has both markers.
    return f"LIPBENCH_RUN_{os.urandom(16).hex()}"


def _start_janitor(pid: int, marker: str, stack: ExitStack) -> None:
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
    """A context that starts a process, and at its end kills that process and all that
    it started.
    """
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
            _start_janitor(process.pid, marker, stack)
        except OSError as error:
            raise CannotStartError(f"cannot start {quote(command[0])}: {error.strerror}") from None
        yield process


@contextmanager
def fresh_worker(serve: Serve) -> Iterator[tuple[Process, Connection]]:
    """A context with a new Python process that runs `serve`, and the connection to it."""
    parent_end, child_end = Pipe()
    options = ["-u", *(f"-W{option}" for option in sys.warnoptions), "-c", _WORKER]
    command = [sys.executable, *options, str(child_end.fileno()), *map(str, sys.path)]
    # The worker's standard output goes to standard error, since ours is for results.
    with (
        parent_end,
        child_end,
        supervised(command, {}, stdout=2, pass_fds=[child_end.fileno()]) as process,
    ):
        child_end.close()
        with suppress(ConnectionError):
            parent_end.send(serve)
        yield process, parent_end


def flush_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    ctypes.CDLL(None).fflush(None)


def _fork() -> int:
    flush_streams()
    with warnings.catch_warnings():
        # Python warns about forking with threads, but `can_fork` has checked that there are none.
        warnings.simplefilter("ignore", DeprecationWarning)
        return os.fork()


def can_fork() -> bool:
    """Whether it is safe to fork: the system is Linux, and this process has only one thread.

    A fork would inherit the locks of another thread, but not the thread that releases them.
    """
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    try:
        # NumPy's OpenBLAS stops its threads at a fork, so fork once before counting the threads.
        if not (pid := _fork()):
            os._exit(0)
        os.waitpid(pid, 0)
        return len(os.listdir("/proc/self/task")) == 1
    except OSError:
        return False


@contextmanager
def forked_worker(
    serve: Serve, runs_exit_handlers: bool = False
) -> Iterator[tuple[ForkedProcess, Connection]]:
    """A context with a forked copy of this process that runs `serve`, and the connection to it.

    The exit handlers are for the fork to run only if this process will not.
    """
    (parent_end, child_end), marker = Pipe(), _new_marker()
    with parent_end, child_end, ExitStack() as stack:
        # or each fork would write the buffered data again
        open_files.flush(open_files.open_for_writing())
        try:
            if not (pid := _fork()):
                try:
                    parent_end.close()
                    open_files.take_own_positions()
                    os.setsid()
                    os.dup2(2, 1)
                    os.environ[marker] = "1"
                    for number in (signal.SIGTERM, signal.SIGHUP):
                        signal.signal(number, signal.SIG_DFL)
                    if server := sys.modules.get("multiprocessing.forkserver"):
                        # SciPy's pools use a fork server, which only the process that started it
                        # can use. The child has to start its own.
                        server._forkserver._forkserver_pid = None
                    serve(child_end)
                    if runs_exit_handlers:
                        atexit._run_exitfuncs()
                        flush_streams()
                    open_files.flush(open_files.open_for_writing())
                finally:
                    os._exit(0)
            child_end.close()
            stack.callback(os.waitpid, pid, 0)
            stack.callback(os.kill, pid, signal.SIGKILL)
            _start_janitor(pid, marker, stack)
        except OSError as error:
            raise CannotStartError(f"cannot start a worker: {error.strerror}") from None
        yield ForkedProcess(pid), parent_end
