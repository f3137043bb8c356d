"""The columns and frames of each library, behind one interface.

pandas, polars, xarray and pyarrow are known by their attributes, and never imported.
"""

from collections.abc import Callable, Hashable, Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from corrchi2._input.held import MISSING, UNNAMED, Axis, key_of

# How the libraries' names for the types that hold labels begin, in lower case.
_LABEL_TYPES = (
    *("str", "large_str", "utf8", "<u", ">u", "|s", "binary"),
    *("categor", "enum", "dictionary", "bool"),
    *("date", "timestamp", "period", "interval"),
)
_LABEL_CLASSES = str, bytes, bool, np.bool_, Enum


class Frame(NamedTuple):
    """Named columns of one length."""

    names: list[Hashable]
    dtypes: list[Any]
    column: Callable[[int], Any]
    whole: Any = None  # itself, if NumPy can read that in one go
    rows: Axis = UNNAMED
    header: Axis | None = None  # if there is more to say than `names`

    @classmethod
    def of(cls, names: Sequence[Hashable], columns: Sequence[Any]) -> "Frame":
        return cls(list(names), list(map(dtype_of, columns)), columns.__getitem__)

    def holds_labels(self, place: int) -> bool:
        verdict = _is_label_type(self.dtypes[place])
        return holds_labels(self.column(place)) if verdict is None else verdict

    def axis_of(self, places: list[int]) -> Axis:
        """Return the axis whose labels are in these columns."""
        return _axis([self.names[i] for i in places], [*map(self.column, places)])


def as_frame(given: Any) -> Frame | None:
    """Return the columns of a container that has some."""
    library = type(given).__module__.partition(".")[0]
    if hasattr(given, "iloc") and given.ndim == 2:
        rows, header = map(index_axis, given.axes)
        columns = list(given.columns), list(given.dtypes), lambda i: given.iloc[:, i]
        return Frame(*columns, given, rows, header)
    if library == "polars" and hasattr(given, "to_numpy"):
        is_series = hasattr(given, "to_frame")
        frame = given.to_frame() if is_series else given
        if frame.width == 1 and hasattr(frame.dtypes[0], "fields"):
            frame, is_series = frame.unnest(frame.columns[0]), False
        whole = Frame(frame.columns, frame.dtypes, frame.to_series, frame)
        return None if is_series else whole
    if library == "pyarrow" and hasattr(given, "column_names"):
        return Frame.of(given.column_names, given.columns)
    if library == "pyarrow" and str(dtype_of(given)).startswith("struct"):
        return Frame.of([field.name for field in given.type], given.flatten())
    if isinstance(given, tuple) and {"values", "counts"} <= {*dir(given)}:
        unique: Any = given  # as from np.unique_counts
        return Frame.of(["values", "counts"], [unique.values, unique.counts])
    return None


def index_axis(index: Any) -> Axis:
    """Return the axis of a pandas index."""
    columns = [index.get_level_values(level) for level in range(index.nlevels)]
    return _axis(list(index.names), columns)


def _axis(names: list[Hashable], columns: list[Any]) -> Axis:
    entries = list(map(entries_of, columns))
    labels = entries[0] if len(entries) == 1 else list(zip(*entries, strict=True))
    keys = () if None in names else tuple(names)
    return Axis(without_1_tuples(labels), keys, tuple(map(levels_of, columns)))


def without_1_tuples(labels: Any) -> list[Hashable]:
    return [x[0] if type(x) is tuple and len(x) == 1 else x for x in labels]


def dtype_of(column: Any) -> Any:
    return (
        column.type if hasattr(column, "to_pylist") else getattr(column, "dtype", None)
    )


def entries_of(column: Any) -> list[Any]:
    """Return the entries of a column as Python objects."""
    for method in "to_pylist", "to_list", "tolist":
        if hasattr(column, method):
            return getattr(column, method)()
    return np.asarray(column).tolist() if hasattr(column, "dtype") else list(column)


def levels_of(column: Any) -> list[Hashable] | None:
    """Return the declared levels of a categorical or an enum, in their order."""
    dtype = dtype_of(column)
    if str(dtype).startswith(("category", "Enum")):
        return entries_of(dtype.categories)
    if getattr(dtype, "ordered", False) and hasattr(column, "to_pandas"):  # pyarrow
        return levels_of(column.to_pandas())
    return None


def _is_label_type(dtype: Any) -> bool | None:
    """Tell whether a type holds labels, or None if only its entries can say."""
    if isinstance(dtype, np.dtype) and dtype.kind in "iuf":
        return False
    name = str(dtype).lower()
    return None if name in ("none", "object") else name.startswith(_LABEL_TYPES)


def holds_labels(column: Any) -> bool:
    """Tell whether every entry that is there is one that cannot be a count."""
    if (verdict := _is_label_type(dtype_of(column))) is not None:
        return verdict
    if dtype_of(column) is not None:
        column = np.asarray(column).flat
    elif not isinstance(column, list | tuple):
        return False
    has_label = False
    for entry in column:
        if isinstance(entry, _LABEL_CLASSES):
            has_label = True
        elif hasattr(entry, "__len__") or key_of(entry) is not MISSING:
            return False
    return has_label
