"""Handling the files that are open when a worker is forked.

A fork shares their positions with its parent, and has a copy of their buffers.
"""

import gc
import io
import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

_PLAIN_FILE_TYPES = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)
_COMPRESSORS = ("gzip", "bz2", "lzma")


def open_for_writing() -> list[Any]:
    """Python's file objects that are open for writing."""
    objects = gc.get_objects()
    buffered = (kind for kind in set(map(type, objects)) if issubclass(kind, io.BufferedIOBase))
    kinds = {*_PLAIN_FILE_TYPES, *(kind for kind in buffered if kind.__module__ in _COMPRESSORS)}
    files = []
    for file in (each for each in objects if type(each) in kinds):
        with suppress(ValueError, AttributeError):  # the file is closed, or was never opened
            if not file.closed and file.writable():
                files.append(file)
    return files


def flush(files: Iterable[Any]) -> None:
    for file in files:
        with suppress(ValueError, OSError):
            file.flush()


def why_forks_cannot_share() -> str | None:
    flush(files := open_for_writing())
    for file in files:
        name = getattr(file, "name", None)
        description = name if isinstance(name, str) else "a file"
        if type(file).__module__ in _COMPRESSORS:
            return f"{description} is open for writing, and is compressed"
        with suppress(OSError):
            if isinstance(file, io.BufferedRandom) and os.fstat(file.fileno()).st_size:
                return f"{description} is open for both reading and writing"
    return None


def take_own_positions() -> None:
    """In a fork: reopen each read-only file at the same position, so that the position is not
    shared.
    """
    import fcntl

    for number in map(int, os.listdir("/proc/self/fd")):
        with suppress(OSError):
            flags = fcntl.fcntl(number, fcntl.F_GETFL)
            if flags & os.O_ACCMODE == os.O_RDONLY and stat.S_ISREG(os.fstat(number).st_mode):
                position = os.lseek(number, 0, os.SEEK_CUR)
                reopened_descriptor = os.open(f"/proc/self/fd/{number}", os.O_RDONLY)
                os.lseek(reopened_descriptor, position, os.SEEK_SET)
                os.dup2(reopened_descriptor, number, os.get_inheritable(number))
                os.close(reopened_descriptor)


def channels() -> set[int]:
    """The descriptors of this process that are pipes or sockets. Only Linux lists them."""
    numbers = set()
    for number in map(int, os.listdir("/proc/self/fd") if os.path.isdir("/proc/self/fd") else ()):
        with suppress(OSError):
            mode = os.fstat(number).st_mode
            if stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode):
                numbers.add(number)
    return numbers
