"""Warnings that categories may be missing, or out of order. None changes a value."""

import math
from collections.abc import Hashable
from itertools import pairwise, product
from numbers import Real
from typing import Any

import numpy as np

from corrchi2._input.forms import Argument, Axis, Origin, are_row_numbers, key_of
from corrchi2._input.plain import brief
from corrchi2._warnings import warn_accuracy

# If this many categories are expected to go unseen, it is an even bet that one has.
_EVEN_ODDS = math.log(2)


def warn_if_incomplete(table: Argument, axes: tuple[int, ...]) -> None:
    """Warn if a frequency table with no null hypothesis may lack some categories."""
    for axis in (table.axes[place] for place in axes if table.axes):
        if not (axis.levels and all(axis.levels)):
            if axis.origin is not Origin.FIXED:
                _warn_if_thin(table)
        elif unseen := _first_unseen(axis):
            warn_accuracy(
                f"`{table.name}` lacks the declared level {brief(unseen[0])}, which is "
                "left out of the test. To count it as 0, pass p=dict.fromkeys(levels, "
                "1) or the raw column. To leave it out, name only the others in `p`."
            )


def _first_unseen(axis: Axis) -> list[Hashable]:
    seen = set(map(key_of, axis.labels or ()))
    levels = [x or [] for x in axis.levels]
    declared = levels[0] if len(levels) == 1 else product(*levels)
    return next(([label] for label in declared if key_of(label) not in seen), [])


def _warn_if_thin(table: Argument) -> None:
    k = table.values.size
    n = table.values.sum()
    if not (table.values > 0).all():
        return
    # Were there one category more, would one probably have gone unseen?
    if k == 1 or (0 < k <= n and (k + 1) * (k / (k + 1)) ** n > _EVEN_ODDS):
        warn_accuracy(
            f"`{table.name}` names {k} {'category' if k == 1 else 'categories'} in "
            f"{n:g} observations. Any that went unseen is left out, which makes the "
            "p-value too large. Name them all, as in p=dict.fromkeys(categories, 1)."
        )


def warn_if_rows_are_aligned(
    counts: Argument, ours: int, null: Argument, theirs: int
) -> None:
    """Warn if two axes are about to be reordered by what may be mere row numbers."""
    both = counts.axes[ours], null.axes[theirs]
    is_plain = (are_row_numbers(x) and x.origin is not Origin.COUNTED for x in both)
    same_size = counts.values.shape[ours] == null.values.shape[theirs]
    if same_size and all(is_plain) and np.ptp(null.values) > 0:
        warn_accuracy(
            f"`{counts.name}` and `{null.name}` are aligned by their indexes, which "
            "look like row numbers in different orders. To match them by position, "
            "pass .to_numpy(). To keep this match, call sort_index() on both."
        )


def warn_if_shuffled(table: Argument, other: Argument) -> None:
    """Warn if a frequency table in a doubtful order is matched by position."""
    # Any order gives the same test if either side is the same for every category.
    if _is_shuffled(table) and np.ptp(other.values) > 0:
        first = ", ".join(f"{label!s:.40}" for label in (table.labels[0] or [])[:3])
        warn_accuracy(
            f"`{table.name}` is matched with `{other.name}` by position, but its order "
            f"({first}, ...) may come from the data. Give `{other.name}` labels too, "
            f"as in dict(zip(categories, {other.name})), or put `{table.name}` in "
            "order."
        )


def _is_shuffled(table: Argument) -> bool:
    """Tell whether the order along the first axis may come from the data."""
    if not table.axes or table.axes[0].origin is Origin.FIXED:
        return False
    axis = table.axes[0]
    labels = axis.labels or []
    direction = _direction(axis)
    if axis.origin is Origin.SORTED or direction > 0:
        return axis.origin is Origin.SORTED
    if axis.origin is Origin.COUNTED:
        return True
    # Names may be in any order on purpose, but numbers rise or fall.
    if not all(isinstance(label, Real) for label in labels):
        return False
    if direction < 0 or axis.origin is Origin.WRITTEN:
        return direction == 0 or axis.origin is Origin.INDEXED
    steps = np.diff(table.values, axis=0)
    is_ranked = bool((steps <= 0).all() or (steps >= 0).all())
    return is_ranked or not (axis.origin is Origin.COLUMN or are_row_numbers(axis))


def _direction(axis: Axis) -> int:
    """Return 1 if the labels rise, by their levels if any, and -1 if they fall."""
    ranks = [{level: i for i, level in enumerate(x or ())} for x in axis.levels]

    def place(label: Any) -> tuple[Any, ...]:
        parts = label if len(ranks) > 1 else (label,)
        return tuple(
            rank.get(part, len(rank)) if rank else part
            for part, rank in zip(parts, ranks or [{}], strict=True)
        )

    try:
        steps = {a < b for a, b in pairwise(map(place, axis.labels or ()))}
    except TypeError:
        return 0
    return 0 if len(steps) > 1 else -1 if False in steps else 1
