"""The one-sided test of tables of 2 x 2, whose p-value is one hypergeometric tail."""

from math import comb

import numpy as np

from corrchi2._engine.arithmetic.poisson import ROUNDING
from corrchi2._engine.arithmetic.statistics import PEARSON
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.shared.listing.pairs import NEGLIGIBLE_TERM, Category, Pair
from corrchi2._typing import Array

# Up to this total, a table is summed sooner in Python's numbers, and cannot underflow.
_LONE_TOTAL = 1000


def one_sided(tables: Array, is_greater: bool) -> LogTail:
    """Return the upper or the lower tail of the first cell. No line may be empty."""
    if not is_greater:
        tables = tables[:, ::-1]
    if len(tables) == 1 and sum(cells := tables.ravel().tolist()) <= _LONE_TOTAL:
        log_pvalue = np.log([_upper_tail(*map(int, cells))])
        return LogTail(log_pvalue, log_pvalue + np.log(ROUNDING))
    a, b, c, d = tables.reshape(-1, 4).T
    share = (a + b) / (a + b + c + d)
    left, right = (Category(x * share, x * share, x) for x in (a + c, b + d))
    pair = Pair(PEARSON, left, right, a + b)
    # The tail that leaves out the mean is summed, and the other is 1 less that.
    is_outward = a > left.mean
    logs = pair.log_above(np.where(is_outward, a - 1, np.inf))
    below = pair.swapped.log_above(np.where(is_outward, np.inf, b))
    return pair.with_rounding(np.where(is_outward, logs, np.log1p(-np.exp(below))))


def _upper_tail(a: int, b: int, c: int, d: int) -> float:
    term = pvalue = comb(a + b, a) * comb(c + d, c) / comb(a + b + c + d, a + c)
    while term > NEGLIGIBLE_TERM * pvalue:
        term *= b * c / ((a + 1) * (d + 1))
        a, b, c, d = a + 1, b - 1, c - 1, d + 1
        pvalue += term
    return min(pvalue, 1)
