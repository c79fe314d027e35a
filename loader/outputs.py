"""Writing files atomically, without losing an input, a study or a file of another kind."""

import filecmp
import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from lipbench.loader.errors import LipbenchError
from lipbench.loader.files import Source, is_an_input, name_of

Content = str | bytes | Iterable[str]

STUDY, PROBLEMS, PAGE = "a study", "a file of proven problems", "a page of lipbench's"
_EXPORTED = rb"Test problems from lipbench"
# Each kind of file that lipbench writes, and a pattern for how such a file begins.
_KINDS = {
    PROBLEMS: rb'\s*\{.*"interval_exact"\s*:',
    STUDY: rb'\s*\{(?!.*"tolerances"\s*:).*"(results|settings)"\s*:',
    PAGE: rb"<!doctype html>.{0,1000}<title>lipbench:",
    "C that lipbench exported": rb"/\* " + _EXPORTED,
    "JavaScript that lipbench exported": rb"// " + _EXPORTED,
    "MATLAB code that lipbench exported": rb"function [^\n]*\n% " + _EXPORTED,
    "Coq that lipbench exported": rb"\(\* " + _EXPORTED,
    "an AMPL model": rb"g3 1 1 0\s",
    "the list of a model's variables": rb"x\s*\Z",
    "LaTeX that lipbench exported": rb"(%[^\n]*\n)*%[^\n]*(booktabs\.|\\input\{conditions\})",
    "a table that lipbench exported": (
        rb"rank,solver,|first,second,|solver,(problem,)?(runs|trials)\b|solver,x,(y|worst)\b"
    ),
    "a PNG picture": rb"\x89PNG",
    "a PDF file": rb"%PDF-",
    "an SVG picture": rb"<\?xml.{0,1000}<svg",
}
_START_BYTES = 100_000  # how much of a file tells its kind
_LOG = logging.getLogger("lipbench")


def _kind_of(start: bytes) -> str | None:
    """The kind of the file that begins with these bytes; None unless lipbench writes such files."""
    start = start[:_START_BYTES]
    return next((kind for kind, begin in _KINDS.items() if re.match(begin, start, re.DOTALL)), None)


def _start_of(path: Source) -> bytes:
    """The first bytes of a file; none if it does not exist."""
    try:
        with open(path, "rb") as file:
            return file.read(_START_BYTES)
    except (FileNotFoundError, NotADirectoryError):
        return b""
    except OSError as error:
        raise LipbenchError(f"{name_of(path)}: cannot be written: {error.strerror}") from None


def _would_be_lost(path: Source, kind: str) -> bool:
    """Whether the path holds something that a file of this kind may not replace.

    Problems may replace a study, since a copy of it is kept.
    """
    start = _start_of(path)
    return bool(start.strip()) and _kind_of(start) not in (kind, kind == PROBLEMS and STUDY)


def _descriptor(path: Source) -> int | None:
    """The open descriptor that a path such as /dev/stdout or /dev/fd/3 stands for."""
    name = os.path.abspath(path)
    own_folders = rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd"
    for _ in range(40):
        folder, last = os.path.split(name)
        folder = os.path.realpath(folder)
        if last.isdecimal() and re.fullmatch(own_folders, folder):
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


def is_stream(path: Source) -> bool:
    """Whether the path is a file descriptor, a device or a pipe, which cannot be replaced."""
    return _descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def check_writable(path: Source, kind: str | None = None) -> None:
    """Raise an error if the path cannot be written, or is an input, or is not of this kind.

    The system lets a read-only file be replaced, so the file's own permissions are checked here.
    """
    target = Path(os.path.realpath(path))
    exists, reason = os.path.exists(target), None
    if os.path.isdir(path):
        reason = "it is a folder"
    elif is_stream(path):
        return
    elif exists and is_an_input(target):
        reason = "it is also an input, which would be lost; choose another name"
    elif not os.path.isdir(target.parent):
        reason = "its folder does not exist"
    elif exists and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        reason = "it is read-only"
    elif not os.access(target.parent, os.W_OK):
        reason = "its folder is read-only"
    elif exists and kind and _would_be_lost(path, kind):
        reason = (
            f"it exists and is not {kind}, so it would be lost; delete it, or choose another name"
        )
    if reason:
        raise LipbenchError(f"{name_of(path)}: cannot be written: {reason}")


def check_outputs(folder: Source, names: Iterable[str]) -> None:
    """Raise an error if the folder has a file with one of these names that may not be replaced."""
    for name in names:
        if os.path.exists(path := os.path.join(folder, name)):
            check_writable(path)


def byte_chunks(content: Content) -> Iterator[bytes]:
    for part in [content] if isinstance(content, str | bytes) else content:
        yield part.encode() if isinstance(part, str) else part


def is_unfinished(path: Source) -> bool:
    """Whether the file is a study that `lipbench run` has not finished."""
    start = b"" if is_stream(path) else _start_of(path)
    return bool(re.search(rb'"unfinished"\s*:\s*true', start))


def keep_a_copy(path: Source) -> None:
    """Copy a study that is about to be replaced to a name beside it, and say where.

    The name does not end in .json, so a pattern for studies does not match it.
    """
    state = "unfinished" if is_unfinished(path) else "old"
    first = f"{os.fspath(path)}.{state}"
    for copy in (first if k == 1 else f"{first}.{k}" for k in count(1)):
        if not os.path.lexists(copy):
            with open(path, "rb") as file:
                _replace(copy, file)
            break
        with suppress(OSError):
            if filecmp.cmp(path, copy, shallow=False):
                break
    if state == "unfinished":
        _LOG.warning(f"{name_of(path)} held an unfinished study; it is kept in {name_of(copy)}")
    else:
        _LOG.warning(f"{name_of(path)} held another study; it is kept in {name_of(copy)}")


def write_atomically(path: Source, content: Content) -> None:
    """Write a file atomically: either it gets the whole new content, or it stays as it was."""
    check_writable(path)
    data = byte_chunks(content)
    start = next(data, b"")
    check_writable(path, kind := _kind_of(start))
    if kind == PROBLEMS and not is_stream(path) and _kind_of(_start_of(path)) == STUDY:
        keep_a_copy(path)
    _replace(path, chain([start], data))


def _replace(path: Source, data: Iterable[bytes]) -> None:
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".lipbench-{os.urandom(8).hex()}.tmp"
    try:
        if is_stream(path):
            descriptor = _descriptor(path)
            with open(path if descriptor is None else os.dup(descriptor), "wb") as file:
                file.writelines(data)
            return
        try:
            with open(temporary, "xb") as file:
                file.writelines(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise LipbenchError(f"{name_of(path)}: cannot be written: {error.strerror}") from None


def write_all(folder: Source, files: Mapping[str, str | bytes]) -> None:
    """Write files by their paths in a folder, after checking that each of them can be written."""
    try:
        for name in files:
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is not a folder" if os.path.isfile(folder) else error.strerror
        raise LipbenchError(f"{name_of(folder)}: cannot be written: {reason}") from None
    for name, content in files.items():
        check_writable(Path(folder, name), _kind_of(next(byte_chunks(content))))
    for name, content in files.items():
        write_atomically(Path(folder, name), content)
