"""Writing the output file of a study.

The file is locked, and each row is added when its run ends.
"""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from weakref import WeakSet

from lipbench.loader.errors import LipbenchError
from lipbench.loader.files import Source, name_of
from lipbench.loader.formats.base import validated
from lipbench.loader.outputs import STUDY, check_writable, is_stream, keep_a_copy, write_atomically
from lipbench.oracle.reading.studies import END, read_study, study_head
from lipbench.oracle.submission import Submission, SubmissionRow

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl


def _locked(path: str) -> int:
    """Open and lock the file at the path, and return its descriptor.

    Raises BlockingIOError if another process has locked it.
    """
    while True:
        file = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
        try:
            if sys.platform == "win32":
                # lock a byte far past the end, so that readers are not blocked
                os.lseek(file, 2**31 - 2, os.SEEK_SET)
                msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
            else:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            os.close(file)
            raise BlockingIOError from None
        except OSError:
            pass  # the file system has no locks
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file), os.stat(path)):
                return file
        os.close(file)


class Journal:
    """The output file of a study, which is open and locked while the study runs."""

    def __init__(self, path: Source) -> None:
        check_writable(path, STUDY)
        self.name, self._is_file = name_of(path), not is_stream(path)
        self._path = os.path.abspath(path)  # a solver may change the working folder
        self._is_new, self._is_resumed = not os.path.lexists(path), False
        self.is_written = False
        with self._writing():
            self._file = _locked(self._path) if self._is_file else None
        _OPEN_JOURNALS.add(self)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except BlockingIOError:
            raise LipbenchError(
                f"{self.name}: another run is writing to it; wait for that run, or choose "
                "another file"
            ) from None
        except OSError as error:
            raise LipbenchError(f"{self.name}: cannot be written: {error.strerror}") from None

    def resumed(self) -> Submission | None:
        """The study that an earlier run left in the file, or None if the file is empty."""
        if not self._is_file:
            raise LipbenchError(
                f"{self.name}: cannot be resumed: it is not a file; give the path of the file "
                "that the earlier run wrote"
            )
        self._is_resumed = True
        if not os.path.getsize(self._path):
            return None
        return validated(Submission, read_study(self._path, self.name), self.name)

    def _holds_another_study(self, study: Submission) -> bool:
        """Whether the file holds anything but a finished study with this name and settings."""
        if not (self._is_file and os.path.getsize(self._path)):
            return False
        head = study_head(self._path) or {}
        new_head = study.model_dump(include={"solver", "settings"}, exclude_none=True)
        return "unfinished" in head or any(head.get(key) != new_head[key] for key in new_head)

    def replace(self, study: Submission) -> None:
        """Write the whole file.

        That is done for the first new row, and at the end to sort the rows.
        """
        if not (self._is_resumed or self.is_written) and self._holds_another_study(study):
            with self._writing():
                is_inside = self._path.startswith(os.getcwd() + os.sep)
                keep_a_copy(os.path.relpath(self._path) if is_inside else self._path)
        self.is_written = True
        if sys.platform == "win32":  # Windows cannot replace an open file
            self.close()
        if self._is_file or not study.unfinished:
            write_atomically(self._path, study.to_json())
        if self._is_file:
            with self._writing():
                file = _locked(self._path)
            self.close()
            self._file = file

    def append(self, row: SubmissionRow) -> None:
        """Add a row before the closing brackets, in one write.

        If a crash leaves half a row, --resume drops it.
        """
        if self._file is None:
            return
        line = f",\n    {json.dumps(row.model_dump(exclude_none=True))}{END}".encode()
        with self._writing():
            start = os.lseek(self._file, -len(END), os.SEEK_END)
            try:
                while line:
                    line = line[os.write(self._file, line) :]
            except BaseException:
                os.ftruncate(self._file, os.lseek(self._file, start, os.SEEK_SET) + len(END))
                os.write(self._file, END.encode())
                raise

    def close(self) -> None:
        if self._file is not None:
            if self._is_new and not os.fstat(self._file).st_size and not self.is_written:
                with suppress(OSError):
                    os.unlink(self._path)
            os.close(self._file)
            self._file = None


_OPEN_JOURNALS: WeakSet[Journal] = WeakSet()


def _after_fork() -> None:
    # A forked process would share the lock, and may live longer than lipbench, so it closes the
    # file.
    for journal in _OPEN_JOURNALS:
        if journal._file is not None:
            os.close(journal._file)
            journal._file = None


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_after_fork)
