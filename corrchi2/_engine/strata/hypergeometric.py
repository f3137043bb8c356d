"""The first cell of many 2 x 2 tables, given their margins."""

import numpy as np

from corrchi2._engine.arithmetic.poisson import log_poisson, plausible_range
from corrchi2._engine.two_way.margins import log_probability_of
from corrchi2._typing import Array, Integers

_TINY = np.finfo(float).tiny


def reach(variance: Array, depth: float) -> Array:
    """Return how far from its mean a cell lies with probability below exp(-depth).

    Under any odds ratio a cell is a sum of independent coins. So by Bennett's
    inequality its tails are within those of a Poisson count of the same variance.
    """
    variance = np.maximum(variance, 1e-100)
    return plausible_range(variance, depth)[1] - variance


class FirstCells:
    """For each table, the total of its first row, of its first column, and of all."""

    def __init__(self, row: Array, column: Array, n: Array) -> None:
        self.row, self.column, self.n = row, column, n
        self.least = np.maximum(row + column - n, 0)
        self.most = np.minimum(row, column)
        rows = np.stack([row, n - row], axis=-1)
        columns = np.stack([column, n - column], axis=-1)
        self._log_of_the_margins = log_probability_of(rows, columns)
        means = rows.T[:, np.newaxis] * columns.T / np.maximum(n, 1)
        self._means = np.maximum(means.reshape(4, -1), _TINY)
        self.mean = means[0, 0]
        self.variance = self.mean * means[1, 1] / np.maximum(n - 1, 1)

    def within(self, centre: Array, distance: Array) -> tuple[Array, Array]:
        """Return the first and the last possible count within a distance."""
        first = np.maximum(np.floor(centre - distance), self.least)
        return first, np.minimum(np.ceil(centre + distance), self.most)

    def log_probabilities(self, at: Integers, counts: Array) -> Array:
        """Return the log-probabilities of some counts, in the tables `at`."""
        beside = self.row[at] - counts
        below = self.column[at] - counts
        cells = counts, beside, below, (self.n - self.row)[at] - below
        logs = -self._log_of_the_margins[at]
        for cell, means in zip(cells, self._means, strict=True):
            logs += log_poisson(cell, means[at])
        return logs
