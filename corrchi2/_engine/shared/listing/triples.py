"""Three categories, or the three columns of two rows, for many tables at once.

The rarest count is listed. Given it, the other two are a `Pair`, so the p-value is one
sum of binomial or hypergeometric tails. All counts of all tables lie in flat arrays.
"""

from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.runs import blocks, expanded, log_sums
from corrchi2._engine.arithmetic.statistics import Improbability, Statistic
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.shared.listing import neighbours
from corrchi2._engine.shared.listing.pairs import Category, Pair
from corrchi2._typing import Array, Integers, Mask

_ENTRIES_PER_BLOCK = 2**14  # stays in the cache
_WORK_PER_COUNT = 1500  # nanoseconds, with its two tails
# Past this statistic the p-value surely underflows, so only its log matters. At most
# 2**13 evenly spaced counts are then summed, which gives the p-value within 50%.
_DEEP = 2500
_MOST_IF_DEEP = 2**13
_ERROR_IF_STRIDED = 0.5
_ROUNDING_OF_LOGS = 1e-6  # widens a run by more than a score's rounding


class Triple(NamedTuple):
    """Three categories, the rarest first, whose counts sum to `total`."""

    statistic: Statistic
    rarest: Category
    one: Category
    other: Category
    total: Array

    def take(self, at: Integers | Mask) -> "Triple":
        rarest, one, other = (x.take(at) for x in (self.rarest, self.one, self.other))
        return Triple(self.statistic, rarest, one, other, self.total[at])

    @property
    def outer(self) -> Pair:
        """The rarest category against the other two together."""
        return Pair(
            self.statistic, self.rarest, self.one.pooled(self.other), self.total
        )

    def inner(self, tables: Integers, x: Array) -> Pair:
        """Return the other two categories, for these counts of these tables."""
        one, other = self.one.take(tables), self.other.take(tables)
        return Pair(self.statistic, one, other, self.total[tables] - x)

    def log_pvalue(self, t: Array, budget: float) -> LogTail:
        """Return P(score >= t), for the tables whose work is within the budget."""
        first, last = self.open_counts(t)
        strides = np.where(t > _DEEP, (last - first) // _MOST_IF_DEEP + 1, 1)
        lengths = (last - first) // strides + 1
        (affordable,) = (lengths * _WORK_PER_COUNT <= budget).nonzero()
        found = LogTail.none(t.size)
        for at in blocks(affordable, lengths, _ENTRIES_PER_BLOCK):
            asked = t[at], first[at], last[at], strides[at], lengths[at].astype(np.intp)
            found.put(at, self.take(at)._summed(*asked))
        return found

    def open_counts(self, t: Array) -> tuple[Array, Array]:
        """Return a run of the rarest count, outside which every table reaches t.

        Pooling two categories never raises a power divergence. For the probability it
        can, but only by a constant, since no conditional probability exceeds 1.
        """
        outer = self.outer
        middle = np.floor(outer.center)
        if isinstance(self.statistic, Improbability):
            inner = self.inner(np.arange(t.size), middle)
            y = np.floor(inner.center)
            pooled = outer.other.score(self.statistic, inner.total)
            t = t - (inner.score(y) + 2 * inner.log_pmf(y) - pooled) + _ROUNDING_OF_LOGS
        first, last = outer.run_below(t)
        return np.minimum(first, middle), np.maximum(last, middle)

    def _summed(
        self, t: Array, first: Array, last: Array, strides: Array, lengths: Integers
    ) -> LogTail:
        outer = self.outer
        # Each table has two runs, which lead outward from its likeliest count.
        before = np.floor(outer.center - first) // strides + 1
        halves = np.c_[before, lengths - before].ravel()
        runs, places = expanded(0, halves)
        tables, is_upward = np.divmod(runs, 2)
        steps = before[tables] + np.where(is_upward, places, -1 - places)
        x = first[tables] + strides[tables] * steps
        places[strides[tables] > 1] = 0  # such counts are not neighbours

        inner = self.inner(tables, x)
        own_score = self.rarest.take(tables).score(self.statistic, x)
        low, high = inner.run_below(t[tables] - own_score)
        below = neighbours.log_above(inner.swapped, inner.total - low, places)
        above = neighbours.log_above(inner, high, places)
        logs = outer.take(tables).log_pmf(x) + np.logaddexp(below, above)
        starts = lengths.cumsum() - lengths
        within = log_sums(logs, starts) + np.log(strides)
        log_pvalue = np.logaddexp(within, outer.log_outside(first, last))
        all_reach = np.logical_and.reduceat(low > high, starts)
        found = outer.with_rounding(np.where(all_reach, 0.0, log_pvalue))
        found.log_error[strides > 1] = found.log_pvalue[strides > 1] + np.log(
            _ERROR_IF_STRIDED
        )
        return found


def log_pvalue(
    statistic: Statistic,
    categories: list[Category],
    total: Array,
    t: Array,
    budget: float,
) -> LogTail:
    """Return P(score >= t) for two or three categories, the rarest first."""
    if len(categories) == 2:
        one, other = categories
        return Pair(statistic, one, other, total).log_pvalue(t)
    rarest, one, other = categories
    return Triple(statistic, rarest, one, other, total).log_pvalue(t, budget)
