"""The tests on two-way tables."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from corrchi2._boundary import public_boundary
from corrchi2._counts import options, strata_path
from corrchi2._counts.advice import refuse_for_probability
from corrchi2._counts.found import NO_VALUE, Found
from corrchi2._counts.two_way_path import details, pvalues, shaped
from corrchi2._engine.arithmetic.statistics import (
    PEARSON,
    Improbability,
    PowerDivergence,
)
from corrchi2._engine.arithmetic.tails import Answer
from corrchi2._engine.one_way import limits
from corrchi2._engine.two_way.listing.fourfold import one_sided
from corrchi2._engine.two_way.measures import (
    Measured,
    from_the_likeliest,
    measure,
    total_score,
)
from corrchi2._engine.two_way.stack import Stack
from corrchi2._input.check.crosstabs import read_crosstabs, read_stratified
from corrchi2._input.check.tables import Checked
from corrchi2._input.plain import as_lambda, brief
from corrchi2._results.table_results import ContingencyResult, FisherResult
from corrchi2._typing import (
    Array,
    Lambda,
    Method,
    MonteCarloMethod,
    NanPolicy,
    Strata,
    Table,
)


@public_boundary
def chi2_contingency(
    observed: Table,
    correction: bool = True,
    lambda_: Lambda = None,
    *,
    method: Method | None = "auto",
    rtol: float | None = None,
    strata: Strata = None,
    axes: tuple[int, int] | None = None,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> ContingencyResult:
    """Test whether rows and columns are independent, exactly, given both margins.

    It stands in for `scipy.stats.chi2_contingency`, and also tests whether several
    samples come from one population. An empty row or column is dropped.

    Parameters
    ----------
    observed : array_like, dict or list
        The table: an array, a crosstab of pandas, polars or xarray, a frequency table
        with two keys, a frame of two columns of raw labels, or a dict or list of
        frequency tables, which are aligned by label.
    correction : bool, optional
        Yates' correction, for one degree of freedom. It changes only the statistic
        shown and the asymptotic p-value.
    lambda_ : float or str, optional
        The statistic, as for `power_divergence`. By default Pearson's.
    method : str or resampling method of SciPy, optional
        As for `chisquare`, and None is "auto". A `scipy.stats.PermutationMethod`
        simulates too, unless it allows for every permutation. A table with
        fractional counts is asymptotic. So is one with more than two dimensions and
        neither `strata` nor `axes`, which is tested for mutual independence.
    rtol : float, optional
        The relative error that is enough, as for `chisquare`.
    strata : int, str or list of them, optional
        The axis that runs over strata, such as the centres of a trial, or the names of
        the columns, index levels or dimensions that do. The test is then of
        independence within every stratum, by the sum of their statistics, with no
        Yates' correction. For a list or a dict of tables, pass 0.
    axes : tuple of two ints, optional
        The two axes of each table in a stack of them. With `strata`, any further axes
        are a batch of tests.
    nan_policy : {'raise', 'omit', 'propagate'}, optional
        Whether a missing raw label raises (the default), drops its observation, or
        makes the result nan. 'omit' also drops the missing label of a crosstab, but
        a missing count cannot be omitted.
    progress : bool, optional
        As for `chisquare`.

    Returns
    -------
    ContingencyResult
        Unpacks as ``(statistic, pvalue, dof, expected_freq)``. In a stack, an empty
        table gets nan.

    Raises
    ------
    ValueError
        For negative, missing or infinite counts, a lone table of zeros, or a method
        that does not apply.

    Warns
    -----
    AccuracyWarning
        If the p-value may be far off, or the table seems to hold its own totals.

    Examples
    --------
    >>> from corrchi2 import chi2_contingency
    >>> statistic, pvalue, dof, expected = chi2_contingency([[5, 5, 5], [8, 3, 0]])
    >>> print(f"{statistic:.4f} {pvalue:.6f} {dof}")
    5.7121 0.049549 2
    >>> result = chi2_contingency([{"a": 5, "b": 5, "c": 5}, {"b": 3, "a": 8}])
    >>> print(f"{result.pvalue:.6f}", result.labels)
    0.049549 (None, ['a', 'b', 'c'])
    >>> centres = [[[90, 10], [90, 10]], [[50, 50], [50, 50]]]
    >>> print(chi2_contingency(centres, strata=0).pvalue)
    1.0
    """
    _refuse_second_column(correction, "correction")
    statistic = PowerDivergence(as_lambda(lambda_))
    settings = options.TWO_WAY.check(method, rtol, progress)
    if strata is not None:
        stratified = read_stratified(observed, "observed", strata, axes, nan_policy)
        return strata_path.summed(*stratified, statistic, settings)
    method = settings.method
    crosstabs = read_crosstabs(
        observed, "observed", axes, nan_policy, needs_two_axes=False
    )
    tables = crosstabs.observed
    layout = crosstabs.layout
    measured = expected, n, df, shown = measure(tables, statistic)
    if not (layout.batch_axes or n[0] or crosstabs.is_missing):
        raise ValueError("`observed` has zeros alone. Pass at least one count.")
    if correction and (df == 1).any():
        nearer = tables + np.clip(expected - tables, -0.5, 0.5)
        shown = np.where(df == 1, total_score(statistic, nearer, expected), shown)
    found = pvalues(crosstabs, measured, statistic, shown, settings)
    if not n.all():
        shown[n == 0] = np.nan
        found.put(n == 0, NO_VALUE)
    dof = df * np.nan if options.is_resampling(method) else df  # as in SciPy
    return ContingencyResult(
        shaped(crosstabs, shown),
        shaped(crosstabs, found.pvalue),
        shaped(crosstabs, dof) if layout.batch_axes else dof.item(),
        layout.cells(expected + 0),
        _order=statistic.lambda_,
        _has_yates=bool(correction),
        **details(crosstabs, measured.n, found),
    )


@public_boundary
def fisher_exact(
    table: Table,
    alternative: Literal["two-sided", "less", "greater"] | None = None,
    *,
    method: Literal["auto", "exact", "second_order", "asymptotic"]
    | MonteCarloMethod
    | None = "auto",
    rtol: float | None = None,
    strata: Strata = None,
    axes: tuple[int, int] | None = None,
    nan_policy: NanPolicy = "raise",
    progress: bool = False,
) -> FisherResult:
    """Run Fisher's exact test on a table of any shape.

    It stands in for `scipy.stats.fisher_exact`. The two-sided p-value is the
    probability, given both margins, of a table no likelier than the observed one.

    Parameters
    ----------
    table : array_like, dict or list
        Whole counts in two dimensions, in any form that `chi2_contingency` takes.
    alternative : {'two-sided', 'less', 'greater'}, optional
        For 2 x 2, whether the odds ratio differs from 1, is less, or is greater.
    method : str or resampling method of SciPy, optional
        As for `chi2_contingency`, but there is no "corrected". "asymptotic" takes
        minus twice the log of the probability, over the highest, as chi-square.
    strata : int, str or list of them, optional
        As for `chi2_contingency`, but each stratum must be 2 x 2. The test is then the
        exact Mantel-Haenszel test of a common odds ratio, or with "asymptotic" the
        Cochran-Mantel-Haenszel test with no continuity correction.
    rtol, axes, nan_policy, progress
        As for `chi2_contingency`.

    Returns
    -------
    FisherResult
        Unpacks as ``(statistic, pvalue)``. As in SciPy, the statistic is the sample
        odds ratio for 2 x 2, and else, or with a resampling method, the probability
        of the table. With `strata` it is Mantel and Haenszel's common odds ratio.

    Examples
    --------
    >>> from corrchi2 import fisher_exact
    >>> odds_ratio, pvalue = fisher_exact([[6, 2], [1, 4]], alternative="greater")
    >>> print(odds_ratio, f"{pvalue:.4f}")
    12.0 0.0862
    >>> print(f"{fisher_exact([[1, 8, 2], [2, 4, 1], [12, 0, 2]]).pvalue:.6e}")
    8.259716e-05
    >>> result = fisher_exact([[[6, 2], [1, 4]], [[5, 3], [2, 7]]], strata=0)
    >>> print(f"{result.statistic:.3f} {result.pvalue:.4f}")
    7.705 0.0263
    """
    _refuse_second_column(alternative, "alternative")
    if alternative not in (None, "two-sided", "less", "greater"):
        raise ValueError(
            "`alternative` must be 'two-sided', 'less' or 'greater', not "
            f"{brief(alternative)}."
        )
    if strata is not None:
        settings = options.MANTEL_HAENSZEL.check(method, rtol, progress)
        crosstabs, along = read_stratified(table, "table", strata, axes, nan_policy)
        refuse_for_probability(crosstabs, settings.method)
        side = alternative or "two-sided"
        return strata_path.mantel_haenszel(crosstabs, along, side, settings)
    statistic = Improbability()
    settings = options.TWO_WAY.check(method, rtol, progress)
    method = settings.method
    crosstabs = read_crosstabs(table, "table", axes, nan_policy, needs_two_axes=True)
    refuse_for_probability(crosstabs, method)
    tables = crosstabs.observed
    is_one_sided = alternative not in (None, "two-sided")
    # A one-sided test needs no ordering, and Pearson's is the quickest.
    measured = measure(tables, PEARSON if is_one_sided else statistic)
    if is_one_sided:
        found = _one_sided(crosstabs, measured, alternative, method)
    else:
        t = measured.t
        if method == "asymptotic":
            t = from_the_likeliest(tables, t)
        found = pvalues(crosstabs, measured, statistic, t, settings)
    if tables.shape[1:] == (2, 2) and not options.is_resampling(method):
        a, b, c, d = tables.reshape(-1, 4).T
        order = "sample odds ratio"
        shown = a * d / (b * c)
    else:
        order = "probability of the table"
        shown = _probability(tables, measured)
    if crosstabs.is_missing is not None:
        shown[crosstabs.is_missing] = np.nan
        found.put(crosstabs.is_missing, NO_VALUE)
    return FisherResult(
        shaped(crosstabs, shown),
        shaped(crosstabs, found.pvalue),
        expected_freq=crosstabs.layout.cells(measured.expected),
        _order=order,
        _side=alternative if is_one_sided else "",
        **details(crosstabs, measured.n, found),
    )


def _refuse_second_column(option: Any, name: str) -> None:
    is_scalar = isinstance(option, str) or getattr(option, "ndim", None) == 0
    if hasattr(option, "__len__") and not is_scalar:
        raise TypeError(
            f"The second argument is `{name}`, which takes one value, not a column. "
            "For two columns of raw observations, pass "
            "scipy.stats.contingency.crosstab(x, y). For two rows of counts, [x, y]."
        )


def _one_sided(
    crosstabs: Checked, measured: Measured, alternative: Any, method: Method
) -> Found:
    tables = crosstabs.observed
    size = measured.t.size
    if tables.shape[-1] == 4:
        raise ValueError(
            "`alternative` must be the default (None) unless `table` has shape (2, 2). "
            "If each row holds the four cells of one table, pass "
            "np.asarray(table).reshape(-1, 2, 2) with axes=(1, 2). If not, leave "
            "`alternative` out."
        )
    if tables.shape[1:] != (2, 2) or method not in ("auto", "exact"):
        raise ValueError(
            "`alternative` must be the default (None) unless `table` has shape (2, 2) "
            "and `method` is 'auto' or 'exact'. Leave it out."
        )
    if measured.n.max(initial=0) > limits.MAX_DISCRETE_N:
        is_huge = measured.n > limits.MAX_DISCRETE_N
        raise ValueError(
            f"`table` has more than {limits.MAX_DISCRETE_N:.0e} counts"
            f"{crosstabs.layout.where(is_huge)}, the limit of a one-sided test. Halve "
            "the two-sided p-value, which is close at such counts."
        )
    found = Found.of(np.ones(size), 0, "exact")
    if (at := measured.df > 0).any():
        tail = one_sided(tables[at], alternative == "greater")
        found.put(at, Found.of_answer(Answer.of(tail, "exact")))
    return found


def _probability(tables: Array, measured: Measured) -> Array:
    logs = Stack(PEARSON, tables, measured.n, measured.t).log_probabilities
    return np.where(measured.df > 0, np.minimum(np.exp(logs), 1), 1)
