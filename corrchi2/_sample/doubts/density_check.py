"""A check of the bins' probabilities against the density.

At extreme parameters some of SciPy's distribution functions go wrong, while the density
or the probability mass function stays right. So that is integrated over each bin.
"""

import numpy as np
from scipy import special

from corrchi2._sample.adapters.distribution import Density, Distribution, describe
from corrchi2._sample.bins.observations import Sample
from corrchi2._typing import Array, ScipyDistribution
from corrchi2._warnings import warn_accuracy

# An error in the probabilities matters if it adds this to Pearson's statistic.
_MATERIAL = 0.1
# Steps of the tanh-sinh rule: to clear nearly every distribution, and to judge the
# rest.
_COARSE = 1 / 8
_FINE = 1 / 64
_REACH = 3  # at which the nodes are within 1e-13 of the ends of a bin
# A disagreement must be this many times what the rule's own error could explain.
_CLEARLY = 5
_MOST_BINS = 1000  # past this, the check would take longer than the test


def checked_probabilities(
    distribution: Distribution, dist: ScipyDistribution, edges: Array, n: int
) -> Array:
    """Return the probability of each bin, from the density if SciPy's cdf is wrong."""
    p = distribution.probabilities(edges)
    better = _from_the_density(distribution, edges, p, n)
    if better is None:
        return p
    if distribution.is_scipys_own:
        return better
    _warn(distribution, dist, "These bins' probabilities come from its cdf")
    return p


def warn_if_the_cdf_is_wrong(
    distribution: Distribution, dist: ScipyDistribution, edges: Array, n: int
) -> None:
    """Warn if a fit, which has only the cdf, rests on wrong probabilities."""
    p = distribution.probabilities(edges)
    if _from_the_density(distribution, edges, p, n) is not None:
        _warn(distribution, dist, "A fit takes the bins' probabilities from its cdf")


def warn_if_ties_are_underflow(
    distribution: Distribution, dist: ScipyDistribution, edges: Array, sample: Sample
) -> None:
    """Warn if a value repeats just where the cdf is wrongly flat.

    What underflows in the cdf also does in the draws, which then pile up on one value.
    """
    n = sample.n
    value, ties = sample.values[sample.repeats.argmax()], sample.repeats.max()
    density = distribution.density(edges)
    if density is None or ties < 2:
        return
    # One more bin, half as wide as the ties would be, were they spread out.
    reach = ties / n / density.at(np.array([value]))[0] / 4
    edges = np.union1d(edges, np.clip([value - reach, value + reach], *edges[[0, -1]]))
    p = distribution.probabilities(edges)
    if _from_the_density(distribution, edges, p, n) is not None:
        _warn(
            distribution,
            dist,
            f"That is so around {value:g}, which `sample` holds {ties} times. If SciPy "
            "drew it, its rvs or ppf has the same fault",
        )


def _warn(distribution: Distribution, dist: ScipyDistribution, effect: str) -> None:
    warn_accuracy(
        f"The cdf of `dist`, {describe(dist):.60}, disagrees with its "
        f"{distribution.density_name} by enough to change the p-value. {effect}. Check "
        "both functions at these parameters, and pass the probabilities that you trust "
        "to chisquare."
    )


def _from_the_density(
    distribution: Distribution, edges: Array, p: Array, n: int
) -> Array | None:
    """Return the probabilities by the density, if they differ enough to matter."""
    density = distribution.density(edges) if p.size <= _MOST_BINS else None
    if density is None:
        return None
    coarse = _integrals(density, _COARSE)
    if not _misfit(p, coarse, n) > _MATERIAL:
        return None
    fine = _integrals(density, _FINE)
    error = abs(fine - _integrals(density, 2 * _FINE)) + abs(fine - coarse) / _CLEARLY
    better = np.where(abs(fine - p) > _CLEARLY * error, fine, p)
    # A wrong cdf only moves probability between bins. A pole or an atom that the rule
    # misses loses some.
    is_conserved = _CLEARLY * abs(better.sum() - 1) < abs(better - p).sum()
    if is_conserved and _misfit(p, better, n) > _MATERIAL:
        return better / better.sum()
    return None


def _misfit(p: Array, q: Array, n: int) -> float:
    """Return about what using `p` for `q` adds to the statistic, even where p is 0."""
    return float(n * np.sum((p - q) ** 2 / (np.minimum(p, q) + 1 / n)))


def _integrals(density: Density, step: float) -> Array:
    """Return the integral over each bin, by the tanh-sinh rule."""
    grid = np.arange(-_REACH, _REACH + step / 2, step)[:, np.newaxis]
    log_odds = np.pi * np.sinh(grid)
    widths = np.diff(density.edges)
    # Outer bins may be vast or open, so their nodes spread from the inner end, on the
    # scale of the neighbouring bin.
    scales = widths.copy()
    scales[[0, -1]] = np.minimum(widths[[0, -1]], widths[[1, -2]])
    scales[np.isinf(scales)] = 1
    distances = 1 / (1 / widths + np.exp(-log_odds) / scales)
    slopes = distances * special.expit(np.log(widths / scales) - log_odds)
    x = density.edges[:-1] + distances
    x[:, 0] = density.edges[1] - distances[:, 0]
    try:
        values = np.nan_to_num(density.at(x.ravel()), posinf=0).reshape(x.shape)
    except OverflowError:  # as from SciPy's beta, next to its pole
        return np.full(widths.size, np.nan)
    return (values * slopes * np.pi * np.cosh(grid)).sum(axis=0) * step
