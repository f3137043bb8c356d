"""Meet in the middle: list each half of the categories, then join them by count.

A partial table that must reach the cap is settled at once, and only its weight
is kept. Nothing is ever subtracted, so far tails keep their relative accuracy.
"""

from typing import NamedTuple

import numpy as np

from corrchi2._exact.null import ROUNDING, Null, Window, suffix_sums
from corrchi2._typing import Array, Integers

_WORK_PER_STATE = 90
_WORK_PER_CELL = 30
_WORK_PER_ROW = 50_000
# Rounding apart, partial statistics this close are one value.
_MERGE_TOLERANCE = 3e-15


class _Row(NamedTuple):
    """The open partial tables with one total count, by rising statistic."""

    statistics: Array
    weights: Array


class _Half(NamedTuple):
    rows: dict[int, _Row]
    settled: Array  # by total count, from `lowest` on
    lowest: int

    def settled_at(self, totals: Integers) -> Array:
        return np.pad(self.settled, 1).take(totals - self.lowest + 1, mode="clip")


class Listing:
    """The joined halves, which give P(T >= t) for any t up to their cap."""

    def __init__(self, left: _Half, right: _Half, n: int) -> None:
        totals = left.lowest + np.arange(left.settled.size)
        self._certain = left.settled @ right.settled_at(n - totals)
        for one, other in (left, right), (right, left):
            totals = np.array(list(one.rows), dtype=np.int64)
            masses = [row.weights.sum() for row in one.rows.values()]
            self._certain += masses @ other.settled_at(n - totals)

        self._pairs = []
        self.nbytes = 0
        for total in sorted(left.rows):
            if n - total in right.rows:
                pair = left.rows[total], right.rows[n - total]
                short, long = sorted(pair, key=lambda row: row.weights.size)
                self._pairs.append((short, long.statistics, suffix_sums(long.weights)))
                self.nbytes += 16 * (short.weights.size + long.weights.size)
        # Summed as `_weight_from` would, so that a certain event gets exactly 1.
        self._total = sum(
            ((tails[0] * short.weights).sum() for short, _, tails in self._pairs),
            self._certain,
        )

    def tail(self, t: Array) -> tuple[Array, Array]:
        """Return P(T >= t) and its error."""
        pvalue = self._weight_from(t) / self._total
        return pvalue, ROUNDING * pvalue

    def _weight_from(self, t: Array) -> Array:
        weight = np.full(t.size, self._certain)
        for short, statistics, tails in self._pairs:
            step = 2**16 // short.weights.size + 1
            for first in range(0, t.size, step):
                part = slice(first, first + step)
                needed = t[part, np.newaxis] - short.statistics
                reached = tails[statistics.searchsorted(needed)]
                weight[part] += (reached * short.weights).sum(axis=1)
        return weight


def build(null: Null, cap: float, depth: float, budget: float) -> Listing | None:
    """Return the listing, or None as soon as a step would exceed the budget."""
    widths = np.repeat(null.widths(depth), null.sizes)
    if 2 * null.k * _WORK_PER_ROW + widths.sum() * _WORK_PER_ROW / 100 > budget:
        return None
    windows = [null.window(mean, depth) for mean in null.means]
    groups = np.repeat(np.arange(len(windows)), null.sizes)
    middle = _balanced_split(windows, groups, cap)
    halves: list[_Half] = []
    for members in groups[:middle], groups[middle:]:
        half = _Half({0: _Row(np.zeros(1), np.ones(1))}, np.zeros(1), 0)
        unused = null.sizes.copy()
        for done, group in enumerate(members):
            unused[group] -= 1
            others = unused @ null.means
            step = _Step(half, windows[group], null.n, others, cap)
            # Later steps rarely cost less, and the second half is like the first.
            repeats = members.size - done + (0 if halves else 0.7)
            work = step.work_to_plan()
            if (
                work * repeats > budget
                or (work := work + step.plan()) * repeats > budget
            ):
                return None
            budget -= work
            half = step.run()
        halves.append(half)
    return Listing(halves[0], halves[1], null.n)


def _balanced_split(windows: list[Window], groups: Integers, cap: float) -> int:
    """Return the number of categories in the first half that makes the lists least."""
    decay = groups.size / (4 * cap)
    spreads = np.log(
        [np.exp(-decay * (w.terms - w.terms.min())).sum() for w in windows]
    )

    def log_sizes(order: Integers) -> Array:
        (firsts,) = np.nonzero(np.diff(order, prepend=-1))
        rank = np.arange(order.size) - np.repeat(
            firsts, np.diff(firsts, append=order.size)
        )
        # Equal categories only tell a sum and a sum of squares apart.
        merged = np.minimum(spreads[order], 1.5 * np.log1p(1 / np.maximum(rank, 1)))
        return np.cumsum(np.where(rank < 3, spreads[order], merged))[:-1]

    return 1 + int(
        np.argmin(np.logaddexp(log_sizes(groups), log_sizes(groups[::-1])[::-1]))
    )


class _Step:
    """The addition of one category to a half, sized before it is carried out."""

    def __init__(
        self, half: _Half, window: Window, n: int, others: float, cap: float
    ) -> None:
        self.half, self.window = half, window
        self.weights = np.exp(window.log_weights)
        self.lowest = half.lowest + int(window.counts[0])
        size = min(half.settled.size + self.weights.size - 1, n + 1 - self.lowest)
        # The other categories add least when they share the rest in proportion.
        remaining = n - self.lowest - np.arange(size)
        self.room = cap - (remaining - others) ** 2 / others

    def work_to_plan(self) -> float:
        per_row = _WORK_PER_ROW / 2 + _WORK_PER_CELL * self.weights.size
        return len(self.half.rows) * per_row + self.room.size * self.weights.size / 2

    def plan(self) -> float:
        """Settle what must reach the cap, and return the work of listing the rest."""
        self.settled = np.convolve(self.half.settled, self.weights)[: self.room.size]
        self.offsets = np.array(list(self.half.rows), dtype=np.int64) - self.half.lowest
        self.kept = np.zeros((self.offsets.size, self.weights.size), dtype=np.int32)
        self.new_sizes = np.zeros(self.room.size, dtype=np.int64)
        for offset, row, kept in zip(
            self.offsets, self.half.rows.values(), self.kept, strict=True
        ):
            target = slice(offset, offset + kept.size)
            fit = self.room[target].size
            kept[:fit] = row.statistics.searchsorted(
                self.room[target] - self.window.terms[:fit]
            )
            self.settled[target] += (
                self.weights[:fit] * suffix_sums(row.weights)[kept[:fit]]
            )
            self.new_sizes[target] += kept[:fit]
        rows = int(np.count_nonzero(self.new_sizes))
        return _WORK_PER_STATE * int(self.new_sizes.sum()) + _WORK_PER_ROW * rows

    def run(self) -> _Half:
        """Return the half with the category added."""
        rows = {}
        if self.new_sizes.any():
            statistics, weights = map(
                np.concatenate, zip(*self.half.rows.values(), strict=True)
            )
            sizes = np.array([row.weights.size for row in self.half.rows.values()])
            starts = sizes.cumsum() - sizes
        for offset in self.new_sizes.nonzero()[0]:
            places = offset - self.offsets
            (sources,) = ((places >= 0) & (places < self.weights.size)).nonzero()
            places = places[sources]
            # Each source row gives its first `taken` states.
            taken = self.kept[sources, places]
            index = (starts[sources] - taken.cumsum() + taken).repeat(taken)
            index += np.arange(index.size)
            rows[self.lowest + int(offset)] = _sorted_row(
                statistics.take(index) + self.window.terms[places].repeat(taken),
                weights.take(index) * self.weights[places].repeat(taken),
            )
        return _Half(rows, self.settled, self.lowest)


def _sorted_row(statistics: Array, weights: Array) -> _Row:
    order = statistics.argsort()
    statistics, weights = statistics.take(order), weights.take(order)
    is_new = statistics[1:] > statistics[:-1] * (1 + _MERGE_TOLERANCE)
    if is_new.all():
        return _Row(statistics, weights)
    firsts = np.concatenate([[0], is_new.nonzero()[0] + 1])
    return _Row(statistics[firsts], np.add.reduceat(weights, firsts))
