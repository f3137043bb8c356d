"""Alignment of counts with a null, wherever both sides have names."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from corrchi2._input.doubt.order import warn_if_rows_are_aligned
from corrchi2._input.forms import (
    UNNAMED,
    Argument,
    Axis,
    Origin,
    is_in_row_order,
    key_of,
    labels_like,
    may_be_a_slice,
    repeats_a_label,
)
from corrchi2._input.guesses import guess_position
from corrchi2._input.plain import brief

COUNT_FIRST = "if they are raw observations, count them first, as with Counter(x)"
# What xarray calls a dimension that was given no name.
_DEFAULT_DIMENSION = re.compile(r"dim_\d+")


def orient(null: Argument, counts: Argument, axes: tuple[int, ...]) -> Argument:
    """Return the null with each named axis where the counts have the same name."""
    ours, theirs = (
        [frozenset(x.keys) for x in argument.axes] for argument in (counts, null)
    )
    is_shared = [bool(keys) and ours.count(keys) == 1 for keys in theirs]
    if not _go_by_name(ours, theirs, is_shared):
        is_one_column = len(theirs) == len(ours) + 1 and null.values.shape[-1] == 1
        return (
            _rearranged(null, [*range(len(ours))], [len(ours)])
            if is_one_column
            else null
        )

    # The other axes go by position, from the last.
    spare = [axis for axis, shared in enumerate(is_shared) if not shared]
    sources: list[int | None] = []
    for keys in reversed(ours):
        is_named = keys and keys in theirs
        sources.insert(
            0, theirs.index(keys) if is_named else spare.pop() if spare else None
        )
    if null.name == "p" and any(sources[axis] is None for axis in axes):
        _refuse_for_axis(null, counts, ours.index(theirs[is_shared.index(True)]))
    if null.is_labelled and all(null.values.shape[axis] == 1 for axis in spare):
        return _rearranged(null, sources, dropped=spare)
    return _rearranged(null, [*spare, *sources], dropped=[])


def _go_by_name(ours: list[Any], theirs: list[Any], is_shared: list[bool]) -> bool:
    """Tell whether the names of the null's axes say where those axes belong."""
    names = (str(key) for keys in theirs for key in keys)
    are_defaults = len(theirs) < len(ours) and all(
        map(_DEFAULT_DIMENSION.fullmatch, names)
    )
    return any(is_shared) and not are_defaults and len({*theirs}) == len(theirs)


def _rearranged(
    null: Argument, sources: list[int | None], dropped: list[int]
) -> Argument:
    """Return the null with the axes listed, where None is a new axis of length 1."""
    values = null.values.transpose(*(x for x in sources if x is not None), *dropped)
    shape = [1 if axis is None else null.values.shape[axis] for axis in sources]
    named = tuple(UNNAMED if axis is None else null.axes[axis] for axis in sources)
    return null._replace(values=values.reshape(shape), axes=named)


def align(
    counts: Argument, null: Argument, axes: tuple[int, ...]
) -> tuple[Argument, Argument]:
    """Return both in the order of `counts`, whose categories lie along `axes`.

    Categories that `counts` lacks follow, with a count of 0.
    """
    if counts.values.ndim == null.values.ndim:
        pairs = [(axis, axis) for axis in range(counts.values.ndim)]
    elif null.values.ndim == len(axes):
        pairs = [(axis, place) for place, axis in enumerate(axes)]
        _refuse_if_another_axis_fits(null, counts, axes)
    else:
        raise ValueError(
            f"The labels of `{null.name}` cannot be matched with those of "
            f"`{counts.name}` along `axis`. Give both the same number of axes, or pass "
            "plain arrays."
        )
    for our_axis, their_axis in pairs:
        ours = counts.axes[our_axis].labels
        theirs = labels_like(null.axes[their_axis], counts.axes[our_axis])
        both = counts.axes[our_axis], null.axes[their_axis]
        if ours is None or theirs is None:
            continue
        if _number_other_rows(*both):
            names = f"`{counts.name}` and `{null.name}`"
            guess_position(names, is_proved=len(ours) == 1)
            continue
        places = _places(ours, theirs, counts.name, null.name)
        if places == list(range(len(theirs))):
            continue
        if our_axis not in axes:
            # Tables named "observed" and "expected" go together by position.
            if all(place is None for place in places) or len(theirs) == 1:
                continue
            _refuse_unknown([x is None for x in places], ours, theirs, counts, null)
            null = _taken(null, their_axis, places, ours)
            continue
        others = tuple(axis for axis in range(counts.values.ndim) if axis != our_axis)
        is_used = (counts.values != 0).any(axis=others)
        is_unknown = is_used & np.array([x is None for x in places], bool)
        _refuse_unknown(is_unknown, ours, theirs, counts, null)
        warn_if_rows_are_aligned(counts, our_axis, null, their_axis)
        unseen = sorted(set(range(len(theirs))) - set(places))
        labels = ours + [theirs[place] for place in unseen]
        null = _taken(null, their_axis, [*places, *unseen], labels)
        padded = [*range(len(ours)), *[None] * len(unseen)]
        counts = _taken(counts, our_axis, padded, labels)
    return counts, null


def _number_other_rows(*axes: Axis) -> bool:
    """Tell whether two indexes number different rows, as slices of one column do."""
    ours, theirs = (set(axis.labels or ()) for axis in axes)
    if ours == theirs or len(ours) != len(theirs) or not all(map(may_be_a_slice, axes)):
        return False
    are_columns = all(axis.origin is not Origin.INDEXED for axis in axes)
    return not ours & theirs or (are_columns and any(map(is_in_row_order, axes)))


def _places(
    ours: list[Hashable], theirs: list[Hashable], *names: str
) -> list[int | None]:
    """Return the position of each of our labels among theirs, or None."""
    our_keys, their_keys = ([*map(key_of, labels)] for labels in (ours, theirs))
    if our_keys == their_keys:
        return list(range(len(ours)))
    for labels, name in zip((ours, theirs), names, strict=True):
        if repeats_a_label(labels):
            raise ValueError(
                f"`{name}` repeats a label, so the two cannot be aligned. "
                "Add up the repeated entries, or pass plain arrays."
            )
    places = {key: place for place, key in enumerate(their_keys)}
    return [places.get(key) for key in our_keys]


def _refuse_if_another_axis_fits(
    null: Argument, counts: Argument, axes: tuple[int, ...]
) -> None:
    if len(axes) > 1 or null.labels[0] is None:
        return
    theirs = set(map(key_of, null.labels[0]))
    fits = [bool(x) and theirs.issuperset(map(key_of, x or ())) for x in counts.labels]
    ours = set(map(key_of, counts.labels[axes[0]] or ()))
    if any(fits) and not ours & theirs:
        _refuse_for_axis(null, counts, fits.index(True))


def _refuse_for_axis(null: Argument, counts: Argument, axis: int) -> None:
    raise ValueError(
        f"`{null.name}` names axis {axis} of `{counts.name}`, not the axis of the "
        f"categories. Pass axis={axis}, or check the labels."
    )


def _refuse_unknown(
    is_unknown: Any,
    ours: list[Hashable],
    theirs: list[Hashable],
    counts: Argument,
    null: Argument,
) -> None:
    if not np.any(is_unknown):
        return
    label = ours[np.argmax(is_unknown)]
    check = "the label" if counts.values.ndim == 1 else "the label and `axis`"
    remedy = f"Check {check}, or add it to `{null.name}` (with 0 if it is impossible)"
    if may_be_raw(counts, theirs):
        remedy = f"Its values are labels of `{null.name}`, so {COUNT_FIRST}"
    for twin in theirs:
        if _spelling(twin) == _spelling(label):
            remedy = f"It has {brief(twin)}, so give both the same type and spelling"
    raise ValueError(
        f"`{counts.name}` has the label {brief(label)}, which `{null.name}` lacks. "
        f"{remedy}."
    )


def may_be_raw(counts: Argument, labels: list[Hashable] | None) -> bool:
    """Tell whether a column of numbers holds only the labels of its null."""
    values = counts.values[~np.isnan(counts.values)]
    is_column = counts.values.size in counts.values.shape
    return is_column and set(values.tolist()) <= set(map(key_of, labels or ()))


def _spelling(label: Hashable) -> str:
    return str(label).strip().lower().removesuffix(".0")


def _taken(
    argument: Argument, axis: int, places: Sequence[int | None], labels: list[Hashable]
) -> Argument:
    """Return the entries at these places along an axis, with 0 for no place."""
    padded = np.insert(argument.values, argument.values.shape[axis], 0, axis=axis)
    values = padded.take([-1 if place is None else place for place in places], axis)
    named = argument.axes[axis]._replace(labels=labels)
    return argument._replace(
        values=values, axes=(*argument.axes[:axis], named, *argument.axes[axis + 1 :])
    )
