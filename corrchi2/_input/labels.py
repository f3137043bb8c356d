"""Alignment of labelled counts with a labelled null."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from corrchi2._input.numbers import as_floats
from corrchi2._typing import Array


def _labels(values: Any) -> list[list[Any]]:
    """Return the labels along each axis of a dict, Series or DataFrame, else none."""
    if isinstance(values, Mapping):
        return [list(values)]
    return [list(axis) for axis in getattr(values, "axes", [])]


def align(f_obs: Any, null: Any, name: str, axis: Any) -> tuple[Array, Array, bool]:
    """Return both as arrays, matched by label if both have labels, and whether so.

    The order is that of `f_obs`. Categories that it lacks follow, with a count of 0.
    """
    observed, weights = as_floats(f_obs, "f_obs"), as_floats(null, name)
    ours, theirs = _labels(f_obs), _labels(null)
    if not (ours and theirs):
        return observed, weights, False
    category_axes = normalize_axes(axis, len(ours))
    if len(ours) == len(theirs):
        pairs = [(i, i) for i in range(len(ours))]
    elif len(theirs) == 1 and len(category_axes) == 1:
        pairs = [(category_axes[0], 0)]
    else:
        raise ValueError(
            f"The labels of `{name}` cannot be matched with those of `f_obs` along "
            f"axis={axis}. Give both the same number of axes, or pass plain arrays."
        )
    for our_axis, their_axis in pairs:
        order = _order(ours[our_axis], theirs[their_axis], name)
        weights = weights.take(order, axis=their_axis)
        padding = [(0, 0)] * observed.ndim
        padding[our_axis] = 0, len(order) - observed.shape[our_axis]
        observed = np.pad(observed, padding)
    return observed, weights, True


def _order(ours: list[Any], theirs: list[Any], name: str) -> list[int]:
    """Return the places in `theirs` of our labels, and then of its other ones."""
    if ours == theirs:
        return list(range(len(ours)))
    for labels, owner in (ours, "f_obs"), (theirs, name):
        if len(set(labels)) < len(labels):
            raise ValueError(
                f"`{owner}` repeats a label, so the two cannot be aligned. "
                "Add up the repeated entries, or pass plain arrays."
            )
    places = {label: place for place, label in enumerate(theirs)}
    if unknown := [label for label in ours if label not in places]:
        raise ValueError(
            f"`f_obs` has the label {unknown[0]!r}, which `{name}` lacks. Correct the "
            f"label, or add it to `{name}` (with 0 if it is impossible)."
        )
    return [places.pop(label) for label in ours] + list(places.values())


def normalize_axes(axis: Any, ndim: int) -> tuple[int, ...]:
    """Return `axis`, which may be None or a tuple, as sorted non-negative axes."""
    axes = np.arange(ndim) if axis is None else np.atleast_1d(axis)
    if axes.dtype.kind not in "iu" or axes.ndim > 1:
        raise ValueError(
            f"`axis` must be an integer, a tuple of them or None, not {axis!r}."
        )
    # NumPy raises its own errors for axes that are repeated or out of range.
    np.empty((0,) * ndim).sum(axis=tuple(axes.tolist()))
    return tuple(sorted((axes % ndim).tolist()))
