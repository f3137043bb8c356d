"""The tests on counts."""

from __future__ import annotations

from typing import Literal

from numpy.typing import ArrayLike

from corrchi2._boundary import public_boundary
from corrchi2._counts.advice import refuse_for_probability
from corrchi2._counts.one_way_path import run_test
from corrchi2._counts.options import ONE_WAY
from corrchi2._engine.arithmetic.statistics import (
    PEARSON,
    Improbability,
    PowerDivergence,
)
from corrchi2._input.check.tables import read_tables
from corrchi2._input.plain import as_lambda
from corrchi2._results.count_results import ChisquareResult
from corrchi2._typing import Axis, Counts, Lambda, Method, MonteCarloMethod, NanPolicy


@public_boundary
def chisquare(
    f_obs: Counts,
    f_exp: Counts | None = None,
    ddof: ArrayLike = 0,
    axis: Axis = 0,
    *,
    p: Counts | None = None,
    method: Method = "auto",
    rtol: float | None = None,
    sum_check: bool = True,
    nan_policy: NanPolicy = "propagate",
    keepdims: bool = False,
    progress: bool = False,
) -> ChisquareResult:
    """Run Pearson's goodness-of-fit test, with a p-value fit for small samples.

    The statistic, broadcasting and masks are those of `scipy.stats.chisquare`.

    Parameters
    ----------
    f_obs : array_like or dict
        Observed counts. A dict or a pandas, polars or xarray object has labels. If
        the null has labels too, the two are aligned, and a category that `f_obs`
        lacks counts as 0. A column of strings, booleans, enums or categoricals holds
        raw labels, which are counted.
    f_exp : array_like or dict, optional
        Expected counts, which broadcast with `f_obs`. By default all categories
        are equally likely. A category with none expected and none observed is
        dropped.
    ddof : array_like, optional
        Lowers the degrees of freedom, for parameters fitted to the data. Unless
        it is 0, only the asymptotic p-value exists.
    axis : int, tuple of ints or None, optional
        The axis of the categories. With the default, 0, each column is a table.
    p : array_like or dict, optional
        Probabilities, percentages or ratios, in place of `f_exp`. With one
        dimension it lies along `axis`; with more it broadcasts as `f_exp` does.
    method : str or scipy.stats.MonteCarloMethod, optional
        - "auto" (default): the second order where it is known to be close enough,
          else exact where that takes up to about a second (more past 10,000
          distinct probabilities), else simulated from a fixed seed. Asymptotic for
          fractional counts, a `ddof` other than 0, or totals that differ.
        - "exact": as `ExactNull`, which refuses work past its limit.
        - "second_order": chi-square corrected to order 1/n**2, with an estimate of
          its error. Where it has no correct digit, "auto" stands in, with a warning.
        - "corrected": as `from_multinomial`.
        - "asymptotic": SciPy's value.
        - A `scipy.stats.MonteCarloMethod`: (hits + 1) / (draws + 1).
    rtol : float, optional
        The relative error that is enough, with "auto" or "exact". Below a p-value of
        1e-4 the same share of its log is kept, so at 0.1 a p-value of 1e-40 may be off
        by a factor of about 3. A loose one buys time, and a tight one digits. By
        default the aim is 1e-4, or 1e-3 where the next digit is slow.
    sum_check : bool, optional
        Whether to refuse `f_obs` and `f_exp` whose totals differ.
    nan_policy : {'propagate', 'omit', 'raise'}, optional
        Whether a nan gives its table a nan result, drops its category, or raises.
        'omit' also drops a missing label. A masked cell is always dropped.
    keepdims : bool, optional
        Whether the category axes stay in the result, with length 1.
    progress : bool, optional
        Whether to show a bar of the tables done. It needs tqdm, the ``progress``
        extra.

    Returns
    -------
    ChisquareResult
        Unpacks as ``(statistic, pvalue)``. It also says which method ran, with what
        error, and which categories are off. In a batch, an empty table gets nan.

    Raises
    ------
    ValueError
        For negative or infinite counts, a lone table of zeros, totals that differ,
        both `p` and `f_exp`, an unknown label, or a method that does not apply.

    Warns
    -----
    AccuracyWarning
        If the p-value may be far off or misses `rtol`, or the input was probably meant
        otherwise: a frequency table that lacks categories or is out of order, or one
        category along `axis`.

    Examples
    --------
    >>> from corrchi2 import chisquare
    >>> result = chisquare([5, 2, 1], p=[1, 2, 1])
    >>> print(result.statistic, f"{result.pvalue:.10f}", result.method)
    6.0 0.0595703125 exact
    >>> statistic, pvalue = chisquare([5, 2, 1], [2, 4, 2], method="asymptotic")
    >>> print(f"{pvalue:.4f}")
    0.0498
    """
    settings = ONE_WAY.check(method, rtol, progress)
    tables = read_tables(f_obs, f_exp, p, axis, sum_check, nan_policy)
    return run_test(tables, PEARSON, settings, ddof, keepdims)


@public_boundary
def power_divergence(
    f_obs: Counts,
    f_exp: Counts | None = None,
    ddof: ArrayLike = 0,
    axis: Axis = 0,
    lambda_: Lambda = None,
    *,
    p: Counts | None = None,
    method: Method = "auto",
    rtol: float | None = None,
    sum_check: bool = True,
    nan_policy: NanPolicy = "propagate",
    keepdims: bool = False,
    progress: bool = False,
) -> ChisquareResult:
    """Run the G-test, or another of Cressie and Read's, with the right p-value.

    It stands in for `scipy.stats.power_divergence`. An empty category takes the limit
    of its term. For a `lambda_` of -1 or less that is infinite, and the p-value is
    then the probability that some category is empty.

    Parameters
    ----------
    f_obs, f_exp, ddof, axis
        As for `chisquare`.
    lambda_ : float or str, optional
        The power, or its name: "pearson" (1, the default), "cressie-read" (2/3),
        "log-likelihood" (0, the G-test), "freeman-tukey" (-1/2),
        "mod-log-likelihood" (-1) or "neyman" (-2).
    p, method, rtol, sum_check, nan_policy, keepdims, progress
        As for `chisquare`.

    Returns
    -------
    ChisquareResult
        Unpacks as ``(statistic, pvalue)``.

    Examples
    --------
    >>> from corrchi2 import power_divergence
    >>> G, pvalue = power_divergence([152, 68, 124], p=[2, 1, 2], lambda_=0)
    >>> print(f"{G:.5f} {pvalue:.6f}")
    2.85713 0.241197
    >>> statistic, pvalue = power_divergence([0, 5, 7], lambda_="freeman-tukey")
    >>> print(f"{statistic:.4f} {pvalue:.7f}")
    17.8909 0.0179004
    """
    statistic = PowerDivergence(as_lambda(lambda_))
    settings = ONE_WAY.check(method, rtol, progress)
    tables = read_tables(f_obs, f_exp, p, axis, sum_check, nan_policy)
    return run_test(tables, statistic, settings, ddof, keepdims)


@public_boundary
def multinomial_test(
    f_obs: Counts,
    p: Counts | None = None,
    *,
    axis: Axis = 0,
    method: Literal["auto", "exact", "second_order", "asymptotic"]
    | MonteCarloMethod = "auto",
    rtol: float | None = None,
    nan_policy: NanPolicy = "propagate",
    keepdims: bool = False,
    progress: bool = False,
) -> ChisquareResult:
    """Run the exact multinomial test, which orders tables by their probability.

    The p-value is the probability of a table no likelier than the observed one, ties
    included. With two categories it is that of `scipy.stats.binomtest`.

    Parameters
    ----------
    f_obs, p, axis
        As for `chisquare`, but the counts must be whole.
    method : str or scipy.stats.MonteCarloMethod, optional
        As for `chisquare`, but there is no "corrected". "asymptotic" takes minus
        twice the log of the probability, over that of the expected counts, as
        chi-square.
    rtol, nan_policy, keepdims, progress
        As for `chisquare`.

    Returns
    -------
    ChisquareResult
        Its `statistic` is the probability of the observed table. With very many
        categories that underflows to 0, which does not affect the p-value.

    Examples
    --------
    >>> from corrchi2 import multinomial_test
    >>> probability, pvalue = multinomial_test([5, 2, 1], [1, 2, 1])
    >>> print(f"{probability:.7f} {pvalue:.7f}")
    0.0102539 0.0766602
    """
    settings = ONE_WAY.check(method, rtol, progress)
    tables = read_tables(f_obs, None, p, axis, nan_policy=nan_policy)
    refuse_for_probability(tables, method)
    return run_test(tables, Improbability(), settings, 0, keepdims)
