"""The routes for one multinomial null, which `policy` tries in turn."""

import math
from bisect import bisect_left
from functools import cached_property, partial

import numpy as np

from corrchi2._exact.approximate import simulation
from corrchi2._exact.approximate.second_order import SecondOrder
from corrchi2._exact.choice import limits
from corrchi2._exact.choice.ladder import TINY, Answer, Ladder
from corrchi2._exact.choice.policy import Attempt, Effort
from corrchi2._exact.fourier import lattice, vacancy
from corrchi2._exact.fourier.inversion import BAND_RATIO, Inversion
from corrchi2._exact.fourier.lattice import Lattice
from corrchi2._exact.listing import binomial, joined, occupancy, rare
from corrchi2._exact.listing.joined import Listing
from corrchi2._exact.model.null import Null
from corrchi2._exact.model.problem import Tail, declined
from corrchi2._typing import Array

# A listing that fails would also fail at a cap this much lower, as a search tries next.
_AS_HARD = 1.05


class Solver(Ladder):
    """The distribution of one null's statistic."""

    def __init__(self, null: Null, effort: Effort) -> None:
        super().__init__(effort)
        self.null = null
        self.k, self.n, self.log_tables = null.k, null.n, null.log_tables
        self._is_in_reach = limits.is_in_reach(null)
        self._is_discrete = null.n <= limits.MAX_DISCRETE_N
        self._failed: dict[float, float] = {}  # by budget, a cap too high to list

    @cached_property
    def lattice(self) -> Lattice | None:
        """The lattice on which the statistic lies exactly, if any."""
        if not (self._is_in_reach and self._is_discrete):
            return None
        found = lattice.find(self.null, self.k)
        return found if found and found.is_exact else None

    @property
    def nbytes(self) -> int:
        return self.cache.nbytes

    def pvalue(self, t: Array) -> Answer:
        """Return P(T >= t), ties included."""
        return self.tail(self.null.statistic.threshold(t, self.n))

    def _infinite(self) -> tuple[float, float]:
        return self.cache.once("infinite", vacancy.probability, self.null)

    def _listing(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        """List up to the highest t that the budget allows, and serve all below it."""
        if not self._is_discrete:
            return None
        pvalue, error = declined(t.size)
        order = t.argsort()
        rising, stop = t[order].tolist(), t.size
        while stop:
            cap = rising[stop - 1]
            start = bisect_left(rising, cap / BAND_RATIO, hi=stop)
            band, stop = order[start:stop], start
            if table := self._listed(attempt.budget, rising[start], cap):
                pvalue[band], error[band] = table.tail(t[band])
        return pvalue, error

    def _listed(self, budget: float, low: float, cap: float) -> Listing | None:
        """Return a listing that serves t from `low` to `cap`: the last, if it does."""
        table = self.cache.tables.get(("listing", budget))
        if table and cap <= table.cap:
            ties = self.null.statistic.tolerance(low, self.n)
            if cap == table.cap or table.resolution < ties:
                return table
        if cap >= self._failed.get(budget, np.inf):
            return None
        if table := joined.build(self.null.problem, cap, budget):
            self.cache.forget_beyond()
            self.cache.tables["listing", budget] = table
        else:
            self._failed[budget] = cap / _AS_HARD
        return table

    def _occupancy(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        """List as deep as the power of ten of each known value asks."""
        if self.null.sizes.size > 1 or self.lattice or not self._is_discrete:
            return None
        pvalue, error = declined(t.size)
        powers = np.floor(np.log10(known[0]))
        for power in np.unique(powers[powers > math.log10(TINY) / 2]):
            asked = self.null.problem, attempt.budget, attempt.goal * 10**power / 2
            if table := self.cache.once((attempt, power), occupancy.build, *asked):
                at = powers == power
                pvalue[at], error[at] = table.tail(t[at])
        return pvalue, error

    def _binomial(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        if self.k > 3 or not self._is_discrete:
            return None
        return binomial.tail(self.null.problem, self.null.expected, t, attempt.budget)

    def _second_order(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        null = self.null
        expected = null.expected.repeat(null.sizes)[np.newaxis]
        expansion = self.cache.once("expansion", SecondOrder, null.statistic, expected)
        # A smooth distribution has no ties to allow for.
        return expansion.tail(t + null.statistic.tolerance(t, null.n), attempt.goal)

    def _lattice(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        if not self.lattice:
            return None
        inversion = Inversion(self.null, lambda cap: self.lattice, self.cache)
        return inversion.tail(t, attempt.budget, attempt.goal, complete=True)

    def _series(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        if not self._is_in_reach:
            return None
        inversion = Inversion(
            self.null, lambda cap: self.lattice or self.null, self.cache
        )
        budget = attempt.budget * max(
            self.null.sizes.size / limits.GROUPS_PER_BUDGET, 1
        )
        return inversion.tail(t, budget, attempt.goal)

    def _clusters(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        if self.lattice or not self._is_in_reach:
            return None
        inversion = Inversion(self.null, partial(lattice.find, self.null), self.cache)
        return inversion.tail(t, attempt.budget, attempt.goal)

    def _rare(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        if not self._is_in_reach:
            return None
        pvalue, error = declined(t.size)
        for place, threshold in enumerate(t):
            if split := rare.split(self.null, threshold, attempt.budget):
                rest = partial(self._rest, split.common)
                pvalue[place], error[place] = rare.tail(split, threshold, rest)
        return pvalue, error

    def _rest(self, common: int, hits: int, t: Array, slack: float) -> Tail:
        """Return the tail of the categories that are not rare, given the hits."""
        if hits == self.n:  # and so they are all empty
            empty = self.null.statistic.scores(0.0, self.null.expected[common:])
            return np.where(self.null.sizes[common:] @ empty >= t, 1.0, 0.0), 0 * t
        solver = self.cache.once(
            ("rest", common, hits),
            lambda: Solver(rare.rest(self.null, common, hits), Effort.BRIEF),
        )
        return solver.tail(t, slack + TINY)[:2]

    def _simulation(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        if self.n > simulation.MAX_N:
            return None
        null, plan = (
            self.null,
            simulation.Simulation.within(attempt.budget, self.k, self.n),
        )
        asked = "draws", plan.statistics, null.statistic, null.p, null.n
        draw = partial(self.cache.once, *asked)
        return simulation.tail_if_better(draw, plan.draws, t, known)
