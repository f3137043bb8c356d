"""The Fourier series of a two-way table.

What it cannot see is judged on two multinomial nulls that stand in for the table. One
has a cell for each degree of freedom, and counts the ties of equal rows and columns.
The other has every cell, and counts the tables that hold the same counts in another
order. Under G the margins fix what the expected counts add, so there all cells score
alike. That is why small counts tie so heavily.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from corrchi2._engine.arithmetic.poisson import NEGLIGIBLE_DEPTH
from corrchi2._engine.arithmetic.problem import Problem, Tail, declined
from corrchi2._engine.ladder.goals import ACCEPTABLE
from corrchi2._engine.one_way.series import lattice
from corrchi2._engine.shared.series import sketch
from corrchi2._engine.shared.series.contour import Saddle
from corrchi2._engine.shared.series.hidden import stand_in
from corrchi2._engine.shared.series.inversion import Filtered, Series
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.series import centring, spectrum
from corrchi2._typing import Array

# Past a tail of exp(-_DEEPEST), the tilted cells are too wide to plan for.
_DEEPEST = 600
# Where single cells can carry the tail, as for Pearson's statistic, a series seldom
# gets within 1% past this depth, and a leak from tables with other margins can pass for
# the tail. With half of its usual terms, it seldom succeeds below this tail.
_DEEPEST_WITH_OUTLIERS = 32
_LEAST_FOR_HALF = 0.01
# The error from the atoms is typically this share of its estimate.
_TRUE_SHARE = 0.1
# A window on the angles lets in a little of the tables with other margins. Under a
# steep tilt those can outweigh the tail by far. That leak shrinks only slowly as the
# window widens, so its change is no measure of it. If a narrower window changes more
# than this share of the value, all of the value may be leak.
_CLOSED = 0.01
_ROUGHLY = 2  # the factor within which the error from the atoms is known beforehand


def is_too_far(margins: Margins, rarity: float) -> bool:
    """Tell whether a series is likely to fail at a tail of ``exp(-rarity)``."""
    if margins.statistic.is_logarithmic:
        return rarity > _DEEPEST
    return rarity > _DEEPEST_WITH_OUTLIERS


def rough_rarity(margins: Margins, t: float) -> float:
    """Return about minus the log of the tail, by Chernoff's bound for free margins.

    Given the margins it is no bound, but it shows how deep a series must look.
    """
    problem = margins.cells.problem
    rarity = 0.0
    depth = sketch.deepest(problem)
    # More counts can only raise the bound, so the second pass has all that matter.
    for _ in range(2):
        cells = sketch.sketch(problem, rarity).capped(t)
        found = Saddle.at(cells, t).tilt.log_bound(t)
        if not rarity and found > -1:
            break
        rarity = min(-found, depth)
    return max(min(-found, depth + 1), 0)


class TableSeries(Series):
    """The series of one table at one threshold."""

    def __init__(self, margins: Margins, t: float, rarity: float) -> None:
        found = lattice.find(margins.cells, margins.k)
        source = found if found and found.is_exact else margins.cells
        self._margins = margins
        t = float(source.threshold(t))
        self._first_terms = spectrum.first_terms(margins)
        grouped = source.problem
        means = margins.expected.ravel()
        groups = abs(grouped.means - means[:, np.newaxis]).argmin(axis=1)
        each = Problem(
            means,
            np.ones(means.size, np.intp),
            margins.n,
            lambda counts, cells: grouped.score(counts, groups[cells]),
        )
        contour, self._centred = centring.plan(
            margins, each, t, rarity + NEGLIGIBLE_DEPTH
        )
        own, sizes = np.unique(groups[margins.free_cells.ravel()], return_counts=True)
        free = Problem(
            grouped.means[own],
            sizes,
            math.ceil(sizes @ grouped.means[own]),
            lambda counts, at: grouped.score(counts, own[at]),
            log_ties=margins.log_ties,
        )
        # Other tables tie when their cells hold the same counts in another order.
        every = stand_in(contour, t, grouped, margins.statistic.is_logarithmic)
        like = stand_in(contour, t, free), every
        super().__init__(contour, t, source is found, like)

    def tail(self, budget: float, goal: float, roughest: float) -> Tail:
        """Return the tail, unless its error is seen beforehand to pass `roughest`."""
        t = np.array([self._low])
        if self._is_whole:
            found = self.complete(t, budget)
            if found[1] < np.inf or self._period < 2 * self._first_terms:
                return found
        self._most_hidden = max(goal, roughest)
        self._first_terms = spectrum.first_terms(self._margins)
        if (
            roughest >= ACCEPTABLE
            and self._of_length(self._first_terms)[0].work > budget
        ):
            # Half the terms take a narrower window too, and the error shows the cost.
            self._first_terms //= 2
            is_far = self._rough_tail_and_density()[0] < _LEAST_FOR_HALF
            if is_far and not self._margins.statistic.is_logarithmic:
                return declined(1)
        if self._of_length(self._first_terms)[0].work > budget:
            return declined(1)
        return self.filtered(t, budget, goal, np.zeros(1))

    def _filter(self, t: Array, grid: Any) -> Filtered:
        found = super()._filter(t, grid)
        is_leak = found.fringe > _CLOSED * abs(found.tail)
        leak = np.where(is_leak, abs(found.tail), 0)
        return found._replace(fringe=found.fringe + leak)

    def bound(self, t: Array) -> Array:
        return np.full(t.size, np.inf)  # a proved one is a route of its own

    def _grid(self, terms: int, narrow: bool) -> spectrum.Grid:
        plan = self._margins, self._centred, self._contour
        return spectrum.Grid(*plan, self._period, terms, narrow)

    def _worthwhile(
        self, budget: float, goal: float, slack: float
    ) -> Iterator[tuple[Any, float]]:
        """Yield the grids that one budget affords. None can show the atoms."""
        tail, density = self._rough_tail_and_density()
        for grid in self._affordable(budget):
            hidden = self._hidden(self._low, density, grid)
            if hidden > _ROUGHLY * self._most_hidden * tail:
                continue
            if grid.narrow and not all(done.narrow for done in self._spectra):
                continue  # the window has failed once
            if sum(done.work for done in {grid, *self._spectra}) <= budget:
                yield grid, _TRUE_SHARE
