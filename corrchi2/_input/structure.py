"""The second step of reading: which columns of a frame are labels, and which counts.

docs/input.md states the rules. Structure decides, and a name only settles a tie.
"""

import re
from math import prod
from typing import Any

import numpy as np

from corrchi2._input.forms import Column, Frame
from corrchi2._typing import Values

# What pandas, polars, pyarrow and people call a column of counts, in lower case.
_COUNT_NAME = re.compile(r".*_count|count(s|_all)?|len|size|n|freq(uency)?|proportion")
_VALUE_NAME = re.compile(r"-?\d+(\.\d+)?|true|false|none")
# A count as reports print it, such as 1,200 or 12 (29%), and one with no decoration.
_NUMERAL = re.compile(r"\s*(0|[1-9][\d,.'\s]*)(\s*[(\[].*|[\s%*]*)")
_PLAIN = re.compile(r"\s*\d+(\.\d+)?\s*")
# Each label fills this many rows on average in a long table, and in raw observations.
_LONG, RAW = 1.5, 3
_YEARS = range(1900, 2100)
_ROUND = 5  # doses and years of age tend to be multiples of this


def choose(frame: Frame, is_two_way: bool) -> tuple[list[Column], list[Column]]:
    """Return the columns that hold labels, and the columns that hold counts."""
    columns = frame.columns
    keys = [column for column in columns if column.labels is not None]
    numbers = [column for column in columns if column.labels is None]
    has_a_row_for_each_label = not have_repeats(keys) if keys else frame.is_indexed
    if len(numbers) < 2 or has_a_row_for_each_label:
        return keys, numbers

    # Nothing tells the rows apart yet, so some of the numbers may be labels.
    counts = [column for column in numbers if column.is_count]
    if counts and numbers[-1].is_count and not numbers[0].is_count:
        return [x.as_labels() for x in columns if not x.is_count], counts
    named = named_as_counts(frame)
    for count in [*named, numbers[-1]] if keys else named:
        others = [column.as_labels() for column in columns if column is not count]
        if len(others) == 1:
            fits = not is_two_way and _is_frequency_table(others[0], count)
        elif any(count is column for column in named):
            most = len(count.values) / (1 if count.name == "count" else _LONG)
            fits = all(key.repeats and key.distinct <= most for key in others)
        else:
            fits = is_a_grid(others)
        if fits and not have_repeats(others):
            return others, [count]
    if not keys and _is_a_pivot(frame):
        return [numbers[0].as_labels()], numbers[1:]
    return keys, numbers


def is_count_name(name: Any) -> bool:
    return isinstance(name, str) and bool(_COUNT_NAME.fullmatch(name.lower()))


def named_as_counts(frame: Frame) -> list[Column]:
    """Return the numeric columns whose names say that they count, the last first."""
    *others, last = names = [column.name for column in frame.columns]
    # The columns of a crosstab, or of "ok_count" and "bad_count", are categories.
    if frame.header.keys or sum(str(name).endswith("_count") for name in names) > 1:
        return []
    named = [x for x in frame.columns if x.labels is None and is_count_name(x.name)]
    # The reset_index of pandas calls a column 0.
    is_zero = type(last) is int and not last and {*map(type, others)} == {str}
    return frame.columns[-1:] if is_zero else named[::-1]


def has_declared_counts(frame: Frame) -> bool:
    """Tell whether the last column is one that pandas or polars counted."""
    return frame.columns[-1].is_count or frame.columns[-1].name in ("count", "size", 0)


def _is_frequency_table(values: Column, count: Column) -> bool:
    if form_a_run(np.sort(values.labels or [])):
        return True
    # Names such as Y and N are categories, and sizes such as 38, 39, 40 are labels.
    are_initials = len(f"{values.name}{count.name}") == 2 and count.name != 0
    are_initials &= values.name not in ("x", "k")  # which stand for a value
    return not (are_initials or (count.name == "size" and form_a_run(count.values)))


def _is_a_pivot(frame: Frame) -> bool:
    if not has_pivot_header(frame) or frame.columns[0].repeats:
        return False
    values = frame.columns[0].values
    is_sorted = frame.header.keys and (values[1:] > values[:-1]).all()
    return bool(is_sorted or form_a_run(np.sort(values)) or values.max(initial=0) < 10)


def have_repeats(keys: list[Column]) -> bool:
    """Tell whether two rows have the same labels in all of these columns."""
    return bool(np.bincount(combined(keys)).max(initial=0) > 1)


def combined(keys: list[Column]) -> Any:
    """Return one number for each row, which is equal where all its labels are."""
    codes = keys[0].values
    for key in keys[1:]:
        codes = codes * key.distinct + key.values
        if codes.max(initial=0) > len(codes):  # which keeps them small enough to count
            codes = np.unique(codes, return_inverse=True)[1]
    return codes


def is_a_grid(keys: list[Column]) -> bool:
    """Tell whether the rows hold each combination of two or more keys once."""
    rows = len(keys[0].values)
    if not 1 < len(keys) < rows.bit_length() or not all(key.repeats for key in keys):
        return False
    keys = [key.as_labels() for key in keys]
    return prod(key.distinct for key in keys) == rows and not have_repeats(keys)


def has_pivot_header(frame: Frame) -> bool:
    """Tell whether the first column has a variable's name, and the others values."""
    first, *others = (str(column.name).lower() for column in frame.columns)
    is_word = first[:1].isalpha() and not _VALUE_NAME.fullmatch(first)
    return is_word and len(others) > 1 and all(map(_VALUE_NAME.fullmatch, others))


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
    if is_strict and not (values[0] in _YEARS or (values[0] <= 1 and is_long)):
        return bool(is_even and is_round)
    return bool(is_even or is_round)


def garbled_cell(column: Column) -> str | None:
    """Return a cell that kept a column of numbers as text, such as 1,200 or a dash."""
    cells = [str(label) for label in column.labels or ()] * column.is_text
    odd = (x for x in cells if _NUMERAL.fullmatch(x) or not any(map(str.isalnum, x)))
    cell = next((x for x in odd if not _PLAIN.fullmatch(x)), None)
    return cell if cell is not None and _has_numerals(column) else None


def _has_numerals(column: Column) -> bool:
    cells = map(str, column.labels or ())
    return column.is_text and any(map(_NUMERAL.fullmatch, cells))


def refuse_counts_as_text(frame: Frame, keys: list[Column], name: str) -> None:
    """Raise if text beside the labels of a wide table seems to be its counts."""
    numbers = len(frame.columns) - len(keys)
    has_no_labels = not numbers and all(map(_has_numerals, keys))
    if keys[0].repeats and not (frame.is_indexed or has_no_labels):
        return  # a long table, or raw observations
    has_its_counts = (numbers == 1 and not frame.is_indexed) and (
        len(keys) == 1 or has_declared_counts(frame)
    )
    names_the_rows = not frame.is_indexed and keys[0] is frame.columns[0]
    for key in keys[names_the_rows:]:
        if not numbers and RAW * key.distinct <= len(key.values):
            continue
        if _has_numerals(key) and (garbled_cell(key) is not None or not has_its_counts):
            cell = garbled_cell(key) or min(map(str, key.labels or ()), key=str.isdigit)
            where = "" if frame.is_flat else f" in its column {key.name!r}"
            raise TypeError(
                f"`{name}` has counts as text{where}, such as {cell!r}. Convert them "
                "to numbers, as with read_csv(..., thousands=',') or to_numeric. If "
                "they are labels, make them categorical."
            )
