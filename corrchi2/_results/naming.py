"""Labels as text, and the order in which they are shown."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from decimal import Decimal
from itertools import pairwise, product
from numbers import Real
from typing import Any

import numpy as np

from corrchi2._input.forms import MISSING, key_of
from corrchi2._typing import Array, Integers

_NUMERAL = re.compile(r"-?\d+(\.\d+)?")
_ORDERED = (
    *(Real, Decimal, datetime.date, datetime.time, datetime.timedelta),
    *(np.datetime64, np.timedelta64),
)
_MIDNIGHT = " 00:00:00"


def as_text(label: Any) -> str:
    """Return a label as one line."""
    parts = label if type(label) is tuple else (label,)
    text = ", ".join(str(getattr(part, "_name_", part)) for part in parts)
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(x)[0] in "CZ" else x for x in text)


def as_texts(labels: Sequence[Hashable]) -> list[str]:
    """Return labels as lines that differ wherever the labels do."""
    texts = list(map(as_text, labels))
    are_times = all(isinstance(label, datetime.datetime) for label in labels)
    if are_times and all(text.endswith(_MIDNIGHT) for text in texts):
        texts = [text.removesuffix(_MIDNIGHT) for text in texts]
    for place in _lookalikes(labels, texts):
        texts[place] = as_text(repr(labels[place]))
    for place in _lookalikes(labels, texts):
        texts[place] += f" [{place}]"
    return texts


def table_names(
    shape: tuple[int, ...], labels: Sequence[Sequence[Hashable] | None]
) -> list[str]:
    """Return a name for each table of a batch, from the labels along its axes."""
    each = [
        as_texts(own or range(size))
        for own, size in zip(labels or [None] * len(shape), shape, strict=True)
    ]
    return [", ".join(parts) or "0" for parts in product(*each)]


def _lookalikes(labels: Sequence[Hashable], texts: list[str]) -> list[int]:
    """Return where a label reads the same as another one."""
    looks = [" ".join(text.split()) for text in texts]
    if len(set(looks)) == len(looks):
        return []
    uses = Counter(
        look for look, _ in set(zip(looks, map(key_of, labels), strict=True))
    )
    return [place for place, look in enumerate(looks) if uses[look] > 1]


def natural_order(labels: Sequence[Hashable]) -> Integers:
    """Return the places of numbers or dates in rising order, and others as they are."""
    try:
        ranks = list(map(_rank, labels))
        return np.array(sorted(range(len(labels)), key=ranks.__getitem__), np.intp)
    except TypeError:
        return np.arange(len(labels))


def _rank(label: Any) -> tuple[Any, ...]:
    """Return what a label sorts by, or raise TypeError if it has no such order."""
    if type(label) is tuple:
        return tuple(map(_rank, label))
    if key_of(label) is MISSING:
        return (1,)
    if isinstance(label, str) and _NUMERAL.fullmatch(label):
        return 0, float(label)
    is_span = hasattr(label, "left") or hasattr(label, "start_time")  # of pandas
    if is_span or (isinstance(label, _ORDERED) and not isinstance(label, bool)):
        return 0, label
    raise TypeError(label)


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
        lows = np.floor(edges[:-1]) + 1
        highs = np.floor(edges[1:])
        lows[0] = first
        labels = list(map(_whole_range, lows, highs))
    return labels + ["impossible"] * (size - len(labels))


def _whole_range(low: float, high: float) -> str:
    if np.isinf([low, high]).any():
        return f"{low:.0f} or more" if high == np.inf else f"{high:.0f} or less"
    return f"{low:.0f}" if low == high else f"{low:.0f} to {high:.0f}"
