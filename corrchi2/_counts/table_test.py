"""The one path of the tests on two-way tables, from checked counts to the result."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from corrchi2._counts import advice, methods
from corrchi2._counts.options import Settings
from corrchi2._engine.shared.statistics import Statistic
from corrchi2._engine.two_way.measures import Measured
from corrchi2._engine.two_way.stack import Stack
from corrchi2._input.check.tables import Checked
from corrchi2._typing import (
    Array,
    Names,
    Values,
)


def pvalues(
    crosstabs: Checked,
    measured: Measured,
    statistic: Statistic,
    asymptotic: Array,
    settings: Settings,
) -> tuple[Array, Array, Names]:
    """Return each table's p-value. `asymptotic` is what tends to chi-square."""
    tables = crosstabs.observed
    layout = crosstabs.layout
    size = measured.t.size
    pvalue, error = np.ones(size), np.zeros(size)
    names = np.full(size, "exact", "U12")
    (rows,) = (measured.df > 0).nonzero()
    dimensions = np.ones(rows.size, bool) if tables.ndim > 3 else None
    is_known = advice.has_known_null(
        crosstabs, measured.expected, settings.method, rows, dimensions=dimensions
    )
    if (at := rows[~is_known]).size:
        pvalue[at] = special.chdtrc(measured.df[at], asymptotic[at])
        error[at] = np.nan
        names[at] = "asymptotic"
    if (at := rows[is_known]).size:
        stack = Stack(statistic, tables[at], measured.n[at], measured.t[at])
        found = methods.pvalues(stack, settings, partial(layout.where, rows=at))
        pvalue[at], _, error[at], names[at] = found
    return pvalue, error, names


def details(
    crosstabs: Checked, measured: Measured, error: Array, names: Names
) -> dict[str, Any]:
    """Return the attributes that both kinds of result have, in the caller's shape."""
    layout = crosstabs.layout
    order = layout.axes if layout.axis is None else layout.axis
    observed = crosstabs.shown(measured.n)
    if crosstabs.is_missing is not None:
        blanks = np.where(crosstabs.is_missing, np.nan, 0).repeat(
            crosstabs.observed[0].size
        )
        observed = observed + layout.cells(blanks)
    return {
        "method": shaped(crosstabs, names) if layout.batch_axes else str(names[0]),
        "pvalue_error": shaped(crosstabs, error),
        "observed": observed,
        "labels": tuple(layout.labels[axis] for axis in order),
        "_is_transposed": order[0] % len(layout.shape) != layout.axes[0],
        **layout.notes,
    }


def shaped(crosstabs: Checked, values: Values) -> Values:
    return values.reshape(crosstabs.layout.batch_shape)[()]
