"""The output file of a study, which holds each row as soon as it is finished."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.files import Source, check_writable, is_stream, name_of, write_atomically
from lipbench.loader.formats.base import validated
from lipbench.oracle.reading.studies import END, is_unfinished, read_study
from lipbench.oracle.submission import Settings, Submission, SubmissionRow

# Up to this size the whole file is replaced for each row. Beyond it that would take quadratic
# time, so a row is put before the closing brackets in one write; --resume mends a torn one.
_REWRITTEN_BYTES = 1_000_000


class Journal:
    def __init__(self, path: Source, solver: str, settings: Settings) -> None:
        check_writable(path)
        self._name, self._is_file = name_of(path), not is_stream(path)
        self._path = os.path.abspath(path)  # a solver may change the folder
        self._solver, self._settings = solver, settings
        self._rows: list[SubmissionRow] = []
        self._size = 0

    def resumed(self) -> list[SubmissionRow]:
        """The rows that an earlier run with the same settings left, if it left a file."""
        if not self._is_file:
            raise LipbenchError(f"{self._name}: cannot be resumed: it is not a file")
        if os.path.exists(self._path) and os.path.getsize(self._path):
            stored = validated(Submission, read_study(self._path, self._name), self._name)
            if stored.settings is None:
                raise LipbenchError(f"{self._name}: cannot be resumed: it records no settings")
            theirs: dict[str, Any] = stored.settings.model_dump() | {"name": stored.solver}
            ours = self._settings.model_dump() | {"name": self._solver}
            changes = [
                "the problems differ"
                if key == "problems"
                else f"{key} was {quote(str(theirs[key]))}, not {quote(str(ours[key]))}"
                for key in ours
                if ours[key] != theirs[key]
            ]
            if changes:
                raise LipbenchError(
                    f"{self._name}: cannot be resumed with other settings: {'; '.join(changes)}"
                )
            self._rows = list(stored.results)
        return list(self._rows)

    def _write(self, rows: Sequence[SubmissionRow], unfinished: bool) -> Submission:
        submission = Submission(
            solver=self._solver,
            unfinished=unfinished or None,
            settings=self._settings,
            results=tuple(rows),
        )
        text = submission.to_json()
        write_atomically(self._path, text)
        self._size = len(text)
        return submission

    def add(self, row: SubmissionRow) -> None:
        if not self._is_file:
            return
        if not self._rows and is_unfinished(self._path):
            # --resume was perhaps forgotten.
            with suppress(OSError):
                os.replace(self._path, f"{self._path}.unfinished")
        self._rows.append(row)
        if self._size < _REWRITTEN_BYTES:
            self._write(self._rows, unfinished=True)
            return
        line = json.dumps(row.model_dump(exclude_none=True))
        try:
            with open(self._path, "r+b") as file:
                file.seek(-len(END), os.SEEK_END)
                file.write(f",\n    {line}{END}".encode())
        except OSError as error:
            raise LipbenchError(f"{self._name}: cannot be written: {error.strerror}") from None

    def finish(self, rows: Sequence[SubmissionRow]) -> Submission:
        return self._write(rows, unfinished=False)
