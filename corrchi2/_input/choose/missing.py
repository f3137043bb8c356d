"""The missing label of a frequency table, which ``nan_policy="omit"`` leaves out."""

from collections.abc import Hashable, Iterable
from itertools import compress

import numpy as np

from corrchi2._input.forms import Argument, Axis, is_missing


def has_a_missing_label(argument: Argument) -> bool:
    return any(any(map(is_missing, labels or ())) for labels in argument.labels)


def without_missing_labels(counts: Argument, axes: Iterable[int]) -> Argument:
    """Return the counts that the raw rows give, once those that lack a label go."""
    if not has_a_missing_label(counts):
        return counts
    for axis in axes:
        labels = counts.labels[axis]
        if labels is not None:
            counts = _kept(counts, axis, [not is_missing(label) for label in labels])
    if not counts.values.size:
        raise ValueError(
            f"`{counts.name}` has missing labels in every row. Give them a label, as "
            "with .fillna('missing'), or pass other columns."
        )
    return counts


def _kept(counts: Argument, axis: int, is_kept: list[bool]) -> Argument:
    axes: list[Axis] = list(counts.axes)
    labels: list[Hashable] = list(compress(axes[axis].labels or (), is_kept))
    axes[axis] = axes[axis]._replace(labels=labels)
    values = np.compress(is_kept, counts.values, axis)
    return counts._replace(values=values, axes=tuple(axes))
