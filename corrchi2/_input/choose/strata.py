"""Counts in strata, with an axis for the strata and one for each other variable."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from corrchi2._input.choose.assembly import as_counts
from corrchi2._input.choose.joining import aligned, crossed
from corrchi2._input.forms import UNNAMED, Argument, Axis, Column, Frame
from corrchi2._input.plain import brief


def one_to_a_stratum(tables: list[Argument], first: Axis, name: str) -> Argument:
    """Return tables along a first axis: aligned by label, or else padded with zeros."""
    if any(table.values.ndim != 2 for table in tables):
        raise ValueError(
            f"Each stratum in `{name}` must be a table of rows and columns. For raw "
            "observations, pass two columns of labels."
        )
    sides = [aligned(tables, side) for side in (0, 1)]
    (rows, of_rows), (columns, of_columns) = sides
    shape = [1 + max(max(own, default=-1) for own in places) for _, places in sides]
    values = np.zeros((len(tables), *shape))
    for stratum, table, i, j in zip(values, tables, of_rows, of_columns, strict=True):
        stratum[np.ix_(i, j)] = table.values
    dtype = np.result_type(*{table.dtype for table in tables})
    return Argument(name, values, dtype, axes=(first, rows, columns))


def by_name(
    found: Frame | Argument, names: list[Hashable], name: str, nan_policy: str
) -> tuple[Argument, list[int]]:
    """Return the counts, and the axes of the variables that have these names."""
    known = _names_in(found)
    for wanted in names:
        if known.count(wanted) != 1:
            fault = "more than one" if wanted in known else "no"
            raise ValueError(
                f"`strata` names {brief(wanted)}, but `{name}` has {fault} column, "
                f"index level or dimension of that name. Its names are {brief(known)}. "
                "Pass one of those, or else the number of an axis."
            )
    if isinstance(found, Frame):
        found = _with_labels(found, names)
    counts = as_counts(found, name, nan_policy, is_two_way=True)
    for axis in reversed(range(len(counts.axes))):
        counts = crossed(counts, axis, names)
    axes = [i for i, axis in enumerate(counts.axes) if set(axis.keys) & set(names)]
    return counts, axes


def _names_in(found: Frame | Argument) -> list[Hashable]:
    if isinstance(found, Argument):
        return [key for axis in found.axes for key in axis.keys]
    columns = [column.name for column in found.columns if column.name is not None]
    levels = [*found.rows.keys, *found.header.keys]
    return columns + [key for key in levels if key not in columns]


def _with_labels(frame: Frame, names: list[Hashable]) -> Frame:
    """Return a frame in which each named column or index level is a column of labels.

    The rest of the index names the rows, unless other columns of labels do.
    """
    has_other_labels = any(column.name not in names for column in frame.keys)
    columns = [
        x.as_labels()._replace(is_text=False) if x.name in names else x
        for x in frame.columns
    ]
    if not any(column.labels for column in columns):
        return frame
    taken = {column.name for column in columns}
    keys = frame.rows.keys or ("",)
    labels: Any = frame.rows.labels
    for place, key in reversed(list(enumerate(keys))):
        names_rows = frame.is_indexed and not has_other_labels
        if key not in taken and (key in names or names_rows):
            entries = labels if len(keys) == 1 else [label[place] for label in labels]
            columns.insert(0, Column.of_labels(key, entries))
    return frame._replace(columns=columns, rows=UNNAMED)
