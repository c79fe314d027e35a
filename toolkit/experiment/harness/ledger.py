"""Recording the calls of one run in a file that all its threads and processes write to.

The file is mapped into memory. Each call is recorded before its value is returned, so the record
survives a crash. Until a ledger is forked or pickled it has only one writer, and needs no file
lock. On a file system without locks, only the process that started the run may write.
"""

from __future__ import annotations

import mmap
import os
import struct
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from lipbench.loader.errors import LipbenchError
from lipbench.loader.expression.vector import Array

if sys.platform != "win32":
    import fcntl

# The file is an array of doubles. It has this header, and then (function, x, value) for each call.
_HEADER = 11
_TOTAL, _REFUSED, _TIME_IS_UP, _ERRNO, _CLOSED, _PICKLED, _COPY_REPORTED, _LOCK_FAILED = range(8)
_READ_CONSTANT, _READ_DERIVATIVE_CONSTANT, _SENT_CONSTANTS = range(8, _HEADER)
_START = 8 * _HEADER
_FIRST_ROOM = 2048
_write_call = struct.Struct("3d").pack_into
_OPEN_LEDGERS: weakref.WeakValueDictionary[str, Ledger] = weakref.WeakValueDictionary()
_OPENING_LOCK = threading.Lock()


class BudgetError(Exception):
    """The error for a solver's call that would exceed its budget.

    The solver may catch this and return its best point. A claim of infeasibility after it counts as
    a failure.
    """


def budget_is_spent(budget: int) -> str:
    return f"the budget of {budget:,} evaluations is spent"


def _cannot_count(folder: str, reason: str | None) -> LipbenchError:
    return LipbenchError(
        f"cannot count calls in the temporary folder {folder}: {reason}; set TMPDIR to another "
        "folder. No row is written for this run"
    )


class Calls(NamedTuple):
    """The content of a closed ledger.

    `records` has a row (function, x, value) for each call, in order.
    """

    records: Array
    refused: bool
    doubt: str | None  # why some calls may be missing, or None
    read_derivative_constant: bool
    # whether the solver read any Lipschitz constant; None if not known
    read_a_constant: bool | None


class Ledger:
    """The record of one run's calls, which also enforces its budget."""

    def __init__(self, path: str | None, budget: int) -> None:
        """Open the file of a run in progress. With the path None, calls are not counted."""
        self.path, self.budget = path, budget
        self._lock = threading.Lock()
        self._is_shared = self._is_a_copy = False
        self._total = self._unlocked_room = 0
        self._cells: Any = [0.0] * _HEADER
        # whether a call with an array of shape (1,) has returned a number
        self.gave_a_number = False
        files = ExitStack()
        self._close_files = weakref.finalize(self, files.close)
        if path is not None:
            self._file = os.open(path, os.O_RDWR | getattr(os, "O_BINARY", 0))
            files.callback(os.close, self._file)
            # A lock belongs to one open descriptor, and the memory maps share the one above. So the
            # file is opened again for the lock; on NFS that must be for writing.
            self._lock_file = os.open(path, os.O_RDWR)
            files.callback(os.close, self._lock_file)
            self._make_room(min(budget, _FIRST_ROOM))
            _OPEN_LEDGERS[path] = self

    def _make_room(self, calls: int) -> None:
        size = os.fstat(self._file).st_size
        if size < 8 * (_HEADER + 3 * calls):
            # Write real zeros now. With a sparse file, a full disk would kill the process later.
            with open(self._file, "ab", closefd=False) as file:
                file.write(bytes(8 * (_HEADER + 3 * min(2 * calls, self.budget)) - size))
        self._cells = memoryview(mmap.mmap(self._file, 0)).cast("d")
        if not (self._is_shared or self._cells[_TIME_IS_UP]):
            self._unlocked_room = (len(self._cells) - _HEADER) // 3

    @contextmanager
    def _locked(self) -> Iterator[None]:
        # The system releases a file lock when its holder is killed, as a pool's workers often are.
        with self._lock:
            if sys.platform == "win32" or not (self._is_shared and self.path):
                yield
                return
            with ExitStack() as stack:
                try:
                    fcntl.flock(self._lock_file, fcntl.LOCK_EX)
                    stack.callback(fcntl.flock, self._lock_file, fcntl.LOCK_UN)
                except OSError:
                    if self._is_a_copy and not self._cells[_CLOSED]:
                        self._cells[_LOCK_FAILED] = (
                            1  # recorded, since the solver may catch the error
                        )
                        raise
                yield

    def record(self, function: int, x: float, value: float) -> None:
        with self._lock:
            # With only one writer, the count in this object is the same as that in the file.
            total = self._total
            if total < self._unlocked_room:
                _write_call(self._cells, _START + 24 * total, function, x, value)
                self._cells[_TOTAL] = self._total = total + 1
                return
        self.record_all(function, np.array([x]), np.array([value]))

    def record_all(self, function: int, x: Array, values: Array) -> None:
        """Record all of these calls, or raise BudgetError and record none."""
        with self._locked():
            if self.path is None or self._cells[_CLOSED]:
                return
            if self._cells[_TIME_IS_UP]:
                raise BudgetError("the time is up, so no more calls are allowed")
            start = int(self._cells[_TOTAL])
            end = start + x.size
            if end > self.budget:
                self._cells[_REFUSED] = 1
                raise BudgetError(budget_is_spent(self.budget))
            try:
                if _HEADER + 3 * end > len(self._cells):
                    self._make_room(end)
            except OSError as error:
                # recorded, since the solver may catch the error
                self._cells[_ERRNO] = error.errno or -1
                raise
            rows = self._records(end)[start:]
            rows[:, 0], rows[:, 1], rows[:, 2] = function, x.ravel(), values.ravel()
            self._cells[_TOTAL] = self._total = end

    def _records(self, count: int) -> Array:
        return np.frombuffer(self._cells, count=3 * count, offset=_START).reshape(count, 3)

    def begin_locking(self) -> None:
        """Begin to use the file lock, since another process may now write too."""
        with self._lock:
            self._is_shared, self._unlocked_room = True, 0

    def note_constant(self, is_of_a_derivative: bool) -> None:
        """Record that the solver has read a Lipschitz constant."""
        self._cells[_READ_CONSTANT] = 1
        if is_of_a_derivative:
            self._cells[_READ_DERIVATIVE_CONSTANT] = 1

    def note_constants_sent(self) -> None:
        """Record that the constants were sent to the solver, so it is not known whether it uses
        them.
        """
        self._cells[_SENT_CONSTANTS] = 1

    def expire(self) -> None:
        """Refuse all further calls. It takes no lock, so that a signal handler can call it."""
        self._cells[_TIME_IS_UP], self._unlocked_room = 1, 0

    def release(self) -> None:
        """Close the file now, since the solver may keep its task, and so this ledger, alive."""
        with self._lock:
            _OPEN_LEDGERS.pop(self.path or "", None)
            self.path, self._cells, self._unlocked_room = None, [0.0] * _HEADER, 0
            self._close_files()

    def close(self) -> Calls:
        """Stop counting, and return the calls.

        Copies of the task still work, but are not counted.
        """
        self.begin_locking()
        with self._locked():
            self._cells[_CLOSED] = 1
            folder = os.path.dirname(self.path or "")
            if self._cells[_LOCK_FAILED]:
                raise _cannot_count(
                    folder, "it has no file locks, which a solver with several processes needs"
                )
            if self._cells[_ERRNO]:
                raise _cannot_count(folder, os.strerror(int(self._cells[_ERRNO])))
            total = int(self._cells[_TOTAL])
            self._make_room(total)
            doubt = None
            if self._cells[_PICKLED] and sys.platform == "win32":
                doubt = "calls in other processes are not counted on Windows"
            elif self._cells[_PICKLED] and not self._cells[_COPY_REPORTED]:
                doubt = "the task was pickled, and may have been used on another machine"
            has_read = bool(self._cells[_READ_CONSTANT])
            could_be_unseen = doubt or self._cells[_SENT_CONSTANTS]
            return Calls(
                records=self._records(total).copy(),
                refused=bool(self._cells[_REFUSED]),
                doubt=doubt,
                read_derivative_constant=bool(self._cells[_READ_DERIVATIVE_CONSTANT]),
                read_a_constant=None if could_be_unseen and not has_read else has_read,
            )

    def __deepcopy__(self, memo: object) -> Ledger:
        return self

    def __reduce__(self) -> tuple[Any, tuple[str | None, int]]:
        self.begin_locking()
        self._cells[_PICKLED] = 1
        return _reopened, (self.path, self.budget)


def _reopened(path: str | None, budget: int) -> Ledger:
    with _OPENING_LOCK:
        # A process that lives longer than a run, such as a pool's worker, may still have its old
        # ledger open.
        for earlier in [each for each in _OPEN_LEDGERS.values() if each._cells[_CLOSED]]:
            earlier.release()
        try:
            if not (ledger := _OPEN_LEDGERS.get(path or "")):
                ledger = Ledger(path, budget)
                ledger._is_a_copy = True
        except FileNotFoundError:  # the run is over, or this is another machine
            ledger = Ledger(None, budget)
        ledger.begin_locking()
    ledger._cells[_COPY_REPORTED] = 1
    return ledger


def _delete(path: str) -> None:
    with suppress(OSError):  # on Windows, another process may still have it open
        os.unlink(path)


@contextmanager
def new_ledger(budget: int) -> Iterator[Ledger]:
    with ExitStack() as stack:
        try:
            file, path = tempfile.mkstemp(prefix=f"lipbench-calls-{os.urandom(8).hex()}-")
            os.close(file)
            stack.callback(_delete, path)
            ledger = Ledger(path, budget)
        except OSError as error:
            raise _cannot_count(tempfile.tempdir or "of the system", error.strerror) from None
        # runs before the deletion, since Windows cannot delete an open file
        stack.callback(ledger.release)
        yield ledger


def _before_fork() -> None:
    for ledger in list(_OPEN_LEDGERS.values()):
        ledger.begin_locking()


def _after_fork() -> None:
    # A thread that held one of these locks does not exist in the child.
    global _OPENING_LOCK
    _OPENING_LOCK = threading.Lock()
    for ledger in list(_OPEN_LEDGERS.values()):
        ledger._lock, ledger._is_a_copy = threading.Lock(), True
        with suppress(OSError):  # the file no longer exists if its run is over
            reopened = os.open(ledger.path or "", os.O_RDWR)
            os.dup2(reopened, ledger._lock_file, inheritable=False)
            os.close(reopened)


if sys.platform != "win32":
    os.register_at_fork(before=_before_fork, after_in_child=_after_fork)
