"""A multinomial null and a statistic, posed as the general problem."""

import math
from functools import cached_property

import numpy as np

from corrchi2._engine.arithmetic.problem import Problem
from corrchi2._engine.arithmetic.statistics import PEARSON, Statistic
from corrchi2._typing import Array, Integers, Values

# Probabilities that differ by no more than this rounding are meant to be equal.
_SAME = 2e-14


class Null:
    """Expected counts, in rising groups of equal values.

    The tables are drawn in proportion to `truth`, by default to `expected` itself.
    """

    # For two rows under G: a problem of all their cells, which tie in any order.
    pooled: Problem | None = None
    is_multinomial = True  # and not the columns of a table of two rows

    def __init__(
        self,
        expected: Array,
        n: int,
        statistic: Statistic = PEARSON,
        truth: Array | None = None,
    ) -> None:
        order = expected.argsort() if truth is None else np.lexsort([truth, expected])
        expected = expected[order]
        truth = expected if truth is None else truth[order]
        is_edge = np.empty(expected.size + 1, dtype=bool)
        is_edge[0] = is_edge[-1] = True
        is_edge[1:-1] = expected[1:] - expected[:-1] > _SAME * expected[1:]
        self._kinds = None
        if truth is not expected:
            kinds = is_edge.cumsum()
            is_edge[1:-1] |= abs(truth[1:] - truth[:-1]) > _SAME * truth[1:]
            self._kinds = kinds[is_edge][:-1]
        (edges,) = is_edge.nonzero()
        self.sizes = edges[1:] - edges[:-1]
        self.expected = expected
        self.means = truth * (float(n) / np.add.reduce(truth))
        if self.sizes.size < expected.size:
            middles = edges[:-1] + self.sizes // 2
            self.expected = expected[middles]
            self.means = self.means[middles]
        self.n = n
        self.k = expected.size
        self.statistic = statistic

    @property
    def problem(self) -> Problem:
        return Problem(self.means, self.sizes, self.n, self._score, self._kinds)

    @property
    def p(self) -> Array:
        """The probability from which each category is drawn."""
        return self.means.repeat(self.sizes) / float(self.n)

    def groups_of(self, expected: Array) -> Integers:
        """Return the group of each of these expected counts."""
        return ((self.expected[1:] + self.expected[:-1]) / 2).searchsorted(expected)

    def threshold(self, t: Array | float) -> Values:
        """Return the total score of `problem` that stands for `t`."""
        return t

    @property
    def log_tables(self) -> float:
        """The log of the number of possible tables."""
        if self.n > 2**53:  # the difference below would be all rounding
            return math.inf
        orders = math.lgamma(self.n + self.k) - math.lgamma(self.n + 1)
        return orders - math.lgamma(self.k)

    @cached_property
    def largest(self) -> float:
        """The largest value of the statistic, which has every count in one category."""
        empty = self.statistic.scores(0.0, self.expected)
        full = self.statistic.scores(float(self.n), self.expected)
        total = float(self.sizes @ empty)
        return total + (full - empty).max() if total < math.inf else total

    def _score(self, counts: Array, groups: Integers) -> Array:
        return self.statistic.scores(counts, self.expected[groups])
