"""A proved upper bound on the tail of a two-way table's statistic.

1. A cell is hypergeometric, so by Hoeffding's comparison its tails are within
   Chernoff's bounds for a Poisson count. That bounds the probability that any cell
   leaves a chosen range.
2. Within those ranges, tilt each cell by exp(theta s(x) + rho x). Then P(T >= t) is at
   most the tilted mass, times exp(-theta t), times the tilted probability of the
   margins, over their untilted probability. To bound the tilted one, let rows and
   columns take turns, each owning the cells that no earlier one does. Given the earlier
   ones, a line's own cells must have one certain sum. No sum is likelier than the mean
   modulus of its characteristic function around a circle.

The least bound from several ranges is returned.
"""

import math

import numpy as np
from scipy import fft, sparse

from corrchi2._engine.arithmetic.poisson import FEW_EPS, UNDERFLOW
from corrchi2._engine.arithmetic.problem import Cells, Problem
from corrchi2._engine.shared.series import tilt
from corrchi2._engine.shared.series.contour import Saddle
from corrchi2._engine.two_way.margins import Margins
from corrchi2._typing import Array

# Each cell is kept to the counts within exp(-depth) of its mean, for the best of these.
_DEPTHS = 12 * 1.7 ** np.arange(9)
_MOST_VALUES = 3 * 10**5  # in all
_FEWEST_BLOCKS = 30  # for one cell
_POINTS_PER_DEVIATION = 3  # any number gives a bound, and more barely lower it


def log_bound(margins: Margins, t: float) -> float:
    """Return the log of a number that P(T >= t) cannot exceed."""
    problem = margins.cells.problem
    best = 0.0
    for depth in _DEPTHS + math.log(2 * margins.k):
        cells = _blocks(problem, depth).capped(t)
        inside = -np.inf
        if cells.sizes @ np.maximum.reduceat(cells.scores, cells.starts) >= t:
            found = Saddle.at(cells, t).tilt
            found = found if found.theta > 0 else tilt.tilted(cells, 0, 0)
            inside = found.log_bound(t) - margins.log_probability
            inside += _log_probability_of_margins(margins, cells, found.probabilities)
        outside = math.log(2 * margins.k) - depth
        best = min(best, np.logaddexp(inside, outside))
        if not inside < outside or best < -UNDERFLOW:  # a wider range only adds to it
            break
    return float(best)


def _log_probability_of_margins(
    margins: Margins, cells: Cells, probabilities: Array
) -> float:
    """Return the log of a bound on the probability that tilted cells have the margins.

    Rows and columns take turns, and each owns the cells that no earlier one does. Given
    the earlier ones, its own cells must have a certain sum.
    """
    r, c = margins.expected.shape
    size = cells.sizes.size
    i, j = np.indices((r, c)).reshape(2, -1)
    owners = np.where(j * r <= i * c, r + j, i)
    groups = margins.cells.groups_of(margins.expected.ravel())
    # No sum is likelier than the likeliest count of any one of its cells,
    by_cell = np.ones(r + c)
    peaks = np.maximum.reduceat(probabilities, cells.starts) / cells.strides
    np.minimum.at(by_cell, owners, peaks[groups])
    # nor than the mean modulus of its characteristic function around a circle.
    points = (
        int(min(_POINTS_PER_DEVIATION * margins.n**0.5, 10 * _MOST_VALUES / size)) + 1
    )
    places = cells.spread(np.arange(size)) * points + cells.counts % points
    wrapped = np.bincount(places.astype(np.intp), probabilities, size * points)
    moduli = abs(fft.fft(wrapped.reshape(size, points))) + FEW_EPS
    logs = np.log(moduli) * (cells.strides == 1)[:, np.newaxis]
    members = sparse.csr_array((np.ones(r * c), (owners, groups)), (r + c, size))
    return np.log(np.minimum(by_cell, np.exp(members @ logs).mean(axis=1))).sum()


def _blocks(problem: Problem, depth: float) -> Cells:
    """Return runs of counts, each with the highest weight and score that it holds."""
    first, last = problem.plausible(depth)
    blocks = max(_MOST_VALUES // first.size, _FEWEST_BLOCKS)
    cells = problem.cells(first, last, (last - first) // blocks + 1)
    groups = cells.spread(np.arange(first.size))
    strides = cells.spread(cells.strides)
    lasts = cells.counts + strides - 1
    likeliest = np.clip(np.floor(problem.means[groups]), cells.counts, lasts)
    return cells._replace(
        log_weights=problem.log_weights(likeliest, groups) + np.log(strides),
        scores=np.maximum(cells.scores, problem.score(lasts, groups)),  # being convex
    )
