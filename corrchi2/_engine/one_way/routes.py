"""The routes for one multinomial null, which `policy` puts in order."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from corrchi2._engine.one_way import lattice, limits, vacancy
from corrchi2._engine.one_way.inversion import BAND_RATIO, Inversion
from corrchi2._engine.one_way.lattice import Lattice
from corrchi2._engine.one_way.listing import joined, occupancy, rare
from corrchi2._engine.one_way.listing.joined import Listing
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.shared import binomial, simulation
from corrchi2._engine.shared.cache import Cache
from corrchi2._engine.shared.effort import TINY
from corrchi2._engine.shared.ladder import Attempt, Request, climb
from corrchi2._engine.shared.problem import Tail, declined
from corrchi2._engine.shared.second_order import SecondOrder
from corrchi2._typing import Array

# A listing that fails would also fail at a cap this much lower, as a search tries next.
_AS_HARD = 1.05


class NullRoutes:
    """The ways to the tail of one null's statistic, and the tables that they keep."""

    def __init__(self, null: Null) -> None:
        self.null = null
        self.cache = Cache()
        self._is_in_reach = limits.is_in_reach(null)
        self._is_discrete = null.n <= limits.MAX_DISCRETE_N
        self._failed: dict[float, float] = {}  # by budget, a cap too high to list

    @cached_property
    def lattice(self) -> Lattice | None:
        """The lattice on which the statistic lies exactly, if any."""
        if not (self._is_in_reach and self._is_discrete):
            return None
        found = lattice.find(self.null, self.null.k)
        return found if found and found.is_exact else None

    @property
    def nbytes(self) -> int:
        return self.cache.nbytes

    def infinite(self) -> tuple[float, float]:
        return self.cache.once("infinite", vacancy.probability, self.null)

    def listing(self, request: Request) -> Tail | None:
        """List up to the highest t that the budget allows, and serve all below it."""
        if not self._is_discrete:
            return None
        pvalue, error = declined(request.t.size)
        order = request.t.argsort()
        rising = request.t[order].tolist()
        stop = request.t.size
        while stop:
            cap = rising[stop - 1]
            start = bisect_left(rising, cap / BAND_RATIO, hi=stop)
            band = order[start:stop]
            stop = start
            if table := self._listed(request.budget, rising[start], cap):
                pvalue[band], error[band] = table.tail(request.t[band])
        return pvalue, error

    def _listed(self, budget: float, low: float, cap: float) -> Listing | None:
        """Return a listing that serves t from `low` to `cap`: the last, if it does."""
        table = self.cache.tables.get(("listing", budget))
        if table and cap <= table.cap:
            ties = self.null.statistic.tolerance(low, self.null.n)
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

    def occupancy(self, request: Request) -> Tail | None:
        """List as deep as the power of ten of each known value asks."""
        if self.null.sizes.size > 1 or self.lattice or not self._is_discrete:
            return None
        pvalue, error = declined(request.t.size)
        powers = np.floor(np.log10(request.known[0]))
        for power in np.unique(powers[powers > math.log10(TINY) / 2]):
            key = "occupancy", request.budget, request.goal, power
            asked = self.null.problem, request.budget, request.goal * 10**power / 2
            if table := self.cache.once(key, occupancy.build, *asked):
                at = powers == power
                pvalue[at], error[at] = table.tail(request.t[at])
        return pvalue, error

    def binomial(self, request: Request) -> Tail | None:
        if self.null.k > 3 or not self._is_discrete:
            return None
        return binomial.tail(
            self.null.problem, self.null.expected, request.t, request.budget
        )

    def second_order(self, request: Request) -> Tail | None:
        null = self.null
        expected = null.expected.repeat(null.sizes)[np.newaxis]
        expansion = self.cache.once("expansion", SecondOrder, null.statistic, expected)
        # A smooth distribution has no ties to allow for.
        return expansion.tail(
            request.t + null.statistic.tolerance(request.t, null.n), request.goal
        )

    def lattice_series(self, request: Request) -> Tail | None:
        if not self.lattice:
            return None
        inversion = Inversion(self.null, lambda cap: self.lattice, self.cache)
        return inversion.tail(request.t, request.budget, request.goal, complete=True)

    def series(self, request: Request) -> Tail | None:
        if not self._is_in_reach:
            return None
        inversion = Inversion(
            self.null, lambda cap: self.lattice or self.null, self.cache
        )
        budget = request.budget * max(
            self.null.sizes.size / limits.GROUPS_PER_BUDGET, 1
        )
        return inversion.tail(request.t, budget, request.goal)

    def clusters(self, request: Request) -> Tail | None:
        if self.lattice or not self._is_in_reach:
            return None
        inversion = Inversion(self.null, partial(lattice.find, self.null), self.cache)
        return inversion.tail(request.t, request.budget, request.goal)

    def rare(self, request: Request, for_the_rest: "Attempts") -> Tail | None:
        if not self._is_in_reach:
            return None
        pvalue, error = declined(request.t.size)
        for place, threshold in enumerate(request.t):
            if split := rare.split(self.null, threshold, request.budget):
                rest = partial(self._rest, for_the_rest, split.common)
                pvalue[place], error[place] = rare.tail(split, threshold, rest)
        return pvalue, error

    def _rest(
        self, attempts: "Attempts", common: int, hits: int, t: Array, slack: float
    ) -> Tail:
        """Return the tail of the categories that are not rare, given the hits."""
        if hits == self.null.n:  # and so they are all empty
            empty = self.null.statistic.scores(0.0, self.null.expected[common:])
            return np.where(self.null.sizes[common:] @ empty >= t, 1.0, 0.0), 0 * t
        routes = self.cache.once(
            ("rest", common, hits),
            lambda: NullRoutes(rare.rest(self.null, common, hits)),
        )
        return climb(attempts, routes, t, slack + TINY)[:2]

    def simulation(self, request: Request) -> Tail | None:
        if self.null.n > simulation.MAX_N:
            return None
        null = self.null
        plan = simulation.Simulation.within(request.budget, null.k, null.n)
        asked = "draws", plan.statistics, null.statistic, null.p, null.n
        draw = partial(self.cache.once, *asked)
        return simulation.tail_if_better(draw, plan.draws, request.t, request.known)


Attempts: TypeAlias = Sequence[Attempt[NullRoutes]]
