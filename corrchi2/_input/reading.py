"""What a container holds, by the rules of docs/counts.md.

What cannot be a count is a label. A column of labels is counted, and a frame with
columns of labels is a tally.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, ItemsView, Mapping
from enum import Enum
from typing import Any

import numpy as np
from scipy import sparse

from corrchi2._input import unpack as columns
from corrchi2._input.held import (
    MISSING,
    UNNAMED,
    Axis,
    Held,
    Origin,
    are_row_numbers,
    key_of,
    repeats_a_label,
)
from corrchi2._input.numbers import as_numbers, propagates_nan
from corrchi2._input.unpack import Frame, entries_of, holds_labels, index_axis

# What pandas, polars, pyarrow and people call a column of counts, in lower case.
_COUNT_NAMES = {
    *("count", "counts", "count_all", "len", "size", "n"),
    *("freq", "frequency", "proportion"),
}
# Beside these columns, "n" may be one more category: no, or any nucleotide.
_BESIDE_N = {"y"}, {"a", "c", "g", "t"}
_VALUE = re.compile(r"-?\d+(\.\d+)?|true|false|null", re.IGNORECASE)


def read(given: Any, name: str, nan_policy: str | None = None) -> Held:
    """Return the numbers of any container, with what else it says of them.

    Observations come with a `nan_policy`. A null does not, and cannot be raw labels.
    """
    if type(given) is np.ndarray and given.dtype.kind in "iuf":
        return _held(given, name)
    if isinstance(given, ItemsView):
        return _held(dict(given), name, _keyed(dict(given), Origin.TALLIED))
    if isinstance(given, Mapping) and not sparse.issparse(given):
        is_tally = isinstance(given, Counter | defaultdict)
        origin = Origin.TALLIED if is_tally else Origin.WRITTEN
        return _held(given, name, _keyed(given, origin))
    if frame := columns.as_frame(given):
        return _read_frame(frame, name, nan_policy)
    if not sparse.issparse(given) and holds_labels(given):
        if nan_policy:
            return _counted(given, name, nan_policy)
        if np.asarray(given).dtype != bool:
            raise TypeError(
                f"`{name}` must hold real numbers, but it holds labels. Pass one "
                "number for each category, in a list, an array, a dict or a Series."
            )
    elif isinstance(given, list | tuple) and (pairs := _as_pairs(given)):
        if pairs.holds_labels(0):
            return _read_frame(pairs, name, nan_policy)
        return _held(given, name)._replace(doubt=_doubt_about(pairs, given))
    if np.ma.isMaskedArray(given):
        return _held(given, name)._replace(mask=np.ma.getmaskarray(given))
    if hasattr(given, "dims") and hasattr(given, "to_series"):  # xarray
        return _held(given, name, *(_dimension(given, dim) for dim in given.dims))
    if hasattr(given, "iloc"):
        return _held(given, name, _indexed(index_axis(given.index), given.name))
    return _held(given, name)


def _held(given: Any, name: str, *axes: Axis) -> Held:
    values = as_numbers(given, name)
    return Held(name, values.astype(np.float64, copy=False), values.dtype, axes=axes)


def _keyed(mapping: Mapping[Any, Any], origin: Origin) -> Axis:
    labels = columns.without_1_tuples(mapping)
    return Axis(labels, levels=(_members(labels),), origin=origin)


def _members(labels: list[Any]) -> list[Hashable] | None:
    """Return every member of the Python enum that the labels come from, if they do."""
    kinds = set(map(type, labels))
    kind = kinds.pop() if len(kinds) == 1 else object
    return list(kind) if issubclass(kind, Enum) else None


def _dimension(array: Any, dim: Hashable) -> Axis:
    axis = index_axis(array.indexes[dim]) if dim in array.indexes else UNNAMED
    return axis if len(axis.keys) > 1 else axis._replace(keys=(dim,))


def _indexed(axis: Axis, column: Hashable) -> Axis:
    """Return the index of a pandas column, with who probably put it in order."""
    if _is_count_name(column) or (axis.keys and column in (None, 0)):
        return axis._replace(origin=Origin.TALLIED)
    if are_row_numbers(axis.labels) and axis.labels == [*range(len(axis.labels or ()))]:
        return axis
    is_named = column not in (None, 0)
    return axis._replace(origin=Origin.COLUMN if is_named else Origin.INDEXED)


def _is_count_name(name: Any) -> bool:
    is_text = isinstance(name, str)
    return is_text and (name.lower() in _COUNT_NAMES or name.endswith("_count"))


def _counted(column: Any, name: str, nan_policy: str) -> Held:
    """Return the tally of a column of raw labels, with every declared level."""
    if getattr(column, "ndim", 1) != 1:
        raise TypeError(
            f"`{name}` holds labels, which are not counts, in {column.ndim} dimensions."
            " Pass one column at a time, or convert it to integers if they are counts."
        )
    if np.ma.isMaskedArray(column):
        column = column.compressed()
    tally = Counter(entries_of(column))
    seen = [label for label in tally if key_of(label) is not MISSING]
    has_missing = propagates_nan(len(seen) < len(tally), name, nan_policy)
    levels = columns.levels_of(column) or _members(seen)
    if seen and all(isinstance(label, bool | np.bool_) for label in seen):
        levels = levels or [False, True]
    labels = levels or sorted(seen, key=lambda label: (str(type(label)), label))
    origin = Origin.TALLIED if labels == seen else Origin.SORTED
    axis = Axis(labels, (), (levels,), Origin.FIXED if levels else origin)
    counts = np.array([np.nan if has_missing else tally[label] for label in labels])
    return _held(counts, name, axis)


def _read_frame(frame: Frame, name: str, nan_policy: str | None) -> Held:
    """Return a frame as a tally, as a raw column, or as numbers in two dimensions."""
    places = range(len(frame.names))
    keys = [place for place in places if frame.holds_labels(place)]
    keys = keys or [0] * _is_a_pivot(frame)
    if keys and len(keys) == len(places):
        if len(keys) > 1:
            raise TypeError(
                f"`{name}` has {len(keys)} columns of labels, and none of counts. Pass "
                "one column, or test whether two are related with chi2_contingency."
            )
        return read(frame.column(0), name, nan_policy)
    others, doubt = [place for place in places if place not in keys], ""
    if (count := _count_column(frame)) is not None:
        all_but_count = [place for place in places if place != count]
        if not keys and _has_a_category_n(frame, count):
            doubt = f"its column {frame.names[count]!r} may count the labels beside it"
        elif not repeats_a_label(frame.axis_of(all_but_count).labels or []):
            keys, others = all_but_count, [count]

    rows = frame.axis_of(keys) if keys else frame.rows
    if keys and repeats_a_label(rows.labels or []):
        raise ValueError(
            f"`{name}` is read as a tally, but its labels repeat. Add up the counts of "
            "each label, or pass the column of labels alone to have them counted."
        )
    if keys and len(others) == 1:
        held = _held(frame.column(others[0]), name)
        is_tallied = count is not None or (np.diff(held.values) <= 0).all()
        origin = Origin.TALLIED if is_tallied else Origin.WRITTEN
        return held._replace(axes=(rows._replace(origin=origin),))
    numbers, header = frame.whole, frame.header
    if keys or numbers is None:
        numbers = np.transpose([as_numbers(frame.column(i), name) for i in others])
        header = None
    if len(others) == 1 and rows.labels:
        rows = _indexed(rows, frame.names[0])
    header = header or Axis([frame.names[place] for place in others])
    return _held(numbers, name, rows, header)._replace(doubt=doubt)


def _is_a_pivot(frame: Frame) -> bool:
    """Tell whether the first column labels the rows, as a pivot of polars leaves it."""
    if len(frame.names) < 3 or frame.rows.keys:
        return False
    # Only that column has a variable's name. The others are named by a value each.
    first, *others = (_VALUE.fullmatch(str(name)) for name in frame.names)
    own, *types = map(str, frame.dtypes)
    return (not first and all(others)) or (own != "UInt32" and {*types} == {"UInt32"})


def _count_column(frame: Frame) -> int | None:
    """Return the place of a column that says that it counts the others."""
    names, last = frame.names, len(frame.names) - 1
    # Named axes make it a crosstab, whose columns are the levels of a variable.
    if last < 1 or frame.rows.keys or (frame.header and frame.header.keys):
        return None
    is_count = [_is_count_name(name) for name in names]
    # pandas' reset_index calls it 0, and polars counts in UInt32 whatever the name.
    is_count[-1] |= key_of(names[-1]) == 0 and all(type(x) is str for x in names[:-1])
    if str(frame.dtypes[-1]) == "UInt32":
        is_count[-1] |= "UInt32" not in map(str, frame.dtypes[:-1])
    # Beside names such as "obs_count", a column is one table among others.
    if is_count[-1] and not str(names[-2]).endswith("_count"):
        return last
    return 0 if is_count == [True, False] and not frame.holds_labels(0) else None


def _has_a_category_n(frame: Frame, count: int) -> bool:
    names = [str(name).lower() for name in frame.names]
    return names.pop(count) == "n" and set(names) in _BESIDE_N


def _as_pairs(given: list[Any] | tuple[Any, ...]) -> Frame | None:
    """Return two columns, from two arrays or from a list of 2-tuples."""
    if type(given) is tuple and [np.ndarray] * 2 == [*map(type, given)]:
        both = given if given[0].shape == given[1].shape == (given[0].size,) else None
    else:
        are_pairs = all(type(pair) is tuple and len(pair) == 2 for pair in given)
        both = tuple(zip(*given, strict=True)) if are_pairs else None
    return Frame.of(["values", "counts"], both) if both else None


def _doubt_about(pairs: Frame, given: Any) -> str:
    """Say what two columns of numbers may have come from, if they look like a tally."""
    values, counts = (np.asarray(pairs.column(i)) for i in (0, 1))
    if (
        counts.dtype.kind != "i"
        or counts.ndim > 1
        or counts.size < 2
        or counts.min() < 1
    ):
        return ""
    if isinstance(given[0], np.ndarray):
        is_like, source = bool((np.diff(values) > 0).all()), "np.unique"
    else:
        is_ordered = bool((np.diff(counts) <= 0).all() or (np.diff(values) == 1).all())
        is_like = type(given) is list and is_ordered and len({*values}) == values.size
        source = "a Counter"
    return f"it looks like values and their counts, from {source}" if is_like else ""
