"""What a container holds: numbers, and perhaps a mask and labels.

pandas, polars and xarray are known by their attributes, and never imported.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from corrchi2._input.numbers import as_numbers
from corrchi2._typing import Array, DType, Values

# What `value_counts` and `group_by` of pandas and polars call their tallies.
_TALLY_NAMES = ("count", "counts", "proportion", "len")


class Origin(Enum):
    """Who chose the categories, and their order."""

    FIXED = auto()  # an array has every category in its place
    WRITTEN = auto()  # a dict may have been written by hand
    INDEXED = auto()  # and so may a Series, or it may keep the row numbers of a frame
    RANKED = auto()  # value_counts of pandas, unless it has been reordered since
    TALLIED = auto()  # in no order at all


class Held(NamedTuple):
    """One argument. Nothing after `read` looks at the container again."""

    name: str
    values: Array  # nan where masked; it may be the caller's own array
    dtype: DType
    mask: Values = None
    labels: tuple[list[Hashable] | None, ...] = ()  # by axis
    dims: tuple[Hashable, ...] = ()  # the names of the axes
    origin: Origin = Origin.FIXED
    levels: list[Hashable] | None = None  # of a categorical, in their own order

    @property
    def is_labelled(self) -> bool:
        return any(labels is not None for labels in self.labels)


def read(given: Any, name: str) -> Held:
    """Return the numbers of any container, with what else it says of them."""
    details: dict[str, Any] = {}
    if type(given) not in (np.ndarray, list):
        given, details = _unpack(given)
    values = as_numbers(given, name)
    return Held(name, values.astype(np.float64, copy=False), values.dtype, **details)


def _unpack(given: Any) -> tuple[Any, dict[str, Any]]:
    if np.ma.isMaskedArray(given):
        return given, {"mask": np.ma.getmaskarray(given)}
    if isinstance(given, Mapping) and not sparse.issparse(given):
        is_tally = isinstance(given, Counter | defaultdict)
        return given, _labelled(
            given, origin=Origin.TALLIED if is_tally else Origin.WRITTEN
        )
    if hasattr(given, "dims") and hasattr(given, "to_series"):  # xarray
        axes = (given.indexes.get(dim) for dim in given.dims)
        return given, _labelled(*axes) | {"dims": tuple(given.dims)}
    if hasattr(given, "axes"):
        return _unpack_pandas(given)
    if type(given).__module__.startswith("polars."):
        return _unpack_polars(given)
    return given, {}


def _unpack_pandas(given: Any) -> tuple[Any, dict[str, Any]]:
    has_no_index = type(given.index).__name__ == "RangeIndex"
    if given.ndim == 2:
        *keys, last = list(given.columns) or [None]
        # As from value_counts().reset_index(): the other columns are labels.
        is_tally = keys and has_no_index and _is_tally_name(last)
        if not is_tally or given.duplicated(keys).any():
            return given, _labelled(*given.axes)
        given, has_no_index = given.set_index(keys)[last], False
    origin = Origin.RANKED if _is_tally_name(given.name) else Origin.INDEXED
    details = _labelled(given.index, origin=Origin.FIXED if has_no_index else origin)
    if hasattr(given.index, "categories"):
        details["levels"] = list(given.index.categories)
    return given, details


def _unpack_polars(given: Any) -> tuple[Any, dict[str, Any]]:
    if hasattr(given, "to_frame"):  # a Series
        if not hasattr(given.dtype, "fields"):
            return given.to_numpy(), {}
        given = given.to_frame()
    if not hasattr(given, "to_numpy"):
        return given, {}
    if given.width == 1 and hasattr(given.dtypes[0], "fields"):
        given = given.unnest(given.columns[0])
    *keys, last = given.columns or [None]
    # polars counts in UInt32, whatever name the column is given.
    is_count = [str(dtype) == "UInt32" for dtype in given.dtypes]
    if keys and (_is_tally_name(last) or (is_count[-1] and not any(is_count[:-1]))):
        labels = given.select(keys).rows()
        if len(set(labels)) == len(labels):
            return given[last].to_numpy(), _labelled(labels, origin=Origin.TALLIED)
    return given.to_numpy(), _labelled(None, given.columns)


def _is_tally_name(name: Any) -> bool:
    return isinstance(name, str) and name in _TALLY_NAMES


def _labelled(*axes: Any, origin: Origin = Origin.FIXED) -> dict[str, Any]:
    """Return the details of a container with these labels, which may be 1-tuples."""
    labels = tuple(
        None
        if axis is None
        else [x[0] if type(x) is tuple and len(x) == 1 else x for x in axis]
        for axis in axes
    )
    return {"labels": labels, "origin": origin}
