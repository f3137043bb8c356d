"""Two or three categories, where the tail is a sum of binomial tails."""

import numpy as np
from scipy import stats

from corrchi2._exact.null import EPS, ROUNDING, Null, marginal, suffix_sums
from corrchi2._typing import Array, Values

_WORK_PER_COUNT = 2500


def work(null: Null, depth: float) -> float:
    """Return the work for one value of t."""
    return 0 if null.k == 2 else _WORK_PER_COUNT * null.widths(depth)[0]


class PairTable:
    """Every plausible table of two categories, by rising statistic."""

    def __init__(self, null: Null, depth: float) -> None:
        mean, others = null.expected
        _, chances, statistics = marginal(mean, others, null.n, depth)
        order = statistics.argsort(kind="stable")
        self._statistics = statistics[order]
        self._tails = suffix_sums(chances[order])
        self.nbytes = 2 * statistics.nbytes

    def tail(self, t: Array) -> tuple[Array, Array]:
        """Return P(T >= t) and its error."""
        pvalue = self._tails[self._statistics.searchsorted(t)] / self._tails[0]
        return pvalue, 100 * ROUNDING * pvalue


def needs_table(null: Null) -> bool:
    """Tell whether to list a pair, since older SciPy's tails lose digits as n grows."""
    return null.k == 2 and 10**5 < null.n <= 2 * 10**9


def tail(null: Null, depth: float, t: Array) -> tuple[Array, Array]:
    """Return P(T >= t) and its error."""
    *_, smaller, larger = null.expected
    if null.k == 2:
        pvalue = _pair_tail(t, null.n, smaller, larger)
    else:
        mean, others = null.expected[0], smaller + larger
        counts, chances, own_part = marginal(mean, others, null.n, depth)
        sums = []
        for part in np.array_split(t, min(t.size, t.size * counts.size // 2**18 + 1)):
            left = part[:, np.newaxis] - own_part
            tails = _pair_tail(left, null.n - counts, smaller, larger)
            sums.append((tails * chances).sum(axis=1))
        pvalue = np.concatenate(sums) / chances.sum()
    return pvalue, (ROUNDING + 4 * EPS * null.n) * pvalue


def _pair_tail(left: Array, total: Values, smaller: float, larger: float) -> Array:
    """Return the chance that two categories with this total add `left` or more to T."""
    p = smaller / (smaller + larger)
    tail = np.ones(left.shape)
    short = left > 0
    total = np.broadcast_to(total, left.shape)[short]
    radius = np.sqrt(left[short] * p * larger)
    low, high = np.floor(total * p - radius), np.ceil(total * p + radius)
    both = stats.binom.cdf(low, total, p) + stats.binom.sf(high - 1, total, p)
    tail[short] = np.where(high - low > 1, both, 1)
    return tail
