"""Meet in the middle: list each half of the categories, then join them by count.

Nothing is ever subtracted, so far tails keep their relative accuracy.
"""

import math
from functools import cached_property

import numpy as np

from corrchi2._engine.arithmetic.poisson import (
    NEGLIGIBLE_DEPTH,
    ROUNDING,
    UNDERFLOW,
    plausible_range,
)
from corrchi2._engine.arithmetic.problem import Cells, Problem, Tail
from corrchi2._engine.arithmetic.runs import SMALL_BLOCK, blocks, expanded
from corrchi2._engine.shared.listing import halves
from corrchi2._engine.shared.listing.halves import Half, Lister
from corrchi2._typing import Array, Integers, Values

# Nanoseconds, from profiles of benchmarks/workloads.py.
_WORK_PER_STEP = 100_000
_WORK_PER_CELL = 100
# Up to this n, taking every count is cheaper than finding the plausible ones. With so
# few categories too, listing is cheaper than planning where to split them.
SMALL_N = 128
FEW_CATEGORIES = 6
# A first guess at -log of the tail, which spares most calls a second set of cells.
_USUAL_RARITY = 20.0
# From this many equal categories on, scores coincide more than permutations explain.
_REPEATS_APART = 3


class _Tails:
    """The weight of a sorted half's open tables with one total, from any score on.

    Each total has a row of sums that ends in 0. Those with no table share row 0::

        place   0  1  2  3        row 0            0      0    0  0
        total   0  2  2  2        row of total 0   a      0    0  0
        weight  a  b  c  d        row of total 2   b+c+d  c+d  d  0

    A search for a key gives a place. With the offset of its total added, here 4 for
    total 0 and 7 for total 2, that is an index into the rows, laid end to end.
    """

    def __init__(self, half: Half, shift: int, most: int) -> None:
        totals = halves.high_bits(half.keys, shift)
        lengths = np.bincount(totals, minlength=most + 1)
        is_used = lengths > 0
        rows = is_used.cumsum()
        width = lengths.item(lengths.argmax()) + 1
        table = np.zeros((rows[-1] + 1, width))
        rows *= is_used
        first_places = lengths.cumsum() - lengths
        self.offsets = rows * width - first_places
        self.keys = half.keys
        self.weights = half.weights
        self._sums = table.ravel()
        self._sums[np.arange(totals.size) + self.offsets[totals]] = half.weights
        table[:, ::-1].cumsum(axis=1, out=table[:, ::-1])
        self.whole = table[rows[: most + 1], 0]  # by total
        self.nbytes = 2 * half.keys.nbytes + table.nbytes

    def at(self, keys: Integers, offsets: Integers) -> Array:
        """Return the weight from each key on, given the offset of its total."""
        return self._sums.take(self.keys.searchsorted(keys) + offsets)


class Listing:
    """The joined halves, which give P(score >= t) for any t up to `cap`.

    A table reaches t if either half is settled, or if both are open and the long one
    has the rest of the total and of t.
    """

    def __init__(self, short: Half, long: Half, lister: Lister) -> None:
        total = lister.total
        shift = lister.shift
        self.cap = lister.cap
        self._lister = lister
        self._groups = short.groups
        # Each category's score is rounded up to a whole unit, so no tie is lost.
        self.resolution = (len(short.groups) + len(long.groups) + 1) / lister.scale
        self._long = _Tails(long, shift, total)
        long_open = self._long.whole
        long_settled = np.zeros(total + 1)
        halves.add_to(long_settled, long.settled)

        # The open tables of the short half are reversed, so that the searches rise.
        usable = slice(short.keys.searchsorted((total + 1) << shift))
        keys = short.keys[usable][::-1]
        self._weights = short.weights[usable][::-1].copy()
        rest = total - (keys >> shift)
        self._complements = (total << shift) - keys
        self._offsets = self._long.offsets[rest]
        self._both_open = self._weights * long_open[rest]

        settled = short.settled[: total + 1]
        self._certain = settled @ (long_open + long_settled)[::-1][: settled.size]
        self._certain += self._weights @ long_settled[rest]
        self._total = self._certain + self._both_open.sum()
        self.nbytes = self._long.nbytes + 5 * keys.nbytes

    @cached_property
    def _headroom(self) -> Integers:
        """How far the cap can fall before each table of the short half is settled."""
        lister = self._lister
        keys = (lister.total << lister.shift) - self._complements
        return lister.room(self._groups, keys.size)[keys >> lister.shift] - keys

    def tail(self, t: Array) -> Tail:
        """Return P(score >= t), for rising t, and its error."""
        certain = self._certain
        scale = self._lister.scale
        is_open: Values = slice(None)
        if t[-1] < self.cap:
            is_open = self._headroom >= int((self.cap - t[-1]) * scale)
            certain += self._both_open[~is_open].sum()
        short = (
            self._complements[is_open],
            self._offsets[is_open],
            self._weights[is_open],
        )
        wanted = (t * scale).astype(np.int64) + 1
        reached = self._swept(wanted, *short)
        if reached is None:
            reached = self._searched(wanted, *short)
        pvalue = (certain + reached) / self._total
        return pvalue, ROUNDING * pvalue

    def _searched(
        self, wanted: Integers, complements: Integers, offsets: Integers, weights: Array
    ) -> Array:
        """Return the weight of the open tables from each score on, by searches."""
        batch = SMALL_BLOCK // (weights.size + 1) + 1
        reached = np.empty(wanted.size)
        for first in range(0, wanted.size, batch):
            keys = wanted[first : first + batch, np.newaxis] + complements
            found = self._long.at(keys, offsets)
            reached[first : first + batch] = (found * weights).sum(axis=1)
        return reached

    def _swept(
        self, wanted: Integers, complements: Integers, offsets: Integers, weights: Array
    ) -> Array | None:
        """Return the same from the tables between the scores, if these are fewer."""
        if wanted.size <= 2:  # finding the two ends is itself two searches
            return None
        long = self._long
        first = long.keys.searchsorted(wanted[0] + complements)
        lengths = long.keys.searchsorted(wanted[-1] + complements) - first
        if lengths.sum(dtype=float) > wanted.size * weights.size:
            return None
        between = np.zeros(wanted.size)
        between[-1] = long.at(wanted[-1] + complements, offsets) @ weights
        for at in blocks(np.arange(weights.size), lengths, SMALL_BLOCK):
            own, places = expanded(first[at], lengths[at])
            scores = long.keys[places] - complements[at][own]
            products = long.weights[places] * weights[at][own]
            bins = wanted[1:].searchsorted(scores, "right")
            halves.add_to(between, np.bincount(bins, products))
        return between[::-1].cumsum()[::-1]


def build(problem: Problem, cap: float, budget: float) -> Listing | None:
    """Return the listing, or None as soon as it is seen to exceed the budget."""
    k = problem.k
    budget -= _WORK_PER_STEP * k
    cells = _deep_enough(problem, cap, budget) if budget > 0 else None
    if cells is None:
        return None
    lister = Lister(problem, cells, cap, budget)
    groups = [g for g, size in enumerate(problem.sizes.tolist()) for _ in range(size)]
    middle = k // 2
    if problem.n > SMALL_N or k > FEW_CATEGORIES:
        middle = _best_middle(lister, groups, problem.n)
    if not middle:
        return None

    left = lister.extend(lister.singles[0], groups[1:middle])
    if left is None:
        return None
    if groups[-1] == 0:  # the halves are alike, but for an odd category
        right = lister.extend(left, groups[2 * middle :])
    else:
        right = lister.extend(lister.singles[-1], groups[-2 : middle - 1 : -1])
    if right is None:
        return None
    short, long = sorted([left, right], key=lambda half: half.keys.size)
    return Listing(short, long, lister)


def _best_middle(lister: Lister, groups: list[int], n: int) -> int:
    """Return the size of the first half, or 0 if no split is within the budget."""
    each = [(lister.kinds[g], lister.singles[g].keys.size) for g in groups]
    forward, backward = (_predicted_work(x, n) for x in (each[:-1], each[:0:-1]))
    works = [a + b for a, b in zip(forward, backward[::-1], strict=True)]
    middle = len(groups) // 2 if groups[-1] == 0 else 1 + works.index(min(works))
    return middle if works[middle - 1] <= lister.budget else 0


def _deep_enough(problem: Problem, cap: float, budget: float) -> Cells | None:
    """Return every count that can affect P(score >= cap), if that is affordable."""
    means = problem.means
    n = problem.n
    if n <= SMALL_N:
        return problem.every_cell()
    others = n - means
    top = means.argmax()
    others[top] = problem.sizes_without(int(top)) @ means
    rarity = _USUAL_RARITY
    while True:
        depth = rarity + NEGLIGIBLE_DEPTH + math.log(problem.k)
        own = problem.plausible(depth)
        fewest, most = plausible_range(others, depth)
        first, last = np.maximum(own[0], n - most), np.minimum(own[1], n - fewest)
        widths = last - first + 1
        # Each category after the first of a half is convolved with the settled weights.
        products = (problem.k - 2) * np.sort(widths.repeat(problem.sizes))[-2] ** 2
        if _WORK_PER_CELL * widths.sum() + halves.WORK_PER_PRODUCT * products > budget:
            return None
        cells = problem.cells(first, last)
        if rarity > _USUAL_RARITY:
            return cells
        # The tail is at least the probability of any one count that passes the cap.
        passing = np.where(cells.scores >= cap, cells.log_weights, -np.inf)
        best = passing.argmax()
        group = cells.starts.searchsorted(best, "right") - 1
        probability = problem.log_marginal(cells.counts[best], int(group))
        rarity = min(-probability, UNDERFLOW) if passing[best] > -np.inf else UNDERFLOW
        if rarity <= _USUAL_RARITY:
            return cells


def _predicted_work(categories: list[tuple[int, int]], n: int) -> list[float]:
    """Return the work of listing the first 1, 2, ... of these kinds and widths.

    The open tables fill a ball, and equal categories make one of each permutation.
    """
    works = []
    work = 0.0
    states = 1.0
    tables = 1.0
    repeats = 0
    for done, (kind, width) in enumerate(categories):
        repeats = repeats + 1 if done and kind == categories[done - 1][0] else 1
        work += halves.WORK_PER_PAIR * states * width
        ball_over_cylinder = min(math.sqrt(math.pi / (2 * done + 3)), 1)
        growth = max(ball_over_cylinder * (width + repeats - 1) / repeats, 1)
        if repeats > _REPEATS_APART:  # at best, only a sum and a sum of squares differ
            growth = min(growth, (repeats / (repeats - 1)) ** 1.5)
        tables *= (n + done + 1) / (done + 1)
        states = min(states * growth, tables)
        works.append(work + halves.WORK_PER_STATE * states)
    return works
