"""The general problem, which knows weights and scores but no statistic."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import (
    log_binomial,
    log_poisson,
    plausible_range,
)
from corrchi2._typing import Array, Integers, Mask, Values

# Tail probabilities and their absolute errors, as in a `LogTail` but not as logs.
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

    def spread(self, values: Array | Integers) -> Values:
        """Give each cell its group's value."""
        return values.repeat(self.lengths)

    def capped(self, cap: float) -> "Cells":
        """Return the cells with no score above `cap`."""
        return self._replace(scores=np.minimum(self.scores, cap))

    def without(self, is_dropped: Mask) -> "Cells":
        """Return the cells with no weight on some."""
        kept = np.where(is_dropped, -np.inf, self.log_weights)
        return self._replace(log_weights=kept)


class Problem(NamedTuple):
    """Groups of like categories, whose counts must sum to `n`.

    Each of the ``sizes[g]`` categories in group g weighs a count x by its Poisson
    probability at ``means[g]``, and scores it ``score(x, g)``, which is at least 0 and
    may be inf. The means of all the categories sum to `n`. If given, `kinds` has the
    same number for neighbouring groups that score alike, which makes listing quicker.
    With `trials`, each weight is binomial, as for the columns of a table of two rows.
    """

    means: Array
    sizes: Integers
    n: int
    score: Callable[[Array, Values], Array]
    kinds: Integers | None = None
    trials: Array | None = None
    # For the error of a series, where this stands in for a two-way table: how much more
    # its atoms matter, and the log of how many tables share each.
    roughness: float = 1.0
    log_ties: float | None = None

    @property
    def k(self) -> int:
        return sum(self.sizes.tolist())

    @property
    def variances(self) -> Array:
        means = self.means
        trials = self.trials
        return means if trials is None else means * np.maximum(1 - means / trials, 0)

    @property
    def log_probability_of_total(self) -> float:
        """The log-probability that the independent counts sum to `n`."""
        if self.trials is None:
            return float(log_poisson(self.n, self.n))
        total = self.sizes @ self.trials
        return float(log_binomial(self.n, self.n, total - self.n, total))

    def log_weights(self, counts: Array | float, groups: Integers | int) -> Array:
        means = self.means[groups]
        if self.trials is None:
            return log_poisson(counts, means)
        trials = self.trials[groups]
        logs = log_binomial(np.minimum(counts, trials), means, trials - means, trials)
        return np.where(counts <= trials, logs, -np.inf)

    def sizes_without(self, group: int) -> Integers:
        """Return the sizes of the groups, with one category taken from this one."""
        sizes = self.sizes.copy()
        sizes[group] -= 1
        return sizes

    def log_marginal(self, count: float, group: int) -> float:
        """Return the log-probability of one category's count, given the total."""
        others = self.sizes_without(group)
        trials = None if self.trials is None else np.array([others @ self.trials])
        rest = self._replace(means=np.array([others @ self.means]), trials=trials)
        joint = self.log_weights(count, group) + rest.log_weights(self.n - count, 0)
        return float(joint) - self.log_probability_of_total

    def plausible(self, depth: float) -> tuple[Array, Array]:
        """Return the counts outside which each tail is less than ``exp(-depth)``."""
        first, last = plausible_range(self.means, depth)
        return first, last if self.trials is None else np.minimum(last, self.trials)

    def cells(self, first: Array, last: Array, strides: Array | None = None) -> Cells:
        """Return each group's counts from `first` to `last`.

        With `strides`, one count stands for that many, as in the trapezoid rule.
        """
        steps = last - first if strides is None else np.ceil((last - first) / strides)
        lengths = steps.astype(np.intp) + 1
        starts = lengths.cumsum() - lengths
        groups = np.arange(lengths.size).repeat(lengths)
        places = np.arange(groups.size) - starts[groups]
        if strides is not None:
            places = places * strides[groups]
        counts = first[groups] + places
        return self._at(counts, groups, starts, lengths, strides)

    def every_cell(self) -> Cells:
        """Return each group's counts from 0 to n."""
        if self.trials is not None:
            return self.cells(0 * self.trials, np.minimum(self.trials, self.n))
        size = self.means.size
        length = self.n + 1
        groups, counts = np.divmod(np.arange(size * length), length)
        starts = np.arange(0, counts.size, length)
        lengths = np.array([length] * size)
        return self._at(counts.astype(np.float64), groups, starts, lengths)

    def _at(
        self,
        counts: Array,
        groups: Integers,
        starts: Integers,
        lengths: Integers,
        strides: Array | None = None,
    ) -> Cells:
        means = self.means[groups]
        log_weights = self.log_weights(counts, groups)
        if strides is not None:
            log_weights += np.log(strides)[groups]
        scores = self.score(counts, groups)
        layout = starts, lengths, self.sizes, strides
        return Cells(counts, counts - means, log_weights, scores, *layout)
