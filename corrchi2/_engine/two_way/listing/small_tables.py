"""Small tables of one shape, listed together whatever their margins.

Cells are filled in turn, down each column. Given the earlier ones, a cell is
hypergeometric. No score is negative, so a partial table that has reached t adds its
probability to the p-value and needs no more cells. The partial tables of all margins
lie in flat arrays.
"""

from itertools import product

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.poisson import ROUNDING
from corrchi2._engine.arithmetic.runs import blocks, expanded
from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._typing import Array, Integers

_MAX_N = 150  # so that no probability underflows, and every score can be tabulated
# Limits on the product of the free cells' ranges. Past the first, the network algorithm
# is quicker, since it merges partial tables. The second keeps a block in the cache.
_MOST_FOR_A_TABLE = 5e4
_MOST_FOR_A_BLOCK = 5e5
_LOG_FACTORIALS = special.gammaln(np.arange(_MAX_N + 1) + 1.0)


def log_pvalue(statistic: Statistic, rows: Array, columns: Array, t: Array) -> LogTail:
    """Return P(score >= t) for the tables that are small, from their rising totals."""
    found = LogTail.none(t.size)
    (small,) = (rows.sum(axis=1) <= _MAX_N).nonzero()
    if not small.size:
        return found
    ranges = np.minimum(rows[small, :-1, None], columns[small, None, :-1]) + 1
    sizes = np.full(t.size, np.inf)
    sizes[small] = ranges.prod(axis=(1, 2))
    listed = np.flatnonzero(sizes <= _MOST_FOR_A_TABLE)
    for at in blocks(listed, sizes, _MOST_FOR_A_BLOCK):
        totals = rows[at].astype(np.int64), columns[at].astype(np.int64)
        logs = np.log(_listed(statistic, *totals, t[at]))
        found.put(at, (logs, logs + np.log(ROUNDING)))
    return found


def _listed(statistic: Statistic, rows: Integers, columns: Integers, t: Array) -> Array:
    height, width = rows.shape[1], columns.shape[1]
    span = int(min(rows.max(), columns.max())) + 1
    scores = _scores(statistic, rows, columns, span)
    pvalue = np.zeros(t.size)
    # For each partial table:
    table = np.arange(t.size)
    left = rows.T.copy()  # what each row still takes
    log_probability = np.zeros(t.size)
    lacking = t  # the score that it still needs
    for j, i in product(range(width - 1), range(height - 1)):
        if i == 0:
            to_place = columns[table, j]
        own, below = left[i], left[i + 1 :].sum(axis=0)
        least = np.maximum(to_place - below, 0)
        parent, x = expanded(least, np.minimum(own, to_place) - least + 1)
        rest = to_place[parent] - x
        log_probability = (log_probability - _log_choose(own + below, to_place))[parent]
        log_probability += _log_choose(own[parent], x)
        log_probability += _log_choose(below[parent], rest)

        # The margins fix the last row and the last column.
        filled = {i: x, height - 1: rest} if i == height - 2 else {i: x}
        first = span * table[parent]
        lacking = lacking[parent]
        for row, counts in filled.items():
            lacking -= scores[row, j][first + counts]
            if j == width - 2:
                lacking -= scores[row, -1][first + left[row][parent] - counts]

        is_open = lacking > 0  # nan, where t and a score are infinite, has reached t
        reached = np.where(is_open, 0, np.exp(log_probability))
        pvalue += np.bincount(table[parent], reached, t.size)
        parent = parent[is_open]
        table, left, to_place = table[parent], left[:, parent], rest[is_open]
        log_probability, lacking = log_probability[is_open], lacking[is_open]
        for row, counts in filled.items():
            left[row] -= counts[is_open]
    all_reach = np.bincount(table, minlength=t.size) == 0
    return np.where(all_reach, 1, pvalue)


def _scores(
    statistic: Statistic, rows: Integers, columns: Integers, span: int
) -> Array:
    """Return, for each cell, the scores of `span` counts in each table, end to end."""
    expected = rows.T[:, np.newaxis] * columns.T / rows.sum(axis=1)
    scores = statistic.scores(np.arange(float(span)), expected[..., np.newaxis])
    return scores.reshape(*expected.shape[:2], -1)


def _log_choose(n: Integers, k: Integers) -> Array:
    return _LOG_FACTORIALS[n] - _LOG_FACTORIALS[k] - _LOG_FACTORIALS[n - k]
