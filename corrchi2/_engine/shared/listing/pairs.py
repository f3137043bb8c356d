"""Two categories that share a total, for many tables at once and in logs.

The first count is binomial, or hypergeometric if each category is a column of two
cells. Scores are convex, so the counts that fall short of a threshold form one run, and
the p-value is the two tails beside it. Every array has one entry for each table.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from corrchi2._engine.arithmetic.poisson import FEW_EPS, ROUNDING, log_poisson
from corrchi2._engine.arithmetic.runs import SMALL_BLOCK
from corrchi2._engine.arithmetic.statistics import PEARSON, Statistic
from corrchi2._engine.arithmetic.tails import LEAST_PLAIN, LogTail
from corrchi2._typing import Array, Integers, Mask, Values

_FEWEST_TERMS = 8
_DEVIATIONS = 9  # standard deviations from the mean, past which terms do not count
NEGLIGIBLE_TERM = 1e-18  # a share of a sum that 1e5 such terms would not change
# Up to this many terms in all, a sum is quicker than a call of SciPy's binomial tail.
_FEW_TERMS = 10_000


class Category(NamedTuple):
    """A Poisson count, or with `trials` one of the two cells of a column."""

    mean: Array
    expected: Array  # under the null. The mean differs when power is computed
    trials: Values = None

    def take(self, at: Integers | Mask) -> "Category":
        trials = None if self.trials is None else self.trials[at]
        return Category(self.mean[at], self.expected[at], trials)

    def pooled(self, other: "Category") -> "Category":
        trials = None if self.trials is None else self.trials + other.trials
        return Category(self.mean + other.mean, self.expected + other.expected, trials)

    @property
    def curvature(self) -> Array:
        """Pearson's score, over the square of the distance from what is expected."""
        if self.trials is None:
            return 1 / self.expected
        return 1 / self.expected + 1 / (self.trials - self.expected)

    def score(self, statistic: Statistic, x: Array) -> Array:
        if self.trials is None:
            return statistic.scores(x, self.expected)
        if statistic == PEARSON:
            return (x - self.expected) ** 2 * self.curvature
        other_cell = statistic.scores(self.trials - x, self.trials - self.expected)
        return statistic.scores(x, self.expected) + other_cell

    def log_weight(self, x: Array) -> Array:
        trials = self.trials
        if trials is None:
            return log_poisson(x, self.mean)
        counts = np.array([x, trials - x, trials])
        own, other, both = log_poisson(
            counts, np.array([self.mean, trials - self.mean, trials])
        )
        return own + other - both


class Pair(NamedTuple):
    """Two categories whose counts sum to `total`. A count is that of the first."""

    statistic: Statistic
    one: Category
    other: Category
    total: Array

    def take(self, at: Integers | Mask) -> "Pair":
        return Pair(
            self.statistic, self.one.take(at), self.other.take(at), self.total[at]
        )

    @property
    def swapped(self) -> "Pair":
        return Pair(self.statistic, self.other, self.one, self.total)

    @property
    def highest(self) -> Array:
        trials = self.one.trials
        return self.total if trials is None else np.minimum(self.total, trials)

    @property
    def center(self) -> Array:
        """The count that shares the total as is expected."""
        expected = self.one.expected
        return self.total * (expected / (expected + self.other.expected))

    @property
    def terms_in_a_tail(self) -> Array:
        """About how many terms a tail has above rounding, at most."""
        deviation = np.sqrt(np.minimum(self.one.mean, self.other.mean))
        return _DEVIATIONS * deviation + _FEWEST_TERMS

    def score(self, x: Array) -> Array:
        own = self.one.score(self.statistic, x)
        return own + self.other.score(self.statistic, self.total - x)

    def log_pmf(self, x: Array) -> Array:
        joint = self.one.log_weight(x) + self.other.log_weight(self.total - x)
        return joint - self.one.pooled(self.other).log_weight(self.total)

    def log_pvalue(self, t: Array) -> LogTail:
        """Return P(score >= t)."""
        return self.with_rounding(self.log_outside(*self.run_below(t)))

    def with_rounding(self, log_pvalue: Array) -> LogTail:
        """Return the tails with their errors, from long sums and from large logs."""
        error = ROUNDING + FEW_EPS * abs(log_pvalue)
        if self.one.trials is None:  # older SciPy loses digits in proportion to n
            error += FEW_EPS * self.total
        else:
            error += 8 * FEW_EPS * np.sqrt(self.total)
        return LogTail(log_pvalue, log_pvalue + np.log(error))

    def run_below(self, t: Array) -> tuple[Array, Array]:
        """Return the first and the last count that score below t.

        If none does, the first is one more than the last.
        """
        pooled = self.one.pooled(self.other)
        center = self.center
        # The score is least at this count or at the next.
        middle = np.minimum(np.floor(center), self.highest)
        # This reach is right for Pearson's statistic, and near for the others.
        spare = np.fmax(t - pooled.score(self.statistic, self.total), 0)
        reach = np.sqrt(spare / (self.one.curvature + self.other.curvature))
        last = self._last_below(t, middle, center + reach)
        rest = self.total - middle - 1
        most = self.swapped._last_below(t, rest, self.total - center + reach)
        return self.total - most, last

    def _last_below(self, t: Array, start: Array, guess: Array) -> Array:
        """Return the last count past `start` that scores below t, or else `start`.

        The search strides ever further from the guess, and then bisects.
        """
        found = start.copy()
        at = np.arange(t.size)
        pair = self
        inside = start
        outside = np.maximum(self.highest, start) + 1
        probe = np.minimum(np.maximum(np.floor(guess), inside + 1), outside - 1)
        stride = 1.0
        while True:
            is_open = outside - inside > 1
            left = np.count_nonzero(is_open)
            if 2 * left <= at.size:  # so it pays to drop those that are done
                found[at] = inside
                if not left:
                    return found
                pair = pair.take(is_open)
                at, t, inside, outside, probe = (
                    x[is_open] for x in (at, t, inside, outside, probe)
                )
            is_below = (pair.score(probe) < t) | (probe == inside)
            inside = np.where(is_below, probe, inside)
            outside = np.where(is_below, outside, probe)
            halfway = np.floor((inside + outside) / 2)
            up = np.minimum(probe + stride, halfway)
            down = np.maximum(probe - stride, halfway)
            probe = np.where(is_below, up, down)
            stride *= 2

    def log_outside(self, first: Array, last: Array) -> Array:
        """Return the log-probability of a count below `first` or above `last`."""
        below = self.swapped.log_above(self.total - first)
        logs = np.minimum(np.logaddexp(below, self.log_above(last)), 0)
        return np.where(first > last, 0.0, logs)

    def log_above(self, x: Array) -> Array:
        """Return the log of P(count > x), for x + 1 at or past the mode."""
        logs = np.full(x.size, -np.inf)
        is_summed = x < self.highest
        terms = int(self.terms_in_a_tail.max(initial=0))
        if self.one.trials is None and (
            terms * x.size > _FEW_TERMS or (self.one.mean != self.one.expected).any()
        ):
            tails = self._binomial_above(x)
            logs = np.log(tails)
            is_summed &= tails < LEAST_PLAIN
        if is_summed.any():
            pair = self if is_summed.all() else self.take(is_summed)
            start = x[is_summed] + 1
            logs[is_summed] = pair.log_pmf(start) + np.log(
                pair._sum_of_ratios(start, terms)
            )
        return logs

    def _binomial_above(self, x: Array) -> Array:
        """Return P(count > x) from the smaller share, whose complement would round."""
        means = self.one.mean, self.other.mean
        share = np.minimum(*means) / (means[0] + means[1])
        is_smaller = means[0] <= means[1]
        tails = np.empty(x.size)
        for at, tail, ends in (
            (is_smaller, stats.binom.sf, x),
            (~is_smaller, stats.binom.cdf, self.total - x - 1),
        ):
            if at.any():
                tails[at] = tail(ends[at], self.total[at], share[at])
        return tails

    def _sum_of_ratios(self, x: Array, longest: int) -> Array:
        """Return P(count >= x) over P(count = x)."""
        rest = self.total - x
        if self.one.trials is None:
            return sums_of_ratios([rest], [x], longest, self.one.mean / self.other.mean)
        falling = [rest, self.one.trials - x]
        return sums_of_ratios(falling, [x, self.other.trials - rest], longest)


def sums_of_ratios(
    falling: list[Array],
    rising: list[Array],
    longest: int,
    odds: Array | None = None,
    negligible: float = NEGLIGIBLE_TERM,
) -> Array:
    """Return a tail over its first term, where a term is 1 over its cells' factorials.

    From one term to the next, some cells fall by 1, the others rise by 1, and the odds
    are a factor. The terms are taken up to `longest` at a time.
    """
    sums = np.ones(falling[0].size)
    pending = np.arange(sums.size)
    last: Values = 1.0
    done = 0
    while pending.size:
        size = min(max(SMALL_BLOCK // pending.size, _FEWEST_TERMS), longest)
        steps = np.arange(done, done + size, dtype=float)[:, np.newaxis]
        terms = 1.0 if odds is None else odds[pending]
        # Once a falling cell is used up, a factor of 0 ends the terms.
        for down, up in zip(falling, rising, strict=True):
            terms = terms * (down[pending] - steps) / (up[pending] + (steps + 1))
        terms = _running_products(terms)
        sums[pending] += last * terms.sum(axis=0)
        last = last * terms[-1]
        goes_on = last > negligible * sums[pending]
        pending = pending[goes_on]
        last = last[goes_on]
        done = done + size
    return sums


def _running_products(rows: Values) -> Array:
    """Return `cumprod` along the first axis, which is slow on a few long rows."""
    if 16 * len(rows) > rows.shape[1]:
        return rows.cumprod(axis=0)
    for row in range(1, len(rows)):
        rows[row] *= rows[row - 1]
    return rows
