"""Poisson weights, accurate for any size of count."""

import numpy as np
from scipy import special

from corrchi2._typing import Array, Integers, Values

EPS = float(np.finfo(np.float64).eps)
FEW_EPS = 4 * EPS  # the rounding of a short formula
# The relative error of a sum of weights: EPS times the size of their logs.
ROUNDING = 1e-12
# A share of exp(-NEGLIGIBLE_DEPTH) does not change the digits of a probability.
NEGLIGIBLE_DEPTH = 36.0
# exp(-UNDERFLOW) is the least positive float.
UNDERFLOW = 745.0

# From this count on, four terms of Stirling's series are good to 1e-16.
_STIRLING_FROM = 32
_TABULATED = 2**15  # a table that stays in the cache, and is quicker than the series


def _stirling(count: Array) -> Array:
    """Return ``log(count!) - count * log(count) + count``, for large counts."""
    u = 1 / (count * count)
    series = (1 / 12 - u * (1 / 360 - u * (1 / 1260 - u / 1680))) / count
    return 0.5 * np.log(2 * np.pi * count) + series


_SMALL = np.arange(float(_STIRLING_FROM))
_REMAINDERS = np.append(
    special.gammaln(_SMALL + 1) - special.xlogy(_SMALL, _SMALL) + _SMALL,
    _stirling(np.arange(float(_STIRLING_FROM), _TABULATED)),
)


def log_poisson(
    count: Array | Integers | float, mean: Array | Integers | float
) -> Values:
    """Return the log-probabilities of whole counts, without cancellation."""
    count = np.asarray(count, dtype=np.float64)
    remainder = _REMAINDERS.take(count.astype(np.intp), mode="clip")
    if np.count_nonzero(count >= _TABULATED):
        large = _stirling(np.maximum(count, _TABULATED))
        remainder = np.where(count < _TABULATED, remainder, large)
    offset = count - mean
    return offset - special.xlog1py(count, offset / mean) - remainder


def log_binomial(
    count: Array | float, mean: Array | float, others: Array | float, n: Array | float
) -> Values:
    """Return the log-probability of a count, given its mean and the others' total."""
    joint = log_poisson(count, mean) + log_poisson(n - count, others)
    return joint - log_poisson(n, n)


def plausible_range(means: Array | float, depth: float) -> tuple[Values, Values]:
    """Return the counts outside which each tail is less than ``exp(-depth)``."""
    below = np.sqrt(2 * depth * means)
    above = below + depth / 1.5  # Bernstein's inequality
    # Newton's steps on Chernoff's bound, which is convex, stay on the safe side.
    for _ in range(2):
        above = (depth + above) / np.log1p(above / means) - means
    return np.maximum(np.floor(means - below), 0), np.ceil(means + above)
