"""Exchanging lines with a child process, under a time limit."""

import os
import selectors
import time

from lipbench.loader.errors import printable
from lipbench.processes import lifetime

_LONGEST_LINE = 4096
_KEPT_ERROR_BYTES, _KEPT_LINES = 2000, 5
_POLL_SECONDS = 0.1
_WHY_IT_WAITS = (
    "a program must flush each line, and not read ahead: "
    'in Octave, read with input("", "s"), since fgetl(stdin) waits for a further byte'
)


class ProgramError(Exception):
    """The error for a program that hangs, dies or breaks the protocol."""

    timed_out = False
    errors: tuple[str, ...] = ()  # the last lines of its standard error


class Child:
    """A running program, to which lines are sent and from which lines are read."""

    def __init__(self, process: lifetime.Process, timeout: float) -> None:
        assert process.stdin and process.stdout and process.stderr
        self._process, self._timeout = process, timeout
        self._deadline = time.monotonic() + timeout
        streams = process.stdin, process.stdout, process.stderr
        self._in, self._out, self._err = (stream.fileno() for stream in streams)
        self._unsent = bytearray()
        self._received = self._errors = b""
        self._selector = selectors.PollSelector()
        for stream in (self._out, self._err):
            self._selector.register(stream, selectors.EVENT_READ)
        os.set_blocking(self._in, False)

    def failure(self, reason: str) -> ProgramError:
        last_lines = self._errors.decode(errors="replace").strip().splitlines()[-_KEPT_LINES:]
        error = ProgramError(reason)
        error.errors = tuple(f"it said: {printable(line[-300:])}" for line in last_lines)
        return error

    def send(self, line: str) -> None:
        self._unsent += line.encode() + b"\n"
        self._flush()

    def _flush(self) -> None:
        try:
            del self._unsent[: os.write(self._in, self._unsent)]
        except BlockingIOError:
            pass
        except BrokenPipeError:
            self._unsent.clear()  # the program has closed its input, but may still answer
        is_watching = self._in in self._selector.get_map()
        if self._unsent and not is_watching:
            self._selector.register(self._in, selectors.EVENT_WRITE)
        elif is_watching and not self._unsent:
            self._selector.unregister(self._in)

    def _pump(self, seconds: float) -> bool:
        """Read and write whatever is ready on the pipes. Return False if nothing was."""
        events = self._selector.select(seconds)
        for key, _ in events:
            if key.fd == self._in:
                self._flush()
            elif not (data := os.read(key.fd, 65536)):
                self._selector.unregister(key.fd)
            elif key.fd == self._out:
                self._received += data
            else:
                self._errors = (self._errors + data)[-_KEPT_ERROR_BYTES:]
        return bool(events)

    def let_finish(self) -> None:
        """Give the program time to exit after its answer.

        Its output is read, so a full pipe cannot block it.
        """
        assert self._process.stdin
        self._unsent.clear()
        self._flush()
        self._process.stdin.close()
        deadline = time.monotonic() + lifetime.GRACE_SECONDS
        while not lifetime.how_it_ended(self._process) and time.monotonic() < deadline:
            self._pump(_POLL_SECONDS if self._selector.get_map() else 0.001)
            self._received = b""

    def receive(self) -> str:
        while True:
            if time.monotonic() > self._deadline:
                error = self.failure(f"timed out after {self._timeout:g} s ({_WHY_IT_WAITS})")
                error.timed_out = True
                raise error
            if b"\n" in self._received[: _LONGEST_LINE + 1]:
                break
            if len(self._received) > _LONGEST_LINE:
                raise self.failure(f"printed a line of more than {_LONGEST_LINE} bytes")
            # A process that the program started may keep the pipe open after the program has ended.
            ended = lifetime.how_it_ended(self._process)
            is_closed = self._out not in self._selector.get_map()
            if is_closed or (not self._pump(_POLL_SECONDS) and ended):
                if self._received:
                    break
                ending = lifetime.how_it_ended(self._process, 1) or "closed its output"
                lifetime.wait_for_possible_signal(ending)
                self._pump(0)
                raise self.failure(f"the program {ending} without an answer")
        line, _, self._received = self._received.partition(b"\n")
        return line.decode(errors="replace")
