"""The third step of reading: warnings that another table may have been meant.

None changes a value. Each says what was read, what may have been meant, and how to say
either. docs/input.md lists them.
"""

from collections.abc import Hashable

import numpy as np

from corrchi2._input import structure
from corrchi2._input.forms import (
    MISSING,
    Argument,
    Column,
    Frame,
    are_row_numbers,
    key_of,
)
from corrchi2._typing import Array
from corrchi2._warnings import warn_accuracy

# A line equals the sum of the others by chance about once in the product of its counts.
# Below this product, only a label such as these makes it a total.
_COINCIDENCE = 100
_SAME = 1e-9  # allows for the rounding of a sum
_TOTAL_NAMES = {"all", "total", "totals", "grand total", "sum", "overall", "margin"}
# Raw codes fill this many rows at least. Counts taper off, but the highest code is
# common: it fills this many rows, or this share of them.
_FEWEST_OBSERVATIONS, _COMMON, _COMMON_SHARE = 6, 5, 1 / 8


def warn_of_two_way_reading(table: Argument, axes: tuple[int, ...]) -> None:
    """Warn once if a contingency table may have been misread."""
    literal = "pass axes=(0, 1)"
    if table.source and table.source.is_flat:
        table = table._replace(source=None)
    if doubt := (
        _raw_codes(table, "scipy.stats.contingency.crosstab(x, y)", literal)
        or _labels_or_counts(table, literal)
        or _missing_label(table, axes)
    ):
        warn_accuracy(doubt)
    else:
        warn_if_totalled(table, axes, literal)


def warn_of_one_way_reading(
    counts: Argument, null: Argument, axes: tuple[int, ...]
) -> None:
    """Warn once if a frequency table, or a batch of them, may have been misread."""
    source, doubt = counts.source, ""
    literal = "pass the counts alone, as a NumPy array"
    if source and source.is_flat and len(source.columns) == 2:
        doubt = _values_and_counts(counts.name, *source.columns) if 0 in axes else ""
    elif source and not (null.values.ndim and counts.values.ndim == 1):
        doubt = _raw_codes(counts, "Counter(x) for each column x", literal)
        doubt = doubt or _labels_or_counts(counts, literal, 0 in axes)
    if doubt := doubt or ("" if null.is_labelled else _missing_label(counts, axes)):
        warn_accuracy(doubt)
    elif counts.is_labelled:
        warn_if_totalled(counts, axes, literal, needs_name=bool(null.values.ndim))


def warn_if_totalled(
    counts: Argument, axes: tuple[int, ...], literal: str, needs_name: bool = False
) -> None:
    """Warn if a line of counts is the sum of the other lines along one of the axes."""
    for axis in axes:
        if counts.values.shape[axis] < 3:
            continue
        lines = counts.values.swapaxes(0, axis).reshape(counts.values.shape[axis], -1)
        lines = np.nan_to_num(lines) if counts.axes else lines
        first = lines[:, 0].tolist()  # which settles nearly every table quickly
        if abs(2 * max(first) - sum(first)) > _SAME * max(first):
            continue
        sums = lines.sum(axis=1)
        place, others = sums.argmax(), np.count_nonzero(sums) - 1
        if others < 2 or not np.allclose(
            2 * (total := lines[place]), lines.sum(0), _SAME
        ):
            continue
        labels = counts.axes[axis].labels if counts.axes else None
        label = labels[place] if labels else int(place)
        word = str(label[0] if type(label) is tuple else label).strip(" :").lower()
        rarity = np.log1p(total).sum() * (others / 2 if total.size == 1 else 1)
        is_rare = rarity > np.log(_COINCIDENCE) and (total.size > 1 or not needs_name)
        if is_rare or word in _TOTAL_NAMES:
            line = ("row", "column")[axis] if counts.values.ndim == 2 else "entry"
            warn_accuracy(
                f"In `{counts.name}`, {line} {label!r} is the sum of the rest, yet it "
                "is tested as one more category. If it is a total, drop it, as with "
                f"margins=False or .drop({label!r}{', axis=1' * (line == 'column')}). "
                f"If it is a category, {literal}."
            )
            return


def _raw_codes(counts: Argument, remedy: str, literal: str) -> str:
    values, source = counts.values, counts.source
    if values.ndim > 2 or max(values.shape) < _FEWEST_OBSERVATIONS:
        return ""
    lines = np.atleast_2d(values.T if values.shape[0] >= values.shape[-1] else values)
    axis = counts.axes[values.shape.index(lines.shape[1])] if counts.axes else None
    has_labels = axis and axis.labels is not None and not axis.is_numbered
    if len(lines) > 2 or (has_labels and not (source and source.is_indexed)):
        return ""
    if has_labels and (values.ndim == 1 or counts.axes[1].keys):  # a crosstab
        return ""
    if not all(map(_looks_like_codes, lines)):
        return ""
    return (
        f"`{counts.name}` is read as counts, but its {lines.shape[1]} "
        f"{'entries' if values.ndim == 1 else 'lines'} hold only a few distinct values,"
        f" as raw observations do. If so, count them first: pass {remedy}. If they are "
        f"counts, {literal}."
    )


def _looks_like_codes(line: Array) -> bool:
    codes, repeats = np.unique(line, return_counts=True)
    is_common = repeats[-1] >= max(min(_COMMON, _COMMON_SHARE * line.size), 2)
    is_few = 1 < codes.size <= line.size / structure.RAW
    return is_few and bool(is_common or codes.size == 2)


def _labels_or_counts(
    counts: Argument, literal: str, may_be_named: bool = False
) -> str:
    """Say which columns of a frame may have been taken for the wrong kind."""
    frame = counts.source
    if frame is None or not frame.columns:
        return ""
    if suspect := _text_that_may_count(frame, counts.values.ndim):
        return (
            f"The column {suspect[0]!r} of `{counts.name}` is read as labels, but it "
            f"holds {suspect[1]!r}. If these are counts, convert them to numbers, as "
            "with read_csv(..., thousands=','). If they are labels, make them "
            "categorical."
        )
    if frame.is_indexed or not (suspects := _numeric_labels(frame, may_be_named)):
        return ""
    names = [column.name for column in suspects]
    other = [column.name for column in frame.columns if column.name not in names][-1]
    shown = repr(names[0] if len(names) == 1 else names)
    return (
        f"`{counts.name}` is read with {shown} as counts, but its column "
        f"{other!r} may count the labels there. If so, pass "
        f"frame.set_index({shown}), or in polars cast them to String. If all are "
        f"counts, {literal}."
    )


def _text_that_may_count(frame: Frame, ndim: int) -> tuple[Hashable, str] | None:
    """Return a column of text that a wide table does not need, and one of its cells."""
    keys = [column for column in frame.columns if column.labels]
    if not keys or (keys[0].repeats and not frame.is_indexed):
        return None
    if not keys[0].repeats and (cell := structure.garbled_cell(keys[0])):
        return keys[0].name, cell
    if len(keys) == len(frame.columns) or structure.has_declared_counts(frame):
        return None
    # Two keys, of which the first never repeats, cross to one count in each row.
    is_diagonal = ndim > 1 and len(keys) == len(frame.columns) - 1 > 1
    for key in keys[not frame.is_indexed :]:
        for cell in map(str, key.labels or () if key.is_text else ()):
            if is_diagonal or cell.lstrip("<>=~ ")[:1].isdigit():
                return key.name, cell
    return None


def _numeric_labels(frame: Frame, may_be_named: bool) -> list[Column]:
    """Return the columns that were read as counts, but may hold labels."""
    numbers = [column for column in frame.columns if column.labels is None]
    if len(numbers) < 2:
        return []
    if len(numbers) == len(frame.columns):
        *keys, first = numbers[:-1] + numbers[:1]
        if structure.is_a_grid(keys):
            return keys
        named = structure.named_as_counts(frame)
        if named and named[0] is numbers[-1]:
            are_codes = all(structure.form_a_run(np.unique(x.values)) for x in keys)
            if are_codes or (may_be_named and len(keys) == 1):
                return keys
        # The labels of a pivot are sorted, but for those of polars.
        rises = (first.values[1:] > first.values[:-1]).all()
        has_no_index = frame.rows.labels is None
        if structure.has_pivot_header(frame) and not first.repeats:
            return [first] if rises or has_no_index else []
        if rises and frame.was_reset and are_row_numbers(frame.rows):
            return [first]
        is_a_pair = len(first.values) == 2 and first.values[0] > 1
        if structure.form_a_run(first.values, is_strict=is_a_pair):
            return [first]
    ends = (x for x in (numbers[0], numbers[-1]) if isinstance(x.name, str))
    return [x for x in ends if structure.form_a_run(x.values, is_strict=True)][:1]


def _missing_label(counts: Argument, axes: tuple[int, ...]) -> str:
    for axis in axes if counts.axes else ():
        keys = map(key_of, counts.axes[axis].labels or ())
        if any(x is MISSING or (type(x) is tuple and MISSING in x) for x in keys):
            return (
                f"`{counts.name}` has a missing label, which is tested as one more "
                "category. To leave it out, use dropna() or drop_nulls() before you "
                "count. To keep it, give it a label, with fillna() or fill_null()."
            )
    return ""


def _values_and_counts(name: str, first: Column, second: Column) -> str:
    values, counts = first.values, second.values
    if counts.dtype.kind != "i" or counts.size < 2 or counts.min() < 1 or first.repeats:
        return ""
    if first.name == "unique":
        is_like = (np.diff(values) > 0).all()
    else:
        is_like = (np.diff(counts) <= 0).all() or (np.diff(values) == 1).all()
    if not is_like:
        return ""
    return (
        f"`{name}` is read as a batch of tables, but it looks like values and their "
        "counts, as from np.unique or a Counter. If so, pass dict(zip(values, counts))."
        " If it is a batch, pass a 2-d array."
    )
