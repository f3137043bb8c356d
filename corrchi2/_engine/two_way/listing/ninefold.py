"""Tables of 3 x 3, however far in the tail.

The first column and one more cell are listed. What is left is a table of 2 x 2, whose
share of the p-value is two hypergeometric tails.
"""

from collections.abc import Callable

import numpy as np

from corrchi2._engine.arithmetic.poisson import ROUNDING, log_poisson
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.shared.listing.pairs import sums_of_ratios
from corrchi2._engine.two_way.margins import STEEPEST, Margins
from corrchi2._typing import Array, Integers, Values

_WORK_PER_CASE = 450  # nanoseconds, from profiles of benchmarks/second_order.py
_CASES_PER_BLOCK = 2**15  # stays in the cache
_LARGEST_TOTAL = 1500  # keeps the tables of scores within 100 MB
# Cases lighter than this share of the p-value are left out, and counted as error.
_LIGHT = 1e-12
_TERMS_PER_STEP = 6


def tail(margins: Margins, t: float, budget: float) -> LogTail:
    """Return P(T >= t), which is declined past the budget."""
    if margins.expected.shape != (3, 3) or margins.rows[0] > _LARGEST_TOTAL:
        return LogTail.none(1)
    # The smallest row and column are the ones listed.
    rows, columns = (x[::-1].astype(np.intp) for x in (margins.rows, margins.columns))
    expected = margins.expected[::-1, ::-1]
    if _least_work(expected, t) > budget:
        return LogTail.none(1)
    counts = np.arange(rows[2] + 1.0)
    scores = margins.statistic.scores(counts, expected[..., np.newaxis])
    scores = np.minimum(scores, STEEPEST * t)
    logs = log_poisson(counts, expected[..., np.newaxis])
    logs[0, 0] -= margins.log_probability
    least = np.log(_LIGHT) - t / 2  # by chi-square, until more is known

    # The first column is (a, b, c). The rest has a weight that its margins give.
    a, b = np.indices(np.minimum(rows[:2], columns[0]) + 1).reshape(2, -1)
    first = np.array([a, b, columns[0] - a - b])
    first = first[:, (first[2] >= 0) & (first[2] <= rows[2])]
    lefts = rows[:, np.newaxis] - first
    each = np.arange(3)[:, np.newaxis]
    first_scores, first_logs = (x[each, 0, first].sum(axis=0) for x in (scores, logs))
    rest = log_poisson(lefts, expected[:, 1:].sum(axis=1, keepdims=True)).sum(axis=0)
    total = float(columns[1:].sum())
    rest += log_poisson(columns[1:], columns[1:]).sum() - log_poisson(total, total)
    is_settled = first_scores >= t
    (kept,) = (~is_settled & (first_logs + rest > least)).nonzero()
    if _WORK_PER_CASE * (lefts[0, kept] + 1.0).sum() > budget:
        return LogTail.none(1)
    weights = np.exp(first_logs + rest)
    pvalue = weights[is_settled].sum()
    error = weights[~is_settled & (first_logs + rest <= least)].sum()

    kept = kept[weights[kept].argsort()[::-1]]
    corner = _Corner(scores[:, 1:], logs[:, 1:], expected[:, 1:], rows)
    for at in np.array_split(kept, lefts[0, kept].sum() // _CASES_PER_BLOCK + 1):
        least = max(least, np.log(_LIGHT * pvalue))
        # The next cell is d, and the corner's first column then holds `total`.
        place, d = (np.arange(rows[0] + 1) <= lefts[0, at, np.newaxis]).nonzero()
        at = at[place]
        total = columns[1] - d
        fits = (total >= 0) & (total <= lefts[1, at] + lefts[2, at])
        at = at[fits]
        d = d[fits]
        total = total[fits]
        e = lefts[0, at] - d
        found = corner.tails(
            (lefts[1, at], lefts[2, at], total),
            t - first_scores[at] - scores[0, 1, d] - scores[0, 2, e],
            first_logs[at] + logs[0, 1, d] + logs[0, 2, e],
            least,
        )
        pvalue, error = pvalue + found[0], error + found[1]
    return LogTail.of(np.array([pvalue]), np.array([error + ROUNDING * pvalue]))


def _least_work(expected: Array, t: float) -> float:
    """Return a low estimate of the work, from the first columns short of t."""
    first = expected[:, 0]
    ellipse = np.pi * t * np.sqrt(first.prod() / first.sum())
    lists = min(ellipse, first[0] * first[1]) / 2
    return _WORK_PER_CASE * lists * expected[0, 1:].sum()


class _Corner:
    """The last two rows and columns. Each row is known by its total and first count."""

    def __init__(
        self, scores: Array, logs: Array, expected: Array, rows: Integers
    ) -> None:
        self._width = rows[2] + 2
        totals, firsts = np.indices((self._width - 1, self._width))
        places = np.minimum(firsts, totals), np.maximum(totals - firsts, 0)

        def paired(cells: Array) -> Array:
            return (cells[0, places[0]] + cells[1, places[1]]).ravel()

        self._scores = paired(scores[1]), paired(scores[2])
        self._logs = paired(logs[1]), paired(logs[2])
        counts = np.arange(rows[1:].sum() + 1.0)
        means = *expected[1:].sum(axis=1), *expected[1:].sum(axis=0), expected[1:].sum()
        self._of_totals = log_poisson(counts, np.array(means)[:, np.newaxis])

    def tails(
        self, totals: tuple[Integers, ...], t: Array, logs: Array, least: float
    ) -> tuple[float, float]:
        """Return the weight of the corners that reach `t`, and what was left out."""
        one, other, column = totals
        of = self._of_totals
        masses = logs + of[0, one] + of[1, other] + of[2, column]
        masses += of[3, one + other - column] - of[4, one + other]
        is_open = (t > 0) & (masses > least)
        weights = np.exp(masses)
        pvalue, error = weights[t <= 0].sum(), weights[(t > 0) & ~is_open].sum()
        one, other, column, t, logs, weights = (
            x[is_open] for x in (one, other, column, t, logs, weights)
        )
        starts = one * self._width, other * self._width + column

        def at(tables: tuple[Array, Array], x: Integers) -> Array:
            return tables[0].take(starts[0] + x) + tables[1].take(starts[1] - x)

        low, high = np.maximum(column - other, 0), np.minimum(one, column)
        # Scores are convex, so those below t are a run around the least.
        scores = self._scores
        best = _last(lambda x: at(scores, x) < at(scores, x - 1), low, high, 1)
        is_any = at(scores, best) < t
        pvalue += weights[~is_any].sum()
        for side, end in (-1, low), (1, high):
            x = _last(lambda x: at(scores, x) < t, best, end, side)
            is_there = is_any & (x != end)
            x = np.where(is_there, x + side, x)
            first = logs + at(self._logs, x)
            cells = np.array([x, one - x, column - x, other - column + x])
            cells = cells if side > 0 else cells[[1, 0, 3, 2]]
            ratio = cells[1] * cells[2] / ((cells[0] + 1.0) * (cells[3] + 1))
            is_light = is_there & (first < least) & (ratio < 0.5)
            error += 2 * np.exp(first[is_light]).sum()
            is_there &= ~is_light
            a, b, c, d = 1.0 * cells[:, is_there]
            sums = sums_of_ratios([b, c], [a, d], _TERMS_PER_STEP, negligible=_LIGHT)
            pvalue += np.exp(first[is_there]) @ sums
        return pvalue, error + _LIGHT * pvalue


def _last(
    holds: Callable[[Integers], Values], start: Integers, end: Integers, side: int
) -> Integers:
    """Return the last count from `start` toward `end` up to which a condition holds."""
    found = start
    nearer = np.minimum if side > 0 else np.maximum
    for power in reversed(range(int(abs(end - start).max(initial=0)).bit_length())):
        tried = nearer(found + side * 2**power, end)
        found = found + (tried - found) * holds(tried)
    return found
