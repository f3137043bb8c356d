"""The one path of the tests on two-way tables, from checked counts to the result."""

from functools import partial
from typing import Any

import numpy as np

from corrchi2._counts import advice, methods
from corrchi2._counts.found import Found
from corrchi2._counts.options import Settings
from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._engine.two_way.measures import Measured
from corrchi2._engine.two_way.stack import Stack
from corrchi2._input.check.tables import Checked
from corrchi2._typing import Array, Values


def pvalues(
    crosstabs: Checked,
    measured: Measured,
    statistic: Statistic,
    asymptotic: Array,
    settings: Settings,
) -> Found:
    """Return each table's p-value. `asymptotic` is what tends to chi-square."""
    tables = crosstabs.observed
    layout = crosstabs.layout
    size = measured.t.size
    found = Found.of(np.ones(size), 0, "exact")
    (rows,) = (measured.df > 0).nonzero()
    method = settings.method
    if tables.ndim > 3:
        advice.warn_of_mutual_independence(crosstabs, method)
        method = "asymptotic"
    is_known = advice.has_known_null(crosstabs, measured.expected, method, rows)
    if (at := rows[~is_known]).size:
        found.put(at, Found.asymptotic(asymptotic[at], measured.df[at]))
    if (at := rows[is_known]).size:
        stack = Stack(statistic, tables[at], measured.n[at], measured.t[at])
        found.put(at, methods.pvalues(stack, settings, partial(layout.where, rows=at)))
    return found


def details(crosstabs: Checked, n: Array, found: Found) -> dict[str, Any]:
    """Return the attributes that both kinds of result have, in the caller's shape."""
    layout = crosstabs.layout
    order = layout.axes if layout.axis is None else layout.axis
    observed = crosstabs.shown(n)
    if crosstabs.is_missing is not None:
        blanks = np.where(crosstabs.is_missing, np.nan, 0).repeat(
            crosstabs.observed[0].size
        )
        observed = observed + layout.cells(blanks)
    return {
        "method": shaped(crosstabs, found.method)
        if layout.batch_axes
        else str(found.method[0]),
        "logpvalue": shaped(crosstabs, found.logpvalue),
        "pvalue_error": shaped(crosstabs, np.exp(found.log_error)),
        "is_upper_end": shaped(crosstabs, found.is_upper_end),
        "_log_error": shaped(crosstabs, found.log_error),
        "observed": observed,
        "labels": tuple(layout.labels[axis] for axis in order),
        "_is_transposed": order[0] % len(layout.shape) != layout.axes[0],
        **layout.notes,
    }


def shaped(crosstabs: Checked, values: Values) -> Values:
    return values.reshape(crosstabs.layout.batch_shape)[()]
