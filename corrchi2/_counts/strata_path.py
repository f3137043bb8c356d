"""The two tests over strata, from checked counts to the result."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from corrchi2._counts import advice, methods, options
from corrchi2._counts.found import NO_VALUE, Found
from corrchi2._counts.two_way_path import details, shaped
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.arithmetic.tails import Answer
from corrchi2._engine.strata import common_odds
from corrchi2._engine.strata.strata import Strata, measure_strata
from corrchi2._engine.two_way.stack import Stack
from corrchi2._input.check.tables import Checked
from corrchi2._results.facts import strata_first
from corrchi2._results.table_results import ContingencyResult, FisherResult
from corrchi2._typing import Array


def summed(
    crosstabs: Checked,
    along: tuple[int, ...],
    statistic: PowerDivergence,
    settings: options.Settings,
) -> ContingencyResult:
    """Test the sum of each stratum's statistic."""
    layout = crosstabs.layout
    tables = _by_stratum(crosstabs, along)
    each = measure_strata(tables, statistic)
    n, df, t = each.n.sum(axis=1), each.df.sum(axis=1), each.t.sum(axis=1)
    found = Found.of(np.ones(t.size), 0, "exact")
    (tests,) = (df > 0).nonzero()
    is_known = advice.has_known_null(crosstabs, each.expected, settings.method, tests)
    if (at := tests[~is_known]).size:
        found.put(at, Found.asymptotic(t[at], df[at]))
    can_vary = each.df > 0
    is_one_table = can_vary[tests].sum(axis=1) == 1
    if (at := tests[is_known & is_one_table]).size:
        stack = Stack(
            statistic, tables[at][can_vary[at]], each.n[at][can_vary[at]], t[at]
        )
        found.put(at, methods.pvalues(stack, settings, partial(layout.where, rows=at)))
    if (at := tests[is_known & ~is_one_table]).size:
        strata = Strata(statistic, tables[at], n[at], t[at])
        found.put(at, methods.pvalues(strata, settings, partial(layout.where, rows=at)))
    if not (layout.batch_axes or n[0] or crosstabs.is_missing):
        raise ValueError("`observed` has zeros alone. Pass at least one count.")
    t[n == 0] = np.nan
    found.put(n == 0, NO_VALUE)
    dof = df * np.nan if options.is_resampling(settings.method) else df  # as in SciPy
    return ContingencyResult(
        shaped(crosstabs, t),
        shaped(crosstabs, found.pvalue),
        shaped(crosstabs, dof) if layout.batch_axes else dof.item(),
        _expected(crosstabs, along),
        _order=statistic.lambda_,
        _strata=along,
        **details(crosstabs, n, found),
    )


def mantel_haenszel(
    crosstabs: Checked,
    along: tuple[int, ...],
    alternative: Any,
    settings: options.Settings,
) -> FisherResult:
    """Test the sum of the first cells of 2 x 2 strata."""
    tables = _by_stratum(crosstabs, along)
    height, width = tables.shape[2:]
    if max(height, width) > 2:
        raise ValueError(
            f"With `strata`, fisher_exact needs 2 x 2 tables, but those in `table` are "
            f"{height} x {width}. Use chi2_contingency with the same `strata`, which "
            "takes any shape."
        )
    tables = np.pad(tables, [(0, 0), (0, 0), (0, 2 - height), (0, 2 - width)])
    if settings.method == "asymptotic":
        found = _cochran_mantel_haenszel(tables, alternative)
    else:
        advice.refuse_too_many_counts(tables, crosstabs.layout.where)
        with options.progress_bar(len(tables), settings.progress) as advance:
            tail = common_odds.log_pvalue(tables, alternative, advance)
        found = Found.of_answer(Answer.of(tail, "exact"))
    if crosstabs.is_missing is not None:
        found.put(crosstabs.is_missing, NO_VALUE)
    return FisherResult(
        shaped(crosstabs, common_odds.estimate(tables)),
        shaped(crosstabs, found.pvalue),
        expected_freq=_expected(crosstabs, along),
        _order="common odds ratio",
        _side="" if alternative == "two-sided" else alternative,
        _strata=along,
        **details(crosstabs, tables.sum(axis=(1, 2, 3)), found),
    )


def _cochran_mantel_haenszel(tables: Array, alternative: str) -> Found:
    z = common_odds.standard_score(tables)
    logs = special.log_ndtr(z if alternative == "less" else -z)
    if alternative == "two-sided":
        logs = np.log(2) + special.log_ndtr(-abs(z))
    found = Found.of(np.exp(logs), np.nan, "asymptotic")._replace(logpvalue=logs)
    found.put(~np.isfinite(z), (1, 0, -np.inf, "exact", False))  # nothing can vary
    return found


def _by_stratum(crosstabs: Checked, along: tuple[int, ...]) -> Array:
    layout = crosstabs.layout
    return strata_first(layout.cells(crosstabs.observed), layout.axes, along)


def _expected(crosstabs: Checked, along: tuple[int, ...]) -> Array:
    """Return the expected counts within each stratum, in the caller's shape."""
    counts = crosstabs.layout.cells(crosstabs.observed)
    rows, columns = (axis for axis in crosstabs.layout.axes if axis not in along)
    n = counts.sum(axis=(rows, columns), keepdims=True)
    products = counts.sum(rows, keepdims=True) * counts.sum(columns, keepdims=True)
    return np.where(n > 0, products / n, 0)
