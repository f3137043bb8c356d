"""A sample given as a frequency table: values, and how often each occurred."""

from numbers import Real
from typing import Any

import numpy as np

from corrchi2._input.check.tables import as_whole_counts
from corrchi2._input.doubt.order import warn_if_shuffled
from corrchi2._input.evidence import is_ranked
from corrchi2._input.forms import (
    UNNAMED,
    Argument,
    Axis,
    Frame,
    Origin,
    are_row_numbers,
    is_in_row_order,
)
from corrchi2._input.guesses import guess_position
from corrchi2._input.unpack.columns import as_argument
from corrchi2._sample.adapters.distribution import Distribution
from corrchi2._typing import Array
from corrchi2._warnings import warn_accuracy

# The bulk of a distribution lies between these quantiles.
_BULK = np.array([0.005, 0.995])
# A way to read the sample fits if it puts most of the sample in that bulk, or half of
# the sample more than the other way does.
_MOST = 0.9
_HALF = 0.5
_OWN_NAMES = "count", "proportion"  # what value_counts() calls its result
_ADVICE = (
    "`sample` looks like a frequency table, as from value_counts(). If so, pass its "
    "index as `sample`, and itself as `counts`. If its entries are the observations, "
    "pass sample.to_numpy()."
)


def refuse_as_sample(series: Frame, distribution: Distribution | None) -> None:
    """Raise or warn if a sample seems to be the counts of the values in its index."""
    index = series.rows
    name = series.columns[0].name
    values = np.nan_to_num(series.columns[0].values.astype(float))
    labels: Any = index.labels
    if series.keys or not (labels and _may_be_counts(values) and _are_numbers(labels)):
        return
    has_own_name = name in _OWN_NAMES
    is_own = has_own_name and values.all()  # value_counts leaves out what is unseen
    has_own_order = is_own and is_ranked(values) and labels != sorted(labels)
    of_index, of_values = _shares_in_the_bulk(labels, values, distribution)
    if of_values >= _MOST and of_index < (_HALF if has_own_order else _MOST):
        return
    is_table = of_index >= _MOST > of_values or of_index > of_values + _HALF
    may_be_sorted_rows = of_values > of_index and are_row_numbers(index)
    if (has_own_order and not may_be_sorted_rows) or (has_own_name and is_table):
        raise ValueError(_ADVICE)
    # A raw column is often long, so that its entries repeat.
    is_varied = 2 * np.unique(values).size > values.size
    is_like = is_varied or of_index >= _MOST or (is_own and bool(index.keys))
    if is_table or (index.origin is Origin.COUNTED and is_like):
        warn_accuracy(f"The entries are read as observations, but {_ADVICE}")


def _may_be_counts(values: Array) -> bool:
    are_whole = (values == np.floor(values)).all()
    is_usable = values.min() >= 0 and values.any()
    return bool(is_usable and (are_whole or np.isclose(values.sum(), 1)))


def _shares_in_the_bulk(
    labels: list[float], values: Array, distribution: Distribution | None
) -> tuple[float, float]:
    """Return how much of the sample is in the bulk, read as a table and as it is."""
    if distribution is None:
        return 0, 0
    low, high = distribution.ppf(_BULK)
    index = np.array(labels, float)
    of_index = np.average((low <= index) & (index <= high), weights=values)
    return float(of_index), float(np.mean((low <= values) & (values <= high)))


def counts_of(values: Array, index: Axis, counts: Argument) -> Array:
    """Return the count of each value: by label, where the counts name the values."""
    times = as_whole_counts(counts)
    axis = counts.axes[0] if counts.axes and times.size == len(times) else UNNAMED
    labels = axis.labels
    wanted = values.tolist()
    if labels is None or labels in (wanted, index.labels):
        return times
    times = times.ravel()
    is_same_size = len(labels) == len(wanted)
    are_distinct = len({*wanted}) == len(wanted) and len({*labels}) == len(labels)
    if are_distinct and _are_numbers(labels) and {*labels} <= {*wanted}:
        if not (is_same_size and _numbers_rows(axis, counts)):
            found = dict(zip(labels, times, strict=True))
            return np.array([found.get(value, 0) for value in wanted])
        could_match = True
    else:
        names_values = not (are_row_numbers(axis) or {*labels}.isdisjoint(wanted))
        could_match = names_values or {*labels} == {*(index.labels or ())}
    if is_same_size:
        guess_position("`sample` and `counts`", is_proved=not could_match)
        if not could_match:
            warn_if_shuffled(counts, as_argument(values, "sample"))
    return times


def _numbers_rows(axis: Axis, counts: Argument) -> bool:
    """Tell whether an index that could name the values more probably numbers rows."""
    if not are_row_numbers(axis) or axis.origin is Origin.INDEXED:
        return False
    name = counts.source.columns[-1].name if counts.source else None
    is_from_value_counts = name in _OWN_NAMES and is_ranked(counts.values.ravel())
    return is_in_row_order(axis) or not is_from_value_counts


def _are_numbers(labels: list[Any]) -> bool:
    return all(isinstance(label, Real) for label in labels)


def step_of(is_discrete: bool, resolution: float | None) -> float | None:
    """Return how far apart the possible values are, or None if they are continuous."""
    return resolution or (1 if is_discrete else None)


def warn_if_lower_limits(values: Array, edges: Array, step: float | None) -> None:
    """Warn if rising values seem to name the classes by their lower limits."""
    if (
        values.size < 2
        or values[-1] >= edges[-1]
        or not np.isin(values[1:], edges).all()
    ):
        return
    share_a_bin = values[1] <= edges[1]
    if step:  # so bins usually do end at the values
        is_shifted = share_a_bin and (
            values[0] == edges[0] or values[1] > values[0] + step
        )
        remedy = (
            f"Then pass edges=np.r_[edges[:-1] - {step / 2:g}, edges[-1]], so that "
            "each class holds its lower limit. If they are upper limits, pass the "
            "midpoint of each class as `sample`"
        )
    else:
        is_shifted = share_a_bin or values[0] in edges
        remedy = (
            "Whichever limits they are, pass the midpoint of each class as `sample`"
        )
    if is_shifted:
        warn_accuracy(
            "The values of `sample` lie on `edges`, and a bin holds its upper end, so "
            "each count goes to the bin below its value. If they are the lower limits "
            "of classes, as from np.histogram, that is the wrong bin. "
            f"{remedy}."
        )
