"""The general problem, which knows weights and scores but no statistic."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corrchi2._exact.poisson import log_poisson
from corrchi2._typing import Array, Integers, Values

# Tail probabilities and their absolute errors. The error is inf where a route declines.
Tail = tuple[Array, Array]


def declined(t: Array) -> Tail:
    """Return the answer of a route that cannot serve these thresholds."""
    return np.full(t.size, np.nan), np.full(t.size, np.inf)


class Cells(NamedTuple):
    """Some counts of each group, end to end, with their weights and scores."""

    counts: Array
    offsets: Array  # from the mean
    log_weights: Array
    scores: Array
    starts: Integers
    lengths: Integers
    sizes: Integers
    strides: Array

    def sums(self, values: Array) -> Array:
        """Add up each group's values."""
        return np.add.reduceat(values, self.starts)

    def spread(self, values: Values) -> Values:
        """Give each cell its group's value."""
        return values.repeat(self.lengths)


class Problem(NamedTuple):
    """Groups of like categories, whose counts must sum to `n`.

    Each of the ``sizes[g]`` categories in group g weighs a count x by its Poisson
    probability at ``means[g]``, and scores it ``score(x, g)``, which is at least 0 and
    may be inf. The means of all the categories sum to `n`.
    """

    means: Array
    sizes: Integers
    n: int
    score: Callable[[Array, Values], Array]

    @property
    def k(self) -> int:
        return sum(self.sizes.tolist())

    def cells(self, first: Array, last: Array, strides: Array | None = None) -> Cells:
        """Return each group's counts from `first` to `last`.

        With `strides`, one count stands for that many, as in the trapezoid rule.
        """
        steps = last - first if strides is None else np.ceil((last - first) / strides)
        lengths = steps.astype(np.int64) + 1
        starts = lengths.cumsum() - lengths
        groups = np.arange(lengths.size).repeat(lengths)
        counts = (np.arange(groups.size) - starts[groups]).astype(np.float64)
        if strides is not None:
            counts *= strides[groups]
        counts += first[groups]
        means = self.means[groups]
        log_weights = log_poisson(counts, means)
        if strides is not None:
            log_weights += np.log(strides)[groups]
        scores = self.score(counts, groups)
        strides = np.ones(starts.size) if strides is None else strides
        layout = starts, lengths, self.sizes, strides
        return Cells(counts, counts - means, log_weights, scores, *layout)
