"""Every use of `axis`: from the caller's shapes to one table a row, and back."""

from collections.abc import Callable, Hashable
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from corrchi2._input.check.alignment import COUNT_FIRST, align, may_be_raw, orient
from corrchi2._input.doubt import misreadings, order
from corrchi2._input.forms import UNNAMED, Argument, key_of
from corrchi2._input.plain import brief
from corrchi2._typing import Array, Integers, Mask, Values
from corrchi2._warnings import warn_accuracy

# NumPy sums many rows up to this long several times faster when it can go by columns.
_SHORT_ROW = 32

# Says which table or null of a batch the first true entry of a mask is in.
Where = Callable[[Values], str]


def nowhere(mask: Mask | bool) -> str:
    return ""


class Layout(NamedTuple):
    """The broadcast shape of the arguments, and which axes run over categories."""

    shape: tuple[int, ...]
    axes: tuple[int, ...]
    labels: tuple[list[Hashable] | None, ...]  # by axis
    axis: Any  # as it was given, since SciPy keeps a negative one counted from the end
    keys: tuple[tuple[Hashable, ...], ...] = ()  # by axis: the names of its variables

    @property
    def notes(self) -> dict[str, Any]:
        """What a result keeps of its axes, for its residuals and its summary."""
        keys = [self.keys[axis] if self.keys else () for axis in self.axes]
        return {
            "_axes": self.axes,
            "_names": [own[0] if len(own) == 1 else own or "" for own in keys],
            "_batch_labels": [self.labels[axis] for axis in self.batch_axes],
        }

    @property
    def batch_axes(self) -> list[int]:
        return [axis for axis in range(len(self.shape)) if axis not in self.axes]

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in self.batch_axes)

    @property
    def category_labels(self) -> list[Hashable] | None:
        """The categories' labels, which are tuples if they span several axes."""
        named = [labels for axis in self.axes if (labels := self.labels[axis])]
        if len(named) < len(self.axes):
            return None
        return named[0] if len(named) == 1 else list(product(*named))

    def rows(self, values: Values, may_share: bool = False) -> Values:
        """Return a row for each table, or with `may_share` one if all are equal."""
        shape = self.shape
        batch = self.batch_axes
        own = (1,) * (len(shape) - values.ndim) + values.shape
        if may_share and all(own[axis] == 1 for axis in batch):
            shape = tuple(
                1 if axis in batch else size for axis, size in enumerate(shape)
            )
        k = prod(shape[axis] for axis in self.axes)
        if may_share and values.ndim == 0:
            return values.reshape(1, 1).repeat(k, axis=1)
        values = values.reshape(own) if own == shape else np.broadcast_to(values, shape)
        rows = values.transpose(*batch, *self.axes).reshape(-1, k)
        return np.asfortranarray(rows) if k <= _SHORT_ROW else rows

    def cells(self, rows: Array | Integers) -> Values:
        """Return an array that has one table in each row, in the caller's shape."""
        order = [*self.batch_axes, *self.axes]
        cells = rows.reshape([self.shape[axis] for axis in order])
        return cells.transpose([order.index(axis) for axis in range(len(order))])

    def where(self, mask: Values, rows: Values = None) -> str:
        """Return words such as " in table 3" for the first table that a mask picks."""
        is_shared = rows is None and np.size(mask) != prod(self.batch_shape)
        if is_shared or not self.batch_axes:
            return ""
        first = np.argmax(mask) if rows is None else rows[np.argmax(mask)]
        index = np.unravel_index(first, self.batch_shape)
        names = [
            f"{place} ({brief(labels[place])})"
            if labels and key_of(labels[place]) != place
            else str(place)
            for axis, place in zip(self.batch_axes, map(int, index), strict=True)
            for labels in [self.labels[axis]]
        ]
        return (
            f" in table {names[0] if len(names) == 1 else '[' + ', '.join(names) + ']'}"
        )


def lay_out(
    counts: Argument, null: Argument | None, axis: Any
) -> tuple[Argument, Argument, Layout]:
    """Return the counts and their null, aligned to broadcast to the layout."""
    if counts.values.ndim == 0:
        counts = counts._replace(values=counts.values.reshape(1), axes=())
    shape = counts.values.shape
    if null is None:
        order.warn_if_incomplete(counts, category_axes(axis, len(shape)))
        null = Argument("p", np.ones(()), np.dtype(float))
    else:
        _check_null_frame(null, counts)
        if counts.axes and null.axes:
            is_within = null.values.ndim <= len(shape)
            null = orient(
                null, counts, category_axes(axis, len(shape)) if is_within else ()
            )
        is_aligned = counts.is_labelled and null.is_labelled
        if is_aligned:
            counts, null = align(counts, null, category_axes(axis, len(shape)))
            shape = counts.values.shape
        elif null.values.size in shape:
            order.warn_if_shuffled(counts, null)
            order.warn_if_shuffled(null, counts)
        # Like SciPy's, plain expected counts broadcast from the last axis.
        is_one_table = is_aligned and null.values.ndim < len(shape)
        if is_one_table or (null.name == "p" and null.values.ndim <= 1):
            null = _along_categories(null, counts, axis)
        if null.values.shape != shape:
            shape = _broadcast(counts, null)

    labels = zip(
        *(_labels_in(argument, shape) for argument in (counts, null)), strict=True
    )
    axes = category_axes(axis, len(shape))
    keys = tuple(x.keys for x in counts.axes) if len(counts.axes) == len(shape) else ()
    layout = Layout(shape, axes, tuple(x or y for x, y in labels), axis, keys)
    if counts.values.ndim == len(shape) and (counts.axes or counts.source):
        misreadings.warn_of_one_way_reading(counts, null, axes)
    k = prod(shape[axis] for axis in axes)
    if not k:
        raise ValueError(
            "`f_obs` has no categories along `axis`. Pass at least one count."
        )
    if k == 1 < prod(shape):
        warn_accuracy(
            f"`f_obs` of shape {shape} has one category along axis={axis}, so each "
            f"count is a table of its own. Pass axis={shape.index(max(shape))} to "
            "compare them."
        )
    return counts, null, layout


def _check_null_frame(null: Argument, counts: Argument) -> None:
    """Refuse or doubt a frame of two numeric columns as the null of a single table."""
    frame = null.source
    if not frame or frame.is_flat or counts.values.ndim > 1:
        return
    if null.values.shape[1:] != (2,) or null.axes[0].keys or null.axes[1].keys:
        return
    if counts.values.size == 2 and not counts.is_labelled:
        misreadings.warn_of_null_frame(null)
    else:
        first, second = (column.name for column in frame.numbers)
        raise ValueError(
            f"`{null.name}` has two columns of numbers, but `{counts.name}` is one "
            f"table. If {brief(first)} holds the categories, pass "
            f"dict(zip(frame[{brief(first)}], frame[{brief(second)}])). If not, pass "
            "one column."
        )


def _broadcast(counts: Argument, null: Argument) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(counts.values.shape, null.values.shape)
    except ValueError as error:
        shape = counts.values.shape
        size = null.values.size
        fits = null.values.ndim == 1 and size in shape
        remedy = f", or pass it as `p` with axis={shape.index(size)}" if fits else ""
        if null.axes and may_be_raw(counts, null.labels[0]):
            remedy = f", or {COUNT_FIRST}"
        raise ValueError(
            f"`f_obs` of shape {counts.values.shape} does not broadcast with "
            f"`{null.name}` of shape {null.values.shape}. Give both the same "
            f"categories along `axis`{remedy}."
        ) from error


def _labels_in(
    argument: Argument, shape: tuple[int, ...]
) -> list[list[Hashable] | None]:
    """Return the labels along each axis of the broadcast shape."""
    labels = [None] * (len(shape) - len(argument.labels)) + list(argument.labels)
    return [
        x if x and len(x) == size else None
        for x, size in zip(labels, shape, strict=True)
    ]


def _along_categories(null: Argument, counts: Argument, axis: Any) -> Argument:
    """Lay one null along the category axes, wherever those are."""
    shape = counts.values.shape
    axes = category_axes(axis, len(shape))
    target = [size if i in axes else 1 for i, size in enumerate(shape)]
    if prod(target) != null.values.size:
        remedy = (
            f"give `{null.name}` labels too" if counts.is_labelled else "change `axis`"
        )
        if null.values.size in shape:
            remedy = f"axis={shape.index(null.values.size)}, which it fits"
        if null.axes and may_be_raw(counts, null.labels[0]):
            remedy = COUNT_FIRST
        raise ValueError(
            f"`{null.name}` has {null.values.size} entries, but `f_obs` has "
            f"{prod(target)} categories along axis={axis}. Pass one entry for each, or "
            f"{remedy}."
        )
    named = (
        dict(zip(axes, null.axes, strict=True)) if len(axes) == len(null.axes) else {}
    )
    return null._replace(
        values=null.values.reshape(target),
        mask=None if null.mask is None else null.mask.reshape(target),
        axes=tuple(named.get(place, UNNAMED) for place in range(len(shape))),
    )


def category_axes(axis: Any, ndim: int, name: str = "axis") -> tuple[int, ...]:
    """Return `axis`, which may be None or a tuple, as sorted non-negative axes."""
    if type(axis) is int and -ndim <= axis < ndim:
        return (axis % ndim,)
    axes = np.arange(ndim) if axis is None else np.atleast_1d(axis)
    if axes.dtype.kind not in "iu" or axes.ndim > 1:
        raise ValueError(
            f"`{name}` must be an integer, a tuple of them or None, not {brief(axis)}."
        )
    try:
        np.empty((0,) * ndim).sum(axis=tuple(axes.tolist()))
    except ValueError as error:  # whose class and words SciPy's users may catch
        raise type(error)(
            f"`{name}` is {brief(axis)}, but the counts were read with {ndim} "
            f"dimensions: {error}. Name distinct axes from 0 to {ndim - 1}, or for a "
            "stack of tables pass an array, a list or a dict of them."
        ) from None
    return tuple(sorted((axes % ndim).tolist()))
