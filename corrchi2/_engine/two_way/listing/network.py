"""List a table a column at a time, in two halves that are joined by their row totals.

This is the network of Mehta and Patel (1983), met in the middle. As in `halves`, a
partial table is an integer key: its node in the high bits, and its score in the low
ones. A node is the totals of every row but the first, as the digits of one number.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import ROUNDING, log_poisson
from corrchi2._engine.arithmetic.runs import SMALL_BLOCK
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.work import Work
from corrchi2._engine.shared.listing import halves
from corrchi2._engine.two_way.margins import STEEPEST, Margins
from corrchi2._typing import Array, Integers

# Nanoseconds, from profiles on tests/data/two_way.json.
_WORK_PER_CELL = 30_000
_WORK_PER_NODE = 8
_WORK_PER_PAIR = 15
_WORK_PER_STATE = 200
_MAX_NODES = 2**23  # leaves the scores enough bits to tell ties
# The rounding of 1 less a sum of weights.
_COMPLEMENT_ROUNDING = 1e-13


class _Tables(NamedTuple):
    keys: Integers
    weights: Array


def tail(margins: Margins, t: float, by_complement: bool, work: Work) -> LogTail:
    """Return P(T >= t).

    The complement lists only the tables below t. They are far fewer, but its error
    is absolute.
    """
    pvalue, error = _Network(margins, t, by_complement, work).tail()
    return LogTail.of(np.array([pvalue]), np.array([error]))


class _Network:
    def __init__(
        self, margins: Margins, t: float, by_complement: bool, work: Work
    ) -> None:
        self._margins = margins
        self._t = t
        self._work = work
        self._by_complement = by_complement
        rows, columns = margins.rows[1:], margins.columns
        # Each digit has room for one column too many, so that no sum carries.
        digits = rows + np.minimum(rows, columns[0]) + 1
        if np.log(digits).sum() > math.log(_MAX_NODES):
            work.expect(np.inf)
        self._rows = rows.astype(np.int64)
        self._digits = digits.astype(np.int64)
        self._nodes = int(self._digits.prod())
        self._work.spend(
            _WORK_PER_CELL * margins.k + _WORK_PER_NODE * self._nodes * columns.size
        )
        self._places = self._nodes // self._digits.cumprod()
        self._shift = halves.KEY_BITS - self._nodes.bit_length()
        self._settled = 1 << (self._shift - 2)  # the score of t, in the low bits

        # The first row's cell is indexed by what the others hold together.
        most = np.minimum.outer([rows.sum(), *rows], columns).astype(np.int64)
        self._work.spend(_WORK_PER_STATE * most.size * float(most.max()))
        held = np.arange(most.max() + 1.0)
        counts = np.broadcast_to(held, (*most.shape, held.size)).copy()
        counts[0] = np.maximum(columns[:, np.newaxis] - held, 0)
        expected = margins.expected[..., np.newaxis]
        scores = margins.statistic.scores(counts, expected)
        self._most = most
        self._scores = np.minimum(scores, STEEPEST * t)
        self._log_weights = log_poisson(counts, expected)
        self._log_weights[0] -= log_poisson(columns, columns)[:, np.newaxis]

    def tail(self) -> tuple[float, float]:
        margins = self._margins
        fillings = [self._fillings(margins.columns.size - 1)]
        for column in reversed(range(margins.columns.size - 1)):
            # This column is at least as wide as the last, and will be paired with one.
            pairs = fillings[0].keys.size * fillings[-1].keys.size
            self._work.expect(_WORK_PER_PAIR * pairs * max(column, 1))
            fillings.insert(0, self._fillings(column))
        sides: tuple[list[int], list[int]] = [], []
        logs = [0.0, 0.0]
        for column, filled in enumerate(fillings):
            lighter = int(logs[1] < logs[0])
            sides[lighter].insert(0, column)
            logs[lighter] += math.log(filled.keys.size + 2)  # never 0
        both = [self._half(side, fillings) for side in sides]
        short, long = sorted(both, key=lambda half: half.keys.size)

        # The weight of the long half from each key to the end of its node.
        nodes = np.append(long.keys >> self._shift, -1)
        tails = np.append(long.weights, 0)
        span = 1
        while (is_same := nodes[span:] == nodes[:-span]).any():
            tails[:-span] += tails[span:] * is_same
            span *= 2
        goal = int(self._rows @ self._places)
        keys = short.keys[::-1]
        weights = short.weights[::-1]
        needed = goal - (keys >> self._shift)

        def reaching(score: int) -> float:
            wanted = np.maximum(
                (goal << self._shift) + score - keys, needed << self._shift
            )
            at = long.keys.searchsorted(wanted)
            return float(np.sum(weights * tails[at] * (nodes[at] == needed)))

        of_columns = log_poisson(margins.columns, margins.columns).sum()
        probability = math.exp(margins.log_probability - of_columns)
        pvalue = reaching(self._settled + 1) / probability
        if not self._by_complement:
            return pvalue, ROUNDING * pvalue
        pvalue = 1 + pvalue - reaching(0) / probability
        error = _COMPLEMENT_ROUNDING * (1 + margins.n**0.5 / 10)
        return (pvalue, error) if pvalue > error else (0.0, 2 * error)

    def _fillings(self, column: int) -> _Tables:
        """Return each way to fill a column."""
        held = nodes = np.zeros(1, np.int64)
        scores = log_weights = np.zeros(1)
        highest = self._t if self._by_complement else np.inf
        own_scores = self._scores[:, column]
        own_logs = self._log_weights[:, column]
        for row, place in enumerate(self._places.tolist(), 1):
            possible = own_scores[row, : self._most[row, column] + 1]
            (counts,) = (possible < highest).nonzero()
            self._work.spend(3 * _WORK_PER_PAIR * held.size * counts.size)
            fits = np.add.outer(held, counts) <= self._most[0, column]
            fits &= np.add.outer(scores, own_scores[row, counts]) < highest
            at, new = fits.nonzero()
            new = counts[new]
            held = held[at] + new
            nodes = nodes[at] + place * new
            scores = scores[at] + own_scores[row, new]
            log_weights = log_weights[at] + own_logs[row, new]
        scores = scores + own_scores[0, held]
        # Each score is rounded up to a whole unit, so no tie is lost.
        units = (np.minimum(scores / self._t, 1) * self._settled).astype(np.int64) + 1
        is_kept = scores < highest
        weights = np.exp(log_weights + own_logs[0, held])
        return _Tables(((nodes << self._shift) + units)[is_kept], weights[is_kept])

    def _half(self, columns: list[int], fillings: list[_Tables]) -> _Tables:
        """Return the partial tables of these columns, by rising key."""
        half = _Tables(*halves.in_order(*fillings[columns[0]], self._shift, 1))
        for done, column in enumerate(columns[1:], 2):
            to_come = len(columns) - done + 1
            pairs = half.keys.size * fillings[column].keys.size
            self._work.spend(_WORK_PER_PAIR * pairs, to_come)
            room = self._room(columns[:done])
            half = self._add(half, fillings[column], room, to_come)
            half = _Tables(*halves.in_order(*half, self._shift, done))
        return half

    def _add(
        self, half: _Tables, column: _Tables, room: Integers, times: int
    ) -> _Tables:
        keys = []
        weights = []
        settled = np.zeros(self._nodes)
        size = SMALL_BLOCK + (0 if self._by_complement else self._nodes)
        batch = size // (column.keys.size + 1) + 1
        for first in range(0, half.keys.size + 1, batch):
            part = slice(first, first + batch)
            pairs = np.add.outer(column.keys, half.keys[part]).ravel()
            products = np.outer(column.weights, half.weights[part]).ravel()
            nodes = halves.high_bits(pairs, self._shift)
            (kept,) = (pairs < room.take(nodes)).nonzero()
            keys.append(pairs.take(kept))
            weights.append(products.take(kept))
            # The middle batches keep the most, so the rest count for half.
            batches = 1 + (times * half.keys.size - first) / batch / 2
            self._work.spend(_WORK_PER_STATE * kept.size, batches)
            if not self._by_complement:
                products[kept] = 0
                settled += np.bincount(nodes, products, self._nodes)
        # What must reach t is one more table of its node, with a score that does.
        (nodes,) = ((settled > 0) & (room >= 0)).nonzero()
        keys.append((nodes.astype(np.int64) << self._shift) + self._settled + 1)
        return _Tables(np.concatenate(keys), np.concatenate([*weights, settled[nodes]]))

    def _room(self, done: list[int]) -> Integers:
        """Return for each node the least key that is sure to reach t, or -1."""
        others = np.delete(np.arange(self._margins.columns.size), done)
        lefts = [np.arange(total, -1, -1) for total in self._rows.tolist()]
        least = self._least(0, others, reduce(np.add.outer, lefts))
        for row, left in enumerate(np.ix_(*lefts), 1):
            least += self._least(row, others, left)
        units = np.clip(1 + halves.MARGIN - least / self._t, 0, 1) * self._settled
        room = np.full(self._digits, -1, np.int64)
        within = tuple(slice(left.size) for left in lefts)
        nodes = np.arange(self._nodes, dtype=np.int64).reshape(self._digits)[within]
        keys = (nodes << self._shift) + units.astype(np.int64) + 1
        room[within] = np.where(least < np.inf, keys, -1)
        return room.ravel()

    def _least(self, row: int, columns: Integers, totals: Integers) -> Array:
        """Return the least score of a row's cells in some columns, for each total.

        That is their first scores and their smallest steps, since scores are convex.
        """
        scores = self._scores[row, columns]
        is_step = np.arange(scores.shape[1] - 1) < self._most[row, columns, np.newaxis]
        steps = np.sort(np.diff(scores)[is_step])
        least = np.concatenate([[0], steps.cumsum(), [np.inf]]) + scores[:, 0].sum()
        return least.take(totals, mode="clip")
