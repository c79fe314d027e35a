"""Reading the files of `lipbench run`, which have one row on each line.

That layout lets them be read row by row, however large they are, and even if a crash has cut off
the last line.
"""

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError
from lipbench.loader.files import Source

END = "\n  ]\n}\n"
_START = re.compile(
    rb'\{\n  "schema_version": "1\.\d+",\n  "solver": ".*",\n'
    rb'(?:  "unfinished": true,\n)?  "settings": '
)
_RESULTS = b'  "results": [\n'


def _match_study_start(path: Source) -> re.Match[bytes] | None:
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return _START.match(file.read(4096))
    return None


def is_large_study(path: Source) -> bool:
    return bool(_match_study_start(path)) and os.path.getsize(path) > limits.STREAMED_BYTES


def study_lines(path: Source) -> Iterator[tuple[int, str]]:
    """Yield (line number, JSON text): first for the submission without its rows, then
    for each row.
    """
    head: list[bytes] = []
    with open(path, "rb") as file:
        for number, line in enumerate(file, 1):
            if head[-1:] != [_RESULTS] and number < 100:
                head.append(line)
                if line == _RESULTS:
                    yield 1, b"".join(head).decode(errors="replace") + "]}"
            elif line.strip() not in (b"]", b"}", b""):
                yield number, line.decode(errors="replace").rstrip().removesuffix(",")


def study_head(path: Source) -> Any:
    """The JSON value of a study without its rows; None unless `lipbench run` wrote the file."""
    with suppress(StopIteration, ValueError):
        return json.loads(next(study_lines(path))[1]) if _match_study_start(path) else None
    return None


def read_study(path: Source, name: str) -> Any:
    """The file's JSON value. If its last row was cut off, that row is left out."""
    try:
        if not _match_study_start(path):
            with open(path, "rb") as file:
                return json.loads(file.read(limits.FILE_BYTES))
        head, *rows = (text for _, text in study_lines(path))
        value = json.loads(head) | {"results": [json.loads(row) for row in rows[:-1]]}
        with suppress(ValueError, IndexError):
            value["results"].append(json.loads(rows[-1]))
        return value
    except (ValueError, RecursionError):
        raise LipbenchError(
            f"{name}: cannot be resumed: it is not a file that `lipbench run` wrote; choose "
            "another output file"
        ) from None
    except OSError as error:
        raise LipbenchError(f"{name}: cannot be resumed: {error.strerror}") from None
