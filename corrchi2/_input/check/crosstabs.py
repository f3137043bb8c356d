"""The counts of a two-way table or a stack of them, from whatever holds them."""

from math import prod
from typing import Any

import numpy as np

from corrchi2._input.check.layout import Layout, category_axes
from corrchi2._input.check.tables import Checked, or_none, rounded
from corrchi2._input.check.weights import check_counts
from corrchi2._input.doubt import misreadings
from corrchi2._input.plain import brief, check_nan_policy
from corrchi2._input.reading import read_counts


def read_crosstabs(
    given: object, name: str, axes: Any, nan_policy: str, needs_two_axes: bool
) -> Checked:
    """Check the table of a test. Without `axes`, all its dimensions are one table."""
    check_nan_policy(nan_policy)
    argument = read_counts(given, name, nan_policy, is_two_way=True)
    shape = argument.values.shape
    if len(shape) < 2 and (needs_two_axes or argument.is_labelled or not shape):
        raise ValueError(
            f"The input `{name}` must have two dimensions. Pass a crosstab, or a list "
            "of frequency tables. For one frequency table, use chisquare."
        )
    if axes is None and needs_two_axes and len(shape) > 2:
        raise ValueError(
            f"The input `{name}` must have two dimensions. For a stack of tables, name "
            "their two axes, as in axes=(1, 2)."
        )
    if axes is not None and np.shape(axes) != (2,):
        raise ValueError(
            f"`axes` must name two axes, such as (1, 2), not {brief(axes)}."
        )
    labels = argument.labels or (None,) * len(shape)
    keys = tuple(axis.keys for axis in argument.axes)
    layout = Layout(shape, category_axes(axes, len(shape), "axes"), labels, axes, keys)
    table_shape = [shape[axis] for axis in layout.axes]
    if not prod(table_shape):
        raise ValueError(f"`{name}` must have at least one row and one column.")
    rows = layout.rows(argument.values)
    is_missing = or_none(np.isnan(rows).any(axis=1))
    if is_missing is not None and nan_policy == "propagate":
        rows = np.where(is_missing[:, np.newaxis], 0, rows)
    elif is_missing is not None:
        raise ValueError(
            f"`{name}` has a missing count{layout.where(is_missing)}. "
            "If it comes from joining frequency tables, one of which lacks a category,"
            " fill it with 0, as by .fillna(0), or pass those tables in a list."
        )
    check_counts(rows, name, layout.where)
    if axes is None or (layout.batch_axes and argument.axes):
        misreadings.warn_of_two_way_reading(argument, layout.axes)
    rows, is_fractional = rounded(rows, argument.dtype)
    tables = rows.reshape(-1, *table_shape)
    return Checked(name, layout, tables, is_fractional, is_missing)
