"""The one path of every test on counts, from checked tables to the result."""

from functools import partial
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from corrchi2._counts import advice, methods, options
from corrchi2._counts.found import Found
from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._engine.one_way.batch import Batch
from corrchi2._input.check.suspect_nulls import warn_if_from_the_margins
from corrchi2._input.check.tables import Tables
from corrchi2._input.plain import as_floats, fits_an_integer
from corrchi2._results.count_results import ChisquareResult
from corrchi2._typing import Array, Integers, Mask, Method, Values


def run_test(
    tables: Tables,
    statistic: Statistic,
    settings: options.Settings,
    ddof: ArrayLike = 0,
    keepdims: bool = False,
) -> ChisquareResult:
    """Return the statistic and the p-value of each table, for each `ddof`."""
    layout = tables.layout
    shape, rows, ddof = _spread(tables, ddof)
    if len(layout.axes) > 1 and not ddof.any() and not tables.is_uniform:
        warn_if_from_the_margins(tables.observed, tables.expected, layout)
    t, k, is_impossible = _measure(tables, statistic)
    reported, asymptotic = statistic.report(t, tables.observed, tables.expected)

    # From here on, arrays have an entry for each p-value.
    df = k[rows] - 1 - ddof
    is_known = _has_known_null(tables, rows, ddof, settings.method)
    is_missing = np.isnan(t[rows])
    found = Found.of(np.full(rows.size, np.nan), np.nan, "none")
    if not is_known.all():
        at = ~is_known & ~is_missing
        found.put(at, Found.asymptotic(asymptotic[rows[at]], df[at]))

    # An impossible table, or the only possible one, needs no approximation.
    if (is_impossible | (k == 1)).any():
        cannot_occur = is_impossible[rows] & ~is_missing
        must_occur = _is_the_only_table(tables, k, rows, ddof) & ~is_missing
        is_sure = cannot_occur | must_occur
        found.pvalue[is_sure] = ~cannot_occur[is_sure]
        found.logpvalue[is_sure] = np.log(found.pvalue[is_sure])
        found.method[is_known & is_sure] = "exact"
        found.log_error[is_known & is_sure] = -np.inf
        is_known &= ~is_sure
    if is_known.any():
        unsolved = rows[is_known]
        batch = _batch(tables, statistic, t, k, unsolved)
        where = partial(layout.where, rows=unsolved)
        found.put(is_known, methods.pvalues(batch, settings, where))

    kept: tuple[int, ...] = ()
    if keepdims:
        kept = tuple(np.ravel(layout.axes if layout.axis is None else layout.axis))

    def shaped(values: Values, shape: tuple[int, ...] = shape) -> Values:
        values = values.reshape(shape)
        return np.expand_dims(values, kept) if kept else values[()]

    observed, expected = _cells(tables)
    return ChisquareResult(
        shaped(reported, layout.batch_shape),
        shaped(found.pvalue),
        method=shaped(found.method) if shape or kept else str(found.method[0]),
        df=shaped(_as_whole_if_possible(df)),
        n=shaped(_as_whole_if_possible(tables.n), layout.batch_shape),
        expected=expected,
        logpvalue=shaped(found.logpvalue),
        pvalue_error=shaped(np.exp(found.log_error)),
        is_upper_end=shaped(found.is_upper_end),
        _log_error=shaped(found.log_error),
        observed=observed,
        labels=layout.category_labels,
        _order=getattr(statistic, "lambda_", "probability of the table"),
        **layout.notes,
    )


def _spread(
    tables: Tables, ddof: ArrayLike
) -> tuple[tuple[int, ...], Integers, Values]:
    """Return the shape of the p-values, and for each its table and its `ddof`."""
    shape = tables.layout.batch_shape
    rows = np.arange(prod(shape))
    if type(ddof) is int:
        return shape, rows, np.full(rows.size, ddof, np.int64)
    ddof = as_floats(ddof, "ddof")
    try:
        rows, ddof = np.broadcast_arrays(rows.reshape(shape), ddof)
    except ValueError as error:
        raise ValueError(
            f"`ddof` of shape {ddof.shape} does not broadcast with the tables, "
            f"of shape {shape}. Pass one number, or one for each table."
        ) from error
    return rows.shape, rows.ravel(), ddof.ravel()


def _is_the_only_table(
    tables: Tables, k: Integers, rows: Integers, ddof: Array
) -> Mask:
    """Tell for each p-value whether its null has a single category."""
    is_single = k == 1
    if tables.totals_differ is not None:
        is_single &= ~tables.totals_differ
    return is_single[rows] & (ddof == 0)


def _has_known_null(
    tables: Tables, rows: Integers, ddof: Array | Integers, method: Method
) -> Values:
    """Tell for each p-value whether more than the asymptotic one exists."""
    is_there = np.ones(rows.size, bool)
    if tables.is_missing is not None:
        is_there = ~tables.is_missing[rows]
    rows = rows[is_there]
    has_ddof = ddof[is_there] != 0
    differ = tables.totals_differ
    is_there[is_there] = advice.has_known_null(
        tables,
        tables.expected,
        method,
        rows,
        totals_differ=None if differ is None else differ[rows],
        ddof=has_ddof if has_ddof.any() else None,
    )
    return is_there


def _measure(tables: Tables, statistic: Statistic) -> tuple[Array, Integers, Values]:
    """Return each table's statistic, its k, and whether it is impossible."""
    terms = statistic.scores(tables.observed, tables.expected)
    k = np.full(len(terms), terms.shape[1], np.int64)
    is_impossible: Values = np.zeros(len(terms), dtype=bool)
    if not tables.p.all() or tables.is_missing is not None:
        is_possible = tables.p > 0
        terms = np.where(is_possible, terms, np.where(tables.observed > 0, np.inf, 0))
        k[:] = is_possible.sum(axis=1)
        is_impossible = (~is_possible & (tables.observed > 0)).any(axis=1)
    t = terms.sum(axis=1)
    if tables.is_missing is not None:
        t[tables.is_missing] = np.nan
    return t, k, is_impossible


def _batch(
    tables: Tables, statistic: Statistic, t: Array, k: Integers, rows: Integers
) -> Batch:
    if tables.is_rescaled:
        # Afresh, because ties are lost on expected counts that sum only nearly to n.
        terms = statistic.scores(tables.observed, tables.n[:, np.newaxis] * tables.p)
        t = terms.sum(axis=1, where=tables.p > 0)
    batch = Batch(statistic, tables.p, k, tables.n, t)
    return batch if rows.size == t.size == 1 else batch.take(rows)


def _cells(tables: Tables) -> tuple[Values, Array]:
    """Return the observed and the expected counts as given, with nan where omitted."""
    layout = tables.layout
    if tables.omitted is None:
        return tables.shown(tables.n), layout.cells(tables.expected)
    both = (
        np.where(tables.omitted, np.nan, x) for x in (tables.observed, tables.expected)
    )
    observed, expected = map(layout.cells, both)
    return observed, expected


def _as_whole_if_possible(values: Array | Integers) -> Values:
    if values.dtype.kind == "f" and fits_an_integer(values) and not (values % 1).any():
        return values.astype(np.int64)
    return values
