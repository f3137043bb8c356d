"""A column of any library as labels or numbers, and columns as a frame."""

import datetime
from collections.abc import Hashable
from enum import Enum
from typing import Any

import numpy as np

from corrchi2._input.evidence import is_headerless
from corrchi2._input.forms import (
    MISSING,
    UNNAMED,
    Argument,
    Axis,
    Column,
    Frame,
    as_time,
    key_of,
)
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


def as_argument(given: Any, name: str, *axes: Axis) -> Argument:
    return Argument.of(name, numbers_of(given, name), *axes)


def numbers_of(given: Any, name: str) -> Values:
    """Return an array of real numbers, with nan for a missing value of pandas."""
    if not hasattr(given, "isna") or np.asarray(given).dtype != object:
        return as_numbers(given, name)
    values = as_numbers(np.where(given.isna(), np.nan, np.asarray(given)), name)
    # The types of pandas turn into objects, but their precision still matters.
    is_short = str(dtype_of(given)).lower() in ("float32", "float[pyarrow]")
    return values.astype(np.float32) if is_short else values


def has_entries(given: object) -> bool:
    return hasattr(given, "__len__") and not isinstance(given, str | bytes)


def holds_labels(given: Any, may_mix: bool = False) -> bool:
    """Tell whether all entries are labels or missing; with `may_mix`, any label."""
    dtype = dtype_of(given)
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
    columns = [as_column(*both, name) for both in zip(names, parts, strict=True)]
    frame = Frame(columns, rows, header or Axis(list(names)))
    if len(columns) < 2 or not any(map(is_headerless, columns)):
        return frame._replace(was_reset=bool(frame.header.keys))
    kept = [x for x in columns if not (is_headerless(x) and x.is_blank.all())]
    header = Axis([column.name for column in kept])
    return Frame(kept, rows, header, was_reset=bool(kept) and is_headerless(kept[0]))


def as_column(title: Hashable, given: Any, name: str) -> Column:
    title = title_of(title)
    if type(given) is np.ndarray and given.dtype.kind in "iuf":
        return Column(title, given)
    kind = str(dtype_of(given))
    if not holds_labels(given, may_mix=True):
        numbers = np.full(len(given), np.nan) if kind.lower() == "null" else given
        is_count = kind == "UInt32" and not hasattr(given, "iloc")
        return Column(title, numbers_of(numbers, name), is_count=is_count)
    if hasattr(given, "factorize"):
        places, distinct = given.factorize()
        labels = entries_of(distinct)
        if (places < 0).any():
            labels.append(np.nan)
        column = Column(title, places % max(len(labels), 1), labels)
    else:
        column = Column.of_labels(title, entries_of(given))
    is_text = kind.lower().startswith((*_TEXT_TYPES, "object", "none"))
    is_text &= any(type(label) is str for label in column.labels or ())
    levels = levels_of(given) or members_of(column.labels or [])
    return column._replace(levels=levels, is_text=is_text)


def title_of(title: Hashable) -> Hashable:
    """Return the name of a column, with None for nan and NA, which compare badly."""
    return None if key_of(title) is MISSING else title


def without_1_tuples(labels: Any) -> list[Hashable]:
    return [x[0] if type(x) is tuple and len(x) == 1 else x for x in labels]


def dtype_of(given: Any) -> Any:
    return given.type if hasattr(given, "to_pylist") else getattr(given, "dtype", None)


def entries_of(column: Any) -> list[Any]:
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


def levels_of(column: Any) -> list[Hashable] | None:
    """Return the declared levels of a categorical or an enum type, in their order."""
    dtype = dtype_of(column)
    if str(dtype).startswith(("category", "Enum")):
        return entries_of(dtype.categories)
    if getattr(dtype, "ordered", False) and hasattr(column, "to_pandas"):  # pyarrow
        return levels_of(column.to_pandas())
    return None


def members_of(labels: list[Any]) -> list[Hashable] | None:
    """Return every member of the Python enum that the labels come from, if they do."""
    kinds = {type(label) for label in labels} - {float, type(None)}
    kind: Any = kinds.pop() if len(kinds) == 1 else object
    return list(kind) if issubclass(kind, Enum) else None
