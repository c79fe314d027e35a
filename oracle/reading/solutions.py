"""The .sol files of solvers that read models: AMPL's, as text or binary, and SCIP's own."""

import re
import struct
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any, NamedTuple
from urllib.parse import unquote

from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.files import Source, decode, name_of, read_bytes
from lipbench.loader.limits import SOLUTION_BYTES
from lipbench.loader.numerals import program_number
from lipbench.oracle.reading.fields import claims_infeasibility

# The start of a solver's message: its name, and perhaps its version and its path.
_BANNER = re.compile(r"^(?:\S+|[^:]*\d[^:\s]*|[^:(]*\(.*\)): ")
_SCIP = re.compile(r"(?m)^(solution status:|objective value:|no solution available)")


class _SolFile(NamedTuple):
    """What a .sol file says that the solver returned."""

    message: str
    primals: list[float]
    code: int | None


def _records(data: bytes, order: str) -> Iterator[bytes]:
    """The records of a binary .sol file. Each has its length written before it and after it."""
    start = 0
    while start < len(data):
        (size,) = struct.unpack_from(f"{order}I", data, start)
        if struct.unpack_from(f"{order}I", data, start + 4 + size) != (size,):
            raise struct.error
        yield data[start + 4 : start + 4 + size]
        start += size + 8


def _read_binary(data: bytes, name: str) -> _SolFile:
    order = "<" if data[0] else ">"
    try:
        _, *records = _records(data, order)
        message, records = records[: records.index(b"")], records[records.index(b"") + 1 :]
        _, primals, *tail = records[records[0].startswith(b"Options") :]
        values = [value for (value,) in struct.iter_unpack(f"{order}d", primals)]
        code = struct.unpack(f"{order}2i", tail[0])[1] if tail and len(tail[0]) == 8 else None
    except (struct.error, ValueError, IndexError):
        raise LipbenchError(
            f"{name}: the binary solution is cut short or damaged; let the solver write it again"
        ) from None
    return _SolFile(b"\n".join(message).decode(errors="replace"), values, code)


def _read_text(text: str, name: str) -> _SolFile:
    lines = [line.strip() for line in text.split("\n")]
    if "Options" not in lines:
        raise LipbenchError(
            f"{name}: not a solution of AMPL or SCIP: it has no line 'Options'; give the .sol "
            "file that the solver wrote"
        )
    start = lines.index("Options")
    rest = iter([(k, line) for k, line in enumerate(lines, 1) if k > start + 1 and line])

    def take(what: str, is_count: bool = True) -> Any:
        number, line = next(rest, (len(lines), None))
        if line is None:
            raise LipbenchError(
                f"{name}, line {number}: the file ends before {what}; let the solver write it again"
            )
        try:
            return int(line) if is_count else float(program_number(line))
        except ValueError:
            raise LipbenchError(
                f"{name}, line {number}: expected {what}, found {quote(line)}"
            ) from None

    count = take("the number of options")
    options = [take("an option") for _ in range(min(count, 2))]
    has_tolerance = options[1:] == [3]  # if so, it counts as two options, and comes after the sizes
    options += [take("an option") for _ in range(count - (4 if has_tolerance else 2))]
    _, duals, _, primals = (take("a size") for _ in range(4))
    values = [take("a value", False) for _ in range(has_tolerance + duals + primals)]
    number, last = next(rest, (0, "objno 0"))
    if not (objno_line := re.fullmatch(r"objno\s+-?\d+(?:\s+(-?\d{1,9}))?", last)):
        raise LipbenchError(
            f"{name}, line {number}: expected objno, AMPL's result code, found {quote(last)}"
        )
    code = int(objno_line[1]) if objno_line[1] else None
    return _SolFile("\n".join(lines[:start]), values[has_tolerance + duals :], code)


def _words_on_infeasibility(message: str) -> str:
    """The parts of a solver's message about infeasibility, without its name or counts like '7
    nodes'.
    """
    lines = (line.strip()[:1000] for line in message.split("\n") if "infeasib" in line.lower())
    clauses = (part for line in lines for part in re.split(r"[;,]|\. ", _BANNER.sub("", line)))
    relevant_clauses = (
        part for part in clauses if "infeasib" in part.lower() or not re.search(r"\d", part)
    )
    return ", ".join(dict.fromkeys(filter(None, map(str.strip, relevant_clauses))))


def _row_from_ampl(solution: _SolFile, name: str) -> dict[str, Any]:
    message, primals, code = solution
    if len(primals) > 1:
        raise LipbenchError(
            f"{name}: it has {len(primals)} variables, and a model of lipbench has one; solve the "
            "model that `lipbench export nl` writes"
        )
    message = message.replace("\b", "")
    match (code or 0) // 100:
        case 2 if not (primals or message.strip()):
            status = "infeasible"
        case 2:  # local solvers use this code too, so the message's words decide
            status = _words_on_infeasibility(message) or f"code {code}"
        case 4:
            status = "limit"
        case kind:
            status = "solution" if primals and kind < 2 else "failed"
    x = primals[0] if primals and not claims_infeasibility(status) else None
    return {"x": x, "status": status, "message": " ".join(message.split())[:300]}


def _row_from_scip(text: str, name: str) -> dict[str, Any]:
    """The answer in SCIP's file, which lists variables by name and leaves out those that are 0."""
    status_line = re.search(r"(?m)^solution status:(.*)", text)
    status = status_line[1].strip() if status_line else "solution"
    row = {"status": "solution" if status.startswith("optimal") else status, "message": status}
    if not re.search(r"(?m)^objective value:", text):
        return row if status_line else {"status": "failed", "message": "no solution is available"}
    variables = dict(re.findall(r"(?m)^(\S+)[ \t]+(\S+)[ \t]+\(obj:", text))
    others = variables.keys() - {"nlobjvar", "objconstant", "x", "x0"}
    if others and "x" not in variables:
        raise LipbenchError(
            f"{name}: it has no variable x, but has {quote(min(others))}; solve the model that "
            "`lipbench export nl` writes"
        )
    return row | {"x": variables.get("x", variables.get("x0", "0"))}


def is_solution_file(source: object) -> bool:
    return isinstance(source, str | PurePath) and str(source).lower().endswith(".sol")


def solution_row(path: Source, encoding: str | None) -> dict[str, Any]:
    """The fields of the row for a .sol file. The file's name gives the problem's id."""
    data, name = read_bytes(path, SOLUTION_BYTES), name_of(path)
    text = None if data[4:10] == b"binary" else decode(data, name, encoding).text
    if text is None:
        row = _row_from_ampl(_read_binary(data, name), name)
    elif _SCIP.search(text) and "\nOptions\n" not in text:
        row = _row_from_scip(text, name)
    else:
        row = _row_from_ampl(_read_text(text, name), name)
    return {"problem": unquote(PurePath(path).stem), "x": None} | row
