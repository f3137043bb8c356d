"""The plain forms of an argument: as columns, and once read, as an array."""

import datetime
from collections.abc import Hashable
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from corrchi2._typing import Array, DType, Mask, Values

MISSING = object()


class Origin(Enum):
    """Where the categories along an axis, and their order, came from."""

    FIXED = auto()  # an array or declared levels, with every category in its place
    WRITTEN = auto()  # a dict, which may have been written by hand
    COLUMN = auto()  # a column of a frame, whose index may be row numbers
    INDEXED = auto()  # any other Series, which may be either of those or counted
    COUNTED = auto()  # a frequency table, in the order that counting gave it
    SORTED = auto()  # raw labels, which we sorted into another order


class Axis(NamedTuple):
    """What a container says of one axis. With several keys, labels are tuples."""

    labels: list[Hashable] | None = None
    keys: tuple[Hashable, ...] = ()  # the names of a dimension or of label columns
    levels: tuple[list[Hashable] | None, ...] = ()  # those declared for each key
    origin: Origin = Origin.FIXED
    is_numbered: bool = False  # an unnamed index of integers, as row numbers are


UNNAMED = Axis()


class Column(NamedTuple):
    """Numbers, or for a column of labels each row's position in `labels`."""

    name: Hashable
    values: Values
    labels: list[Any] | None = None  # distinct, in order of appearance
    levels: list[Hashable] | None = None  # as declared by a categorical or an enum
    is_text: bool = False
    is_count: bool = False  # it has the type in which its library counts

    @classmethod
    def of_labels(cls, name: Hashable, entries: list[Any]) -> "Column":
        places = {label: place for place, label in enumerate(dict.fromkeys(entries))}
        return cls(name, np.fromiter(map(places.get, entries), np.intp), list(places))

    def as_labels(self) -> "Column":
        return self if self.labels else self.of_labels(self.name, self.values.tolist())

    @property
    def is_blank(self) -> Mask:
        """Which rows are missing or empty."""
        if self.labels is None:
            return np.isnan(self.values)
        is_blank = [key_of(label) in (MISSING, "") for label in self.labels]
        return np.array(is_blank, bool)[self.values]

    @property
    def distinct(self) -> int:
        return len(self.labels or np.unique(self.values))

    @property
    def repeats(self) -> bool:
        return self.distinct < len(self.values)


class Frame(NamedTuple):
    """Columns of one length. A Series or a dict is one column, and `is_flat`."""

    columns: list[Column]
    rows: Axis = UNNAMED
    header: Axis = UNNAMED
    is_flat: bool = False
    was_reset: bool = False  # the labels of its rows may have moved into a column

    @property
    def keys(self) -> list[Column]:
        return [column for column in self.columns if column.labels is not None]

    @property
    def numbers(self) -> list[Column]:
        return [column for column in self.columns if column.labels is None]

    @property
    def is_indexed(self) -> bool:
        return self.rows.labels is not None and not self.rows.is_numbered


class Argument(NamedTuple):
    """An argument's numbers, with the labels and the mask that its container had."""

    name: str
    values: Array  # nan where masked; it may be the caller's own array
    dtype: DType
    mask: Values = None
    axes: tuple[Axis, ...] = ()  # one for each dimension, or none
    source: Frame | None = None  # the columns that it came from, for the doubts

    @classmethod
    def of(cls, name: str, values: NDArray[Any], *axes: Axis) -> "Argument":
        return cls(name, values.astype(np.float64, copy=False), values.dtype, axes=axes)

    @property
    def labels(self) -> tuple[list[Hashable] | None, ...]:
        return tuple(axis.labels for axis in self.axes)

    @property
    def is_labelled(self) -> bool:
        return any(axis.labels is not None for axis in self.axes)


class Part(NamedTuple):
    """One of several samples."""

    found: Frame | Argument
    observations: int | None  # how many, if they are raw labels
    is_series: bool


class Samples(NamedTuple):
    """A list or a dict of samples, each of which becomes a row."""

    parts: list[Part]
    rows: Axis = UNNAMED
    source: Frame | None = None  # the same as columns, for the doubts


def key_of(label: Any) -> Hashable:
    """Return the key by which a label is compared. nan, NA, NaT and None share one."""
    if type(label) is tuple:
        return tuple(map(key_of, label))
    if isinstance(label, np.datetime64 | np.timedelta64):
        label = as_time(label)
    same = label == label  # NA answers with itself
    if label is None or not (same is True or same is np.True_):
        return MISSING
    if type(label) is datetime.date:  # which is the instant at which that day starts
        return datetime.datetime.combine(label, datetime.time())
    if getattr(label, "nanosecond", 0) and label.tzinfo is None:
        return label.to_datetime64()  # pandas and NumPy hash such an instant apart
    return label


def is_missing(label: Any) -> bool:
    """Tell whether a label is missing, or with several keys, any part of it."""
    key = key_of(label)
    return key is MISSING or (type(key) is tuple and MISSING in key)


def as_time(value: Any) -> Any:
    """Return a date or duration of NumPy as Python's, unless that would round it."""
    if not isinstance(value.item(), int):
        return value.item()
    coarse = value.astype(f"{value.dtype.kind}8[us]")
    return coarse.item() if coarse == value else value


def repeats_a_label(labels: list[Hashable]) -> bool:
    return len(set(map(key_of, labels))) < len(labels)


def are_row_numbers(axis: Axis) -> bool:
    """Tell whether an unnamed index holds 0, 1, 2, ... in some order."""
    labels = axis.labels or ()
    return axis.is_numbered and set(labels) == set(range(len(labels)))


def is_in_row_order(axis: Axis) -> bool:
    """Tell whether an unnamed index holds 0, 1, 2, ... in that order."""
    return axis.is_numbered and axis.labels == list(range(len(axis.labels or ())))


def may_be_a_slice(axis: Axis) -> bool:
    """Tell whether an index may number some of the rows of a longer column."""
    labels: Any = axis.labels
    if not axis.is_numbered:
        return False
    return axis.origin is not Origin.COUNTED or labels == sorted(labels)


def labels_like(axis: Axis, model: Axis) -> list[Hashable] | None:
    """Return the labels of an axis, with several keys in the order of the model's."""
    labels: Any = axis.labels
    if axis.keys == model.keys or {*axis.keys} != {*model.keys} or not labels:
        return labels
    order = [axis.keys.index(key) for key in model.keys]
    return [tuple(label[place] for place in order) for label in labels]
