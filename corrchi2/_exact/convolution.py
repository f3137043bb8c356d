"""An exact lattice, by convolving a table of total count against total score.

Slower than the transform, but it adds only positive terms, so no tail is too far.
"""

from typing import NamedTuple

import numpy as np

from corrchi2._exact.lattice import Lattice
from corrchi2._exact.null import ROUNDING, plausible_counts, suffix_sums
from corrchi2._typing import Array, Integers

_WORK_PER_CELL = 1.5
_WORK_PER_SHIFT = 12_000
_MAX_TABLE = 10**7


class Convolution(NamedTuple):
    """The chance of reaching each total score."""

    lattice: Lattice
    tails: Array

    @property
    def nbytes(self) -> int:
        return self.tails.nbytes

    def tail(self, t: Array) -> tuple[Array, Array]:
        """Return P(T >= t) and its error."""
        pvalue = self.tails[np.maximum(self.lattice.score_at(t), 0).astype(np.intp)]
        return pvalue, ROUNDING * pvalue


def build(
    lattice: Lattice, cap: float, depth: float, budget: float
) -> Convolution | None:
    """Return the convolution, or None if it would exceed the budget."""
    null = lattice.null
    top = int(max(lattice.score_at(cap), 1))
    if null.k * (top + 20 * _WORK_PER_SHIFT) + 100 * null.widths(depth).sum() > budget:
        return None
    groups = []
    for group, mean in enumerate(null.means):
        counts, log_weights, _ = null.window(mean, depth)
        scores = np.minimum(lattice.scores(group, counts), top).astype(np.int64)
        groups.append((counts, np.exp(log_weights), scores))

    used = null.expected.cumsum()[:-1]
    unused = null.expected[::-1].cumsum()[-2::-1]
    per_row = sum(
        size * (top + 1 - g[2]).sum()
        for size, g in zip(null.sizes, groups, strict=True)
    )
    shifts = sum(size * g[0].size for size, g in zip(null.sizes, groups, strict=True))
    rows = np.minimum(np.sqrt(8 * depth * used * unused / null.n) + 1, null.n + 1)
    work = _WORK_PER_CELL * rows.mean() * per_row + _WORK_PER_SHIFT * shifts
    if work > budget or rows.max() * top > _MAX_TABLE:
        return None

    totals = [
        plausible_counts(*split, null.n, depth)
        for split in zip(used, unused, strict=True)
    ]
    table = np.eye(1, top + 1)
    lowest = 0
    members = np.repeat(np.arange(len(groups)), null.sizes)
    for member, kept in zip(members, [*totals, np.array([null.n])], strict=True):
        table = _add_category(table, kept[0] - lowest, kept.size, *groups[member])
        lowest = kept[0]
    tails = suffix_sums(table[0])
    return Convolution(lattice, tails / tails[0])


def _add_category(
    table: Array,
    skip: int,
    height: int,
    counts: Integers,
    weights: Array,
    scores: Integers,
) -> Array:
    """Return the next table, whose first total count is higher by `skip`.

    The last column holds every score from there up.
    """
    top = table.shape[1] - 1
    tails = suffix_sums(table)
    result = np.zeros((height, top + 1))
    for shift, weight, score in zip(
        (counts - skip).tolist(), weights, scores, strict=True
    ):
        first, last = max(shift, 0), min(shift + len(table), height)
        if first < last:
            source = slice(first - shift, last - shift)
            result[first:last, score:top] += weight * table[source, : top - score]
            result[first:last, top] += weight * tails[source, top - score]
    return result
