"""Which columns of a frame are labels, and which counts.

docs/reference/input.md states the rule. Types decide, unless nothing tells the rows
apart. Then some numbers may be taken for labels, which is a guess.
"""

from typing import NamedTuple

import numpy as np

from corrchi2._input import evidence
from corrchi2._input.forms import Axis, Column, Frame
from corrchi2._input.guesses import guess_labels

# Codes are often single digits, though so are small counts.
_DIGITS = 10


class _Split(NamedTuple):
    """A guess at which columns are keys and which are counts."""

    keys: list[Column]
    counts: list[Column]
    is_proved: bool


def with_saved_index(frame: Frame, name: str, is_two_way: bool) -> Frame:
    """Take a first column that has no header for an index that was saved to a file."""
    if len(frame.columns) < 2 or frame.is_indexed:
        return frame
    first, *others = frame.columns
    if first.labels or not evidence.is_headerless(first) or first.repeats:
        return frame
    is_tally = len(others) == 1 and others[0].labels is None
    if is_tally and is_two_way:
        return frame
    # No table has its counts before its labels, under no header.
    is_proved = others[0].labels is not None or evidence.are_codes(first.values)
    # A Series of polars has no name unless it was given one.
    is_proved |= first.name == "" and all(column.is_count for column in others)
    if is_tally:
        is_own = _is_own_counting([first], others[0])
        guess_labels(name, [first], is_proved=is_proved or is_own)
        return frame._replace(columns=[first.as_labels(), *others])
    guess_labels(name, [first], is_proved=is_proved)
    index = Axis(first.values.tolist(), is_numbered=True)
    header = Axis([column.name for column in others])
    return frame._replace(columns=others, rows=index, header=header)


def choose(
    frame: Frame, name: str, is_two_way: bool
) -> tuple[list[Column], list[Column]]:
    """Return the columns that hold labels, and the columns that hold counts."""
    keys = frame.keys
    numbers = frame.numbers
    if len(numbers) < 2:
        return keys, numbers
    are_rows_named = not evidence.have_repeats(keys) if keys else frame.is_indexed
    if are_rows_named:
        return keys, numbers
    split = _by_dtype(frame) or _as_long_table(frame, is_two_way) or _as_pivot(frame)
    if split is None:
        return keys, numbers
    guessed = [key for key in split.keys if key.labels is None]
    guess_labels(name, guessed, is_proved=split.is_proved)
    return [key.as_labels() for key in split.keys], split.counts


def _by_dtype(frame: Frame) -> _Split | None:
    """Take the columns of the type in which polars counts for the only counts."""
    if frame.numbers[0].is_count or not frame.numbers[-1].is_count:
        return None
    keys = [column for column in frame.columns if not column.is_count]
    counts = [column for column in frame.columns if column.is_count]
    if evidence.have_repeats(keys):
        return None
    if len(counts) == 1:
        is_own = counts[0].name in ("len", "count") and _could_be_grouped(keys)
    else:  # a pivot of such counts
        is_own = len(keys) == 1 and len(keys[0].values) > 1
    return _Split(keys, counts, is_own or _values_confirm(keys))


def _as_long_table(frame: Frame, is_two_way: bool) -> _Split | None:
    """Take one column for the counts of each combination of the others."""
    candidates = evidence.named_as_counts(frame)
    for count in candidates:
        keys = [column for column in frame.columns if column is not count]
        if len(keys) == 1:
            fits = not is_two_way and _may_be_counted_by(keys[0], count)
        else:
            repeats = 1 if count.name == "count" else evidence.LONG_REPEATS
            most = len(count.values) / repeats
            fits = all(key.repeats and key.distinct <= most for key in keys)
        if fits and not evidence.have_repeats(keys):
            is_own = count is frame.columns[-1] and _is_own_counting(keys, count)
            # If a later column has such a name too, this one's name suggests nothing.
            is_confirmed = count is candidates[0] and _values_confirm(keys)
            return _Split(keys, [count], is_own or is_confirmed)
    count = frame.numbers[-1]
    keys = [column for column in frame.columns if column is not count]
    if frame.keys and evidence.is_a_grid(keys):
        return _Split(keys, [count], is_proved=True)
    return None


def _as_pivot(frame: Frame) -> _Split | None:
    """Take the first column for the labels of the rows, if values name the others."""
    first, *others = frame.columns
    if frame.keys or first.repeats or not evidence.has_pivot_header(frame):
        return None
    # The reset_index of a crosstab keeps the name of its header, and its order.
    if frame.header.keys and evidence.rises(first.values):
        return _Split([first], others, is_proved=True)
    are_digits = first.values.max(initial=0) < _DIGITS
    if are_digits or evidence.form_a_run(np.sort(first.values)):
        return _Split([first], others, evidence.are_codes(first.values))
    return None


def _may_be_counted_by(key: Column, count: Column) -> bool:
    if evidence.form_a_run(np.sort(key.values)):
        return True
    # Sizes such as 38, 39, 40 are labels.
    if count.name == "size" and evidence.form_a_run(count.values):
        return False
    # Initials such as Y and N are categories, but x and k stand for a value.
    are_initials = len(f"{key.name}{count.name}") == 2 and count.name != 0
    return not are_initials or key.name in ("x", "k")


def _could_be_grouped(keys: list[Column]) -> bool:
    """Tell whether no key is spare, as a sum beside the keys of its groups would be."""
    return len(keys) == 1 or all(key.repeats for key in keys)


def _is_own_counting(keys: list[Column], count: Column) -> bool:
    """Tell whether pandas or pyarrow writes just such a frame when it counts."""
    if not (count.values > 0).all():
        return False
    if count.name in ("count_all", *(f"{key.name}_count" for key in keys)):
        return True
    if count.name in ("count", "proportion") and evidence.is_ranked(count.values):
        return True
    # groupby sorts by the keys.
    first = keys[0].values
    return count.name in ("count", "size", 0) and bool((first[1:] >= first[:-1]).all())


def _values_confirm(keys: list[Column]) -> bool:
    if evidence.is_a_grid(keys):
        return True
    numbers = (key.values for key in keys if key.labels is None)
    return _could_be_grouped(keys) and all(map(evidence.are_codes, numbers))
