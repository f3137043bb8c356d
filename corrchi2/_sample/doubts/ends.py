"""Warnings about the two ends of a fitted sample, which its outer bins cannot show."""

import numpy as np

from corrchi2._fit.observed_fit import estimate
from corrchi2._fit.scoring import deviance
from corrchi2._sample.adapters.distribution import ROUNDING
from corrchi2._sample.bins.observations import Sample
from corrchi2._sample.fits.scipy_family import Family
from corrchi2._sample.fits.starts import best_start, counts_between
from corrchi2._typing import Array
from corrchi2._warnings import warn_accuracy

# The sample's least or greatest value is doubted if the true distribution would put it
# so far in or out less often than this.
_RARE = 1e-4
_PLAIN_GAP = 0.25  # a gap that anyone would see, as a share of the interquartile range
_LOST_DEVIANCE = 20  # a loss of fit that is about as rare under the true distribution


def warn_if_an_end_was_held(
    sample: Sample, family: Family, params: Array, resolution: float | None
) -> bool:
    """Warn if the sample disagrees with an end of the support that nobody gave."""
    extremes = _extremes(sample, 0)
    ends = family.support(params)
    dist = family.frozen(params)
    gaps = (extremes - ends) * [1, -1]
    is_off = gaps < -(resolution or 0) / 2 - max(sample.rounding, ROUNDING) * abs(ends)
    if not family.is_discrete:
        # The probability that no observation lies nearer to each end.
        least, most = _extremes(sample, -(resolution or 0))
        empty = np.array([dist.sf(least), dist.cdf(most)]) ** sample.n
        quartiles = sample.values[
            sample.repeats.cumsum().searchsorted([sample.n / 4, 3 * sample.n / 4])
        ]
        is_off |= (empty < _RARE) & (gaps > _PLAIN_GAP * np.ptp(quartiles))
    for side in (is_off & family.held_ends(params)).nonzero()[0][:1]:
        warn_accuracy(
            f"The fit holds the {('lower', 'upper')[side]} end of `dist` at "
            f"{ends[side]:.6g}, but `sample` {('starts', 'ends')[side]} at "
            f"{extremes[side]:.6g}. That alone can reject the right family. "
            f"{family.how_to_free_the_ends}"
        )
        return True
    return False


def warn_if_outliers_hide(
    sample: Sample, family: Family, params: Array, cuts: Array, resolution: float | None
) -> None:
    """Warn if no distribution near the fit could give the sample's extreme values.

    The fit is done again with each extreme value in a bin of its own.
    """
    values = sample.values
    dist = family.frozen(params)
    inner = np.nextafter(_extremes(sample, resolution or 0), [np.inf, -np.inf])
    if family.is_discrete:
        inner = values[[0, -1]] - [0, 1]
    tails = np.array([dist.cdf(inner[0]), dist.sf(inner[1])])
    is_far = (sample.n * tails < _RARE) & [inner[0] < cuts[0], inner[1] > cuts[-1]]
    if not is_far.any():
        return

    finer = np.union1d(cuts, inner[is_far])
    counts = counts_between(finer, values, sample.repeats)
    model = family.model(finer)
    starts = [params, best_start(family, values, sample.repeats, finer)]
    coarse = counts_between(cuts, values, sample.repeats)
    before = deviance(coarse, family.model(cuts)(params[np.newaxis]))[0]
    for start in starts:
        found = estimate(counts, model, family.bounds(start))
        if deviance(counts, found.p) < before + _LOST_DEVIANCE:
            return
    low, high = family.support(params)
    far = values[[0, -1]][is_far][-1]
    cause = "The fitted distribution all but excludes"
    if not low <= far <= high:
        cause = (
            f"The support of `dist` depends on the fit, which puts it at {low:.6g} to "
            f"{high:.6g}. That excludes"
        )
    warn_accuracy(
        f"{cause} the value {far:.6g} in `sample`. The test sees only that it lies in "
        "an outer bin, so the p-value is too large. Check the sample for outliers, or "
        "pass `edges` that give such values a bin of their own."
    )


def _extremes(sample: Sample, step: float) -> Array:
    """Return the least and the greatest finite value, each half a step further in."""
    return (
        sample.values[np.isfinite(sample.values)][[0, -1]] + np.array([step, -step]) / 2
    )
