"""What a solver may return, as the fields of a row."""

import math
from collections.abc import Mapping
from typing import Any

from lipbench.loader.errors import LipbenchError, quote
from lipbench.oracle.reading.answers import Answer, has_members, read_answer
from lipbench.oracle.reading.fields import READERS, OwnWord, read_fields

FORMS = (
    "return x, the tuple (x, f), 'infeasible', or a dict or an object with x or status, "
    "and perhaps f, lower_bound and message"
)


def _as_an_answer(answer: Any) -> Answer:
    if answer is None:
        raise LipbenchError("it is None")
    if isinstance(answer, str):
        if isinstance(READERS["status"](answer, "."), OwnWord):
            raise LipbenchError(f"it is the text {quote(answer)}")
        return Answer({"status": answer})
    if has_members(answer):
        return read_answer(answer)
    if isinstance(answer, tuple) and len(answer) == 2:
        return Answer({"x": answer[0], "f": answer[1]})
    return Answer({"x": answer})


def answer_fields(answer: Any) -> Answer:
    """The fields of a row for what a solver has returned, with the values that JSON can hold."""
    given, warnings = _as_an_answer(answer)
    fields = read_fields(given.items())
    if not fields.keys() & {"x", "status"}:
        keys = answer if isinstance(answer, Mapping) else given
        raise LipbenchError(f"it has no x among {quote(', '.join(map(str, keys)))}")
    is_solution = fields.get("status") in (None, "solution")
    for field, value in fields.items():
        if isinstance(value, float) and not math.isfinite(value):
            # JSON cannot hold these, and leaving one out must not turn a failure into a pass.
            if is_solution and (field, value) != ("lower_bound", -math.inf):
                raise LipbenchError(f"its {field} is {value}")
            fields[field] = None
    return Answer({field: value for field, value in fields.items() if value is not None}, warnings)
