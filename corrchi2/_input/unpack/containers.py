"""The first step of reading: each container becomes plain columns, or an array.

Only this file knows pandas, polars, pyarrow and xarray, and it never imports them.
"""

import datetime
from collections import Counter, defaultdict
from collections.abc import Hashable, ItemsView, Mapping
from enum import Enum
from typing import Any

import numpy as np
from scipy import sparse

from corrchi2._input.evidence import is_count_name, is_headerless
from corrchi2._input.forms import (
    MISSING,
    UNNAMED,
    Argument,
    Axis,
    Column,
    Frame,
    Origin,
    as_time,
    key_of,
)
from corrchi2._input.guesses import guess_labels
from corrchi2._input.plain import as_numbers
from corrchi2._typing import Values

# How the libraries' names for the types that hold labels begin, in lower case.
_TEXT_TYPES = "str", "large_str", "utf8", "<u", ">u", "|s", "binary"
_LABEL_TYPES = (
    *(*_TEXT_TYPES, "categor", "enum", "dictionary", "bool"),
    *("date", "time", "duration", "period", "interval"),
)
_LABEL_CLASSES = (
    *(str, bytes, bool, np.bool_, Enum),
    *(datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64),
)


def unpack(given: Any, name: str) -> Frame | Argument:
    """Return the columns of a container that has some, and else its numbers."""
    library = type(given).__module__.partition(".")[0]
    if isinstance(given, Mapping | ItemsView) and not sparse.issparse(given):
        return _from_mapping(given, name)
    if hasattr(given, "iloc"):
        return (_from_series if given.ndim == 1 else _from_pandas)(given, name)
    if library == "polars" and hasattr(given, "to_numpy"):
        return _from_polars(given, name)
    if library == "pyarrow":
        return _from_arrow(given, name)
    if isinstance(given, list | tuple):
        return _from_sequence(given, name)
    return _from_array(given, name)


def _from_polars(given: Any, name: str) -> Frame | Argument:
    if hasattr(given, "to_frame"):
        if not hasattr(given.dtype, "fields"):
            return _from_array(given, name)
        given = given.to_frame()
    columns = _without_structs(given.get_columns())
    # A pivot calls the column of a missing label "null".
    names = [None if column.name == "null" else column.name for column in columns]
    frame = as_frame(names, columns, name)
    if names == ["breakpoint", "category", "count"]:  # from Series.hist()
        return _with_first_as_labels(frame, name)
    return frame


def _without_structs(columns: list[Any]) -> list[Any]:
    flat = []
    for column in columns:
        if hasattr(column.dtype, "fields"):
            flat += _without_structs(column.struct.unnest().get_columns())
        else:
            flat.append(column)
    return flat


def _from_arrow(given: Any, name: str) -> Frame | Argument:
    if hasattr(given, "column_names"):
        return as_frame(given.column_names, given.columns, name)
    if not str(_dtype(given)).startswith("struct"):
        return _from_array(given, name)
    names = [field.name for field in given.type]
    frame = as_frame(names, given.flatten(), name)
    if names == ["values", "counts"]:  # from compute.value_counts
        return _with_first_as_labels(frame, name)
    return frame


def _from_sequence(given: Any, name: str) -> Frame | Argument:
    if _has_sequence(given, "elements"):  # from SciPy's crosstab
        axes = (Axis(_entries(labels)) for labels in given.elements)
        return as_argument(given[1], name, *axes)
    if _has_sequence(given, "counts") and _are_alike(given[0], given.counts):
        frame = as_frame(["values", "counts"], [given[0], given.counts], name)
        is_own = _has_sequence(given, "values")  # from np.unique_counts
        return _with_first_as_labels(frame, name) if is_own else frame
    if holds_labels(given):
        return _from_labels(given, name)
    pairs = _as_pairs(given)
    if not pairs:
        return as_argument(given, name)
    frame = as_frame(["unique" if pairs is given else "values", "counts"], pairs, name)
    if frame.columns[0].labels:
        return frame
    if pairs is not given and type(given) is not list:
        return as_argument(given, name)
    return as_argument(given, name)._replace(source=Frame(frame.columns, is_flat=True))


def _has_sequence(given: Any, field: str) -> bool:
    value = getattr(given, field, None)
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def _are_alike(first: Any, second: Any) -> bool:
    return first is not second and np.shape(first) == np.shape(second) != ()


def _from_array(given: Any, name: str) -> Frame | Argument:
    if holds_labels(given):
        return _from_labels(given, name)
    if np.ma.isMaskedArray(given):
        return as_argument(given, name)._replace(mask=np.ma.getmaskarray(given))
    if hasattr(given, "dims") and hasattr(given, "to_series"):  # xarray
        return as_argument(given, name, *(_dimension(given, dim) for dim in given.dims))
    return as_argument(given, name)


def _with_first_as_labels(frame: Frame, name: str) -> Frame:
    """Take the first column for labels, in what a library's own counting wrote."""
    first, *others = frame.columns
    guess_labels(name, [first], is_proved=True)
    return frame._replace(columns=[first.as_labels(), *others])


def as_argument(given: Any, name: str, *axes: Axis) -> Argument:
    values = numbers_of(given, name)
    return Argument(
        name, values.astype(np.float64, copy=False), values.dtype, axes=axes
    )


def numbers_of(given: Any, name: str) -> Values:
    """Return an array of real numbers, with nan for a missing value of pandas."""
    if not hasattr(given, "isna") or np.asarray(given).dtype != object:
        return as_numbers(given, name)
    values = as_numbers(np.where(given.isna(), np.nan, np.asarray(given)), name)
    # The types of pandas turn into objects, but their precision still matters.
    is_short = str(_dtype(given)).lower() in ("float32", "float[pyarrow]")
    return values.astype(np.float32) if is_short else values


def holds_labels(given: Any, may_mix: bool = False) -> bool:
    """Tell whether all entries are labels or missing; with `may_mix`, any label."""
    dtype = _dtype(given)
    if dtype is not None and str(dtype).lower() != "object":
        return str(dtype).lower().startswith(_LABEL_TYPES)
    if dtype is None and not isinstance(given, list | tuple):
        return False
    entries = given if dtype is None else np.ravel(given).tolist()
    kinds = set(map(type, entries))
    others = {kind for kind in kinds if not issubclass(kind, _LABEL_CLASSES)}
    if others == kinds or may_mix or not others:
        return others != kinds
    rest = (entry for entry in entries if type(entry) in others)
    return all(not hasattr(x, "__len__") and key_of(x) is MISSING for x in rest)


def as_frame(
    names: Any, parts: Any, name: str, rows: Axis = UNNAMED, header: Axis | None = None
) -> Frame:
    """Return named columns, less the empty ones that a spreadsheet adds."""
    columns = [_column(*both, name) for both in zip(names, parts, strict=True)]
    frame = Frame(columns, rows, header or Axis(list(names)))
    if len(columns) < 2 or not any(map(is_headerless, columns)):
        return frame._replace(was_reset=bool(frame.header.keys))
    kept = [x for x in columns if not (is_headerless(x) and is_missing(x).all())]
    header = Axis([column.name for column in kept])
    return Frame(kept, rows, header, was_reset=bool(kept) and is_headerless(kept[0]))


def is_missing(column: Column) -> Values:
    if column.labels is None:
        return np.isnan(column.values)
    is_blank = [key_of(label) in (MISSING, "") for label in column.labels]
    return np.array(is_blank, bool)[column.values]


def _column(title: Hashable, given: Any, name: str) -> Column:
    title = _title(title)
    if type(given) is np.ndarray and given.dtype.kind in "iuf":
        return Column(title, given)
    kind = str(_dtype(given))
    if not holds_labels(given, may_mix=True):
        numbers = np.full(len(given), np.nan) if kind.lower() == "null" else given
        is_count = kind == "UInt32" and not hasattr(given, "iloc")
        return Column(title, numbers_of(numbers, name), is_count=is_count)
    if hasattr(given, "factorize"):
        places, distinct = given.factorize()
        labels = _entries(distinct) + [np.nan] * bool((places < 0).any())
        column = Column(title, places % max(len(labels), 1), labels)
    else:
        column = Column.of_labels(title, _entries(given))
    is_text = kind.lower().startswith((*_TEXT_TYPES, "object", "none"))
    is_text &= any(type(label) is str for label in column.labels or ())
    levels = _levels(given) or _members(column.labels or [])
    return column._replace(levels=levels, is_text=is_text)


def _title(title: Hashable) -> Hashable:
    """Return the name of a column, with None for nan and NA, which compare badly."""
    return None if key_of(title) is MISSING else title


def _from_labels(given: Any, name: str) -> Frame:
    if getattr(given, "ndim", 1) != 1:
        raise TypeError(
            f"`{name}` holds labels, which are not counts, in {given.ndim} dimensions."
            " Pass one column at a time, or convert it to integers if they are counts."
        )
    given = given.compressed() if np.ma.isMaskedArray(given) else given
    title = _title(getattr(given, "name", None)) or None
    return Frame([_column(title, given, name)], is_flat=True)


def _from_mapping(given: Any, name: str) -> Frame:
    is_counted = isinstance(given, Counter | defaultdict | ItemsView)
    mapping = dict(given)
    if any(hasattr(value, "__len__") and np.ndim(value) for value in mapping.values()):
        raise TypeError(
            f"`{name}` is a dict of sequences, so its axes are ambiguous. "
            "Pass one number for each key, or a DataFrame or an array."
        )
    labels, origin = _without_1_tuples(mapping), Origin.WRITTEN
    origin = Origin.COUNTED if is_counted else origin
    index = Axis(labels, (), (_members(labels),), origin)
    return Frame([Column(None, as_numbers(mapping, name))], index, is_flat=True)


def _from_series(series: Any, name: str) -> Frame:
    if holds_labels(series):
        column = _column(series.name, series, name)
    else:
        column = Column(_title(series.name), numbers_of(series, name))
    return Frame([column], _index(series.index, column.name), is_flat=True)


def _from_pandas(frame: Any, name: str) -> Frame:
    rows, header = map(_axis, frame.axes)
    if frame.shape[1] == 1:
        rows = _index(frame.index, _title(frame.columns[0]))
    if all(isinstance(x, np.dtype) and x.kind in "iuf" for x in frame.dtypes):
        parts = frame.to_numpy().T  # which is far quicker for many columns
    else:
        parts = [column for _, column in frame.items()]
    return as_frame(header.labels, parts, name, rows, header)


def _axis(index: Any) -> Axis:
    parts = [index.get_level_values(level) for level in range(index.nlevels)]
    entries = list(map(_entries, parts))
    labels = entries[0] if len(parts) == 1 else list(zip(*entries, strict=True))
    keys = () if None in map(_title, index.names) else tuple(index.names)
    is_numbered = not keys and _holds_integers(index)
    labels = _without_1_tuples(labels) if index.dtype == object else labels
    return Axis(labels, keys, tuple(map(_levels, parts)), is_numbered=is_numbered)


def _holds_integers(index: Any) -> bool:
    return getattr(index.dtype, "kind", "") in ("i", "u") and not index.hasnans


def _index(index: Any, title: Hashable) -> Axis:
    """Return the index of one column, with who probably put it in order."""
    axis, is_named = _axis(index), title not in (None, 0)
    if is_count_name(title) or (axis.keys and not is_named):
        return axis._replace(origin=Origin.COUNTED)
    if _holds_integers(index) and axis.labels == [*range(len(index))]:
        return axis
    return axis._replace(origin=Origin.COLUMN if is_named else Origin.INDEXED)


def _dimension(array: Any, dim: Hashable) -> Axis:
    axis = _axis(array.indexes[dim]) if dim in array.indexes else UNNAMED
    return axis if len(axis.keys) > 1 else axis._replace(keys=(dim,), is_numbered=False)


def _as_pairs(given: Any) -> Any:
    """Return the two columns of a pair of arrays, or of a list of 2-tuples."""
    if type(given) is tuple and [np.ndarray] * 2 == [*map(type, given)]:
        return given[0].shape == given[1].shape == (given[0].size,) and given
    are_pairs = all(type(pair) is tuple and len(pair) == 2 for pair in given)
    is_flat = are_pairs and not any(np.ndim(x) for pair in given[:1] for x in pair)
    return is_flat and tuple(zip(*given, strict=True))


def _without_1_tuples(labels: Any) -> list[Hashable]:
    return [x[0] if type(x) is tuple and len(x) == 1 else x for x in labels]


def _dtype(given: Any) -> Any:
    return given.type if hasattr(given, "to_pylist") else getattr(given, "dtype", None)


def _entries(column: Any) -> list[Any]:
    for method in "to_pylist", "to_list":
        if hasattr(column, method):
            return getattr(column, method)()
    if not hasattr(column, "dtype"):
        return list(column)
    if hasattr(column, "isna") and hasattr(column, "tolist"):  # an array of pandas
        return column.tolist()
    array = np.asarray(column)
    if array.dtype.kind in "mM":  # whose tolist gives integers for nanoseconds
        return list(map(as_time, array))
    return array.tolist()


def _levels(column: Any) -> list[Hashable] | None:
    """Return the declared levels of a categorical or an enum type, in their order."""
    dtype = _dtype(column)
    if str(dtype).startswith(("category", "Enum")):
        return _entries(dtype.categories)
    if getattr(dtype, "ordered", False) and hasattr(column, "to_pandas"):  # pyarrow
        return _levels(column.to_pandas())
    return None


def _members(labels: list[Any]) -> list[Hashable] | None:
    """Return every member of the Python enum that the labels come from, if they do."""
    kinds = {type(label) for label in labels} - {float, type(None)}
    kind: Any = kinds.pop() if len(kinds) == 1 else object
    return list(kind) if issubclass(kind, Enum) else None
