"""From the columns of a frame to an array with labelled axes."""

import datetime
from collections.abc import Hashable
from typing import Any

import numpy as np

from corrchi2._input import evidence
from corrchi2._input.choose import numerals, structure
from corrchi2._input.choose.missing import has_a_missing_label, without_missing_labels
from corrchi2._input.forms import MISSING, Argument, Axis, Column, Frame, Origin, key_of
from corrchi2._input.plain import propagates_nan
from corrchi2._typing import Integers

_HAS_MISSING = (
    "The input contains nan values in `{}`, which has missing labels. To drop those "
    "observations, pass nan_policy='omit'. To keep them as a category, give them a "
    "label, as with .fillna('missing')."
)


def assemble(
    frame: Frame | Argument, name: str, nan_policy: str | None, is_two_way: bool
) -> Argument:
    """Return a frame as a frequency table, or as numbers in two dimensions."""
    if isinstance(frame, Argument):  # an array has no columns to choose among
        return frame
    frame = _without_empty_rows(frame, is_two_way)
    frame = structure.with_saved_index(frame, name, is_two_way)
    numerals.refuse_counts_as_text(frame, name)
    keys, counts = structure.choose(frame, name, is_two_way)
    if keys and not counts:
        if len(keys) > 1 and not is_two_way:
            raise TypeError(
                f"`{name}` has {len(keys)} columns of labels, and none of counts. Pass "
                "one column, or test whether two are related with chi2_contingency."
            )
        if nan_policy:
            return _counted(keys, name, nan_policy)._replace(source=frame)
        counts = [_as_weights(keys[0], name)]
        keys = []
    if keys and evidence.have_repeats(keys):
        raise ValueError(
            f"`{name}` has counts beside labels, but its labels repeat. Add up the "
            "counts of each label. If the rows are observations, pass only the columns "
            'of labels, with numeric ones as .astype("category").'
        )
    rows = _axis_of(keys, slice(None)) if keys else frame.rows
    values = np.array([column.values for column in counts], ndmin=2).T
    if frame.is_flat or (keys and len(counts) == 1):
        is_counted = counts[0].is_count or evidence.named_as_counts(frame)
        if keys and (is_counted or evidence.is_ranked(values[:, 0])):
            rows = rows._replace(origin=Origin.COUNTED)
        argument = Argument.of(name, values[:, 0], rows)
    else:
        header = Axis([x.name for x in counts], frame.header.keys)
        argument = Argument.of(name, values, rows, header if keys else frame.header)
    if len(keys) != len(frame.keys):
        frame = frame._replace(columns=keys + counts)
    return argument._replace(source=frame)


def as_counts(
    found: Frame | Argument, name: str, nan_policy: str, is_two_way: bool
) -> Argument:
    """Return a table or a sample of a two-way test, less any labels to be omitted."""
    counts = assemble(found, name, nan_policy, is_two_way)
    if nan_policy == "omit":
        return without_missing_labels(counts, range(len(counts.axes)))
    return counts


def _as_weights(column: Column, name: str) -> Column:
    """Return the booleans or the durations of a null as numbers."""
    labels = column.labels or []
    if all(isinstance(label, bool | np.bool_) for label in labels):
        weights = np.array(labels)
    elif all(isinstance(x, datetime.timedelta | np.timedelta64) for x in labels):
        weights = np.array(labels, "timedelta64") / np.timedelta64(1, "us")
    else:
        raise TypeError(
            f"`{name}` must hold real numbers, but it holds labels. Pass one "
            "number for each category, in a list, an array, a dict or a Series."
        )
    return Column(None, weights[column.values])


def _without_empty_rows(frame: Frame, is_two_way: bool) -> Frame:
    """Drop the blank rows of a spreadsheet, unless only a position names them."""
    columns = frame.columns
    labels = frame.rows.labels
    has_labels = frame.is_indexed or frame.was_reset or any(x.labels for x in columns)
    if frame.is_flat or not columns or not (has_labels or is_two_way):
        return frame
    is_empty = columns[0].is_blank
    if not is_empty.any() or (len(columns) == 1 and columns[0].labels):
        return frame
    is_empty = np.all([column.is_blank for column in columns], axis=0)
    if frame.is_indexed:
        is_empty &= [key_of(label) is MISSING for label in labels or ()]
    (kept,) = (~is_empty).nonzero()

    def shortened(column: Column) -> Column:
        if column.labels is None:
            return column._replace(values=column.values[kept])
        used, places = np.unique(column.values[kept], return_inverse=True)
        return column._replace(values=places, labels=[column.labels[i] for i in used])

    index = frame.rows._replace(labels=labels and [labels[i] for i in kept])
    return frame._replace(columns=list(map(shortened, columns)), rows=index)


def _axis_of(keys: list[Column], rows: Integers | slice) -> Axis:
    """Return the labels of some rows, which are tuples if there are several keys."""
    each: Any = [[(x.labels or [])[i] for i in x.values[rows].tolist()] for x in keys]
    labels = each[0] if len(keys) == 1 else list(zip(*each, strict=True))
    names = tuple(key.name for key in keys)
    levels = tuple(key.levels for key in keys)
    return Axis(labels, () if None in names else names, levels, Origin.WRITTEN)


def _counted(keys: list[Column], name: str, nan_policy: str) -> Argument:
    """Return the frequency table of raw labels. One column has all declared levels."""
    codes = evidence.combined(keys)
    counts = np.bincount(codes)
    rows = np.zeros_like(counts)
    rows[codes] = np.arange(codes.size)  # any one row of each kind
    axis = _axis_of(keys, rows[counts > 0])
    counts = counts[counts > 0]
    if len(keys) > 1:
        counted = Argument.of(name, counts, axis)
        has_nan = has_a_missing_label(counted)
        if propagates_nan(has_nan, nan_policy, _HAS_MISSING.format(name)):
            counted = counted._replace(values=counted.values + np.nan)
        return without_missing_labels(counted, [0])
    found: dict[Hashable, int] = dict(zip(axis.labels or (), counts, strict=True))
    seen = [label for label in found if key_of(label) is not MISSING]
    has_missing = propagates_nan(
        len(seen) < len(found), nan_policy, _HAS_MISSING.format(name)
    )
    levels = keys[0].levels
    if seen and all(isinstance(label, bool | np.bool_) for label in seen):
        levels = levels or [False, True]
    labels = levels or sorted(seen, key=lambda label: (str(type(label)), label))
    origin = Origin.COUNTED if labels == seen else Origin.SORTED
    axis = Axis(labels, axis.keys, (levels,), Origin.FIXED if levels else origin)
    counts = np.array([np.nan if has_missing else found.get(x, 0) for x in labels])
    return Argument.of(name, counts, axis)
