"""Which container this is, and the columns or the numbers in it."""

from collections import Counter, defaultdict
from collections.abc import ItemsView, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from corrchi2._input.forms import Argument, Axis, Column, Frame, Origin
from corrchi2._input.guesses import guess_labels
from corrchi2._input.plain import as_numbers
from corrchi2._input.unpack.columns import (
    as_argument,
    as_column,
    as_frame,
    dtype_of,
    entries_of,
    has_entries,
    holds_labels,
    members_of,
    title_of,
    without_1_tuples,
)
from corrchi2._input.unpack.indexed import from_frame, from_series, xarray_axis


def unpack(given: Any, name: str) -> Frame | Argument:
    """Return the columns of a container that has some, and else its numbers."""
    if is_plain(given):
        return as_argument(given, name)
    library = type(given).__module__.partition(".")[0]
    if isinstance(given, Mapping | ItemsView) and not sparse.issparse(given):
        return _from_mapping(given, name)
    if hasattr(given, "iloc"):
        if given.ndim == 1:
            return from_series(given, name)
        return from_frame(given, name)
    if library == "polars" and hasattr(given, "to_numpy"):
        return _from_polars(given, name)
    if library == "pyarrow":
        return _from_arrow(given, name)
    if isinstance(given, list | tuple):
        return _from_sequence(given, name)
    return _from_array(given, name)


def is_plain(given: Any) -> bool:
    """Tell at a glance that this is an array or nested lists of numbers."""
    while type(given) is list and given:
        given = given[0]
    if type(given) is np.ndarray:
        return given.dtype.kind in "iuf"
    return type(given) in (int, float) and given == given


def _from_mapping(given: Any, name: str) -> Frame:
    is_counted = isinstance(given, Counter | defaultdict | ItemsView)
    mapping = dict(given)
    if any(hasattr(value, "__len__") and np.ndim(value) for value in mapping.values()):
        raise TypeError(
            f"`{name}` is a dict of sequences, so its axes are ambiguous. "
            "Pass one number for each key, or a DataFrame or an array."
        )
    labels = without_1_tuples(mapping)
    origin = Origin.COUNTED if is_counted else Origin.WRITTEN
    index = Axis(labels, (), (members_of(labels),), origin)
    return Frame([Column(None, as_numbers(mapping, name))], index, is_flat=True)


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
    if not str(dtype_of(given)).startswith("struct"):
        return _from_array(given, name)
    names = [field.name for field in given.type]
    frame = as_frame(names, given.flatten(), name)
    if names == ["values", "counts"]:  # from compute.value_counts
        return _with_first_as_labels(frame, name)
    return frame


def _from_sequence(given: Any, name: str) -> Frame | Argument:
    if _has_sequence(given, "elements"):  # from SciPy's crosstab
        axes = (Axis(entries_of(labels)) for labels in given.elements)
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
    return has_entries(getattr(given, field, None))


def _are_alike(first: Any, second: Any) -> bool:
    return first is not second and np.shape(first) == np.shape(second) != ()


def _as_pairs(given: Any) -> Any:
    """Return the two columns of a pair of arrays, or of a list of 2-tuples."""
    if type(given) is tuple and [np.ndarray] * 2 == [*map(type, given)]:
        return given[0].shape == given[1].shape == (given[0].size,) and given
    are_pairs = all(type(pair) is tuple and len(pair) == 2 for pair in given)
    is_flat = are_pairs and not any(np.ndim(x) for pair in given[:1] for x in pair)
    return is_flat and tuple(zip(*given, strict=True))


def _from_array(given: Any, name: str) -> Frame | Argument:
    if holds_labels(given):
        return _from_labels(given, name)
    if np.ma.isMaskedArray(given):
        return as_argument(given, name)._replace(mask=np.ma.getmaskarray(given))
    if hasattr(given, "dims") and hasattr(given, "to_series"):  # xarray
        return as_argument(
            given, name, *(xarray_axis(given, dim) for dim in given.dims)
        )
    return as_argument(given, name)


def _from_labels(given: Any, name: str) -> Frame:
    if getattr(given, "ndim", 1) != 1:
        raise TypeError(
            f"`{name}` holds labels, which are not counts, in {given.ndim} dimensions."
            " Pass one column at a time, or convert it to integers if they are counts."
        )
    given = given.compressed() if np.ma.isMaskedArray(given) else given
    title = title_of(getattr(given, "name", None)) or None
    return Frame([as_column(title, given, name)], is_flat=True)


def _with_first_as_labels(frame: Frame, name: str) -> Frame:
    """Take the first column for labels, in what a library's own counting wrote."""
    first, *others = frame.columns
    guess_labels(name, [first], is_proved=True)
    return frame._replace(columns=[first.as_labels(), *others])
