"""The containers of pandas and xarray, whose indexes hold labels."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from corrchi2._input.evidence import is_count_name
from corrchi2._input.forms import UNNAMED, Axis, Column, Frame, Origin
from corrchi2._input.unpack.columns import (
    as_column,
    as_frame,
    entries_of,
    holds_labels,
    levels_of,
    numbers_of,
    title_of,
    without_1_tuples,
)


def from_series(series: Any, name: str) -> Frame:
    if holds_labels(series):
        column = as_column(series.name, series, name)
    else:
        column = Column(title_of(series.name), numbers_of(series, name))
    return Frame([column], _index(series.index, column.name), is_flat=True)


def from_frame(frame: Any, name: str) -> Frame:
    rows, header = map(_axis, frame.axes)
    if frame.shape[1] == 1:
        rows = _index(frame.index, title_of(frame.columns[0]))
    if all(isinstance(x, np.dtype) and x.kind in "iuf" for x in frame.dtypes):
        parts = frame.to_numpy().T  # which is far quicker for many columns
    else:
        parts = [column for _, column in frame.items()]
    return as_frame(header.labels, parts, name, rows, header)


def xarray_axis(array: Any, dim: Hashable) -> Axis:
    axis = _axis(array.indexes[dim]) if dim in array.indexes else UNNAMED
    return axis if len(axis.keys) > 1 else axis._replace(keys=(dim,), is_numbered=False)


def _axis(index: Any) -> Axis:
    parts = [index.get_level_values(level) for level in range(index.nlevels)]
    entries = list(map(entries_of, parts))
    labels = entries[0] if len(parts) == 1 else list(zip(*entries, strict=True))
    keys = () if None in map(title_of, index.names) else tuple(index.names)
    is_numbered = not keys and _holds_integers(index)
    labels = without_1_tuples(labels) if index.dtype == object else labels
    return Axis(labels, keys, tuple(map(levels_of, parts)), is_numbered=is_numbered)


def _holds_integers(index: Any) -> bool:
    return getattr(index.dtype, "kind", "") in ("i", "u") and not index.hasnans


def _index(index: Any, title: Hashable) -> Axis:
    """Return the index of one column, with who probably put it in order."""
    axis = _axis(index)
    is_named = title not in (None, 0)
    if is_count_name(title) or (axis.keys and not is_named):
        return axis._replace(origin=Origin.COUNTED)
    if _holds_integers(index) and axis.labels == [*range(len(index))]:
        return axis
    return axis._replace(origin=Origin.COLUMN if is_named else Origin.INDEXED)
