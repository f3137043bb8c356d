"""Warnings for a null that may have been meant otherwise. None changes a value."""

import numpy as np
from scipy import stats

from corrchi2._input.check.layout import Layout
from corrchi2._typing import Array
from corrchi2._warnings import warn_accuracy

# A missing tail matters if, counted in an end category, it adds this to the statistic.
_HARMFUL = 0.5
_MOST_DIGITS = 8  # that anyone types
_WHOLE = 1e-4  # of a last digit, which float32 keeps to three places
# Expected counts that were copied with two decimals are still this close.
_COPIED = 0.0051


def warn_if_a_tail_is_missing(
    weights: Array, n: Array, layout: Layout, name: str = "p"
) -> None:
    """Warn if probabilities, one null to a row, fall short of 1 by more than digits."""
    gaps = 1 - np.minimum(weights, 1).sum(axis=1)
    if not gaps.max(initial=0) * n.max(initial=0) > _HARMFUL:
        return
    ends = np.minimum(weights[:, 0], weights[:, -1])
    matters = (gaps > 0) & (n * gaps**2 > _HARMFUL * (ends + gaps))
    is_missing = matters & (gaps > _rounding(weights)) & (np.ptp(weights, axis=1) > 0)
    if is_missing.any():
        gap = np.broadcast_to(gaps, n.shape)[is_missing][0]
        warn_accuracy(
            f"`{name}` sums to {1 - gap:.6g}{layout.where(is_missing)} and is "
            "rescaled, but a tail may be missing. If the first or last count takes one "
            "in, add its probability to that entry, as from dist.sf. If not, divide by "
            "the sum."
        )


def _rounding(p: Array) -> Array:
    """Return how much each row can have lost to its decimals or significant digits."""
    lost = np.zeros(len(p))
    sizes = 10 ** np.ceil(np.log10(np.where(p > 0, p, 1)))
    for digits in range(1, _MOST_DIGITS):
        for units in np.full(p.shape, 0.1**digits), sizes * 0.1**digits:
            is_round = abs(p / units - np.round(p / units)) < _WHOLE
            lost = np.maximum(
                lost, np.where(is_round.all(axis=1), units.sum(axis=1) / 2, 0)
            )
    return lost * (1 + _WHOLE)


def warn_if_from_the_margins(observed: Array, expected: Array, layout: Layout) -> None:
    """Warn if the null of a two-way table is the product of its own margins."""
    shape = [size for axis in layout.axes if (size := layout.shape[axis]) > 1]
    if len(shape) < 2 or not observed[:1].any():
        return
    independent = stats.contingency.expected_freq(observed[0].reshape(shape))
    if np.allclose(expected[0], independent.ravel(), 1e-6, _COPIED):
        warn_accuracy(
            "The expected counts have both margins of `f_obs`, so they were probably "
            "fitted to it, and the p-value is too large. To test whether rows and "
            "columns are independent, use chi2_contingency."
        )
