"""The general problem, which knows weights and scores but no statistic."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corrchi2._exact.model.poisson import log_poisson
from corrchi2._typing import Array, Integers, Values

# Tail probabilities and their absolute errors. The error is inf where a route declines.
Tail = tuple[Array, Array]
_NOTHING = np.array([[np.nan], [np.inf]])


def declined(size: int) -> Tail:
    """Return the answer of a route that cannot serve this many thresholds."""
    both = _NOTHING.repeat(size, axis=1)
    return both[0], both[1]


class Cells(NamedTuple):
    """Some counts of each group, end to end, with their weights and scores."""

    counts: Array
    offsets: Array  # from the mean
    log_weights: Array
    scores: Array
    starts: Integers
    lengths: Integers
    sizes: Integers
    strides: Values  # None if every count is there

    def sums(self, values: Array) -> Array:
        """Add up each group's values."""
        return np.add.reduceat(values, self.starts)

    def spread(self, values: Values) -> Values:
        """Give each cell its group's value."""
        return values.repeat(self.lengths)

    def capped(self, cap: float) -> "Cells":
        """Return the cells with no score above `cap`."""
        return self._replace(scores=np.minimum(self.scores, cap))

    def without(self, is_dropped: Values) -> "Cells":
        """Return the cells with no weight on some."""
        kept = np.where(is_dropped, -np.inf, self.log_weights)
        return self._replace(log_weights=kept)


class Problem(NamedTuple):
    """Groups of like categories, whose counts must sum to `n`.

    Each of the ``sizes[g]`` categories in group g weighs a count x by its Poisson
    probability at ``means[g]``, and scores it ``score(x, g)``, which is at least 0 and
    may be inf. The means of all the categories sum to `n`. If given, `kinds` has the
    same number for neighbouring groups that score alike, which makes listing quicker.
    """

    means: Array
    sizes: Integers
    n: int
    score: Callable[[Array, Values], Array]
    kinds: Integers | None = None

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
        places = np.arange(groups.size) - starts[groups]
        counts = first[groups] + (
            places if strides is None else places * strides[groups]
        )
        return self._at(counts, groups, starts, lengths, strides)

    def every_cell(self) -> Cells:
        """Return each group's counts from 0 to n."""
        size, length = self.means.size, self.n + 1
        groups, counts = np.divmod(np.arange(size * length), length)
        starts, lengths = np.arange(0, counts.size, length), np.array([length] * size)
        return self._at(counts.astype(np.float64), groups, starts, lengths)

    def _at(
        self,
        counts: Array,
        groups: Integers,
        starts: Integers,
        lengths: Integers,
        strides: Values = None,
    ) -> Cells:
        means = self.means[groups]
        log_weights = log_poisson(counts, means)
        if strides is not None:
            log_weights += np.log(strides)[groups]
        scores = self.score(counts, groups)
        layout = starts, lengths, self.sizes, strides
        return Cells(counts, counts - means, log_weights, scores, *layout)
