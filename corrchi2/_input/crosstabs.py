"""The counts of a two-way table or a stack of them, from whatever holds them."""

from collections import Counter
from collections.abc import Hashable, Mapping
from math import prod
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from corrchi2._input import doubts as tallies
from corrchi2._input.held import (
    MISSING,
    UNNAMED,
    Axis,
    Held,
    Origin,
    key_of,
    repeats_a_label,
)
from corrchi2._input.labels import labels_like
from corrchi2._input.layout import Layout, category_axes
from corrchi2._input.nulls import check_counts
from corrchi2._input.reading import read
from corrchi2._input.tables import rounded
from corrchi2._input.unpack import as_frame, holds_labels
from corrchi2._typing import Array, Values
from corrchi2._warnings import warn_accuracy


class Crosstabs(NamedTuple):
    """Checked tables along the first axis, and how to put them back."""

    name: str
    observed: Array  # it may be the caller's own array
    is_fractional: Values  # by table, or None
    layout: Layout


def read_crosstabs(given: Any, name: str, axes: Any, is_two_way: bool) -> Crosstabs:
    """Check the table of a test. Without `axes`, all its dimensions are one table."""
    held = _read(given, name)
    shape = held.values.shape
    if len(shape) < 2 and (is_two_way or held.is_labelled or not shape):
        raise ValueError(
            f"The input `{name}` must have two dimensions. Pass a crosstab, or a list "
            "of tallies. To test one tally against known chances, use chisquare."
        )
    if axes is None and is_two_way and len(shape) > 2:
        raise ValueError(
            f"The input `{name}` must have two dimensions. For a stack of tables, name "
            "their two axes, as in axes=(1, 2)."
        )
    if axes is not None and np.shape(axes) != (2,):
        raise ValueError(f"`axes` must name two axes, such as (1, 2), not {axes!r}.")
    labels = held.labels or (None,) * len(shape)
    layout = Layout(shape, category_axes(axes, len(shape), "axes"), labels, axes)
    table_shape = [shape[axis] for axis in layout.axes]
    if not prod(table_shape):
        raise ValueError(f"`{name}` must have at least one row and one column.")
    rows = layout.rows(held.values)
    if np.isnan(rows).any():
        raise ValueError(
            f"`{name}` has a missing count{layout.where(np.isnan(rows).any(axis=1))}. "
            "If it comes from joining tallies, one of which lacks a class, fill it "
            "with 0, as by .fillna(0), or pass the tallies in a list."
        )
    check_counts(rows, name, layout.where)
    if held.axes:
        tallies.warn_if_totalled(held, layout.axes)
    rows, is_fractional = rounded(rows, held.dtype)
    return Crosstabs(name, rows.reshape(-1, *table_shape), is_fractional, layout)


def _read(given: Any, name: str) -> Held:
    if type(given) is np.ndarray:
        return read(given, name, "raise")
    if isinstance(given, Mapping) and not sparse.issparse(given):
        if any(hasattr(value, "__len__") for value in given.values()):
            return _stacked(list(given.values()), name, Axis(list(given)))
    elif isinstance(given, list | tuple) and any(map(_may_have_labels, given[:2])):
        return _stacked(list(given), name, UNNAMED)
    frame = as_frame(given)
    places = list(range(len(frame.names))) if frame else []
    if frame and len(places) > 1 and all(map(frame.holds_labels, places)):
        raw = frame.axis_of(places)  # one row for each observation
        tally = Counter(raw.labels)
        if any(MISSING in key_of(label) for label in tally):  # type: ignore[operator]
            raise ValueError(
                f"`{name}` has missing labels. Drop those rows, or give them a label."
            )
        held = read(tally, name)
        return _unstacked(held._replace(axes=(raw._replace(labels=list(tally)),)))
    held = read(given, name, "raise")
    labels = held.labels[0] if len(held.axes) == 1 else None
    lengths = {len(x) if type(x) is tuple else 0 for x in labels or ()}
    return _unstacked(held) if len(lengths) == 1 and lengths != {0} else held


def _may_have_labels(part: Any) -> bool:
    if isinstance(part, list | tuple | np.ndarray):
        return holds_labels(part)
    return hasattr(part, "__len__") and not isinstance(part, str | bytes)


def _in_order(labels: list[Hashable], levels: list[Hashable] | None) -> list[Hashable]:
    """Return the distinct labels by their declared levels, or sorted if they can be."""
    distinct: list[Any] = list({key_of(label): label for label in labels}.values())
    try:
        return sorted(distinct, key=levels.index if levels else None)
    except (TypeError, ValueError):
        return distinct


def _places(labels: list[Hashable], among: list[Hashable]) -> list[int]:
    places = {key_of(label): place for place, label in enumerate(among)}
    return [places[key_of(label)] for label in labels]


def _unstacked(tally: Held) -> Held:
    """Return a tally with several keys as a table with an axis for each."""
    (axis,) = tally.axes
    _refuse_repeats(tally)
    keys: Any = [list(key) for key in zip(*axis.labels or (), strict=True)]  # type: ignore[call-overload]
    levels = axis.levels if len(axis.levels) == len(keys) else [None] * len(keys)
    labels = list(map(_in_order, keys, levels))
    values = np.zeros([len(own) for own in labels])
    values[tuple(map(_places, keys, labels))] = tally.values
    return tally._replace(values=values, axes=tuple(map(Axis, labels)))


def _stacked(parts: list[Any], name: str, rows: Axis) -> Held:
    """Return samples as the rows of a table, aligned by label if they all have them."""
    samples = [read(part, name, "raise") for part in parts]
    axes = [x.axes[0] if x.values.ndim == 1 and x.axes else UNNAMED for x in samples]
    is_labelled = [
        x.labels is not None
        and (x.origin is not Origin.FIXED or any(x.levels) or x.keys)
        for x in axes
    ]
    if not any(is_labelled):
        if len({sample.values.shape for sample in samples}) > 1:
            raise ValueError(
                f"`{name}` has rows of different lengths. Pass a count for each "
                "class, or if these are raw samples, a Counter of each."
            )
        held = read([sample.values for sample in samples], name)
        return held._replace(axes=(rows, *[UNNAMED] * (held.values.ndim - 1)))
    if any(axis.labels is None for axis in axes):
        raise ValueError(
            f"Only some of the samples in `{name}` are tallies with labels, so they "
            "cannot be aligned. Label them all, or none."
        )
    each = [labels_like(axis, axes[0]) or [] for axis in axes]
    every = [label for labels in each for label in labels]
    if all(map(holds_labels, parts)) and len({len(part) for part in parts}) == 1:
        warn_accuracy(
            f"`{name}` holds columns of raw labels, which are read as samples to "
            "compare. If they are variables of the same rows, pass them as one frame. "
            "If they are samples, pass a Counter of each."
        )
    classes = list({key_of(label): label for label in every}.values())
    if any(axis.origin in (Origin.TALLIED, Origin.SORTED) for axis in axes):
        classes = _in_order(every, axes[0].levels[0] if axes[0].levels else None)
    values = np.zeros((len(samples), len(classes)))
    for row, sample, labels in zip(values, samples, each, strict=True):
        _refuse_repeats(sample)
        row[_places(labels, classes)] = sample.values
    return Held(name, values, values.dtype, axes=(rows, Axis(classes)))


def _refuse_repeats(tally: Held) -> None:
    if repeats_a_label(tally.labels[0] or []):
        raise ValueError(
            f"`{tally.name}` repeats a label. Add up the repeated entries."
        )
