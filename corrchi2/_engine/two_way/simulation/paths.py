"""Partly drawn tables, and the counts that their next cell can take.

Cells are drawn down each column in turn. What is left lumps into a table of 2 x 2: the
cell, the rest of its row, the rest of its column, and the rest of both. So the cell is
hypergeometric, and the statistic is a sum of one **term** for each draw.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.poisson import NEGLIGIBLE_DEPTH, log_poisson
from corrchi2._engine.arithmetic.runs import SMALL_BLOCK
from corrchi2._engine.arithmetic.statistics import PEARSON, PowerDivergence, Statistic
from corrchi2._engine.two_way.margins import STEEPEST, Margins
from corrchi2._typing import Array, Integers, Values

_TIE = 1e-9  # a long sum of terms rounds by less than this share of t
_G = PowerDivergence(0.0)

# The cells of a table of 2 x 2, its two row and two column totals, and its total.
Lumps = tuple[list[Values], list[Values], Values]


def log_of_a_miss(margins: Margins) -> float:
    """Return the log-weight of a path that fails.

    It is finite, so that a group can go on, but far below that of any table.
    """
    return -1000 - 4 * margins.n * math.log(margins.rows.size)


class Candidates(NamedTuple):
    """Some counts of the next cell, with a column for each path."""

    counts: Integers
    log_probabilities: Array  # of all the counts that each one stands for
    missing: Array  # what the later terms must then add


@dataclass(frozen=True)
class Paths:
    """Tables that are drawn up to the same cell. The last axis runs over them.

    Each has its own order of rows and columns, or all share one.
    """

    statistic: Statistic
    t: float
    rows: Array  # the totals, for each order
    columns: Array
    order: Integers
    row: int  # of the next cell
    column: int
    left_in_rows: Integers
    drawn_in_column: Integers
    missing: Array

    @classmethod
    def empty(cls, margins: Margins, t: float, size: int) -> "Paths":
        """Return tables with nothing drawn. Small totals go first, as their cells have
        the heaviest tails."""
        rows, columns = margins.rows[::-1], margins.columns[::-1]
        totals = np.concatenate([rows, columns])
        n = rows.sum()
        # The terms sum to the scores of the cells, less those of the fixed totals.
        scores = margins.statistic.scores
        fixed = scores(totals, totals).sum() - scores(n, n)
        return cls(
            margins.statistic,
            t,
            rows[:, np.newaxis],
            columns[:, np.newaxis],
            order=np.zeros(size, np.intp),
            row=0,
            column=0,
            left_in_rows=np.tile(rows.astype(np.int64)[:, np.newaxis], size),
            drawn_in_column=np.zeros(size, np.int64),
            missing=np.full(size, t * (1 - _TIE) - fixed),
        )

    @property
    def size(self) -> int:
        return self.order.size

    @property
    def cells_left(self) -> int:
        """The number of cells in this column and the later ones."""
        return len(self.rows) * (len(self.columns) - self.column)

    @property
    def left_in_column(self) -> Integers:
        total = self.columns[self.column].astype(np.int64)
        return total[self.order] - self.drawn_in_column

    def expected(self, row: int | slice, column: int) -> Array:
        """Return the expected count of a cell, or of several, in each path."""
        n = self.rows[:, 0].sum()
        return (self.rows[row] * self.columns[column] / n)[..., self.order]

    def take(self, at: Integers) -> "Paths":
        return replace(
            self,
            order=self.order[at],
            left_in_rows=self.left_in_rows.take(at, axis=1),
            drawn_in_column=self.drawn_in_column[at],
            missing=self.missing[at],
        )

    def after(self, counts: Integers, missing: Array) -> "Paths":
        """Return the paths with one more cell. A column's last cell is implied."""
        left = self.left_in_rows.copy()
        left[self.row] -= counts
        drawn = self.drawn_in_column + counts
        paths = replace(self, left_in_rows=left, missing=missing)
        if self.row < len(left) - 2:
            return replace(paths, row=self.row + 1, drawn_in_column=drawn)
        left[-1] -= self.left_in_column - counts
        return replace(paths, row=0, column=self.column + 1, drawn_in_column=0 * drawn)

    def candidates(
        self, depth: Array, most: int, rng: np.random.Generator
    ) -> Candidates:
        """Return about `most` counts, across those likelier than ``exp(-depth)``."""
        row, column = self.left_in_rows[self.row], self.left_in_column
        total = self.left_in_rows[self.row :].sum(axis=0)
        counts, log_spans = _comb(*_plausible(row, column, total, depth), most, rng)
        lumps = self.lumps(counts)
        surprisals = over_lumps(log_factorial, *lumps)
        missing = self.missing - self._terms(lumps, surprisals)
        return Candidates(counts, log_spans - surprisals, missing)

    def _terms(self, lumps: "Lumps", surprisals: Array) -> Array:
        """Return the cells' scores, less the margins', plus the total's."""
        cells, margins, total = lumps
        if self.statistic == _G:
            return over_lumps(twice_x_log_x, *lumps)
        expected = of_cells, of_margins, of_total = self._lumped_expectations()
        if self.statistic == PEARSON:  # whose term is a square
            row_share = (of_margins[0] / of_total)[self.order]
            column_share = (of_margins[2] / of_total)[self.order]
            center = margins[0] * column_share
            center += (margins[2] - total * column_share) * row_share
            terms = np.square(cells[0] - center)
            terms *= np.sum(1 / np.array(of_cells), axis=0)[self.order]
            return terms
        if self.statistic.is_logarithmic:  # scores start from the likeliest counts
            likeliest = over_lumps(lambda e: log_poisson(np.floor(e), e), *expected)
            return 2 * (likeliest[self.order] + surprisals)
        terms = self._score(total, of_total) - sum(
            map(self._score, margins, of_margins)
        )
        for cell, e in zip(cells, of_cells, strict=True):
            terms = terms + self._score(cell, e)
        return terms

    def lumps(self, counts: Integers) -> "Lumps":
        """Return the cells, margins and total of the 2 x 2 around these counts."""
        row, column = self.left_in_rows[self.row], self.left_in_column
        total = self.left_in_rows[self.row :].sum(axis=0)
        cells = [counts, row - counts, column - counts, (total - row - column) + counts]
        return cells, [row, total - row, column, total - column], total

    def _lumped_expectations(self) -> tuple[list[Array], list[Array], Array]:
        """Return for each order what the four lumps, their margins and total expect."""
        i = self.row
        j = self.column
        n = self.rows[:, 0].sum()
        shares = self.rows[i] / n, self.rows[i + 1 :].sum(axis=0) / n
        totals = self.columns[j], n - self.columns[: j + 1].sum(axis=0)
        a, b, c, d = cells = [share * total for share in shares for total in totals]
        return cells, [a + b, c + d, a + c, b + d], a + b + c + d

    def _score(self, counts: Integers, expected: Array) -> Array:
        def capped(x: Array, e: Array) -> Array:
            return np.minimum(self.statistic.scores(x, e), STEEPEST * self.t)

        if expected.size == 1:
            return tabulated(lambda x: capped(x, expected), counts)
        return capped(counts.astype(float), expected[self.order])


def over_lumps(
    function: Callable[[Values], Array],
    cells: list[Values],
    margins: list[Values],
    total: Values,
) -> Array:
    """Return a function's sum over the cells, less the margins, plus the total."""
    found = function(cells[0])
    for cell in cells[1:]:
        found += function(cell)
    found += function(total) - sum(map(function, margins))
    return found


def log_sum(logs: Array) -> Array:
    """Return SciPy's logsumexp over the first axis, without its overhead."""
    top = logs.max(axis=0)
    shares = np.maximum(logs - top, -2 * NEGLIGIBLE_DEPTH)  # an underflow is slow
    return top + np.log(np.exp(shares, out=shares).sum(axis=0))


def _plausible(
    row: Integers, column: Integers, total: Integers, depth: Array
) -> tuple[Integers, Integers]:
    """Return the ends of a hypergeometric count's range, by Bernstein's inequality."""
    n = np.maximum(total, 1.0)
    mean = row / n * column
    variance = mean * (1 - row / n) * (1 - column / n)
    reach = depth / 3 + np.sqrt(depth**2 / 9 + 2 * depth * variance)
    first = np.maximum(np.floor(mean - reach), np.maximum(row + column - total, 0))
    last = np.minimum(np.ceil(mean + reach), np.minimum(row, column))
    return first.astype(np.int64), last.astype(np.int64)


def _comb(
    first: Integers, last: Integers, most: int, rng: np.random.Generator
) -> tuple[Integers, Array]:
    """Return evenly spaced counts in each range, and the log of how many each covers.

    They start at random, so a sum over them is unbiased. The two ends stand for
    themselves, since a score can leap at an empty cell.
    """
    inner = np.maximum(last - first - 1, 1)
    teeth = min(most, inner.max())
    stride = np.ceil(inner / teeth).astype(np.int64)
    start = first + 1 + (rng.random(stride.size) * stride).astype(np.int64)
    counts = stride * np.arange(-1, teeth + 1)[:, np.newaxis]
    counts += start
    log_spans = np.where(counts < last, np.log(stride), -np.inf)
    np.minimum(counts, last, out=counts)
    counts[0] = first
    log_spans[0] = 0
    counts[-1] = last
    log_spans[-1] = np.where(last > first, 0, -np.inf)
    return counts, log_spans


def tabulated(function: Callable[[Array], Array], counts: Integers) -> Array:
    """Return a function of counts, from a table if they repeat."""
    least = counts.min()
    most = counts.max()
    if most - least >= counts.size:
        return function(counts.astype(float))
    places = (counts - least).astype(np.intp, copy=False)
    return function(np.arange(least, most + 1.0)).take(places)


def _looked_up(function: Callable[[Array], Array]) -> Callable[[Integers], Array]:
    """Return a function of counts that is tabulated for the small ones on first use."""
    table = cache(lambda: function(np.arange(float(SMALL_BLOCK))))

    def of(counts: Integers) -> Array:
        try:
            return table().take(counts, mode="raise")
        except (IndexError, TypeError):  # or an index has only 32 bits
            return tabulated(function, counts)

    return of


log_factorial = _looked_up(lambda x: special.gammaln(x + 1))
twice_x_log_x = _looked_up(lambda x: 2 * special.xlogy(x, x))
