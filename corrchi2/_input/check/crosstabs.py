"""The counts of a two-way table or a stack of them, from whatever holds them."""

from math import prod
from typing import Any

import numpy as np

from corrchi2._input.check.layout import Layout, category_axes
from corrchi2._input.check.tables import Checked, or_none, rounded
from corrchi2._input.check.weights import check_counts
from corrchi2._input.doubt import misreadings
from corrchi2._input.forms import Argument
from corrchi2._input.plain import brief, check_nan_policy
from corrchi2._input.reading import read_counts, read_strata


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
            "their two axes, as in axes=(1, 2). For one test over all, pass `strata`."
        )
    crosstabs = _checked(argument, _table_axes(axes, len(shape)), axes, nan_policy)
    if axes is None or (crosstabs.layout.batch_axes and argument.axes):
        misreadings.warn_of_two_way_reading(argument, crosstabs.layout.axes)
    return crosstabs


def read_stratified(
    given: object, name: str, strata: Any, axes: Any, nan_policy: str
) -> tuple[Checked, tuple[int, ...]]:
    """Check tables in strata. Return them whole, and the axes of the strata."""
    check_nan_policy(nan_policy)
    argument, numbers = read_strata(given, name, strata, nan_policy)
    shape = argument.values.shape
    along = category_axes(numbers, len(shape), "strata")
    others = [axis for axis in range(len(shape)) if axis not in along]
    if len(others) < 2 or (axes is None and len(others) > 2):
        raise ValueError(
            f"`{name}` is read with shape {shape}, so `strata` leaves {len(others)} of "
            "its axes, and not the two of a table. Pass two variables beside the "
            "strata, and name any column or index level that holds strata. If the "
            "further axes are a batch of tests, name the table's two in `axes`."
        )
    table = others if axes is None else _table_axes(axes, len(shape))
    if shared := set(table) & set(along):
        raise ValueError(
            f"Axis {min(shared)} is both in `axes` and in `strata`. Name the rows and "
            "the columns in `axes`, and another axis in `strata`."
        )
    spanned = tuple(sorted([*along, *table]))
    crosstabs = _checked(argument, spanned, None, nan_policy)
    if axes is None:
        misreadings.warn_of_stratified_reading(argument, along)
    return crosstabs, along


def _table_axes(axes: Any, ndim: int) -> tuple[int, ...]:
    if axes is not None and np.shape(axes) != (2,):
        raise ValueError(
            f"`axes` must name two axes, such as (1, 2), not {brief(axes)}."
        )
    return category_axes(axes, ndim, "axes")


def _checked(
    argument: Argument, axes: tuple[int, ...], as_given: Any, nan_policy: str
) -> Checked:
    name = argument.name
    shape = argument.values.shape
    labels = argument.labels or (None,) * len(shape)
    keys = tuple(axis.keys for axis in argument.axes)
    layout = Layout(shape, axes, labels, as_given, keys)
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
    rows, is_fractional = rounded(rows, argument.dtype)
    tables = rows.reshape(-1, *table_shape)
    return Checked(name, layout, tables, is_fractional, is_missing)
