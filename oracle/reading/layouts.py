"""Finding the rows in a JSON value, in any of the layouts that pandas, R, Octave or
people write.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lipbench.loader.errors import LipbenchError, count_with_noun, quote
from lipbench.loader.jsontext import JsonPath
from lipbench.oracle.reading.fields import READERS, field_name
from lipbench.oracle.reading.records import SHARED_FIELDS, Reading

# The names that pandas and R's jsonlite give to the column of row labels.
INDEX_NAMES = ("", "index", "_row", "unnamed:_0", "level_0", "#")

# The fields that hold one value for each row. Their shape shows which layout a value has.
_COLUMNS = READERS.keys() - {*SHARED_FIELDS, "counts", "trace_calls", "unread_keys"}

RowsWithPaths = Iterator[tuple[Any, JsonPath]]


class LayoutError(LipbenchError):
    """The error for a JSON value that cannot be split into rows."""


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _fields(row: Mapping[Any, Any]) -> dict[str, Any]:
    return {field_name(str(key)): value for key, value in row.items()}


class Layouts:
    """Finds the rows in a JSON value, each with its path."""

    def __init__(self, reading: Reading) -> None:
        self.reading, self.id_of = reading, reading.catalogue.id_of

    def labelled(self, row: Any, label: Any) -> Any:
        """The row, with `label` as its problem if it does not name a problem itself."""
        if not isinstance(row, Mapping):
            row = {"x": row}
        named_problem = _fields(row).get("problem")
        if named_problem is None:
            others = {k: v for k, v in row.items() if field_name(str(k)) != "problem"}
            return others | {"problem": label}
        label_id, problem_id = self.id_of(str(label)), self.id_of(str(named_problem))
        if label_id and problem_id and label_id != problem_id:
            quoted = quote(str(named_problem))
            raise LayoutError(
                f"the row labelled {quote(str(label))} names the problem {quoted}; correct one of "
                "the two"
            )
        return row

    def indexed(self, row: Any) -> Any:
        """The row, with the value of its index column, if it has one, used as its label."""
        if not isinstance(row, Mapping) or ("problem" in row and not row.keys() & INDEX_NAMES):
            return row
        key = next((key for key in row if field_name(str(key)) in INDEX_NAMES), None)
        if key is None or not ("problem" in _fields(row) or self.id_of(str(row[key]))):
            return row
        return self.labelled({k: v for k, v in row.items() if k is not key}, row[key])

    def by_column(self, columns: Mapping[Any, Any], path: JsonPath) -> RowsWithPaths:
        """The rows of a table that is given by columns.

        Each column is a list, or an object with an item for each label, or one value for all rows.
        """
        keyed_columns = [column for column in columns.values() if isinstance(column, Mapping)]
        sizes = {len(column) for column in columns.values() if _is_list(column)}
        first = next(k for k, c in columns.items() if isinstance(c, Mapping) or _is_list(c))
        if keyed_columns and not sizes:
            labels = dict.fromkeys(label for column in keyed_columns for label in column)
            self.reading.check_size(len(labels))
            for label in labels:
                row = {k: c.get(label) if isinstance(c, Mapping) else c for k, c in columns.items()}
                yield self.labelled(row, label), (*path, first, label)
            return
        if keyed_columns or len(sizes) > 1:
            lists = {str(name): column for name, column in columns.items() if _is_list(column)}
            lengths = ", ".join(f"{quote(name)} has {len(items)}" for name, items in lists.items())
            raise LayoutError(f"the columns must be lists of equal length, but {lengths[:300]}")
        self.reading.check_size(size := sizes.pop())
        for index in range(size):
            row = {k: c[index] if _is_list(c) else c for k, c in columns.items()}
            yield self.indexed(row), (*path, first, index)

    def by_position(
        self, names: Sequence[Any], rows: Any, labels: Any, path: JsonPath, skip: int = 0
    ) -> RowsWithPaths:
        lists = [rows] if labels is None else [rows, labels]
        if not all(map(_is_list, lists)) or len(lists[-1]) != len(rows):
            raise LayoutError("data and index must be lists of equal length")
        for name, count in Counter(map(str, names)).items():
            if count > 1:
                raise LayoutError(
                    f"two columns have the same name, {quote(name)}; rename one of them"
                )
        self.reading.check_size(len(rows) - skip)
        for index in range(skip, len(rows)):
            if not _is_list(rows[index]) or len(rows[index]) != len(names):
                raise LayoutError(
                    f"row {index + 1} does not have one value for each column; it must be a list "
                    f"of {count_with_noun(len(names), 'value')}"
                )
            row = dict(zip(map(str, names), rows[index], strict=True))
            with_its_problem = (
                self.indexed(row) if labels is None else self.labelled(row, labels[index])
            )
            yield with_its_problem, (*path, index)

    def by_label(self, rows: Mapping[Any, Any], path: JsonPath) -> RowsWithPaths:
        self.reading.check_size(len(rows))
        shared = {
            key: value for key, value in rows.items() if field_name(str(key)) in SHARED_FIELDS
        }
        for label, value in rows.items():
            is_a_list_of_runs = _is_list(value) and len(value) and isinstance(value[0], Mapping)
            for row in () if label in shared else value if is_a_list_of_runs else [value]:
                row = self.labelled(row, label)
                row_fields = _fields(row)
                inherited = {
                    k: v for k, v in shared.items() if field_name(str(k)) not in row_fields
                }
                yield {**inherited, **row}, (*path, label)

    def of_object(self, value: Mapping[Any, Any], path: JsonPath) -> RowsWithPaths:
        fields = _fields(value)
        data: Any = fields.get("data")
        names: Any = fields.get("problem")
        if names is None and _is_list(data):  # pandas' orient="split" and orient="table"
            at, index = (*path, "data"), fields.get("index")
            if _is_list(fields.get("columns")):
                return self.by_position(fields["columns"], data, index, at)
            if "schema" in fields:
                return self.rows(data, at)
            if "index" in fields:  # a pandas Series
                return self.by_position([fields.get("name") or "x"], [[x] for x in data], index, at)
        if names is None:
            names = next((fields[name] for name in INDEX_NAMES if name in fields), None)
        columns = [column for name, column in fields.items() if name in _COLUMNS]
        if names is None and not columns:
            is_keyed = any(self.id_of(str(key)) for key in value)
            if is_keyed or (value and all(isinstance(row, Mapping) for row in value.values())):
                return self.by_label(value, path)
        deciding_columns = columns if names is None else [names]
        count = len(names) if _is_list(names) else 0
        if count > 1 or any(isinstance(column, Mapping) and column for column in deciding_columns):
            return self.by_column(value, path)
        # For a single row, R writes each value as a list of one item. The trace is a longer list.
        if count == 1 and all(_is_list(column) and len(column) == 1 for column in columns):
            value = {k: c[0] if _is_list(c) and len(c) == 1 else c for k, c in value.items()}
        return iter([(self.indexed(value), path)])

    def rows(self, value: Any, path: JsonPath) -> RowsWithPaths:
        if isinstance(value, Mapping):
            return self.of_object(value, path)
        if not _is_list(value):
            return iter([] if value is None else [(value, path)])
        self.reading.check_size(len(value))
        if len(value) and _is_list(value[0]):
            if "problem" not in [field_name(str(name)) for name in value[0]]:
                raise LayoutError(
                    "the rows are lists, and no column has a name; in pandas, use another orient "
                    "than 'values'"
                )
            return self.by_position(value[0], value, None, path, skip=1)
        return ((self.indexed(row), (*path, index)) for index, row in enumerate(value))
