"""What the names and the values of columns suggest about their meaning."""

import re
from collections.abc import Hashable
from math import prod

import numpy as np

from corrchi2._input.forms import Column, Frame
from corrchi2._typing import Integers, Values

# What pandas, polars, pyarrow and people call a column of counts, in lower case.
_COUNT_NAME = re.compile(r".*_count|count(s|_all)?|len|size|n|freq(uency)?|proportion")
_VALUE_NAME = re.compile(r"-?\d+(\.\d+)?|true|false|none")
# What pandas and polars call a column of a file that has no header.
_HEADERLESS = re.compile(r"Unnamed: \d+|_duplicated_\d+|")
# Each label fills this many rows on average in a long table, and in raw observations.
LONG_REPEATS = 1.5
RAW_REPEATS = 3
YEARS = range(1900, 2100)
_ROUND = 5  # doses and years of age tend to be multiples of this


def is_count_name(name: Hashable) -> bool:
    return isinstance(name, str) and bool(_COUNT_NAME.fullmatch(name.lower()))


def is_headerless(column: Column) -> bool:
    return type(column.name) is str and bool(_HEADERLESS.fullmatch(column.name))


def named_as_counts(frame: Frame) -> list[Column]:
    """Return the numeric columns whose names say that they count, the last first."""
    names = [column.name for column in frame.columns]
    # The columns of a crosstab, or of "ok_count" and "bad_count", are categories.
    if frame.header.keys or sum(str(name).endswith("_count") for name in names) > 1:
        return []
    # The reset_index of pandas calls a column 0.
    *others, last = names
    if type(last) is int and last == 0 and {*map(type, others)} == {str}:
        return frame.columns[-1:]
    return [column for column in frame.numbers[::-1] if is_count_name(column.name)]


def has_declared_counts(frame: Frame) -> bool:
    """Tell whether the last column is one that pandas or polars counted."""
    return frame.columns[-1].is_count or frame.columns[-1].name in ("count", "size", 0)


def has_pivot_header(frame: Frame) -> bool:
    """Tell whether the first column has a variable's name, and the others values."""
    first, *others = (str(column.name).lower() for column in frame.columns)
    is_word = first[:1].isalpha() and not _VALUE_NAME.fullmatch(first)
    return is_word and len(others) > 1 and all(map(_VALUE_NAME.fullmatch, others))


def have_repeats(keys: list[Column]) -> bool:
    """Tell whether two rows have the same labels in all of these columns."""
    return bool(np.bincount(combined(keys)).max(initial=0) > 1)


def combined(keys: list[Column]) -> Integers:
    """Return one number for each row, which is equal where all its labels are."""
    first, *others = (key.as_labels() for key in keys)
    codes: Integers = first.values
    for key in others:
        codes = codes.astype(np.int64) * key.distinct + key.values
        if codes.max(initial=0) > len(codes):  # which keeps them small enough to count
            codes = np.unique(codes, return_inverse=True)[1]
    return codes.astype(np.intp, copy=False)


def is_a_grid(keys: list[Column]) -> bool:
    """Tell whether the rows hold each combination of two or more keys once."""
    rows = len(keys[0].values)
    if not 1 < len(keys) < rows.bit_length() or not all(key.repeats for key in keys):
        return False
    return prod(key.distinct for key in keys) == rows and not have_repeats(keys)


def form_a_run(values: Values, is_strict: bool = False) -> bool:
    """Tell whether numbers rise in even or round steps, as codes and doses do.

    Counts seldom do. A strict run starts at 0 or 1, is years, or is even and round.
    """
    steps = np.diff(values.astype(float))
    if not (steps.size and ((steps > 0).all() or (steps == -1).all())):
        return False
    is_long = steps.size > 1
    is_even = np.ptp(steps) == 0 if is_long else abs(steps[0]) == 1
    is_round = (is_long or values[0] == 0) and not (values % _ROUND).any()
    if is_strict and not (values[0] in YEARS or (values[0] <= 1 and is_long)):
        return bool(is_even and is_round)
    return bool(is_even or is_round)


def are_codes(values: Values) -> bool:
    """Tell whether the distinct values are a run that counts would seldom form."""
    distinct = np.unique(values)
    # Any two counts may be neighbours by chance.
    is_any_pair = distinct.size == 2 and distinct[0] > 1
    return form_a_run(distinct, is_strict=is_any_pair)


def rises(values: Values) -> bool:
    return bool((values[1:] > values[:-1]).all())


def is_ranked(counts: Values) -> bool:
    """Tell whether the largest counts come first, as from value_counts()."""
    return bool((counts[1:] <= counts[:-1]).all())
