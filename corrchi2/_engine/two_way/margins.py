"""The null hypothesis of a two-way table: its margins, and a statistic."""

from functools import cached_property

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.poisson import log_poisson
from corrchi2._engine.arithmetic.problem import Problem
from corrchi2._engine.arithmetic.statistics import PEARSON, Statistic
from corrchi2._engine.one_way.null import Null
from corrchi2._typing import Array, Integers, Values

# A table has fewer atoms than a multinomial null with as many degrees of freedom, and
# more ties. This multiplies their error. benchmarks/two_way_error.py checks it.
ROUGHNESS = 2.5
# From this share of the largest statistic on, a few cells hold most of each line.
_NEAR_THE_MAXIMUM = 0.45
STEEPEST = 1e4  # scores are cut at this multiple of t, so that none is infinite


def log_probability_of(rows: Array, columns: Array) -> Values:
    """Return the log-probability that independent Poisson cells have these margins."""
    totals = np.concatenate([rows.sum(-1, keepdims=True), rows, columns], axis=-1)
    logs = log_poisson(totals, np.maximum(totals, np.finfo(float).tiny))
    return logs[..., 1:].sum(axis=-1) - logs[..., 0]


class Margins:
    """The positive totals of a table, largest first. The rows are the shorter side."""

    def __init__(self, rows: Array, columns: Array, statistic: Statistic) -> None:
        sides = (np.sort(side[side > 0])[::-1] for side in (rows, columns))
        # Of two equal sides, the rows are the one whose totals make the smaller grid.
        self.rows, self.columns = sorted(
            sides, key=lambda side: (side.size, np.log1p(side[1:]).sum(), [*side[:9]])
        )
        self.n = int(self.rows.sum())
        self.statistic = statistic
        self.expected = np.outer(self.rows, self.columns) / self.rows.sum()
        self.k = self.expected.size
        self.df = (self.rows.size - 1) * (self.columns.size - 1)

    @cached_property
    def log_probability(self) -> float:
        return float(log_probability_of(self.rows, self.columns))

    @cached_property
    def cells(self) -> Null:
        """The null with the same cells, but only their total fixed."""
        return Null(self.expected.ravel(), self.n, self.statistic)

    def share_of_the_maximum(self, t: Values) -> Values:
        """Return t over the statistic of a table that fills each cell in turn."""
        return t / self._about_the_maximum

    def is_near_the_maximum(self, t: Values) -> Values:
        return self.share_of_the_maximum(t) > _NEAR_THE_MAXIMUM

    @cached_property
    def _about_the_maximum(self) -> float:
        cumulative = np.minimum.outer(self.rows.cumsum(), self.columns.cumsum())
        table = np.diff(np.diff(cumulative, axis=0, prepend=0), axis=1, prepend=0)
        return float(self.statistic.scores(table, self.expected).sum())

    @property
    def share_of_the_second_row(self) -> float:
        """The share of a table's statistic that `TwoRows` adds up.

        In two rows, the two terms of Pearson's T in each column are in one ratio.
        """
        return self.rows[0] / self.n if self.statistic == PEARSON else 1.0

    @property
    def free_cells(self) -> Values:
        """A mask of one cell for each degree of freedom, and the largest.

        As a multinomial null, they are about as discrete as the table.
        """
        is_free = np.zeros(self.expected.shape, dtype=bool)
        is_free[0, 0] = is_free[1:, 1:] = True
        return is_free

    @property
    def log_ties(self) -> float:
        """The log of how much more often whole tables tie than their free cells do.

        Equal rows or columns can swap, and the margins narrow the distribution of each
        cell.
        """
        r, c = self.expected.shape
        sides = (self.rows, self.columns)
        repeats = np.concatenate([np.unique(x, return_counts=True)[1] for x in sides])
        narrowing = np.log([self.n / x[0] for x in sides]) @ [c - 1, r - 1] / 2
        return float(special.gammaln(repeats + 1).sum() + narrowing)


class TwoRows(Null):
    """A table of two rows. Each column is a category that counts its second cell."""

    is_multinomial = False

    def __init__(self, margins: Margins) -> None:
        smaller = int(margins.rows[1])
        super().__init__(margins.expected[1], smaller, margins.statistic)
        self._trials = np.sort(margins.columns)[self.sizes.cumsum() - 1]
        self._others = self._trials * margins.rows[0] / margins.n
        if self.statistic.is_logarithmic:
            self.pooled = margins.cells.problem

    @property
    def problem(self) -> Problem:
        return super().problem._replace(trials=self._trials, roughness=ROUGHNESS)

    @property
    def log_tables(self) -> float:
        logs = np.log1p(np.minimum(self._trials, self.n))
        return min(self.sizes @ logs - logs.max(), super().log_tables)

    @cached_property
    def largest(self) -> float:
        """An upper bound on the statistic."""
        counts = np.array([0 * self._trials, np.minimum(self._trials, self.n)])
        return float(
            self.sizes @ self._score(counts, np.arange(self.sizes.size)).max(0)
        )

    def _score(self, counts: Array, groups: Integers) -> Array:
        scores = super()._score(counts, groups)
        if self.statistic == PEARSON:
            return scores
        others = np.maximum(self._trials[groups] - counts, 0)
        return scores + self.statistic.scores(others, self._others[groups])
