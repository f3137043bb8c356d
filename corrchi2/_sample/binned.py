"""From a raw sample and a hypothesised distribution to a test."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from corrchi2._boundary import public_boundary
from corrchi2._counts import options
from corrchi2._counts.goodness_of_fit import power_divergence
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._formulas.coefficients import coefficients, describe_breach
from corrchi2._input.plain import as_lambda, as_sample_size
from corrchi2._results.count_results import BinnedResult, Categories
from corrchi2._sample.adapters.continuous import Continuous
from corrchi2._sample.adapters.discrete import Discrete
from corrchi2._sample.adapters.distribution import describe
from corrchi2._sample.adapters.recognize import as_distribution
from corrchi2._sample.bins import partition
from corrchi2._sample.bins.edges import check_edges, choose_edges, rising_edges
from corrchi2._sample.bins.frequencies import step_of
from corrchi2._sample.bins.observations import read_sample
from corrchi2._sample.doubts import density_check
from corrchi2._sample.doubts.coincidence import warn_if_fitted
from corrchi2._sample.doubts.rounding import warn_if_coarse
from corrchi2._sample.fits.fitting import Binning, fit_and_test
from corrchi2._sample.fits.scipy_family import read_family
from corrchi2._typing import Counts, Fit, Lambda, Method, NanPolicy
from corrchi2._warnings import warn_accuracy


@public_boundary
def categories(
    dist: object, n: int, k: int | None = None, *, resolution: float | None = None
) -> Categories:
    """Choose categories for testing a sample of size `n` against `dist`.

    Below 300 observations the choice follows Duszak and Vrbik: 10 to 15 categories
    where `n` and the support allow, with probabilities that are distinct, off any
    lattice and not very small, and with B and C within 0.15 k. From there on the tails
    are cut ever finer, until the outermost cells expect about 5. The choice never
    depends on the data.

    A discrete or rounded distribution is cut as near to that as it can be. Each value
    that expects 5 or more observations is a category of its own, if that leaves room
    for the tails.

    Parameters
    ----------
    dist : distribution
        A frozen SciPy distribution, continuous or discrete, or a new-style one
        such as ``scipy.stats.Normal()``.
    n : int
        The number of observations.
    k : int, optional
        The number of categories: at most 100 for a discrete or rounded `dist`, else
        1e6.
    resolution : float, optional
        The step to which values of a continuous `dist` are rounded, such as 1 or
        0.01. The edges then lie at half steps.

    Returns
    -------
    edges : ndarray
        Rising values that cover the support. Category i is
        ``edges[i] < x <= edges[i + 1]``, and the first also holds its left edge.
    p : ndarray
        The probability of each category. Those of a discrete distribution may tie.

    Raises
    ------
    ValueError
        If the support cannot be cut into `k` categories, or into two.

    Warns
    -----
    AccuracyWarning
        If no choice meets the 0.15 k rule.

    Examples
    --------
    >>> from scipy import stats
    >>> from corrchi2 import categories
    >>> edges, p = categories(stats.expon(), n=15, k=4)
    >>> edges.round(2)
    array([0.  , 0.15, 0.54, 1.62,  inf])
    >>> p.round(2)
    array([0.14, 0.28, 0.38, 0.2 ])
    """
    distribution = as_distribution(dist, resolution)
    size = as_sample_size(n)
    if size.ndim:
        raise ValueError("`n` must be one number. Pass the size of the sample.")
    edges = choose_edges(distribution, int(size), k)
    p = density_check.checked_probabilities(distribution, dist, edges, int(size))
    if not partition.meets_rule(p, int(size)):
        warn_accuracy(
            "No choice of categories meets the rule for the correction: "
            f"{describe_breach(*coefficients(p, size))}. Take a larger sample or fewer "
            "categories, or use the exact p-value, as binned_test does by default."
        )
    return Categories(edges, p)


@public_boundary
def binned_test(
    sample: ArrayLike,
    dist: object,
    *,
    fit: Fit = False,
    counts: Counts | None = None,
    k: int | None = None,
    edges: ArrayLike | None = None,
    resolution: float | None = None,
    lambda_: Lambda = 1,
    method: Method = "auto",
    rtol: float | None = None,
    nan_policy: NanPolicy = "propagate",
    progress: bool = False,
) -> BinnedResult:
    """Bin a sample, and test the counts against a distribution or a family of them.

    Parameters
    ----------
    sample : array_like
        The observations, in one dimension.
    dist : distribution
        The hypothesis, as for `categories`. With `fit` it may be a bare family, such as
        ``scipy.stats.gamma``.
    fit : bool, str or list of str, optional
        Which parameters to fit to the counts, as `fitted_test` does. True fits all but
        those that must be whole, and `loc` stays put if the distribution is discrete or
        its support has an end. With two ends and some shapes, as for ``beta``, so does
        `scale`. "all" frees those two as well, unless the distribution is discrete or a
        shape already does their job. Names fit only those. A frozen `dist` gives the
        others.
    counts : array_like, optional
        How often each value of `sample` occurred, as in a frequency table. For grouped
        data, pass a value from each class, and the `edges`. A dict or Series whose
        labels are values of `sample` is matched by label, and any other by position.
        An index of 0, 1, 2, ... only numbers rows, unless ``value_counts()`` wrote it.
    k : int, optional
        The number of categories. By default `categories` chooses.
    edges : array_like, optional
        Rising bin edges that cover the support, in place of `k`. Choose them
        without looking at the sample. A value on an edge goes to the bin on its
        left, unlike in `numpy.histogram`.
    resolution : float, optional
        The step to which the sample was rounded, such as 1 or 0.01, if `dist` is
        continuous. Each value must be the nearest multiple of it.
    lambda_ : float or str, optional
        The statistic, as for `power_divergence`. By default Pearson's.
    method : str or scipy.stats.MonteCarloMethod, optional
        As for `chisquare`, or with `fit` as for `fitted_test`.
    rtol : float, optional
        The relative error that is enough, as for `chisquare`.
    nan_policy : {'propagate', 'omit', 'raise'}, optional
        Whether a nan gives a nan result, is dropped, or raises. A masked value is
        always dropped.
    progress : bool, optional
        Whether to show a bar of the draws done. It needs tqdm.

    Returns
    -------
    BinnedResult
        That of `chisquare`, with the `edges`. Values that `dist` cannot take are
        counted in one extra cell at the end of `observed`, with an expected count of
        0; the statistic is then inf and the p-value 0. With `fit`, it also has the
        fitted `params` and `dist`.

    Warns
    -----
    AccuracyWarning
        If no `resolution` is given, and the sample is rounded coarsely enough to
        raise the level of the test; if the cdf of `dist` disagrees with its density,
        and that cannot be mended; if `dist` seems to have been fitted to the sample
        without `fit`; and with `fit`, as `fitted_test` does, or if the sample disagrees
        with an end that was held, or has outliers that an outer bin hides.

    Examples
    --------
    >>> from scipy import stats
    >>> from corrchi2 import binned_test
    >>> sample = [0.1, 0.3, 0.2, 1.9, 0.7, 0.05, 0.4, 1.1, 2.6, 0.9, 0.15, 0.6]
    >>> result = binned_test(sample, stats.expon())
    >>> print(result.method, result.observed.size, result.pvalue > 0.05)
    exact 12 True
    >>> print(binned_test([*sample, -1], stats.expon()).pvalue)
    0.0

    A frequency table against a Poisson distribution with the table's own mean:

    >>> kicks = [109, 65, 22, 3, 1]
    >>> result = binned_test(range(5), stats.poisson, counts=kicks, fit=True)
    >>> print(result.params.round(2), result.pvalue > 0.5)
    [0.61] True
    """
    if not (k is None or edges is None):
        raise ValueError("`k` and `edges` were both given. Pass only one of them.")
    is_raw = counts is None or edges is None
    if not (fit is None or fit is False or fit is np.False_):
        settings = options.FITTED.check(method, rtol, progress)
        family = read_family(dist, fit)
        data = read_sample(sample, counts, nan_policy)
        statistic = PowerDivergence(as_lambda(lambda_))
        return fit_and_test(
            data, family, Binning(k, edges, resolution, is_raw), statistic, settings
        )

    distribution = as_distribution(dist, resolution)
    data = read_sample(sample, counts, nan_policy, distribution)
    if edges is None:
        bounds = choose_edges(distribution, max(data.n, 1), k)
    else:
        bounds = check_edges(distribution, rising_edges(edges))
        data.check_classes(
            bounds, step_of(isinstance(distribution, Discrete), resolution)
        )
    p = density_check.checked_probabilities(distribution, dist, bounds, max(data.n, 1))
    observed, impossible = data.count_in_bins(distribution, bounds, p, is_raw)
    if impossible:
        observed = np.append(observed, impossible)
        p = np.append(p, 0)
    elif not data.has_nan:
        warn_if_fitted(data, dist)
        if is_raw and isinstance(distribution, Continuous):
            warn_if_coarse(distribution, data, bounds, p)
            density_check.warn_if_ties_are_underflow(distribution, dist, bounds, data)
    tested = observed * np.nan if data.has_nan else observed
    result = power_divergence(
        tested, p=p, lambda_=lambda_, method=method, rtol=rtol, progress=progress
    )
    details = vars(result) | {"observed": observed, "edges": bounds}
    details |= {
        "_null": describe(dist),
        "_first": distribution.first_whole,
        "_names": data.names,
    }
    return BinnedResult(result.statistic, result.pvalue, **details)
