"""A single table as it is shown: in the order of its labels, which are text."""

import numpy as np

from corrchi2._results.facts import Facts
from corrchi2._results.naming import as_text, as_texts, natural_order
from corrchi2._typing import Array, Integers

# Beyond this many standard deviations a count stands out, if it has no p-value.
LARGE_RESIDUAL = 2
# A fit can leave a count almost no variance, but no count can come nearer than this.
NEAREST = 0.5


class View:
    """The cells of the first table. Those of a one-way test are in one dimension."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._shape = facts.expected.shape[1:]
        places: Integers = np.arange(facts.expected[0].size)
        if facts.is_contingency:
            places = places.reshape(self._shape)
        self._labels: list[list[str] | None] = []
        for axis, labels in enumerate(facts.labels):
            if labels is None:
                self._labels.append(None)
                continue
            order = natural_order(labels)
            texts = as_texts(labels)
            places = places.take(order, axis)
            self._labels.append([texts[place] for place in order])
        self._places = places
        self.is_reordered = bool((places.ravel() != np.arange(places.size)).any())
        self.observed = self.arranged(facts.observed)
        self.expected = self.arranged(facts.expected)
        self.residuals = self.arranged(facts.residuals())
        self.is_fixed_by_fit = np.zeros(places.shape, bool)
        if facts.params is not None:
            is_nearest = abs(self.observed - self.expected) <= NEAREST
            is_wild = ~(abs(self.residuals) <= LARGE_RESIDUAL) & (self.expected > 0)
            self.is_fixed_by_fit = is_nearest & is_wild
            self.residuals[self.is_fixed_by_fit] = np.nan

    def arranged(self, cells: Array) -> Array:
        """Return cells that are in the result's order in that of the view."""
        return cells.ravel()[self._places]

    def label(self, axis: int, place: int) -> str:
        labels = self._labels[axis]
        return str(place) if labels is None else labels[place]

    def cell_label(self, place: int) -> str:
        """Return the label of a cell of the flattened table."""
        index = tuple(map(int, np.unravel_index(place, self._shape)))
        if self._facts.is_contingency:
            return ", ".join(self.label(axis, i) for axis, i in enumerate(index))
        return self.label(0, place) if self._labels[0] else as_text(index)

    def rarer_of_two(self, axis: int) -> int | None:
        """Return the rarer row or column along an axis, if just two have counts."""
        totals = self.observed.sum(axis=1 - axis)
        (used,) = totals.nonzero()
        if used.size != 2:
            return None
        return int(used[totals[used].argmin()])

    def cell_log_pvalues(self, places: Integers) -> Array:
        """Return the log p-values of some cells of the flattened table, or nan."""
        if self._facts.cell_log_pvalues is None:
            return np.full(places.size, np.nan)
        own = self._places.ravel()[places]
        is_asked = np.zeros(self._places.size, bool)
        is_asked[own] = True
        return self._facts.cell_log_pvalues(is_asked).ravel()[own]
