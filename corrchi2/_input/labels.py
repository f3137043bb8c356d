"""Alignment of labelled counts with a labelled null."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from corrchi2._input.containers import Held

_MISSING = object()


def align(counts: Held, null: Held, axes: tuple[int, ...]) -> tuple[Held, Held]:
    """Return both in the order of `counts`, whose categories lie along `axes`.

    Categories that `counts` lacks follow, with a count of 0.
    """
    null = _oriented(null, counts)
    if counts.values.ndim == null.values.ndim:
        pairs = [(axis, axis) for axis in range(counts.values.ndim)]
    elif null.values.ndim == len(axes):
        pairs = [(axis, place) for place, axis in enumerate(axes)]
    else:
        raise ValueError(
            f"The labels of `{null.name}` cannot be matched with those of "
            f"`{counts.name}` along `axis`. Give both the same number of axes, or pass "
            "plain arrays."
        )
    for our_axis, their_axis in pairs:
        ours, theirs = counts.labels[our_axis], null.labels[their_axis]
        if ours is None or theirs is None:
            continue
        places = _places(counts, our_axis, null, their_axis)
        if our_axis not in axes:
            # Tables named "observed" and "expected" go together by position.
            if all(place is None for place in places) or len(theirs) == 1:
                continue
            _refuse_unknown([x is None for x in places], ours, counts, null)
            null = _taken(null, their_axis, places, ours)
            continue
        others = tuple(axis for axis in range(counts.values.ndim) if axis != our_axis)
        is_used = (counts.values != 0).any(axis=others)
        _refuse_unknown(is_used & [x is None for x in places], ours, counts, null)
        unseen = sorted(set(range(len(theirs))) - set(places))
        labels = ours + [theirs[place] for place in unseen]
        null = _taken(null, their_axis, [*places, *unseen], labels)
        counts = _taken(
            counts, our_axis, [*range(len(ours)), *[None] * len(unseen)], labels
        )
    return counts, null


def _oriented(null: Held, counts: Held) -> Held:
    """Return the null with its axes in the order of the counts', and no spare one."""
    order = list(range(null.values.ndim))
    if null.dims and set(null.dims) <= set(counts.dims):
        order.sort(key=lambda axis: counts.dims.index(null.dims[axis]))
    elif len(order) == counts.values.ndim + 1 and null.values.shape[-1] == 1:
        return null._replace(values=null.values[..., 0], labels=null.labels[:-1])
    labels = tuple(null.labels[axis] for axis in order)
    return null._replace(values=null.values.transpose(order), labels=labels)


def _key(label: Any) -> Hashable:
    """Return what a label is compared by: nan, NA, NaT and None are all one."""
    if type(label) is tuple:
        return tuple(map(_key, label))
    same = label == label  # NA answers with itself
    is_missing = label is None or not (same is True or same is np.True_)
    return _MISSING if is_missing else label


def _places(
    counts: Held, our_axis: int, null: Held, their_axis: int
) -> list[int | None]:
    """Return the place in the null of each label of the counts, if it has one."""
    ours, theirs = (
        [_key(label) for label in held.labels[axis] or ()]
        for held, axis in ((counts, our_axis), (null, their_axis))
    )
    if ours == theirs:
        return list(range(len(ours)))
    for keys, held in (ours, counts), (theirs, null):
        if len(set(keys)) < len(keys):
            raise ValueError(
                f"`{held.name}` repeats a label, so the two cannot be aligned. "
                "Add up the repeated entries, or pass plain arrays."
            )
    places = {key: place for place, key in enumerate(theirs)}
    return [places.get(key) for key in ours]


def _refuse_unknown(
    is_unknown: Any, labels: list[Hashable], counts: Held, null: Held
) -> None:
    if np.any(is_unknown):
        check = "the label" if counts.values.ndim == 1 else "the label and `axis`"
        raise ValueError(
            f"`{counts.name}` has the label {labels[np.argmax(is_unknown)]!r}, which "
            f"`{null.name}` lacks. Check {check}, or add it to `{null.name}` (with 0 "
            "if it is impossible)."
        )


def _taken(
    held: Held, axis: int, places: list[int | None], labels: list[Hashable]
) -> Held:
    """Return the entries at these places along an axis, with 0 for no place."""
    padded = np.insert(held.values, held.values.shape[axis], 0, axis=axis)
    values = padded.take([-1 if place is None else place for place in places], axis)
    named = (*held.labels[:axis], labels, *held.labels[axis + 1 :])
    return held._replace(values=values, labels=named)
