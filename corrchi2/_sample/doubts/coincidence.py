"""A warning for a distribution that was probably fitted to the tested sample."""

import math
from fractions import Fraction

import numpy as np
from scipy import stats

from corrchi2._sample.adapters.distribution import family_of, parameters
from corrchi2._sample.bins.observations import Sample
from corrchi2._sample.doubts.rounding import step_of
from corrchi2._typing import ScipyDistribution
from corrchi2._warnings import warn_accuracy

# A distribution seems fitted if the sample's mean would come so close to its own less
# often than the first number. Or the product of that probability and the same one for
# the variance is below the second number, which is about as rare.
_RARE = 3e-4
_RARE_PRODUCT = 1.5e-5
_GRID_SHOWS = 1000  # within this many values
_FEWEST = 5  # observations, for those probabilities to hold roughly
# A parameter that was typed has this many digits, or is a fraction up to this.
_TYPED_DIGITS = 3
_TYPED_DENOMINATOR = 12
# A distribution with typed parameters was hardly fitted. It is doubted only if the
# sample is this much closer still, as one that was standardized is.
_TYPED_DOUBT = 1e-4


def warn_if_fitted(sample: Sample, dist: ScipyDistribution) -> None:
    """Warn if the mean of `dist`, or its mean and spread, match far too well."""
    n = sample.n
    mean, variance = _moments(dist)
    if n < _FEWEST or sample.values.size < 2 or not 0 < variance < np.inf:
        return
    shapes, loc, scale = parameters(dist)
    given = [*shapes, loc, scale] if shapes else [mean, variance**0.5]
    is_typed = all(_is_round(x) for values in given for x in np.ravel(values))
    # Values on a grid can match a round number exactly, as often as their step allows.
    step = 0.0
    if is_typed or _is_round(mean):  # so that a tie is possible
        step = (step_of(sample.values[:_GRID_SHOWS]) or 0) / variance**0.5 / n
    shares = sample.repeats / n
    z = (sample.values - mean) / variance**0.5
    shift = shares @ z
    z -= shift
    weighted = shares * z * z
    second = weighted.sum()
    third = weighted @ z
    fourth = weighted @ (z * z)
    of_mean = (2 * abs(shift) + step) / np.sqrt(2 * np.pi * second / n)
    # The variance may have had either divisor. What the mean explains is left out.
    miss = min(abs(second - 1), abs(second * n / (n - 1) - 1))
    if is_typed:
        miss += step
    free = max(fourth - second**2 - third**2 / second, 0) / n
    of_spread = 2 * miss / np.sqrt(2 * np.pi * free)
    surprise = min(of_mean / _RARE, of_mean * of_spread / _RARE_PRODUCT)
    if second < np.inf and surprise < (_TYPED_DOUBT if is_typed else 1):
        warn_accuracy(
            "`dist` matches the mean of `sample` far too well for chance. If it was "
            "fitted to this sample, the p-value is too large: pass its family, with "
            "fit=True."
        )


def _moments(dist: ScipyDistribution) -> tuple[float, float]:
    """Return the mean and the variance, or nan if they would take an integration."""
    family = type(family_of(dist))
    if hasattr(dist, "icdf"):
        try:
            moments = dist.mean(method="formula"), dist.variance(method="formula")
        except NotImplementedError:
            return np.nan, np.nan
        return float(moments[0]), float(moments[1])
    generic = stats.rv_continuous
    if all(
        getattr(family, x, None) in (None, getattr(generic, x))
        for x in ("_stats", "_munp")
    ):
        return np.nan, np.nan
    mean, variance = dist.stats()
    return float(mean), float(variance)


def _is_round(x: float) -> bool:
    if not math.isfinite(x):
        return True
    fraction = Fraction(float(x)).limit_denominator(_TYPED_DENOMINATOR)
    typed = float(f"{x:.{_TYPED_DIGITS}g}"), float(fraction)
    return any(math.isclose(x, near, rel_tol=1e-12) for near in typed)
