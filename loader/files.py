"""Reading users' files as text, and remembering which were read."""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import IO, Any

from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, option, printable, quote

Source = str | os.PathLike[str]

_NOT_TEXT = {
    b"PK\x03\x04": "a ZIP archive or a workbook; save it as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
}
# The absolute paths of the files that have been read inside `guarding_inputs`.
_INPUTS: ContextVar[set[str] | None] = ContextVar("inputs", default=None)


@dataclass(frozen=True)
class TextFile:
    """The decoded text of a file, with '\\n' line ends, and what messages call the file."""

    name: str
    text: str


def decode(data: bytes, name: str, encoding: str | None = None) -> TextFile:
    """Decode a file's bytes, with `encoding` if it is given, and otherwise as Unicode."""
    for start, description in _NOT_TEXT.items():
        if data.startswith(start):
            raise LipbenchError(f"{name}: not a text file: it is {description}")
    encoding = encoding or json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        # Without the zero bytes of UTF-16 and UTF-32, a line ends alike in every encoding.
        line = len((error.object[: error.start].replace(b"\0", b"") + b".").splitlines())
        raise LipbenchError(
            f"{name}, line {line}: not valid {printable(encoding.upper().removesuffix('-SIG'))}; "
            "save it as UTF-8, or for a file of answers or definitions name its code page, such as "
            f"cp1252, with {option('encoding')}"
        ) from None
    except (LookupError, ValueError):
        raise LipbenchError(
            f"{name}: unknown encoding {quote(encoding)}; give one that Python knows, such as "
            "cp1250"
        ) from None
    # Files joined with `cat` may have a byte order mark on any line. DOS ends a file with Ctrl-Z.
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    text = re.sub(r"(?m)^\ufeff+", "", text) if "\ufeff" in text else text
    if text.lstrip().startswith("```"):  # pasted from Markdown
        text = re.sub(r"(?m)^```\w*+ *+$", "", text)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise LipbenchError(
            f"{name}, line {line}: not a text file: it has a NUL byte; save it as plain text in "
            "UTF-8"
        )
    return TextFile(name, text)


def name_of(source: Source) -> str:
    return "standard input" if source == "-" else printable(os.fspath(source))


def file_stem(id: str) -> str:
    """A safe file name for an id. `urllib.parse.unquote` gives the id back."""
    unsafe = r"^[.-]|[^\w.,+=-]"
    return re.sub(unsafe, lambda match: "".join(f"%{b:02X}" for b in match[0].encode()), id)


@contextmanager
def guarding_inputs(other_inputs: Iterable[str] = ()) -> Iterator[set[str]]:
    """A context in which lipbench refuses to overwrite any file that it has read.

    `other_inputs` lists more files to protect. The context gives the set of protected paths, which
    a nested context shares with the outer one.
    """
    inputs = _INPUTS.get()
    inputs = set() if inputs is None else inputs
    inputs.update(other_inputs)
    token = _INPUTS.set(inputs)
    try:
        yield inputs
    finally:
        _INPUTS.reset(token)


def note_input(source: Source) -> None:
    """Record a file as an input, so that `guarding_inputs` protects it. Outside one, do nothing."""
    if (inputs := _INPUTS.get()) is not None:
        inputs.add("/dev/stdin" if source == "-" else os.path.abspath(source))


def is_an_input(path: Source) -> bool:
    for source in _INPUTS.get() or ():
        with suppress(OSError, ValueError):
            if os.path.samefile(source, path):
                return True
    return False


def read_bytes(source: Source, limit: int = limits.FILE_BYTES) -> bytes:
    """The bytes of a file, or of standard input for '-'."""
    note_input(source)
    try:
        if source == "-":
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with open(source, "rb") as file:
                data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise LipbenchError(f"{name_of(source)}: cannot be read: {reason}") from None
    _check_size(data, name_of(source), limit)
    return data


def _check_size(data: bytes | str, name: str, limit: int) -> None:
    if len(data) > limit:
        raise LipbenchError(
            f"{name}: larger than the limit of {limit // 10**6} MB; check that it is the right "
            "file, or split it"
        )


def name_of_open(file: object) -> str:
    """What to call a file object in a message: its path, if it has one."""
    path = getattr(file, "name", None) if hasattr(type(file), "__enter__") else None
    return name_of(path) if isinstance(path, str) else "submission"


def read_open(file: IO[Any], encoding: str | None = None) -> TextFile:
    """Read the rest of an open text or binary file, and leave it open."""
    name = name_of_open(file)
    if isinstance(path := getattr(file, "name", None), str):
        note_input(path)
    try:
        data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError, TypeError) as error:
        raise LipbenchError(f"{name}: cannot be read: {error}") from None
    _check_size(data, name, limits.FILE_BYTES)
    if isinstance(data, str):
        return decode(data.encode(errors="backslashreplace"), name, "utf-8")
    return decode(data, name, encoding)


def read_text(source: Source, encoding: str | None = None) -> TextFile:
    return decode(read_bytes(source), name_of(source), encoding)
