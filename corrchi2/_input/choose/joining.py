"""Frequency tables joined by their labels: several samples, or several keys."""

from collections import Counter
from collections.abc import Hashable, Sequence
from math import prod
from operator import itemgetter
from typing import Any

import numpy as np

from corrchi2._input.choose import numerals
from corrchi2._input.choose.assembly import as_counts, assemble
from corrchi2._input.forms import (
    UNNAMED,
    Argument,
    Axis,
    Frame,
    Origin,
    Part,
    Samples,
    is_in_row_order,
    key_of,
    labels_like,
    may_be_a_slice,
    repeats_a_label,
)
from corrchi2._input.guesses import guess, guess_position
from corrchi2._input.plain import refuse_unlike_tables
from corrchi2._warnings import warn_accuracy

# Crossed labels make a full array, at about 40 bytes a cell. One of many axes is nearly
# all empty by then, and was more probably meant as tests of pairs.
_MAX_CELLS = 10**8
_MAX_CELLS_OF_MANY_AXES = 5 * 10**6
_MAX_CELLS_IN_STRATA = 10**7


def unstacked(argument: Argument) -> Argument:
    """Return a frequency table that has several keys with an axis for each key."""
    axis = argument.axes[0]
    lengths = {len(x) if type(x) is tuple else 0 for x in axis.labels or ()}
    if argument.values.shape[1:] not in ((), (1,)) or len(lengths) != 1 or 0 in lengths:
        return argument
    _refuse_repeats(argument)
    keys: Any = [list(key) for key in zip(*axis.labels or (), strict=True)]  # type: ignore[call-overload]
    levels = axis.levels if len(axis.levels) == len(keys) else [None] * len(keys)
    labels = list(map(_in_order, keys, levels))
    shape = [len(own) for own in labels]
    _refuse_too_many_cells(shape, argument.name)
    values = np.zeros(shape)
    values[tuple(map(_places, keys, labels))] = argument.values.ravel()
    axes = tuple(Axis(own, axis.keys[i : i + 1]) for i, own in enumerate(labels))
    return argument._replace(values=values, axes=axes)


def crossed(argument: Argument, place: int, merged: list[Hashable]) -> Argument:
    """Return counts in which an axis that has several keys is an axis for each.

    The `merged` keys share one axis, which holds only the combinations that occur.
    """
    axis = argument.axes[place]
    together = [i for i, key in enumerate(axis.keys) if key in merged]
    groups = [[i] for i in range(len(axis.keys)) if i not in together]
    groups = sorted([*groups, together] if together else groups)
    if len(groups) < 2:
        return argument
    labels: Any = axis.labels
    _refuse_repeats(argument._replace(axes=(axis,)))
    axes, places = [], []
    for group in groups:
        own = list(map(itemgetter(*group), labels))
        levels = axis.levels[group[0]] if len(group) == 1 and axis.levels else None
        # A frequency table is put in order, but the rows of a crosstab keep theirs.
        is_flat = argument.values.ndim == 1
        distinct = _in_order(own, levels) if is_flat else _distinct(own)
        axes.append(Axis(distinct, tuple(axis.keys[i] for i in group)))
        places.append(_places(own, distinct))
    old = argument.values.shape
    shape = [*old[:place], *(len(x.labels or ()) for x in axes), *old[place + 1 :]]
    if prod(shape) > _MAX_CELLS_IN_STRATA:
        raise ValueError(
            f"The labels in `{argument.name}` cross to more than "
            f"{_MAX_CELLS_IN_STRATA:,} cells in all strata. Pass only the two columns "
            "to test and those in `strata`, or merge rare labels."
        )
    values = np.zeros(shape)
    values[(slice(None),) * place + tuple(places)] = argument.values
    axes = [*argument.axes[:place], *axes, *argument.axes[place + 1 :]]
    return argument._replace(values=values, axes=tuple(axes))


def aligned(tables: list[Argument], side: int) -> tuple[Axis, list[Sequence[int]]]:
    """Return the rows or the columns of several tables, and each one's places there."""
    axes = [table.axes[side] if table.axes else UNNAMED for table in tables]
    each = [axis.labels for axis in axes if axis.labels is not None]
    if not each:
        return UNNAMED, [range(table.values.shape[side]) for table in tables]
    if len(each) < len(axes) or any(map(repeats_a_label, each)):
        raise ValueError(
            f"The tables in `{tables[0].name}` cannot be aligned, since only some have "
            "labels, or one repeats a label. Give each distinct labels, or pass arrays."
        )
    labels = _distinct([*max(each, key=len), *(x for own in each for x in own)])
    if len(labels) > max(map(len, each)):
        labels = _in_order(labels, None)
    return Axis(labels, axes[0].keys), [_places(own, labels) for own in each]


def _refuse_too_many_cells(shape: list[int], name: str) -> None:
    most = _MAX_CELLS if len(shape) == 2 else _MAX_CELLS_OF_MANY_AXES
    if prod(shape) > most:
        raise ValueError(
            f"`{name}` has {len(shape)} columns of labels, which cross to a table of "
            f"more than {most:,} cells. Test pairs of columns, as in frame[[a, b]], or "
            "merge rare labels."
        )


def stacked(given: Samples, name: str, nan_policy: str, is_two_way: bool) -> Argument:
    """Return samples as the rows of a table, aligned by label if they have labels."""
    parts = given.parts
    _refuse_rows_of_text(parts, name)
    read = as_counts if is_two_way else assemble
    samples = [read(part.found, name, nan_policy, False) for part in parts]
    axes = [x.axes[0] if x.values.ndim == 1 and x.axes else UNNAMED for x in samples]
    are_raw = [part.observations is not None for part in parts]
    are_series = all(part.is_series for part in parts)
    if not any(are_raw) and _go_by_position(samples, axes, is_two_way, are_series):
        table = _by_position(samples, given.rows)
        return table._replace(source=given.source)
    lacks_labels = any(axis.labels is None for axis in axes)
    has_row_numbers = (x.is_numbered and x.origin is not Origin.COUNTED for x in axes)
    if lacks_labels or (any(are_raw) and any(has_row_numbers)):
        raise ValueError(
            f"Only some of the samples in `{name}` have labels, so they cannot be "
            "aligned. Label them all, or none. For two columns of raw observations, "
            "pass scipy.stats.contingency.crosstab(x, y)."
        )
    if all(are_raw) and len({part.observations for part in parts}) == 1:
        warn_accuracy(
            f"`{name}` holds columns of raw labels, which are read as samples to "
            "compare. If they are variables of the same rows, pass them as one frame, "
            "or as scipy.stats.contingency.crosstab(x, y). If they are samples, pass "
            "[Counter(x), Counter(y)]. If they are counts, convert them to numbers."
        )
    each = [labels_like(axis, axes[0]) or [] for axis in axes]
    if not all(are_raw) and _has_disjoint_labels(each):
        guess(
            f"A sample in `{name}` shares no label with the others, and gets a count "
            "of 0 for all of theirs",
            "If that is right, pass pd.DataFrame(samples).fillna(0). If the categories "
            "are the same, give them the same labels. If these are raw observations, "
            "pass a Counter of each",
            is_proved=False,
        )
    else:
        _warn_of_row_numbers(samples, axes)
    return _by_label(samples, axes, each, given.rows, is_two_way)


def _refuse_rows_of_text(parts: list[Part], name: str) -> None:
    """Raise for raw samples that would be counts as text, were they a frame."""
    if len({part.observations for part in parts}) > 1 or not parts[0].observations:
        return
    frames = (part.found for part in parts if isinstance(part.found, Frame))
    columns = [frame.columns[0] for frame in frames]
    numerals.refuse_counts_as_text(Frame(columns, is_flat=True), name)


def _by_position(samples: list[Argument], rows: Axis) -> Argument:
    name = samples[0].name
    shapes = [sample.values.shape for sample in samples]
    refuse_unlike_tables(shapes, name)
    if len(set(shapes)) > 1:
        raise ValueError(
            f"`{name}` has rows of different lengths. Pass a count for each category, "
            "or if these are raw samples, a Counter of each."
        )
    values = np.array([sample.values.astype(sample.dtype) for sample in samples])
    return Argument.of(name, values, rows, *[UNNAMED] * (values.ndim - 1))


def _by_label(
    samples: list[Argument],
    axes: list[Axis],
    each: list[list[Hashable]],
    rows: Axis,
    is_two_way: bool,
) -> Argument:
    labels = _distinct([label for own in each for label in own])
    is_from_data = any(axis.origin in (Origin.COUNTED, Origin.SORTED) for axis in axes)
    if is_from_data and (is_two_way or any(own != labels for own in each)):
        labels = _in_order(labels, axes[0].levels[0] if axes[0].levels else None)
    values = np.zeros((len(samples), len(labels)))
    for row, sample, own in zip(values, samples, each, strict=True):
        _refuse_repeats(sample)
        row[_places(own, labels)] = sample.values
    keys = axes[0].keys if len({axis.keys for axis in axes}) == 1 else ()
    return Argument.of(samples[0].name, values, rows, Axis(labels, keys))


def _go_by_position(
    samples: list[Argument], axes: list[Axis], is_two_way: bool, are_series: bool
) -> bool:
    """Tell whether the samples are matched by position. To ignore labels is a guess."""
    labelled = [axis for axis in axes if axis.labels is not None]
    keys = [list(map(key_of, axis.labels or ())) for axis in labelled]
    are_same = all(own == keys[0] for own in keys)
    if len(labelled) < len(axes):
        # Like SciPy, a one-way test takes a Series beside a plain list.
        by_position = not is_two_way or all(axis.is_numbered for axis in labelled)
    elif are_same:
        are_plain = all(x.is_numbered and x.origin is Origin.FIXED for x in axes)
        by_position = are_plain or repeats_a_label(keys[0])
    elif len(set(map(len, keys))) > 1 or not _are_disjoint(keys):
        by_position = False
    elif all(axis.is_numbered for axis in axes):
        by_position = _are_slices(axes)
    else:
        by_position = are_series and not is_two_way
    if by_position and len({sample.values.shape for sample in samples}) == 1:
        guess_position(f"The samples in `{samples[0].name}`", is_proved=are_same)
    return by_position


def _are_disjoint(each: list[list[Hashable]]) -> bool:
    return len(set().union(*each)) == sum(len(set(own)) for own in each)


def _are_slices(axes: list[Axis]) -> bool:
    """Tell whether disjoint integer indexes more probably number rows than values."""
    if not any(axis.origin is Origin.COUNTED for axis in axes):
        return True
    has_first_row = any(0 in (axis.labels or ()) for axis in axes)
    return has_first_row and all(map(may_be_a_slice, axes))


def _has_disjoint_labels(each: list[list[Hashable]]) -> bool:
    """Tell whether a sample has labels, but none that another sample has."""
    sets = [set(map(key_of, own)) for own in each if own]
    uses = Counter(key for own in sets for key in own)
    disjoint = [own for own in sets if all(uses[key] == 1 for key in own)]
    # Among many samples, one may well hold a single rare label.
    is_telling = len(disjoint) == len(sets) or any(len(own) > 1 for own in disjoint)
    return len(sets) > 1 and is_telling


def _warn_of_row_numbers(samples: list[Argument], axes: list[Axis]) -> None:
    """Warn if zeros are about to be filled in for what may be the numbers of rows."""
    if not all(axis.is_numbered and axis.origin is not Origin.COUNTED for axis in axes):
        return
    indexes = {frozenset(axis.labels or ()) for axis in axes}
    could_go_by_position = len(set(map(len, indexes))) == 1
    may_be_raw_samples = all(map(is_in_row_order, axes))
    if len(indexes) > 1 and (could_go_by_position or may_be_raw_samples):
        warn_accuracy(
            f"The Series in `{samples[0].name}` are aligned by their indexes, which "
            "may only number their rows. To keep this match, pass .to_dict() of each. "
            "To match by position, pass .to_numpy() of each. If they are raw "
            "observations, pass a Counter of each."
        )


def _distinct(labels: list[Hashable]) -> list[Any]:
    return list({key_of(label): label for label in labels}.values())


def _in_order(labels: list[Hashable], levels: list[Hashable] | None) -> list[Hashable]:
    """Return the distinct labels by their declared levels, or sorted if they can be."""
    distinct = _distinct(labels)
    try:
        return sorted(distinct, key=levels.index if levels else None)
    except (TypeError, ValueError):
        return distinct


def _places(labels: list[Hashable], among: list[Hashable]) -> list[int]:
    places = {key_of(label): place for place, label in enumerate(among)}
    return [places[key_of(label)] for label in labels]


def _refuse_repeats(argument: Argument) -> None:
    if repeats_a_label(argument.labels[0] or []):
        raise ValueError(
            f"`{argument.name}` repeats a label. Add up the repeated entries."
        )
