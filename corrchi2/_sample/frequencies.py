"""A sample given as a frequency table: values, and how often each occurred."""

from numbers import Real
from typing import Any

import numpy as np

from corrchi2._input.forms import UNNAMED, Argument, Axis, Origin, are_row_numbers
from corrchi2._input.order import warn_if_shuffled
from corrchi2._input.tables import as_whole_counts
from corrchi2._input.unpack import as_argument
from corrchi2._typing import Array
from corrchi2._warnings import warn_accuracy


def refuse_as_sample(values: Array, index: Axis, name: Any) -> None:
    """Raise or warn if a sample seems to be the counts of the values in its index."""
    labels = index.labels or []
    if index.origin is not Origin.COUNTED or not _are_numbers(labels):
        return
    is_ranked = values.size > 1 and (np.diff(values) <= 0).all()
    is_sorted = labels == [*range(len(labels))]
    message = (
        "`sample` looks like a frequency table, as from value_counts(). If so, pass "
        "its index as `sample`, and itself as `counts`. If its entries are the "
        "observations, pass sample.to_numpy()."
    )
    if name in ("count", "proportion") and (index.keys or is_ranked or is_sorted):
        raise ValueError(message)
    # A column of a frame is often long, and its counts then repeat.
    if 2 * np.unique(values).size > values.size:
        warn_accuracy(f"The entries are read as observations, but {message}")


def counts_of(values: Array, index: Axis, counts: Argument) -> Array:
    """Return the count of each value: by label, where the counts name the values."""
    times = as_whole_counts(counts)
    axis = counts.axes[0] if counts.axes and times.size == len(times) else UNNAMED
    labels, wanted = axis.labels, values.tolist()
    if labels is None or labels in (wanted, index.labels):
        return times
    times, is_same_size = times.ravel(), len(labels) == len(wanted)
    are_values = _are_numbers(labels) and set(labels) <= set(wanted)
    if not are_values or len(set(wanted)) < len(wanted) or len({*labels}) < len(labels):
        if is_same_size:
            warn_if_shuffled(counts, as_argument(values, "sample"))
        return times
    if is_same_size and are_row_numbers(axis) and axis.origin is not Origin.INDEXED:
        is_in_row_order = labels == sorted(labels)  # type: ignore[type-var]
        if axis.origin is not Origin.COUNTED:
            return times
        if is_in_row_order or (np.diff(times) > 0).any():
            warn_accuracy(
                "`counts` is matched with `sample` by position, since its index may be "
                "row numbers. To match by label, pass counts.to_dict(). To match by "
                "position, pass counts.to_numpy()."
            )
            return times
    found = dict(zip(labels, times, strict=True))
    return np.array([found.get(value, 0) for value in wanted])


def _are_numbers(labels: list[Any]) -> bool:
    return all(isinstance(label, Real) for label in labels)


def warn_if_lower_limits(values: Array, edges: Array, is_discrete: bool) -> None:
    """Warn if rising values seem to name the classes by their lower limits."""
    if (
        values.size < 2
        or values[-1] >= edges[-1]
        or not np.isin(values[1:], edges).all()
    ):
        return
    share_a_bin = values[1] <= edges[1]
    if is_discrete:  # whose bins usually do end at its values
        is_shifted = share_a_bin and (
            values[0] == edges[0] or values[1] > values[0] + 1
        )
    else:
        is_shifted = share_a_bin or values[0] in edges
    if is_shifted:
        warn_accuracy(
            "The values of `sample` lie on `edges`, and a bin holds its upper end, so "
            "each count goes to the bin below its value. If they are the lower limits "
            "of classes, as from np.histogram, that is the wrong bin. Whichever limits "
            "they are, pass the midpoint of each class as `sample`."
        )
