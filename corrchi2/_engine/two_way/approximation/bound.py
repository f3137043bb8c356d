"""A proved upper bound on the tail of a two-way table's statistic.

1. A cell is hypergeometric, so by Hoeffding's comparison its tails are within
   Chernoff's bounds for a Poisson count. That bounds the probability that any cell
   leaves a chosen range.
2. Within those ranges, tilt each cell by exp(theta s(x) + rho x), where rho is a term
   for its row plus one for its column. Then P(T >= t) is at most the tilted mass, times
   exp(-theta t), times the tilted probability of the margins, over their untilted
   probability.
3. To bound the tilted probability, let rows and columns take turns, each owning the
   cells that no earlier one does. Given the earlier ones, a line's own cells must have
   one certain sum. No sum is likelier than the likeliest count of one of those cells,
   nor than the mean modulus of its characteristic function around a circle.

The least bound from several ranges is returned.
"""

import math

import numpy as np
from scipy import fft, sparse

from corrchi2._engine.arithmetic.poisson import FEW_EPS, ROUNDING
from corrchi2._engine.arithmetic.problem import Cells, Problem
from corrchi2._engine.ladder.goals import LOG_DECISIVE
from corrchi2._engine.shared.approximation.chernoff import best_tilt
from corrchi2._engine.shared.series import tilt
from corrchi2._engine.two_way.margins import Margins
from corrchi2._typing import Array, Integers

# The tilts are sought on blocks of counts, with this many in all and at least so many
# for each cell. The bound is then taken on blocks that are this many times shorter.
_BLOCKS = 30_000
_FEWEST_BLOCKS = 10
_SHORTER = 30
# The ranges leave out these multiples of the log of the bound that has no ranges.
_DEEPER = 1.2, 1.6, 2.5, 4, 8, 16
_POINTS_PER_DEVIATION = 3  # any number gives a bound, and more barely lower it


def log_bound(margins: Margins, t: float) -> float:
    """Return the log of a number that P(T >= t) cannot exceed."""
    bounded = _Bounded(margins, t)
    best = bounded.log_within(np.inf)
    # Where an outlying cell can score far more than its G, narrower ranges do better.
    multiples = () if margins.statistic.is_logarithmic else _DEEPER
    for log_outside in np.multiply(min(best, LOG_DECISIVE), multiples):
        log_within = bounded.log_within(math.log(2 * margins.k) - log_outside)
        best = min(best, np.logaddexp(log_within, log_outside))
        if not log_within < log_outside:  # a wider range only adds to it
            break
    return float(np.fmin(best * (1 - ROUNDING), 0))


class _Bounded:
    """The cells of a table, in groups that have the same row and column totals."""

    def __init__(self, margins: Margins, t: float) -> None:
        self._margins = margins
        self._t = t
        rows, of_row = np.unique(margins.rows, return_inverse=True)
        columns, of_column = np.unique(margins.columns, return_inverse=True)
        self._groups = np.add.outer(of_row * columns.size, of_column).ravel()
        self._fullest = np.minimum.outer(rows, columns).ravel()
        i, j = np.indices((rows.size, columns.size)).reshape(2, -1)
        self._lines = np.hstack([np.eye(rows.size)[i], np.eye(columns.size)[j]])
        means = rows[i] * columns[j] / margins.n
        self._problem = Problem(
            means,
            np.bincount(self._groups),
            margins.n,
            lambda counts, groups: margins.statistic.scores(counts, means[groups]),
        )

    def log_within(self, depth: float) -> float:
        """Return the bound for the tables whose cells are within ``exp(-depth)``."""
        first, last = np.nan_to_num(self._problem.plausible(depth), nan=np.inf)
        last = np.minimum(last, self._fullest)
        blocks = max(_BLOCKS // first.size, _FEWEST_BLOCKS)
        cells = self._spaced(first, last, blocks)
        if cells.sizes @ np.maximum.reduceat(cells.scores, cells.starts) < self._t:
            return -np.inf
        theta, rhos = best_tilt(cells, self._t, self._lines)
        cells = self._blocks(first, last, _SHORTER * blocks, rhos)
        log_mass, probabilities = tilt.weigh(cells, theta, 0)
        log_mass += self._log_of_the_margins(cells, probabilities)
        return log_mass - theta * self._t - self._margins.log_probability

    def _spaced(self, first: Array, last: Array, number: int) -> Cells:
        """Return evenly spaced counts, with the ends of each range."""
        problem = self._problem
        cells = problem.cells(first, last, (last - first) // number + 1)
        groups: Integers = cells.spread(np.arange(first.size))
        counts = np.minimum(cells.counts, last[groups])
        return cells._replace(
            counts=counts,
            offsets=counts - problem.means[groups],
            log_weights=problem.log_weights(counts, groups),
            scores=np.minimum(problem.score(counts, groups), self._t),
        )

    def _blocks(self, first: Array, last: Array, number: int, rhos: Array) -> Cells:
        """Return runs of counts, each with its highest tilted weight and score."""
        problem = self._problem
        cells = self._spaced(first, last, number)
        groups: Integers = cells.spread(np.arange(first.size))
        means, rhos = problem.means[groups], rhos[groups]
        counts = cells.counts
        lasts = np.minimum(counts + cells.strides[groups] - 1, last[groups])
        likeliest = np.clip(np.floor(means * np.exp(rhos)), counts, lasts)
        logs = problem.log_weights(likeliest, groups) + rhos * (likeliest - means)
        scores = np.clip(problem.score(lasts, groups), cells.scores, self._t)
        return cells._replace(
            log_weights=logs + np.log(lasts - counts + 1), scores=scores
        )

    def _log_of_the_margins(self, cells: Cells, probabilities: Array) -> float:
        """Return the log of a bound on the tilted probability of the margins."""
        r, c = self._margins.expected.shape
        size = cells.sizes.size
        i, j = np.indices((r, c)).reshape(2, -1)
        owners = np.where(j * r <= i * c, r + j, i)
        by_cell = np.ones(r + c)
        peaks = np.maximum.reduceat(probabilities, cells.starts)
        np.minimum.at(by_cell, owners, peaks[self._groups])
        points = _POINTS_PER_DEVIATION * math.sqrt(self._margins.n)
        points = int(min(points, _SHORTER * _BLOCKS / size)) + 1
        places = cells.spread(np.arange(size)) * points + cells.counts % points
        wrapped = np.bincount(places.astype(np.intp), probabilities, size * points)
        moduli = abs(fft.fft(wrapped.reshape(size, points))) + FEW_EPS
        logs = np.log(moduli) * (cells.strides == 1)[:, np.newaxis]
        members = sparse.csr_array(
            (np.ones(r * c), (owners, self._groups)), (r + c, size)
        )
        return np.log(np.minimum(by_cell, np.exp(members @ logs).mean(axis=1))).sum()
