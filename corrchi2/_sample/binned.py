"""From a raw sample and a hypothesised distribution to a test."""

from typing import Any

import numpy as np

from corrchi2._counts.goodness_of_fit import chisquare
from corrchi2._counts.results import BinnedResult, Categories
from corrchi2._input.numbers import as_floats, as_sample_size, check_nan_policy, mask_of
from corrchi2._law.coefficients import coefficients, describe_breach
from corrchi2._sample import partition
from corrchi2._sample.laws import Hypothesis
from corrchi2._typing import Array
from corrchi2._warnings import warn_accuracy

_MAX_K = 10**6
_MAX_DISCRETE_K = 100  # the search is cubic in k


def categories(dist: Any, n: int, k: int | None = None) -> Categories:
    """Choose categories for testing a sample of size `n` against `dist`.

    The choice follows Duszak and Vrbik: 10 to 15 categories where `n` and the
    support allow, with probabilities that are distinct, off any lattice and not
    very small, and with B and C within 0.15 k. It never depends on the data.

    Parameters
    ----------
    dist : distribution
        A frozen SciPy distribution, continuous or discrete, or a new-style one
        such as ``scipy.stats.Normal()``.
    n : int
        The number of observations.
    k : int, optional
        The number of categories: at most 100 for a discrete `dist`, else 1e6.

    Returns
    -------
    edges : ndarray
        Rising values that cover the support. Category i is
        ``edges[i] < x <= edges[i + 1]``, and the first also holds its left edge.
    p : ndarray
        The probability of each category. A discrete law may force ties, as a
        fair die does.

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
    hypothesis, size = Hypothesis(dist), as_sample_size(n)
    if size.ndim:
        raise ValueError("`n` must be one number. Pass the size of the sample.")
    edges = _choose_edges(hypothesis, int(size), k)
    p = hypothesis.probabilities(edges)
    if not partition.meets_rule(p, int(size)):
        warn_accuracy(
            "No choice of categories meets the rule for the correction: "
            f"{describe_breach(*coefficients(p, size))}. Take a larger sample or fewer "
            "categories, or use the exact p-value, as binned_test does by default."
        )
    return Categories(edges, p)


def binned_test(
    sample: Any,
    dist: Any,
    *,
    k: int | None = None,
    edges: Any = None,
    method: Any = "auto",
    nan_policy: str = "propagate",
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
    method : str or scipy.stats.MonteCarloMethod, optional
        As for `chisquare`.
    nan_policy : {'propagate', 'omit', 'raise'}, optional
        Whether a nan gives a nan result, is dropped, or raises. A masked value is
        always dropped.

    Returns
    -------
    result
        That of `chisquare`, with two more attributes:

        observed : ndarray
            The count in each bin. Values that `dist` cannot take are counted in
            one extra cell at the end, with an expected count of 0; the statistic
            is then inf and the p-value 0.
        edges : ndarray
            The bin edges.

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
    hypothesis = Hypothesis(dist)
    values, has_nan = _read_sample(sample, nan_policy)
    if edges is None:
        edges = _choose_edges(hypothesis, max(values.size, 1), k)
    elif k is None:
        edges = _check_edges(hypothesis, edges)
    else:
        raise ValueError("`k` and `edges` were both given. Pass only one of them.")
    p = hypothesis.probabilities(edges)

    possible = hypothesis.is_possible(values)
    cuts = hypothesis.floor(edges[1:-1])
    bins = cuts.searchsorted(hypothesis.floor(values[possible]))
    # A value at an end of the support belongs to the nearest bin that has mass.
    observed = np.bincount(bins.clip(*p.nonzero()[0][[0, -1]]), minlength=p.size)
    if not possible.all():
        observed, p = np.append(observed, np.sum(~possible)), np.append(p, 0)
    result = chisquare(observed * np.nan if has_nan else observed, p=p, method=method)
    return BinnedResult(*result, **vars(result), observed=observed, edges=edges)


def _read_sample(sample: Any, nan_policy: str) -> tuple[Array, bool]:
    """Return the values that are not nan, and whether a nan propagates."""
    check_nan_policy(nan_policy)
    values = as_floats(sample, "sample")
    if values.ndim != 1 or isinstance(sample, dict):
        raise ValueError(
            "`sample` must be one sequence of observations. Test samples one at a "
            "time, or pass counts to chisquare."
        )
    is_nan = np.isnan(values)
    has_nan = bool((is_nan & ~mask_of(sample)).any()) and nan_policy != "omit"
    if has_nan and nan_policy == "raise":
        raise ValueError(
            "The input contains nan values in `sample`. Remove them, or pass "
            "nan_policy='omit'."
        )
    if is_nan.all() and not has_nan:
        raise ValueError("`sample` has no observations. Pass at least one value.")
    return values[~is_nan], has_nan


def _check_edges(hypothesis: Hypothesis, given: Any) -> Array:
    edges = as_floats(given, "edges").copy()
    if edges.ndim != 1 or edges.size < 3 or not (edges[1:] > edges[:-1]).all():
        raise ValueError(
            "`edges` must be three or more strictly rising values. Sort them and "
            "remove repeats, or pass a number of categories as `k`."
        )
    if edges[0] > hypothesis.low or edges[-1] < hypothesis.high:
        raise ValueError(
            f"`edges` run from {edges[0]} to {edges[-1]}, but the support of `dist` "
            f"runs from {hypothesis.low} to {hypothesis.high}. Add its ends to `edges`."
        )
    return edges


def _choose_edges(hypothesis: Hypothesis, n: int, k: Any) -> Array:
    if k is not None:
        most = _MAX_DISCRETE_K if hypothesis.is_discrete else _MAX_K
        count = as_floats(k, "k")
        if count.ndim or not 2 <= count <= most or count % 1:
            raise ValueError(
                f"`k` must be a whole number from 2 to {most}, not {k}. "
                "For more categories, pass `edges` to binned_test."
            )
        k = int(count)
    low, high = hypothesis.low, hypothesis.high
    if hypothesis.is_discrete:
        cuts, low = _discrete_cuts(hypothesis, n, k), low - 1
    else:
        cuts = hypothesis.ppf(partition.free_probabilities(n, k).cumsum()[:-1])
    # Quantiles can coincide in floating point, as for a very narrow law.
    cuts = np.unique(cuts[(low < cuts) & (cuts < high)])
    if cuts.size + 1 < (k or 2):
        raise ValueError(
            f"The support of `dist` cannot be cut into {k or 2} categories. "
            "Pass a smaller `k`, or a distribution with more possible values."
        )
    return np.r_[low, cuts, high]


def _discrete_cuts(hypothesis: Hypothesis, n: int, k: int | None) -> Array:
    most = k or partition.MOST
    margin = partition.SMALLEST_SHARE / most
    quantiles = hypothesis.ppf(np.linspace(margin, 1 - margin, max(128, 2 * most)))
    atoms = np.union1d(hypothesis.floor(quantiles), hypothesis.atoms_near_median(most))
    masses = hypothesis.probabilities(np.r_[-np.inf, atoms, np.inf])
    # Mass i ends at atom i. The last mass that is not 0 takes in all the rest.
    (kept,) = np.nonzero(masses > 1e-200)
    starts = partition.best_cuts(tuple(masses[kept].tolist()), n, k)
    return atoms[kept[np.array(starts, dtype=int) - 1]]
