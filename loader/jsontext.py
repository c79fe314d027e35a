"""Reading JSON with line numbers for errors, and writing it in a stable layout."""

import json
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain, islice
from typing import Any

from lipbench.loader import limits
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.files import TextFile

JsonPath = tuple[str | int, ...]

_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_TOKEN = re.compile(rf'{_STRING}|[\[\]{{}},\n]|[^\s\[\]{{}},:"]++', re.DOTALL)
_NOT_BRACKETS = re.compile(rf'(?:{_STRING}|[^\[\]{{}}"]++)++', re.DOTALL)
_LEADING_COMMENTS = re.compile(r"(?:\s*+(?:#|//)[^\n]*+)*+")
_BETWEEN_VALUES = re.compile(r"(?:\s++|(?:#|//)[^\n]*+)*+(?=.)")
_DEPTH_CHANGE = {"[": 1, "{": 1, "]": -1, "}": -1}
# Line numbers are stored for values down to this depth. A deeper value gets its ancestor's line.
_LOCATED_DEPTH = 3


class JsonError(LipbenchError):
    """Text that is not JSON."""


def without_leading_comments(text: str) -> str:
    """`text` with the `#` and `//` lines at its top left blank, so that lines keep their number."""
    match = _LEADING_COMMENTS.match(text)
    end = match.end() if match else 0
    return "\n" * text.count("\n", 0, end) + text[end:] if end else text


def _integer(text: str) -> int | float:
    # int() is very slow on long numbers, and no field needs more digits than a double can have.
    return int(text) if len(text) < 300 else float(text)


@dataclass
class JsonText:
    """A parsed JSON value, which can give the line number of each of its parts."""

    name: str
    text: str
    first_line: int = 1
    parse_float: Callable[[str], Any] = float
    value: Any = field(init=False)
    _has_duplicates: bool = field(init=False, default=False)
    _lines: dict[JsonPath, int] = field(init=False, default_factory=dict)
    _duplicates: list[tuple[int, str]] = field(init=False, default_factory=list)

    def __post_init__(self) -> None:
        self._refuse_depth()
        try:
            self.value = json.loads(
                self.text,
                object_pairs_hook=self._object,
                parse_int=_integer,
                parse_float=self.parse_float,
            )
        except json.JSONDecodeError as error:
            line = self.first_line + error.lineno - 1
            reason = error.msg.removesuffix(" at").removesuffix(" starting")
            raise JsonError(
                f"{self.name}, line {line}, column {error.colno}: not valid JSON: {reason}"
            ) from None

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        self._has_duplicates |= len(members) < len(pairs)
        return members

    def _refuse_depth(self) -> None:
        objects, lists = self.text.count("{"), self.text.count("[")
        if objects + lists <= limits.JSON_DEPTH:
            return
        # With far too many brackets, there is no need to find out which are inside strings.
        brackets = ""
        if max(objects, lists) <= limits.JSON_LISTS:
            brackets = _NOT_BRACKETS.sub("", self.text)
            objects, lists = brackets.count("{"), brackets.count("[")
        if objects > limits.JSON_OBJECTS or lists > limits.JSON_LISTS:
            raise LipbenchError(
                f"{self.name}: more than the limit of {limits.JSON_OBJECTS:,} objects, or of "
                f"{limits.JSON_LISTS:,} lists; a submission may have {limits.ROWS:,} rows"
            )
        changes = map(_DEPTH_CHANGE.__getitem__, brackets)
        if not any(depth > limits.JSON_DEPTH for depth in accumulate(changes)):
            return
        depth = 0
        for token, line in self._tokens():
            depth += _DEPTH_CHANGE.get(token, 0)
            if depth > limits.JSON_DEPTH:
                raise JsonError(
                    f"{self.name}, line {line}: nested deeper than the limit of {limits.JSON_DEPTH}"
                )

    def _tokens(self) -> Iterator[tuple[str, int]]:
        line = self.first_line
        for match in _TOKEN.finditer(self.text):
            if match[0] == "\n":
                line += 1
            else:
                yield match[0], line

    @cached_property
    def _scan(self) -> Iterator[None]:
        """An iterator that records line numbers and duplicate keys.

        It scans only as far as it is run.
        """
        lines, duplicates = self._lines, self._duplicates
        path: list[Any] = []  # in an object, None until the member's key has been read
        keys: list[set[str] | None] = []  # None for an array
        for token, line in self._tokens():
            seen = keys[-1] if keys else None
            if token in ("]", "}"):
                del path[-1], keys[-1]
            elif token == ",":
                path[-1] = path[-1] + 1 if seen is None else None
            elif seen is not None and path[-1] is None:
                key = path[-1] = json.loads(token)
                if key in seen:
                    duplicates.append((line, f"duplicate key {quote(key)}"))
                seen.add(key)
            else:
                if len(path) <= _LOCATED_DEPTH:
                    lines[tuple(path)] = line
                    yield
                if token in ("[", "{"):
                    path.append(0 if token == "[" else None)
                    keys.append(None if token == "[" else set())

    def line_of(self, path: JsonPath) -> int:
        path = path[:_LOCATED_DEPTH]
        while path not in self._lines and next(self._scan, True) is None:
            pass
        while path not in self._lines:
            path = path[:-1]
        return self._lines[path]

    def duplicates(self) -> list[tuple[int, str]]:
        """The line and a description of each repeated key."""
        if self._has_duplicates:
            deque(self._scan, maxlen=0)
        return self._duplicates


def _without_duplicates(parsed: JsonText) -> JsonText:
    if faults := parsed.duplicates():
        raise JsonError(
            "\n".join(f"{parsed.name}, line {line}: {fault_text}" for line, fault_text in faults)
        )
    return parsed


def parse_json(file: TextFile, parse_float: Callable[[str], Any] = float) -> JsonText:
    """The file's one JSON value. A duplicate key is an error."""
    parsed = JsonText(file.name, without_leading_comments(file.text), parse_float=parse_float)
    return _without_duplicates(parsed)


def _is_valid_json(line: str) -> bool:
    try:
        JsonText("", line)
    except JsonError:
        return False
    return True


def _is_json_lines(text: str) -> bool:
    """Whether a text is JSON Lines: its first line is a whole value, or else its second is."""
    first, second, *_ = [*text.lstrip().split("\n", 2), ""]
    looks_damaged = first.startswith("{") and len(first.strip()) > 1 and second.startswith("{")
    return (
        _is_valid_json(first) or (looks_damaged and _is_valid_json(second))
    ) and "\n{\n" not in text


def _json_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith(("#", "//")):
            yield number, line


def _one_after_another(text: str) -> Iterator[tuple[int, str]]:
    """The line number and the text of each of several JSON values.

    After a damaged value, all the remaining text counts as one.
    """
    decoder, line, end = json.JSONDecoder(parse_int=str), 1, 0
    while gap := _BETWEEN_VALUES.match(text, end):
        start, line = gap.end(), line + gap[0].count("\n")
        try:
            end = decoder.raw_decode(text, start)[1]
        except (ValueError, RecursionError):
            end = len(text)
        yield line, text[start:end]
        line += text.count("\n", start, end)


def several_values(text: str) -> Iterator[tuple[int, str]] | None:
    """Split a text of several JSON values into (line number, text) pairs; None if it is not one.

    It accepts JSON Lines, and also indented values that follow each other, as jq writes them.
    """
    text = without_leading_comments(text)
    if _is_json_lines(text):
        return _json_lines(text)
    values = _one_after_another(text)
    first_two = list(islice(values, 2))
    are_several = len(first_two) == 2 and first_two[1][1].startswith(("{", "["))
    return chain(first_two, values) if are_several else None


def parse_all(file: TextFile, parse_float: Callable[[str], Any] = float) -> list[JsonText]:
    """All JSON values in the file, whether it has one or several. A duplicate key is an error."""
    try:
        return [parse_json(file, parse_float)]
    except JsonError:
        if (texts := several_values(file.text)) is None:
            raise
    return [_without_duplicates(JsonText(file.name, text, n, parse_float)) for n, text in texts]


def dotted_path(path: JsonPath) -> str:
    """A path as users write it: constraints[0].expr."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{quote(part)[1:-1]}" for part in path)
    return "".join(parts).removeprefix(".")


def _indented(value: Any, indent: str, levels: int) -> str:
    inner = indent + "  "
    if levels and value and isinstance(value, dict):
        members = (
            f"{json.dumps(key)}: {_indented(item, inner, 0 if key == 'tree' else levels - 1)}"
            for key, item in value.items()
        )
        return f"{{\n{inner}" + f",\n{inner}".join(members) + f"\n{indent}}}"
    flat = None
    if levels and value and isinstance(value, list | tuple):
        if isinstance(value[0], str):
            flat = json.dumps(value, allow_nan=False)
        if isinstance(value[0], dict | list | tuple) or len(flat or "") > 100:
            items = (_indented(item, inner, levels - 1) for item in value)
            return f"[\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}]"
    return flat or json.dumps(value, allow_nan=False)


def dumps(value: Any, levels: int = 20) -> str:
    """A value as strict ASCII JSON, indented down to `levels`.

    A formula's tree, a list of numbers, and anything deeper than `levels` each stand on one line.
    """
    return _indented(value, "", levels) + "\n"
