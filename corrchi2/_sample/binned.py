"""From a raw sample and a hypothesised distribution to a test."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from corrchi2._counts.goodness_of_fit import power_divergence
from corrchi2._counts.results import BinnedResult, Categories
from corrchi2._input.numbers import (
    as_numbers,
    as_sample_size,
    check_nan_policy,
    rounding_of,
)
from corrchi2._law.coefficients import coefficients, describe_breach
from corrchi2._sample import partition
from corrchi2._sample.continuous import Continuous
from corrchi2._sample.edges import check_edges, choose_edges
from corrchi2._sample.law import SLIVER
from corrchi2._sample.recognize import as_law
from corrchi2._sample.rounding import warn_if_coarse
from corrchi2._typing import Array, Lambda, Method, NanPolicy
from corrchi2._warnings import warn_accuracy


def categories(
    dist: object, n: int, k: int | None = None, *, resolution: float | None = None
) -> Categories:
    """Choose categories for testing a sample of size `n` against `dist`.

    Below 300 observations the choice follows Duszak and Vrbik: 10 to 15 categories
    where `n` and the support allow, with probabilities that are distinct, off any
    lattice and not very small, and with B and C within 0.15 k. From there on the tails
    are cut ever finer, until the outermost cells expect about 5. The choice never
    depends on the data.

    A discrete or rounded law is cut as near to that as it can be. Each value that
    expects 5 or more observations is a category of its own, if that leaves room for
    the tails.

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
        The probability of each category. Those of a discrete law may tie.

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
    law, size = as_law(dist, resolution), as_sample_size(n)
    if size.ndim:
        raise ValueError("`n` must be one number. Pass the size of the sample.")
    edges = choose_edges(law, int(size), k)
    p = law.probabilities(edges)
    if not partition.meets_rule(p, int(size)):
        warn_accuracy(
            "No choice of categories meets the rule for the correction: "
            f"{describe_breach(*coefficients(p, size))}. Take a larger sample or fewer "
            "categories, or use the exact p-value, as binned_test does by default."
        )
    return Categories(edges, p)


def binned_test(
    sample: ArrayLike,
    dist: object,
    *,
    k: int | None = None,
    edges: ArrayLike | None = None,
    resolution: float | None = None,
    lambda_: Lambda = 1,
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
) -> BinnedResult:
    """Bin a sample, and test the counts against a fully specified distribution.

    Parameters fitted to the same sample void the p-value: it comes out too large.
    For that case see `scipy.stats.goodness_of_fit`.

    Parameters
    ----------
    sample : array_like
        The observations, in one dimension.
    dist : distribution
        The hypothesis, as for `categories`.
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
        As for `chisquare`.
    nan_policy : {'propagate', 'omit', 'raise'}, optional
        Whether a nan gives a nan result, is dropped, or raises. A masked value is
        always dropped.

    Returns
    -------
    BinnedResult
        That of `chisquare`, with the `edges`. Values that `dist` cannot take are
        counted in one extra cell at the end of `observed`, with an expected count of
        0; the statistic is then inf and the p-value 0.

    Warns
    -----
    AccuracyWarning
        If no `resolution` is given, and the sample is rounded coarsely enough to
        raise the level of the test.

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
    """
    law = as_law(dist, resolution)
    values, rounding, has_nan = _read_sample(sample, nan_policy)
    if edges is None:
        bounds = choose_edges(law, max(values.size, 1), k)
    elif k is None:
        bounds = check_edges(law, edges)
    else:
        raise ValueError("`k` and `edges` were both given. Pass only one of them.")
    p = law.probabilities(bounds)

    placed, is_possible = law.place(values, rounding)
    cuts, placed = law.floor(bounds[1:-1]), placed[is_possible]
    bins = cuts.searchsorted(placed)
    (stranded,) = np.nonzero(p[bins] < SLIVER)
    bins[stranded] = cuts.searchsorted(law.inward(placed[stranded], rounding))
    observed = np.bincount(bins, minlength=p.size)
    if not is_possible.all():
        observed, p = np.append(observed, np.sum(~is_possible)), np.append(p, 0)
    elif isinstance(law, Continuous) and not has_nan:
        warn_if_coarse(law, values, bounds, p)
    counts = observed * np.nan if has_nan else observed
    result = power_divergence(counts, p=p, lambda_=lambda_, method=method)
    details = vars(result) | {"observed": observed, "edges": bounds}
    return BinnedResult(result.statistic, result.pvalue, **details)


def _read_sample(sample: Any, nan_policy: str) -> tuple[Array, float, bool]:
    """Return the values that are not nan, their rounding, and if a nan propagates."""
    check_nan_policy(nan_policy)
    given = as_numbers(sample, "sample")
    if given.ndim != 1 or isinstance(sample, Mapping):
        raise ValueError(
            "`sample` must be one sequence of observations. Test samples one at a "
            "time, or pass counts to chisquare."
        )
    is_nan = np.isnan(given)
    is_masked = np.ma.getmask(sample) if np.ma.isMaskedArray(sample) else np.False_
    has_nan = bool((is_nan & ~is_masked).any()) and nan_policy != "omit"
    if has_nan and nan_policy == "raise":
        raise ValueError(
            "The input contains nan values in `sample`. Remove them, or pass "
            "nan_policy='omit'."
        )
    if is_nan.all() and not has_nan:
        raise ValueError("`sample` has no observations. Pass at least one value.")
    return given[~is_nan].astype(np.float64), rounding_of(given.dtype), has_nan
