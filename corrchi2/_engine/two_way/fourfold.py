"""Tables of 2 x 2, a whole batch at once: each p-value is two hypergeometric tails."""

from math import comb

import numpy as np

from corrchi2._engine.shared.binomial import SIDES, run_below
from corrchi2._engine.shared.poisson import FEW_EPS, ROUNDING, log_poisson
from corrchi2._engine.shared.problem import Tail
from corrchi2._engine.shared.statistics import Statistic
from corrchi2._typing import Array, Values

_VALUES_PER_BLOCK = 2**16  # stays in the cache
_FEWEST_TERMS = 16
_LISTED = 300  # so few tables in all are quicker to list than to search
_LONE_TOTAL = 1000  # up to which whole numbers beat arrays for a single table
_DEVIATIONS = 9  # from the mean, a tail's terms are then below rounding
_NEGLIGIBLE_TERM = 1e-18  # even with 1e5 more like it
_SIGNS = np.array([1.0, -1, -1, 1])[:, np.newaxis, np.newaxis, np.newaxis]


class Fourfold:
    """Tables with no empty row or column. With the margins, one cell fixes the rest.

    Arrays run over the four cells, the two sides, the tables and any counts tried.
    """

    def __init__(self, tables: Array) -> None:
        self._cells = a, b, c, d = tables.reshape(-1, 4).T[..., np.newaxis]
        totals = np.array([a + b, c + d, a + c, b + d, a + b + c + d])
        self._n = totals[4]
        expected = totals[:2, np.newaxis] * totals[2:4] / self._n
        self._expected = expected.reshape(4, 1, -1, 1)
        self._at_zero = self._cells[:, np.newaxis] - _SIGNS * a
        self._totals = totals

    def two_sided(self, statistic: Statistic, t: Array) -> Tail:
        """Return P(T >= t) and its error."""

        def score(x: Array) -> Array:
            scores = statistic.scores(self._at_zero + _SIGNS * x, self._expected)
            return scores.sum(axis=0).reshape(x.shape)

        a, b, c, d = self._cells
        first, last = np.maximum(a - d, 0), a + np.minimum(b, c)
        if (last - first).max() * t.size < _LISTED:
            x = first + np.arange((last - first).max() + 1)
            counts = self._at_zero + _SIGNS * np.minimum(x, last)
            logs = log_poisson(counts, self._expected).sum(axis=(0, 1))
            weights = np.exp(logs) * (x <= last)
            reached = weights * (score(np.minimum(x, last)) >= t[:, np.newaxis])
            return self._with_error((reached.sum(1) / weights.sum(1))[:, np.newaxis])
        ends, is_any = run_below(score, first, last, self._expected[0, 0], t[:, None])
        return self._with_error(np.where(is_any, self._from(ends + SIDES).sum(0), 1))

    def one_sided(self, is_greater: bool) -> Tail:
        """Return the upper or the lower tail of the first cell, and its error."""
        a = self._cells[0]
        mean = self._expected[0, 0]
        # The tail that leaves out the mean is summed, and the other is 1 less that.
        is_outward = a > mean if is_greater else a < mean
        is_upper = is_outward == is_greater
        start = a + np.where(is_outward, 0, -1 if is_greater else 1)
        # The other side starts past its end, and so adds nothing.
        starts = np.array(
            [np.where(is_upper, -1, start), np.where(is_upper, start, self._n)]
        )
        outward = self._from(starts).sum(axis=0)
        return self._with_error(np.where(is_outward, outward, 1 - outward))

    def _with_error(self, pvalue: Array) -> Tail:
        pvalue = np.minimum(pvalue[:, 0], 1)
        # The rounding of the expected counts, and of a long product.
        return pvalue, (ROUNDING + 8 * FEW_EPS * np.sqrt(self._n[:, 0])) * pvalue

    def _from(self, starts: Array) -> Array:
        """Return the first cell's lower and upper tail, each from its own start."""
        cells = self._at_zero + _SIGNS * starts
        is_possible = cells.min(axis=0) >= 0
        cells = np.maximum(cells, 0)
        of_totals = log_poisson(self._totals, self._totals)
        logs = log_poisson(cells, self._expected).sum(axis=0)
        logs -= of_totals[:4].sum(axis=0) - of_totals[4]
        cells[:, 0] = cells[[1, 0, 3, 2], 0]  # so that on both sides the first rises
        reach = _DEVIATIONS * np.sqrt(self._expected.min(axis=0).max())
        sums = sums_of_ratios(cells.reshape(4, -1), int(reach) + _FEWEST_TERMS)
        return np.exp(logs) * is_possible * sums.reshape(logs.shape)


def one_sided(tables: Array, is_greater: bool) -> Tail:
    """Return the upper or the lower tail of the first cell, and its error."""
    if len(tables) > 1 or sum(cells := tables.ravel().tolist()) > _LONE_TOTAL:
        return Fourfold(tables).one_sided(is_greater)
    a, b, c, d = map(int, cells if is_greater else cells[2:] + cells[:2])
    term = pvalue = comb(a + b, a) * comb(c + d, c) / comb(a + b + c + d, a + c)
    while term > _NEGLIGIBLE_TERM * pvalue:
        term *= b * c / ((a + 1) * (d + 1))
        a = a + 1
        b = b - 1
        c = c - 1
        d = d + 1
        pvalue = pvalue + term
    return np.array([min(pvalue, 1)]), np.array([ROUNDING * pvalue])


def sums_of_ratios(
    cells: Array, longest: int, negligible: float = _NEGLIGIBLE_TERM
) -> Array:
    """Return each upper tail of the first cell, over the probability of its start."""
    sums = np.ones(cells.shape[1])
    pending = np.arange(cells.shape[1])
    last: Values = 1.0
    done = 0
    while pending.size:
        size = min(max(_VALUES_PER_BLOCK // pending.size, _FEWEST_TERMS), longest)
        steps = np.arange(done, done + size)[:, None]
        a, b, c, d = cells[:, pending]
        # Once a falling cell is used up, a factor of 0 ends the terms.
        ratios = (b - steps) * (c - steps) / ((a + 1 + steps) * (d + 1 + steps))
        terms = ratios.cumprod(axis=0)
        sums[pending] += last * terms.sum(axis=0)
        last = last * terms[-1]
        goes_on = last > negligible * sums[pending]
        pending = pending[goes_on]
        last = last[goes_on]
        done = done + size
    return sums
