"""The partial tables of half of the categories, for `joined`.

A partial table that must reach the cap is settled at once, and only its weight is
kept. An open one is an integer key, with its total count in the high bits and its
score in the low ones. So keys add, and they sort by total and then by score.

Counts are measured from each group's first cell.
"""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.problem import Cells, Problem
from corrchi2._engine.arithmetic.runs import SMALL_BLOCK
from corrchi2._typing import Array, Integers

# Nanoseconds, from profiles of benchmarks/workloads.py.
WORK_PER_PAIR = 12
WORK_PER_STATE = 90
_WORK_PER_REPEAT = 35  # in place of the last for equal categories, whose states merge
WORK_PER_PRODUCT = 0.3
# With fewer pairs, finding the least that the others add costs more than it saves.
_LOOK_AHEAD_FROM = 2**13
# That least score is lowered by this share of the cap, to allow for its rounding.
MARGIN = 1e-9
KEY_BITS = 62
# Scores that agree to this many bits are one value but for rounding.
_MERGE_BITS = 48
_MERGE_FROM = 500  # tables, below which merging takes longer than it saves


class Half(NamedTuple):
    """The open and the settled tables of some categories."""

    groups: list[int]
    keys: Integers
    weights: Array
    settled: Array  # by total


class Lister:
    """Adds categories to a half, while the budget lasts."""

    def __init__(
        self, problem: Problem, cells: Cells, cap: float, budget: float
    ) -> None:
        self.cap = cap
        self.budget = budget
        kinds = problem.kinds
        self.kinds = list(range(cells.sizes.size)) if kinds is None else kinds.tolist()
        self._cells = cells
        firsts = cells.counts[cells.starts]
        self.total = problem.n - int(cells.sizes @ firsts)
        self.shift = KEY_BITS - (self.total + cells.counts.size).bit_length()
        # Room for the sum of two scores, and for a search that falls short of its row.
        self.scale = 2.0 ** (self.shift - 2) / cap

        self._plain_room = np.arange(self.total + 2, dtype=np.int64) << self.shift
        self._plain_room[:-1] += 1 << (self.shift - 2)

        self._weights = weights = np.exp(cells.log_weights)
        is_open = cells.scores < cap
        (self._open,) = is_open.nonzero()
        keys = (cells.counts - cells.spread(firsts)).astype(np.int64)[self._open]
        keys <<= self.shift
        keys += (cells.scores[self._open] * self.scale + 1).astype(np.int64)
        inside = weights[self._open]
        outside = np.where(is_open, 0, weights)
        self._edges = [*cells.starts.tolist(), weights.size]
        self._open_starts = self._open.searchsorted(self._edges).tolist()
        self.singles = [
            Half([group], keys[a:b], inside[a:b], outside[self._own(group)])
            for group, (a, b) in enumerate(pairwise(self._open_starts))
        ]

    def _own(self, group: int) -> slice:
        return slice(self._edges[group], self._edges[group + 1])

    def extend(self, half: Half, groups: list[int]) -> Half | None:
        """Return the half with a category of each of these groups added, and sorted."""
        for done, group in enumerate(groups):
            to_come = len(groups) - done
            work = WORK_PER_PAIR * half.keys.size * self.singles[group].keys.size
            # Later steps rarely cost less.
            if work * to_come > self.budget:
                return None
            repeats = self.kinds[group] == self.kinds[half.groups[-1]]
            half = self._add(half, self.singles[group])
            per_state = _WORK_PER_REPEAT if repeats else WORK_PER_STATE
            work += per_state * half.keys.size
            if work * to_come > self.budget:
                return None
            half = self._sorted(half)
            self.budget -= work
        return half

    def room(self, groups: list[int], pairs: int) -> Integers:
        """Return, for each total of these categories, the least key that is settled."""
        if pairs < _LOOK_AHEAD_FROM:
            return self._plain_room
        totals = np.arange(self.total + 2)
        room = totals.astype(np.int64) << self.shift
        others = self._cells.sizes - np.bincount(groups, minlength=len(self.singles))
        starts, bases, steps, owners = self._steps
        least = np.append(0, steps.repeat(others[owners]).cumsum()) + others @ bases
        least = np.concatenate([[np.inf], least - MARGIN * self.cap, [np.inf]])
        least = least.take(self.total - others @ starts + 1 - totals, mode="clip")
        left = np.clip(self.cap - least, 0, self.cap)
        return room + (left * self.scale).astype(np.int64)

    @cached_property
    def _steps(self) -> tuple[Integers, Array, Array, Integers]:
        """Each group's first open count and score, then every step and its group.

        Some categories score at least their first scores and their smallest steps.
        """
        scores = np.minimum(self._cells.scores, self.cap)
        spans = pairwise(self._open_starts)
        runs = [
            slice(self._open[a], self._open[b - 1] + 1) if a < b else slice(at, at + 1)
            for at, (a, b) in zip(self._edges, spans, strict=False)
        ]
        firsts = np.array([run.start for run in runs])
        changes = scores[1:] - scores[:-1]
        parts = [changes[run.start : run.stop - 1] for run in runs]
        owners = np.arange(len(runs)).repeat([part.size for part in parts])
        steps = np.concatenate(parts)
        order = steps.argsort()
        return firsts - self._cells.starts, scores[firsts], steps[order], owners[order]

    def _add(self, half: Half, single: Half) -> Half:
        groups = half.groups + single.groups
        every = self._weights[self._own(*single.groups)]
        room = self.room(groups, half.keys.size * single.keys.size)
        settled = np.correlate(half.settled, every[::-1], "full")[: self.total + 1]
        masses = np.bincount(high_bits(half.keys, self.shift), half.weights, 1)
        add_to(settled, np.correlate(masses, single.settled[::-1], "full"))
        self.budget -= WORK_PER_PRODUCT * (half.settled.size + masses.size) * every.size

        keys = []
        weights = []
        batch = SMALL_BLOCK // (single.keys.size + 1) + 1
        for first in range(0, half.keys.size + 1, batch):
            part = slice(first, first + batch)
            pairs = (single.keys[:, np.newaxis] + half.keys[part]).ravel()
            products = (single.weights[:, np.newaxis] * half.weights[part]).ravel()
            totals = high_bits(pairs, self.shift)
            (kept,) = (pairs < room.take(totals, mode="clip")).nonzero()
            keys.append(pairs.take(kept))
            weights.append(products.take(kept))
            products[kept] = 0
            add_to(settled, np.bincount(totals, products))
        if len(keys) == 1:
            return Half(groups, keys[0], weights[0], settled)
        return Half(groups, np.concatenate(keys), np.concatenate(weights), settled)

    def _sorted(self, half: Half) -> Half:
        """Return the half by rising key, with the ties of equal categories merged."""
        has_ties = len({self.kinds[g] for g in half.groups}) < len(half.groups)
        terms = len(half.groups) if has_ties else 0
        keys, weights = in_order(half.keys, half.weights, self.shift, terms)
        return Half(half.groups, keys, weights, half.settled)


def high_bits(keys: Integers, shift: int) -> Integers:
    """Return what the keys hold above their scores, as indices."""
    return (keys >> shift).astype(np.intp, copy=False)


def in_order(
    keys: Integers, weights: Array, shift: int, terms: int
) -> tuple[Integers, Array]:
    """Sort tables by key, and merge the ties among sums of so many terms, if any."""
    # The keys come in long sorted runs, which a stable sort exploits.
    order = keys.argsort(kind="stable")
    keys = keys.take(order)
    weights = weights.take(order)
    if not terms or keys.size < _MERGE_FROM:
        return keys, weights
    rounding = (keys[1:] & ((1 << shift) - 1)) >> _MERGE_BITS
    is_new = np.ones(keys.size, dtype=bool)
    is_new[1:] = keys[1:] - keys[:-1] > rounding + terms
    (firsts,) = is_new.nonzero()
    return np.maximum.reduceat(keys, firsts), np.add.reduceat(weights, firsts)


def add_to(target: Array, values: Array | Integers) -> None:
    """Add the values to `target`, as far as both go."""
    part = target[: values.size]
    part += values[: part.size]
