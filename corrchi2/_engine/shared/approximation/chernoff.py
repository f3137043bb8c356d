"""Chernoff's bound on a tail, however far out, given some totals of the counts."""

import math

import numpy as np

from corrchi2._engine.arithmetic.problem import Cells
from corrchi2._engine.shared.series import tilt
from corrchi2._typing import Array

# The weights are flattened until they are as smooth as those of counts up to 3, and are
# then sharpened by this factor from one search to the next.
_SMOOTH_WITHIN = 3
_SHARPER = 4.0
_MOST_STEPS = 20  # in each search, and also the times that a step is cut short
_CLOSE = 0.1  # a search stops once it could lower the bound's log by less than this
# At the largest value of a statistic the best tilt is infinite. So the search aims at
# this share of t, which raises the bound's log by about a thousandth at most.
_SHARE_OF_T = 0.999


def best_tilt(cells: Cells, t: float, totals: Array) -> tuple[float, Array]:
    """Return the tilts of the score and of each group's count, for the least bound.

    `totals` has a row for each group, with 1 for each fixed total that it is part of.
    The bound is convex in the tilts. But far out the tilted counts gather at the ends
    of their ranges, where Newton's steps stall. So they start on flattened weights.
    """
    reach = max(abs(cells.offsets).max() / _SMOOTH_WITHIN, 1)
    tilts = np.zeros(1 + totals.shape[1])
    for flatness in _SHARPER ** np.arange(math.ceil(math.log(reach, _SHARPER)), -1, -1):
        flat = cells._replace(log_weights=cells.log_weights / flatness)
        tilts = flatness * _by_newton(flat, _SHARE_OF_T * t, totals, tilts / flatness)
    if not tilts[0] > 0:  # t is below the mean, where there is nothing to bound
        tilts[:] = 0
    return tilts[0], totals @ tilts[1:]


def _by_newton(cells: Cells, t: float, totals: Array, tilts: Array) -> Array:
    def log_bound(tilts: Array) -> tuple[float, Array]:
        log_mass, tilted = tilt.weigh(cells, tilts[0], cells.spread(totals @ tilts[1:]))
        return log_mass - tilts[0] * t, tilted

    value, tilted = log_bound(tilts)
    for _ in range(_MOST_STEPS):
        means, covariance = _moments(cells, tilted, totals)
        means[0] -= t
        scales = np.sqrt(covariance.diagonal()) + tilt.RIDGE
        correlations = covariance / np.outer(scales, scales) + tilt.RIDGE * np.eye(
            tilts.size
        )
        step = -np.linalg.solve(correlations, means / scales) / scales
        if not -step @ means > _CLOSE:
            break
        for share in 0.25 ** np.arange(_MOST_STEPS):
            trial = tilts + share * step
            if (found := log_bound(trial))[0] < value:
                break
        else:
            break
        tilts = trial
        value, tilted = found
    return tilts


def _moments(cells: Cells, probabilities: Array, totals: Array) -> tuple[Array, Array]:
    """Return the means and covariances of the score and of each total's excess."""
    masses = probabilities * cells.spread(cells.sizes)
    score, count = (
        x - cells.spread(cells.sums(probabilities * x))
        for x in (cells.scores, cells.offsets)
    )
    means = np.append(
        masses @ cells.scores, cells.sums(masses * cells.offsets) @ totals
    )
    covariance = np.empty((means.size, means.size))
    covariance[0, 0] = masses @ score**2
    covariance[0, 1:] = covariance[1:, 0] = cells.sums(masses * score * count) @ totals
    covariance[1:, 1:] = totals.T * cells.sums(masses * count**2) @ totals
    return means, covariance
