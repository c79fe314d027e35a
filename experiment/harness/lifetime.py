"""Leaving nothing running, even if lipbench itself is killed."""

import os
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

# How long a solver that has answered may take to finish its own files.
GRACE_SECONDS = 5.0
_MARKER = "LIPBENCH_RUN"
# Its input ends only when lipbench does.
_JANITOR = 'read _ || kill -s KILL -- "-$1" 2>/dev/null'


class Process(Protocol):
    pid: int

    def poll(self) -> int | None: ...
    def wait(self) -> int: ...


def new_marker() -> dict[str, str]:
    """An environment variable by which to know a process's descendants."""
    return {_MARKER: os.urandom(16).hex()}


def ending(code: int) -> str:
    return f"exited with status {code}" if code >= 0 else f"was killed ({signal.strsignal(-code)})"


def _marked(marker: dict[str, str]) -> Iterator[int]:
    """On Linux, the processes that inherited the marker, in whatever process group."""
    wanted = f"{_MARKER}={marker[_MARKER]}".encode()
    for path in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if wanted in (path / "environ").read_bytes():
                yield int(path.name)


def _kill(pid: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.kill(pid, signal.SIGKILL)


@contextmanager
def supervised(process: Process, marker: dict[str, str]) -> Iterator[None]:
    """Afterwards kill the process, which leads a group of its own, and all that it started."""
    try:
        with subprocess.Popen(
            ["/bin/sh", "-c", _JANITOR, "sh", str(process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as janitor:
            try:
                yield
            finally:
                janitor.kill()
    finally:
        _kill(-process.pid)
        if process.poll() is None:
            _kill(process.pid)
        process.wait()
        deadline = time.monotonic() + 1
        while (left := list(_marked(marker))) and time.monotonic() < deadline:
            for pid in left:
                _kill(pid)
