"""Doubts that labels, raw observations or totals were read as counts.

Each says what was read, what may have been meant, and how to say
either. docs/reference/input.md lists them.
"""

import numpy as np
from scipy import special

from corrchi2._input import evidence
from corrchi2._input.choose.numerals import text_that_may_count
from corrchi2._input.doubt import totals
from corrchi2._input.forms import (
    UNNAMED,
    Argument,
    Column,
    Frame,
    are_row_numbers,
    is_missing,
)
from corrchi2._input.plain import brief
from corrchi2._typing import Array
from corrchi2._warnings import warn_accuracy

# Raw codes fill this many rows at least.
_FEWEST_OBSERVATIONS = 6
# Counts taper off, but the highest code fills this many rows, or this share of them.
_COMMON = 5
_COMMON_SHARE = 1 / 8
# One column is codes, whatever the other holds, if Poisson counts would stay within
# its range this seldom.
_TOO_NARROW = 1e-3
# Two opposite answers sum to at most this if they are coded 0 and 1, or 1 and 2.
_SUM_OF_OPPOSITES = 3


def warn_of_two_way_reading(table: Argument, axes: tuple[int, ...]) -> None:
    """Warn once if a contingency table may have been misread."""
    literal = "pass axes=(0, 1)"
    if table.source and table.source.is_flat:
        table = table._replace(source=None)
    if doubt := (
        _raw_codes(table, "scipy.stats.contingency.crosstab(x, y)", literal)
        or _labels_or_counts(table, literal)
        or _missing_label(table, axes)
        or totals.sum_of_the_rest(table, axes, literal)
        or totals.successes_and_trials(table, literal)
        or _empty_sample(table)
    ):
        warn_accuracy(doubt)


def warn_of_stratified_reading(tables: Argument, strata: tuple[int, ...]) -> None:
    """Warn once of what may be misread in any table, but not of an empty sample."""
    if not tables.is_labelled:
        return
    literal = "pass the counts alone, as a NumPy array"
    if tables.source and tables.source.is_flat:
        tables = tables._replace(source=None)
    every_axis = tuple(range(tables.values.ndim))
    axes = tuple(tables.axes[axis] for axis in every_axis if axis not in strata)
    pooled = tables._replace(values=tables.values.sum(axis=strata), axes=axes)
    if doubt := (
        _raw_codes(pooled, "scipy.stats.contingency.crosstab(x, y)", literal)
        or _labels_or_counts(pooled, literal)
        or _missing_label(tables, every_axis)
        or totals.sum_of_the_rest(pooled, (0, 1), literal)
        or totals.sum_of_the_rest(tables, strata, literal)
        or totals.successes_and_trials(pooled, literal)
    ):
        warn_accuracy(doubt)


def warn_of_one_way_reading(
    counts: Argument, null: Argument, axes: tuple[int, ...]
) -> None:
    """Warn once if a frequency table, or a batch of them, may have been misread."""
    source = counts.source
    doubt = ""
    literal = "pass the counts alone, as a NumPy array"
    if source and source.is_flat and len(source.columns) == 2:
        doubt = _values_and_counts(counts.name, *source.columns) if 0 in axes else ""
    elif source and not (null.values.ndim and counts.values.ndim == 1):
        doubt = _raw_codes(counts, "Counter(x) for each column x", literal)
        doubt = doubt or _labels_or_counts(counts, literal, 0 in axes)
    if not doubt and not null.is_labelled:
        doubt = _missing_label(counts, axes)
    if not doubt and counts.is_labelled:
        has_null = bool(null.values.ndim)
        doubt = totals.sum_of_the_rest(counts, axes, literal, needs_name=has_null)
    if doubt:
        warn_accuracy(doubt)


def warn_of_margin(margin: Argument) -> None:
    """Warn if the totals of a table's rows or columns include their own total."""
    last_axis = (margin.values.ndim - 1,)
    if doubt := totals.sum_of_the_rest(margin, last_axis, "pass a plain array"):
        warn_accuracy(doubt)


def warn_of_null_frame(null: Argument) -> None:
    """Warn if a frame that is read as several nulls may be one, beside its labels."""
    if doubt := _labels_or_counts(null, "pass them as a NumPy array"):
        warn_accuracy(doubt)


def _raw_codes(counts: Argument, remedy: str, literal: str) -> str:
    values = counts.values
    source = counts.source
    if values.ndim > 2 or max(values.shape) < _FEWEST_OBSERVATIONS:
        return ""
    lines = np.atleast_2d(values.T if values.shape[0] >= values.shape[-1] else values)
    axis = counts.axes[values.shape.index(lines.shape[1])] if counts.axes else UNNAMED
    has_labels = axis.labels is not None and not axis.is_numbered
    if len(lines) > 2 or (has_labels and not (source and source.is_indexed)):
        return ""
    if has_labels and (values.ndim == 1 or counts.axes[1].keys):  # a crosstab
        return ""
    if not _look_raw(lines, has_labels):
        return ""
    unit = "entries" if values.ndim == 1 else "lines"
    return (
        f"`{counts.name}` is read as counts, but its {lines.shape[1]} {unit} hold only "
        "a few distinct values, as raw observations do. If so, count them first: pass "
        f"{remedy}. If they are counts, {literal}."
    )


def _look_raw(lines: Array, has_labels: bool) -> bool:
    """Tell whether one or two long lines of numbers are more like codes than counts."""
    coded = [line for line in lines if _looks_like_codes(line)]
    if not coded:
        return False
    if len(lines) == 2:
        sums = lines.sum(axis=0)
        if sums[0] > _SUM_OF_OPPOSITES and (sums == sums[0]).all():
            return False  # successes and failures in lots of one size
    if len(coded) < len(lines):
        return _is_too_narrow(coded[0])
    return not has_labels or all(line.min() <= 1 for line in lines)


def _is_too_narrow(line: Array) -> bool:
    if line.min() > 1:  # codes start at 0 or 1
        return False
    within = special.pdtr(line.max(), line.mean())
    if line.min() > 0:
        within -= special.pdtr(0, line.mean())
    return bool(within**line.size < _TOO_NARROW)


def _looks_like_codes(line: Array) -> bool:
    codes, repeats = np.unique(line, return_counts=True)
    is_common = repeats[-1] >= max(min(_COMMON, _COMMON_SHARE * line.size), 2)
    is_few = 1 < codes.size <= line.size / evidence.RAW_REPEATS
    return is_few and bool(is_common or codes.size == 2)


def _labels_or_counts(
    counts: Argument, literal: str, may_be_named: bool = False
) -> str:
    """Say which columns of a frame may have been taken for the wrong kind."""
    frame = counts.source
    if frame is None or not frame.columns:
        return ""
    if suspect := text_that_may_count(frame, counts.values.ndim):
        column, cell = suspect
        return (
            f"The column {brief(column.name)} of `{counts.name}` is read as labels, "
            f"but it holds {brief(cell)}. If these are counts, convert them to "
            "numbers, as with read_csv(..., thousands=','). If they are labels, make "
            "them categorical."
        )
    if frame.is_indexed or not (suspects := _numeric_labels(frame, may_be_named)):
        return ""
    names = [column.name for column in suspects]
    other = [column.name for column in frame.columns if column.name not in names][-1]
    shown = brief(names[0] if len(names) == 1 else names)
    return (
        f"`{counts.name}` is read with {shown} as counts, but its column "
        f"{brief(other)} may count the labels there. If so, pass "
        f"frame.set_index({shown}), or in polars cast them to String. If all are "
        f"counts, {literal}."
    )


def _numeric_labels(frame: Frame, may_be_named: bool) -> list[Column]:
    """Return the columns that were read as counts, but may hold labels."""
    numbers = frame.numbers
    if len(numbers) < 2:
        return []
    if len(numbers) == len(frame.columns):
        *keys, first = numbers[:-1] + numbers[:1]
        if evidence.is_a_grid(keys):
            return keys
        named = evidence.named_as_counts(frame)
        if named and named[0] is numbers[-1]:
            are_codes = all(evidence.form_a_run(np.unique(x.values)) for x in keys)
            if are_codes or (may_be_named and len(keys) == 1):
                return keys
        # The labels of a pivot are sorted, but for those of polars.
        rises = evidence.rises(first.values)
        has_no_index = frame.rows.labels is None
        if evidence.has_pivot_header(frame) and not first.repeats:
            return [first] if rises or has_no_index else []
        if rises and frame.was_reset and are_row_numbers(frame.rows):
            return [first]
        is_a_pair = len(first.values) == 2 and first.values[0] > 1
        if evidence.form_a_run(first.values, is_strict=is_a_pair):
            return [first]
    ends = (x for x in (numbers[0], numbers[-1]) if isinstance(x.name, str))
    return [x for x in ends if evidence.form_a_run(x.values, is_strict=True)][:1]


def _empty_sample(table: Argument) -> str:
    """Say that a lone table has nothing to compare, since a sample has no counts."""
    if table.values.ndim != 2 or table.values.all():
        return ""
    for axis, line in enumerate(["row", "column"]):
        is_used = table.values.any(axis=1 - axis)
        holds_samples = axis == 0 or totals.names_columns(table, axis)
        if holds_samples and np.count_nonzero(is_used) == 1 < is_used.size:
            label = totals.label_of(table, axis, int(is_used.argmin()))
            return (
                f"In `{table.name}`, {line} {brief(label)} has no counts, and only one "
                f"{line} has any. So nothing is compared, and the p-value of 1 is no "
                "sign that samples agree. Check the data, or skip this test."
            )
    return ""


def _missing_label(counts: Argument, axes: tuple[int, ...]) -> str:
    for axis in axes if counts.axes else ():
        if any(map(is_missing, counts.axes[axis].labels or ())):
            return (
                f"`{counts.name}` has a missing label, which is tested as one more "
                "category. To leave it out, pass nan_policy='omit', or use dropna() or "
                "drop_nulls() before you count. To keep it, give it a label, with "
                "fillna() or fill_null()."
            )
    return ""


def _values_and_counts(name: str, first: Column, second: Column) -> str:
    values = first.values
    counts = second.values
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
