"""The distribution of each stratum's statistic: listed, or else sampled.

Cells are filled in turn, down each column, and a partly filled table is a path. Given
the earlier cells the next is hypergeometric, and a path branches into its likely
counts. A listing keeps every path. A sample keeps a few after each cell, spread evenly
from the usual scores to the rarest, and so it covers far tails as well as the middle.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.runs import LARGE_BLOCK, blocks, expanded, running_sums
from corrchi2._engine.strata.hypergeometric import FirstCells, reach
from corrchi2._engine.two_way.same_shape import SameShape
from corrchi2._typing import Array, Integers, Mask

WORK_PER_BRANCH = 400  # nanoseconds, from profiles of benchmarks/strata.py
BRANCHES = 12  # about so many counts follow from each path of a sample
# Counts that are this many standard deviations apart still sum to 1, within 1e-5.
_WIDEST_STRIDE = 1.25
_STRIDE_FOR_A_MEAN = 0.4  # with which even a skewed cell gives its mean closely
# From this share of t on, the scores of one slice of paths are within a factor of 4.
_LOW_SCORE = 0.02
_LOG_WIDEST = np.log(4)
# A path's depth is minus the log of the probability of a higher score. The tail starts
# at this one. Slices are even in the log of the depth before it, and in depth past it.
_TAIL_FROM = 6.0


class Laws(NamedTuple):
    """Discrete distributions, whose values and log-probabilities lie end to end."""

    strata: Integers  # whose law each one is
    lengths: Integers
    log_lost: Array  # a bound on the probability that each has left out
    scores: Array
    logs: Array

    @classmethod
    def joined(cls, parts: Iterable["Laws"]) -> "Laws":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def starts(self) -> Integers:
        return self.lengths.cumsum() - self.lengths

    def pooled(self, is_used: Mask) -> "Laws":
        """Return the mean of each stratum's laws, among those that a mask picks."""
        is_kept = np.resize(is_used, self.lengths.size).repeat(self.lengths)
        return Laws(
            strata=self.strata[:: is_used.size],
            lengths=self.lengths.reshape(-1, is_used.size)[:, is_used].sum(axis=1),
            log_lost=self.log_lost.reshape(-1, is_used.size).max(axis=1),
            scores=self.scores[is_kept],
            logs=self.logs[is_kept] - np.log(is_used.sum()),
        )


def in_blocks(tables: SameShape, branches: float) -> list[SameShape]:
    """Split strata that have so many branches each, so that a block fits the cache."""
    sizes = np.full(tables.at.size, branches)
    return [tables.take(at) for at in blocks(np.arange(sizes.size), sizes, LARGE_BLOCK)]


class Filling:
    """The paths of some strata of one shape.

    A cell's score stops at 2 t, so that none is infinite. Counts that are rarer than
    exp(-depth) are left out.
    """

    def __init__(self, tables: SameShape, t: float, depth: float) -> None:
        self._tables = tables
        self._t = t
        self._depth = depth
        height, width = tables.shape
        self._cells = [(i, j) for j in range(width - 1) for i in range(height - 1)]
        self._cuts = np.zeros(tables.at.size)  # how many cells have left out counts
        # For each path:
        self._law: Integers = np.arange(tables.at.size)
        self._left = tables.rows.T.copy()  # what each row still takes
        self._to_place = tables.columns[:, 0]  # what this column still takes
        self._scores = np.zeros(self._law.size)  # with each row's later cells merged
        self._logs = np.zeros(self._law.size)

    def listed(self, most: float) -> Laws:
        """Return the laws of the strata that have at most so many tables."""
        for done, (i, j) in enumerate(self._cells, 1):
            cell, first, sizes = self._next_cell(i, j)
            paths = np.bincount(self._law, sizes)[self._law]
            growth = paths / np.bincount(self._law)[self._law]
            is_too_long = paths * growth ** min((len(self._cells) - done) / 2, 1) > most
            parent, counts = expanded(first, np.where(is_too_long, 0, sizes))
            logs = self._logs[parent] + cell.log_probabilities(parent, counts)
            self._keep(i, parent, counts, self._branch(i, j, parent, counts)[0], logs)
            if not parent.size:
                break
        return self._laws()

    def sampled(self, paths: int, rarity: float, rng: np.random.Generator) -> Laws:
        """Return estimates of the laws, down to tails of exp(-rarity)."""
        for i, j in self._cells:
            cell, first, sizes = self._next_cell(i, j)
            for_the_budget = (
                sizes * np.bincount(self._law)[self._law] / paths / BRANCHES
            )
            parent, counts, logs = _every_few(cell, first, sizes, for_the_budget, rng)
            logs += self._logs[parent]
            scores, outlook = self._branch(i, j, parent, counts)
            kept, logs = _thinned(
                self._law[parent], outlook / self._t, logs, paths, rarity, rng
            )
            self._keep(i, parent[kept], counts[kept], scores[kept], logs)
        return self._laws()

    def exact_means(self, rng: np.random.Generator) -> Array:
        """Return the mean of each law, from the distribution of each cell alone."""
        tables = self._tables
        margins = (
            tables.rows[..., None],
            tables.columns[:, None],
            tables.n[:, None, None],
        )
        cell = FirstCells(*map(np.ravel, np.broadcast_arrays(*margins)))
        first, last = cell.within(cell.mean, reach(cell.variance, self._depth))
        stride = _STRIDE_FOR_A_MEAN * np.sqrt(cell.variance)
        at, counts, logs = _every_few(cell, first, last - first + 1, stride, rng)
        means = np.bincount(at, np.exp(logs) * self._score(counts, cell.mean[at]))
        return means.reshape(tables.at.size, -1).sum(axis=1)

    def _score(self, counts: Array, expected: Array) -> Array:
        return np.minimum(self._tables.statistic.scores(counts, expected), 2 * self._t)

    def _next_cell(self, i: int, j: int) -> tuple[FirstCells, Array, Array]:
        """Return the law of a cell in each path, its first likely count and number."""
        if i == 0:
            self._to_place = self._tables.columns[self._law, j]
        cell = FirstCells(self._left[i], self._to_place, self._left[i:].sum(axis=0))
        first, last = cell.within(cell.mean, reach(cell.variance, self._depth))
        is_cut = (first > cell.least) | (last < cell.most)
        self._cuts += np.bincount(self._law, is_cut, self._cuts.size) > 0
        return cell, first, last - first + 1

    def _branch(
        self, i: int, j: int, parent: Integers, counts: Array
    ) -> tuple[Array, Array]:
        """Return the scores with these counts, and with what they force below them."""
        tables = self._tables
        share = (tables.columns[:, j] / tables.n)[self._law]
        later = (tables.columns[:, j + 1 :].sum(axis=1) / tables.n)[self._law]

        def gain(rows: slice, placed: Array) -> Array:
            """Return what it adds to the score to set these rows' column apart."""
            total = tables.rows[:, rows].sum(axis=1)[self._law]
            left = self._left[rows].sum(axis=0)
            apart = self._score(placed, (total * share)[parent])
            apart += self._score(left[parent] - placed, (total * later)[parent])
            return apart - self._score(left, total * (share + later))[parent]

        scores = self._scores[parent] + gain(slice(i, i + 1), counts)
        outlook = scores + gain(slice(i + 1, None), self._to_place[parent] - counts)
        return (outlook if i == len(self._left) - 2 else scores), outlook

    def _keep(
        self, i: int, parent: Integers, counts: Array, scores: Array, logs: Array
    ) -> None:
        self._law, self._scores, self._logs = self._law[parent], scores, logs
        self._to_place = self._to_place[parent] - counts
        self._left = self._left[:, parent]
        self._left[i] -= counts
        if i == len(self._left) - 2:  # so the last row takes the rest of the column
            self._left[-1] -= self._to_place

    def _laws(self) -> Laws:
        lengths = np.bincount(self._law, minlength=self._cuts.size)
        log_lost = np.log(2 * self._cuts) - self._depth
        at = lengths > 0
        scores = np.maximum(self._scores, 0)
        return Laws(self._tables.at[at], lengths[at], log_lost[at], scores, self._logs)


def _every_few(
    cell: FirstCells,
    first: Array,
    sizes: Array,
    stride: Array,
    rng: np.random.Generator,
) -> tuple[Integers, Array, Array]:
    """Return a systematic sample of each cell's counts, with their log-weights."""
    widest = _WIDEST_STRIDE * np.sqrt(cell.variance)
    strides = np.maximum(np.floor(np.minimum(stride, widest)), 1)
    skipped = np.floor(strides * rng.random(strides.size))
    at, steps = expanded(0, np.ceil((sizes - skipped) / strides))
    counts = (first + skipped)[at] + strides[at] * steps
    return at, counts, cell.log_probabilities(at, counts) + np.log(strides)[at]


def _thinned(
    law: Integers,
    scores: Array,
    logs: Array,
    paths: int,
    rarity: float,
    rng: np.random.Generator,
) -> tuple[Integers, Array]:
    """Return about so many paths of each law, by stratified sampling, and log-weights.

    The paths are ranked by score, which is in units of t, and cut into slices. One
    path stands for each slice. Toward the tail the slices get ever lighter, and none
    spans a wide range of scores.
    """
    order = np.argsort(law - scores / (2 * scores.max() + 1))
    weights = np.exp(logs[order])
    tails = running_sums(weights, law.searchsorted(np.arange(law[-1] + 1))[law])
    depths = np.clip(-np.log(tails - weights / 2), 0, rarity)
    slices = np.floor(paths * np.minimum(np.log1p(depths) / np.log1p(_TAIL_FROM), 1))
    slices += np.floor(paths * np.maximum(depths - _TAIL_FROM, 0) / rarity)
    slices += np.floor(np.log(np.clip(scores[order], _LOW_SCORE, 1)) / _LOG_WIDEST)
    is_first = (np.diff(law, prepend=-1) != 0) | (np.diff(slices, prepend=0) != 0)
    (firsts,) = is_first.nonzero()

    # In the tail, a light path of a slice may matter as much as a heavy one.
    chances = weights * np.exp(np.maximum(depths - _TAIL_FROM, 0))
    chances /= np.add.reduceat(chances, firsts)[is_first.cumsum() - 1]
    ends = np.nan_to_num(chances).cumsum()
    drawn = np.append(0, ends)[firsts] + rng.random(firsts.size)
    chosen = ends.searchsorted(drawn).clip(firsts, np.append(firsts[1:], law.size) - 1)
    chosen = chosen[chances[chosen] > 0]
    weights = weights[chosen] / chances[chosen]
    totals = np.bincount(law[chosen], weights)
    return order[chosen], np.log(weights / totals[law[chosen]])
