"""One argument, as everything after `containers.read` sees it."""

from collections.abc import Hashable
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from corrchi2._typing import Array, DType, Values

MISSING = object()


class Origin(Enum):
    """Who chose the categories along an axis, and their order."""

    FIXED = auto()  # an array has every category in its place, as do declared levels
    WRITTEN = auto()  # a dict may have been written by hand
    COLUMN = auto()  # a column of a frame may keep the numbers of its rows
    INDEXED = auto()  # any other Series may be either, or a tally
    TALLIED = auto()  # the data did
    SORTED = auto()  # we did, by sorting raw labels that came in another order


class Axis(NamedTuple):
    """What a container says of one axis. With several keys, labels are tuples."""

    labels: list[Hashable] | None = None
    keys: tuple[Hashable, ...] = ()  # the names of a dimension or of label columns
    levels: tuple[list[Hashable] | None, ...] = ()  # those declared for each key
    origin: Origin = Origin.FIXED


UNNAMED = Axis()


class Held(NamedTuple):
    """Numbers, with what else their container says of them."""

    name: str
    values: Array  # nan where masked; it may be the caller's own array
    dtype: DType
    mask: Values = None
    axes: tuple[Axis, ...] = ()  # one for each dimension, or none
    doubt: str = ""  # another reading of a batch, as a tally

    @property
    def labels(self) -> tuple[list[Hashable] | None, ...]:
        return tuple(axis.labels for axis in self.axes)

    @property
    def is_labelled(self) -> bool:
        return any(axis.labels is not None for axis in self.axes)


def key_of(label: Any) -> Hashable:
    """Return what a label is compared by: nan, NA, NaT and None are all one."""
    if type(label) is tuple:
        return tuple(map(key_of, label))
    same = label == label  # NA answers with itself
    is_missing = label is None or not (same is True or same is np.True_)
    return MISSING if is_missing else label


def repeats_a_label(labels: list[Hashable]) -> bool:
    return len(set(map(key_of, labels))) < len(labels)


def are_row_numbers(labels: list[Hashable] | None) -> bool:
    """Tell whether the labels are 0, 1, 2, ... in some order."""
    if labels is None or not all(type(label) is int for label in labels):
        return False
    return set(labels) == set(range(len(labels)))
