"""A multinomial null, and the counts that matter under it."""

from typing import NamedTuple

import numpy as np
from scipy import special

from corrchi2._law.gamma import log_term
from corrchi2._typing import Array, Integers, Values

EPS = np.finfo(np.float64).eps
# The relative error of a sum of positive terms, from rounding in those terms.
ROUNDING = 1e-12


def pearson(observed: Values, expected: Values) -> Array:
    """Return each category's term of the statistic."""
    return (observed - expected) ** 2 / expected


def tie_tolerance(t: Values, n: Values) -> Values:
    """Return how far below `t` a value of T may be and still count as a tie."""
    # The last term is the effect of rounding the expected counts.
    return np.minimum(1e-11 * t, 1e-8) + 1e-14 * t + 16 * EPS * np.sqrt(t) * n**0.5


def log_poisson(count: Values, mean: Values) -> Array:
    """Return Poisson log-probabilities, accurate for any size of count."""
    count, mean = np.broadcast_arrays(np.asarray(count, dtype=np.float64), mean)
    return log_term(mean.ravel(), count.ravel()).reshape(count.shape)


def log_binomial(count: Values, mean: Values, others: Values, n: Values) -> Array:
    """Return the log-probability of a count, given its mean and the others' total."""
    joint = log_poisson(count, mean) + log_poisson(n - count, others)
    return joint - log_poisson(n, n)


def log_single_category_bound(expected: Array, n: Values, t: Values) -> Values:
    """Return a lower bound on log P(T >= t), for categories on the last axis.

    It is the chance of the likeliest count that takes T to `t` on its own.
    """
    others = np.maximum(n - expected, EPS * n)
    count = np.ceil(expected + np.sqrt(t * expected * others / n))
    logs = log_binomial(np.minimum(count, n), expected, others, n)
    return logs.max(axis=-1, where=(count <= n) & (expected > 0), initial=-np.inf)


class Window(NamedTuple):
    """The consecutive counts that one category can plausibly have."""

    counts: Integers
    log_weights: Array
    terms: Array


class Null:
    """Expected counts in rising order, and their groups of equal values."""

    def __init__(self, p: Array, n: int) -> None:
        expected = np.sort(p) * (float(n) / p.sum())
        # Probabilities that differ only by rounding are meant to be equal.
        (firsts,) = np.nonzero(np.diff(expected, prepend=0) > 2e-14 * expected)
        self.sizes = np.diff(firsts, append=expected.size)
        self.means = expected[firsts + self.sizes // 2]
        self.expected = np.repeat(self.means, self.sizes)
        self.n = n
        self.k = expected.size
        # Of the number of possible tables.
        self.log_outcomes = -special.betaln(n + 1.0, self.k) - np.log(float(n + self.k))
        rarest = float(self.expected[0])
        self.largest_t = n * float(self.expected[1:].sum()) / rarest
        # Past this some term is so large that, by Bernstein, the tail underflows.
        reach = float(_reach(rarest, 760 + np.log(self.k)))
        self.last_visible_t = min(self.largest_t, self.k * reach**2 / rarest, 1e300)

    def up_to(self, cap: float) -> "Null":
        """Return a null with the same tail up to `cap`, and perhaps fewer categories.

        The rarest ones are merged, as long as one count among them still passes it.
        """
        totals = self.expected[:-1].cumsum()
        merged = np.count_nonzero(totals < 1 / (cap + 2))
        if merged < 2:
            return self
        return Null(np.append(totals[merged - 1], self.expected[merged:]), self.n)

    def others(self, mean: float) -> float:
        """Return the expected total outside a category with this mean."""
        return self.n - mean if 2 * mean < self.n else self.expected[:-1].sum()

    def depth(self, t: float) -> float:
        """Return d such that events rarer than exp(-d) cannot affect P(T >= t)."""
        t = min(t, self.largest_t * (1 - 1e-9))
        rarity = -log_single_category_bound(self.means, self.n, t)
        # No multinomial tail is thinner than chi-square's to the power 1.5.
        df = np.count_nonzero(self.expected >= 1) - 1
        if df > 0:
            rarity = min(rarity, 3 - 1.5 * np.log(special.chdtrc(df, t)))
        return min(rarity, 745) + 36 + np.log(self.k)

    def window(self, mean: float, depth: float) -> Window:
        """Return the counts of a category that are likelier than exp(-depth)."""
        others = self.others(mean)
        counts = plausible_counts(mean, others, self.n, depth)
        return Window(counts, log_poisson(counts, mean), pearson(counts, mean))

    def widths(self, depth: float) -> Array:
        """Return a bound on the length of each group's window, without building it."""
        variances = self.means * abs(1 - self.means / self.n)
        return np.minimum(2 * _reach(variances, depth), self.n) + 1


def _reach(variance: Values, depth: float) -> Values:
    """Return the distance from its mean past which a count is negligible."""
    return np.sqrt(2 * depth * variance) + depth / 1.5  # Bernstein's inequality


def plausible_counts(mean: float, others: float, n: int, depth: float) -> Integers:
    """Return the values of a binomial count that are likelier than exp(-depth)."""
    reach = _reach(mean * others / n, depth)
    counts = np.arange(max(int(mean - reach), 0), min(int(mean + reach) + 1, n) + 1)
    return counts[log_binomial(counts, mean, others, n) > -depth]


def marginal(
    mean: float, others: float, n: int, depth: float
) -> tuple[Integers, Array, Array]:
    """Return one category's plausible counts, their chances and the least T at each.

    That least T is the statistic of the category against all the others pooled.
    """
    counts = plausible_counts(mean, others, n, depth)
    chances = np.exp(log_binomial(counts, mean, others, n))
    return counts, chances, (counts - mean) ** 2 * (1 / mean + 1 / others)


def suffix_sums(weights: Array) -> Array:
    """Return the sums from each place on along the last axis, then a final 0."""
    sums = np.zeros((*weights.shape[:-1], weights.shape[-1] + 1))
    np.cumsum(weights[..., ::-1], axis=-1, out=sums[..., -2::-1])
    return sums
