"""What a summary or a plot needs to know of a result, whichever test gave it."""

import unicodedata
from collections.abc import Callable, Hashable
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from corrchi2._typing import Array, Values

_LONGEST_LABEL = 28


class Facts(NamedTuple):
    """A result with its tables along the first axis of `observed` and `expected`."""

    observed: Array  # nan if a stored result did not keep it
    expected: Array
    n: Array
    df: Values
    pearson: Array  # with no continuity correction
    is_contingency: bool
    labels: list[Any]  # for each axis of a table: a sequence, or None
    residuals: Callable[[], Array]
    # Takes a mask of cells. It is None if parameters were fitted.
    cell_pvalues: Callable[[Values], Array] | None

    @property
    def is_two_way(self) -> bool:
        return self.is_contingency and self.expected.ndim == 3

    @property
    def effect_name(self) -> str:
        return "Cramer's V" if self.is_two_way else "Cohen's w"

    @property
    def effect_size(self) -> Array:
        shorter: Values = 2
        if self.is_two_way:
            is_used = self.observed > 0
            shorter = np.minimum(*(is_used.any(axis).sum(axis=1) for axis in (1, 2)))
        with np.errstate(all="ignore"):
            size = np.sqrt(self.pearson / (self.n * (shorter - 1)))
        return np.where(shorter > 1, size, np.nan)

    def label(self, axis: int, place: int) -> str:
        labels = self.labels[axis]
        return as_text(place if labels is None else labels[place])

    def cell_label(self, place: int) -> str:
        """Return the label of a cell of the flattened table."""
        index = np.unravel_index(place, self.expected.shape[1:])
        if len(self.labels) < len(index):  # one list of labels for all the axes
            return self.label(0, place) if self.labels[0] else as_text(index)
        return ", ".join(self.label(axis, int(i)) for axis, i in enumerate(index))


def pearson_statistics(observed: Array, expected: Array) -> Array:
    """Return Pearson's statistic of each table, without its omitted or empty cells."""
    with np.errstate(all="ignore"):
        terms = (observed - expected) ** 2 / expected
    return np.nansum(terms.reshape(len(terms), -1), axis=1)


def tables_first(cells: Values, axes: tuple[int, ...]) -> Array:
    """Return cells with one table for each entry of the first axis."""
    moved = np.moveaxis(np.asarray(cells, float), axes, range(-len(axes), 0))
    return moved.reshape(-1, *moved.shape[-len(axes) :])


def bin_labels(edges: Array, size: int, first: float | None) -> list[str]:
    """Return the labels of bins. A cell past the edges holds impossible values.

    For a distribution on whole numbers, `first` is the least of them.
    """
    for digits in range(4, 18):  # as few as tell the edges apart
        ends = [f"{edge:.{digits}g}" for edge in edges]
        if len(set(ends)) == len(ends):
            break
    labels = [f"({low}, {high}]" for low, high in pairwise(ends)]
    if first is not None:
        lows, highs = np.floor(edges[:-1]) + 1, np.floor(edges[1:])
        lows[0] = first
        labels = list(map(_whole_range, lows, highs))
    return labels + ["impossible"] * (size - len(labels))


def _whole_range(low: float, high: float) -> str:
    if np.isinf([low, high]).any():
        return f"{low:.0f} or more" if high == np.inf else f"{high:.0f} or less"
    return f"{low:.0f}" if low == high else f"{low:.0f} to {high:.0f}"


def table_labels(labels: list[list[Hashable] | None], shape: tuple[int, ...]) -> Any:
    """Return the label of each table of a batch, given those along each batch axis."""
    each = [own or range(size) for own, size in zip(labels, shape, strict=True)]
    return each[0] if len(each) == 1 else list(product(*each))


def as_text(label: Any) -> str:
    """Return a label as one short line."""
    parts = label if type(label) is tuple else (label,)
    text = ", ".join(str(getattr(part, "_name_", part)) for part in parts)
    text = "".join(" " if unicodedata.category(x)[0] in "CZ" else x for x in text)
    if len(text) <= _LONGEST_LABEL:
        return text
    # Long labels often differ only at their ends.
    return f"{text[: _LONGEST_LABEL - 11]}...{text[-8:]}"
